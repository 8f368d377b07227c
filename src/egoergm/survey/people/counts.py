"""This module decides whether a table is a census, and which of its columns holds the counts.

A column that is not called `count` is taken only if the table bears that out: a census lists each
kind of person once, and a roster does not.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple, get_args

import numpy as np

from egoergm.arrays import Flags, Floats, combinations
from egoergm.errors import InputError, listing, warn
from egoergm.io.formats import marks
from egoergm.io.formats.reading import Decimal
from egoergm.io.tables.cells import key
from egoergm.io.tables.ranges import group_spans
from egoergm.io.tables.table import Table
from egoergm.survey.people import age_groups, columns, names, wide
from egoergm.survey.people.instructions import Instructions

# A census has at least this share of the combinations of its columns' levels. It may omit zeros.
MIN_SHARE_OF_COMBINATIONS = 0.7
# A column of numbers with more values than this is a measurement, unless it is the ages.
MAX_CODES = 20
# Fewer single years than this do not show that each age is listed.
MIN_SINGLE_YEARS = 5
# The other columns of a longer table are read only if its kinds have equally many rows.
MAX_ROWS_TO_READ_WHOLE = 10_000


# The values.


def _holds_numbers(table: Table, name: str, above: float = 0) -> bool:
    """Whether most of the column's cells are numbers, and some are above this."""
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
    present = column.present
    texts = [cell.strip() for cell in column.typed[present] if isinstance(cell, str)]
    mark = next((mark for mark in get_args(Decimal) if marks.doubtful(texts, mark)), None)
    if mark is None or marks.shown_mark(texts):
        return
    values = column.numbers[present]
    is_read_as_whole = (
        not column.ambiguous and not (values % 1 > 0).any() and np.nanmax(values) >= 1000
    )
    # Where every count has the mark, the shares are the same either way.
    all_have_it = all(mark in text for text in texts if re.search("[1-9]", text))
    if is_read_as_whole or (all_have_it and instructions.expects_counts and not column.ambiguous):
        return
    raise InputError(
        f"{table.source}, column '{name}': the '{mark}' in {marks.doubtful(texts, mark)} may mark "
        f"thousands or decimals. Write {instructions.line(thousands=mark)}, or decimal in place of "
        "thousands."
    )


def _counts_in(table: Table, name: str, instructions: Instructions) -> Floats:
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
        raise table.fault(
            counts < 0, name, "the count {} is negative. Correct it, or remove the row."
        )
    return np.nan_to_num(counts)


def _headings(table: Table, age: str, counted: Sequence[str]) -> Flags:
    """The rows with neither an age nor a count, such as a heading or a footnote."""
    has_no_count = np.ones(len(table), dtype=bool)
    for column in map(table.column, counted):
        has_no_count &= column.by_row(np.isnan(column.numbers) & (not column.ambiguous), True)
    if not has_no_count.any():
        return has_no_count
    rows, labels = table.levels(age)
    has_no_age = np.append(np.isnan(group_spans(labels)[:, 0]), True)
    return has_no_count & has_no_age[rows] & (not has_no_age.all())


def _without_headings(table: Table, counted: Sequence[str], instructions: Instructions) -> Table:
    """Leave out the rows of text between the ages. One such as MALES names the sex below it."""
    age = columns.age_column(table, instructions)
    if age is None or not (is_heading := _headings(table, age, counted)).any():
        return table
    sexes = np.full(len(table), None)
    for row, cells in zip(
        np.flatnonzero(is_heading), table.take(is_heading).readable().to_numpy(), strict=True
    ):
        texts = [cell for cell in cells if isinstance(cell, str)]
        if len(texts) == 1 and names.sex_of(texts[0]):
            sexes[row:] = texts[0]
    if len(set(sexes) - {None}) > 1 and not columns.sex_column(table, instructions):
        table = table.assign("sex", sexes)
    return table.take(~is_heading)


def _counted_by(table: Table, name: str, instructions: Instructions) -> Table:
    """The table with this column as `count`. A fault in it is told under its own name."""
    name = table.require(name)
    table.load(table.names)
    table = _without_headings(table, [name], instructions)
    counts = _counts_in(table, name, instructions)
    if key(name) != "count":
        instructions.remarks.append(f"The counts are in {name}.")
    return table.without(name).assign("count", counts)


# A column for each age group or sex.


