"""A model as arrays is all that the numerical methods need to know of a formula."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from egoergm.arrays import Flags, Floats, Ints
from egoergm.errors import InputError
from egoergm.model.statistics import COUNTS, Activity, Degree, Shared, Statistic, edge_count

OffsetKind = Literal["log-size", "log-size-edges", "log-group-size", "logit-degree", "none"]


@dataclass(frozen=True)
class SizeOffset:
    """The known coefficient that adjusts a model for the network's size n.

    log-size        −log n on the edges; if `triadic`, on edges − transitiveties / 3
    log-size-edges  −log n on the edges, whatever the terms
    log-group-size  −log of its group's size on each tie; `grouping` is the place of `blockdiag`
    logit-degree    logit(mean_degree / (n − 1)) on the edges
    """

    kind: OffsetKind = "log-size"
    mean_degree: float = 1.0
    triadic: bool = False
    grouping: int | None = None

    def on_edges(self, size: float, limit: bool = False) -> float:
        if self.kind in ("none", "log-group-size"):
            return 0.0
        if self.kind != "logit-degree":
            return -math.log(size)
        others = size if limit else size - 1 - self.mean_degree
        if others <= 0:
            raise InputError(
                f"The offset logit-degree needs a size above {self.mean_degree + 1:g}, "
                "its mean degree plus one."
            )
        return math.log(self.mean_degree / others)


@dataclass(frozen=True)
class Model:
    """p statistics over K types of actor.

    fixed: (p,) the coefficient where it is known, and NaN where it is to be estimated. A
        constraint is a statistic whose coefficient is −inf.
    reported: how many statistics, from the first, the formula names. The rest are constraints.
    per_actor: (p,) statistics that users know divided by n, as `meandeg`.
    """

    names: tuple[str, ...]
    statistics: tuple[Statistic, ...]
    fixed: Floats
    reported: int
    per_actor: Flags
    offset: SizeOffset

    @property
    def triadic(self) -> bool:
        return any(isinstance(statistic, Shared) for statistic in self.statistics)

    @property
    def dyad_independent(self) -> bool:
        return not any(isinstance(statistic, Degree | Shared) for statistic in self.statistics)

    def take(self, types: Ints) -> Self:
        return replace(self, statistics=tuple(item.take(types) for item in self.statistics))

    def divisors(self, size: float) -> Floats:
        """What each total is divided by, and each coefficient multiplied by, for users."""
        return np.where(self.per_actor, size, 1.0)

    def group_sizes(self, counts: Floats) -> Floats | None:
        """(K,) the actors in each type's group, if the ties are confined to groups."""
        if self.offset.grouping is None:
            return None
        _, values = self.statistics[self.offset.grouping].columns()
        groups = np.unique(values, return_inverse=True)[1]
        return np.bincount(groups, counts)[groups]

    def size_terms(self, counts: Floats, limit: bool) -> list[tuple[Statistic, float]]:
        """The size offset, as statistics over the types that have actors, with coefficients."""
        size = counts.sum()
        terms: list[tuple[Statistic, float]] = [
            (edge_count(int((counts > 0).sum())), self.offset.on_edges(size, limit))
        ]
        if self.offset.triadic and self.offset.kind == "log-size":
            terms.append((Shared(1.0 * (COUNTS > 0)), math.log(size) / 3))
        sizes = self.group_sizes(counts) if self.offset.kind == "log-group-size" else None
        if sizes is not None:
            terms.append((Activity(np.log(sizes[counts > 0]).round(12) / 2), -1.0))
        return terms
