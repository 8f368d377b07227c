"""A fit is carried here to any composition, to give the ties that it expects between levels.

That is done in the large-network limit wherever the model has one, with the targets fitted again
there. The result then depends on the composition alone, and not on the size at which the survey
happened to be fitted. Any other model is summed exactly at the fit's size or, failing that, drawn.
"""

import math
import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.errors import EgoergmWarning, InputError
from egoergm.expansion import (
    Cells,
    Mixing,
    exact_with_derivatives,
    expand,
    mixing_in_the_limit,
    with_pairs_of_levels,
)
from egoergm.fitted.fit import Fit
from egoergm.inference.gof import draw_statistics
from egoergm.inference.resizing import fitted_again
from egoergm.io.tables.table import Table
from egoergm.problem import Problem, Settings

# Without a limit, each pair of levels is a statistic to sum or draw, and these make about 600.
MAX_LEVELS_WITHOUT_A_LIMIT = 34


class Members(NamedTuple):
    """Actors with the model's columns: (rows,) how many each row stands for, and its level."""

    rows: Table
    counts: Floats
    levels: Ints
    level_count: int


@dataclass(frozen=True)
class Projection:
    """A fit's mixing among some actors, who are in C cells by type and level.

    fit: the one that gave it, which may be another than the user's. cell_of_row: (rows,).
    statistics_by_actor: (C, p) for a mixing that was drawn, the model's statistics' derivatives by
        the cells' counts, on the same approximation as the mixing's.
    """

    fit: Fit
    mixing: Mixing
    cells: Cells
    cell_of_row: Ints
    statistics_by_actor: Floats | None = None


class _SetUp(NamedTuple):
    """A fitted distribution on some members, their cells, and (rows,) each one's cell."""

    problem: Problem
    cells: Cells
    cell_of_row: Ints


def _set_up(fit: Fit, members: Members, size: float) -> _SetUp:
    counts = members.counts * size / members.counts.sum()
    distribution = fit.require_estimate()
    problem, type_of_row = distribution.on_actors(members.rows, counts, is_limit=fit.limit)
    return _SetUp(problem, *Cells.of(type_of_row, members.levels, counts, members.level_count))


def own_problem(fit: Fit) -> Problem:
    """The fitted distribution on the fit's own composition, at its finite size."""
    distribution = fit.require_estimate()
    composition = distribution.composition
    return distribution.on_actors(composition.profiles, composition.shares * fit.size).problem


def _at_size(fit: Fit, size: float) -> Fit:
    """The fit of the same data at this size, with the derivatives that a saved fit lacks."""
    if fit.limit == (size == math.inf) and fit.estimate is not None:
        return fit
    with warnings.catch_warnings(action="ignore", category=EgoergmWarning):  # They were told.
        return fitted_again(fit, size)


def _in_the_limit(fit: Fit, members: Members) -> Projection | None:
    if own_problem(fit).has_many_groups:  # The limit would make each small group infinite.
        return None
    try:
        fit = _at_size(fit, math.inf)
    except InputError:  # It has triadic terms, or no offset.
        return None
    if fit.distribution is None:
        return None
    problem, cells, cell_of_row = _set_up(fit, members, fit.size)
    if replace(problem, is_limit=False).has_many_groups:
        return None
    mixing = mixing_in_the_limit(problem, cells, max(fit.distribution.mean_degree, 1e-3))
    return None if mixing is None else Projection(fit, mixing, cells, cell_of_row)


