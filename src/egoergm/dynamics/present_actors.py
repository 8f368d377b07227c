"""A world's actors are rows of columns that change in place, with spare rows for newcomers.

An actor who leaves only empties their row, and newcomers go at the end. When the spare rows run
out, the present actors are numbered anew, in the same order. That costs time in proportion to them
all, but it happens only after a quarter as many have arrived.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from egoergm.arrays import Ints
from egoergm.dynamics.actor_expressions import Columns, SomeActors
from egoergm.io.tables.cells import key
from egoergm.survey.derived import Needs, as_read, inputs, needed
from egoergm.survey.people.ids import UsedIds
from egoergm.syntax.parser import NAMED_VALUES

# The spare rows, as a share of the actors, and in a small population.
SPARE_SHARE = 0.25
MIN_SPARE_ROWS = 500


def _computable_columns(frame: pd.DataFrame, needs: Needs) -> dict[str, list[str]]:
    """The derived columns whose inputs the frame has, each with those inputs. All are by `key`."""
    present = set(map(key, frame))
    # T and F come in backticks, and are constants unless they are columns.
    constants = {f"`{name}`" for name in NAMED_VALUES if name not in frame}
    computable = {}
    for name in needed(needs.attributes, needs.derived):
        sources = inputs([name], needs.derived)
        source_keys = [key(source.strip("`")) for source in sources if source not in constants]
        if key(name) not in source_keys and set(source_keys) <= present:
            computable[key(name)] = source_keys
    return computable


def _holding(column: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The column, or a copy of a type that can hold these values too."""
    if column.dtype.kind in "iuf" and values.dtype.kind in "iuf":
        return column.astype(np.result_type(column, values), copy=False)
    return column if column.dtype == values.dtype else column.astype(object, copy=False)


@dataclass(frozen=True)
class Renumbering:
    """The rows `kept` become the first of `capacity`. new_rows: each old row's, or −1."""

    kept: Ints
    new_rows: Ints
    capacity: int

    def of(self, by_row: np.ndarray, filler: Any) -> np.ndarray:
        """An array whose last axis is by row, for the new rows."""
        result = np.full((*by_row.shape[:-1], self.capacity), filler, dtype=by_row.dtype)
        result[..., : len(self.kept)] = by_row[..., self.kept]
        return result


