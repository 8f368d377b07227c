"""Expressions without columns, such as `0:3` and `diag(TRUE, 2)`, are evaluated to R's vectors.

They are the arguments of terms, and the constant parts of other expressions.
"""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from egoergm import limits
from egoergm.arrays import Floats
from egoergm.errors import InputError, listing
from egoergm.syntax import arithmetic
from egoergm.syntax.parser import NAMED_VALUES, Node, match_arguments

# The longest vector that a term has a use for is a matrix of flags for all pairs of levels.
MAX_VECTOR_LENGTH = limits.LEVELS**2


@dataclass(frozen=True)
class Vector:
    """An R vector, whose items are all flags, all numbers or all texts. None is NA.

    verbatim: whether I() marked the items as values, where they would count as positions or flags.
    rows: the height of a matrix, whose items run down its columns.
    """

    items: tuple[Any, ...]
    verbatim: bool = False
    rows: int | None = None

    def holds(self, item_class: type) -> bool:
        """Whether every item that is not NA is a bool, a float or a str, as given."""
        return all(type(item) is item_class for item in self.items if item is not None)

    def numbers(self) -> list[float]:
        if any(isinstance(item, str) for item in self.items):
            raise InputError(f"expected numbers, and found the text {listing(self.items)}")
        return [math.nan if item is None else float(item) for item in self.items]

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

    @property
    def shape(self) -> tuple[int, int]:
        """A matrix's rows and columns."""
        assert self.rows is not None
        return self.rows, len(self.items) // max(self.rows, 1)

    def matrix(self) -> np.ndarray:
        return np.reshape(self.numbers(), self.shape[::-1]).T


@dataclass(frozen=True)
class LargeDiagonal(Vector):
    """A square matrix too large to list. Its two items are on the diagonal and off it."""

    @property
    def shape(self) -> tuple[int, int]:
        assert self.rows is not None
        return self.rows, self.rows

    def matrix(self) -> np.ndarray:
        """As flags, since nothing else has a use for so large a matrix."""
        on_diagonal, off_diagonal = self.numbers()
        flags = np.full(self.shape, off_diagonal != 0)
        np.fill_diagonal(flags, on_diagonal != 0)
        return flags


ONE = Vector((1.0,))
FALSE = Vector((False,))


def _check_length(length: float) -> None:
    if not length <= MAX_VECTOR_LENGTH:
        raise InputError(f"a vector or range may have at most {MAX_VECTOR_LENGTH:,} items")


def _as_r_text(item: Any) -> str | None:
    if item is None or isinstance(item, str):
        return item
    return str(item).upper() if isinstance(item, bool) else f"{item:.15g}"


def _combine(*parts: Vector) -> Vector:
    """R's c(), in which flags become numbers beside a number, and both texts beside a text."""
    _check_length(sum(len(part.items) for part in parts))
    items = tuple(item for part in parts for item in part.items)
    if any(isinstance(item, str) for item in items):
        return Vector(tuple(map(_as_r_text, items)))
    if Vector(items).holds(bool):
        return Vector(items)
    return Vector(tuple(None if item is None else float(item) for item in items))


def _diagonal(x: Vector, nrow: Vector | None = None, ncol: Vector | None = None) -> Vector:
    if nrow is None:
        return _diagonal(ONE, x, ncol)
    rows = nrow.count(limits.BLOCKED_LEVELS)
    value = x.number()
    item_type = bool if x.holds(bool) else float
    if rows > limits.LEVELS and ncol in (None, nrow):
        return LargeDiagonal((item_type(value), item_type(0)), rows=rows)
    cells = np.eye(nrow.count(limits.LEVELS), (ncol or nrow).count(limits.LEVELS)) * value
    return Vector(tuple(cells.astype(item_type).T.ravel().tolist()), rows=rows)


