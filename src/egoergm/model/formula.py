"""A formula's text is parsed here into calls of terms, whose arguments are checked.

Nothing here needs data, so a mistake in a formula is reported before any file is read.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import combinations, product
from typing import Any

from egoergm.errors import InputError
from egoergm.model.arguments import Attribute, as_in_version_1, read_arguments
from egoergm.model.blocks import each_pair
from egoergm.model.terms import CONSTRAINTS, TERMS, Definition
from egoergm.model.unsupported import refusal
from egoergm.syntax.constants import Vector, constant
from egoergm.syntax.parser import Node, parse

# They tune statnet's sampler, and do not change the model.
HINTS = ("strat", "sparse", "triadic")


@dataclass(frozen=True)
class Call:
    """A term with its arguments, or its product with the terms in `times`.

    which: the second argument of `offset()`. In R it chooses the coefficients that are offsets.
    fixed: the known coefficients, where the formula gives them.
    """

    name: str
    definition: Definition
    arguments: Mapping[str, Any]
    times: tuple["Call", ...] = ()
    offset: bool = False
    which: Vector | None = None
    fixed: tuple[float, ...] = ()
    text: str = field(default="", compare=False)

    @property
    def columns(self) -> list[str]:
        """Those that its attributes name."""
        return [name for attribute in self.attributes for name in attribute.columns]

    @property
    def attributes(self) -> list[Attribute]:
        values = [value for call in (self, *self.times) for value in call.arguments.values()]
        flat = [item for value in values for item in (value if type(value) is tuple else [value])]
        return [item for item in flat if isinstance(item, Attribute)]

    def with_coefficients(self) -> "Call":
        """The call in which numbers as the second argument of `offset()` are its coefficients."""
        if self.which is None or self.which.holds(str):
            return self
        return replace(self, which=None, fixed=tuple(self.which.numbers()))

    def with_each_pair_apart(self) -> "Call":
        """The call in which `blocks` has a statistic for each pair of levels, however many."""
        return replace(self, definition=each_pair) if self.name == "blocks" else self

    def as_in_version_1(self) -> "Call":
        arguments = {name: as_in_version_1(value) for name, value in self.arguments.items()}
        return replace(self.with_coefficients(), arguments=arguments)


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Say which term an error is about."""
    try:
        yield
    except InputError as error:
        message = str(error)
        raise InputError(f"In {name}(): {message}{'' if message[-1] in '.?' else '.'}") from None


def _call(node: Node, known: Mapping[str, Definition], noun: str) -> Call:
    if node.kind not in ("name", "call"):
        raise InputError(f"Each {noun} must be a name or a call, and they are joined by '+'.")
    if node.value not in known:
        raise InputError(refusal(node.value, noun, known))
    with blaming(node.value):
        arguments = read_arguments(known[node.value], node)
    name = known[node.value].__name__.replace("_", ".")
    return Call(name, known[node.value], arguments, text=node.text())


def _product(calls: tuple[Call, ...]) -> Call:
    if any(call.offset for call in calls):
        raise InputError("Put offset() around a whole product, and not around its factors.")
    first, *rest = (part for call in calls for part in (replace(call, times=()), *call.times))
    return replace(first, times=tuple(rest), text=":".join(call.text for call in calls))


def _offsets(node: Node) -> list[Call]:
    with blaming("offset"):
        if node.keywords not in ((None,), (None, None), (None, "coef"), (None, "which")):
            raise InputError(
                "write offset(term), or offset(term, coefficient) as in offset(concurrent, -Inf)"
            )
        term, *rest = node.children
        which = constant(rest[0]) if rest else None
    if term.kind == "constant" and isinstance(term.value, str):
        term = parse(term.value, "the offset's term")
    calls = [
        replace(call, offset=True, which=which, text=f"offset({call.text})")
        for call in _terms(term)
    ]
    return [call.with_coefficients() for call in calls] if "coef" in node.keywords else calls


def _products(sides: Sequence[list[Call]]) -> list[Call]:
    """Each product of one term from each side, with the first side's varying fastest."""
    chosen = (calls[::-1] for calls in product(*reversed(sides)))
    return [_product(calls) if len(calls) > 1 else calls[0] for calls in chosen]


def _interactions(node: Node) -> list[Call]:
    """As in R, a:b is a product, and a*b is a + b + a:b."""
    sides = list(map(_terms, node.children))
    if len(sides) > 4:
        raise InputError("A product may have at most four factors.")
    fewest_factors = 1 if "*" in node.value else len(sides)
    calls = []
    for count in range(fewest_factors, len(sides) + 1):
        for chosen in combinations(sides, count):
            calls += _products(chosen)
    return calls


def _terms(node: Node) -> list[Call]:
    """The terms of a sum."""
    calls: list[Call] = []
    for part in _summands(node):
        if (part.kind, part.value) == ("call", "offset"):
            calls += _offsets(part)
        elif part.kind == "chain" and set(part.value) in ({":"}, {"*"}):
            calls += _interactions(part)
        else:
            calls.append(_call(part, TERMS, "term"))
    return calls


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
    return _terms(parse(text, "the formula"))


def parse_constraints(text: str | None) -> tuple[list[Call], list[str]]:
    """The constraints, and the names of the hints among them."""
    nodes = list(_summands(parse(text, "the constraints"))) if text else []
    hints = [node for node in nodes if node.kind != "constant" and node.value in HINTS]
    nodes = [node for node in nodes if node not in (*hints, Node("name", "."))]
    calls = (_call(node, CONSTRAINTS, "constraint") for node in nodes)
    return [replace(call, fixed=(-math.inf,)) for call in calls], [node.value for node in hints]
