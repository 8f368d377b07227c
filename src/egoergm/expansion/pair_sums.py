"""A dyad-independent model is fitted here where the types are too many to visit every pair.

A simpler problem gives the sums roughly: the merged types or, where every tie is unlikely, the
finely rounded ones. Lists of pairs then give what it misses: those within groups, and a sample of
the others. A long list is visited only at a few coefficients, and is taken to be linear between
them.
"""

from dataclasses import replace

import numpy as np

from egoergm.arrays import Floats
from egoergm.expansion.logistic import Moments, moments, solve_logistic
from egoergm.expansion.pair_lists import (
    MAX_APPROXIMATION_ERROR,
    ROUNDED_VALUE_COUNTS,
    PairList,
    PairSums,
    SimplerProblem,
    count_pairs_within,
    error_discount,
    list_pairs_within,
    missed_sums,
    sample_pairs_across,
    sums_over,
)
from egoergm.expansion.poisson import PoissonLimit
from egoergm.model.statistics import classify
from egoergm.problem import Problem, Solution

# With one continuous attribute that is finely rounded, a sample of this many pairs leaves an error
# of a few thousandths of a standard error.
FIRST_SAMPLE_ON_ROUNDED_TYPES = 100_000
# Merged types miss more, and need a larger sample.
FIRST_SAMPLE_ON_MERGED_TYPES = 500_000
# No list is longer than this, for which a visit takes about ten seconds.
MAX_LISTED_PAIRS = 20_000_000
# A list of the pairs within groups that is no longer than this is cheap to visit at every step.
MAX_PAIRS_AT_EVERY_STEP = 300_000
# The sample is drawn in this many independent parts, whose spread gives its error to about a
# quarter.
SAMPLE_PARTS = 8
# The rounded types take a tie's odds for its chance. Up to these odds the sample mends that well.
MAX_ODDS_ON_ROUNDED_TYPES = 0.05
# A list is visited again if the fit then moves a log odds by more than this, since the part of it
# that is not linear goes as the square of that move.
MAX_LINEAR_CHANGE = 0.1
# One or two visits are usual. A fit that still moves after this many is on its way to a boundary.
MAX_VISITS = 12


