"""The limit where there are too many types to hold pair by pair.

Both ways start from the root on the merged types. The quick one solves the limit with continuous
attributes finely rounded, and measures on a sample of pairs what the rounding changed. The exact
one evaluates the equations on all types, a block of rows at a time. The merged problem's
derivatives turn its residuals into steps, which converge because merging changes them little.
"""

from dataclasses import replace

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.estimation.expansion.degrees import NoLimitError, degree_distribution
from egoergm.estimation.expansion.limit import State
from egoergm.estimation.expansion.newton import bounded_change
from egoergm.estimation.expansion.pair_lists import (
    ROUNDED_VALUES,
    TOLERANCE,
    Approximation,
    copies_counted,
    missed,
    sampled_pairs,
)
from egoergm.estimation.expansion.roots import Root, solve_limit
from egoergm.estimation.expansion.starts import Poisson
from egoergm.estimation.problem import Layout, Problem, Solution, odds_of
from egoergm.model.statistics import classify

MOST_PASSES = 40
# Types whose degree distributions are in memory together.
AT_ONCE = 500
# In standard errors. A pass is dear, and this is far below what the correction leaves out.
SETTLED = 2e-3
# Each rounded type holds a degree distribution at each node of its hidden activities. This many
# take a few hundred megabytes.
MAX_ROUNDED_DISTRIBUTIONS = 300_000
# With this many pairs, the sample's own noise is well below the tolerance that it checks.
CHECKED_PAIRS = 200_000


def _rounding_error(problem: Problem, rounded: Problem, state: State, of_type: Ints) -> float:
    """About how many standard errors the rounding can move any combination of the coefficients.

    `state` is the root on the rounded types, and `of_type` each type's place among those. The
    rounding changes the expected tie statistics by some b. If H is their covariance among
    independent ties, the result is the root of bᵀ H⁻¹ b.
    """
    theta, layout = state.theta, problem.layout
    sparse = replace(problem, limit=True)
    # What the degree terms multiply the odds of each type's ties by.
    per_actor = (state.supply / state.problem.counts)[of_type]
    factor = per_actor / np.exp(layout.activity(theta))
    pairs = sampled_pairs(sparse, theta, CHECKED_PAIRS, np.random.default_rng(0))
    pairs = replace(pairs, weights=pairs.weights * factor[pairs.first] * factor[pairs.second])
    approximation = Approximation(replace(rounded, limit=True), np.arange(layout.types))
    change = missed(sparse, approximation, theta, pairs).expected
    information = Poisson(state.problem, theta, state.supply).moments()[1]
    dyadic = problem.free & (np.diag(information) > 0)
    scale = np.sqrt(np.diag(information)[dyadic])
    correlation = information[np.ix_(dyadic, dyadic)] / np.outer(scale, scale)
    scaled = change[dyadic] / scale
    distance = scaled @ np.linalg.lstsq(correlation, scaled, rcond=1e-10)[0]
    return float(np.sqrt(abs(distance) * copies_counted(problem)))


def _solve_on(problem: Problem, merged: Root, values: int) -> tuple[Solution, float] | None:
    """The limit's solution with this many values of the continuous attributes, and its error."""
    rounded = replace(problem, layout=problem.layout.rounded(problem.counts, values))
    of_type, first = classify(rounded.layout.statistics, problem.layout.types)
    if len(first) * merged.state.degrees.weights.shape[1] > MAX_ROUNDED_DISTRIBUTIONS:
        return None
    log_rates = merged.state.log_rates[problem.blocks[first]]

    def from_merged(pooled: Problem) -> State:
        return State(pooled, merged.state.theta, log_rates, near=merged.state)

    root = solve_limit(rounded.pooled(of_type, first), from_merged)
    if root is None:
        return None
    solution = root.solution(root.state.theta)
    assert solution.by_actor is not None
    solution = replace(solution, by_actor=solution.by_actor[of_type])
    return solution, _rounding_error(problem, rounded, root.state, of_type)


def solve_rounded(problem: Problem, merged: Root) -> Solution | None:
    """The limit's solution; None where no rounding that fits in memory is fine enough."""
    for values in ROUNDED_VALUES:
        if (found := _solve_on(problem, merged, values)) is None:
            return None
        solution, error = found
        if error < TOLERANCE:
            return solution
        # At best the error falls with the square of the number of values.
        if error > TOLERANCE * (ROUNDED_VALUES[-1] / values) ** 2:
            break
    return None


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
