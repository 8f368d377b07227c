"""A process runs the compiled event loop for one layer, or for linked ones, on one set of actors.

It gives the graph more room when it is full, and hands on the log of events a part at a time.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Floats
from egoergm.dynamics import kernels
from egoergm.dynamics.departures import Departures
from egoergm.dynamics.dynamic_model import ComponentModel
from egoergm.dynamics.events import Events, OngoingTies
from egoergm.dynamics.joining import joined, link_tables
from egoergm.dynamics.loop_state import LoopState


class Measurements(NamedTuple):
    """(moments, terms) the statistics, and by duration class the ties and their ages' sums."""

    statistics: Floats
    tie_counts: Floats
    age_sums: Floats


class Process:
    """The process that starts at `time` with these ties, which are by layer.

    Its events name an actor by the serial number that `Departures` gives them.
    moments: the times at which it measures the statistics, as it passes them.
    """

    def __init__(
        self,
        model: ComponentModel,
        ties: Mapping[str, OngoingTies],
        *,
        time: float,
        random: np.random.Generator,
        departures: Departures | None = None,
    ) -> None:
        self.model = model
        self._names = list(model.by_layer)
        layers = list(model.by_layer.values())
        class_counts = [len(layer.durations) for layer in layers]
        self._layer_of_class = np.repeat(np.arange(len(layers)), class_counts)
        among_copies = OngoingTies(
            np.vstack([ties[name].pairs * len(layers) + at for at, name in enumerate(self._names)]),
            np.concatenate([ties[name].starts for name in self._names]),
        )
        links = link_tables(model.links, len(layers))
        self._state = LoopState(joined(layers), links, among_copies, time, random)
        departures = departures or Departures.none(len(layers[0].is_member))
        self._schedule = kernels.Schedule(
            departure_times=departures.times,
            leavers=departures.places,
            moments=np.zeros(0),
            measured=np.zeros((0, 0)),
            counters=np.zeros(2, dtype=np.int64),
        )

    @property
    def time(self) -> float:
        return float(self._state.arrays.log.clock[0])

    @property
    def moments(self) -> Floats:
        return self._schedule.moments

    def measure_at(self, moments: Floats) -> None:
        """Measure at these times, in place of any that were asked for before."""
        statistics = self._state.model.problem.statistics
        width = len(statistics) + len(self.model.links.items) + 2 * len(self._layer_of_class)
        self._schedule = self._schedule._replace(
            moments=moments, measured=np.zeros((len(moments), width))
        )
        self._schedule.counters[kernels.MEASURED_COUNT] = 0

    def measurements(self) -> dict[str, Measurements]:
        """Each layer's, at the `moments`."""
        statistics = self._state.model.problem.statistics
        class_count = len(self._layer_of_class)
        splits = [len(statistics), -2 * class_count, -class_count]
        by_form, of_links, tie_counts, age_sums = np.split(self._schedule.measured, splits, axis=1)
        own_count = sum(len(layer.problem.names) for layer in self.model.by_layer.values())
        totals = np.hstack([by_form[:, np.argsort(statistics.by_form)[:own_count]], of_links])
        measurements = {}
        for at, name in enumerate(self._names):
            classes = self._layer_of_class == at
            own = totals[:, self.model.positions[name]]
            measurements[name] = Measurements(own, tie_counts[:, classes], age_sums[:, classes])
        return measurements

    def ongoing_ties(self) -> dict[str, OngoingTies]:
        ties = self._state.ongoing_ties()
        if len(self._names) == 1:
            return {self._names[0]: ties}
        layers = ties.pairs[:, 0] % len(self._names)
        among_actors = OngoingTies(ties.pairs // len(self._names), ties.starts)
        return {name: among_actors.take(layers == at) for at, name in enumerate(self._names)}

    def statistics(self) -> dict[str, Floats]:
        """Each layer's, in the present network. The random numbers stay as they were."""
        stream = self._state.arrays.graph.stream
        before = stream.copy()
        self.measure_at(np.array([self.time]))
        list(self.run(self.time))
        stream[:] = before
        return {name: own.statistics[0] for name, own in self.measurements().items()}

    def _take_events(self) -> dict[str, Events]:
        """Empty the log."""
        log = self._state.arrays.log
        count = log.counters[kernels.EVENT_COUNT]
        log.counters[kernels.EVENT_COUNT] = 0
        layers = self._layer_of_class[log.events[:count, 3]]
        events = {}
        for at, name in enumerate(self._names):
            rows = np.flatnonzero(layers == at)
            own = log.events.take(rows, axis=0)
            times, starts = log.times.take(rows, axis=0).T
            events[name] = Events(actors=own[:, :2], kinds=own[:, 2], times=times, starts=starts)
        return events

    def run(self, until: float) -> Iterator[dict[str, Events]]:
        """Yield each layer's events up to this time, a part at a time."""
        while True:
            kernels.run(self._state.arrays, self._schedule, float(until), self._state.spare_rows)
            yield self._take_events()
            if self._state.is_full:
                self._state.make_room()
            elif self.time == until:
                break
