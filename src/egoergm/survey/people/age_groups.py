"""A census gives ages in groups, such as 0-4 and 85+, and a model may need other bands.

So each group's people are spread evenly over its single years, which can then go through any
expression. Other numbers that come in ranges, such as incomes, are treated alike.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Flags, Floats, Ints, distinct_rows
from egoergm.errors import InputError, listing, warn
from egoergm.io.tables.cells import as_numbers, as_text
from egoergm.io.tables.column import Column
from egoergm.io.tables.ranges import group_spans
from egoergm.io.tables.table import Table
from egoergm.survey.people.names import MAX_AGE, is_age

# An open group such as 85+ thins out evenly, to nobody at this age. Few people are older.
END_OF_LIFE = 100
# So many round ages are a pyramid's lower limits, even if it begins with the adults.
MIN_LOWER_LIMITS = 5
# A group of more whole numbers than this is spread over as many evenly spaced values.
MAX_VALUES_PER_GROUP = 120


def has_ranges(labels: Sequence[str]) -> bool:
    """Whether any of the labels is a range of several values."""
    low, high = group_spans(labels).T
    return bool((low < high).any())


def is_grouped(table: Table, name: str) -> bool:
    """Whether a column names its numbers in words, as 0-4, 85+ and Aged 7 do."""
    if table.column(name).all_numbers and not table.column(name).labels:
        return False
    labels = table.levels(name).names
    return bool((np.isnan(as_numbers(labels)) & ~np.isnan(group_spans(labels)[:, 0])).any())


def are_separate_ranges(labels: Sequence[str]) -> bool:
    """Whether the labels are ranges or single numbers, of which no two overlap."""
    spans = group_spans(labels)
    low, high = spans[np.argsort(spans[:, 0])].T
    return has_ranges(labels) and not np.isnan(low).any() and bool((high[:-1] < low[1:]).all())


def group_of(values: Floats, labels: Sequence[str]) -> Ints:
    """The position of the label that holds each value, or −1. An age of 4.5 is in 0-4."""
    places = np.full(len(values), -1)
    for at, (low, high) in enumerate(group_spans(labels)):
        rounded = np.floor(values) if high.is_integer() else values
        places[(low <= values) & (rounded <= high)] = at
    return places


def are_lower_limits(ages: Floats, is_margin: bool = False) -> bool:
    """Whether these rising ages are such as begin groups: 0, 1, 5, 10 and so on.

    A few, such as 20, 30 and 40, may well be the exact ages of made-up actors, but not in a margin.
    """
    are_round = len(ages) > 2 and np.isin(ages, [1, *range(0, MAX_AGE + 1, 5)]).all()
    return bool(are_round and (is_margin or ages[0] == 0 or len(ages) >= MIN_LOWER_LIMITS))


def from_lower_limits(table: Table, name: str) -> Column:
    """The groups that begin at this column's numbers. Each ends below the next, or is open."""
    values = table.numbers(name, "Give each group's lowest age.")
    limits = np.unique(values[~np.isnan(values)])
    labels = [f"{as_text(low)}+" for low in limits]
    for at, (low, high) in enumerate(zip(limits, limits[1:] - 1, strict=False)):
        labels[at] = as_text(low) if high <= low else f"{as_text(low)}-{as_text(high)}"
    return Column.of_texts(np.where(np.isnan(values), -1, np.searchsorted(limits, values)), labels)


class _Values(NamedTuple):
    """The values in one group, as texts, and the share of its people at each."""

    texts: list[str]
    shares: Floats


def _values_in(label: str, low: float, high: float, of_ages: bool) -> _Values:
    if np.isnan(low):
        return _Values([label], np.ones(1))
    if np.isinf(high):
        years = np.arange(low, max(END_OF_LIFE * of_ages, low + 1))
        people = len(years) - 0.5 - np.arange(len(years))
        return _Values(list(map(as_text, years)), people / people.sum())
    values = low + (high - low) * (np.arange(MAX_VALUES_PER_GROUP) + 0.5) / MAX_VALUES_PER_GROUP
    if low == high or (low.is_integer() and high.is_integer() and high - low < len(values)):
        values = np.arange(low, high + 1)
    return _Values(list(map(as_text, values)), np.full(len(values), 1 / len(values)))


