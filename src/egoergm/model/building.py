"""The calls of terms are turned here into statistics over some profiles.

Each call's arguments are resolved to attributes, its definition yields statistics, and those are
checked against what the data can support. Offsets then get their known coefficients.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from egoergm import limits
from egoergm.errors import InputError, listing, warn
from egoergm.io.tables.cells import key
from egoergm.model.arguments import Attribute
from egoergm.model.attributes import Factor, Margins, Numbers, Venues
from egoergm.model.choosing import choose
from egoergm.model.formula import Call, blaming
from egoergm.model.profiles import Profiles
from egoergm.model.statistics import (
    Activity,
    Degree,
    Dispersion,
    Pairwise,
    Product,
    Shared,
    Statistic,
    Tie,
    factors_of,
)
from egoergm.model.terms import FOLLOWING, TAKING_ABSENT_LEVELS, Named, nodematch


class LevelChoice(NamedTuple):
    """The levels, or pairs of levels, that a term took and left out."""

    term: str
    taken: list[str]
    left: list[str]


@dataclass(frozen=True)
class BuiltTerm:
    """A call's statistics, with an entry for every profile, and their names."""

    call: Call
    names: list[str]
    statistics: list[Statistic]
    choices: list[LevelChoice]


def _resolved(profiles: Profiles, argument: Any) -> Any:
    """An argument that names columns becomes their attribute. Any other stays as it is."""
    if type(argument) is tuple:
        return Margins(*(_resolved(profiles, side) for side in argument))
    if not isinstance(argument, Attribute):
        return argument
    if argument.read_as is Venues:
        return profiles.venues(argument.columns[0])
    if argument.read_as is Numbers:
        return profiles.numbers(argument.columns[0])
    return profiles.factor(argument)


def _over_all_profiles(statistic: Statistic, profiles: Profiles, egos_only: bool) -> Statistic:
    """Give each profile an entry. An activity that is known for egos only is NaN for the others."""
    if isinstance(statistic, Degree):
        return replace(statistic, members=np.broadcast_to(statistic.members, profiles.count))
    if isinstance(statistic, Activity):
        values = np.broadcast_to(statistic.values, profiles.count)
        is_other = np.arange(profiles.count) >= profiles.ego_count
        return Activity(np.where(is_other, np.nan, values) if egos_only else values)
    return statistic


def _statistics_of(profiles: Profiles, call: Call, *, in_product: bool) -> Named:
    """Those of a single term, which may be one factor of a product."""
    columns = [column for attribute in call.attributes for column in attribute.columns]
    egos_only = [column for column in columns if profiles.is_known_for_egos_only(column)]
    arguments = {name: _resolved(profiles, value) for name, value in call.arguments.items()}
    for factor in (item for item in arguments.values() if isinstance(item, Factor)):
        for level, place in factor.absent.items() if call.name not in TAKING_ABSENT_LEVELS else ():
            raise InputError(f"{place}: the fit had nobody with {factor.name} = '{level}'")
    for name, statistic in call.definition(**arguments):
        if in_product and not isinstance(statistic, Activity | Pairwise):
            raise InputError(f"a product needs dyad-independent terms, and {call.name} is not one")
        if (in_product or isinstance(statistic, Pairwise)) and egos_only:
            raise InputError(
                f"the term needs '{egos_only[0]}' at both ends of a tie, but "
                f"{profiles.tables[1].source} has no values in such a column. Known for egos "
                "alone, it can be used in nodefactor, nodecov and by=. If the alters have it under "
                "another name, map that with survey.columns.alters"
            )
        statistic = _over_all_profiles(statistic, profiles, bool(egos_only))
        if call.name in FOLLOWING and isinstance(statistic, Activity | Tie):
            statistic = replace(statistic, follows=key(arguments["attr"].name))
        yield name, statistic
    if call.definition is nodematch and (factor := arguments["attr"]).alter_only:
        levels = listing(factor.levels[code] for code in sorted(factor.alter_only))
        warn(f"Alters have {factor.name} = {levels}, which no ego has, so they never match.")


def _at_most(statistics: Named, max_count: float) -> Iterator[tuple[str, Any]]:
    for count, named in enumerate(statistics, 1):
        if count > max_count:
            raise InputError(
                f"the limit is {limits.STATISTICS} statistics in a model. Join the levels into "
                "bands under model.derive, as in band: cut(age, c(0, 20, 65, Inf), right=FALSE)"
            )
        yield named


def _take_choices(profiles: Profiles, call: Call) -> list[LevelChoice]:
    """Collect the choices that the call's factors have noted, and clear those notes."""
    choices = []
    categorical = (item for item in call.attributes if issubclass(item.read_as, Factor))
    for factor in map(profiles.factor, categorical):
        for taken, among in factor.choices:
            kept = set(taken)
            left = [name for name in among if name not in kept]
            choices.append(LevelChoice(call.text, taken, left))
        factor.choices.clear()
    return choices


