"""The sampler's compiled inner loops.

They share one file because numba's cache notices a change only in the file that defines a kernel.
A tie lives in a slot e, as the two half-ties 2e and 2e + 1. Each actor's half-ties form a doubly
linked list, so memory is linear in actors and ties whatever the degrees.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from egoergm.arrays import Floats, Ints

NONE = -1
# In place of a power, these mark an `Activity`, an `Overlap` and a binary one.
SUM, OVERLAP, ANY_OVERLAP = -1.0, -2.0, -3.0
MOST_RETRIES = 300
# The share of steps that leap, where some degrees lie in a gap.
LEAPING = 0.25
# The columns of `Graph.actors` and `Graph.halves`.
DEGREE, HEAD, BLOCK, GROUP = range(4)
OWNER, NEXT, PREVIOUS = range(3)
# The entries of `Graph.tally`. FULL counts the births that found no slot. No death leaves fewer
# ties than LEAST.
TIES, STAMP, TOGGLES, FULL, LEAST = range(5)


class Graph(NamedTuple):
    """One chain's state.

    actors: (n, 4). halves: (2 · capacity, 3). slots: (capacity,) the live ones first.
    places: (capacity,) where each slot stands in `slots`. marks: (2, n) scratch space.
    hidden: (n, 2) each actor's hidden activity and their block's mean, or empty without any.
    cut, alias: (n,) or empty: alias tables that draw a block's actors by those activities.
    """

    actors: Ints
    halves: Ints
    slots: Ints
    places: Ints
    marks: Ints
    hidden: Floats
    cut: Floats
    alias: Ints
    tally: Ints
    random: Ints


class Proposal(NamedTuple):
    """Draws a pair of actors by their blocks, of which there are B.

    starts: (B + 1,) each block's first actor.
    cut, alias: (B + 1, B) alias tables. Row b draws the block of b's partner, and the
        last row draws the first block.
    other_moves: the share of steps that swap partners, or close triangles in a triadic model.
    within: the share of pairs that are drawn as any member of any group, and any other of its
        members. groups: (n, M) each actor's, as in `Layout.memberships`, or empty without any.
    members: (N, 2) an actor and their group, sorted by group. bounds: where each group starts
    there.
    firsts: (B,) the chance that a pair is drawn by blocks and starts with a given actor.
    """

    starts: Ints
    cut: np.ndarray
    alias: Ints
    other_moves: float
    within: float
    groups: Ints
    members: Ints
    bounds: Ints
    firsts: Floats


class Features(NamedTuple):
    """The statistics' arrays, as in `egoergm.model.statistics`, for q pairwise ones.

    Each is a product of one or more of r factors. factors: (q + 1,) where each one's begin.
    types: (n,). classes, values: (K, r). tables: (2, cells) `level` and `apart`, end to end.
    shapes_at: (r, 2) each table's first cell and width. powers: (r,).
    venues: (K, ...) those of each `Overlap`, side by side. Its `shapes_at` are its columns there.
    loadings, shapes: as in `Layout`. shared: (statistics, limits.DEGREE + 1).
    """

    factors: Ints
    types: Ints
    classes: Ints
    values: Floats
    tables: Floats
    shapes_at: Ints
    powers: Floats
    venues: Ints
    loadings: Floats
    shapes: Floats
    shared: Floats


class Weights(NamedTuple):
    """The model at θ.

    pairs: (B, B, 2) a tie's dyadic odds, and those divided by its chance of being proposed.
    gains: (groups, D) φ(d + 1) / φ(d). shared: Σ θ w(k), or empty without triadic terms.
    leaps: (groups, D, 2) the width of a gap below and above each degree, or empty without any.
    Where a block holds several types, `pairs` is for odds of 1 and the odds are computed from
    on_ties (q,) and activity (K,). Otherwise `activity` is empty.
    """

    pairs: Floats
    gains: Floats
    leaps: Ints
    shared: Floats
    on_ties: Floats
    activity: Floats


class Ends(NamedTuple):
    """The ends of ties that wait for a partner, by block.

    owners: block b's are the `left[b]` from `starts[b]` on. shares: (B,) as expected.
    kept: (B, B) the chance of keeping a proposed pair of blocks.
    """

    owners: Ints
    starts: Ints
    left: Ints
    shares: Floats
    kept: Floats


def _compile(function: Callable[..., Any], **options: bool) -> Any:
    # No kernel allocates, and counting references to the arrays would triple a step's cost.
    options.update(nogil=True, _nrt=False)
    try:
        return numba.njit(function, cache=True, error_model="numpy", **options)
    except RuntimeError:  # No folder is writable, so there can be no cache.
        return numba.njit(function, error_model="numpy", **options)


def kernel(function: Callable[..., Any]) -> Any:
    return _compile(function)


def inlined(function: Callable[..., Any]) -> Any:
    return _compile(function, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)


@inlined
def _uniform(state: Ints) -> float:
    """SplitMix64 (Steele, Lea and Flood 2014), as a number in [0, 1)."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@inlined
