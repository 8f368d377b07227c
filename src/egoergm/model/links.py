"""A link is a statistic of one layer whose value for an actor depends on their other degrees.

It comes from `nodefactor` or `nodecov` of an attribute such as `deg.main`. The attribute is
evaluated once on every combination of those degrees, which gives the link's table.
"""

import itertools
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from egoergm import limits
from egoergm.arrays import Floats, Ints, distinct_rows
from egoergm.errors import EgoergmWarning, InputError
from egoergm.io.tables.cells import key
from egoergm.io.tables.table import Table
from egoergm.model.building import BuiltTerm, build, offsets_by_term
from egoergm.model.formula import Call
from egoergm.model.layers import Layer, degree_column
from egoergm.model.profiles import Profiles
from egoergm.model.specification import Specification
from egoergm.model.statistics import Link
from egoergm.survey.cleaning import with_needs_met
from egoergm.survey.derived import Needs, as_read, inputs
from egoergm.survey.factors import FactorCodes

# A link's table has about this many entries for each class, shared among the degrees that have no
# bound: 200 for one, and 60 for each of two. Linked layers are far sparser than that.
MAX_TABLE_ENTRIES = 3_600
MAX_TABLE_DEGREE = 200
# A factor with more levels than this has one for each degree of a layer that has no bound.
MAX_LEVELS_OF_DEGREES = 40


def static_columns(layer: Layer, call: Call, others: Sequence[Layer], actors: Table) -> list[str]:
    """The actors' columns that this term needs, beside the degrees in the other layers."""
    degrees = [key(degree_column(other.name)) for other in others]
    names = [*inputs(call.columns, layer.derive), *call.columns]
    static = [name for name in names if not any(layer.uses([name], other) for other in others)]
    present = filter(None, map(actors.find, [*static, *map(as_read, static)]))
    return [name for name in dict.fromkeys(present) if key(name) not in degrees]


def _table_degrees(layers: Sequence[Layer]) -> list[int]:
    """The largest degree in each of these layers that a table has an entry for."""
    unbounded = max(sum(layer.max_degree is None for layer in layers), 1)
    cap = min(MAX_TABLE_DEGREE, round(MAX_TABLE_ENTRIES ** (1 / unbounded)))
    return [cap if layer.max_degree is None else layer.max_degree for layer in layers]


def on_every_degree(actors: Table, tops: Mapping[str, int]) -> Table:
    """Each row for each combination of degrees up to these. The last layer's varies fastest."""
    degrees = np.array(list(itertools.product(*(range(top + 1) for top in tops.values()))))
    table = actors.take(np.repeat(np.arange(len(actors)), len(degrees)))
    for name, column in zip(tops, degrees.T, strict=True):
        table = table.assign(degree_column(name), np.tile(column, len(actors)))
    return table


def distinct_actors(actors: Table, columns: Sequence[str]) -> tuple[Table, Ints]:
    """Return a row for each combination of these columns, and the place of each actor's."""
    found = distinct_rows((actors.column(name).entry for name in columns), len(actors))
    return actors.select(columns).take(found.first), found.labels


def _with_attributes(table: Table, layer: Layer, call: Call) -> Table:
    needs = Needs(call.columns, layer.derive, (), ())
    return with_needs_met(table, needs, FactorCodes())


def possible_actors(
    actors: Table, layer: Layer, call: Call, others: Sequence[Layer], most: int = limits.DEGREE
) -> Table:
    """What the term can see of these actors, at every degree that the other layers allow."""
    parents = [other for other in others if layer.uses(call.columns, other)]
    tops = {
        item.name: min(top, most)
        for item, top in zip(parents, _table_degrees(parents), strict=True)
    }
    distinct, _ = distinct_actors(actors, static_columns(layer, call, others, actors))
    return on_every_degree(distinct, tops)


