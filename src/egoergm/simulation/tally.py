"""The statistics of drawn networks are set beside their targets, so that a miss is never silent."""

import numpy as np
import pandas as pd

from egoergm.arrays import Floats
from egoergm.errors import listing, warn
from egoergm.fitted.layers import FittedLayer

# A mean misses its target by more than chance past this many of its standard errors, which even a
# model of many terms seldom reaches by luck.
MAX_STANDARD_ERRORS_BY_CHANCE = 4.0
# The rounding to whole actors may add this many of one network's standard deviations.
MAX_DEVIATIONS_BY_ROUNDING = 0.25
# Two sizes count as the same within this share, which moves no statistic visibly.
SIZE_TOLERANCE = 0.01


class Tally:
    """One layer's statistics in the networks so far. All arrays are in the order of its `terms`.

    size: the actors who count in the layer. units: about the most that one tie adds to each.
    should_match: whether the actors are so like the fitted ones that the targets should hold.
    """

    def __init__(self, part: FittedLayer, size: int, units: Floats, should_match: bool) -> None:
        self.part = part
        self.size = size
        self.units = units
        self.should_match = should_match
        self._statistics: list[Floats] = []
        self._variances: list[Floats] = []

    def add(self, statistics: Floats, variances: Floats) -> None:
        """Count one network, given about the variances of its statistics."""
        self._statistics.append(statistics[: len(self.part.terms)])
        self._variances.append(variances[: len(self.part.terms)])

    def _warn_of_misses(self, missed: pd.DataFrame) -> None:
        misses = (
            f"{row.Index} is {row.drawn:,.6g} for {row.target:,.6g}" for row in missed.itertuples()
        )
        message = (
            f"The drawn networks miss their targets by more than chance: {listing(misses, 4)}."
        )
        fit = self.part.fit
        if fit.limit or abs(self.size / fit.size - 1) > SIZE_TOLERANCE:
            message += " The coefficients were fitted at another size: use refit."
        warn(message)

    def table(self) -> pd.DataFrame:
        """The means beside the targets. Warns where they should agree and do not."""
        count = len(self._statistics)
        targets = self.part.targets_at(self.size)
        divisors = self.part.divisors_at(self.size)
        deviations = np.sqrt(np.mean(self._variances, axis=0)) / divisors
        # All the networks share their hidden activities, whose luck does not average out.
        errors = deviations / np.sqrt(1 if self.part.has_hidden_activities else count)
        means = np.mean(self._statistics, axis=0) / divisors
        table = pd.DataFrame({"target": targets, "drawn": means, "std_error": errors})

        # A rare statistic may also be off by a few ties in all.
        few_ties = 3 * self.units[: len(targets)] / divisors / count
        slack = MAX_DEVIATIONS_BY_ROUNDING * deviations + few_ties
        is_missed = (means - targets).abs() > MAX_STANDARD_ERRORS_BY_CHANCE * errors + slack
        is_missed &= ~self.part.unmatched.to_numpy(bool)
        if self.should_match and is_missed.any():
            self._warn_of_misses(table[is_missed])
        return table
