"""A fit as a JSON file. docs/simulating.md describes the format."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from egoergm import __version__
from egoergm.errors import InputError
from egoergm.estimation.diagnostics import Chains
from egoergm.estimation.face import Restriction
from egoergm.files import existing, read_text, write_text
from egoergm.inference.generator import Generator
from egoergm.inference.result import Fit
from egoergm.model.compile import Composition
from egoergm.model.specification import Specification
from egoergm.survey.table import Table

FORMAT, VERSION = "egoergm-fit", 1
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


def _floats(values: Any) -> np.ndarray:
    return np.array(values, dtype=np.float64)


def _generator_content(generator: Generator) -> dict[str, Any]:
    composition = generator.composition.in_order()
    kinds = composition.kinds
    return {
        "model": asdict(generator.specification),
        "working": generator.working,
        "mean_degree": generator.mean_degree,
        "restrictions": [asdict(item) for item in generator.restrictions],
        "kinds": dict(kinds.frame.items()),
        "labels": {k: list(v.items()) for k, v in kinds.labels.items() if k in kinds.frame},
        "shares": composition.shares,
        "types": composition.types,
        "levels": composition.levels,
    }


def save_fit(fit: Fit, path: str | Path) -> None:
    content = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"egoergm {__version__}",
        "headline": fit.headline(),
        "terms": list(fit.coefficients.index),
        **{name: getattr(fit, name) for name in (*PLAIN_FIELDS, *SERIES, "covariance", "notes")},
        "generator": fit.generator and _generator_content(fit.generator),
        "chains": fit.chains and asdict(fit.chains),
    }
    write_text(path, json.dumps(_plain(content), ensure_ascii=False, allow_nan=False) + "\n")


def _generator(content: dict[str, Any], source: str) -> Generator:
    shares = _floats(content["shares"])
    frame = Table.of(pd.DataFrame(content["kinds"], index=range(len(shares))), source).frame
    kinds = Table(frame, source, {name: dict(pairs) for name, pairs in content["labels"].items()})
    restrictions = tuple(
        Restriction(**{name: np.array(values) for name, values in item.items()})
        for item in content["restrictions"]
    )
    model = {**content["model"], "offset_coef": _floats(content["model"]["offset_coef"]).tolist()}
    return Generator(
        Specification(**model),
        Composition(kinds, shares, np.array(content["types"]), content["levels"]),
        _floats(content["working"]),
        restrictions,
        float(content["mean_degree"]),
    )


def _fit(content: dict[str, Any], source: str) -> Fit:
    terms, chains = pd.Index(content["terms"], name="term"), content["chains"]
    if chains:
        draws, targets = _floats(chains["draws"]), _floats(chains["targets"])
        chains = Chains(tuple(chains["names"]), draws, targets, chains["interval"])
    return Fit(
        **{name: content[name] for name in PLAIN_FIELDS},
        **{
            name: pd.Series(_floats(content[name]), terms, name=as_) for name, as_ in SERIES.items()
        },
        covariance=pd.DataFrame(_floats(content["covariance"]), terms, terms),
        notes=tuple(content["notes"]),
        generator=content["generator"] and _generator(content["generator"], source),
        chains=chains,
    )


def load_fit(path: str | Path) -> Fit:
    """A fit that `Fit.save` wrote."""
    text = read_text(existing(path))
    try:
        content = json.loads(text)
        if content["format"] != FORMAT:
            raise ValueError(f"its format is {content['format']!r}")
        if content["version"] <= VERSION:
            return _fit(content, str(path))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is not a saved fit, or is damaged: {error!r}.") from None
    raise InputError(
        f"{path} has format version {content['version']}, and this egoergm reads up to {VERSION}. "
        "Upgrade egoergm."
    )
