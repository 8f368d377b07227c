"""A process runs the compiled event loop for one layer, or for linked ones, on a set of profiles.

It follows actors who arrive, leave and change, as long as its tables serve for them. It gives the
graph more room when that is full, and hands on the log of events a part at a time.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.dynamics import kernels
from egoergm.dynamics.actor_profiles import ActorProfiles
from egoergm.dynamics.dynamic_model import ComponentModel
from egoergm.dynamics.events import Events, LayerEvents, ScheduledTies
from egoergm.dynamics.loop_state import Continuity, empty_state
from egoergm.dynamics.loop_tables import LoopTables
from egoergm.dynamics.present_actors import PresentActors
from egoergm.problem import ExplosionError
from egoergm.sampling import check_tie_count
from egoergm.sampling.kernels import DEGREE, TIE_COUNT
from egoergm.simulation.actors import activity_column

# A dependent model with this many times its usual ties has left for a dense mode.
MAX_TIES_OVER_USUAL = 20


class Measurement(NamedTuple):
    """One layer at one moment: (terms,) its statistics, and the actors who count in it.

    By duration class: its ties, the sum of their ages, and how many have ended so far.
    """

    statistics: Floats
    size: int
    tie_counts: Floats = np.zeros(0)
    age_sums: Floats = np.zeros(0)
    ended: Ints = np.zeros(0)


class Process:
    """The process with these ties, whose actors are the rows of `profiles` and of `actors`.

    Some of the ties may no longer be allowed, and `review` must see them before it runs.
    """

    def __init__(
        self,
        model: ComponentModel,
        profiles: ActorProfiles,
        actors: PresentActors,
        ties: ScheduledTies,
        continuity: Continuity,
    ) -> None:
        self.model = model
        self._profiles = profiles
        self._actors = actors
        self._continuity = continuity
        self._names = list(model.by_layer)
        self._tables = LoopTables(model, profiles)
        self._profile_count = len(profiles)
        self._generation = profiles.generation
        # Until actors change for the first time, the tables leave no room for that.
        self._has_room = profiles.have_changed
        self._sizes = list(map(profiles.size, self._names))
        self._build(ties)

    def _build(self, ties: ScheduledTies) -> None:
        self._state = empty_state(self._tables, self._profiles, self._continuity, len(ties.places))
        places, classes = (np.ascontiguousarray(item, np.int64) for item in ties[:2])
        kernels.add_ties(self._state, places, classes, ties.starts, ties.ends)
        self._set_sizes()
        self._set_types(self._actors.rows)
        are_placed = kernels.place_actors(self._state, self._actors.rows, True)
        assert are_placed

    def _set_types(self, rows: Ints) -> None:
        state = self._state
        profiles = self._profiles.of_rows[rows]
        for at, (name, model) in enumerate(self.model.by_layer.items()):
            places = rows * state.layer_count + at
            state.terms.statistics.types[places] = model.type_of_profile[profiles]
            if name in self._profiles.variances:
                state.rates.hidden[places] = self._actors.columns[activity_column(name)][rows]
        if len(state.links.classes):
            state.links.classes[rows] = self.model.links.class_of_profile[profiles]

    def _set_sizes(self) -> None:
        """Follow the size offsets, and the bounds that keep a layer in its mode."""
        rates = self._state.rates
        tables = self._tables
        models = list(self.model.by_layer.values())
        rates.size_factors[:] = [
            own.size_factor(size) for own, size in zip(models, self._sizes, strict=True)
        ]
        by_block = np.repeat(rates.size_factors, np.diff(tables.block_starts))
        np.multiply(tables.across, by_block, out=rates.across)
        rates.within[0] = tables.within * rates.size_factors[0]
        if len(models) == 1:
            # A bound that the network is already past, as after a change of actors, is dropped.
            low, high = (degree * self._sizes[0] / 2 for degree in models[0].usual_degree.bounds)
            count = self._state.graph.counters[TIE_COUNT]
            rates.tie_bounds[:] = (low if low < count else 0.0, high if count < high else np.inf)

    def _tables_serve(self, rows: Ints, sizes: list[int]) -> bool:
        """Whether they still do, now that these actors have other profiles."""
        profiles = self._profiles
        if (
            profiles.generation != self._generation
            or profiles.of_rows[rows].max() >= self._profile_count
        ):
            return False
        if len(self._state.rates.memberships):
            return False
        for model, size, before in zip(
            self.model.by_layer.values(), sizes, self._sizes, strict=True
        ):
            specification = model.layer.model
            if model.forces_ties or specification.offset == "log-group-size":
                return False
            if size != before and specification.has_size_in_other_terms:
                return False
        return True

    def follow(self, rows: Ints, moved: Ints) -> bool:
        """Take in an applied `ProfileChange`. Returns False if that needs a new process."""
        if not self._has_room:
            return False
        if len(rows):
            sizes = list(map(self._profiles.size, self._names))
            if not self._tables_serve(rows, sizes):
                return False
            self._set_types(rows)
            if sizes != self._sizes:
                self._sizes = sizes
                self._set_sizes()
            if not kernels.place_actors(self._state, rows, True):
                return False
        # The rates of closures are exact, and so change with every value.
        if len(moved) and not len(self._state.terms.triadic):
            continuous = self._state.continuous
            past = np.empty(len(moved), dtype=np.int64)
            moved = past[: kernels.past_limits(continuous.values, continuous.limits, moved, past)]
        return not len(moved) or kernels.place_actors(self._state, moved, False)

    def review(self, rows: Ints) -> list[LayerEvents]:
        """End these actors' ties that are no longer allowed, and form any that are forced."""
        events: list[LayerEvents] = []
        while len(rows):
            rows = rows[kernels.review_ties(self._state, rows) :]
            events += self._take_events()
        for at, model in enumerate(self.model.by_layer.values()):
            if model.forces_ties:
                places = model.forced_ties(self._profiles.of_rows) * len(self._names) + at
                while len(places):
                    places = places[kernels.form_ties(self._state, places) :]
                    events += self._take_events()
                    self._make_room()
        return events

    def _make_room(self) -> None:
        graph = self._state.graph
        count = graph.counters[TIE_COUNT]
        if count < len(graph.slots):
            return
        check_tie_count(count)
        models = self.model.by_layer.values()
        usual = sum(
            (own.usual_degree.mean + 1) * size / 2
            for own, size in zip(models, self._sizes, strict=True)
        )
        is_dependent = len(models) > 1 or not all(
            own.problem.is_independent_given_activities for own in models
        )
        if count > MAX_TIES_OVER_USUAL * usual and is_dependent:
            raise ExplosionError("the network became far denser than the targets")
        self._build(self.ties())

    def _take_events(self) -> list[LayerEvents]:
        """Empty the log."""
        log = self._state.log
        count = log.counters[kernels.EVENT_COUNT]
        log.counters[kernels.EVENT_COUNT] = 0
        layers = log.events[:count, 0] % len(self._names)
        events = []
        for at, name in enumerate(self._names):
            if len(own := np.flatnonzero(layers == at)):
                rows = log.events.take(own, axis=0)
                times, starts = log.times.take(own, axis=0).T
                events.append(
                    (name, Events(rows[:, :2] // len(self._names), rows[:, 2], times, starts))
                )
        return events

    def run(self, until: float, schedule: kernels.Schedule) -> Iterator[LayerEvents]:
        """Yield the events up to this time, a part at a time."""
        while True:
            self._make_room()
            kernels.run(self._state, schedule, float(until))
            yield from self._take_events()
            if self._continuity.clock[0] == until:
                return

    def ties(self) -> ScheduledTies:
        state = self._state
        slots = state.graph.used_slots
        ends = state.endings.times[state.endings.entry_of[slots]]
        return ScheduledTies(
            state.graph.ties, state.log.tie_classes[slots], state.log.tie_starts[slots], ends
        )

    def degrees(self, name: str) -> Ints:
        """(rows,) those in one layer."""
        return self._state.graph.actors[self._names.index(name) :: len(self._names), DEGREE]

    def measure(self) -> dict[str, Measurement]:
        tables = self._tables
        by_form = np.zeros(len(tables.statistics))
        links = np.zeros(len(tables.links.theta))
        by_class = np.zeros((2, tables.first_classes[-1]))
        kernels.measure(self._state, by_form, links, by_class)
        totals = np.append(by_form[np.argsort(tables.statistics.by_form)], links)
        measurements = {}
        for at, name in enumerate(self._names):
            classes = slice(*tables.first_classes[at : at + 2])
            measurements[name] = Measurement(
                statistics=totals[self.model.positions[name]],
                size=self._sizes[at],
                tie_counts=by_class[0, classes],
                age_sums=by_class[1, classes],
                ended=self._continuity.ended[classes].copy(),
            )
        return measurements
