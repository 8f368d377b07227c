"""Linked layers are compiled here into one problem, and their joint estimate is given its names."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Floats
from egoergm.errors import InputError
from egoergm.estimation.estimate import Estimate
from egoergm.estimation.linked import LinkedEstimate, LinkedFailure, solve_linked
from egoergm.fitted.layers import (
    FittedLayer,
    FittedLayers,
    FittedLinks,
    LayerOnActors,
    linked_problem,
)
from egoergm.inference.fitting import as_fit, check_offset, require_offset_degree, suit_each_other
from egoergm.inference.options import FitOptions
from egoergm.model.compile import (
    Composition,
    compile_population,
    compile_survey,
    with_model_columns,
)
from egoergm.model.layer_data import LayeredData, about
from egoergm.model.layers import Layer, degree_column
from egoergm.model.links import LayerTerms
from egoergm.model.model import Model
from egoergm.model.profiles import Profiles
from egoergm.model.specification import Specification
from egoergm.problem import LinkedProblem, Problem
from egoergm.progress import progress
from egoergm.survey.factors import FactorCodes
from egoergm.survey.population import Population
from egoergm.survey.survey import Survey


class ComponentFit(NamedTuple):
    """The layers of one component, with p statistics in all, in the order of their `terms`.

    covariance: (p, p). influence: (egos, p) for a survey, values whose weighted mean has that.
    """

    parts: list[FittedLayer]
    covariance: Floats
    influence: Floats | None
    notes: Sequence[str]


class _CompiledLayer(NamedTuple):
    """A layer's own terms as arrays, with (J,) its links' targets if they were given.

    influences: (members, statistics) for a survey, as in `Sample`. survey: as cleaned for it.
    """

    specification: Specification
    model: Model
    composition: Composition
    on_actors: LayerOnActors
    link_targets: Floats | None = None
    influences: Floats | None = None
    survey: Survey | None = None


def targets_by_name(population: Population, terms: LayerTerms) -> dict[str, float]:
    """A population's typed targets. A matrix beside them gives some of the layer's own terms'."""
    wanted = np.isnan(terms.fixed)
    if population.matrix is not None:
        wanted &= terms.is_link
    names = [name for name, is_wanted in zip(terms.names, wanted, strict=True) if is_wanted]
    return dict(zip(names, population.target_values(terms.names, wanted), strict=True))


def _compile(
    data: LayeredData, layer: Layer, terms: LayerTerms, size: float, is_limit: bool
) -> _CompiledLayer:
    part = data.by_layer[layer.name]
    members = data.members[layer.name]
    own_size = size * data.share(layer)
    if isinstance(part, Survey):
        survey, specification = suit_each_other(part, terms.own)
        sample, composition = compile_survey(survey, specification)
        problem = Problem.of(sample.model, *sample.scaled(own_size), is_limit)
        on_actors = LayerOnActors(problem, members, sample.types)
        return _CompiledLayer(
            specification, sample.model, composition, on_actors, None, sample.influences, survey
        )

    require_offset_degree(terms.own)
    given = targets_by_name(part, terms)
    if part.matrix is None:
        part = replace(part, targets=Population.named(given))
    model, counts, targets, composition = compile_population(part, terms.own)
    rows = with_model_columns(part.actors, terms.own, FactorCodes())
    types = composition.types[Profiles([rows], terms.own.columns, part.counts).of_rows[0]]
    growth = own_size / counts.sum()
    problem = Problem.of(model, counts * growth, targets * growth, is_limit)
    link_targets = growth * np.array([given.get(name, np.nan) for name in terms.link_names])
    return _CompiledLayer(
        terms.own, model, composition, LayerOnActors(problem, members, types), link_targets
    )


def _layer_estimate(joint: LinkedEstimate, at: int) -> Estimate:
    """One layer's part of the joint estimate. Its covariance is filled in later."""
    alone = joint.alone[at]
    part = joint.problem.parts[at]
    count = len(alone.coefficients)
    theta = joint.theta[part][:count]
    return replace(
        alone,
        status=joint.status,
        method=joint.method,
        coefficients=np.where(np.isfinite(alone.coefficients), theta, alone.coefficients),
        working_coefficients=theta,
        mc_error=joint.mc_error[part][:count],
        notes=(),
    )


def _influence(
    joint: LinkedEstimate,
    compiled: Sequence[_CompiledLayer],
    on_links: Floats,
    by_actor: Floats | float,
) -> Floats:
    """(egos, P) each ego's influence on the working coefficients."""
    problem = joint.problem
    on_targets = np.zeros((len(on_links), len(joint.theta)))
    on_targets[:, problem.parts[-1]] = on_links
    for part, layer in zip(problem.parts, compiled, strict=False):
        assert layer.influences is not None
        own = on_targets[:, part.start : part.start + layer.influences.shape[1]]
        own[layer.on_actors.members] = layer.influences
    return problem.size * (on_targets - by_actor) @ joint.response


