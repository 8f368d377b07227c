"""An untied pair forms a tie at the rate exp(θ·Δg) / D, and these kernels draw pairs by that rate.

The rate is a_i a_j W_ij, where an actor's weight a holds their activities and degree terms. Pairs
are proposed by their weights at the rate of an `Envelope` of W, and thinned. In a triadic model the
pairs with a shared partner have rates of their own, and are proposed apart, as closures.
"""

import math

from egoergm.arrays import Floats
from egoergm.dynamics.kernels.pairs import layer_of, owner, pair_odds
from egoergm.dynamics.kernels.state import WITH_LINKS, ProcessState
from egoergm.dynamics.kernels.sum_trees import (
    SumTrees,
    draw_item,
    set_weight,
    total_weight,
    weight_in_only_tree,
)
from egoergm.sampling.kernels import (
    BLOCK,
    DEGREE,
    DEGREE_CLASS,
    FIRST_HALF,
    MAX_TRIADIC_LOG_ODDS,
    NEXT,
    NONE,
    STAMP,
    called,
    count_groups,
    count_shared_groups,
    count_shared_partners,
    find_tie,
    inlined,
    triadic_change,
    uniform,
)


@inlined
def _actor_weight(state: ProcessState, i: int) -> float:
    """a_i, which is the actor's own weight times φ(d + 1) / φ(d) at their present degree."""
    actors = state.graph.actors
    degree_odds = state.terms.degree_odds[actors[i, DEGREE_CLASS], actors[i, DEGREE]]
    return state.rates.actor_weights[i] * degree_odds


@inlined
def update_actor_weight(state: ProcessState, i: int) -> None:
    """Bring every sum that holds a_i up to date."""
    sums = state.sums
    rates = state.rates
    block = state.graph.actors[i, BLOCK]
    if block == NONE:
        return
    before = total_weight(sums.by_block, block)
    set_weight(sums.by_block, block, i, _actor_weight(state, i))
    change = total_weight(sums.by_block, block) - before
    if change != 0:
        layer = layer_of(state, i)
        for other in range(rates.block_starts[layer], rates.block_starts[layer + 1]):
            sums.partner_sums[other] += rates.across[block, other] * change
    if len(rates.memberships):
        for own in range(count_groups(rates.memberships, i)):
            group = rates.memberships[i, own]
            item = i * rates.memberships.shape[1] + own
            set_weight(sums.by_group, group, item, _actor_weight(state, i))
            set_weight(sums.group_squares, 0, group, total_weight(sums.by_group, group) ** 2)


@inlined
def recompute_partner_sums(state: ProcessState) -> None:
    """Set `partner_sums` anew, without the rounding that its updates gather."""
    sums = state.sums
    for block in range(len(sums.partner_sums)):
        total = 0.0
        for other in range(len(sums.partner_sums)):
            total += state.rates.across[block, other] * total_weight(sums.by_block, other)
        sums.partner_sums[block] = total


@inlined
def rate_across(state: ProcessState) -> float:
    """½ Σ_bc A_b across_bc A_c, the rate of proposals by block, for the blocks' total weights A."""
    sums = state.sums
    total = 0.0
    for block in range(len(sums.partner_sums)):
        total += sums.partner_sums[block] * total_weight(sums.by_block, block) / 2
    return total


@called
def _walk_closures(state: ProcessState, i: int, point: float) -> tuple[int, float]:
    """Add up the rates of the pairs with a shared partner that i holds, until past `point`.

    Returns the pair's other actor there, or NONE if the sum ends first, and the sum so far. A pair
    is met once through each of its shared partners, so each meeting adds that share of its rate.
    """
    graph = state.graph
    total = 0.0
    half = graph.actors[i, FIRST_HALF]
    while half != NONE:
        onward = graph.actors[owner(state, half ^ 1), FIRST_HALF]
        while onward != NONE:
            j = owner(state, onward ^ 1)
            if state.sums.turns[j] < state.sums.turns[i] and find_tie(graph, i, j) == NONE:
                change = triadic_change(graph, state.terms.triadic, i, j, 0)
                triadic_odds = math.exp(min(change, MAX_TRIADIC_LOG_ODDS))
                rate = _actor_weight(state, i) * _actor_weight(state, j) * triadic_odds
                if rate > 0:
                    rate *= pair_odds(state, i, j)
                total += rate / count_shared_partners(graph, i, j)
                if total > point:
                    return j, total
            onward = graph.halves[onward, NEXT]
        half = graph.halves[half, NEXT]
    return NONE, total


