"""This job measures how often 95% intervals cover known coefficients.

The survey's fit gives the known coefficients and one large population. Egocentric samples are drawn
from it, and each is fitted as a user would fit a survey.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any, get_args

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.config.sections import Config
from egoergm.inference.configured import fit_studied
from egoergm.inference.variance import Variance, fit_sample, sandwich
from egoergm.model.compile import clean_for, compile_survey
from egoergm.model.sample import Sample
from egoergm.problem import Settings
from egoergm.simulation.simulate import simulate
from egoergm.study.fit_job import write_rows
from egoergm.study.plan import Plan, decode
from egoergm.survey.survey import STAND_IN

COLUMNS = (
    "design",
    "variance",
    "term",
    "truth",
    "mean",
    "sd",
    "mean_std_error",
    "coverage",
    "usable",
)
DESIGNS = ("simple", "weighted")
# A 95% interval reaches this many standard errors to each side.
NORMAL_QUANTILE = 1.959964


def inclusion_chances(census: Sample, degrees: Ints, design: str, egos: int) -> Floats:
    """The weighted design favours the first half of the types, and egos with ties."""
    relative = np.ones(len(degrees))
    if design == "weighted":
        relative *= np.where(census.types <= np.median(census.types), 2.0, 1.0)
        relative *= np.where(degrees > 0, 1.5, 1.0)
    return np.minimum(egos * relative / relative.sum(), 1.0)


def draw_egos(chances: Floats, random: np.random.Generator) -> Ints:
    """Systematic sampling from a shuffled list, which includes each ego with exactly its chance."""
    order = random.permutation(len(chances))
    marks = np.floor(np.cumsum(chances[order]) + random.random())
    return order[np.diff(marks, prepend=0) > 0]


def _fit_one(
    census: Sample, chances: Floats, start: Floats, seed: np.random.SeedSequence
) -> Floats:
    """(3, p) the estimates, and their standard errors by each formula."""
    egos = draw_egos(chances, np.random.default_rng(seed))
    sample = census.subsample(egos, 1 / chances[egos])
    count = len(start)
    settings = Settings(seed=seed, start=start)
    estimate, _ = fit_sample(sample, settings, size=len(egos), is_limit=False, variance="full")
    errors = []
    for variance in get_args(Variance):
        covariance = sandwich(sample, len(egos), variance, estimate)
        errors.append(np.sqrt(np.abs(np.diag(covariance))))
    result = np.array([estimate.coefficients[:count], *errors]) * census.model.divisors(len(egos))
    return np.where(estimate.lacks_error[:count], np.nan, result)


def coverage(config: Config, workers: int) -> Iterator[list[Any]]:
    plan = config.study.coverage
    seed = config.study.seed
    triadic = Plan(config).triadic
    unadjusted = config.studied_model.offset == "none"
    fit = fit_studied(config, size=None if triadic or unadjusted else math.inf, method="auto")
    distribution = fit.require_estimate()
    survey = simulate(fit, size=plan.population, seed=seed)[0].to_survey(ties=triadic)
    census = compile_survey(
        clean_for(survey, distribution.specification), distribution.specification
    ).sample
    truth = fit.coefficients.to_numpy()
    for at, design in enumerate(DESIGNS):
        chances = inclusion_chances(census, survey.degrees, design, plan.egos)
        work = partial(_fit_one, census, chances, distribution.working_coefficients)
        seeds = [np.random.SeedSequence([seed, at, sample]) for sample in range(plan.samples)]
        with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
            results = np.array(list(pool.map(work, seeds, chunksize=50)))
        for row, variance in enumerate(get_args(Variance), 1):
            for k in np.flatnonzero(fit.std_errors > 0):
                usable = results[np.isfinite(results[:, 0, k])]
                estimates = usable[:, 0, k]
                errors = usable[:, row, k]
                covered = np.abs(estimates - truth[k]) <= NORMAL_QUANTILE * errors
                summary = estimates.mean(), estimates.std(ddof=1), errors.mean(), covered.mean()
                yield [design, variance, fit.coefficients.index[k], truth[k], *summary, len(usable)]


def run(settings: str, threads: str, output: str) -> None:
    config = decode(settings)
    write_rows(
        output, COLUMNS, coverage(config, int(threads)), STAND_IN if config.synthetic else ""
    )
