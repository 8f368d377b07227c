"""An evolution is the actors and the ties of all the layers, as time passes and the actors change.

`World` and `History` are its two faces. Each change is checked against every layer before any is
told of it, so one that is refused leaves everything as it was.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.dynamics.actor_expressions import SomeActors
from egoergm.dynamics.actor_profiles import ABSENT, ActorProfiles, ProfileChange
from egoergm.dynamics.dynamic_model import LayerSettings
from egoergm.dynamics.equilibrium import stream_of
from egoergm.dynamics.events import LayerEvents, OngoingTies
from egoergm.dynamics.layer_durations import LayerDurations
from egoergm.dynamics.present_actors import PresentActors, Renumbering
from egoergm.dynamics.present_ties import LastingTies, PresentTies, RedrawnTies, TiesWithinGroups
from egoergm.dynamics.process import Measurement
from egoergm.io.tables.table import Table
from egoergm.model.layers import Layer, degree_column
from egoergm.simulation.actors import activity_column, given_activities
from egoergm.simulation.simulate import Simulation
from egoergm.survey.people.ids import UsedIds


class Evolution:
    """It starts in equilibrium, on the simulation's actors.

    changes: those of tuning to each layer's coefficients, if any. ids: in place of the actors' own.
    components: in an order in which each needs only the ties of those before it.
    unreported: the events, by id, that changes of actors have caused since they were last taken.
    have_changed: whether any actor has arrived, left or changed.
    """

    def __init__(
        self,
        simulation: Simulation,
        durations: LayerDurations,
        changes: Mapping[str, Floats] | None = None,
        ids: Ints | None = None,
    ) -> None:
        self.fitted = simulation.fitted
        self.durations = durations
        self.time = 0.0
        self.unreported: list[LayerEvents] = []
        self.have_changed = False
        layers = self.fitted.layers
        pairs = simulation.first_ties
        first = simulation.actors
        parents = {other.name for layer in layers.items for other in layers.parents(layer)}
        self._fixed_degrees = {
            name: degree_column(name) for name in simulation.fixed_ties if name in parents
        }
        unseen = {
            name: np.repeat(first.rows.numbers(name), first.counts)
            for name in self._fixed_degrees.values()
        }
        frame = first.frame if ids is None else first.frame.assign(id=ids)
        used_ids = first.used_ids if ids is None else UsedIds()
        self.actors = PresentActors(frame, layers.needs, unseen, used_ids)

        def parts(
            component: Sequence[Layer],
        ) -> tuple[ActorProfiles, PresentActors, np.random.Generator]:
            profiles = ActorProfiles(self.fitted, component, first, self.actors)
            return profiles, self.actors, stream_of(simulation.seed, component)

        self.groups = [
            TiesWithinGroups(*parts([layers[name]]), pairs[name]) for name in simulation.fixed_ties
        ]
        self.lasting = []
        for draws in simulation.lasting:
            settings = {}
            for layer, usual in zip(draws.component, draws.usual_degrees, strict=True):
                none = np.zeros(len(self.fitted.by_name[layer.name].terms))
                own = (changes or {}).get(layer.name, none)
                settings[layer.name] = LayerSettings(durations.by_layer[layer.name], usual, own)
            self.lasting.append(LastingTies(*parts(draws.component), settings, pairs))
        self.redrawn = [
            RedrawnTies(*parts([layers[name]]), pairs[name]) for name in simulation.redrawn
        ]
        self.components: list[PresentTies] = [*self.groups, *self.lasting, *self.redrawn]
        self.activity_columns = [
            activity_column(name) for item in self.components for name in item.profiles.variances
        ]
        for name in self.activity_columns:
            self.actors.columns[name] = Table.of(frame, "actors").numbers(name)

    # Events.

    def _with_ids(self, events: Iterable[LayerEvents]) -> Iterator[LayerEvents]:
        ids = self.actors.columns["id"]
        return ((name, part.with_ids(ids)) for name, part in events if len(part.kinds))

    def take_unreported(self) -> list[LayerEvents]:
        events = self.unreported
        self.unreported = []
        return events

    def catch_up(self) -> None:
        for component in self.components:
            self.unreported += self._with_ids(component.catch_up(self.time))

    # Time.

    def run(self, until: float) -> Iterator[LayerEvents]:
        """Let the lasting ties form and end until this time, and yield all the events so far."""
        self.catch_up()
        yield from self.take_unreported()
        for component in self.components:
            yield from self._with_ids(component.run(until))
        self.time = until

    def redraw(self) -> dict[str, Measurement]:
        """Draw each redrawn layer afresh, and measure it. The events are among the unreported."""
        measured = {}
        for component in self.redrawn:
            events, measured[component.layer.name] = component.redraw(
                self.time, self.degrees(component.parents)
            )
            self.unreported += self._with_ids(events)
        return measured

    # The present network, among the actors' rows.

    def ties(self, names: Sequence[str]) -> dict[str, OngoingTies]:
        self.catch_up()
        ties: dict[str, OngoingTies] = {}
        for component in self.components:
            if not set(names).isdisjoint(component.names):
                ties |= component.ties()
        return {name: ties[name] for name in names}

    def degrees(self, names: Sequence[str]) -> dict[str, Ints]:
        """(rows,) those in each of these layers, whose ties last."""
        self.catch_up()
        return {
            name: item.process.degrees(name)
            for item in self.lasting
            for name in item.names
            if name in names
        }

    def measure(self, components: Iterable[PresentTies]) -> dict[str, Measurement]:
        measured: dict[str, Measurement] = {}
        for component in components:
            measured |= component.measure(self.degrees(component.parents))
        return measured

    def table(self) -> Table:
        """The present actors, as a monitor takes them."""
        table = Table.of(self.actors.frame(), "actors")
        return self.fitted.layers.with_fixed_degrees(table, np.ones(len(table)))

    # Changes of actors.

    def apply(self, changes: Sequence[ProfileChange]) -> None:
        """Tell each component of its change, which the actors' columns already show."""
        self.have_changed = True
        for component, change in zip(self.components, changes, strict=True):
            if len(change.rows) or len(change.moved):
                self.unreported += self._with_ids(component.change(change, self.time))
        for component, change in zip(self.groups, changes, strict=False):
            if (name := self._fixed_degrees.get(component.layer.name)) and len(change.rows):
                groups = component.groups() + 1
                degrees = np.where(groups > 0, np.bincount(groups)[groups] - 1.0, 0.0)
                rows = np.flatnonzero(
                    (degrees != self.actors.columns[name]) & self.actors.is_present
                )
                self.update(
                    SomeActors.of(self.actors.columns, rows, "actors", {name: degrees[rows]})
                )

    def make_room(self, count: int) -> Renumbering | None:
        """Make sure of rows for this many newcomers. Returns any renumbering that it took."""
        ids = self.actors.columns["id"]
        if renumbering := self.actors.make_room(count):
            for component in self.components:
                events = component.renumber(renumbering, self.time)
                self.unreported += [(name, part.with_ids(ids)) for name, part in events]
        return renumbering

    def _with_checked_activities(self, actors: SomeActors, are_new: bool) -> SomeActors:
        """A hidden activity that is missing is NaN, and is drawn when its actor needs it."""
        checked = {}
        for name in self.activity_columns:
            if name in actors.replaced:
                given_activities(actors.table.take(~actors.table.missing(name)), name)
                checked[name] = actors.table.numbers(name)
            elif are_new:
                given_activities(actors.table, name)  # This refuses a name that is nearly right.
        return actors.with_columns(checked)

    def add(self, newcomers: SomeActors) -> Ints:
        """Bring in actors who have ids. Returns their rows."""
        newcomers = self._with_checked_activities(newcomers, are_new=True)
        no_degrees = dict.fromkeys(self._fixed_degrees.values(), np.zeros(len(newcomers)))
        newcomers = newcomers.with_columns(no_degrees)
        found = [item.profiles.find(newcomers) for item in self.components]
        values = [
            item.profiles.values_of(newcomers, own)
            for item, own in zip(self.components, found, strict=True)
        ]
        self.make_room(len(newcomers))
        rows = self.actors.append(newcomers.replaced)
        self.apply(
            [
                ProfileChange(rows, own, rows, numbers)
                for own, numbers in zip(found, values, strict=True)
            ]
        )
        return rows

    def remove(self, rows: Ints) -> None:
        """Take away the actors in these rows, which all differ."""
        self.actors.remove(rows)
        self.apply([ProfileChange(rows, np.full(len(rows), ABSENT))] * len(self.components))

    def update(self, after: SomeActors) -> None:
        """Give some present actors the columns that `after` has replaced."""
        if not (len(after) and after.replaced):
            return
        after = self._with_checked_activities(after, are_new=False)
        before = replace(after, replaced={})
        changes = [item.profiles.updating(before, after) for item in self.components]
        self.actors.write(after.rows, after.replaced)
        self.apply(changes)
