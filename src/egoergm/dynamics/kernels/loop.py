"""The event loop is Gillespie's algorithm, with thinning.

It waits an exponential time at the sum of all the rates, and then chooses what happens in
proportion
to them: a proposal of a tie across groups, within one or as a closure, the end of a tie, or the
departure of an actor.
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
from egoergm.dynamics.kernels.state import EVENT_COUNT, MEASURED_COUNT, ProcessState
from egoergm.dynamics.kernels.sum_trees import draw_item, total_weight
from egoergm.dynamics.kernels.toggles import insert_tie, may_end, replace_actor, toggle
from egoergm.sampling.kernels import (
    NONE,
    OWNER,
    TIE_COUNT,
    inlined,
    integer_below,
    kernel,
    measure_statistics,
    uniform,
)

# A call returns after this many proposals for each row of the log even if few succeed, so that
# Python can see an interrupt.
MAX_PROPOSALS_PER_LOG_ROW = 20


@inlined
def _measure(state: ProcessState, time: float, out: Floats) -> None:
    """Fill `out`: the p statistics, the ties of each duration class, and the sums of their ages."""
    graph = state.graph
    log = state.log
    class_count = len(state.rates.ending)
    measure_statistics(graph, state.statistics, out)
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
    recompute_partner_sums(state)


@kernel
def run(state: ProcessState, until: float, spare_rows: int, moments: Floats, out: Floats) -> None:
    """Run until this time, or until the slots are full or the log has fewer than `spare_rows` left.

    Each row of `out`, (moments, p + 2 · duration classes), is measured at its one of the `moments`.
    """
    graph = state.graph
    rates = state.rates
    sums = state.sums
    log = state.log
    for _ in range(MAX_PROPOSALS_PER_LOG_ROW * len(log.events)):
        slots_are_full = graph.counters[TIE_COUNT] == len(graph.slots)
        if slots_are_full or log.counters[EVENT_COUNT] + spare_rows > len(log.events):
            return

        # The running sums of the five rates.
        to_across = rate_across(state)
        to_within = to_across + rates.within * total_weight(sums.group_squares, 0) / 2
        to_closures = to_within + total_weight(sums.closures, 0)
        to_endings = to_closures + total_weight(sums.endings, 0)
        total = to_endings + rates.departure * len(graph.actors)

        wait = -math.log(1 - uniform(graph.stream)) / total if total > 0 else math.inf
        log.clock[0] = min(log.clock[0] + wait, until)
        row = log.counters[MEASURED_COUNT]
        while row < len(out) and moments[row] <= log.clock[0]:
            _measure(state, moments[row], out[row])
            row += 1
            log.counters[MEASURED_COUNT] = row
        if log.clock[0] == until:
            return

        point = uniform(graph.stream) * total
        slot = NONE
        if point < to_across:
            i, j = propose_across(state, point)
        elif point < to_within:
            i, j = propose_within(state)
        elif point < to_closures:
            i, j = propose_closure(state)
        elif point < to_endings:
            slot = draw_item(sums.endings, 0, graph.stream)
            i = graph.halves[2 * slot, OWNER]
            j = graph.halves[2 * slot + 1, OWNER]
            if not may_end(state, i, j):
                continue
        else:
            replace_actor(state, integer_below(graph.stream, len(graph.actors)))
            continue
        if j != NONE and (slot != NONE or graph.counters[TIE_COUNT] < rates.max_ties):
            toggle(state, i, j, slot)
