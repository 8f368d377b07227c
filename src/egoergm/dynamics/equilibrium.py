"""A run starts in equilibrium, so it needs no burn-in.

The network is one draw from the fitted model. Each of its ties has already lasted an exponential
time with its class's mean duration, as it would have if the process had always been running.
"""

from typing import NamedTuple

import numpy as np

from egoergm.dynamics.durations import Durations, duration_classes
from egoergm.dynamics.dynamic_model import DynamicModel
from egoergm.dynamics.events import OngoingTies
from egoergm.simulation.actors import HIDDEN_ACTIVITY
from egoergm.simulation.simulate import Simulation


class Equilibrium(NamedTuple):
    """The model on the first actors, their ties at time 0, and random numbers to go on with."""

    model: DynamicModel
    ties: OngoingTies
    random: np.random.Generator


def draw_equilibrium(simulation: Simulation, durations: Durations) -> Equilibrium:
    """Draw the start of a run on the simulation's actors."""
    (network,) = simulation.networks(1)
    actors = simulation.actors
    problem, type_of_row = simulation.fit.require_estimate().on_actors(
        actors.rows, 1.0 * actors.counts, monitors=durations.term
    )
    activities = np.ones(simulation.size)
    if problem.has_hidden_activities:
        activities = np.asarray(actors.frame[HIDDEN_ACTIVITY], dtype=float)
    model = DynamicModel(
        problem=problem,
        types=np.repeat(type_of_row, actors.counts),
        activities=activities,
        durations=durations.means,
        departure_rate=durations.departure_rate,
        mean_degree=simulation.sampler.mean_degree,
        mean_degree_bounds=simulation.sampler.mean_degree_bounds,
    )
    random = np.random.default_rng([*simulation.seed.generate_state(2), 1])
    class_of_tie = duration_classes(model.markers, *model.types[network.pairs.T])
    ages = random.exponential(durations.means[class_of_tie])
    return Equilibrium(model, OngoingTies(network.pairs, -ages), random)