class SingleYears(NamedTuple):
    """A census with a row for each single year of each of its rows.

    table: has the year in the column `name`, and that year's share of the `count`.
    origin: (rows,) the position of the row that each came from. groups: that row's age group.
    """

    table: Table
    name: str
    origin: Ints
    groups: Column

    def without(self, years: Flags) -> "SingleYears":
        """The same people without these rows, whose share goes to the rest of their group."""
        counts = self.table.numbers("count")
        left = np.bincount(self.origin, counts * ~years)
        kept = ~years | (left == 0)[self.origin]
        growth = np.bincount(self.origin, counts) / np.where(left > 0, left, 1.0)
        counts = counts * np.where(left > 0, growth, 1.0)[self.origin]
        table = self.table.assign("count", counts).take(kept)
        return SingleYears(table, self.name, self.origin[kept], self.groups.take(kept))

    def _labels(self, rows: Flags) -> list[str]:
        return list(dict.fromkeys(self.groups.by_row(self.groups.texts, "")[rows]))

    def refuse_overlaps(self, others: Sequence[Ints]) -> None:
        """Refuse a year that is in two groups, among rows that are alike in the other columns."""
        years = self.table.levels(self.name).of_rows
        alike = distinct_rows([years, *others], len(years))
        differs = self.groups.entry != self.groups.entry[alike.first][alike.labels]
        if differs.any():
            labels = self._labels(alike.labels == alike.labels[np.argmax(differs)])
            raise InputError(
                f"{self.table.source}: the groups '{labels[0]}' and '{labels[-1]}' of {self.name} "
                "overlap, so some people would count twice. Leave a subtotal out with the key "
                "filter."
            )

    def note_splits(self, levels: Ints, what: str) -> None:
        """Say which groups lie across several of these (rows,) levels."""
        pairs = distinct_rows([self.origin, levels], len(levels))
        is_split = np.bincount(self.origin[pairs.first]) > 1
        if not (labels := self._labels(is_split[self.origin])):
            return
        how = "in proportion to its years in each"
        if np.isinf(group_spans(labels)).any():
            how += f". An open group is taken to thin out evenly, to nobody at {END_OF_LIFE}"
        subject = f"the group {labels[0]} straddles an edge of {what}, and is"
        if len(labels) > 1:
            subject = f"the groups {listing(labels, 6)} straddle edges of {what}, and each is"
        warn(f"{self.table.source}: {subject} split between the levels {how}.")


def in_single_years(census: Table, name: str) -> SingleYears:
    """Spread each row's `count` over the values in its group. A cell that is no range stays."""
    groups = Column.of_texts(*census.levels(name))
    spans = group_spans(groups.texts)
    by_group = [
        _values_in(label, low, high, is_age(name))
        for label, (low, high) in zip(groups.texts, spans, strict=True)
    ]
    by_group.append(_Values([""], np.ones(1)))  # For the empty cells, whose entry is −1.
    lengths = np.array([len(values.texts) for values in by_group])
    starts = np.cumsum(lengths) - lengths

    repeats = lengths[groups.entry]
    origin = np.repeat(np.arange(len(census)), repeats)
    rank_in_group = np.arange(len(origin)) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    places = starts[groups.entry[origin]] + rank_in_group
    years = Column.of([text or None for values in by_group for text in values.texts])
    shares = np.concatenate([values.shares for values in by_group])
    counts = census.numbers("count")[origin] * shares[places]
    table = census.take(origin).assign(name, years.take(places)).assign("count", counts)
    return SingleYears(table, name, origin, groups.take(origin))


def regrouped(census: Table, name: str, labels: Sequence[str]) -> Table:
    """The census with these ranges in the column. A year in none keeps its own group's label."""
    years = in_single_years(census, name)
    column = years.table.column(name)
    places = group_of(column.by_row(column.numbers, np.nan), labels)
    years.note_splits(places, "the survey's levels")
    texts = np.where(
        places < 0, years.groups.by_row(years.groups.texts, ""), np.take(labels, places)
    )
    return years.table.assign(name, [text or None for text in texts.tolist()])
