"""A term's arguments are read here as R would read them, so the terms need know none of its quirks.

Each parameter's annotation says what its argument becomes: a count, a flag, a selection of levels,
or an `Attribute` that names columns.
"""

import typing
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from egoergm import limits
from egoergm.errors import InputError, warn
from egoergm.io.tables.cells import as_level, as_text
from egoergm.model.attributes import EgoFactor, Factor, Labels, Margins, Numbers, Venues
from egoergm.model.choosing import ALL, Ranked
from egoergm.model.terms import Counts, Definition
from egoergm.syntax.constants import Vector, constant, r_parameters
from egoergm.syntax.parser import Node, is_condition, match_arguments

# R's arguments in R's order, where they are more than the term's own.
ARGUMENTS_IN_R = {
    "absdiffcat": ("attr", "base", "levels"),
    "gwdegree": ("decay", "fixed", "attr", "cutoff", "levels"),
    "gwesp": ("decay", "fixed", "cutoff"),
    "nodefactor": ("attr", "base", "levels"),
    "nodematch": ("attr", "diff", "keep", "levels"),
    "nodemix": ("attr", "base", "levels", "levels2"),
}
FORMER_NAMES = {"attrname": "attr", "alpha": "decay"}


@dataclass(frozen=True)
class Attribute:
    """An argument that names columns, which are read once there are data.

    read_as: the form that they are read in, such as `Factor`.
    expressions: the name and text of each of those columns that has to be derived first.
    collapse: how many of the rarest levels become one, and its name.
    """

    read_as: type
    columns: tuple[str, ...]
    expressions: tuple[tuple[str, str], ...] = ()
    collapse: tuple[int, str] | None = None


def _attribute(read_as: type, node: Node) -> Attribute:
    """`"sex"`, `~sex`, `~age > 30`, `c("sex", "race")` or `COLLAPSE_SMALLEST("race", 2, "X")`."""
    if (node.kind, node.value) == ("unary", "~"):
        return _attribute(read_as, node.children[0])
    if node.kind == "name" or (node.kind == "constant" and isinstance(node.value, str)):
        return Attribute(read_as, (node.value,))
    if node.kind == "call" and node.value in ("c", "cbind") and node.children:
        parts = [_attribute(read_as, child) for child in node.children]
        takes_only_one = read_as in (Numbers, Venues)
        is_collapsed = any(part.collapse for part in parts)
        if is_collapsed or (takes_only_one and len(parts) > 1):
            raise InputError("several attributes are not supported here: write a term for each")
        columns = tuple(name for part in parts for name in part.columns)
        expressions = tuple(pair for part in parts for pair in part.expressions)
        return Attribute(read_as, columns, expressions)
    if (node.kind, node.value) == ("call", "COLLAPSE_SMALLEST") and issubclass(read_as, Factor):
        names = ("object", "n", "into")
        given = match_arguments(node, names, required=names)
        collapse = constant(given["n"]).count(limits.ROWS) or 1, _value(str, given["into"])
        return replace(_attribute(read_as, given["object"]), collapse=collapse)
    if not any(node.names()):
        raise InputError('an attribute is a name, as "sex", or an expression, as ~age^2')
    text = node.text()
    derived = f'ifelse({text}, "TRUE", "FALSE")' if is_condition(node) else text
    name = "".join(text.split())
    return Attribute(read_as, (name,), ((name, derived),))


def _margins(node: Node) -> tuple[Attribute | None, ...]:
    sides = node.children if node.kind == "chain" and node.value == ("~",) else (node, node)
    margins = [_attribute(Factor, side) for side in sides]
    if all(side.columns == (".",) for side in margins):
        raise InputError("at least one side must name an attribute")
    return tuple(None if side.columns == (".",) else side for side in margins)


def _selection(node: Node) -> Vector:
    """A constant, or LARGEST, SMALLEST(2), -LARGEST and the like."""
    negated = (node.kind, node.value) == ("unary", "-")
    inner = node.children[0] if negated else node
    if inner.kind in ("name", "call") and inner.value in ("LARGEST", "SMALLEST"):
        given = match_arguments(inner, ["n"])
        count = constant(given["n"]).count(limits.ROWS) if given else 1
        return Ranked((float(-count if negated else count),), largest=inner.value == "LARGEST")
    return constant(node)


def _value(annotation: Any, node: Node) -> Any:
    optional = type(None) in typing.get_args(annotation)
    if optional and node == Node("constant", None):
        return None
    read_as = typing.get_args(annotation)[0] if optional else annotation
    if read_as is Margins:
        return _margins(node)
    if read_as in (Factor, EgoFactor, Labels, Numbers, Venues):
        return _attribute(read_as, node)
    if read_as is Vector:
        return _selection(node)
    value = constant(node)
    if read_as == Counts and value.items:
        return [Vector((item,)).count(limits.DEGREE // 2) for item in value.items]
    if read_as is str and len(value.items) == 1:
        # A space may be the whole text, as what splits a list.
        return " " if value.items[0] == " " else as_text(value.items[0])
    if read_as is bool:
        return value.flag()
    return value.count(limits.DEGREE // 2) if read_as is int else read_as(value.number())


def _from_older(given: Mapping[str, Node], takes_cells: bool) -> dict[str, Vector]:
    """`keep` and `base`, the positions to leave out, as the `levels` that replaced them."""
    newer = "levels2" if takes_cells and "base" in given else "levels"
    for older in {"keep", "base"} & given.keys() if newer in given else ():
        warn(f"As in R, the argument {older} has no effect beside {newer}. Leave it out.")
    if "keep" in given:
        return {"levels": constant(given["keep"])}
    if "base" not in given:
        return {}
    left_out = tuple(-place for place in constant(given["base"]).numbers() if place)
    return {"levels2" if takes_cells else "levels": Vector(left_out) if left_out else ALL}


_parameters = cache(r_parameters)


def read_arguments(definition: Definition, call: Node) -> dict[str, Any]:
    """The definition's keyword arguments. `cutoff` only bounds R's tables, and is passed over."""
    parameters = _parameters(definition)
    # An argument's former name is taken for its present one, where the term has that.
    renamed = {former: name for former, name in FORMER_NAMES.items() if name in parameters}
    keywords = tuple(word and renamed.get(word, word) for word in call.keywords)
    call = replace(call, keywords=keywords)
    if names_in_r := ARGUMENTS_IN_R.get(definition.__name__):
        given = match_arguments(call, names_in_r)
    else:
        positional = sum(item.kind != item.KEYWORD_ONLY for item in parameters.values())
        given = match_arguments(call, list(parameters), unnamed=positional)
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in given:
            curved = "; an estimated decay is not supported" if name == "decay" else ""
            raise InputError(f"the argument {name} is missing{curved}")
    own = {
        parameters[n].name: _value(parameters[n].annotation, given[n])
        for n in given
        if n in parameters
    }
    return _from_older(given, "levels2" in parameters) | own


def as_in_version_1(value: Any) -> Any:
    """An argument as the fits that were saved in version 1 of the format had read it."""
    if isinstance(value, str):
        return as_level(value)
    if type(value) is not Vector or not value.items:
        return value
    if value.rows is not None or value.holds(bool):
        return Vector(tuple(map(bool, value.items)), rows=value.rows)
    return Vector(tuple(map(as_level, value.items))) if value.holds(str) else value