def _from_wide(table: Table, instructions: Instructions) -> Table | None:
    """The table with a row for each of its columns of counts, if it has such columns."""
    unused = instructions.may_hold_counts(table)
    wanted = columns.wanted_columns(table, instructions)
    wanted_sex = next(filter(names.is_sex, wanted), None)
    found = wide.age_columns(unused)
    others = (name for name in table.names if name not in found)
    if found and not table.find("count") and not any(map(names.is_age, others)):
        found = wide.with_total_columns(found, unused)
        wide.refuse_unread_neighbours(table, found)
    else:
        found = wide.sex_columns(unused)
        is_ruled_out = table.find("id") or table.find(wanted_sex or "sex")
        if not found or is_ruled_out or (table.find("count") and not wanted_sex):
            return None
        # Columns of 0 and 1 may describe single actors, and those of a census may hold shares.
        age = columns.age_column(table, instructions)
        is_census = instructions.expects_counts or (age and age_groups.is_grouped(table, age))
        table.load(table.names)
        if not any(_holds_numbers(table, name, 0 if is_census else 1) for name in found):
            return None
        found = wide.with_total_columns(found, unused)
    table.load(table.names)
    found = {
        name: item
        for name, item in found.items()
        if item.age or item.sex or _holds_numbers(table, name)
    }
    table = _without_headings(table, list(found), instructions)
    counts = [_counts_in(table, name, instructions) for name in found]
    age = next(filter(names.is_age, wanted), "age")
    return wide.in_rows(table, found, counts, age, wanted_sex or "sex")


# One column under another name.


class _Layout(NamedTuple):
    """How a table's rows are classified.

    classifiers: the columns in whose combinations every row differs, or none if there are no such.
    lists_ages: whether the ages are among them. has_age_groups: whether they are groups, too.
    """

    classifiers: Sequence[str] = ()
    lists_ages: bool = False
    has_age_groups: bool = False


def _can_classify(table: Table, name: str, is_age: bool) -> bool:
    """Whether a column has texts, a few codes, or ages without gaps."""
    column = table.column(name)
    if not column.all_numbers:
        return True
    values = np.unique(column.numbers[column.present])
    if not is_age:
        return len(values) <= MAX_CODES and not (values % 1).any()
    steps = np.diff(values[values <= names.MAX_AGE])
    is_even = len(steps) + 1 >= MIN_SINGLE_YEARS and steps.max() <= np.median(steps)
    return bool(is_even or age_groups.are_lower_limits(values))


def _layout(table: Table, instructions: Instructions, counts: Sequence[str]) -> _Layout:
    """Find whether the rows are the combinations of some columns, other than these, each once."""
    age = columns.age_column(table, instructions)
    known = [age, columns.sex_column(table, instructions), *instructions.model_columns]
    first = list(dict.fromkeys(filter(None, map(table.find, filter(None, known)))))
    if not first or not all(_can_classify(table, name, name == age) for name in first):
        return _Layout()
    kinds = combinations([table.column(name).entry for name in first], len(table))
    rows_of_kind = np.bincount(kinds)
    others = []
    is_balanced = np.mean(rows_of_kind == np.median(rows_of_kind)) >= MIN_SHARE_OF_COMBINATIONS
    if rows_of_kind.max() > 1 and (is_balanced or len(table) <= MAX_ROWS_TO_READ_WHOLE):
        table.load(table.names)
        others = [name for name in instructions.unused(table) if name not in [*first, *counts]]

    def levels(name: str) -> int:
        with suppress(InputError):
            return len(table.column(name).present)
        return 0

    classifiers = []
    kinds = np.zeros(len(table), dtype=int)
    for name in filter(levels, [*first, *sorted(others, key=levels, reverse=True)]):
        finer = combinations([kinds, table.column(name).entry], len(table))
        possible = (kinds.max() + 1) * levels(name)
        if finer.max() > kinds.max() and finer.max() + 1 >= MIN_SHARE_OF_COMBINATIONS * possible:
            classifiers.append(name)
            kinds = finer
    if kinds.max() + 1 < len(table):
        return _Layout()
    lists_ages = age in classifiers
    return _Layout(
        classifiers, lists_ages, lists_ages and columns.has_mostly_ranges(table, str(age))
    )


def _rows_differ(table: Table, but: Sequence[str]) -> bool:
    """Whether no two rows are alike in all the other columns."""
    table.load(table.names)
    entries = []
    for name in (name for name in table.names if name and name not in but):
        with suppress(InputError):
            entries.append(table.column(name).entry)
    return combinations(entries, len(table)).max() + 1 == len(table)


