"""Each layer whose ties last has its own durations, and all the layers share one departure rate."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from egoergm.config.sections import DurationsSection
from egoergm.dynamics.durations import Durations, GivenDurations
from egoergm.errors import InputError, listing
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


def asked_durations(
    layers: Layers, given: Any, by: str | None
) -> dict[str, tuple[GivenDurations, str | None]]:
    """For each layer whose ties last, its durations and their term: as given, or else its own."""
    lasting = _lasting(layers)
    by_name = dict.fromkeys((layer.name for layer in lasting), given)
    if layers.are_named and isinstance(given, Mapping | pd.Series):
        by_name = dict(given)
        for name in by_name:
            if layers[name] not in lasting:
                raise InputError(f"The ties of the layer {name} have no duration.")
    asked = {}
    for layer in lasting:
        own = layer.durations or DurationsSection()
        if (chosen := by_name.get(layer.name)) is not None:
            asked[layer.name] = (chosen, by)
        elif (chosen := own.column or own.mean) is not None:
            asked[layer.name] = (chosen, own.by)
        elif layer.name:
            raise InputError(f"The layer {layer.name} needs the key durations, or redraw.")
        else:
            raise InputError("Give the ties' mean duration: --duration, or the key durations.")
    return asked


@dataclass(frozen=True)
class LayerDurations:
    """The durations of each layer whose ties last, and the rate at which actors leave them all."""

    by_layer: dict[str, Durations]
    departure_rate: float

    @classmethod
    def of(
        cls, fitted: FittedLayers, given: Any, by: str | None, departure_rate: float | None
    ) -> Self:
        """Check and complete the arguments of `evolve` that have these names."""
        rate = _shared_departure_rate(fitted.layers) if departure_rate is None else departure_rate
        if not 0 <= rate < math.inf:
            raise InputError(f"The departure rate must be 0 or more, not {rate}.")
        durations = {}
        for name, (own, term) in asked_durations(fitted.layers, given, by).items():
            with about(fitted.layers[name]):
                durations[name] = Durations.of(fitted.by_name[name].fit, own, term, rate)
        return cls(durations, float(rate))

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
