"""A census that was laid out for print names a block of rows only once.

The name is then a heading above the block, or a merged cell beside it. Every row gets it here.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from egoergm.arrays import Flags, combinations
from egoergm.errors import InputError, listing
from egoergm.io.tables.cells import as_text
from egoergm.io.tables.column import Column
from egoergm.io.tables.ranges import group_spans
from egoergm.io.tables.table import Table
from egoergm.survey.people import columns, names
from egoergm.survey.people.instructions import Instructions


def _repeats_after(table: Table, name: str, step: int, rows: int) -> bool:
    """Whether a column goes through the same levels in each block of `step` of its first rows."""
    entries = table.column(name).entry[:rows]
    return bool((entries[step:] == entries[:-step]).all() and (entries != entries[0]).any())


def with_merged_cells_filled(table: Table, instructions: Instructions) -> Table:
    """Fill a column that has a value only at the start of each of some like blocks."""
    known = (columns.age_column(table, instructions), columns.sex_column(table, instructions))
    readable = columns.readable(table)
    for name in readable:
        starts = np.flatnonzero(~table.missing(name))
        steps = np.diff(starts)
        if not len(steps) or starts[0] or steps[0] < 2 or (steps != steps[0]).any():
            continue
        step = int(steps[0])
        end = min(len(starts) * step, len(table))
        if any(
            _repeats_after(table, other, step, end)
            for other in readable
            if other in known and other != name
        ):
            column = table.column(name)
            entry = np.append(np.repeat(column.entry[starts], step)[:end], column.entry[end:])
            table = table.assign(name, replace(column, entry=entry))
            instructions.remarks.append(f"Filled the merged cells of {name}.")
    return table


def _headings(table: Table, age: str, counted: Sequence[str]) -> Flags:
    """The rows with neither an age nor a count, such as a heading or a footnote."""
    has_no_count = np.ones(len(table), dtype=bool)
    for column in map(table.column, counted):
        has_no_count &= column.by_row(np.isnan(column.numbers) & (not column.ambiguous), True)
    if not has_no_count.any():
        return has_no_count
    rows, labels = table.levels(age)
    has_no_age = ~np.append(group_spans(labels)[:, 0] <= names.MAX_AGE, False)
    return has_no_count & has_no_age[rows] & (not has_no_age.all())


def without_headings(table: Table, counted: Sequence[str], instructions: Instructions) -> Table:
    """Leave out the rows of text among the ages. One such as MALES names the sex below it.

    `counted` are the columns of counts. Blocks of the same ages under other headings are refused.
    """
    age = columns.age_column(table, instructions)
    if age is None or not (is_heading := _headings(table, age, counted)).any():
        return table
    first_rows = np.flatnonzero(is_heading[:-1] & ~is_heading[1:]) + 1
    cells = table.take(first_rows - 1).readable().astype(object).map(as_text).to_numpy()
    headings = [" ".join(filter(None, row)) for row in cells]
    if (
        len(headings) > 1
        and all(map(names.sex_of, headings))
        and not columns.sex_column(table, instructions)
    ):
        block_of_row = np.searchsorted(first_rows, np.arange(len(table)), side="right") - 1
        return table.assign("sex", Column.of_texts(block_of_row, headings)).take(~is_heading)
    others = [
        name
        for name in columns.readable(table)
        if name == age or not table.column(name).all_numbers
    ]
    starts = combinations(
        [table.column(name).entry[first_rows] for name in others], len(first_rows)
    )
    if len(set(starts.tolist())) < len(starts):
        raise InputError(
            f"{table.source} has the same ages under several headings: {listing(headings, 4)}. "
            "Keep one block, or put the headings into a column."
        )
    return table.take(~is_heading)
