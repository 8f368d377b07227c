"""Each component of a world's layers keeps its own ties, as time passes and the actors change.

There are three kinds, with the same methods. Ties last for their durations, or are redrawn at each
step, or join everyone within a group. All ties and events here are among the actors' rows.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping

import numpy as np

from egoergm.arrays import Flags, Ints
from egoergm.dynamics import kernels
from egoergm.dynamics.actor_profiles import ActorProfiles, ProfileChange
from egoergm.dynamics.dynamic_model import ComponentModel, LayerSettings
from egoergm.dynamics.equilibrium import in_equilibrium
from egoergm.dynamics.events import Events, LayerEvents, OngoingTies, ScheduledTies
from egoergm.dynamics.loop_state import Continuity
from egoergm.dynamics.present_actors import PresentActors, Renumbering
from egoergm.dynamics.process import Measurement, Process
from egoergm.io.tables.table import Table
from egoergm.problem import draw_activities
from egoergm.simulation.actors import activity_column
from egoergm.simulation.groups import all_pairs_within
from egoergm.simulation.redraws import Redraws

# The (rows,) degrees in each of a component's parents.
Degrees = Mapping[str, Ints]
NO_DEPARTURES = kernels.Schedule(np.zeros(0), np.zeros(0, dtype=int), np.zeros(1, dtype=int))


class PresentTies(ABC):
    """The ties of one component. names: its layers'. parents: those whose degrees it needs."""

    def __init__(
        self, profiles: ActorProfiles, actors: PresentActors, random: np.random.Generator
    ) -> None:
        self.profiles = profiles
        self.names = [layer.name for layer in profiles.layers]
        self.parents: list[str] = []
        self._actors = actors
        self._random = random

    def change(self, change: ProfileChange, time: float) -> list[LayerEvents]:
        """Follow the actors. One who first counts in a layer gets a hidden activity."""
        self.profiles.apply(change)
        for name, by_profile in self.profiles.variances.items():
            activities = self._actors.columns[activity_column(name)]
            rows = change.rows[
                self.profiles.members(name, change.rows) & np.isnan(activities[change.rows])
            ]
            activities[rows] = draw_activities(
                by_profile[self.profiles.of_rows[rows]], self._random
            )
        return self._follow(change, time)

    @abstractmethod
    def _follow(self, change: ProfileChange, time: float) -> list[LayerEvents]: ...

    @abstractmethod
    def renumber(self, renumbering: Renumbering, time: float) -> list[LayerEvents]:
        """Go on with the actors in other rows. Any events are among the old ones."""

    @abstractmethod
    def ties(self) -> dict[str, OngoingTies]: ...

    def catch_up(self, time: float) -> list[LayerEvents]:
        """Do any work that changes of actors have left, before the ties are read or time passes."""
        return []

    def run(self, until: float) -> Iterable[LayerEvents]:
        return []

    def measure(self, degrees: Degrees) -> dict[str, Measurement]:
        """Each layer that has a model."""
        return {}


class LastingTies(PresentTies):
    """They live in a `Process`. Where that cannot follow a change, the next is made when needed."""

    def __init__(
        self,
        profiles: ActorProfiles,
        actors: PresentActors,
        random: np.random.Generator,
        settings: Mapping[str, LayerSettings],
        pairs: Mapping[str, Ints],
    ) -> None:
        super().__init__(profiles, actors, random)
        self.settings = settings
        self.schedule = NO_DEPARTURES
        self._model: ComponentModel | None = ComponentModel.of(profiles, settings)
        self.has_constraints = self._model.has_constraints
        self._held = in_equilibrium(self._model, profiles.of_rows, pairs, random)
        class_count = sum(len(own.durations.means) for own in settings.values())
        stream = random.integers(2**64, size=1, dtype=np.uint64)
        self._continuity = Continuity(np.zeros(1), stream, np.zeros(class_count, dtype=np.int64))
        self._process: Process | None = None
        # A process that was made only to be looked at follows no change, so that looking has no
        # effect on what happens next.
        self._has_run = False

    @property
    def process(self) -> Process:
        assert self._process is not None
        return self._process

    def _hold(self) -> None:
        if self._process is not None:
            self._held = self._process.ties()
        self._process = None
        self._model = None
        self._has_run = False

    def _follow(self, change: ProfileChange, time: float) -> list[LayerEvents]:
        if self._has_run and self.process.follow(change.rows, change.moved):
            return self.process.review(change.rows) if len(change.rows) else []
        self._hold()
        return []

    def renumber(self, renumbering: Renumbering, time: float) -> list[LayerEvents]:
        self._hold()
        count = len(self.names)
        rows, layers = np.divmod(self._held.places, count)
        new_rows = renumbering.new_rows[rows]
        stays = (new_rows >= 0).all(axis=1)
        ended = ScheduledTies(*(item[~stays] for item in self._held))
        np.add.at(self._continuity.ended, ended.classes, 1)
        kept = self._held._replace(places=new_rows * count + layers)
        self._held = ScheduledTies(*(item[stays] for item in kept))
        self.profiles.renumber(renumbering)
        return [
            (name, Events.at(time, kernels.ENDED, ended.in_layer(at, count)))
            for at, name in enumerate(self.names)
        ]

    def catch_up(self, time: float) -> list[LayerEvents]:
        if self._process is not None:
            return []
        model = self._model or ComponentModel.of(self.profiles, self.settings)
        self._process = Process(model, self.profiles, self._actors, self._held, self._continuity)
        return self._process.review(np.arange(self._actors.used))

    def run(self, until: float) -> Iterable[LayerEvents]:
        self._has_run = True
        return self.process.run(until, self.schedule)

    def ties(self) -> dict[str, OngoingTies]:
        ties = self.process.ties()
        return {name: ties.in_layer(at, len(self.names)) for at, name in enumerate(self.names)}

    def measure(self, degrees: Degrees) -> dict[str, Measurement]:
        return self.process.measure()


