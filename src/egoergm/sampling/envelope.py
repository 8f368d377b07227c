"""An envelope is an upper bound on the odds of ties, for each pair of blocks of types.

It serves rejection sampling: pairs are proposed at the envelope's odds, and each is kept with the
chance of its own odds over those. The bounds come from interval arithmetic on the statistics.
"""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple, Self

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.model.statistics import Activity, Overlap, Product, Statistic, Tie, factors_of
from egoergm.problem import (
    FORBIDDEN,
    StatisticsByType,
    finest_grouping,
    for_pairs_across,
    for_pairs_sharing,
    for_pairs_within,
    memberships_of,
    merge_types,
    pairs_within,
    rare_venues,
)
from egoergm.sampling.continuous import Bins, Continuous, followed

# Up to this many pairs are visited to learn the most venues that two actors share, in seconds.
MAX_PAIRS_VISITED = 20_000_000


class _Interval(NamedTuple):
    """The least and the greatest value of something, for each block or pair of blocks."""

    low: Floats
    high: Floats


def _product(first: _Interval, second: _Interval) -> _Interval:
    corners = np.array([a * b for a in first for b in second])
    return _Interval(corners.min(axis=0), corners.max(axis=0))


def _by_block(values: Floats, starts: Ints, axis: int = 0) -> _Interval:
    low = np.minimum.reduceat(values, starts, axis)
    return _Interval(low, np.maximum.reduceat(values, starts, axis))


def _of_table(table: Floats, classes: Ints, blocks: Ints) -> _Interval:
    """The values of a table by pair of classes, over the classes that each two blocks hold."""
    cells = np.flatnonzero(np.bincount(blocks * len(table) + classes))
    cell_blocks, cell_classes = np.divmod(cells, len(table))
    starts = np.unique(cell_blocks, return_index=True)[1]
    by_rows = _by_block(table[cell_classes], starts)
    low = _by_block(by_rows.low[:, cell_classes], starts, axis=1).low
    high = _by_block(by_rows.high[:, cell_classes], starts, axis=1).high
    return _Interval(low, high)


def _of_overlap(item: Overlap, blocks: Ints) -> _Interval:
    """Two blocks share at least the venues of all their types, and at most those of any."""
    from scipy.sparse import csr_array

    types, venues = memberships_of(item.venues)
    shape = (blocks.max() + 1, venues.max(initial=0) + 1)
    type_counts = csr_array((np.ones(len(types)), (blocks[types], venues)), shape=shape)
    type_counts.sum_duplicates()
    block_sizes = np.repeat(np.bincount(blocks), np.diff(type_counts.indptr))
    of_all = type_counts.copy()
    of_all.data = 1.0 * (type_counts.data == block_sizes)
    of_any = type_counts.copy()
    of_any.data[:] = 1
    _, highest = item.bounds()
    low = (of_all @ of_all.T).toarray().clip(0, highest)
    return _Interval(low, (of_any @ of_any.T).toarray().clip(0, highest))


def _of_tie(item: Tie, blocks: Ints, starts: Ints) -> _Interval:
    """The first end's value may be above the second's, below it or the same."""
    low, high = _by_block(item.values, starts)
    least_gap = low[:, None] - high
    greatest_gap = high[:, None] - low
    powers = _Interval(least_gap.clip(0) ** item.power, greatest_gap.clip(0) ** item.power)
    above = _product(_of_table(item.apart, item.classes, blocks), powers)
    below = np.swapaxes(above, 1, 2)
    same = _of_table(item.level, item.classes, blocks)
    cases = np.array([above, below, same])
    possible = np.array([greatest_gap > 0, least_gap < 0, (least_gap <= 0) & (greatest_gap >= 0)])
    return _Interval(
        cases[:, 0].min(axis=0, where=possible, initial=np.inf),
        cases[:, 1].max(axis=0, where=possible, initial=-np.inf),
    )


def _of_statistic(item: Statistic, blocks: Ints, starts: Ints) -> _Interval:
    """The values of f over each pair of blocks. The types are sorted by block."""
    if isinstance(item, Product):
        return reduce(_product, (_of_statistic(factor, blocks, starts) for factor in item.factors))
    if isinstance(item, Overlap):
        return _of_overlap(item, blocks)
    if isinstance(item, Activity):
        low, high = _by_block(item.values, starts)
        return _Interval(low[:, None] + low, high[:, None] + high)
    assert isinstance(item, Tie)
    return _of_tie(item, blocks, starts)


