"""These kernels bring the rates and the ties into line with actors who arrive, leave or change."""

import math

from egoergm.arrays import Floats, Ints
from egoergm.dynamics.kernels.endings import end_time
from egoergm.dynamics.kernels.formation import hold_closures, recompute_partner_sums
from egoergm.dynamics.kernels.pairs import classify_tie, is_allowed, log_weight, owner
from egoergm.dynamics.kernels.state import ENDED, FORMED, WITHOUT_LINKS, ProcessState
from egoergm.dynamics.kernels.sum_trees import add_item, is_full, remove_item
from egoergm.dynamics.kernels.toggles import (
    end_tie,
    log_event,
    log_is_full,
    move_end,
    new_end,
    update_weights,
)
from egoergm.sampling.kernels import (
    BLOCK,
    DEGREE_CLASS,
    FIRST_HALF,
    NEXT,
    NONE,
    called,
    inlined,
    kernel,
)

# A log weight that follows a continuous attribute has a bound this far above it. The sums change
# only once it has moved as far, and about that share of the proposals is wasted at each end.
LOG_WEIGHT_SLACK = 0.08
# Two weights' product is still a float at this bound on their logs.
MAX_LOG_WEIGHT = 300.0
# In place of a block: the actor has a value outside the bins.
OUTSIDE = -2


@inlined
def _is_within_ranges(state: ProcessState, actor: int, block: int) -> bool:
    """A value that is NaN, which no layer then reads, counts as within."""
    continuous = state.continuous
    for attribute in range(len(continuous.values)):
        value = continuous.values[attribute, actor]
        if value < continuous.ranges[block, attribute, 0]:
            return False
        if value > continuous.ranges[block, attribute, 1]:
            return False
    return True


@inlined
def _block_of(state: ProcessState, actor: int, layer: int) -> int:
    """The actor's block in a layer, or NONE if they can have no tie there."""
    continuous = state.continuous
    actor_type = state.terms.statistics.types[actor * state.layer_count + layer]
    if actor_type == NONE or state.types.log_weights[layer, actor_type] == -math.inf:
        return NONE
    block = state.types.first_blocks[layer, actor_type]
    for attribute in range(len(continuous.values)):
        if continuous.strides[layer, attribute]:
            value = continuous.values[attribute, actor]
            passed = 0
            for edge in range(continuous.edges.shape[2]):
                passed += continuous.edges[layer, attribute, edge] <= value
            block += passed * continuous.strides[layer, attribute]
    return block if _is_within_ranges(state, actor, block) else OUTSIDE


@inlined
def _is_in_place(state: ProcessState, actor: int, layer: int) -> bool:
    """Whether the actor's values are within their block's, and well within their bound."""
    continuous = state.continuous
    i = actor * state.layer_count + layer
    block = state.graph.actors[i, BLOCK]
    if block == NONE:
        return True
    if not _is_within_ranges(state, actor, block):
        return False
    if not len(continuous.log_bounds):
        return True
    slack = continuous.log_bounds[i] - log_weight(state, actor, layer)
    return abs(slack - LOG_WEIGHT_SLACK) <= 0.8 * LOG_WEIGHT_SLACK


@inlined
def _own_weight(state: ProcessState, actor: int, layer: int) -> float:
    """That of an actor who can have ties, or a new bound on it, but for the links."""
    i = actor * state.layer_count + layer
    logarithm = log_weight(state, actor, layer)
    if len(state.continuous.log_bounds):
        logarithm += LOG_WEIGHT_SLACK
        state.continuous.log_bounds[i] = logarithm
    weight = math.exp(min(logarithm, MAX_LOG_WEIGHT))
    return weight * state.rates.hidden[i] if len(state.rates.hidden) else weight


@inlined
def _place(state: ProcessState, actor: int, layer: int) -> bool:
    """Put an actor into their block of a layer, with their weight. Returns whether it has room."""
    actors = state.graph.actors
    trees = state.sums.by_block
    i = actor * state.layer_count + layer
    block = _block_of(state, actor, layer)
    if block != actors[i, BLOCK]:
        if block == OUTSIDE or (block != NONE and is_full(trees, block)):
            return False
        if actors[i, BLOCK] != NONE:
            remove_item(trees, actors[i, BLOCK], i)
        if block != NONE:
            add_item(trees, block, i)
        actors[i, BLOCK] = block
    weight = 0.0
    if block != NONE:
        actors[i, DEGREE_CLASS] = state.types.degree_classes[layer, state.terms.statistics.types[i]]
        weight = _own_weight(state, actor, layer)
    state.rates.actor_weights[i] = weight
    if len(state.links.theta):
        state.links.weights[i, WITHOUT_LINKS] = weight
    update_weights(state, i)
    return True


