"""The `mcmc` method: where it starts, whom it samples, and when it stops."""

from dataclasses import replace

import numpy as np

from egoergm import limits
from egoergm.arrays import Floats
from egoergm.errors import InputError
from egoergm.estimation.deterministic import MOST_DOUBT, Attempt, describe_rival
from egoergm.estimation.estimate import Settings, Solution
from egoergm.estimation.expansion import fixed_point, solve_limit
from egoergm.estimation.guide import Guide, round_counts
from egoergm.estimation.limit import composition_slopes
from egoergm.estimation.logistic import solve_logistic
from egoergm.estimation.mcmle import CHAINS, maximise
from egoergm.estimation.merge import manageable
from egoergm.estimation.modes import complete_network_wins
from egoergm.estimation.newton import first_guess
from egoergm.estimation.problem import Problem
from egoergm.estimation.sampler import Sampler

# A survey far larger than the network has errors far below the model's, which would cost too much.
LEAST_ERROR_RATIO = 0.35


def check_size(size: float) -> None:
    if size > limits.SAMPLED_SIZE:
        raise InputError(
            f"The sampler takes at most {limits.SAMPLED_SIZE:,} actors, not {size:,.0f}. "
            "Choose a smaller size."
        )


def _start(problem: Problem, attempt: Attempt) -> tuple[Floats, Guide, Floats | None]:
    """Coefficients to start from, a guide for the sampler, and ∂μ/∂n_t by type if there is any."""
    limit, solution, layout = attempt.limit, attempt.solution, problem.layout
    if solution is not None and limit is None:
        guide = Guide.at(problem, solution.theta, solution.mean_degree)
        return solution.theta, guide, solution.by_actor
    if limit is None:
        degrees = layout.degrees[problem.free[layout.degrees]]
        merged = manageable(problem)[0].fixing(degrees, 0.0)
        if (limit := solve_limit(merged)) is None:
            fitted = solve_logistic(merged) if merged.dyad_independent else None
            theta, mean_degree = first_guess(merged)
            theta = theta if fitted is None else fitted.theta
            return theta, Guide.at(problem, theta, mean_degree), None
    theta = solution.theta if solution and attempt.correction < 1 else limit.state.theta
    by_actor = composition_slopes(limit.state, limit.slopes.rates)[attempt.blocks]
    unrivalled = solution is not None and attempt.trusted and solution.rival is None
    return theta, Guide.from_state(limit.state, attempt.blocks, unrivalled), by_actor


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


def _rival(problem: Problem, attempt: Attempt, theta: Floats, mean_degree: float) -> str | None:
    if attempt.solution and attempt.trusted and not problem.triadic:
        return attempt.solution.rival
    merged = manageable(problem)[0]
    ties = mean_degree * problem.size / 2
    expected = np.where(problem.free, problem.targets, 0.0)
    expected[problem.edges] = ties
    if complete_network_wins(merged, theta, expected, ties):
        return f"complete networks, of mean degree {problem.size - 1:,.0f},"
    root = None if problem.triadic else fixed_point(merged, theta, mean_degree)
    if root is None or abs(root.state.mean_degree / mean_degree - 1) > 0.5:
        return None
    return describe_rival(root.state)


def sample_fit(problem: Problem, attempt: Attempt, settings: Settings) -> Solution:
    """Fit by MCMC, from the expansion's attempt on the problem without its triadic terms."""
    check_size(problem.size)
    theta, guide, by_actor = _start(problem.fixing(problem.layout.shared, 0.0), attempt)
    theta = _cancel_triadic_offset(problem, theta)
    counts, free = round_counts(problem.counts), problem.free
    if by_actor is not None:
        # The sampler needs whole actors, so the targets follow the composition that it gets.
        problem = replace(problem, targets=problem.targets + (counts - problem.counts) @ by_actor)

    holds = not problem.triadic and (attempt.limit is not None or attempt.solution is not None)
    by_actor = by_actor if holds else None
    covariance = settings.target_covariance(by_actor) if settings.target_covariance else None

    def allowed(inverse: Floats) -> Floats:
        errors = np.sqrt(np.diag(inverse))
        if covariance is not None and np.isfinite(covariance).all():
            chosen = np.flatnonzero(free)
            sandwich = inverse @ covariance[np.ix_(chosen, chosen)] @ inverse
            errors = np.sqrt(np.abs(np.diag(sandwich))).clip(LEAST_ERROR_RATIO * errors, errors)
        return settings.mc_error * errors

    sampler = Sampler(problem, counts, guide, theta, settings.seeds(CHAINS), settings.threads)
    fit = maximise(problem, sampler, theta, allowed, settings)
    return Solution(
        "mcmc",
        fit.theta,
        fit.inverse_information,
        fit.mean_degree,
        by_actor,
        fit.mc_error,
        fit.chains,
        _rival(problem, attempt, fit.theta, max(fit.mean_degree, 1e-3)),
        rough_by_actor=attempt.solution is None or attempt.doubt > MOST_DOUBT,
    )
