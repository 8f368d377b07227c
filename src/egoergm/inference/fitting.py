"""Fit a model to a survey or to target statistics."""

import math
import os
import typing
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.arrays import Floats
from egoergm.errors import InputError, listing, warn
from egoergm.estimation.problem import Estimate, Method, Problem, Settings
from egoergm.estimation.solve import solve
from egoergm.inference.explanations import degree_cap, what_is_empty
from egoergm.inference.generator import Generator
from egoergm.inference.result import Fit
from egoergm.inference.variance import Variance, fit_sample
from egoergm.kinds import as_floats, checked
from egoergm.model.compile import Composition, clean_for, compile_population, compile_survey
from egoergm.model.model import Model, OffsetKind
from egoergm.model.specification import Specification
from egoergm.progress import progress
from egoergm.survey.population import Population, with_count
from egoergm.survey.survey import Survey


def _check_choice(name: str, value: object, choices: Any) -> None:
    if value not in typing.get_args(choices):
        raise InputError(
            f"The {name} must be one of {listing(typing.get_args(choices))}, not {value!r}."
        )


def check_seed(seed: int) -> np.random.SeedSequence:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number that is not negative, not {seed!r}.")
    return np.random.SeedSequence(seed)


def check_size(size: float | None, default: float, finite: bool = False) -> tuple[float, bool]:
    """The size to compute at, and whether the limit is meant."""
    limit = size == math.inf and not finite
    size = default if size is None or limit else size
    if not isinstance(size, int | float | np.number) or not 2 <= size <= limits.SIZE:
        raise InputError(f"The size must be from 2 to {limits.SIZE:,} actors, not {size}.")
    return float(size), limit


@dataclass(frozen=True)
class Options:
    """How to fit. The fields are the arguments of `fit`, and one of `Settings`."""

    size: float | None = None
    method: Method = "auto"
    variance: Variance = "full"
    seed: int = 1
    mc_error: float = 0.05
    threads: int | None = None
    refuse_collinear: bool = True

    def settings(self) -> Settings:
        _check_choice("method", self.method, Method)
        _check_choice("variance", self.variance, Variance)
        if not 0.001 <= self.mc_error <= 0.5:
            raise InputError(f"mc_error must be from 0.001 to 0.5, not {self.mc_error}.")
        threads = max(self.threads or os.cpu_count() or 1, 1)
        seed = check_seed(self.seed)
        return Settings(
            self.method, self.mc_error, seed, threads, refuse_collinear=self.refuse_collinear
        )


def _check_offset(model: Model, limit: bool) -> None:
    _check_choice("offset", model.offset.kind, OffsetKind)
    if limit and (model.offset.kind == "none" or model.per_actor.any()):
        raise InputError("Without an offset, or with meandeg, the coefficients have no limit.")


def _result(
    estimate: Estimate,
    covariance: Floats,
    problem: tuple[Model, Floats, float, bool],
    origin: tuple[Specification, Composition],
) -> Fit:
    model, targets, size, limit = problem
    count, divisors = model.reported, model.divisors(size)
    index, scale = pd.Index(model.names[:count], name="term"), divisors[:count]
    scale_errors = np.where(estimate.errorless[:count], np.nan, scale)
    covariance = covariance[:count, :count] * np.outer(scale_errors, scale_errors)
    generator = None
    if estimate.usable:
        working = estimate.working[: len(divisors)] * divisors
        generator = Generator(*origin, working, estimate.restrictions, estimate.mean_degree)
    return Fit(
        coefficients=pd.Series(estimate.coefficients[:count] * scale, index, name="estimate"),
        covariance=pd.DataFrame(covariance, index, index),
        mc_errors=pd.Series(estimate.mc_error[:count] * scale, index, name="mc_error"),
        targets=pd.Series(targets[:count] / scale, index, name="target"),
        status=estimate.status,
        method=estimate.method,
        size=size,
        limit=limit,
        variance="model",
        notes=estimate.notes,
        synthetic=False,
        generator=generator,
        chains=estimate.chains,
    )


def settle(survey: Survey, specification: Specification) -> tuple[Survey, Specification]:
    """The survey cleaned for the model, and the model with what it takes from the survey."""
    if not isinstance(survey, Survey):
        raise InputError(f"Expected an egoergm.Survey, not {type(survey).__name__}.")
    specification = replace(specification, derive={**survey.derived, **specification.derive})
    survey = clean_for(survey, specification)
    if specification.offset == "logit-degree" and specification.offset_degree is None:
        specification = replace(specification, offset_degree=survey.mean_degree or 1.0)
    return survey, specification


