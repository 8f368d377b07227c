"""With hidden activities, the Monte Carlo fit matches the targets on average over their draws.

Each round gives every chain new activities, and takes a few networks given them. The covariance
within a round is the statistics' response to the ordinary coefficients. The first chain's variances
are jittered from round to round, and a regression on that gives the response to them.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from egoergm.arrays import Flags, Floats, scaled_inverse
from egoergm.estimation.mcmc.precision import Precision
from egoergm.estimation.mcmc.search import CHAIN_COUNT, MAX_SQUARED_DISTANCE_TO_REWEIGHT
from egoergm.expansion import bounded_change
from egoergm.problem import (
    ChainError,
    Chains,
    Problem,
    Settings,
    Solution,
    draw_activities,
    jackknife,
)
from egoergm.sampling import MarkovChains

# Draws are this many correlation times apart, so that those of one round are nearly independent.
CORRELATION_TIMES_BETWEEN_DRAWS = 1.5
# A round's first draws are dropped, since they still remember the activities before.
DROPPED_DRAWS = 3
# The next ones are kept. More would add little, since the activities' own noise then dominates.
KEPT_DRAWS = 4
# A variance is jittered by this many standard errors. More would sharpen the regression, but bend
# it too.
JITTER = 2.0
# With fewer rounds than this, the regression is too noisy to step by.
MIN_ROUNDS = 12
# A fit takes a few Newton steps. One that needs more than this is going in circles.
MAX_NEWTON_STEPS = 40
# A fit gives up after this many rounds over the square of the precision. It needs about a quarter.
ROUND_BUDGET = 6.0


@dataclass(frozen=True, kw_only=True)
class _LinearModel:
    """The mean statistics less their targets, as a linear function of the f free coefficients.

    gap: (f,) at the present θ. gap_covariance: (f, f) that of its estimate. jacobian: (f, f).
    network_covariance: (f, f) that of one network's statistics.
    """

    gap: Floats
    gap_covariance: Floats
    jacobian: Floats
    network_covariance: Floats

    @classmethod
    def of(cls, rows: Floats, is_variance: Flags, units: Floats) -> Self:
        """Fit it to rows that hold a round's jitter of the variances, and then its draws' gaps."""
        jitter, gaps = np.split(rows, [is_variance.sum()], axis=1)
        gaps = gaps.reshape(len(rows), KEPT_DRAWS, len(units))
        is_plain = ~jitter.any(axis=1)
        means = gaps.mean(axis=1)
        gap = means[is_plain].mean(axis=0)
        deviations = (gaps - means[:, None])[is_plain].reshape(-1, len(units))
        within = deviations.T @ deviations / (len(deviations) - is_plain.sum())
        within += np.diag(1e-7 * units**2)
        between = np.atleast_2d(np.cov(means[is_plain].T))
        jacobian = within.copy()
        jacobian[:, is_variance] = np.linalg.lstsq(jitter, means - gap)[0].T
        return cls(
            gap=gap,
            gap_covariance=between / is_plain.sum(),
            jacobian=jacobian,
            network_covariance=between + within * (1 - 1 / KEPT_DRAWS),
        )

    def squared_length(self, change: Floats) -> float:
        """That of a change in θ, in standard errors."""
        moved = self.jacobian @ change
        return float(moved @ scaled_inverse(self.network_covariance) @ moved)


class _Rounds:
    """Draws rounds at any coefficients, within the budget. `interval` steps lie between draws."""

    def __init__(
        self, problem: Problem, chains: MarkovChains, theta: Floats, settings: Settings
    ) -> None:
        self.problem = problem
        self.chains = chains
        self._random = np.random.default_rng(settings.seeds(CHAIN_COUNT + 1)[-1])
        self._rounds_left = ROUND_BUDGET / min(settings.mc_error, Settings.mc_error) ** 2
        self._variances = np.flatnonzero(problem.free & problem.statistics.is_dispersion)
        # Chains with different activities would never agree, so the pilot has one set for all.
        activities = self._draw_activities(theta)
        for chain in range(CHAIN_COUNT):
            chains.set_activities(chain, activities)
        self.interval = int(CORRELATION_TIMES_BETWEEN_DRAWS * chains.pilot().correlation_steps)

    def _draw_activities(self, theta: Floats) -> Floats:
        variances = self.problem.statistics.activity_variances(theta)[self.chains.types]
        return draw_activities(variances, self._random)

    def _jitter_sizes(self, theta: Floats) -> Floats:
        """A variance α has about the standard error (α + 1 / mean degree) √(2 / actors)."""
        problem = self.problem
        members = (problem.statistics[k].columns()[0] for k in self._variances)
        actors = np.array([member @ problem.counts for member in members])
        per_degree = self.chains.size / 2 / self.chains.expected_ties
        return (theta[self._variances] + per_degree) * np.sqrt(2 / actors) * JITTER

    def draw(self, theta: Floats, count: int) -> Floats:
        """(CHAIN_COUNT, count, ...) rows for `_LinearModel.of`."""
        self._rounds_left -= count
        if self._rounds_left < 0:
            raise ChainError("the chains mix too slowly to reach the precision asked for")
        variances = self._variances
        jitter_sizes = self._jitter_sizes(theta)
        self.chains.set_coefficients(theta)
        rows = []
        for _ in range(count):
            by_chain = np.tile(theta, (CHAIN_COUNT, 1))
            signs = self._random.choice([-1, 1], len(variances))
            by_chain[0, variances] = np.maximum(theta[variances] + signs * jitter_sizes, 0.0)
            for chain, own_theta in enumerate(by_chain):
                self.chains.set_activities(chain, self._draw_activities(own_theta))
            drawn = self.chains.draw(DROPPED_DRAWS + KEPT_DRAWS, self.interval)[:, DROPPED_DRAWS:]
            gaps = (drawn - self.problem.targets)[..., self.problem.free].reshape(CHAIN_COUNT, -1)
            rows.append(np.hstack([by_chain[:, variances] - theta[variances], gaps]))
        return np.stack(rows, axis=1)


def _plain_chains(problem: Problem, rounds: Floats, interval: int, precision: Precision) -> Chains:
    """The draws of the chains that were not jittered, for users' diagnostics."""
    free = problem.free
    is_variance = problem.statistics.is_dispersion[free]

    def standard_errors(rows: Floats) -> Floats:
        model = _LinearModel.of(rows, is_variance, problem.statistics.units[free])
        return precision.standard_errors(scaled_inverse(model.jacobian), model.network_covariance)

    draw_count = rounds.shape[1] * KEPT_DRAWS
    gaps = rounds[1:, :, is_variance.sum() :].reshape(CHAIN_COUNT - 1, draw_count, -1)
    # Each part that the jackknife leaves out must hold its share of the jittered rounds.
    interleaved = rounds.swapaxes(0, 1).reshape(rounds.shape)
    return Chains(
        names=tuple(problem.names_of(free)),
        draws=gaps + problem.targets[free],
        targets=problem.targets[free],
        interval=interval,
        error_noise=jackknife(interleaved, standard_errors),
    )


