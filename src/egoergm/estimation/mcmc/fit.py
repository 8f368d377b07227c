"""A fit by MCMC starts from the best estimate that needs no draws, and ends by seeking modes."""

from dataclasses import dataclass, replace

import numpy as np

from egoergm.arrays import Floats
from egoergm.estimation.mcmc.averaging import match_on_average
from egoergm.estimation.mcmc.precision import Precision
from egoergm.estimation.mcmc.search import CHAIN_COUNT, maximise_likelihood
from egoergm.expansion import (
    MAX_FIRST_ORDER_GAP,
    ExpansionFit,
    FixedPoint,
    Modes,
    complete_network_dominates,
    first_guess,
    from_poisson,
    modes_near,
    solve_limit,
    solve_logistic,
    solve_logistic_on_many_types,
)
from egoergm.problem import CompetingMode, Problem, Settings, Solution
from egoergm.sampling import MarkovChains, NetworkApproximation, check_actor_count, round_counts

# `auto` stands in for an exact answer, so where draws are cheap its MCMC runs further: in networks
# of up to this many actors, and to this share of the error that was asked for.
MAX_ACTORS_FOR_EXTRA_PRECISION = 2_500
ERROR_SHARE_IN_SMALL_NETWORKS = 0.45


@dataclass(frozen=True)
class _Start:
    """(p,) coefficients, the networks that they give, and (K, p) ∂μ/∂n_t if that is known."""

    theta: Floats
    approximation: NetworkApproximation
    by_actor: Floats | None = None


def _start_with_many_groups(problem: Problem) -> _Start:
    dyadic = problem.fixing(problem.statistics.degree_terms, 0.0)
    rough = solve_logistic_on_many_types(dyadic, None) or first_guess(dyadic)
    theta = np.where(problem.free, rough.theta, problem.fixed)
    return _Start(theta, NetworkApproximation.at(problem, theta, rough.mean_degree))


def _start_from_limit(problem: Problem, limit: FixedPoint, expansion: ExpansionFit) -> _Start:
    theta = limit.state.theta
    if expansion.solution and expansion.correction < 1:
        theta = expansion.solution.theta
    bounds = (expansion.modes or Modes(limit.state)).harmless_bounds
    approximation = NetworkApproximation.from_limit(limit.state, problem.block_of_type)
    approximation = replace(approximation, mean_degree_bounds=bounds)
    return _Start(theta, approximation, limit.by_actor[problem.block_of_type])


def _start_without_degree_terms(problem: Problem, expansion: ExpansionFit) -> _Start:
    degree_terms = problem.statistics.degree_terms
    simpler = problem.merged.fixing(degree_terms[problem.free[degree_terms]], 0.0)
    if limit := solve_limit(simpler, from_poisson):
        return _start_from_limit(problem, limit, expansion)
    logistic = solve_logistic(simpler) if simpler.is_dyad_independent else None
    guess = first_guess(simpler)
    theta = (logistic or guess).theta
    return _Start(theta, NetworkApproximation.at(problem, theta, guess.mean_degree))


def _start(problem: Problem, expansion: ExpansionFit) -> _Start:
    """The best start that there is, for a problem without triadic terms."""
    if expansion.solution is not None and expansion.limit is None:
        exact = expansion.solution
        approximation = NetworkApproximation.at(problem, exact.theta, exact.mean_degree)
        return _Start(exact.theta, approximation, exact.by_actor)
    if problem.has_many_groups:
        return _start_with_many_groups(problem)
    if expansion.limit is None:
        return _start_without_degree_terms(problem, expansion)
    return _start_from_limit(problem, expansion.limit, expansion)


def _cancel_triadic_offset(problem: Problem, theta: Floats) -> Floats:
    """Start the triadic coefficients where a tie's first shared partner changes nothing."""
    triadic = problem.statistics.triadic
    tables = problem.statistics.triadic_tables
    free = problem.free[triadic]
    theta = theta.copy()
    theta[triadic] = np.where(free, 0.0, problem.fixed[triadic])
    first_partner = tables[:, 1] - tables[:, 0]
    offset = np.where(np.isfinite(theta[triadic]), theta[triadic], 0.0) @ first_partner
    direction = first_partner[free]
    if direction.any():
        theta[triadic[free]] = -offset * direction / (direction @ direction)
    return theta


def _competing_mode(
    problem: Problem, expansion: ExpansionFit, solution: Solution
) -> CompetingMode | None:
    if expansion.is_trusted and not problem.is_triadic:
        return expansion.competing_mode
    if problem.has_many_groups:
        return None
    mean_degree = max(solution.mean_degree, 1e-3)
    ties = mean_degree * problem.size / 2
    expected = np.where(problem.free, problem.targets, 0.0)
    expected[problem.edges_position] = ties
    if complete_network_dominates(problem.merged, solution.theta, expected, ties):
        return CompetingMode(mean_degree=problem.size - 1, share=1.0)
    if problem.is_triadic:
        return None
    modes = modes_near(problem.merged, solution.theta, mean_degree)
    return modes.competing_mode if modes else None


def _precision(problem: Problem, settings: Settings, by_actor: Floats | None) -> Precision:
    if settings.target_covariance is None:
        return Precision(settings.mc_error, None)
    free = np.flatnonzero(problem.free)
    covariance = settings.target_covariance(by_actor, settings.basis)
    return Precision(settings.mc_error, covariance[np.ix_(free, free)])


def fit_by_mcmc(problem: Problem, expansion: ExpansionFit, settings: Settings) -> Solution:
    """Fit the problem, given the expansion without its triadic terms. May raise ChainError."""
    check_actor_count(problem.size)
    is_small = problem.size <= MAX_ACTORS_FOR_EXTRA_PRECISION
    if settings.method == "auto" and is_small and not problem.is_triadic:
        settings = replace(settings, error_share_if_cheap=ERROR_SHARE_IN_SMALL_NETWORKS)
    start = _start(problem.without_triadic_terms(), expansion)
    theta = _cancel_triadic_offset(problem, start.theta)

    # The sampler needs whole actors, so the targets follow the composition that it gets.
    counts = round_counts(problem.counts)
    if start.by_actor is not None:
        of_rounding = (counts - problem.counts) @ start.by_actor
        problem = replace(problem, targets=problem.targets + of_rounding)

    # Standard errors may use ∂μ/∂n_t only if it is that of the whole model.
    has_expansion = expansion.limit is not None or expansion.solution is not None
    by_actor = start.by_actor if has_expansion and not problem.is_triadic else None
    precision = _precision(problem, settings, by_actor)

    chains = MarkovChains(
        problem,
        counts,
        start.approximation,
        theta=theta,
        seeds=settings.seeds(CHAIN_COUNT),
        threads=settings.threads,
    ).started()
    search = match_on_average if problem.has_hidden_activities else maximise_likelihood
    solution = search(problem, chains, start=theta, precision=precision, settings=settings)
    is_rough = expansion.solution is None or expansion.first_order_gap > MAX_FIRST_ORDER_GAP
    return replace(
        solution,
        by_actor=by_actor,
        by_actor_is_rough=is_rough,
        competing_mode=_competing_mode(problem, expansion, solution),
    )
