"""These kernels form or end one tie, or replace one actor, and keep the rates and log in step."""

from egoergm.dynamics.kernels.formation import (
    hold_closures,
    recompute_partner_sums,
    update_actor_weight,
)
from egoergm.dynamics.kernels.links import links_allow_a_loss, update_linked_weights
from egoergm.dynamics.kernels.state import (
    ENDED,
    EVENT_COUNT,
    FORMED,
    TOGGLED_COUNT,
    EventLog,
    ProcessState,
)
from egoergm.dynamics.kernels.sum_trees import set_weight, weight_in_only_tree
from egoergm.sampling.kernels import (
    DEGREE,
    DEGREE_CLASS,
    FIRST_HALF,
    MIN_TIES,
    NEXT,
    NONE,
    TIE_COUNT,
    add_tie,
    find_tie,
    inlined,
    kernel,
    pairwise_value,
    partner_across,
    remove_tie,
    triadic_change,
)

# Sums that are updated by differences are made anew after this many toggles, before rounding shows.
TOGGLES_BETWEEN_FRESH_SUMS = 256


@inlined
def _log_event(log: EventLog, first: int, second: int, kind: int, slot: int) -> None:
    """Add a row for two serial numbers and the tie in this slot, at the present time."""
    row = log.counters[EVENT_COUNT]
    log.events[row, 0] = first
    log.events[row, 1] = second
    log.events[row, 2] = kind
    log.events[row, 3] = log.tie_classes[slot]
    log.times[row, 0] = log.clock[0]
    log.times[row, 1] = log.tie_starts[slot]
    log.counters[EVENT_COUNT] += 1


@inlined
def insert_tie(state: ProcessState, i: int, j: int, start: float) -> None:
    """Add a tie that began at `start`, with its class's rate of ending, or none if it is forced."""
    graph = state.graph
    statistics = state.statistics
    rates = state.rates
    slot = graph.slots[graph.counters[TIE_COUNT]]
    add_tie(graph, i, j)
    duration_class = 0
    is_forced = False
    for k in range(len(rates.duration_classes)):
        matters = rates.duration_classes[k] or rates.is_forcing[k]
        if matters and pairwise_value(statistics, k, statistics.types[i], statistics.types[j]) > 0:
            duration_class = max(duration_class, rates.duration_classes[k])
            is_forced = is_forced or rates.is_forcing[k] > 0
    state.log.tie_starts[slot] = start
    state.log.tie_classes[slot] = duration_class
    set_weight(state.sums.endings, 0, slot, 0.0 if is_forced else rates.ending[duration_class])


@inlined
def toggle(state: ProcessState, i: int, j: int, slot: int) -> None:
    """Form the tie i–j if the slot is NONE, and otherwise end it."""
    graph = state.graph
    log = state.log
    if slot == NONE:
        new_slot = graph.slots[graph.counters[TIE_COUNT]]
        insert_tie(state, i, j, log.clock[0])
        _log_event(log, log.serials[i], log.serials[j], FORMED, new_slot)
    else:
        # A departure ends a tie even at the least number of ties.
        min_ties = graph.counters[MIN_TIES]
        graph.counters[MIN_TIES] = 0
        remove_tie(graph, slot)
        graph.counters[MIN_TIES] = min_ties
        set_weight(state.sums.endings, 0, slot, 0.0)
        _log_event(log, log.serials[i], log.serials[j], ENDED, slot)
    for end in (i, j):
        if len(state.links.theta):
            update_linked_weights(state, end)
        else:
            update_actor_weight(state, end)
    log.counters[TOGGLED_COUNT] += 1
    if log.counters[TOGGLED_COUNT] % TOGGLES_BETWEEN_FRESH_SUMS == 0:
        recompute_partner_sums(state)
    if len(state.odds.triadic):
        # Only pairs with an actor among these two and their shared partners have a new rate.
        hold_closures(state, i)
        hold_closures(state, j)
        half = graph.actors[i, FIRST_HALF]
        while half != NONE:
            partner = partner_across(graph, half)
            if find_tie(graph, partner, j) != NONE:
                hold_closures(state, partner)
            half = graph.halves[half, NEXT]


@inlined
def may_end(state: ProcessState, i: int, j: int) -> bool:
    """Whether the network without the tie i–j is still allowed, and still in its mode."""
    graph = state.graph
    rates = state.rates
    for end in (i, j):
        if not rates.may_lose_tie[graph.actors[end, DEGREE_CLASS], graph.actors[end, DEGREE]]:
            return False
        if state.links.can_forbid and not links_allow_a_loss(state, end):
            return False
    forbidden = rates.forbidden_triads
    if len(forbidden) and triadic_change(graph, forbidden, i, j, 1) < -1e-9:
        return False
    return graph.counters[TIE_COUNT] > graph.counters[MIN_TIES]


@kernel
def replace_actor(state: ProcessState, i: int, newcomer: int) -> None:
    """Put the actor of this serial number in the place of i, with only the ties that are forced."""
    graph = state.graph
    log = state.log
    leaver = log.serials[i]
    half = graph.actors[i, FIRST_HALF]
    while half != NONE:
        j = partner_across(graph, half)
        slot = half >> 1
        half = graph.halves[half, NEXT]
        if weight_in_only_tree(state.sums.endings, slot) > 0:
            toggle(state, i, j, slot)
        else:
            _log_event(log, leaver, log.serials[j], ENDED, slot)
            log.tie_starts[slot] = log.clock[0]
            _log_event(log, newcomer, log.serials[j], FORMED, slot)
    log.serials[i] = newcomer
