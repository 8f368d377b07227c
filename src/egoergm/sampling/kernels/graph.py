"""The compiled graph is a sparse network in which a tie is added or removed in constant time.

A tie lives in a slot e, as the two half-ties 2e and 2e + 1, one for each of its ends. Each actor's
half-ties form a doubly linked list, so memory is linear in actors and ties whatever the degrees.
"""

from typing import NamedTuple

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.sampling.kernels.compiling import inlined

# No actor, no slot or no half-tie.
NONE = -1

# The columns of `Graph.actors`.
DEGREE = 0
FIRST_HALF = 1  # Where the actor's list of half-ties starts.
BLOCK = 2
DEGREE_CLASS = 3  # Actors of one such class have the same degree terms.

# The columns of `Graph.halves`.
OWNER = 0
NEXT = 1
PREVIOUS = 2

# The entries of `Graph.counters`.
TIE_COUNT = 0
STAMP = 1  # It rises with each use of `Graph.marks`, so that those need no clearing.
TOGGLE_COUNT = 2  # The births and deaths that were accepted.
OVERFLOWS = 3  # The ties that found no slot. A chain has exploded once this is positive.
MIN_TIES = 4  # `remove_tie` leaves no fewer ties than this.


class Graph(NamedTuple):
    """One chain's state: a network of n actors, with room for `capacity` ties.

    actors: (n, 4). halves: (2 · capacity, 3). counters: (8,).
    slots: (capacity,) every slot, with those that hold a tie first.
    place_of_slot: (capacity,) where each slot stands in `slots`.
    marks: (2, n) scratch space for shared partners, or empty without triadic terms.
    hidden: (n, 2) each actor's hidden activity and their block's mean, or empty without any.
    keep, alias: (n,) the alias tables that draw a block's actors by those activities, or empty.
    stream: (1,) the chain's random numbers.
    """

    actors: Ints
    halves: Ints
    slots: Ints
    place_of_slot: Ints
    marks: Ints
    hidden: Floats
    keep: Floats
    alias: Ints
    counters: Ints
    stream: Ints

    @property
    def used_slots(self) -> Ints:
        """(ties,) the slots that hold a tie. Only Python can use this."""
        return self.slots[: self.counters[TIE_COUNT]]

    @property
    def ties(self) -> Ints:
        """(ties, 2) the actors at their ends. Only Python can use this."""
        return self.halves[:, OWNER].reshape(-1, 2)[self.used_slots]


def empty_graph(size: int, capacity: int, random: np.random.Generator, *, triadic: bool) -> Graph:
    """A graph without ties, whose stream is seeded from `random`."""
    actors = np.zeros((size, 4), dtype=np.int32)
    actors[:, FIRST_HALF] = NONE
    return Graph(
        actors=actors,
        halves=np.zeros((2 * capacity, 3), dtype=np.int32),
        slots=np.arange(capacity, dtype=np.int32),
        place_of_slot=np.arange(capacity, dtype=np.int32),
        marks=np.zeros((2, size if triadic else 0), dtype=np.int64),
        hidden=np.zeros((0, 2)),
        keep=np.zeros(0, dtype=np.float32),
        alias=np.zeros(0, dtype=np.int32),
        # These two are padded, so that two chains never write to one cache line.
        counters=np.zeros(32, dtype=np.int64)[8:16],
        stream=random.integers(2**64, size=32, dtype=np.uint64)[16:17],
    )


@inlined
def partner_across(graph: Graph, half: int) -> int:
    """The actor at the other end of this half-tie."""
    return graph.halves[half ^ 1, OWNER]


@inlined
def find_tie(graph: Graph, i: int, j: int) -> int:
    """The slot of the tie between i and j, or NONE."""
    half = graph.actors[i, FIRST_HALF]
    while half != NONE:
        if partner_across(graph, half) == j:
            return half >> 1
        half = graph.halves[half, NEXT]
    return NONE


@inlined
def nth_half(graph: Graph, i: int, rank: int) -> int:
    """The half-tie at this rank in the list of i, which must be below their degree."""
    half = graph.actors[i, FIRST_HALF]
    for _ in range(rank):
        half = graph.halves[half, NEXT]
    return half


@inlined
def attach_half(graph: Graph, half: int, i: int) -> None:
    """Put a half-tie at the start of the list of i."""
    first = graph.actors[i, FIRST_HALF]
    graph.halves[half, OWNER] = i
    graph.halves[half, NEXT] = first
    graph.halves[half, PREVIOUS] = NONE
    if first != NONE:
        graph.halves[first, PREVIOUS] = half
    graph.actors[i, FIRST_HALF] = half
    graph.actors[i, DEGREE] += 1


@inlined
def detach_half(graph: Graph, half: int) -> None:
    """Take a half-tie out of its owner's list. It still names that owner."""
    i = graph.halves[half, OWNER]
    after = graph.halves[half, NEXT]
    before = graph.halves[half, PREVIOUS]
    if after != NONE:
        graph.halves[after, PREVIOUS] = before
    if before != NONE:
        graph.halves[before, NEXT] = after
    else:
        graph.actors[i, FIRST_HALF] = after
    graph.actors[i, DEGREE] -= 1


@inlined
def add_tie(graph: Graph, i: int, j: int) -> None:
    """Tie i and j in the first free slot, or count an overflow if there is none."""
    if graph.counters[TIE_COUNT] == len(graph.slots):
        graph.counters[OVERFLOWS] += 1
        return
    slot = graph.slots[graph.counters[TIE_COUNT]]
    graph.counters[TIE_COUNT] += 1
    attach_half(graph, 2 * slot, i)
    attach_half(graph, 2 * slot + 1, j)


@inlined
def remove_tie(graph: Graph, slot: int) -> None:
    """Remove the tie, unless the graph is at its MIN_TIES. Its slot becomes the first free one."""
    if graph.counters[TIE_COUNT] <= graph.counters[MIN_TIES]:
        return
    detach_half(graph, 2 * slot)
    detach_half(graph, 2 * slot + 1)
    graph.counters[TIE_COUNT] -= 1
    last_place = graph.counters[TIE_COUNT]
    last_slot = graph.slots[last_place]
    place = graph.place_of_slot[slot]
    graph.slots[place] = last_slot
    graph.place_of_slot[last_slot] = place
    graph.slots[last_place] = slot
    graph.place_of_slot[slot] = last_place


@inlined
def mark_partners(graph: Graph, row: int, i: int, stamp: int) -> None:
    """Stamp the partners of i in this row of the marks."""
    half = graph.actors[i, FIRST_HALF]
    while half != NONE:
        graph.marks[row, partner_across(graph, half)] = stamp
        half = graph.halves[half, NEXT]


@inlined
def count_marked_partners(graph: Graph, row: int, i: int, stamp: int) -> int:
    """How many partners of i have this stamp in this row of the marks."""
    count = 0
    half = graph.actors[i, FIRST_HALF]
    while half != NONE:
        count += graph.marks[row, partner_across(graph, half)] == stamp
        half = graph.halves[half, NEXT]
    return count


@inlined
def count_shared_partners(graph: Graph, i: int, j: int) -> int:
    """How many actors are tied to both i and j."""
    graph.counters[STAMP] += 1
    mark_partners(graph, 0, i, graph.counters[STAMP])
    return count_marked_partners(graph, 0, j, graph.counters[STAMP])
