"""The event loop is Gillespie's algorithm, with thinning.

It waits an exponential time at the sum of the rates of formation, and then proposes a tie across
groups, within one or as a closure, in proportion to those. The end of a tie or a departure that is
due first takes that proposal's place, since the waits have no memory.
"""

import math

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.dynamics.kernels.actors import replace_actor
from egoergm.dynamics.kernels.formation import (
    propose_across,
    propose_closure,
    propose_within,
    rate_across,
)
from egoergm.dynamics.kernels.state import ProcessState, Schedule
from egoergm.dynamics.kernels.sum_trees import total_weight
from egoergm.dynamics.kernels.toggles import (
    end_tie,
    form_tie,
    insert_tie,
    log_is_full,
    may_end,
    move_end,
    new_end,
)
from egoergm.sampling.kernels import NONE, TIE_COUNT, find_tie, inlined, kernel, uniform

# A call returns after this many proposals for each row of the log even if few succeed, so that
# Python can see an interrupt.
MAX_PROPOSALS_PER_LOG_ROW = 20


@kernel
def add_ties(state: ProcessState, ties: Ints, classes: Ints, starts: Floats, ends: Floats) -> None:
    """Put in the (ties, 2) ties that are already there, before any actor is in a block."""
    for at in range(len(ties)):
        insert_tie(state, ties[at, 0], ties[at, 1], classes[at], starts[at], ends[at])


@inlined
def _has_no_room(state: ProcessState) -> bool:
    return state.graph.counters[TIE_COUNT] == len(state.graph.slots) or log_is_full(state)


@kernel
def form_ties(state: ProcessState, ties: Ints) -> int:
    """Form those of the (ties, 2) ties that are missing. Returns for how many there was room."""
    for done in range(len(ties)):
        if _has_no_room(state):
            return done
        if find_tie(state.graph, ties[done, 0], ties[done, 1]) == NONE:
            form_tie(state, ties[done, 0], ties[done, 1])
    return len(ties)


@inlined
def _running_sums(state: ProcessState) -> tuple[float, float, float]:
    """Those of the three rates: across groups, within them, and of closures."""
    sums = state.sums
    to_across = rate_across(state)
    to_within = to_across + state.rates.within[0] * total_weight(sums.group_squares, 0) / 2
    return to_across, to_within, to_within + total_weight(sums.closures, 0)


@inlined
def _propose(state: ProcessState, sums: tuple[float, float, float]) -> bool:
    """Propose a pair, and tie it unless it is rejected. Returns whether the rates have changed."""
    graph = state.graph
    to_across, to_within, total = sums
    point = uniform(graph.stream) * total
    if point < to_across:
        i, j = propose_across(state, point)
    elif point < to_within:
        i, j = propose_within(state)
    else:
        i, j = propose_closure(state)
    if j == NONE or graph.counters[TIE_COUNT] >= state.rates.tie_bounds[1]:
        return point >= to_within
    form_tie(state, i, j)
    return True


@inlined
def _end_first_tie(state: ProcessState) -> None:
    """A tie that may not end begins another lifetime, which keeps the network's law exact."""
    slot = np.int64(state.endings.slots[0])
    if may_end(state, slot):
        end_tie(state, slot)
    else:
        move_end(state, slot, new_end(state, state.log.tie_classes[slot]))


@kernel
def run(state: ProcessState, schedule: Schedule, until: float) -> None:
    """Run until this time, or until the graph or the log has no more room."""
    clock = state.log.clock
    sums = _running_sums(state)
    for _ in range(MAX_PROPOSALS_PER_LOG_ROW * len(state.log.events)):
        if _has_no_room(state):
            return
        number = schedule.done[0]
        departure = schedule.times[number] if number < len(schedule.times) else math.inf
        ending = state.endings.times[0] if state.graph.counters[TIE_COUNT] else math.inf
        stop = min(until, departure, ending)
        rate = sums[-1]
        wait = -math.log(1 - uniform(state.graph.stream)) / rate if rate > 0 else math.inf
        clock[0] = min(clock[0] + wait, stop)
        if clock[0] < stop:
            if not _propose(state, sums):
                continue
        elif stop == until:
            return
        elif stop == ending:
            _end_first_tie(state)
        else:
            schedule.done[0] += 1
            replace_actor(state, schedule.leavers[number])
        sums = _running_sums(state)
