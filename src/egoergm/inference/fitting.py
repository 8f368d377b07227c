"""`fit` and `fit_targets` fit a model to a survey or to target statistics.

Both compile the formula and the data into a problem, solve it, and name the result's arrays. A
survey also gives design-based standard errors.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from egoergm.argument_checks import as_floats, checked
from egoergm.arrays import Floats
from egoergm.errors import InputError, warn
from egoergm.estimation.estimate import Estimate
from egoergm.estimation.solve import solve
from egoergm.fitted.distribution import CoefficientRoles, FittedDistribution
from egoergm.fitted.fit import Fit
from egoergm.fitted.layered import LayeredFit
from egoergm.inference.explanations import notes_on_boundary, notes_on_degree_cap
from egoergm.inference.options import FitOptions, check_choice
from egoergm.inference.variance import Variance, fit_sample
from egoergm.model.compile import (
    CompiledPopulation,
    Composition,
    clean_for,
    compile_population,
    compile_survey,
)
from egoergm.model.model import Model, OffsetKind
from egoergm.model.specification import Specification
from egoergm.problem import Method, Problem
from egoergm.progress import progress
from egoergm.survey.people import GivenPeople, people_from
from egoergm.survey.population import Population
from egoergm.survey.survey import Survey

Result = TypeVar("Result", bound=Fit | LayeredFit)


def check_offset(model: Model, is_limit: bool) -> None:
    check_choice("offset", model.offset.kind, OffsetKind)
    if is_limit and (model.offset.kind == "none" or model.per_actor.any()):
        raise InputError("Without an offset, or with meandeg, the coefficients have no limit.")


def as_fit(
    estimate: Estimate,
    *,
    covariance: Floats,
    targets: Floats,
    model: Model,
    specification: Specification,
    composition: Composition,
    size: float,
    is_limit: bool,
) -> Fit:
    """Name the arrays of the terms that the formula reports, on the scale that users know."""
    count = model.reported
    terms = pd.Index(model.names[:count], name="term")
    divisors = model.divisors(size)
    scale = divisors[:count]
    error_scale = np.where(estimate.lacks_error[:count], np.nan, scale)
    covariance = covariance[:count, :count] * np.outer(error_scale, error_scale)
    distribution = None
    if estimate.has_coefficients:
        distribution = FittedDistribution(
            specification=specification,
            composition=composition,
            working_coefficients=estimate.working_coefficients[: len(divisors)] * divisors,
            roles=CoefficientRoles.of(model),
            restrictions=estimate.restrictions,
            mean_degree=estimate.mean_degree,
        )
    return Fit(
        coefficients=pd.Series(estimate.coefficients[:count] * scale, terms, name="estimate"),
        covariance=pd.DataFrame(covariance, terms, terms),
        mc_errors=pd.Series(estimate.mc_error[:count] * scale, terms, name="mc_error"),
        targets=pd.Series(targets[:count] / scale, terms, name="target"),
        status=estimate.status,
        method=estimate.method,
        size=size,
        limit=is_limit,
        variance="model",
        notes=estimate.notes,
        synthetic=False,
        distribution=distribution,
        chains=estimate.chains,
        trusted=estimate.trusted,
        estimate=estimate,
    )


def suit_each_other(survey: Survey, specification: Specification) -> tuple[Survey, Specification]:
    """Return the survey cleaned for the model, and the model with what it takes from the survey."""
    if not isinstance(survey, Survey):
        raise InputError(f"Expected an egoergm.Survey, not {type(survey).__name__}.")
    specification = replace(specification, derive={**survey.derived, **specification.derive})
    survey = clean_for(survey, specification)
    if specification.offset == "logit-degree" and specification.offset_degree is None:
        specification = replace(specification, offset_degree=survey.mean_degree or 1.0)
    return survey, specification


def fit_survey(survey: Survey, specification: Specification, options: FitOptions) -> Fit:
    """Fit a model to a survey, without a warning of the fit's notes."""
    settings = options.settings()
    survey, specification = suit_each_other(survey, specification)
    size = options.size_or(len(survey))
    sample, composition = compile_survey(survey, specification)
    check_offset(sample.model, options.is_limit)
    with progress("Fitting") as report:
        estimate, covariance = fit_sample(
            sample,
            replace(settings, report=report),
            size=size,
            is_limit=options.is_limit,
            variance=options.variance,
        )
    counts, targets = sample.scaled(size)
    problem = Problem.of(sample.model, counts, targets, options.is_limit)
    notes = (
        *estimate.notes,
        *notes_on_boundary(problem, estimate, composition),
        *notes_on_degree_cap(problem, estimate, survey.degrees),
    )
    result = as_fit(
        replace(estimate, notes=notes),
        covariance=covariance,
        targets=targets,
        model=sample.model,
        specification=specification,
        composition=composition,
        size=size,
        is_limit=options.is_limit,
    )
    return replace(result, variance=options.variance, synthetic=survey.synthetic, survey=survey)


