"""A network's statistics are measured here from its ties, without a chain."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from egoergm import limits
from egoergm.arrays import Floats, Ints
from egoergm.model.statistics import Activity, Degree, Pairwise, Shared
from egoergm.problem import Problem, StatisticsByType
from egoergm.sampling.continuous import Continuous, among, followed
from egoergm.sampling.independent import TypePairs


@dataclass(frozen=True)
class DrawnNetwork:
    """ties: (ties, 2). statistics: (p,). variances: (p,) about theirs from network to network."""

    ties: Ints
    statistics: Floats
    variances: Floats


class Measured(NamedTuple):
    """(p,) a network's statistics, and about their variances from its ties and from activities."""

    statistics: Floats
    of_ties: Floats
    of_activities: Floats


def _shared_partners(ties: Ints, size: int) -> Ints:
    from scipy.sparse import csr_array

    i, j = ties.T
    ends = (np.concatenate([i, j]), np.concatenate([j, i]))
    adjacency = csr_array((np.ones(2 * len(ties), dtype=np.int32), ends), shape=(size, size))
    return np.ravel(adjacency[i].multiply(adjacency[j]).sum(axis=1)).clip(0, limits.DEGREE)


def measure_with_variances(
    statistics: StatisticsByType, types: Ints, ties: Ints, alpha: Floats
) -> Measured:
    """Measure a network. `alpha` is (K,) the hidden activities' variance.

    Independent ties give the variance Σ_ties Δ², for the change statistics Δ. An actor's activity
    scales the sum of their ties' Δ, which gives the other variance.
    """
    i, j = ties.T
    t, s, place = TypePairs.of(types[i], types[j], statistics.type_count)
    tie_counts = np.bincount(place, minlength=len(t))
    degrees = np.bincount(ties.ravel(), minlength=len(types)).clip(0, limits.DEGREE)
    variance_shares = (alpha / (1 + alpha))[types]
    if alpha.any():
        from scipy.sparse import csr_array

        # Each actor's number of ties on each pair of types.
        ends = (np.concatenate([i, j]), np.tile(place, 2))
        ties_of_actor = csr_array((np.ones(2 * len(ties)), ends), shape=(len(types), len(t)))
    measured = Measured(*np.zeros((3, len(statistics))))
    for k, item in enumerate(statistics):
        if isinstance(item, Degree):
            members = item.members[types]
            of_last_tie = members * (item.table[degrees] - item.table[degrees - 1])
            changes = of_last_tie[i] + of_last_tie[j]
            measured.statistics[k] = members @ item.table[degrees]
            measured.of_ties[k] = changes @ changes
            if alpha.any():
                by_actor = np.bincount(i, changes, len(types)) + np.bincount(j, changes, len(types))
                measured.of_activities[k] = variance_shares @ by_actor**2
        elif isinstance(item, Shared):
            measured.statistics[k] = item.table[_shared_partners(ties, len(types))].sum()
        elif isinstance(item, Activity | Pairwise):
            changes = item.on(t, s)
            measured.statistics[k] = tie_counts @ changes
            measured.of_ties[k] = tie_counts @ changes**2
            if alpha.any():
                measured.of_activities[k] = variance_shares @ (ties_of_actor @ changes) ** 2
    return measured


def measure(statistics: StatisticsByType, types: Ints, ties: Ints) -> Floats:
    """(p,) the statistics of these (ties, 2) ties, among actors of these (n,) types."""
    no_variances = np.zeros(statistics.type_count)
    return measure_with_variances(statistics, types, ties, no_variances).statistics


def measured_network(
    problem: Problem, types: Ints, ties: Ints, continuous: Continuous | None = None
) -> DrawnNetwork:
    """These ties with their statistics, and the variances of those if ties are independent."""
    statistics = problem.statistics
    alpha = statistics.activity_variances(problem.fixed)
    measured = measure_with_variances(statistics, types, ties, alpha)
    if continuous:
        following = [k for k, item in enumerate(statistics) if followed([item])]
        tied, ends = np.unique(ties, return_inverse=True)
        own = among([statistics[k] for k in following], types, continuous, tied)
        again = measure_with_variances(
            own, np.arange(len(tied)), ends.reshape(-1, 2), alpha[types[tied]]
        )
        for values, own_values in zip(measured, again, strict=True):
            values[following] = own_values
    return DrawnNetwork(ties, measured.statistics, measured.of_ties + measured.of_activities)
