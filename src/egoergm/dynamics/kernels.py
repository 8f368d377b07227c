"""The event loop: a tie ends at its class's rate, and a pair forms one at exp(θ·Δg) / D.

That rate is a_i a_j W_ij, where an actor's weight a holds their activities and degree terms. Pairs
are proposed by their weights at the rate of an `Envelope`, and thinned. Pairs with a shared partner
have a rate of their own in a triadic model, and each is kept in the sum of one of its two actors.
"""

import math
from typing import NamedTuple

from egoergm.arrays import Floats, Ints
from egoergm.estimation.sampling import kernels as chain
from egoergm.estimation.sampling.kernels import (
    BLOCK,
    DEGREE,
    GROUP,
    HEAD,
    LEAST,
    NEXT,
    NONE,
    OWNER,
    STAMP,
    TIES,
    Features,
    Graph,
    Weights,
    inlined,
    kernel,
)

# numba's cache misses a change in the sampler's kernels, so a test keeps their checksum here.
SAMPLER = "44476be1"
# The entries of `Log.counts`, and the kinds of event.
LOGGED, MEASURED, SERIAL, TOGGLED = range(4)
FORMED, ENDED, REPLACED = range(3)
# Sums that are updated by differences are made anew after this many toggles.
FRESH = 256
# Weights are alike where the largest is within this factor of their mean.
ALIKE = 4


class Forest(NamedTuple):
    """For each cell of items, a binary tree of the sums of their weights.

    starts: (cells + 1,) each cell's first place. members: the item at each place. places: the
    reverse. sums: a cell's node k is at 2 · start + k, with the root at 1 and the leaves last. Node
    0 holds the largest weight that the cell has had.
    """

    sums: Floats
    starts: Ints
    members: Ints
    places: Ints


class Rates(NamedTuple):
    """What the process is given.

    own: (n,) an actor's weight but for the degree terms. across, within: as in `Envelope`.
    groups: (n, M) as in `Envelope`, or empty. Actor i's membership m is the item i M + m of a
    forest.
    may_lose: (groups, D) whether an actor of this degree may lose a tie.
    classes, forced: (q,) the duration class that each pairwise statistic marks, and whether it
    forces a tie. ending: by class. banned: as `Weights.shared`, counting what is forbidden.
    most: no tie forms past this many. leaving: the rate at which each actor is replaced.
    """

    own: Floats
    across: Floats
    within: float
    groups: Ints
    may_lose: Ints
    classes: Ints
    forced: Ints
    ending: Floats
    banned: Floats
    most: float
    leaving: float


class Sums(NamedTuple):
    """The rates as they stand.

    blocks, groups: the actors' weights. squares: each group's sum, squared. partners: (B,) `across`
    times the blocks' sums. endings: by slot. closings: each actor's bound on the pairs that they
    keep, which are those whose other actor has a lower `turns`.
    """

    blocks: Forest
    groups: Forest
    squares: Forest
    partners: Floats
    endings: Forest
    closings: Forest
    turns: Ints


class Log(NamedTuple):
    """clock: (1,). starts, classes: by slot. serials: (n,) who is in each place now.

    events: (room, 3) two serials and a kind. times: (room, 2) an event's, and its tie's start.
    """

    clock: Floats
    counts: Ints
    starts: Floats
    classes: Ints
    serials: Ints
    events: Ints
    times: Floats


class State(NamedTuple):
    graph: Graph
    features: Features
    weights: Weights
    rates: Rates
    sums: Sums
    log: Log


@inlined
def _total(forest: Forest, cell: int) -> float:
    return forest.sums[2 * forest.starts[cell] + 1]


@inlined
def _set(forest: Forest, cell: int, item: int, weight: float) -> None:
    start, sums = forest.starts[cell], forest.sums
    node = forest.starts[cell + 1] - 2 * start + forest.places[item]
    sums[2 * start + node], sums[2 * start] = weight, max(weight, sums[2 * start])
    while node > 1:
        weight += sums[2 * start + (node ^ 1)]
        node >>= 1
        sums[2 * start + node] = weight


