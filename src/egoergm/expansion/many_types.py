"""The limit is solved here where there are too many types to hold pair by pair.

Both ways start from the root on the merged types. The quick one solves the limit with continuous
attributes finely rounded, and measures on a sample of pairs what the rounding changed. The exact
one evaluates the equations on all types, a slice of rows at a time. The merged problem's
derivatives turn its residuals into steps, which converge because merging changes them little.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.expansion.degrees import NoLimitError, degree_distributions
from egoergm.expansion.limit import LimitState
from egoergm.expansion.newton import bounded_change
from egoergm.expansion.pair_lists import (
    MAX_APPROXIMATION_ERROR,
    ROUNDED_VALUE_COUNTS,
    SimplerProblem,
    error_discount,
    missed_sums,
    sample_pairs_across,
)
from egoergm.expansion.poisson import PoissonLimit
from egoergm.expansion.roots import FixedPoint, solve_limit
from egoergm.model.statistics import Tie, classify, factors_of
from egoergm.problem import Problem, Solution, StatisticsByType, odds_of

# Each pass over all the types gains about a digit, so a fit that needs more will not converge.
MAX_PASSES = 40
# A pass is dear, and this many standard errors are far below what the correction leaves out.
PASS_TOLERANCE = 2e-3
# This many types have their degree distributions in memory together, which bounds that memory.
TYPES_PER_SLICE = 500
# Each rounded type holds a degree distribution at each node of its hidden activities. This many
# take a few hundred megabytes.
MAX_ROUNDED_DISTRIBUTIONS = 300_000
# With this many pairs the sample's own noise is well below the tolerance that it checks, unless a
# statistic has a step.
PAIRS_TO_CHECK_ROUNDING = 200_000


def _rounding_error(
    problem: Problem, rounded: Problem, state: LimitState, rounded_type_of: Ints
) -> float:
    """About how many standard errors the rounding can move any combination of the coefficients.

    `state` is the root on the rounded types. The rounding changes the expected pairwise statistics
    by some b. If H is their covariance among independent ties, the result is the root of bᵀ H⁻¹ b.
    """
    theta = state.theta
    statistics = problem.statistics
    in_limit = replace(problem, is_limit=True)
    # What the degree terms multiply the odds of each type's ties by.
    per_actor = (state.end_weights / state.problem.counts)[rounded_type_of]
    factor = per_actor / np.exp(statistics.log_activity(theta))
    pairs = sample_pairs_across(in_limit, theta, PAIRS_TO_CHECK_ROUNDING, np.random.default_rng(0))
    pairs = replace(pairs, weights=pairs.weights * factor[pairs.first] * factor[pairs.second])
    simpler = SimplerProblem(replace(rounded, is_limit=True), np.arange(statistics.type_count))
    change = missed_sums(in_limit, simpler, theta, pairs).expected

    _, information = PoissonLimit(state.problem, theta, state.end_weights).moments()
    dyadic = problem.free & (np.diag(information) > 0)
    scale = np.sqrt(np.diag(information)[dyadic])
    correlation = information[np.ix_(dyadic, dyadic)] / np.outer(scale, scale)
    scaled = change[dyadic] / scale
    squared_error = scaled @ np.linalg.lstsq(correlation, scaled, rcond=1e-10)[0]
    return float(np.sqrt(abs(squared_error) * error_discount(problem)))


def _solve_rounded(
    problem: Problem, merged: FixedPoint, value_count: int
) -> tuple[Solution, float] | None:
    """The limit's solution with this many values of the continuous attributes, and its error."""
    rounded = replace(problem, statistics=problem.statistics.rounded(problem.counts, value_count))
    rounded_type_of, first_types = classify(rounded.statistics, problem.statistics.type_count)
    node_count = merged.state.degrees.node_weights.shape[1]
    if len(first_types) * node_count > MAX_ROUNDED_DISTRIBUTIONS:
        return None
    log_rates = merged.state.log_rates[problem.block_of_type[first_types]]

    def from_merged(pooled: Problem) -> LimitState:
        return LimitState(pooled, merged.state.theta, log_rates, near=merged.state)

    root = solve_limit(rounded.pooled(rounded_type_of, first_types), from_merged)
    if root is None:
        return None
    solution = replace(root.solution(), by_actor=root.by_actor[rounded_type_of])
    return solution, _rounding_error(problem, rounded, root.state, rounded_type_of)


