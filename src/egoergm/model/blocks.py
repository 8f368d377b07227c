"""The constraint `blocks` forbids pairs of levels, of which there may be thousands.

A few pairs are a statistic each, so that a message can name the one that a survey breaks. Many are
one statistic together, whose table has a row for each pattern of forbidden partners.
"""

import math
from collections.abc import Iterator

import numpy as np

from egoergm import limits
from egoergm.arrays import Flags, Ints
from egoergm.errors import InputError, suggestion, warn
from egoergm.io.tables.cells import as_text, key
from egoergm.model.attributes import Factor
from egoergm.model.choosing import ALL, Ranked, by_position
from egoergm.model.statistics import Tie
from egoergm.syntax.constants import Vector

# Each pair of levels that is a statistic of its own slows a fit, which past this many shows.
MAX_SEPARATE_PAIRS = 100
# The table of patterns has this number squared of floats, twice.
MAX_PATTERNS = 2_000


def _cell_at(position: int) -> tuple[int, int]:
    """The row and column of a position from 0, counted down the columns of the upper triangle."""
    column = (math.isqrt(8 * position + 1) - 1) // 2
    return position - column * (column + 1) // 2, column


def _cell_named(name: str, levels: list[str], what: str) -> tuple[int, int]:
    places = {key(level): at for at, level in enumerate(levels)}
    stops = (at for at, mark in enumerate(name) if mark == ".")
    halves = ((key(name[:at]), key(name[at + 1 :])) for at in stops)
    cells = [(places[a], places[b]) for a, b in halves if a in places and b in places]
    if len(cells) > 1:
        raise InputError(f"'{name}' names {len(cells)} of the {what}. Choose by position")
    if not cells:
        examples = [f"{levels[0]}.{level}" for level in levels[:3]]
        raise InputError(f"'{name}' is not among the {what}. {suggestion(name, examples)}")
    return cells[0]


def _listed_cells(levels: list[str], selection: Vector, what: str) -> Ints:
    """(cells, 2) that a selection lists by coordinates, by name or by ± position."""
    if selection.rows is not None:
        cells = selection.matrix() - 1
        if cells.shape[1] != 2 or not np.isin(cells, np.arange(len(levels))).all():
            raise InputError(
                f"levels2 must have {len(levels)} rows and columns of flags, or two columns with "
                f"each cell's row and column from 1 to {len(levels)}"
            )
        return cells.astype(int)
    if selection.holds(str) or selection.verbatim:
        return np.array([_cell_named(as_text(item), levels, what) for item in selection.items])
    count = len(levels) * (len(levels) + 1) // 2
    if selection.holds(bool):
        if len(selection.items) != count:
            raise InputError(f"there are {count} {what}, but {len(selection.items)} flags")
        return np.reshape([_cell_at(int(at)) for at in np.flatnonzero(selection.items)], (-1, 2))
    for item in selection.items:
        if not item.is_integer() or not 1 <= abs(item) <= count:
            raise InputError(f"{item:g} is not a position among the {count:,} {what}")
    if min(selection.items) < 0 < max(selection.items):
        raise InputError("positions to keep and to leave out cannot be mixed")
    return np.array([_cell_at(int(abs(item)) - 1) for item in selection.items])


def _forbidden_pairs(levels: list[str], selection: Vector, what: str) -> Flags:
    """(levels, levels) symmetric flags."""
    shape = (len(levels), len(levels))
    if isinstance(selection, Ranked):
        raise InputError(f"LARGEST and SMALLEST choose levels, and not {what}")
    if selection.rows is not None and selection.holds(str):
        raise InputError("a matrix of names, which pools cells, is not supported")
    if selection.rows is not None and selection.shape == shape:
        flags = selection.matrix().astype(bool, copy=False)
    elif selection.rows is None and selection.holds(bool) and len(selection.items) < 2:
        flags = np.full(shape, all(selection.items))
    else:
        rows, columns = _listed_cells(levels, selection, what).astype(int).T
        leaves_out = selection.holds(float) and not selection.verbatim and selection.items[0] < 0
        flags = np.full(shape, leaves_out)
        flags[rows, columns] = flags[columns, rows] = not leaves_out
    return flags | flags.T


