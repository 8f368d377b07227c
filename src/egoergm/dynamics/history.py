"""One long run on a population of constant size, with its record and its check."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.arrays import Floats, Ints
from egoergm.dynamics import kernels
from egoergm.dynamics.durations import Durations
from egoergm.dynamics.process import Events, Process
from egoergm.dynamics.world import in_equilibrium
from egoergm.errors import InputError, warn
from egoergm.estimation.problem import correlation_time
from egoergm.inference.simulation import Simulation, check_run, drawing
from egoergm.progress import progress

# The statistics are measured twice in each duration, within these numbers of times in all.
FEWEST_MOMENTS, MOST_MOMENTS = 200, 50_000
AGE = "mean.age"


class History:
    """Each actor who leaves is replaced by one with the same attributes and no ties.

    After `ties` has been read to its end, `series` has the statistics and the ties' mean ages,
    indexed by time.
    """

    def __init__(self, simulation: Simulation, durations: Durations, time: float) -> None:
        self.simulation, self.durations, self.time = simulation, durations, time
        self.expected_ties = durations.ties_formed(time, simulation.expected_ties)
        check_run(self.expected_ties, "Ask for a shorter time, or fewer actors.")
        if (
            arrivals := durations.departure_rate * time * len(simulation.actors)
        ) > limits.RUN_ARRIVALS:
            raise InputError(
                f"About {arrivals:.2g} actors would arrive in this run, and the limit is "
                f"{limits.RUN_ARRIVALS:,}. Ask for a shorter time, or fewer actors."
            )
        setting, ties, starts, random = in_equilibrium(simulation, durations)
        self._process = Process(setting, ties, starts, 0.0, random, turnover=True)
        self._ids = simulation.actors["id"].to_numpy()
        self._replaced: list[Events] = []

    def _named(self, serials: Ints) -> np.ndarray:
        """Newcomers are numbered on from the largest id, or called new-1, new-2 and so on."""
        ids, beyond = self._ids, serials.astype(np.int64) - len(self._ids) + 1
        named = ids[np.minimum(serials, len(ids) - 1)]
        if (new := beyond > 0).any():
            whole = ids.dtype.kind in "iu"
            named[new] = ids.max() + beyond[new] if whole else [f"new-{k}" for k in beyond[new]]
        return named

    def _frame(self, ends: Ints, starts: Floats, stops: Floats) -> pd.DataFrame:
        source, target = (self._named(pick(*ends.T)) for pick in (np.minimum, np.maximum))
        return pd.DataFrame({"source": source, "target": target, "start": starts, "end": stops})

    def ties(self) -> Iterator[pd.DataFrame]:
        """Run, and give the ties as they end. Those that are still there come last."""
        process, means, used = self._process, self.durations.means, self.durations.used
        count = int(np.clip(2 * self.time / means.min(), FEWEST_MOMENTS, MOST_MOMENTS))
        moments = np.linspace(0, self.time, count + 1)
        with drawing(), progress("Evolving") as report:
            for events in process.run(self.time, moments):
                report("running", process.time / self.time)
                self._replaced.append(events.of_kind(kernels.REPLACED))
                ended = events.of_kind(kernels.ENDED)
                yield self._frame(ended.ends, ended.starts, ended.times)
        ties, starts = process.present()
        self.simulation.warn_if_far(len(ties))
        yield self._frame(process.serials[ties], starts, np.full(len(ties), np.nan))

        targets, divisors = self.simulation.fit.targets_at(len(self._ids))
        counts, ages = np.split(process.measured[:, -2 * len(means) :], 2, axis=1)
        ages = (ages / np.where(counts, counts, np.nan))[:, used]
        values = np.hstack([process.measured[:, : len(targets)] / divisors, ages])
        self.series = pd.DataFrame(values, pd.Index(moments, name="time"), self.targets.index)

    @property
    def targets(self) -> pd.Series:
        durations = self.durations.table()["duration"]
        names = [f"{AGE}.{name}" for name in durations.index] if self.durations.calls else [AGE]
        return pd.concat(
            [self.simulation.fit.targets_at(len(self._ids))[0], durations.set_axis(names)]
        )

    def actors(self) -> pd.DataFrame:
        """Everyone who was there. With a departure rate, also when they arrived and left."""
        frame, events = self.simulation.actors, Events.joined(self._replaced)
        if not self.durations.departure_rate:
            return frame
        origins = np.append(np.arange(len(frame)), events.ends[:, 0])
        while (origins >= len(frame)).any():
            origins = origins[origins]
        arrival, departure = np.full((2, len(origins)), np.nan)
        departure[events.ends[:, 0]] = arrival[events.ends[:, 1]] = events.times
        ids = self._named(np.arange(len(origins)))
        return frame.iloc[origins].assign(id=ids, arrival=arrival, departure=departure)

    def table(self) -> pd.DataFrame:
        """Each statistic's target, and its mean over time. Warns where they should agree."""
        series, targets = self.series, self.targets
        times = correlation_time(series.fillna(series.mean()).fillna(0).to_numpy()[None])
        # A run of a few durations is too short to show how slowly it forgets.
        least = min(self.durations.means.min() / series.index[1], len(series))
        errors = series.std() * np.sqrt(np.maximum(times, least) / len(series))
        table = pd.DataFrame({"target": targets, "mean": series.mean(), "std_error": errors})
        ages = table.iloc[len(self.simulation.fit.targets) :]
        if (
            ages["mean"] > 1.05 * ages["target"] + 5 * ages["std_error"]
        ).any() and self._holds_ties:
            warn("Ties last longer than asked, because the model forbids some of them to end.")
        return table.rename_axis("statistic")

    @property
    def _holds_ties(self) -> bool:
        return bool(np.isinf(self._process.setting.problem.fixed).any())


def check_time(time: float) -> None:
    if not 0 < time < math.inf:
        raise InputError(f"The time to run must be a positive number, not {time:g}.")