def _max_odds(items: list[Statistic], block_of_type: Ints, coefficients: Floats) -> Floats:
    """(B, B) the bound on exp(θ·f) over these statistics."""
    order = np.argsort(block_of_type, kind="stable")
    blocks = block_of_type[order]
    starts = np.flatnonzero(np.diff(blocks, prepend=-1))
    log_odds = np.zeros((len(starts), len(starts)))
    forbidden = np.zeros(log_odds.shape, dtype=bool)
    for item, theta in zip(items, coefficients, strict=True):
        low, high = _of_statistic(item.take(order), blocks, starts)
        if theta == -np.inf:
            forbidden |= low > 0
        elif theta == np.inf:
            log_odds += -FORBIDDEN * (high > 0)
        else:
            log_odds += theta * (high if theta > 0 else low)
    return np.where(forbidden, 0.0, np.exp(log_odds.clip(None, -FORBIDDEN)))


def _max_shared_venues(venues: Ints, counts: Floats) -> int:
    """The most venues that two actors share, or a bound on that."""
    types, venue_of_member = memberships_of(venues)
    if (np.bincount(venue_of_member) ** 2).sum() > MAX_PAIRS_VISITED:
        return venues.shape[1]
    t, s = (types[members] for members in pairs_within(venue_of_member))
    are_two_actors = (t < s) | ((t == s) & (counts[t] > 1))
    return int(Overlap(venues).on(t[are_two_actors], s[are_two_actors]).max(initial=1))


def _by_shared_groups(items: list[Statistic], counts: Floats) -> tuple[Ints, list[list[Statistic]]]:
    """The (K, M) memberships, and the statistics for pairs that share 0, 1, ... of those."""
    if (grouping := finest_grouping(items)) is not None:
        groups = grouping.group_of_type
        across = [for_pairs_across(item, groups) for item in items]
        within = [for_pairs_within(item, groups) for item in items]
        return groups[:, None], [across, within]
    if (venues := rare_venues(items)) is not None:
        factors = (factor for item in items for factor in factors_of(item))
        are_counted = any(isinstance(factor, Overlap) and not factor.binary for factor in factors)
        max_shared = _max_shared_venues(venues, counts) if are_counted else 1
        return venues, [
            [for_pairs_sharing(item, venues, count) for item in items]
            for count in range(max_shared + 1)
        ]
    return np.zeros((0, 1), dtype=int), [items]


@dataclass(frozen=True, kw_only=True)
class Envelope:
    """Bounds on exp(θ·f) over the pairwise statistics. They are exact where a block is one type.

    block_of_type: (K,). bins: those of any continuous attributes, by which each block is split.
    memberships: (K, M) each type's groups, where the types are merged and lie in many, or empty.
    across: (B, B) the bound for pairs that share no such group.
    within: the bound for the other pairs, which counts once for each group that they share.
    """

    block_of_type: Ints
    bins: Bins
    memberships: Ints
    across: Floats
    within: float

    @classmethod
    def of(
        cls,
        statistics: StatisticsByType,
        theta: Floats,
        counts: Floats,
        *,
        max_blocks: int,
        continuous: Continuous | None = None,
        may_group: bool = True,
        may_change: bool = True,
    ) -> Self:
        """With `may_change`, the bounds also hold for continuous values near those given."""
        acting = statistics.pairwise[theta[statistics.pairwise] != 0]
        items = [statistics[k] for k in acting]
        memberships = np.zeros((0, 1), dtype=int)
        by_shared = [items]
        if may_group and statistics.type_count > max_blocks:
            memberships, by_shared = _by_shared_groups(items, counts)
        block_of_type, _ = merge_types(by_shared[0], counts, max_blocks)
        continuous = continuous or {}
        bins = Bins.of(
            {name: continuous[name] for name in followed(items) if name in continuous},
            max_blocks // (block_of_type.max() + 1),
        )
        if not may_change:
            bins = bins.narrowed_to(continuous)
        across, *within = (
            _max_odds(*bins.at_corners(case, block_of_type), theta[acting]) for case in by_shared
        )
        per_group = [float(odds.max()) / shared for shared, odds in enumerate(within, 1)]
        return cls(
            block_of_type=block_of_type,
            bins=bins,
            memberships=memberships,
            across=across,
            within=max(per_group, default=0.0),
        )

    def blocks(self, types: Ints, continuous: Continuous) -> Ints:
        """Each of these actors' place in `across`."""
        return self.block_of_type[types] * self.bins.count + self.bins.of_actors(continuous)
