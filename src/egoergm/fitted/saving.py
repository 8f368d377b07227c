"""A fit is saved as one JSON object, with the fields of `saved_format`.

Those fields keep their names from release to release, whatever the code calls them.
"""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from egoergm.estimation.feasibility import Restriction
from egoergm.fitted.distribution import FittedDistribution
from egoergm.fitted.saved_format import FORMAT, VERSION, VERSION_WITHOUT_LAYERS, SavedModel
from egoergm.fitted.tuning import Tuning
from egoergm.io.paths import write_text
from egoergm.io.tables.table import Table
from egoergm.model.layers import Layer
from egoergm.version import __version__

if TYPE_CHECKING:
    from egoergm.fitted.fit import Fit
    from egoergm.fitted.layered import LayeredFit
    from egoergm.fitted.layers import FittedLayer


def _as_json(value: Any) -> Any:
    """Plain lists and numbers. JSON has no NaN or infinity, so those become null, "inf", "-inf"."""
    if isinstance(value, np.ndarray | pd.Series | pd.DataFrame):
        value = np.asarray(value).tolist()
    if isinstance(value, dict):
        return {name: _as_json(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _restriction_fields(restriction: Restriction) -> dict[str, Any]:
    return {
        "basis": restriction.statistics,
        "classes": restriction.class_of_type,
        "pairs": restriction.pairs,
        "degrees": restriction.forbidden_degrees,
        "within": restriction.pairs_within,
        "label": restriction.grouping_statistic,
    }


def _profile_fields(profiles: Table) -> dict[str, Any]:
    columns = {name: profiles.column(name) for name in profiles.names}
    labelled = {name: column for name, column in columns.items() if column.labels}
    return {
        "kinds": {name: column.by_row(column.codes, None) for name, column in columns.items()},
        "labels": {name: list(column.labels.items()) for name, column in labelled.items()},
    }


def _distribution_fields(distribution: FittedDistribution) -> dict[str, Any]:
    specification = distribution.specification
    composition = distribution.composition.in_order()
    return {
        "model": {name: getattr(specification, name) for name in SavedModel.model_fields},
        "working": distribution.working_coefficients,
        "mean_degree": distribution.mean_degree,
        "restrictions": list(map(_restriction_fields, distribution.restrictions)),
        **_profile_fields(composition.profiles),
        "shares": composition.shares,
        "types": composition.types,
        "levels": composition.levels,
    }


def _fit_fields(fit: "Fit") -> dict[str, Any]:
    return {
        "terms": list(fit.coefficients.index),
        "status": fit.status,
        "method": fit.method,
        "size": fit.size,
        "limit": fit.limit,
        "variance": fit.variance,
        "synthetic": fit.synthetic,
        "coefficients": fit.coefficients,
        "mc_errors": fit.mc_errors,
        "targets": fit.targets,
        "covariance": fit.covariance,
        "notes": fit.notes,
        "generator": fit.distribution and _distribution_fields(fit.distribution),
        "chains": fit.chains and asdict(fit.chains),
    }


def _write(path: str | Path, version: int, headline: str, fields: dict[str, Any]) -> None:
    """Write the file whole, or not at all."""
    about = {
        "format": FORMAT,
        "version": version,
        "written_by": f"egoergm {__version__}",
        "headline": headline,
    }
    write_text(
        path, json.dumps(_as_json(about | fields), ensure_ascii=False, allow_nan=False) + "\n"
    )


def _tuning_fields(tuning: Tuning | None) -> dict[str, Any]:
    if tuning is None:
        return {}
    layers = {
        name: {
            "durations": layer.durations.model_dump(exclude_defaults=True),
            "changes": layer.changes,
            "departure_rates": layer.departure_rates,
            "rows": list(layer.table.index),
            "table": layer.table,
        }
        for name, layer in tuning.by_layer.items()
    }
    turnover = tuning.turnover.model_dump(exclude_defaults=True)
    return {
        "tuning": {
            "turnover": turnover,
            "layers": layers,
            "size": tuning.size,
            "notes": tuning.notes,
        }
    }


def write_fit(fit: "Fit", path: str | Path) -> None:
    version = VERSION_WITHOUT_LAYERS if fit.tuning is None else VERSION
    _write(path, version, fit.headline(), _fit_fields(fit) | _tuning_fields(fit.tuning))


def _layer_fields(layer: Layer, part: "FittedLayer | None") -> dict[str, Any]:
    model = layer.specification
    return {
        "name": layer.name,
        "derive": layer.derive,
        "model": model and {name: getattr(model, name) for name in SavedModel.model_fields},
        "eligible": layer.eligible,
        "within": layer.within,
        "redraw": layer.redraw,
        "durations": layer.durations and layer.durations.model_dump(exclude_unset=True),
        "fitted": part
        and {
            "terms": part.terms,
            "share": part.share,
            "fit": {"version": VERSION_WITHOUT_LAYERS, **_fit_fields(part.fit)},
            "links": part.links and asdict(part.links),
        },
    }


def write_layered_fit(fit: "LayeredFit", path: str | Path) -> None:
    fitted = fit.fitted
    fields = {
        "size": fit.size,
        "limit": fit.limit,
        "variance": fit.variance,
        "synthetic": fit.synthetic,
        "notes": fit.notes,
        "layers": [
            _layer_fields(layer, fitted.by_name.get(layer.name)) for layer in fitted.layers.items
        ],
        "covariance": fit.covariance,
        **_profile_fields(fit.profiles),
        "shares": fit.shares,
    }
    _write(path, VERSION, fit.headline(), fields | _tuning_fields(fit.tuning))
