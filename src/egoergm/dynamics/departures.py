"""In a long run each actor leaves at a constant rate, and one with the same attributes arrives.

That depends on no tie, so the departures are drawn first, and all the layers share them. An actor
has a serial number: their place at first, and the next number past those for each newcomer.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from egoergm import limits
from egoergm.arrays import Floats, Ints
from egoergm.errors import InputError


class Spells(NamedTuple):
    """(ties, 2) their actors' serial numbers, and (ties,) when each began and ended, or NaN."""

    serials: Ints
    starts: Floats
    ends: Floats


@dataclass(frozen=True)
class Departures:
    """Those among `size` places. times, places: (departures,) in order of time."""

    size: int
    times: Floats
    places: Ints

    @classmethod
    def none(cls, size: int) -> Self:
        return cls(size, np.zeros(0), np.zeros(0, dtype=np.int32))

    @classmethod
    def drawn(cls, size: int, rate: float, time: float, random: np.random.Generator) -> Self:
        expected = rate * time * size
        if expected > limits.RUN_ARRIVALS:
            raise InputError(
                f"About {expected:.2g} actors would arrive in this run, and the limit is "
                f"{limits.RUN_ARRIVALS:,}. Ask for a shorter time, or fewer actors."
            )
        count = random.poisson(expected)
        times = np.sort(random.uniform(0, time, count))
        return cls(size, times, random.integers(size, size=count, dtype=np.int32))

    @cached_property
    def place_of_serial(self) -> Ints:
        return np.append(np.arange(self.size), self.places)

    @cached_property
    def _by_place(self) -> Ints:
        """The serial numbers, by place and then by time."""
        return np.argsort(self.place_of_serial, kind="stable")

    @cached_property
    def _keys(self) -> Ints:
        return self.place_of_serial[self._by_place] * len(self._by_place) + self._by_place

    @cached_property
    def arrivals(self) -> Floats:
        """When the actor of each serial number arrived, and NaN for the first actors."""
        return np.append(np.full(self.size, np.nan), self.times)

    @cached_property
    def of_serial(self) -> Floats:
        """When the actor of each serial number left, and NaN for those who stayed."""
        times = np.empty(len(self._by_place))
        # The next in order is the successor, or a first actor, whose arrival is NaN.
        times[self._by_place] = np.roll(self.arrivals[self._by_place], -1)
        return times

    def serials_at(self, places: Ints, times: Floats | float) -> Ints:
        """Who is in these places just after these times."""
        if not len(self.times):
            return places
        latest = self.size - 1 + np.searchsorted(self.times, times, side="right")
        keys = places.astype(np.int64) * len(self._by_place) + latest
        return self._by_place[np.searchsorted(self._keys, keys, side="right") - 1]

    def spells(self, pairs: Ints, starts: Floats, end: float) -> Spells:
        """Ties between these places that last until `end`, unless one of their actors leaves."""
        serials = self.serials_at(pairs, starts[:, None])
        return Spells(serials, starts, np.fmin(np.fmin(*self.of_serial[serials.T]), end))