@inlined
def hold_closures(state: ProcessState, i: int) -> None:
    """Let i hold all their pairs. The sums that held those before are still upper bounds."""
    state.graph.counters[STAMP] += 1
    state.sums.turns[i] = state.graph.counters[STAMP]
    _, rate = _walk_closures(state, i, math.inf)
    set_weight(state.sums.closures, 0, i, rate)


@inlined
def _block_at(by_block: SumTrees, factors: Floats, point: float) -> int:
    """The block at this point of Σ_b factors[b] A_b, or NONE if that sum is 0."""
    found = NONE
    for block in range(len(factors)):
        share = factors[block] * total_weight(by_block, block)
        if share > 0:
            found = block
            point -= share
            if point < 0:
                break
    return found


@inlined
def _is_accepted(state: ProcessState, i: int, j: int, bound: float) -> bool:
    """Thin a pair that was proposed at this bound, with the chance of its own odds over that."""
    graph = state.graph
    odds = pair_odds(state, i, j)
    if len(state.terms.triadic):  # A pair with a shared partner forms only as a closure.
        odds *= math.exp(state.terms.triadic[0]) * (count_shared_partners(graph, i, j) == 0)
    if len(state.links.theta):
        for end in (i, j):
            odds *= state.links.weights[end, WITH_LINKS] / state.rates.actor_weights[end]
    return i != j and uniform(graph.stream) * bound < odds and find_tie(graph, i, j) == NONE


@inlined
def propose_across(state: ProcessState, point: float) -> tuple[int, int]:
    """The pair at this point of `rate_across`. Its second actor is NONE if it is rejected."""
    sums = state.sums
    rates = state.rates
    stream = state.graph.stream
    first = _block_at(sums.by_block, sums.partner_sums, 2 * point)
    if first == NONE:
        return NONE, NONE
    second = _block_at(
        sums.by_block, rates.across[first], uniform(stream) * sums.partner_sums[first]
    )
    if second == NONE:
        return NONE, NONE
    i = draw_item(sums.by_block, first, stream)
    j = draw_item(sums.by_block, second, stream)
    width = rates.memberships.shape[1]
    if len(rates.memberships) and count_shared_groups(rates.memberships, i, j, 0, width):
        return NONE, NONE
    return i, j if _is_accepted(state, i, j, rates.across[first, second]) else NONE


@inlined
def propose_within(state: ProcessState) -> tuple[int, int]:
    """A pair within a group, by a_i a_j. Its second actor is NONE if it is rejected."""
    sums = state.sums
    stream = state.graph.stream
    memberships = state.rates.memberships
    width = memberships.shape[1]
    group = draw_item(sums.group_squares, 0, stream)
    i = draw_item(sums.by_group, group, stream) // width
    j = draw_item(sums.by_group, group, stream) // width
    # A pair is proposed through each group that the two share.
    bound = state.rates.within[0] * count_shared_groups(memberships, i, j, 0, width)
    return i, j if _is_accepted(state, i, j, bound) else NONE


@inlined
def propose_closure(state: ProcessState) -> tuple[int, int]:
    """A pair with a shared partner. If the bound was too high, it is lowered and j is NONE."""
    closures = state.sums.closures
    stream = state.graph.stream
    i = draw_item(closures, 0, stream)
    j, total = _walk_closures(state, i, uniform(stream) * weight_in_only_tree(closures, i))
    if j == NONE:
        set_weight(closures, 0, i, total)
    return i, j
