"""A tie gets its lifetime when it forms, and the ends of all ties wait in a priority queue.

The queue is a heap in which each entry is due no later than its four children.
"""

import math
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Flags, Floats, Ints
from egoergm.sampling.kernels import inlined, uniform

# A law of lifetimes is a table of its quantiles at these normal scores. No draw lies beyond them,
# and between two of them the log of any law's quantile is straight to three digits.
LAST_SCORE = 8.5
NORMAL_SCORES = np.linspace(-LAST_SCORE, LAST_SCORE, 1089)
# Four children lie in one line of the processor's cache, and halve the heap's depth.
CHILDREN = 4


class LifetimeTables(NamedTuple):
    """For each duration class, its `scales` and the (classes, scores) logs of its law's quantiles.

    is_exponential: whether a class's lifetimes are drawn more quickly, without the table.
    """

    scales: Floats
    log_quantiles: Floats
    is_exponential: Flags


class Endings(NamedTuple):
    """times, slots: (capacity,) the heap, an entry for each tie. entry_of: (capacity,) by slot."""

    times: Floats
    slots: Ints
    entry_of: Ints


@inlined
def draw_lifetime(tables: LifetimeTables, duration_class: int, stream: Ints) -> float:
    """One lifetime of this class. The normal score is Box and Muller's."""
    exponential = -math.log(1 - uniform(stream))
    if tables.is_exponential[duration_class]:
        return tables.scales[duration_class] * exponential
    score = math.sqrt(2 * exponential) * math.cos(2 * math.pi * uniform(stream))
    intervals = tables.log_quantiles.shape[1] - 1
    point = min(max((score / LAST_SCORE + 1) / 2, 0.0), 1.0) * intervals
    left = min(int(point), intervals - 1)
    low = tables.log_quantiles[duration_class, left]
    high = tables.log_quantiles[duration_class, left + 1]
    return tables.scales[duration_class] * math.exp(low + (point - left) * (high - low))


@inlined
def _put(endings: Endings, entry: int, slot: int, time: float) -> None:
    endings.times[entry] = time
    endings.slots[entry] = slot
    endings.entry_of[slot] = entry


@inlined
def enqueue(endings: Endings, count: int, entry: int, slot: int, time: float) -> None:
    """Give this entry of a heap of `count` to a slot and its time, and restore the order."""
    while entry > 0 and endings.times[(entry - 1) // CHILDREN] > time:
        parent = (entry - 1) // CHILDREN
        _put(endings, entry, endings.slots[parent], endings.times[parent])
        entry = parent
    while CHILDREN * entry + 1 < count:
        first = CHILDREN * entry + 1
        earliest = first
        for child in range(first + 1, min(first + CHILDREN, count)):
            if endings.times[child] < endings.times[earliest]:
                earliest = child
        if endings.times[earliest] >= time:
            break
        _put(endings, entry, endings.slots[earliest], endings.times[earliest])
        entry = earliest
    _put(endings, entry, slot, time)


@inlined
def dequeue(endings: Endings, count: int, slot: int) -> None:
    """Take a slot out of the heap, which leaves `count` entries."""
    if endings.entry_of[slot] < count:
        enqueue(endings, count, endings.entry_of[slot], endings.slots[count], endings.times[count])


@inlined
def end_time(endings: Endings, slot: int) -> float:
    """When the tie in this slot is due to end."""
    return endings.times[endings.entry_of[slot]]