def _below(state: Ints, count: int) -> int:
    return int(_uniform(state) * count)


@inlined
def _draw_block(graph: Graph, proposal: Proposal, row: int) -> int:
    point = _uniform(graph.random) * proposal.cut.shape[1]
    block = int(point)
    other = proposal.alias[row, block]
    return other if point - block >= proposal.cut[row, block] else block


@inlined
def _draw_actor(graph: Graph, proposal: Proposal, row: int) -> int:
    block = _draw_block(graph, proposal, row)
    start = proposal.starts[block]
    point = _uniform(graph.random) * (proposal.starts[block + 1] - start)
    i = start + int(point)
    if len(graph.hidden) and point - int(point) >= graph.cut[i]:
        return start + graph.alias[i]
    return i


@inlined
def _favour(graph: Graph, i: int) -> float:
    """How much more often an actor is drawn than the average of their block."""
    return graph.hidden[i, 0] / graph.hidden[i, 1] if len(graph.hidden) else 1.0


@inlined
def _count_groups(groups: Ints, i: int) -> int:
    count = 0
    while count < groups.shape[1] and groups[i, count] != NONE:
        count += 1
    return count


@inlined
def _count_shared(groups: Ints, i: int, j: int, first: int, width: int) -> int:
    """How many numbers two rows share in some columns, in which they rise until a NONE."""
    count, a, b = 0, first, first
    while max(a, b) < first + width and groups[i, a] != NONE and groups[j, b] != NONE:
        own, other = groups[i, a], groups[j, b]
        count += own == other
        a += own <= other
        b += other <= own
    return count


@inlined
def _draw_member(state: Ints, proposal: Proposal, group: int) -> int:
    start = proposal.bounds[group]
    return proposal.members[start + _below(state, proposal.bounds[group + 1] - start), 0]


@inlined
def _first_by_group(proposal: Proposal, i: int) -> float:
    """The chance that a pair is drawn within a group and starts with i."""
    if proposal.within == 0:
        return 0.0
    return proposal.within * _count_groups(proposal.groups, i) / len(proposal.members)


@inlined
def _draw_pair(graph: Graph, proposal: Proposal) -> tuple[int, int]:
    if proposal.within > 0 and _uniform(graph.random) < proposal.within:
        place = _below(graph.random, len(proposal.members))
        partner = _draw_member(graph.random, proposal, proposal.members[place, 1])
        return proposal.members[place, 0], partner
    i = _draw_actor(graph, proposal, len(proposal.cut) - 1)
    return i, _draw_actor(graph, proposal, graph.actors[i, BLOCK])


@inlined
def _draw_partner(graph: Graph, proposal: Proposal, i: int) -> int:
    """The other actor of a pair, given that one is i."""
    block, by_group = graph.actors[i, BLOCK], _first_by_group(proposal, i)
    by_blocks = proposal.firsts[block] * _favour(graph, i)
    if by_group > 0 and _uniform(graph.random) * (by_group + by_blocks) < by_group:
        group = proposal.groups[i, _below(graph.random, _count_groups(proposal.groups, i))]
        return _draw_member(graph.random, proposal, group)
    return _draw_actor(graph, proposal, block)


