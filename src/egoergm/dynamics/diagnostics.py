"""A run's statistics are measured at many moments, and their means are set beside the targets."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from egoergm.arrays import Floats
from egoergm.errors import listing, warn
from egoergm.problem import correlation_time

# Fewer measurements than this say nothing of how they are correlated.
MIN_TIMES_FOR_AN_ERROR = 8
# A run of this many memories shows by itself how slowly it forgets, to within about a quarter.
MIN_MEMORIES_TO_MEASURE = 100
# In a shorter run, each change that tells a statistic's variance spans this share of it.
SHARE_FOR_CHANGES = 0.01
# A mean has drifted if it is off by this share of its scale, and this many standard errors besides.
MAX_DRIFT = 0.01
MAX_STANDARD_ERRORS_BY_CHANCE = 3.5


class Memory(NamedTuple):
    """A layer forgets its past at first at the rate 1 / `duration`, and in all in `mean_age`."""

    duration: float = 0.0
    mean_age: float = 0.0


def _errors_of_a_short_run(series: Floats, spacing: float, memory: Memory) -> Floats:
    """Its spread would be far too small, and vary widely. Its changes over short times do not.

    Those give the variance v, and the mean over a time T has the variance
    2 v (x − 1 + e^−x) / x², where x is T over the ties' mean age.
    """
    lag = math.ceil(SHARE_FOR_CHANGES * len(series))
    half_squares = ((series[lag:] - series[:-lag]) ** 2).mean(axis=0) / 2
    variances = half_squares / -math.expm1(-lag * spacing / memory.duration)
    x = max(spacing * (len(series) - 1) / memory.mean_age, 1e-4)
    return np.sqrt(2 * variances * (x + math.expm1(-x)) / x**2)


def errors_of_means(series: Floats, spacing: float, memory: Memory) -> Floats:
    """The standard errors of the means of (times, statistics) values, this far apart in time."""
    if len(series) < MIN_TIMES_FOR_AN_ERROR:
        return np.full(series.shape[1], np.nan)
    if spacing * len(series) < MIN_MEMORIES_TO_MEASURE * memory.mean_age:
        return _errors_of_a_short_run(series, spacing, memory)
    times = np.maximum(
        correlation_time(series[None]), min(memory.duration, memory.mean_age) / spacing
    )
    return series.std(axis=0, ddof=1) * np.sqrt(times / len(series))


class Trace(NamedTuple):
    """Some statistics of a layer and their targets, with a row for each of several times.

    table: each one's `target`, its `mean` over time, and that mean's `std_error`.
    scales: the size against which a miss of each is judged, and NaN for one that is not judged.
    luck: a further deviation that time does not average out, as that of the hidden activities.
    """

    values: pd.DataFrame
    targets: pd.DataFrame
    table: pd.DataFrame
    scales: Floats | float = math.nan
    luck: Floats | float = 0.0

    @classmethod
    def of(cls, values: pd.DataFrame, targets: Floats | float, memory: Memory) -> "Trace":
        """From values at evenly spaced times, and targets for each of those times or for all."""
        by_time = pd.DataFrame(np.broadcast_to(targets, values.shape), values.index, values.columns)
        gaps = values - by_time.fillna(0)
        spacing = values.index[-1] / max(len(values) - 1, 1)
        errors = errors_of_means(gaps.fillna(gaps.mean()).fillna(0).to_numpy(), spacing, memory)
        columns = {"target": by_time.mean(), "mean": values.mean(), "std_error": errors}
        return cls(values, by_time, pd.DataFrame(columns))

    def drifted(self, share: float = MAX_DRIFT) -> pd.Series:
        """Whether each mean is off its target by more than chance, and this share of its scale."""
        table = self.table
        by_chance = MAX_STANDARD_ERRORS_BY_CHANCE * np.hypot(table["std_error"], self.luck)
        return (table["mean"] - table["target"]).abs() > share * self.scales + by_chance + 1e-9


def misses(table: pd.DataFrame) -> list[str]:
    """Each row of such a table in a few words, from the largest miss down."""
    shares = table["mean"] / table["target"].where(table["target"] > 0) - 1
    texts = [
        f"{name} is {row['mean']:,.5g} for {row['target']:,.5g}"
        + (f" ({share:+.1%})" if share == share else "")
        for (name, row), share in zip(table.iterrows(), shares, strict=True)
    ]
    return [texts[at] for at in np.argsort(-shares.abs().to_numpy(), kind="stable")]


def warn_of_drift(missed: pd.DataFrame, advice: str) -> None:
    """Warn of any rows of such a table."""
    if len(missed):
        warn(
            "The changes of actors move the network away from what the fit expects of them: "
            f"{listing(misses(missed), 5)}. {advice}"
        )