def require_offset_degree(specification: Specification) -> None:
    if specification.offset == "logit-degree" and specification.offset_degree is None:
        raise InputError("Without a survey, the offset logit-degree needs offset_degree.")


def fit_population(
    population: Population, specification: Specification, options: FitOptions
) -> Fit:
    """Fit a model to given targets, without a warning of the fit's notes."""
    require_offset_degree(specification)
    result = fit_compiled(compile_population(population, specification), specification, options)
    return replace(result, population=population)


def fit_compiled(
    compiled: CompiledPopulation, specification: Specification, options: FitOptions
) -> Fit:
    """Fit a population that is already arrays. Another size scales its counts and targets."""
    settings = options.settings()
    model = compiled.model
    size = options.size_or(compiled.counts.sum())
    growth = size / compiled.counts.sum()
    targets = compiled.targets * growth
    check_offset(model, options.is_limit)
    problem = Problem.of(model, compiled.counts * growth, targets, options.is_limit)
    with progress("Fitting") as report:
        estimate = solve(problem, replace(settings, report=report))
    notes = (*estimate.notes, *notes_on_boundary(problem, estimate, compiled.composition))
    return as_fit(
        replace(estimate, notes=notes),
        covariance=estimate.covariance,
        targets=np.where(np.isnan(model.fixed), targets, np.nan),
        model=model,
        specification=specification,
        composition=compiled.composition,
        size=size,
        is_limit=options.is_limit,
    )


