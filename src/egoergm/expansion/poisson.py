"""Without degree terms the limit has Poisson degrees, and needs no fixed point.

Then x_t = n_t exp(activity_t) is known, and the log likelihood θ·targets − ½ xᵀ W x is concave. A
Newton step costs a quarter of one on the full limit, so this gives that limit its start.
"""

import numpy as np

from egoergm.arrays import Floats
from egoergm.problem import Problem, TieWeights


class PoissonLimit:
    """The limit at θ, without its degree terms.

    end_weights: (K,) x. It may be given, to get the moments of independent ties at another x.
    rates: (K,) h = W x.
    """

    def __init__(self, problem: Problem, theta: Floats, end_weights: Floats | None = None) -> None:
        statistics = problem.statistics
        if end_weights is None:
            end_weights = problem.counts * np.exp(statistics.log_activity(theta))
        self.problem = problem
        self.theta = theta
        self.weights = TieWeights(statistics.pair_tables, theta[statistics.pairwise])
        self.end_weights = end_weights
        self.rates = self.weights.times(end_weights)

    @property
    def log_likelihood(self) -> float:
        free = self.problem.free
        return self.theta[free] @ self.problem.targets[free] - self.end_weights @ self.rates / 2

    def _activity_sums(self) -> tuple[Floats, Floats]:
        """Each activity summed over a type's ties: at its own ends, and at its partners'."""
        x = self.end_weights
        loadings = self.problem.statistics.activity_loadings
        own = (x * self.rates)[:, None] * loadings
        partners = (x * self.weights.times(x * loadings.T)).T
        return own, partners

    def by_actor(self) -> Floats:
        """(K, p) each actor's expected sum of the dyadic statistics over their ties."""
        statistics = self.problem.statistics
        own, partners = self._activity_sums()
        sums = np.zeros((statistics.type_count, len(self.theta)))
        sums[:, statistics.pairwise] = self.weights.moments(self.end_weights)[0]
        sums[:, statistics.activities] = own + partners
        return sums / self.problem.counts[:, None]

    def moments(self) -> tuple[Floats, Floats]:
        """Return (p,) μ and (p, p) the information, with 0 for the degree terms."""
        statistics = self.problem.statistics
        pairwise = statistics.pairwise
        activities = statistics.activities
        loadings = statistics.activity_loadings
        by_type, products = self.weights.moments(self.end_weights)
        own, partners = self._activity_sums()

        expected = np.zeros(len(self.theta))
        expected[pairwise] = by_type.sum(axis=0) / 2
        expected[activities] = own.sum(axis=0)

        mixed = loadings.T @ by_type
        information = np.zeros((len(self.theta), len(self.theta)))
        information[np.ix_(pairwise, pairwise)] = products
        information[np.ix_(activities, activities)] = loadings.T @ (own + partners)
        information[np.ix_(activities, pairwise)] = mixed
        information[np.ix_(pairwise, activities)] = mixed.T
        return expected, information