def _has_rounded_step(statistics: StatisticsByType) -> bool:
    """Whether a statistic jumps where two rounded values cross, as `exceeds` does."""
    factors = (factor for item in statistics for factor in factors_of(item))
    steps = (factor for factor in factors if isinstance(factor, Tie) and factor.power == 0)
    return any(len(np.unique(step.values)) > ROUNDED_VALUE_COUNTS[0] for step in steps)


def solve_on_rounded_types(problem: Problem, merged: FixedPoint) -> Solution | None:
    """The limit's solution, or None where no rounding that fits in memory is fine enough."""
    # At best the error falls with the square of the number of values, and at a step with the
    # number.
    order = 1 if _has_rounded_step(problem.statistics) else 2
    for value_count in ROUNDED_VALUE_COUNTS:
        found = _solve_rounded(problem, merged, value_count)
        if found is None:
            return None
        solution, error = found
        if error < MAX_APPROXIMATION_ERROR:
            return solution
        possible_gain = (ROUNDED_VALUE_COUNTS[-1] / value_count) ** order
        if error > MAX_APPROXIMATION_ERROR * possible_gain:
            break
    return None


class _DegreeSummary(NamedTuple):
    """(K,) m and κ, and (K, actor terms) each degree table's mean and its slope in log h."""

    mean: Floats
    kappa: Floats
    table_means: Floats
    table_slopes: Floats


def _degree_summary(
    statistics: StatisticsByType, theta: Floats, log_rates: Floats, cutoff: int
) -> _DegreeSummary:
    slice_count = math.ceil(statistics.type_count / TYPES_PER_SLICE)
    parts = []
    for rows in np.array_split(np.arange(statistics.type_count), slice_count):
        q = degree_distributions(statistics.take(rows), theta, log_rates[rows], first_cutoff=cutoff)
        tables = statistics.degree_tables[: len(q.values)]
        slopes = q.covariance_weights(q.values) @ tables
        parts.append(_DegreeSummary(q.mean, q.kappa, q.chances @ tables, slopes))
    return _DegreeSummary(*map(np.concatenate, zip(*parts, strict=True)))


def _tie_sums(statistics: StatisticsByType, theta: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Return (K,) W x, and (K, q) Σ_s x_t W_ts x_s f_ts."""
    implied_rates = np.empty(statistics.type_count)
    by_type = np.zeros((statistics.type_count, len(statistics.pairwise)))
    for pairs in statistics.pair_value_slices():
        weights = odds_of(pairs.log_weights(theta[statistics.pairwise]))
        weights *= x
        implied_rates[pairs.rows] = weights.sum(axis=1)
        by_type[pairs.rows] = x[pairs.rows, None] * pairs.by_type(weights)
    return implied_rates, by_type


def solve_on_all_types(problem: Problem, merged: FixedPoint) -> Floats | None:
    """(p,) the limit's coefficients, from the root on the merged types, or None if they diverge."""
    statistics = problem.statistics
    free = problem.free
    blocks = problem.block_of_type
    merged_solution = merged.solution()
    errors = np.sqrt(np.diag(merged_solution.covariance))
    theta = merged.state.theta.copy()
    log_rates = merged.state.log_rates[blocks]
    for _ in range(MAX_PASSES):
        try:
            degrees = _degree_summary(statistics, theta, log_rates, merged.state.cutoff)
        except NoLimitError:
            return None
        tie_ends = problem.counts * degrees.mean
        implied_rates, tie_sums = _tie_sums(statistics, theta, tie_ends * np.exp(-log_rates))

        # Each type moves by its own residual, and by what its block's residual brings about.
        residual = np.log(implied_rates) - log_rates
        by_block = np.bincount(blocks, tie_ends * residual) / np.bincount(blocks, tie_ends)
        feedback = np.linalg.solve(merged.state.feedback, by_block) - by_block
        rate_step = residual + feedback[blocks]

        table_means = degrees.table_means + rate_step[:, None] * degrees.table_slopes
        expected = np.zeros(len(theta))
        expected[statistics.pairwise] = (0.5 + degrees.kappa * rate_step) @ tie_sums
        expected[statistics.actor_terms] = problem.counts @ (statistics.loadings * table_means)

        gaps = (problem.targets - expected)[free]
        change = bounded_change(merged_solution.response, gaps, problem.lowest_change(theta))
        theta[free] += change
        with_theta = merged.derivatives.rates_by_theta[:, free] @ change
        log_rates = log_rates + rate_step + with_theta[blocks]
        length = np.abs(change / errors).max(initial=0.0)
        if length < PASS_TOLERANCE and np.abs(residual).max() < 1e-3:
            return theta
    return None
