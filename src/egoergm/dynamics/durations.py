"""Durations say how long ties last: one mean, or one for each class of ties that a term marks.

They are given as numbers, or estimated from a survey, and so are the shapes of the lifetimes' law.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.argument_checks import as_floats
from egoergm.arrays import Flags, Floats, Ints
from egoergm.config.sections import DurationsSection, LawName
from egoergm.dynamics.lifetimes import SHAPE_BOUNDS, Law
from egoergm.dynamics.tie_ages import estimate_lifetimes, tie_ages
from egoergm.errors import InputError, listing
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
GivenShapes = float | Sequence[float] | Mapping[str, float]


class AskedDurations(NamedTuple):
    """What was given for one layer, as under `durations:`. `given` is the mean or the column."""

    given: GivenDurations
    by: str | None = None
    law: LawName = "exponential"
    shape: GivenShapes | None = None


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


class TiesData(NamedTuple):
    """What a layer's durations rest on: its model, its actors' profiles, and any survey."""

    specification: Specification
    profiles: Profiles
    survey: Survey | None

    @classmethod
    def of(cls, fit: Fit) -> "TiesData":
        distribution = fit.require_estimate()
        return cls(distribution.specification, distribution.profiles(), fit.survey)


def _from_survey(
    data: TiesData, term: list[Call], asked: AskedDurations, classes: dict[int, str], shapes: Floats
) -> Floats:
    """(4, len(classes)) the fields of each class's `LifetimeEstimate`."""
    column = str(asked.given)
    survey = data.survey
    if survey is None:
        raise InputError(
            f"Durations come from the column '{column}' only where the fit has its survey. "
            "Give the configuration, or the durations as numbers."
        )
    ages = tie_ages(survey, column)
    columns = data.specification.columns
    profiles = Profiles([survey.ego_table, survey.alter_table], columns, survey.design.weights)
    of_egos, of_alters = profiles.of_rows
    _, markers = _markers(term, profiles)
    class_of_tie = duration_classes(markers, of_egos[survey.owner], of_alters)
    estimates = []
    for number, name in classes.items():
        estimate = estimate_lifetimes(
            survey, ages, class_of_tie == number, asked.law, shapes[number]
        )
        if estimate is None:
            raise InputError(f"No tie of the class {name} has a {column}. Use fewer classes.")
        estimates.append(estimate)
    return np.transpose(estimates)


def _from_numbers(given: GivenDurations, names: list[str], noun: str) -> Floats:
    if isinstance(given, Mapping | pd.Series):
        by_key = {key(str(name)): value for name, value in given.items()}
        if set(by_key) != set(map(key, names)):
            raise InputError(f"Give a {noun} for each of these classes: {listing(names, 60)}.")
        given = [by_key[key(name)] for name in names]
    values = as_floats(given, f"{noun}s")
    if len(values) not in (1, len(names)):
        raise InputError(
            f"Give one {noun}, or one for each class in this order: {listing(names, 60)}."
        )
    return np.broadcast_to(values, len(names))


def _check_duration(mean: float, whose: str) -> None:
    if not 0 < mean < math.inf:
        advice = " For ties of one step, give a layer the key redraw." if mean == 0 else ""
        raise InputError(f"The duration{whose} must be a positive number, not {mean:g}.{advice}")


def check_law(asked: AskedDurations) -> None:
    """Refuse a shape that the law lacks, and the lack of one that it needs."""
    if asked.law not in SHAPE_BOUNDS and asked.shape is not None:
        raise InputError(f"The {asked.law} law has no shape. These do: {listing(SHAPE_BOUNDS)}.")
    if asked.law in SHAPE_BOUNDS and asked.shape is None and not isinstance(asked.given, str):
        raise InputError(f"The {asked.law} law needs a shape, or a column to estimate that from.")


