"""The `mcmc` method: where it starts, whom it samples, and when it stops."""

from dataclasses import replace

import numpy as np

from egoergm.arrays import Floats
from egoergm.estimation.expansion import (
    MOST_DOUBT,
    Expansion,
    Modes,
    complete_network_wins,
    composition_slopes,
    first_guess,
    from_poisson,
    modes_near,
    solve_limit,
    solve_logistic,
    solve_many,
)
from egoergm.estimation.mcmc.averaging import match_on_average
from egoergm.estimation.mcmc.precision import Precision
from egoergm.estimation.mcmc.search import CHAINS, maximise
from egoergm.estimation.problem import Problem, Rival, Settings, Solution
from egoergm.estimation.sampling import Guide, Sampler, check_size, round_counts

# `auto` stands in for an exact answer, so on small networks its MCMC runs further.
SMALL_NETWORK, FURTHER = 2_500, 0.45


def _start(problem: Problem, expansion: Expansion) -> tuple[Floats, Guide, Floats | None]:
    """Coefficients to start from, a guide for the sampler, and ∂μ/∂n_t by type if there is any."""
    limit, solution, layout = expansion.limit, expansion.solution, problem.layout
    if solution is not None and limit is None:
        guide = Guide.at(problem, solution.theta, solution.mean_degree)
        return solution.theta, guide, solution.by_actor
    if problem.grouped:
        plain = problem.fixing(layout.degrees, 0.0)
        fitted = solve_many(plain, None)
        theta, mean_degree = (fitted.theta, fitted.mean_degree) if fitted else first_guess(plain)
        theta = np.where(problem.free, theta, problem.fixed)
        return theta, Guide.at(problem, theta, mean_degree), None
    if limit is None:
        degrees = layout.degrees[problem.free[layout.degrees]]
        merged = problem.merged.fixing(degrees, 0.0)
        if (limit := solve_limit(merged, from_poisson)) is None:
            fitted = solve_logistic(merged) if merged.dyad_independent else None
            theta, mean_degree = first_guess(merged)
            theta = theta if fitted is None else fitted.theta
            return theta, Guide.at(problem, theta, mean_degree), None
    theta = solution.theta if solution and expansion.correction < 1 else limit.state.theta
    by_actor = composition_slopes(limit.state, limit.slopes.rates)[problem.blocks]
    walls = (expansion.modes or Modes(limit.state)).clear_walls
    return theta, replace(Guide.from_state(limit.state, problem.blocks), walls=walls), by_actor


def _cancel_triadic_offset(problem: Problem, theta: Floats) -> Floats:
    """Start the triadic coefficients where a tie's first shared partner changes nothing."""
    shared, tables = problem.layout.shared, problem.layout.shared_tables
    free, theta = problem.free[shared], theta.copy()
    theta[shared] = np.where(free, 0.0, problem.fixed[shared])
    first = tables[:, 1] - tables[:, 0]
    known = np.where(np.isfinite(theta[shared]), theta[shared], 0.0) @ first
    if first[free].any():
        theta[shared[free]] = -known * first[free] / (first[free] @ first[free])
    return theta


def _rival(
    problem: Problem, expansion: Expansion, theta: Floats, mean_degree: float
) -> Rival | None:
    if expansion.trusted and not problem.triadic:
        return expansion.rival
    if problem.grouped:
        return None
    merged = problem.merged
    ties = mean_degree * problem.size / 2
    expected = np.where(problem.free, problem.targets, 0.0)
    expected[problem.edges] = ties
    if complete_network_wins(merged, theta, expected, ties):
        return Rival(problem.size - 1, 1.0)
    modes = None if problem.triadic else modes_near(merged, theta, mean_degree)
    return modes.rival if modes else None


def sample_fit(problem: Problem, expansion: Expansion, settings: Settings) -> Solution:
    """Fit by MCMC, from the expansion on the problem without its triadic terms."""
    check_size(problem.size)
    if settings.method == "auto" and not problem.triadic and problem.size <= SMALL_NETWORK:
        settings = replace(settings, aim=FURTHER)
    theta, guide, by_actor = _start(problem.fixing(problem.layout.shared, 0.0), expansion)
    theta = _cancel_triadic_offset(problem, theta)
    counts, free = round_counts(problem.counts), problem.free
    if by_actor is not None:
        # The sampler needs whole actors, so the targets follow the composition that it gets.
        problem = replace(problem, targets=problem.targets + (counts - problem.counts) @ by_actor)

    holds = not problem.triadic and (expansion.limit is not None or expansion.solution is not None)
    by_actor = by_actor if holds else None
    covariance = None
    if settings.target_covariance:
        chosen = np.flatnonzero(free)
        covariance = settings.target_covariance(by_actor, settings.basis)[np.ix_(chosen, chosen)]
    sampler = Sampler(problem, counts, guide, theta, settings.seeds(CHAINS), settings.threads)
    sampler.started(guide)
    search = match_on_average if problem.dispersed else maximise
    fit = search(problem, sampler, theta, Precision(settings.mc_error, covariance), settings)
    return replace(
        fit,
        by_actor=by_actor,
        rival=_rival(problem, expansion, fit.theta, max(fit.mean_degree, 1e-3)),
        rough_by_actor=expansion.solution is None or expansion.doubt > MOST_DOUBT,
    )
