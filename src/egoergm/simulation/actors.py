"""Networks are drawn on actors of the fit's composition, or on those that a user gives.

Either may be a table with a count for each row. The model works on those rows, and users get a
frame with a row for each actor.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from egoergm.arrays import Floats, Ints
from egoergm.errors import InputError, inform, warn
from egoergm.fitted.fit import Fit
from egoergm.fitted.layered import AnyFit, LayeredFit, as_layers
from egoergm.io.tables.cells import key
from egoergm.io.tables.table import Table
from egoergm.model.compile import distinct_profiles, with_model_columns
from egoergm.sampling import round_counts
from egoergm.simulation.checks import refuse_scaled_homes
from egoergm.survey.cleaning import with_needs_met
from egoergm.survey.derived import Needs, needed
from egoergm.survey.factors import FactorCodes
from egoergm.survey.people import GivenPeople, People, people_from
from egoergm.survey.people.ids import UsedIds
from egoergm.survey.people.names import is_age

# The column that holds each actor's hidden activity.
HIDDEN_ACTIVITY = "hidden_activity"


@dataclass(frozen=True)
class Actors:
    """The actors of a network, in two forms.

    rows: as the models take them. counts: how many actors each of those stands for.
    frame: a row for each actor, in the same order, with an id. This is what users get.
    are_given: whether they are a user's own, and may be unlike the fitted ones.
    used_ids: those that no newcomer may get, beside the frame's.
    """

    rows: Table
    counts: Ints
    frame: pd.DataFrame
    are_given: bool
    used_ids: UsedIds = field(default_factory=UsedIds)


def activity_column(layer: str) -> str:
    return f"{HIDDEN_ACTIVITY}.{layer}" if layer else HIDDEN_ACTIVITY


def needs_for_drawing(
    needs: Needs, turnover: Sequence[str], monitored: Sequence[str] = ()
) -> Needs:
    """A model's needs, with the columns of a turnover, which counts ages, and of a monitor."""
    return needs.with_columns([*turnover, *monitored], numeric=list(filter(is_age, turnover)))


def given_people(
    fit: AnyFit, actors: GivenPeople | None, turnover: Sequence[str] = ()
) -> People | None:
    """Read the argument `actors`, if it was given. `turnover` are the columns that one rests on."""
    needs = needs_for_drawing(as_layers(fit).layers.needs, turnover)
    return None if actors is None else people_from(actors, needs, whole=True)


def _row_for_each_actor(shown: pd.DataFrame, counts: Ints, ids: np.ndarray | None) -> pd.DataFrame:
    """Each row as often as its count, with the user's ids or else numbered from 1."""
    shown = shown.drop(columns=[name for name in shown if key(name) == "id"])
    if not (counts == 1).all():
        shown = shown.iloc[np.repeat(np.arange(len(shown)), counts)].reset_index(drop=True)
        ids = None
    shown.insert(0, "id", np.arange(1, counts.sum() + 1) if ids is None else ids)
    return shown


def _composition(fit: AnyFit) -> tuple[Table, Floats]:
    if isinstance(fit, LayeredFit):
        return fit.profiles, fit.shares
    composition = fit.require_estimate().composition.in_order()
    return composition.profiles, composition.shares


def _composition_with(fit: AnyFit, also: Sequence[str]) -> tuple[Table, Floats]:
    """The fit's profiles and their shares, split by further columns of its data."""
    profiles, shares = _composition(fit)
    if not (lacking := [name for name in also if not profiles.find(name)]):
        return profiles, shares
    if isinstance(fit, Fit) and fit.survey is not None:
        data = (fit.survey.ego_table, fit.survey.design.weights)
    elif isinstance(fit, Fit) and fit.population is not None:
        data = (fit.population.actors, fit.population.counts)
    elif isinstance(fit, LayeredFit) and fit.data is not None:
        data = (fit.data.actors, fit.data.counts)
    else:
        raise InputError(
            f"The monitor or the turnover uses {lacking[0]}, and this fit keeps only the "
            "attributes of its model. Give the configuration, or actors who have it."
        )
    actors, counts = data
    for name in lacking:
        actors.column(name)  # This refuses a name that is no column's.
    return distinct_profiles(with_shared_columns(fit, actors), counts, [*profiles.names, *lacking])


