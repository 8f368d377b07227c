"""A column holds each distinct value once, as an entry with a code and maybe a label.

Its rows point to those entries. Work on values, such as a recode, then costs the same for a million
rows as for ten.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from egoergm.arrays import Flags, Floats, Ints, distinct_rows
from egoergm.io.tables.cells import as_level, as_number, as_numbers, as_text, key


def objects(items: Iterable[Any]) -> np.ndarray:
    return np.fromiter(items, dtype=object)


def factorized(cells: np.ndarray) -> tuple[Ints, np.ndarray]:
    """`pd.factorize`. Given texts alone, pandas 2 takes all with an undecoded byte for one."""
    if cells.dtype.kind == "i" and len(cells) and (cells[1:] >= cells[:-1]).all():
        # Ids and the numbers of homes mostly rise, and hashing a million of them is slow.
        is_new = np.append(True, cells[1:] > cells[:-1])
        return np.cumsum(is_new) - 1, cells[is_new]
    places, distinct = pd.factorize(
        np.append(cells, objects([None])) if cells.dtype == object else cells
    )
    return places[: len(cells)], distinct


@dataclass(frozen=True)
class Column:
    """Rows that point to a few entries. Taking some rows keeps every entry of the file.

    entry: (rows,) each row's entry, or −1 for an empty cell.
    codes: (entries,) floats or texts. NaN and the empty text are missing.
    labels: the label of each code that has one, by the code's text.
    typed: (entries,) the cells as the user gave them, where the codes may differ from that.
    former: (entries,) the number that a recode replaced by a text, and otherwise NaN.
    renumbered: whether a recode has set codes, which then mean what they do in other tables.
    order: the levels in the order of an R factor. `ordered` makes that order ours.
    factor: whether the column is an R factor, whose as.numeric() counts places in `order`.
    undefined: (entries,) those that are R's NaN, such as the root of −1, and so are not missing.
    spans: (entries, 2) the ends of the range that a number was chosen from, and otherwise NaN.
    expression: the text that the column was computed from, if any.
    ambiguous, unreadable: why the cells cannot be read as numbers, or at all.
    """

    entry: Ints
    codes: np.ndarray
    labels: Mapping[str, str] = field(default_factory=dict)
    typed: np.ndarray | None = None
    former: Floats | None = None
    renumbered: bool = False
    order: tuple[str, ...] = ()
    ordered: bool = False
    factor: bool = False
    undefined: Flags | None = None
    spans: Floats | None = None
    expression: str = ""
    ambiguous: str = ""
    unreadable: str = ""
    # The last codes that were read as numbers, with those. Columns made from this one share
    # it, so that taking a few rows of 100,000 different texts does not read them all again.
    last_read: list[np.ndarray] = field(default_factory=list, compare=False, repr=False)

    @classmethod
    def of(cls, cells: Any) -> Self:
        """Floats where the cells are numbers that floats can hold, and otherwise tidy texts."""
        cells = pd.Series(cells, dtype=object if isinstance(cells, list) else None)
        try:
            entry, distinct = pd.factorize(cells)
        except TypeError:  # Lists and the like.
            entry, distinct = pd.factorize(cells.map(str, na_action="ignore"))
        if distinct.dtype == object:
            distinct = distinct.infer_objects()
        kind = distinct.dtype.kind
        if kind == "f" and np.asarray(distinct).dtype.itemsize < 8:
            # The 0.3 of a short float is above the 0.3 of a filter, unless it goes by its digits.
            return cls(entry, np.asarray(distinct).astype(str).astype(np.float64))
        if kind in "fiu":
            numbers = distinct.to_numpy(dtype=np.float64)
            if kind == "f" or not (np.abs(numbers) >= 2**53).any():
                return cls(entry, numbers)
        factor = isinstance(cells.dtype, pd.CategoricalDtype)
        order = tuple(map(as_text, cells.cat.categories)) if factor else ()
        codes = objects(map(as_text, distinct))
        return cls(entry, codes, typed=objects(distinct), order=order, factor=factor)

    @classmethod
    def of_texts(cls, entry: Ints, texts: Iterable[str]) -> Self:
        return cls(entry, objects(texts))

    @classmethod
    def faulty(cls, rows: int, problem: str) -> Self:
        return cls(np.full(rows, -1), np.zeros(0), unreadable=problem)

    def __len__(self) -> int:
        return len(self.entry)

    def take(self, rows: Flags | Ints) -> Self:
        return replace(self, entry=self.entry[rows])

    def labelled(self, labels: Mapping[Any, Any]) -> Self:
        texts = {as_text(code): as_text(label) for code, label in labels.items()}
        return replace(self, labels={code: text for code, text in texts.items() if code and text})

    def by_row(self, by_entry: Any, empty: Any) -> np.ndarray:
        by_entry = np.asarray(by_entry)
        return np.concatenate([by_entry, np.array([empty], dtype=by_entry.dtype)])[self.entry]

    @property
    def numeric(self) -> bool:
        return self.codes.dtype.kind == "f"

    @cached_property
    def texts(self) -> list[str]:
        """Each entry's code."""
        texts = list(map(as_text, self.codes.tolist())) if self.numeric else self.codes.tolist()
        if self.undefined is None:
            return texts
        return np.where(self.undefined, "NaN", objects(texts)).tolist()

    @cached_property
    def numbers(self) -> Floats:
        """Each entry's code as a number, or NaN."""
        if self.numeric:
            return self.codes
        read = list(self.last_read)
        if not read or read[0] is not self.codes:
            read = self.last_read[:] = [self.codes, as_numbers(self.codes)]
        return read[1]

    @property
    def blank(self) -> Flags:
        """The entries that mean no answer."""
        blank = np.isnan(self.codes) if self.numeric else self.codes == ""
        return blank if self.undefined is None else blank & ~self.undefined

    @property
    def undefined_rows(self) -> Flags:
        if self.undefined is None:
            return np.zeros(len(self), dtype=bool)
        return self.by_row(self.undefined, False)

    @property
    def row_spans(self) -> Floats:
        """(rows, 2) `spans` by row."""
        if self.spans is None:
            return np.full((len(self), 2), np.nan)
        return np.column_stack([self.by_row(ends, np.nan) for ends in self.spans.T])

    def with_row_facts(self, undefined: Flags, spans: Floats) -> "Column":
        """A column of codes and labels, with `undefined_rows` and `row_spans` as given."""
        if not undefined.any() and np.isnan(spans).all():
            return self
        entry, first = distinct_rows([self.entry, undefined, *spans.T], len(self))
        codes = self.by_row(self.codes, np.nan if self.numeric else "")[first]
        return replace(
            self,
            entry=entry,
            codes=codes,
            undefined=undefined[first] if self.numeric and undefined.any() else None,
            spans=None if np.isnan(spans).all() else spans[first],
        )

    @property
    def missing(self) -> Flags:
        return self.by_row(self.blank, True)

    @cached_property
    def present(self) -> Ints:
        """The entries that some row has, other than blank ones."""
        used = np.bincount(self.entry + 1, minlength=len(self.codes) + 1)[1:] > 0
        return np.flatnonzero(used & ~self.blank)

    @property
    def all_numbers(self) -> bool:
        return self.numeric or not np.isnan(self.numbers[self.present]).any()

    def with_code(self, item: Any) -> Flags:
        """The entries with this code. 7 finds 07, unless the column also has a 7."""
        text = as_text(item)
        if self.numeric:
            if text == "NaN" and self.undefined is not None:
                return self.undefined
            return self.codes == as_number(text)
        typed = self.texts if self.typed is None else map(as_text, self.typed)
        spellings = zip(self.texts, typed, strict=True)
        found = np.array([key(text) in map(key, pair) for pair in spellings], bool)
        if not found.any():
            level = key(as_level(text))
            found = np.array([key(as_level(code)) == level for code in self.texts], bool)
        if not found.any():
            found = self.numbers == as_number(text)
        return found & ~self.blank

    def with_label(self, item: Any) -> Flags:
        codes = [code for code, label in self.labels.items() if key(label) == key(as_text(item))]
        return np.isin(objects(self.texts), codes) if codes else np.zeros(len(self.codes), bool)

    def having(self, item: Any) -> Flags:
        """The entries with this code or, if it is no code, this label."""
        found = self.with_code(item)
        return found if found.any() or as_level(item) in self.labels else self.with_label(item)

    def as_given(self) -> "Column":
        """The cells as texts, none of which is read as a number: 1,2 stays, and is not 1.2."""
        if self.typed is None:
            return self
        texts = np.where(self.blank, "", objects(map(as_text, self.typed)))
        return replace(self, codes=texts, ambiguous="")

    def spellings(self) -> list[str]:
        """What a user may call the values, for a message."""
        return [self.labels.get(text, text) for text in self.texts if text]

    def took_for_blank(self, text: str) -> bool:
        """Whether cells with this text were read as empty."""
        return self.typed is not None and text in map(as_text, self.typed[self.blank])


def joined(columns: Sequence[Column]) -> Column:
    """The rows of these columns, end to end. Labels that disagree are dropped for their texts."""
    labels: dict[str, str] = {}
    pairs = (pair for column in columns for pair in column.labels.items())
    agree = all(key(labels.setdefault(code, label)) == key(label) for code, label in pairs)
    numeric = agree and all(column.numeric for column in columns)
    parts = []
    for column in columns:
        if numeric:
            parts.append(column.codes)
        elif agree:
            parts.append(objects(column.texts))
        else:
            parts.append(objects(column.labels.get(text, text) for text in column.texts))
    places, codes = factorized(np.concatenate(parts))
    starts = np.cumsum([0, *map(len, parts)])
    rows = [
        column.by_row(places[start : start + len(column.codes)], -1)
        for column, start in zip(columns, starts, strict=False)
    ]
    return Column(
        np.concatenate(rows),
        codes,
        labels if agree else {},
        order=tuple(dict.fromkeys(level for column in columns for level in column.order)),
        ambiguous=max(column.ambiguous for column in columns),
        unreadable=max(column.unreadable for column in columns),
    )
