"""Refit some of the sweep's own resamples by MCMC, as a check on the expansion."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from egoergm.config.sections import StudySection
from egoergm.estimation.problem import Estimate
from egoergm.estimation.solve import solve
from egoergm.study.fit_job import write_rows
from egoergm.study.prepared import Prepared, load_prepared

COLUMNS = ("size", "term", "expansion", "mcmc", "mc_error", "std_error")
AUDITED = 8
# How many neighbouring sizes are tried where a resample has no finite estimate.
NEIGHBOURS = 8
# MCMC's time goes with the ties. The paper's study audits about 12,000 in all.
MOST_TIES, LARGEST = 15_000, 200_000


def _fit(prepared: Prepared, size: int, method: Any, threads: int = 1) -> Estimate:
    settings = prepared.settings(prepared.stream("sweep", size, 1), threads, method)
    return solve(prepared.resample("sweep", size, 1), settings)


def _chosen(prepared: Prepared, sizes: list[int]) -> dict[int, Estimate]:
    """Sizes evenly across the sweep, each moved to the nearest that the expansion fits best."""
    chosen: dict[int, Estimate] = {}
    for place in np.linspace(0, len(sizes) - 1, min(AUDITED, len(sizes))):
        nearest = (
            sizes[at] for at in np.argsort(np.abs(np.arange(len(sizes)) - place), kind="stable")
        )
        usable = []
        for size in [size for size in nearest if size not in chosen][:NEIGHBOURS]:
            if (fit := _fit(prepared, size, "expansion")).usable:
                usable.append((size, fit))
            if fit.status == "ok":
                break
        chosen.update(sorted(usable, key=lambda pair: pair[1].status != "ok")[:1])
    return chosen


def _affordable(prepared: Prepared, sizes: list[int]) -> list[int]:
    """The sweep as far up as the budget reaches. The expansion errs most at the small end."""
    sizes, ties = [n for n in sizes if n <= LARGEST], prepared.mean_degree / 2
    while len(sizes) > 1 and np.mean(sizes) * min(AUDITED, len(sizes)) * ties > MOST_TIES:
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
        errors[expansion.errorless] = np.nan
        for k in prepared.estimated:
            values = expansion.coefficients[k], mcmc.coefficients[k], mcmc.mc_error[k], errors[k]
            yield [size, model.names[k], *(value * model.divisors(size)[k] for value in values)]


def run(prepared_path: str, study: str, threads: str, output: str) -> None:
    prepared, sizes = (
        load_prepared(prepared_path),
        StudySection.model_validate(json.loads(Path(study).read_bytes())).sweep.sizes,
    )
    write_rows(output, COLUMNS, audit(prepared, sizes, int(threads)), prepared.data)
