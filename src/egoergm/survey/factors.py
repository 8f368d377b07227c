"""This module gives R's factors, and their codes.

`as.numeric` of a factor is each value's place among its levels. A place must mean the same for
egos, for alters and for the actors that a fit is later given, so the levels are settled once, over
all the tables that are derived together, and are kept with the fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from egoergm.arrays import Ints
from egoergm.errors import InputError
from egoergm.io.tables.cells import as_level, as_text, key, sort_as_r
from egoergm.io.tables.column import Column, objects
from egoergm.syntax.constants import Vector


@dataclass(frozen=True)
class FactorCodes:
    """levels: for each factor whose codes were taken, its levels in order, by `entry_for`.

    fitted: whether the levels are a fit's. An expression that has none there was no factor.
    """

    levels: dict[str, list[str]] = field(default_factory=dict)
    fitted: bool = False

    @staticmethod
    def entry_for(expression: str) -> str:
        return f"{expression} (codes)"


def _sorted_levels(texts: Sequence[str]) -> tuple[str, ...]:
    distinct = set(texts)
    return (*sort_as_r(distinct - {"NaN"}), *distinct & {"NaN"})


def as_factor(column: Column) -> Column:
    return column if column.factor else factor(column)


def factor(x: Column, levels: Vector | None = None, labels: Vector | None = None) -> Column:
    """R's factor(). The levels are by default those that occur, and a value in none is missing."""
    occurring = [x.texts[at] for at in x.present]
    if levels is not None:
        order = tuple(as_text(item) for item in levels.items if item is not None)
    elif x.factor:
        order = tuple(filter(set(occurring).__contains__, x.order))
    else:
        order = _sorted_levels(occurring)
    if levels is None and labels is None:
        return replace(x, order=order, factor=True)
    names = order if labels is None else tuple(map(as_text, labels.items))
    if len(names) != len(order):
        raise InputError(f"factor() has {len(order)} levels, but {len(names)} labels")
    places = np.full(len(x.codes), -1)
    for place, level in enumerate(order):
        places[x.having(level)] = place
    order = tuple(dict.fromkeys(names))
    return Column(x.by_row(places, -1), objects(names), order=order, ordered=True, factor=True)


def joint_levels(columns: Sequence[Column]) -> list[str]:
    """The levels of one factor in several tables: the first's, with those that it lacks."""
    orders = [as_factor(column).order for column in columns]
    spellings: dict[str, str] = {}
    for level in (level for order in orders for level in order):
        spellings.setdefault(key(as_level(level)), level)
    known = {key(as_level(level)) for level in orders[0]}
    levels = [*orders[0], *(level for name, level in spellings.items() if name not in known)]
    first_is_sorted = orders[0] == _sorted_levels(orders[0])
    return list(_sorted_levels(levels)) if first_is_sorted else levels


def codes_of(column: Column, levels: Sequence[str]) -> Ints:
    """(rows,) each value's place among the levels from 1, and 0 where it has none."""
    exact = {level: place for place, level in enumerate(levels, 1)}
    loose = {key(as_level(level)): place for level, place in exact.items()}
    places = [exact.get(text) or loose.get(key(as_level(text)), 0) for text in column.texts]
    return column.by_row(np.where(column.blank, 0, np.array(places, dtype=int)), 0)
