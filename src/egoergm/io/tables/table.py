"""A table reads a column only when it is used, and its errors point into its source.

A published survey may have thousands of columns, of which a model needs a few. A fault in any other
is never seen. Methods that change a table return a new one.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.arrays import Flags, Floats, Ints
from egoergm.errors import InputError, suggestion
from egoergm.io.tables.cells import as_identifier, as_numbers, as_text, key
from egoergm.io.tables.column import Column, factorized, objects
from egoergm.io.tables.levels import Levels, levels_of, look_alikes
from egoergm.io.tables.ranges import RangeRule

# A number past this counts as infinite, because the squares in a covariance would soon overflow.
MAX_FINITE_NUMBER = 1e100


@dataclass(frozen=True)
class Store:
    """The columns of a file or frame. `read` gives those at some places, and `held` keeps them."""

    names: Sequence[str]
    read: Callable[[list[int]], list[Column]]
    held: dict[int, Column] = field(default_factory=dict)

    def load(self, places: Iterable[int]) -> None:
        if absent := [at for at in places if at not in self.held]:
            self.held.update(zip(absent, self.read(absent), strict=True))


def check_rows(source: str, count: int) -> None:
    if count > limits.ROWS:
        raise InputError(f"{source} has more than the limit of {limits.ROWS:,} rows.")


def _from_pandas(frame: pd.DataFrame, places: list[int]) -> list[Column]:
    return [Column.of(frame.iloc[:, at]) for at in places]


def _from_polars(frame: Any, places: list[int]) -> list[Column]:
    parts = map(frame.to_series, places)
    return [
        Column.of(part.to_numpy() if part.dtype.is_float() else part.to_list()) for part in parts
    ]


def _plain(numbers: Floats) -> np.ndarray:
    whole = (np.abs(numbers) <= 2**53).all() and not (numbers % 1).any()
    return numbers.astype(np.int64) if whole else numbers


def _readable(column: Column) -> np.ndarray:
    if column.numeric and not column.labels:
        return _plain(column.by_row(column.codes, np.nan))
    ((rows, texts),) = levels_of([column])
    numbers = as_numbers(texts)
    if ((np.abs(numbers) <= 2**53) | np.isinf(numbers)).all() and not look_alikes([texts]):
        return _plain(np.append(numbers, np.nan)[rows])
    return objects([*texts, None])[rows]


def _as_typed(column: Column) -> np.ndarray:
    """Numbers where writing them gives the same text, and otherwise the cells themselves."""
    if column.typed is None or column.labels:
        return _readable(column)
    cells = zip(column.typed, column.numbers, strict=True)
    if all(as_text(cell) in ("", f"{number:.12g}") and cell != "nan" for cell, number in cells):
        return _readable(column)
    return pd.Series(column.by_row(column.typed, None), dtype=object).infer_objects().array


@dataclass(frozen=True)
class Table:
    """Some rows of a file or a frame, with any columns that were added to them.

    source: the file's name, or what stands for it. rows: (rows,) their numbers in the source.
    columns: each column, or its place in the `store`, whose rows `stored_rows` the table has.
    filtered: (rows,) those that a filter is going to remove, or None for no row. What is wrong in
        them causes no error and no warning.
    ranges: how a range such as 18-29 becomes a number.
    is_part_of_file: whether it is one sheet or member of a file that may hold more.
    """

    source: str
    rows: Ints
    columns: tuple[tuple[str, Column | int], ...]
    store: Store | None = None
    stored_rows: Ints | None = None
    filtered: Flags | None = None
    ranges: RangeRule = field(default_factory=RangeRule)
    is_part_of_file: bool = False

    @classmethod
    def stored(cls, source: str, rows: Ints, store: Store) -> Self:
        columns = tuple((name, at) for at, name in enumerate(store.names))
        return cls(source, rows, columns, store, np.arange(len(rows)))

    @classmethod
    def built(cls, source: str, rows: Ints, columns: Mapping[str, Column]) -> Self:
        return cls(source, rows, tuple(columns.items()))

    @classmethod
    def of(cls, frame: "pd.DataFrame | Self", source: str) -> Self:
        """A pandas or polars frame as a table whose rows count from 1."""
        if isinstance(frame, cls):
            return frame
        frame_class = type(frame)
        if isinstance(frame, pd.DataFrame):
            # Before pandas 3, a shallow copy would follow the user's later changes.
            read = partial(_from_pandas, frame.copy(deep=pd.__version__.startswith("2.")))
        elif frame_class.__module__.startswith("polars") and frame_class.__name__ == "DataFrame":
            read = partial(_from_polars, frame.clone())  # type: ignore[union-attr]
        else:
            raise InputError(
                f"Expected a pandas or polars DataFrame for {source}, not {frame_class.__name__}."
            )
        store = Store(list(map(as_text, frame.columns)), read)
        return cls.stored(source, np.arange(1, len(frame) + 1), store)

    def __post_init__(self) -> None:
        check_rows(self.source, len(self.rows))

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def names(self) -> list[str]:
        return [name for name, _ in self.columns]

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for at, name in enumerate(self.names):
            places.setdefault(key(name), []).append(at)
        return places

    def find(self, name: str) -> str | None:
        """The column of this name, in any letter case. A name in backticks must match exactly."""
        if len(name) > 2 and name[0] == name[-1] == "`" and name not in self.names:
            return name[1:-1] if name[1:-1] in self.names else None
        matches = [self.names[at] for at in self._places.get(key(name), [])]
        matches = [column for column in matches if column == name] or matches
        if len(matches) > 1:
            raise InputError(f"{self.source} has {len(matches)} columns named '{name}'. Keep one.")
        return matches[0] if matches else None

    def require(self, name: str) -> str:
        if (column := self.find(name)) is None:
            hint = suggestion(name, filter(None, self.names))
            raise InputError(f"{self.source} has no column '{name}'. {hint}")
        return column

    @cached_property
    def _taken(self) -> dict[int, Column]:
        """The store's columns for this table's rows, by place, once they have been used."""
        return {}

    def _fetched(self, column: Column | int) -> Column:
        if isinstance(column, Column):
            return column
        assert self.store is not None
        assert self.stored_rows is not None
        if column not in self._taken:
            self.store.load([column])
            self._taken[column] = self.store.held[column].take(self.stored_rows)
        return self._taken[column]

    def column(self, name: str) -> Column:
        name = self.require(name)
        column = self._fetched(self.columns[self.names.index(name)][1])
        if column.unreadable:
            raise InputError(f"{self.source}, column '{name}': {column.unreadable}")
        return column

    @property
    def staying(self) -> Flags:
        """The rows that no filter is going to remove."""
        return np.ones(len(self), dtype=bool) if self.filtered is None else ~self.filtered

    def marking_filtered(self, rows: Flags | None) -> Self:
        return replace(self, filtered=rows)

    def place(self, row: int, name: str, more: str = "") -> str:
        return f"{self.source}, row {self.rows[row]}{more}, column '{self.require(name)}'"

    def fault(self, bad: Flags, name: str, problem: str) -> InputError:
        """An error about the first bad row. `problem` may hold {} for the cell."""
        at = int(np.argmax(bad))
        count = int(bad.sum())
        column = self.column(name)
        cell = "" if column.entry[at] < 0 else column.texts[column.entry[at]]
        more = f" (and {count - 1:,} more rows)" if count > 1 else ""
        return InputError(f"{self.place(at, name, more)}: {problem.replace('{}', repr(cell[:60]))}")

    def missing(self, name: str) -> Flags:
        return self.column(name).missing

    def numbers(self, name: str, advice: str = "", finite: bool = True) -> Floats:
        """The column's codes as numbers, NaN where missing."""
        column = self.column(name)
        if column.ambiguous:
            raise InputError(f"{self.source}, column '{self.require(name)}': {column.ambiguous}")
        values = column.by_row(column.numbers, np.nan)
        undefined = column.undefined_rows
        if (bad := np.isnan(values) & ~column.missing & ~undefined & self.staying).any():
            advice = advice or "Correct it, recode it, or list it under survey.missing."
            raise self.fault(bad, name, f"{{}} is not a number. {advice}")
        if finite:
            self.refuse_not_finite(undefined | (np.abs(values) > MAX_FINITE_NUMBER), name, advice)
        return values

    def refuse_not_finite(self, rows: Flags, name: str, advice: str = "") -> None:
        """Raise an error if any of these rows stays, with the expression that gave the value."""
        if (bad := rows & self.staying).any():
            expression = self.column(name).expression
            value = f"{expression[:200]} gives {{}}, which" if expression else "the value {}"
            advice = advice or "Correct the row, or leave it out with survey.filters."
            raise self.fault(bad, name, f"{value} is undefined or infinite. {advice}")

    def with_ranges_resolved(self, name: str) -> Self:
        """The table in which this column has a number for each range, such as 18-29."""
        column = self.column(name)
        resolved = self.ranges.resolve(column, name)
        return self if resolved is column else self.assign(name, resolved)

    def levels(self, name: str) -> Levels:
        return levels_of([self.column(name)])[0]

    def identifiers(self, name: str) -> Levels:
        """Like `levels`, but long numbers stay exact, and 007 is not 7."""
        column = self.column(name)
        present = column.present
        by_entry = np.full(len(column.codes), -1)
        codes = column.codes[present]
        if column.numeric and (np.abs(codes) < 2**63).all() and not (codes % 1).any():
            by_entry[present], distinct = pd.factorize(codes.astype(np.int64))
        else:
            by_entry[present], distinct = factorized(objects(map(as_identifier, codes)))
        return Levels(column.by_row(by_entry, -1), list(map(str, distinct.tolist())))

    def take(self, rows: Flags | Ints) -> Self:
        if rows.dtype == bool and rows.all():
            return self
        columns = tuple(
            (name, column.take(rows) if isinstance(column, Column) else column)
            for name, column in self.columns
        )
        stored = None if self.stored_rows is None else self.stored_rows[rows]
        return replace(
            self,
            rows=self.rows[rows],
            columns=columns,
            stored_rows=stored,
            filtered=None if self.filtered is None else self.filtered[rows],
            ranges=self.ranges.take(rows),
        )

    def select(self, names: Iterable[str]) -> Self:
        """These columns alone, read now, so that the table no longer needs its source."""
        return self.built(self.source, self.rows, {self.require(n): self.column(n) for n in names})

    def without(self, name: str) -> Self:
        name = self.require(name)
        return replace(self, columns=tuple(pair for pair in self.columns if pair[0] != name))

    def assign(self, name: str, cells: Any) -> Self:
        """The table with this column added or replaced."""
        name = self.find(name) or name
        new = (name, cells if isinstance(cells, Column) else Column.of(cells))
        columns = tuple(new if pair[0] == name else pair for pair in self.columns)
        return replace(self, columns=columns if name in self.names else (*columns, new))

    def renamed(self, name: str, new_name: str) -> Self:
        """The table in which this column has another name, in place of any column with that."""
        name = self.require(name)
        columns = (pair for pair in self.columns if pair[0] == name or pair[0] != new_name)
        return replace(
            self, columns=tuple((new_name if own == name else own, cells) for own, cells in columns)
        )

    def load(self, names: Iterable[str]) -> None:
        """Read these columns now, in one pass over the source and not in one for each."""
        wanted = set(names)
        if self.store is not None:
            self.store.load(at for name, at in self.columns if name in wanted and type(at) is int)

    def _frame(self, form: Callable[[Column], Any]) -> pd.DataFrame:
        self.load(self.names)
        columns = {name: self._fetched(column) for name, column in self.columns}
        cells = {
            name: form(column)
            for name, column in columns.items()
            if not column.unreadable and (name or not column.missing.all())
        }
        return pd.DataFrame(cells, index=pd.RangeIndex(len(self)))

    def readable(self) -> pd.DataFrame:
        """Every column that can be read, as a plain frame with numbers as numbers."""
        return self._frame(_readable)

    def as_typed(self) -> pd.DataFrame:
        """The same, but 02131, +44 and TRUE stay as they were given."""
        return self._frame(_as_typed)
