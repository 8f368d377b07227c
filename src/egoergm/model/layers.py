"""A layer is one kind of tie among the same actors, with a model of its own.

Layers that use each other's degrees are linked, and are one joint model. This module checks how the
layers depend on each other, and sorts them into the components that are fitted and drawn together.
"""

import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from egoergm.arrays import Flags, Floats
from egoergm.config.sections import DurationsSection, LayerSection
from egoergm.errors import InputError, listing, suggestion
from egoergm.io.tables.cells import each_once, key
from egoergm.io.tables.table import Table
from egoergm.model.specification import Specification
from egoergm.model.terms import TRIADIC
from egoergm.survey.cleaning import with_needs_met
from egoergm.survey.derived import Needs, inputs, mentioned
from egoergm.survey.expressions import holds
from egoergm.survey.factors import FactorCodes
from egoergm.syntax.parser import NAMED_VALUES, parse

DEGREE_PREFIX = "deg."
# The terms that add a value of each end, so that an ego's own degrees are all that they need.
TERMS_WITH_DEGREES = ("nodefactor", "nodecov")


def degree_column(layer: str) -> str:
    return DEGREE_PREFIX + layer


@dataclass(frozen=True, kw_only=True)
class Layer:
    """One layer, as under `layers:`.

    specification: its model, or None where everyone `within` a group is tied. derive: the shared
    derived columns and its own. durations: for `evolve`, if they were given.
    """

    name: str
    specification: Specification | None
    derive: Mapping[str, str]
    eligible: str | None = None
    within: str | None = None
    redraw: bool = False
    durations: DurationsSection | None = None

    @classmethod
    def of(cls, name: str, section: LayerSection, shared: Mapping[str, str]) -> Self:
        derive = {**shared, **section.derive}
        specification = None
        if section.formula:
            keys = section.model_dump(include={"formula", "offset_degree", "offset_coef"})
            confining = [f"blockdiag(`{section.within}`)"] if section.within else []
            constraints = " + ".join([*filter(None, [section.constraints]), *confining]) or None
            specification = Specification(
                derive=derive, constraints=constraints, offset=section.size_offset, **keys
            )
        if section.eligible:
            parse(section.eligible, "eligible")
        return cls(
            name=name,
            specification=specification,
            derive=specification.derive if specification else derive,
            eligible=section.eligible,
            within=section.within,
            redraw=section.redraw,
            durations=section.durations,
        )

    @property
    def model(self) -> Specification:
        assert self.specification is not None
        return self.specification

    @cached_property
    def eligibility_needs(self) -> Needs:
        names = mentioned([self.eligible])[1:] if self.eligible else []
        return Needs([name for name in names if name not in NAMED_VALUES], self.derive, (), ())

    @cached_property
    def needs(self) -> Needs:
        """What the layer asks of an actor, with the degrees in other layers among it."""
        own = self.specification.whole.needs if self.specification else self.eligibility_needs
        attributes = [
            *own.attributes,
            *self.eligibility_needs.attributes,
            *filter(None, [self.within]),
        ]
        groups = each_once([*own.groups, *filter(None, [self.within])])
        return Needs(each_once(attributes), self.derive, own.required, own.numeric, groups)

    @property
    def max_degree(self) -> int | None:
        """The bound of the constraint `bd`, if the layer has one."""
        calls = self.specification.calls if self.specification else []
        return min((call.arguments["maxout"] for call in calls if call.name == "bd"), default=None)

    def uses(self, names: Iterable[str], other: "Layer") -> bool:
        """Whether any of these attributes is, or is computed from, the other layer's degree."""
        return bool(other.name) and key(degree_column(other.name)) in map(
            key, inputs(names, self.derive)
        )

    def is_eligible(self, actors: Table) -> Flags:
        """(rows,) who can have a tie in the layer."""
        if self.eligible is None:
            return np.ones(len(actors), dtype=bool)
        return holds(with_needs_met(actors, self.eligibility_needs, FactorCodes()), self.eligible)

    def groups(self, actors: Table) -> np.ndarray:
        """(rows,) each one's group of `within`, or −1 for one who has none or is ineligible."""
        assert self.within is not None
        actors = with_needs_met(actors, Needs([self.within], self.derive, (), ()), FactorCodes())
        return np.where(self.is_eligible(actors), actors.identifiers(self.within).of_rows, -1)

    def members(self, actors: Table) -> Flags:
        """(rows,) the eligible actors who, if the ties are confined to groups, also have one."""
        return self.groups(actors) >= 0 if self.within else self.is_eligible(actors)


