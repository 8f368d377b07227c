"""A tie's change statistics Δg are what it adds to the statistics, and its odds are exp(θ·Δg).

Those odds are the product of a dyadic part, which depends only on who the two actors are, and a
dependent part, which comes from their degrees and their shared partners.
"""

import math
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.sampling.kernels.compiling import inlined
from egoergm.sampling.kernels.graph import (
    BLOCK,
    DEGREE,
    DEGREE_CLASS,
    FIRST_HALF,
    NEXT,
    NONE,
    OWNER,
    STAMP,
    TIE_COUNT,
    Graph,
    count_marked_partners,
    count_shared_partners,
    mark_partners,
    partner_across,
)
from egoergm.sampling.kernels.memberships import count_shared_groups

# In place of a `Tie`'s power, which is never negative, these mark a factor of another form.
ACTIVITY_FORM = -1.0
OVERLAP_FORM = -2.0
ANY_OVERLAP_FORM = -3.0
# A forced tie has these log odds. It then never ends, and products of odds are still floats.
MAX_DYADIC_LOG_ODDS = 60.0
# The triadic part has a bound of its own, for the second of those reasons.
MAX_TRIADIC_LOG_ODDS = 200.0
# The last axis of `CompiledOdds.by_blocks`, and of `Graph.hidden`.
PLAIN = 0
PER_PROPOSAL_CHANCE = 1


class CompiledStatistics(NamedTuple):
    """The statistics of `egoergm.model.statistics` as flat arrays, for n actors of K types.

    Each of the q pairwise statistics is a product of one or more of r factors.

    factor_starts: (q + 1,) where each statistic's factors begin.
    types: (n,) each actor's type.
    classes, values: (K, r) and powers: (r,) as in `Tie`.
    tables: (2, cells) the factors' `level` and `apart` tables, flattened and end to end.
    spans: (r, 2) each table's first cell and its width or, for an `Overlap`, its first column in
        `venues` and their number.
    venues: (K, columns) those of each `Overlap`, side by side.
    loadings, degree_tables, triadic_tables: as in `StatisticsByType`.
    """

    factor_starts: Ints
    types: Ints
    classes: Ints
    values: Floats
    tables: Floats
    spans: Ints
    powers: Floats
    venues: Ints
    loadings: Floats
    degree_tables: Floats
    triadic_tables: Floats


class CompiledOdds(NamedTuple):
    """The model at θ, for B blocks of types.

    by_blocks: (B, B, 2) a tie's dyadic odds, and those divided by its chance of being proposed.
    degree_odds: (degree classes, D) φ(d + 1) / φ(d), the factor for an end of degree d.
    gap_widths: (degree classes, D, 2) the ties that take a degree down and up across forbidden
        ones, or 0. It is empty where there are no such gaps.
    triadic: (D,) Σ θ w(k) by the number of shared partners, or empty without triadic terms.
    pairwise_theta: (q,) and log_activity: (K,) give the dyadic odds where a block holds several
        types, and `by_blocks` is then for odds of 1. Otherwise `log_activity` is empty.
    """

    by_blocks: Floats
    degree_odds: Floats
    gap_widths: Ints
    triadic: Floats
    pairwise_theta: Floats
    log_activity: Floats


@inlined
def factor_value(
    statistics: CompiledStatistics, k: int, t: int, s: int, x_t: float, x_s: float
) -> float:
    """Factor k between the types t and s with these values, as its form defines it."""
    power = statistics.powers[k]
    if power < 0:
        if power == ACTIVITY_FORM:
            return x_t + x_s
        first = statistics.spans[k, 0]
        shared = count_shared_groups(statistics.venues, t, s, first, statistics.spans[k, 1])
        return float(shared if power == OVERLAP_FORM else min(shared, 1))
    difference = x_t - x_s
    own = statistics.classes[t, k]
    other = statistics.classes[s, k]
    high, low = (own, other) if difference >= 0 else (other, own)
    cell = statistics.spans[k, 0] + high * statistics.spans[k, 1] + low
    gap = abs(difference)
    if power == 0 or gap == 0:
        return statistics.tables[int(gap != 0), cell]
    if power == 1 or power == 2:
        return statistics.tables[1, cell] * (gap if power == 1 else gap * gap)
    return statistics.tables[1, cell] * math.exp(power * math.log(gap))


@inlined
def _factor_value(statistics: CompiledStatistics, k: int, t: int, s: int) -> float:
    return factor_value(statistics, k, t, s, statistics.values[t, k], statistics.values[s, k])


@inlined
def pairwise_value(statistics: CompiledStatistics, k: int, t: int, s: int) -> float:
    """f_k(t, s), the product of the pairwise statistic's factors."""
    starts = statistics.factor_starts
    if len(starts) - 1 == len(statistics.powers):  # No statistic is a product.
        return _factor_value(statistics, k, t, s)
    value = _factor_value(statistics, starts[k], t, s)
    for factor in range(starts[k] + 1, starts[k + 1]):
        value *= _factor_value(statistics, factor, t, s)
    return value


