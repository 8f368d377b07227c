"""These solvers find the rates of linked layers, and the coefficients that match their targets."""

import numpy as np

from egoergm.arrays import Flags, Floats
from egoergm.expansion.degrees import NoLimitError
from egoergm.expansion.linked_limit import LinkedState, LinkedStatistics
from egoergm.expansion.newton import CONVERGED_CHANGE, MAX_HALVINGS, MAX_NEWTON_STEPS, newton_step
from egoergm.problem import LinkedProblem

# The rates are repeated until no residual is above this, from where Newton's method converges.
RESIDUAL_FOR_NEWTON = 0.05
MAX_REPETITIONS = 200


def _near_fixed_point(problem: LinkedProblem, theta: Floats, mean_degrees: Floats) -> LinkedState:
    """Repeat h → W x by half steps, from about these (L,) mean degrees."""
    statistics = LinkedStatistics(problem)
    finite = np.where(np.isinf(theta), 0.0, theta)
    log_rates = [
        np.log(max(degree, 1e-3))
        - item.log_activity(finite[part])
        - item.degree_slope(finite[part])
        for item, part, degree in zip(
            statistics.by_layer, problem.parts, mean_degrees, strict=False
        )
    ]
    state = LinkedState(statistics, theta, np.array(log_rates))
    for _ in range(MAX_REPETITIONS):
        if np.abs(state.rate_residual).max() < RESIDUAL_FOR_NEWTON:
            break
        state = state.moved(theta, state.log_rates + (state.rate_residual / 2).clip(-40, 1))
    return state


def _newton(state: LinkedState, free: Flags, targets: Floats) -> LinkedState:
    units = state.problem.units[free]
    for _ in range(MAX_NEWTON_STEPS):
        slopes = state.derivatives
        residual = (targets - slopes.expected_after_step)[free]
        step = newton_step(slopes.information[np.ix_(free, free)], residual, units)
        if step.diverges():
            break
        rate_change = slopes.rate_step + slopes.rates_by_theta[..., free] @ step.change
        is_last = step.is_last() and np.abs(state.rate_residual).max() < CONVERGED_CHANGE
        tie_ends = state.problem.counts * state.means

        def misfit(
            trial: LinkedState, inverse: Floats = step.inverse, ends: Floats = tie_ends
        ) -> float:
            gaps = (targets - trial.expected)[free]
            return float(abs(gaps @ inverse @ gaps) + (ends * trial.rate_residual**2).sum())

        for halvings in range(MAX_HALVINGS):
            theta = state.theta.copy()
            theta[free] += step.change * 0.5**halvings
            try:
                trial = state.moved(theta, state.log_rates + rate_change * 0.5**halvings)
            except NoLimitError:
                continue
            if is_last:
                return trial
            if misfit(trial) <= misfit(state) * (1 + 1e-9) + 1e-14:
                break
        else:
            break
        state = trial
    raise NoLimitError


def solve_linked_limit(state: LinkedState, free: Flags, targets: Floats) -> LinkedState | None:
    """From this state, the stable root at which the (P,) free statistics have these targets."""
    with np.errstate(all="ignore"):
        try:
            root = _newton(state, free, targets)
            return root if root.is_stable() else None
        except (NoLimitError, np.linalg.LinAlgError):
            return None


def linked_fixed_point(
    problem: LinkedProblem, theta: Floats, mean_degrees: Floats
) -> LinkedState | None:
    """The stable fixed point at known coefficients that is nearest these mean degrees, if any."""
    if np.isposinf(theta).any():
        return None
    with np.errstate(all="ignore"):
        try:
            start = _near_fixed_point(problem, theta, mean_degrees)
        except NoLimitError:
            return None
    return solve_linked_limit(start, np.zeros(len(theta), dtype=bool), problem.targets)
