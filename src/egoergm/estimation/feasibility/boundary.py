"""Decide from the targets whether they are infeasible or on the boundary.

On the boundary, the networks that can match the targets lack certain ties or degrees. They form a
face of the set of all networks, and the model is fitted on that face.
"""

from dataclasses import dataclass, replace

import numpy as np

from egoergm.arrays import Flags, Floats, Ints, distinct_rows
from egoergm.errors import listing
from egoergm.estimation.feasibility.collinearity import Dependence, dependences
from egoergm.estimation.feasibility.linear_program import Facet, blocking_facet
from egoergm.estimation.problem import Layout, Problem, Restriction
from egoergm.model.statistics import Dispersion, Shared, classify

# Each facet takes a dimension from the face, and few models have more.
MOST_FACETS = 50


class InfeasibleError(ArithmeticError):
    """No distribution over networks has the targets."""

    def __init__(self, problem: Problem, involved: Flags) -> None:
        stated = [
            f"{problem.names[k]} = {problem.targets[k]:.6g}" for k in np.flatnonzero(involved)
        ]
        bans = list(dict.fromkeys(problem.named(np.isneginf(problem.fixed))))
        super().__init__(
            f"No network of these {problem.size:,.0f} actors can have, even on average, "
            f"{listing(stated)}" + (f", given no {listing(bans)}." if bans else ".")
        )


@dataclass(frozen=True)
class Face:
    """A problem narrowed to the networks that can match its targets.

    problem: its free statistics are independent on the face; those that are not are fixed at 0.
    signs: (p,) ±1 where a coefficient diverges, for the p statistics of the original problem.
    collinear: (p,) the statistics that were collinear before the face was found.
    lost: the relations that hold on the face alone.
    """

    problem: Problem
    signs: Floats
    collinear: Flags
    lost: tuple[Dependence, ...] = ()
    restrictions: tuple[Restriction, ...] = ()

    def undetermined(self) -> Flags:
        """Finite coefficients of which the targets fix only a combination."""
        involved = np.zeros(len(self.signs), dtype=bool)
        for dependence in self.lost:
            involved |= dependence.involved[: len(involved)]
        return involved & (self.signs == 0)


def without_dependences(problem: Problem, signs: Floats) -> tuple[Problem, list[Dependence]]:
    """Fix each redundant statistic's coefficient at 0, by preference a variance, and then those
    that diverge."""
    free = np.flatnonzero(problem.free)
    order = free[np.lexsort((signs[free] != 0, problem.layout.is_hidden[free]))]
    found = dependences(problem.merged_layers, order)
    for dependence in found:
        if not dependence.holds(problem):
            raise InfeasibleError(problem, dependence.involved)
    return problem.fixing(np.array([item.redundant for item in found], dtype=int), 0.0), found


def evident_signs(problem: Problem) -> Floats:
    """(p,) −1 for a count that is never negative and has the target 0, so must always be 0."""
    layout = problem.layout
    counting = problem.free & np.array([item.bounds()[0] >= 0 for item in layout.statistics])
    counting[layout.hidden] = False
    size = np.where(counting, problem.targets, 1.0) / (layout.units * problem.size)
    if (size < -1e-14).any():
        raise InfeasibleError(problem, size < -1e-14)
    return np.where(size <= 1e-14, -1.0, 0.0)


def evident_face(problem: Problem) -> Face:
    """The face that shows without a search: collinear statistics, and targets of 0."""
    problem, found = without_dependences(problem, np.zeros(len(problem.names)))
    signs = evident_signs(problem)
    collinear = np.any([0 * signs, *(item.involved for item in found)], axis=0)
    if not signs.any():
        return Face(problem, signs, collinear)
    narrowed, lost = without_dependences(problem.fixing(signs < 0, -np.inf), signs)
    return Face(narrowed, signs, collinear, tuple(lost))


def _coarsest(problem: Problem, seen: Layout, most: int) -> tuple[Ints, Ints, Ints]:
    """As many statistics as tell at most `most` classes apart; their classes and first types."""
    relevant = [
        (problem.free[k], len(classify([item], seen.types)[1]), k)
        for k, item in enumerate(seen.statistics)
        if not np.isfinite(problem.fixed[k]) and not isinstance(item, Shared | Dispersion)
    ]
    basis = []
    classes, first = distinct_rows([], seen.types)
    for _, _, k in sorted(relevant):
        finer = distinct_rows([classes, *seen.statistics[k].columns()], seen.types)
        if len(finer[1]) <= most:
            basis.append(k)
            classes, first = finer
    return np.array(basis, dtype=int), classes, first


def _find_facet(problem: Problem, most: int) -> tuple[Facet, Restriction] | None:
    layout, groups = problem.layout, problem.layout.groups
    if groups and groups[1].max() < most and not problem.grouped:
        groups = None
    basis, classes, first = _coarsest(problem, layout.layers[0] if groups else layout, most)
    coarse = problem.fixing(np.setdiff1d(np.arange(len(problem.names)), basis), 0.0)
    pooled = coarse.pooled(classes, first)
    layers = coarse.layers(classes, first) if groups else [(pooled, pooled.dyads())]
    if (facet := blocking_facet(layers, basis[problem.free[basis]])) is None:
        return None
    within = (facet.pairs[1], groups[0]) if groups else (None, 0)
    return facet, Restriction(basis, classes, facet.pairs[0], facet.degrees, *within)


def narrow(face: Face, most: int) -> Face:
    """Follow the facets that show among at most `most` classes. Returns `face` if there is none."""
    for _ in range(MOST_FACETS):
        if (found := _find_facet(face.problem, most)) is None:
            break
        facet, restriction = found
        if facet.broken:
            raise InfeasibleError(face.problem, facet.direction != 0)
        if not (terms := restriction.terms(face.problem.layout.statistics)):
            break
        direction = np.sign(facet.direction[: len(face.signs)])
        signs = np.where(face.signs != 0, face.signs, direction)
        name = "tie or degree that the other targets rule out"
        problem, lost = without_dependences(face.problem.adding(name, terms), signs)
        face = replace(
            face,
            problem=problem,
            signs=signs,
            lost=(*face.lost, *lost),
            restrictions=(*face.restrictions, restriction),
        )
    return face