@inlined
def scaled_dyadic_odds(
    graph: Graph, statistics: CompiledStatistics, odds: CompiledOdds, i: int, j: int, scale: int
) -> float:
    """z_i z_j exp(θ·f_ij), either PLAIN or PER_PROPOSAL_CHANCE of a draw by blocks."""
    value = odds.by_blocks[graph.actors[i, BLOCK], graph.actors[j, BLOCK], scale]
    if len(graph.hidden):
        value *= graph.hidden[i, scale] * graph.hidden[j, scale]
    if len(odds.log_activity) == 0:
        return value
    t = statistics.types[i]
    s = statistics.types[j]
    log_odds = odds.log_activity[t] + odds.log_activity[s]
    for k in range(len(odds.pairwise_theta)):
        theta = odds.pairwise_theta[k]
        if theta != 0:
            change = pairwise_value(statistics, k, t, s)
            if change != 0:
                log_odds += theta * change if theta < np.inf else MAX_DYADIC_LOG_ODDS
    return value * math.exp(min(log_odds, MAX_DYADIC_LOG_ODDS))


@inlined
def dyadic_odds(
    graph: Graph, statistics: CompiledStatistics, odds: CompiledOdds, i: int, j: int
) -> float:
    """z_i z_j exp(θ·f_ij): the odds of the tie i–j, but for degree and triadic terms."""
    return scaled_dyadic_odds(graph, statistics, odds, i, j, PLAIN)


@inlined
def triadic_change(graph: Graph, table: Floats, i: int, j: int, is_tied: int) -> float:
    """What the tie i–j adds to Σ_ties w(shared partners), where w is the (D,) table.

    That is w(c) for its own c shared partners k, and one step of w for each tie i–k and j–k.
    `is_tied` is 1 if the tie is in the graph now, and else 0.
    """
    graph.counters[STAMP] += 1
    stamp = graph.counters[STAMP]
    mark_partners(graph, 0, i, stamp)
    shared = 0
    change = 0.0
    half = graph.actors[j, FIRST_HALF]
    while half != NONE:
        k = partner_across(graph, half)
        if graph.marks[0, k] == stamp:
            if shared == 0:
                mark_partners(graph, 1, j, stamp)
            shared += 1
            for row in range(2):
                without_tie = count_marked_partners(graph, row, k, stamp) - is_tied
                change += table[without_tie + 1] - table[without_tie]
        half = graph.halves[half, NEXT]
    return change + table[shared]


@inlined
def dependent_odds(graph: Graph, odds: CompiledOdds, i: int, j: int, is_tied: int) -> float:
    """The factor that degree and triadic terms put on the odds of the tie i–j.

    It is φ(d + 1) / φ(d) at each end's degree d without the tie, times exp(`triadic_change`).
    """
    actors = graph.actors
    value = odds.degree_odds[actors[i, DEGREE_CLASS], actors[i, DEGREE] - is_tied]
    value *= odds.degree_odds[actors[j, DEGREE_CLASS], actors[j, DEGREE] - is_tied]
    if len(odds.triadic):
        change = triadic_change(graph, odds.triadic, i, j, is_tied)
        if change != 0:
            value *= math.exp(min(change, MAX_TRIADIC_LOG_ODDS))
    return value


@inlined
def measure_statistics(graph: Graph, statistics: CompiledStatistics, out: Floats) -> None:
    """Write g = Σ_ties f + Σ_actors u + Σ_ties w to `out`, in the order of `by_form`.

    `out` has at least p entries, and any further ones are set to 0.
    """
    pairwise_count = len(statistics.factor_starts) - 1
    actor_term_count = statistics.loadings.shape[1]
    first_triadic = pairwise_count + actor_term_count
    for k in range(len(out)):
        out[k] = 0.0
    for place in range(graph.counters[TIE_COUNT]):
        slot = graph.slots[place]
        i = graph.halves[2 * slot, OWNER]
        j = graph.halves[2 * slot + 1, OWNER]
        t = statistics.types[i]
        s = statistics.types[j]
        for k in range(pairwise_count):
            out[k] += pairwise_value(statistics, k, t, s)
        if len(statistics.triadic_tables):
            shared = count_shared_partners(graph, i, j)
            for k in range(len(statistics.triadic_tables)):
                out[first_triadic + k] += statistics.triadic_tables[k, shared]
    for i in range(len(graph.actors)):
        t = statistics.types[i]
        degree = graph.actors[i, DEGREE]
        for k in range(actor_term_count):
            value = statistics.loadings[t, k] * statistics.degree_tables[degree, k]
            out[pairwise_count + k] += value
