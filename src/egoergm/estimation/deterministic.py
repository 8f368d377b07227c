"""The `expansion` method, and how far its answer can be trusted."""

from dataclasses import dataclass, replace

import numpy as np

from egoergm import limits
from egoergm.arrays import Floats, Ints, scaled_inverse
from egoergm.estimation.correction import loop_share
from egoergm.estimation.estimate import Solution
from egoergm.estimation.expansion import Root, solve_corrected, solve_limit
from egoergm.estimation.limit import State, composition_slopes
from egoergm.estimation.logistic import solve_logistic
from egoergm.estimation.merge import manageable
from egoergm.estimation.modes import rival_mode
from egoergm.estimation.problem import Problem
from egoergm.estimation.unmerge import unmerge

# `auto` takes the expansion where both of these hold, in standard errors. docs/methods.md has the
# calibration against MCMC.
MOST_CORRECTION = 0.5
MOST_DOUBT = 0.05
# Those two miss some errors in small networks, and in levels of a few actors.
LEAST_SIZE = 100
MOST_LOOPS = 0.18


@dataclass(frozen=True)
class Attempt:
    """What the expansion made of a problem.

    limit: the limit's root on the merged types, to which `blocks` (K,) maps each type.
    correction: the largest move from the limit, in standard errors; 0 where the fit is exact.
    doubt: the largest gap between that move and its first-order form. The two agree to order 1/n,
        so the gap is of the order that the expansion leaves out.
    unstable: whether the limit's equations have a root, but one that no network would stay at.
    """

    blocks: Ints
    limit: Root | None = None
    solution: Solution | None = None
    correction: float = np.inf
    doubt: float = 0.0
    unstable: bool = False

    @property
    def trusted(self) -> bool:
        return self.correction <= MOST_CORRECTION and self.doubt <= MOST_DOUBT


def describe_rival(state: State) -> str | None:
    degree = rival_mode(state)
    return None if degree is None else f"networks of mean degree about {degree:.3g}"


def _exact(problem: Problem, merged: Problem, start: Floats | None) -> Solution | None:
    fitted = solve_logistic(merged, start)
    if fitted is not None and merged is not problem:
        fitted = solve_logistic(problem, fitted.theta)
    if fitted is None:
        return None
    inverse = scaled_inverse(fitted.information[np.ix_(problem.free, problem.free)])
    return Solution("expansion", fitted.theta, inverse, fitted.mean_degree, fitted.by_actor)


def expand(
    problem: Problem, start: Floats | None, thorough: bool, final: bool, rough: bool
) -> Attempt:
    """Fit by the expansion. A `thorough` attempt tries every start, and a `rough` one stops early.

    With too many types to hold, the answer is exact only where it is `final`. Otherwise it is
    good enough for MCMC to start from, and is not trusted.
    """
    merged, blocks = manageable(problem)
    if problem.dyad_independent and not problem.limit:
        if problem.layout.types > limits.EXPANDED_TYPES:
            near = _exact(merged, merged, start)
            if near is not None and near.by_actor is not None:
                near = replace(near, by_actor=near.by_actor[blocks])
            return Attempt(blocks, None, near)
        solution = _exact(problem, merged, start)
        return Attempt(blocks, None, solution, 0.0 if solution else np.inf)

    limit = solve_limit(merged, start, rough=rough)
    if thorough and (limit is None or not limit.state.is_stable()):
        limit = solve_limit(merged) or solve_limit(merged, direct=True)
    if limit is None or not limit.state.is_stable():
        return Attempt(blocks, unstable=limit is not None)
    if not limit.state.has_light_tail():
        return Attempt(blocks, limit)
    corrected = (limit, np.zeros(1)) if problem.limit else solve_corrected(limit, rough)
    if corrected is None:
        return Attempt(blocks, limit)
    root, first_order = corrected

    theta, free = root.state.theta, problem.free
    # At equal targets the limit's information is nearer the true one than the corrected root's is.
    inverse = limit.inverse_information()
    if (np.diag(inverse) <= 0).any():
        return Attempt(blocks, limit)
    shift = theta[free] - limit.state.theta[free]
    errors = np.sqrt(np.diag(inverse))
    correction, doubt = (np.abs(x / errors).max(initial=0.0) for x in (shift, shift - first_order))
    if not problem.limit and (
        problem.size < LEAST_SIZE - 1e-6 or loop_share(limit.state) > MOST_LOOPS
    ):
        doubt = np.inf
    if merged is not problem:
        if not final:
            correction = np.inf
        elif (exact := unmerge(problem, limit, blocks)) is None:
            return Attempt(blocks, limit)
        else:
            theta = exact
            theta[free] += shift
    by_actor = composition_slopes(limit.state, limit.slopes.rates)[blocks]
    rival = describe_rival(root.state)
    solution = Solution("expansion", theta, inverse, limit.state.mean_degree, by_actor, rival=rival)
    return Attempt(blocks, limit, solution, correction, doubt)
