"""From a formula's text to calls of terms with checked arguments."""

import inspect
import math
import typing
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from egoergm import limits
from egoergm.errors import InputError, listing, suggestion
from egoergm.model.attributes import Factor, Groups, Margins, Numbers
from egoergm.model.terms import CONSTRAINTS, TERMS, Counts, Definition
from egoergm.survey.cells import as_level
from egoergm.syntax.constants import Vector, constant
from egoergm.syntax.parser import Node, parse


@dataclass(frozen=True)
class Attribute:
    """An argument that names columns, to be read as `kind` once there are data."""

    kind: type
    columns: tuple[str, ...]


@dataclass(frozen=True)
class Call:
    """A term with its arguments. `fixed` holds an offset's coefficients, if given."""

    definition: Definition
    arguments: Mapping[str, Any]
    offset: bool = False
    fixed: tuple[float, ...] = ()

    @property
    def name(self) -> str:
        return self.definition.__name__

    @property
    def attributes(self) -> list[Attribute]:
        values = self.arguments.values()
        flat = [item for value in values for item in (value if type(value) is tuple else [value])]
        return [item for item in flat if isinstance(item, Attribute)]


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Say which term an error is about."""
    try:
        yield
    except InputError as error:
        message = str(error)
        raise InputError(f"In {name}(): {message}{'' if message[-1] in '.?' else '.'}") from None


def _columns(node: Node) -> tuple[str, ...]:
    """The names in `"sex"`, `~sex` or `c("sex", "race")`."""
    if node.kind == "unary" and node.value == "~":
        return _columns(node.children[0])
    if node.kind == "name" or (node.kind == "constant" and isinstance(node.value, str)):
        return (node.value,)
    if node.kind == "call" and node.value in ("c", "cbind") and node.children:
        return tuple(name for child in node.children for name in _columns(child))
    raise InputError(
        'an attribute is a name, as "sex" or c("sex", "race"). Expressions are not supported '
        "here: compute the column under model.derive"
    )


def _margins(node: Node) -> tuple[Attribute | None, ...]:
    sides = node.children if node.kind == "chain" and node.value == ("~",) else (node, node)
    names = [_columns(side) for side in sides]
    if set(names) == {(".",)}:
        raise InputError("at least one side must name an attribute")
    return tuple(None if side == (".",) else Attribute(Factor, side) for side in names)


def _argument(annotation: Any, node: Node) -> Any:
    optional = type(None) in typing.get_args(annotation)
    if optional and node == Node("constant", None):
        return None
    kind = typing.get_args(annotation)[0] if optional else annotation
    if kind is Margins:
        return _margins(node)
    if kind in (Factor, Groups, Numbers):
        if kind is Numbers and len(_columns(node)) > 1:
            raise InputError("several attributes are not supported here: write a term for each")
        return Attribute(kind, _columns(node))
    value = constant(node)
    if kind == Counts and value.items:
        return [Vector((item,)).count(limits.DEGREE // 2) for item in value.items]
    if kind is Vector:
        return value
    if kind is str and len(value.items) == 1:
        return as_level(value.items[0])
    if kind is bool and value.number() not in (0, 1):
        raise InputError(f"expected TRUE or FALSE, not {value.number():g}")
    return value.count(limits.DEGREE // 2) if kind is int else kind(value.number())


@cache
def _parameters(definition: Definition) -> dict[str, inspect.Parameter]:
    return {p.name.rstrip("_"): p for p in inspect.signature(definition).parameters.values()}


def _bind(definition: Definition, node: Node) -> Call:
    """Match arguments as R does: those with a name first, then the rest in order."""
    parameters = _parameters(definition)
    offer = f"It takes {listing(parameters)}" if parameters else "It takes no arguments"
    given: dict[str, Node] = {}
    for keyword, child in zip(node.keywords, node.children, strict=True):
        if keyword is not None and keyword not in parameters:
            raise InputError(f"the argument {keyword} is not supported. {offer}")
        if keyword in given:
            raise InputError(f"the argument {keyword} is given twice")
        if keyword is not None:
            given[keyword] = child
    open_places = (n for n, p in parameters.items() if p.kind != p.KEYWORD_ONLY and n not in given)
    for keyword, child in zip(node.keywords, node.children, strict=True):
        if keyword is None:
            if (name := next(open_places, None)) is None:
                raise InputError(
                    f"further arguments need their name, or are not supported. {offer}"
                )
            given[name] = child
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in given:
            curved = "; an estimated decay is not supported" if name == "decay" else ""
            raise InputError(f"the argument {name} is missing{curved}")
    bound = {parameters[n].name: _argument(parameters[n].annotation, v) for n, v in given.items()}
    return Call(definition, bound)


def _offset(node: Node) -> Call:
    with blaming("offset"):
        if not 1 <= len(node.children) <= 2 or node.keywords not in (
            (None,),
            (None, None),
            (None, "coef"),
        ):
            raise InputError("write offset(term, coefficient), as in offset(concurrent, -Inf)")
        fixed = constant(node.children[1]).numbers() if len(node.children) == 2 else []
    return replace(_call(node.children[0], TERMS, "term"), offset=True, fixed=tuple(fixed))


def _call(node: Node, known: Mapping[str, Definition], noun: str) -> Call:
    if node.kind not in ("name", "call"):
        raise InputError(f"Each {noun} must be a name or a call, and they are joined by '+'.")
    if node.value not in known:
        hint = suggestion(node.value, known)
        raise InputError(f"The {noun} '{node.value}' is unknown or not supported. {hint}")
    with blaming(node.value):
        return _bind(known[node.value], node)


def _summands(node: Node) -> Iterator[Node]:
    if node.kind == "chain" and set(node.value) == {"+"}:
        for child in node.children:
            yield from _summands(child)
    elif node.kind in ("unary", "chain") and node.value in ("~", ("~",)):
        yield from _summands(node.children[-1])
    else:
        yield node


def parse_formula(text: str) -> list[Call]:
    """The terms of a formula. What stands before a `~` is R's name for the data."""
    return [
        _offset(node)
        if (node.kind, node.value) == ("call", "offset")
        else _call(node, TERMS, "term")
        for node in _summands(parse(text, "the formula"))
    ]


def parse_constraints(text: str | None) -> list[Call]:
    if not text:
        return []
    nodes = (
        node for node in _summands(parse(text, "the constraints")) if node != Node("name", ".")
    )
    calls = (_call(node, CONSTRAINTS, "constraint") for node in nodes)
    return [replace(call, fixed=(-math.inf,)) for call in calls]
