"""What `evolve` and `tune` are told becomes a set-up here, from which an evolution can start."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from egoergm.arrays import Floats, Ints, distinct_rows
from egoergm.config.loading import check_section
from egoergm.config.sections import DurationsSection, TurnoverSection
from egoergm.dynamics.evolution import Evolution
from egoergm.dynamics.layer_durations import LayerDurations
from egoergm.dynamics.present_actors import PresentActors
from egoergm.dynamics.tuning import tuning_for
from egoergm.dynamics.tuning_search import bounded_rates
from egoergm.dynamics.turnover import Turnover
from egoergm.dynamics.turnover_rules import TurnoverRules, turnover_columns
from egoergm.errors import InputError, warn
from egoergm.fitted.layered import AnyFit
from egoergm.fitted.tuning import Tuning
from egoergm.io.tables.table import Table
from egoergm.model.layer_data import about
from egoergm.model.layers import Layers
from egoergm.simulation.simulate import Simulation
from egoergm.survey.people.ids import UsedIds


def turnover_section(given: Any) -> TurnoverSection | None:
    """The argument `turnover`, checked as the keys of a configuration are."""
    if given is None or isinstance(given, TurnoverSection):
        return given
    if not isinstance(given, Mapping):
        raise InputError("The argument turnover must be a mapping with the keys of that section.")
    return check_section(TurnoverSection, given, "The turnover")


def tuned_durations(tuning: Tuning | None) -> dict[str, DurationsSection]:
    """Each layer's durations, as they were tuned for."""
    return {name: layer.durations for name, layer in tuning.by_layer.items()} if tuning else {}


def _with_departure_rate(section: TurnoverSection, durations: LayerDurations) -> TurnoverSection:
    """A turnover without a rate of its own takes that of the durations."""
    rate = durations.departure_rate
    if section.departure_rate is None:
        return section.model_copy(update={"departure_rate": rate or None})
    if rate and rate != section.departure_rate:
        warn(
            f"The turnover has its own departure_rate, so that of the durations, {rate:g}, "
            "is not used."
        )
    return section


def _check_departure_rate(
    section: TurnoverSection, layers: Layers, durations: LayerDurations
) -> None:
    if isinstance(section.departure_rate, float):
        for name, own in durations.by_layer.items():
            with about(layers[name]):
                own.check_departure_rate(section.departure_rate)


def check_turnover(
    section: TurnoverSection, layers: Layers, durations: LayerDurations, actors: Table
) -> None:
    """Refuse a turnover that does not suit these durations or rows of actors, before any fit."""
    _check_departure_rate(section, layers, durations)
    columns = turnover_columns(section, layers)
    kinds = distinct_rows((actors.column(name).entry for name in columns), len(actors)).first
    frame = actors.select(columns).take(kinds).as_typed().assign(id=kinds)
    needs = layers.needs.with_attributes([*section.ageing, *section.enter])
    TurnoverRules(section, layers, PresentActors(frame, needs, {}, UsedIds()), ())


def _are_alike(first: DurationsSection, second: DurationsSection) -> bool:
    """A change of units may have rounded their numbers."""
    numbers = [np.append(np.array(own.mean), np.array(own.shape or [])) for own in (first, second)]
    have_one_form = (first.by, first.law, len(numbers[0])) == (
        second.by,
        second.law,
        len(numbers[1]),
    )
    return have_one_form and np.allclose(numbers[0], numbers[1], rtol=1e-6, atol=0)


def _suits(tuning: Tuning, durations: LayerDurations) -> bool:
    """Whether it was made for these durations."""
    return all(
        _are_alike(layer.durations, durations.by_layer[name].as_section())
        and len(layer.departure_rates) == len(durations.by_layer[name].means)
        for name, layer in tuning.by_layer.items()
    )


@dataclass(frozen=True)
class SetUp:
    """All that an evolution starts from. The lifetimes are stretched for the departures."""

    simulation: Simulation
    durations: LayerDurations
    turnover: TurnoverSection | None = None
    tuning: Tuning | None = None

    @classmethod
    def of(
        cls,
        simulation: Simulation,
        durations: LayerDurations,
        turnover: TurnoverSection | None,
        saved: Tuning | None,
    ) -> Self:
        """A saved tuning is used where it suits. Otherwise one is made, if the turnover asks."""
        if turnover is None:
            if saved and not _suits(saved, durations):
                raise InputError(
                    "The fit was tuned for other durations. Leave them out to take those, or "
                    "tune it again."
                )
            return cls(simulation, durations)._with_tuning(saved)
        turnover = _with_departure_rate(turnover, durations)
        layers = simulation.fitted.layers
        _check_departure_rate(turnover, layers, durations)
        first = simulation.actors
        actors = PresentActors(first.frame, layers.needs, {}, first.used_ids)
        rate = TurnoverRules(turnover, layers, actors, ()).mean_departure_rate(durations.memory)
        rates = {
            name: bounded_rates(own, np.full(len(own.means), rate))
            for name, own in durations.by_layer.items()
        }
        untuned = cls(
            simulation, replace(durations.with_departure_rates(rates), departure_rate=0.0), turnover
        )
        if not (turnover.tune and simulation.lasting):
            return untuned
        if not (saved and saved.turnover == turnover and _suits(saved, durations)):
            try:
                saved = tuning_for(simulation, untuned.durations, turnover, rate)
            except InputError as error:
                raise InputError(
                    f"In the tuning, which may run longer than you asked: {error}"
                ) from None
        return untuned._with_tuning(saved)

    def _with_tuning(self, tuning: Tuning | None) -> Self:
        if tuning is None:
            return self
        for note in tuning.notes:
            warn(note)
        rates = {
            name: bounded_rates(self.durations.by_layer[name], layer.departure_rates)
            for name, layer in tuning.by_layer.items()
        }
        return replace(self, durations=self.durations.with_departure_rates(rates), tuning=tuning)

    @property
    def fit(self) -> AnyFit:
        """The simulation's, with the tuning that is used."""
        fit = self.simulation.fit
        return fit if fit.tuning is self.tuning else replace(fit, tuning=self.tuning)

    @property
    def advice_on_drift(self) -> str:
        """What to do if the network does not stay on target."""
        if self.tuning and self.tuning.notes:
            return "Tuning could not reach every target."
        if self.tuning:
            return "The tuning was for another population or turnover than this one has become."
        if self.turnover:
            return "Leave out tune: false, so that tuning corrects that."
        return "Describe the changes as a turnover, so that tuning corrects that."

    def evolution(self, ids: Ints | None = None) -> Evolution:
        changes: dict[str, Floats] = {}
        if self.tuning:
            changes = {name: layer.changes for name, layer in self.tuning.by_layer.items()}
        if self.turnover is None:
            return Evolution(self.simulation, self.durations, changes, ids)
        return Turnover(self.simulation, self.durations, changes, self.turnover, ids)