@inlined
def _pick(forest: Forest, cell: int, random: Ints) -> int:
    """An item of the cell, by its weight."""
    start, sums, node = forest.starts[cell], forest.sums, 1
    size = forest.starts[cell + 1] - start
    # Where the weights are alike, a few rejections are quicker than the way down the tree.
    while ALIKE * _total(forest, cell) > size * sums[2 * start]:
        point = chain._uniform(random) * size
        if (point - int(point)) * sums[2 * start] < sums[2 * start + size + int(point)]:
            return forest.members[start + int(point)]
    point = chain._uniform(random) * _total(forest, cell)
    while node < size:
        left = sums[2 * (start + node)]
        right = (point >= left) & (sums[2 * (start + node) + 1] > 0)
        point -= left * right
        node = 2 * node + right
    return forest.members[start + node - size]


@inlined
def _weight(state: State, i: int) -> float:
    actors = state.graph.actors
    return state.rates.own[i] * state.weights.gains[actors[i, GROUP], actors[i, DEGREE]]


@inlined
def _reweigh(state: State, i: int) -> None:
    sums, rates, block = state.sums, state.rates, state.graph.actors[i, BLOCK]
    before = _total(sums.blocks, block)
    _set(sums.blocks, block, i, _weight(state, i))
    change = _total(sums.blocks, block) - before
    for other in range(len(sums.partners) if change != 0 else 0):
        sums.partners[other] += rates.across[block, other] * change
    for own in range(chain._count_groups(rates.groups, i) if len(rates.groups) else 0):
        group = rates.groups[i, own]
        _set(sums.groups, group, i * rates.groups.shape[1] + own, _weight(state, i))
        _set(sums.squares, 0, group, _total(sums.groups, group) ** 2)


@inlined
def _sum_partners(state: State) -> None:
    sums = state.sums
    for block in range(len(sums.partners)):
        total = 0.0
        for other in range(len(sums.partners)):
            total += state.rates.across[block, other] * _total(sums.blocks, other)
        sums.partners[block] = total


@inlined
def _pick_block(forest: Forest, factors: Floats, point: float) -> int:
    """The block at this point of the sum of factors[b] times the block's weight."""
    found = NONE
    for block in range(len(factors)):
        share = factors[block] * _total(forest, block)
        if share > 0:
            found, point = block, point - share
            if point < 0:
                break
    return found


@inlined
def _shared_partners(graph: Graph, i: int, j: int) -> int:
    graph.tally[STAMP] += 1
    chain._mark(graph, 0, i, graph.tally[STAMP])
    return chain._count_marked(graph, 0, j, graph.tally[STAMP])


@kernel
def _closings(state: State, i: int, point: float) -> tuple[int, float]:
    """The other actor at this point among the pairs that i keeps, or NONE and their whole rate."""
    graph, total, half = state.graph, 0.0, state.graph.actors[i, HEAD]
    while half != NONE:
        onward = graph.actors[graph.halves[half ^ 1, OWNER], HEAD]
        while onward != NONE:
            j = graph.halves[onward ^ 1, OWNER]
            if state.sums.turns[j] < state.sums.turns[i] and chain._find(graph, i, j) == NONE:
                change = chain._shared_change(graph, state.weights.shared, i, j, 0)
                rate = chain._odds(graph, state.features, state.weights, i, j, 0)
                rate *= _weight(state, i) * _weight(state, j) * math.exp(min(change, 200.0))
                total += rate / _shared_partners(graph, i, j)
                if total > point:
                    return j, total
            onward = graph.halves[onward, NEXT]
        half = graph.halves[half, NEXT]
    return NONE, total


@inlined
def _keep_pairs(state: State, i: int) -> None:
    """Let i keep all their pairs. The sums that held those before are still upper bounds."""
    state.graph.tally[STAMP] += 1
    state.sums.turns[i] = state.graph.tally[STAMP]
    _set(state.sums.closings, 0, i, _closings(state, i, math.inf)[1])


@inlined
def _note(log: Log, first: int, second: int, kind: int, start: float) -> None:
    at = log.counts[LOGGED]
    log.events[at, 0], log.events[at, 1], log.events[at, 2] = first, second, kind
    log.times[at, 0], log.times[at, 1] = log.clock[0], start
    log.counts[LOGGED] += 1


