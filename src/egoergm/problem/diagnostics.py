"""These diagnostics say whether Markov chains agree, and how many independent draws they are worth.

A series has the shape (chains, draws, p). Each chain is split in two, so that a trend within one
chain shows as a disagreement between its halves.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from egoergm.arrays import TINY, Flags, Floats

# Chains whose split R-hat exceeds this disagree. It is the bound that is in common use.
MAX_R_HAT = 1.05
# A series whose range is less than this share of its values is constant but for rounding.
MIN_RELATIVE_RANGE = 1e-11


def _split_chains(series: Floats) -> Floats:
    half = series.shape[1] // 2
    return np.concatenate([series[:, :half], series[:, -half:]])


def varies(series: Floats) -> Flags:
    """(p,) whether each statistic takes more than one value."""
    return np.ptp(series, axis=(0, 1)) > MIN_RELATIVE_RANGE * np.abs(series).max(axis=(0, 1))


def r_hat(series: Floats) -> Floats:
    """(p,) Gelman and Rubin's ratio on split chains. It is 1 for a constant series."""
    halves = _split_chains(series)
    draws = halves.shape[1]
    within = halves.var(axis=1, ddof=1).mean(axis=0)
    between = halves.mean(axis=1).var(axis=0, ddof=1)
    total = within * (draws - 1) / draws + between
    with np.errstate(all="ignore"):
        return np.where(varies(series), np.sqrt(total / within), 1.0)


def _autocovariance(centred: Floats) -> Floats:
    """(draws, p) by lag, as the mean over the chains."""
    draws = centred.shape[1]
    # A length with a large prime factor makes the transform several times slower.
    length = 1 << (2 * draws - 1).bit_length()
    spectrum = np.fft.rfft(centred, length, axis=1)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=0)
    return np.fft.irfft(power, axis=0)[:draws] / draws


def correlation_time(series: Floats) -> Floats:
    """(p,) the draws per independent draw, by Geyer's initial monotone sequence."""
    halves = _split_chains(series)
    draws = halves.shape[1]
    means = halves.mean(axis=1, keepdims=True)
    covariance = _autocovariance(halves - means)
    within = covariance[0] * draws / (draws - 1)
    total = covariance[0] + means[:, 0].var(axis=0, ddof=1)
    correlation = 1 - (within - covariance) / np.maximum(total, TINY)
    correlation[0] = 1
    sums_of_two_lags = correlation[: draws // 2 * 2].reshape(draws // 2, 2, -1).sum(axis=1)
    monotone = np.minimum.accumulate(sums_of_two_lags).clip(0)
    time = 2 * monotone.sum(axis=0) - 1
    return np.where(varies(series), time.clip(1), 1.0)


def jackknife(series: Floats, errors: Callable[[Floats], Floats]) -> float:
    """The relative noise of `errors(draws)`, from leaving out each half of a chain in turn."""
    halves = _split_chains(series)
    subsets = (np.concatenate(np.delete(halves, at, axis=0)) for at in range(len(halves)))
    log_errors = np.log([errors(subset) for subset in subsets])
    return float(np.sqrt((len(halves) - 1) * log_errors.var(axis=0).mean()))


@dataclass(frozen=True)
class Chains:
    """The last draws of a Monte Carlo fit.

    draws: (chains, draws, p) the statistics of networks that are `interval` steps apart.
    targets: (p,) what those should average to.
    error_noise: the share by which the standard errors would vary from seed to seed, if known.
    """

    names: tuple[str, ...]
    draws: Floats
    targets: Floats
    interval: int
    error_noise: float | None = None

    @property
    def effective_size(self) -> Floats:
        """(p,) how many independent draws they are worth."""
        return self.draws.shape[0] * self.draws.shape[1] / correlation_time(self.draws)

    @property
    def r_hat(self) -> Floats:
        """(p,) the split R-hat."""
        return r_hat(self.draws)
