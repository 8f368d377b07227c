"""An observation measures one component at evenly spaced times, and makes traces of that.

The targets are the fit's own, or what the fit expects of the actors who were present in each of
several stretches of those times.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from egoergm.arrays import Floats, Ints
from egoergm.dynamics.diagnostics import Memory, Trace
from egoergm.dynamics.durations import Durations
from egoergm.dynamics.evolution import Evolution
from egoergm.dynamics.expectation import Expectation, PooledActors
from egoergm.dynamics.present_ties import PresentTies
from egoergm.dynamics.process import Measurement

# The names of the ties' mean age among the statistics, as in EpiModel, and of their duration.
MEAN_AGE = "mean.age"
MEAN_DURATION = "mean.duration"
# The actors are sampled about this often in each stretch.
SAMPLES_PER_STRETCH = 24
# The line of the mean duration in a figure has this many points, each from many ended ties.
DURATION_POINTS = 20


def memory_of(durations: Durations | None) -> Memory:
    return Memory() if durations is None else Memory(durations.means.max(), durations.memory)


def _spread_over(lengths: Ints, means: Floats) -> Floats:
    """Values at each time, from (stretches, ...) their means over stretches of these lengths.

    They lie on a line through each stretch's mean, whose slope is that between its neighbours.
    """
    middles = np.cumsum(lengths) - (lengths + 1) / 2
    slopes = np.nan_to_num(np.gradient(means, middles, axis=0)) if len(means) > 1 else 0 * means
    stretch = np.repeat(np.arange(len(lengths)), lengths)
    from_middle = np.arange(len(stretch)) - middles[stretch]
    return means[stretch] + slopes[stretch] * from_middle[:, None, None]


class Stretch(NamedTuple):
    """So many measurements in a row, and what the fit expects of their actors."""

    length: int
    expectation: Expectation | None


class Observation:
    """That of a component, which will be measured `count` times.

    stretches: as many as were asked for, once it has ended. With none, the targets are the fit's.
    """

    def __init__(
        self,
        evolution: Evolution,
        component: PresentTies,
        count: int,
        stretch_count: int,
        random: np.random.Generator,
    ) -> None:
        self._evolution = evolution
        self.component = component
        self.times: list[float] = []
        self._measured: dict[str, list[Measurement]] = {name: [] for name in component.names}
        self._pooled = PooledActors(component, random) if stretch_count else None
        self._ends = set(np.linspace(0, count, stretch_count + 1).round().astype(int)[1:])
        self._sample_every = count // (SAMPLES_PER_STRETCH * max(stretch_count, 1)) + 1
        self.stretches: list[Stretch] = []

    def measure(self, measured: dict[str, Measurement] | None = None) -> None:
        """Take in the present network, whose measurements may be known already."""
        evolution = self._evolution
        measured = measured or evolution.measure([self.component])
        self.times.append(evolution.time)
        for name, own in self._measured.items():
            own.append(measured[name])
        count = len(self.times)
        if self._pooled and count in self._ends:
            expectation = self._pooled.take_expectation(evolution.degrees(self.component.parents))
            self.stretches.append(
                Stretch(count - sum(item.length for item in self.stretches), expectation)
            )
        elif self._pooled and count % self._sample_every == 0:
            self._pooled.add(evolution.degrees(self.component.parents))

    def _field(self, name: str, field: str) -> Floats:
        return np.array([getattr(item, field) for item in self._measured[name]], dtype=float)

    def _frame(self, values: Floats, columns: list[str]) -> pd.DataFrame:
        return pd.DataFrame(values, np.array(self.times) - self.times[0], columns)

    def _expected(self, name: str) -> Floats:
        """(3, times, terms) the totals' means, variances and scales, which go with the size."""
        term_count = len(self._evolution.fitted.by_name[name].terms)
        by_stretch = np.full((len(self.stretches), 3, term_count), np.nan)
        for values, (_, expectation) in zip(by_stretch, self.stretches, strict=True):
            if expectation is not None:
                moments = expectation.moments
                totals = np.array([moments.means, moments.variances.clip(0), expectation.scales])
                values[:] = totals[:, expectation.terms[name]] / expectation.sizes[name]
        lengths = np.array([item.length for item in self.stretches])
        return _spread_over(lengths, by_stretch).transpose(1, 0, 2) * self._sizes(name)

    def _sizes(self, name: str) -> Floats:
        return self._field(name, "size")[:, None].clip(1)

    def _divisors(self, name: str) -> Floats:
        """(times, terms) what each total is divided by for users, as `meandeg` is by the size."""
        is_per_actor = self._evolution.fitted.by_name[name].divisors_at(2) > 1
        return np.where(is_per_actor, self._sizes(name), 1.0)

    def mean_divisors(self, name: str) -> Floats:
        return self._divisors(name).mean(axis=0)

    def deviations(self, name: str) -> Floats:
        """The standard deviation of each of a layer's terms, in one network of the fit."""
        _, variances, _ = self._expected(name)
        return pd.DataFrame(variances.clip(0) ** 0.5 / self._divisors(name)).mean().to_numpy()

    def of_model(self, name: str) -> Trace:
        """The trace of a layer's terms."""
        part = self._evolution.fitted.by_name[name]
        divisors = self._divisors(name)
        terms = list(part.terms)
        values = self._frame(self._field(name, "statistics")[:, : len(terms)] / divisors, terms)
        memory = memory_of(self._evolution.durations.by_layer.get(name))
        if not self.stretches:
            targets = part.targets_at(self._measured[name][0].size).to_numpy()
            scales = np.where(part.unmatched.to_numpy(bool), np.nan, np.abs(targets))
            return Trace.of(values, targets, memory)._replace(scales=scales)
        means, _, scales = self._expected(name)
        return Trace.of(values, means / divisors, memory)._replace(
            scales=pd.DataFrame(scales / divisors).mean().to_numpy(),
            luck=self.deviations(name) * part.has_hidden_activities,
        )

    def of_ages(self, name: str) -> Trace:
        """That of the mean age of each class of ties."""
        durations = self._evolution.durations.by_layer[name]
        counts = self._field(name, "tie_counts")
        ages = self._field(name, "age_sums") / np.where(counts, counts, np.nan)
        values = self._frame(ages[:, durations.occurs], durations.labels(MEAN_AGE))
        return Trace.of(values, durations.mean_ages[durations.occurs], memory_of(durations))

    def of_durations(self, name: str) -> Trace:
        """That of each class's mean duration, which is the time that its ties last per ending."""
        durations = self._evolution.durations.by_layer[name]
        labels = durations.labels(MEAN_DURATION)
        targets = durations.means[durations.occurs]
        counts = self._field(name, "tie_counts")[:, durations.occurs]
        times = np.array(self.times) - self.times[0]
        steps = np.diff(times)[:, None] * (counts[1:] + counts[:-1]) / 2
        exposure = np.cumsum(np.vstack([0 * counts[:1], steps]), axis=0)
        ended = self._field(name, "ended")[:, durations.occurs]
        marks = np.unique(np.linspace(0, len(times) - 1, DURATION_POINTS + 1).round().astype(int))
        endings = np.diff(ended[marks], axis=0)
        values = pd.DataFrame(
            np.diff(exposure[marks], axis=0) / np.where(endings, endings, np.nan),
            times[marks[1:]],
            labels,
        )
        total = np.where(endings.any(axis=0), endings.sum(axis=0), np.nan)
        # A lifetime's variance over the square of its mean is 2 (mean age / duration) − 1.
        spreads = (2 * durations.mean_ages[durations.occurs] / targets - 1).clip(1)
        means = exposure[-1] / total
        table = pd.DataFrame(
            {"target": targets, "mean": means, "std_error": means * np.sqrt(spreads / total)},
            labels,
        )
        return Trace(values, 0 * values.fillna(0) + targets, table, targets)
