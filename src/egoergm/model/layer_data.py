"""The layers' data are one survey or one table of actors, of which each layer takes its part.

The layers share their egos. An ego whom one layer must drop is dropped from all, so that every
ego's degrees are known in every layer.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from egoergm.arrays import Flags, Floats
from egoergm.config.sections import Incomplete
from egoergm.errors import EgoergmWarning, InputError, counted, warn
from egoergm.io.tables.table import Table
from egoergm.model.compile import with_model_columns
from egoergm.model.layers import Layer, Layers, degree_column
from egoergm.model.links import LayerTerms, build_on, layer_terms, possible_actors
from egoergm.model.profiles import Profiles
from egoergm.survey import cleaning
from egoergm.survey.derived import inputs, needed
from egoergm.survey.expressions import truth
from egoergm.survey.factors import FactorCodes
from egoergm.survey.people import People
from egoergm.survey.population import Population
from egoergm.survey.survey import Survey

# The egos' column that says where each stands among all the layers' egos.
POSITION = ".position"


@contextmanager
def about(layer: Layer, *linked: Layer) -> Iterator[None]:
    """Say which layer an error or a warning is about. A model without layers has no name."""
    if not layer.name:
        yield
        return
    names = [item.name for item in (layer, *linked)]
    prefix = f"In the layer{'s' if linked else ''} {', '.join(names)}: "
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", EgoergmWarning)
            yield
    except InputError as error:
        is_named = any(f"layer {name}" in str(error) for name in names)
        raise InputError(str(error) if is_named else f"{prefix}{error}") from None
    finally:
        for item in caught:
            if item.category is EgoergmWarning:
                warn(f"{prefix}{item.message}")
            else:
                warnings.warn_explicit(item.message, item.category, item.filename, item.lineno)


def _among_the_eligible(survey: Survey, layer: Layer) -> Survey:
    """The eligible egos, as a domain of the design, with those alters who may be eligible too."""
    assert layer.eligible is not None
    is_member = layer.is_eligible(survey.ego_table)
    is_possible = np.ones(len(survey.owner), dtype=bool)
    with suppress(InputError):  # The alters need not have the condition's columns.
        alters = cleaning.with_needs_met(survey.alter_table, layer.eligibility_needs, FactorCodes())
        is_possible = truth(alters, layer.eligible) != 0
    if lost := int((~(is_possible & is_member[survey.owner])).sum()):
        warn(f"Left out {counted(lost, 'nomination')} whose ego or alter is not eligible.")
    marked = survey.with_tables(survey.ego_table.marking_filtered(~is_member))
    return marked.keep(f"Egos and alters with {layer.eligible}", egos=is_member, alters=is_possible)


def _static(names: Sequence[str], layer: Layer, layers: Layers) -> list[str]:
    return [name for name in names if not any(layer.uses([name], item) for item in layers.items)]


def _own_survey(
    survey: Survey,
    layer: Layer,
    layers: Layers,
    nominations: str | None,
    policy: Incomplete,
    also: Sequence[str],
) -> Survey:
    survey = survey.with_design(survey.design.as_drawn())
    attributes = _static([*layer.model.whole.attributes(), *also], layer, layers)
    survey = survey.with_derived(attributes, layer.derive)
    if (
        layer.within
        and survey.ego_table.find(layer.within)
        and not survey.alter_table.find(layer.within)
    ):
        own_groups = survey.ego_table.column(layer.within).take(survey.owner)
        survey = survey.with_tables(alters=survey.alter_table.assign(layer.within, own_groups))
    required = _static([*layer.needs.required, *also], layer, layers)
    if nominations:
        survey = cleaning.filter_alters(
            survey, f"Nominations with {nominations}", nominations, required
        )
        if not survey.degrees.any():
            raise InputError(f"it has no data, because no nomination has {nominations}.")
    if layer.eligible:
        survey = _among_the_eligible(survey, layer)
    return cleaning.complete(survey, required, policy)


def _positions(survey: Survey) -> np.ndarray:
    return survey.ego_table.numbers(POSITION).astype(int)


def _numbered(survey: Survey) -> Survey:
    return survey.with_tables(survey.ego_table.assign(POSITION, np.arange(len(survey))))


@dataclass(frozen=True, kw_only=True)
class LayeredData:
    """The data of all the layers.

    actors, counts: a row for each ego with their weight, or the population's rows. An ego has a
        column for their degree in each layer.
    members: (rows,) who is in each layer that has a formula. by_layer: its data, for those rows.
    survey: the egos' design and all their nominations, if the data are a survey.
    people: the actors as they were read, if the data are a population.
    """

    layers: Layers
    actors: Table
    counts: Floats
    members: Mapping[str, Flags]
    by_layer: Mapping[str, Survey | Population]
    survey: Survey | None = None
    people: People | None = None

    @classmethod
    def of_survey(
        cls,
        survey: Survey,
        layers: Layers,
        nominations: Mapping[str, str | None],
        policy: Incomplete,
        also: Sequence[str] = (),
    ) -> Self:
        """Split a survey by each layer's nominations. Every report must have `also` too."""
        layers.require_known_degrees(survey.ego_table)
        modelled = [layer for layer in layers.items if layer.specification]
        for layer in modelled:
            if fixed := [item.name for item in layers.parents(layer) if not item.specification]:
                raise InputError(
                    f"The layer {layer.name} uses {degree_column(fixed[0])}, which a survey does "
                    "not give for a layer without nominations. Use the egos' own column of sizes."
                )
        if not (has_weight := survey.design.weights > 0).all():
            survey = survey.keep("Egos with a positive weight", egos=has_weight)
        survey = _numbered(survey)

        def split(shared: Survey) -> dict[str, Survey]:
            parts = {}
            for layer in modelled:
                with about(layer):
                    parts[layer.name] = _own_survey(
                        shared, layer, layers, nominations[layer.name], policy, also
                    )
            return parts

        parts = split(survey)
        is_dropped = np.zeros(len(survey), dtype=bool)
        for layer in modelled:
            is_kept = np.isin(np.arange(len(survey)), _positions(parts[layer.name]))
            is_dropped |= layer.is_eligible(survey.ego_table) & ~is_kept
        if is_dropped.any():
            survey = _numbered(survey.keep("Egos whom no layer drops", egos=~is_dropped))
            with warnings.catch_warnings(action="ignore", category=EgoergmWarning):
                parts = split(survey)
        return cls._with_degrees(survey, layers, parts)

    @classmethod
    def _with_degrees(cls, survey: Survey, layers: Layers, parts: dict[str, Survey]) -> Self:
        """Give the egos their degrees, in place of any columns of those names that the file has."""
        egos = survey.ego_table
        members = {
            name: np.isin(np.arange(len(survey)), _positions(part)) for name, part in parts.items()
        }
        for name, part in parts.items():
            degrees = np.zeros(len(survey))
            degrees[members[name]] = np.rint(part.degrees)
            egos = egos.assign(degree_column(name), degrees)
        by_layer = {}
        for name, part in parts.items():
            own = part.ego_table.without(POSITION).marking_filtered(None)
            alters = part.alter_table
            for column in map(degree_column, parts):
                own = own.assign(column, egos.column(column).take(members[name]))
                alters = alters.without(column) if alters.find(column) else alters
            by_layer[name] = part.with_tables(own, alters)
        survey = survey.with_tables(egos.without(POSITION))
        return cls(
            layers=layers,
            actors=survey.ego_table,
            counts=survey.design.weights,
            members=members,
            by_layer=by_layer,
            survey=survey,
        )

    @classmethod
    def of_populations(
        cls, populations: Mapping[str, Population], layers: Layers, people: People
    ) -> Self:
        """From a population for each layer with a formula, all of which have these actors."""
        present = people.present
        actors = present.table
        counts = present.counts
        layers.require_known_degrees(actors)
        for layer in (layer for layer in layers.items if not layer.specification):
            with about(layer):
                layer.groups(actors)  # This refuses a name that is no column's.
        actors = layers.with_fixed_degrees(actors, counts)
        members = {}
        by_layer = {}
        for name, population in populations.items():
            with about(layers[name]):
                members[name] = layers[name].members(actors)
                if counts[members[name]].sum() < 2:
                    raise InputError("fewer than two actors can have a tie.")
            rows = np.flatnonzero(members[name])
            by_layer[name] = replace(population, actors=actors).take(rows, counts[rows])
        return cls(
            layers=layers,
            actors=actors,
            counts=counts,
            members=members,
            by_layer=by_layer,
            people=people,
        )

    @property
    def default_size(self) -> float:
        return float(self.counts.sum() if self.survey is None else len(self.survey))

    def share(self, layer: Layer) -> float:
        """That of the actors who count in a layer with a formula."""
        return float(self.counts[self.members[layer.name]].sum() / self.counts.sum())

    def terms(self, layer: Layer) -> LayerTerms:
        """The layer's statistics, where those that use other layers' degrees are links.

        A factor of degrees has the egos' levels or, for a population, all that the bounds allow.
        """
        parents = [item for item in self.layers.parents(layer) if item.specification]
        own = layer.model
        if not own.links:
            own = replace(own, links=tuple(degree_column(item.name) for item in parents))
        rows = self.actors.take(self.members[layer.name])
        links = []
        for call in own.link_terms:
            seen = rows if self.survey else possible_actors(rows, layer, call, parents)
            links.append(build_on(seen, layer, call))
        part = self.by_layer[layer.name]
        if isinstance(part, Survey):
            with warnings.catch_warnings(action="ignore", category=EgoergmWarning):
                part = cleaning.with_numbers(part, own.needs.numeric)
            tables = [part.ego_table, part.alter_table]
        else:
            tables = [with_model_columns(rows, own, FactorCodes())]
        profiles = Profiles(tables, own.columns, self.counts[self.members[layer.name]])
        return layer_terms(own, profiles, links)

    def columns(self, also: Sequence[str] = ()) -> list[str]:
        """Those of the actors' columns that the layers, or these other attributes, rest on."""
        needs = self.layers.needs_of(self.layers.items, also)
        shared = needed(needs.attributes, needs.derived)
        own = (name for layer in self.layers.items for name in layer.needs.attributes)
        if self.survey is not None:  # An ego's columns may have been derived for one layer alone.
            own = (name for name in own if name in shared)
        names = [*inputs(needs.attributes, needs.derived), *needs.attributes, *shared, *own]
        return [name for name in names if not self.layers.is_degree(name)]