@inlined
def _tie(state: State, i: int, j: int, start: float) -> None:
    graph, features, rates = state.graph, state.features, state.rates
    slot, own, forced = graph.slots[graph.tally[TIES]], 0, False
    chain._add(graph, i, j)
    for k in range(len(rates.classes)):
        marks = rates.classes[k] or rates.forced[k]
        if marks and chain._tie_value(features, k, features.types[i], features.types[j]) > 0:
            own, forced = max(own, rates.classes[k]), forced or rates.forced[k] > 0
    state.log.starts[slot], state.log.classes[slot] = start, own
    _set(state.sums.endings, 0, slot, 0.0 if forced else rates.ending[own])


@inlined
def _toggle(state: State, i: int, j: int, slot: int) -> None:
    """Form the tie i–j if the slot is NONE, and otherwise end it."""
    graph, log = state.graph, state.log
    if slot == NONE:
        _tie(state, i, j, log.clock[0])
        _note(log, log.serials[i], log.serials[j], FORMED, log.clock[0])
    else:
        least, graph.tally[LEAST] = graph.tally[LEAST], 0
        chain._remove(graph, slot)
        graph.tally[LEAST] = least
        _set(state.sums.endings, 0, slot, 0.0)
        _note(log, log.serials[i], log.serials[j], ENDED, log.starts[slot])
    _reweigh(state, i)
    _reweigh(state, j)
    log.counts[TOGGLED] += 1
    if log.counts[TOGGLED] % FRESH == 0:
        _sum_partners(state)
    if len(state.weights.shared):
        # Only pairs with an actor among these two and their shared partners have a new rate.
        _keep_pairs(state, i)
        _keep_pairs(state, j)
        half = graph.actors[i, HEAD]
        while half != NONE:
            if chain._find(graph, graph.halves[half ^ 1, OWNER], j) != NONE:
                _keep_pairs(state, graph.halves[half ^ 1, OWNER])
            half = graph.halves[half, NEXT]


@inlined
def _may_end(state: State, i: int, j: int) -> bool:
    graph, rates = state.graph, state.rates
    for end in (i, j):
        if not rates.may_lose[graph.actors[end, GROUP], graph.actors[end, DEGREE]]:
            return False
    if len(rates.banned) and chain._shared_change(graph, rates.banned, i, j, 1) < -1e-9:
        return False
    return graph.tally[TIES] > graph.tally[LEAST]


@inlined
def _may_form(state: State, i: int, j: int, bound: float) -> bool:
    """Thin a pair that was proposed at this bound on its odds."""
    graph, weights = state.graph, state.weights
    odds = chain._odds(graph, state.features, weights, i, j, 0)
    if len(weights.shared):
        odds *= math.exp(weights.shared[0]) * (_shared_partners(graph, i, j) == 0)
    return i != j and chain._uniform(graph.random) * bound < odds and chain._find(graph, i, j) < 0


@inlined
def _propose_across(state: State, point: float) -> tuple[int, int]:
    sums, rates, random = state.sums, state.rates, state.graph.random
    first = _pick_block(sums.blocks, sums.partners, 2 * point)
    point = chain._uniform(random) * sums.partners[first]
    second = _pick_block(sums.blocks, rates.across[first], point)
    if first == NONE or second == NONE:
        return NONE, NONE
    i, j = _pick(sums.blocks, first, random), _pick(sums.blocks, second, random)
    if len(rates.groups) and chain._count_shared(rates.groups, i, j, 0, rates.groups.shape[1]):
        return NONE, NONE
    return i, j if _may_form(state, i, j, rates.across[first, second]) else NONE


@inlined
def _propose_within(state: State) -> tuple[int, int]:
    sums, random = state.sums, state.graph.random
    width = state.rates.groups.shape[1]
    group = _pick(sums.squares, 0, random)
    i = _pick(sums.groups, group, random) // width
    j = _pick(sums.groups, group, random) // width
    # A pair is proposed through each group that the two share.
    bound = state.rates.within * chain._count_shared(state.rates.groups, i, j, 0, width)
    return i, j if _may_form(state, i, j, bound) else NONE


