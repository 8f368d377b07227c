"""This module names the types of arrays, and holds the few array idioms that all packages share."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

# The element types are for readers: numpy's stubs get too many of them wrong to be checked.
Floats = np.ndarray
Ints = np.ndarray
Flags = np.ndarray

# A floor for divisors and logarithms. It is near the smallest float, and changes no other value.
TINY = 1e-300
# From this many rows on, codes are counted more quickly than they are sorted.
MIN_ROWS_TO_COUNT = 10_000


class DistinctRows(NamedTuple):
    """labels: (rows,) the number of each row's combination. first: each combination's first row."""

    labels: Ints
    first: Ints


def _are_codes(column: np.ndarray) -> bool:
    return column.dtype.kind == "i" and column.min() >= -1 and column.max() < len(column)


def distinct_rows(columns: Iterable[np.ndarray], rows: int) -> DistinctRows:
    """Number the distinct combinations of values in these columns, in lexicographic order."""
    varying = [column for column in columns if (column != column[:1]).any()]
    if rows >= MIN_ROWS_TO_COUNT and all(_are_codes(column) for column in varying):
        labels = combinations(varying, rows)
        first = np.full(labels.max() + 1, rows)
        np.minimum.at(first, labels, np.arange(rows))
        return DistinctRows(labels, first)
    order = np.lexsort(varying[::-1]) if varying else np.arange(rows)
    is_new = np.arange(rows) == 0
    for column in varying:
        ordered = column[order]
        # NaN sorts last, and counts as one value.
        is_new[1:] |= (ordered[1:] != ordered[:-1]) & (ordered[:-1] == ordered[:-1])
    labels = np.empty(rows, dtype=np.int64)
    labels[order] = np.cumsum(is_new) - 1
    return DistinctRows(labels, order[is_new])


def combinations(codes: Iterable[Ints], rows: int) -> Ints:
    """Number the distinct combinations of these (rows,) codes, each of which is −1 or more.

    The order is lexicographic. Most columns have few codes, and then nothing needs to be sorted.
    """
    labels = np.zeros(rows, dtype=np.int64)
    for column in codes:
        labels = labels * (int(column.max(initial=0)) + 2) + column + 1
        if labels.max(initial=0) > 4 * rows:
            labels = np.unique(labels, return_inverse=True)[1]
        else:
            labels = (np.cumsum(np.bincount(labels) > 0) - 1)[labels]
    return labels


def scaled_inverse(matrix: Floats) -> Floats:
    """The inverse of a covariance-like matrix whose variables differ widely in scale."""
    scale = np.sqrt(np.abs(np.diag(matrix)))
    outer = np.outer(scale, scale)
    return np.linalg.inv(matrix / outer) / outer


def add_to_diagonal(matrix: Floats, values: Floats | float) -> None:
    """Add to a square matrix's diagonal, in place."""
    matrix.flat[:: len(matrix) + 1] += values


def keep_freed_memory() -> None:
    """Have glibc reuse large arrays' pages. Asking the system anew costs a tenth of a fit.

    It keeps blocks up to the size of the largest that was freed, as mallopt(3) describes.
    """
    np.empty(2**24, dtype=np.uint8)
