"""These are `check`, `stats` and `gof` for several layers. Their tables gain the level `layer`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from egoergm.arrays import Floats
from egoergm.errors import InputError, warn
from egoergm.estimation.feasibility import check_identified
from egoergm.expansion import linked_fixed_point
from egoergm.fitted.layered import LayeredFit
from egoergm.fitted.layers import FittedLayer
from egoergm.inference.by_layer import by_layer
from egoergm.inference.fitting import suit_each_other
from egoergm.inference.gof import (
    DRAW_COUNT,
    gof_of_one,
    gof_table,
    monitors_for,
    on_degree_variance,
)
from egoergm.inference.linked import targets_by_name
from egoergm.inference.options import checked_seed, checked_size
from egoergm.inference.statistics import given_targets, survey_statistics
from egoergm.model.compile import compile_population, compile_survey
from egoergm.model.layer_data import LayeredData, about
from egoergm.model.layers import Layer, seed_of
from egoergm.problem import LinkedProblem, Problem, explaining_chain_errors
from egoergm.survey.population import Population
from egoergm.survey.survey import Survey


def _of_survey(data: LayeredData, layer: Layer, part: Survey, size: float) -> pd.DataFrame:
    assert data.survey is not None
    sample = compile_survey(*suit_each_other(part, layer.model.whole)).sample
    model = sample.model
    count = model.reported
    members = data.members[layer.name]
    means = sample.design.shares @ sample.contributions[:, :count]
    # How many actors are eligible is estimated too, which a total feels and a mean does not.
    influences = np.zeros((len(members), count))
    influences[members] = sample.influences[:, :count] - means * model.per_actor[:count]
    share = data.share(layer)
    scale = size / model.divisors(size * share)[:count]
    columns = {
        "value": scale * share * means,
        "std_error": scale * data.survey.design.std_errors(influences),
    }
    return pd.DataFrame(columns, pd.Index(model.names[:count], name="term"))


def _of_population(data: LayeredData, layer: Layer, part: Population, size: float) -> pd.DataFrame:
    if not any(item.specification for item in data.layers.parents(layer)):
        return given_targets(part, layer.model, size)
    terms = data.terms(layer)
    given = targets_by_name(part, terms)
    own = part if part.matrix else replace(part, targets=Population.named(given))
    table = (
        given_targets(own, terms.own, size)
        if terms.own.terms
        else pd.DataFrame(columns=["value", "std_error"])
    )
    for name in (name for name in terms.link_names if name in given):
        table.loc[name] = [given[name] * size / part.counts.sum(), np.nan]
    return table.loc[[name for name in terms.names if name in table.index]].rename_axis("term")


def checked_terms(data: LayeredData, layer: Layer) -> list[str]:
    """The names of a layer's statistics. Raises InputError where the data cannot give them."""
    part = data.by_layer[layer.name]
    with about(layer):
        terms = data.terms(layer)
        if not terms.own.terms:
            return terms.names
        if isinstance(part, Survey):
            sample = compile_survey(*suit_each_other(part, terms.own)).sample
            check_identified(Problem.of(sample.model, *sample.scaled(max(len(part), 2))))
        else:
            if any(terms.is_link) and part.matrix is None:
                part = replace(part, targets=Population.named(targets_by_name(part, terms)))
            model, counts, targets, _ = compile_population(part, terms.own)
            check_identified(Problem.of(model, counts, targets))
    return terms.names


def layer_statistics(data: LayeredData, size: float | None) -> pd.DataFrame:
    """Each layer's statistics in a population of this size, eligible or not."""
    size = checked_size(data.default_size if size is None else size)
    tables = {}
    for name, part in data.by_layer.items():
        layer = data.layers[name]
        with about(layer):
            if isinstance(part, Survey):
                tables[name] = _of_survey(data, layer, part, size)
            else:
                tables[name] = _of_population(data, layer, part, size * data.share(layer))
    return by_layer(tables, data.layers.names)


def _expected_when_linked(
    problem: LinkedProblem, mean_degrees: Floats, is_by_mcmc: bool, seed: int
) -> Floats:
    merged, _ = problem.merged()
    state = linked_fixed_point(merged, problem.fixed, mean_degrees)
    if state is not None and not is_by_mcmc:
        with np.errstate(all="ignore"):
            return state.expected + (0.0 if problem.is_limit else state.correction_gradient())
    from egoergm.sampling import LinkedChain, LinkedLimit  # This loads numba.

    with explaining_chain_errors():
        limit = LinkedLimit.at(problem, mean_degrees)
        chain = LinkedChain(problem, limit, mean_degrees, checked_seed(seed))
        expected = chain.draw(DRAW_COUNT, int(np.ceil(chain.pilot()[0]))).mean(axis=0)
    if limit is not None:  # Undo the rounding to whole actors.
        expected -= (chain.counts - problem.counts) @ limit.state.by_actor[limit.block_of_type]
    return expected


def _with_links(table: pd.DataFrame, part: FittedLayer, expected: Floats) -> pd.DataFrame:
    """A linked layer's table, with its links among the model's rows."""
    assert part.links is not None
    errors = np.full(len(expected), np.nan)
    if part.fit.survey is not None:
        whole = survey_statistics(part.fit.survey, part.layer.model.whole, part.fit.size)
        errors = whole["std_error"][list(part.links.names)].to_numpy()
    columns = {
        "observed": part.links.targets,
        "expected": expected,
        "std_error": errors,
        "group": "model",
    }
    table = pd.concat([table, pd.DataFrame(columns, pd.Index(part.links.names))])
    others = [name for name in table.index if name not in part.terms]
    return table.loc[[*part.terms, *others]].rename_axis("statistic")


def _gof_when_linked(
    fit: LayeredFit, component: Sequence[Layer], seed: int
) -> dict[str, pd.DataFrame]:
    fitted = fit.fitted
    parts = [fitted.by_name[layer.name] for layer in component]
    monitors = {part.layer.name: monitors_for(part.fit) for part in parts}
    counts = fit.shares * fit.size
    actors = fitted.layers.with_fixed_degrees(fit.profiles, counts)
    problem, _ = fitted.linked_on(component, actors, counts, monitors, fit.limit)
    is_by_mcmc = parts[0].fit.method == "mcmc"
    expected = _expected_when_linked(problem, fitted.mean_degrees(component), is_by_mcmc, seed)
    owners = np.array([link.layer for link in problem.links])
    tables = {}
    for at, part in enumerate(parts):
        name = part.layer.name
        table = gof_table(part.fit, monitors[name], problem.layers[at], expected[problem.parts[at]])
        tables[name] = _with_links(table, part, expected[problem.parts[-1]][owners == at])
    return tables


def layered_gof(fit: LayeredFit, seed: int) -> pd.DataFrame:
    """The table of `gof` for each layer that has a formula."""
    fitted = fit.require_estimate()
    checked_seed(seed)
    if not fit.parts:
        raise InputError("No layer has a formula, so there is no fit to check.")
    tables: dict[str, pd.DataFrame] = {}
    for component in (item for item in fitted.layers.components if item[0].specification):
        own_seed = seed_of(seed, component)
        if len(component) > 1:
            tables |= _gof_when_linked(fit, component, own_seed)
        else:
            with about(component[0]):
                tables[component[0].name] = gof_of_one(
                    fitted.by_name[component[0].name].fit, own_seed
                )
    for name, table in tables.items():
        if missed := on_degree_variance(table):
            warn(f"In the layer {name}: {missed}")
    return by_layer(tables, fit.layers)