@inlined
def _find(graph: Graph, i: int, j: int) -> int:
    """The slot of the tie between i and j, or NONE."""
    half = graph.actors[i, HEAD]
    while half != NONE:
        if graph.halves[half ^ 1, OWNER] == j:
            return half >> 1
        half = graph.halves[half, NEXT]
    return NONE


@inlined
def _nth_half(graph: Graph, i: int, rank: int) -> int:
    half = graph.actors[i, HEAD]
    for _ in range(rank):
        half = graph.halves[half, NEXT]
    return half


@inlined
def _attach(graph: Graph, half: int, i: int) -> None:
    head = graph.actors[i, HEAD]
    graph.halves[half, OWNER] = i
    graph.halves[half, NEXT] = head
    graph.halves[half, PREVIOUS] = NONE
    if head != NONE:
        graph.halves[head, PREVIOUS] = half
    graph.actors[i, HEAD] = half
    graph.actors[i, DEGREE] += 1


@inlined
def _detach(graph: Graph, half: int) -> None:
    i = graph.halves[half, OWNER]
    after, before = graph.halves[half, NEXT], graph.halves[half, PREVIOUS]
    if after != NONE:
        graph.halves[after, PREVIOUS] = before
    if before != NONE:
        graph.halves[before, NEXT] = after
    else:
        graph.actors[i, HEAD] = after
    graph.actors[i, DEGREE] -= 1


@inlined
def _add(graph: Graph, i: int, j: int) -> None:
    if graph.tally[TIES] == len(graph.slots):
        graph.tally[FULL] += 1
        return
    slot = graph.slots[graph.tally[TIES]]
    graph.tally[TIES] += 1
    _attach(graph, 2 * slot, i)
    _attach(graph, 2 * slot + 1, j)


@inlined
def _remove(graph: Graph, slot: int) -> None:
    if graph.tally[TIES] <= graph.tally[LEAST]:
        return
    _detach(graph, 2 * slot)
    _detach(graph, 2 * slot + 1)
    graph.tally[TIES] -= 1
    end, place = graph.tally[TIES], graph.places[slot]
    last = graph.slots[end]
    graph.slots[place], graph.places[last] = last, place
    graph.slots[end], graph.places[slot] = slot, end


@inlined
def _factor_value(features: Features, k: int, t: int, s: int) -> float:
    """f_k(t, s), as `Tie`, `Activity` or `Overlap` defines it."""
    if features.powers[k] < 0:
        if features.powers[k] == SUM:
            return features.values[t, k] + features.values[s, k]
        first, width = features.shapes_at[k, 0], features.shapes_at[k, 1]
        shared = _count_shared(features.venues, t, s, first, width)
        return float(shared if features.powers[k] == OVERLAP else min(shared, 1))
    gap = features.values[t, k] - features.values[s, k]
    a, b = features.classes[t, k], features.classes[s, k]
    high, low = (a, b) if gap >= 0 else (b, a)
    cell = features.shapes_at[k, 0] + high * features.shapes_at[k, 1] + low
    power, gap = features.powers[k], abs(gap)
    if power == 0 or gap == 0:
        return features.tables[int(gap != 0), cell]
    if power == 1 or power == 2:
        return features.tables[1, cell] * (gap if power == 1 else gap * gap)
    return features.tables[1, cell] * math.exp(power * math.log(gap))


@inlined
def _tie_value(features: Features, k: int, t: int, s: int) -> float:
    if len(features.factors) - 1 == len(features.powers):  # No statistic is a product.
        return _factor_value(features, k, t, s)
    value = _factor_value(features, features.factors[k], t, s)
    for factor in range(features.factors[k] + 1, features.factors[k + 1]):
        value *= _factor_value(features, factor, t, s)
    return value


