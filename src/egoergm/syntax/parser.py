"""The part of R's syntax that formulas and expressions use is parsed here. Nothing is executed.

A grammar for lark gives a tree of `Node`, with R's precedence of operators.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import Any

import lark

from egoergm import limits
from egoergm.errors import InputError, listing

GRAMMAR = r"""
?start: formula
?formula: either | TILDE either -> unary | either TILDE either -> chain
?either: both | both (OR both)+ -> chain
?both: negation | negation (AND negation)+ -> chain
?negation: comparison | NOT negation -> unary
?comparison: sum | sum (COMPARE sum)+ -> chain
?sum: product | product (SIGN product)+ -> chain
?product: special | special (TIMES special)+ -> chain
?special: range | range (SPECIAL range)+ -> chain
?range: signed | signed (COLON signed)+ -> chain
?signed: power | SIGN signed -> unary
?power: atom | atom POWER signed -> chain
?atom: NUMBER -> number | STRING -> string | NAME -> name | "(" formula ")" -> bracketed
     | NAME "(" (argument ("," argument)*)? ")" -> call
argument: (NAME "=")? formula

TILDE: "~"
OR: /\|\|?/
AND: /&&?/
NOT: "!"
COMPARE.2: /[<>]=?|[=!]=/
SIGN: /[+-]/
TIMES: /[*\/]/
SPECIAL.2: /%(in|\/|>)?%|\|>/
COLON: ":"
POWER.2: /\^|\*\*/
NUMBER.2: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?L?/
STRING: /"[^"]*"|'[^']*'/
NAME: /([^\W\d]|\.)[\w.]*|`[^`]+`/
%ignore /\s+/
%ignore /#[^\n]*/
"""
CONSTANTS: dict[str, float | bool | None] = {
    "TRUE": True,
    "FALSE": False,
    "True": True,
    "False": False,
    "NULL": None,
    "Inf": float("inf"),
}
# Names that stand for a value, unless a column is spelled just so. None is R's NA.
NAMED_VALUES: dict[str, float | bool | None] = {
    "T": True,
    "F": False,
    "NaN": float("nan"),
    **dict.fromkeys(("NA", "NA_character_", "NA_integer_", "NA_real_")),
}
# The functions whose value is TRUE or FALSE.
TESTS = ("is.na", "is.nan", "is.finite", "is.infinite", "is.range")
WORD_PROCESSOR = str.maketrans("“”‘’−", "\"\"''-")  # noqa: RUF001


def _constant_text(value: float | str | bool | None) -> str:
    if isinstance(value, str):
        return f"'{value}'" if '"' in value else f'"{value}"'
    if not isinstance(value, float) or value == CONSTANTS["Inf"]:
        return next(name for name, known in CONSTANTS.items() if known == value)
    # R takes the shorter of the two forms.
    digits, _, power = f"{value:.14e}".partition("e")
    return min(f"{value:.15g}", f"{digits.rstrip('0').rstrip('.')}e{power}", key=len)


@dataclass(frozen=True)
class Node:
    """One node of an expression.

    kind      value                          children
    constant  a number, text, flag or None
    name      the name
    unary     the operator                   the operand
    chain     the operators between them     operands of one precedence
    call      the function's name            the arguments, whose names are `keywords`
    """

    kind: str
    value: Any
    children: tuple["Node", ...] = ()
    keywords: tuple[str | None, ...] = ()
    depth: int = 0
    brackets: int = field(default=0, compare=False)

    def text(self) -> str:
        """The expression as R writes it, but without spaces. It parses to the same tree."""
        parts = [child.text() for child in self.children]
        if self.kind == "chain":
            text = "".join(map(str.__add__, ("", *self.value), parts))
        elif self.kind == "call":
            named = (
                f"{k}={part}" if k else part for k, part in zip(self.keywords, parts, strict=True)
            )
            text = f"{self.value}({','.join(named)})"
        elif self.kind == "unary":
            text = self.value + parts[0]
        elif self.kind == "name":
            text = (
                self.value if re.fullmatch(r"([^\W\d]|\.)[\w.]*", self.value) else f"`{self.value}`"
            )
        else:
            text = _constant_text(self.value)
        return "(" * self.brackets + text + ")" * self.brackets

    def names(self) -> Iterator[str]:
        """The columns that the expression reads. T and F may be columns, except as an option."""
        if self.kind == "name" and (self.value not in NAMED_VALUES or self.value in ("T", "F")):
            yield self.value
        for at, child in enumerate(self.children):
            option = self.kind == "call" and (self.value == "cut" or self.keywords[at] == "na.rm")
            if not (option and child.value in ("T", "F")):
                yield from child.names()


def match_arguments(
    call: Node, names: Sequence[str], required: Collection[str] = (), unnamed: int | None = None
) -> dict[str, Node]:
    """Match arguments as R does: by name, then by the start of a name, and the rest in order.

    Only the first `unnamed` of the names may be matched by position.
    """
    offer = f"It takes {listing(names)}" if names else "It takes no arguments"
    pairs = list(zip(call.keywords, call.children, strict=True))
    given: dict[str, Node] = {}
    for keyword, child in sorted(pairs, key=lambda pair: pair[0] not in names):
        if keyword is None:
            continue
        begun = [name for name in names if name.startswith(keyword) and name not in call.keywords]
        matches = [keyword] if keyword in names else begun
        if len(matches) != 1:
            problem = f"may mean {listing(matches)}" if matches else f"is not supported. {offer}"
            raise InputError(f"the argument {keyword} {problem}")
        if matches[0] in given:
            raise InputError(f"the argument {matches[0]} is given twice")
        given[matches[0]] = child
    open_places = [name for name in names[:unnamed] if name not in given]
    positional = [child for keyword, child in pairs if keyword is None]
    if len(positional) > len(open_places):
        raise InputError(f"further arguments need their name, or are not supported. {offer}")
    given.update(zip(open_places, positional, strict=False))
    if absent := [name for name in required if name not in given]:
        raise InputError(f"the argument {absent[0]} is missing")
    return given


def is_condition(node: Node) -> bool:
    """Whether R's value for the expression is TRUE or FALSE."""
    if node.kind == "call" and node.value in ("I", "factor", "as.factor") and node.children:
        return is_condition(node.children[0])
    logical = ("<", "<=", ">", ">=", "==", "!=", "&", "|", "%in%")
    if node.kind == "chain":
        return node.value[-1] in logical
    return node.value in TESTS if node.kind == "call" else (node.kind, node.value) == ("unary", "!")


def _branch(kind: str, value: Any, children: list[Node], keywords: tuple[Any, ...] = ()) -> Node:
    depth = 1 + max((child.depth for child in children), default=0)
    if depth > limits.NESTING:
        raise InputError(f"it nests more than {limits.NESTING} levels deep")
    return Node(kind, value, tuple(children), keywords, depth)


class _Builder(lark.Transformer[lark.Token, Node]):
    def number(self, parts: list[str]) -> Node:
        return Node("constant", float(parts[0].rstrip("L")))

    def string(self, parts: list[str]) -> Node:
        return Node("constant", parts[0][1:-1])

    def name(self, parts: list[str]) -> Node:
        text = str(parts[0])
        if text in CONSTANTS:
            return Node("constant", CONSTANTS[text])
        return Node("name", text.strip("`"))

    def unary(self, parts: list[Any]) -> Node:
        return _branch("unary", str(parts[0]), parts[1:])

    def chain(self, parts: list[Any]) -> Node:
        spelling = {"**": "^", "&&": "&", "||": "|"}
        operators = tuple(spelling.get(str(token), str(token)) for token in parts[1::2])
        if {"%>%", "|>"}.isdisjoint(operators):
            return _branch("chain", operators, parts[::2])
        piped: Node = parts[0]
        for call in parts[2::2]:
            if call.kind != "call":
                raise InputError("a pipe must lead to a call")
            piped = _branch("call", call.value, [piped, *call.children], (None, *call.keywords))
        return piped

    def bracketed(self, parts: list[Node]) -> Node:
        return replace(parts[0], brackets=parts[0].brackets + 1)

    def argument(self, parts: list[Any]) -> tuple[str | None, Node]:
        return (str(parts[0]) if len(parts) == 2 else None), parts[-1]

    def call(self, parts: list[Any]) -> Node:
        keywords = tuple(keyword for keyword, _ in parts[1:])
        return _branch("call", str(parts[0]), [node for _, node in parts[1:]], keywords)


