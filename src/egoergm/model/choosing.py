"""Levels and pairs of levels are chosen here, as statnet's `levels` and `levels2` choose them.

A selection may hold names, flags, or positions from 1, where negative ones are left out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from egoergm.arrays import Floats
from egoergm.errors import InputError, listing, suggestion
from egoergm.io.tables.cells import as_level, as_number, as_numbers, as_text, key, sort_as_r
from egoergm.io.tables.column import Column
from egoergm.syntax.constants import Vector

ALL = Vector((True,))
ALL_BUT_FIRST = Vector((-1.0,))


@dataclass(frozen=True)
class Ranked(Vector):
    """SMALLEST(k) or LARGEST(k), with k as the one item; −k for all the other levels."""

    largest: bool = False

    def among(self, levels: Sequence[str], shares: Floats) -> Vector:
        """The chosen names. Of two levels with one share, the first counts as more extreme."""
        order = np.argsort(shares.round(12) * (-1 if self.largest else 1), kind="stable")
        count = self.number()
        is_chosen = np.isin(np.arange(len(levels)), order[: int(abs(count))])
        if count <= 0:  # As with R's negative positions, these are the ones to leave out.
            is_chosen = ~is_chosen
        names = [levels[at] for at in np.flatnonzero(is_chosen).tolist()]
        if not names:
            raise InputError("it has no statistic here, because no level is left to count")
        return Vector(tuple(names))


def by_position(selection: Vector) -> bool:
    """Whether what is chosen depends on the order of the levels."""
    everything = selection.holds(bool) and all(selection.items)
    return not (everything or selection.verbatim or selection.holds(str))


def in_rs_order(levels: list[str], column: Column | None) -> list[str]:
    """As R sorts them: a factor by its levels, labelled values by code, symbols before digits."""
    if column is not None and column.labels:
        codes = {key(label): as_number(code) for code, label in column.labels.items()}
        numbers = [codes.get(key(level), as_number(level)) for level in levels]
        if not np.isnan(numbers).any():
            return [levels[at] for at in np.argsort(numbers, kind="stable")]
    elif column is not None and column.order:
        places = {key(as_level(level)): at for at, level in enumerate(column.order)}
        return sorted(levels, key=lambda level: places.get(key(as_level(level)), len(places)))
    return levels if not np.isnan(as_numbers(levels)).any() else sort_as_r(levels)


def _by_name(names: Sequence[str], item: object, what: str, numeric: bool) -> int:
    """A name is a text. Only where the names are `numeric` may 7.0 or TRUE stand for 7 or 1."""
    text = as_text(item)
    found = [at for at, name in enumerate(names) if key(name) == key(text)]
    if not found and numeric:
        found = np.flatnonzero(as_numbers(names) == as_number(text)).tolist()
    if len(found) > 1:
        raise InputError(f"'{text}' names {len(found)} of the {what}. Choose by position")
    if not found:
        raise InputError(f"'{text}' is not among the {what}. {suggestion(text, names)}")
    return found[0]


def choose(names: Sequence[str], selection: Vector, what: str, numeric: bool = True) -> list[int]:
    """The positions that are picked by flags, by name, or by ± position from 1."""
    items = selection.items or ALL.items
    if isinstance(selection, Ranked):
        raise InputError(f"LARGEST and SMALLEST choose levels, and not {what}")
    if selection.items and (selection.holds(str) or selection.verbatim):
        return [_by_name(names, item, what, numeric) for item in items]
    if selection.holds(bool):
        if len(items) not in (1, len(names)):
            raise InputError(f"there are {len(names)} {what}, but {len(items)} flags")
        return np.flatnonzero(np.broadcast_to(items, len(names))).tolist()
    for item in items:
        if not item.is_integer() or not 1 <= abs(item) <= len(names):
            raise InputError(
                f"{item:g} is not a position among the {len(names)} {what} ({listing(names)}). "
                f"To choose a numeric level by its value, write I({abs(item):g})"
            )
    if max(items) < 0:
        return [at for at in range(len(names)) if -(at + 1) not in items]
    if min(items) < 0:
        raise InputError("positions to keep and to leave out cannot be mixed")
    return [int(item) - 1 for item in items]


def choose_cells(
    names: Sequence[str],
    cells: Sequence[tuple[int, int]],
    selection: Vector,
    what: str,
    *,
    symmetric: bool = False,
) -> list[int]:
    """As `choose`, or by a matrix: of flags, or with a row of coordinates for each cell."""
    if selection.rows is None:
        return choose(names, selection, what, numeric=False)
    if selection.holds(str):
        raise InputError("a matrix of names, which pools cells, is not supported")
    matrix = selection.matrix()
    shape = tuple(np.max(cells, axis=0) + 1)
    # No coordinate is 0, so a square of 0 and 1 can only mean flags.
    flags = np.isin(matrix, (0, 1)).all() and (matrix.shape[1] != 2 or not matrix.all())
    if selection.holds(bool) or flags:
        if matrix.shape != shape:
            raise InputError(f"levels2 must have {shape[0]} rows and {shape[1]} columns of flags")
        marked = matrix + matrix.T if symmetric else matrix
        return [at for at, cell in enumerate(cells) if marked[cell]]
    places = {cell: at for at, cell in enumerate(cells)}
    wanted = list(map(tuple, (np.sort(matrix) if symmetric else matrix) - 1))
    if any(cell not in places for cell in wanted):
        raise InputError(
            f"a numeric levels2 needs two columns, with each cell's row from 1 to {shape[0]} and "
            f"its column from 1 to {shape[1]}"
        )
    return list(dict.fromkeys(places[cell] for cell in wanted))
