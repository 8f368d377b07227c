"""The header of a file of people is found here, below any titles.

Names alone do not tell it, because a row of data may begin with `Age 0`, `F` or `Total`, and a
title with `Sex`. So a row that holds counts gets no points for such words, and a row directly above
the counts comes first.
"""

import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

from egoergm.io.tables.cells import as_text, key
from egoergm.survey.people import names, wide

# Eurostat's TSV files join the first columns by commas, as in `sex,age,geo\TIME_PERIOD`.
JOINED_NAMES = re.compile(r"(\w+(?:,\w+)+)\\\w+")
NUMBER = re.compile(r"[\d.,' ]*\d")
SEPARATOR = re.compile(r"[\t;,]\S")
YEAR = re.compile(r"(?:18|19|20|21)\d\d")
# A row directly above the data has so many more points that no count of names makes up for it.
POINTS_ABOVE_DATA = 1000


def names_ages_or_sexes(cells: Sequence[str]) -> bool:
    """Whether any cell names a column of ages or sexes, which `Age 0` does not."""
    ages = (cell for cell in cells if names.is_age(cell))
    is_label = (found and found.age for found in map(names.column_of_counts, ages))
    return not all(is_label) or any(map(names.is_sex, cells))


def holds_data(cells: Sequence[str]) -> bool:
    """Whether a row has numbers that cannot be the names of columns, as years and ages can."""
    numbers = list(filter(NUMBER.fullmatch, cells))
    if not numbers or JOINED_NAMES.fullmatch(cells[0]):
        return False
    # Beside groups such as 5-9, only the first few years stand alone.
    may_be_ages = len(numbers) >= wide.MIN_SINGLE_YEARS or set(numbers) <= set("01234")
    if may_be_ages and wide.age_columns(cells):
        return False
    return not (all(map(YEAR.fullmatch, numbers)) and names_ages_or_sexes(cells))


def _recognised(cells: Sequence[str]) -> int:
    """The points for names that a census usually has."""
    patterns = (names.COUNT_NAME, names.VALUE_NAME)
    signs = [
        names_ages_or_sexes(cells),
        any(pattern.fullmatch(key(cell)) for cell in cells for pattern in patterns),
        bool(wide.age_columns(cells) or wide.sex_columns(cells)),
    ]
    joined = (cell.count(",") + 1 for cell in cells if JOINED_NAMES.fullmatch(cell))
    return sum(signs) + sum(joined)


def _is_split_wrongly(row: Sequence[Any]) -> bool:
    """Whether a row was split at its spaces, and its cells still hold the real separator."""
    texts = [cell for cell in row if isinstance(cell, str)]
    others = (
        text for text in texts if not (NUMBER.fullmatch(text) or JOINED_NAMES.fullmatch(text))
    )
    return not any(" " in text for text in texts) and any(map(SEPARATOR.search, others))


def header_points(rows: Sequence[Sequence[Any]], used: set[str]) -> list[int]:
    """Return each row's points as the header. `used` are the keys of the names that are wanted."""
    filled = [list(filter(None, map(as_text, row))) for row in rows]
    is_data = list(map(holds_data, filled))
    points = []
    for at, cells in enumerate(filled):
        own = len(used & set(map(key, cells)))
        if len(cells) > 1 and not is_data[at] and not _is_split_wrongly(rows[at]):
            own += _recognised(cells)
            below = list(islice((n for n in range(at + 1, len(rows)) if len(filled[n]) > 1), 2))
            is_above_data = all(is_data[n] and not _is_split_wrongly(rows[n]) for n in below)
            own += POINTS_ABOVE_DATA * bool(own and below and is_above_data)
        points.append(own)
    return points
