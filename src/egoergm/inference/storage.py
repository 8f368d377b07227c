"""The fields of a `Fit`, to and from a JSON file."""

import json
import math
import warnings
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pydantic

from egoergm.errors import EgoergmWarning, InputError
from egoergm.estimation.problem import Chains, Restriction
from egoergm.files import existing, read_text, write_text
from egoergm.inference.generator import Generator
from egoergm.inference.saved_format import (
    FORMAT,
    VERSION,
    SavedFit,
    SavedGenerator,
    SavedModel,
    require,
)
from egoergm.model.compile import Composition
from egoergm.model.people import People
from egoergm.model.specification import Specification
from egoergm.survey.column import Column
from egoergm.survey.derived import in_working_order
from egoergm.survey.table import Table
from egoergm.version import __version__

PLAIN_FIELDS = ("status", "method", "size", "limit", "variance", "synthetic")
SERIES = {"coefficients": "estimate", "mc_errors": "mc_error", "targets": "target"}


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity, so those become null, "inf" and "-inf"."""
    if isinstance(value, np.ndarray | pd.Series | pd.DataFrame):
        value = np.asarray(value).tolist()
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _generator_content(generator: Generator) -> dict[str, Any]:
    composition = generator.composition.in_order()
    kinds = {name: composition.kinds.column(name) for name in composition.kinds.names}
    return {
        "model": {name: getattr(generator.specification, name) for name in SavedModel.model_fields},
        "working": generator.working,
        "mean_degree": generator.mean_degree,
        "restrictions": [asdict(item) for item in generator.restrictions],
        "kinds": {name: column.by_row(column.codes, None) for name, column in kinds.items()},
        "labels": {name: list(c.labels.items()) for name, c in kinds.items() if c.labels},
        "shares": composition.shares,
        "types": composition.types,
        "levels": composition.levels,
    }


def write_fields(fit: Mapping[str, Any], headline: str, path: str | Path) -> None:
    content = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"egoergm {__version__}",
        "headline": headline,
        "terms": list(fit["coefficients"].index),
        **{name: fit[name] for name in (*PLAIN_FIELDS, *SERIES, "covariance", "notes")},
        "generator": fit["generator"] and _generator_content(fit["generator"]),
        "chains": fit["chains"] and asdict(fit["chains"]),
    }
    write_text(path, json.dumps(_plain(content), ensure_ascii=False, allow_nan=False) + "\n")


def _array(value: Any) -> Any:
    return np.array(value) if isinstance(value, list) else value


def _generator(saved: SavedGenerator, terms: list[str], source: str) -> Generator:
    columns = {
        name: Column.of(cells).labelled({p[0]: p[1] for p in saved.labels.get(name, [])})
        for name, cells in saved.kinds.items()
    }
    kinds = Table.built(source, np.arange(1, len(saved.shares) + 1), columns)
    derive = {name: str(text) for name, text in saved.model.derive.items()}
    if list(derive) == sorted(derive):  # A tool may have sorted the keys.
        derive = in_working_order(derive)
    specification = Specification(derive=derive, **saved.model.model_dump(exclude={"derive"}))
    gaps = (kinds.missing(name).any() for name in specification.needs.required)
    require(not any(gaps), "a kind has a gap")
    with warnings.catch_warnings(action="ignore", category=EgoergmWarning):
        people = People([kinds], specification.columns, np.array(saved.shares), saved.levels)
        model = specification.build(people)[0]
        if len(model.names) < len(saved.working):
            specification = replace(specification, pairs_apart=True)
            model = specification.build(people)[0]
    whole = list(model.names[: model.reported]) == terms and len(model.names) == len(saved.working)
    require(whole, "the coefficients are not those of the formula")
    restrictions = tuple(
        Restriction(**{name: _array(value) for name, value in item}) for item in saved.restrictions
    )
    require(all(item.label < len(model.names) for item in restrictions), "a label is no term")
    composition = Composition(kinds, np.array(saved.shares), np.array(saved.types), saved.levels)
    working = np.array(saved.working)
    return Generator(specification, composition, working, restrictions, saved.mean_degree)


def _fields(saved: SavedFit, source: str) -> dict[str, Any]:
    terms, chains = pd.Index(saved.terms, name="term"), saved.chains
    return {
        **{name: getattr(saved, name) for name in PLAIN_FIELDS},
        **{name: pd.Series(getattr(saved, name), terms, name=as_) for name, as_ in SERIES.items()},
        "covariance": pd.DataFrame(saved.covariance, terms, terms),
        "notes": tuple(saved.notes),
        "generator": saved.generator and _generator(saved.generator, saved.terms, source),
        "chains": chains
        and Chains(
            tuple(chains.names),
            np.array(chains.draws),
            np.array(chains.targets),
            chains.interval,
            chains.error_noise,
        ),
    }


def _cause(error: Exception) -> str:
    if not isinstance(error, pydantic.ValidationError):
        return str(error).rstrip(".")
    fault = error.errors()[0]
    place = ".".join(map(str, fault["loc"]))
    return f"{place}{': ' * bool(place)}{fault['msg'].removeprefix('Value error, ')}"


def read_fields(path: str | Path) -> dict[str, Any]:
    text = read_text(existing(path))
    try:
        content = json.loads(text)
        require(isinstance(content, dict), "it holds no fields")
        require(content.get("format") == FORMAT, f"its format is not {FORMAT}")
        if type(version := content.get("version")) is not int or version <= VERSION:
            return _fields(SavedFit.model_validate(content), str(path))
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
