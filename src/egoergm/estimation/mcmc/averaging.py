"""The Monte Carlo fit with hidden activities: match the targets on average over their draws.

Each round gives every chain new activities, and takes a few networks given them. The covariance
within a round is the statistics' response to the ordinary coefficients. The first chain's variances
are jittered from round to round, and a regression on that gives the response to them.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from egoergm.arrays import Flags, Floats, scaled_inverse
from egoergm.estimation.expansion import bounded_change
from egoergm.estimation.mcmc.precision import Precision
from egoergm.estimation.mcmc.search import CHAINS, NEAR
from egoergm.estimation.problem import (
    ChainError,
    Chains,
    Problem,
    Settings,
    Solution,
    draw_activities,
    jackknife,
)
from egoergm.estimation.sampling import Sampler

# Draws are this many correlation times apart. The first few forget the activities before.
SPACING, FORGETTING, KEPT = 1.5, 3, 4
# In standard errors. More would sharpen the regression, but feel the curvature.
JITTER = 2.0
LEAST_ROUNDS, MOST_MOVES = 12, 40
# In rounds, times the square of the precision asked for. A fit needs about a quarter of one.
BUDGET = 6.0


@dataclass(frozen=True)
class Surface:
    """The statistics less their targets, as a plane in the f free coefficients.

    gap: (f,) at the present θ. jacobian: (f, f). spread: (f, f) the covariance of one network's
    statistics. noise: (f, f) that of `gap`.
    """

    gap: Floats
    jacobian: Floats
    spread: Floats
    noise: Floats

    @classmethod
    def of(cls, rounds: Floats, hidden: Flags, units: Floats) -> Self:
        """A row of `rounds` holds the variances' jitter, and then the KEPT networks' gaps."""
        jitter, gaps = np.split(rounds, [hidden.sum()], axis=1)
        gaps, plain = gaps.reshape(len(rounds), KEPT, len(hidden)), ~jitter.any(axis=1)
        means = gaps.mean(axis=1)
        gap, inner = (
            means[plain].mean(axis=0),
            (gaps - means[:, None])[plain].reshape(-1, len(hidden)),
        )
        within = inner.T @ inner / (len(inner) - plain.sum()) + np.diag(1e-7 * units**2)
        between = np.atleast_2d(np.cov(means[plain].T))
        jacobian = within.copy()
        jacobian[:, hidden] = np.linalg.lstsq(jitter, means - gap)[0].T
        return cls(gap, jacobian, between + within * (1 - 1 / KEPT), between / plain.sum())

    def distance(self, change: Floats) -> float:
        """The squared length of a change in θ, in standard errors."""
        moved = self.jacobian @ change
        return float(moved @ scaled_inverse(self.spread) @ moved)


class Rounds:
    """Draws rounds at any coefficients."""

    def __init__(
        self, problem: Problem, sampler: Sampler, theta: Floats, settings: Settings
    ) -> None:
        self.problem, self.sampler = problem, sampler
        self.random = np.random.default_rng(settings.seeds(CHAINS + 1)[-1])
        self.left = BUDGET / min(settings.mc_error, Settings.mc_error) ** 2
        self.jittered = np.flatnonzero(problem.free & problem.layout.is_hidden)
        # Chains with different activities would never agree, so the pilot has one set for all.
        activities = self._activities(theta)
        for chain in range(CHAINS):
            sampler.set_activities(chain, activities)
        self.interval = int(SPACING * sampler.pilot()[0])

    def _activities(self, theta: Floats) -> Floats:
        variances = self.problem.layout.variances(theta)[self.sampler.types]
        return draw_activities(variances, self.random)

    def draw(self, theta: Floats, count: int) -> Floats:
        """(CHAINS, count, ...) rows for `Surface.of`."""
        problem, sampler, chosen = self.problem, self.sampler, self.jittered
        self.left -= count
        if self.left < 0:
            raise ChainError("the chains mix too slowly to reach the precision asked for")
        actors = np.array(
            [problem.layout.statistics[k].columns()[0] @ problem.counts for k in chosen]
        )
        width = (theta[chosen] + sampler.size / 2 / sampler.expected_ties) * np.sqrt(2 / actors)
        width *= JITTER
        sampler.set_coefficients(theta)
        rows = []
        for _ in range(count):
            tried = np.tile(theta, (CHAINS, 1))
            signs = self.random.choice([-1, 1], len(chosen))
            tried[0, chosen] = np.maximum(theta[chosen] + signs * width, 0.0)
            for chain, own in enumerate(tried):
                sampler.set_activities(chain, self._activities(own))
            drawn = sampler.draw(FORGETTING + KEPT, self.interval)[:, FORGETTING:]
            gaps = (drawn - problem.targets)[..., problem.free].reshape(CHAINS, -1)
            rows.append(np.hstack([tried[:, chosen] - theta[chosen], gaps]))
        return np.stack(rows, axis=1)


def match_on_average(
    problem: Problem, sampler: Sampler, start: Floats, precision: Precision, settings: Settings
) -> Solution:
    """Newton's method on the `Surface`. Raises ChainError where the budget ends first."""
    free, theta, source = problem.free, start.copy(), Rounds(problem, sampler, start, settings)
    hidden, units = problem.layout.is_hidden[free], problem.layout.units[free]
    least = max(LEAST_ROUNDS, len(units))

    def errors(rows: Floats) -> Floats:
        surface = Surface.of(rows, hidden, units)
        return precision.errors(scaled_inverse(surface.jacobian), surface.spread)

    rounds, moves = source.draw(theta, least), 0
    while moves < MOST_MOVES:
        surface, count = Surface.of(np.concatenate(rounds), hidden, units), rounds.shape[1]
        response = scaled_inverse(surface.jacobian)
        change = bounded_change(response, -surface.gap, problem.least_change(theta))
        if surface.distance(change) > NEAR + 3 * len(units) / (CHAINS * count):
            settings.report(
                f"{surface.distance(change) ** 0.5:.1f} standard errors from the targets"
            )
            theta[free] += change / max(1.0, np.abs(change * np.where(hidden, 1, units)).max())
            rounds, moves = source.draw(theta, least), moves + 1
            continue
        mc_error = np.sqrt(np.diag(response @ surface.noise @ response.T))
        excess = (mc_error / precision.allowed(response, surface.spread)).max() ** 2
        settings.report(f"Monte Carlo error {math.sqrt(excess):.1f} times the goal")
        if excess > 1:
            more = math.ceil(count * np.clip(excess - 1, 0.1, 2))
            rounds = np.hstack([rounds, source.draw(theta, more)])
            continue
        theta[free] += change
        names, targets = tuple(problem.named(free)), problem.targets[free]
        draws = rounds[1:, :, hidden.sum() :].reshape(CHAINS - 1, count * KEPT, -1) + targets
        chains = Chains(
            names,
            draws,
            targets,
            source.interval,
            jackknife(rounds.swapaxes(0, 1).reshape(rounds.shape), errors),
        )
        degree = 2 * sampler.draw(least, source.interval)[..., problem.edges].mean() / sampler.size
        return Solution(
            "mcmc", theta, response, degree, None, mc_error, chains, spread=surface.spread
        )
    raise ChainError("the search did not come near the targets")
