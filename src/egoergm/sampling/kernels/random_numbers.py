"""Compiled code draws its random numbers from a stream of its own.

A stream is an array of one 64-bit integer, so each chain can have its own, and the draws do not
depend on which thread makes them.
"""

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.sampling.kernels.compiling import inlined, kernel


@inlined
def uniform(stream: Ints) -> float:
    """The (1,) stream's next number in [0, 1), by SplitMix64 (Steele, Lea and Flood 2014)."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    z = stream[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    top_53_bits = (z ^ (z >> np.uint64(31))) >> np.uint64(11)
    return float(np.int64(top_53_bits)) * 2.0**-53


@inlined
def integer_below(stream: Ints, count: int) -> int:
    """One of 0, 1, ..., count − 1, each with the chance 1 / count."""
    return int(uniform(stream) * count)


@kernel
def fill_alias_tables(
    weights: Floats, starts: Ints, keep: Floats, alias: Ints, stack: Ints
) -> None:
    """Fill Vose's tables, by which an item is drawn by its weight in constant time.

    A draw takes a place k in a run uniformly, and then k itself with the chance keep[k], or else
    alias[k].

    weights: (items,) in runs whose mean is 1. They are used up.
    starts: (runs + 1,) where each run begins.
    keep, alias: (items,) the result. An alias counts from the start of its run.
    stack: (longest run,) scratch space, with the light items at its start and the heavy at its end.
    """
    for run in range(len(starts) - 1):
        start = starts[run]
        width = starts[run + 1] - start
        light_end = 0
        heavy_start = width
        for k in range(width):
            keep[start + k] = 1.0
            alias[start + k] = k
            if weights[start + k] < 1:
                stack[light_end] = start + k
                light_end += 1
            else:
                heavy_start -= 1
                stack[heavy_start] = start + k
        while light_end > 0 and heavy_start < width:
            light_end -= 1
            light = stack[light_end]
            heavy = stack[heavy_start]
            keep[light] = weights[light]
            alias[light] = heavy - start
            weights[heavy] -= 1 - weights[light]
            if weights[heavy] < 1:
                heavy_start += 1
                stack[light_end] = heavy
                light_end += 1
