"""The ties of a network over time, and the events that change them, are passed as these arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from egoergm.arrays import Flags, Floats, Ints


class OngoingTies(NamedTuple):
    """(ties, 2) the rows of their actors, and (ties,) when each began."""

    pairs: Ints
    starts: Floats

    @classmethod
    def since(cls, time: float, pairs: Ints) -> "OngoingTies":
        return cls(pairs, np.full(len(pairs), time))

    def take(self, chosen: Flags) -> "OngoingTies":
        return OngoingTies(self.pairs[chosen], self.starts[chosen])


class ScheduledTies(NamedTuple):
    """Lasting ties of linked layers: (ties, 2) their places in the event loop, and more by tie.

    classes: their duration classes, numbered over all the layers. ends: when each is due to end.
    """

    places: Ints
    classes: Ints
    starts: Floats
    ends: Floats

    def in_layer(self, layer: int, layer_count: int) -> OngoingTies:
        if layer_count == 1:
            return OngoingTies(self.places, self.starts)
        own = np.flatnonzero(self.places[:, 0] % layer_count == layer)
        return OngoingTies(self.places[own] // layer_count, self.starts[own])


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
    def joined(cls, parts: Sequence[Self]) -> Self:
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
        """The events with their actors' ids in place of their rows."""
        return replace(self, actors=ids[self.actors])


# Some events, and the name of their layer.
LayerEvents = tuple[str, Events]
