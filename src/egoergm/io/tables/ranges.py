"""A survey may give a number only as a range, such as an age of 18-29.

A range is a text in one column, or its two ends in two. Where a number is needed, a `RangeRule`
chooses one. The column keeps the range's ends as its `spans`, so that `cut` can tell how many
ranges lie across its bands.
"""

import re
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from egoergm.arrays import Flags, Floats, Ints, distinct_rows
from egoergm.io.conventions import RangeMethod
from egoergm.io.tables.cells import as_number, as_text
from egoergm.io.tables.column import Column, objects

END = r"(\d+(?:\.\d+)?)"
UNIT = re.compile(r" ?\b(?:years? old|years?|yrs?)\b|(?<=\d)(?:years|yrs|y)\b")
CLOSED = re.compile(rf"{END} ?(?:[-–—−]|to) ?{END}")
BRACKETED = re.compile(rf"([\[(]){END}, ?(\d+(?:\.\d+)?|inf)([\])])")
AT_LEAST = re.compile(rf"{END} ?(?:\+|(?:and|or) (?:over|older|more|above))|(?:>=|≥) ?{END}")
BELOW = re.compile(rf"(?:<|under|less than) ?{END}")
# The ways in which statistical offices write age groups, each with the plainer form that it means.
CENSUS_FORMS = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"^\w[\w.-]*: ?(?=\S)|^[. ]+(?=\d+\D+\d|\d+ |\D)", ""),  # A code before it, or an indent.
        (r"^(?:age[ds]?|from) ?|^y(?=\d)", ""),
        (r"^y_lt", "<"),
        (r"^y_ge", ">="),
        (r"(?<=\d)_(?=\d)", "-"),
        (r"(?<=\d) and (?=\d)", "-"),
        (r"(?<=\d) ?(?:plus|ov|over|and up)$", "+"),
        (rf"^{END} (?:and|or) (?:under|younger|less)$", r"0-\1"),
        (r"^[\[(]-inf,", "[0,"),
    )
]
# Eurostat's name for all who are older than the last single year.
OPEN_ENDED = re.compile(r"y_open(?::.*)?|open-ended age class")


def _whole_step(*ends: float) -> float:
    """What lies between an end that is left out and the nearest value: 1 among whole numbers."""
    return float(all(end.is_integer() or end == np.inf for end in ends))


def span_of(text: str) -> tuple[float, float]:
    """The least and greatest value of a range. Both are NaN where the text is no range."""
    text = UNIT.sub("", text.casefold())
    low = high = np.nan
    if found := CLOSED.fullmatch(text):
        low, high = map(float, found.groups())
    elif found := BRACKETED.fullmatch(text):
        low = float(found[2])
        high = float(found[3])
        step = _whole_step(low, high)
        low += step * (found[1] == "(")
        high -= step * (found[4] == ")")
    elif found := AT_LEAST.fullmatch(text):
        low = float(found[1] or found[2])
        high = np.inf
    elif found := BELOW.fullmatch(text):
        low = 0.0
        high = float(found[1]) - _whole_step(float(found[1]))
    # A date such as 2020-01 has its larger number first.
    return (low, high) if low <= high else (np.nan, np.nan)


def are_ranges(texts: Iterable[str]) -> Flags:
    return ~np.isnan([span_of(text)[0] for text in texts])


def _span_of_group(label: str) -> tuple[float, float]:
    if label[:1].isdigit() and not np.isnan(value := as_number(label)):
        return value, value
    text = UNIT.sub("", label.casefold())
    for pattern, plain in CENSUS_FORMS:
        text = pattern.sub(plain, text)
    value = as_number(text) if text[:1].isdigit() else np.nan
    return span_of(text) if np.isnan(value) else (value, value)


def group_spans(labels: Sequence[str]) -> Floats:
    """(labels, 2) the least and greatest value in each group of one grouping, or NaN.

    A single number is a group too. In 0-5, 5-10 and so on, each group stops below its upper end.
    """
    spans = np.reshape([_span_of_group(label) for label in labels], (-1, 2))
    is_open = [bool(OPEN_ENDED.fullmatch(label.casefold())) for label in labels]
    if any(is_open) and np.isfinite(spans[:, 1]).any():
        spans[is_open] = spans[np.isfinite(spans[:, 1]), 1].max() + 1, np.inf
    low, high = np.unique(spans[~np.isnan(spans[:, 0])], axis=0).T
    if len(low) > 1 and (high[:-1] == low[1:]).all() and (low < high).all():
        spans[:, 1] -= _whole_step(*low, *high) or 1e-9
    return spans


@dataclass(frozen=True)
class RangeRule:
    """method: as under `survey.ranges`. seed: of the table's draws.

    positions: (rows,) where each row stood when the table was read, so that its draw does not
    depend on which other rows are left. Only the method `sample` needs them.
    """

    method: RangeMethod = "midpoint"
    seed: tuple[int, ...] = ()
    positions: Ints | None = None

    def take(self, rows: Flags | Ints) -> Self:
        return self if self.positions is None else replace(self, positions=self.positions[rows])

    def _choose(self, spans: Floats, name: str) -> Floats:
        """(rows,) a number in each of the (rows, 2) ranges. An open one gives its lower end."""
        low = spans[:, 0]
        high = spans[:, 1]
        if self.method == "missing":
            return np.where(low == high, low, np.nan)
        high = np.where(np.isinf(high), low, high)
        if self.method == "midpoint":
            return (low + high) / 2
        assert self.positions is not None
        random = np.random.default_rng([*self.seed, zlib.crc32(name.casefold().encode())])
        shares = random.random(self.positions.max(initial=0) + 1)[self.positions]
        whole = (low % 1 == 0) & (high % 1 == 0)
        return low + np.where(whole, np.floor(shares * (high - low + 1)), shares * (high - low))

    def between(self, spans: Floats, name: str) -> Column:
        """A number for each row's range. `name` tells this column's draws from another's."""
        values = self._choose(spans, name)
        entry, first = distinct_rows([values, *spans.T], len(values))
        return Column(entry, values[first], spans=spans[first])

    def resolve(self, column: Column, name: str) -> Column:
        """The column with a number for each text that is a range. Other cells stay."""
        if column.all_numbers or column.labels:
            return column
        spans = np.reshape([span_of(text) for text in column.texts], (-1, 2))
        is_range = ~np.isnan(spans[:, 0])
        if not is_range.any():
            return column
        chosen = self.between(replace(column, spans=spans).row_spans, name)
        entry = np.where(
            column.by_row(is_range, False), len(column.codes) + chosen.entry, column.entry
        )
        assert chosen.spans is not None
        resolved = Column(
            entry,
            objects([*np.where(is_range, "", column.codes), *map(as_text, chosen.codes)]),
            spans=np.vstack([np.full_like(spans, np.nan), chosen.spans]),
            ambiguous=column.ambiguous,
        )
        return replace(resolved, codes=resolved.numbers) if resolved.all_numbers else resolved
