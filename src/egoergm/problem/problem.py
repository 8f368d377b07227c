"""A problem is a model's statistics, with the number of actors of each type and the targets.

To solve it is to find the free coefficients at which the expected statistics equal the targets.
Where every coefficient is known, it describes a distribution to draw from. Offsets and constraints
are statistics with known coefficients, so that no method needs a special case for them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from egoergm import limits
from egoergm.arrays import Flags, Floats, Ints, distinct_rows
from egoergm.model.model import Model
from egoergm.model.statistics import Overlap, Statistic, factors_of
from egoergm.problem.groups import pairs_within
from egoergm.problem.statistics_by_type import StatisticsByType

# What messages call the statistics of the size offset.
SIZE_OFFSET = "the size offset"
# The entries of `Problem.pair_states`. Any other pair, which may or may not be tied, has a 0.
NEVER_TIED = -1
ALWAYS_TIED = 1
# In groups of fewer actors than this, on average, ties are too dense for the limit to hold.
MIN_GROUP_SIZE_FOR_THE_LIMIT = 20
# Up to this many groups are types like any others however small they are, since they cost little.
MAX_SMALL_GROUPS_AS_TYPES = 100
# In groups of this many, on average, the finite size moves a statistic by under a percent.
MIN_GROUP_SIZE_TO_SAMPLE = 100
# A count this near to a whole number differs from it only by rounding.
WHOLE_COUNT_TOLERANCE = 1e-6


class PairSet(NamedTuple):
    """Some of the pairs of actors: the problem as it is for them, and their (K, K) numbers."""

    problem: "Problem"
    dyads: Floats


@dataclass(frozen=True, kw_only=True)
class Problem:
    """p statistics over K types of actor.

    counts: (K,) the actors of each type, positive and maybe fractional.
    targets: (p,) which are read only where the coefficient is free.
    fixed: (p,) the known coefficients, and NaN for the free ones.
    edges_position: that of the size offset's first statistic, which counts the ties. The model's
        own statistics come before it.
    is_limit: whether the network is infinitely large, with these counts as its composition.
    """

    names: tuple[str, ...]
    statistics: StatisticsByType
    counts: Floats
    targets: Floats
    fixed: Floats
    edges_position: int
    is_limit: bool = False

    @classmethod
    def of(cls, model: Model, counts: Floats, targets: Floats, is_limit: bool = False) -> Self:
        """The model on the types with a positive count, followed by its size offset."""
        present = np.flatnonzero(counts > 0)
        size = counts.sum()
        problem = cls(
            names=model.names,
            statistics=StatisticsByType(model.statistics, len(counts)).take(present),
            counts=counts[present],
            targets=targets,
            fixed=model.fixed / model.divisors(size),
            edges_position=len(model.names),
            is_limit=is_limit,
        )
        return problem.with_offsets(SIZE_OFFSET, model.size_terms(counts, is_limit))

    def with_offsets(self, name: str, terms: Sequence[tuple[Statistic, float]]) -> Self:
        """The problem with more statistics, each given with its known coefficient."""
        items = [*self.statistics, *(statistic for statistic, _ in terms)]
        return replace(
            self,
            names=self.names + (name,) * len(terms),
            statistics=StatisticsByType(items, self.statistics.type_count),
            targets=np.append(self.targets, np.zeros(len(terms))),
            fixed=np.append(self.fixed, [coefficient for _, coefficient in terms]),
        )

    def fixing(self, which: Ints | Flags, values: Floats | float) -> Self:
        """The problem in which these coefficients are known to have these values."""
        fixed = self.fixed.copy()
        fixed[which] = values
        return replace(self, fixed=fixed)

    def without_triadic_terms(self) -> Self:
        return self.fixing(self.statistics.triadic, 0.0)

    @property
    def free(self) -> Flags:
        """(p,) the coefficients that are to be estimated."""
        return np.isnan(self.fixed)

    def names_of(self, which: Flags) -> list[str]:
        return [self.names[k] for k in np.flatnonzero(which)]

    def lowest_change(self, theta: Floats) -> Floats:
        """(f,) how far each free coefficient may fall from θ. A variance stops at 0."""
        return np.where(self.statistics.is_dispersion, -theta, -np.inf)[self.free]

    # The actors.

    @property
    def size(self) -> float:
        """n, the number of actors."""
        return float(self.counts.sum())

    @property
    def has_whole_counts(self) -> bool:
        return bool(np.abs(self.counts - np.rint(self.counts)).max() < WHOLE_COUNT_TOLERANCE)

    @property
    def max_degree(self) -> int:
        return limits.DEGREE if self.is_limit else min(limits.DEGREE, round(self.size) - 1)

    def dyads(self) -> Floats:
        """(K, K) the most ties that each pair of types can have."""
        dyads = np.outer(self.counts, self.counts)
        partners = self.counts - (1 if self.has_whole_counts else 0)
        np.fill_diagonal(dyads, self.counts * partners / 2)
        return np.full_like(dyads, np.inf) if self.is_limit else dyads

    # How the ties depend on each other.

    def _has_effect(self, positions: Ints) -> bool:
        """Whether any of these coefficients is free, or known and not 0."""
        return bool((self.fixed[positions] != 0).any())

    @property
    def is_triadic(self) -> bool:
        return self._has_effect(self.statistics.triadic)

    @property
    def is_dyad_independent(self) -> bool:
        return not self.is_triadic and not self._has_effect(self.statistics.degree_terms)

    @property
    def has_hidden_activities(self) -> bool:
        return self._has_effect(self.statistics.dispersion)

    @property
    def is_independent_given_activities(self) -> bool:
        return self.fixing(self.statistics.dispersion, 0.0).is_dyad_independent

    # What the infinite coefficients leave possible.

    @property
    def _infinite_coefficients(self) -> Floats:
        return np.where(np.isinf(self.fixed), self.fixed, 0.0)

    def pair_states(self) -> Ints:
        """(K, K) NEVER_TIED, ALWAYS_TIED or 0 for each pair of types."""
        statistics = self.statistics
        infinite = self._infinite_coefficients
        states = np.zeros((statistics.type_count, statistics.type_count), dtype=np.int8)
        if infinite[statistics.pairwise].any():
            logs = statistics.pair_tables.log_weights(infinite[statistics.pairwise])
            states = np.sign(logs).astype(np.int8)
        isolated = statistics.log_activity(infinite) < 0
        states[isolated] = NEVER_TIED
        states[:, isolated] = NEVER_TIED
        return states

    def allowed_degrees(self, degrees: Ints) -> Flags:
        """(K, len(degrees)) whether an actor of each type may have each degree."""
        return self.statistics.log_degree_weights(self._infinite_coefficients, degrees) == 0

    def allows_degree(self, degree: int) -> bool:
        """Whether any actor may have this degree."""
        return bool(self.allowed_degrees(np.array([degree])).any())

    # Smaller problems that stand for this one.

    def pooled(self, class_of_type: Ints, representatives: Ints) -> Self:
        """The problem in which all the actors of a class have its representative's type."""
        statistics = self.statistics.take(representatives)
        return replace(self, statistics=statistics, counts=np.bincount(class_of_type, self.counts))

    @property
    def merged(self) -> Self:
        """The problem on few types: itself, or with similar types merged into blocks."""
        merged = self.statistics.merged(self.counts)
        if merged.statistics is self.statistics:
            return self
        counts = np.bincount(merged.block_of_type, self.counts)
        return replace(self, statistics=merged.statistics, counts=counts)

    @property
    def block_of_type(self) -> Ints:
        """(K,) each type's place among the types of `merged`."""
        return self.statistics.merged(self.counts).block_of_type

    @property
    def has_many_groups(self) -> bool:
        """Whether pairs within groups must be handled apart from the others.

        They must where the groups are too many to be types, or too small for the limit to hold.
        """
        statistics = self.statistics
        if statistics.grouping is None:
            return statistics.memberships is not None and not statistics.has_few_types
        count = statistics.grouping.group_count
        too_small = (
            not self.is_limit
            and count > MAX_SMALL_GROUPS_AS_TYPES
            and self.size < MIN_GROUP_SIZE_FOR_THE_LIMIT * count
        )
        return too_small or not statistics.has_few_types

    @property
    def has_small_groups(self) -> bool:
        """Whether any venues or groups hold so few that a sample of the actors is unlike them."""
        statistics = self.statistics
        if any(isinstance(factor, Overlap) for item in statistics for factor in factors_of(item)):
            return True
        grouping = statistics.grouping
        return grouping is not None and self.size < MIN_GROUP_SIZE_TO_SAMPLE * grouping.group_count

    @property
    def across_groups(self) -> Self:
        """Where there are many groups, the problem in which no two actors share one."""
        if not self.has_many_groups:
            return self
        return replace(self, statistics=self.statistics.across_groups)

    def _dyads_within_groups(self, class_of_type: Ints, class_count: int) -> Floats:
        """(C, C) the pairs of actors who share a group, by their classes."""
        assert self.statistics.grouping is not None
        group_of_type = self.statistics.grouping.group_of_type
        # A cell holds the actors of one class in one group.
        cell_of_type, first_types = distinct_rows([group_of_type, class_of_type], len(self.counts))
        cell_sizes = np.bincount(cell_of_type, self.counts)
        cell_class = class_of_type[first_types]
        a, b = pairs_within(group_of_type[first_types])
        ordered_pairs = cell_sizes[a] * (cell_sizes[b] - (a == b) * self.has_whole_counts)
        places = cell_class[a] * class_count + cell_class[b]
        by_classes = np.bincount(places, ordered_pairs, class_count**2)
        return by_classes.reshape(class_count, class_count) / (1 + np.eye(class_count))

    def pair_sets(self, class_of_type: Ints, representatives: Ints) -> list[PairSet]:
        """The pairs across the groups and those within them, each pooled into these classes."""
        across, within = (
            replace(self, statistics=statistics).pooled(class_of_type, representatives)
            for statistics in (self.statistics.across_groups, self.statistics.within_groups)
        )
        all_dyads = across.dyads()
        if self.is_limit:
            return [PairSet(across, all_dyads), PairSet(within, all_dyads)]
        class_count = len(all_dyads)
        dyads_within = self._dyads_within_groups(class_of_type, class_count)
        if not self.has_whole_counts:
            all_dyads = np.outer(across.counts, across.counts) / (1 + np.eye(class_count))
        return [PairSet(across, (all_dyads - dyads_within).clip(0)), PairSet(within, dyads_within)]

    @property
    def merged_pair_sets(self) -> list[PairSet]:
        """One or two problems of few types that together have all the pairs of actors."""
        if not self.has_many_groups or self.statistics.grouping is None:
            return [PairSet(self.merged, self.merged.dyads())]
        merged = self.statistics.across_groups.merged(self.counts)
        return self.pair_sets(merged.block_of_type, merged.representatives)
