"""These are the Metropolis–Hastings moves, each of which leaves the model's distribution as it is.

Births and deaths of single ties suffice in principle. The other moves cross the unlikely networks
that would slow those down: swaps where monogamy is strong, closures where triangles matter, and
leaps where a middle degree is forbidden. Below, o is a tie's odds exp(θ·Δg), Q its chance of being
proposed, and M the number of ties.
"""

from egoergm.arrays import Floats, Ints
from egoergm.sampling.kernels.change_statistics import (
    CompiledOdds,
    CompiledStatistics,
    dependent_odds,
    dyadic_odds,
    measure_statistics,
)
from egoergm.sampling.kernels.compiling import inlined, kernel
from egoergm.sampling.kernels.graph import (
    DEGREE,
    DEGREE_CLASS,
    MIN_TIES,
    NONE,
    OVERFLOWS,
    OWNER,
    TIE_COUNT,
    TOGGLE_COUNT,
    Graph,
    add_tie,
    attach_half,
    detach_half,
    find_tie,
    nth_half,
    partner_across,
    remove_tie,
)
from egoergm.sampling.kernels.proposals import (
    Proposal,
    draw_pair,
    draw_partner,
    first_chance_by_blocks,
    first_chance_by_group,
    odds_per_chance,
)
from egoergm.sampling.kernels.random_numbers import integer_below, uniform

# A chain that has a forbidden degree in this many draws in a row has not found the allowed ones.
MAX_DRAWS_WITH_FORBIDDEN_DEGREES = 300
# Where some degrees lie in a gap, this share of the steps leap. The rest still do most of the work.
SHARE_OF_LEAPS = 0.25


@inlined
def _birth(
    graph: Graph, proposal: Proposal, statistics: CompiledStatistics, odds: CompiledOdds
) -> None:
    """Propose a new tie, and accept it with the chance o / (Q (M + 1))."""
    i, j = draw_pair(graph, proposal)
    # Looking for the tie is dear, so it comes last unless a triadic term needs to know.
    if i == j or (len(odds.triadic) and find_tie(graph, i, j) != NONE):
        return
    ratio = dependent_odds(graph, odds, i, j, 0)
    ratio *= odds_per_chance(graph, proposal, statistics, odds, i, j)
    is_accepted = uniform(graph.stream) * (graph.counters[TIE_COUNT] + 1) < ratio
    if is_accepted and find_tie(graph, i, j) == NONE:
        add_tie(graph, i, j)
        graph.counters[TOGGLE_COUNT] += 1


@inlined
def _death(
    graph: Graph, proposal: Proposal, statistics: CompiledStatistics, odds: CompiledOdds
) -> None:
    """Propose to remove any one tie, and accept with the chance Q M / o: a birth in reverse."""
    slot = graph.slots[integer_below(graph.stream, graph.counters[TIE_COUNT])]
    i = graph.halves[2 * slot, OWNER]
    j = graph.halves[2 * slot + 1, OWNER]
    ratio = dependent_odds(graph, odds, i, j, 1)
    ratio *= odds_per_chance(graph, proposal, statistics, odds, i, j)
    if uniform(graph.stream) * ratio < graph.counters[TIE_COUNT]:
        remove_tie(graph, slot)
        graph.counters[TOGGLE_COUNT] += 1


@inlined
def _swap(
    graph: Graph, proposal: Proposal, statistics: CompiledStatistics, odds: CompiledOdds
) -> None:
    """Let i leave j for k, who is drawn as for a birth.

    One of k's partners m goes to j, so no degree changes. That is accepted with the chance

        (o_ik / Q_ik) o_jm d_k / ((o_ij / Q_ij) o_km d_j)

    If k has no partner, j must have had only i, and the two exchange degrees.
    """
    actors = graph.actors
    end = integer_below(graph.stream, 2 * graph.counters[TIE_COUNT])
    half_of_j = 2 * graph.slots[end >> 1] + (end & 1)
    i = partner_across(graph, half_of_j)
    j = graph.halves[half_of_j, OWNER]
    k = draw_partner(graph, proposal, i)
    if k in (i, j):
        return
    gained = odds_per_chance(graph, proposal, statistics, odds, i, k)
    lost = odds_per_chance(graph, proposal, statistics, odds, i, j) * uniform(graph.stream)
    if actors[k, DEGREE] == 0:
        gained *= odds.degree_odds[actors[k, DEGREE_CLASS], 0]
        if actors[j, DEGREE] == 1 and lost * odds.degree_odds[actors[j, DEGREE_CLASS], 0] < gained:
            detach_half(graph, half_of_j)
            attach_half(graph, half_of_j, k)
        return
    half_of_k = nth_half(graph, k, integer_below(graph.stream, actors[k, DEGREE]))
    m = partner_across(graph, half_of_k)
    gained *= dyadic_odds(graph, statistics, odds, j, m) * actors[k, DEGREE]
    lost *= dyadic_odds(graph, statistics, odds, k, m) * actors[j, DEGREE]
    is_accepted = lost < gained and m != j
    if is_accepted and find_tie(graph, k, i) == NONE and find_tie(graph, j, m) == NONE:
        detach_half(graph, half_of_j)
        detach_half(graph, half_of_k)
        attach_half(graph, half_of_j, k)
        attach_half(graph, half_of_k, j)


