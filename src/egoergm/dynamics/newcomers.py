"""Actors who join a world, or change in it, are checked against each layer's model at once.

So a change that a model cannot take is refused when it is made, and not when time next passes.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from egoergm.arrays import Flags, Floats
from egoergm.fitted.layers import FittedLayers
from egoergm.io.tables.table import Table
from egoergm.model.layer_data import about
from egoergm.model.layers import Layer, degree_column
from egoergm.problem import draw_activities
from egoergm.simulation.actors import activity_column, given_activities


def _variances(fitted: FittedLayers, layer: Layer, table: Table) -> Floats | None:
    """(rows,) those of the hidden activities, and NaN for one who does not count in the layer."""
    if not layer.members(table).any() or layer.specification is None:
        return None
    for other in fitted.layers.parents(layer):
        table = table.assign(degree_column(other.name), np.zeros(len(table)))
    # Each row stands for many, so that the size is not too small for the offset.
    counts = np.full(len(table), fitted.by_name[layer.name].fit.size)
    problem, members, types = fitted.on_actors(layer, table, counts)
    if not problem.has_hidden_activities:
        return None
    variances = np.full(len(table), np.nan)
    variances[members] = problem.statistics.activity_variances(problem.fixed)[types]
    return variances


def missing_activities(
    fitted: FittedLayers, frame: pd.DataFrame, noun: str, streams: Mapping[str, np.random.Generator]
) -> dict[str, tuple[Flags, Floats]]:
    """Check these few actors. Return by layer who still needs a hidden activity, and one for each.

    An actor has none in a layer until they are first eligible for it.
    """
    table = Table.of(frame, noun)
    wanted = {}
    for layer in fitted.layers.items:
        with about(layer):
            if (variances := _variances(fitted, layer, table)) is None:
                continue
            column = activity_column(layer.name)
            lacks = np.full(len(frame), column not in frame)
            if column in frame and (layer.eligible or layer.within):
                lacks = frame[column].isna().to_numpy()
            given_activities(table.take(~np.isnan(variances) & ~lacks), column)
            wanted[layer.name] = (lacks & ~np.isnan(variances), variances)
    return {
        name: (rows, draw_activities(variances[rows], streams[name]))
        for name, (rows, variances) in wanted.items()
        if rows.any()
    }
