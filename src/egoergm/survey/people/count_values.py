"""The numbers in a census's column of counts are read and checked here."""

import re
from contextlib import suppress
from typing import get_args

import numpy as np

from egoergm.arrays import Floats
from egoergm.errors import InputError
from egoergm.io.formats import marks
from egoergm.io.formats.reading import Decimal
from egoergm.io.tables.table import Table
from egoergm.survey.people.instructions import Instructions


def holds_numbers(table: Table, name: str, above: float = 0) -> bool:
    """Whether most of a column's cells are numbers, and some are above this."""
    with suppress(InputError):  # A column that cannot be read holds none.
        column = table.column(name)
        values = column.by_row(column.numbers, np.nan)
        # A few bad cells do not make it another kind of column. They are reported when it is read.
        are_numbers = 2 * np.count_nonzero(~np.isnan(values)) > np.count_nonzero(~column.missing)
        return bool(column.ambiguous) or bool(are_numbers and (values > above).any())
    return False


def _refuse_doubtful_marks(table: Table, name: str, instructions: Instructions) -> None:
    """Refuse counts such as 1.234, of which no other number shows whether they are thousands."""
    column = table.column(name)
    if column.typed is None or instructions.has_known_marks:
        return
    texts = [cell.strip() for cell in column.typed if isinstance(cell, str)]
    mark = next((mark for mark in get_args(Decimal) if marks.doubtful(texts, mark)), None)
    if mark is None or marks.shown_mark(texts):
        return
    example = marks.doubtful(texts, mark)
    # Another column may have shown that the mark is that of thousands.
    is_read_as_whole = re.sub(r"\D", "", example) in column.texts
    # Where every count has the mark, the shares are the same either way.
    all_have_it = all(mark in text for text in texts if re.search("[1-9]", text))
    if column.ambiguous or not (is_read_as_whole or (all_have_it and instructions.expects_counts)):
        raise InputError(
            f"{table.source}, column '{name}': the '{mark}' in {example} may mark thousands or "
            f"decimals. Write {instructions.line(thousands=mark)}, or decimal in place of "
            "thousands."
        )


def counts_in(table: Table, name: str, instructions: Instructions) -> Floats:
    """(rows,) a column's counts, checked. A cell with a code under `missing` counts nobody."""
    name = table.require(name)
    _refuse_doubtful_marks(table, name, instructions)
    column = table.column(name)
    is_text = column.by_row(np.isnan(column.numbers) & ~column.blank, False)
    codes = [column.texts[entry] for entry in column.entry[is_text][:1]]
    advice = f"Correct it or, if it means nobody, write {instructions.line(missing={name: codes})}."
    counts = table.numbers(name, advice)
    if np.isnan(counts).any() and not instructions.has_missing_codes(name):
        raise table.fault(np.isnan(counts), name, f"the count is missing. {advice}")
    if (counts < 0).any():
        problem = "the count {} is negative. Correct it, or remove the row."
        raise table.fault(counts < 0, name, problem)
    return np.nan_to_num(counts)
