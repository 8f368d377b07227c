"""These kernels count groups or venues in a (rows, M) table of memberships.

A row lists its groups as rising numbers, and is filled up with NONE.
"""

from egoergm.arrays import Ints
from egoergm.sampling.kernels.compiling import inlined
from egoergm.sampling.kernels.graph import NONE


@inlined
def count_groups(memberships: Ints, i: int) -> int:
    """How many groups row i has."""
    count = 0
    while count < memberships.shape[1] and memberships[i, count] != NONE:
        count += 1
    return count


@inlined
def count_shared_groups(memberships: Ints, i: int, j: int, first: int, width: int) -> int:
    """How many groups the rows i and j share, in the `width` columns from `first` on."""
    count = 0
    a = first
    b = first
    while max(a, b) < first + width and memberships[i, a] != NONE and memberships[j, b] != NONE:
        own = memberships[i, a]
        other = memberships[j, b]
        count += own == other
        a += own <= other
        b += other <= own
    return count
