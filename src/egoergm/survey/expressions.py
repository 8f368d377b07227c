"""Evaluate expressions on a table's columns, for new columns, filters and a term's attributes.

A result is a column of texts, or floats. Among floats a condition is 1 or 0, NaN is missing, and
infinity marks an undefined result such as the root of a negative number.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from egoergm.arrays import Flags, Floats
from egoergm.errors import InputError, listing, suggestion, warn
from egoergm.survey.bands import cut
from egoergm.survey.cells import as_text, key, tidy
from egoergm.survey.column import Column, joined
from egoergm.survey.levels import levels_of
from egoergm.survey.table import Table
from egoergm.syntax.constants import ARITHMETIC, Vector, constant
from egoergm.syntax.parser import NOT_COLUMNS, Node, match_arguments

Value = Floats | Column

COMPARISONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
# Name: the function and its number of arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    "abs": (np.abs, 1),
    "as.numeric": (np.positive, 1),
    "ceiling": (np.ceil, 1),
    "exp": (np.exp, 1),
    "floor": (np.floor, 1),
    "log": (np.log, 1),
    "log10": (np.log10, 1),
    "round": (np.round, 1),
    "sqrt": (np.sqrt, 1),
    "pmin": (np.minimum, 2),
    "pmax": (np.maximum, 2),
}
SPECIAL = {"ifelse": 3, "is.na": 1, "I": 1, "factor": 1, "as.factor": 1}
CUT = ("x", "breaks", "labels", "include.lowest", "right", "dig.lab")


def _apply(function: Callable[..., Any], *operands: Floats) -> Floats:
    """Missing in, missing out; undefined in or out, undefined out."""
    result = np.asarray(function(*operands), dtype=np.float64)
    undefined = reduce(np.logical_or, map(np.isinf, operands), ~np.isfinite(result))
    missing = reduce(np.logical_or, map(np.isnan, operands))
    return np.where(missing, np.nan, np.where(undefined, np.inf, result))


def _logical(operator: str, operands: list[Floats]) -> Floats:
    """R's three-valued logic: one decisive operand settles it, though others be missing."""
    decisive = float(operator == "|")
    truths = np.array([_apply(lambda x: x != 0, operand) for operand in operands])
    otherwise = _apply(lambda *_: np.full(truths.shape[1], 1 - decisive), *truths)
    return np.where((truths == decisive).any(axis=0), decisive, otherwise)


def _as_column(value: Value) -> Column:
    return value if isinstance(value, Column) else Column.of(value)


def _equal_to(column: Column, item: Any) -> Flags:
    """The entries that equal a text, by label or else by code, or a number, by code."""
    if isinstance(item, str):
        found = column.with_label(item)
        return found if found.any() else column.with_code(item)
    found = column.numbers == item
    return found if found.any() or column.former is None else column.former == item


def warn_of_absent(what: str, item: Any, column: Column, place: str) -> None:
    """Something that matches nothing is most often a slip."""
    text = as_text(item)
    hint = suggestion(text, column.spellings())
    if column.took_for_blank(text):
        hint = "Such cells were read as empty. To keep them, list the key blanks without it."
    warn(f"{what[0].upper()}{what[1:]} names '{text}', which is not in {place}. {hint}")


