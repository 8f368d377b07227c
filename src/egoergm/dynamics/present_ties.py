"""Each component of a world's layers keeps its own ties, as time passes and the actors change.

There are three kinds, with the same methods. Ties last for their durations, or are redrawn at each
step, or join everyone within a group. All ties and events here are among the actors' places.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from egoergm.arrays import Flags, Floats, Ints
from egoergm.dynamics import kernels
from egoergm.dynamics.equilibrium import Lasting
from egoergm.dynamics.events import Events, OngoingTies
from egoergm.dynamics.process import Process
from egoergm.fitted.layers import FittedLayers
from egoergm.io.tables.table import Table
from egoergm.model.layers import Layer
from egoergm.simulation.actors import activity_column
from egoergm.simulation.groups import all_pairs_within
from egoergm.simulation.redraws import Redraws

EventsByLayer = dict[str, list[Events]]
# The (actors,) degrees in each of a component's parents.
Degrees = Mapping[str, Ints]


class Wanted(NamedTuple):
    """After a change of actors, which of a layer's ties may stay, and those that it must have."""

    stays: Flags
    forced: Ints


def _keys(pairs: Ints, size: int) -> Ints:
    return np.sort(pairs) @ np.array([size, 1])


class PresentTies(ABC):
    """The ties of one component.

    names: its layers'. parents: those of the other layers whose degrees it needs at each step.
    depends_on_attributes: whether a change of actors can end or form ties at once.
    """

    depends_on_attributes = True

    def __init__(self, ties: Mapping[str, OngoingTies]) -> None:
        self._ties = dict(ties)
        self.names = list(ties)
        self.parents: list[str] = []

    @property
    def ties(self) -> dict[str, OngoingTies]:
        return self._ties

    def hold(self, ties: Mapping[str, OngoingTies]) -> None:
        """Keep these ties, until `set_actors` is told who the actors now are."""
        self._ties = dict(ties)

    @abstractmethod
    def _set_up(self, table: Table, frame: pd.DataFrame) -> dict[str, Wanted]: ...

    def set_actors(self, table: Table, frame: pd.DataFrame, time: float) -> EventsByLayer:
        """Set the model up for the actors, end the ties that it forbids, and form forced ones."""
        events = {}
        for name, (stays, forced) in self._set_up(table, frame).items():
            ties = self._ties[name]
            if len(forced):
                forced = forced[~np.isin(_keys(forced, len(frame)), _keys(ties.pairs, len(frame)))]
            new = OngoingTies(forced, np.full(len(forced), time))
            events[name] = [
                Events.at(time, kernels.ENDED, ties.take(~stays)),
                Events.at(time, kernels.FORMED, new),
            ]
            kept = ties.take(stays)
            self._ties[name] = OngoingTies(
                np.vstack([kept.pairs, new.pairs]), np.append(kept.starts, new.starts)
            )
        return events

    def advance(self, start: float, end: float, degrees: Degrees) -> EventsByLayer:
        """Let this time pass. The degrees are those at its end."""
        return {}

    def statistics(self, time: float, degrees: Degrees) -> dict[str, tuple[Floats, int]]:
        """For each layer that has a model, its statistics and the actors who count in it."""
        return {}


class LastingTies(PresentTies):
    """While time passes they live in a compiled `Process`, which a change of actors ends."""

    def __init__(self, start: Lasting, ties: Mapping[str, OngoingTies]) -> None:
        super().__init__({name: ties[name] for name in start.model.by_layer})
        self._component = start.component
        self._model = start.model
        self._random = start.random
        self._process: Process | None = None
        has_eligibility = any(layer.eligible or layer.within for layer in start.component.layers)
        self.depends_on_attributes = has_eligibility or start.model.has_constraints

    @property
    def ties(self) -> dict[str, OngoingTies]:
        return self._process.ongoing_ties() if self._process else self._ties

    def hold(self, ties: Mapping[str, OngoingTies]) -> None:
        super().hold(ties)
        self._process = None

    def _set_up(self, table: Table, frame: pd.DataFrame) -> dict[str, Wanted]:
        self._model = self._component.on_actors(table, np.ones(len(table), dtype=int), frame)
        return {
            name: Wanted(model.allows(self._ties[name].pairs), model.forced_ties())
            for name, model in self._model.by_layer.items()
        }

    def advance(self, start: float, end: float, degrees: Degrees) -> EventsByLayer:
        if self._process is None:
            self._process = Process(self._model, self._ties, time=start, random=self._random)
        parts = list(self._process.run(end))
        return {name: [part[name] for part in parts] for name in self._ties}

    def statistics(self, time: float, degrees: Degrees) -> dict[str, tuple[Floats, int]]:
        # A process that only measures must not use up the world's own random numbers.
        process = self._process or Process(
            self._model, self._ties, time=time, random=np.random.default_rng(0)
        )
        totals = process.statistics()
        return {
            name: (totals[name], len(model.types)) for name, model in self._model.by_layer.items()
        }


class RedrawnTies(PresentTies):
    """They all end with each step, and others form."""

    def __init__(
        self, fitted: FittedLayers, redraws: Redraws, ties: OngoingTies, random: np.random.Generator
    ) -> None:
        super().__init__({redraws.layer.name: ties})
        self._fitted = fitted
        self._redraws = redraws
        self._name = redraws.layer.name
        self.parents = redraws.parents
        self._random = random
        self.depends_on_attributes = bool(redraws.layer.eligible or redraws.layer.within)

    def _set_up(self, table: Table, frame: pd.DataFrame) -> dict[str, Wanted]:
        redraws = Redraws(self._fitted, self._redraws.layer, table, np.ones(len(table), dtype=int))
        if redraws.problem.has_hidden_activities:
            redraws.activities = frame[activity_column(self._name)].to_numpy(float)[redraws.members]
        self._redraws = redraws
        first, second = np.isin(self._ties[self._name].pairs, redraws.members).T
        return {self._name: Wanted(first & second, np.zeros((0, 2), dtype=np.int32))}

    def advance(self, start: float, end: float, degrees: Degrees) -> EventsByLayer:
        if end == start:
            return {}
        old = self._ties[self._name]
        pairs = self._redraws.draw(degrees, self._random).ties
        new = self._ties[self._name] = OngoingTies(pairs, np.full(len(pairs), end))
        return {
            self._name: [Events.at(end, kernels.ENDED, old), Events.at(end, kernels.FORMED, new)]
        }

    def statistics(self, time: float, degrees: Degrees) -> dict[str, tuple[Floats, int]]:
        totals = self._redraws.statistics(degrees, self._ties[self._name].pairs)
        return {self._name: (totals, len(self._redraws.members))}


class TiesWithinGroups(PresentTies):
    """They change only when the actors or their groups do."""

    def __init__(self, layer: Layer, ties: OngoingTies) -> None:
        super().__init__({layer.name: ties})
        self._layer = layer

    def _set_up(self, table: Table, frame: pd.DataFrame) -> dict[str, Wanted]:
        groups = self._layer.groups(table)
        first, second = groups[self._ties[self._layer.name].pairs.T]
        return {
            self._layer.name: Wanted((first == second) & (first >= 0), all_pairs_within(groups))
        }