def _check_uses(layer: Layer, other: Layer) -> None:
    """Refuse the ways of using another layer's degree that no model here has."""
    degree = degree_column(other.name)
    if other is layer:
        raise InputError(
            f"The layer {layer.name} uses its own degree, {degree}. For that there are degree "
            "terms, such as degree() and concurrent."
        )
    if other.redraw:
        raise InputError(
            f"The layer {layer.name} uses {degree}, but {other.name} is redrawn at each step, and "
            "no layer can depend on such a one. Leave that term out, or give it durations."
        )
    if layer.uses([*layer.eligibility_needs.attributes, *filter(None, [layer.within])], other):
        raise InputError(
            f"In the layer {layer.name}, eligible and within cannot use {degree}. To forbid ties, "
            f"write a term such as offset(nodecov(~pmin({degree}, 1)), -Inf)."
        )
    for call in layer.model.whole.calls:
        is_collapsed = any(attribute.collapse for attribute in call.attributes)
        is_supported = call.name in TERMS_WITH_DEGREES and not (call.times or is_collapsed)
        if layer.uses(call.columns, other) and not is_supported:
            raise InputError(
                f"In the layer {layer.name}, {call.text} uses {degree}. Another layer's degree "
                "works only in nodefactor and nodecov, and not in a product or COLLAPSE_SMALLEST."
            )


def _check_linked(layer: Layer, component: Sequence[Layer]) -> None:
    whole = f"The layers {listing(item.name for item in component)} are linked by their degrees"
    remedy = "Remove that or the link, or make the layer that depends on it a redrawn one."
    for call in layer.model.calls:
        if call.name in (*TRIADIC, "dispersion", "blockdiag"):
            what = "within" if call.name == "blockdiag" and layer.within else call.name
            raise InputError(f"{whole}, so {layer.name} cannot have {what}. {remedy}")
    if not layer.model.terms:
        raise InputError(f"{whole}, and {layer.name} needs a term of its own too, such as edges.")


