"""A tie's lifetime may follow any law, and the network still follows the fitted model exactly.

If each of its two actors leaves at the rate δ, a tie with the lifetime T lasts min(T, X), for an
exponential X of rate 2δ. The lifetimes are then stretched, so that ties still last their duration.
Means over a law are sums over its quantiles at evenly spaced normal scores.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from egoergm.arrays import TINY, Floats
from egoergm.config.sections import LawName
from egoergm.dynamics.kernels import NORMAL_SCORES
from egoergm.errors import InputError

# Outside these, a law's mean rests on lifetimes too rare for any run to have, or it is constant.
SHAPE_BOUNDS = {"weibull": (0.1, 50.0), "gamma": (0.02, 2500.0), "lognormal": (0.02, 3.0)}
CHANCES = np.exp(-(NORMAL_SCORES**2) / 2) / np.exp(-(NORMAL_SCORES**2) / 2).sum()


class OngoingLifetimes(NamedTuple):
    """For the ties of one moment: how long each has lasted, and how long it has left."""

    ages: Floats
    rests: Floats


def _time_together(lifetimes: Floats, departure_rate: float) -> Floats:
    """E min(T, X), for each of these T."""
    if departure_rate == 0:
        return lifetimes
    return -np.expm1(-2 * departure_rate * lifetimes) / (2 * departure_rate)


@dataclass(frozen=True)
class Law:
    """A law of lifetimes whose mean is 1. The shape of a lognormal one is the log's deviation."""

    name: LawName = "exponential"
    shape: float = math.nan

    def __post_init__(self) -> None:
        if self.name in SHAPE_BOUNDS:
            low, high = SHAPE_BOUNDS[self.name]
            if not low <= self.shape <= high:
                raise InputError(
                    f"The shape of the {self.name} law must be from {low:g} to {high:g}, "
                    f"not {self.shape:g}."
                )

    @property
    def is_exponential(self) -> bool:
        return self.name == "exponential"

    @cached_property
    def distribution(self) -> Any:
        """That of scipy, for a law that has a shape."""
        from scipy import stats

        shape = self.shape
        if self.name == "weibull":
            return stats.weibull_min(shape, scale=1 / math.gamma(1 + 1 / shape))
        if self.name == "gamma":
            return stats.gamma(shape, scale=1 / shape)
        return stats.lognorm(shape, scale=math.exp(-(shape**2) / 2))

    @cached_property
    def log_quantiles(self) -> Floats:
        """Those at the NORMAL_SCORES. An exponential law needs none, and a constant one's are 0."""
        if self.name not in SHAPE_BOUNDS:
            return np.zeros(len(NORMAL_SCORES))
        tails = np.array([math.erfc(abs(score) / math.sqrt(2)) / 2 for score in NORMAL_SCORES])
        law = self.distribution
        return np.log(np.where(NORMAL_SCORES < 0, law.ppf(tails), law.isf(tails)).clip(TINY))

    def scale(self, duration: float, departure_rate: float) -> float:
        """The mean lifetime with which ties last this duration, though their actors leave."""
        if self.is_exponential or departure_rate == 0:
            return duration / (1 - 2 * departure_rate * duration)
        from scipy.optimize import brentq

        def excess(log_stretch: float) -> float:
            lifetimes = duration * np.exp(log_stretch + self.log_quantiles)
            return CHANCES @ _time_together(lifetimes, departure_rate) - duration

        return duration * math.exp(brentq(excess, -1, 600))

    def mean_age(self, duration: float, departure_rate: float) -> float:
        """That of an ongoing tie, which is E[T²] / 2D without departures."""
        if self.is_exponential:
            return duration
        lifetimes = self.scale(duration, departure_rate) * np.exp(self.log_quantiles)
        if departure_rate == 0:
            return float(CHANCES @ lifetimes**2 / (2 * duration))
        from scipy.special import gammainc

        rate = 2 * departure_rate
        return float(CHANCES @ gammainc(2, rate * lifetimes) / rate**2 / duration)

    def draw_ongoing(
        self, count: int, duration: float, departure_rate: float, random: np.random.Generator
    ) -> OngoingLifetimes:
        """Ties in equilibrium. A lifetime's chance is in proportion to the time that it runs."""
        scale = self.scale(duration, departure_rate)
        if self.is_exponential:
            return OngoingLifetimes(
                random.exponential(duration, count), random.exponential(scale, count)
            )
        weights = CHANCES * _time_together(scale * np.exp(self.log_quantiles), departure_rate)
        shares = (np.cumsum(weights) - weights / 2) / weights.sum()
        lifetimes = scale * np.exp(np.interp(random.random(count), shares, self.log_quantiles))
        ages = random.random(count) * _time_together(lifetimes, departure_rate)
        if departure_rate:
            ages = -np.log1p(-2 * departure_rate * ages) / (2 * departure_rate)
        return OngoingLifetimes(ages, (lifetimes - ages).clip(0))