@inlined
def _odds(graph: Graph, features: Features, weights: Weights, i: int, j: int, kind: int) -> float:
    """The dyadic odds of a tie; with `kind` 1, divided by its chance of being drawn by blocks."""
    odds = weights.pairs[graph.actors[i, BLOCK], graph.actors[j, BLOCK], kind]
    if len(graph.hidden):
        odds *= graph.hidden[i, kind] * graph.hidden[j, kind]
    if len(weights.activity) == 0:
        return odds
    t, s = features.types[i], features.types[j]
    total = weights.activity[t] + weights.activity[s]
    for k in range(len(weights.on_ties)):
        theta = weights.on_ties[k]
        if theta != 0:
            value = _tie_value(features, k, t, s)
            if value != 0:
                total += theta * value if theta < np.inf else 60.0
    return odds * math.exp(min(total, 60.0))


@inlined
def _odds_per_chance(
    graph: Graph, proposal: Proposal, features: Features, weights: Weights, i: int, j: int
) -> float:
    """The dyadic odds of a tie, divided by its chance of being proposed."""
    odds = _odds(graph, features, weights, i, j, 1)
    if proposal.within > 0:
        by_group = 0.0
        for own in range(_count_groups(proposal.groups, i)):
            group = proposal.groups[i, own]
            for other in range(proposal.groups.shape[1]):
                if proposal.groups[j, other] == group:
                    by_group += 1 / (proposal.bounds[group + 1] - proposal.bounds[group])
        by_group *= 2 * proposal.within / len(proposal.members)
        by_group /= _favour(graph, i) * _favour(graph, j)
        odds /= 1 + by_group * weights.pairs[graph.actors[i, BLOCK], graph.actors[j, BLOCK], 1]
    return odds


@inlined
def _mark(graph: Graph, side: int, i: int, stamp: int) -> None:
    half = graph.actors[i, HEAD]
    while half != NONE:
        graph.marks[side, graph.halves[half ^ 1, OWNER]] = stamp
        half = graph.halves[half, NEXT]


@inlined
def _count_marked(graph: Graph, side: int, i: int, stamp: int) -> int:
    count, half = 0, graph.actors[i, HEAD]
    while half != NONE:
        count += graph.marks[side, graph.halves[half ^ 1, OWNER]] == stamp
        half = graph.halves[half, NEXT]
    return count


@inlined
def _shared_change(graph: Graph, table: Floats, i: int, j: int, present: int) -> float:
    """What the tie i–j adds to Σ_ties w(shared partners).

    That is w(c) for its c shared partners k, and one step of w for each tie i–k and j–k.
    """
    graph.tally[STAMP] += 1
    stamp = graph.tally[STAMP]
    _mark(graph, 0, i, stamp)
    common, change, half = 0, 0.0, graph.actors[j, HEAD]
    while half != NONE:
        k = graph.halves[half ^ 1, OWNER]
        if graph.marks[0, k] == stamp:
            if common == 0:
                _mark(graph, 1, j, stamp)
            common += 1
            for side in range(2):
                without = _count_marked(graph, side, k, stamp) - present
                change += table[without + 1] - table[without]
        half = graph.halves[half, NEXT]
    return change + table[common]


@inlined
def _dependent_odds(graph: Graph, weights: Weights, i: int, j: int, present: int) -> float:
    """The factor that degree and triadic terms put on the odds of the tie i–j."""
    actors = graph.actors
    odds = weights.gains[actors[i, GROUP], actors[i, DEGREE] - present]
    odds *= weights.gains[actors[j, GROUP], actors[j, DEGREE] - present]
    if len(weights.shared):
        change = _shared_change(graph, weights.shared, i, j, present)
        if change != 0:
            odds *= math.exp(min(change, 200.0))
    return odds


@inlined
def _birth(graph: Graph, proposal: Proposal, features: Features, weights: Weights) -> None:
    """Propose a tie with chance Q, and accept with odds / (Q · (ties + 1))."""
    i, j = _draw_pair(graph, proposal)
    if i == j or (len(weights.shared) and _find(graph, i, j) != NONE):
        return
    ratio = _dependent_odds(graph, weights, i, j, 0)
    ratio *= _odds_per_chance(graph, proposal, features, weights, i, j)
    if _uniform(graph.random) * (graph.tally[TIES] + 1) < ratio and _find(graph, i, j) == NONE:
        _add(graph, i, j)
        graph.tally[TOGGLES] += 1


