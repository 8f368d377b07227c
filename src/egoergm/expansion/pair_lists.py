"""Lists and samples of pairs of types measure what an approximation of a model misses.

Where the types are too many to visit every pair, sums over pairs come from a simpler problem with
fewer distinct types. The difference between the model and that problem is small for most pairs, so
a short list of pairs measures its sum well.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.expansion.logistic import tie_chances
from egoergm.model.statistics import Activity, Overlap, Pairwise
from egoergm.problem import Problem, log_weights, memberships_of, pairs_within

# Pairs are visited this many at a time, so that their values stay in the processor's cache.
PAIRS_PER_SLICE = 20_000
# An approximation may move a coefficient by this many standard errors, which is well below what a
# fit by MCMC is left with.
MAX_APPROXIMATION_ERROR = 0.02
# A survey's errors do not shrink with the network, so no more actors per type than this count.
MAX_COUNTED_ACTORS_PER_TYPE = 10
# How many values continuous attributes are rounded to. The first serves for one attribute. The last
# still has a table of pairs that takes only milliseconds to sum.
ROUNDED_VALUE_COUNTS = (400, 1_600)


def error_discount(problem: Problem) -> float:
    """The factor on a squared error in standard errors, by MAX_COUNTED_ACTORS_PER_TYPE."""
    return min(1.0, MAX_COUNTED_ACTORS_PER_TYPE * problem.statistics.type_count / problem.size)


@dataclass(frozen=True)
class PairList:
    """Ordered pairs of types, and how many ordered pairs of actors each stands for.

    The pairs of one first type stand together.
    """

    first: Ints
    second: Ints
    weights: Floats


@dataclass(frozen=True)
class SimplerProblem:
    """A problem that approximates another, whose type t is `type_of[t]` here."""

    problem: Problem
    type_of: Ints


@dataclass(frozen=True)
class PairSums:
    """Sums over pairs: (K, p) the expected statistics by first type, and (p, p) the information."""

    by_type: Floats
    information: Floats

    @classmethod
    def zero(cls, problem: Problem) -> Self:
        count = len(problem.names)
        return cls(np.zeros((problem.statistics.type_count, count)), np.zeros((count, count)))

    @property
    def expected(self) -> Floats:
        """(p,) the expected statistics."""
        return self.by_type.sum(axis=0) / 2

    def plus(self, other: Self, times: float = 1.0) -> Self:
        by_type = self.by_type + times * other.by_type
        return type(self)(by_type, self.information + times * other.information)


def sums_over(simpler: SimplerProblem, theta: Floats, pairs: PairList) -> PairSums:
    """The sums of the simpler problem's dyadic statistics over these pairs."""
    statistics = simpler.problem.statistics
    dyadic = np.concatenate([statistics.pairwise, statistics.activities])
    items = [item for k in dyadic if isinstance(item := statistics[k], Activity | Pairwise)]
    by_type = np.zeros((len(theta), len(simpler.type_of)))
    information = np.zeros((len(theta), len(theta)))
    for start in range(0, len(pairs.first), PAIRS_PER_SLICE):
        part = slice(start, start + PAIRS_PER_SLICE)
        first = pairs.first[part]
        t = simpler.type_of[first]
        s = simpler.type_of[pairs.second[part]]
        values = np.array([item.on(t, s) for item in items])
        chance, no_tie = tie_chances(log_weights(values, theta[dyadic]), simpler.problem.is_limit)
        expected = values * (pairs.weights[part] * chance)
        information[np.ix_(dyadic, dyadic)] += (expected * no_tie) @ values.T / 2
        run_starts = np.flatnonzero(np.diff(first, prepend=-1))
        by_run = np.add.reduceat(expected, run_starts, axis=1)
        np.add.at(by_type, (dyadic[:, None], first[run_starts]), by_run)
    return PairSums(by_type.T, information)


def missed_sums(
    problem: Problem, simpler: SimplerProblem, theta: Floats, pairs: PairList
) -> PairSums:
    """The problem's sums over these pairs, less those of the simpler one."""
    exact = SimplerProblem(problem, np.arange(problem.statistics.type_count))
    return sums_over(exact, theta, pairs).plus(sums_over(simpler, theta, pairs), -1.0)


