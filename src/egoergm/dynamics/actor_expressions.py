"""Expressions are evaluated here on some of a world's actors, through any derived columns.

A column of plain numbers stays an array throughout, so the ages of a million actors take
milliseconds.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from egoergm.arrays import Floats, Ints
from egoergm.errors import EgoergmWarning, InputError, suggestion
from egoergm.io.tables.cells import key
from egoergm.io.tables.column import Column
from egoergm.io.tables.table import Store, Table
from egoergm.survey.derived import derivable, inputs, needed, restored
from egoergm.survey.expressions import Evaluation, Value
from egoergm.survey.factors import FactorCodes
from egoergm.survey.reals import Reals
from egoergm.syntax.parser import NAMED_VALUES, parse

Columns = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class SomeActors:
    """These `rows` of some columns, which are read only when they are needed.

    replaced: columns with other values, one for each of the rows.
    noun, numbers: what a message calls these actors, and each one's row.
    """

    columns: Columns
    rows: Ints
    noun: str
    numbers: Ints
    replaced: Columns = field(default_factory=dict)

    @classmethod
    def of(cls, columns: Columns, rows: Ints, noun: str, replaced: Columns | None = None) -> Self:
        return cls(columns, rows, noun, np.arange(1, len(rows) + 1), replaced or {})

    @classmethod
    def given(cls, columns: Columns, count: int, noun: str) -> Self:
        """Actors who are all the rows of these columns."""
        return cls.of({}, np.arange(count), noun, columns)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.replaced[name] if name in self.replaced else self.columns[name][self.rows]

    @property
    def names(self) -> list[str]:
        return list({**self.columns, **self.replaced})

    def take(self, chosen: Ints) -> Self:
        replaced = {name: values[chosen] for name, values in self.replaced.items()}
        return replace(
            self, rows=self.rows[chosen], numbers=self.numbers[chosen], replaced=replaced
        )

    def with_columns(self, columns: Columns) -> Self:
        return replace(self, replaced={**self.replaced, **columns}) if columns else self

    @cached_property
    def table(self) -> Table:
        names = self.names
        store = Store(names, lambda places: [Column.of(self[names[at]]) for at in places])
        return Table.stored(self.noun, self.numbers, store)


def as_keys(columns: Sequence[np.ndarray], count: int) -> list[tuple[Any, ...]]:
    """Each row of these columns, or without any `count` empty rows. A missing value is None."""
    lists = [np.where(pd.isna(column), np.array(None), column).tolist() for column in columns]
    return list(zip(*lists, strict=True)) if lists else [()] * count


def _plain_numbers(actors: SomeActors, names: Sequence[str]) -> dict[str, Reals]:
    """Those of these columns that floats hold exactly, and whose names are like no other's."""
    keys = list(map(key, actors.names))
    plain = {}
    for name in (name for name in names if keys.count(key(name)) == 1):
        values = actors[name]
        is_whole = values.dtype.kind == "i" and np.abs(values).max(initial=0) < 2**53
        if values.dtype == np.float64 or is_whole:
            plain[key(name)] = Reals.of(values)
    return plain


class ActorExpression:
    """The column `name`, which is one of the actors' own or comes from those by `derive`.

    inputs: the columns of actors like those of `like` that it rests on.
    """

    def __init__(
        self, name: str, derive: Mapping[str, str], like: Table, codes: FactorCodes | None = None
    ) -> None:
        self.name = name
        self.derived = derivable(like, needed([name], derive))
        self.inputs = list(filter(None, map(like.find, inputs([name], self.derived))))
        self._codes = codes or FactorCodes()

    @classmethod
    def of_text(cls, text: str, what: str, derive: Mapping[str, str], like: Table) -> Self:
        """An expression that messages call `what`. Each column that it names must be there."""
        known = derivable(like, derive)
        for name in parse(text, what).names():
            if (
                name not in NAMED_VALUES
                and key(name) not in map(key, known)
                and not like.find(name)
            ):
                hint = suggestion(name, [*like.names, *known])
                raise InputError(f"In {what}, the actors have no attribute '{name}'. {hint}")
        return cls(what, {**known, what: text}, like)

    @property
    def identity(self) -> tuple[object, ...]:
        """What two expressions share if they always have the same values."""
        return (key(self.name), *self.derived.items())

    def value(self, actors: SomeActors | Table) -> Value:
        """It is missing for actors who lack an input. Any warning was told at the start."""
        table = restored(actors, self.derived) if isinstance(actors, Table) else actors.table
        if not all(map(table.find, self.inputs)):
            return Reals.of(np.full(len(table), np.nan))
        plain = {} if isinstance(actors, Table) else _plain_numbers(actors, self.inputs)
        with warnings.catch_warnings(action="ignore", category=EgoergmWarning):
            for name, text in self.derived.items():
                evaluation = Evaluation(table, name, self._codes, plain=plain)
                value = evaluation.result(parse(str(text), name))
                if isinstance(value, Reals) and name not in NAMED_VALUES:
                    plain[key(name)] = value
                else:
                    plain.pop(key(name), None)
                    table = table.assign(
                        name, value.as_column() if isinstance(value, Reals) else value
                    )
        return plain.get(key(self.name)) or table.column(self.name)

    def numbers(self, actors: SomeActors | Table) -> Floats:
        """The value as numbers, and NaN where it is none."""
        value = self.value(actors)
        return value.values if isinstance(value, Reals) else value.by_row(value.numbers, np.nan)

    def labels(self, actors: SomeActors) -> np.ndarray:
        """Whole numbers that are equal for two of these actors only if their values are."""
        value = self.value(actors)
        if isinstance(value, Column):
            return value.entry
        return np.where(np.isnan(value.values), np.nan, value.values + 0.0).view(np.int64)

    def differs(self, before: SomeActors, after: SomeActors) -> np.ndarray:
        """Whether each actor's value is another after a change."""
        both = {name: np.concatenate([before[name], after[name]]) for name in self.inputs}
        old, new = self.labels(SomeActors.given(both, 2 * len(after), after.noun)).reshape(2, -1)
        return old != new
