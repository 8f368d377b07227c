"""Many groups, such as households, are handled without a table of all pairs of groups.

A statistic asks of a group only whether the two ends of a tie share it. The pairs of actors then
fall into two sets, across groups and within them. In neither does it matter which group an actor is
in, so each set has few types.

Venues are groups of which an actor may have several. Where few pairs share one, the pairs that do
are listed and proposed apart from the others, just as those within a household are.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Ints
from egoergm.model.statistics import Overlap, Product, Statistic, Tie, factors_of

# With no more groups than this, they are as cheap to treat as the levels of any other attribute.
MAX_GROUPS_AS_LEVELS = 25
# Where more of the pairs than this share a venue, a pair drawn at random finds them often enough.
MAX_SHARE_WITH_A_VENUE = 0.2


class Grouping(NamedTuple):
    """The position of the statistic that compares groups, and (K,) each type's group."""

    statistic: int
    group_of_type: Ints

    @property
    def group_count(self) -> int:
        return int(self.group_of_type.max()) + 1


def groups_of(statistic: Statistic) -> Ints | None:
    """(K,) each type's group, numbered from 0, if the statistic compares groups."""
    if isinstance(statistic, Product):
        found = (groups for groups in map(groups_of, statistic.factors) if groups is not None)
        return max(found, key=np.max, default=None)
    if not isinstance(statistic, Tie):
        return None
    asks_more_than_equality = statistic.power or (statistic.apart != statistic.apart.T).any()
    if asks_more_than_equality:
        return None
    return np.unique(statistic.values, return_inverse=True)[1]


def finest_grouping(statistics: Iterable[Statistic]) -> Grouping | None:
    """The grouping of the statistic that has the most groups, if they are many."""
    groupings = [
        Grouping(k, groups)
        for k, groups in enumerate(map(groups_of, statistics))
        if groups is not None and groups.max() >= MAX_GROUPS_AS_LEVELS
    ]
    return max(groupings, key=lambda grouping: grouping.group_count, default=None)


def _compares(statistic: Statistic, groups: Ints) -> bool:
    """Whether the statistic compares exactly these groups, however it numbers them."""
    own = groups_of(statistic)
    if own is None:
        return False
    combinations = len(np.unique(own * len(own) + groups))
    return bool(own.max() == groups.max() == combinations - 1)


def for_pairs_within(statistic: Statistic, groups: Ints) -> Statistic:
    """The statistic as it is for two members of one group."""
    if isinstance(statistic, Product):
        return statistic.map(lambda factor: for_pairs_within(factor, groups))
    if isinstance(statistic, Tie) and _compares(statistic, groups):
        return Tie.mixing(statistic.classes, statistic.level)
    return statistic


def for_pairs_across(statistic: Statistic, groups: Ints) -> Statistic:
    """The statistic as it is for members of two different groups."""
    if isinstance(statistic, Product):
        return statistic.map(lambda factor: for_pairs_across(factor, groups))
    if isinstance(statistic, Tie) and _compares(statistic, groups):
        return Tie.mixing(statistic.classes, statistic.apart)
    return statistic


def for_pairs_sharing(statistic: Statistic, venues: Ints, count: int) -> Statistic:
    """The statistic as it is for two actors who share `count` of these (K, M) venues."""
    if isinstance(statistic, Product):
        return statistic.map(lambda factor: for_pairs_sharing(factor, venues, count))
    if not (isinstance(statistic, Overlap) and np.array_equal(statistic.venues, venues)):
        return statistic
    value = min(count, 1) if statistic.binary else count
    return Tie.mixing(np.zeros(len(venues), dtype=int), np.full((1, 1), value))


def _share_with_a_venue(venues: Ints) -> float:
    """About the share of the pairs of types that have a venue in common."""
    shares = np.bincount(venues[venues >= 0]) / len(venues)
    return float((shares**2).sum())


def rare_venues(statistics: Iterable[Statistic]) -> Ints | None:
    """(K, M) the venues of the `Overlap` that the fewest pairs count in, if those are few."""
    factors = (factor for statistic in statistics for factor in factors_of(statistic))
    found = [factor.venues for factor in factors if isinstance(factor, Overlap)]
    rare = [venues for venues in found if 0 < _share_with_a_venue(venues) <= MAX_SHARE_WITH_A_VENUE]
    return min(rare, key=_share_with_a_venue, default=None)


def memberships_of(groups: Ints) -> tuple[Ints, Ints]:
    """For each entry of (rows, M) groups other than −1, its row and its group."""
    rows, places = np.nonzero(groups >= 0)
    return rows, groups[rows, places]


def pairs_within(groups: Ints) -> tuple[Ints, Ints]:
    """Every ordered pair of positions that share a group, and each position with itself."""
    members = np.argsort(groups, kind="stable")
    sizes = np.bincount(groups)
    group_starts = np.cumsum(sizes) - sizes
    partner_counts = sizes[groups[members]]
    first = np.repeat(members, partner_counts)
    run_starts = np.repeat(np.cumsum(partner_counts) - partner_counts, partner_counts)
    rank_in_group = np.arange(len(first)) - run_starts
    second = members[group_starts[groups[first]] + rank_in_group]
    return first, second