def _require_real_groups(fit: AnyFit, size: float) -> None:
    """Scaling a composition makes its groups larger, where a user would expect more of them."""
    if fit.variance == "model" and abs(size - fit.size) < 0.5:
        return
    layers = as_layers(fit).layers
    refuse_scaled_homes(layers)
    for layer in (layer for layer in layers.items if layer.within):
        warn(
            f"In the layer {layer.name}, the groups of {layer.within} are those of the fit's "
            "data, scaled to the size. For more or other groups, give the actors."
        )


def _of_fitted_composition(fit: AnyFit, size: float, also: Sequence[str] = ()) -> Actors:
    """This many actors, with each profile in its fitted share. They have the columns `also` too."""
    _require_real_groups(fit, size)
    layers = as_layers(fit).layers
    profiles, shares = _composition_with(fit, also)
    whole = round_counts(shares * round(size))
    rows = profiles.take(whole > 0)
    counts = whole[whole > 0]
    shown = rows.readable().drop(columns=layers.expressions, errors="ignore")
    frame = _row_for_each_actor(shown, counts, None)
    return Actors(layers.with_fixed_degrees(rows, 1.0 * counts), counts, frame, are_given=False)


def with_shared_columns(fit: AnyFit, rows: Table) -> Table:
    if isinstance(fit, LayeredFit):
        return with_needs_met(rows, replace(fit.fitted.layers.needs, required=()), FactorCodes())
    distribution = fit.require_estimate()
    return with_model_columns(
        rows, distribution.specification, distribution.composition.factor_codes
    )


def fitted_profiles(fit: AnyFit) -> Table:
    """A row for each combination of attributes that the fit's data had."""
    if isinstance(fit, LayeredFit):
        return fit.profiles
    return fit.require_estimate().composition.profiles


def _of_people(fit: AnyFit, people: People, are_given: bool) -> Actors:
    """Whole actors, who keep their columns as typed and gain the model's derived ones."""
    layers = as_layers(fit).layers
    needs = layers.needs
    people = replace(people, counts=round_counts(people.counts)).present
    rows = people.table
    derived = with_shared_columns(fit, rows)
    new_columns = [
        name
        for name in needed(needs.attributes, needs.derived)
        if not rows.find(name) and name not in layers.expressions
    ]
    attributes = rows.without("id") if rows.find("id") else rows
    shown = attributes.as_typed().join(derived.select(new_columns).readable())
    frame = _row_for_each_actor(shown, people.counts, people.ids)
    with_degrees = layers.with_fixed_degrees(rows, 1.0 * people.counts)
    return Actors(with_degrees, people.counts, frame, are_given, people.used_ids)


def as_given(fit: AnyFit, people: People, size: float | None) -> Actors:
    """The actors that a user gave. With a size, their counts are scaled to it."""
    people = people.in_levels_of(fitted_profiles(fit), as_layers(fit).layers.needs).present
    # An age group that was spread over its years is still one row of the user's.
    as_typed = np.bincount(people.table.rows, people.counts)
    if size is not None:
        people = replace(people, counts=people.counts * (round(size) / people.size))
    elif not np.allclose(as_typed, np.rint(as_typed), rtol=1e-12):
        warn(f"{people.table.source} has fractional counts, which are rounded to whole actors.")
    return _of_people(fit, people, are_given=True)


def like_the_fitted(fit: AnyFit, size: float, also: Sequence[str] = ()) -> Actors:
    """This many actors, when none are given: a population's own at its size, or else its like."""
    data = fit.data if isinstance(fit, LayeredFit) else fit.population
    people = data.people if data else None
    if people is None or abs(size - people.size) >= 0.5:
        if people is not None and people.ids is not None:
            inform(
                f"At another size than that of {people.table.source}, the actors are new ones of "
                "its composition, and are numbered from 1."
            )
        return _of_fitted_composition(fit, size, also)
    for name in also:
        people.table.require(name)
    return _of_people(fit, people, are_given=False)


def given_activities(table: Table, column: str) -> Floats | None:
    """Each row's hidden activity, checked, if the table has that column."""
    if not table.find(column):
        for name in table.names:
            if re.fullmatch(r"hidden.?activity", key(name)):
                raise InputError(f"{table.source} has the column '{name}'. Call it {column}.")
        return None
    activities = table.numbers(column, "Correct it, or leave the column out.")
    if (bad := ~(activities > 0)).any():
        raise table.fault(bad, column, "an activity must be positive. Or leave the column out.")
    return activities
