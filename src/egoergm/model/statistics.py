"""Every statistic takes one of a few forms.

    g(y) = Σ_ties f(t, s) + Σ_actors u(t, degree) + Σ_ties w(shared partners)

A term picks a form and fills in its arrays. The egocentric statistic, the expansion and the
sampler are written against the forms, so they need nothing else from a term. Arrays of length
K are indexed by type of actor, or by profile while a model is built. Tables are indexed by a count
from 0 to `limits.DEGREE`.

Each form has these methods. `take` keeps some types. `columns` gives all that it sees of a type.
`bounds` gives the least and the greatest value of f, u or w. A dyadic form's `on` gives f(t, s).
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from egoergm import limits
from egoergm.arrays import DistinctRows, Floats, Ints, distinct_rows

# A table of who is at which venue is held, one bit to a cell, up to this many cells.
MAX_VENUE_TABLE_CELLS = 10**9
# Every degree, or number of shared partners, that a table has an entry for.
COUNTS = np.arange(limits.DEGREE + 1, dtype=np.float64)


@dataclass(frozen=True)
class Activity:
    """f(t, s) = values[t] + values[s], which is also u(t, d) = values[t] · d.

    values: (K,). NaN for an alter whose attribute the survey does not record.
    follows: the numeric attribute, by `key`, with which the values rise one for one, if any.
    """

    values: Floats
    follows: str | None = None

    def on(self, t: Ints, s: Ints) -> Floats:
        return self.values[t] + self.values[s]

    def take(self, rows: Ints) -> Self:
        return replace(self, values=self.values[rows])

    def columns(self) -> list[np.ndarray]:
        return [self.values]

    def bounds(self) -> tuple[float, float]:
        return 2 * np.nanmin(self.values), 2 * np.nanmax(self.values)


@dataclass(frozen=True)
class Tie:
    """A function of both ends' class and of the gap between their values.

        f(t, s) = level[c_t, c_s]                      where x_t = x_s
                  apart[c_t, c_s] (x_t − x_s)^power    where x_t > x_s

    classes, values: (K,) c and x. level, apart: (L, L), the first symmetric. No K × K array is
    needed to hold it, so an attribute may be continuous. follows: as in `Activity`.
    """

    classes: Ints
    level: Floats
    values: Floats
    apart: Floats
    power: float = 0.0
    follows: str | None = None

    @classmethod
    def mixing(cls, classes: np.ndarray, table: np.ndarray) -> Self:
        """f(t, s) = table[classes[t], classes[s]], for a symmetric table."""
        level = np.asarray(table, dtype=np.float64)
        flat = np.broadcast_to(0.0, classes.shape)
        return cls(classes.astype(np.int32, copy=False), level, flat, np.zeros_like(level))

    @classmethod
    def gap(cls, values: Floats, power: float) -> Self:
        """f(t, s) = |values[t] − values[s]|^power."""
        classes = np.zeros(len(values), dtype=np.int32)
        return cls(classes, np.zeros((1, 1)), values, np.ones((1, 1)), power)

    @classmethod
    def across(cls, groups: Ints) -> Self:
        """f(t, s) = 1 where the two are in different groups, however many groups there are."""
        return cls.gap(1.0 * groups, 0.0)

    def on(self, t: Ints, s: Ints) -> Floats:
        a = self.classes[t]
        b = self.classes[s]
        if not self.values.any():
            return self.level[a, b]
        gap = self.values[t] - self.values[s]
        if len(self.level) == 1 and self.power > 0 and not self.level.any():
            return self.apart[0, 0] * np.abs(gap) ** self.power
        apart = np.where(gap > 0, self.apart[a, b], self.apart[b, a])
        return np.where(gap == 0, self.level[a, b], apart * np.abs(gap) ** self.power)

    def take(self, rows: Ints) -> Self:
        return replace(self, classes=self.classes[rows], values=self.values[rows])

    def columns(self) -> list[np.ndarray]:
        return [self.classes, self.values]

    def bounds(self) -> tuple[float, float]:
        ends = np.append(self.level, self.apart * np.ptp(self.values) ** self.power)
        return min(ends.min(), 0.0), max(ends.max(), 0.0)


@dataclass(frozen=True)
class Overlap:
    """f(t, s) = the number of venues that both types have or, if `binary`, whether there is one.

    venues: (K, M) each type's venues as rising numbers, followed by −1.
    """

    venues: Ints
    binary: bool = False

    @cached_property
    def _bits(self) -> np.ndarray | None:
        """(K, bytes) whether a type has each venue. The last bit is 0, and stands for −1."""
        types, width = self.venues.shape
        size = (self.venues.max(initial=0) + 1) // 8 + 1
        if width < 3 or 8 * int(size) * types > MAX_VENUE_TABLE_CELLS:
            return None
        bits = np.zeros((types, size), dtype=np.uint8)
        for column in self.venues.T:
            rows = np.flatnonzero(column >= 0)
            bits[rows, column[rows] >> 3] |= (1 << (column[rows] & 7)).astype(np.uint8)
        return bits

    def on(self, t: Ints, s: Ints) -> Floats:
        shared = np.zeros(np.broadcast(t, s).shape)
        for column in self.venues.T:
            own = column[t]
            if self._bits is not None:
                shared += self._bits[s, own >> 3] >> (own & 7) & 1
            else:
                for other in self.venues.T:
                    shared += (own == other[s]) & (own >= 0)
        return np.minimum(shared, 1) if self.binary else shared

    def take(self, rows: Ints) -> Self:
        return replace(self, venues=self.venues[rows])

    def columns(self) -> list[np.ndarray]:
        return list(self.venues.T)

    def bounds(self) -> tuple[float, float]:
        return 0.0, 1.0 if self.binary else float((self.venues >= 0).sum(axis=1).max())


@dataclass(frozen=True)
class Product:
    """f(t, s) = the product of the factors' values, as in the formula's `a:b`."""

    factors: tuple[Activity | Tie | Overlap, ...]

    def on(self, t: Ints, s: Ints) -> Floats:
        return reduce(np.multiply, (factor.on(t, s) for factor in self.factors))

    def map(self, change: Callable[[Any], Any]) -> Self:
        """The product of the factors after each has been changed."""
        return type(self)(tuple(change(factor) for factor in self.factors))

    def take(self, rows: Ints) -> Self:
        return self.map(lambda factor: factor.take(rows))

    def columns(self) -> list[np.ndarray]:
        return [column for factor in self.factors for column in factor.columns()]

    def bounds(self) -> tuple[float, float]:
        ends = reduce(np.multiply.outer, (np.array(factor.bounds()) for factor in self.factors))
        return min(ends.min(), 0.0), max(ends.max(), 0.0)


@dataclass(frozen=True)
class Degree:
    """u(t, d) = members[t] · table[d]. members: (K,), 1 for the types that count and else 0."""

    members: Floats
    table: Floats

    def take(self, rows: Ints) -> Self:
        return replace(self, members=self.members[rows])

    def columns(self) -> list[np.ndarray]:
        return [self.members]

    def bounds(self) -> tuple[float, float]:
        return self.table.min(), self.table.max()


class Stars(Degree):
    """The k-stars. They grow faster than the degree, so a positive coefficient is degenerate."""


class Dispersion(Degree):
    """The members' two-stars, by which the variance of their hidden activities is estimated.

    The coefficient is that variance. It does not weigh the two-stars in a network's probability.
    """


@dataclass(frozen=True)
class Shared:
    """w(k) = table[k], summed over ties, where the two ends of a tie share k partners."""

    table: Floats

    def take(self, rows: Ints) -> Self:
        return self

    def columns(self) -> list[np.ndarray]:
        return []

    def bounds(self) -> tuple[float, float]:
        return self.table.min(), self.table.max()


@dataclass(frozen=True)
class Link:
    """u(t, d_1, ..., d_L) = d_layer · table[class of t, d_1, ..., d_L], among L linked layers.

    It is no form of a single layer. An axis of the table has one entry if the link does not depend
    on it, and its last entry stands for all larger degrees too.
    """

    layer: int
    table: Floats

    def on(self, classes: Ints, degrees: Sequence[Ints]) -> Floats:
        indices = zip((classes, *degrees), self.table.shape, strict=True)
        places = tuple(np.minimum(index, length - 1) for index, length in indices)
        return self.table[places] * degrees[self.layer]


# The forms that need both ends of a tie at once.
Pairwise = Tie | Overlap | Product
Statistic = Activity | Pairwise | Degree | Shared


def factors_of(statistic: Statistic) -> tuple[Any, ...]:
    """A product's factors. Any other statistic is its own only factor."""
    return statistic.factors if isinstance(statistic, Product) else (statistic,)


def edge_count(types: int) -> Activity:
    return Activity(np.full(types, 0.5))


def unit(statistic: Statistic) -> float:
    """The order of the largest change that one tie makes to the statistic."""
    if isinstance(statistic, Degree | Shared):
        steps = np.abs(np.diff(statistic.table, prepend=0.0))
        first_steps = steps[np.argmax(steps > 0) :][:8]
        return float(first_steps.max()) or 1.0
    if isinstance(statistic, Overlap):
        return 1.0  # Two actors seldom share more than one venue.
    return float(np.abs(statistic.bounds()).max()) or 1.0


def classify(statistics: Iterable[Statistic], types: int) -> DistinctRows:
    """The classes of types that these statistics cannot tell apart."""
    return distinct_rows((column for item in statistics for column in item.columns()), types)
