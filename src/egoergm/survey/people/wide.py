"""A census may have a column of counts for each sex, each age group, or both.

Each such column becomes rows here. A column of their total becomes rows too, so that it is checked
against them as any other total is.
"""

import re
from collections.abc import Sequence

import numpy as np

from egoergm.errors import InputError
from egoergm.io.tables.column import Column
from egoergm.io.tables.ranges import group_spans
from egoergm.io.tables.table import Table
from egoergm.survey.people import names
from egoergm.survey.people.names import ColumnOfCounts

# Names such as age1, age2 and age3 may be anything. So many of them in a row are single years.
MIN_SINGLE_YEARS = 10
TOTAL_LABEL = "Total"


def _parsed(columns: Sequence[str]) -> dict[str, ColumnOfCounts]:
    return {name: found for name in columns if (found := names.column_of_counts(name))}


def age_columns(columns: Sequence[str]) -> dict[str, ColumnOfCounts]:
    """Those of these names that are the age groups of a wide census, if it is one."""
    found = {name: item for name, item in _parsed(columns).items() if item.age}
    labels = list(dict.fromkeys(item.age for item in found.values()))
    low, high = group_spans(labels).T
    if (low < high).sum() > 1:
        return found
    steps = np.diff(low)
    is_run = len(low) >= MIN_SINGLE_YEARS and (steps > 0).all() and steps.max() <= 10
    return found if is_run else {}


def sex_columns(columns: Sequence[str]) -> dict[str, ColumnOfCounts]:
    """Those of these names that are one for the women and one for the men, if there are such."""
    found = {name: item for name, item in _parsed(columns).items() if item.sex and not item.age}
    sexes = sorted(str(names.sex_of(item.sex)) for item in found.values())
    if sexes != ["female", "male"]:
        return {}
    return {name: item._replace(sex=name) for name, item in found.items()}


def with_total_columns(
    found: dict[str, ColumnOfCounts], columns: Sequence[str]
) -> dict[str, ColumnOfCounts]:
    """Add the columns of totals to those of age groups or of sexes."""
    is_by_age = any(item.age for item in found.values())
    totals: dict[str | None, tuple[str, ColumnOfCounts]] = {}
    for name, item in _parsed(columns).items():
        if not item.age and (item.is_total or item.sex) and (is_by_age or not item.sex):
            totals.setdefault(names.sex_of(item.sex), (name, item))
    return found | dict(totals.values())


def refuse_unread_neighbours(table: Table, found: dict[str, ColumnOfCounts]) -> None:
    """Refuse a column beside the age groups that seems to be one more, such as `85 et plus`."""
    places = [table.names.index(name) for name, item in found.items() if item.age]
    for name in table.names[max(min(places) - 1, 0) : max(places) + 2]:
        numbers = map(int, re.findall(r"(?<![^\W\d_])(?<!\d)\d+", name))
        if name not in found and any(number <= names.MAX_AGE for number in numbers):
            raise InputError(
                f"{table.source} has a column for each age group, and '{name}' is not understood "
                "as one. Rename it, as in 0-4 or 85+, or remove it."
            )


def in_rows(
    table: Table, found: dict[str, ColumnOfCounts], counts: Sequence[np.ndarray], age: str, sex: str
) -> Table:
    """Return the table with a row for each of these columns' (rows,) counts, under `count`.

    `age` and `sex` are the names of the new columns, of which it gets those that the names give.
    """
    for name in found:
        table = table.without(name)
    places = np.tile(np.arange(len(found)), len(table))
    table = table.take(np.repeat(np.arange(len(table)), len(found)))
    for name, labels in (
        (age, [item.age for item in found.values()]),
        (sex, [item.sex for item in found.values()]),
    ):
        if any(labels):
            column = Column.of([label or TOTAL_LABEL for label in labels])
            table = table.assign(name, column.take(places))
    return table.assign("count", np.column_stack(counts).ravel())
