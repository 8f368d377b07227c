"""Networks are drawn on actors of the fit's composition, or on those that a user gives.

Either may be a table with a count for each row. The model works on those rows, and users get a
frame with a row for each actor.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from egoergm.argument_checks import expect
from egoergm.arrays import Floats, Ints
from egoergm.errors import InputError, warn
from egoergm.fitted.fit import Fit
from egoergm.inference.options import checked_size
from egoergm.io.tables.cells import key
from egoergm.io.tables.table import Table
from egoergm.model.compile import with_model_columns
from egoergm.sampling import check_actor_count, round_counts
from egoergm.survey.census import as_actors, in_levels_of
from egoergm.survey.counts import counted_actors
from egoergm.survey.matching import ego_identifiers

# The column that holds each actor's hidden activity.
HIDDEN_ACTIVITY = "hidden_activity"


@dataclass(frozen=True)
class Actors:
    """The actors of a network, in two forms.

    rows: with the model's derived columns. counts: how many actors each of those stands for.
    frame: a row for each actor, in the same order, with an id. This is what users get.
    """

    rows: Table
    counts: Ints
    frame: pd.DataFrame


def as_counted_table(fit: Fit, actors: pd.DataFrame | None) -> Table | None:
    """The actors that a user gave for a fit, with any column of counts under the name `count`."""
    expect("fit", fit, Fit, "a Fit")
    if actors is None:
        return None
    return as_actors(actors, fit.require_estimate().specification.needs)


def requested_size(size: float | None, actors: Table | None) -> float | None:
    """How many actors are asked for, by a size or by a table of them, if at all."""
    if actors is not None:
        if size is not None:
            raise InputError("Give either a size or actors, not both.")
        _, counts = counted_actors(actors)
        size = counts.sum()
    if size is None:
        return None
    size = checked_size(size)
    check_actor_count(size)
    return size


def _whole_actors(rows: Table, counts: Floats) -> tuple[Table, Ints]:
    """Round the counts, and drop the rows that are left with nobody."""
    whole = round_counts(counts)
    return rows.take(whole > 0), whole[whole > 0]


def _ids(rows: Table, counts: Ints) -> np.ndarray:
    """A table with a row for each actor and a column `id` keeps its ids. Others count from 1."""
    column = rows.find("id")
    if not column or not (counts == 1).all():
        return np.arange(1, counts.sum() + 1)
    texts = ego_identifiers(rows, column, "actor")
    are_integers = all(
        text.isdigit() and len(text) < 19 and text == str(int(text)) for text in texts
    )
    return np.array(texts, dtype=np.int64 if are_integers else object)


def _row_for_each_actor(rows: Table, shown: pd.DataFrame, counts: Ints) -> pd.DataFrame:
    ids = _ids(rows, counts)
    shown = shown.drop(columns=[name for name in (rows.find("id"), rows.find("count")) if name])
    frame = shown.iloc[np.repeat(np.arange(len(shown)), counts)].reset_index(drop=True)
    frame.insert(0, "id", ids)
    return frame


def of_fitted_composition(fit: Fit, size: float) -> Actors:
    """This many actors, with each profile in its fitted share."""
    distribution = fit.require_estimate()
    composition = distribution.composition.in_order()
    rows, counts = _whole_actors(composition.profiles, composition.shares * round(size))
    shown = rows.readable().drop(columns=distribution.specification.expressions, errors="ignore")
    return Actors(rows, counts, _row_for_each_actor(rows, shown, counts))


def as_given(fit: Fit, actors: Table) -> Actors:
    """A user's actors, who keep their columns as typed and gain the model's derived ones."""
    distribution = fit.require_estimate()
    specification = distribution.specification
    actors = in_levels_of(actors, distribution.composition.profiles, specification.needs)
    rows, given_counts = counted_actors(actors)
    # An age group that was spread over its years is still one row of the user's.
    as_typed = np.bincount(rows.rows, given_counts)
    if not np.allclose(as_typed, np.rint(as_typed), rtol=1e-12):
        warn(f"{rows.source} has fractional counts, which are rounded to whole actors.")
    rows, counts = _whole_actors(rows, given_counts)
    derived = with_model_columns(rows, specification, distribution.composition.factor_codes)
    new_columns = [
        name
        for name in specification.derived
        if not rows.find(name) and name not in specification.expressions
    ]
    shown = rows.as_typed().join(derived.select(new_columns).readable())
    return Actors(derived, counts, _row_for_each_actor(rows, shown, counts))


def given_activities(table: Table) -> Floats | None:
    """Each row's hidden activity, checked, if the table has that column."""
    if not table.find(HIDDEN_ACTIVITY):
        for name in table.names:
            if re.fullmatch(r"hidden.?activity", key(name)):
                raise InputError(
                    f"{table.source} has the column '{name}'. Call it {HIDDEN_ACTIVITY}."
                )
        return None
    activities = table.numbers(HIDDEN_ACTIVITY, "Correct it, or leave the column out.")
    if (bad := ~(activities > 0)).any():
        fault = "an activity must be positive. Or leave the column out."
        raise table.fault(bad, HIDDEN_ACTIVITY, fault)
    return activities
