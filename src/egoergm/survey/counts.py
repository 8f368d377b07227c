"""A row of a table may stand for many actors, as in a census. This module finds how many."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from egoergm.arrays import Floats, distinct_rows
from egoergm.errors import InputError, listing, warn
from egoergm.io.tables.cells import key
from egoergm.io.tables.table import Table

# What censuses and R call a number of people, maybe with a year or another word.
COUNT_NAME = re.compile(
    r"(?:(?:n|num|number|total)[ _.](?:of[ _.])?)?"
    r"(?:n|counts?|freq|frequency|pop|population|popsize|poptotal|number|num|total|persons|people"
    r"|individuals|inhabitants|residents|actors)"
    r"(?:[ _.](?:size|total|count|n))?(?:[ _.]?(?:19|20)\d\d)?"
)
SHARE_NAME = re.compile(
    r"(?:(?:pop|population)[ _.]?)?(?:shares?|percent|percentage|pct|%|prop|proportion|fraction)"
)
# A table with more rows is no census of a few attributes, unless a column's name says so.
MAX_ROWS_OF_A_CENSUS = 250
# A census has at least this many people to a row, on average. Ages and scores mostly have less.
MIN_MEAN_COUNT = 100


def amounts(table: Table, column: str, noun: str) -> Floats:
    """A column of weights or counts: none missing or negative, and not all zero."""
    values = table.numbers(column, f"Correct the {noun}, or remove the row.")
    for bad, problem in ((np.isnan(values), "is missing"), (values < 0, "{} is negative")):
        if (bad := bad & table.staying).any():
            raise table.fault(bad, column, f"the {noun} {problem}. Correct it, or remove the row.")
    values = np.where(np.isfinite(values) & (values > 0), values, 0.0)
    if not values.any():
        raise InputError(f"{table.source}, column '{column}': every {noun} is zero.")
    return values


def could_count(table: Table, name: str) -> bool:
    """Whether the column holds numbers of people, other than 1 in every row."""
    try:
        column = table.column(name)
    except InputError:
        return False
    values = column.by_row(column.numbers, np.nan)
    # A few bad cells do not make it another kind of column. They are reported when it is read.
    are_numbers = 2 * np.count_nonzero(~np.isnan(values)) > np.count_nonzero(~column.missing)
    return bool(column.ambiguous) or bool(are_numbers and (values > 1).any())


def rows_differ(table: Table, names: Iterable[str]) -> bool:
    columns = [table.levels(name).of_rows for name in names if table.find(name)]
    return len(distinct_rows(columns, len(table)).first) == len(table)


def _unnamed_counts(table: Table, unused: list[str], attributes: Sequence[str]) -> list[str]:
    """Columns that look like counts, in a short table that has each profile once."""
    if len(table) > MAX_ROWS_OF_A_CENSUS or table.find("id") or not rows_differ(table, attributes):
        return []
    numeric = [name for name in unused if could_count(table, name)]
    return [name for name in numeric if np.nanmean(table.column(name).numbers) >= MIN_MEAN_COUNT]


def _counted_by(table: Table, name: str) -> Table:
    """The table with this column as `count`. A fault in it is told under its own name."""
    counts = amounts(table, name, "count")
    return table.without(name).assign("count", counts)


def with_census_count(census: Table, name: str | None, attributes: Sequence[str]) -> Table:
    """A table that is known to be of counts or shares, with those in the column `count`."""
    if name or census.find("count"):
        return _counted_by(census, name or "count")
    unused = [item for item in census.names if item and key(item) not in map(key, attributes)]
    counts = [item for item in unused if COUNT_NAME.fullmatch(key(item))]
    shares = [item for item in unused if SHARE_NAME.fullmatch(key(item))]
    others = (item for item in unused if not re.search("age|year|time|code|id$|male", key(item)))
    found = counts or shares or [item for item in others if could_count(census, item)]
    if len(found) != 1:
        problem = f"several columns that may hold the counts: {listing(found)}"
        raise InputError(
            f"{census.source} has {problem if found else 'no column of counts'}. Call the right "
            "one count, or name it in the margin under the key count."
        )
    return _counted_by(census, found[0])


def with_count(actors: pd.DataFrame | Table, attributes: Sequence[str]) -> Table:
    """The actors, with the name `count` for a column such as N, Freq or population.

    A table of counts has each profile once, and no ids. In any other, such a column may as
    well describe the actor, so it is only named in a warning. `attributes` are the model's columns.
    """
    table = Table.of(actors, "actors")
    if table.find("count"):
        return table
    unused = [name for name in table.names if name and key(name) not in map(key, attributes)]
    if not unused:
        return table
    named = [n for n in unused if COUNT_NAME.fullmatch(key(n)) and could_count(table, n)]
    others = (name for name in table.names if name and name not in named)
    if named and not table.find("id") and rows_differ(table, others):
        if len(named) > 1:
            raise InputError(
                f"{table.source} has several columns that may count actors: {listing(named)}. Call "
                "the right one count. If each row is one actor, give the table a column id."
            )
        warn(
            f"{table.source}: the column '{named[0]}' is taken for the number of actors in each "
            "row. Call it count to confirm that. If each row is one actor, add a column id."
        )
        return _counted_by(table, named[0])
    shares = [name for name in unused if SHARE_NAME.fullmatch(key(name)) and not table.find("id")]
    if doubtful := named or shares or _unnamed_counts(table, unused, attributes):
        warn(
            f"{table.source}: each of the {len(table):,} rows is taken for one actor. If the "
            f"column '{doubtful[0]}' counts the actors in a row, call it count."
        )
    return table


def counted_actors(actors: pd.DataFrame | Table) -> tuple[Table, Floats]:
    """The rows that stand for any actors, and for how many: `count` if there is one, else 1."""
    table = Table.of(actors, "actors")
    if not len(table):
        raise InputError(f"{table.source} has no actors.")
    counts = amounts(table, "count", "count") if table.find("count") else np.ones(len(table))
    return (table, counts) if counts.all() else (table.take(counts > 0), counts[counts > 0])


def absent_actors(actors: pd.DataFrame | Table) -> Table | None:
    """The rows whose `count` is 0, if there are any."""
    table = Table.of(actors, "actors")
    is_absent = table.numbers("count") == 0 if table.find("count") else np.zeros(0, dtype=bool)
    return table.take(is_absent) if is_absent.any() else None
