"""The states from which the limit's equations are solved."""

from collections.abc import Callable

import numpy as np

from egoergm.arrays import Floats
from egoergm.estimation.expansion.limit import State
from egoergm.estimation.expansion.newton import MOST_HALVINGS, first_guess, newton_step
from egoergm.estimation.expansion.tie_counts import stiffness
from egoergm.estimation.problem import Problem, TieWeights

Start = Callable[[Problem], State]

MOST_STEPS = 12
# The degree terms will move some log weight by more than this.
SHORT_STRIDE = 1.0
# In squared standard errors per actor. Shorter steps seldom save one with the degree terms.
SHORT_DISTANCE = 0.05


class Poisson:
    """The limit without its degree terms, so that x_t = n_t exp(activity_t) is known.

    With no fixed point to solve, a step costs a quarter as much, and the log likelihood
    θ·targets − ½ xᵀ W x is concave. A `supply` stands in for that x.
    """

    def __init__(self, problem: Problem, theta: Floats, supply: Floats | None = None) -> None:
        layout, self.problem, self.theta = problem.layout, problem, theta
        self.weights = TieWeights(layout.factors, theta[layout.ties])
        self.supply = problem.counts * np.exp(layout.activity(theta)) if supply is None else supply
        self.rates = self.weights.times(self.supply)
        free = problem.free
        self.likelihood = theta[free] @ problem.targets[free] - self.supply @ self.rates / 2

    def by_actor(self) -> Floats:
        """(K, p) each actor's expected sum of the dyadic statistics over their ties."""
        layout, x = self.problem.layout, self.supply
        loadings = layout.loadings[:, : len(layout.activities)]
        sums = np.zeros((layout.types, len(self.theta)))
        sums[:, layout.ties] = self.weights.moments(x)[0]
        partners = (x * self.weights.times(x * loadings.T)).T
        sums[:, layout.activities] = (x * self.rates)[:, None] * loadings + partners
        return sums / self.problem.counts[:, None]

    def moments(self) -> tuple[Floats, Floats]:
        """(p,) μ and (p, p) the information, with 0 for the degree statistics."""
        layout, x, count = self.problem.layout, self.supply, len(self.theta)
        ties, activities = layout.ties, layout.activities
        loadings = layout.loadings[:, : len(activities)]
        by_type, products = self.weights.moments(x)
        own = (x * self.rates)[:, None] * loadings
        partners = (x * self.weights.times(x * loadings.T)).T
        expected, information = np.zeros(count), np.zeros((count, count))
        expected[ties], expected[activities] = by_type.sum(axis=0) / 2, own.sum(axis=0)
        information[np.ix_(ties, ties)] = products
        information[np.ix_(activities, activities)] = loadings.T @ (own + partners)
        information[np.ix_(activities, ties)] = across = loadings.T @ by_type
        information[np.ix_(ties, activities)] = across.T
        return expected, information


def relax(state: State, steps: int, home: State | None = None) -> State:
    """Follow h → W x downhill, which can end only at a stable fixed point or near `home`."""
    for _ in range(steps):
        if home is not None and np.abs(state.log_rates - home.log_rates).max() < 0.15:
            return home
        if np.abs(state.imbalance).max() < 1e-3:
            break
        rise = 1 if home is None else np.maximum(home.log_rates - state.log_rates, 1)
        state = state.at_rates(state.log_rates + (state.damping * state.imbalance).clip(-20, rise))
    return state


def state_at(problem: Problem, theta: Floats, mean_degree: float) -> State:
    """A state whose actors have about this mean degree."""
    activity = problem.layout.activity(np.where(np.isinf(theta), 0.0, theta))
    state = State(problem, theta, np.log(mean_degree) - activity)
    for _ in range(8):
        gap = np.log(mean_degree / state.mean_degree)
        if abs(gap) < 0.05:
            break
        state = state.at_rates(state.log_rates + np.clip(gap / max(stiffness(state), 0.5), -1, 1))
    return state


def from_similar(theta: Floats, problem: Problem) -> State:
    """From the coefficients of a similar problem."""
    theta = np.where(problem.free, theta, problem.fixed)
    return relax(state_at(problem, theta, first_guess(problem)[1]), 3)


def from_uniform(problem: Problem) -> State:
    """From ties that are all about equally likely."""
    return state_at(problem, *first_guess(problem))


def from_poisson(problem: Problem) -> State:
    """From a rough fit of the terms other than degrees."""
    free, now = problem.free, Poisson(problem, first_guess(problem)[0])
    free[problem.layout.degrees] = False
    for _ in range(MOST_STEPS):
        expected, information = now.moments()
        residual = (problem.targets - expected)[free]
        step = newton_step(information[np.ix_(free, free)], residual, problem.layout.units[free])
        for halvings in range(MOST_HALVINGS):
            theta = now.theta.copy()
            theta[free] += step.change * 0.5**halvings
            if (trial := Poisson(problem, theta)).likelihood > now.likelihood:
                break
        else:
            break
        now = trial
        if step.stride < SHORT_STRIDE or step.distance < SHORT_DISTANCE * problem.size:
            break
    theta, layout = now.theta.copy(), problem.layout
    stars = (now.supply * now.rates) ** 2 / problem.counts / 2
    for k in layout.hidden[problem.free[layout.hidden]]:
        # Without degree terms a type has (1 + α) n m² / 2 two-stars.
        theta[k] = max(problem.targets[k] / (layout.statistics[k].columns()[0] @ stars) - 1, 0.0)
    return State(problem, theta, np.log(now.rates), weights=now.weights)
