"""A history is one long run on a population of constant size, with its record and its check.

Each actor who leaves is replaced by one with the same attributes and no ties. The ties are handed
on as they end, so they need no more memory in a longer run.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from egoergm.arrays import Floats, Ints
from egoergm.dynamics import kernels
from egoergm.dynamics.departures import Departures, Spells
from egoergm.dynamics.diagnostics import Trace
from egoergm.dynamics.durations import check_run_length
from egoergm.dynamics.equilibrium import draw_equilibrium, stream_of
from egoergm.dynamics.layer_durations import LayerDurations
from egoergm.dynamics.process import Process
from egoergm.errors import InputError, warn
from egoergm.inference.by_layer import by_layer
from egoergm.model.layer_data import about
from egoergm.problem import explaining_chain_errors
from egoergm.progress import progress
from egoergm.simulation.degree_rows import degrees_of
from egoergm.simulation.monitor import in_one_frame
from egoergm.simulation.simulate import Simulation, check_total_ties

# The statistics are measured twice in each duration. They are measured at least this often in all,
# so that the figure has a line, and at most this often, so that measuring costs little. A monitor
# is slower, and is measured the least number of times.
MIN_MOMENTS = 200
MAX_MOMENTS = 50_000
TOO_OLD = "Ties last longer than asked, because the model forbids some of them to end."


def check_time(time: float) -> None:
    """Refuse a length of run that is not a positive number."""
    if not 0 < time < math.inf:
        raise InputError(f"The time to run must be a positive number, not {time:g}.")


class History:
    """A run from time 0 to `time`, which goes on as `ties` is read.

    A redrawn layer has a step for each unit of time. expected_ties: about how many it will form.
    traces: once it has ended, each layer's statistics over time.
    """

    def __init__(self, simulation: Simulation, durations: LayerDurations, time: float) -> None:
        self.simulation = simulation
        self.durations = durations
        self.time = time
        usual_ties = simulation.usual_ties
        redrawn_ties = sum(usual_ties[name] for name in simulation.redrawn)
        if simulation.redrawn:
            check_run_length(time, 1.0)
        self.expected_ties = durations.ties_formed(time, usual_ties) + time * redrawn_ties
        check_total_ties(self.expected_ties, "Ask for a shorter time, or fewer actors.")
        random = stream_of(simulation.seed, (), purpose=2)
        self._departures = Departures.drawn(simulation.size, durations.departure_rate, time, random)
        start = draw_equilibrium(simulation, durations.by_layer)
        self._processes = []
        for component, model, random in start.lasting:
            shortest = min(item.means.min() for item in component.durations)
            count = int(np.clip(2 * time / shortest, MIN_MOMENTS, MAX_MOMENTS))
            process = Process(
                model, start.ties, time=0.0, random=random, departures=self._departures
            )
            process.measure_at(np.linspace(0, time, count + 1))
            self._processes.append(process)
        self._first_ids = simulation.actors.frame["id"].to_numpy()
        self._streams = start.streams
        self._redrawn_ties: dict[str, Ints] = {}
        self._redrawn_statistics: dict[str, list[Floats]] = {
            name: [] for name in simulation.redrawn
        }
        self._monitored: list[dict[str, pd.Series]] = []
        self._monitor_times = np.linspace(0, time, MIN_MOMENTS + 1 if simulation.monitors else 0)

    def _ids_of(self, serials: Ints) -> np.ndarray:
        """Newcomers are numbered on from the largest id, or called new-1, new-2 and so on."""
        first_ids = self._first_ids
        ids = first_ids[np.minimum(serials, len(first_ids) - 1)]
        newcomer_numbers = serials.astype(np.int64) - len(first_ids) + 1
        is_new = newcomer_numbers > 0
        if not is_new.any():
            return ids
        if first_ids.dtype.kind in "iu":
            ids[is_new] = first_ids.max() + newcomer_numbers[is_new]
        else:
            ids[is_new] = [f"new-{number}" for number in newcomer_numbers[is_new]]
        return ids

    def _tie_frame(self, layer: str, spells: Spells) -> pd.DataFrame:
        columns = {
            **({"layer": layer} if layer else {}),
            "source": self._ids_of(np.minimum(*spells.serials.T)),
            "target": self._ids_of(np.maximum(*spells.serials.T)),
            "start": spells.starts,
            "end": spells.ends,
        }
        return pd.DataFrame(columns)

    def _lasting_pairs(self) -> dict[str, Ints]:
        by_process = (process.ongoing_ties() for process in self._processes)
        pairs = {name: ties.pairs for own in by_process for name, ties in own.items()}
        return pairs | self.simulation.fixed_ties

    def _redraw(self, time: float, lasting: Mapping[str, Ints]) -> Iterator[pd.DataFrame]:
        """The redrawn ties of the step that begins now."""
        degrees = degrees_of(lasting, self.simulation.size)
        end = time + 1 if time + 1 <= self.time else math.nan
        for name, redraws in self.simulation.redrawn.items():
            drawn = redraws.draw(degrees, self._streams[name])
            self._redrawn_ties[name] = drawn.ties
            self._redrawn_statistics[name].append(drawn.statistics)
            yield self._tie_frame(
                name, self._departures.spells(drawn.ties, np.full(len(drawn.ties), time), end)
            )

    def _stops(self) -> Iterator[tuple[float, bool, bool]]:
        """The times at which the processes pause, and whether to redraw and to monitor there."""
        step = 0.0 if self.simulation.redrawn else math.inf
        for moment in [*self._monitor_times] or [self.time]:
            while step < moment:
                yield step, True, False
                step += 1
            redraws = step == moment < self.time
            yield moment, redraws, len(self._monitor_times) > 0
            step += redraws

    def _running(self) -> Iterator[pd.DataFrame]:
        with explaining_chain_errors(), progress("Evolving") as report:
            for stop, redraws, monitors in self._stops():
                for process in self._processes:
                    for events in process.run(stop):
                        report("running", process.time / self.time)
                        for name, own in events.items():
                            ended = own.of_kind(kernels.ENDED)
                            yield self._tie_frame(
                                name, Spells(ended.actors, ended.starts, ended.times)
                            )
                lasting = self._lasting_pairs() if redraws or monitors else {}
                if redraws:
                    report("running", stop / self.time)
                    yield from self._redraw(stop, lasting)
                if monitors:
                    self._monitored.append(
                        self.simulation.monitors.values(lasting | self._redrawn_ties)
                    )

    def _within_groups(self, name: str, pairs: Ints) -> Iterator[pd.DataFrame]:
        """Such a tie ends when one of its actors leaves, and the newcomer's begins."""
        starts = np.zeros(len(pairs))
        while len(pairs):
            spells = self._departures.spells(pairs, starts, math.nan)
            yield self._tie_frame(name, spells)
            has_ended = ~np.isnan(spells.ends)
            pairs = pairs[has_ended]
            starts = spells.ends[has_ended]

    def ties(self) -> Iterator[pd.DataFrame]:
        """Run, and yield the ties as they end. Those that are still there come last."""
        yield from self._running()
        tie_counts = {}
        for process in self._processes:
            for name, (pairs, starts) in process.ongoing_ties().items():
                tie_counts[name] = len(pairs)
                serials = self._departures.serials_at(pairs, self.time)
                yield self._tie_frame(name, Spells(serials, starts, np.full(len(pairs), np.nan)))
        for name, pairs in self.simulation.fixed_ties.items():
            yield from self._within_groups(name, pairs)
        self.simulation.warn_of_other_modes(tie_counts)
        self.traces = self._traces()

    def _traces(self) -> dict[str, list[Trace]]:
        simulation = self.simulation
        layers = simulation.fitted.layers
        traces: dict[str, list[Trace]] = {name: [] for name in layers.names}
        for process in self._processes:
            for name, measured in process.measurements().items():
                tally = simulation.tallies[name]
                ages = Trace.of_ages(self.durations.by_layer[name], process.moments, measured)
                own = Trace.of_model(
                    tally.part, tally.size, process.moments, measured.statistics, ages.memory
                )
                traces[name] += [own, ages]
                if process.model.has_constraints and ages.is_clearly_too_high:
                    with about(layers[name]):
                        warn(TOO_OLD)
        for name, totals in self._redrawn_statistics.items():
            tally = simulation.tallies[name]
            traces[name].append(
                Trace.of_model(
                    tally.part,
                    tally.size,
                    np.arange(len(totals), dtype=float),
                    np.array(totals),
                    0.0,
                )
            )
        for name in self._monitored[0] if self._monitored else ():
            values = in_one_frame([item[name] for item in self._monitored]).set_axis(
                self._monitor_times
            )
            memory = traces[name][0].memory if traces[name] else 0.0
            traces[name].append(Trace(values, pd.Series(np.nan, values.columns), memory))
        return traces

    def actors(self) -> pd.DataFrame:
        """Everyone who was there. With a departure rate, also when they arrived and left."""
        frame = self.simulation.actors.frame
        if not self.durations.departure_rate:
            return frame
        departures = self._departures
        places = departures.place_of_serial
        ids = self._ids_of(np.arange(len(places)))
        return frame.iloc[places].assign(
            id=ids, arrival=departures.arrivals, departure=departures.of_serial
        )

    def table(self) -> pd.DataFrame:
        """Each statistic's target, and its mean over time."""
        tables = {
            name: pd.concat(trace.table() for trace in traces).rename_axis("statistic")
            for name, traces in self.traces.items()
        }
        return by_layer(tables, list(tables))

    @property
    def series(self) -> dict[str, pd.Series]:
        """Each statistic over time, in the order of `table`."""
        return {
            f"{name}: {statistic}" if name else statistic: values
            for name, traces in self.traces.items()
            for trace in traces
            for statistic, values in trace.values.items()
        }
