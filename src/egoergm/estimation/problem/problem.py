"""One estimation problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from egoergm import limits
from egoergm.arrays import Flags, Floats, Ints, distinct_rows
from egoergm.estimation.problem.groups import MANY, pairs_within
from egoergm.estimation.problem.layout import Layout
from egoergm.model.model import Model
from egoergm.model.statistics import Statistic

SIZE_OFFSET = "the size offset"
# In groups of fewer actors than this, on average, ties are too dense for the limit.
SMALL_GROUP = 20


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
        layout, blocks, _ = self.layout.merged(self.counts)
        if layout is self.layout:
            return self
        return replace(self, layout=layout, counts=np.bincount(blocks, self.counts))

    @property
    def blocks(self) -> Ints:
        """(K,) each type's place in `merged`."""
        return self.layout.merged(self.counts)[1]

    @property
    def grouped(self) -> bool:
        """Whether the groups are too many to be types, or too small for the limit to hold."""
        if self.layout.groups is None:
            return self.layout.memberships is not None and not self.layout.dense
        count = self.layout.groups[1].max() + 1
        small = not self.limit and count > 4 * MANY and self.size < SMALL_GROUP * count
        return small or not self.layout.dense

    @property
    def across(self) -> Self:
        """Where the problem is `grouped`, the one in which no two actors share a group."""
        return replace(self, layout=self.layout.across) if self.grouped else self

    def layers(self, classes: Ints, representatives: Ints) -> list[tuple[Self, Floats]]:
        """For each of the layout's layers, the pooled problem and its `dyads`."""
        pooled = [
            replace(self, layout=x).pooled(classes, representatives) for x in self.layout.layers
        ]
        total = pooled[0].dyads()
        if self.layout.groups is None or self.limit:
            return [(layer, total) for layer in pooled]
        groups, count = self.layout.groups[1], len(total)
        cells, first = distinct_rows([groups, classes], len(groups))
        sizes, (a, b) = np.bincount(cells, self.counts), pairs_within(groups[first])
        ordered = sizes[a] * (sizes[b] - (a == b) * self.whole)
        cell = np.bincount(classes[first[a]] * count + classes[first[b]], ordered, count**2)
        within = cell.reshape(count, count) / (1 + np.eye(count))
        if not self.whole:
            total = np.outer(pooled[0].counts, pooled[0].counts) / (1 + np.eye(count))
        return [(pooled[0], (total - within).clip(0)), (pooled[1], within)]

    @property
    def merged_layers(self) -> list[tuple[Self, Floats]]:
        """Dense problems that together have all the pairs, each with its `dyads`."""
        if not self.grouped or self.layout.groups is None:
            return [(self.merged, self.merged.dyads())]
        return self.layers(*self.layout.layers[0].merged(self.counts)[1:])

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

    @property
    def dispersed(self) -> bool:
        return self._acts(self.layout.hidden)

    @property
    def independent_given_activities(self) -> bool:
        return self.fixing(self.layout.hidden, 0.0).dyad_independent

    def least_change(self, theta: Floats) -> Floats:
        """(f,) how far each free coefficient may fall. A variance stops at 0."""
        return np.where(self.layout.is_hidden, -theta, -np.inf)[self.free]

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
