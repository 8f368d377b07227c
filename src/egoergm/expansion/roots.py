"""These solvers find the coefficients in the limit, and then with the correction for a finite size.

In the limit, Newton's method solves μ = targets and h = W x together. With the correction the first
equation is μ + ∇L = targets, and Broyden's method supplies the derivative of ∇L.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from egoergm.arrays import TINY, Floats, scaled_inverse
from egoergm.expansion.correction import correction_gradient
from egoergm.expansion.degrees import NoLimitError
from egoergm.expansion.derivatives import (
    LimitDerivatives,
    composition_slopes,
    covariance,
    derivatives,
)
from egoergm.expansion.limit import LimitState
from egoergm.expansion.newton import (
    CONVERGED_CHANGE,
    MAX_HALVINGS,
    MAX_NEWTON_STEPS,
    NewtonStep,
    bounded_change,
    newton_step,
)
from egoergm.expansion.starts import Start, iterate_rates, state_at
from egoergm.problem import Problem, Solution

# Two or three steps are usual. Where this many do not do, the correction is too large to trust.
MAX_CORRECTION_STEPS = 40
# A reported root is found to this many standard errors. Each step gains a factor near n, so this
# costs little.
FINAL_TOLERANCE = 1e-3
# A root from which MCMC starts is found to this many, which is well within its first draws' reach.
START_TOLERANCE = 0.25
# On a boundary each step moves some log weight by about 1. So a step whose changes in the log
# weights sum to less than this shows that the targets are inside.
MAX_TOTAL_CHANGE_INSIDE = 0.5


@dataclass(frozen=True)
class FixedPoint:
    """A state at which h = W x, with its derivatives."""

    state: LimitState
    derivatives: LimitDerivatives

    @property
    def by_actor(self) -> Floats:
        """(K, p) ∂μ/∂n_t."""
        return composition_slopes(self.state, self.derivatives.rates_by_weight)

    def solution(self) -> Solution:
        """The state's coefficients, as the answer to its problem."""
        problem = self.state.problem
        free = np.ix_(problem.free, problem.free)
        response = scaled_inverse(self.derivatives.jacobian[free])
        statistics_covariance = None
        if problem.has_hidden_activities:
            statistics_covariance = covariance(self.state, self.derivatives)[free]
        else:
            response = (response + response.T) / 2
        return Solution(
            method="expansion",
            theta=self.state.theta,
            response=response,
            mean_degree=self.state.mean_degree,
            by_actor=self.by_actor,
            statistics_covariance=statistics_covariance,
        )


def _moved(
    state: LimitState, slopes: LimitDerivatives, change: Floats, share: float = 1.0
) -> LimitState:
    """The state after a share of this (f,) change in θ, and of the matching change in h."""
    free = state.problem.free
    theta = state.theta.copy()
    theta[free] += share * change
    rate_change = slopes.rate_step + slopes.rates_by_theta[:, free] @ change
    return LimitState(state.problem, theta, state.log_rates + share * rate_change, near=state)


def _line_search(state: LimitState, slopes: LimitDerivatives, step: NewtonStep) -> LimitState:
    """Take the longest part of the step that brings both sets of equations nearer to holding."""
    free = state.problem.free
    targets = state.problem.targets[free]
    scale = np.sqrt(np.abs(np.diag(step.inverse)))
    correlation = (step.inverse + step.inverse.T) / (2 * np.outer(scale, scale))
    # Away from a stable root some eigenvalues are negative, and their sizes still give a distance.
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)

    def misfit(trial: LimitState) -> float:
        residual = (scale * ~step.at_bound * (targets - trial.expected[free])) @ eigenvectors
        return float(np.abs(eigenvalues) @ residual**2 + state.tie_ends @ trial.rate_residual**2)

    present = misfit(state)
    for halvings in range(MAX_HALVINGS):
        try:
            trial = _moved(state, slopes, step.change, 0.5**halvings)
        except NoLimitError:
            continue
        if misfit(trial) <= present * (1 + 1e-9) + 1e-14:
            return trial
    raise NoLimitError


