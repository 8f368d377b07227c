"""The conditions of the key `filter` choose rows here.

Most act at once, so that they can choose a year or remove a total. A condition on the size of an
age waits until the totals are gone, and may then keep a part of an age group.
"""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from egoergm.arrays import Flags
from egoergm.errors import EgoergmWarning, InputError
from egoergm.io.tables.cells import as_text, key
from egoergm.io.tables.column import Column
from egoergm.io.tables.table import Table
from egoergm.survey import recoding
from egoergm.survey.derived import Needs, derivable, derive, mentioned, needed
from egoergm.survey.expressions import holds
from egoergm.survey.factors import FactorCodes
from egoergm.survey.people import age_groups, model_levels, names
from egoergm.survey.people.instructions import Instructions
from egoergm.syntax.parser import Node, parse


def _texts_in(node: Node) -> Iterator[str]:
    if node.kind == "constant" and isinstance(node.value, str):
        yield node.value
    for child in node.children:
        yield from _texts_in(child)


def _parsed(condition: str) -> Node:
    return parse(condition, f"the filter '{condition[:80]}'")


def _holds_sizes(table: Table, name: str, instructions: Instructions) -> bool:
    """Whether a column holds the ages or other ranges, and not codes that the ages come from."""
    for new, text in instructions.keys.columns.items():
        if not names.is_age(new) or key(new) == key(name):
            continue
        if key(text) == key(name) != "age" and name not in instructions.model_columns:
            raise InputError(
                f"The key columns makes {name} the column {new}. In a filter on its size, write "
                "age."
            )
        if key(name) in map(key, mentioned([text])[1:]) and key(text) != key(name):
            return False
    return names.is_age(name) or age_groups.is_grouped(table, name)


def _can_act_at_once(table: Table, condition: str, instructions: Instructions) -> bool:
    """Whether the table has the condition's columns as it means them, and no range is a number."""
    node = _parsed(condition)
    only_names_levels = any(_texts_in(node)) or (node.kind == "chain" and set(node.value) == {"!="})
    for name in node.names():
        if not table.find(name) or key(name) in map(key, instructions.needs.derived):
            return False
        if not only_names_levels and _holds_sizes(table, name, instructions):
            return False
    return True


def _reads_new_columns(table: Table, condition: str, instructions: Instructions) -> bool:
    """Whether it means a column of the key `columns`, and not the file's own of a like name."""
    new = instructions.keys.columns
    return any(
        name in new or (name not in table.names and key(name) in map(key, new))
        for name in _parsed(condition).names()
    )


def _meets(table: Table, condition: str, instructions: Instructions) -> Flags:
    """(rows,) where the condition holds. It may name the sexes in other words than the table."""
    columns = mentioned([condition])[1:]
    derived = derivable(table, needed(columns, instructions.needs.derived))
    with warnings.catch_warnings(action="ignore", category=EgoergmWarning):  # They come again.
        (table,) = derive([table], derived, FactorCodes())
    texts = list(_texts_in(_parsed(condition)))
    for name in filter(table.find, columns):
        if names.is_sex(name):
            table = model_levels.with_sexes_as(table, name, texts)
        if not texts and not table.column(name).all_numbers:
            # A row of totals has no year, and meets no condition on one.
            totals = [
                label for label in table.levels(name).names if names.matches(names.TOTAL, label)
            ]
            table = recoding.blank(table, {name: totals})
    return holds(table, condition)


def _kept(table: Table, rows: Flags, condition: str) -> Table:
    if not rows.any():
        raise InputError(f"No row of {table.source} meets the filter '{condition}'.")
    return table.take(rows)


def filtered(table: Table, conditions: Iterable[str], instructions: Instructions) -> Table:
    """Keep the whole rows that meet the conditions."""
    for condition in conditions:
        table = _kept(table, _meets(table, condition, instructions), condition)
    return table


def filtered_at_once(
    table: Table, instructions: Instructions, has_new_columns: bool
) -> tuple[Table, Instructions]:
    """Return the table after those of the waiting filters that can act now, and the rest to do."""
    acting = [
        condition
        for condition in instructions.waiting
        if (has_new_columns or not _reads_new_columns(table, condition, instructions))
        and _can_act_at_once(table, condition, instructions)
    ]
    waiting = [condition for condition in instructions.waiting if condition not in acting]
    return filtered(table, acting, instructions), replace(instructions, waiting=waiting)


def _with_parts_of_groups(
    census: Table, name: str, condition: str, instructions: Instructions
) -> Table:
    """Keep each group's years that meet the condition. A group that is cut gets a new label."""
    years = age_groups.in_single_years(census, name)
    meets = _meets(years.table, condition, instructions)
    years.note_splits(meets, f"the filter {condition}")
    by_year = years.table.column(name)
    values = by_year.by_row(by_year.numbers, np.nan)
    labels = census.column(name).by_row(census.column(name).texts, "").astype(object)
    kept = np.bincount(years.origin, meets, len(census))
    for row in np.flatnonzero((kept > 0) & (kept < np.bincount(years.origin))):
        own = values[meets & (years.origin == row)]
        labels[row] = f"{as_text(own.min())}-{as_text(own.max())}"
    counts = np.bincount(years.origin, years.table.numbers("count") * meets, len(census))
    census = census.assign(name, Column.of(labels)).assign("count", counts)
    return _kept(census, kept > 0, condition)


def filtered_census(census: Table, instructions: Instructions) -> Table:
    """Keep the people who meet the waiting filters, who may be a part of a row's."""
    for condition in instructions.waiting:
        label = f"the filter {condition}"
        needs = Needs([label], {**instructions.needs.derived, label: condition}, (), ())
        if grouped := model_levels.groups_read_as_numbers(census, needs):
            census = _with_parts_of_groups(census, grouped[0], condition, instructions)
        else:
            census = filtered(census, [condition], instructions)
    return census