@dataclass(frozen=True)
class Layers:
    """All the layers of one model, in the user's order."""

    items: tuple[Layer, ...]

    @classmethod
    def of(cls, sections: Mapping[str, LayerSection], derive: Mapping[str, str]) -> Self:
        layers = []
        for name, section in sections.items():
            try:
                layers.append(Layer.of(name, section, derive))
            except InputError as error:
                raise InputError(f"In the layer {name}: {error}") from None
        return cls.checked(layers)

    @classmethod
    def of_one(cls, specification: Specification) -> Self:
        """A model without layers, as one layer without a name."""
        return cls((Layer(name="", specification=specification, derive=specification.derive),))

    @classmethod
    def checked(cls, layers: Sequence[Layer]) -> Self:
        """The layers, in which each linked one knows which of its terms are links."""
        plain = cls(tuple(layers))
        for layer in layers:
            for other in plain.parents(layer):
                _check_uses(layer, other)
        linked = {}
        for component in (item for item in plain.components if len(item) > 1):
            links = tuple(degree_column(layer.name) for layer in component)
            for layer in component:
                linked[layer.name] = replace(layer, specification=replace(layer.model, links=links))
                _check_linked(linked[layer.name], component)
        return cls(tuple(linked.get(layer.name, layer) for layer in layers))

    def __getitem__(self, name: str) -> Layer:
        for layer in self.items:
            if layer.name == name:
                return layer
        raise InputError(f"There is no layer '{name}'. {suggestion(str(name), self.names)}")

    @property
    def names(self) -> list[str]:
        return [layer.name for layer in self.items]

    def parents(self, layer: Layer) -> list[Layer]:
        """The layers whose degrees this one uses."""
        return [other for other in self.items if layer.uses(layer.needs.attributes, other)]

    @cached_property
    def components(self) -> list[tuple[Layer, ...]]:
        """The layers that are one joint model, in an order in which each needs only earlier ones.

        A layer without a formula has degrees that never vary, and a redrawn one changes no other
        layer. So neither is ever linked.
        """
        label = {name: at for at, name in enumerate(self.names)}
        for layer in (layer for layer in self.items if not layer.redraw):
            for other in (other for other in self.parents(layer) if other.specification):
                joined = {label[layer.name], label[other.name]}
                label = {name: min(joined) if at in joined else at for name, at in label.items()}
        components = [
            tuple(layer for layer in self.items if label[layer.name] == at)
            for at in sorted(set(label.values()))
        ]
        return sorted(components, key=lambda item: (bool(item[0].specification), item[0].redraw))

    def is_degree(self, name: str) -> bool:
        return key(name) in (key(degree_column(layer)) for layer in self.names)

    def needs_of(self, layers: Iterable[Layer], also: Sequence[str] = ()) -> Needs:
        """What these layers ask of a table of actors. The degrees are not asked of it.

        Two layers may derive one name differently, so a layer's own derived columns are replaced by
        their inputs.
        """
        shared = self.shared_derive
        attributes = list(also)
        required = list(also)
        numeric = []
        groups: list[str] = []
        for layer in layers:
            own = {name: text for name, text in layer.derive.items() if shared.get(name) != text}
            attributes += inputs(layer.needs.attributes, own)
            required += [name for name in layer.needs.required if name not in own]
            numeric += [name for name in layer.needs.numeric if name not in own]
            numeric += [name for name in inputs(own, own) if name not in layer.needs.attributes]
            groups += layer.needs.groups
        static = [name for name in each_once(attributes) if not self.is_degree(name)]
        required = [name for name in each_once(required) if name in static]
        return Needs(static, shared, required, numeric, each_once(groups))

    @property
    def are_named(self) -> bool:
        """Whether the user gave layers, and not one model."""
        return self.names != [""]

    @property
    def needs(self) -> Needs:
        """What all the layers ask of a table of actors."""
        return self.needs_of(self.items) if self.are_named else self.items[0].model.needs

    @property
    def expressions(self) -> list[str]:
        """The derived columns that stand for expressions in the formulas."""
        models = (layer.model.whole for layer in self.items if layer.specification)
        return [name for model in models for name in model.expressions]

    @cached_property
    def shared_derive(self) -> dict[str, str]:
        """The derived columns that all the layers have alike, and that use no degree."""
        first, *others = (layer.derive for layer in self.items)
        common: dict[str, str] = {}
        for name, text in first.items():
            sources = inputs([name], {name: text})
            is_alike = all(other.get(name) == text for other in others)
            is_static = not any(map(self.is_degree, sources))
            rests_on_own = any(
                item in first and item not in common and item != name for item in sources
            )
            if is_alike and is_static and not rests_on_own:
                common[name] = text
        return common

    def require_known_degrees(self, actors: Table) -> None:
        """Refuse a name such as deg.mian, which is neither a layer's degree nor a column."""
        for layer in self.items:
            for name in inputs(layer.needs.attributes, layer.derive):
                is_unknown = not (self.is_degree(name) or actors.find(name))
                if key(name).startswith(DEGREE_PREFIX) and is_unknown:
                    wanted = name[len(DEGREE_PREFIX) :]
                    raise InputError(
                        f"The layer {layer.name} uses {name}, but there is no layer '{wanted}'. "
                        f"{suggestion(wanted, self.names)}"
                    )

    def with_fixed_degrees(self, actors: Table, counts: Floats) -> Table:
        """The actors with their degrees in each layer that ties everyone within a group."""
        for layer in self.items:
            if not layer.specification and any(layer in self.parents(item) for item in self.items):
                groups = layer.groups(actors)
                degrees = np.bincount(groups + 1, counts)[groups + 1] - 1
                actors = actors.assign(degree_column(layer.name), np.where(groups < 0, 0, degrees))
        return actors


def seed_of(seed: int, component: Sequence[Layer]) -> int:
    """A component's own seed, from its layers' names. A model without layers keeps the seed."""
    names = "\n".join(sorted(layer.name for layer in component))
    return int(seed) * 2**32 + zlib.crc32(names.encode()) if names else seed
