"""Lists and samples of pairs of types, and what an approximation of a model misses on them.

Where the types are too many to visit every pair, sums over pairs come from an approximation with
fewer distinct types. The difference between the model and the approximation is small for most
pairs, so a short list of pairs measures its sum well.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.estimation.expansion.logistic import tie_chances
from egoergm.estimation.problem import Problem, log_weights, memberships_of, pairs_within
from egoergm.model.statistics import Activity, Overlap, Pairwise

# Pairs are visited this many at a time, so that their values stay in the processor's cache.
CHUNK = 20_000
# In standard errors: how far an approximation may move a coefficient.
TOLERANCE = 0.02
# A survey's errors do not shrink with the network, so no more actors per type than this count.
MOST_COPIES = 10
# How many values continuous attributes are rounded to. The first serves for one attribute. The last
# still has a table of pairs that takes only milliseconds to sum.
ROUNDED_VALUES = (400, 1_600)


def copies_counted(problem: Problem) -> float:
    """The factor on a squared error in standard errors, by `MOST_COPIES`."""
    return min(1.0, MOST_COPIES * problem.layout.types / problem.size)


@dataclass(frozen=True)
class Listed:
    """Ordered pairs of types, and the ordered pairs of actors that each stands for."""

    first: Ints
    second: Ints
    weights: Floats


@dataclass(frozen=True)
class Approximation:
    """A simpler problem, in which the type t is `places[t]`."""

    problem: Problem
    places: Ints


@dataclass(frozen=True)
class PairSums:
    """by_type: (K, p) the expected statistics by the pair's first type. information: (p, p)."""

    by_type: Floats
    information: Floats

    @classmethod
    def none(cls, problem: Problem) -> Self:
        count = len(problem.names)
        return cls(np.zeros((problem.layout.types, count)), np.zeros((count, count)))

    @property
    def expected(self) -> Floats:
        return self.by_type.sum(axis=0) / 2

    def plus(self, other: Self, times: float = 1.0) -> Self:
        return type(self)(
            self.by_type + times * other.by_type, self.information + times * other.information
        )


def _dyadic(problem: Problem) -> tuple[Ints, list[Activity | Pairwise]]:
    chosen = np.concatenate([problem.layout.ties, problem.layout.activities])
    items = (problem.layout.statistics[k] for k in chosen)
    return chosen, [item for item in items if isinstance(item, Activity | Pairwise)]


def sums_over(approximation: Approximation, theta: Floats, pairs: Listed) -> PairSums:
    """The sums of the approximation's dyadic statistics over these pairs."""
    problem, places = approximation.problem, approximation.places
    chosen, items = _dyadic(problem)
    by_type = np.zeros((len(theta), len(places)))
    information = np.zeros((len(theta), len(theta)))
    for start in range(0, len(pairs.first), CHUNK):
        t, s, weights = (array[start : start + CHUNK] for array in vars(pairs).values())
        ends = places[t], places[s]
        values = np.array([item.on(*ends) for item in items])
        chance, rest = tie_chances(log_weights(values, theta[chosen]), problem.limit)
        tied = values * (weights * chance)
        information[np.ix_(chosen, chosen)] += (tied * rest) @ values.T / 2
        # The lists keep the pairs of one first type together.
        runs = np.flatnonzero(np.diff(t, prepend=-1))
        np.add.at(by_type, (chosen[:, None], t[runs]), np.add.reduceat(tied, runs, axis=1))
    return PairSums(by_type.T, information)


def missed(
    problem: Problem, approximation: Approximation, theta: Floats, pairs: Listed
) -> PairSums:
    """The model's sums over these pairs, less the approximation's."""
    exact = Approximation(problem, np.arange(problem.layout.types))
    return sums_over(exact, theta, pairs).plus(sums_over(approximation, theta, pairs), -1.0)


def _partners(problem: Problem, t: Ints, s: Ints) -> Floats:
    """How many actors of the type s an actor of the type t can be tied to."""
    return problem.counts[s] - (t == s) * (not problem.limit)


def count_within(problem: Problem) -> int:
    """How long the whole list of `within_groups` is."""
    if not problem.grouped or problem.layout.memberships is None:
        return 0
    return int((np.bincount(memberships_of(problem.layout.memberships)[1]) ** 2).sum())


def within_groups(problem: Problem, most: int, random: np.random.Generator) -> Listed:
    """The pairs that share a group or a venue: all of them, or about `most` if they are more."""
    memberships = problem.layout.memberships
    if not problem.grouped or memberships is None:
        return Listed(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))
    types, groups = memberships_of(memberships)
    sizes = np.bincount(groups)
    each = max(most // len(types), 1)
    if count_within(problem) <= most or each >= sizes.max():
        first, second = pairs_within(groups)
        stands_for = np.ones(len(first))
    else:
        # Each member gets partners at even steps through their group, from a random start.
        order = np.argsort(groups, kind="stable")
        first = np.repeat(order, each)
        points = (np.arange(each) + random.random((len(order), 1))).ravel() / each
        size = sizes[groups[first]]
        second = order[(np.cumsum(sizes) - sizes)[groups[first]] + (points * size).astype(int)]
        stands_for = size / each
    t, s = types[first], types[second]
    if memberships.shape[1] > 1:  # A pair is listed once for each venue that the two share.
        stands_for /= Overlap(memberships).on(t, s)
    return Listed(t, s, problem.counts[t] * _partners(problem, t, s) * stands_for)


def sampled_pairs(
    problem: Problem, theta: Floats, count: int, random: np.random.Generator
) -> Listed:
    """About `count` pairs that share no group.

    Each type gets partners who are drawn about as its ties are, and are spread evenly over those.
    """
    merged, blocks, counts = problem.across.merged, problem.across.blocks, problem.counts
    activity, order = merged.layout.activity(theta), np.argsort(blocks, kind="stable")
    logs = merged.layout.factors.logs(theta[merged.layout.ties]) + activity + activity[:, None]
    shares = tie_chances(logs, problem.limit)[0] * merged.counts
    shares = 0.9 * shares / shares.sum(axis=1, keepdims=True) + 0.1 * merged.counts / merged.size
    each = -(-count // len(counts))
    # With fewer pairs than types, only one type in `step` gets a partner.
    step = max(len(counts) // count, 1)
    firsts = order[random.integers(step) :: step]
    t = np.repeat(firsts, each)
    points = (np.tile(np.arange(each), len(firsts)) + random.random(len(t))) / each
    # Raising each row above the last lets one search serve every block.
    ladder = (shares.cumsum(axis=1).clip(0, 1) + np.arange(len(shares))[:, None]).ravel()
    found = np.searchsorted(ladder, blocks[t] + points) - blocks[t] * len(shares)
    block = found.clip(0, len(shares) - 1)
    sizes = np.bincount(blocks)
    within_block = (random.random(len(t)) * sizes[block]).astype(int)
    s = order[(np.cumsum(sizes) - sizes)[block] + within_block]
    partners = _partners(problem, t, s)
    if problem.grouped and problem.layout.memberships is not None:
        partners *= Overlap(problem.layout.memberships).on(t, s) == 0
    stands_for = step * sizes[block] / (each * shares[blocks[t], block])
    return Listed(t, s, counts[t] * partners * stands_for)
