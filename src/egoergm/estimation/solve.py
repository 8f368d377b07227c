"""`solve` takes a model and its targets to an estimate with a status, in four steps.

1. It centres any statistics that are nearly collinear.
2. It finds the face that the targets lie on, or that they are infeasible. Unless they are on the
   boundary, that face is all networks. The expansion is fitted on the way.
3. It takes the expansion's solution where that can be trusted, and otherwise goes on by MCMC.
4. It turns the solution back to the original statistics, and gives it a status.
"""

from dataclasses import dataclass, replace

import numpy as np

from egoergm import limits
from egoergm.arrays import keep_freed_memory
from egoergm.errors import InputError
from egoergm.estimation import advice
from egoergm.estimation.estimate import Estimate
from egoergm.estimation.face_search import find_face
from egoergm.estimation.feasibility import InfeasibleError
from egoergm.estimation.statuses import estimate_from
from egoergm.expansion import ExpansionFit, first_guess, on_all_types, on_rounded_types
from egoergm.problem import CentredBasis, ChainError, Problem, Settings, Solution


@dataclass(frozen=True)
class _NoSolution:
    """A method gave up, for a reason that is fit to show to users."""

    reason: str


def solve(problem: Problem, settings: Settings) -> Estimate:
    """Fit the problem. Terms that are collinear among its actors get NaN, or are refused."""
    keep_freed_memory()
    _check_method(problem, settings)
    count = len(problem.names)
    basis = CentredBasis.of(problem)
    settings = settings.in_basis(basis)

    try:
        face, expansion = find_face(basis.problem, settings)
    except InfeasibleError as error:
        reason = advice.why_infeasible(basis.problem, error)
        return Estimate.failure("infeasible", settings.nominal_method, count, reason)

    if _expansion_may_be_final(face.problem, expansion, settings):
        expansion = on_rounded_types(face.problem, expansion)

    outcome: Solution | _NoSolution
    if not face.problem.free.any():
        outcome = _with_nothing_to_estimate(basis.problem, face.problem, expansion, settings)
    elif _needs_mcmc(face.problem, expansion, settings):
        outcome = _by_mcmc(face.problem, expansion, settings)
    else:
        outcome = _by_expansion(face.problem, expansion)

    if isinstance(outcome, _NoSolution):
        method = "mcmc" if _may_sample(problem, settings) else settings.nominal_method
        return Estimate.failure("not_converged", method, count, outcome.reason)
    return estimate_from(outcome, problem, basis, face)


def _check_method(problem: Problem, settings: Settings) -> None:
    if problem.is_triadic and (problem.is_limit or settings.method == "expansion"):
        raise InputError("Triadic terms need the sampler: use a finite size, and auto or mcmc.")
    if problem.is_limit and settings.method == "mcmc":
        raise InputError("The sampler needs a finite size. For the limit, use auto or expansion.")


def _may_sample(problem: Problem, settings: Settings) -> bool:
    is_small_enough = not problem.is_limit and problem.size <= limits.SAMPLED_SIZE
    return settings.method == "mcmc" or (settings.method == "auto" and is_small_enough)


def _must_sample(problem: Problem, settings: Settings) -> bool:
    return settings.method == "mcmc" or problem.is_triadic


def _expansion_may_be_final(problem: Problem, expansion: ExpansionFit, settings: Settings) -> bool:
    if _must_sample(problem, settings):
        return False
    return expansion.is_accurate or not _may_sample(problem, settings)


def _needs_mcmc(problem: Problem, expansion: ExpansionFit, settings: Settings) -> bool:
    if _must_sample(problem, settings):
        return True
    return _may_sample(problem, settings) and not expansion.is_trusted


def _with_nothing_to_estimate(
    problem: Problem, on_face: Problem, expansion: ExpansionFit, settings: Settings
) -> Solution:
    """Every coefficient is known, or is infinite on the face."""
    mean_degree = (expansion.solution or first_guess(problem)).mean_degree
    return Solution(
        method=settings.nominal_method,
        theta=on_face.fixed,
        response=np.zeros((0, 0)),
        mean_degree=mean_degree,
    )


def _by_mcmc(
    problem: Problem, expansion: ExpansionFit, settings: Settings
) -> Solution | _NoSolution:
    from egoergm.estimation.mcmc import fit_by_mcmc  # This loads numba.

    try:
        return fit_by_mcmc(problem, expansion, settings)
    except ChainError as error:
        return _NoSolution(advice.why_mcmc_failed(problem, expansion, settings, error))


def _by_expansion(problem: Problem, expansion: ExpansionFit) -> Solution | _NoSolution:
    type_count = problem.statistics.type_count
    if expansion.is_on_merged_types and type_count > limits.EXPANDED_TYPES:
        raise InputError(
            f"The model tells {type_count:,} types of actor apart, which are too unlike "
            f"to be rounded, and with degree terms the expansion takes at most "
            f"{limits.EXPANDED_TYPES:,} such types. Round a continuous attribute under "
            "model.derive, or use MCMC."
        )
    expansion = on_all_types(problem, expansion)
    if expansion.solution is None:
        return _NoSolution(advice.why_expansion_failed(problem, expansion))
    solution = replace(expansion.solution, competing_mode=expansion.competing_mode)
    if expansion.is_trusted:
        return solution
    note = (
        "The expansion is not to be trusted at this size, where its 1/n correction is "
        f"{expansion.correction:.2g} standard errors. The method auto would use MCMC."
    )
    return replace(solution, trusted=False, notes=(note,))
