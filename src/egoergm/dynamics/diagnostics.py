"""A run's statistics are measured at many moments, and their means are set beside the targets."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from egoergm.arrays import Floats
from egoergm.dynamics.durations import Durations
from egoergm.dynamics.process import Measurements
from egoergm.fitted.layers import FittedLayer
from egoergm.problem import correlation_time

# The name of the ties' mean age among the statistics, as in EpiModel.
MEAN_AGE = "mean.age"
# Fewer measurements than this say nothing of how they are correlated.
MIN_TIMES_FOR_AN_ERROR = 8


class Trace(NamedTuple):
    """Some statistics of a layer, with a row for each of several evenly spaced times.

    memory: a time within which they cannot have forgotten their past, such as the ties' duration.
    """

    values: pd.DataFrame
    targets: pd.Series
    memory: float = 0.0

    @classmethod
    def of_model(
        cls, part: FittedLayer, size: int, times: Floats, totals: Floats, memory: float
    ) -> "Trace":
        """From the (times, terms) statistics among this many actors who count in the layer."""
        targets = part.targets_at(size)
        values = totals[:, : len(targets)] / part.divisors_at(size)
        return cls(pd.DataFrame(values, times, targets.index), targets, memory)

    @classmethod
    def of_ages(cls, durations: Durations, times: Floats, measured: Measurements) -> "Trace":
        """The mean age of each class of ties, whose target is its duration."""
        targets = durations.table()["duration"]
        names = [f"{MEAN_AGE}.{name}" for name in targets.index] if durations.term else [MEAN_AGE]
        ages = measured.age_sums / np.where(measured.tie_counts, measured.tie_counts, np.nan)
        values = pd.DataFrame(ages[:, durations.occurs], times, names)
        return cls(values, targets.set_axis(names), durations.means.min())

    def table(self) -> pd.DataFrame:
        """Each statistic's target, and its mean over time with that mean's standard error."""
        values = self.values
        errors = np.full(values.shape[1], np.nan)
        if len(values) >= MIN_TIMES_FOR_AN_ERROR:
            without_gaps = values.fillna(values.mean()).fillna(0)
            correlation_times = correlation_time(without_gaps.to_numpy()[None])
            # A run of a few durations is too short to show how slowly it forgets.
            least = min(self.memory / values.index[1], len(values))
            errors = values.std() * np.sqrt(np.maximum(correlation_times, least) / len(values))
        return pd.DataFrame({"target": self.targets, "mean": values.mean(), "std_error": errors})

    @property
    def is_clearly_too_high(self) -> bool:
        table = self.table()
        return bool((table["mean"] > 1.05 * table["target"] + 5 * table["std_error"]).any())
