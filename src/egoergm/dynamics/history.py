"""A history is one long run on a population of constant size, with its record and its check.

Each actor who leaves is replaced by one with the same attributes and no ties. The ties are handed
on as they end, so a run of any length needs no more memory.
"""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.arrays import Floats, Ints
from egoergm.dynamics import kernels
from egoergm.dynamics.durations import Durations
from egoergm.dynamics.equilibrium import draw_equilibrium
from egoergm.dynamics.events import Events
from egoergm.dynamics.process import Process
from egoergm.errors import InputError, warn
from egoergm.problem import correlation_time, explaining_chain_errors
from egoergm.progress import progress
from egoergm.simulation.simulate import Simulation, check_total_ties

# The statistics are measured twice in each duration. They are measured at least this often in all,
# so that the figure has a line, and at most this often, so that measuring costs little.
MIN_MOMENTS = 200
MAX_MOMENTS = 50_000
# The name of the ties' mean age among the statistics, as in EpiModel.
MEAN_AGE = "mean.age"


def check_time(time: float) -> None:
    """Refuse a length of run that is not a positive number."""
    if not 0 < time < math.inf:
        raise InputError(f"The time to run must be a positive number, not {time:g}.")


class History:
    """A run from time 0 to `time`, which goes on as `ties` is read.

    expected_ties: about how many ties it will form.
    series: once it has ended, the statistics and the ties' mean ages, indexed by time.
    """

    def __init__(self, simulation: Simulation, durations: Durations, time: float) -> None:
        self.simulation = simulation
        self.durations = durations
        self.time = time
        self.expected_ties = durations.ties_formed(time, simulation.expected_ties)
        check_total_ties(self.expected_ties, "Ask for a shorter time, or fewer actors.")
        arrivals = durations.departure_rate * time * simulation.size
        if arrivals > limits.RUN_ARRIVALS:
            raise InputError(
                f"About {arrivals:.2g} actors would arrive in this run, and the limit is "
                f"{limits.RUN_ARRIVALS:,}. Ask for a shorter time, or fewer actors."
            )
        start = draw_equilibrium(simulation, durations)
        self._process = Process(
            start.model, start.ties, time=0.0, random=start.random, replaces_actors=True
        )
        self._first_ids = simulation.actors.frame["id"].to_numpy()
        self._replacements: list[Events] = []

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

    def _tie_frame(self, serials: Ints, starts: Floats, ends: Floats) -> pd.DataFrame:
        source = self._ids_of(np.minimum(*serials.T))
        target = self._ids_of(np.maximum(*serials.T))
        return pd.DataFrame({"source": source, "target": target, "start": starts, "end": ends})

    def _series(self, moments: Floats) -> pd.DataFrame:
        measured = self._process.measurements
        divisors = self.simulation.fit.divisors_at(self.simulation.size)
        statistics = measured.statistics[:, : len(divisors)] / divisors
        mean_ages = measured.age_sums / np.where(measured.tie_counts, measured.tie_counts, np.nan)
        values = np.hstack([statistics, mean_ages[:, self.durations.occurs]])
        return pd.DataFrame(values, pd.Index(moments, name="time"), self.targets.index)

    def ties(self) -> Iterator[pd.DataFrame]:
        """Run, and yield the ties as they end. Those that are still there come last."""
        process = self._process
        count = int(np.clip(2 * self.time / self.durations.means.min(), MIN_MOMENTS, MAX_MOMENTS))
        moments = np.linspace(0, self.time, count + 1)
        with explaining_chain_errors(), progress("Evolving") as report:
            for events in process.run(self.time, moments):
                report("running", process.time / self.time)
                self._replacements.append(events.of_kind(kernels.REPLACED))
                ended = events.of_kind(kernels.ENDED)
                yield self._tie_frame(ended.actors, ended.starts, ended.times)
        pairs, starts = process.ongoing_ties()
        self.simulation.warn_of_another_mode(len(pairs))
        yield self._tie_frame(process.serials[pairs], starts, np.full(len(pairs), np.nan))
        self.series = self._series(moments)

    @property
    def targets(self) -> pd.Series:
        """The fit's targets at this size, and then the durations as those of the mean ages."""
        durations = self.durations.table()["duration"]
        names = [MEAN_AGE]
        if self.durations.term:
            names = [f"{MEAN_AGE}.{name}" for name in durations.index]
        statistics = self.simulation.fit.targets_at(self.simulation.size)
        return pd.concat([statistics, durations.set_axis(names)])

    def actors(self) -> pd.DataFrame:
        """Everyone who was there. With a departure rate, also when they arrived and left."""
        frame = self.simulation.actors.frame
        if not self.durations.departure_rate:
            return frame
        replacements = Events.joined(self._replacements)
        leavers, newcomers = replacements.actors.T
        # Follow each newcomer back to the first actor whose attributes they have.
        row_of_serial = np.append(np.arange(len(frame)), leavers)
        while (row_of_serial >= len(frame)).any():
            row_of_serial = row_of_serial[row_of_serial]
        arrival = np.full(len(row_of_serial), np.nan)
        arrival[newcomers] = replacements.times
        departure = np.full(len(row_of_serial), np.nan)
        departure[leavers] = replacements.times
        ids = self._ids_of(np.arange(len(row_of_serial)))
        return frame.iloc[row_of_serial].assign(id=ids, arrival=arrival, departure=departure)

    def table(self) -> pd.DataFrame:
        """Each statistic's target, and its mean over time. Warns where ties last too long."""
        series = self.series
        without_gaps = series.fillna(series.mean()).fillna(0)
        correlation_times = correlation_time(without_gaps.to_numpy()[None])
        # A run of a few durations is too short to show how slowly it forgets.
        moments_per_duration = min(self.durations.means.min() / series.index[1], len(series))
        correlation_times = np.maximum(correlation_times, moments_per_duration)
        errors = series.std() * np.sqrt(correlation_times / len(series))
        table = pd.DataFrame({"target": self.targets, "mean": series.mean(), "std_error": errors})

        ages = table.iloc[len(self.simulation.fit.targets) :]
        are_too_old = (ages["mean"] > 1.05 * ages["target"] + 5 * ages["std_error"]).any()
        if are_too_old and self._process.model.has_constraints:
            warn("Ties last longer than asked, because the model forbids some of them to end.")
        return table.rename_axis("statistic")
