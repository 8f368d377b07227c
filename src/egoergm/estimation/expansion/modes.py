"""Look for other kinds of network than the one that matches the targets."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from egoergm.arrays import Floats
from egoergm.estimation.expansion.degrees import NoLimitError
from egoergm.estimation.expansion.limit import State
from egoergm.estimation.expansion.logistic import moments
from egoergm.estimation.expansion.starts import relax, state_at
from egoergm.estimation.expansion.tie_counts import (
    Basin,
    basins,
    evened,
    finite_size_terms,
    log_weight,
)
from egoergm.estimation.problem import Problem, Rival

# Past this mean degree there are too many degrees to list.
DENSE_DEGREE = 150.0
# A network with fewer actors than this, and a κ above that, may have a mode that the limit lacks.
SMALL, SOFT = 1_500, 0.4
# Fixed points this far apart in log weight need no closer look.
DECISIVE = 40.0
# In standard deviations of the edge count. A chain feels no wall that is this far away.
CLEAR = 3.0


class Modes:
    """The modes at the coefficients of `home`, a state with the mean degree of the targets.

    Each search runs once, when it is first needed.
    """

    def __init__(self, home: State) -> None:
        self.home, self.problem = home, home.problem

    @cached_property
    def _dense_rates(self) -> tuple[Floats, Floats]:
        """log h where degree terms no longer matter, and where the degree is DENSE_DEGREE."""
        activity = self.problem.layout.activity(self.home.theta)
        dense = np.log(self.home.weights.times(self.problem.counts * np.exp(activity)))
        return dense, np.log(DENSE_DEGREE) - activity

    @cached_property
    def _others(self) -> list[State]:
        """The other fixed points that are reached from an empty and from a dense network."""
        home, (dense, ceiling), found = self.home, self._dense_rates, []
        above = np.minimum(np.maximum(dense, home.log_rates + 1), ceiling)
        for start in (home.log_rates - 5, above):
            try:
                state = relax(
                    State(self.problem, home.theta, start, weights=home.weights), 200, home
                )
            except NoLimitError:
                continue
            if state is not home:
                found.append(state)
        return found

    def _beyond_listing(self) -> list[Basin]:
        """Independent ties bound the weight of a mode whose degrees are too large to list."""
        problem, theta, (dense, ceiling) = self.problem, self.home.theta, self._dense_rates
        if (dense <= ceiling).all():
            return []
        independent = moments(replace(problem, limit=False), theta)
        degree = min(round(independent.mean_degree), problem.top_degree)
        weight = problem.counts @ problem.layout.degree_weights(theta, np.array([degree]))[:, 0]
        return [Basin(0.0, independent.mean_degree, math.inf, independent.log_norm + weight)]

    @property
    def _is_soft(self) -> bool:
        small = not self.problem.limit and self.problem.size < SMALL
        return small and self.home.degrees.kappa.max() > SOFT

    @cached_property
    def _basins(self) -> list[Basin]:
        with np.errstate(all="ignore"):
            degrees = [state.mean_degree for state in (self.home, *self._others)]
            if len(degrees) == 1 and not self._is_soft:
                return [Basin(0.0, degrees[0], math.inf, self._weight(self.home))]
            return basins(self.home, min(degrees), min(max(degrees), DENSE_DEGREE))

    def _weight(self, state: State) -> float:
        if self.problem.limit:
            return log_weight(state)
        return log_weight(state) + finite_size_terms(state) + math.log(state.ends.sum() * 3) / 2

    @cached_property
    def own(self) -> Basin:
        return next(basin for basin in self._basins if self.home.mean_degree < basin.high)

    @cached_property
    def rival(self) -> Rival | None:
        """The most probable other mode, if the others hold anything."""
        with np.errstate(all="ignore"):
            dense, others = self._beyond_listing(), self._others
            if not (dense or others or self._is_soft):
                return None
            gaps = [log_weight(self.home) - log_weight(state) for state in others]
            doubles = self.home.degrees.excess.max() ** 2 / 4
            if others and not dense and min(gaps) > DECISIVE + doubles * (not self.problem.limit):
                return None
            rivals = [basin for basin in self._basins if basin is not self.own]
            rivals += [basin for basin in dense if basin.mode > 2 * self.own.mode]
            if not rivals:
                return None
            odds = np.logaddexp.reduce([basin.log_weight for basin in rivals]) - self.own.log_weight
            share = float(odds > 0) if self.problem.limit else float(1 / (1 + np.exp(-odds)))
        return Rival(max(rivals, key=lambda basin: basin.log_weight).mode, share)

    @property
    def walls(self) -> tuple[float, float]:
        """The mean degrees past which networks slide to another mode."""
        return self.own.low, self.own.high

    @property
    def clear_walls(self) -> tuple[float, float]:
        """The walls towards a more probable mode, where they would hardly bend a fit."""
        if self.rival is None or not self.rival.wins:
            return 0.0, math.inf
        degree, (low, high) = self.home.mean_degree, self.walls
        room = CLEAR * math.sqrt(2 * degree / self.problem.size)
        return low if degree - low > room else 0.0, high if high - degree > room else math.inf


def modes_near(problem: Problem, theta: Floats, mean_degree: float) -> Modes | None:
    """The modes at any coefficients. The mean degree may lie between two of them."""
    if np.isposinf(theta).any():
        return None
    with np.errstate(all="ignore"):
        try:
            return Modes(
                evened(
                    state_at(problem.fixing(problem.free, theta[problem.free]), theta, mean_degree),
                    30,
                )
            )
        except NoLimitError:
            return None


def complete_network_wins(problem: Problem, theta: Floats, expected: Floats, ties: float) -> bool:
    """Whether the complete network alone outweighs all networks with about this many ties.

    A positive coefficient on stars or triangles does that, and no fixed point shows it.
    """
    layout, n = problem.layout, problem.size
    dyads = n * (n - 1) / 2
    if (
        np.isinf(theta).any()
        or problem.dispersed
        or not 0 < ties < dyads / 2 - 2 * CLEAR * math.sqrt(ties)
    ):
        return False
    counts, top = problem.counts, problem.top_degree
    weight = counts @ layout.degree_weights(theta, np.array([top]))[:, 0]
    weight += (n - 1) * counts @ layout.activity(theta)
    weight += dyads * theta[layout.shared] @ layout.shared_tables[:, top - 1]
    weight += counts @ layout.factors.logs(theta[layout.ties]) @ counts / 2
    most_entropy = ties * (1 + math.log(dyads / ties))
    return bool(weight > theta @ expected + most_entropy)
