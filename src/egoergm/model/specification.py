"""A model as the user states it, and its translation into statistics over some people."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from egoergm import limits
from egoergm.errors import InputError, listing, warn
from egoergm.model.attributes import Factor, Groups, Margins, Numbers
from egoergm.model.formula import Attribute, Call, blaming, parse_constraints, parse_formula
from egoergm.model.model import Model, OffsetKind, SizeOffset
from egoergm.model.people import People
from egoergm.model.statistics import Activity, Degree, Statistic, Tie
from egoergm.model.terms import PER_ACTOR
from egoergm.survey.cells import key
from egoergm.survey.derived import inputs, needed


def _resolve(people: People, value: Any) -> Any:
    if type(value) is tuple:
        return Margins(*(_resolve(people, side) for side in value))
    if not isinstance(value, Attribute):
        return value
    if value.kind is Numbers:
        return people.numbers(value.columns[0])
    return people.factor(value.columns, own=value.kind is Groups)


def _statistics(people: People, call: Call) -> Iterator[tuple[str, Statistic]]:
    """The call's statistics, with an entry for every person."""
    columns = [column for attribute in call.attributes for column in attribute.columns]
    ego_only = [column for column in columns if people.ego_only(column)]
    arguments = {name: _resolve(people, value) for name, value in call.arguments.items()}
    for name, statistic in call.definition(**arguments):
        if isinstance(statistic, Tie) and ego_only:
            raise InputError(
                f"the term needs '{ego_only[0]}' at both ends of a tie, but "
                f"{people.tables[1].source} has no values in such a column. Known for egos alone, "
                "it can be used in nodefactor, nodecov and by=. If the alters have it under "
                "another name, map that with survey.columns.alters"
            )
        if isinstance(statistic, Degree):
            statistic = replace(statistic, members=np.broadcast_to(statistic.members, people.count))
        if isinstance(statistic, Activity):
            values = np.broadcast_to(statistic.values, people.count)
            unknown = np.arange(people.count) >= people.egos
            statistic = Activity(np.where(unknown, np.nan, values) if ego_only else values)
        yield name, statistic
    for factor in arguments.values():
        if type(factor) is Factor and factor.strays and call.name == "nodematch":
            strays = listing(factor.levels[code] for code in sorted(factor.strays))
            warn(f"Alters have {factor.name} = {strays}, which no ego has, so they never match.")


def _coefficients(call: Call, count: int, spare: list[float]) -> list[float]:
    """The call's known coefficients, from itself or else from the front of `spare`."""
    if not call.offset and not call.fixed:
        return [math.nan] * count
    given = list(call.fixed) * (count if len(call.fixed) == 1 else 1)
    if not given:
        given, spare[:count] = spare[:count], []
    if len(given) != count:
        raise InputError(
            f"its offset needs {count} coefficient{'s' * (count > 1)}. Write offset(term, -Inf), "
            "or list them under model.offset_coef"
        )
    if not all(value == -math.inf or abs(value) < 1e12 for value in given):
        raise InputError("an offset's coefficient must be a number or -Inf")
    return given


@dataclass(frozen=True)
class Specification:
    """A formula with its derived columns, constraints and offsets, as under `model:`."""

    formula: str
    derive: Mapping[str, str] = field(default_factory=dict)
    constraints: str | None = None
    offset: OffsetKind = "log-size"
    offset_degree: float | None = None
    offset_coef: Sequence[float] = ()

    @cached_property
    def terms(self) -> list[Call]:
        return parse_formula(self.formula)

    @cached_property
    def calls(self) -> list[Call]:
        return self.terms + parse_constraints(self.constraints)

    def attributes(self, *kinds: type) -> list[str]:
        """The columns that the model reads as any of these kinds, or at all."""
        used = [item for call in self.calls for item in call.attributes]
        names = [name for item in used if item.kind in kinds or not kinds for name in item.columns]
        return list({key(name): name for name in names}.values())

    @property
    def derived(self) -> dict[str, str]:
        return needed(self.attributes(), self.derive)

    @property
    def columns(self) -> list[str]:
        """The attributes, after the columns that they are derived from."""
        names = [*inputs(self.attributes(), self.derive), *self.attributes()]
        return list({key(name): name for name in names}.values())

    def build(self, people: People, monitors: Sequence[Call] = ()) -> Model:
        """The model with each person as a type. `monitors` come last, with coefficients of 0."""
        names, statistics, fixed, per_actor = [], [], [], []
        spare, reported = [float(value) for value in self.offset_coef], 0
        for at, call in enumerate([*self.calls, *(replace(m, fixed=(0.0,)) for m in monitors)]):
            with blaming(call.name):
                own: list[Statistic] = []
                for name, statistic in _statistics(people, call):
                    own.append(statistic)
                    names.append(f"offset({name})" if call.offset else name)
                    if len(names) > limits.STATISTICS and at < len(self.calls):
                        raise InputError(f"the limit is {limits.STATISTICS} statistics in a model")
                if not own:
                    raise InputError("it has no statistic here, because no level is left to count")
                known = _coefficients(call, len(own), spare)
                if any(
                    c == -math.inf and s.bounds()[0] < 0 for c, s in zip(known, own, strict=True)
                ):
                    raise InputError("-Inf suits only a statistic that is never negative")
            statistics += own
            fixed += known
            per_actor += [call.name in PER_ACTOR] * len(own)
            reported = len(names) if at < len(self.terms) else reported
        if spare:
            raise InputError(f"offset_coef has {len(spare)} more values than offset() terms take.")
        offset = SizeOffset(self.offset, self.offset_degree or 1.0)
        return Model(
            tuple(names), tuple(statistics), np.array(fixed), reported, np.array(per_actor), offset
        )
