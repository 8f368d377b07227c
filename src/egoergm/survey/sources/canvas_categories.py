"""Network Canvas's export spreads a categorical variable over a column for each option.

`Gender_Female` is the option Female of the variable Gender. Names and options may both hold an
underscore, so `Gender_Role_Carer` may be an option of Gender too, or of another variable. The
answers decide: an option of Gender is chosen in place of its others, and another variable is
answered beside them.
"""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from egoergm.arrays import Flags
from egoergm.errors import listing, warn
from egoergm.io.formats.reading import Reading
from egoergm.io.tables.cells import FLAGS
from egoergm.io.tables.table import Table


def _flag_columns(table: Table) -> dict[str, Flags]:
    flags = {}
    for name in table.names:
        column = table.column(name)
        if all(column.texts[at].casefold() in FLAGS for at in column.present):
            flags[name] = column.by_row(column.numbers == 1, False)
    return flags


def _by_prefix(names: Sequence[str]) -> dict[str, list[str]]:
    """For each start of a name that an underscore follows, the names that have it."""
    found: dict[str, list[str]] = {}
    for name in names:
        for mark in re.finditer("(?<=.)_", name):
            found.setdefault(name[: mark.start()], []).append(name)
    return found


def _other_variables(variable: str, flags: Mapping[str, Flags], used: bool) -> list[str]:
    """Of the flags that start with the variable's name, those that are not its options."""

    def answers(names: Sequence[str]) -> np.ndarray:
        return np.sum([flags[name] for name in names], axis=0)

    nested = [
        names
        for prefix, names in _by_prefix(list(flags)).items()
        if len(prefix) > len(variable) and 1 < len(names) < len(flags)
    ]
    direct = [name for name in flags if not any(name in names for names in nested)]
    others = []
    doubtful = []
    for names in nested:
        chosen = answers(names) > 0
        rest = direct or [name for name in flags if name not in names]
        beside = np.count_nonzero(chosen & (answers(rest) > 0))
        if beside > chosen.sum() / 2:
            others += names
        if 0 < beside < chosen.sum():
            doubtful += names
    # A variable that is true or false has one column. It shows only beside single answers.
    options = [name for name in flags if name not in others]
    for name in list(options):
        rest = [option for option in options if option != name]
        beside_one = len(rest) > 1 and answers(rest).max() == 1
        if beside_one and flags[name].sum() > 1 and answers(rest)[flags[name]].all():
            options.remove(name)
            others.append(name)
            doubtful.append(name)
    if used and doubtful:
        warn(
            f"The columns {listing(doubtful)} may be options of {variable}, or other variables. "
            f"The options of {variable} are taken to be {listing(options)}. If that is wrong, "
            f"define {variable} under survey.columns."
        )
    return others


def with_categories(tables: Sequence[Table], reading: Reading) -> list[Table]:
    """The tables with a column for each categorical variable. Several answers are joined by +."""
    by_table = [_flag_columns(table) for table in tables]
    names = list(dict.fromkeys(name for flags in by_table for name in flags))
    tables = list(tables)
    for variable, candidates in _by_prefix(names).items():
        # All the tables' answers decide together, so that egos and alters get the same options.
        pooled = {
            name: np.concatenate(
                [
                    flags.get(name, np.zeros(len(table), dtype=bool))
                    for flags, table in zip(by_table, tables, strict=True)
                ]
            )
            for name in candidates
        }
        others = _other_variables(variable, pooled, reading.uses(variable))
        for at, flags in enumerate(by_table):
            own = [name for name in flags if name in candidates and name not in others]
            if len(own) > 1 and not tables[at].find(variable):
                options = np.array([name[len(variable) + 1 :] for name in own])
                rows = np.column_stack([flags[name] for name in own])
                tables[at] = tables[at].assign(variable, ["+".join(options[row]) for row in rows])
    return tables
