"""Merge similar types, where a continuous attribute makes too many to hold pair by pair."""

import heapq
from collections.abc import Sequence

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.model.statistics import Statistic

# A column with no more values than this marks categories, which are split before all else.
CATEGORIES = 12


def _features(statistics: Sequence[Statistic], types: int) -> Floats:
    """(K, columns) what the statistics see of each type, in comparable units."""
    features: dict[bytes, Floats] = {}
    for statistic in statistics:
        for column in statistic.columns():
            if (spread := column.std()) > 0:
                few = len(np.unique(column)) <= CATEGORIES
                scaled = (column - column.min()) * (1e4 / np.ptp(column) if few else 1 / spread)
                features[scaled.astype(np.float32).tobytes()] = scaled
    return np.reshape(list(features.values()), (len(features), types)).T


def merge_types(statistics: Sequence[Statistic], counts: Floats, most: int) -> tuple[Ints, Ints]:
    """Each type's block, of at most `most`, and the type nearest to each block's centre.

    The block with the largest spread is cut in two along its widest column, again and again.
    """
    features = _features(statistics, len(counts))

    def entry(members: Ints) -> tuple[float, int, Ints, Floats]:
        offsets = features[members] - np.average(features[members], 0, counts[members])
        spread = (counts[members] @ offsets**2).sum() if len(members) > 1 else 0.0
        return -float(spread), int(members[0]), members, offsets

    heap = [entry(np.arange(len(counts)))]
    while len(heap) < most and heap[0][0] < -1e-12:
        _, _, members, offsets = heapq.heappop(heap)
        above = offsets[:, np.argmax(counts[members] @ offsets**2)] > 0
        heapq.heappush(heap, entry(members[above]))
        heapq.heappush(heap, entry(members[~above]))
    blocks, centres = np.empty(len(counts), dtype=np.int64), []
    for block, (_, _, members, offsets) in enumerate(sorted(heap, key=lambda item: item[1])):
        blocks[members] = block
        centres.append(members[np.argmin((offsets**2).sum(axis=1))])
    return blocks, np.array(centres)
