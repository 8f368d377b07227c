"""A run starts in equilibrium, so it needs no burn-in.

The network is one draw from the fitted model. Each of its ties has already lasted an exponential
time with its class's mean duration, as it would have if the process had always been running.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from egoergm.dynamics.durations import Durations, duration_classes
from egoergm.dynamics.dynamic_model import Component, ComponentModel
from egoergm.dynamics.events import OngoingTies
from egoergm.inference.options import checked_seed
from egoergm.model.layers import Layer, seed_of
from egoergm.simulation.simulate import Simulation


class Lasting(NamedTuple):
    """A component whose ties last, its model on the first actors, and its random numbers."""

    component: Component
    model: ComponentModel
    random: np.random.Generator


class Equilibrium(NamedTuple):
    """The lasting components, every layer's ties at time 0, and each model's random numbers."""

    lasting: list[Lasting]
    ties: dict[str, OngoingTies]
    streams: dict[str, np.random.Generator]


def stream_of(seed: int, component: Sequence[Layer], purpose: int = 1) -> np.random.Generator:
    """A component's random numbers over time, apart from those of its first network."""
    return np.random.default_rng(
        [*checked_seed(seed_of(seed, component)).generate_state(2), purpose]
    )


def draw_equilibrium(simulation: Simulation, durations: Mapping[str, Durations]) -> Equilibrium:
    """Draw the start of a run on the simulation's actors. Ties without a duration begin at 0."""
    (pairs,) = simulation.ties(1)
    ties = {name: OngoingTies(own, np.zeros(len(own))) for name, own in pairs.items()}
    actors = simulation.actors
    lasting = []
    for draws in simulation.lasting:
        component = Component(
            fitted=simulation.fitted,
            layers=draws.component,
            durations=[durations[layer.name] for layer in draws.component],
            usual_degrees=draws.usual_degrees,
        )
        model = component.on_actors(actors.rows, actors.counts, actors.frame)
        random = stream_of(simulation.seed, draws.component)
        for name, own in model.by_layer.items():
            class_of_tie = duration_classes(own.markers, *own.types[own.place_of[pairs[name].T]])
            ties[name] = OngoingTies(pairs[name], -random.exponential(own.durations[class_of_tie]))
        lasting.append(Lasting(component, model, random))
    streams = {name: item.random for item in lasting for name in item.model.by_layer}
    for name, redraws in simulation.redrawn.items():
        streams[name] = stream_of(simulation.seed, [redraws.layer])
    return Equilibrium(lasting, ties, streams)