def _newton(state: LimitState, tolerance: float = FINAL_TOLERANCE) -> FixedPoint:
    """Solve μ = targets and h = W x together, to a tolerance in standard errors.

    A damped step moves the statistics straight towards the targets, so from a dyad-independent
    start it follows the branch of fixed points that the sparse network lies on.
    """
    problem = state.problem
    free = problem.free
    units = problem.statistics.units[free]
    # The last step leaves the square of the rates' residual, and standard errors fall as √n.
    strictness = max(problem.size / 1000, 1) ** 0.25
    for _ in range(MAX_NEWTON_STEPS):
        slopes = derivatives(state)
        residual = problem.targets[free] - slopes.expected_after_step[free]
        jacobian = slopes.jacobian[np.ix_(free, free)]
        step = newton_step(jacobian, residual, units, problem.lowest_change(state.theta))

        rate_error = np.abs(state.rate_residual).max() * strictness
        is_inside = np.abs(step.change) @ units < MAX_TOTAL_CHANGE_INSIDE
        is_near = max(step.squared_length**0.5, rate_error) < tolerance
        if (is_inside and is_near) or (step.is_last() and rate_error < CONVERGED_CHANGE):
            expected = slopes.expected_after_step + slopes.jacobian[:, free] @ step.change
            at_root = replace(slopes, rate_step=0 * slopes.rate_step, expected_after_step=expected)
            return FixedPoint(_moved(state, slopes, step.change), at_root)
        if step.diverges():
            break
        state = _line_search(state, slopes, step)
    raise NoLimitError


def fixed_point(problem: Problem, theta: Floats, mean_degree: float) -> FixedPoint | None:
    """The stable fixed point at known coefficients that is nearest to this mean degree, if any."""
    known = problem.fixing(problem.free, theta[problem.free])
    with np.errstate(all="ignore"):
        try:
            start = iterate_rates(state_at(known, theta, mean_degree), max_steps=60)
            root = _newton(start)
        except (NoLimitError, np.linalg.LinAlgError):
            return None
    return root if root.state.is_stable() else None


def solve_limit(
    problem: Problem, start: Start, tolerance: float = FINAL_TOLERANCE
) -> FixedPoint | None:
    """The root of the limit's equations, stable or not, or None where none is found."""
    if np.isposinf(problem.fixed).any():
        return None
    with np.errstate(all="ignore"):
        try:
            root = _newton(start(problem), tolerance)
        except (NoLimitError, np.linalg.LinAlgError):
            return None
    # A forbidden tie has a tiny weight and not none, which huge coefficients can make up for.
    constraints = np.isneginf(problem.fixed)
    negligible = 1e-9 * problem.size * problem.statistics.units[constraints]
    return None if (root.state.expected[constraints] > negligible).any() else root


class CorrectedRoot(NamedTuple):
    """The state at which μ + ∇L = targets, and (f,) the move to it, to first order in 1/n."""

    state: LimitState
    first_order_change: Floats


def _broyden(limit: FixedPoint, errors: Floats, tolerance: float) -> CorrectedRoot | None:
    state = limit.state
    slopes = limit.derivatives
    problem = state.problem
    free = problem.free
    # Broyden's estimate of the derivative of ∇L.
    curvature = np.zeros((len(errors), len(errors)))
    first_order_change = None
    last_change = last_gradient = np.zeros(len(errors))
    last_length = 0.0
    for number in range(MAX_CORRECTION_STEPS):
        gradient = correction_gradient(state, slopes.rates_by_weight)[free]
        jacobian = slopes.jacobian[np.ix_(free, free)]
        if number:
            direction = jacobian @ last_change
            unexplained = gradient - last_gradient - curvature @ last_change
            curvature += np.outer(unexplained, direction) / max(direction @ last_change, TINY)

        residual = problem.targets[free] - slopes.expected_after_step[free] - gradient
        response = scaled_inverse(jacobian + curvature)
        change = bounded_change(response, residual, problem.lowest_change(state.theta))
        if first_order_change is None:
            first_order_change = change
        length = np.abs(change / errors).max(initial=0.0)
        # No step is longer than half a standard error.
        last_change = change / max(1.0, 2 * float(length))
        state = _moved(state, slopes, last_change)

        # The next step would be shorter than this one by as much as this is than the last.
        next_length = length * min(1.0, length / last_length) if last_length else length
        if next_length < tolerance:
            return CorrectedRoot(state, first_order_change) if state.is_stable() else None
        last_gradient = gradient
        last_length = min(length, 0.5)
        slopes = derivatives(state)
    return None


def solve_corrected(limit: FixedPoint, errors: Floats, tolerance: float) -> CorrectedRoot | None:
    """Solve μ + ∇L = targets from the limit's root, to a tolerance in (f,) standard errors."""
    with np.errstate(all="ignore"):
        try:
            return _broyden(limit, errors, tolerance)
        except (NoLimitError, np.linalg.LinAlgError):
            return None
