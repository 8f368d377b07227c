"""How much a set of chains is worth. Series have the shape (chains, draws, p)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from egoergm.arrays import Floats

# Chains whose split R-hat exceeds this disagree.
AGREEMENT = 1.05


def _halves(series: Floats) -> Floats:
    half = series.shape[1] // 2
    return np.concatenate([series[:, :half], series[:, -half:]])


def r_hat(series: Floats) -> Floats:
    """(p,) Gelman and Rubin's ratio on split chains; 1 for a constant series."""
    halves = _halves(series)
    draws, within = halves.shape[1], halves.var(axis=1, ddof=1).mean(axis=0)
    total = within * (draws - 1) / draws + halves.mean(axis=1).var(axis=0, ddof=1)
    with np.errstate(all="ignore"):
        return np.where(varies(series), np.sqrt(total / within), 1.0)


def varies(series: Floats) -> np.ndarray:
    return np.ptp(series, axis=(0, 1)) > 1e-11 * np.abs(series).max(axis=(0, 1))


def correlation_time(series: Floats) -> Floats:
    """(p,) draws per independent draw, by Geyer's initial monotone sequence on split chains."""
    halves = _halves(series)
    draws, means = halves.shape[1], halves.mean(axis=1, keepdims=True)
    # A length with a large prime factor makes the transform several times slower.
    spectrum = np.fft.rfft(halves - means, 1 << (2 * draws - 1).bit_length(), axis=1)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=0)
    covariance = np.fft.irfft(power, axis=0)[:draws] / draws
    within = covariance[0] * draws / (draws - 1)
    total = covariance[0] + means[:, 0].var(axis=0, ddof=1)
    correlation = 1 - (within - covariance) / np.maximum(total, 1e-300)
    correlation[0] = 1
    pairs = correlation[: draws // 2 * 2].reshape(draws // 2, 2, -1).sum(axis=1)
    time = 2 * np.minimum.accumulate(pairs).clip(0).sum(axis=0) - 1
    return np.where(varies(series), time.clip(1), 1.0)


def jackknife(series: Floats, errors: Callable[[Floats], Floats]) -> float:
    """The relative noise of `errors(draws)`, from leaving out each half of a chain in turn."""
    halves = _halves(series)
    logs = np.log([errors(np.concatenate(np.delete(halves, at, 0))) for at in range(len(halves))])
    return float(np.sqrt((len(halves) - 1) * logs.var(axis=0).mean()))


@dataclass(frozen=True)
class Chains:
    """The last draws of a Monte Carlo fit.

    draws: (chains, draws, p) statistics, `interval` steps apart. targets: (p,).
    error_noise: the share by which the standard errors would vary from seed to seed, if known.
    """

    names: tuple[str, ...]
    draws: Floats
    targets: Floats
    interval: int
    error_noise: float | None = None

    @property
    def effective_size(self) -> Floats:
        return self.draws.shape[0] * self.draws.shape[1] / correlation_time(self.draws)

    @property
    def r_hat(self) -> Floats:
        return r_hat(self.draws)