class Evaluation:
    """`what` names the expression in messages."""

    def __init__(self, table: Table, what: str) -> None:
        self.table, self.what = table, what

    def value(self, node: Node) -> Value:
        rows = len(self.table)
        if node.kind == "name":
            if node.value in NOT_COLUMNS and not self.table.find(node.value):
                return np.full(rows, np.nan)
            return self.table.column(node.value)
        if node.kind == "chain":
            return self._chain(node)
        if node.kind == "call":
            return self._call(node)
        if node.kind == "constant" and isinstance(node.value, str):
            return Column.of_texts(np.zeros(rows, dtype=int), [tidy(node.value)])
        if node.kind == "constant":
            return np.full(rows, constant(node).number())
        operators = {"-": np.negative, "+": np.positive, "!": np.logical_not}
        if node.value not in operators:
            raise InputError(f"an expression may start with {listing(operators)}, but not ~")
        return _apply(operators[node.value], self.numbers(node.children[0]))

    def numbers(self, node: Node) -> Floats:
        value = self.value(node)
        if not isinstance(value, Column):
            return value
        if node.kind == "name":
            return self.table.numbers(node.value, finite=False)
        if not value.all_numbers:
            raise InputError(f"expected numbers, and found the text {listing(value.spellings())}")
        return value.by_row(value.numbers, np.nan)

    def _among(self, node: Node, choices: Vector) -> Floats:
        """Whether each value is one of the choices; NaN where it is missing."""
        value = self.value(node)
        if not isinstance(value, Column) and not any(isinstance(x, str) for x in choices.items):
            return _apply(lambda x: np.isin(x, choices.numbers()), value)
        column = _as_column(value)
        if not choices.holds(str) and not column.labels and column.former is None:
            self.numbers(node)  # A text among numbers, such as "refused", is an error.
        found = [_equal_to(column, item) for item in choices.items]
        absent = [item for item, hits in zip(choices.items, found, strict=True) if not hits.any()]
        # A range of numbers need not be full.
        if len(column) and (choices.holds(str) or len(absent) == len(found)):
            name = f", column '{node.value}'" * (node.kind == "name")
            for item in absent[:5]:
                warn_of_absent(self.what, item, column, self.table.source + name)
        hits = reduce(np.logical_or, found, np.zeros(len(column.codes), dtype=bool))
        hits = np.where(np.isinf(column.numbers), np.inf, hits)
        return column.by_row(np.where(column.blank, np.nan, hits), np.nan)

    def _equal(self, left: Node, right: Node) -> Floats:
        for node, other in ((left, right), (right, left)):
            if other.kind == "constant" and other.value is not None:
                return self._among(node, constant(other))
        columns = [_as_column(self.value(node)) for node in (left, right)]
        if all(c.all_numbers for c in columns) and not all(c.labels for c in columns):
            return _apply(np.equal, self.numbers(left), self.numbers(right))
        sides = [np.array([*map(key, names), ""])[rows] for rows, names in levels_of(columns)]
        return np.where((sides[0] == "") | (sides[1] == ""), np.nan, sides[0] == sides[1])

    def _compare(self, operator: str, left: Node, right: Node) -> Floats:
        if operator in COMPARISONS:
            return _apply(COMPARISONS[operator], self.numbers(left), self.numbers(right))
        equal = self._equal(left, right)
        return equal if operator == "==" else _apply(np.logical_not, equal)

    def _chain(self, node: Node) -> Floats:
        operators, children = node.value, node.children
        if operators[0] in ("&", "|"):
            return _logical(operators[0], list(map(self.numbers, children)))
        if operators[0] in (*COMPARISONS, "==", "!="):
            links = zip(operators, children, children[1:], strict=False)
            return _logical("&", [self._compare(*link) for link in links])
        if operators == ("%in%",):
            among = self._among(children[0], constant(children[1]))
            return np.where(np.isnan(among), 0.0, among)  # As in R, what is missing is not in.
        value = self.numbers(children[0])
        for operator, child in zip(operators, children[1:], strict=True):
            if operator not in ARITHMETIC:
                raise InputError(f"the operator {operator} is not supported here")
            value = _apply(ARITHMETIC[operator], value, self.numbers(child))
        return value

    def _either(self, test: Floats, yes: Node, no: Node) -> Value:
        columns = [_as_column(self.value(node)) for node in (yes, no)]
        rows = np.arange(len(test)) + len(test) * (test == 0)
        if not all(column.all_numbers for column in columns):
            # Beside texts, a labelled value is its label.
            columns = [Column.of_texts(*levels_of([column])[0]) for column in columns]
        either = joined(columns).take(rows)
        if either.numeric and not either.labels:
            return np.where(np.isfinite(test), either.by_row(either.codes, np.nan), test)
        return replace(either, entry=np.where(np.isfinite(test), either.entry, -1))

    def _cut(self, node: Node) -> Value:
        given = match_arguments(node, CUT, required=CUT[:2])
        values = self.numbers(given.pop("x"))
        bands = cut(values, **{name.replace(".", "_"): constant(n) for name, n in given.items()})
        if outside := int((bands.missing & ~np.isnan(values)).sum()):
            warn(
                f"In {self.what}, cut() leaves {outside:,} values of {self.table.source} outside "
                "its breaks, so they are missing. Widen the breaks, or see right=FALSE."
            )
        return bands

    def _call(self, node: Node) -> Value:
        name, arguments = node.value, node.children
        if name == "cut":
            return self._cut(node)
        if name not in FUNCTIONS and name not in SPECIAL:
            hint = suggestion(name, [*FUNCTIONS, *SPECIAL, "cut"])
            raise InputError(f"there is no function {name}. {hint}")
        count = SPECIAL.get(name) or FUNCTIONS[name][1]
        if len(arguments) != count or any(node.keywords):
            raise InputError(f"{name}() takes {count} unnamed argument{'s' * (count > 1)}")
        if name == "is.na":
            return 1.0 * _as_column(self.value(arguments[0])).missing
        if name == "ifelse":
            return self._either(self.numbers(arguments[0]), *arguments[1:])
        if name in SPECIAL:
            return self.value(arguments[0])
        return _apply(FUNCTIONS[name][0], *map(self.numbers, arguments))


def evaluate(table: Table, node: Node, what: str) -> Column:
    """The expression's value in each row. `what` names it in messages."""
    try:
        with np.errstate(all="ignore"):
            return _as_column(Evaluation(table, what).value(node))
    except InputError as error:
        message = str(error)
        raise InputError(f"In {what}: {message}{'' if message[-1] in '.?' else '.'}") from None
