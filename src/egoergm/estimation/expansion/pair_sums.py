"""A dyad-independent model's sums where the types are too many to visit every pair.

An approximation gives the sums roughly: the merged types or, where every tie is unlikely, the
finely rounded ones. Lists of pairs then give what it misses: those within groups, and a sample of
the others. A long list is visited only at a few coefficients, and is taken to be linear between
them.
"""

from dataclasses import replace

import numpy as np

from egoergm.arrays import Floats
from egoergm.estimation.expansion.logistic import Moments, moments, solve_logistic
from egoergm.estimation.expansion.pair_lists import (
    ROUNDED_VALUES,
    TOLERANCE,
    Approximation,
    Listed,
    PairSums,
    copies_counted,
    count_within,
    missed,
    sampled_pairs,
    sums_over,
    within_groups,
)
from egoergm.estimation.expansion.starts import Poisson
from egoergm.estimation.problem import Problem, Solution
from egoergm.model.statistics import classify

# The sample's first size. With one continuous attribute that is finely rounded, it leaves an error
# of a few thousandths of a standard error. Merged types need a larger one.
FIRST_PAIRS, FIRST_MERGED_PAIRS = 100_000, 500_000
# No list is longer than this, for which a visit takes about ten seconds.
MOST_PAIRS = 20_000_000
# The pairs within groups are visited at every step if they are at most this many.
MOST_PAIRS_AT_EVERY_STEP = 300_000
# The sample is drawn in this many independent parts, whose spread gives its error.
PARTS = 8
# The rounded types take a tie's odds for its chance. Up to these odds the sample mends that well.
MOST_ROUNDED_ODDS = 0.05
# A list is visited again if the fit then moves a log odds by more than this, since the part of it
# that is not linear goes as the square of that move.
LONGEST_LINEAR_MOVE = 0.1
MOST_VISITS = 12


