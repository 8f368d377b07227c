"""This module decides whether a table is a census, and which of its columns holds the counts.

A column that is not called `count` is taken only if the table bears that out: a census lists each
kind of person once, and a roster does not.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from egoergm.arrays import combinations
from egoergm.errors import InputError, listing, warn
from egoergm.io.tables.cells import key
from egoergm.io.tables.table import Table
from egoergm.survey.people import age_groups, blocks, columns, names, wide
from egoergm.survey.people.count_values import counts_in, holds_numbers
from egoergm.survey.people.instructions import Instructions
from egoergm.survey.people.sums import count_cells

# A census has at least this share of the combinations of its ages and sexes, equally often. It may
# omit rows of nobody.
MIN_SHARE_OF_COMBINATIONS = 0.7
# A column of numbers with more values than this is a measurement, unless it is the ages.
MAX_CODES = 20
# Fewer single years than this do not show that each age is listed.
MIN_SINGLE_YEARS = 5


class _Listing(NamedTuple):
    """Whether a table lists each kind of person once, as a census does.

    classifiers: the columns in whose combinations every row differs, or none if there are no such.
    lists_ages: whether the ages are among them. has_age_groups: whether those are groups, too.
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


def _rows_differ(table: Table, classifiers: Sequence[str]) -> bool:
    return count_cells(table, classifiers) == len(table)


def _listing(table: Table, instructions: Instructions, counts: Sequence[str]) -> _Listing:
    """Find how the rows are classified, by columns other than these possible counts."""
    age = columns.age_column(table, instructions)
    known = filter(
        None, [age, columns.sex_column(table, instructions), *instructions.model_columns]
    )
    classifiers = list(dict.fromkeys(filter(None, map(table.find, known))))
    if not classifiers or not all(_can_classify(table, name, name == age) for name in classifiers):
        return _Listing()
    entries = [table.column(name).entry for name in classifiers]
    rows_of_kind = np.bincount(combinations(entries, len(table)))
    # A column that follows from the others, as a band does from the age, adds no combinations.
    possible = 1
    for at, entry in enumerate(entries):
        before, after = (combinations(entries[:stop], len(table)).max() for stop in (at, at + 1))
        possible *= int(np.count_nonzero(np.bincount(entry + 1))) if after > before else 1
    usual = np.count_nonzero(rows_of_kind == np.median(rows_of_kind))
    if len(rows_of_kind) < 2 or usual < MIN_SHARE_OF_COMBINATIONS * possible:
        return _Listing()
    if rows_of_kind.max() > 1:  # Regions or years may tell a kind's rows apart.
        others = (name for name in columns.readable(table) if name not in [*classifiers, *counts])
        classifiers += [
            name for name in others if 1 < len(table.column(name).present) <= rows_of_kind.max()
        ]
    if not _rows_differ(table, classifiers):
        return _Listing()
    lists_ages = age is not None and len(table.column(age).present) > 1
    return _Listing(
        classifiers, lists_ages, lists_ages and columns.has_mostly_ranges(table, str(age))
    )


def _either(name: str, instructions: Instructions) -> str:
    return (
        f"If '{name}' counts the people in a row, write {instructions.line(count=name)}. If each "
        "row is one person, write count: none there."
    )


def _one_of(table: Table, found: Sequence[str], instructions: Instructions) -> str:
    if len(found) == 1:
        return found[0]
    if found:
        problem = f"several columns that may hold the counts: {listing(found)}"
        advice = _either(found[-1], instructions)
    else:
        problem = f"no column of counts among {listing(filter(None, table.names))}"
        advice = (
            f"Write {instructions.line(count='COLUMN')}, or count: none if each row is one person."
        )
    if any("male" in key(name) for name in table.names):
        advice += " For a column of each sex, write columns: {male: COLUMN, female: COLUMN}."
    raise InputError(f"{table.source} has {problem}. {advice}")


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
    kinds = _listing(table, instructions, found)
    has_ids = bool(table.find("id"))
    if instructions.expects_counts and (kinds.classifiers or not has_ids):
        return _one_of(table, found, instructions)
    if kinds.has_age_groups or (kinds.lists_ages and not has_ids):
        return _one_of(table, found, instructions)
    if not has_ids and _rows_differ(
        table, [name for name in columns.readable(table) if name not in found]
    ):
        return _taken_with_a_warning(table, found, instructions)
    _warn_of_roster(table, found[0], instructions)
    return None


