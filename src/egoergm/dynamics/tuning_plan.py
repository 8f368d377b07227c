"""The rounds of a tuning are planned here: on which actors they run, and for how long."""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from egoergm.arrays import TINY, Ints
from egoergm.config.sections import TurnoverSection
from egoergm.dynamics.layer_durations import LayerDurations
from egoergm.dynamics.turnover_rules import check_growth, check_step_count
from egoergm.simulation.simulate import Simulation
from egoergm.survey.people import People

# A round has this many actors, or fewer where it would form more ties than this.
MAX_ACTORS = 30_000
MIN_ACTORS = 5_000
TIES_PER_ROUND = 1_000_000
# This many pairwise statistics double the time that a tie takes, and many more treble it.
PAIRWISE_PER_TIE = 3
# A round forgets its start in this many mean ages of the ties, and is then measured for so many.
BURN_IN = 3
LENGTH = 15
# A population that grows or shrinks by more than this factor in a round has a shorter one.
MAX_GROWTH = 4.0
# Steps are joined as long as one is below these shares of the longest ties and of an actor's stay.
# That leaves the time for which a newcomer lacks ties as it is, even in a layer of short ties.
MAX_SHARE_OF_DURATION = 0.05
MAX_SHARE_OF_STAY = 0.005


def _groups(simulation: Simulation) -> Ints | None:
    """Each actor's group, such that any sample of whole groups has networks like theirs.

    That is None for a model that needs all these actors as they are.
    """
    layers = simulation.fitted.layers.items
    within = {layer.within for layer in layers if layer.within}
    has_own_groups = any(
        not layer.within and (problem.has_small_groups or layer.model.has_groups)
        for draws in simulation.lasting
        for layer, problem in zip(draws.component, draws.problems, strict=True)
    )
    offsets = {(layer.model.offset, bool(layer.within)) for layer in layers if layer.specification}
    depends_on_size = any(
        offset == "none" if not is_grouped else offset not in ("none", "log-group-size")
        for offset, is_grouped in offsets
    )
    actors = simulation.actors
    if has_own_groups or depends_on_size or len(within) > 1:
        return None
    if not within:
        return np.arange(simulation.size)
    layer = next(layer for layer in layers if layer.within)
    groups = np.repeat(layer.groups(actors.rows), actors.counts)
    return np.where(groups < 0, groups.max() + 1 + np.arange(len(groups)), groups)


@dataclass(frozen=True, kw_only=True)
class TuningPlan:
    """first: the simulation of the run itself. groups: as `_groups` gives them.

    section: the turnover, maybe in longer steps.
    work: that of a round, as so many of the simplest ties.
    """

    first: Simulation
    groups: Ints | None
    section: TurnoverSection
    size: int
    burn_in: float
    length: float
    work: float

    @classmethod
    def of(
        cls,
        first: Simulation,
        durations: LayerDurations,
        section: TurnoverSection,
        departure_rate: float,
    ) -> Self:
        memory = max(durations.memory, *(item.means.max() for item in durations.by_layer.values()))
        longest_step = min(
            MAX_SHARE_OF_DURATION * memory, MAX_SHARE_OF_STAY / max(departure_rate, TINY)
        )
        step = section.step * max(math.floor(longest_step / section.step), 1)
        burn_in = BURN_IN * memory
        until_grown = math.log(MAX_GROWTH) / max(abs(section.growth_rate), TINY)
        length = max(min(LENGTH * memory, until_grown - burn_in), BURN_IN * memory)
        # The moments are then spread evenly over the time within a step.
        length = step * (math.ceil(length / step) | 1)
        check_step_count(section.model_copy(update={"step": step}), burn_in + length)

        per_actor = durations.ties_formed(burn_in + length, first.usual_ties) / first.size
        size = int(np.clip(TIES_PER_ROUND / max(per_actor, 1e-9), MIN_ACTORS, MAX_ACTORS))
        groups = _groups(first)
        has_groups = any(layer.within for layer in first.fitted.layers.items)
        problems = [own for draws in first.lasting for own in draws.problems]
        is_triadic = any(own.is_triadic for own in problems)
        pairwise_count = min(
            sum(len(own.statistics.pairwise) for own in problems), 2 * PAIRWISE_PER_TIE
        )
        if groups is None or ((has_groups or is_triadic) and first.size <= size):
            groups = None
            size = first.size
        check_growth(section, size, burn_in + length)
        return cls(
            first=first,
            groups=groups,
            section=section.model_copy(update={"step": step}),
            size=size,
            burn_in=burn_in,
            length=length,
            work=max(per_actor * size * (1 + pairwise_count / PAIRWISE_PER_TIE), 1.0),
        )

    def simulations(self, random: np.random.Generator) -> Iterator[Simulation]:
        """One for each round. They share their first network, unless it has hidden activities."""
        parts = self.first.fitted.by_name.values()
        simulation = self._on_a_sample(random)
        while True:
            yield simulation
            if any(part.has_hidden_activities for part in parts):
                simulation = self._on_a_sample(random)
            else:
                simulation = copy(simulation)
                simulation.seed = int(random.integers(2**31))

    def _on_a_sample(self, random: np.random.Generator) -> Simulation:
        first = self.first
        actors = first.actors
        counts = actors.counts
        if self.groups is not None:
            share = self.size / first.size
            copies = int(share) + (random.random(self.groups.max() + 1) < share % 1)
            row_of_actor = np.repeat(np.arange(len(counts)), counts)
            counts = np.bincount(row_of_actor, copies[self.groups])
        sample = People(actors.rows, counts).present
        return Simulation(first.fit, None, sample, int(random.integers(2**31)))
