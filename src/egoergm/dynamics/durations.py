"""Durations say how long ties last: one mean, or one for each class of ties that a term marks.

They are given as numbers, or estimated from a survey. A lifetime is exponential, so the age of an
ongoing tie has the same law as a whole lifetime, and the mean age estimates the duration.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.argument_checks import as_floats
from egoergm.arrays import Flags, Floats, Ints
from egoergm.errors import InputError, listing, warn
from egoergm.fitted.fit import Fit
from egoergm.io.tables.cells import key
from egoergm.model.building import build
from egoergm.model.choosing import ALL, ALL_BUT_FIRST
from egoergm.model.formula import Call, parse_formula
from egoergm.model.profiles import Profiles
from egoergm.model.specification import Specification
from egoergm.model.statistics import Tie, classify
from egoergm.survey.survey import Survey

# The first class's name: of the ties that the term does not mark, or of all where there is no term.
UNMARKED_CLASS = "other"
ONLY_CLASS = "all"

# One mean, the alters' column of ages, or a mean for each class in order or by name.
GivenDurations = float | str | Sequence[float] | Mapping[str, float]


def check_run_length(time: float, duration: float) -> None:
    """Refuse a run of so many durations that the clock would have too few digits for one step."""
    if time / duration > limits.RUN_DURATIONS:
        raise InputError(
            f"The time {time:g} is {time / duration:.2g} times the ties' duration of {duration:g}, "
            f"and the limit is {limits.RUN_DURATIONS:,}. Give the two in one unit."
        )


def _marking_term(text: str, specification: Specification) -> list[Call]:
    """The term that marks the classes, if any. `edges` and `offset()` may stand as in EpiModel."""
    calls = [call for call in parse_formula(text) if call.name != "edges"]
    if not calls:
        return []
    call = replace(calls[0], offset=False, which=None)
    if len(calls) > 1 or call.name not in ("nodematch", "nodemix") or call.times:
        raise InputError("Durations may differ by the classes of one nodematch or nodemix term.")
    known = set(map(key, specification.columns))
    for name in call.columns:
        if key(name) not in known:
            raise InputError(f"Durations can differ by '{name}' only if the model uses it.")
    if call.name == "nodemix" and call.arguments.get("levels2", ALL_BUT_FIRST) == ALL_BUT_FIRST:
        call = replace(call, arguments={**call.arguments, "levels2": ALL})
    return [call]


def _markers(term: list[Call], profiles: Profiles) -> tuple[list[str], list[Tie]]:
    """Return the names of the term's statistics over these profiles, and the statistics."""
    built = [build(profiles, call, limits.STATISTICS) for call in term]
    markers = [item for part in built for item in part.statistics if isinstance(item, Tie)]
    return [name for part in built for name in part.names], markers


def duration_classes(markers: list[Tie], t: Ints, s: Ints) -> Ints:
    """Each pair's class: 0 if no marker counts it, and otherwise the marker's place from 1."""
    places = (number * (marker.on(t, s) > 0) for number, marker in enumerate(markers, 1))
    return sum(places, np.zeros(np.broadcast(t, s).shape, dtype=int))


def _tie_ages(survey: Survey, column: str) -> Floats:
    """(alters,) how long each reported tie has lasted, and NaN where that is not known."""
    ages = survey.alter_table.numbers(column)
    if (ages < 0).any():
        fault = "{} is a negative duration. If it is a code, list it under survey.missing."
        raise survey.alter_table.fault(ages < 0, column, fault)
    if unknown := np.isnan(ages).sum():
        warn(f"{unknown:,} of {len(ages):,} alters have no {column}, and tell no duration.")
    return ages


def _mean_age(survey: Survey, ages: Floats, chosen: Flags) -> tuple[float, float] | None:
    """The chosen ties' weighted mean age, a ratio of two means by ego, and its standard error."""
    weights = survey.alter_weights * chosen * ~np.isnan(ages)
    tie_counts = np.bincount(survey.owner, weights, len(survey))
    if not tie_counts.any():
        return None
    age_sums = np.bincount(survey.owner, weights * np.nan_to_num(ages), len(survey))
    shares = survey.design.shares
    mean = shares @ age_sums / (shares @ tie_counts)
    influence = (age_sums - mean * tie_counts) / (shares @ tie_counts)
    return mean, survey.design.std_errors(influence[:, None])[0]