@inlined
def _death(graph: Graph, proposal: Proposal, features: Features, weights: Weights) -> None:
    """Propose to remove a tie chosen uniformly: the reverse of a birth."""
    slot = graph.slots[_below(graph.random, graph.tally[TIES])]
    i, j = graph.halves[2 * slot, OWNER], graph.halves[2 * slot + 1, OWNER]
    ratio = _dependent_odds(graph, weights, i, j, 1)
    ratio *= _odds_per_chance(graph, proposal, features, weights, i, j)
    if _uniform(graph.random) * ratio < graph.tally[TIES]:
        _remove(graph, slot)
        graph.tally[TOGGLES] += 1


@inlined
def _swap(graph: Graph, proposal: Proposal, features: Features, weights: Weights) -> None:
    """Let i leave j for k, who is drawn as for a birth.

    One of k's partners m goes to j, so no degree changes. If k has none, j must have had only i,
    and the two exchange degrees. Neither way passes through the unlikely states between two
    monogamous networks.
    """
    actors = graph.actors
    point = _below(graph.random, 2 * graph.tally[TIES])
    half = 2 * graph.slots[point >> 1] + (point & 1)
    i, j = graph.halves[half ^ 1, OWNER], graph.halves[half, OWNER]
    k = _draw_partner(graph, proposal, i)
    if k in (i, j):
        return
    gained = _odds_per_chance(graph, proposal, features, weights, i, k)
    lost = _odds_per_chance(graph, proposal, features, weights, i, j) * _uniform(graph.random)
    if actors[k, DEGREE] == 0:
        gained *= weights.gains[actors[k, GROUP], 0]
        if actors[j, DEGREE] == 1 and lost * weights.gains[actors[j, GROUP], 0] < gained:
            _detach(graph, half)
            _attach(graph, half, k)
        return
    other = _nth_half(graph, k, _below(graph.random, actors[k, DEGREE]))
    m = graph.halves[other ^ 1, OWNER]
    gained *= _odds(graph, features, weights, j, m, 0) * actors[k, DEGREE]
    lost *= _odds(graph, features, weights, k, m, 0) * actors[j, DEGREE]
    if lost < gained and m != j and _find(graph, k, i) == NONE and _find(graph, j, m) == NONE:
        _detach(graph, half)
        _detach(graph, other)
        _attach(graph, half, k)
        _attach(graph, other, j)


@inlined
def _close(graph: Graph, features: Features, weights: Weights) -> None:
    """Toggle the tie between two partners of a uniformly drawn actor: a symmetric proposal."""
    k = _below(graph.random, len(graph.actors))
    degree = graph.actors[k, DEGREE]
    if degree < 2:
        return
    first, second = _below(graph.random, degree), _below(graph.random, degree - 1)
    i = graph.halves[_nth_half(graph, k, first) ^ 1, OWNER]
    j = graph.halves[_nth_half(graph, k, second + (second >= first)) ^ 1, OWNER]
    slot = _find(graph, i, j)
    odds = _dependent_odds(graph, weights, i, j, int(slot != NONE))
    odds *= _odds(graph, features, weights, i, j, 0)
    if slot == NONE:
        if _uniform(graph.random) < odds:
            _add(graph, i, j)
    elif _uniform(graph.random) * odds < 1:
        _remove(graph, slot)