def _patterns(forbidden: Flags, fill: bool) -> tuple[Ints, Ints]:
    """Number the distinct rows of flags, with `fill` in place of each one's own."""
    within = forbidden.diagonal().copy()
    np.fill_diagonal(forbidden, fill)
    rows = np.column_stack([np.packbits(forbidden, axis=1), within])
    np.fill_diagonal(forbidden, within)
    seen: dict[bytes, int] = {}
    patterns = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in rows])
    return patterns, np.unique(patterns, return_index=True)[1]


def _as_one_statistic(places: Ints, forbidden: Flags) -> Tie:
    """`places` are the profiles' levels among those of `forbidden`, or −1 for any other."""
    fill = bool(forbidden.mean() > 0.5)
    patterns, first = _patterns(forbidden, fill)
    if len(first) > MAX_PATTERNS:
        raise InputError(
            f"the levels have {len(first):,} different sets of forbidden partners, and the limit "
            f"is {MAX_PATTERNS:,}"
        )
    apart = 1.0 * forbidden[np.ix_(first, first)]
    level = np.diag(apart.diagonal())
    np.fill_diagonal(apart, fill)
    # The last class holds the levels that were not chosen.
    classes = np.append(patterns, len(first))[places].astype(np.int32)
    level = np.pad(level, (0, 1))
    apart = np.pad(apart, (0, 1))
    if np.array_equal(level.diagonal(), apart.diagonal()):
        return Tie.mixing(classes, apart)
    # Two actors of one level have one class, so only the diagonal of `level` is ever read.
    return Tie(classes, level, 1.0 * places, apart)


def _warn_of_order(attr: Factor, forbidden: Flags) -> None:
    """Warn where R, which orders the levels differently, would forbid other pairs."""
    if attr.levels_in_r == attr.ego_levels or attr.alter_only:
        return
    places = {level: at for at, level in enumerate(attr.levels_in_r)}
    in_r = [places[level] for level in attr.ego_levels]
    if not np.array_equal(forbidden[np.ix_(in_r, in_r)], forbidden):
        warn(
            f"R orders the levels of {attr.name} differently, and by position levels2 would take "
            "other pairs of them. To be sure, choose by name."
        )


def each_pair(attr: Factor, *, levels: Vector = ALL, levels2: Vector) -> Iterator[tuple[str, Tie]]:
    """A statistic for each forbidden pair of levels."""
    for first, second, classes, table in attr.cells(levels, levels2):
        yield f"tie between {attr.name} {first} and {second}", Tie.mixing(classes, table)


def forbidden_ties(attr: Factor, levels: Vector, levels2: Vector) -> Iterator[tuple[str, Tie]]:
    """The statistics that must stay at 0, with their names."""
    chosen = attr.pick(levels)
    if len(chosen) * (len(chosen) + 1) // 2 <= MAX_SEPARATE_PAIRS:
        attr.choices.pop()
        yield from each_pair(attr, levels=levels, levels2=levels2)
        return
    if len(chosen) > limits.BLOCKED_LEVELS:
        raise InputError(
            f"{attr.name} has {len(chosen):,} levels, and the limit is {limits.BLOCKED_LEVELS:,}. "
            f'To forbid ties within each, write offset(nodematch("{attr.name}"), -Inf)'
        )
    names = [attr.levels[code] for code in chosen]
    forbidden = _forbidden_pairs(names, levels2, f"pairs of levels of {attr.name}")
    pairs = (np.count_nonzero(forbidden) + np.count_nonzero(forbidden.diagonal())) // 2
    if pairs <= MAX_SEPARATE_PAIRS and len(chosen) <= limits.LEVELS:
        attr.choices.pop()
        yield from each_pair(attr, levels=levels, levels2=levels2)
        return
    if by_position(levels2) and levels is ALL:
        _warn_of_order(attr, forbidden)
    places = np.full(len(attr.levels) + 1, -1)
    places[chosen] = np.arange(len(chosen))
    if forbidden.any():
        name = f"tie between levels of {attr.name} that blocks() forbids"
        yield name, _as_one_statistic(places[attr.codes], forbidden)