@cache
def _parser() -> lark.Lark:
    return lark.Lark(GRAMMAR, parser="lalr", transformer=_Builder())


def _where(error: lark.UnexpectedInput, text: str) -> str:
    token = getattr(error, "token", None)
    if token is not None and token.type == "$END":
        unclosed = text.count("(") > text.count(")")
        return "a ')' is missing" if unclosed else "it ends too early"
    at = error.pos_in_stream or 0
    if text[at] in "\"'`":
        return (
            f"the quote at character {at + 1} is not closed, or a '+' or ',' is missing before it"
        )
    near = re.sub(r"\s+", " ", text[at : at + 30])
    return f"{near!r} was not expected at character {at + 1}"


@lru_cache(maxsize=256)
def parse(text: str, what: str) -> Node:
    """The tree of `text`. `what` names it in an error, as in "the formula"."""
    try:
        if not text.strip():
            raise InputError("it is empty")
        if len(text) > limits.EXPRESSION_LENGTH:
            raise InputError(f"it is longer than {limits.EXPRESSION_LENGTH:,} characters")
        if not re.search("[\"']", text):
            text = text.translate(WORD_PROCESSOR)
        tree: Any = _parser().parse(text)
    except lark.UnexpectedInput as error:
        raise InputError(f"Cannot read {what}: {_where(error, text)}.") from None
    except InputError as error:
        raise InputError(f"Cannot read {what}: {error}.") from None
    return tree
