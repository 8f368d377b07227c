"""This module gives a contact matrix for each layer, over all the actors, eligible or not."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from egoergm.arrays import Flags, Floats, Ints
from egoergm.errors import InputError, NoEstimateError, listing
from egoergm.expansion import Cells, linked_fixed_point, mixing_when_linked
from egoergm.fitted.layered import LayeredFit
from egoergm.fitted.layers import FittedLayers
from egoergm.inference.layers import linked_again
from egoergm.inference.matrices import (
    Coding,
    ContactMatrix,
    CountedRows,
    published_means,
    reported_ends,
    require_at_both_ends,
)
from egoergm.inference.options import checked_seed
from egoergm.inference.other_degrees import with_other_degrees
from egoergm.inference.projection import Members, project
from egoergm.inference.projection_errors import Ends, ends_of
from egoergm.io.tables.table import Table
from egoergm.model.layer_data import about
from egoergm.model.layers import Layer, seed_of
from egoergm.survey.cleaning import with_needs_met
from egoergm.survey.derived import Needs
from egoergm.survey.factors import FactorCodes
from egoergm.survey.people import People
from egoergm.survey.population import Population
from egoergm.survey.survey import Survey


def _among_all(ends: Ends, members: Flags, counts: Floats) -> Ends:
    """The ends per actor, from those per member of a layer. Its share of the actors varies too."""
    share = counts[members].sum() / counts.sum()
    if ends.influence is None:
        return Ends(share * ends.values, share * ends.errors)
    among_members = ends.influence

    def influence(level: int) -> Floats:
        own = among_members(level)
        spread = np.zeros((len(members), own.shape[1]))
        spread[members] = (
            own - np.average(own, axis=0, weights=counts[members]) + ends.values[level]
        )
        return spread

    return Ends(share * ends.values, ends.errors, influence)


def _within_groups(layer: Layer, actors: Members) -> Ends:
    """Everyone is tied to all the others in their group."""
    groups = layer.groups(actors.rows)
    sizes = np.zeros((groups.max() + 2, actors.level_count))
    np.add.at(sizes, (groups, actors.levels), actors.counts)
    sizes = sizes[:-1]
    ends = (sizes.T @ sizes - np.diag(sizes.sum(axis=0))) / actors.counts.sum()
    return Ends(ends, np.full_like(ends, np.nan))


def _alone(fit: LayeredFit, layer: Layer, actors: Members, are_own: bool, seed: int) -> Ends:
    fitted = fit.fitted
    part = fitted.by_name[layer.name]
    rows, counts, levels, level_count = actors
    if not (are_own and part.fit.survey):
        scale = (
            1.0
            if any(item.within for item in fitted.layers.parents(layer))
            else fit.size / counts.sum()
        )
        rows, counts, origin = with_other_degrees(fitted, layer, rows, counts * scale)
        counts = counts / scale
        levels = levels[origin]
    members = layer.members(rows)
    if not members.any():
        return Ends(*np.zeros((2, level_count, level_count)))
    own = (
        part.fit.survey.ego_table
        if are_own and part.fit.survey
        else part.with_columns(rows.take(members), fitted.layers)
    )
    projection = project(
        part.fit, Members(own, counts[members], levels[members], level_count), are_own, seed
    )
    return _among_all(ends_of(projection, part.fit, are_own), members, counts)


def _linked(
    fit: LayeredFit, component: Sequence[Layer], actors: Members, are_own: bool
) -> dict[str, Ends]:
    """From the joint limit, in which the targets are fitted again if they have one."""
    fitted: FittedLayers = fit.fitted
    has_limit = all(
        layer.model.offset != "none"
        and not fitted.by_name[layer.name].fit.require_estimate().roles.is_per_actor.any()
        for layer in component
    )
    if has_limit and not fit.limit:
        fitted = linked_again(fit, component, np.inf)
    counts = actors.counts * fit.size / actors.counts.sum()
    problem, type_of_row = fitted.linked_on(component, actors.rows, counts, is_limit=has_limit)
    merged, block_of_type = problem.merged()
    state = linked_fixed_point(merged, problem.fixed, fitted.mean_degrees(component))
    if state is None:
        raise NoEstimateError("The linked layers have no sparse networks on these actors.")
    cells, cell_of_row = Cells.of(
        block_of_type[type_of_row], actors.levels, counts, actors.level_count
    )

    parts = [fitted.by_name[layer.name] for layer in component]
    terms = [(part.layer.name, term) for part in parts for term in part.terms]
    places = np.concatenate(list(fitted.positions(component, problem).values()))
    divisors = np.concatenate([part.divisors_at(part.fit.size) for part in parts])
    influence = None if fit.influence is None else fit.influence[terms].to_numpy()
    covariance = fit.covariance.loc[terms, terms].to_numpy()
    if influence is not None and fit.data and fit.data.survey:
        covariance = fit.data.survey.design.covariance(influence.__getitem__)

    def ends_in(at: int) -> Ends:
        mixing = mixing_when_linked(state, at, cells)
        slopes = mixing.by_theta[..., places] / divisors / fit.size
        values = mixing.ends / fit.size
        if fit.variance == "model":
            return Ends(values, np.full_like(values, np.nan))
        if influence is None or not are_own:
            return Ends.with_covariance(values, slopes, covariance)
        return Ends(
            values,
            np.full_like(values, np.nan),
            lambda level: influence @ slopes[level].T + mixing.by_actor[cell_of_row, level],
        )

    return {layer.name: ends_in(at) for at, layer in enumerate(component)}


def _with_attributes(rows: Table, fit: LayeredFit, by: Sequence[str]) -> Table:
    derive = fit.fitted.layers.shared_derive
    return with_needs_met(rows, Needs(by, derive, by, ()), FactorCodes())


def _alters(part: Survey, fit: LayeredFit, by: Sequence[str]) -> Survey:
    if not all(map(part.ego_table.find, by)):
        part = part.with_derived(by, fit.fitted.layers.shared_derive)
    require_at_both_ends(part, by)
    if len(part.owner):
        _with_attributes(part.alter_table, fit, by)
    return part


def _actors(
    fit: LayeredFit, by: Sequence[str], actors: People | None
) -> tuple[CountedRows | None, CountedRows]:
    """Return the fitted actors if their levels are known, and those whom the matrix is for."""
    layers = fit.fitted.layers
    own: CountedRows | None = CountedRows(fit.profiles, fit.shares * fit.size)
    if fit.data is not None:
        own = CountedRows(fit.data.actors, fit.data.counts)
    assert own is not None
    like = own.rows
    try:
        own = own._replace(rows=_with_attributes(own.rows, fit, by))
    except InputError:
        if actors is None and fit.data is None:
            raise InputError(
                f"The fitted actors have no {listing(by)}. A saved fit keeps only the attributes "
                "of its model, so for any other give actors who have it, or the configuration."
            ) from None
        if actors is None or (fit.data and fit.data.survey):
            raise
        own = None
    if actors is None:
        assert own is not None
        return own, own
    needs = layers.needs_of(layers.items, by)
    present = actors.in_levels_of(like, needs).present
    return own, CountedRows(_with_attributes(present.table, fit, by), present.counts)


def layered_matrices(
    fit: LayeredFit,
    by: Sequence[str],
    actors: People | None,
    per_capita: bool,
    seed: int,
) -> dict[str, ContactMatrix]:
    """A matrix for each layer, but for one without a formula whose groups are not known."""
    fitted = fit.require_estimate()
    layers = fitted.layers
    checked_seed(seed)
    own, chosen = _actors(fit, by, actors)
    data = fit.data
    survey = None if data is None else data.survey
    parts = {} if data is None else data.by_layer
    surveys = {
        name: _alters(part, fit, by) for name, part in parts.items() if isinstance(part, Survey)
    }
    orders = {
        name: levels
        for part in fit.parts
        for name, levels in part.fit.require_estimate().composition.levels.items()
    }
    coding, of_alters = Coding.of(
        by, own, chosen, [part.alter_table for part in surveys.values()], orders
    )
    are_own = actors is None
    has_groups = not are_own or fit.variance == "model"
    rows = layers.with_fixed_degrees(chosen.rows, chosen.counts)
    members = Members(rows, chosen.counts, coding.of_chosen, len(coding.levels))

    expected: dict[str, Ends] = {}
    for component in layers.components:
        layer = component[0]
        if len(component) > 1:
            expected |= _linked(fit, component, members, are_own)
            continue
        with about(layer):
            if layer.specification:
                expected[layer.name] = _alone(
                    fit, layer, members, are_own, seed_of(seed, component)
                )
            elif has_groups:
                expected[layer.name] = _within_groups(layer, members)

    alters: dict[str, Ints] = dict(zip(surveys, of_alters, strict=True))
    matrices = {}
    for name in (name for name in layers.names if name in expected):
        part = parts.get(name)
        observed = None
        if data is not None and name in surveys:
            needs = layers[name].model.needs.with_attributes(by)
            among = data.members[name]
            reported = reported_ends(
                surveys[name],
                replace(
                    needs, required=[n for n in needs.required if surveys[name].ego_table.find(n)]
                ),
                coding.of_own[among],
                alters[name],
                len(coding.levels),
            )
            observed = _among_all(reported, among, data.counts)
        matrix = coding.matrix(survey, observed, expected[name], are_own, per_capita, fit.size)
        if isinstance(part, Population):
            matrix = matrix.with_observed(published_means(part, by, coding.levels), per_capita)
        matrices[name] = matrix
    return matrices
