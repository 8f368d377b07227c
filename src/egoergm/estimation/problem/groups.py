"""Many groups, such as households, of which statistics ask only whether two ends share one.

The pairs then lie in two layers, across groups and within them. Neither depends on which group an
actor is in, so each has few types.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from egoergm.arrays import Ints
from egoergm.model.statistics import Product, Statistic, Tie

# Fewer groups than this are ordinary classes.
MANY = 25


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


def pairs_within(groups: Ints) -> tuple[Ints, Ints]:
    """Every ordered pair of positions that share a group, and each position with itself."""
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    first = np.repeat(order, sizes[groups[order]])
    runs = np.repeat(np.cumsum(sizes[groups[order]]) - sizes[groups[order]], sizes[groups[order]])
    return first, order[(np.cumsum(sizes) - sizes)[groups[first]] + np.arange(len(first)) - runs]