class ListedTies(PresentTies):
    """The ties of one layer that no event loop holds."""

    def __init__(
        self,
        profiles: ActorProfiles,
        actors: PresentActors,
        random: np.random.Generator,
        pairs: Ints,
    ) -> None:
        super().__init__(profiles, actors, random)
        (self.layer,) = profiles.layers
        self._ties = OngoingTies.since(0.0, pairs)

    def ties(self) -> dict[str, OngoingTies]:
        return {self.layer.name: self._ties}

    def renumber(self, renumbering: Renumbering, time: float) -> list[LayerEvents]:
        self.profiles.renumber(renumbering)
        self._ties = self._ties._replace(pairs=renumbering.new_rows[self._ties.pairs])
        return []

    def _replace(self, stays: Flags, pairs: Ints, time: float) -> list[LayerEvents]:
        """End the ties that do not stay, and form these."""
        ended = self._ties.take(~stays)
        formed = OngoingTies.since(time, pairs)
        self._ties = OngoingTies(
            *map(np.concatenate, zip(self._ties.take(stays), formed, strict=True))
        )
        return [
            (self.layer.name, Events.at(time, kernels.ENDED, ended)),
            (self.layer.name, Events.at(time, kernels.FORMED, formed)),
        ]


class RedrawnTies(ListedTies):
    """They all end with each step, and others form."""

    def __init__(
        self,
        profiles: ActorProfiles,
        actors: PresentActors,
        random: np.random.Generator,
        pairs: Ints,
    ) -> None:
        super().__init__(profiles, actors, random, pairs)
        parents = profiles.fitted.layers.parents(self.layer)
        self.parents = [layer.name for layer in parents if layer.specification]
        self._redraws: Redraws | None = None
        self._table = profiles.table
        self._have_changed = True

    def _follow(self, change: ProfileChange, time: float) -> list[LayerEvents]:
        self._have_changed = True
        if not len(change.rows):
            return []
        if self.layer.model.has_size_in_other_terms:
            self._redraws = None
        first, second = self.profiles.members(self.layer.name, self._ties.pairs.T)
        return self._replace(first & second, self._ties.pairs[:0], time)

    def _on_present_actors(self) -> Redraws:
        profiles = self.profiles
        name = self.layer.name
        continuous = profiles.continuous_in(name)
        if self._redraws is None or self._table is not profiles.table:
            self._table = profiles.table
            self._redraws = Redraws(
                profiles.fitted, self.layer, self._table, profiles.of_rows, continuous
            )
        elif self._have_changed:
            self._redraws.set_actors(profiles.of_rows, continuous)
        if name in profiles.variances:
            self._redraws.activities = self._actors.columns[activity_column(name)][
                self._redraws.members
            ]
        self._have_changed = False
        return self._redraws

    def redraw(self, time: float, degrees: Degrees) -> tuple[list[LayerEvents], Measurement]:
        """Return the events, and the new network's statistics."""
        redraws = self._on_present_actors()
        drawn = redraws.draw(degrees, self._random)
        events = self._replace(np.zeros(len(self._ties.pairs), dtype=bool), drawn.ties, time)
        return events, Measurement(drawn.statistics, len(redraws.members))

    def measure(self, degrees: Degrees) -> dict[str, Measurement]:
        redraws = self._on_present_actors()
        totals = redraws.statistics(degrees, self._ties.pairs)
        return {self.layer.name: Measurement(totals, len(redraws.members))}


class TiesWithinGroups(ListedTies):
    """They change only when the actors or their groups do."""

    def __init__(
        self,
        profiles: ActorProfiles,
        actors: PresentActors,
        random: np.random.Generator,
        pairs: Ints,
    ) -> None:
        super().__init__(profiles, actors, random, pairs)
        self._table: Table | None = None
        self._changed = np.zeros(actors.used, dtype=bool)

    def groups(self) -> Ints:
        """(rows,) each one's group, or −1."""
        if self._table is not self.profiles.table:
            self._table = self.profiles.table
            self._group_of_profile = np.append(self.layer.groups(self._table), -1)
        return self._group_of_profile[self.profiles.of_rows]

    def _follow(self, change: ProfileChange, time: float) -> list[LayerEvents]:
        if not len(change.rows):
            return []
        self._changed[change.rows] = True
        first, second = self.groups()[self._ties.pairs.T]
        return self._replace((first == second) & (first >= 0), self._ties.pairs[:0], time)

    def renumber(self, renumbering: Renumbering, time: float) -> list[LayerEvents]:
        self._changed = renumbering.of(self._changed, False)
        return super().renumber(renumbering, time)

    def catch_up(self, time: float) -> list[LayerEvents]:
        """Form the ties that are missing in the groups of those who have changed."""
        if not self._changed.any():
            return []
        groups = self.groups()
        is_touched = np.zeros(groups.max() + 2, dtype=bool)
        is_touched[groups[self._changed]] = True
        self._changed[:] = False
        wanted = all_pairs_within(np.where(is_touched[groups], groups, -1))
        present = self._ties.pairs[is_touched[groups[self._ties.pairs[:, 0]]]]
        keys = [np.sort(pairs) @ np.array([len(groups), 1]) for pairs in (wanted, present)]
        return self._replace(
            np.ones(len(self._ties.pairs), dtype=bool), wanted[~np.isin(*keys)], time
        )
