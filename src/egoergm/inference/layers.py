"""Several layers are fitted here, a component at a time, and their covariance is put together."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from egoergm.arrays import Floats
from egoergm.errors import NoEstimateError
from egoergm.fitted.fit import Fit
from egoergm.fitted.layered import LayeredFit
from egoergm.fitted.layers import FittedLayer, FittedLayers
from egoergm.inference.fitting import fit_population, fit_survey
from egoergm.inference.linked import ComponentFit, fit_linked, targets_by_name
from egoergm.inference.options import FitOptions
from egoergm.inference.other_degrees import with_other_degrees
from egoergm.inference.projection_errors import influence_on_coefficients
from egoergm.inference.resizing import fit_near, refitted
from egoergm.model.compile import distinct_profiles
from egoergm.model.layer_data import LayeredData, about
from egoergm.model.layers import Layer, seed_of
from egoergm.model.links import LayerTerms
from egoergm.problem import Method
from egoergm.survey.people import People
from egoergm.survey.population import Population
from egoergm.survey.survey import Survey


def _with_model_degrees(
    data: LayeredData, layer: Layer, earlier: FittedLayers, size: float
) -> Population:
    """A redrawn layer's population, with the degrees that the fitted layers give its actors."""
    population = data.by_layer[layer.name]
    assert isinstance(population, Population)
    parents = [item for item in data.layers.parents(layer) if item.specification]
    if not parents:
        return population
    if lacking := [
        item.name for item in parents if earlier.by_name[item.name].fit.distribution is None
    ]:
        notes = " ".join(earlier.by_name[lacking[0]].fit.notes)
        raise NoEstimateError(
            f"The layer {layer.name} needs {lacking[0]}, which has no estimate. {notes}"
        )
    if population.matrix is None:
        population = replace(
            population, targets=Population.named(targets_by_name(population, data.terms(layer)))
        )
    has_groups = any(item.model.has_groups for item in parents)
    growth = 1.0 if has_groups else size / data.counts.sum()
    actors, counts, origin = with_other_degrees(earlier, layer, data.actors, data.counts * growth)
    members = data.members[layer.name]
    kept = members[origin]
    expanded = population.take((np.cumsum(members) - 1)[origin[kept]], counts[kept] / growth)
    return replace(expanded, actors=actors.take(kept))


def _fit_alone(
    data: LayeredData,
    layer: Layer,
    earlier: FittedLayers,
    options: FitOptions,
    is_for_drawing: bool,
) -> ComponentFit:
    size = options.size_or(data.default_size)
    share = data.share(layer)
    part = data.by_layer[layer.name]
    own = part if isinstance(part, Survey) else _with_model_degrees(data, layer, earlier, size)

    def fitter(own_size: float | None, method: Method) -> Fit:
        chosen = replace(options, size=own_size or share * data.default_size, method=method)
        if isinstance(own, Survey):
            return fit_survey(own, layer.model, chosen)
        return fit_population(own, layer.model, chosen)

    if not is_for_drawing or options.size is None:
        fit = fitter(math.inf if options.is_limit else share * size, options.method)
    elif layer.model.has_groups:  # Another size would be one of larger groups, and not of more.
        fit = fitter(None, options.method)
    else:
        fit = fit_near(fitter, max(share * size, 2), options.method)

    influence = None
    if data.survey is not None and fit.distribution is not None:
        count = len(fit.coefficients)
        members = data.members[layer.name]
        among_members = influence_on_coefficients(fit, variance=options.variance)[:, :count]
        among_members -= np.average(among_members, axis=0, weights=data.counts[members])
        influence = np.zeros((len(members), count))
        influence[members] = among_members * fit.divisors_at(fit.size) / share
    fitted = FittedLayer(layer=layer, fit=fit, terms=list(fit.coefficients.index), share=share)
    notes = [f"In the layer {layer.name}: {note}" for note in fit.notes]
    return ComponentFit([fitted], fit.covariance.to_numpy(), influence, notes)


def _index(fits: Sequence[ComponentFit]) -> pd.MultiIndex:
    pairs = [(part.layer.name, term) for fit in fits for part in fit.parts for term in part.terms]
    return pd.MultiIndex.from_tuples(pairs, names=["layer", "term"])


def _covariance(data: LayeredData, fits: Sequence[ComponentFit]) -> Floats:
    """Each component's own, and between them that which comes of sharing the egos."""
    sizes = [len(fit.covariance) for fit in fits]
    covariance = np.zeros((sum(sizes),) * 2)
    if data.survey is not None and len(fits) > 1:
        parts = [
            np.zeros((len(data.counts), size)) if fit.influence is None else fit.influence
            for fit, size in zip(fits, sizes, strict=True)
        ]
        covariance = data.survey.design.covariance(np.hstack(parts).__getitem__)
    for fit, end in zip(fits, np.cumsum(sizes), strict=True):
        own = slice(end - len(fit.covariance), end)
        covariance[own, own] = fit.covariance
    lacks_error = np.isnan(np.diag(covariance))
    return np.where(lacks_error | lacks_error[:, None], np.nan, covariance)