@inlined
def _propose_closing(state: State) -> tuple[int, int]:
    closings, random = state.sums.closings, state.graph.random
    i = _pick(closings, 0, random)
    bound = closings.sums[len(closings.members) + i]
    j, total = _closings(state, i, chain._uniform(random) * bound)
    if j == NONE:
        _set(closings, 0, i, total)
    return i, j


@kernel
def _replace(state: State, i: int) -> None:
    """Put a newcomer in the place of i, with only the ties that are forced."""
    graph, log, endings = state.graph, state.log, state.sums.endings
    old, new, half = log.serials[i], log.counts[SERIAL], graph.actors[i, HEAD]
    while half != NONE:
        j, slot, half = graph.halves[half ^ 1, OWNER], half >> 1, graph.halves[half, NEXT]
        if endings.sums[len(endings.members) + slot] > 0:
            _toggle(state, i, j, slot)
        else:
            _note(log, old, log.serials[j], ENDED, log.starts[slot])
            _note(log, new, log.serials[j], FORMED, log.clock[0])
            log.starts[slot] = log.clock[0]
    _note(log, old, new, REPLACED, log.clock[0])
    log.serials[i], log.counts[SERIAL] = new, new + 1


@inlined
def _measure(state: State, time: float, out: Floats) -> None:
    """The statistics, then the ties of each class, and then the sums of their ages."""
    graph, log, count = state.graph, state.log, len(state.rates.ending)
    chain._measure(graph, state.features, out)
    for place in range(graph.tally[TIES]):
        slot = graph.slots[place]
        out[len(out) - 2 * count + log.classes[slot]] += 1
        out[len(out) - count + log.classes[slot]] += time - log.starts[slot]


@kernel
def begin(state: State, ties: Ints, starts: Floats) -> None:
    """Put in the ties, and sum the rates."""
    for at in range(len(ties)):
        _tie(state, ties[at, 0], ties[at, 1], starts[at])
    for i in range(len(state.graph.actors)):
        _reweigh(state, i)
        if len(state.weights.shared):
            _keep_pairs(state, i)
    _sum_partners(state)


@kernel
def run(state: State, until: float, spare: int, moments: Floats, out: Floats) -> None:
    """Run until this time, or until the slots are full or the log has fewer than `spare` rows left.

    Each row of `out` is measured at its moment.
    """
    graph, rates, sums, log = state.graph, state.rates, state.sums, state.log
    for _ in range(20 * len(log.events)):
        if graph.tally[TIES] == len(graph.slots) or log.counts[LOGGED] + spare > len(log.events):
            return
        across = 0.0
        for block in range(len(sums.partners)):
            across += sums.partners[block] * _total(sums.blocks, block) / 2
        within = across + rates.within * _total(sums.squares, 0) / 2
        forming = within + _total(sums.closings, 0)
        ending = forming + _total(sums.endings, 0)
        total = ending + rates.leaving * len(graph.actors)
        wait = -math.log(1 - chain._uniform(graph.random)) / total if total > 0 else math.inf
        log.clock[0] = min(log.clock[0] + wait, until)
        while log.counts[MEASURED] < len(out) and moments[log.counts[MEASURED]] <= log.clock[0]:
            _measure(state, moments[log.counts[MEASURED]], out[log.counts[MEASURED]])
            log.counts[MEASURED] += 1
        if log.clock[0] == until:
            return
        point, slot = chain._uniform(graph.random) * total, NONE
        if point < across:
            i, j = _propose_across(state, point)
        elif point < within:
            i, j = _propose_within(state)
        elif point < forming:
            i, j = _propose_closing(state)
        elif point < ending:
            slot = _pick(sums.endings, 0, graph.random)
            i, j = graph.halves[2 * slot, OWNER], graph.halves[2 * slot + 1, OWNER]
            j = j if _may_end(state, i, j) else NONE
        else:
            _replace(state, chain._below(graph.random, len(graph.actors)))
            continue
        if j != NONE and (slot != NONE or graph.tally[TIES] < rates.most):
            _toggle(state, i, j, slot)