@inlined
def _set_limits(state: ProcessState, actor: int) -> None:
    """Each attribute may use up an equal part of the slack that a log weight has left."""
    continuous = state.continuous
    for attribute in range(len(continuous.values)):
        value = continuous.values[attribute, actor]
        low = -math.inf
        high = math.inf
        for layer in range(state.layer_count):
            i = actor * state.layer_count + layer
            block = state.graph.actors[i, BLOCK]
            if block == NONE:
                continue
            low = max(low, continuous.ranges[block, attribute, 0])
            high = min(high, continuous.ranges[block, attribute, 1])
            slope = continuous.slopes[layer, attribute]
            if slope != 0 and len(continuous.log_bounds):
                slack = continuous.log_bounds[i] - log_weight(state, actor, layer)
                to_bound = slack / (slope * continuous.slope_counts[layer])
                away = (slack - 2 * LOG_WEIGHT_SLACK) / slope
                low = max(low, value + min(to_bound, away))
                high = min(high, value + max(to_bound, away))
        continuous.limits[attribute, actor, 0] = low
        continuous.limits[attribute, actor, 1] = high


@inlined
def _is_past_limits(values: Floats, limits: Floats, actor: int) -> bool:
    is_past = False
    for attribute in range(len(values)):
        value = values[attribute, actor]
        is_past |= (value < limits[attribute, actor, 0]) | (value > limits[attribute, actor, 1])
    return is_past


@kernel
def past_limits(values: Floats, limits: Floats, actors: Ints, out: Ints) -> int:
    """List in `out` those of these actors who are. Returns how many."""
    count = 0
    for actor in actors:
        out[count] = actor
        count += _is_past_limits(values, limits, actor)
    return count


@kernel
def place_actors(state: ProcessState, actors: Ints, have_new_types: bool) -> bool:
    """Follow actors whose types have changed, or else only their continuous attributes.

    Returns whether the blocks could take them all. If not, the arrays must be made anew.
    """
    for actor in actors:
        for layer in range(state.layer_count):
            needs_a_place = have_new_types or not _is_in_place(state, actor, layer)
            if needs_a_place and not _place(state, actor, layer):
                return False
        _set_limits(state, actor)
    recompute_partner_sums(state)
    if len(state.terms.triadic):
        for actor in actors:
            hold_closures(state, actor)
    return True


@inlined
def _reclassify(state: ProcessState, i: int, j: int, slot: int) -> None:
    """A tie that enters another duration class has the rest of its life stretched to suit that."""
    duration_class, is_forced = classify_tie(state, i, j)
    before = state.log.tie_classes[slot]
    state.log.tie_classes[slot] = duration_class
    end = end_time(state.endings, slot)
    if is_forced:
        move_end(state, slot, math.inf)
    elif end == math.inf:
        move_end(state, slot, new_end(state, duration_class))
    elif duration_class != before:
        now = state.log.clock[0]
        stretch = state.lifetimes.scales[duration_class] / state.lifetimes.scales[before]
        move_end(state, slot, now + (end - now) * stretch)


@kernel
def review_ties(state: ProcessState, actors: Ints) -> int:
    """End these actors' ties that are no longer allowed, and give the others their classes.

    Returns how many of the actors were done before the log was full.
    """
    graph = state.graph
    for done in range(len(actors)):
        if log_is_full(state):
            return done
        for i in range(actors[done] * state.layer_count, (actors[done] + 1) * state.layer_count):
            half = graph.actors[i, FIRST_HALF]
            while half != NONE:
                j = owner(state, half ^ 1)
                slot = half >> 1
                half = graph.halves[half, NEXT]
                if is_allowed(state, i, j):
                    _reclassify(state, i, j, slot)
                else:
                    end_tie(state, slot)
    return len(actors)


@called
def replace_actor(state: ProcessState, actor: int) -> None:
    """Put one with the same attributes in an actor's place, with only the ties that are forced."""
    graph = state.graph
    for i in range(actor * state.layer_count, (actor + 1) * state.layer_count):
        half = graph.actors[i, FIRST_HALF]
        while half != NONE:
            slot = half >> 1
            half = graph.halves[half, NEXT]
            if end_time(state.endings, slot) < math.inf:
                end_tie(state, slot)
            else:
                log_event(state, ENDED, slot)
                state.log.tie_starts[slot] = state.log.clock[0]
                log_event(state, FORMED, slot)
