"""Turn the calls of terms into statistics over some people, with their known coefficients."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from egoergm import limits
from egoergm.errors import InputError, listing, warn
from egoergm.model.arguments import Attribute
from egoergm.model.attributes import Factor, Margins, Numbers, Venues
from egoergm.model.choosing import choose
from egoergm.model.formula import Call, blaming
from egoergm.model.people import People
from egoergm.model.statistics import (
    Activity,
    Degree,
    Dispersion,
    Pairwise,
    Product,
    Shared,
    Statistic,
)
from egoergm.model.terms import Named


class Choice(NamedTuple):
    """The levels, or pairs of levels, that a term took and left out."""

    term: str
    taken: list[str]
    left: list[str]


@dataclass(frozen=True)
class Built:
    """A call's statistics, with an entry for every person, and their names."""

    call: Call
    names: list[str]
    statistics: list[Statistic]
    choices: list[Choice]


def _resolve(people: People, value: Any) -> Any:
    if type(value) is tuple:
        return Margins(*(_resolve(people, side) for side in value))
    if not isinstance(value, Attribute):
        return value
    if value.kind is Venues:
        return people.venues(value.columns[0])
    return people.numbers(value.columns[0]) if value.kind is Numbers else people.factor(value)


def _plain(people: People, call: Call, in_product: bool) -> Named:
    columns = [column for attribute in call.attributes for column in attribute.columns]
    ego_only = [column for column in columns if people.ego_only(column)]
    arguments = {name: _resolve(people, value) for name, value in call.arguments.items()}
    for name, statistic in call.definition(**arguments):
        if in_product and not isinstance(statistic, Activity | Pairwise):
            raise InputError(f"a product needs dyad-independent terms, and {call.name} is not one")
        if (in_product or isinstance(statistic, Pairwise)) and ego_only:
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


def _capped(statistics: Named, most: float) -> Iterator[tuple[str, Any]]:
    for count, pair in enumerate(statistics, 1):
        if count > most:
            raise InputError(f"the limit is {limits.STATISTICS} statistics in a model")
        yield pair


def build(people: People, call: Call, most: float) -> Built:
    """At most `most` statistics. In a product, the first factor's vary fastest."""
    with blaming(call.name):
        found = list(_capped(_plain(people, replace(call, times=()), bool(call.times)), most))
        for other in call.times:
            products = (
                (f"{name}:{second}", Product((*getattr(item, "factors", [item]), factor)))
                for second, factor in _capped(_plain(people, other, True), most)
                for name, item in found
            )
            found = list(_capped(products, most))
        if not found:
            raise InputError("it has no statistic here, because no level is left to count")
    choices = []
    categorical = (item for item in call.attributes if issubclass(item.kind, Factor))
    for factor in map(people.factor, categorical):
        for taken, among in factor.taken:
            kept = set(taken)
            choices.append(Choice(call.text, taken, [name for name in among if name not in kept]))
        factor.taken.clear()
    return Built(call, [name for name, _ in found], [item for _, item in found], choices)


def _offsets(built: Built, call: Call) -> list[int]:
    """Which of the statistics have a known coefficient."""
    if call.which is not None:
        return sorted(set(choose(built.names, call.which, "coefficients", numeric=False)))
    return list(range(len(built.names))) if call.offset or call.fixed else []


def _as_meant(parts: Sequence[Built], given: int) -> list[Call]:
    """Numbers in `offset(term, ...)` are positions, as in R, if `offset_coef` then has as many
    values as are needed. Otherwise they are the coefficients themselves."""
    in_r, own, needed = [], [], 0
    for part in parts:
        call, count = part.call, len(part.names)
        numbers = call.which.items if call.which and call.which.holds(float) else ()
        own.append(call.with_coefficients() if numbers else call)
        positions = all(x.is_integer() and 1 <= abs(x) <= count for x in numbers)
        positions = positions and len(set(np.sign(numbers))) < 2 and len(_offsets(part, call)) > 0
        in_r.append(call if positions else own[-1])
        needed += 0 if in_r[-1].fixed else len(_offsets(part, in_r[-1]))
    return in_r if needed == given else own


def check_dispersion(parts: Sequence[Built]) -> None:
    items = [pair for part in parts for pair in zip(part.names, part.statistics, strict=True)]
    members = [item.members for _, item in items if isinstance(item, Dispersion)]
    if members and (triadic := [name for name, item in items if isinstance(item, Shared)]):
        raise InputError(
            f"The term dispersion does not go with a triadic term, such as {triadic[0]}. Leave "
            "one out. Beside a triadic term, gwdegree can spread the degrees a little."
        )
    if np.any(sum(members) > 1):
        raise InputError(
            "An actor has one hidden activity, so two dispersion terms cannot cover the same "
            'actors. For a variance by two attributes, write dispersion(by=c("a", "b")).'
        )


def known_coefficients(parts: Sequence[Built], offset_coef: Sequence[float]) -> list[list[float]]:
    """For each call, its statistics' coefficients: from itself, from `offset_coef`, or NaN."""
    spare, known = [float(value) for value in offset_coef], []
    with blaming("offset"):
        calls = _as_meant(parts, len(spare))
    for part, call in zip(parts, calls, strict=True):
        with blaming(call.name):
            places = _offsets(part, call)
            given = list(call.fixed) * (len(places) if len(call.fixed) == 1 else 1)
            if not given:
                given, spare = spare[: len(places)], spare[len(places) :]
            if len(given) != len(places):
                raise InputError(
                    f"its offset needs {len(places)} coefficient{'s' * (len(places) > 1)}. Write "
                    "offset(term, -Inf), or list them under model.offset_coef"
                )
            known.append([math.nan] * len(part.names))
            for at, value in zip(places, given, strict=True):
                if not (value == -math.inf or abs(value) < 1e12):
                    raise InputError("an offset's coefficient must be a number or -Inf")
                if value == -math.inf and part.statistics[at].bounds()[0] < 0:
                    raise InputError("-Inf suits only a statistic that is never negative")
                if value < 0 and isinstance(part.statistics[at], Dispersion):
                    raise InputError("its coefficient is a variance, and cannot be negative")
                known[-1][at] = value
    if spare:
        raise InputError(f"offset_coef has {len(spare)} more values than offset() terms take.")
    return known
