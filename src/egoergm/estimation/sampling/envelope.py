"""Upper bounds on the odds of ties, by block of types. Ties proposed at those odds are thinned."""

from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.estimation.problem import FORBIDDEN, Layout, finest_groups, in_layer, merge_types
from egoergm.model.statistics import Activity, Product, Statistic, Tie

# The least and the greatest value of something, for each block or pair of blocks.
Range = tuple[Floats, Floats]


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


def _range(item: Statistic, blocks: Ints, starts: Ints) -> Range:
    """Of f over each pair of blocks, by interval arithmetic. The types are sorted by block."""
    if isinstance(item, Product):
        return reduce(_times, (_range(factor, blocks, starts) for factor in item.factors))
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
    groups: (K,) or empty. Where types are merged and lie in many groups, `across` is for pairs in
        different groups, and `within` is for the others.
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
        if grouping is None:
            blocks = merge_types(ties, counts, most)[0]
            return cls(blocks, _most_odds(ties, coefficients, blocks), np.zeros(0, dtype=int), 0.0)
        layers = [[in_layer(item, grouping[1], same) for item in ties] for same in (False, True)]
        blocks = merge_types(layers[0], counts, most)[0]
        across, within = (_most_odds(layer, coefficients, blocks) for layer in layers)
        return cls(blocks, across, grouping[1], float(within.max()))
