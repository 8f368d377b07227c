"""Evaluate the arguments of terms, such as `0:3`, `c("a", "b")` and `diag(TRUE, 2)`."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from egoergm import limits
from egoergm.errors import InputError, listing
from egoergm.syntax.parser import Node, match_arguments

LONGEST = limits.LEVELS**2
ARITHMETIC = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "%%": np.mod,
    "%/%": np.floor_divide,
}


@dataclass(frozen=True)
class Vector:
    """An R vector, whose items are all flags, all numbers or all texts.

    verbatim: whether I() marked the items as values, where they would count as positions or flags.
    rows: the height of a matrix, whose items run down its columns.
    """

    items: tuple[Any, ...]
    verbatim: bool = False
    rows: int | None = None

    def holds(self, kind: type) -> bool:
        return all(type(item) is kind for item in self.items)

    def numbers(self) -> list[float]:
        if any(isinstance(item, str) for item in self.items):
            raise InputError(f"expected numbers, and found the text {listing(self.items)}")
        return [float(item) for item in self.items]

    def number(self) -> float:
        if len(self.items) != 1:
            raise InputError(f"expected one number, and found {len(self.items)}")
        return self.numbers()[0]

    def flag(self) -> bool:
        if self.number() not in (0, 1):
            raise InputError(f"expected TRUE or FALSE, not {self.number():g}")
        return bool(self.number())

    def count(self, most: int) -> int:
        if not (self.number().is_integer() and 0 <= self.number() <= most):
            raise InputError(f"expected a whole number from 0 to {most:,}, not {self.number():g}")
        return int(self.number())


ONE, FALSE = Vector((1.0,)), Vector((False,))


def _check_length(length: float) -> None:
    if not length <= LONGEST:
        raise InputError(f"a vector or range may have at most {LONGEST:,} items")


def _combine(*parts: Vector) -> Vector:
    _check_length(sum(len(part.items) for part in parts))
    items = Vector(tuple(item for part in parts for item in part.items))
    return items if items.holds(str) or items.holds(bool) else Vector(tuple(items.numbers()))


def _diagonal(x: Vector, nrow: Vector | None = None, ncol: Vector | None = None) -> Vector:
    if nrow is None:
        x, nrow = ONE, x
    rows = nrow.count(limits.LEVELS)
    cells = np.eye(rows, (ncol or nrow).count(limits.LEVELS)) * x.number()
    return Vector(tuple(cells.astype(type(x.items[0])).T.ravel().tolist()), rows=rows)


def _matrix(
    data: Vector, nrow: Vector | None = None, ncol: Vector | None = None, byrow: Vector = FALSE
) -> Vector:
    rows, columns = (side and side.count(LONGEST) for side in (nrow, ncol))
    rows = rows or len(data.items) // (columns or 1)
    columns = columns or len(data.items) // (rows or 1)
    _check_length(rows * columns)
    if not rows * columns or len(data.items) not in (1, rows * columns):
        raise InputError("a matrix needs an item for each cell")
    cells = np.resize(np.array(data.items, dtype=object), rows * columns)
    return Vector(tuple(cells.reshape(rows, -1).T.ravel() if byrow.flag() else cells), rows=rows)


def _sequence(
    from_: Vector = ONE,
    to: Vector | None = None,
    by: Vector | None = None,
    length_out: Vector | None = None,
) -> Vector:
    start = from_.number()
    if length_out is not None:
        count = length_out.count(LONGEST)
        step = (by or ONE).number() if to is None else (to.number() - start) / max(count - 1, 1)
    else:
        start, end = (1.0, start) if to is None else (start, to.number())
        step = math.copysign(1, end - start) if by is None else by.number()
        if not step or (end - start) / step < 0:
            raise InputError("the step of seq() does not lead to its end")
        _check_length((end - start) / step)
        count = int((end - start) / step + 1e-10) + 1
    # Rounded, so that the 0.3 of seq(0, 1, 0.1) is the 0.3 of a file.
    return Vector(tuple(float(f"{start + k * step:.15g}") for k in range(count)))


def _repeat(
    x: Vector, times: Vector = ONE, length_out: Vector | None = None, each: Vector = ONE
) -> Vector:
    counts = [Vector((item,)).count(LONGEST) for item in times.items]
    _check_length(len(x.items) * each.count(LONGEST) * max(counts, default=1))
    items = np.repeat(np.array(x.items, dtype=object), each.count(LONGEST))
    if length_out is not None:
        return Vector(tuple(np.resize(items, length_out.count(LONGEST))))
    if len(counts) not in (1, len(items)):
        raise InputError("rep() needs one count, or one for each item")
    return Vector(tuple(np.tile(items, counts[0]) if len(counts) == 1 else items.repeat(counts)))


def _arithmetic(operator: str, left: Vector, right: Vector) -> Vector:
    if operator == ":":
        return _sequence(left, right)
    if operator not in ARITHMETIC:
        raise InputError(f"the operator {operator} is not supported here")
    if len(left.items) != len(right.items) and 1 not in (len(left.items), len(right.items)):
        raise InputError(f"the two sides of {operator} have different lengths")
    return Vector(tuple(ARITHMETIC[operator](left.numbers(), right.numbers()).tolist()))


FUNCTIONS: dict[str, Callable[..., Vector]] = {
    "c": _combine,
    "I": lambda x: replace(x, verbatim=True),
    "diag": _diagonal,
    "matrix": _matrix,
    "seq": _sequence,
    "rep": _repeat,
    "log": lambda x: Vector(tuple(np.log(x.numbers()).tolist())),
    "sqrt": lambda x: Vector(tuple(np.sqrt(x.numbers()).tolist())),
}


def r_parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """A function's parameters by their names in R: `from_` is from, and `length_out` length.out."""
    parameters = inspect.signature(function).parameters.values()
    return {item.name.rstrip("_").replace("_", "."): item for item in parameters}


def _call(node: Node) -> Vector:
    if node.value not in FUNCTIONS:
        raise InputError(f"{node.value}() is not supported here; these are: {listing(FUNCTIONS)}")
    if node.value == "c":
        return _combine(*map(_evaluate, node.children))
    parameters = r_parameters(FUNCTIONS[node.value])
    required = [name for name, item in parameters.items() if item.default is item.empty]
    try:
        given = match_arguments(node, list(parameters), required)
    except InputError as error:
        raise InputError(f"in {node.value}(), {error}") from None
    return FUNCTIONS[node.value](**{parameters[n].name: _evaluate(v) for n, v in given.items()})


def _evaluate(node: Node) -> Vector:
    if node.kind == "constant":
        return Vector(() if node.value is None else (node.value,))
    if node.kind == "name":
        if node.value in ("T", "F"):
            return Vector((node.value == "T",))
        raise InputError(f'the name {node.value} has no value; for a text, write "{node.value}"')
    if node.kind == "call":
        return _call(node)
    value = _evaluate(node.children[0])
    if node.kind == "chain":
        for operator, child in zip(node.value, node.children[1:], strict=True):
            value = _arithmetic(operator, value, _evaluate(child))
        return value
    if node.value == "~":
        raise InputError("a formula is not supported here")
    if node.value == "!":
        return replace(value, items=tuple(not item for item in value.numbers()))
    sign = -1 if node.value == "-" else 1
    return replace(value, items=tuple(sign * item for item in value.numbers()))


def constant(node: Node) -> Vector:
    """The value of an expression without columns. NULL is the empty vector."""
    with np.errstate(all="ignore"):
        value = _evaluate(node)
    if any(item != item for item in value.items):
        raise InputError("the value is not a number")
    return value