def _fitted_layer(
    data: LayeredData,
    problem: LinkedProblem,
    at: int,
    layer: Layer,
    terms: LayerTerms,
    compiled: _CompiledLayer,
    joint: LinkedEstimate | LinkedFailure,
) -> FittedLayer:
    own = problem.layers[at]
    links = np.flatnonzero([link.layer == at for link in problem.links])
    is_offset = ~np.isnan(problem.link_fixed[links])
    if isinstance(joint, LinkedFailure):
        estimate = Estimate.failure(joint.status, "expansion", len(own.names), joint.reason)
        coefficients = mc_errors = np.full(len(links), np.nan)
        is_held = np.zeros(len(links), dtype=bool)
    else:
        estimate = _layer_estimate(joint, at)
        places = joint.problem.parts[-1].start + links
        coefficients = joint.theta[places]
        mc_errors = joint.mc_error[places]
        is_held = joint.is_held[places]
    is_known = np.isnan(compiled.model.fixed) | (data.survey is not None)
    fit = as_fit(
        estimate,
        covariance=estimate.covariance,
        targets=np.where(is_known, own.targets[: len(is_known)], np.nan),
        model=compiled.model,
        specification=compiled.specification,
        composition=compiled.composition,
        size=own.size,
        is_limit=own.is_limit,
    )
    return FittedLayer(
        layer=layer,
        fit=replace(fit, estimate=None, survey=compiled.survey),
        terms=terms.names,
        share=data.share(layer),
        links=FittedLinks(
            by_call=terms.by_call,
            names=terms.link_names,
            coefficients=coefficients,
            mc_errors=mc_errors,
            targets=problem.link_targets[links],
            is_matched=~(is_offset | is_held),
        ),
    )


def fit_linked(
    data: LayeredData,
    component: Sequence[Layer],
    options: FitOptions,
    size: float,
    known_terms: Mapping[str, LayerTerms] | None = None,
) -> ComponentFit:
    """Fit these layers as one model. `known_terms` are an earlier fit's, whose levels are kept."""
    terms = []
    compiled = []
    for layer in component:
        with about(layer):
            terms.append(known_terms[layer.name] if known_terms else data.terms(layer))
            compiled.append(_compile(data, layer, terms[-1], size, options.is_limit))
            check_offset(compiled[-1].model, options.is_limit)
    counts = size * data.counts / data.counts.sum()
    problem, type_of_row = linked_problem(
        component,
        [item.on_actors for item in compiled],
        [item.by_call for item in terms],
        data.actors,
        counts,
    )
    tops = np.full(len(component), np.inf)
    if data.survey is None:
        link_targets = np.concatenate([item.link_targets for item in compiled])
    else:
        degrees = [
            data.actors.numbers(degree_column(layer.name)).astype(int) for layer in component
        ]
        classes = problem.link_class[type_of_row]
        on_links = np.column_stack([link.on(classes, degrees) for link in problem.links])
        link_targets = counts @ on_links
        tops = np.max(degrees, axis=1)
    link_fixed = np.concatenate([item.fixed[item.is_link] for item in terms])
    if np.isposinf(link_fixed).any():
        raise InputError("A term that uses another layer's degree cannot have the offset Inf.")
    problem = replace(problem, link_fixed=link_fixed, link_targets=link_targets)

    with progress("Fitting") as report:
        joint = solve_linked(problem, replace(options.settings(), report=report), tops)
    arguments = zip(component, terms, compiled, strict=True)
    parts = [_fitted_layer(data, problem, at, *own, joint) for at, own in enumerate(arguments)]
    count = sum(len(part.terms) for part in parts)
    if isinstance(joint, LinkedFailure):
        return ComponentFit(parts, np.full((count, count), np.nan), None, [joint.reason])

    fitted = FittedLayers(layers=data.layers, by_name={part.layer.name: part for part in parts})
    places = np.concatenate(list(fitted.positions(component, joint.problem).values()))
    scale = np.concatenate(
        [_error_scale(part, alone) for part, alone in zip(parts, joint.alone, strict=True)]
    )
    covariance = joint.response[np.ix_(places, places)]
    influence = None
    if data.survey is not None:
        by_actor = joint.by_actor[type_of_row] if options.variance == "full" else 0.0
        influence = _influence(joint, compiled, on_links, by_actor)[:, places]
        covariance = data.survey.design.covariance(influence.__getitem__)
        influence *= np.nan_to_num(scale, nan=1.0)
    return ComponentFit(parts, covariance * np.outer(scale, scale), influence, joint.notes)


def _error_scale(part: FittedLayer, alone: Estimate) -> Floats:
    """For each term, the factor to the scale that users know, and NaN if it has no error."""
    assert part.links is not None
    divisors = part.fit.divisors_at(part.fit.size)
    own = np.where(alone.lacks_error[: len(divisors)], np.nan, divisors)
    diverges = np.isinf(part.links.coefficients) & part.links.is_matched
    return part.in_order(own, lambda _: np.where(diverges, np.nan, 1.0)).to_numpy()
