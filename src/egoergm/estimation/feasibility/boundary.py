"""This module decides from the targets whether they are infeasible or on the boundary.

On the boundary, the networks that can match the targets lack certain ties or degrees. They form a
face of the set of all networks, and the model is fitted on that face. It is reached one facet at a
time, each of which rules out more.
"""

from dataclasses import dataclass, replace

import numpy as np

from egoergm.arrays import DistinctRows, Flags, Floats, Ints, distinct_rows
from egoergm.errors import listing
from egoergm.estimation.feasibility.collinearity import Dependence, dependences
from egoergm.estimation.feasibility.linear_program import Facet, blocking_facet
from egoergm.estimation.feasibility.restriction import Restriction
from egoergm.model.statistics import Dispersion, Shared, classify
from egoergm.problem import PairSet, Problem, StatisticsByType

# Each facet takes a dimension from the face, and few models have more.
MAX_FACETS = 50
# A target per actor that is this near to 0 differs from it only by rounding.
ZERO_TARGET_TOLERANCE = 1e-14


class InfeasibleError(ArithmeticError):
    """No distribution over networks has the targets of the `involved` statistics."""

    def __init__(self, problem: Problem, involved: Flags) -> None:
        targets = [
            f"{problem.names[k]} = {problem.targets[k]:.6g}" for k in np.flatnonzero(involved)
        ]
        constraints = list(dict.fromkeys(problem.names_of(np.isneginf(problem.fixed))))
        given = f", given no {listing(constraints)}" if constraints else ""
        super().__init__(
            f"No network of these {problem.size:,.0f} actors can have, even on average, "
            f"{listing(targets)}{given}."
        )


@dataclass(frozen=True, kw_only=True)
class Face:
    """A problem narrowed to the networks that can match its targets.

    problem: its free statistics are independent on the face. Those that are not are fixed at 0.
    signs: (p,) ±1 where a coefficient diverges, for the p statistics of the original problem.
    collinear: (p,) the statistics that were collinear before the face was found.
    dependences: the relations among the statistics that hold on the face alone.
    restrictions: what the face rules out, beyond the statistics whose target is 0.
    """

    problem: Problem
    signs: Floats
    collinear: Flags
    dependences: tuple[Dependence, ...] = ()
    restrictions: tuple[Restriction, ...] = ()

    def undetermined(self) -> Flags:
        """(p,) the finite coefficients of which the targets fix only a combination."""
        involved = np.zeros(len(self.signs), dtype=bool)
        for dependence in self.dependences:
            involved |= dependence.involved[: len(involved)]
        return involved & (self.signs == 0)


def _without_dependences(problem: Problem, signs: Floats) -> tuple[Problem, list[Dependence]]:
    """Fix each redundant statistic's coefficient at 0.

    Of several that depend on each other, the redundant one is by preference a variance, and then
    one that diverges.
    """
    free = np.flatnonzero(problem.free)
    order = free[np.lexsort((signs[free] != 0, problem.statistics.is_dispersion[free]))]
    found = dependences(problem.merged_pair_sets, order)
    for dependence in found:
        if not dependence.holds_for_targets(problem):
            raise InfeasibleError(problem, dependence.involved)
    redundant = np.array([dependence.redundant for dependence in found], dtype=int)
    return problem.fixing(redundant, 0.0), found


def signs_of_zero_targets(problem: Problem) -> Floats:
    """(p,) −1 for a count that is never negative and has the target 0, and otherwise 0."""
    statistics = problem.statistics
    is_count = problem.free & np.array([item.bounds()[0] >= 0 for item in statistics])
    is_count[statistics.dispersion] = False
    per_actor = np.where(is_count, problem.targets, 1.0) / (statistics.units * problem.size)
    is_negative = per_actor < -ZERO_TARGET_TOLERANCE
    if is_negative.any():
        raise InfeasibleError(problem, is_negative)
    return np.where(per_actor <= ZERO_TARGET_TOLERANCE, -1.0, 0.0)


def evident_face(problem: Problem) -> Face:
    """The face that shows without a search, from collinear statistics and targets of 0."""
    collinear = np.zeros(len(problem.names), dtype=bool)
    problem, found = _without_dependences(problem, np.zeros(len(problem.names)))
    for dependence in found:
        collinear |= dependence.involved
    signs = signs_of_zero_targets(problem)
    if not signs.any():
        return Face(problem=problem, signs=signs, collinear=collinear)
    narrowed, on_face = _without_dependences(problem.fixing(signs < 0, -np.inf), signs)
    return Face(problem=narrowed, signs=signs, collinear=collinear, dependences=tuple(on_face))


def _coarsest_statistics(
    problem: Problem, statistics: StatisticsByType, max_classes: int
) -> tuple[Ints, DistinctRows]:
    """As many statistics as tell at most `max_classes` apart, constraints first, and those."""
    type_count = statistics.type_count
    candidates = [
        (problem.free[k], len(classify([item], type_count).first), k)
        for k, item in enumerate(statistics)
        if not np.isfinite(problem.fixed[k]) and not isinstance(item, Shared | Dispersion)
    ]
    chosen = []
    classes = distinct_rows([], type_count)
    for _, _, k in sorted(candidates):
        finer = distinct_rows([classes.labels, *statistics[k].columns()], type_count)
        if len(finer.first) <= max_classes:
            chosen.append(k)
            classes = finer
    return np.array(chosen, dtype=int), classes


def _find_facet(problem: Problem, max_classes: int) -> tuple[Facet, Restriction] | None:
    grouping = problem.statistics.grouping
    if grouping and grouping.group_count <= max_classes and not problem.has_many_groups:
        grouping = None  # The groups can be classes like any others.
    statistics = problem.statistics.across_groups if grouping else problem.statistics
    chosen, classes = _coarsest_statistics(problem, statistics, max_classes)

    others = np.setdiff1d(np.arange(len(problem.names)), chosen)
    coarse = problem.fixing(others, 0.0)
    if grouping:
        pair_sets = coarse.pair_sets(*classes)
    else:
        pooled = coarse.pooled(*classes)
        pair_sets = [PairSet(pooled, pooled.dyads())]
    facet = blocking_facet(pair_sets, chosen[problem.free[chosen]])
    if facet is None:
        return None
    return facet, Restriction(
        statistics=chosen,
        class_of_type=classes.labels,
        pairs=facet.pairs[0],
        forbidden_degrees=facet.forbidden_degrees,
        pairs_within=facet.pairs[1] if grouping else None,
        grouping_statistic=grouping.statistic if grouping else 0,
    )


def narrow(face: Face, max_classes: int) -> Face:
    """Follow the facets that show among at most this many classes. Without one, return `face`."""
    for _ in range(MAX_FACETS):
        found = _find_facet(face.problem, max_classes)
        if found is None:
            break
        facet, restriction = found
        if facet.is_violated:
            raise InfeasibleError(face.problem, facet.normal != 0)
        offsets = restriction.as_offsets(face.problem.statistics)
        if not offsets:
            break
        new_signs = np.sign(facet.normal[: len(face.signs)])
        signs = np.where(face.signs != 0, face.signs, new_signs)
        name = "tie or degree that the other targets rule out"
        problem, on_facet = _without_dependences(face.problem.with_offsets(name, offsets), signs)
        face = replace(
            face,
            problem=problem,
            signs=signs,
            dependences=(*face.dependences, *on_facet),
            restrictions=(*face.restrictions, restriction),
        )
    return face
