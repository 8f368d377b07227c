"""One estimation problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from egoergm import limits
from egoergm.arrays import Flags, Floats, Ints
from egoergm.estimation.problem.layout import Layout
from egoergm.model.model import Model
from egoergm.model.statistics import Statistic

SIZE_OFFSET = "the size offset"


@dataclass(frozen=True)
class Problem:
    """Find the free coefficients at which the expected statistics equal the targets.

    counts: (K,) actors of each type, positive and maybe fractional.
    targets: (p,) read only where the coefficient is free.
    fixed: (p,) known coefficients, NaN where free.
    limit: whether the network is infinitely large, with these counts as its composition.
    """

    names: tuple[str, ...]
    layout: Layout
    counts: Floats
    targets: Floats
    fixed: Floats
    limit: bool = False

    @classmethod
    def of(cls, model: Model, counts: Floats, targets: Floats, limit: bool = False) -> Self:
        """The model on the types with a positive count, followed by its size offset."""
        present = np.flatnonzero(counts > 0)
        size = counts.sum()
        layout = Layout(model.statistics, len(counts)).take(present)
        fixed = model.fixed / model.divisors(size)
        problem = cls(model.names, layout, counts[present], targets, fixed, limit)
        return problem.adding(SIZE_OFFSET, model.size_terms(len(present), size, limit))

    def adding(self, name: str, terms: Sequence[tuple[Statistic, float]]) -> Self:
        """The problem with more statistics whose coefficients are known."""
        statistics = self.layout.statistics + tuple(statistic for statistic, _ in terms)
        return replace(
            self,
            names=self.names + (name,) * len(terms),
            layout=Layout(statistics, self.layout.types),
            targets=np.append(self.targets, np.zeros(len(terms))),
            fixed=np.append(self.fixed, [coefficient for _, coefficient in terms]),
        )

    def fixing(self, which: Ints | Flags, values: Floats | float) -> Self:
        fixed = self.fixed.copy()
        fixed[which] = values
        return replace(self, fixed=fixed)

    def pooled(self, classes: Ints, representatives: Ints) -> Self:
        """The problem in which each class of types is its representative."""
        layout = self.layout.take(representatives)
        return replace(self, layout=layout, counts=np.bincount(classes, self.counts))

    @property
    def merged(self) -> Self:
        """The problem on few enough types to be dense."""
        layout, blocks = self.layout.merged(self.counts)
        if layout is self.layout:
            return self
        return replace(self, layout=layout, counts=np.bincount(blocks, self.counts))

    @property
    def blocks(self) -> Ints:
        """(K,) each type's place in `merged`."""
        return self.layout.merged(self.counts)[1]

    @property
    def free(self) -> Flags:
        return np.isnan(self.fixed)

    @property
    def size(self) -> float:
        return float(self.counts.sum())

    @property
    def edges(self) -> int:
        """Which statistic counts the ties."""
        return self.names.index(SIZE_OFFSET)

    @property
    def whole(self) -> bool:
        """Whether the counts are whole numbers of actors."""
        return bool(np.abs(self.counts - np.rint(self.counts)).max() < 1e-6)

    @property
    def top_degree(self) -> int:
        return limits.DEGREE if self.limit else min(limits.DEGREE, round(self.size) - 1)

    def _acts(self, which: Ints) -> bool:
        return bool((self.fixed[which] != 0).any())

    @property
    def triadic(self) -> bool:
        return self._acts(self.layout.shared)

    @property
    def dyad_independent(self) -> bool:
        return not self.triadic and not self._acts(self.layout.degrees)

    def named(self, which: Flags) -> list[str]:
        return [self.names[k] for k in np.flatnonzero(which)]

    def support(self, degrees: Ints) -> tuple[Ints, Flags]:
        """What the infinite coefficients leave possible.

        Returns (K, K) with −1 for pairs never tied, 1 for pairs always tied and else 0, and
        (K, len(degrees)) flags for the degrees that each type may have.
        """
        layout = self.layout
        signs = np.where(np.isinf(self.fixed), self.fixed, 0.0)
        pairs = np.zeros((layout.types, layout.types), dtype=np.int8)
        if signs[layout.ties].any():
            pairs = np.sign(layout.factors.logs(signs[layout.ties])).astype(np.int8)
        idle = layout.activity(signs) < 0
        pairs[idle] = pairs[:, idle] = -1
        return pairs, layout.degree_weights(signs, degrees) == 0

    def dyads(self) -> Floats:
        """(K, K) the most ties that each pair of types can have."""
        most = np.outer(self.counts, self.counts)
        within = self.counts * (self.counts - (1 if self.whole else 0)) / 2
        np.fill_diagonal(most, within)
        return np.full_like(most, np.inf) if self.limit else most
