"""Many groups, such as households, of which statistics ask only whether two ends share one.

The pairs then lie in two layers, across groups and within them. Neither depends on which group an
actor is in, so each has few types.

Venues are groups of which an actor may have several. Where few pairs share one, the pairs that do
are listed and proposed apart from the others, just as those within a household are.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from egoergm.arrays import Ints
from egoergm.model.statistics import Overlap, Product, Statistic, Tie

# Fewer groups than this are ordinary classes.
MANY = 25
# Where more of the pairs than this share a venue, a pair drawn at random finds them often enough.
MAX_SHARE_WITH_A_VENUE = 0.2


def groups_of(statistic: Statistic) -> Ints | None:
    """(K,) each type's group, numbered from 0, if the statistic compares groups."""
    if isinstance(statistic, Product):
        found = (groups for groups in map(groups_of, statistic.factors) if groups is not None)
        return max(found, key=np.max, default=None)
    if (
        not isinstance(statistic, Tie)
        or statistic.power
        or (statistic.apart != statistic.apart.T).any()
    ):
        return None
    return np.unique(statistic.values, return_inverse=True)[1]


def finest_groups(statistics: Iterable[Statistic]) -> tuple[int, Ints] | None:
    """The statistic with the most groups, and those, if they are many."""
    found = ((k, groups_of(item)) for k, item in enumerate(statistics))
    many = [(k, groups) for k, groups in found if groups is not None and groups.max() >= MANY]
    return max(many, key=lambda pair: pair[1].max(), default=None)


def in_layer(statistic: Statistic, groups: Ints, within: bool) -> Statistic:
    """The statistic as it is for pairs within a group, or across two."""
    if isinstance(statistic, Product):
        factors: Any = (in_layer(factor, groups, within) for factor in statistic.factors)
        return Product(tuple(factors))
    own = groups_of(statistic)
    if own is None or not isinstance(statistic, Tie):
        return statistic
    same = own.max() == groups.max() == len(np.unique(own * len(own) + groups)) - 1
    table = statistic.level if within else statistic.apart
    return Tie.mixing(statistic.classes, table) if same else statistic


def rare_venues(statistics: Iterable[Statistic]) -> Ints | None:
    """(K, M) of the `Overlap` that the fewest pairs of types have a part in, if those are few."""

    def share_of_pairs(venues: Ints) -> float:
        return float(((np.bincount(venues[venues >= 0]) / len(venues)) ** 2).sum())

    factors = (factor for item in statistics for factor in getattr(item, "factors", [item]))
    found = [factor.venues for factor in factors if isinstance(factor, Overlap)]
    rare = [venues for venues in found if 0 < share_of_pairs(venues) <= MAX_SHARE_WITH_A_VENUE]
    return min(rare, key=share_of_pairs, default=None)


def sharing(statistic: Statistic, venues: Ints, count: int) -> Statistic:
    """The statistic as it is for pairs that share this many of these venues."""
    if isinstance(statistic, Product):
        factors: Any = (sharing(factor, venues, count) for factor in statistic.factors)
        return Product(tuple(factors))
    if not (isinstance(statistic, Overlap) and np.array_equal(statistic.venues, venues)):
        return statistic
    value = min(count, 1) if statistic.binary else count
    return Tie.mixing(np.zeros(len(venues), dtype=int), np.full((1, 1), value))


def memberships_of(groups: Ints) -> tuple[Ints, Ints]:
    """For each entry of (rows, M) groups other than −1, its row and its group."""
    rows, places = np.nonzero(groups >= 0)
    return rows, groups[rows, places]


def pairs_within(groups: Ints) -> tuple[Ints, Ints]:
    """Every ordered pair of positions that share a group, and each position with itself."""
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    first = np.repeat(order, sizes[groups[order]])
    runs = np.repeat(np.cumsum(sizes[groups[order]]) - sizes[groups[order]], sizes[groups[order]])
    return first, order[(np.cumsum(sizes) - sizes)[groups[first]] + np.arange(len(first)) - runs]
