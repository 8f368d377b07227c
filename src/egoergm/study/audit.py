"""This job refits some of the sweep's own resamples by MCMC, as a check on the expansion."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from egoergm.config.sections import StudySection
from egoergm.estimation.estimate import Estimate
from egoergm.estimation.solve import solve
from egoergm.study.fit_job import write_rows
from egoergm.study.prepared import Prepared, load_prepared

COLUMNS = ("size", "term", "expansion", "mcmc", "mc_error", "std_error")
# This many sizes span the sweep, and take about a quarter of the study's time.
AUDITED_SIZE_COUNT = 8
# How many neighbouring sizes are tried where a resample has no finite estimate.
MAX_SIZES_TRIED = 8
# MCMC's time goes with the ties. The paper's study audits about 12,000 in all.
MAX_AUDITED_TIES = 15_000
# Past this size MCMC is slow even with few ties, and the expansion is exact for any purpose.
MAX_AUDITED_SIZE = 200_000


def _fit(prepared: Prepared, size: int, method: Any, threads: int = 1) -> Estimate:
    settings = prepared.settings(prepared.stream("sweep", size, 1), threads, method)
    return solve(prepared.resample("sweep", size, 1), settings)


def _best_fit_near(prepared: Prepared, candidates: list[int]) -> tuple[int, Estimate] | None:
    """The first size whose expansion is `ok` or, failing that, the first that has coefficients."""
    fallback = None
    for size in candidates[:MAX_SIZES_TRIED]:
        fit = _fit(prepared, size, "expansion")
        if fit.status == "ok":
            return size, fit
        if fit.has_coefficients and fallback is None:
            fallback = (size, fit)
    return fallback


def _chosen(prepared: Prepared, sizes: list[int]) -> dict[int, Estimate]:
    """Sizes evenly across the sweep, each moved to the nearest that the expansion fits best."""
    chosen: dict[int, Estimate] = {}
    for place in np.linspace(0, len(sizes) - 1, min(AUDITED_SIZE_COUNT, len(sizes))):
        by_distance = np.argsort(np.abs(np.arange(len(sizes)) - place), kind="stable")
        candidates = [sizes[at] for at in by_distance if sizes[at] not in chosen]
        if found := _best_fit_near(prepared, candidates):
            size, fit = found
            chosen[size] = fit
    return chosen


def _affordable(prepared: Prepared, sizes: list[int]) -> list[int]:
    """The sweep as far up as the budget reaches. The expansion errs most at the small end."""
    sizes = [n for n in sizes if n <= MAX_AUDITED_SIZE]
    ties_per_actor = prepared.mean_degree / 2
    while len(sizes) > 1:
        fit_count = min(AUDITED_SIZE_COUNT, len(sizes))
        if np.mean(sizes) * fit_count * ties_per_actor <= MAX_AUDITED_TIES:
            break
        sizes.pop()
    return sizes


def audit(prepared: Prepared, sizes: list[int], threads: int) -> Iterator[list[Any]]:
    """`std_error` is the resample's own, from the inverse of its statistics' covariance."""
    model = prepared.sample.model
    if not prepared.sample.expandable or model.dyad_independent:  # The second is fitted exactly.
        return
    for size, expansion in sorted(_chosen(prepared, _affordable(prepared, sizes)).items()):
        mcmc = _fit(prepared, size, "mcmc", threads)
        print(f"size {size}: {mcmc.status} by mcmc.", *mcmc.notes)
        errors = np.sqrt(np.diag(expansion.covariance))
        errors[expansion.lacks_error] = np.nan
        for k in prepared.estimated:
            values = expansion.coefficients[k], mcmc.coefficients[k], mcmc.mc_error[k], errors[k]
            yield [size, model.names[k], *(value * model.divisors(size)[k] for value in values)]


def run(prepared_path: str, study: str, threads: str, output: str) -> None:
    prepared = load_prepared(prepared_path)
    sizes = StudySection.model_validate(json.loads(Path(study).read_bytes())).sweep.sizes
    write_rows(output, COLUMNS, audit(prepared, sizes, int(threads)), prepared.data)
