"""The exact limit where there are too many types to hold pair by pair.

The equations are evaluated on all types, a block of rows at a time. The merged problem's
derivatives turn their residuals into steps, which converge because merging changes them little.
"""

import numpy as np

from egoergm.arrays import Floats
from egoergm.estimation.expansion.limit import NoLimitError, degree_distribution
from egoergm.estimation.expansion.roots import Root
from egoergm.estimation.problem import Problem, odds_of

MOST_PASSES = 40
# In standard errors. A pass is dear, and this is far below what the correction leaves out.
SETTLED = 2e-3


def unmerge(problem: Problem, merged: Root) -> Floats | None:
    """The limit's coefficients, from the root on the merged types; None if they do not settle."""
    layout, counts, free, blocks = problem.layout, problem.counts, problem.free, problem.blocks
    coarse, inverse = merged.state, merged.inverse_information()
    theta, log_rates = coarse.theta.copy(), coarse.log_rates[blocks]
    for _ in range(MOST_PASSES):
        try:
            degrees = degree_distribution(problem, theta, log_rates)
        except NoLimitError:
            return None
        ends = counts * degrees.mean
        supply = ends * np.exp(-log_rates)
        demand, by_tie = np.empty(layout.types), np.zeros((layout.types, len(layout.ties)))
        for pairs in layout.row_blocks():
            rows, weights = pairs.rows, odds_of(pairs.logs(theta[layout.ties]))
            weights *= supply
            demand[rows] = weights.sum(axis=1)
            by_tie[rows] = supply[rows, None] * pairs.by_type(weights)

        # Each type moves by its own imbalance, and by what its block's imbalance brings about.
        imbalance = np.log(demand) - log_rates
        pooled = np.bincount(blocks, ends * imbalance) / np.bincount(blocks, ends)
        settle = imbalance + (np.linalg.solve(coarse.feedback, pooled) - pooled)[blocks]
        shapes = layout.shapes[: len(degrees.values)]
        tilted = degrees.mass * (1 + settle[:, None] * (degrees.values - degrees.mean[:, None]))
        expected = np.zeros(len(theta))
        expected[layout.ties] = (0.5 + degrees.kappa * settle) @ by_tie
        expected[layout.actors] = counts @ (layout.loadings * (tilted @ shapes))

        change = inverse @ (problem.targets - expected)[free]
        theta[free] += change
        log_rates = log_rates + settle + (merged.slopes.rates[:, free] @ change)[blocks]
        length = np.abs(change / np.sqrt(np.diag(inverse))).max(initial=0.0)
        if length < SETTLED and np.abs(imbalance).max() < 1e-3:
            return theta
    return None