def build(profiles: Profiles, call: Call, max_count: float) -> BuiltTerm:
    """Build at most `max_count` statistics. In a product, the first factor's vary fastest."""
    with blaming(call.name):
        first = _statistics_of(profiles, replace(call, times=()), in_product=bool(call.times))
        found = list(_at_most(first, max_count))
        for other in call.times:
            factors = _at_most(_statistics_of(profiles, other, in_product=True), max_count)
            products = (
                (f"{name}:{factor_name}", Product((*factors_of(statistic), factor)))
                for factor_name, factor in factors
                for name, statistic in found
            )
            found = list(_at_most(products, max_count))
        if not found:
            raise InputError("it has no statistic here, because no level is left to count")
    names = [name for name, _ in found]
    statistics = [statistic for _, statistic in found]
    return BuiltTerm(call, names, statistics, _take_choices(profiles, call))


def check_dispersion(terms: Sequence[BuiltTerm]) -> None:
    """Refuse `dispersion` beside a triadic term, or twice for one actor."""
    named = [pair for term in terms for pair in zip(term.names, term.statistics, strict=True)]
    members = [item.members for _, item in named if isinstance(item, Dispersion)]
    triadic = [name for name, item in named if isinstance(item, Shared)]
    if members and triadic:
        raise InputError(
            f"The term dispersion does not go with a triadic term, such as {triadic[0]}. Leave "
            "one out. Beside a triadic term, gwdegree can spread the degrees a little."
        )
    if np.any(sum(members) > 1):
        raise InputError(
            "An actor has one hidden activity, so two dispersion terms cannot cover the same "
            'actors. For a variance by two attributes, write dispersion(by=c("a", "b")).'
        )


def _offset_positions(term: BuiltTerm, call: Call) -> list[int]:
    """Which of the term's statistics have a known coefficient, by this reading of its call."""
    if call.which is not None:
        return sorted(set(choose(term.names, call.which, "coefficients", numeric=False)))
    return list(range(len(term.names))) if call.offset or call.fixed else []


def _could_be_positions(term: BuiltTerm, numbers: Sequence[float]) -> bool:
    in_range = all(x.is_integer() and 1 <= abs(x) <= len(term.names) for x in numbers)
    have_one_sign = len(set(np.sign(numbers))) < 2
    return in_range and have_one_sign and len(_offset_positions(term, term.call)) > 0


def _calls_as_meant(terms: Sequence[BuiltTerm], given_count: int) -> list[Call]:
    """Decide what the numbers in `offset(term, ...)` are.

    They are positions, as in R, if `offset_coef` then has as many values as are needed. Otherwise
    they are the coefficients themselves.
    """
    as_positions = []
    as_coefficients = []
    needed_count = 0
    for term in terms:
        call = term.call
        numbers = call.which.items if call.which and call.which.holds(float) else ()
        with_coefficients = call.with_coefficients() if numbers else call
        as_in_r = call if _could_be_positions(term, numbers) else with_coefficients
        if not as_in_r.fixed:
            needed_count += len(_offset_positions(term, as_in_r))
        as_positions.append(as_in_r)
        as_coefficients.append(with_coefficients)
    return as_positions if needed_count == given_count else as_coefficients


def _check_offset_value(value: float, statistic: Statistic) -> None:
    if not (value == -math.inf or abs(value) < 1e12):
        raise InputError("an offset's coefficient must be a number or -Inf")
    if value == -math.inf and statistic.bounds()[0] < 0:
        raise InputError("-Inf suits only a statistic that is never negative")
    if value < 0 and isinstance(statistic, Dispersion):
        raise InputError("its coefficient is a variance, and cannot be negative")


class TermOffsets(NamedTuple):
    """A term's coefficients, NaN where free, and the values of `offset_coef` it took."""

    coefficients: list[float]
    taken: list[float]


def offsets_by_term(terms: Sequence[BuiltTerm], offset_coef: Sequence[float]) -> list[TermOffsets]:
    """Each statistic's coefficient: from its own call, from `offset_coef`, or NaN if it is free."""
    unused = [float(value) for value in offset_coef]
    with blaming("offset"):
        calls = _calls_as_meant(terms, len(unused))
    known = []
    for term, call in zip(terms, calls, strict=True):
        own = [math.nan] * len(term.names)
        with blaming(call.name):
            positions = _offset_positions(term, call)
            values = list(call.fixed) * (len(positions) if len(call.fixed) == 1 else 1)
            if not values:
                values = unused[: len(positions)]
                del unused[: len(positions)]
            if len(values) != len(positions):
                noun = "coefficients" if len(positions) > 1 else "coefficient"
                raise InputError(
                    f"its offset needs {len(positions)} {noun}. Write offset(term, -Inf), or list "
                    "them under model.offset_coef"
                )
            for at, value in zip(positions, values, strict=True):
                _check_offset_value(value, term.statistics[at])
                own[at] = value
        known.append(TermOffsets(own, [] if call.fixed else values))
    if unused:
        raise InputError(f"offset_coef has {len(unused)} more values than offset() terms take.")
    return known


def known_coefficients(terms: Sequence[BuiltTerm], offset_coef: Sequence[float]) -> list[float]:
    return [value for term in offsets_by_term(terms, offset_coef) for value in term.coefficients]
