"""A population is a table of actors with target statistics, which takes the place of a survey.

A row may stand for many actors, as in a census, so this module also finds the column of counts.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.argument_checks import as_floats
from egoergm.arrays import Flags, Floats, distinct_rows
from egoergm.errors import InputError, listing, suggestion, warn
from egoergm.io.tables.cells import key
from egoergm.io.tables.table import Table
from egoergm.survey.survey import amounts

# What censuses and R call a number of people, maybe with a year or another word.
COUNT_NAME = re.compile(
    r"(?:(?:n|num|number|total)[ _.](?:of[ _.])?)?"
    r"(?:n|counts?|freq|frequency|pop|population|popsize|poptotal|number|num|total|persons|people"
    r"|individuals|inhabitants|residents|actors)"
    r"(?:[ _.](?:size|total|count|n))?(?:[ _.]?(?:19|20)\d\d)?"
)
# A table with more rows is no census of a few attributes, unless a column's name says so.
MAX_ROWS_OF_A_CENSUS = 250
# A census has at least this many people to a row, on average. Ages and scores mostly have less.
MIN_MEAN_COUNT = 100


def _could_count(table: Table, name: str) -> bool:
    """Whether the column holds numbers of people, other than 1 in every row."""
    try:
        column = table.column(name)
    except InputError:
        return False
    values = column.by_row(column.numbers, np.nan)
    return bool(column.ambiguous) or (column.all_numbers and bool((values > 1).any()))


def _rows_differ(table: Table, names: Iterable[str]) -> bool:
    columns = [table.levels(name).of_rows for name in names if table.find(name)]
    return len(distinct_rows(columns, len(table)).first) == len(table)


def _unnamed_counts(table: Table, unused: list[str], attributes: Sequence[str]) -> list[str]:
    """Columns that look like counts, in a short table that has each profile once."""
    if len(table) > MAX_ROWS_OF_A_CENSUS or table.find("id") or not _rows_differ(table, attributes):
        return []
    numeric = [name for name in unused if _could_count(table, name)]
    return [name for name in numeric if np.nanmean(table.column(name).numbers) >= MIN_MEAN_COUNT]


def with_count(actors: pd.DataFrame | Table, attributes: Sequence[str]) -> Table:
    """The actors, with the name `count` for a column such as N, Freq or population.

    A table of counts has each profile once, and no ids. In any other, such a column may as
    well describe the actor, so it is only named in a warning. `attributes` are the model's columns.
    """
    table = Table.of(actors, "actors")
    if table.find("count"):
        return table
    unused = [name for name in table.names if name and key(name) not in map(key, attributes)]
    named = [n for n in unused if COUNT_NAME.fullmatch(key(n)) and _could_count(table, n)]
    others = (name for name in table.names if name and name not in named)
    if named and not table.find("id") and _rows_differ(table, others):
        if len(named) > 1:
            raise InputError(
                f"{table.source} has several columns that may count actors: {listing(named)}. Call "
                "the right one count. If each row is one actor, give the table a column id."
            )
        warn(
            f"{table.source}: the column '{named[0]}' is taken for the number of actors in each "
            "row. Call it count to confirm that. If each row is one actor, add a column id."
        )
        return table.assign("count", table.column(named[0])).without(named[0])
    if doubtful := named or _unnamed_counts(table, unused, attributes):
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


def _by_name(table: Table, names: list[str]) -> Floats:
    """The targets of these statistics. Other rows are ignored. `egoergm stats` says `value`."""
    column = "value" if table.find("value") and not table.find("target") else "target"
    codes, texts = table.levels("term")
    terms = np.array([*map(key, texts), ""])[codes]
    wanted = np.isin(terms, [key(name) for name in names])
    numbers = table.take(wanted).numbers(column, "Correct it.")
    values = []
    for name in names:
        rows = terms == key(name)
        if not rows.any():
            unused = [text for text in texts if key(text) not in map(key, names)]
            hint = suggestion(name, unused) if unused else "Add a row for it."
            raise InputError(f"{table.source} has no target for the term {name}. {hint}")
        found = numbers[rows[wanted]]
        if np.isnan(found).any():
            raise table.fault(rows, column, f"the target of {name} is empty. Fill it in.")
        if np.ptp(found):
            raise table.fault(rows, "term", "{} has several different targets. Keep one.")
        values.append(found[0])
    return np.array(values)


@dataclass(frozen=True)
class Population:
    """actors: a row for each profile. counts: how many each row stands for.

    targets: the columns term and target, or the values in the formula's order.
    """

    actors: Table
    counts: Floats
    targets: Table | list[float]

    @classmethod
    def of(cls, actors: pd.DataFrame | Table, targets: Any) -> Self:
        if isinstance(targets, pd.Series) and targets.index.dtype.kind == "i":
            targets = targets.tolist()
        if isinstance(targets, Mapping | pd.Series):
            targets = pd.DataFrame(list(targets.items()), columns=["term", "target"])
        elif isinstance(targets, pd.DataFrame) and targets.index.name == "term":
            targets = targets.reset_index()
        elif not hasattr(targets, "columns"):
            return cls(*counted_actors(actors), as_floats(targets, "targets"))
        return cls(*counted_actors(actors), Table.of(targets, "targets"))

    def target_values(self, terms: Sequence[str], free: Flags) -> Floats:
        """The targets of the free statistics. A list may have a place for each offset too."""
        names = [name for name, estimated in zip(terms, free, strict=True) if estimated]
        if isinstance(self.targets, Table):
            return _by_name(self.targets, names)
        values = np.array(self.targets)
        values = values[free] if len(values) == len(terms) else values
        if len(values) != len(names) or not np.isfinite(values).all():
            raise InputError(
                f"The formula needs {len(names)} finite targets, and {np.isfinite(values).sum()} "
                f"were given. In order, they are for: {listing(names, limits.STATISTICS)}."
            )
        return values
