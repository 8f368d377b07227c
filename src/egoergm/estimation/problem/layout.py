"""A model's statistics laid out as dense arrays."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from types import UnionType

import numpy as np

from egoergm.arrays import Floats, Ints, distinct_rows
from egoergm.estimation.problem.groups import MANY, finest_groups, in_layer, rare_venues, sharing
from egoergm.estimation.problem.hidden import Quadrature
from egoergm.estimation.problem.merging import merge_types
from egoergm.estimation.problem.pairs import MOST_CLASSES, Classes, Pairs, log_weights
from egoergm.estimation.problem.weights import Factors
from egoergm.model.statistics import (
    COUNTS,
    Activity,
    Degree,
    Dispersion,
    Pairwise,
    Shared,
    Statistic,
    unit,
)

# Past these, arrays by pair of types are not held whole, but made in blocks of this many values.
MOST_TYPES = 2_000
MOST_PAIR_VALUES = 30_000_000
BLOCK_VALUES = 300_000
# The types that they are then merged into. A fit on as many takes a fraction of a second.
MERGED_TYPES = 400
# A rounded layout never holds an array by type and class, so it can keep more classes exact.
MOST_ROUNDED_CLASSES = 150
# Without degree terms only the hidden activities' first four moments matter, and three nodes give
# those exactly. With them, a degree's chance must be right too.
FEW_NODES, MANY_NODES = 3, 80


class Layout:
    """p statistics over K types, sorted by form. Arrays are built on first use.

    A layer is `always_merged`, because most of its types are alike. `most_classes` is as for
    `Classes`.
    """

    def __init__(
        self,
        statistics: Sequence[Statistic],
        types: int,
        always_merged: bool = False,
        most_classes: int = MOST_CLASSES,
    ) -> None:
        self._most_classes = most_classes
        self._always_merged = always_merged
        self.statistics = tuple(statistics)
        self.types = types
        self.ties = self._where(Pairwise)
        self.activities = self._where(Activity)
        self.degrees = self._where(Degree)
        self.shared = self._where(Shared)
        self.hidden = self._where(Dispersion)
        self.is_hidden = np.isin(np.arange(len(self.statistics)), self.hidden)
        self.actors = np.concatenate([self.activities, self.degrees])
        self.by_form = np.concatenate([self.ties, self.actors, self.shared])
        self._merged: tuple[Layout, Ints, Ints] | None = None

    def _where(self, form: type | UnionType) -> Ints:
        return np.flatnonzero([isinstance(item, form) for item in self.statistics])

    @property
    def dense(self) -> bool:
        """Whether `pairs` and `factors` fit in memory."""
        return (
            self.types <= MOST_TYPES and self.types**2 * len(self.classes.fine) <= MOST_PAIR_VALUES
        )

    def take(self, types: Ints) -> "Layout":
        return Layout(
            [item.take(types) for item in self.statistics],
            len(types),
            most_classes=self._most_classes,
        )

    def merged(self, counts: Floats) -> tuple["Layout", Ints, Ints]:
        """A dense layout, each type's block in it, and the type that stands for each block.

        Any merging is valid, so the first counts that are given weigh the types for good.
        """
        if self.dense and not self._always_merged:
            return self, np.arange(self.types), np.arange(self.types)
        if self._merged is None:
            most = min(MERGED_TYPES, int((MOST_PAIR_VALUES / max(len(self.ties), 1)) ** 0.5))
            blocks, centres = merge_types(self.statistics, counts, most)
            self._merged = self.take(centres), blocks, centres
        return self._merged

    def rounded(self, counts: Floats, most: int) -> "Layout":
        """The same types, with the continuous attributes of ties rounded to `most` values in all.

        Categories and activities stay exact, so this is far finer than `merged`. Only its `factors`
        fit in memory, and not its `pairs`.
        """
        exact = Layout(self.statistics, self.types, most_classes=MOST_ROUNDED_CLASSES)
        fine = self.ties[exact.classes.fine]
        most = min(most, int((MOST_PAIR_VALUES / max(len(fine), 1)) ** 0.5))
        kinds, centres = merge_types([self.statistics[k] for k in fine], counts, most)
        statistics = [
            item.take(centres[kinds]) if k in fine else item
            for k, item in enumerate(self.statistics)
        ]
        return Layout(statistics, self.types, most_classes=MOST_ROUNDED_CLASSES)

    @cached_property
    def memberships(self) -> Ints | None:
        """(K, M) each type's one group of many or else their rare venues, followed by −1."""
        if self.groups is not None:
            return self.groups[1][:, None]
        return rare_venues(self.statistics)

    @cached_property
    def across(self) -> "Layout":
        """The statistics as they are for pairs that share none of the `memberships`."""
        if self.groups is not None or self.memberships is None:
            return self.layers[0]
        statistics = [sharing(item, self.memberships, 0) for item in self.statistics]
        return Layout(statistics, self.types, always_merged=True)

    @cached_property
    def groups(self) -> tuple[int, Ints] | None:
        """Where there are many groups: the statistic that compares them, and each type's group."""
        return finest_groups(self.statistics) if self.types >= MANY else None

    @cached_property
    def layers(self) -> list["Layout"]:
        """The statistics across groups and within them. Without many groups, there is one layer."""
        if self.groups is None:
            return [self]
        layers = (
            [in_layer(s, self.groups[1], same) for s in self.statistics] for same in (False, True)
        )
        return [Layout(statistics, self.types, always_merged=True) for statistics in layers]

    @cached_property
    def classes(self) -> Classes:
        return Classes(
            [item for item in self.statistics if isinstance(item, Pairwise)],
            self.types,
            self._most_classes,
        )

    @cached_property
    def pairs(self) -> Pairs:
        return Pairs(self.classes, np.arange(self.types))

    @cached_property
    def factors(self) -> Factors:
        return Factors(self.classes)

    def row_blocks(self) -> Iterator[Pairs]:
        """The rows of `pairs`, in as many blocks as memory needs."""
        if self.dense:
            yield self.pairs
            return
        height = max(1, BLOCK_VALUES // (self.types * max(len(self.classes.fine), 1)))
        for top in range(0, self.types, height):
            yield Pairs(self.classes, np.arange(top, min(top + height, self.types)))

    @cached_property
    def loadings(self) -> Floats:
        """(K, len(actors)), so that u_k(t, d) = loadings[t, k] · shapes[d, k]."""
        columns = [self.statistics[k].columns()[0] for k in self.actors]
        return np.reshape(columns, (len(columns), self.types)).T.copy()

    @cached_property
    def degree_groups(self) -> tuple[Ints, Ints]:
        """The types that the degree terms cannot tell apart, as `distinct_rows` groups them."""
        return distinct_rows(self.loadings[:, len(self.activities) :].T, self.types)

    @cached_property
    def shapes(self) -> Floats:
        """(limits.DEGREE + 1, len(actors))."""
        tables = [COUNTS] * len(self.activities)
        tables += [item.table for item in self.statistics if isinstance(item, Degree)]
        return np.reshape(tables, (len(tables), len(COUNTS))).T.copy()

    @cached_property
    def shared_tables(self) -> Floats:
        """(len(shared), limits.DEGREE + 1)."""
        tables = [item.table for item in self.statistics if isinstance(item, Shared)]
        return np.reshape(tables, (len(tables), len(COUNTS)))

    @cached_property
    def units(self) -> Floats:
        return np.array([unit(item) for item in self.statistics])

    @cached_property
    def reach(self) -> int:
        """The degree past which no table singles a degree out."""
        reach = 0
        for table in (item.table for item in self.statistics if isinstance(item, Degree | Shared)):
            bends = np.flatnonzero(np.abs(np.diff(table, 2)) > 1e-6)
            if len(bends):
                everywhere = len(bends) > 200
                reach = max(reach, int(bends[0 if everywhere else -1]) + 2)
        return reach

    def activity(self, coefficients: Floats) -> Floats:
        """(K,) what each type adds to the log odds of each of its ties."""
        count = len(self.activities)
        return log_weights(self.loadings[:, :count].T, coefficients[self.activities])

    def variances(self, coefficients: Floats) -> Floats:
        """(K,) the variance of each type's hidden activities."""
        return self.loadings @ np.where(self.is_hidden, coefficients, 0.0)[self.actors]

    def quadrature(self, coefficients: Floats, shift: float = 0.0) -> Quadrature:
        if not len(self.hidden):
            return Quadrature.none(self.types)
        count = FEW_NODES if len(self.hidden) == len(self.degrees) else MANY_NODES
        return Quadrature.of(self.variances(coefficients), count, shift)

    def tilt(self, coefficients: Floats) -> Floats:
        """(K,) what the degree terms add to the log odds of a type's first few ties.

        Nearly collinear terms have large coefficients that cancel. Counting this part with the
        activities keeps both sorts of odds in range.
        """
        finite = np.where(np.isinf(coefficients), 0.0, coefficients)
        return np.diff(self.degree_weights(finite, np.array([0, 2])))[:, 0] / 2

    def degree_weights(
        self, coefficients: Floats, degrees: Ints, types: Ints | slice = slice(None)
    ) -> Floats:
        """(types, degrees) θ·u(t, d) of the `Degree` statistics alone."""
        loadings = self.loadings[types, len(self.activities) :]
        shapes = self.shapes[degrees, len(self.activities) :]
        theta = np.where(self.is_hidden, 0.0, coefficients)[self.degrees]
        banned = np.isneginf(theta)
        total = (loadings * np.where(banned, 0.0, theta)) @ shapes.T
        if banned.any():
            total[loadings[:, banned] @ shapes[:, banned].T > 0] = -np.inf
        return total
