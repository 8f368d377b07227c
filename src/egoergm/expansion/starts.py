"""These functions give the states from which the limit's equations are solved.

The equations may have several roots. A start from a dyad-independent fit leads to the one among
sparse networks, and the other starts are tried only where that fails.
"""

from collections.abc import Callable

import numpy as np

from egoergm.arrays import Floats
from egoergm.expansion.limit import LimitState
from egoergm.expansion.newton import MAX_HALVINGS, first_guess, newton_step
from egoergm.expansion.poisson import PoissonLimit
from egoergm.expansion.tie_counts import tie_elasticity
from egoergm.problem import Problem

Start = Callable[[Problem], LimitState]

# The fit without degree terms is only a start, so it gets few steps.
MAX_POISSON_STEPS = 12
# It ends with a step that changes no log weight by this much, since the degree terms will.
MIN_USEFUL_CHANGE = 1.0
# It also ends with a step of this squared length per actor. Shorter ones seldom save a later step.
MIN_USEFUL_SQUARED_LENGTH = 0.05
# Log rates that are all this near to those of a stable fixed point lead to that one.
SAME_FIXED_POINT_DISTANCE = 0.15


def iterate_rates(state: LimitState, max_steps: int, known: LimitState | None = None) -> LimitState:
    """Repeat h → W x, damped, which can end only at a stable fixed point.

    If the rates come near to those of a `known` fixed point, that state itself is returned.
    """
    for _ in range(max_steps):
        max_rise: Floats | float = 1
        if known is not None:
            if np.abs(state.log_rates - known.log_rates).max() < SAME_FIXED_POINT_DISTANCE:
                return known
            max_rise = np.maximum(known.log_rates - state.log_rates, 1)
        if np.abs(state.rate_residual).max() < 1e-3:
            break
        change = (state.damping * state.rate_residual).clip(-20, max_rise)
        state = state.at_rates(state.log_rates + change)
    return state


def state_at(problem: Problem, theta: Floats, mean_degree: float) -> LimitState:
    """A state at θ whose actors have this mean degree, to about 5%."""
    log_activity = problem.statistics.log_activity(np.where(np.isinf(theta), 0.0, theta))
    state = LimitState(problem, theta, np.log(mean_degree) - log_activity)
    for _ in range(8):
        gap = np.log(mean_degree / state.mean_degree)
        if abs(gap) < 0.05:
            break
        change = np.clip(gap / max(tie_elasticity(state), 0.5), -1, 1)
        state = state.at_rates(state.log_rates + change)
    return state


def from_similar(theta: Floats, problem: Problem) -> LimitState:
    """Start from the coefficients of a similar problem."""
    theta = np.where(problem.free, theta, problem.fixed)
    state = state_at(problem, theta, first_guess(problem).mean_degree)
    return iterate_rates(state, max_steps=3)


def from_uniform(problem: Problem) -> LimitState:
    """Start from ties that are all about equally likely."""
    guess = first_guess(problem)
    return state_at(problem, guess.theta, guess.mean_degree)


def _rough_poisson_fit(problem: Problem) -> PoissonLimit:
    free = problem.free
    free[problem.statistics.degree_terms] = False
    units = problem.statistics.units[free]
    present = PoissonLimit(problem, first_guess(problem).theta)
    for _ in range(MAX_POISSON_STEPS):
        expected, information = present.moments()
        residual = (problem.targets - expected)[free]
        step = newton_step(information[np.ix_(free, free)], residual, units)
        for halvings in range(MAX_HALVINGS):
            theta = present.theta.copy()
            theta[free] += step.change * 0.5**halvings
            trial = PoissonLimit(problem, theta)
            if trial.log_likelihood > present.log_likelihood:
                break
        else:
            break
        present = trial
        is_short = step.squared_length < MIN_USEFUL_SQUARED_LENGTH * problem.size
        if is_short or step.largest_change < MIN_USEFUL_CHANGE:
            break
    return present


def from_poisson(problem: Problem) -> LimitState:
    """Start from a rough fit of the terms other than degrees."""
    statistics = problem.statistics
    poisson = _rough_poisson_fit(problem)
    theta = poisson.theta.copy()
    # A type has n m² / 2 two-stars here, and 1 + α times as many with hidden activities.
    two_stars = (poisson.end_weights * poisson.rates) ** 2 / problem.counts / 2
    for k in statistics.dispersion[problem.free[statistics.dispersion]]:
        members = statistics[k].columns()[0]
        theta[k] = max(problem.targets[k] / (members @ two_stars) - 1, 0.0)
    return LimitState(problem, theta, np.log(poisson.rates), weights=poisson.weights)
