"""The exact limit where there are too many types to hold pair by pair.

The equations are evaluated on all types, a block of rows at a time. The merged problem's
derivatives turn their residuals into steps, which converge because merging changes them little.
"""

import numpy as np

from egoergm.arrays import Floats
from egoergm.estimation.expansion.degrees import NoLimitError, degree_distribution
from egoergm.estimation.expansion.newton import bounded_change
from egoergm.estimation.expansion.roots import Root
from egoergm.estimation.problem import Layout, Problem, odds_of

MOST_PASSES = 40
# Types whose degree distributions are in memory together.
AT_ONCE = 500
# In standard errors. A pass is dear, and this is far below what the correction leaves out.
SETTLED = 2e-3


def _by_type(layout: Layout, theta: Floats, log_rates: Floats, cutoff: int) -> list[Floats]:
    """m, κ, the mean of each of the layout's shapes, and that mean's slope in log h."""
    parts = []
    for rows in np.array_split(np.arange(layout.types), -(-layout.types // AT_ONCE)):
        q = degree_distribution(layout.take(rows), theta, log_rates[rows], cutoff)
        shapes = layout.shapes[: len(q.values)]
        parts.append((q.mean, q.kappa, q.mass @ shapes, q.tilted(q.values) @ shapes))
    return [np.concatenate(part) for part in zip(*parts, strict=True)]


def unmerge(problem: Problem, merged: Root) -> Floats | None:
    """The limit's coefficients, from the root on the merged types; None if they do not settle."""
    layout, counts, free, blocks = problem.layout, problem.counts, problem.free, problem.blocks
    coarse, rough = merged.state, merged.solution(merged.state.theta)
    theta, log_rates = coarse.theta.copy(), coarse.log_rates[blocks]
    for _ in range(MOST_PASSES):
        try:
            mean, kappa, by_actor, by_rate = _by_type(layout, theta, log_rates, coarse.cutoff)
        except NoLimitError:
            return None
        ends = counts * mean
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
        expected = np.zeros(len(theta))
        expected[layout.ties] = (0.5 + kappa * settle) @ by_tie
        expected[layout.actors] = counts @ (
            layout.loadings * (by_actor + settle[:, None] * by_rate)
        )

        change = bounded_change(
            rough.response, (problem.targets - expected)[free], problem.least_change(theta)
        )
        theta[free] += change
        log_rates = log_rates + settle + (merged.slopes.moves[:, free] @ change)[blocks]
        length = np.abs(change / np.sqrt(np.diag(rough.covariance))).max(initial=0.0)
        if length < SETTLED and np.abs(imbalance).max() < 1e-3:
            return theta
    return None
