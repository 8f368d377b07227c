"""A history is one long run, with its record and its check.

The ties are handed on as they end, so they need no more memory in a longer run. Within it an actor
has a serial number: their place at first, and the next number past those for each newcomer.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from egoergm.arrays import Floats
from egoergm.dynamics import kernels
from egoergm.dynamics.actor_record import ActorRecord
from egoergm.dynamics.departures import Departures, Spells, check_arrivals
from egoergm.dynamics.diagnostics import Trace, warn_of_drift
from egoergm.dynamics.durations import check_run_length
from egoergm.dynamics.equilibrium import DEPARTURES, EXPECTATIONS, stream_of
from egoergm.dynamics.events import Events, LayerEvents
from egoergm.dynamics.layer_durations import LayerDurations
from egoergm.dynamics.observation import Observation, memory_of
from egoergm.dynamics.present_ties import LastingTies, PresentTies
from egoergm.dynamics.setting_up import SetUp
from egoergm.dynamics.turnover import Turnover
from egoergm.dynamics.turnover_rules import check_step_count
from egoergm.errors import InputError, warn
from egoergm.inference.by_layer import by_layer
from egoergm.model.layer_data import about
from egoergm.problem import explaining_chain_errors
from egoergm.progress import progress
from egoergm.simulation.monitor import Monitors, in_one_frame
from egoergm.simulation.simulate import Simulation, check_total_ties

# The statistics are measured twice in each duration, which for linked layers is their longest. They
# are measured at least this often in all, so that the figure has a line, and at most this often, so
# that measuring costs little. A monitor is slower, and is measured the least number of times.
MIN_MOMENTS = 200
MAX_MOMENTS = 50_000
# What the fit expects of changing actors is worked out for this many stretches of the run.
STRETCHES = 16
# Ended ties are handed on once there are this many, since each frame has a cost of its own.
TIES_PER_FRAME = 50_000
TOO_OLD = "Ties last longer than asked, because the model forbids some of them to end."


def check_time(time: float) -> None:
    """Refuse a length of run that is not a positive number."""
    if not 0 < time < math.inf:
        raise InputError(f"The time to run must be a positive number, not {time:g}.")


def expected_ties(simulation: Simulation, durations: LayerDurations, time: float) -> float:
    """About how many form in a run. One that could not end is refused."""
    usual_ties = simulation.usual_ties
    if simulation.redrawn:
        check_run_length(time, 1.0)
    redrawn = time * sum(usual_ties[name] for name in simulation.redrawn)
    expected = durations.ties_formed(time, usual_ties) + redrawn
    check_total_ties(expected, "Ask for a shorter time, or fewer actors.")
    return expected


class _Stop(NamedTuple):
    """A time at which the run pauses, and what it does there. `rank` orders those of one time."""

    time: float
    rank: int
    action: Callable[[], None]


class History:
    """A run from time 0 to `time`, which goes on as `ties` is read.

    A redrawn layer has a step for each unit of time.
    follows_actors: whether the targets are what the fit expects of the actors who are present.
    traces: once it has ended, each layer's statistics over time.
    """

    def __init__(self, set_up: SetUp, time: float) -> None:
        self.set_up = set_up
        self.time = time
        simulation = set_up.simulation
        rate = set_up.durations.departure_rate
        check_step_count(set_up.turnover, time)
        self._evolution = evolution = set_up.evolution(np.arange(simulation.size))
        self._departures = Departures.drawn(
            simulation.size, rate, time, stream_of(simulation.seed, (), DEPARTURES)
        )
        if isinstance(evolution, Turnover):
            check_arrivals(
                evolution.rules.mean_departure_rate(set_up.durations.memory)
                * time
                * simulation.size
            )
        for component in evolution.lasting:
            component.schedule = kernels.Schedule(
                self._departures.times, self._departures.places, np.zeros(1, dtype=int)
            )
        self.record = ActorRecord(simulation, evolution, self._departures if rate else None)

        self._actors_change = bool(set_up.turnover or rate)
        are_as_fitted = simulation.has_fitted_composition and not evolution.activity_columns
        self.follows_actors = bool(set_up.turnover or (rate and not are_as_fitted))
        self._random = stream_of(simulation.seed, (), EXPECTATIONS)
        self._moments = {item: self._moments_of(item) for item in evolution.lasting}
        self._observations: dict[PresentTies, Observation] = {
            item: self._observation(item, len(own)) for item, own in self._moments.items()
        }
        self._observations |= {
            item: self._observation(item, math.ceil(time)) for item in evolution.redrawn
        }
        self._monitored: list[dict[str, pd.Series]] = []
        self._slow_moments = self._evenly(MIN_MOMENTS)

    def _evenly(self, count: int) -> Floats:
        """Times with at least this many intervals, which fall evenly within a turnover's steps."""
        steps = round(self.time / self.set_up.turnover.step) if self.set_up.turnover else 1
        count = next(more for more in itertools.count(count) if math.gcd(more, max(steps, 1)) == 1)
        return np.linspace(0, self.time, count + 1)

    def _moments_of(self, component: LastingTies) -> Floats:
        duration = max(own.durations.means.min() for own in component.settings.values())
        return self._evenly(int(np.clip(2 * self.time / duration, MIN_MOMENTS, MAX_MOMENTS)))

    def _observation(self, component: PresentTies, count: int) -> Observation:
        stretches = STRETCHES if self.set_up.turnover else 1
        return Observation(
            self._evolution,
            component,
            count,
            min(stretches, count) * self.follows_actors,
            self._random,
        )

    # The run.

    def _redraw(self) -> None:
        measured = self._evolution.redraw()
        for component in self._evolution.redrawn:
            self._observations[component].measure(measured)

    def _monitor(self) -> None:
        evolution = self._evolution
        simulation = self.set_up.simulation
        self.record.count_actors()
        if not simulation.monitors:
            return
        monitors = simulation.monitors
        if evolution.have_changed:
            counts = np.ones(len(evolution.actors), dtype=int)
            monitors = Monitors(simulation.monitor, evolution.fitted, evolution.table(), counts)
        ties = evolution.ties(evolution.fitted.layers.names).items()
        self._monitored.append(
            monitors.values({name: evolution.actors.places(own.pairs) for name, own in ties})
        )

    def _stops(self) -> Iterator[_Stop]:
        def at(times: Iterable[float], rank: int, action: Callable[[], None]) -> Iterator[_Stop]:
            return (_Stop(float(time), rank, action) for time in times)

        steps = range(math.ceil(self.time) if self._evolution.redrawn else 0)
        return heapq.merge(
            at(steps, 0, self._redraw),
            *(at(own, 1, self._observations[item].measure) for item, own in self._moments.items()),
            at(self._slow_moments, 2, self._monitor),
            key=lambda stop: stop[:2],
        )

    def _events(self) -> Iterator[LayerEvents]:
        evolution = self._evolution
        with explaining_chain_errors(), progress("Evolving") as report:
            for stop in self._stops():
                yield from evolution.run(stop.time)
                stop.action()
                report("running", stop.time / self.time)
                if stop.time == 0:  # The redrawn ties that the run starts with are never seen.
                    evolution.take_unreported()

    def _frame(self, layer: str, spells: Spells) -> pd.DataFrame:
        columns = {
            **({"layer": layer} if layer else {}),
            "source": self.record.ids_of(np.minimum(*spells.serials.T)),
            "target": self.record.ids_of(np.maximum(*spells.serials.T)),
            "start": spells.starts,
            "end": spells.ends,
        }
        return pd.DataFrame(columns)

    def _ended(self, layer: str, parts: list[Events]) -> pd.DataFrame:
        ended = Events.joined(parts).of_kind(kernels.ENDED)
        return self._frame(layer, self._departures.spells(ended.actors, ended.starts, ended.times))

    def _still_there(self, name: str) -> Iterator[pd.DataFrame]:
        """A tie within a group ends when an actor is replaced, and the newcomer's begins."""
        layer = self._evolution.fitted.layers[name]
        rows, starts = self._evolution.ties([name])[name]
        pairs = self._evolution.actors.columns["id"][rows]
        end = self.time if layer.redraw and self.time % 1 == 0 else math.nan
        while True:
            spells = self._departures.spells(pairs, starts, np.full(len(pairs), end))
            yield self._frame(name, spells)
            has_ended = ~np.isnan(spells.ends)
            if layer.specification or not has_ended.any():
                return
            pairs = pairs[has_ended]
            starts = spells.ends[has_ended]

    def ties(self) -> Iterator[pd.DataFrame]:
        """Run, and yield the ties as they end. Those that are still there come last."""
        names = self._evolution.fitted.layers.names
        waiting: dict[str, list[Events]] = {name: [] for name in names}
        counts = dict.fromkeys(names, 0)
        for name, events in self._events():
            waiting[name].append(events)
            counts[name] += len(events.kinds)
            if counts[name] > 2 * TIES_PER_FRAME:
                yield self._ended(name, waiting[name])
                waiting[name] = []
                counts[name] = 0
        yield from (self._ended(name, parts) for name, parts in waiting.items() if parts)
        for name in names:
            yield from self._still_there(name)
        if not self.set_up.turnover:
            ties = self._evolution.ties(names).items()
            self.set_up.simulation.warn_of_other_modes({name: len(own.pairs) for name, own in ties})
        self.traces = {name: self._traces(name) for name in names}

    # The check.

    def _traces(self, name: str) -> list[Trace]:
        traces = []
        with about(self._evolution.fitted.layers[name]):
            for component, observation in self._observations.items():
                if name in component.names:
                    traces.append(observation.of_model(name))
                if name in component.names and isinstance(component, LastingTies):
                    traces += self._of_lifetimes(name, component, observation)
            if self._actors_change and traces:
                warn_of_drift(
                    pd.concat(trace.table[trace.drifted()] for trace in traces),
                    self.set_up.advice_on_drift,
                )
        if self._monitored and name in self._monitored[0]:
            values = in_one_frame([item[name] for item in self._monitored])
            memory = memory_of(self.set_up.durations.by_layer.get(name))
            traces.append(Trace.of(values.set_axis(self._slow_moments), math.nan, memory))
        return traces

    def _of_lifetimes(
        self, name: str, component: LastingTies, observation: Observation
    ) -> list[Trace]:
        ages = observation.of_ages(name)
        if self.set_up.turnover:
            return [ages, observation.of_durations(name)]
        table = ages.table
        if (
            component.has_constraints
            and (table["mean"] > 1.05 * table["target"] + 5 * table["std_error"]).any()
        ):
            warn(TOO_OLD)
        return [ages]

    def table(self) -> pd.DataFrame:
        """Each statistic's target, and its mean over time."""
        tables = {
            name: pd.concat(trace.table for trace in traces).rename_axis("statistic")
            for name, traces in self.traces.items()
        }
        return by_layer(tables, list(tables))

    @property
    def series(self) -> dict[str, pd.DataFrame]:
        """Each statistic's `value` and `target` over time, in the order of `table`."""
        return {
            f"{name}: {statistic}" if name else statistic: pd.DataFrame(
                {"value": trace.values.iloc[:, at], "target": trace.targets.iloc[:, at]}
            )
            for name, traces in self.traces.items()
            for trace in traces
            for at, statistic in enumerate(trace.values)
        }
