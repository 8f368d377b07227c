"""With a departure rate and no turnover, each leaver is replaced by one with the same attributes.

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


def check_arrivals(expected: float) -> None:
    """Refuse a run whose newcomers would not fit in memory."""
    if expected > limits.RUN_ARRIVALS:
        raise InputError(
            f"About {expected:.2g} actors would arrive in this run, and the limit is "
            f"{limits.RUN_ARRIVALS:,}. Ask for a shorter time, or fewer actors."
        )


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
    def drawn(cls, size: int, rate: float, time: float, random: np.random.Generator) -> Self:
        expected = rate * time * size
        check_arrivals(expected)
        count = random.poisson(expected)
        times = np.sort(random.uniform(0, time, count))
        return cls(size, times, random.integers(size, size=count))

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
        latest = self.size - 1 + np.searchsorted(self.times, times, side="right")
        keys = places.astype(np.int64) * len(self._by_place) + latest
        return self._by_place[np.searchsorted(self._keys, keys, side="right") - 1]

    def spells(self, pairs: Ints, starts: Floats, ends: Floats) -> Spells:
        """Ties between these places that last until these ends, unless an actor leaves."""
        if not len(self.times):
            return Spells(pairs, starts, ends)
        serials = self.serials_at(pairs, starts[:, None])
        return Spells(serials, starts, np.fmin(np.fmin(*self.of_serial[serials.T]), ends))
