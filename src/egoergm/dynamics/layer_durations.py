"""Each layer whose ties last has its own durations, and all the layers share one departure rate."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, cast, get_args

import pandas as pd

from egoergm.arrays import Floats
from egoergm.config.sections import DurationsSection, LawName
from egoergm.dynamics.durations import AskedDurations, Durations, GivenShapes, TiesData, check_law
from egoergm.errors import InputError, listing, suggestion
from egoergm.fitted.layers import FittedLayers
from egoergm.inference.by_layer import by_layer
from egoergm.model.layer_data import about
from egoergm.model.layers import Layer, Layers


def _lasting(layers: Layers) -> list[Layer]:
    return [layer for layer in layers.items if layer.specification and not layer.redraw]


def _shared_departure_rate(layers: Layers) -> float:
    rates = {layer.durations.departure_rate for layer in layers.items if layer.durations} - {0.0}
    if len(rates) > 1:
        listed = listing(f"{rate:g}" for rate in sorted(rates))
        raise InputError(
            f"The layers have the departure rates {listed}, "
            "but an actor leaves all of them at once. Give one, in the durations beside layers."
        )
    return max(rates, default=0.0)


@dataclass(frozen=True)
class DurationArguments:
    """The arguments of `evolve` that have these names. Any that is None is the layers' own."""

    duration: Any = None
    by: str | None = None
    law: str | None = None
    shape: GivenShapes | None = None
    departure_rate: float | None = None

    def _given_by_layer(self, layers: Layers) -> dict[str, Any]:
        lasting = _lasting(layers)
        if not (layers.are_named and isinstance(self.duration, Mapping | pd.Series)):
            return dict.fromkeys((layer.name for layer in lasting), self.duration)
        for name in dict(self.duration):
            if layers[name] not in lasting:
                raise InputError(f"The ties of the layer {name} have no duration.")
        return dict(self.duration)

    def _asked_of(self, layer: Layer, given: Any, own: DurationsSection) -> AskedDurations:
        law = cast(LawName, self.law or own.law)
        shape = own.shape if self.shape is None and law == own.law else self.shape
        if given is not None:
            return AskedDurations(given, self.by, law, shape)
        if (given := own.column or own.mean) is not None:
            return AskedDurations(given, own.by, law, shape)
        if layer.name:
            raise InputError(f"The layer {layer.name} needs the key durations, or redraw.")
        raise InputError("Give the ties' mean duration: --duration, or the key durations.")

    def asked(
        self, layers: Layers, defaults: Mapping[str, DurationsSection]
    ) -> dict[str, AskedDurations]:
        """For each layer whose ties last. The defaults take the place of the layers' own."""
        if self.law not in (None, *get_args(LawName)):
            hint = suggestion(str(self.law), get_args(LawName))
            raise InputError(f"There is no law of lifetimes '{self.law}'. {hint}")
        given = self._given_by_layer(layers)
        asked = {}
        for layer in _lasting(layers):
            own = defaults.get(layer.name) or layer.durations or DurationsSection()
            asked[layer.name] = self._asked_of(layer, given.get(layer.name), own)
            with about(layer):
                check_law(asked[layer.name])
        return asked


@dataclass(frozen=True)
class LayerDurations:
    """The durations of each layer whose ties last, and the rate at which actors leave them all."""

    by_layer: dict[str, Durations]
    departure_rate: float

    @classmethod
    def of(
        cls,
        fitted: FittedLayers,
        arguments: DurationArguments,
        defaults: Mapping[str, DurationsSection] | None = None,
    ) -> Self:
        """Check and complete what was asked for a fit."""
        data = {name: TiesData.of(part.fit) for name, part in fitted.by_name.items()}
        return cls.of_data(fitted.layers, data, arguments, defaults)

    @classmethod
    def of_data(
        cls,
        layers: Layers,
        data: Mapping[str, TiesData],
        arguments: DurationArguments,
        defaults: Mapping[str, DurationsSection] | None = None,
    ) -> Self:
        """Check and complete what was asked for layers with these data, which need no fit."""
        rate = arguments.departure_rate
        if rate is None:
            rate = _shared_departure_rate(layers)
        if not 0 <= rate < math.inf:
            raise InputError(f"The departure rate must be 0 or more, not {rate}.")
        durations = {}
        for name, asked in arguments.asked(layers, defaults or {}).items():
            with about(layers[name]):
                durations[name] = Durations.of(data[name], asked, rate)
                durations[name].check_departure_rate(rate)
        return cls(durations, float(rate))

    @property
    def memory(self) -> float:
        """About the time in which the slowest layer forgets its past."""
        return max((item.memory for item in self.by_layer.values()), default=0.0)

    def with_departure_rates(self, rates: Mapping[str, Floats]) -> Self:
        """The durations whose lifetimes are stretched for these rates, by layer and class."""
        items = self.by_layer.items()
        stretched = {name: replace(item, departure_rates=rates[name]) for name, item in items}
        return replace(self, by_layer=stretched)

    def ties_formed(self, time: float, ties: Mapping[str, float]) -> float:
        """About how many form in this time, in layers that have this many `ties`."""
        return sum(item.ties_formed(time, ties[name]) for name, item in self.by_layer.items())

    def table(self) -> pd.DataFrame:
        if not self.by_layer:
            index = pd.MultiIndex.from_tuples([], names=["layer", "class"])
            return pd.DataFrame(index=index, columns=["duration", "std_error"], dtype=float)
        return by_layer(
            {name: item.table() for name, item in self.by_layer.items()}, list(self.by_layer)
        )