def _slopes_if_independent(fit: Fit, problem: Problem, means: Floats) -> Floats:
    """(K, p) what an actor adds to each statistic, where independent ties have these means.

    Draws do not show that derivative, so this stands in for it.
    """
    statistics = problem.statistics
    is_estimated = np.zeros(len(means), dtype=bool)
    is_offset = fit.require_estimate().roles.is_offset
    is_estimated[: len(is_offset)] = ~is_offset
    independent = (
        replace(problem, targets=means)
        .fixing(is_estimated & np.isfinite(problem.fixed), np.nan)
        .fixing(np.concatenate([statistics.degree_terms, statistics.triadic]), 0.0)
    )
    if not independent.free.any():
        independent = independent.fixing(np.array([problem.edges_position]), np.nan)
    solution = expand(independent, Settings()).solution
    if solution is None or solution.by_actor is None:
        return np.full((len(problem.counts), len(means)), np.nan)
    return solution.by_actor


def _by_draws(fit: Fit, set_up: _SetUp, seed: int) -> Projection:
    problem, cells, cell_of_row = set_up
    count = len(problem.names)
    with_pairs = with_pairs_of_levels(problem, cells)
    mean_degree = max(fit.require_estimate().mean_degree, 1e-3)
    draws, whole_counts = draw_statistics(with_pairs, mean_degree, seed)
    means = draws.mean(axis=0)
    # A statistic's covariance with another is its derivative by that one's coefficient.
    deviations = draws - means
    by_theta = deviations[:, count:].T @ deviations[:, :count] / (len(draws) - 1)
    by_theta[:, problem.statistics.dispersion] = 0
    by_actor = np.zeros((len(cells.counts), len(means)))
    if fit.survey is not None:
        by_actor = _slopes_if_independent(fit, with_pairs, means)
    mixing = Mixing.of_pairs(cells.level_count, means[count:], by_theta, by_actor[:, count:])

    # Undo the rounding to whole actors. A level that it left empty has no ties to show.
    wanted = np.bincount(cells.levels, cells.counts, cells.level_count)
    drawn = np.bincount(cells.levels, whole_counts, cells.level_count)
    growth = np.where(drawn > 0, wanted / drawn.clip(1), np.where(wanted > 0, np.nan, 0.0))
    mixing = replace(mixing, ends=mixing.ends * np.outer(growth, growth))
    return Projection(fit, mixing, cells, cell_of_row, by_actor[:, :count])


def _at_a_finite_size(fit: Fit, members: Members, size: float, seed: int) -> Projection:
    if members.level_count > MAX_LEVELS_WITHOUT_A_LIMIT:
        raise InputError(
            f"This model has no large-network limit, so its matrix can have at most "
            f"{MAX_LEVELS_WITHOUT_A_LIMIT} levels, and not {members.level_count}. Join some."
        )
    fit = _at_size(fit, fit.size) if fit.limit else fit
    set_up = _set_up(fit, members, size)
    exact = exact_with_derivatives(with_pairs_of_levels(set_up.problem, set_up.cells))
    if exact is None:
        return _by_draws(fit, set_up, seed)
    count = len(set_up.problem.names)
    mixing = Mixing.of_pairs(
        members.level_count,
        exact.expected[count:],
        exact.jacobian[count:, :count],
        exact.by_actor[:, count:],
    )
    return Projection(fit, mixing, set_up.cells, set_up.cell_of_row)


def project(fit: Fit, members: Members, are_own: bool, seed: int) -> Projection:
    """The fit's mixing among the members, who may be the actors that it was fitted to."""
    # Given actors are a whole network, however small, and not a sample from a large one.
    is_whole_network = are_own and fit.variance == "model" and not fit.limit
    is_exact = is_whole_network and own_problem(fit).is_dyad_independent
    if is_exact and members.level_count <= MAX_LEVELS_WITHOUT_A_LIMIT:
        return _at_a_finite_size(fit, members, fit.size, seed)
    if projection := _in_the_limit(fit, members):
        return projection
    # Groups such as households must stay whole. Any other actors give only their composition.
    has_groups = _set_up(fit, members, fit.size).problem.statistics.memberships is not None
    has_offset = fit.require_estimate().specification.offset != "none"
    size = members.counts.sum() if has_groups and has_offset and not are_own else fit.size
    return _at_a_finite_size(fit, members, size, seed)