def _linked_influence(fits: Sequence[ComponentFit]) -> pd.DataFrame | None:
    frames = [
        pd.DataFrame(fit.influence, columns=_index([fit]))
        for fit in fits
        if len(fit.parts) > 1 and fit.influence is not None
    ]
    return pd.concat(frames, axis=1) if frames else None


def _in_the_users_order(frame: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    order = np.argsort([names.index(name) for name, _ in frame.index], kind="stable")
    return frame.iloc[order, order]


def fit_layered(data: LayeredData, options: FitOptions, is_for_drawing: bool = False) -> LayeredFit:
    """Fit all the layers. For drawing, one that needs MCMC may be fitted at a smaller size."""
    options.settings()
    size = options.size_or(data.default_size)
    by_name: dict[str, FittedLayer] = {}
    fits = []
    for component in (item for item in data.layers.components if item[0].specification):
        own = replace(options, seed=seed_of(options.seed, component))
        if len(component) > 1:
            fits.append(fit_linked(data, component, own, size))
        else:
            earlier = FittedLayers(layers=data.layers, by_name=by_name)
            with about(component[0]):
                fits.append(_fit_alone(data, component[0], earlier, own, is_for_drawing))
        by_name |= {part.layer.name: part for part in fits[-1].parts}

    index = _index(fits)
    covariance = pd.DataFrame(_covariance(data, fits), index, index)
    profiles, shares = distinct_profiles(data.actors, data.counts, data.columns())
    return LayeredFit(
        fitted=FittedLayers(layers=data.layers, by_name=by_name),
        profiles=profiles,
        shares=shares,
        covariance=_in_the_users_order(covariance, data.layers.names),
        size=size,
        limit=options.is_limit,
        variance="model" if data.survey is None else options.variance,
        notes=tuple(note for fit in fits for note in fit.notes),
        synthetic=data.survey is not None and data.survey.synthetic,
        data=data,
        influence=_linked_influence(fits),
    )


def _terms_of(part: FittedLayer) -> LayerTerms:
    assert part.links is not None
    is_offset = [name.startswith("offset(") for name in part.terms]
    coefficients = part.in_order(part.fit.coefficients, lambda links: links.coefficients)
    return LayerTerms(
        names=list(part.terms),
        is_link=[name in part.links.names for name in part.terms],
        fixed=np.where(is_offset, coefficients, np.nan),
        by_call=[list(names) for names in part.links.by_call],
        own=part.fit.require_estimate().specification,
    )


def linked_again(
    fit: LayeredFit, component: Sequence[Layer], size: float, seed: int = 1
) -> FittedLayers:
    """The fit's layers, of which these linked ones are fitted to their own targets at this size."""
    fitted = fit.require_estimate()
    parts = [fitted.by_name[layer.name] for layer in component]
    counts = fit.shares * fit.size
    populations = {
        part.layer.name: Population(
            fit.profiles, counts, Population.named(part.targets_at(part.share * fit.size).dropna())
        )
        for part in parts
    }
    data = LayeredData.of_populations(populations, fitted.layers, People(fit.profiles, counts))
    options = FitOptions(size=size, seed=seed_of(seed, component), refuse_collinear=False)
    terms: Mapping[str, LayerTerms] = {part.layer.name: _terms_of(part) for part in parts}
    again = fit_linked(data, component, options, options.size_or(fit.size), terms)
    if again.parts[0].fit.distribution is None:
        raise NoEstimateError(f"There is no estimate at that size. {' '.join(again.notes)}")
    return replace(
        fitted, by_name={**fitted.by_name, **{part.layer.name: part for part in again.parts}}
    )


def refitted_layers(fit: LayeredFit, size: float | None, seed: int) -> LayeredFit:
    """The fit with each layer's targets fitted again near this size, to draw from."""
    size = size or fit.size
    by_name = dict(fit.require_estimate().by_name)
    for component in (item for item in fit.fitted.layers.components if item[0].specification):
        layer = component[0]
        if len(component) > 1:
            again = linked_again(fit, component, size, seed).by_name
            by_name |= {item.name: again[item.name] for item in component}
        elif not layer.model.has_groups:
            part = by_name[layer.name]
            with about(layer):
                own = refitted(part.fit, max(part.share * size, 2), seed_of(seed, component))
            by_name[layer.name] = replace(part, fit=own)
    return replace(fit, fitted=replace(fit.fitted, by_name=by_name))
