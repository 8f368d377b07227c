"""Names for array types, and the few array idioms that several layers share."""

from collections.abc import Iterable

import numpy as np

# The element types are for readers: numpy's stubs get too many of them wrong to be checked.
Floats = np.ndarray
Ints = np.ndarray
Flags = np.ndarray


def keep_freed_memory() -> None:
    """Have glibc reuse large arrays' pages. Asking the system anew costs a tenth of a fit.

    It keeps blocks up to the size of the largest that was freed, as mallopt(3) describes.
    """
    np.empty(2**24, dtype=np.uint8)


def distinct_rows(columns: Iterable[np.ndarray], rows: int) -> tuple[Ints, Ints]:
    """Group rows that agree in every column: each row's group, and each group's first row.

    Groups are numbered in lexicographic order.
    """
    keys = [column for column in columns if (column != column[:1]).any()]
    order = np.lexsort(keys[::-1]) if keys else np.arange(rows)
    starts = np.arange(rows) == 0
    for column in keys:
        ordered = column[order]
        # NaN sorts last, and counts as one value.
        starts[1:] |= (ordered[1:] != ordered[:-1]) & (ordered[:-1] == ordered[:-1])
    groups = np.empty(rows, dtype=np.int64)
    groups[order] = np.cumsum(starts) - 1
    return groups, order[starts]


def scaled_inverse(matrix: Floats) -> Floats:
    """The inverse of a covariance-like matrix whose variables differ widely in scale."""
    scale = np.sqrt(np.abs(np.diag(matrix)))
    outer = np.outer(scale, scale)
    return np.linalg.inv(matrix / outer) / outer
