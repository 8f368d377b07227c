"""Similar types are merged into blocks, where a continuous attribute makes too many of them.

All types start in one block. The block with the largest sum of squares is cut in two at its mean,
along its widest column, until there are enough blocks.
"""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.model.statistics import Statistic

# A column with no more values than this is taken for categories, which no block should mix.
MAX_VALUES_OF_CATEGORIES = 12
# Such a column gets this range, where others get a standard deviation of 1, so it is cut first.
RANGE_OF_CATEGORIES = 1e4
# A block with a smaller sum of squares holds types that differ only by rounding.
MIN_SUM_OF_SQUARES_TO_CUT = 1e-12


class _Block(NamedTuple):
    """The first two fields order the heap. `deviations` are the members' from their mean."""

    negative_sum_of_squares: float
    first_member: int
    members: Ints
    deviations: Floats


def _features(statistics: Sequence[Statistic], type_count: int) -> Floats:
    """(K, columns) what the statistics see of each type, in comparable units."""
    distinct: dict[bytes, Floats] = {}
    for statistic in statistics:
        for column in statistic.columns():
            # A constant's standard deviation may be a rounding error, but its range is 0.
            if np.ptp(column) > 0:
                categorical = len(np.unique(column)) <= MAX_VALUES_OF_CATEGORIES
                scale = RANGE_OF_CATEGORIES / np.ptp(column) if categorical else 1 / column.std()
                scaled = (column - column.min()) * scale
                distinct[scaled.astype(np.float32).tobytes()] = scaled
    return np.reshape(list(distinct.values()), (len(distinct), type_count)).T


def _block_of(members: Ints, features: Floats, counts: Floats) -> _Block:
    deviations = features[members] - np.average(features[members], axis=0, weights=counts[members])
    sum_of_squares = (counts[members] @ deviations**2).sum() if len(members) > 1 else 0.0
    return _Block(-float(sum_of_squares), int(members[0]), members, deviations)


def merge_types(
    statistics: Sequence[Statistic], counts: Floats, max_blocks: int
) -> tuple[Ints, Ints]:
    """Return (K,) each type's block, and for each block the type that is nearest to its centre."""
    features = _features(statistics, len(counts))
    heap = [_block_of(np.arange(len(counts)), features, counts)]
    while len(heap) < max_blocks and -heap[0].negative_sum_of_squares > MIN_SUM_OF_SQUARES_TO_CUT:
        widest = heapq.heappop(heap)
        column = np.argmax(counts[widest.members] @ widest.deviations**2)
        above = widest.deviations[:, column] > 0
        heapq.heappush(heap, _block_of(widest.members[above], features, counts))
        heapq.heappush(heap, _block_of(widest.members[~above], features, counts))

    block_of_type = np.empty(len(counts), dtype=np.int64)
    representatives = []
    for number, block in enumerate(sorted(heap, key=lambda block: block.first_member)):
        block_of_type[block.members] = number
        representatives.append(block.members[np.argmin((block.deviations**2).sum(axis=1))])
    return block_of_type, np.array(representatives)
