"""The ties of a network over time, and the events that change them, are passed as these arrays."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from egoergm.arrays import Flags, Floats, Ints


class OngoingTies(NamedTuple):
    """(ties, 2) the places of their actors, and (ties,) when each began."""

    pairs: Ints
    starts: Floats

    def take(self, chosen: Flags) -> "OngoingTies":
        return OngoingTies(self.pairs[chosen], self.starts[chosen])


@dataclass(frozen=True)
class Events:
    """m events, in order of time.

    actors: (m, 2) the two ends of the tie.
    kinds: (m,) FORMED or ENDED. times: (m,). starts: (m,) when each tie began.
    """

    actors: Ints
    kinds: Ints
    times: Floats
    starts: Floats

    @classmethod
    def at(cls, time: float, kind: int, ties: OngoingTies) -> Self:
        """The same thing happens to all these ties at once."""
        count = len(ties.pairs)
        return cls(ties.pairs, np.full(count, kind), np.full(count, time), ties.starts)

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(
            actors=np.concatenate([part.actors for part in parts]),
            kinds=np.concatenate([part.kinds for part in parts]),
            times=np.concatenate([part.times for part in parts]),
            starts=np.concatenate([part.starts for part in parts]),
        )

    def of_kind(self, kind: int) -> Self:
        chosen = self.kinds == kind
        return type(self)(
            self.actors[chosen], self.kinds[chosen], self.times[chosen], self.starts[chosen]
        )

    def with_ids(self, ids: np.ndarray) -> Self:
        """The events with their actors' ids in place of their places."""
        return replace(self, actors=ids[self.actors])
