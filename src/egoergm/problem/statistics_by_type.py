"""A model's statistics are sorted by their form, and laid out as arrays over the types of actor.

`egoergm.model.statistics` defines the forms. The numerical methods need each form's statistics
together, as one array, and `StatisticsByType` builds those arrays when they are first used.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from types import UnionType
from typing import NamedTuple, SupportsIndex

import numpy as np

from egoergm.arrays import DistinctRows, Floats, Ints, distinct_rows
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
from egoergm.problem.groups import (
    MAX_GROUPS_AS_LEVELS,
    Grouping,
    finest_grouping,
    for_pairs_across,
    for_pairs_sharing,
    for_pairs_within,
    rare_venues,
)
from egoergm.problem.hidden_activity import Quadrature
from egoergm.problem.merging import merge_types
from egoergm.problem.pairs import MAX_COARSE_CLASSES, PairValues, PairwiseStatistics, log_weights
from egoergm.problem.tie_weights import PairTables

# Up to this many types are few: a K × K matrix takes 32 MB, and inverting it under a second.
MAX_FEW_TYPES = 2_000
# The values of all fine statistics on all pairs of types are held only up to this many, 240 MB.
MAX_PAIR_VALUES = 30_000_000
# Past that they are made this many at a time, which stay in the processor's cache.
PAIR_VALUES_PER_SLICE = 300_000
# Many types are merged into this many blocks, on which a fit takes a fraction of a second.
MAX_BLOCKS = 400
# Rounded types never need an array by type and class, so they can keep more classes exact.
MAX_COARSE_CLASSES_WHEN_ROUNDED = 150
# Without degree terms only the hidden activities' first four moments matter, and three nodes give
# those exactly.
NODES_WITHOUT_DEGREE_TERMS = 3
# With degree terms, the chance of each single degree must be right too.
NODES_WITH_DEGREE_TERMS = 80
# A table's second difference below this is rounding, so the table is straight there.
MIN_BEND = 1e-6
# A table that bends at more counts than this, as that of `kstar` does, singles none of them out.
MAX_BENDS_OF_SINGLE_COUNTS = 200


class MergedTypes(NamedTuple):
    """The statistics on B blocks, (K,) each type's block, and (B,) each block's own type."""

    statistics: "StatisticsByType"
    block_of_type: Ints
    representatives: Ints


class StatisticsByType(Sequence[Statistic]):
    """A sequence of p statistics over K types of actor.

    These attributes hold positions among the p:

    pairwise: the statistics f(t, s) that need both ends of a tie at once.
    activities: those with f(t, s) = a_t + a_s, such as `edges` and `nodefactor`.
    degree_terms: the statistics u(t, degree). `dispersion` holds those that are its two-stars.
    triadic: the statistics w(shared partners).
    actor_terms: the activities and then the degree terms, both of which are sums over actors.
    by_form: the pairwise ones, then the actor terms and then the triadic ones.

    With `mostly_alike`, so many types are alike that they are merged however few they are.
    """

    def __init__(
        self,
        items: Sequence[Statistic],
        type_count: int,
        *,
        mostly_alike: bool = False,
        max_coarse_classes: int = MAX_COARSE_CLASSES,
    ) -> None:
        self._items = tuple(items)
        self._mostly_alike = mostly_alike
        self._max_coarse_classes = max_coarse_classes
        self._merged: MergedTypes | None = None
        self.type_count = type_count
        self.pairwise = self._positions_of(Pairwise)
        self.activities = self._positions_of(Activity)
        self.degree_terms = self._positions_of(Degree)
        self.triadic = self._positions_of(Shared)
        self.dispersion = self._positions_of(Dispersion)
        self.is_dispersion = np.isin(np.arange(len(self)), self.dispersion)
        self.actor_terms = np.concatenate([self.activities, self.degree_terms])
        self.by_form = np.concatenate([self.pairwise, self.actor_terms, self.triadic])

    def _positions_of(self, form: type | UnionType) -> Ints:
        return np.flatnonzero([isinstance(item, form) for item in self._items])

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, position: SupportsIndex) -> Statistic:  # type: ignore[override]
        return self._items[position]

    def __iter__(self) -> Iterator[Statistic]:
        return iter(self._items)

    # Fewer types.

    @property
    def has_few_types(self) -> bool:
        """Whether arrays with a value for each pair of types fit in memory."""
        if self.type_count > MAX_FEW_TYPES:
            return False
        return self.type_count**2 * len(self.pairwise_statistics.fine) <= MAX_PAIR_VALUES

    def take(self, types: Ints) -> "StatisticsByType":
        """The statistics on these types alone."""
        items = [item.take(types) for item in self]
        return StatisticsByType(items, len(types), max_coarse_classes=self._max_coarse_classes)

    def merged(self, counts: Floats) -> MergedTypes:
        """The statistics on few types, which are the types themselves if those are few.

        Any merging is valid, so the first counts that are given weigh the types for good.
        """
        if self.has_few_types and not self._mostly_alike:
            return MergedTypes(self, np.arange(self.type_count), np.arange(self.type_count))
        if self._merged is None:
            max_blocks = min(MAX_BLOCKS, _max_types_in_memory(len(self.pairwise)))
            block_of_type, representatives = merge_types(self, counts, max_blocks)
            self._merged = MergedTypes(self.take(representatives), block_of_type, representatives)
        return self._merged

    def rounded(self, counts: Floats, max_values: int) -> "StatisticsByType":
        """The same types, with the attributes of the fine statistics rounded to `max_values`.

        Categories and activities stay exact, so this is far finer than `merged`. Its `pair_tables`
        fit in memory, but not its `pair_values`.
        """
        max_classes = MAX_COARSE_CLASSES_WHEN_ROUNDED
        exact = StatisticsByType(self, self.type_count, max_coarse_classes=max_classes)
        fine = self.pairwise[exact.pairwise_statistics.fine]
        max_values = min(max_values, _max_types_in_memory(len(fine)))
        block_of_type, representatives = merge_types([self[k] for k in fine], counts, max_values)
        rounded_type = representatives[block_of_type]
        items = [item.take(rounded_type) if k in fine else item for k, item in enumerate(self)]
        return StatisticsByType(items, self.type_count, max_coarse_classes=max_classes)

    # Groups and venues.

    @cached_property
    def grouping(self) -> Grouping | None:
        """The groups, such as households, where a statistic compares many."""
        return finest_grouping(self) if self.type_count >= MAX_GROUPS_AS_LEVELS else None

    @cached_property
    def memberships(self) -> Ints | None:
        """(K, M) each type's one group of many, or else its rare venues followed by −1."""
        if self.grouping is not None:
            return self.grouping.group_of_type[:, None]
        return rare_venues(self)

    @cached_property
    def across_groups(self) -> "StatisticsByType":
        """The statistics as they are for pairs that share none of the `memberships`."""
        if self.grouping is not None:
            items = [for_pairs_across(item, self.grouping.group_of_type) for item in self]
        elif self.memberships is not None:
            items = [for_pairs_sharing(item, self.memberships, 0) for item in self]
        else:
            return self
        return StatisticsByType(items, self.type_count, mostly_alike=True)

    @cached_property
    def within_groups(self) -> "StatisticsByType":
        """The statistics as they are for two members of one group of the `grouping`."""
        assert self.grouping is not None
        items = [for_pairs_within(item, self.grouping.group_of_type) for item in self]
        return StatisticsByType(items, self.type_count, mostly_alike=True)

    # The pairwise statistics.

    @cached_property
    def pairwise_statistics(self) -> PairwiseStatistics:
        items = [item for item in self if isinstance(item, Pairwise)]
        return PairwiseStatistics(items, self.type_count, self._max_coarse_classes)

    @cached_property
    def pair_values(self) -> PairValues:
        """Their values on every pair of types."""
        return PairValues(self.pairwise_statistics, np.arange(self.type_count))

    @cached_property
    def pair_tables(self) -> PairTables:
        """Their values on every pair of classes."""
        return PairTables(self.pairwise_statistics)

    def pair_value_slices(self) -> Iterator[PairValues]:
        """The rows of `pair_values`, in as many slices as memory needs."""
        if self.has_few_types:
            yield self.pair_values
            return
        values_per_row = self.type_count * max(len(self.pairwise_statistics.fine), 1)
        height = max(1, PAIR_VALUES_PER_SLICE // values_per_row)
        for top in range(0, self.type_count, height):
            rows = np.arange(top, min(top + height, self.type_count))
            yield PairValues(self.pairwise_statistics, rows)

    # The actor terms, each of which is u(t, d) = loadings[t] · degree_tables[d].

    @cached_property
    def loadings(self) -> Floats:
        """(K, actor terms) the part of each that depends on the type."""
        columns = [self[k].columns()[0] for k in self.actor_terms]
        return np.reshape(columns, (len(columns), self.type_count)).T.copy()

    @property
    def activity_loadings(self) -> Floats:
        """(K, activities) the first columns of `loadings`."""
        return self.loadings[:, : len(self.activities)]

    @property
    def dispersion_members(self) -> Floats:
        """(K, dispersion terms) 1 where the type's two-stars count in the term."""
        return self.loadings[:, self.is_dispersion[self.actor_terms]]

    @cached_property
    def degree_tables(self) -> Floats:
        """(limits.DEGREE + 1, actor terms) the part of each that depends on the degree."""
        tables = [COUNTS] * len(self.activities)
        tables += [item.table for item in self if isinstance(item, Degree)]
        return np.reshape(tables, (len(tables), len(COUNTS))).T.copy()

    @cached_property
    def degree_classes(self) -> DistinctRows:
        """The classes of types that the degree terms cannot tell apart."""
        return distinct_rows(self.loadings[:, len(self.activities) :].T, self.type_count)

    @cached_property
    def triadic_tables(self) -> Floats:
        """(triadic terms, limits.DEGREE + 1) w by the number of shared partners."""
        tables = [item.table for item in self if isinstance(item, Shared)]
        return np.reshape(tables, (len(tables), len(COUNTS)))

    @cached_property
    def units(self) -> Floats:
        """(p,) the order of the largest change that one tie makes to each statistic."""
        return np.array([unit(item) for item in self])

    @cached_property
    def last_special_degree(self) -> int:
        """The degree past which no term singles one out, as `degree(2)` singles out 2."""
        last = 0
        for table in (item.table for item in self if isinstance(item, Degree | Shared)):
            bends = np.flatnonzero(np.abs(np.diff(table, 2)) > MIN_BEND)
            if len(bends):
                bend = bends[0] if len(bends) > MAX_BENDS_OF_SINGLE_COUNTS else bends[-1]
                last = max(last, int(bend) + 2)
        return last

    # The model at (p,) coefficients θ.

    def log_activity(self, theta: Floats) -> Floats:
        """(K,) what each type adds to the log odds of each of its ties."""
        return log_weights(self.activity_loadings.T, theta[self.activities])

    def log_odds(self, theta: Floats) -> Floats:
        """(K, K) the log odds of a tie from the pairwise statistics and the activities."""
        activity = self.log_activity(theta)
        return self.pair_tables.log_weights(theta[self.pairwise]) + activity + activity[:, None]

    def log_degree_weights(
        self, theta: Floats, degrees: Ints, types: Ints | slice = slice(None)
    ) -> Floats:
        """(types, degrees) θ·u(t, d) over the degree terms, and −inf at a forbidden degree."""
        loadings = self.loadings[types, len(self.activities) :]
        tables = self.degree_tables[degrees, len(self.activities) :]
        coefficients = np.where(self.is_dispersion, 0.0, theta)[self.degree_terms]
        forbidding = np.isneginf(coefficients)
        total = (loadings * np.where(forbidding, 0.0, coefficients)) @ tables.T
        if forbidding.any():
            total[loadings[:, forbidding] @ tables[:, forbidding].T > 0] = -np.inf
        return total

    def degree_slope(self, theta: Floats) -> Floats:
        """(K,) what the degree terms add to the log odds of each of a type's first two ties.

        Nearly collinear terms have large coefficients that cancel. A sampler counts this part with
        the activities, which keeps both the odds of ties and the weights of degrees in range.
        """
        finite = np.where(np.isinf(theta), 0.0, theta)
        return np.diff(self.log_degree_weights(finite, np.array([0, 2])))[:, 0] / 2

    def activity_variances(self, theta: Floats) -> Floats:
        """(K,) α, the variance of each type's hidden activities."""
        return self.loadings @ np.where(self.is_dispersion, theta, 0.0)[self.actor_terms]

    def quadrature(self, theta: Floats, variance_step: float = 0.0) -> Quadrature:
        """The rule for sums over the hidden activities, at variances larger by the step."""
        if not len(self.dispersion):
            return Quadrature.constant(self.type_count)
        only_dispersion = len(self.dispersion) == len(self.degree_terms)
        node_count = NODES_WITHOUT_DEGREE_TERMS if only_dispersion else NODES_WITH_DEGREE_TERMS
        return Quadrature.with_heavy_nodes(
            self.activity_variances(theta), node_count, variance_step
        )


def _max_types_in_memory(statistic_count: int) -> int:
    """The most types on whose pairs this many statistics can be held."""
    return int((MAX_PAIR_VALUES / max(statistic_count, 1)) ** 0.5)
