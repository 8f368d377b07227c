"""These kernels form or end one tie, and keep the rates, the queue of ends and the log in step."""

import math

from egoergm.dynamics.kernels.endings import dequeue, draw_lifetime, enqueue
from egoergm.dynamics.kernels.formation import (
    hold_closures,
    recompute_partner_sums,
    update_actor_weight,
)
from egoergm.dynamics.kernels.links import links_allow_a_loss, update_linked_weights
from egoergm.dynamics.kernels.pairs import classify_tie, owner
from egoergm.dynamics.kernels.state import ENDED, EVENT_COUNT, FORMED, TOGGLED_COUNT, ProcessState
from egoergm.sampling.kernels import (
    DEGREE,
    DEGREE_CLASS,
    FIRST_HALF,
    NEXT,
    NONE,
    TIE_COUNT,
    add_tie,
    called,
    find_tie,
    inlined,
    remove_tie,
    triadic_change,
)

# Sums that are updated by differences are made anew after this many toggles, before rounding shows.
TOGGLES_BETWEEN_FRESH_SUMS = 1024


@inlined
def log_is_full(state: ProcessState) -> bool:
    """Whether the log may have too few rows left for one actor's departure."""
    return state.log.counters[EVENT_COUNT] + state.log.spare_rows > len(state.log.events)


@inlined
def log_event(state: ProcessState, kind: int, slot: int) -> None:
    """Add a row for the tie in this slot, at the present time."""
    log = state.log
    row = log.counters[EVENT_COUNT]
    log.events[row, 0] = owner(state, 2 * slot)
    log.events[row, 1] = owner(state, 2 * slot + 1)
    log.events[row, 2] = kind
    log.times[row, 0] = log.clock[0]
    log.times[row, 1] = log.tie_starts[slot]
    log.counters[EVENT_COUNT] += 1


@inlined
def insert_tie(
    state: ProcessState, i: int, j: int, duration_class: int, start: float, end: float
) -> int:
    """Add a tie to the graph and the queue, but not to the rates. Returns its slot."""
    count = state.graph.counters[TIE_COUNT]
    slot = state.graph.slots[count]
    add_tie(state.graph, i, j)
    state.log.tie_starts[slot] = start
    state.log.tie_classes[slot] = duration_class
    enqueue(state.endings, count + 1, count, slot, end)
    return slot


@inlined
def move_end(state: ProcessState, slot: int, time: float) -> None:
    """Let the tie in this slot end at another time."""
    endings = state.endings
    enqueue(endings, state.graph.counters[TIE_COUNT], endings.entry_of[slot], slot, time)


@inlined
def new_end(state: ProcessState, duration_class: int) -> float:
    """The end of a lifetime that begins now."""
    return state.log.clock[0] + draw_lifetime(state.lifetimes, duration_class, state.graph.stream)


@inlined
def update_weights(state: ProcessState, i: int) -> None:
    """Bring the sums up to date with this place, and with its actor's others if they are linked."""
    if len(state.links.theta):
        update_linked_weights(state, i)
    else:
        update_actor_weight(state, i)


@called
def _hold_closures_around(state: ProcessState, i: int, j: int) -> None:
    """Only pairs with an actor among these two and their shared partners have a new rate."""
    graph = state.graph
    hold_closures(state, i)
    hold_closures(state, j)
    half = graph.actors[i, FIRST_HALF]
    while half != NONE:
        partner = owner(state, half ^ 1)
        if find_tie(graph, partner, j) != NONE:
            hold_closures(state, partner)
        half = graph.halves[half, NEXT]


@inlined
def _update_rates(state: ProcessState, i: int, j: int) -> None:
    for end in (i, j):
        update_weights(state, end)
    state.log.counters[TOGGLED_COUNT] += 1
    if state.log.counters[TOGGLED_COUNT] % TOGGLES_BETWEEN_FRESH_SUMS == 0:
        recompute_partner_sums(state)
    if len(state.terms.triadic):
        _hold_closures_around(state, i, j)


@inlined
def form_tie(state: ProcessState, i: int, j: int) -> None:
    """Tie these places now. A forced tie never ends."""
    duration_class, is_forced = classify_tie(state, i, j)
    end = math.inf if is_forced else new_end(state, duration_class)
    log_event(state, FORMED, insert_tie(state, i, j, duration_class, state.log.clock[0], end))
    _update_rates(state, i, j)


@inlined
def end_tie(state: ProcessState, slot: int) -> None:
    """End the tie in this slot now."""
    graph = state.graph
    log_event(state, ENDED, slot)
    state.log.ended[state.log.tie_classes[slot]] += 1
    remove_tie(graph, slot)
    dequeue(state.endings, graph.counters[TIE_COUNT], slot)
    _update_rates(state, owner(state, 2 * slot), owner(state, 2 * slot + 1))


@inlined
def may_end(state: ProcessState, slot: int) -> bool:
    """Whether the network without this tie is still allowed, and still in its mode."""
    graph = state.graph
    terms = state.terms
    i = owner(state, 2 * slot)
    j = owner(state, 2 * slot + 1)
    for end in (i, j):
        if not terms.may_lose_tie[graph.actors[end, DEGREE_CLASS], graph.actors[end, DEGREE]]:
            return False
        if state.links.can_forbid and not links_allow_a_loss(state, end):
            return False
    forbidden = terms.forbidden_triads
    if len(forbidden) and triadic_change(graph, forbidden, i, j, 1) < -1e-9:
        return False
    return graph.counters[TIE_COUNT] > state.rates.tie_bounds[0]
