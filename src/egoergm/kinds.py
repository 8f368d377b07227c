"""Refuse an argument of the wrong kind at the door of the Python functions."""

import functools
import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from os import PathLike
from typing import Any, TypeVar, cast

from egoergm.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

# By what they are, and the classes that are that: the arguments' names.
KINDS: dict[tuple[str, Any], str] = {
    ("a number", Real): "size mc_error offset_degree level time departure_rate",
    ("a whole number", Integral): "seed threads",
    (
        "a text",
        str,
    ): "formula constraints offset method variance id weight strata cluster alter_id by day",
    ("a mapping from names to expressions", Mapping): "derive",
    ("a path", str | PathLike): "path",
}
_KIND_OF = {name: kind for kind, names in KINDS.items() for name in names.split()}


def expect(name: str, value: object, kind: Any, noun: str) -> None:
    if not isinstance(value, kind):
        shown = repr(value)[:40] if isinstance(value, str | Real) else f"a {type(value).__name__}"
        raise InputError(
            f"The argument {name} must be {noun}, not {'None' if value is None else shown}."
        )


def checked(function: Function) -> Function:
    """Check each argument whose name is in KINDS, unless it is None where that is its default."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        for name, value in signature.bind(*arguments, **keywords).arguments.items():
            if name in _KIND_OF and not (
                value is None and signature.parameters[name].default is None
            ):
                noun, kind = _KIND_OF[name]
                expect(name, value, kind, noun)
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