def _candidates(table: Table, instructions: Instructions) -> tuple[list[str], _Listing]:
    """Return the columns that may be counts under no usual name, and the table's listing."""
    unused = instructions.may_hold_counts(table)
    for pattern in (names.VALUE_NAME, names.SHARE_NAME):
        if found := [
            name for name in unused if pattern.fullmatch(key(name)) and holds_numbers(table, name)
        ]:
            return found, _listing(table, instructions, found)
    kinds = _listing(table, instructions, ())
    if not (kinds.classifiers or instructions.expects_counts):
        return [], kinds
    others = [
        name
        for name in unused
        if not names.CODE_NAME.fullmatch(key(name)) and name not in kinds.classifiers
    ]
    table.load(others)
    return [name for name in others if holds_numbers(table, name)], kinds


def _for_a_margin(table: Table, instructions: Instructions) -> str | None:
    """A margin's counts are its only other column of numbers. Without any, it is a roster."""
    found, kinds = _candidates(table, instructions)
    if kinds.classifiers:
        return _one_of(table, found, instructions)
    if found and table.find("id"):
        raise InputError(
            f"{table.source} has both ids and numbers. {_either(found[0], instructions)}"
        )
    return _taken_with_a_warning(table, found, instructions) if found else None


def _for_actors(table: Table, instructions: Instructions) -> str | None:
    """Actors are a roster, unless the table lists the ages as a census does."""
    age = columns.age_column(table, instructions)
    if table.find("id") and not (age and columns.has_mostly_ranges(table, age)):
        return None
    found, kinds = _candidates(table, instructions)
    is_value = bool(found) and bool(names.VALUE_NAME.fullmatch(key(found[0])))
    if is_value and kinds.lists_ages:
        return _one_of(table, found, instructions)
    has_others = any(name not in kinds.classifiers for name in table.names if name)
    if kinds.has_age_groups and has_others and not table.find("id"):
        return _taken_with_a_warning(table, found, instructions)
    if found and (kinds.classifiers or not table.find("id")):
        _warn_of_roster(table, found[0], instructions)
    return None


def _column_of_counts(table: Table, instructions: Instructions) -> str | None:
    # A margin may hold shares under such a name. For actors, 0 and 1 describe a person.
    least = 0 if instructions.expects_counts else 1
    named = (
        name
        for name in instructions.may_hold_counts(table)
        if names.COUNT_NAME.fullmatch(key(name))
    )
    if found := [name for name in named if holds_numbers(table, name, least)]:
        return _by_usual_name(table, found, instructions)
    return (_for_a_margin if instructions.expects_counts else _for_actors)(table, instructions)


def _wide_columns(table: Table, instructions: Instructions) -> dict[str, names.ColumnOfCounts]:
    """The columns of counts for each age group or sex, and their totals, if it has such."""
    unused = instructions.may_hold_counts(table)
    found = wide.age_columns(unused)
    has_ages = any(names.is_age(name) for name in table.names if name not in found)
    if found and not (has_ages or table.find("count")):
        found = wide.with_total_columns(found, unused)
        wide.refuse_unread_neighbours(table, found)
    else:
        found = wide.sex_columns(unused)
        sex = next(filter(names.is_sex, columns.wanted_columns(table, instructions)), None)
        if (
            not found
            or table.find("id")
            or table.find(sex or "sex")
            or (table.find("count") and not sex)
        ):
            return {}
        # Columns of 0 and 1 may describe single actors, and those of a census may hold shares.
        age = columns.age_column(table, instructions)
        is_census = instructions.expects_counts or (age and age_groups.is_grouped(table, age))
        if not any(holds_numbers(table, name, 0 if is_census else 1) for name in found):
            return {}
        found = wide.with_total_columns(found, unused)
    return {
        name: item
        for name, item in found.items()
        if item.age or item.sex or holds_numbers(table, name)
    }


def as_census(table: Table, instructions: Instructions) -> Table | None:
    """Return the table with a checked column `count`, or None if each row is one person."""
    name = instructions.keys.count
    if name and key(name) == "none":
        return None
    if not name and (found := _wide_columns(table, instructions)):
        table = blocks.without_headings(table, list(found), instructions)
        counts = [counts_in(table, name, instructions) for name in found]
        wanted = columns.wanted_columns(table, instructions)
        age = next(filter(names.is_age, wanted), "age")
        return wide.in_rows(table, found, counts, age, next(filter(names.is_sex, wanted), "sex"))
    if not (name := name or table.find("count") or _column_of_counts(table, instructions)):
        return None
    name = table.require(name)
    table = blocks.without_headings(table, [name], instructions)
    if key(name) != "count":
        instructions.remarks.append(f"The counts are in {name}.")
    return table.without(name).assign("count", counts_in(table, name, instructions))
