"""The keys `missing` and `columns` are applied here, and the ages and sexes get their names."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from egoergm.errors import InputError, suggestion
from egoergm.io.tables.cells import key
from egoergm.io.tables.ranges import group_spans
from egoergm.io.tables.table import Table
from egoergm.survey import recoding
from egoergm.survey.derived import as_read, inputs, mentioned
from egoergm.survey.expressions import evaluate
from egoergm.survey.people import age_groups, names
from egoergm.survey.people.instructions import Instructions
from egoergm.syntax.parser import parse

# A column with more levels than this is no grouping of ages.
MAX_GROUPS = 1000


def with_missing_codes(table: Table, instructions: Instructions, columns: Iterable[str]) -> Table:
    """Empty the cells that have a code under `missing`, in these of its columns."""
    return recoding.blank(table, {name: instructions.keys.missing[name] for name in columns})


def with_new_columns(table: Table, instructions: Instructions) -> Table:
    """Add those of the key `columns`, each from another column or from an expression.

    A column that an expression replaces stays under another name, since its codes may mark totals.
    """
    for name, text in instructions.keys.columns.items():
        what = f"columns.{name}"
        is_copy = bool(table.find(text))
        column = table.column(text) if is_copy else evaluate(table, parse(text, what), what)
        for old in [old for old in table.names if key(old) == key(name)]:
            is_source = not is_copy and old in map(table.find, mentioned([text])[1:])
            table = table.renamed(old, as_read(old)) if is_source else table.without(old)
        table = table.assign(name, column)
    return table


def without_replaced(table: Table, instructions: Instructions) -> Table:
    """The table without the columns that `with_new_columns` kept under another name."""
    kept_as = {key(as_read(name)) for name in instructions.keys.columns}
    for name in [name for name in table.names if key(name) in kept_as]:
        table = table.without(name)
    return table


def without_copied(table: Table, instructions: Instructions) -> Table:
    """A census without the columns that the key `columns` has given another name."""
    keys = instructions.keys
    wanted = [
        *instructions.model_columns,
        *keys.columns,
        *keys.sum,
        *mentioned(instructions.waiting),
    ]
    for text in keys.columns.values():
        is_wanted = key(text) in map(key, wanted)
        if table.find(text) and not is_wanted:
            table = table.without(text)
    return table


def readable(table: Table) -> list[str]:
    """The columns that have a name of their own and can be read. Others are reported if used."""
    table.load(table.names)
    found = []
    for name in filter(None, table.names):
        with suppress(InputError):
            table.column(name)
            found.append(name)
    return found


def has_mostly_ranges(table: Table, name: str) -> bool:
    """Whether a column's levels are mostly groups such as 0-4, whatever its name."""
    if len(table.column(name).present) > MAX_GROUPS or not age_groups.is_grouped(table, name):
        return False
    low, high = group_spans(table.levels(name).names).T
    return bool((low < high).sum() > 1 and 2 * np.isnan(low).sum() <= len(low))


def age_column(table: Table, instructions: Instructions) -> str | None:
    """The one column whose name says that it holds the ages, if there is such a one."""
    ages = [name for name in table.names if names.is_age(name) and "upper" not in key(name)]
    wanted = [*instructions.model_columns, *instructions.filter_columns]
    for preferred in (instructions.keys.columns, wanted):
        if chosen := [name for name in map(table.find, preferred) if name in ages]:
            return chosen[0]
    ages = [name for name in ages if table.names.count(name) == 1]
    grouped = [name for name in ages if age_groups.is_grouped(table, name)]
    lower_limits = [name for name in ages if names.LOWER_LIMIT_NAME.fullmatch(key(name))]
    found = grouped or lower_limits or ages
    return found[0] if len(found) == 1 else None


def sex_column(table: Table, instructions: Instructions) -> str | None:
    """The one column whose name says that it holds the sexes, if there is such a one."""
    sexes = [name for name in table.names if names.is_sex(name)]
    wanted = [*instructions.keys.columns, *instructions.model_columns, "sex"]
    if chosen := [name for name in wanted if name in sexes]:
        return chosen[0]
    return sexes[0] if len(sexes) == 1 else None


def wanted_columns(table: Table, instructions: Instructions) -> list[str]:
    """The columns that the attributes and waiting filters rest on, as far back as is needed."""
    derived = instructions.needs.derived
    lacking = {name: text for name, text in derived.items() if not table.find(name)}
    filtered = (name for text in instructions.waiting for name in mentioned([text])[1:])
    return inputs([*instructions.needs.attributes, *filtered], lacking)


def usual_names(table: Table, instructions: Instructions, age: str | None) -> dict[str, str]:
    """The name that the model wants for the column of ages or sexes, where it has another."""
    wanted = wanted_columns(table, instructions)
    found = {}
    for own, is_such in ((age, names.is_age), (sex_column(table, instructions), names.is_sex)):
        if own is None or key(own) in map(key, wanted):
            continue
        # Under the key columns, lower.age.limit takes the place of the age that it is a copy of.
        source = key(instructions.keys.columns.get(own, ""))
        for name in filter(is_such, wanted):
            if key(name) == source or not table.find(name):
                found[own] = name
    return found


def require_wanted_columns(table: Table, instructions: Instructions) -> None:
    """Refuse a table that lacks a column of the model, and show how to name one."""
    for name in wanted_columns(table, instructions):
        # T and F come in backticks, and a misspelled degree gets its message from the layers.
        if not table.find(name) and not name.startswith(("`", "deg.")):
            others = (item for item in readable(table) if not instructions.uses(item))
            likely = [
                item for item in others if names.is_age(name) and has_mostly_ranges(table, item)
            ]
            line = instructions.line(columns={name: likely[0] if likely else "COLUMN"})
            hint = suggestion(name, filter(None, table.names))
            raise InputError(
                f"{table.source} has no column '{name}'. {hint} To take it from "
                f"another column, write {line}."
            )
