"""A run starts in equilibrium, so it needs no burn-in.

The network is one draw from the fitted model. Each of its ties has already lasted for some time,
and has some time left, as it would if the process had always been running.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from egoergm.arrays import Ints
from egoergm.dynamics.durations import duration_classes
from egoergm.dynamics.dynamic_model import ComponentModel
from egoergm.dynamics.events import ScheduledTies
from egoergm.inference.options import checked_seed
from egoergm.model.layers import Layer, seed_of

# What a stream of random numbers is for. The first network has a stream apart from all of these.
TIES, DEPARTURES, TURNOVER, TUNING, EXPECTATIONS = range(1, 6)


def stream_of(seed: int, component: Sequence[Layer], purpose: int = TIES) -> np.random.Generator:
    """The random numbers of a component, or with no layers those of the whole run."""
    return np.random.default_rng(
        [*checked_seed(seed_of(seed, component)).generate_state(2), purpose]
    )


def in_equilibrium(
    model: ComponentModel, profiles: Ints, pairs: Mapping[str, Ints], random: np.random.Generator
) -> ScheduledTies:
    """Each layer's (ties, 2) ties among actors of these profiles, with their lifetimes."""
    parts = []
    first_class = 0
    for at, (name, own) in enumerate(model.by_layer.items()):
        durations = own.durations
        classes = duration_classes(own.markers, *own.type_of_profile[profiles[pairs[name].T]])
        lifetimes = np.zeros((2, len(classes)))
        for number in np.unique(classes):
            lifetimes[:, classes == number] = durations.laws[number].draw_ongoing(
                (classes == number).sum(),
                durations.means[number],
                durations.departure_rates[number],
                random,
            )
        ages, rests = lifetimes
        places = pairs[name] * len(model.by_layer) + at
        parts.append(ScheduledTies(places, first_class + classes, -ages, rests))
        first_class += len(durations.means)
    return ScheduledTies(*map(np.concatenate, zip(*parts, strict=True)))