class Sums:
    """`moments` for a problem of many types.

    rounded: the problem on finely rounded types, or None to use the merged ones.
    rest: what long lists of pairs add, at the coefficients `rest_at`.
    """

    def __init__(self, problem: Problem, rounded: Problem | None = None) -> None:
        self.problem, self.rounded = problem, rounded
        types = np.arange(problem.layout.types)
        if rounded is None:
            self.approximation = Approximation(problem.across.merged, problem.across.blocks)
        else:
            self.approximation = Approximation(rounded, types)
        self.within = within_groups(problem, MOST_PAIRS_AT_EVERY_STEP, np.random.default_rng(0))
        self.rest: PairSums | None = None
        self.rest_at = np.zeros(len(problem.names))

    def missed(self, theta: Floats, pairs: Listed) -> PairSums:
        return missed(self.problem, self.approximation, theta, pairs)

    def _rough(self, theta: Floats) -> Moments:
        if self.rounded is None:
            rough = moments(self.approximation.problem, theta)
            return replace(rough, by_actor=rough.by_actor[self.approximation.places])
        with np.errstate(all="ignore"):
            poisson = Poisson(self.rounded, theta)
            expected, information = poisson.moments()
            by_actor = poisson.by_actor()
        if not self.problem.limit:  # Those sums tie each actor to themselves too.
            types = self.approximation.places
            loops = Listed(types, types, self.problem.counts)
            own = sums_over(self.approximation, theta, loops)
            expected, information = expected - own.expected, information - own.information
            by_actor -= own.by_type / self.problem.counts[:, None]
        return Moments(theta, expected, information, by_actor, np.nan, np.nan)

    def __call__(self, problem: Problem, theta: Floats) -> Moments:
        rough, within = self._rough(theta), self.missed(theta, self.within)
        expected = rough.expected + within.expected
        information = rough.information + within.information
        if self.rest is not None:
            move = np.where(problem.free, theta, 0.0) - np.where(problem.free, self.rest_at, 0.0)
            expected += self.rest.expected + self.rest.information @ move
            information += self.rest.information
        return replace(
            rough,
            expected=expected,
            information=information,
            by_actor=rough.by_actor + within.by_type / problem.counts[:, None],
            mean_degree=2 * expected[problem.edges] / problem.size,
        )

    def visit(self, theta: Floats, count: int, seed: int) -> Floats:
        """Set `rest` from `count` pairs across groups and the whole list of those within them.

        Returns (PARTS, p) each independent part's estimate of what that adds to the statistics.
        """
        problem, random = self.problem, np.random.default_rng(seed)
        listed = count_within(problem)
        rest = PairSums.none(problem)
        if listed > MOST_PAIRS_AT_EVERY_STEP:  # The short list gives way to the long one.
            rest = rest.plus(self.missed(theta, self.within), -1.0)
            if listed <= MOST_PAIRS:
                rest = rest.plus(self.missed(theta, within_groups(problem, MOST_PAIRS, random)))
        by_part = np.zeros((PARTS, len(theta)))
        for estimate in by_part:
            lists = [sampled_pairs(problem, theta, count // PARTS, random)] if count else []
            if listed > MOST_PAIRS:
                lists.append(within_groups(problem, MOST_PAIRS // PARTS, random))
            for pairs in lists:
                part = self.missed(theta, pairs)
                estimate += part.expected
                rest = rest.plus(part, 1 / PARTS)
        self.rest, self.rest_at = rest, theta
        return by_part


def _rounded(problem: Problem, theta: Floats, values: int) -> Problem | None:
    """The problem across groups on finely rounded types, if each of its ties is unlikely."""
    across = problem.across
    layout = across.merged.layout
    activity = layout.activity(theta)
    logs = layout.factors.logs(theta[layout.ties]) + activity + activity[:, None]
    if np.isposinf(theta).any() or (logs.max() > np.log(MOST_ROUNDED_ODDS) and not problem.limit):
        return None
    return replace(across, layout=across.layout.rounded(problem.counts, values), limit=True)


def _refined(sums: Sums, fitted: Solution, count: int) -> Solution | None:
    """The fit with the long lists. The error of their samples is its `mc_error`."""
    problem = sums.problem
    units = problem.layout.units[problem.free]
    for _ in range(MOST_VISITS):
        before = fitted.theta
        by_part = sums.visit(before, count, seed=count)
        if (refined := solve_logistic(problem, before, sums)) is None:
            return None
        fitted = refined
        move = np.abs((fitted.theta[problem.free] - before[problem.free]) * units)
        if move.max(initial=0.0) < LONGEST_LINEAR_MOVE:
            errors = (by_part[:, problem.free] @ fitted.response).std(axis=0, ddof=1) / PARTS**0.5
            return replace(fitted, mc_error=errors)
    return None


def solve_many(problem: Problem, start: Floats | None) -> Solution | None:
    """The logistic fit. The sample of pairs grows until its error is within the tolerance."""
    sums, types = Sums(problem), problem.layout.types
    fitted = solve_logistic(problem, start, sums)
    if fitted is None:
        return None
    across = problem.across
    if len(classify(across.layout.statistics, types)[1]) == across.merged.layout.types:
        all_listed = count_within(problem) <= MOST_PAIRS_AT_EVERY_STEP
        return fitted if all_listed else _refined(sums, fitted, 0)
    count = FIRST_MERGED_PAIRS
    if rounded := _rounded(problem, fitted.theta, ROUNDED_VALUES[0]):
        sums, count = Sums(problem, rounded), FIRST_PAIRS
        fitted = solve_logistic(problem, fitted.theta, sums) or fitted
    while 2 * count < types**2:
        if (refined := _refined(sums, fitted, count)) is None:
            return None
        fitted = refined
        assert fitted.mc_error is not None
        excess = (fitted.mc_error**2 / np.diag(fitted.response)).max(initial=0.0) / TOLERANCE**2
        excess *= copies_counted(problem)
        if excess < 1 or count >= MOST_PAIRS:
            return fitted
        count = min(int(2 * excess * count), MOST_PAIRS)
    return solve_logistic(problem, fitted.theta)
