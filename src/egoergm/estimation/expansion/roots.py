"""Solve for the coefficients in the limit, and then with the 1/n correction."""

from dataclasses import dataclass, replace

import numpy as np

from egoergm.arrays import Floats, scaled_inverse
from egoergm.estimation.expansion.correction import correction_gradient
from egoergm.estimation.expansion.degrees import NoLimitError
from egoergm.estimation.expansion.limit import Slopes, State, composition_slopes, covariance, slopes
from egoergm.estimation.expansion.newton import (
    MOST_HALVINGS,
    MOST_STEPS,
    SETTLED,
    Step,
    bounded_change,
    newton_step,
)
from egoergm.estimation.expansion.starts import Start, relax, state_at
from egoergm.estimation.problem import Problem, Solution

MOST_CORRECTION_STEPS = 40
# How near to come to a root, in standard errors. Each step shrinks by a factor near 1/n, so the
# first costs little. The second is enough for MCMC to start from.
PRECISELY, ROUGHLY = 1e-3, 0.25
# On a boundary each step moves some log weight by about 1, so its strides cannot sum to this.
INSIDE = 0.5


@dataclass(frozen=True)
class Root:
    """A state at the fixed point, with its derivatives."""

    state: State
    slopes: Slopes

    def solution(self, theta: Floats) -> Solution:
        """These coefficients, with this root's derivatives."""
        state, free = self.state, np.ix_(*[self.state.problem.free] * 2)
        response = scaled_inverse(self.slopes.jacobian[free])
        by_actor = composition_slopes(state, self.slopes.rates)
        found = Solution("expansion", theta, response, state.mean_degree, by_actor)
        if state.problem.dispersed:
            return replace(found, spread=covariance(state, self.slopes)[free])
        return replace(found, response=(response + response.T) / 2)


def _moved(state: State, at: Slopes, change: Floats, length: float = 1.0) -> State:
    free = state.problem.free
    theta = state.theta.copy()
    theta[free] += length * change
    log_rates = state.log_rates + length * (at.settle + at.moves[:, free] @ change)
    return State(state.problem, theta, log_rates, near=state)


def _line_search(state: State, at: Slopes, step: Step, targets: Floats) -> State:
    """The longest part of the step that brings both sets of equations nearer to holding."""
    free = state.problem.free
    scale = np.sqrt(np.abs(np.diag(step.inverse)))
    correlation = (step.inverse + step.inverse.T) / (2 * np.outer(scale, scale))
    spectrum, axes = np.linalg.eigh(correlation)

    def misfit(trial: State) -> float:
        residual = (scale * ~step.held * (targets - trial.expected[free])) @ axes
        return float(np.abs(spectrum) @ residual**2 + state.ends @ trial.imbalance**2)

    present = misfit(state)
    for halvings in range(MOST_HALVINGS):
        try:
            trial = _moved(state, at, step.change, 0.5**halvings)
        except NoLimitError:
            continue
        if misfit(trial) <= present * (1 + 1e-9) + 1e-14:
            return trial
    raise NoLimitError


def _newton(state: State, within: float = PRECISELY) -> Root:
    """Newton's method on μ = targets and h = W x together.

    A damped step moves the statistics straight towards the targets, so from a dyad-independent
    start it follows the branch of fixed points that the sparse network lies on.
    """
    problem = state.problem
    free, targets = problem.free, problem.targets[problem.free]
    units, spread = problem.layout.units[free], max(problem.size / 1000, 1) ** 0.25
    for _ in range(MOST_STEPS):
        at = slopes(state)
        jacobian, least = at.jacobian[np.ix_(free, free)], problem.least_change(state.theta)
        step = newton_step(jacobian, targets - at.settled[free], units, least)
        imbalance = np.abs(state.imbalance).max() * spread
        near = np.abs(step.change) @ units < INSIDE and max(step.distance**0.5, imbalance) < within
        if near or (step.is_last() and imbalance < SETTLED):
            settled = at.settled + at.jacobian[:, free] @ step.change
            return Root(
                _moved(state, at, step.change), replace(at, settle=0 * at.settle, settled=settled)
            )
        if step.runs_away():
            break
        state = _line_search(state, at, step, targets)
    raise NoLimitError


def fixed_point(problem: Problem, theta: Floats, mean_degree: float) -> Root | None:
    """The stable fixed point at known coefficients that is nearest to this mean degree."""
    known = problem.fixing(problem.free, theta[problem.free])
    with np.errstate(all="ignore"):
        try:
            root = _newton(relax(state_at(known, theta, mean_degree), 60))
        except (NoLimitError, np.linalg.LinAlgError):
            return None
    return root if root.state.is_stable() else None


def solve_limit(problem: Problem, start: Start, within: float = PRECISELY) -> Root | None:
    """The root of the limit's equations, stable or not; None where Newton's method finds none."""
    if np.isposinf(problem.fixed).any():
        return None
    with np.errstate(all="ignore"):
        try:
            root = _newton(start(problem), within)
        except (NoLimitError, np.linalg.LinAlgError):
            return None
    banned = np.isneginf(problem.fixed)
    leaks = root.state.expected[banned] > 1e-9 * problem.size * problem.layout.units[banned]
    return None if leaks.any() else root


def solve_corrected(limit: Root, errors: Floats, within: float) -> tuple[Root, Floats] | None:
    """Solve μ + ∇L = targets from the limit's root, by Broyden's method on ∇L.

    `errors` are the standard errors. Also returns the first step, (f,), which is the correction to
    first order in 1/n.
    """
    state, at = limit.state, limit.slopes
    free, targets = state.problem.free, state.problem.targets[state.problem.free]
    curvature = np.zeros((len(errors), len(errors)))
    steps: list[Floats] = []
    previous: tuple[Floats, Floats] | None = None
    last = 0.0
    with np.errstate(all="ignore"):
        try:
            for _ in range(MOST_CORRECTION_STEPS):
                gradient = correction_gradient(state, at.rates)[free]
                information = at.jacobian[np.ix_(free, free)]
                if previous is not None:
                    change, pull = previous[0], information @ previous[0]
                    surprise = gradient - previous[1] - curvature @ change
                    curvature += np.outer(surprise, pull) / max(pull @ change, 1e-300)
                residual = targets - at.settled[free] - gradient
                least = state.problem.least_change(state.theta)
                change = bounded_change(scaled_inverse(information + curvature), residual, least)
                length = np.abs(change / errors).max(initial=0.0)
                steps.append(change)
                change = change / max(1.0, 2 * float(length))
                state = _moved(state, at, change)
                left = length * min(1.0, length / last) if last else length
                if left < within:
                    return (Root(state, at), steps[0]) if state.is_stable() else None
                previous, last, at = (change, gradient), min(length, 0.5), slopes(state)
        except (NoLimitError, np.linalg.LinAlgError):
            pass
    return None