@inlined
def _closure(graph: Graph, statistics: CompiledStatistics, odds: CompiledOdds) -> None:
    """Toggle the tie between two partners of any one actor.

    The proposal is symmetric, so a new tie is accepted with the chance o, and a removal with 1 / o.
    """
    k = integer_below(graph.stream, len(graph.actors))
    degree = graph.actors[k, DEGREE]
    if degree < 2:
        return
    first = integer_below(graph.stream, degree)
    second = integer_below(graph.stream, degree - 1)
    i = partner_across(graph, nth_half(graph, k, first))
    j = partner_across(graph, nth_half(graph, k, second + (second >= first)))
    slot = find_tie(graph, i, j)
    tie_odds = dependent_odds(graph, odds, i, j, int(slot != NONE))
    tie_odds *= dyadic_odds(graph, statistics, odds, i, j)
    if slot == NONE:
        if uniform(graph.stream) < tie_odds:
            add_tie(graph, i, j)
    elif uniform(graph.stream) * tie_odds < 1:
        remove_tie(graph, slot)


@inlined
def _undo_toggles(graph: Graph, count: int, were_births: int) -> None:
    """Take back the last few births, or deaths, whose slots lie next to the first free one."""
    min_ties = graph.counters[MIN_TIES]
    graph.counters[MIN_TIES] = 0
    for _ in range(count):
        slot = graph.slots[graph.counters[TIE_COUNT] - were_births]
        if were_births:
            remove_tie(graph, slot)
        else:
            add_tie(graph, graph.halves[2 * slot, OWNER], graph.halves[2 * slot + 1, OWNER])
    graph.counters[MIN_TIES] = min_ties


@inlined
def _leap(
    graph: Graph, proposal: Proposal, statistics: CompiledStatistics, odds: CompiledOdds
) -> None:
    """Add or remove as many ties of one actor i as take their degree across a gap.

    Partners are drawn as for a swap, and ties to remove uniformly. Each new tie multiplies the
    chance of acceptance by o / (Q(j | i) d), where d is the degree of i with it, and each removal
    divides it by that.
    """
    i = integer_below(graph.stream, len(graph.actors))
    up = integer_below(graph.stream, 2)
    width = odds.gap_widths[graph.actors[i, DEGREE_CLASS], graph.actors[i, DEGREE], up]
    ties_after = graph.counters[TIE_COUNT] + (width if up else -width)
    is_out_of_bounds = ties_after > len(graph.slots) or (
        not up and ties_after < graph.counters[MIN_TIES]
    )
    if width == 0 or is_out_of_bounds:
        return
    first_chance = first_chance_by_blocks(graph, proposal, i) + first_chance_by_group(proposal, i)
    ratio = 1.0
    toggled = 0
    while toggled < width:
        degree = graph.actors[i, DEGREE]
        half = NONE
        if up:
            j = draw_partner(graph, proposal, i)
            if i == j or find_tie(graph, i, j) != NONE:
                break
        else:
            half = nth_half(graph, i, integer_below(graph.stream, degree))
            j = partner_across(graph, half)
        factor = dependent_odds(graph, odds, i, j, 1 - up) * 2 * first_chance / (degree + up)
        factor *= odds_per_chance(graph, proposal, statistics, odds, i, j)
        if up:
            ratio *= factor
            add_tie(graph, i, j)
        else:
            ratio *= 1 / factor
            remove_tie(graph, half >> 1)
        toggled += 1
    if not (toggled == width and uniform(graph.stream) < ratio):
        _undo_toggles(graph, toggled, up)


@inlined
def _take_steps(
    graph: Graph, proposal: Proposal, statistics: CompiledStatistics, odds: CompiledOdds, steps: int
) -> None:
    """Take this many steps, each by a move that is chosen at random, or stop at an overflow."""
    share_of_toggles = 1 - proposal.other_moves
    for _ in range(steps):
        move = uniform(graph.stream)
        if len(odds.gap_widths) and uniform(graph.stream) < SHARE_OF_LEAPS:
            _leap(graph, proposal, statistics, odds)
        elif move < share_of_toggles / 2:
            _birth(graph, proposal, statistics, odds)
        elif graph.counters[TIE_COUNT] == 0:
            continue
        elif move < share_of_toggles:
            _death(graph, proposal, statistics, odds)
        elif len(odds.triadic):
            _closure(graph, statistics, odds)
        else:
            _swap(graph, proposal, statistics, odds)
        if graph.counters[OVERFLOWS] > 0:
            return


@kernel
def draw_statistics(
    graph: Graph,
    proposal: Proposal,
    statistics: CompiledStatistics,
    odds: CompiledOdds,
    interval: int,
    constraints: Ints,
    out: Floats,
) -> bool:
    """Fill `out`, (draws, p), with the statistics of networks that are `interval` steps apart.

    A network is passed over if any of the statistics at the positions `constraints` is positive. If
    `out` has no columns, nothing is measured. Returns whether it could be filled. One call makes
    many draws, because each call holds the GIL for a while.
    """
    for row in range(len(out)):
        for attempt in range(MAX_DRAWS_WITH_FORBIDDEN_DEGREES):
            _take_steps(graph, proposal, statistics, odds, interval)
            if out.shape[1]:
                measure_statistics(graph, statistics, out[row])
            breaches = 0.0
            for k in constraints:
                breaches += out[row, k]
            gives_up = breaches > 0 and attempt == MAX_DRAWS_WITH_FORBIDDEN_DEGREES - 1
            if graph.counters[OVERFLOWS] > 0 or gives_up:
                return False
            if breaches == 0:
                break
    return True
