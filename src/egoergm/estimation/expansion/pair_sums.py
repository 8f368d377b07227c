"""A dyad-independent model's sums where the types are too many to visit every pair.

The merged types give the sums roughly. A list of pairs then gives what they miss: all the pairs
within groups, and a sample of the others.
"""

from dataclasses import dataclass, replace

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.estimation.expansion.logistic import Moments, moments, solve_logistic, tie_chances
from egoergm.estimation.problem import Problem, Solution, log_weights, pairs_within
from egoergm.model.statistics import Activity, Pairwise, classify

CHUNK = 100_000
# The sample's first size: per type, and at least. With one continuous attribute that leaves an
# error of a few thousandths of a standard error.
PER_TYPE, LEAST_PAIRS = 16, 500_000
# In standard errors. The sample grows to reach this, as far as its memory allows.
TOLERANCE, MOST_PAIRS = 0.02, 20_000_000
# The sample is drawn in this many independent parts, whose spread gives its error.
PARTS = 8
# A survey's errors do not shrink with the network, so no more actors per type than this count.
MOST_COPIES = 10


@dataclass(frozen=True)
class Listed:
    """Ordered pairs of types, and the ordered pairs of actors that each stands for."""

    first: Ints
    second: Ints
    weights: Floats


def _dyadic(problem: Problem) -> tuple[Ints, list[Activity | Pairwise]]:
    chosen = np.concatenate([problem.layout.ties, problem.layout.activities])
    items = (problem.layout.statistics[k] for k in chosen)
    return chosen, [item for item in items if isinstance(item, Activity | Pairwise)]


def _missed(problem: Problem, theta: Floats, pairs: Listed) -> tuple[Floats, Floats]:
    """What the merged types miss on these pairs: (K, p) by first type, and (p, p) information."""
    (chosen, own), rough = _dyadic(problem), _dyadic(problem.across.merged)[1]
    blocks, p = problem.across.blocks, len(theta)
    by_type, information = np.zeros((p, len(blocks))), np.zeros((p, p))
    for start in range(0, len(pairs.first), CHUNK):
        t, s, weights = (array[start : start + CHUNK] for array in vars(pairs).values())
        for sign, items, a, b in ((1, own, t, s), (-1, rough, blocks[t], blocks[s])):
            values = np.array([item.on(a, b) for item in items])
            chance, rest = tie_chances(log_weights(values, theta[chosen]), problem.limit)
            tied = values * (sign * weights * chance)
            for k, row in zip(chosen, tied, strict=True):
                by_type[k] += np.bincount(t, row, len(blocks))
            information[np.ix_(chosen, chosen)] += (tied * rest) @ values.T / 2
    return by_type.T, information


def within_groups(problem: Problem) -> Listed:
    groups = problem.layout.groups if problem.grouped else None
    t, s = pairs_within(groups[1] if groups else np.zeros(0, dtype=int))
    return Listed(t, s, problem.counts[t] * (problem.counts[s] - (t == s) * (not problem.limit)))


def _sampled(problem: Problem, theta: Floats, count: int, random: np.random.Generator) -> Listed:
    """Each type with partners drawn about as its ties are, and spread evenly over them."""
    merged, blocks, counts = problem.across.merged, problem.across.blocks, problem.counts
    activity, order = merged.layout.activity(theta), np.argsort(blocks, kind="stable")
    logs = merged.layout.factors.logs(theta[merged.layout.ties]) + activity + activity[:, None]
    shares = tie_chances(logs, problem.limit)[0] * merged.counts
    shares = 0.9 * shares / shares.sum(axis=1, keepdims=True) + 0.1 * merged.counts / merged.size
    each = -(-count // len(counts))
    t = np.repeat(order, each)
    points = (np.tile(np.arange(each), len(order)) + random.random(len(t))) / each
    # Raising each row above the last lets one search serve every block.
    ladder = (shares.cumsum(axis=1).clip(0, 1) + np.arange(len(shares))[:, None]).ravel()
    block = (np.searchsorted(ladder, blocks[t] + points) - blocks[t] * len(shares)).clip(
        0, len(shares) - 1
    )
    sizes = np.bincount(blocks)
    s = order[
        (np.cumsum(sizes) - sizes)[block] + (random.random(len(t)) * sizes[block]).astype(int)
    ]
    partners = counts[s] - (t == s) * (not problem.limit)
    if problem.grouped and problem.layout.groups:
        partners *= problem.layout.groups[1][t] != problem.layout.groups[1][s]
    return Listed(
        t.astype(np.int32),
        s.astype(np.int32),
        counts[t] * partners * sizes[block] / (each * shares[blocks[t], block]),
    )


class Sums:
    """`moments` for a problem of many types. `parts` are independent samples of pairs."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.within = problem, within_groups(problem)
        self.parts: list[Listed] = []
        self.by_part = np.zeros((0, len(problem.names)))

    def __call__(self, problem: Problem, theta: Floats) -> Moments:
        rough = moments(problem.across.merged, theta)
        by_type, information = _missed(problem, theta, self.within)
        expected = rough.expected + by_type.sum(axis=0) / 2
        by_actor = rough.by_actor[problem.across.blocks] + by_type / problem.counts[:, None]
        if missed := [_missed(problem, theta, part) for part in self.parts]:
            self.by_part = np.array([sums.sum(axis=0) / 2 for sums, _ in missed])
            expected += self.by_part.mean(axis=0)
            information += np.mean([products for _, products in missed], axis=0)
        information += rough.information
        mean_degree = 2 * expected[problem.edges] / problem.size
        return replace(
            rough,
            expected=expected,
            information=information,
            by_actor=by_actor,
            mean_degree=mean_degree,
        )


def solve_many(problem: Problem, start: Floats | None) -> Solution | None:
    """The logistic fit. The error of the sample of pairs is its `mc_error`."""
    sums, types, random = Sums(problem), problem.layout.types, np.random.default_rng(0)
    fitted = solve_logistic(problem, start, sums)
    across = problem.across
    if (
        fitted is None
        or len(classify(across.layout.statistics, types)[1]) == across.merged.layout.types
    ):
        return fitted
    count = max(PER_TYPE * types, LEAST_PAIRS)
    while 2 * count < types**2:
        sums.parts = [_sampled(problem, fitted.theta, count // PARTS, random) for _ in range(PARTS)]
        if (fitted := solve_logistic(problem, fitted.theta, sums)) is None:
            return None
        inverse = fitted.response
        errors = (sums.by_part[:, problem.free] @ inverse).std(axis=0, ddof=1) / PARTS**0.5
        excess = (errors**2 / np.diag(inverse)).max(initial=0.0) / TOLERANCE**2
        excess *= min(1, MOST_COPIES * types / problem.size)
        if excess < 1 or count >= MOST_PAIRS:
            return replace(fitted, mc_error=errors)
        count = min(int(2 * excess * count), MOST_PAIRS)
    return solve_logistic(problem, fitted.theta)
