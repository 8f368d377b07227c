"""This is R's `cut`, which sorts numbers into bands and names those as R does."""

from itertools import pairwise

import numpy as np

from egoergm.arrays import Floats
from egoergm.errors import InputError
from egoergm.io.tables.cells import as_text
from egoergm.io.tables.column import Column, objects
from egoergm.syntax.constants import Vector

NULL = Vector(())
FALSE = Vector((False,))
TRUE = Vector((True,))
THREE = Vector((3.0,))


def _intervals(edges: Floats, lowest: bool, right: bool, digits: int) -> list[str]:
    """Names such as (10,20], with as many more digits as tell the edges apart."""
    # Beside -Inf, R pads Inf to the same width.
    infinity = " Inf" if edges[0] == -np.inf else "Inf"
    forms = (
        [
            infinity if edge == np.inf else f"{edge:.{n}g}".replace("inf", "Inf")
            for edge in edges + 0
        ]
        for n in range(digits, 18)
    )
    texts = next(texts for texts in forms if len(set(texts)) == len(texts))
    names = [f"({a},{b}]" if right else f"[{a},{b})" for a, b in pairwise(texts)]
    if lowest and right:
        names[0] = "[" + names[0][1:]
    elif lowest:
        names[-1] = names[-1][:-1] + "]"
    return names


def cut(
    x: Floats,
    breaks: Vector,
    labels: Vector = NULL,
    include_lowest: Vector = FALSE,
    right: Vector = TRUE,
    dig_lab: Vector = THREE,
    ordered_result: Vector = FALSE,
) -> Column:
    """Each value's band, and missing outside the breaks. The levels keep the bands' order."""
    ordered_result.flag()  # The bands are in order either way.
    edges = np.unique(breaks.numbers())
    lowest = include_lowest.flag()
    closed = right.flag()
    if len(edges) < max(len(breaks.items), 2):
        # A number of bands would give egos and alters different edges.
        raise InputError("cut() needs the bands' edges, each once, as in c(0, 18, 65, Inf)")
    bands = np.searchsorted(edges, x, side="left" if closed else "right") - 1
    if lowest:
        bands[x == edges[0 if closed else -1]] = 0 if closed else len(edges) - 2
    bands[bands == len(edges) - 1] = -1
    if labels == FALSE:
        return Column(bands, np.arange(1.0, len(edges)))
    names = list(map(as_text, labels.items)) or _intervals(edges, lowest, closed, dig_lab.count(17))
    if len(names) != len(edges) - 1:
        raise InputError(f"cut() has {len(edges) - 1} bands, but {len(names)} labels")
    order = tuple(dict.fromkeys(names))
    return Column(bands, objects(names), order=order, ordered=True, factor=True)
