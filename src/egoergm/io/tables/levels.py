"""The levels of one attribute are named alike here, in however many tables it stands.

The first table, the egos', sets the names: its labels if all its values have one, and otherwise
its codes. A value in another table joins the level that has its label or, failing that, its code.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Ints
from egoergm.io.tables.cells import as_level, key, sort_levels
from egoergm.io.tables.column import Column, factorized, joined, objects
from egoergm.io.tables.ranges import group_spans

# A whole number without leading zeros, or a word that begins with a letter.
PLAIN = re.compile(r"0|[1-9][0-9]{0,14}|[A-Za-z][A-Za-z0-9_-]*")


class Levels(NamedTuple):
    """Each row's level, or −1 where it is missing, and the names of the levels that occur."""

    of_rows: Ints
    names: list[str]


def look_alikes(spellings: Iterable[Iterable[str]]) -> set[str]:
    """The numbers that one column spells in several ways, as 1.1 and 1.10. Those stay apart."""
    counts = (Counter(map(as_level, set(texts))) for texts in spellings)
    return {level for count in counts for level, ways in count.items() if ways > 1}


def _code(text: str, apart: set[str]) -> str:
    return text if as_level(text) in apart else as_level(text)


def stacked(columns: Sequence[Column]) -> Column:
    """Columns that are parts of one, where the 58 of one part is the 58.0 of another."""
    whole = joined(columns)
    if whole.numeric:
        return whole
    apart = look_alikes(column.texts for column in columns if not column.numeric)
    merging = look_alikes([whole.texts]) - apart
    texts = (as_level(text) if as_level(text) in merging else text for text in whole.texts)
    return replace(whole, codes=objects(texts))


def _unique_labels(column: Column) -> dict[str, str]:
    """Codes that share a label are told apart by the code, as in `Other (3)`."""
    shared = Counter(map(key, column.labels.values()))
    return {
        code: label if shared[key(label)] == 1 else f"{label} ({code})"
        for code, label in column.labels.items()
    }


def _all_labelled(column: Column) -> bool:
    return bool(column.labels) and all(column.texts[at] in column.labels for at in column.present)


class Naming:
    """The first column's names for values."""

    def __init__(self, first: Column, apart: set[str]) -> None:
        self.first = first
        self.apart = apart
        self.labels = _unique_labels(first)
        self.by_label = _all_labelled(first)
        self.code_of = {key(label): code for code, label in self.labels.items()}
        own = (first.texts[at] for at in first.present)
        self.unlabelled = {key(_code(text, apart)) for text in own if text not in self.labels}

    def own(self, code: str) -> str:
        return (
            self.labels[code] if self.by_label and code in self.labels else _code(code, self.apart)
        )

    def of_other(self, column: Column, texts: list[str]) -> list[str]:
        labels = _unique_labels(column)
        # Bare codes against nothing but labels may come from another code book.
        codes_count = not (
            (self.by_label and not labels) or (_all_labelled(column) and not self.labels)
        )

        def name(text: str) -> str:
            code = _code(text, self.apart)
            label = labels.get(text)
            if label is None:
                if key(code) in self.code_of and code not in self.labels:
                    return self.own(self.code_of[key(code)])
                return self.own(code) if codes_count else code
            if key(column.labels[text]) == key(self.first.labels.get(text, "")):
                return self.own(text)
            if key(label) in self.code_of:
                return self.own(self.code_of[key(label)])
            if key(label) in self.unlabelled:
                return label
            by_code = codes_count and key(code) in self.unlabelled
            return self.own(code) if by_code or column.renumbered else label

        return list(map(name, texts))


def _by_row(column: Column, of_present: Ints) -> Ints:
    """Each row's level, or −1, from those of the column's entries that are present."""
    by_entry = np.full(len(column.codes), -1)
    by_entry[column.present] = of_present
    return column.by_row(by_entry, -1)


def _levels(column: Column, names: list[str]) -> Levels:
    places, distinct = factorized(objects(names))
    return Levels(_by_row(column, places), distinct.tolist())


def plain_levels(columns: Sequence[Column]) -> list[Levels] | None:
    """The levels of columns that spell each one in the only way, or None for any others.

    They all get the same names. This is many times quicker than `levels_of`, which matters for
    identifiers such as those of 400,000 homes.
    """
    texts = [[column.texts[at] for at in column.present] for column in columns]
    places, distinct = factorized(objects(text for own in texts for text in own))
    names = distinct.tolist()
    if any(column.labels for column in columns) or "NA" in names:
        return None
    if not all(map(PLAIN.fullmatch, names)) or len(set(map(str.lower, names))) < len(names):
        return None
    by_column = np.split(places, np.cumsum(list(map(len, texts)))[:-1])
    return [Levels(_by_row(*pair), names) for pair in zip(columns, by_column, strict=True)]


def levels_of(columns: Sequence[Column], known: Iterable[str] = ()) -> list[Levels]:
    """The levels of each column. `known` are levels that were named before, by a fit."""
    texts = [[column.texts[at] for at in column.present] for column in columns]
    spelled = (column.texts for column in columns if not column.numeric)
    naming = Naming(columns[0], look_alikes([known, *spelled]))
    names = [list(map(naming.own, texts[0]))]
    names += [naming.of_other(*pair) for pair in zip(columns[1:], texts[1:], strict=True)]
    return [_levels(*pair) for pair in zip(columns, names, strict=True)]


def in_natural_order(levels: Iterable[str], column: Column) -> list[str]:
    """The levels in the column's own order if it has one, and bands such as 5-9 by their ages."""
    in_order = sort_levels(levels, column.order)
    lowest = group_spans(in_order)[:, 0]
    if column.ordered or np.isnan(lowest).any():
        return in_order
    return [in_order[at] for at in np.argsort(lowest, kind="stable")]


def common_levels(columns: Sequence[Column]) -> tuple[list[str], list[Ints]]:
    """Return the levels of all the columns in natural order, and each row's level, or −1."""
    read = levels_of(columns)
    spellings = {key(name): name for _, names in reversed(read) for name in names}
    levels = in_natural_order(spellings.values(), columns[0])
    places = {key(level): at for at, level in enumerate(levels)}
    codes = [np.array([*(places[key(name)] for name in names), -1])[rows] for rows, names in read]
    return levels, codes
