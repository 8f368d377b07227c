"""Upper bounds on the odds of ties, by block of types. Ties proposed at those odds are thinned."""

from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.estimation.problem import (
    FORBIDDEN,
    Layout,
    finest_groups,
    in_layer,
    memberships_of,
    merge_types,
    pairs_within,
    rare_venues,
    sharing,
)
from egoergm.model.statistics import Activity, Overlap, Product, Statistic, Tie

# The least and the greatest value of something, for each block or pair of blocks.
Range = tuple[Floats, Floats]
# Up to this many pairs are visited to learn the most venues that two actors share. It takes
# seconds.
MAX_PAIRS_VISITED = 20_000_000


def _times(first: Range, second: Range) -> Range:
    corners = np.array([a * b for a in first for b in second])
    return corners.min(axis=0), corners.max(axis=0)


def _by_block(values: Floats, starts: Ints, axis: int = 0) -> Range:
    return np.minimum.reduceat(values, starts, axis), np.maximum.reduceat(values, starts, axis)


def _of_table(table: Floats, classes: Ints, blocks: Ints) -> Range:
    cells = np.flatnonzero(np.bincount(blocks * len(table) + classes))
    present, starts = cells % len(table), np.unique(cells // len(table), return_index=True)[1]
    low, high = _by_block(table[present], starts)
    return _by_block(low[:, present], starts, 1)[0], _by_block(high[:, present], starts, 1)[1]


def _of_overlap(item: Overlap, blocks: Ints) -> Range:
    """Two blocks share at least the venues of all their types, and at most those of any."""
    from scipy.sparse import csr_array

    types, venues = memberships_of(item.venues)
    shape = (blocks.max() + 1, venues.max(initial=0) + 1)
    having = csr_array((np.ones(len(types)), (blocks[types], venues)), shape=shape)
    having.sum_duplicates()
    of_any, of_all = having.copy(), having.copy()
    of_any.data[:] = 1
    of_all.data = 1.0 * (having.data == np.repeat(np.bincount(blocks), np.diff(having.indptr)))
    most = item.bounds()[1]
    return (of_all @ of_all.T).toarray().clip(0, most), (of_any @ of_any.T).toarray().clip(0, most)


def _most_shared(venues: Ints, counts: Floats) -> int:
    """The most venues that two actors share, or a bound on that."""
    types, of_member = memberships_of(venues)
    if (np.bincount(of_member) ** 2).sum() > MAX_PAIRS_VISITED:
        return venues.shape[1]
    t, s = (types[end] for end in pairs_within(of_member))
    distinct = (t < s) | ((t == s) & (counts[t] > 1))
    return int(Overlap(venues).on(t[distinct], s[distinct]).max(initial=1))


def _range(item: Statistic, blocks: Ints, starts: Ints) -> Range:
    """Of f over each pair of blocks, by interval arithmetic. The types are sorted by block."""
    if isinstance(item, Product):
        return reduce(_times, (_range(factor, blocks, starts) for factor in item.factors))
    if isinstance(item, Overlap):
        return _of_overlap(item, blocks)
    assert isinstance(item, Activity | Tie)
    low, high = _by_block(item.values, starts)
    if isinstance(item, Activity):
        return low[:, None] + low, high[:, None] + high
    least, most = low[:, None] - high, high[:, None] - low
    gaps = least.clip(0) ** item.power, most.clip(0) ** item.power
    above = _times(_of_table(item.apart, item.classes, blocks), gaps)
    cases = np.array([above, np.swapaxes(above, 1, 2), _of_table(item.level, item.classes, blocks)])
    possible = np.array([most > 0, least < 0, (least <= 0) & (most >= 0)])
    return (
        cases[:, 0].min(axis=0, where=possible, initial=np.inf),
        cases[:, 1].max(axis=0, where=possible, initial=-np.inf),
    )


def _most_odds(ties: list[Statistic], coefficients: Floats, blocks: Ints) -> Floats:
    order = np.argsort(blocks, kind="stable")
    blocks = blocks[order]
    starts = np.flatnonzero(np.diff(blocks, prepend=-1))
    logs, never = np.zeros((len(starts),) * 2), np.zeros((len(starts),) * 2, dtype=bool)
    for item, theta in zip(ties, coefficients, strict=True):
        low, high = _range(item.take(order), blocks, starts)
        if theta == -np.inf:
            never |= low > 0
        else:
            logs += (
                -FORBIDDEN * (high > 0) if theta == np.inf else theta * (low, high)[int(theta > 0)]
            )
    return np.where(never, 0.0, np.exp(logs.clip(None, -FORBIDDEN)))


@dataclass(frozen=True)
class Envelope:
    """Bounds on exp(θ·f) over the pairwise statistics. They are exact where a block is one type.

    blocks: (K,). across: (B, B).
    groups: (K, M) as in `Layout.memberships`, or empty. Where types are merged and lie in many
        groups, `across` is for the pairs that share none. `within` is for the others, and counts
        once for each group that they share.
    """

    blocks: Ints
    across: Floats
    groups: Ints
    within: float

    @classmethod
    def of(cls, layout: Layout, theta: Floats, counts: Floats, most: int) -> Self:
        """With at most `most` blocks."""
        acting = layout.ties[theta[layout.ties] != 0]
        ties, coefficients = [layout.statistics[k] for k in acting], theta[acting]
        grouping = finest_groups(ties) if layout.types > most else None
        venues = rare_venues(ties) if layout.types > most else None
        if grouping is not None:
            groups = grouping[1][:, None]
            layers = [
                [in_layer(item, grouping[1], same) for item in ties] for same in (False, True)
            ]
        elif venues is not None:
            groups = venues
            factors = (factor for item in ties for factor in getattr(item, "factors", [item]))
            counted = any(isinstance(factor, Overlap) and not factor.binary for factor in factors)
            shared = range(1 + (_most_shared(venues, counts) if counted else 1))
            layers = [[sharing(item, venues, count) for item in ties] for count in shared]
        else:
            groups, layers = np.zeros((0, 1), dtype=int), [ties]
        blocks = merge_types(layers[0], counts, most)[0]
        across, *within = (_most_odds(layer, coefficients, blocks) for layer in layers)
        per_group = [float(odds.max()) / count for count, odds in enumerate(within, 1)]
        return cls(blocks, across, groups, max(per_group, default=0.0))