def fit_survey(survey: Survey, specification: Specification, options: Options) -> Fit:
    settings = options.settings()
    survey, specification = settle(survey, specification)
    size, limit = check_size(options.size, len(survey))
    sample, composition = compile_survey(survey, specification)
    _check_offset(sample.model, limit)
    with progress("Fitting") as report:
        settings = replace(settings, report=report)
        estimate, covariance = fit_sample(sample, size, limit, options.variance, settings)
    posed = Problem.of(sample.model, *sample.scaled(size), limit)
    notes = (
        *what_is_empty(posed, estimate, composition),
        *degree_cap(posed, estimate, survey.degrees),
    )
    estimate = replace(estimate, notes=(*estimate.notes, *notes))
    problem = (sample.model, sample.scaled(size)[1], size, limit)
    result = _result(estimate, covariance, problem, (specification, composition))
    return replace(result, variance=options.variance, synthetic=survey.synthetic, survey=survey)


def fit_population(population: Population, specification: Specification, options: Options) -> Fit:
    if specification.offset == "logit-degree" and specification.offset_degree is None:
        raise InputError("Without a survey, the offset logit-degree needs offset_degree.")
    return fit_compiled(compile_population(population, specification), specification, options)


def fit_compiled(
    compiled: tuple[Model, Floats, Floats, Composition],
    specification: Specification,
    options: Options,
) -> Fit:
    """Fit what `compile_population` returns."""
    (model, counts, targets, composition), settings = compiled, options.settings()
    size, limit = check_size(options.size, counts.sum())
    counts, targets = counts * (size / counts.sum()), targets * (size / counts.sum())
    _check_offset(model, limit)
    with progress("Fitting") as report:
        settings = replace(settings, report=report)
        estimate = solve(posed := Problem.of(model, counts, targets, limit), settings)
    notes = what_is_empty(posed, estimate, composition)
    estimate = replace(estimate, notes=(*estimate.notes, *notes))
    problem = (model, np.where(np.isnan(model.fixed), targets, np.nan), size, limit)
    return _result(estimate, estimate.covariance, problem, (specification, composition))


def warned(result: Fit) -> Fit:
    if result.notes:
        warn(f"Status {result.status}. {' '.join(result.notes)}")
    return result


@checked
def fit(
    survey: Survey,
    formula: str,
    size: float | None = None,
    *,
    derive: Mapping[str, str] | None = None,
    constraints: str | None = None,
    offset: OffsetKind = "log-size",
    offset_degree: float | None = None,
    offset_coef: Sequence[float] = (),
    method: Method = "auto",
    variance: Variance = "full",
    seed: int = 1,
    mc_error: float = 0.05,
    threads: int | None = None,
) -> Fit:
    """Fit a formula to the weighted survey, as a population of `size` actors.

    The size is by default the number of egos, and may be `math.inf`. The other arguments are the
    keys of `model` and `fit` in config/README.md. A fit without an estimate is returned with a
    warning, so look at its `status`.
    """
    model = Specification(
        formula,
        derive or {},
        constraints,
        offset,
        offset_degree,
        as_floats(offset_coef, "offset_coef"),
    )
    return warned(
        fit_survey(survey, model, Options(size, method, variance, seed, mc_error, threads))
    )


@checked
def fit_targets(
    actors: pd.DataFrame,
    formula: str,
    targets: Mapping[str, float] | Sequence[float] | pd.Series | pd.DataFrame,
    size: float | None = None,
    *,
    derive: Mapping[str, str] | None = None,
    constraints: str | None = None,
    offset: OffsetKind = "log-size",
    offset_degree: float | None = None,
    offset_coef: Sequence[float] = (),
    method: Method = "auto",
    seed: int = 1,
    mc_error: float = 0.05,
    threads: int | None = None,
) -> Fit:
    """Fit a formula to target statistics.

    `actors` has a row for each actor, or for each kind of actor with a `count` column. `targets`
    lists the values in the formula's order, maps names to values, or is a frame with `term` and
    `target`, or one from `stats`. A `size` scales both.
    """
    model = Specification(
        formula,
        derive or {},
        constraints,
        offset,
        offset_degree,
        as_floats(offset_coef, "offset_coef"),
    )
    options = Options(size, method, seed=seed, mc_error=mc_error, threads=threads)
    population = Population.of(with_count(actors, model.columns), targets)
    return warned(fit_population(population, model, options))


def survey_statistics(
    survey: Survey, specification: Specification, size: float | None
) -> pd.DataFrame:
    survey, specification = settle(survey, specification)
    size = check_size(size, len(survey), finite=True)[0]
    sample = compile_survey(survey, specification)[0]
    model, count = sample.model, sample.model.reported
    scale, parts = (size / model.divisors(size))[:count], sample.contributions[:, :count]
    errors = sample.design.std_errors(sample.influences[:, :count])
    columns = {"value": scale * (sample.design.shares @ parts), "std_error": scale * errors}
    return pd.DataFrame(columns, pd.Index(model.names[:count], name="term"))


@checked
def stats(
    survey: Survey,
    formula: str,
    size: float | None = None,
    *,
    derive: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """The formula's statistics in a population of `size` actors, with their standard errors."""
    return survey_statistics(survey, Specification(formula, derive or {}), size)
