"""R's expressions are evaluated here on a table, for new columns, filters and terms' attributes.

The value of each part of an expression is a `Column`, which may hold texts and labels, or `Reals`.
A part becomes numbers only where an operator or function needs them, and only there is a text an
error.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np

from egoergm.arrays import Flags, Floats
from egoergm.errors import InputError, listing, suggestion, warn
from egoergm.io.tables.cells import as_numbers, as_text, key, tidy
from egoergm.io.tables.column import Column, joined
from egoergm.io.tables.levels import levels_of
from egoergm.io.tables.ranges import are_ranges
from egoergm.io.tables.table import Table
from egoergm.survey import factors, reals
from egoergm.survey.bands import cut
from egoergm.survey.factors import FactorCodes
from egoergm.survey.reals import Reals
from egoergm.syntax import arithmetic
from egoergm.syntax.constants import Vector, arguments_for, constant, constant_with_missing
from egoergm.syntax.parser import NAMED_VALUES, Node, parse

Value = Reals | Column

ORDERINGS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
# Below this share of the values, ranges that span several bands hardly change the bands' mixing.
MAX_SHARE_OF_SPANNING_RANGES = 0.05


def _as_column(value: Value) -> Column:
    return value if isinstance(value, Column) else value.as_column()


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


def warn_of_open_ranges(table: Table, column: Column, name: str) -> None:
    if column.spans is None:
        return
    low, high = column.row_spans.T
    if (open_ended := np.isinf(high) & ~column.missing & table.staying).any():
        end = as_text(low[open_ended][0])
        warn(
            f"{table.source}, '{name}': a range with no upper end, such as {end}+, is read as its "
            f"lower end ({open_ended.sum():,} rows). To give it an upper end, use survey.recode."
        )


@dataclass(frozen=True)
class Evaluation:
    """One expression on one table.

    what: names the expression in messages.
    alike: all the tables that get this expression, over which a factor's levels are settled.
    range_end: 0 or 1 to read every range as its lower or upper end, and not by the table's rule.
    ranges_read: grows by each part of the expression whose numbers came from ranges.
    plain: columns of the table that are plain numbers, by `key`, which are quicker to read so.
    """

    table: Table
    what: str
    codes: FactorCodes = field(default_factory=FactorCodes)
    alike: Sequence[Table] = ()
    range_end: int | None = None
    ranges_read: list[Node] = field(default_factory=list)
    plain: Mapping[str, Reals] = field(default_factory=dict)

    def result(self, node: Node) -> Value:
        """The `value` of a whole expression, whose errors say which one it is."""
        try:
            with np.errstate(all="ignore"):
                return self.value(node)
        except InputError as error:
            message = str(error)
            stop = "" if message[-1] in ".?" else "."
            raise InputError(f"In {self.what}: {message}{stop}") from None

    def column(self, node: Node) -> Column:
        """The expression's value in each row."""
        column = _as_column(self.result(node))
        return column if self._is_column(node) else replace(column, expression=node.text())

    def _is_column(self, node: Node) -> bool:
        named = node.kind == "name"
        return named and (node.value not in NAMED_VALUES or node.value in self.table.names)

    def _is_constant(self, node: Node) -> bool:
        return node.kind == "constant" or (node.kind == "name" and not self._is_column(node))

    def value(self, node: Node) -> Value:
        if self._is_constant(node):
            return self._repeated(constant_with_missing(node))
        if node.kind == "name":
            return self.plain.get(key(node.value)) or self.table.column(node.value)
        if node.kind == "chain":
            return self._chain(node)
        if node.kind == "call":
            return self._call(node)
        if node.value == "~":
            raise InputError("an expression may start with -, + or !, but not ~")
        operand = self.numbers(node.children[0])
        if node.value == "!":
            return reals.negated(operand)
        return replace(operand, values=-operand.values) if node.value == "-" else operand

    def _repeated(self, value: Vector) -> Value:
        rows = len(self.table)
        if value.items and isinstance(value.items[0], str):
            return Column.of_texts(np.zeros(rows, dtype=int), [tidy(value.items[0])])
        return Reals(np.full(rows, value.number()), np.full(rows, value.items[0] is None))

    def _resolved(self, node: Node, column: Column) -> Column:
        """The column with a number for each range."""
        return self.table.ranges.resolve(column, node.value if node.kind == "name" else node.text())

    def _as_reals(self, node: Node, value: Value) -> Reals:
        if isinstance(value, Reals):
            return value
        column = self._resolved(node, value)
        name = node.value if node.kind == "name" else node.text()
        values = self.table.assign(name, column).numbers(name, finite=False)
        if column.spans is not None and self.range_end is None:
            self.ranges_read.append(node)
            warn_of_open_ranges(self.table, column, name)
        elif self.range_end is not None:
            ends = column.row_spans[:, self.range_end]
            values = np.where(np.isnan(ends) | np.isnan(values), values, ends)
        return Reals(values, np.isnan(values) & ~column.undefined_rows)

    def numbers(self, node: Node) -> Reals:
        return self._as_reals(node, self.value(node))

    def _among(self, node: Node, value: Value, choices: Sequence[Any]) -> Reals:
        """Whether each value is one of these texts or numbers, and NA where it is NA or NaN."""
        texts = any(isinstance(item, str) for item in choices)
        if isinstance(value, Column) and not (texts or value.labels) and value.former is None:
            value = self._resolved(node, value)
            self._as_reals(node, value)  # A text among numbers, such as "refused", is an error.
        if isinstance(value, Reals) and not texts:
            return reals.compared(lambda x, _: np.isin(x, choices), value, value)
        column = _as_column(value)
        found = [_equal_to(column, item) for item in choices]
        absent = [item for item, hits in zip(choices, found, strict=True) if not hits.any()]
        # A range of numbers need not be full, and a test for Inf need not find any.
        if len(column) and (texts or len(absent) == len(found)):
            place = self.table.source
            if node.kind == "name":
                place += f", column '{node.value}'"
            for item in [item for item in absent if item not in (np.inf, -np.inf)][:5]:
                warn_of_absent(self.what, item, column, place)
        hits = reduce(np.logical_or, found, np.zeros(len(column.codes), dtype=bool))
        unknown = column.missing | column.undefined_rows
        return Reals.of(np.where(unknown, np.nan, column.by_row(hits, False)))

    def _within(self, node: Node, value: Value, choices: Vector) -> Reals:
        """R's %in%, which is never NA. NA matches NA alone, and NaN matches NaN alone."""
        known = [item for item in choices.items if item is not None and item == item]
        found = self._among(node, value, known).values
        missing = value.missing
        undefined = np.isnan(found) & ~missing
        takes_missing = any(item is None for item in choices.items)
        takes_undefined = any(item != item for item in choices.items)
        return Reals.of((found == 1) | (missing & takes_missing) | (undefined & takes_undefined))

    def _equal(self, left: Node, right: Node) -> Reals:
        for node, other in ((left, right), (right, left)):
            if self._is_constant(other):
                item = constant_with_missing(other)
                if item.items and (item.items[0] is None or item.items[0] != item.items[0]):
                    self.value(node)
                    return Reals.of(np.full(len(self.table), np.nan))
                if item.items:
                    return self._among(node, self.value(node), item.items)
        columns = [_as_column(self.value(node)) for node in (left, right)]
        are_numbers = all(column.all_numbers for column in columns)
        are_labelled = all(column.labels for column in columns)
        if are_numbers and not are_labelled:
            return reals.compared(np.equal, *map(self._as_reals, (left, right), columns))
        left_texts, right_texts = (
            np.array([*map(key, names), ""])[rows] for rows, names in levels_of(columns)
        )
        is_unknown = (left_texts == "") | (right_texts == "")
        return Reals.of(np.where(is_unknown, np.nan, left_texts == right_texts))

    def _compare(self, operator: str, left: Node, right: Node) -> Reals:
        if operator in ORDERINGS:
            return reals.compared(ORDERINGS[operator], self.numbers(left), self.numbers(right))
        equal = self._equal(left, right)
        return equal if operator == "==" else reals.negated(equal)

    def _chain(self, node: Node) -> Value:
        operators = node.value
        children = node.children
        if operators[0] in ("&", "|"):
            combine = reals.both if operators[0] == "&" else reals.either
            return combine([self.numbers(child) for child in children])
        if operators[0] in (*ORDERINGS, "==", "!="):
            links = zip(operators, children, children[1:], strict=False)
            return reals.both([self._compare(*link) for link in links])
        left = children[0]
        value = self.value(left)
        for operator, right in zip(operators, children[1:], strict=True):
            if operator == "%in%":
                value = self._within(left, value, constant_with_missing(right))
            elif operator in arithmetic.OPERATORS:
                first = self._as_reals(left, value)
                second = self.numbers(right)
                result = arithmetic.OPERATORS[operator](first.values, second.values)
                value = reals.computed(result, [first, second])
            else:
                raise InputError(f"the operator {operator} is not supported here")
            left = node
        return value

    def _ifelse(self, test: Node, yes: Node, no: Node) -> Value:
        condition = self.numbers(test).values
        unknown = np.isnan(condition)
        takes_no = condition == 0
        columns = [_as_column(self.value(node)) for node in (yes, no)]
        spans = np.where(takes_no[:, None], columns[1].row_spans, columns[0].row_spans)
        undefined = np.where(takes_no, columns[1].undefined_rows, columns[0].undefined_rows)
        if not all(column.all_numbers for column in columns):
            # Beside texts, a labelled value is its label.
            columns = [Column.of_texts(*levels_of([column])[0]) for column in columns]
        elif any(column.numeric and len(column.present) for column in columns):
            # Beside numbers, a file's texts are numbers, with all their digits.
            columns = [replace(column, codes=column.numbers) for column in columns]
        chosen = joined(columns).take(np.arange(len(condition)) + len(condition) * takes_no)
        chosen = replace(chosen, entry=np.where(unknown, -1, chosen.entry))
        return chosen.with_row_facts(undefined & ~unknown, spans)

    def _warn_of_spanning(
        self, x: Node, numbers: Reals, band_of: Callable[[Reals], Column]
    ) -> None:
        """Warn where the two ends of many ranges lie in different bands."""
        low, high = (band_of(replace(self, range_end=end).numbers(x)).entry for end in (0, 1))
        known = ~numbers.missing & self.table.staying
        spanning = np.count_nonzero((low != high) & known)
        if spanning > MAX_SHARE_OF_SPANNING_RANGES * known.sum():
            how = "its midpoint" if self.table.ranges.method == "midpoint" else "a random draw"
            warn(
                f"In {self.what}, {spanning:,} of the {known.sum():,} values of "
                f"{self.table.source} ({spanning / known.sum():.0%}) are ranges that span several "
                f"bands of cut(). Each goes into the band of {how}. The key survey.ranges chooses "
                "among midpoint, sample and missing."
            )

    def _cut(self, node: Node) -> Value:
        given = arguments_for(cut, node)
        x = given.pop("x")
        options = {name: constant(child) for name, child in given.items()}

        def band_of(numbers: Reals) -> Column:
            return cut(numbers.values, **options)

        numbers = self.numbers(x)
        bands = band_of(numbers)
        if outside := (bands.missing & ~np.isnan(numbers.values) & self.table.staying).sum():
            warn(
                f"In {self.what}, cut() leaves {outside:,} values of {self.table.source} outside "
                "its breaks, so they are missing. Widen the breaks, or see right=FALSE."
            )
        if self.ranges_read and self.range_end is None:
            self._warn_of_spanning(x, numbers, band_of)
        return bands

    def _factor(self, node: Node) -> Value:
        given = arguments_for(factors.factor, node)
        column = _as_column(self.value(given.pop("x")))
        options = {name: constant_with_missing(child) for name, child in given.items()}
        return factors.factor(column, **options)

    def _interval(self, low: Node, high: Node | None = None) -> Value:
        """A number from a range, which is given by its two ends or as a text."""
        if high is None:
            return self._resolved(low, _as_column(self.value(low)))
        ends = np.column_stack([self.numbers(low).values, self.numbers(high).values])
        ends[np.isnan(ends).any(axis=1)] = np.nan
        return self.table.ranges.between(np.sort(ends, axis=1), low.text())

    def _levels_for_codes(self, x: Node, column: Column) -> list[str] | None:
        """The levels among which as.numeric() counts places, or None where x is no factor."""
        entry = self.codes.entry_for(x.text())
        if self.codes.fitted:
            return self.codes.levels.get(entry)
        columns = [_as_column(replace(self, table=table).value(x)) for table in self.alike]
        if not any(item.factor for item in columns or [column]):
            return None
        levels = self.codes.levels[entry] = factors.joint_levels(columns or [column])
        named = [level for level in levels if level]
        numbers = as_numbers(named)
        like_numbers = ~np.isnan(numbers) | are_ranges(named)
        if named and like_numbers.all() and (numbers != np.arange(1, len(named) + 1)).any():
            warn(
                f"In {self.what}, {x.text()} is a factor, so as.numeric() gives its codes 1 to "
                f"{len(levels)}, as in R, and not its labels {listing(named, 4)}. For those, write "
                f"as.numeric(as.character({x.text()}))."
            )
        return levels

    def _as_numeric(self, x: Node) -> Reals:
        value = self.value(x)
        if isinstance(value, Reals):
            return value
        name = x.value if x.kind == "name" else x.text()
        if (levels := self._levels_for_codes(x, value)) is not None:
            codes = factors.codes_of(value, levels)
            if (unseen := (codes == 0) & ~value.missing).any() and self.codes.fitted:
                problem = f"the fit never saw the level {{}}. It knows {listing(levels)}"
                raise self.table.assign(name, value).fault(unseen, name, problem)
            return Reals.of(np.where(codes > 0, codes, np.nan))
        column = self._resolved(x, value)
        texts = np.isnan(column.by_row(column.numbers, 0.0)) & ~column.undefined_rows
        if not column.ambiguous and (texts := texts & ~column.missing).any():
            if (told := texts & self.table.staying).any():
                problem = "{} is not a number, so as.numeric() makes it missing."
                warn(str(self.table.assign(name, column).fault(told, name, problem)))
            column = replace(column, entry=np.where(texts, -1, column.entry))
        return self._as_reals(x, column)

    def _as_integer(self, x: Node) -> Reals:
        values = self._as_numeric(x).values
        return Reals.of(np.where(np.abs(values) < 2**31, np.trunc(values) + 0.0, np.nan))

    def _extreme(self, node: Node) -> Reals:
        """Pmin or pmax, which take any number of values."""
        operands = []
        skip_missing = False
        for keyword, child in zip(node.keywords, node.children, strict=True):
            if keyword is None:
                operands.append(self.numbers(child))
            elif keyword == "na.rm":
                skip_missing = constant(child).flag()
            else:
                raise InputError(
                    f"in {node.value}(), the argument {keyword} is not supported. It takes values "
                    "without names, and na.rm"
                )
        if not operands:
            raise InputError(f"{node.value}() needs at least one value")
        return reals.extreme(operands, node.value == "pmax", skip_missing)

    def _is_na(self, x: Node) -> Reals:
        column = _as_column(self.value(x))
        return Reals.of(column.missing | column.undefined_rows)

    def _is_range(self, x: Node) -> Reals:
        column = _as_column(self.value(x))
        return Reals.of(column.by_row(are_ranges(column.texts), False))

    def _call(self, node: Node) -> Value:
        # These match their own arguments, of which some are constants.
        by_call: dict[str, Callable[[Node], Value]] = {
            "cut": self._cut,
            "factor": self._factor,
            "pmax": self._extreme,
            "pmin": self._extreme,
        }
        by_arguments: dict[str, Callable[..., Value]] = {
            "I": lambda x: self.value(x),
            "as.character": lambda x: replace(_as_column(self.value(x)), factor=False),
            "as.double": self._as_numeric,
            "as.factor": lambda x: factors.as_factor(_as_column(self.value(x))),
            "as.integer": self._as_integer,
            "as.numeric": self._as_numeric,
            "ifelse": self._ifelse,
            "interval": self._interval,
            "is.finite": lambda x: Reals.of(np.isfinite(self.numbers(x).values)),
            "is.infinite": lambda x: Reals.of(np.isinf(self.numbers(x).values)),
            "is.na": self._is_na,
            "is.range": self._is_range,
            "is.nan": lambda x: Reals.of(_as_column(self.value(x)).undefined_rows),
        }
        name = node.value
        if name in by_call:
            return by_call[name](node)
        if name in by_arguments:
            return by_arguments[name](**arguments_for(by_arguments[name], node))
        if name not in arithmetic.FUNCTIONS:
            hint = suggestion(name, sorted([*arithmetic.FUNCTIONS, *by_call, *by_arguments]))
            raise InputError(f"there is no function {name}. {hint}")
        function = arithmetic.FUNCTIONS[name]
        operands = {
            key: self.numbers(child) for key, child in arguments_for(function, node).items()
        }
        result = function(**{key: operand.values for key, operand in operands.items()})
        return reals.computed(result, list(operands.values()))


def evaluate(table: Table, node: Node, what: str) -> Column:
    """The expression's value in each row. `what` names it in messages."""
    return Evaluation(table, what).column(node)


def truth(table: Table, condition: str) -> Floats:
    """In each row 1 or 0, or NaN where it is not known whether the condition holds."""
    what = f"the filter '{condition[:80]}'"
    column = evaluate(table, parse(condition, what), what)
    values = column.by_row(column.numbers, np.nan)
    texts = np.isnan(values) & ~column.missing & ~column.undefined_rows
    if texts.any() or not np.isin(values[~np.isnan(values)], (0, 1)).all():
        raise InputError(
            f"The filter '{condition[:80]}' is not a condition. Write one such as age >= 18."
        )
    return values


def holds(table: Table, condition: str) -> Flags:
    """The rows in which a condition is known to be true."""
    return truth(table, condition) == 1