def build_on(actors: Table, layer: Layer, call: Call) -> BuiltTerm:
    """The term with the levels of these actors, who have a column for each degree that it uses."""
    table = _with_attributes(actors, layer, call)
    profiles = Profiles([table], call.columns, np.ones(len(table)))
    term = build(profiles, call, limits.STATISTICS)
    if call.name == "nodefactor" and len(term.names) > MAX_LEVELS_OF_DEGREES:
        raise InputError(
            f"In the layer {layer.name}, {call.text} would have a level for every degree. Bound "
            "the other layer with bd(maxout=...), or join the larger degrees, as by pmin(..., 3)."
        )
    return term


class LayerTerms(NamedTuple):
    """All of a layer's statistics in its formula's order, with a flag for those that use degrees.

    fixed: their coefficients where known, and otherwise NaN.
    by_call: the names of each term that uses degrees, without any `offset()`.
    own: the layer's model with only the values of `offset_coef` that its other terms take.
    """

    names: list[str]
    is_link: list[bool]
    fixed: Floats
    by_call: list[list[str]]
    own: Specification

    @property
    def link_names(self) -> list[str]:
        return list(itertools.compress(self.names, self.is_link))


def layer_terms(own: Specification, profiles: Profiles, links: Sequence[BuiltTerm]) -> LayerTerms:
    """Merge the terms that `own` builds over these profiles with its built link terms."""
    with warnings.catch_warnings(action="ignore", category=EgoergmWarning):  # They come again.
        others = iter([build(profiles, call, limits.STATISTICS) for call in own.terms])
    linking = iter(links)
    flags = [call in own.link_terms for call in own.whole.terms]
    terms = [next(linking if is_link else others) for is_link in flags]
    offsets = offsets_by_term(terms, own.offset_coef)
    names = [
        name if math.isnan(value) else f"offset({name})"
        for term, known in zip(terms, offsets, strict=True)
        for name, value in zip(term.names, known.coefficients, strict=True)
    ]
    left = (known.taken for known, is_link in zip(offsets, flags, strict=True) if not is_link)
    return LayerTerms(
        names=names,
        is_link=[flag for term, flag in zip(terms, flags, strict=True) for _ in term.names],
        fixed=np.concatenate([known.coefficients for known in offsets]),
        by_call=[term.names for term in links],
        own=replace(own, offset_coef=[value for values in left for value in values]),
    )


def _values(table: Table, call: Call, names: Sequence[str]) -> list[Floats]:
    """What each of the term's named statistics adds for one tie of each row."""
    columns = call.columns
    if call.name == "nodecov":
        return [np.nan_to_num(table.numbers(columns[0]))]
    parts = [np.array([*found.names, ""])[found.of_rows] for found in map(table.levels, columns)]
    distinct = distinct_rows(parts, len(table))
    prefix = f"nodefactor.{'.'.join(columns)}."
    levels = np.array(
        [key(prefix + ".".join(part[row] for part in parts)) for row in distinct.first]
    )
    return [1.0 * (levels == key(name))[distinct.labels] for name in names]


class LinkTerm(NamedTuple):
    """A term that uses degrees, in the layer at this position, with its statistics' names."""

    position: int
    call: Call
    names: Sequence[str]


def links_on(
    actors: Table, layers: Sequence[Layer], terms: Sequence[LinkTerm]
) -> tuple[list[Link], Ints]:
    """Return the terms' statistics for these actors, and (rows,) each one's class in the tables."""
    by_term = [static_columns(layers[at], call, layers, actors) for at, call, _ in terms]
    classes, class_of_row = distinct_actors(actors, list(dict.fromkeys(itertools.chain(*by_term))))
    links = []
    for (position, call, names), columns in zip(terms, by_term, strict=True):
        layer = layers[position]
        parents = [other for other in layers if layer.uses(call.columns, other)]
        tops = dict(zip((other.name for other in parents), _table_degrees(parents), strict=True))
        rows = classes if columns else classes.take(np.zeros(1, dtype=int))
        with warnings.catch_warnings(action="ignore", category=EgoergmWarning):
            table = _with_attributes(on_every_degree(rows, tops), layer, call)
        shape = (len(rows), *(tops.get(other.name, 0) + 1 for other in layers))
        links += [Link(position, values.reshape(shape)) for values in _values(table, call, names)]
    return links, class_of_row
