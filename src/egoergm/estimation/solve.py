"""From a model and its targets to an estimate with a status: the choice among the methods."""

from dataclasses import replace

import numpy as np

from egoergm import limits
from egoergm.arrays import Flags, keep_freed_memory
from egoergm.errors import InputError, listing
from egoergm.estimation.deterministic import Attempt, expand
from egoergm.estimation.estimate import Estimate, Settings, Solution
from egoergm.estimation.face import (
    Face,
    InfeasibleError,
    evident_face,
    evident_signs,
    narrow,
    without_dependences,
)
from egoergm.estimation.merge import manageable
from egoergm.estimation.problem import Problem
from egoergm.estimation.rank import dependences
from egoergm.estimation.verdict import verdict

# The numbers of classes among which facets are sought. Most conflicts show among a few.
SEARCHES = (12, 60, 400)
# The least eigenvalue of the estimates' correlations that rules out collinear terms.
REGULAR = 1e-7
# A statistic that never varies still has a finite error, from rounding. It is far above this one,
# in log odds, times the root of the size.
CONSTANT = 1e3
# `auto` stands in for an exact answer, so on small networks its MCMC runs further.
SMALL_NETWORK, FURTHER = 2_500, 0.45

OVERDISPERSED = (
    "The model is degenerate here: the degrees are so spread out that it can match them only by "
    "mixing sparse and dense networks. Use fewer degree terms, or explain the spread by attributes."
)
DEGENERATE = (
    "The model may be degenerate: try gwesp or gwdegree with a small decay in place of triangle or "
    "kstar, fewer terms, or the constraint bd(maxout=...)."
)
SLOW = "Try a larger fit.mc_error, another size, or fewer terms for rare levels and degrees."


class GaveUpError(RuntimeError):
    """No estimate was found, though the targets seem possible."""


def check_identified(problem: Problem) -> None:
    """Raise InputError where the formula's terms are collinear among these actors."""
    constraints = " under the constraints" if np.isinf(problem.fixed).any() else ""
    for dependence in dependences(manageable(replace(problem, limit=False))[0], plentiful=True):
        names = problem.named(dependence.involved)
        if len(names) == 1:
            raise InputError(
                f"The term {names[0]} is the same in every network of these actors{constraints}, "
                "so its coefficient cannot be estimated. Leave it out of the formula."
            )
        raise InputError(
            f"The terms {listing(names, 20)} are collinear{constraints}: each follows from the "
            "others. Leave one of them out of the formula."
        )


def _may_sample(problem: Problem, settings: Settings) -> bool:
    small = not problem.limit and problem.size <= limits.SAMPLED_SIZE
    return settings.method == "mcmc" or (settings.method == "auto" and small)


def _attempt(problem: Problem, settings: Settings, thorough: bool) -> Attempt:
    """The expansion's attempt on the problem without its triadic terms."""
    plain, start = problem.fixing(problem.layout.shared, 0.0), settings.start
    if start is not None:
        start = np.pad(np.nan_to_num(start, neginf=0.0), (0, len(plain.names) - len(start)))
    # A survey's standard errors need to know how far the expansion holds, even after MCMC.
    rough = settings.method == "mcmc" and settings.target_covariance is None
    return expand(plain, start, thorough, final=not _may_sample(problem, settings), rough=rough)


def _is_regular(problem: Problem, attempt: Attempt) -> bool:
    """Whether the attempt proves that the targets are inside and the terms not collinear."""
    if attempt.solution is None or not attempt.trusted:
        return False
    inverse = attempt.solution.inverse_information
    errors = np.sqrt(np.abs(np.diag(inverse)))
    if not (errors * problem.layout.units[problem.free] < CONSTANT / problem.size**0.5).all():
        return False
    return bool(np.linalg.eigvalsh(inverse / np.outer(errors, errors)).min(initial=1) > REGULAR)


