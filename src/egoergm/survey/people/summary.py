"""One line says what was read: the file, how many people, their ages, and what was left out."""

from contextlib import suppress

import numpy as np

from egoergm.errors import InputError
from egoergm.io.tables.cells import as_text
from egoergm.io.tables.ranges import group_spans
from egoergm.io.tables.table import Table
from egoergm.survey.people import age_groups, columns
from egoergm.survey.people.instructions import Instructions
from egoergm.survey.people.people import People

# Counts that add up to less than this are shares.
MAX_SUM_OF_SHARES = 1.01


def start_of_open_group(table: Table, age: str | None) -> float:
    """The lowest age of a group such as 85+, or infinity if there is none."""
    if age is None or not age_groups.is_grouped(table, age):
        return np.inf
    low, high = group_spans(table.levels(age).names).T
    return float(low[np.isinf(high)].min(initial=np.inf))


def _range_of_ages(table: Table, age: str, open_from: float) -> str:
    column = table.column(age)
    if age_groups.is_grouped(table, age):
        ends = group_spans(table.levels(age).names).ravel()
    else:
        ends = column.numbers[column.present]
    if not len(ends := ends[np.isfinite(ends)]):
        return ""
    last = f"{as_text(open_from)}+" if ends.max() >= open_from else f"{ends.max():.4g}"
    return f" aged {ends.min():.4g} to {last}"


def summary_of(people: People, open_from: float, instructions: Instructions) -> str:
    """Return the line. `open_from` is the `start_of_open_group`, before that was spread out."""
    table = people.present.table
    size = f"{people.size:,.0f} people" if people.size > MAX_SUM_OF_SHARES else "shares of people"
    if age := columns.age_column(table, instructions):
        with suppress(InputError):  # The model may not use a column that cannot be read.
            size += _range_of_ages(table, age, open_from)
    sentences = [f"Read {table.source}: {size}{', a row for each' * people.is_roster}."]
    if instructions.keys.filter:
        sentences.append(f"Kept those with {' and '.join(instructions.keys.filter)}.")
    if instructions.left_out:
        sentences.append(f"Left out {'; '.join(dict.fromkeys(instructions.left_out))}.")
    return " ".join([*sentences, *instructions.remarks])
