"""The public functions refuse an argument of the wrong class here, before they start any work.

An argument's name says what it must be, in whichever function it stands.
"""

import functools
import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from os import PathLike
from typing import Any, NamedTuple, TypeVar, cast

from egoergm.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])


class _Expectation(NamedTuple):
    """The classes that an argument may be of, and what a message calls them."""

    classes: Any
    noun: str


_NUMBERS = ("size", "mc_error", "offset_degree", "level", "time", "departure_rate")
_MODEL_TEXTS = ("formula", "constraints", "offset", "method", "variance", "by", "law")
_COLUMN_NAMES = ("id", "weight", "strata", "cluster", "alter_id", "day")
EXPECTED_BY_NAME = {
    **dict.fromkeys(_NUMBERS, _Expectation(Real, "a number")),
    **dict.fromkeys(("seed", "threads"), _Expectation(Integral, "a whole number")),
    **dict.fromkeys(_MODEL_TEXTS + _COLUMN_NAMES, _Expectation(str, "a text")),
    "derive": _Expectation(Mapping, "a mapping from names to expressions"),
    "path": _Expectation(str | PathLike, "a path"),
}


def expect(name: str, value: object, classes: Any, noun: str) -> None:
    """Refuse an argument that is not an instance of these classes."""
    if isinstance(value, classes):
        return
    shown = f"a {type(value).__name__}"
    if isinstance(value, str | Real | None):
        shown = repr(value)[:40]
    raise InputError(f"The argument {name} must be {noun}, not {shown}.")


def checked(function: Function) -> Function:
    """Check each argument that EXPECTED_BY_NAME has, unless it is None and that is its default."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        for name, value in signature.bind(*arguments, **keywords).arguments.items():
            is_default = value is None and signature.parameters[name].default is None
            if name in EXPECTED_BY_NAME and not is_default:
                expect(name, value, *EXPECTED_BY_NAME[name])
        return function(*arguments, **keywords)

    return cast(Function, wrapper)


def as_floats(values: Any, name: str) -> list[float]:
    """A number or a list of them, in which None is NaN."""
    items = [values] if isinstance(values, Real) else values
    listed = isinstance(items, Iterable) and not isinstance(items, str | Mapping)
    items = list(items) if listed else [items]
    if not all(isinstance(item, Real | None) for item in items):
        raise InputError(f"The {name} must be a list of numbers.")
    return [math.nan if item is None else float(item) for item in items]