def _from_survey(fit: Fit, term: list[Call], column: str, classes: dict[int, str]) -> Floats:
    """(2, len(classes)) each class's mean duration, and its design-based standard error."""
    survey = fit.survey
    if survey is None:
        raise InputError(
            f"Durations come from the column '{column}' only where the fit has its survey. "
            "Give the configuration, or the durations as numbers."
        )
    ages = _tie_ages(survey, column)
    columns = fit.require_estimate().specification.columns
    profiles = Profiles([survey.ego_table, survey.alter_table], columns, survey.design.weights)
    of_egos, of_alters = profiles.of_rows
    _, markers = _markers(term, profiles)
    class_of_tie = duration_classes(markers, of_egos[survey.owner], of_alters)
    estimates = []
    for number, name in classes.items():
        estimate = _mean_age(survey, ages, class_of_tie == number)
        if estimate is None:
            raise InputError(f"No tie of the class {name} has a {column}. Use fewer classes.")
        estimates.append(estimate)
    return np.transpose(estimates)


def _from_numbers(given: GivenDurations, names: list[str]) -> Floats:
    if isinstance(given, Mapping | pd.Series):
        by_key = {key(str(name)): value for name, value in given.items()}
        if set(by_key) != set(map(key, names)):
            raise InputError(f"Give a duration for each of these classes: {listing(names, 60)}.")
        given = [by_key[key(name)] for name in names]
    values = as_floats(given, "durations")
    if len(values) not in (1, len(names)):
        raise InputError(
            f"Give one duration, or one for each class in this order: {listing(names, 60)}."
        )
    return np.broadcast_to(values, len(names))


def _check_duration(mean: float, whose: str, departure_rate: float) -> None:
    if not 0 < mean < math.inf:
        advice = " For ties of one step, give a layer the key redraw." if mean == 0 else ""
        raise InputError(f"The duration{whose} must be a positive number, not {mean:g}.{advice}")
    if 2 * departure_rate * mean >= 1:
        raise InputError(
            f"The duration{whose}, {mean:g}, is too long for the departure rate "
            f"{departure_rate:g}: departures alone end ties in {0.5 / departure_rate:g}."
        )


@dataclass(frozen=True, kw_only=True)
class Durations:
    """The mean duration of each class of ties. The first class holds those that no marker counts.

    term: the one term that marks the classes, or none.
    names, means, std_errors: by class. The errors are NaN unless the means come from a survey.
    occurs: whether each class can have any ties. Only the first may not.
    """

    term: list[Call]
    names: list[str]
    means: Floats
    std_errors: Floats
    occurs: Flags
    departure_rate: float

    @classmethod
    def of(cls, fit: Fit, given: GivenDurations, by: str | None, departure_rate: float) -> Self:
        """Check and complete what was given for one layer."""
        distribution = fit.require_estimate()
        term = _marking_term(by, distribution.specification) if by else []
        profiles = distribution.profiles()
        marker_names, markers = _markers(term, profiles)
        names = [UNMARKED_CLASS if term else ONLY_CLASS, *marker_names]
        distinct = classify(markers, profiles.count).first
        occurs = np.ones(len(names), dtype=bool)
        occurs[0] = not duration_classes(markers, distinct[:, None], distinct).all()
        classes = {number: names[number] for number in np.flatnonzero(occurs).tolist()}

        means = np.full(len(names), np.nan)
        std_errors = np.full(len(names), np.nan)
        if isinstance(given, str):
            means[occurs], std_errors[occurs] = _from_survey(fit, term, given, classes)
        else:
            means[occurs] = _from_numbers(given, list(classes.values()))
        for number, name in classes.items():
            _check_duration(means[number], f" of the class {name}" if term else "", departure_rate)
        # The other classes' rates are stated relative to the first's, so it needs a value.
        means[0] = means[occurs][0]
        return cls(
            term=term,
            names=names,
            means=means,
            std_errors=std_errors,
            occurs=occurs,
            departure_rate=float(departure_rate),
        )

    def ties_formed(self, time: float, ties: float) -> float:
        """About how many form in this time, if the network's `ties` lie evenly in the classes."""
        check_run_length(time, self.means.min())
        return float(ties * time * np.mean(1 / self.means[self.occurs]))

    def table(self) -> pd.DataFrame:
        """The columns duration and std_error, for each class that occurs."""
        columns = {"duration": self.means, "std_error": self.std_errors}
        return pd.DataFrame(columns, pd.Index(self.names, name="class"))[self.occurs]