class ApproximateMoments:
    """A stand-in for the function `moments`, for one problem of many types.

    rounded: the problem on finely rounded types, or None to use the merged ones.
    """

    def __init__(self, problem: Problem, rounded: Problem | None = None) -> None:
        self.problem = problem
        self._rounded = rounded
        if rounded is None:
            across = problem.across_groups
            self._simpler = SimplerProblem(across.merged, across.block_of_type)
        else:
            self._simpler = SimplerProblem(rounded, np.arange(problem.statistics.type_count))
        random = np.random.default_rng(0)
        self._short_list = list_pairs_within(problem, MAX_PAIRS_AT_EVERY_STEP, random)
        # What the long lists add, and the coefficients at which they were last visited.
        self._long_list_sums: PairSums | None = None
        self._visited_theta = np.zeros(len(problem.names))

    def _missed(self, theta: Floats, pairs: PairList) -> PairSums:
        return missed_sums(self.problem, self._simpler, theta, pairs)

    def _of_simpler_problem(self, theta: Floats) -> Moments:
        if self._rounded is None:
            merged = moments(self._simpler.problem, theta)
            return replace(merged, by_actor=merged.by_actor[self._simpler.type_of])
        with np.errstate(all="ignore"):
            poisson = PoissonLimit(self._rounded, theta)
            expected, information = poisson.moments()
            by_actor = poisson.by_actor()
        if not self.problem.is_limit:  # Those sums tie each actor to themselves too.
            types = self._simpler.type_of
            counts = self.problem.counts
            self_loops = sums_over(self._simpler, theta, PairList(types, types, counts))
            expected = expected - self_loops.expected
            information = information - self_loops.information
            by_actor -= self_loops.by_type / counts[:, None]
        return Moments(theta=theta, expected=expected, information=information, by_actor=by_actor)

    def __call__(self, problem: Problem, theta: Floats) -> Moments:
        rough = self._of_simpler_problem(theta)
        within = self._missed(theta, self._short_list)
        expected = rough.expected + within.expected
        information = rough.information + within.information
        if (visited := self._long_list_sums) is not None:
            free = problem.free
            change = np.where(free, theta, 0.0) - np.where(free, self._visited_theta, 0.0)
            expected += visited.expected + visited.information @ change
            information += visited.information
        return replace(
            rough,
            expected=expected,
            information=information,
            by_actor=rough.by_actor + within.by_type / problem.counts[:, None],
            mean_degree=2 * expected[problem.edges_position] / problem.size,
        )

    def visit_long_lists(self, theta: Floats, sample_size: int) -> Floats:
        """Sum over a sample of the pairs across groups, and over the list of those within them.

        Returns (SAMPLE_PARTS, p) each independent part's estimate of what the samples add.
        """
        problem = self.problem
        random = np.random.default_rng(sample_size)
        count_within = count_pairs_within(problem)
        total = PairSums.zero(problem)
        if count_within > MAX_PAIRS_AT_EVERY_STEP:  # The short list gives way to the long one.
            total = total.plus(self._missed(theta, self._short_list), -1.0)
            if count_within <= MAX_LISTED_PAIRS:
                all_within = list_pairs_within(problem, MAX_LISTED_PAIRS, random)
                total = total.plus(self._missed(theta, all_within))
        by_part = np.zeros((SAMPLE_PARTS, len(theta)))
        for estimate in by_part:
            samples = []
            if sample_size:
                part_size = sample_size // SAMPLE_PARTS
                samples.append(sample_pairs_across(problem, theta, part_size, random))
            if count_within > MAX_LISTED_PAIRS:
                samples.append(list_pairs_within(problem, MAX_LISTED_PAIRS // SAMPLE_PARTS, random))
            for pairs in samples:
                sums = self._missed(theta, pairs)
                estimate += sums.expected
                total = total.plus(sums, 1 / SAMPLE_PARTS)
        self._long_list_sums = total
        self._visited_theta = theta
        return by_part


def _rounded_if_sparse(problem: Problem, theta: Floats) -> Problem | None:
    """The problem across groups on finely rounded types, if each of its ties is unlikely."""
    across = problem.across_groups
    has_likely_ties = across.merged.statistics.log_odds(theta).max() > np.log(
        MAX_ODDS_ON_ROUNDED_TYPES
    )
    if np.isposinf(theta).any() or (has_likely_ties and not problem.is_limit):
        return None
    statistics = across.statistics.rounded(problem.counts, ROUNDED_VALUE_COUNTS[0])
    return replace(across, statistics=statistics, is_limit=True)


def _with_long_lists(
    approximate: ApproximateMoments, start: Solution, sample_size: int
) -> Solution | None:
    """Refit with the long lists. The error of their samples is the fit's `mc_error`."""
    problem = approximate.problem
    free = problem.free
    theta = start.theta
    for _ in range(MAX_VISITS):
        by_part = approximate.visit_long_lists(theta, sample_size)
        fitted = solve_logistic(problem, theta, approximate)
        if fitted is None:
            return None
        changes = np.abs((fitted.theta[free] - theta[free]) * problem.statistics.units[free])
        if changes.max(initial=0.0) < MAX_LINEAR_CHANGE:
            spread = (by_part[:, free] @ fitted.response).std(axis=0, ddof=1)
            return replace(fitted, mc_error=spread / SAMPLE_PARTS**0.5)
        theta = fitted.theta
    return None


def solve_logistic_on_many_types(problem: Problem, start: Floats | None) -> Solution | None:
    """The logistic fit. The sample of pairs grows until its error is within the tolerance."""
    type_count = problem.statistics.type_count
    approximate = ApproximateMoments(problem)
    fitted = solve_logistic(problem, start, approximate)
    if fitted is None:
        return None

    across = problem.across_groups
    distinct_types = len(classify(across.statistics, type_count).first)
    if distinct_types == across.merged.statistics.type_count:  # The merging lost nothing.
        if count_pairs_within(problem) <= MAX_PAIRS_AT_EVERY_STEP:
            return fitted
        return _with_long_lists(approximate, fitted, sample_size=0)

    sample_size = FIRST_SAMPLE_ON_MERGED_TYPES
    if rounded := _rounded_if_sparse(problem, fitted.theta):
        approximate = ApproximateMoments(problem, rounded)
        sample_size = FIRST_SAMPLE_ON_ROUNDED_TYPES
        fitted = solve_logistic(problem, fitted.theta, approximate) or fitted
    while 2 * sample_size < type_count**2:
        fitted = _with_long_lists(approximate, fitted, sample_size)
        if fitted is None:
            return None
        assert fitted.mc_error is not None
        squared_error = (fitted.mc_error**2 / np.diag(fitted.response)).max(initial=0.0)
        excess = squared_error / MAX_APPROXIMATION_ERROR**2 * error_discount(problem)
        if excess < 1 or sample_size >= MAX_LISTED_PAIRS:
            return fitted
        sample_size = min(int(2 * excess * sample_size), MAX_LISTED_PAIRS)
    # A sample that is this large costs more than visiting every pair.
    return solve_logistic(problem, fitted.theta)
