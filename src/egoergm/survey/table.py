"""A table of cells that remembers where it came from, so that errors can point into it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.arrays import Flags, Floats, Ints
from egoergm.errors import InputError, suggestion
from egoergm.survey.cells import (
    as_identifier,
    as_level,
    as_numbers,
    as_text,
    key,
    split,
    text_column,
)


def _column(values: pd.Series) -> Any:
    """Floats where the cells are numbers that floats can hold, and otherwise tidy texts."""
    kind = values.dtype.kind
    if kind in "fiu":
        numbers = values.to_numpy(dtype=np.float64, na_value=np.nan)
        if kind == "f" or not (np.abs(numbers) >= 2**53).any():
            return numbers
    codes, distinct = split(values)
    return text_column(codes, map(as_text, distinct))


@dataclass(frozen=True)
class Table:
    """frame: float or categorical columns. Its index holds the row numbers in the source.

    source: the file's name, or what stands for it.
    labels: for some columns, the text that each number stands for, as in Stata and SPSS.
    ambiguous: for some columns, why their cells cannot be read as numbers.
    """

    frame: pd.DataFrame
    source: str
    labels: Mapping[str, Mapping[float, str]] = field(default_factory=dict)
    ambiguous: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, frame: "pd.DataFrame | Self", source: str) -> Self:
        """A frame as a table whose rows count from 1."""
        if isinstance(frame, cls):
            return frame
        if not isinstance(frame, pd.DataFrame):
            raise InputError(
                f"Expected a pandas DataFrame for {source}, not {type(frame).__name__}."
            )
        columns = {k: _column(values) for k, (_, values) in enumerate(frame.items())}
        cells = pd.DataFrame(columns, index=pd.RangeIndex(1, len(frame) + 1))
        cells.columns = pd.Index([as_text(name) for name in frame.columns])
        return cls(cells, source)

    def __post_init__(self) -> None:
        if len(self.frame) > limits.ROWS:
            raise InputError(f"{self.source} has more than the limit of {limits.ROWS:,} rows.")

    def __len__(self) -> int:
        return len(self.frame)

    @cached_property
    def _names(self) -> dict[str, list[str]]:
        names: dict[str, list[str]] = {}
        for column in self.frame.columns.tolist():
            names.setdefault(key(column), []).append(column)
        return names

    def find(self, name: str) -> str | None:
        """The column of this name, in any letter case."""
        matches = self._names.get(key(name), [])
        matches = [column for column in matches if column == name] or matches
        if len(matches) > 1:
            raise InputError(f"{self.source} has {len(matches)} columns named '{name}'. Keep one.")
        return matches[0] if matches else None

    def require(self, name: str) -> str:
        if (column := self.find(name)) is None:
            hint = suggestion(name, self.frame.columns)
            raise InputError(f"{self.source} has no column '{name}'. {hint}")
        return column

    def fault(self, bad: Flags, name: str, problem: str) -> InputError:
        """An error about the first bad row. `problem` may hold {} for the cell."""
        at, count = int(np.argmax(bad)), int(bad.sum())
        cell = as_text(self.frame[self.require(name)].iloc[at])
        more = f" (and {count - 1:,} more rows)" if count > 1 else ""
        place = f"{self.source}, row {self.frame.index[at]}{more}, column '{self.require(name)}'"
        return InputError(f"{place}: {problem.replace('{}', repr(cell[:60]))}")

    def missing(self, name: str) -> Flags:
        return np.asarray(self.frame[self.require(name)].array.isna())

    def numbers(self, name: str, advice: str = "", finite: bool = True) -> Floats:
        """The column as numbers, NaN where missing."""
        column = self.frame[self.require(name)]
        if self.require(name) in self.ambiguous:
            raise InputError(self.ambiguous[self.require(name)])
        if column.dtype.kind == "f":
            values = column.to_numpy()
        else:
            codes, texts = split(column)
            values = np.append(as_numbers(texts), np.nan)[codes]
            if (bad := np.isnan(values) & (codes >= 0)).any():
                advice = advice or "Correct it, recode it, or list it under survey.missing."
                raise self.fault(bad, name, f"{{}} is not a number. {advice}")
        if finite and (bad := np.abs(values) > 1e100).any():
            advice = advice or "Correct the row, or leave it out with survey.filters."
            raise self.fault(bad, name, f"the value is undefined or infinite. {advice}")
        return values

    def levels(self, name: str) -> tuple[Ints, list[str]]:
        """The column as codes, −1 where missing, and the text of each code."""
        codes, values = split(self.frame[self.require(name)])
        labels = self.labels.get(self.require(name), {})
        if all(value in labels for value in values):
            return codes, [labels[value] for value in values]
        return codes, [as_level(value) for value in values]

    def identifiers(self, name: str) -> tuple[Ints, list[str]]:
        """Like `levels`, but long numbers stay exact, and 007 is not 7."""
        codes, values = split(self.frame[self.require(name)])
        if all(type(value) is float and value.is_integer() for value in values):
            return codes, [str(int(value)) for value in values]
        column = text_column(codes, map(as_identifier, values))
        return column.codes, list(column.categories)

    def take(self, rows: Flags | Ints) -> Self:
        return replace(self, frame=self.frame.iloc[rows])

    def assign(self, name: str, values: Any, keep_labels: bool = False) -> Self:
        """The table with this column added or replaced."""
        name = self.find(name) or name
        frame = self.frame.copy(deep=False)
        frame[name] = values
        labels = {k: v for k, v in self.labels.items() if k != name or keep_labels}
        return replace(self, frame=frame, labels=labels)

    def readable(self) -> pd.DataFrame:
        """The cells as a plain frame, with numbers as numbers."""
        columns = {}
        for at, name in enumerate(self.frame.columns):
            single = replace(self, frame=self.frame.iloc[:, [at]])
            if single.frame[name].dtype.kind == "f" and not self.labels.get(name):
                values = single.frame[name].to_numpy()
            else:
                codes, texts = single.levels(name)
                numbers = as_numbers(texts)
                exact = (np.abs(numbers) <= 2**53).all()
                cells = (
                    np.append(numbers, np.nan) if exact else np.array([*texts, None], dtype=object)
                )
                values = cells[codes]
            whole = (
                values.dtype.kind == "f"
                and (np.abs(values) <= 2**53).all()
                and not (values % 1).any()
            )
            columns[name] = values.astype(np.int64) if whole else values
        return pd.DataFrame(columns, index=pd.RangeIndex(len(self)))
