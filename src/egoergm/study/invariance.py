"""This job fits the whole survey at many sizes, and measures each fit's distance from the limit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from egoergm.arrays import Floats
from egoergm.estimation.estimate import Estimate
from egoergm.inference.variance import Variance, fit_sample
from egoergm.problem import Method
from egoergm.study.fit_job import write_rows
from egoergm.study.prepared import Prepared, load_prepared

COLUMNS = ("term", "size", "estimate", "std_error", "shift", "method", "status")
# From the sweep's smallest size to that of a country.
SIZES = (600, 1000, 2000, 5000, 10**4, 2 * 10**4, 5 * 10**4, 10**5, 10**6, 10**7, 10**8)
# MCMC is not worth its cost past this size, nor past the second where it is the only method.
MAX_SIZE_FOR_AUTO = 10_000
MAX_SIZE_WITHOUT_EXPANSION = 5_000
# A fit is close to the limit within this many standard errors, which would change no conclusion.
MAX_CLOSE_SHIFT = 0.1


@dataclass(frozen=True)
class FitAtSize:
    """The fit at one size. errors, shifts: (p,)."""

    estimate: Estimate
    errors: Floats
    shifts: Floats

    @property
    def is_close_to_limit(self) -> bool:
        known = np.isfinite(self.shifts)
        return bool(known.any() and np.abs(self.shifts[known]).max() <= MAX_CLOSE_SHIFT)


def _fit_at(prepared: Prepared, size: float, variance: Variance, threads: int) -> FitAtSize:
    sample = prepared.sample
    limit = math.isinf(size)
    method: Method = (
        "auto" if size <= MAX_SIZE_FOR_AUTO and prepared.method != "expansion" else "expansion"
    )
    size = max(len(sample.types), 2) if limit else size
    settings = prepared.settings(prepared.stream("invariance", int(size)), threads, method)
    estimate, covariance = fit_sample(
        sample, settings, size=size, is_limit=limit, variance=variance
    )
    count = len(covariance)
    errors = np.where(estimate.lacks_error[:count], np.nan, np.sqrt(np.abs(np.diag(covariance))))
    at_limit = np.nan if prepared.limit is None else prepared.limit
    with np.errstate(all="ignore"):
        shifts = (estimate.coefficients[:count] - at_limit) / errors
    return FitAtSize(estimate, errors, 0 * shifts if limit else shifts)


def _between(low: int, high: int) -> int:
    """A size of two significant digits, near the geometric mean."""
    return int(float(f"{math.sqrt(low * high):.2g}"))


def invariance(prepared: Prepared, variance: Variance, threads: int) -> dict[float, FitAtSize]:
    """Fits by size. The sizes include, to two digits, the one from which all fits are close."""
    sizes = [n for n in SIZES if n <= MAX_SIZE_WITHOUT_EXPANSION or prepared.sample.expandable]
    fits: dict[float, FitAtSize] = {n: _fit_at(prepared, n, variance, threads) for n in sizes}
    if prepared.limit is None:
        return fits
    far = [n for n in sizes if not fits[n].is_close_to_limit]
    if far and far[-1] != sizes[-1]:
        low = far[-1]
        high = sizes[sizes.index(far[-1]) + 1]
        while low < (size := _between(low, high)) < high:
            fits[size] = _fit_at(prepared, size, variance, threads)
            low, high = (low, size) if fits[size].is_close_to_limit else (size, high)
        fits = {n: at_size for n, at_size in fits.items() if n in (*sizes, low, high)}
    fits[math.inf] = _fit_at(prepared, math.inf, variance, threads)
    return dict(sorted(fits.items()))


def _rows(prepared: Prepared, fits: dict[float, FitAtSize]) -> Iterator[list[Any]]:
    model = prepared.sample.model
    for k in prepared.estimated:
        for size, at_size in fits.items():
            fit = at_size.estimate
            scale = model.divisors(size)[k]
            values = fit.coefficients[k] * scale, at_size.errors[k] * scale, at_size.shifts[k]
            yield [model.names[k], size, *values, fit.method, fit.status]


def run(prepared_path: str, variance: Variance, threads: str, output: str) -> None:
    prepared = load_prepared(prepared_path)
    fits = invariance(prepared, variance, int(threads))
    write_rows(output, COLUMNS, _rows(prepared, fits), prepared.data)
