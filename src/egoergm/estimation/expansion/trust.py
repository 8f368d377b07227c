"""The whole method, and how far its answer can be trusted."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from egoergm.arrays import Floats
from egoergm.estimation.expansion.correction import loop_share
from egoergm.estimation.expansion.dispersed import has_exact_form, solve_dispersed
from egoergm.estimation.expansion.logistic import solve_logistic
from egoergm.estimation.expansion.many_types import solve_rounded, unmerge
from egoergm.estimation.expansion.modes import Modes
from egoergm.estimation.expansion.pair_sums import solve_many
from egoergm.estimation.expansion.roots import (
    PRECISELY,
    ROUGHLY,
    Root,
    solve_corrected,
    solve_limit,
)
from egoergm.estimation.expansion.starts import Start, from_poisson, from_similar, from_uniform
from egoergm.estimation.problem import Problem, Rival, Settings, Solution

# `auto` takes the expansion where both of these hold, in standard errors. docs/methods.md has the
# calibration against MCMC.
MOST_CORRECTION = 0.5
MOST_DOUBT = 0.05
# Those two miss some errors in small networks, and in levels of a few actors.
LEAST_SIZE = 100
MOST_LOOPS = 0.18
# With hidden activities double ties make most of the correction, and their series alternates. The
# first-order form is then the better one, and is off by at most this share of the gap, even where
# the correction is twice MOST_CORRECTION.
ALTERNATING = 0.2


@dataclass(frozen=True)
class Expansion:
    """What the method made of a problem.

    limit: the limit's root on the merged types.
    correction: the largest move from the limit, in standard errors; 0 where the fit is exact.
    doubt: the largest gap between that move and its first-order form. The two agree to order 1/n,
        so the gap is of the order that the expansion leaves out.
    unstable: whether the limit's equations have a root, but one that no network would stay at.
    merged: whether the solution is that of the merged types.
    modes: those at the solution.
    """

    limit: Root | None = None
    solution: Solution | None = None
    correction: float = np.inf
    doubt: float = 0.0
    unstable: bool = False
    merged: bool = False
    modes: Modes | None = None

    @property
    def accurate(self) -> bool:
        dispersed = self.limit is not None and self.limit.state.problem.dispersed
        return self.correction <= MOST_CORRECTION * (1 + dispersed) and self.doubt <= MOST_DOUBT

    @property
    def too_spread(self) -> bool:
        """Whether the degrees vary more than one kind of network allows."""
        return self.unstable or (self.limit is not None and not self.limit.state.has_light_tail())

    @property
    def rival(self) -> Rival | None:
        return self.modes.rival if self.modes else None

    @property
    def trusted(self) -> bool:
        return self.accurate and not self.merged


def _corrected(problem: Problem, limit: Root, within: float) -> Expansion:
    # At equal targets the limit's information is nearer the true one than the corrected root's is.
    solution = limit.solution(limit.state.theta)
    if ((variances := np.diag(solution.covariance)) <= 0).any():
        return Expansion(limit)
    errors = np.sqrt(variances)
    corrected = (limit, np.zeros(1)) if problem.limit else solve_corrected(limit, errors, within)
    if corrected is None:
        return Expansion(limit)
    state, first_order, free = corrected[0].state, corrected[1], problem.free
    shift = state.theta[free] - limit.state.theta[free]
    correction, doubt = (np.abs(x / errors).max(initial=0.0) for x in (shift, shift - first_order))
    theta = state.theta.copy()
    if problem.dispersed:
        theta[free] = limit.state.theta[free] + first_order
        correction, doubt = np.abs(first_order / errors).max(initial=0.0), ALTERNATING * doubt
    if not problem.limit and (
        problem.size < LEAST_SIZE - 1e-6 or problem.grouped or loop_share(limit.state) > MOST_LOOPS
    ):
        doubt = np.inf
    assert solution.by_actor is not None
    solution = replace(solution, theta=theta, by_actor=solution.by_actor[problem.blocks])
    merged = not problem.layout.dense
    return Expansion(limit, solution, correction, doubt, merged=merged, modes=Modes(state))


def _from_the_limit(
    problem: Problem, settings: Settings, similar: Floats | None, spare_starts: list[Start]
) -> Expansion:
    # A survey's standard errors need to know how far the expansion holds, even after MCMC.
    only_a_start = settings.method == "mcmc" and settings.target_covariance is None
    within = ROUGHLY if only_a_start else PRECISELY
    first = from_poisson if similar is None else partial(from_similar, similar)
    unstable = False
    for start in dict.fromkeys([first, *spare_starts]):
        if (limit := solve_limit(problem.merged, start, within)) and limit.state.is_stable():
            light = limit.state.has_light_tail()
            return _corrected(problem, limit, within) if light else Expansion(limit)
        unstable |= limit is not None
    return Expansion(unstable=unstable)


def _expand(problem: Problem, settings: Settings, spare_starts: list[Start]) -> Expansion:
    problem, similar = problem.fixing(problem.layout.shared, 0.0), settings.start
    if similar is not None:
        similar = np.pad(similar, (0, len(problem.names) - len(similar)))
    many = problem.grouped or not problem.layout.dense
    if problem.dyad_independent and (many or not problem.limit):
        solution = solve_many(problem, similar) if many else solve_logistic(problem, similar)
        return Expansion(None, solution, 0.0 if solution else np.inf)
    if problem.grouped and not problem.limit and settings.method != "expansion":
        return Expansion()
    expansion = _from_the_limit(problem, settings, similar, spare_starts)
    if problem.dispersed and not expansion.accurate and has_exact_form(problem):
        start = expansion.limit.state.theta if expansion.limit else None
        if solution := solve_dispersed(problem, start):
            return Expansion(None, solution, 0.0)
    return expansion


def expand(problem: Problem, settings: Settings) -> Expansion:
    """Fit the problem without its triadic terms, from the likeliest start."""
    return _expand(problem, settings, [])


def expand_from_every_start(problem: Problem, settings: Settings) -> Expansion:
    return _expand(problem, settings, [from_poisson, from_uniform])


def _with_merged_correction(
    problem: Problem, expansion: Expansion, in_limit: Solution
) -> Expansion:
    """The expansion with this solution of the limit, moved by the merged types' correction."""
    assert expansion.limit is not None
    assert expansion.solution is not None
    free, theta = problem.free, in_limit.theta.copy()
    correction = expansion.solution.theta[free] - expansion.limit.state.theta[free]
    theta[free] += np.maximum(correction, problem.least_change(theta))
    return replace(expansion, solution=replace(in_limit, theta=theta), merged=False)


def on_rounded_types(problem: Problem, expansion: Expansion) -> Expansion:
    """Solve the limit on finely rounded types. Where they do not serve, nothing changes."""
    if not (expansion.merged and expansion.limit and expansion.solution) or problem.grouped:
        return expansion
    in_limit = solve_rounded(problem, expansion.limit)
    return _with_merged_correction(problem, expansion, in_limit) if in_limit else expansion


def on_all_types(problem: Problem, expansion: Expansion) -> Expansion:
    """Solve the limit on the types as they are, and keep the merged types' derivatives."""
    limit, solution = expansion.limit, expansion.solution
    if not (expansion.merged and limit and solution):
        return expansion
    if (theta := unmerge(problem, limit)) is None:
        return Expansion(limit)
    return _with_merged_correction(problem, expansion, replace(solution, theta=theta))
