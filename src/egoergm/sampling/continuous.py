"""A continuous attribute may be held for each actor, apart from the types, so that it can change.

The statistics are then built with the attribute at 0, and those that follow it add each actor's own
value. Bounds on the odds of ties hold for bins of those values.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from egoergm.arrays import Floats, Ints, distinct_rows
from egoergm.model.statistics import Activity, Product, Statistic, Tie, factors_of
from egoergm.problem import FORBIDDEN, StatisticsByType

# The (actors,) values of each such attribute, by the name that the statistics follow.
Continuous = Mapping[str, Floats]

# More bins of one attribute would save few proposals, and ageing would move more actors among them.
MAX_BINS = 24
# The outer bins reach this share of the values' range past them, so that they last a while.
MARGIN = 0.05
# The bins are quantiles of about this many values, which is enough to make them nearly equal.
VALUES_FOR_QUANTILES = 10_000


def followed(statistics: Iterable[Statistic]) -> list[str]:
    """The attributes that these statistics follow, each once."""
    factors = (factor for item in statistics for factor in factors_of(item))
    names = (factor.follows for factor in factors if isinstance(factor, Activity | Tie))
    return list(dict.fromkeys(filter(None, names)))


def of_actors(statistic: Statistic, types: Ints, continuous: Continuous) -> Statistic:
    """The statistic with each of these actors as a type of their own."""
    if isinstance(statistic, Product):
        return statistic.map(lambda factor: of_actors(factor, types, continuous))
    own = statistic.take(types)
    if isinstance(own, Activity | Tie) and own.follows and own.follows in continuous:
        return replace(own, values=own.values + continuous[own.follows])
    return own


def among(
    statistics: Iterable[Statistic], types: Ints, continuous: Continuous, actors: Ints
) -> StatisticsByType:
    """The statistics with a type for each of the `actors`, who are some of all those given."""
    values = {name: own[actors] for name, own in continuous.items()}
    items = [of_actors(item, types[actors], values) for item in statistics]
    return StatisticsByType(items, len(actors))


def activity_slope(statistics: StatisticsByType, theta: Floats, name: str) -> float:
    """What a unit of this attribute adds to the log odds of each of an actor's ties."""
    return sum(theta[k] for k in statistics.activities if name in followed([statistics[k]]))


def log_weights_by_type(statistics: StatisticsByType, theta: Floats) -> Floats:
    """(K,) what each type adds to the log odds of its ties, and −inf if it can have none."""
    log_activity = statistics.log_activity(theta)
    return np.where(log_activity == FORBIDDEN, -np.inf, log_activity)


def _edges(values: Floats, bin_count: int) -> Floats:
    if not len(values):
        return np.zeros(2)
    low = values.min()
    high = values.max()
    margin = MARGIN * (high - low or MARGIN * abs(high))
    some = values[:: len(values) // VALUES_FOR_QUANTILES + 1]
    inner = np.unique(np.quantile(some, np.arange(1, bin_count) / bin_count))
    return np.concatenate([[low - margin], inner[inner > low], [high + margin]])


@dataclass(frozen=True)
class Bins:
    """Every combination of a bin of each attribute. The last attribute's vary fastest.

    edges: each attribute's, from the lowest to the highest. A bin holds its lower edge.
    """

    edges: Mapping[str, Floats]

    @classmethod
    def of(cls, continuous: Continuous, max_count: int) -> Self:
        """At most this many, with about as many of these actors in each."""
        each = min(round(max_count ** (1 / max(len(continuous), 1)) - 0.499), MAX_BINS)
        return cls({name: _edges(values, each) for name, values in continuous.items()})

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(edges) - 1 for edges in self.edges.values())

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    def hold(self, continuous: Continuous) -> bool:
        """Whether these values all lie within the outer edges."""
        return all(
            ((edges[0] <= continuous[name]) & (continuous[name] <= edges[-1])).all()
            for name, edges in self.edges.items()
        )

    def of_actors(self, continuous: Continuous) -> Ints | int:
        """Each actor's bin."""
        bins: Ints | int = 0
        for name, edges in self.edges.items():
            own = np.searchsorted(edges[1:-1], continuous[name], side="right")
            bins = bins * (len(edges) - 1) + own
        return bins

    def at_corners(
        self, statistics: Sequence[Statistic], block_of_type: Ints
    ) -> tuple[list[Statistic], Ints]:
        """Return the statistics of each type at both ends of every bin, and the blocks of those.

        The block of a type's bin is its own block times `count`, plus the bin.
        """
        if not self.edges:
            return list(statistics), block_of_type
        columns = [column for item in statistics for column in item.columns()]
        distinct = distinct_rows([block_of_type, *columns], len(block_of_type)).first
        rank, bins, end = np.indices((len(distinct), self.count, 2)).reshape(3, -1)
        places = zip(self.edges.items(), np.unravel_index(bins, self.shape), strict=True)
        values = {name: edges[place + end] for (name, edges), place in places}
        types = distinct[rank]
        items = [of_actors(item, types, values) for item in statistics]
        return items, block_of_type[types] * self.count + bins