@inlined
def _leap(graph: Graph, proposal: Proposal, features: Features, weights: Weights) -> None:
    """Add or remove as many ties of one actor as take their degree across a gap.

    Partners are drawn as for a swap, and ties to remove uniformly. A rejection undoes each toggle.
    """
    i, up = _below(graph.random, len(graph.actors)), _below(graph.random, 2)
    width = weights.leaps[graph.actors[i, GROUP], graph.actors[i, DEGREE], up]
    after = graph.tally[TIES] + (width if up else -width)
    if width == 0 or after > len(graph.slots) or (not up and after < graph.tally[LEAST]):
        return
    first = proposal.firsts[graph.actors[i, BLOCK]] * _favour(graph, i)
    first += _first_by_group(proposal, i)
    ratio, done = 1.0, 0
    while done < width:
        degree, half = graph.actors[i, DEGREE], NONE
        if up:
            j = _draw_partner(graph, proposal, i)
            if i == j or _find(graph, i, j) != NONE:
                break
        else:
            half = _nth_half(graph, i, _below(graph.random, degree))
            j = graph.halves[half ^ 1, OWNER]
        odds = _dependent_odds(graph, weights, i, j, 1 - up) * 2 * first / (degree + up)
        odds *= _odds_per_chance(graph, proposal, features, weights, i, j)
        ratio *= odds if up else 1 / odds
        if up:
            _add(graph, i, j)
        else:
            _remove(graph, half >> 1)
        done += 1
    if done == width and _uniform(graph.random) < ratio:
        return
    least, graph.tally[LEAST] = graph.tally[LEAST], 0
    for _ in range(done):
        slot = graph.slots[graph.tally[TIES] - up]
        if up:
            _remove(graph, slot)
        else:
            _add(graph, graph.halves[2 * slot, OWNER], graph.halves[2 * slot + 1, OWNER])
    graph.tally[LEAST] = least


@inlined
def _advance(
    graph: Graph, proposal: Proposal, features: Features, weights: Weights, steps: int
) -> None:
    """Take Metropolis–Hastings steps, or stop once FULL is positive."""
    toggles = 1 - proposal.other_moves
    for _ in range(steps):
        move = _uniform(graph.random)
        if len(weights.leaps) and _uniform(graph.random) < LEAPING:
            _leap(graph, proposal, features, weights)
        elif move < toggles / 2:
            _birth(graph, proposal, features, weights)
        elif graph.tally[TIES] == 0:
            continue
        elif move < toggles:
            _death(graph, proposal, features, weights)
        elif len(weights.shared):
            _close(graph, features, weights)
        else:
            _swap(graph, proposal, features, weights)
        if graph.tally[FULL] > 0:
            return


@kernel
def draw_degrees(graph: Graph, gains: Floats, reach: int, out: Ints) -> None:
    """Draw each actor's degree by inversion, where q(d + 1) / q(d) = z · gains[block, d]."""
    for i in range(len(out)):
        block, z = graph.actors[i, BLOCK], graph.hidden[i, 0] if len(graph.hidden) else 1.0
        weight, total, top = 1.0, 1.0, 0
        while top < min(gains.shape[1], len(out)) - 1 and (top < reach or weight > 1e-12 * total):
            weight *= z * gains[block, top]
            total, top = total + weight, top + 1
        weight, point, degree = 1.0, _uniform(graph.random) * total, 0
        while degree < top and point >= weight:
            point -= weight
            weight *= z * gains[block, degree]
            degree += 1
        out[i] = degree


@inlined
def _offer(graph: Graph, features: Features, weights: Weights, i: int, j: int) -> bool:
    """Tie two actors if the model allows it."""
    if i == j or graph.tally[TIES] == len(graph.slots) or _find(graph, i, j) != NONE:
        return False
    odds = _odds(graph, features, weights, i, j, 0)
    if odds < 1e-25 or odds * _dependent_odds(graph, weights, i, j, 0) < 1e-40:
        return False
    if len(weights.shared) and _shared_change(graph, weights.shared, i, j, 0) < -20:
        return False
    _add(graph, i, j)
    return True


@inlined
def _draw_end(graph: Graph, proposal: Proposal, ends: Ends, row: int, waiting: int) -> int:
    """A block, drawn as by the proposal but more often if it has more than its share of ends."""
    for _ in range(MOST_RETRIES if row == len(ends.left) else 16):
        block = _draw_block(graph, proposal, row)
        odds = ends.left[block] * (ends.kept[row, block] if row < len(ends.left) else 1.0)
        if _uniform(graph.random) * 2 * waiting * ends.shares[block] < odds:
            return block
    return NONE


@inlined
def _take_end(ends: Ends, block: int, place: int) -> None:
    ends.left[block] -= 1
    ends.owners[place] = ends.owners[ends.starts[block] + ends.left[block]]


