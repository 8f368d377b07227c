"""How long ties last: one mean, or one for each class of a term, as given or from a survey."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.arrays import Flags, Floats, Ints
from egoergm.dynamics.process import Setting
from egoergm.errors import InputError, listing, warn
from egoergm.inference.result import Fit
from egoergm.kinds import as_floats
from egoergm.model.building import build
from egoergm.model.choosing import ALL, ALL_BUT_FIRST
from egoergm.model.formula import Call, parse_formula
from egoergm.model.people import People
from egoergm.model.specification import Specification
from egoergm.model.statistics import Tie, classify
from egoergm.survey.cells import key

OTHER, EVERY = "other", "all"
Given = float | str | Sequence[float] | Mapping[str, float]


def check_length(time: float, duration: float) -> None:
    if time / duration > limits.RUN_DURATIONS:
        raise InputError(
            f"The time {time:g} is {time / duration:.2g} times the ties' duration of {duration:g}, "
            f"and the limit is {limits.RUN_DURATIONS:,}. Give the two in one unit."
        )


def _term(text: str, specification: Specification) -> list[Call]:
    """The one term that tells the classes. `edges` and `offset()` may stand as in EpiModel."""
    calls = [replace(c, offset=False, which=None) for c in parse_formula(text) if c.name != "edges"]
    if len(calls) > 1 or any(c.name not in ("nodematch", "nodemix") or c.times for c in calls):
        raise InputError("Durations may differ by the classes of one nodematch or nodemix term.")
    for call in calls:
        known = set(map(key, specification.columns))
        if absent := [n for item in call.attributes for n in item.columns if key(n) not in known]:
            raise InputError(f"Durations can differ by '{absent[0]}' only if the model uses it.")
    if calls and calls[0].name == "nodemix":
        chosen = calls[0].arguments.get("levels2", ALL_BUT_FIRST)
        cells = ALL if chosen == ALL_BUT_FIRST else chosen
        calls = [replace(calls[0], arguments={**calls[0].arguments, "levels2": cells})]
    return calls


def _marks(calls: list[Call], people: People) -> tuple[list[str], list[Tie]]:
    parts = [build(people, call, limits.STATISTICS) for call in calls]
    marks = [item for part in parts for item in part.statistics if isinstance(item, Tie)]
    return [name for part in parts for name in part.names], marks


def _classes(marks: list[Tie], t: Ints, s: Ints) -> Ints:
    """Each pair's class: 0 for none, and otherwise the place of its mark, from 1."""
    places = (k * (mark.on(t, s) > 0) for k, mark in enumerate(marks, 1))
    return sum(places, np.zeros(np.broadcast(t, s).shape, dtype=int))


def _from_survey(fit: Fit, calls: list[Call], column: str, names: list[str], used: Flags) -> Floats:
    """(2, classes) the weighted mean age of ongoing ties, and its design-based standard error."""
    if (survey := fit.survey) is None:
        raise InputError(
            f"Durations come from the column '{column}' only where the fit has its survey. "
            "Give the configuration, or the durations as numbers."
        )
    ages, generator = survey.alter_table.numbers(column), fit.require_estimate()
    if (ages < 0).any():
        problem = "{} is a negative duration. If it is a code, list it under survey.missing."
        raise survey.alter_table.fault(ages < 0, column, problem)
    if (unknown := np.isnan(ages)).any():
        warn(f"{unknown.sum():,} of {len(ages):,} alters have no {column}, and tell no duration.")
    tables = [survey.ego_table, survey.alter_table]
    people = People(tables, generator.specification.columns, survey.design.weights)
    classes = _classes(_marks(calls, people)[1], people.rows[0][survey.owner], people.rows[1])
    found, shares = np.full((2, len(names)), np.nan), survey.design.shares
    for k in np.flatnonzero(used):
        weights = survey.alter_weights * (classes == k) * ~unknown
        count, total = (
            np.bincount(survey.owner, weights * x, len(survey)) for x in (1, np.nan_to_num(ages))
        )
        if not count.any():
            raise InputError(f"No tie of the class {names[k]} has a {column}. Use fewer classes.")
        mean = shares @ total / (shares @ count)
        influence = (total - mean * count) / (shares @ count)
        found[:, k] = mean, survey.design.std_errors(influence[:, None])[0]
    return found


def _from_numbers(given: Given, names: list[str]) -> Floats:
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


@dataclass(frozen=True)
class Durations:
    """calls: the term that marks the classes, if any. names, means, errors: by class.

    The first class holds the ties that the term does not count. It is `used` if there can be any.
    """

    calls: list[Call]
    names: list[str]
    means: Floats
    errors: Floats
    used: Flags
    departure_rate: float

    @classmethod
    def of(cls, fit: Fit, given: Given, by: str | None, departure_rate: float) -> Self:
        generator = fit.require_estimate()
        specification, composition = generator.specification, generator.composition
        if not 0 <= departure_rate < math.inf:
            raise InputError(f"The departure rate must be 0 or more, not {departure_rate}.")
        calls = _term(by, specification) if by else []
        people = People(
            [composition.kinds], specification.columns, composition.shares, composition.levels
        )
        names, marks = _marks(calls, people)
        names, first = [OTHER if calls else EVERY, *names], classify(marks, people.count)[1]
        used = np.arange(len(names)) > 0
        used[0] = not _classes(marks, first[:, None], first).all()
        found = np.full((2, len(names)), np.nan)
        if isinstance(given, str):
            found = _from_survey(fit, calls, given, names, used)
        else:
            found[0, used] = _from_numbers(given, [names[k] for k in np.flatnonzero(used)])
        for k in np.flatnonzero(used):
            mean, whose = found[0, k], f" of the class {names[k]}" * bool(calls)
            if not 0 < mean < math.inf:
                raise InputError(f"The duration{whose} must be a positive number, not {mean:g}.")
            if 2 * departure_rate * mean >= 1:
                raise InputError(
                    f"The duration{whose}, {mean:g}, is too long for the departure rate "
                    f"{departure_rate:g}: departures alone end ties in {0.5 / departure_rate:g}."
                )
        found[0, 0] = found[0, used][0]
        return cls(calls, names, found[0], found[1], used, float(departure_rate))

    def ties_formed(self, time: float, ties: float) -> float:
        """About how many form in this time, if the network's `ties` lie evenly in the classes."""
        check_length(time, self.means.min())
        return float(ties * time * np.mean(1 / self.means[self.used]))

    def of_ties(self, setting: Setting, ties: Ints) -> Floats:
        """Each tie's mean duration."""
        marks = [setting.problem.layout.statistics[k] for k in setting.marks]
        return self.means[
            _classes([m for m in marks if isinstance(m, Tie)], *setting.types[ties.T])
        ]

    def table(self) -> pd.DataFrame:
        columns = {"duration": self.means, "std_error": self.errors}
        return pd.DataFrame(columns, pd.Index(self.names, name="class"))[self.used]
