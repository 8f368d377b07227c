"""The actors that networks are drawn on: of the fit's composition, or as given."""

import re

import numpy as np
import pandas as pd

from egoergm.arrays import Floats, Ints
from egoergm.errors import InputError, warn
from egoergm.estimation.sampling import check_size as check_sampled_size
from egoergm.estimation.sampling import round_counts
from egoergm.inference.fitting import check_size
from egoergm.inference.result import Fit
from egoergm.kinds import expect
from egoergm.model.compile import with_model_columns
from egoergm.survey.cells import key
from egoergm.survey.links import ego_identifiers
from egoergm.survey.population import counted_actors, with_count
from egoergm.survey.table import Table

ACTIVITY = "hidden_activity"


def actors_as_counted(fit: Fit, actors: pd.DataFrame | None) -> Table | None:
    """The actors that a user gave for a fit, with any column of counts under the name `count`."""
    expect("fit", fit, Fit, "a Fit")
    if actors is None:
        return None
    return with_count(actors, fit.require_estimate().specification.columns)


def size_of(size: float | None, actors: pd.DataFrame | Table | None) -> float | None:
    """How many actors are asked for, if any."""
    if size is not None and actors is not None:
        raise InputError("Give either a size or actors, not both.")
    if size is None and actors is None:
        return None
    size = size if actors is None else counted_actors(actors)[1].sum()
    check_sampled_size(size := check_size(size, 0, finite=True)[0])
    return size


def actors_for(
    fit: Fit, size: float | None, actors: pd.DataFrame | Table | None
) -> tuple[Table, pd.DataFrame, Ints]:
    """Rows of actors for the model, the frame that users get, and each row's whole number."""
    generator, given = fit.require_estimate(), actors is not None
    check_sampled_size(size := size_of(size, actors) or fit.size)
    if actors is None:
        composition = generator.composition.in_order()
        table, counts = composition.kinds, composition.shares * round(size)
    else:
        table, counts = counted_actors(actors)
        if (counts % 1).any():
            warn(f"{table.source} has fractional counts, which are rounded to whole actors.")
    whole = round_counts(counts)
    table, whole = table.take(whole > 0), whole[whole > 0]
    specification, hidden = generator.specification, generator.specification.expressions
    if not given:
        return (
            table,
            _frame(table, table.readable().drop(columns=hidden, errors="ignore"), whole),
            whole,
        )
    derived = with_model_columns(table, specification, generator.composition.factor_codes)
    new = [n for n in specification.derived if not table.find(n) and n not in hidden]
    shown = table.as_typed().join(derived.select(new).readable())
    return derived, _frame(table, shown, whole), whole


def _frame(table: Table, frame: pd.DataFrame, counts: Ints) -> pd.DataFrame:
    """A row for each actor. A table with a row for each and an `id` column keeps its ids."""
    own = table.find("id")
    ids = np.arange(1, counts.sum() + 1)
    if own and (counts == 1).all():
        texts = ego_identifiers(table, own, "actor")
        plain = all(text.isdigit() and len(text) < 19 and text == str(int(text)) for text in texts)
        ids = np.array(texts, dtype=np.int64 if plain else object)
    frame = frame.drop(columns=[name for name in (own, table.find("count")) if name])
    frame = frame.iloc[np.repeat(np.arange(len(frame)), counts)].reset_index(drop=True)
    frame.insert(0, "id", ids)
    return frame


def given_activities(table: Table) -> Floats | None:
    if not table.find(ACTIVITY):
        for name in (n for n in table.names if re.fullmatch(r"hidden.?activity", key(n))):
            raise InputError(f"{table.source} has the column '{name}'. Call it {ACTIVITY}.")
        return None
    activities = table.numbers(ACTIVITY, "Correct it, or leave the column out.")
    if (bad := ~(activities > 0)).any():
        raise table.fault(bad, ACTIVITY, "an activity must be positive. Or leave the column out.")
    return activities