class PresentActors:
    """The actors who are in a world now.

    columns: `id` and the attributes, without those that the model derives from the others.
    computed: the inputs of each such column. names: the columns that users see, which are all but
    the `unseen` ones. used: the rows that hold an actor or have held one. is_present: (rows,).
    """

    def __init__(
        self, frame: pd.DataFrame, needs: Needs, unseen: Columns, used_ids: UsedIds
    ) -> None:
        # A column that the model derives from itself goes back to what it was.
        derived = needed(needs.attributes, needs.derived)
        kept_as = {name: as_read(name) for name in derived if as_read(name) in frame}
        frame = frame.assign(**{name: frame[original] for name, original in kept_as.items()})
        self.computed: Mapping[str, list[str]] = _computable_columns(frame, needs)
        self.names = [
            name
            for name in frame
            if name not in kept_as.values() and key(name) not in self.computed
        ]
        self.columns = {name: frame[name].to_numpy(copy=True) for name in self.names}
        self.columns.update(unseen)
        self.used = self._count = len(frame)
        self.is_present = np.ones(len(frame), dtype=bool)
        self.needs = needs
        self._used_ids = used_ids
        self._ids_rise = True
        self._note_ids(self.columns["id"])
        self._forget_order()

    def __len__(self) -> int:
        return self._count

    def _note_ids(self, ids: np.ndarray) -> None:
        are_numbers = ids.dtype.kind in "iu"
        is_later = are_numbers and (ids[0] > self._used_ids.number or len(ids) == self.used)
        self._ids_rise &= bool(is_later and (ids[1:] > ids[:-1]).all())
        self._used_ids = self._used_ids.with_ids(ids)

    def _forget_order(self) -> None:
        self._rows: Ints | None = None
        self._ids: np.ndarray | None = None

    @property
    def rows(self) -> Ints:
        """Those of the present actors, in order."""
        if self._rows is None:
            self._rows = np.flatnonzero(self.is_present)
        return self._rows

    @property
    def ids(self) -> np.ndarray:
        if self._ids is None:
            self._ids = self.columns["id"][self.rows]
        self._ids.flags.writeable = False
        return self._ids

    @property
    def has_numbers_as_ids(self) -> bool:
        return self.columns["id"].dtype.kind in "iu"

    def places(self, rows: Ints) -> Ints:
        """Where the actors of these rows stand among the present ones."""
        if self._count == self.used:
            return rows
        return (np.cumsum(self.is_present[: self.used], dtype=np.int32) - 1)[rows]

    def some(self, rows: Ints, noun: str = "actors") -> SomeActors:
        return SomeActors.of(self.columns, rows, noun)

    def in_all_rows(self, noun: str) -> SomeActors:
        """Also those of actors who have left. That takes no copy of any column."""
        columns = {name: column[: self.used] for name, column in self.columns.items()}
        return SomeActors.given(columns, self.used, noun)

    def frame(self) -> pd.DataFrame:
        """The present actors, as users see them."""
        return pd.DataFrame(
            {name: self.columns[name][self.rows] for name in self.names}
        ).infer_objects()

    def find(self, ids: np.ndarray) -> Ints:
        """The row of the present actor with each of these ids, or −1."""
        are_numbers = ids.dtype.kind in "iu" and self.has_numbers_as_ids
        if are_numbers and len(ids) == len(self) and (ids == self.ids).all():
            return self.rows
        if not (are_numbers and self._ids_rise):
            return np.append(self.rows, -1)[pd.Index(self.ids).get_indexer(ids)]
        known = self.columns["id"][: self.used]
        rows = np.searchsorted(known, ids).clip(0, self.used - 1)
        return np.where((known[rows] == ids) & self.is_present[rows], rows, -1)

    def new_ids(self, count: int) -> np.ndarray:
        """Those of the next newcomers: the numbers past every id so far, or new-1 and so on."""
        return self._used_ids.next_ids(1 + np.arange(count), self.has_numbers_as_ids)

    def make_room(self, count: int) -> Renumbering | None:
        """Make sure of this many spare rows. Returns any renumbering that it took."""
        if self.used + count <= len(self.is_present):
            return None
        size = len(self) + count
        new_rows = np.where(self.is_present, np.cumsum(self.is_present) - 1, -1)
        capacity = size + max(int(SPARE_SHARE * size), MIN_SPARE_ROWS)
        renumbering = Renumbering(self.rows, new_rows, capacity)
        for name, column in self.columns.items():
            self.columns[name] = renumbering.of(column, column[0])
        self.is_present = renumbering.of(self.is_present, False)
        self.used = len(self)
        self._forget_order()
        return renumbering

    def write(self, rows: Ints, columns: Columns) -> None:
        for name, values in columns.items():
            if name not in self.columns:
                self.names.append(name)
                self.columns[name] = np.full(len(self.is_present), np.nan)
            self.columns[name] = _holding(self.columns[name], values)
            self.columns[name][rows] = values

    def append(self, columns: Columns) -> Ints:
        """Put newcomers into spare rows, which are returned. Any column that they lack is NaN."""
        count = len(columns["id"])
        rows = self.used + np.arange(count)
        lacking = {name: np.full(count, np.nan) for name in self.names if name not in columns}
        self.write(rows, {**columns, **lacking})
        self.is_present[rows] = True
        self.used += count
        self._count += count
        self._note_ids(columns["id"])
        self._forget_order()
        return rows

    def remove(self, rows: Ints) -> None:
        """Empty these rows, each of which holds an actor."""
        self.is_present[rows] = False
        self._count -= len(rows)
        self._forget_order()