def match_on_average(
    problem: Problem,
    chains: MarkovChains,
    *,
    start: Floats,
    precision: Precision,
    settings: Settings,
) -> Solution:
    """Newton's method on the linear model. Raises ChainError where the budget ends first."""
    free = problem.free
    is_variance = problem.statistics.is_dispersion[free]
    units = problem.statistics.units[free]
    first_count = max(MIN_ROUNDS, len(units))
    theta = start.copy()
    source = _Rounds(problem, chains, start, settings)
    rounds = source.draw(theta, first_count)
    steps = 0
    while steps < MAX_NEWTON_STEPS:
        count = rounds.shape[1]
        model = _LinearModel.of(np.concatenate(rounds), is_variance, units)
        response = scaled_inverse(model.jacobian)
        change = bounded_change(response, -model.gap, problem.lowest_change(theta))

        squared_distance = model.squared_length(change)
        noise = 3 * len(units) / (CHAIN_COUNT * count)
        if squared_distance > MAX_SQUARED_DISTANCE_TO_REWEIGHT + noise:
            settings.report(f"{squared_distance**0.5:.1f} standard errors from the targets")
            # No step changes a log odds, or a variance, by more than 1.
            theta[free] += change / max(1.0, np.abs(change * np.where(is_variance, 1, units)).max())
            rounds = source.draw(theta, first_count)
            steps += 1
            continue

        mc_error = np.sqrt(np.diag(response @ model.gap_covariance @ response.T))
        allowed = precision.allowed_errors(response, model.network_covariance)
        excess = (mc_error / allowed).max() ** 2
        settings.report(f"Monte Carlo error {math.sqrt(excess):.1f} times the goal")
        if excess > 1:
            more = math.ceil(count * np.clip(excess - 1, 0.1, 2))
            rounds = np.hstack([rounds, source.draw(theta, more)])
            continue

        theta[free] += change
        ties = chains.draw(first_count, source.interval)[..., problem.edges_position].mean()
        return Solution(
            method="mcmc",
            theta=theta,
            response=response,
            mean_degree=2 * ties / chains.size,
            statistics_covariance=model.network_covariance,
            mc_error=mc_error,
            chains=_plain_chains(problem, rounds, source.interval, precision),
        )
    raise ChainError("the search did not come near the targets")