def _matrix(
    data: Vector, nrow: Vector | None = None, ncol: Vector | None = None, byrow: Vector = FALSE
) -> Vector:
    rows, columns = (side and side.count(MAX_VECTOR_LENGTH) for side in (nrow, ncol))
    rows = rows or len(data.items) // (columns or 1)
    columns = columns or len(data.items) // (rows or 1)
    _check_length(rows * columns)
    if not rows * columns or len(data.items) not in (1, rows * columns):
        raise InputError("a matrix needs an item for each cell")
    cells = np.resize(np.array(data.items, dtype=object), rows * columns)
    if byrow.flag():  # A matrix is held column by column.
        cells = cells.reshape(rows, -1).T.ravel()
    return Vector(tuple(cells), rows=rows)


def _steps(start: float, step: float, count: int) -> Vector:
    if not math.isfinite(start + step):
        raise InputError("seq() needs finite numbers")
    # Rounded, so that the 0.3 of seq(0, 1, 0.1) is the 0.3 of a file.
    return Vector(tuple(float(f"{start + k * step:.15g}") for k in range(count)))


def _sequence_of_length(
    count: int, from_: Vector | None, to: Vector | None, by: Vector | None
) -> Vector:
    if from_ is not None and to is not None:
        if by is not None:
            raise InputError("seq() takes at most three of from, to, by and length.out")
        return _steps(from_.number(), (to.number() - from_.number()) / max(count - 1, 1), count)
    step = (by or ONE).number()
    if to is None:
        return _steps((from_ or ONE).number(), step, count)
    return _steps(to.number() - (count - 1) * step, step, count)


def _sequence(
    from_: Vector | None = None,
    to: Vector | None = None,
    by: Vector | None = None,
    length_out: Vector | None = None,
    along_with: Vector | None = None,
) -> Vector:
    """R's seq(), in each of its forms."""
    if along_with is not None:
        if length_out is not None:
            raise InputError("seq() takes either length.out or along.with")
        return _sequence_of_length(len(along_with.items), from_, to, by)
    if length_out is not None:
        count = Vector((float(np.ceil(length_out.number())),)).count(MAX_VECTOR_LENGTH)
        return _sequence_of_length(count, from_, to, by)
    if from_ is not None and to is None and by is None:
        alone = len(from_.items) == 1
        return _sequence(ONE, from_) if alone else _sequence(along_with=from_)
    start = (from_ or ONE).number()
    distance = (to or ONE).number() - start
    if distance == 0:
        return _steps(start, 0.0, 1)
    step = math.copysign(1, distance) if by is None else by.number()
    if not step or distance / step < 0:
        raise InputError("the step of seq() does not lead to its end")
    _check_length(distance / step)
    return _steps(start, step, int(distance / step + 1e-10) + 1)


def _repeat(
    x: Vector, times: Vector = ONE, length_out: Vector | None = None, each: Vector = ONE
) -> Vector:
    counts = [Vector((item,)).count(MAX_VECTOR_LENGTH) for item in times.items]
    _check_length(len(x.items) * each.count(MAX_VECTOR_LENGTH) * max(counts, default=1))
    items = np.repeat(np.array(x.items, dtype=object), each.count(MAX_VECTOR_LENGTH))
    if length_out is not None:
        return Vector(tuple(np.resize(items, length_out.count(MAX_VECTOR_LENGTH))))
    if len(counts) not in (1, len(items)):
        raise InputError("rep() needs one count, or one for each item")
    repeated = np.tile(items, counts[0]) if len(counts) == 1 else items.repeat(counts)
    return Vector(tuple(repeated))


def _computed(function: Callable[..., Floats], **operands: Vector) -> Vector:
    """A function of numbers, item by item. An NA in an operand gives NA, and not NaN."""
    lengths = {len(operand.items) for operand in operands.values()}
    if len(lengths - {1}) > 1:
        raise InputError("the vectors have different lengths")
    values = function(**{name: np.array(item.numbers()) for name, item in operands.items()})
    missing = np.zeros(len(values), dtype=bool)
    for operand in operands.values():
        missing |= np.array([item is None for item in operand.items], dtype=bool)
    items = tuple(np.ma.array(values, mask=missing & np.isnan(values)).tolist())
    matrices = [operand for operand in operands.values() if operand.rows is not None]
    return replace(matrices[0], items=items) if matrices else Vector(items)