@dataclass(frozen=True, kw_only=True)
class Durations:
    """The mean duration of each class of ties. The first class holds those that no marker counts.

    by, term: the one term that marks the classes, or none, as a text and as a call.
    names, means, laws: by class. So are the errors, which are NaN unless they come from a survey.
    occurs: whether each class can have any ties. Only the first may not.
    departure_rates: those of the actors, for which each class's lifetimes are stretched.
    """

    by: str | None
    term: list[Call]
    names: list[str]
    means: Floats
    std_errors: Floats
    laws: list[Law]
    shape_std_errors: Floats
    occurs: Flags
    departure_rates: Floats

    @classmethod
    def of(cls, data: TiesData, asked: AskedDurations, departure_rate: float) -> Self:
        """Check and complete what was given for one layer."""
        term = _marking_term(asked.by, data.specification) if asked.by else []
        profiles = data.profiles
        marker_names, markers = _markers(term, profiles)
        names = [UNMARKED_CLASS if term else ONLY_CLASS, *marker_names]
        distinct = classify(markers, profiles.count).first
        occurs = np.ones(len(names), dtype=bool)
        occurs[0] = not duration_classes(markers, distinct[:, None], distinct).all()
        classes = {number: names[number] for number in np.flatnonzero(occurs).tolist()}

        estimates = np.full((4, len(names)), np.nan)
        means, std_errors, shapes, shape_std_errors = estimates
        if asked.shape is not None:
            shapes[occurs] = _from_numbers(asked.shape, list(classes.values()), "shape")
        if isinstance(asked.given, str):
            estimates[:, occurs] = _from_survey(data, term, asked, classes, shapes)
        else:
            means[occurs] = _from_numbers(asked.given, list(classes.values()), "duration")
        for number, name in classes.items():
            _check_duration(means[number], f" of the class {name}" if term else "")
        # The other classes' rates are stated relative to the first's, so it needs a value.
        estimates[:, 0] = estimates[:, occurs][:, 0]
        return cls(
            by=asked.by if term else None,
            term=term,
            names=names,
            means=means,
            std_errors=std_errors,
            laws=[Law(asked.law, shape) for shape in shapes],
            shape_std_errors=shape_std_errors,
            occurs=occurs,
            departure_rates=np.full(len(names), float(departure_rate)),
        )

    def check_departure_rate(self, rate: float) -> None:
        """Refuse one at which no lifetimes would give some class its duration."""
        longest = np.argmax(self.means * self.occurs)
        if 2 * rate * self.means[longest] >= 1:
            whose = f" of the class {self.names[longest]}" if self.term else ""
            raise InputError(
                f"The duration{whose}, {self.means[longest]:g}, is too long for the departure rate "
                f"{rate:g}: departures alone end ties in {0.5 / rate:g}."
            )

    def _by_class(self, function: Callable[[Law, float, float], float]) -> Floats:
        return np.array(list(map(function, self.laws, self.means, self.departure_rates)))

    @cached_property
    def scales(self) -> Floats:
        """Each class's mean lifetime, if no departure cut one short."""
        return self._by_class(Law.scale)

    @cached_property
    def mean_ages(self) -> Floats:
        """Those of each class's ongoing ties."""
        return self._by_class(Law.mean_age)

    @property
    def memory(self) -> float:
        """About the time in which the network forgets its past."""
        return float(self.mean_ages.max())

    def labels(self, stem: str) -> list[str]:
        """A name such as mean.age for each class that occurs."""
        names = itertools.compress(self.names, self.occurs)
        return [f"{stem}.{name}" for name in names] if self.term else [stem]

    def ties_formed(self, time: float, ties: float) -> float:
        """About how many form in this time, if the network's `ties` lie evenly in the classes."""
        check_run_length(time, self.means.min())
        return float(ties * time * np.mean(1 / self.means[self.occurs]))

    def as_section(self) -> DurationsSection:
        """The keys that give these durations without a survey."""
        name = self.laws[0].name
        shapes = [law.shape for law in itertools.compress(self.laws, self.occurs)]
        return DurationsSection(
            mean=self.means[self.occurs].tolist(),
            by=self.by,
            law=name,
            shape=shapes if name in SHAPE_BOUNDS else None,
        )

    def table(self) -> pd.DataFrame:
        """For each class that occurs, its duration and any law but the exponential."""
        columns: dict[str, Any] = {"duration": self.means, "std_error": self.std_errors}
        if not self.laws[0].is_exponential:
            columns["law"] = self.laws[0].name
            columns["shape"] = [law.shape for law in self.laws]
            columns["shape_std_error"] = self.shape_std_errors
        return pd.DataFrame(columns, pd.Index(self.names, name="class"))[self.occurs]
