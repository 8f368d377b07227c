"""A saved fit of any version of the format is read back here.

The file's fields are checked against `saved_format`. Its model is then built again from the saved
formula and profiles, which shows that the coefficients still mean what they meant.
"""

import json
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pydantic

from egoergm.argument_checks import checked
from egoergm.errors import EgoergmWarning, InputError
from egoergm.estimation.estimate import STATUSES_WITH_COEFFICIENTS
from egoergm.estimation.feasibility import Restriction
from egoergm.fitted.distribution import CoefficientRoles, FittedDistribution
from egoergm.fitted.fit import Fit
from egoergm.fitted.layered import AnyFit, LayeredFit, as_layers
from egoergm.fitted.layers import FittedLayer, FittedLayers, FittedLinks
from egoergm.fitted.saved_format import (
    FORMAT,
    VERSION,
    SavedChains,
    SavedDistribution,
    SavedFit,
    SavedFittedLayer,
    SavedLayer,
    SavedLayeredFit,
    SavedModel,
    SavedRestriction,
    SavedTuning,
    require,
)
from egoergm.fitted.tuning import TUNING_COLUMNS, TunedLayer, Tuning
from egoergm.io.paths import existing
from egoergm.io.tables.column import Column
from egoergm.io.tables.table import Table
from egoergm.io.text import read_text
from egoergm.model.compile import Composition
from egoergm.model.layers import Layer, Layers
from egoergm.model.profiles import Profiles
from egoergm.model.specification import Specification
from egoergm.problem import Chains
from egoergm.survey.derived import in_working_order


def _profiles(saved: SavedDistribution | SavedLayeredFit, source: str) -> Table:
    columns = {}
    for name, cells in saved.kinds.items():
        labels = {pair[0]: pair[1] for pair in saved.labels.get(name, [])}
        columns[name] = Column.of(cells).labelled(labels)
    return Table.built(source, np.arange(1, len(saved.shares) + 1), columns)


def _derive(saved: Mapping[str, str | float]) -> dict[str, str]:
    derive = {name: str(text) for name, text in saved.items()}
    # A tool may have sorted the keys.
    return in_working_order(derive) if list(derive) == sorted(derive) else derive


def _specification(saved: SavedModel) -> Specification:
    return Specification(derive=_derive(saved.derive), **saved.model_dump(exclude={"derive"}))


def _restriction(saved: SavedRestriction) -> Restriction:
    return Restriction(
        statistics=np.array(saved.basis, dtype=int),
        class_of_type=np.array(saved.classes),
        pairs=np.array(saved.pairs),
        forbidden_degrees=np.array(saved.degrees),
        pairs_within=None if saved.within is None else np.array(saved.within),
        grouping_statistic=saved.label,
    )


def _distribution(
    saved: SavedDistribution, terms: list[str], source: str, links: tuple[str, ...]
) -> FittedDistribution:
    composition = Composition(
        _profiles(saved, source), np.array(saved.shares), np.array(saved.types), saved.levels
    )
    specification = replace(_specification(saved.model), links=links)
    table = composition.profiles
    has_gaps = any(table.missing(name).any() for name in specification.needs.required)
    require(not has_gaps, "a kind has a gap")

    with warnings.catch_warnings(action="ignore", category=EgoergmWarning):
        profiles = Profiles([table], specification.columns, composition.shares, saved.levels)
        model = specification.build(profiles).model
        if len(model.names) < len(saved.working):
            specification = replace(specification, pairs_apart=True)
            model = specification.build(profiles).model
    count = len(model.names)
    is_same_model = list(model.names[: model.reported]) == terms and count == len(saved.working)
    require(is_same_model, "the coefficients are not those of the formula")
    require(all(item.label < count for item in saved.restrictions), "a label is no term")

    return FittedDistribution(
        specification=specification,
        composition=composition,
        working_coefficients=np.array(saved.working),
        roles=CoefficientRoles.of(model),
        restrictions=tuple(map(_restriction, saved.restrictions)),
        mean_degree=saved.mean_degree,
    )


def _chains(saved: SavedChains) -> Chains:
    return Chains(
        names=tuple(saved.names),
        draws=np.array(saved.draws),
        targets=np.array(saved.targets),
        interval=saved.interval,
        error_noise=saved.error_noise,
    )


def _fit(saved: SavedFit, source: str, links: tuple[str, ...] = ()) -> Fit:
    terms = pd.Index(saved.terms, name="term")
    distribution = None
    if saved.generator is not None:
        distribution = _distribution(saved.generator, saved.terms, source, links)
    return Fit(
        coefficients=pd.Series(saved.coefficients, terms, name="estimate"),
        covariance=pd.DataFrame(saved.covariance, terms, terms),
        mc_errors=pd.Series(saved.mc_errors, terms, name="mc_error"),
        targets=pd.Series(saved.targets, terms, name="target"),
        status=saved.status,
        method=saved.method,
        size=saved.size,
        limit=saved.limit,
        variance=saved.variance,
        notes=tuple(saved.notes),
        synthetic=saved.synthetic,
        distribution=distribution,
        chains=None if saved.chains is None else _chains(saved.chains),
    )