def _partners(problem: Problem, t: Ints, s: Ints) -> Floats:
    """How many actors of the type s an actor of the type t can be tied to."""
    return problem.counts[s] - (t == s) * (not problem.is_limit)


def count_pairs_within(problem: Problem) -> int:
    """How long the whole list of `list_pairs_within` is."""
    if not problem.has_many_groups or problem.statistics.memberships is None:
        return 0
    _, groups = memberships_of(problem.statistics.memberships)
    return int((np.bincount(groups) ** 2).sum())


def _sample_within(groups: Ints, per_member: int, random: np.random.Generator) -> PairList:
    """Give each member partners at even steps through their group, from a random start."""
    sizes = np.bincount(groups)
    group_starts = np.cumsum(sizes) - sizes
    members = np.argsort(groups, kind="stable")
    first = np.repeat(members, per_member)
    points = (np.arange(per_member) + random.random((len(members), 1))).ravel() / per_member
    size = sizes[groups[first]]
    second = members[group_starts[groups[first]] + (points * size).astype(int)]
    return PairList(first, second, size / per_member)


def list_pairs_within(problem: Problem, max_pairs: int, random: np.random.Generator) -> PairList:
    """The pairs that share a group or a venue: all of them, or a sample of about `max_pairs`."""
    memberships = problem.statistics.memberships
    if not problem.has_many_groups or memberships is None:
        return PairList(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))
    types, groups = memberships_of(memberships)
    per_member = max(max_pairs // len(types), 1)
    if count_pairs_within(problem) <= max_pairs or per_member >= np.bincount(groups).max():
        first, second = pairs_within(groups)
        members = PairList(first, second, np.ones(len(first)))
    else:
        members = _sample_within(groups, per_member, random)
    t = types[members.first]
    s = types[members.second]
    stands_for = members.weights
    if memberships.shape[1] > 1:  # A pair is listed once for each venue that the two share.
        stands_for = stands_for / Overlap(memberships).on(t, s)
    return PairList(t, s, problem.counts[t] * _partners(problem, t, s) * stands_for)


def _partner_shares(merged: Problem, theta: Floats) -> Floats:
    """(B, B) how often each block's partners are drawn from each block.

    They mostly follow its ties. A tenth follow the blocks' sizes, so that no weight is huge.
    """
    chances, _ = tie_chances(merged.statistics.log_odds(theta), merged.is_limit)
    ties = chances * merged.counts
    return 0.9 * ties / ties.sum(axis=1, keepdims=True) + 0.1 * merged.counts / merged.size


def sample_pairs_across(
    problem: Problem, theta: Floats, count: int, random: np.random.Generator
) -> PairList:
    """About `count` pairs that share no group, in which each type's partners are stratified."""
    blocks = problem.across_groups.block_of_type
    shares = _partner_shares(problem.across_groups.merged, theta)
    block_count = len(shares)
    types_by_block = np.argsort(blocks, kind="stable")

    # With fewer pairs than types, only one type in `step` gets a partner.
    per_type = math.ceil(count / len(blocks))
    step = max(len(blocks) // count, 1)
    first_types = types_by_block[random.integers(step) :: step]
    t = np.repeat(first_types, per_type)

    # Raising each row of cumulative shares above the last lets one search serve every block.
    points = (np.tile(np.arange(per_type), len(first_types)) + random.random(len(t))) / per_type
    cumulative = (shares.cumsum(axis=1).clip(0, 1) + np.arange(block_count)[:, None]).ravel()
    partner_block = np.searchsorted(cumulative, blocks[t] + points) - blocks[t] * block_count
    partner_block = partner_block.clip(0, block_count - 1)

    sizes = np.bincount(blocks)
    rank_in_block = (random.random(len(t)) * sizes[partner_block]).astype(int)
    s = types_by_block[(np.cumsum(sizes) - sizes)[partner_block] + rank_in_block]

    partners = _partners(problem, t, s)
    if problem.has_many_groups and problem.statistics.memberships is not None:
        partners *= Overlap(problem.statistics.memberships).on(t, s) == 0
    stands_for = step * sizes[partner_block] / (per_type * shares[blocks[t], partner_block])
    return PairList(t, s, problem.counts[t] * partners * stands_for)