@kernel
def pair_ends(
    graph: Graph, proposal: Proposal, features: Features, weights: Weights, ends: Ends
) -> None:
    """Pair the ends at random, with the proposal's mixing. One that finds no partner is dropped."""
    waiting = len(ends.owners)
    while waiting > 1:
        block = _draw_end(graph, proposal, ends, len(ends.left), waiting)
        if block == NONE:
            return
        place = ends.starts[block] + _below(graph.random, ends.left[block])
        i = ends.owners[place]
        _take_end(ends, block, place)
        waiting -= 1
        for _ in range(8):
            other = _draw_end(graph, proposal, ends, block, waiting)
            if other == NONE:
                break
            place = ends.starts[other] + _below(graph.random, ends.left[other])
            if _offer(graph, features, weights, i, ends.owners[place]):
                _take_end(ends, other, place)
                waiting -= 1
                break


@kernel
def pair_off(graph: Graph, features: Features, weights: Weights, wanted: Ints, short: Ints) -> None:
    """Tie the `short` actors to each other. In a chain the last two take n² steps to meet."""
    for at in range(len(short)):
        for j in short[at + 1 :]:
            if graph.actors[short[at], DEGREE] >= wanted[short[at]]:
                break
            if graph.actors[j, DEGREE] < wanted[j]:
                _offer(graph, features, weights, short[at], j)


@inlined
def _measure(graph: Graph, features: Features, out: Floats) -> None:
    """Write the statistics to `out`: the pairwise ones, then by actor, then `Shared`."""
    q, a = len(features.factors) - 1, features.loadings.shape[1]
    for k in range(len(out)):
        out[k] = 0.0
    for place in range(graph.tally[TIES]):
        slot = graph.slots[place]
        i, j = graph.halves[2 * slot, OWNER], graph.halves[2 * slot + 1, OWNER]
        t, s = features.types[i], features.types[j]
        for k in range(q):
            out[k] += _tie_value(features, k, t, s)
        if len(features.shared):
            graph.tally[STAMP] += 1
            _mark(graph, 0, i, graph.tally[STAMP])
            common = _count_marked(graph, 0, j, graph.tally[STAMP])
            for k in range(len(features.shared)):
                out[q + a + k] += features.shared[k, common]
    for i in range(len(graph.actors)):
        t, degree = features.types[i], graph.actors[i, DEGREE]
        for k in range(a):
            out[q + k] += features.loadings[t, k] * features.shapes[degree, k]


@kernel
def draw(
    graph: Graph,
    proposal: Proposal,
    features: Features,
    weights: Weights,
    interval: int,
    banned: Ints,
    out: Floats,
) -> bool:
    """Fill each row of `out` with a draw's statistics, passing over draws with any `banned` one.

    Returns whether it could. One call makes many draws, because each call holds the GIL a while.
    """
    for row in range(len(out)):
        for attempt in range(MOST_RETRIES):
            _advance(graph, proposal, features, weights, interval)
            if out.shape[1]:
                _measure(graph, features, out[row])
            breaches = 0.0
            for k in banned:
                breaches += out[row, k]
            if graph.tally[FULL] > 0 or (breaches > 0 and attempt == MOST_RETRIES - 1):
                return False
            if breaches == 0:
                break
    return True


@kernel
def fill_alias(weights: Floats, starts: Ints, cut: Floats, alias: Ints, stack: Ints) -> None:
    """Vose's alias table for each run of `weights`, whose mean is 1. `weights` is used up."""
    for run in range(len(starts) - 1):
        start, width = starts[run], starts[run + 1] - starts[run]
        small, large = 0, width
        for k in range(width):
            cut[start + k], alias[start + k] = 1.0, k
            if weights[start + k] < 1:
                stack[small] = start + k
                small += 1
            else:
                large -= 1
                stack[large] = start + k
        while small > 0 and large < width:
            small -= 1
            short, tall = stack[small], stack[large]
            cut[short], alias[short] = weights[short], tall - start
            weights[tall] -= 1 - weights[short]
            if weights[tall] < 1:
                large += 1
                stack[small] = tall
                small += 1