def _arithmetic(operator: str, left: Vector, right: Vector) -> Vector:
    if operator == ":":
        return _sequence(left, right)
    if operator not in arithmetic.OPERATORS:
        raise InputError(f"the operator {operator} is not supported here")
    return _computed(lambda a, b: arithmetic.OPERATORS[operator](a, b), a=left, b=right)


FUNCTIONS: dict[str, Callable[..., Vector]] = {
    "I": lambda x: replace(x, verbatim=True),
    "diag": _diagonal,
    "matrix": _matrix,
    "rep": _repeat,
    "seq": _sequence,
    "seq.int": _sequence,
    "seq_along": lambda along_with: _sequence(along_with=along_with),
    "seq_len": lambda length_out: _sequence(length_out=length_out),
}


def r_parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """A function's parameters by their names in R: `from_` is from, and `length_out` length.out."""
    parameters = inspect.signature(function).parameters.values()
    return {item.name.rstrip("_").replace("_", "."): item for item in parameters}


def arguments_for(function: Callable[..., Any], call: Node) -> dict[str, Node]:
    """The call's arguments, by the names of the function's parameters. Any other is refused."""
    parameters = r_parameters(function)
    required = [name for name, item in parameters.items() if item.default is item.empty]
    try:
        given = match_arguments(call, list(parameters), required)
    except InputError as error:
        raise InputError(f"in {call.value}(), {error}") from None
    return {parameters[name].name: node for name, node in given.items()}


def _argument(node: Node) -> Vector:
    value = constant_with_missing(node)
    if isinstance(value, LargeDiagonal):
        _check_length(math.prod(value.shape))
    return value


def _call(node: Node) -> Vector:
    if node.value == "c":
        # Any other name only labels an item.
        for option in {"recursive", "use.names"}.intersection(node.keywords):
            raise InputError(f"in c(), the argument {option} is not supported")
        return _combine(*map(_argument, node.children))
    known = {**FUNCTIONS, **arithmetic.FUNCTIONS}
    if node.value not in known:
        names = listing(["c", *known], 30)
        raise InputError(f"{node.value}() is not supported here; these are: {names}")
    given = arguments_for(known[node.value], node)
    arguments = {name: _argument(child) for name, child in given.items()}
    if node.value in FUNCTIONS:
        return FUNCTIONS[node.value](**arguments)
    return _computed(arithmetic.FUNCTIONS[node.value], **arguments)


@np.errstate(all="ignore")
def constant_with_missing(node: Node) -> Vector:
    """The value of an expression without columns. NULL is the empty vector."""
    if node.kind == "constant":
        return Vector(() if node.value is None else (node.value,))
    if node.kind == "name":
        if node.value in NAMED_VALUES:
            return Vector((NAMED_VALUES[node.value],))
        raise InputError(f'the name {node.value} has no value; for a text, write "{node.value}"')
    if node.kind == "call":
        return _call(node)
    value = constant_with_missing(node.children[0])
    if node.kind == "chain":
        for operator, child in zip(node.value, node.children[1:], strict=True):
            value = _arithmetic(operator, value, constant_with_missing(child))
        return value
    if node.value == "~":
        raise InputError("a formula is not supported here")
    if node.value == "!":
        opposites = (None if math.isnan(item) else not item for item in value.numbers())
        return replace(value, items=tuple(opposites))
    signed = _computed(lambda x: -x if node.value == "-" else x, x=value)
    return replace(value, items=signed.items)


def constant(node: Node) -> Vector:
    """The same, where NA and NaN have no meaning."""
    value = constant_with_missing(node)
    if any(item is None or item != item for item in value.items):
        raise InputError("the value is not a number")
    return value
