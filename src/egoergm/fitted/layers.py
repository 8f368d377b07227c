"""Fitted layers are each layer's own fit and their links, which can be set up for any actors."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from egoergm.arrays import Flags, Floats, Ints
from egoergm.errors import InputError
from egoergm.fitted.fit import Fit
from egoergm.io.tables.column import Column
from egoergm.io.tables.table import Table
from egoergm.model.attributes import Factor
from egoergm.model.compile import with_model_columns
from egoergm.model.formula import Call
from egoergm.model.layers import Layer, Layers, degree_column
from egoergm.model.links import LinkTerm, links_on
from egoergm.problem import INELIGIBLE, LinkedProblem, Problem


@dataclass(frozen=True, kw_only=True)
class FittedLinks:
    """The J statistics of one layer that link it with others.

    by_call: the names of each term's statistics, as `LayerTerms` has them. names: (J,) as reported.
    is_matched: (J,) whether the fit meets the target, which an offset or a held one need not.
    targets: (J,) at the size of the layer's own fit.
    """

    by_call: Sequence[Sequence[str]]
    names: Sequence[str]
    coefficients: Floats
    mc_errors: Floats
    targets: Floats
    is_matched: Flags


@dataclass(frozen=True, kw_only=True)
class FittedLayer:
    """A layer with a formula.

    fit: of its terms other than any `links`. In a linked layer it is no model by itself.
    terms: all its statistics, in its formula's order. share: that of the actors who count in it.
    """

    layer: Layer
    fit: Fit
    terms: Sequence[str]
    share: float = 1.0
    links: FittedLinks | None = None

    def in_order(
        self, own: pd.Series | Floats, of_links: Callable[[FittedLinks], Any]
    ) -> pd.Series:
        """Values for the fit's terms, and for any links', as one series in the formula's order."""
        values = pd.Series(np.asarray(own), self.fit.coefficients.index)
        if self.links is not None:
            values = pd.concat([values, pd.Series(of_links(self.links), self.links.names)])[
                list(self.terms)
            ]
        return values.rename_axis("term")

    @property
    def coefficients(self) -> pd.Series:
        return self.in_order(self.fit.coefficients, lambda links: links.coefficients)

    def targets_at(self, size: float) -> pd.Series:
        """The targets, among this many actors who count in the layer."""
        own = self.fit.targets_at(size) if self.fit.distribution else self.fit.targets
        return self.in_order(own, lambda links: links.targets * size / self.fit.size)

    def divisors_at(self, size: float) -> Floats:
        return self.in_order(self.fit.divisors_at(size), lambda _: 1.0).to_numpy()

    @property
    def has_hidden_activities(self) -> bool:
        is_variance = self.fit.require_estimate().roles.is_variance
        return bool((self.fit.coefficients.to_numpy()[is_variance] > 0).any())

    @property
    def unmatched(self) -> pd.Series:
        return self.in_order(self.fit.unmatched, lambda links: ~links.is_matched)

    def with_columns(
        self, members: Table, layers: Layers, values: Mapping[str, Floats] | None = None
    ) -> Table:
        """Members of the layer, with its derived columns, and then these values of some of those.

        A degree that is a level, and that the fit never saw, counts as the next lower one it saw.
        """
        distribution = self.fit.require_estimate()
        specification = distribution.specification
        fitted = distribution.composition.profiles
        for other in layers.parents(self.layer):
            column = degree_column(other.name)
            if self.layer.uses(specification.attributes(Factor), other):
                seen = np.unique(fitted.numbers(column))
                places = np.searchsorted(seen, members.numbers(column), side="right") - 1
                members = members.assign(column, Column(places.clip(0), seen))
        members = with_model_columns(members, specification, distribution.composition.factor_codes)
        for name, own in (values or {}).items():
            members = members.assign(name, own)
        return members


class LayerOnActors(NamedTuple):
    """One layer's problem, (rows,) who of all the actors is in it, and those members' types."""

    problem: Problem
    members: Flags
    types: Ints


class LinkedOnActors(NamedTuple):
    """A linked problem, and (rows,) the joint type of each row of its actors."""

    problem: LinkedProblem
    type_of_row: Ints


class ComponentOnActors(NamedTuple):
    """The same, with the places of each layer's `terms` among the problem's statistics."""

    problem: LinkedProblem
    type_of_row: Ints
    positions: dict[str, Ints]


def linked_problem(
    component: Sequence[Layer],
    parts: Sequence[LayerOnActors],
    by_call: Sequence[Sequence[Sequence[str]]],
    actors: Table,
    counts: Floats,
) -> LinkedOnActors:
    """Join the layers' problems, with links whose coefficients are free and have no targets yet."""
    terms = [
        LinkTerm(at, call, names)
        for at, layer in enumerate(component)
        for call, names in zip(layer.model.link_terms, by_call[at], strict=True)
    ]
    links, link_class = links_on(actors, component, terms)
    type_in_layer = np.full((len(parts), len(actors)), INELIGIBLE)
    for row, part in zip(type_in_layer, parts, strict=True):
        row[part.members] = part.types
    type_of_row, first = LinkedProblem.joint_types(type_in_layer, link_class)
    problem = LinkedProblem(
        layers=tuple(part.problem for part in parts),
        layer_names=tuple(layer.name for layer in component),
        type_in_layer=type_in_layer[:, first],
        counts=np.bincount(type_of_row, counts),
        links=tuple(links),
        link_names=tuple(name for term in terms for name in term.names),
        link_class=link_class[first],
        link_fixed=np.full(len(links), np.nan),
        link_targets=np.zeros(len(links)),
    )
    return LinkedOnActors(problem, type_of_row)