def _layer(saved: SavedLayer) -> Layer:
    return Layer(
        name=saved.name,
        specification=None if saved.model is None else _specification(saved.model),
        derive=_derive(saved.derive),
        eligible=saved.eligible,
        within=saved.within,
        redraw=saved.redraw,
        durations=saved.durations,
    )


def _fitted_layer(saved: SavedFittedLayer, layer: Layer, source: str) -> FittedLayer:
    require((saved.links is not None) == bool(layer.model.links), "the links are not the formulas'")
    links = None
    if saved.links is not None:
        require(
            len(saved.links.by_call) == len(layer.model.link_terms),
            "the links are not the formulas'",
        )
        links = FittedLinks(
            by_call=saved.links.by_call,
            names=saved.links.names,
            coefficients=np.array(saved.links.coefficients),
            mc_errors=np.array(saved.links.mc_errors),
            targets=np.array(saved.links.targets),
            is_matched=np.array(saved.links.is_matched, dtype=bool),
        )
    fit = _fit(saved.fit, source, layer.model.links)
    return FittedLayer(layer=layer, fit=fit, terms=saved.terms, share=saved.share, links=links)


def _layered_fit(saved: SavedLayeredFit, source: str) -> LayeredFit:
    layers = Layers.checked(list(map(_layer, saved.layers)))
    by_name = {
        item.name: _fitted_layer(item.fitted, layers[item.name], source)
        for item in saved.layers
        if item.fitted
    }
    pairs = [(name, term) for name, part in by_name.items() for term in part.terms]
    index = pd.MultiIndex.from_tuples(pairs, names=["layer", "term"])
    return LayeredFit(
        fitted=FittedLayers(layers=layers, by_name=by_name),
        profiles=_profiles(saved, source),
        shares=np.array(saved.shares),
        covariance=pd.DataFrame(saved.covariance, index, index),
        size=saved.size,
        limit=saved.limit,
        variance=saved.variance,
        notes=tuple(saved.notes),
        synthetic=saved.synthetic,
    )


def _with_tuning(fit: AnyFit, saved: SavedTuning | None) -> AnyFit:
    if saved is None:
        return fit
    require(fit.status in STATUSES_WITH_COEFFICIENTS, "it has a tuning, and no estimate")
    parts = as_layers(fit).by_name
    term_counts = {name: len(part.terms) for name, part in parts.items() if not part.layer.redraw}
    changed = {name: len(layer.changes) for name, layer in saved.layers.items()}
    require(changed == term_counts, "the tuning is not that of these terms")
    by_layer = {
        name: TunedLayer(
            durations=layer.durations,
            changes=np.array(layer.changes),
            departure_rates=np.array(layer.departure_rates),
            table=pd.DataFrame(layer.table, pd.Index(layer.rows, name="term"), TUNING_COLUMNS),
        )
        for name, layer in saved.layers.items()
    }
    tuning = Tuning(
        turnover=saved.turnover, by_layer=by_layer, size=saved.size, notes=tuple(saved.notes)
    )
    return replace(fit, tuning=tuning)


def _cause(error: Exception) -> str:
    """The first fault, with the field that it is in."""
    if not isinstance(error, pydantic.ValidationError):
        return str(error).rstrip(".")
    fault = error.errors()[0]
    place = ".".join(map(str, fault["loc"]))
    message = fault["msg"].removeprefix("Value error, ")
    return f"{place}: {message}" if place else message


@checked
def load_fit(path: str | Path) -> Fit | LayeredFit:
    """Read a fit that `Fit.save` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or Path
        The JSON file.

    Returns
    -------
    Fit or LayeredFit
        The fit, without its survey, which is not saved.

    Raises
    ------
    InputError
        If the file is not a saved fit, is damaged, or is of a later version of the format.

    Examples
    --------
    >>> egoergm.fit(egoergm.stand_in(), "edges + degree(1)").save("fit.json")
    >>> egoergm.load_fit("fit.json").status
    'ok'
    """
    text = read_text(existing(path))
    try:
        content = json.loads(text)
        require(isinstance(content, dict), "it holds no fields")
        require(content.get("format") == FORMAT, f"its format is not {FORMAT}")
        version = content.get("version")
        is_newer = type(version) is int and version > VERSION
        if not is_newer and "layers" in content:
            layered = SavedLayeredFit.model_validate(content)
            return _with_tuning(_layered_fit(layered, str(path)), layered.tuning)
        if not is_newer:
            saved = SavedFit.model_validate(content)
            return _with_tuning(_fit(saved, str(path)), saved.tuning)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a saved fit, or is damaged: {_cause(error)}.") from None
    raise InputError(
        f"{path} has format version {version}, and this egoergm reads up to {VERSION}. "
        "Upgrade egoergm."
    )


def is_saved_fit(path: str | Path) -> bool:
    """Whether the file is meant as one. A configuration may be JSON too."""
    data = existing(path).read_bytes().replace(b"\0", b"")
    return f'"{FORMAT}"'.encode() in data or b'"mc_errors"' in data
