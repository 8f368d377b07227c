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


def _outer_edges(values: Floats) -> tuple[float, float]:
    if not len(values):
        return 0.0, 0.0
    margin = MARGIN * (np.ptp(values) or MARGIN * abs(values[0]))
    return values.min() - margin, values.max() + margin


def _at_quantiles(values: Floats, bin_count: int) -> Ints:
    """The actors whose values are the inner edges of at most this many bins."""
    some = np.arange(0, len(values), len(values) // VALUES_FOR_QUANTILES + 1)
    in_order = some[np.argsort(values[some])]
    if not len(in_order):
        return in_order
    chosen = in_order[np.arange(bin_count) * len(in_order) // bin_count]
    return chosen[np.unique(values[chosen], return_index=True)[1][1:]]


def _ranges(values: Floats, at_edges: Ints, is_rising: bool = True) -> Floats:
    """(bins, 2) the least and greatest value in each bin, if they are in the order of the bins."""
    low, high = _outer_edges(values)
    ends = (low, high) if is_rising else (high, low)
    edges = np.concatenate([ends[:1], values[at_edges], ends[1:]])
    return np.sort(np.column_stack([edges[:-1], edges[1:]]))


def _lie_within(values: Floats, ranges: Floats, bins: Ints | int) -> bool:
    return bool(((ranges[bins, 0] <= values) & (values <= ranges[bins, 1])).all())


def _ranges_along(axis: Floats, values: Floats, bin_count: int) -> Floats | None:
    """Those in the bins of another attribute, if this one rises or falls with that."""
    at_edges = _at_quantiles(axis, bin_count)
    bins = np.searchsorted(axis[at_edges], axis, side="right")
    candidates = (_ranges(values, at_edges, is_rising) for is_rising in (True, False))
    return next((own for own in candidates if _lie_within(values, own, bins)), None)


def _axes(continuous: Continuous) -> dict[str, str]:
    """For each attribute, itself or one with more values that it rises or falls with."""

    def value_count(name: str) -> int:
        return len(np.unique(continuous[name][:VALUES_FOR_QUANTILES]))

    axes: dict[str, str] = {}
    for name in sorted(continuous, key=value_count, reverse=True):
        alike = (
            axis
            for axis in dict.fromkeys(axes.values())
            if _ranges_along(continuous[axis], continuous[name], MAX_BINS) is not None
        )
        axes[name] = next(alike, name)
    return axes


@dataclass(frozen=True)
class Bins:
    """Every combination of a bin of some attributes. The last attribute's vary fastest.

    Another that rises or falls with one of those, as the root of an age does, needs no bins.

    edges: the inner ones of each attribute that has bins. A bin holds its lower edge.
    ranges: for every attribute, (count, 2) its least and its greatest value in each combination.
    """

    edges: Mapping[str, Floats]
    ranges: Mapping[str, Floats]

    @classmethod
    def of(cls, continuous: Continuous, max_count: int) -> Self:
        """At most this many, with about as many of these actors in each."""
        axis_of = _axes(continuous)
        axes = list(dict.fromkeys(axis_of.values()))
        each = min(math.floor(max_count ** (1 / max(len(axes), 1)) + 1e-9), MAX_BINS)
        edges = {name: continuous[name][_at_quantiles(continuous[name], each)] for name in axes}
        shape = [len(own) + 1 for own in edges.values()]
        places = dict(
            zip(axes, np.indices(shape).reshape(len(axes), math.prod(shape)), strict=True)
        )
        ranges = {}
        for name, axis in axis_of.items():
            own = _ranges_along(continuous[axis], continuous[name], each)
            if own is None:  # It was in the order of other bins only by chance.
                own = np.tile(_outer_edges(continuous[name]), (len(edges[axis]) + 1, 1))
            ranges[name] = own[places[axis]]
        return cls(edges, ranges)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(edges) + 1 for edges in self.edges.values())

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    def of_actors(self, continuous: Continuous) -> Ints | int:
        """Each actor's combination. A few comparisons each are quicker than a search."""
        bins: Ints | int = 0
        for name, edges in self.edges.items():
            passed = np.zeros(len(continuous[name]), dtype=np.int8)
            for edge in edges:
                passed += continuous[name] >= edge
            bins = bins * (len(edges) + 1) + passed.astype(np.intp)
        return bins

    def narrowed_to(self, continuous: Continuous) -> Self:
        """The same bins, whose ranges hold these actors' values and no more."""
        bins = self.of_actors(continuous)
        ranges = {}
        for name, own in self.ranges.items():
            low, high = own[:, ::-1].T.copy()
            np.minimum.at(low, bins, continuous[name])
            np.maximum.at(high, bins, continuous[name])
            ranges[name] = np.column_stack([np.minimum(low, high), high])
        return replace(self, ranges=ranges)

    def hold(self, continuous: Continuous) -> bool:
        """Whether these actors' values all lie within the ranges."""
        bins = self.of_actors(continuous)
        return all(_lie_within(continuous[name], own, bins) for name, own in self.ranges.items())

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
        values = {name: own[bins, end] for name, own in self.ranges.items()}
        types = distinct[rank]
        items = [of_actors(item, types, values) for item in statistics]
        return items, block_of_type[types] * self.count + bins