def _settle_face(problem: Problem, settings: Settings) -> tuple[Face, Attempt, Flags]:
    """The problem's face, the expansion's attempt there, and the collinear statistics.

    Most problems are regular, so the tests of rank and the linear programs run only for the rest.
    """
    signs, tried = evident_signs(problem), None
    if not signs.any() and not problem.triadic:
        tried = _attempt(problem, settings, thorough=False)
        if _is_regular(problem, tried):
            return Face(problem, signs), tried, signs != 0
    if settings.refuse_collinear:
        check_identified(problem)
    identified, collinear = without_dependences(problem, np.zeros(len(signs)))
    unknown = np.any([0 * signs, *(item.involved for item in collinear)], axis=0)
    face = evident_face(identified)
    if tried is None or collinear:
        tried = _attempt(face.problem, settings, thorough=False)
    for most in SEARCHES:
        if tried.trusted or (most == SEARCHES[-1] and tried.limit is not None):
            break
        narrower = narrow(face, most)
        if narrower is not face or (most == SEARCHES[-2] and tried.limit is None):
            face = narrower
            tried = _attempt(face.problem, settings, thorough=True)
    return face, tried, unknown


def _by_mcmc(problem: Problem, attempt: Attempt, settings: Settings) -> Solution:
    # Importing numba takes longer than a fit by the expansion.
    from egoergm.estimation.sampler import ChainError, ExplosionError
    from egoergm.estimation.stochastic import sample_fit

    plain = not problem.triadic and problem.size <= SMALL_NETWORK
    if settings.method == "auto" and plain:
        settings = replace(settings, aim=FURTHER)
    try:
        return sample_fit(problem, attempt, settings)
    except ChainError as error:
        unsolved = attempt.limit is None and attempt.solution is None
        suspect = isinstance(error, ExplosionError) or problem.triadic or unsolved
        advice = OVERDISPERSED if attempt.unstable else DEGENERATE if suspect else SLOW
        raise GaveUpError(f"MCMC gave up: {error}. {advice}") from error


def _on_face(problem: Problem, attempt: Attempt, settings: Settings) -> Solution:
    if not problem.free.any():
        theta, known = problem.fixed, attempt.solution
        mean_degree = known.mean_degree if known else 1.0
        return Solution(settings.route, theta, np.zeros((0, 0)), mean_degree, None)
    if settings.method == "mcmc" or problem.triadic:
        return _by_mcmc(problem, attempt, settings)
    if attempt.solution and attempt.trusted:
        return attempt.solution
    if _may_sample(problem, settings):
        return _by_mcmc(problem, attempt, settings)
    if attempt.solution is None:
        advice = "Try the method auto or mcmc, at a size that can be sampled."
        raise GaveUpError(
            "The expansion has no stable solution for these targets. "
            + (OVERDISPERSED if attempt.unstable else advice)
        )
    note = (
        f"The expansion's 1/n correction is {attempt.correction:.2g} standard errors, and is not "
        "to be trusted at this size. The method auto would use MCMC."
    )
    return replace(attempt.solution, notes=(note,))


def solve(problem: Problem, settings: Settings) -> Estimate:
    """Fit the problem. Terms that are collinear among its actors get NaN, or are refused."""
    keep_freed_memory()
    if problem.triadic and (problem.limit or settings.method == "expansion"):
        raise InputError("Triadic terms need the sampler: use a finite size, and auto or mcmc.")
    if problem.limit and settings.method == "mcmc":
        raise InputError("The sampler needs a finite size. For the limit, use auto or expansion.")
    if problem.layout.types > limits.EXPANDED_TYPES and not _may_sample(problem, settings):
        raise InputError(
            f"The model tells {problem.layout.types:,} types of actor apart, and the expansion "
            f"takes at most {limits.EXPANDED_TYPES:,}. Round a continuous attribute under "
            "model.derive, or use MCMC."
        )
    count = len(problem.names)
    try:
        face, attempt, unknown = _settle_face(problem, settings)
    except InfeasibleError as error:
        return Estimate.failure("infeasible", settings.route, count, str(error))
    try:
        solution = _on_face(face.problem, attempt, settings)
    except GaveUpError as error:
        sampled = _may_sample(problem, settings)
        return Estimate.failure(
            "not_converged", "mcmc" if sampled else "expansion", count, str(error)
        )
    return verdict(problem, face, solution, unknown)
