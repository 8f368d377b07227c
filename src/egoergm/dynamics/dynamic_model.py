"""A dynamic model is a fitted distribution on some actors, together with how long its ties last."""

import math
from dataclasses import dataclass

import numpy as np

from egoergm.arrays import Flags, Floats, Ints
from egoergm.model.statistics import Tie
from egoergm.problem import FORBIDDEN, Problem
from egoergm.sampling import actor_weights, independent_ties, pair_odds


@dataclass(frozen=True, kw_only=True)
class DynamicModel:
    """All that the process over time needs to know, for n actors.

    problem: the distribution. Its last statistics before the size offset have no effect, and mark
        the ties of each duration class but the first.
    types, activities: (n,) each actor's type and hidden activity, which is 1 without any.
    durations: the mean duration of each class.
    mean_degree: the usual one. mean_degree_bounds: those that keep the network in its mode.
    """

    problem: Problem
    types: Ints
    activities: Floats
    durations: Floats
    departure_rate: float
    mean_degree: float
    mean_degree_bounds: tuple[float, float]

    @property
    def marker_positions(self) -> Ints:
        """Those of the statistics that mark the duration classes."""
        return self.problem.edges_position + np.arange(1 - len(self.durations), 0)

    @property
    def markers(self) -> list[Tie]:
        """The statistics that mark the duration classes."""
        items = (self.problem.statistics[k] for k in self.marker_positions)
        return [item for item in items if isinstance(item, Tie)]

    @property
    def has_constraints(self) -> bool:
        """Whether any tie or degree is forbidden or forced."""
        return bool(np.isinf(self.problem.fixed).any())

    def allows(self, pairs: Ints) -> Flags:
        """Which of these (ties, 2) ties no constraint on pairs forbids."""
        statistics = self.problem.statistics
        constraints = np.where(np.isneginf(self.problem.fixed), -np.inf, 0.0)
        t, s = self.types[pairs.T]
        weights = actor_weights(statistics, constraints)
        return pair_odds(statistics, constraints, t, s) * weights[t] * weights[s] > 0

    def forced_ties(self) -> Ints:
        """(ties, 2) those that a coefficient of +inf puts in every network."""
        statistics = self.problem.statistics
        theta = self.problem.fixed
        if not np.isposinf(theta).any():
            return np.zeros((0, 2), dtype=np.int32)
        # With these weights a forced pair is certain to be drawn, and any other never is.
        infinite = np.where(np.isinf(theta), theta, 0.0)
        weights = actor_weights(statistics, infinite)[self.types] * math.exp(FORBIDDEN / 4)
        random = np.random.default_rng(0)
        return independent_ties(
            statistics, infinite, types=self.types, weights=weights, random=random
        )
