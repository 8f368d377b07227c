"""The limit without its degree terms, as a start for the limit with them.

Degrees are then Poisson, and x_t = n_t exp(activity_t) is known. With no fixed point to solve, a
step costs a quarter as much, and the log likelihood θ·targets − ½ xᵀ W x is concave.
"""

import numpy as np

from egoergm.arrays import Floats
from egoergm.estimation.factored import TieWeights
from egoergm.estimation.newton import MOST_HALVINGS, first_guess, newton_step
from egoergm.estimation.problem import Problem

MOST_STEPS = 12
# The degree terms will move some log weight by more than this.
SHORT_STRIDE = 1.0
# In squared standard errors per actor. Shorter steps seldom save one with the degree terms.
SHORT_DISTANCE = 0.05


class Poisson:
    """The model at θ, whose degree coefficients are not read."""

    def __init__(self, problem: Problem, theta: Floats) -> None:
        layout, self.problem, self.theta = problem.layout, problem, theta
        self.weights = TieWeights(layout.factors, theta[layout.ties])
        self.supply = problem.counts * np.exp(layout.activity(theta))
        self.rates = self.weights.times(self.supply)
        free = problem.free
        self.likelihood = theta[free] @ problem.targets[free] - self.supply @ self.rates / 2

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


def fit_roughly(problem: Problem) -> Poisson:
    """Take Newton's steps while they are long, and raise the likelihood."""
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
    return now
