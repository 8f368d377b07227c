"""A saved fit of any version of the format is read back here.

The file's fields are checked against `saved_format`. Its model is then built again from the saved
formula and profiles, which shows that the coefficients still mean what they meant.
"""

import json
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pydantic

from egoergm.argument_checks import checked
from egoergm.errors import EgoergmWarning, InputError
from egoergm.estimation.feasibility import Restriction
from egoergm.fitted.distribution import CoefficientRoles, FittedDistribution
from egoergm.fitted.fit import Fit
from egoergm.fitted.saved_format import (
    FORMAT,
    VERSION,
    SavedChains,
    SavedDistribution,
    SavedFit,
    SavedModel,
    SavedRestriction,
    require,
)
from egoergm.io.paths import existing
from egoergm.io.tables.column import Column
from egoergm.io.tables.table import Table
from egoergm.io.text import read_text
from egoergm.model.compile import Composition
from egoergm.model.profiles import Profiles
from egoergm.model.specification import Specification
from egoergm.problem import Chains
from egoergm.survey.derived import in_working_order


def _composition(saved: SavedDistribution, source: str) -> Composition:
    columns = {}
    for name, cells in saved.kinds.items():
        labels = {pair[0]: pair[1] for pair in saved.labels.get(name, [])}
        columns[name] = Column.of(cells).labelled(labels)
    profiles = Table.built(source, np.arange(1, len(saved.shares) + 1), columns)
    return Composition(profiles, np.array(saved.shares), np.array(saved.types), saved.levels)


def _specification(saved: SavedModel) -> Specification:
    derive = {name: str(text) for name, text in saved.derive.items()}
    if list(derive) == sorted(derive):  # A tool may have sorted the keys.
        derive = in_working_order(derive)
    return Specification(derive=derive, **saved.model_dump(exclude={"derive"}))


def _restriction(saved: SavedRestriction) -> Restriction:
    return Restriction(
        statistics=np.array(saved.basis, dtype=int),
        class_of_type=np.array(saved.classes),
        pairs=np.array(saved.pairs),
        forbidden_degrees=np.array(saved.degrees),
        pairs_within=None if saved.within is None else np.array(saved.within),
        grouping_statistic=saved.label,
    )


def _distribution(saved: SavedDistribution, terms: list[str], source: str) -> FittedDistribution:
    composition = _composition(saved, source)
    specification = _specification(saved.model)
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


def _fit(saved: SavedFit, source: str) -> Fit:
    terms = pd.Index(saved.terms, name="term")
    distribution = None
    if saved.generator is not None:
        distribution = _distribution(saved.generator, saved.terms, source)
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


def _cause(error: Exception) -> str:
    """The first fault, with the field that it is in."""
    if not isinstance(error, pydantic.ValidationError):
        return str(error).rstrip(".")
    fault = error.errors()[0]
    place = ".".join(map(str, fault["loc"]))
    message = fault["msg"].removeprefix("Value error, ")
    return f"{place}: {message}" if place else message


@checked
def load_fit(path: str | Path) -> Fit:
    """Read a fit that `Fit.save` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or Path
        The JSON file.

    Returns
    -------
    Fit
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
        if not is_newer:
            return _fit(SavedFit.model_validate(content), str(path))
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