@dataclass(frozen=True, kw_only=True)
class FittedLayers:
    """All that is needed to draw from some fitted layers. by_name: those that have a formula."""

    layers: Layers
    by_name: Mapping[str, FittedLayer]

    @classmethod
    def of_one(cls, fit: Fit) -> "FittedLayers":
        """A model without layers, as one layer without a name."""
        layers = Layers.of_one(fit.require_estimate().specification)
        part = FittedLayer(layer=layers.items[0], fit=fit, terms=list(fit.coefficients.index))
        return cls(layers=layers, by_name={"": part})

    @staticmethod
    def members(layer: Layer, actors: Table, counts: Floats) -> Flags:
        """(rows,) who of these actors counts in the layer. Too few for a network are refused."""
        members = layer.members(actors)
        if layer.name and counts[members].sum() < 2:
            raise InputError(f"Fewer than two actors can have a tie in the layer {layer.name}.")
        return members

    def on_actors(
        self,
        layer: Layer,
        actors: Table,
        counts: Floats,
        monitors: Sequence[Call] = (),
        is_limit: bool = False,
        values: Mapping[str, Floats] | None = None,
    ) -> LayerOnActors:
        """Set one layer's own terms up for its members among these actors.

        `values` are (rows,) those that some numeric attributes have in place of the actors' own.
        """
        part = self.by_name[layer.name]
        members = self.members(layer, actors, counts)
        of_members = {name: own[members] for name, own in (values or {}).items()}
        rows = part.with_columns(actors.take(members), self.layers, of_members)
        distribution = part.fit.require_estimate()
        problem, types = distribution.on_actors(
            rows, counts[members], monitors=monitors, is_limit=is_limit
        )
        return LayerOnActors(problem, members, types)

    def links_of(self, component: Sequence[Layer]) -> Iterator[FittedLinks]:
        for layer in component:
            links = self.by_name[layer.name].links
            assert links is not None
            yield links

    def linked_on(
        self,
        component: Sequence[Layer],
        actors: Table,
        counts: Floats,
        monitors: Mapping[str, Sequence[Call]] | None = None,
        is_limit: bool = False,
        values: Mapping[str, Mapping[str, Floats]] | None = None,
    ) -> LinkedOnActors:
        """Set linked layers up for these actors. `monitors` and `values` are by layer."""
        parts = [
            self.on_actors(
                layer,
                actors,
                counts,
                (monitors or {}).get(layer.name, ()),
                is_limit,
                (values or {}).get(layer.name),
            )
            for layer in component
        ]
        links = list(self.links_of(component))
        problem, type_of_row = linked_problem(
            component, parts, [item.by_call for item in links], actors, counts
        )
        fixed = problem.fixed
        fixed[problem.parts[-1]] = np.concatenate([item.coefficients for item in links])
        return LinkedOnActors(problem.with_fixed(fixed), type_of_row)

    def component_on(
        self,
        component: Sequence[Layer],
        actors: Table,
        counts: Floats,
        *,
        monitors: Mapping[str, Sequence[Call]],
        values: Mapping[str, Mapping[str, Floats]],
    ) -> ComponentOnActors:
        """As `linked_on`, where a layer by itself is a linked problem that has no links."""
        if len(component) > 1:
            problem, type_of_row = self.linked_on(
                component, actors, counts, monitors, values=values
            )
            return ComponentOnActors(problem, type_of_row, self.positions(component, problem))
        (layer,) = component
        name = layer.name
        own = self.on_actors(layer, actors, counts, monitors.get(name, ()), values=values.get(name))
        problem, type_of_row = linked_problem(component, [own], [[]], actors, counts)
        return ComponentOnActors(
            problem, type_of_row, {name: np.arange(len(self.by_name[name].terms))}
        )

    def mean_degrees(self, component: Sequence[Layer]) -> Floats:
        return np.array(
            [self.by_name[item.name].fit.require_estimate().mean_degree for item in component]
        )

    def positions(self, component: Sequence[Layer], problem: LinkedProblem) -> dict[str, Ints]:
        """For each layer, the places of its `terms` among the linked problem's statistics."""
        names = [name for links in self.links_of(component) for name in links.names]
        of_links = pd.Series(problem.parts[-1].start + np.arange(len(names)), names)
        owners = np.array([link.layer for link in problem.links])
        positions = {}
        for at, layer in enumerate(component):
            part = self.by_name[layer.name]
            own = problem.parts[at].start + np.arange(len(part.fit.coefficients))
            places = pd.concat(
                [pd.Series(own, part.fit.coefficients.index), of_links[owners == at]]
            )
            positions[layer.name] = places[list(part.terms)].to_numpy(int)
        return positions