def warning_of_notes(result: Result) -> Result:
    """Return the fit, after a warning with its status and notes if it has any."""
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
    """Fit a model to a weighted egocentric survey.

    The egos are scaled to a population of `size` actors, and the coefficients are those at which
    that population's expected statistics equal the survey's. The method is that of Krivitsky,
    Handcock and Morris (2011).

    Parameters
    ----------
    survey : Survey
        The egos and their alters. It is cleaned for the model's attributes, and not changed.
    formula : str
        The terms in statnet's syntax, such as `edges + nodematch("race")`.
    size : float, optional
        The number of actors, by default as many as egos. `math.inf` gives the large-network limit.
    derive : mapping of str to str, optional
        New attributes by name, each as an expression in R's syntax.
    constraints : str, optional
        The networks that are possible, such as `bd(maxout=3)`.
    offset : {"log-size", "log-size-edges", "log-group-size", "logit-degree", "none"}, optional
        The adjustment for the network's size. The default is −log n on the edges.
    offset_degree : float, optional
        The mean degree in the offset `logit-degree`, by default the survey's.
    offset_coef : sequence of float, optional
        The coefficients of the formula's `offset()` terms, in order.
    method : {"auto", "expansion", "mcmc"}, default "auto"
        `auto` takes the expansion where that is accurate, and otherwise goes on by MCMC.
    variance : {"full", "statnet"}, default "full"
        Whether the standard errors allow for the uncertainty in the population's composition, or
        are those of ergm.ego.
    seed : int, default 1
        The seed of MCMC.
    mc_error : float, default 0.05
        The Monte Carlo error at which MCMC stops, in standard errors.
    threads : int, optional
        The threads of MCMC, by default one for each core. The result does not depend on them.

    Returns
    -------
    Fit
        The coefficients and their standard errors. A fit without an estimate is returned too, so
        look at its `status`.

    Raises
    ------
    InputError
        If the formula cannot be read, the survey lacks an attribute or breaks a constraint, the
        terms are collinear, or an argument is out of range.

    Warns
    -----
    EgoergmWarning
        If the fit has notes, as every fit without the status `ok` has, or cleaning drops reports.

    Examples
    --------
    >>> survey = egoergm.stand_in()
    >>> fit = egoergm.fit(survey, 'edges + nodematch("race") + degree(1)')
    >>> fit.coefficients.round(2).to_dict()
    {'edges': -3.56, 'nodematch.race': 2.73, 'degree1': 2.11}
    """
    specification = Specification(
        formula,
        derive=derive or {},
        constraints=constraints,
        offset=offset,
        offset_degree=offset_degree,
        offset_coef=as_floats(offset_coef, "offset_coef"),
    )
    options = FitOptions(
        size=size, method=method, variance=variance, seed=seed, mc_error=mc_error, threads=threads
    )
    return warning_of_notes(fit_survey(survey, specification, options))


@checked
def fit_targets(
    actors: GivenPeople,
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
    """Fit a model to target statistics, as `ergm(target.stats=)` and EpiModel's `netest` do.

    Parameters
    ----------
    actors : DataFrame, path or mapping
        A table with a row for each actor, or a census with counts. A mapping has the keys of
        `population.actors`, as in `{"file": frame, "count": "N"}`. Networks that are drawn at the
        table's own size keep its ids and its other columns.
    formula : str
        The terms in statnet's syntax.
    targets : sequence, mapping, Series or DataFrame
        The statistics of these actors' network: a list in the formula's order, values by name, a
        frame with the columns `term` and `target`, or a frame from `stats`.
    size : float, optional
        Another number of actors, to which the actors and the targets are both scaled. `math.inf`
        gives the large-network limit.
    derive, constraints, offset : optional
        The rest of the model, as for `fit`.
    offset_degree : float, optional
        The mean degree in the offset `logit-degree`, which needs it.
    offset_coef : sequence of float, optional
        The coefficients of the formula's `offset` terms, in their order.
    method, seed, mc_error, threads : optional
        How to fit, as for `fit`.

    Returns
    -------
    Fit
        The coefficients, with the standard errors that they would have if the targets were one
        observed network's. A fit without an estimate is returned too, so look at its `status`.

    Raises
    ------
    InputError
        If the formula cannot be read, an attribute or a target is missing, the terms are
        collinear, or an argument is out of range.

    Warns
    -----
    EgoergmWarning
        If the fit has notes, as every fit without the status `ok` has.

    Examples
    --------
    >>> actors = pandas.DataFrame({"sex": ["F", "M"], "count": [5000, 5000]})
    >>> fit = egoergm.fit_targets(actors, 'edges + nodematch("sex")', [3500, 350])
    >>> fit.coefficients.round(2).to_dict()
    {'edges': 0.23, 'nodematch.sex': -2.2}
    """
    specification = Specification(
        formula,
        derive=derive or {},
        constraints=constraints,
        offset=offset,
        offset_degree=offset_degree,
        offset_coef=as_floats(offset_coef, "offset_coef"),
    )
    options = FitOptions(size=size, method=method, seed=seed, mc_error=mc_error, threads=threads)
    population = Population.of(people_from(actors, specification.needs, whole=True), targets)
    return warning_of_notes(fit_population(population, specification, options))
