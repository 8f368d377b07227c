"""From a model and its targets to an estimate with a status."""

from dataclasses import replace

import numpy as np

from egoergm import limits
from egoergm.arrays import keep_freed_memory
from egoergm.errors import InputError
from egoergm.estimation import advice
from egoergm.estimation.expansion import Expansion, first_guess, on_all_types, on_rounded_types
from egoergm.estimation.feasibility import InfeasibleError
from egoergm.estimation.location import locate
from egoergm.estimation.problem import Basis, ChainError, Estimate, Problem, Settings, Solution
from egoergm.estimation.statuses import with_status

UNTRUSTED = "The expansion is not to be trusted"


def _may_sample(problem: Problem, settings: Settings) -> bool:
    small = not problem.limit and problem.size <= limits.SAMPLED_SIZE
    return settings.method == "mcmc" or (settings.method == "auto" and small)


def _check_method(problem: Problem, settings: Settings) -> None:
    if problem.triadic and (problem.limit or settings.method == "expansion"):
        raise InputError("Triadic terms need the sampler: use a finite size, and auto or mcmc.")
    if problem.limit and settings.method == "mcmc":
        raise InputError("The sampler needs a finite size. For the limit, use auto or expansion.")


def _by_mcmc(problem: Problem, expansion: Expansion, settings: Settings) -> Solution | str:
    """A solution, or why there is none."""
    from egoergm.estimation.mcmc import sample_fit

    try:
        return sample_fit(problem, expansion, settings)
    except ChainError as error:
        return advice.without_mcmc(problem, expansion, settings, error)


def _by_expansion(problem: Problem, expansion: Expansion) -> Solution | str:
    if expansion.merged and problem.layout.types > limits.EXPANDED_TYPES:
        raise InputError(
            f"The model tells {problem.layout.types:,} types of actor apart, which are too unlike "
            f"to be rounded, and with degree terms the expansion takes at most "
            f"{limits.EXPANDED_TYPES:,} such types. Round a continuous attribute under "
            "model.derive, or use MCMC."
        )
    expansion = on_all_types(problem, expansion)
    if expansion.solution is None:
        return advice.without_expansion(problem, expansion)
    solution = replace(expansion.solution, rival=expansion.rival)
    note = (
        f"{UNTRUSTED} at this size, where its 1/n correction is "
        f"{expansion.correction:.2g} standard errors. The method auto would use MCMC."
    )
    return solution if expansion.trusted else replace(solution, notes=(note,))


def solve(problem: Problem, settings: Settings) -> Estimate:
    """Fit the problem. Terms that are collinear among its actors get NaN, or are refused."""
    keep_freed_memory()
    _check_method(problem, settings)
    basis = Basis.of(problem)
    settings = settings.in_basis(basis)
    try:
        face, expansion = locate(basis.problem, settings)
    except InfeasibleError as error:
        reason = advice.infeasible(basis.problem, error)
        return Estimate.failure("infeasible", settings.route, len(problem.names), reason)
    narrowed, may_sample = face.problem, _may_sample(problem, settings)
    if (
        settings.method != "mcmc"
        and not narrowed.triadic
        and (expansion.accurate or not may_sample)
    ):
        expansion = on_rounded_types(narrowed, expansion)
    found: Solution | str
    if not narrowed.free.any():
        solution = expansion.solution
        mean_degree = solution.mean_degree if solution else first_guess(basis.problem)[1]
        found = Solution(settings.route, narrowed.fixed, np.zeros((0, 0)), mean_degree, None)
    elif settings.method == "mcmc" or narrowed.triadic or (may_sample and not expansion.trusted):
        found = _by_mcmc(narrowed, expansion, settings)
    else:
        found = _by_expansion(narrowed, expansion)
    if isinstance(found, str):
        method = "mcmc" if may_sample else settings.route
        return Estimate.failure("not_converged", method, len(problem.names), found)
    return with_status(problem, basis, face, found)
