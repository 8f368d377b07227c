"""The event loop is Gillespie's algorithm, with thinning.

It waits an exponential time at the sum of all the rates, and then chooses what happens in
proportion to them: a proposal of a tie across groups, within one or as a closure, or the end of a
tie. A departure that is due first takes that event's place, since the waits have no memory.
"""

import math

from egoergm.arrays import Floats, Ints
from egoergm.dynamics.kernels.formation import (
    hold_closures,
    propose_across,
    propose_closure,
    propose_within,
    rate_across,
    recompute_partner_sums,
    update_actor_weight,
)
from egoergm.dynamics.kernels.links import measure_links, update_linked_weights
from egoergm.dynamics.kernels.state import (
    DEPARTED_COUNT,
    EVENT_COUNT,
    MEASURED_COUNT,
    ProcessState,
    Schedule,
)
from egoergm.dynamics.kernels.sum_trees import draw_item, total_weight
from egoergm.dynamics.kernels.toggles import insert_tie, may_end, replace_actor, toggle
from egoergm.sampling.kernels import (
    NONE,
    OWNER,
    TIE_COUNT,
    inlined,
    kernel,
    measure_statistics,
    uniform,
)

# A call returns after this many proposals for each row of the log even if few succeed, so that
# Python can see an interrupt.
MAX_PROPOSALS_PER_LOG_ROW = 20


@inlined
def _measure(state: ProcessState, time: float, out: Floats) -> None:
    """Fill `out`: the statistics, the links, each duration class's ties, and their ages' sums."""
    graph = state.graph
    log = state.log
    class_count = len(state.rates.ending)
    measure_statistics(graph, state.statistics, out)
    measure_links(state, out[len(out) - 2 * class_count - len(state.links.theta) :])
    for place in range(graph.counters[TIE_COUNT]):
        slot = graph.slots[place]
        out[len(out) - 2 * class_count + log.tie_classes[slot]] += 1
        out[len(out) - class_count + log.tie_classes[slot]] += time - log.tie_starts[slot]


@kernel
def begin(state: ProcessState, ties: Ints, starts: Floats) -> None:
    """Put in the (ties, 2) ties, which began at the (ties,) starts, and sum the rates."""
    for at in range(len(ties)):
        insert_tie(state, ties[at, 0], ties[at, 1], starts[at])
    for i in range(len(state.graph.actors)):
        update_actor_weight(state, i)
        if len(state.odds.triadic):
            hold_closures(state, i)
    for i in range(len(state.graph.actors) if len(state.links.theta) else 0):
        update_linked_weights(state, i)
    recompute_partner_sums(state)


@inlined
def _has_no_room(state: ProcessState, spare_rows: int) -> bool:
    """Whether the slots are full, or the log has fewer than `spare_rows` left."""
    slots_are_full = state.graph.counters[TIE_COUNT] == len(state.graph.slots)
    return slots_are_full or state.log.counters[EVENT_COUNT] + spare_rows > len(state.log.events)


@inlined
def _running_sums(state: ProcessState) -> tuple[float, float, float, float]:
    """Those of the four rates: across groups, within them, of closures and of endings."""
    sums = state.sums
    to_across = rate_across(state)
    to_within = to_across + state.rates.within * total_weight(sums.group_squares, 0) / 2
    to_closures = to_within + total_weight(sums.closures, 0)
    return to_across, to_within, to_closures, to_closures + total_weight(sums.endings, 0)


@inlined
def _next_stop(schedule: Schedule, until: float) -> float:
    """The time of the next departure, or `until` if that comes first."""
    number = schedule.counters[DEPARTED_COUNT]
    return min(schedule.departure_times[number], until) if number < len(schedule.leavers) else until


@inlined
def _wait_until(clock: Floats, stream: Ints, rate: float, stop: float) -> None:
    """Move the clock on to the next event at this rate, or to `stop` if that comes first."""
    wait = -math.log(1 - uniform(stream)) / rate if rate > 0 else math.inf
    clock[0] = min(clock[0] + wait, stop)


@inlined
def _propose(state: ProcessState, sums: tuple[float, float, float, float]) -> tuple[int, int, int]:
    """A pair to toggle, with its slot if it is a tie. Its second actor is NONE if rejected."""
    graph = state.graph
    to_across, to_within, to_closures, total = sums
    point = uniform(graph.stream) * total
    if point < to_across:
        i, j = propose_across(state, point)
    elif point < to_within:
        i, j = propose_within(state)
    elif point < to_closures:
        i, j = propose_closure(state)
    else:
        slot = draw_item(state.sums.endings, 0, graph.stream)
        i = graph.halves[2 * slot, OWNER]
        j = graph.halves[2 * slot + 1, OWNER]
        return i, j if may_end(state, i, j) else NONE, slot
    return i, j if graph.counters[TIE_COUNT] < state.rates.max_ties else NONE, NONE


@kernel
def run(state: ProcessState, schedule: Schedule, until: float, spare_rows: int) -> None:
    """Run until this time, or until there is no room for `spare_rows` more events."""
    log = state.log
    for _ in range(MAX_PROPOSALS_PER_LOG_ROW * len(log.events)):
        if _has_no_room(state, spare_rows):
            return
        sums = _running_sums(state)
        stop = _next_stop(schedule, until)
        _wait_until(log.clock, state.graph.stream, sums[-1], stop)
        row = schedule.counters[MEASURED_COUNT]
        while row < len(schedule.moments) and schedule.moments[row] <= log.clock[0]:
            _measure(state, schedule.moments[row], schedule.measured[row])
            row += 1
            schedule.counters[MEASURED_COUNT] = row
        if log.clock[0] == until:
            return
        if log.clock[0] == stop:
            number = schedule.counters[DEPARTED_COUNT]
            schedule.counters[DEPARTED_COUNT] += 1
            for place in log.place_of[schedule.leavers[number]]:
                if place != NONE:
                    replace_actor(state, place, len(log.place_of) + number)
            continue
        i, j, slot = _propose(state, sums)
        if j != NONE:
            toggle(state, i, j, slot)