def _either(name: str, instructions: Instructions) -> str:
    return (
        f"If '{name}' counts the people in a row, write {instructions.line(count=name)}. If each row "
        "is one person, write count: none there."
    )


def _one_of(table: Table, found: Sequence[str], instructions: Instructions) -> str:
    if len(found) > 1:
        raise InputError(
            f"{table.source} has several columns that may hold the counts: {listing(found)}. "
            f"{_either(found[-1], instructions)}"
        )
    return found[0]


def _taken_with_a_warning(table: Table, found: Sequence[str], instructions: Instructions) -> str:
    name = _one_of(table, found, instructions)
    warn(
        f"{table.source}: the column '{name}' is taken for the number of actors in each row. "
        f"{_either(name, instructions)}"
    )
    return name


def _warn_of_roster(table: Table, name: str, instructions: Instructions) -> None:
    warn(
        f"{table.source}: each of the {len(table):,} rows is taken for one actor, but the column "
        f"'{name}' looks like counts. {_either(name, instructions)}"
    )


def _by_usual_name(table: Table, found: list[str], instructions: Instructions) -> str | None:
    """Decide on columns whose names say that they are counts, such as N and population."""
    layout = _layout(table, instructions, found)
    has_ids = bool(table.find("id"))
    if instructions.expects_counts and (layout.classifiers or not has_ids):
        return _one_of(table, found, instructions)
    if layout.has_age_groups or (layout.lists_ages and not has_ids):
        return _one_of(table, found, instructions)
    if not has_ids and _rows_differ(table, found):
        return _taken_with_a_warning(table, found, instructions)
    _warn_of_roster(table, found[0], instructions)
    return None


def _by_layout(table: Table, instructions: Instructions) -> str | None:
    """Decide on the other columns of numbers, where no name says that it is the counts."""
    has_ids = bool(table.find("id"))
    if has_ids and not instructions.expects_counts:
        return None
    unused = instructions.may_hold_counts(table)
    likely = [
        name
        for pattern in (names.VALUE_NAME, names.SHARE_NAME)
        for name in unused
        if pattern.fullmatch(key(name)) and _holds_numbers(table, name)
    ][:1]
    layout = _layout(table, instructions, likely)
    found = likely
    if not likely and (layout.classifiers or instructions.expects_counts):
        others = [name for name in unused if not names.CODE_NAME.fullmatch(key(name))]
        table.load(others)
        found = [
            name
            for name in others
            if name not in layout.classifiers and _holds_numbers(table, name)
        ]

    if instructions.expects_counts:
        return _for_a_margin(table, found, layout, instructions)
    is_value = bool(likely) and bool(names.VALUE_NAME.fullmatch(key(likely[0])))
    if is_value and layout.lists_ages:
        return likely[0]
    if found and layout.has_age_groups:
        return _taken_with_a_warning(table, found, instructions)
    if found:
        _warn_of_roster(table, found[0], instructions)
    return None


def _for_a_margin(
    table: Table, found: list[str], layout: _Layout, instructions: Instructions
) -> str | None:
    if layout.classifiers and not found:
        raise InputError(
            f"{table.source} has no column of counts. {_either('COLUMN', instructions)}"
        )
    if not found:
        return None
    if layout.classifiers:
        return _one_of(table, found, instructions)
    if table.find("id"):
        raise InputError(
            f"{table.source} has both ids and numbers. {_either(found[0], instructions)}"
        )
    return _taken_with_a_warning(table, found, instructions)


def as_census(table: Table, instructions: Instructions) -> Table | None:
    """Return the table with a checked column `count`, or None if each row is one person."""
    name = instructions.keys.count
    if name and key(name) == "none":
        return None
    if not name and (census := _from_wide(table, instructions)) is not None:
        return census
    if not (name := name or table.find("count")):
        unused = instructions.may_hold_counts(table)
        named = [item for item in unused if names.COUNT_NAME.fullmatch(key(item))]
        # A margin may hold shares under such a name. For actors, 0 and 1 describe a person.
        found = [
            item
            for item in named
            if _holds_numbers(table, item, 0 if instructions.expects_counts else 1)
        ]
        name = (
            _by_usual_name(table, found, instructions) if found else _by_layout(table, instructions)
        )
    return _counted_by(table, name, instructions) if name else None
