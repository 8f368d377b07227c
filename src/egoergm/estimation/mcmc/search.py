"""The search moves θ until the chains' statistics average to the targets.

It has two phases. It first approaches the targets by Newton steps, each from a short run. It then
draws at one θ until the reweighted estimate is precise enough, and goes back to the first phase if
the targets turn out to be too far for that.
"""

import math

import numpy as np

from egoergm.arrays import Floats, scaled_inverse
from egoergm.estimation.mcmc.precision import Precision
from egoergm.estimation.mcmc.reweighting import Reweighted, reweight
from egoergm.problem import (
    MAX_R_HAT,
    ChainError,
    Chains,
    ExplosionError,
    Problem,
    Settings,
    Solution,
    correlation_time,
    jackknife,
    r_hat,
    varies,
)
from egoergm.sampling import MarkovChains

# Four chains show a disagreement well, and are shared evenly among one, two or four threads.
CHAIN_COUNT = 4
# A short run keeps this many draws of each chain, enough for a rough covariance.
SHORT_RUN_DRAWS = 48
# Past this many draws of a chain every second one is dropped, which bounds the memory.
MAX_KEPT_DRAWS = 4096
# An approach takes a few steps. One that needs more than this is going in circles.
MAX_APPROACH_STEPS = 120
# The same holds for the returns from the second phase to the first.
MAX_APPROACHES = 12
# One explosion may be a step that was too long. This many show a degenerate model.
MAX_EXPLOSIONS = 8
# At the default precision, a fit gives up after this many steps for each actor and tie. One that
# mixes well needs about a hundredth of that.
STEP_BUDGET_PER_ACTOR_OR_TIE = 30_000
# A small network gets this many steps anyway, which take under a minute.
MIN_STEP_BUDGET = 150_000_000
# Past this many steps, a few seconds, the search is content with the precision that was asked for.
MAX_CHEAP_STEPS = 50_000_000
# Draws whose correlation time is longer than this mostly repeat each other, and are spaced further.
MAX_CORRELATION_TIME = 4.0
# Draws are reweighted over at most this squared distance, in standard deviations. That keeps about
# three quarters of their effective size.
MAX_SQUARED_DISTANCE_TO_REWEIGHT = 0.3
# A statistic that has hardly varied suggests a huge step. No step changes a log odds by more.
MAX_LOG_ODDS_CHANGE = 2.0


class _Search:
    """The state of one Monte Carlo fit.

    gaps: (chains, draws, f) the draws at the present θ, less the targets.
    interval: the steps between two draws. mean_ties: that of the last draws.
    """

    def __init__(
        self, problem: Problem, chains: MarkovChains, theta: Floats, settings: Settings
    ) -> None:
        self.problem = problem
        self.chains = chains
        self.theta = theta
        self.settings = settings
        self.units = problem.statistics.units[problem.free]
        budget = STEP_BUDGET_PER_ACTOR_OR_TIE * (chains.size + chains.expected_ties)
        for_precision = np.clip((Settings.mc_error / settings.mc_error) ** 2, 1, 100)
        self._step_budget = max(MIN_STEP_BUDGET, budget) * for_precision
        self._explosions = 0
        self.mean_ties = 0.0
        self.interval = chains.warm_up()
        self.gaps = self._short_run()

    def _draw_gaps(self, draws: int) -> Floats:
        if self.chains.steps + draws * self.interval * CHAIN_COUNT > self._step_budget:
            raise ChainError("the chains mix too slowly to reach the precision asked for")
        drawn = self.chains.draw(draws, self.interval)
        self.mean_ties = float(drawn[..., self.problem.edges_position].mean())
        return (drawn - self.problem.targets)[..., self.problem.free]

    def _draw_more(self, draws: int) -> None:
        self.gaps = np.hstack([self.gaps, self._draw_gaps(draws)])

    def _short_run(self) -> Floats:
        """The gaps of a few draws, after a burn-in."""
        kept = max(SHORT_RUN_DRAWS, 2 * len(self.units))
        return self._draw_gaps(kept + SHORT_RUN_DRAWS // 3)[:, -kept:]

    def _move(self, change: Floats) -> bool:
        """Go to θ + change, unless the likelihood falls or a chain explodes there."""
        snapshot = self.chains.snapshot()
        theta = self.theta.copy()
        theta[self.problem.free] += change
        self.chains.set_coefficients(theta)
        try:
            gaps = self._short_run()
        except ExplosionError:
            self._explosions += 1
            if self._explosions >= MAX_EXPLOSIONS:
                raise
        else:
            # The trapezoid rule on the score gives the gain in log likelihood.
            gain = -change @ (self.gaps.mean(axis=(0, 1)) + gaps.mean(axis=(0, 1))) / 2
            if gain > -1:
                self.theta = theta
                self.gaps = gaps
                return True
        self.chains.restore(snapshot)
        self.chains.set_coefficients(self.theta)
        return False

    def _newton_step(self) -> tuple[Floats, float]:
        """The Newton step and its squared length, even where a statistic has not yet varied."""
        flat = self.gaps.reshape(-1, len(self.units))
        mean = flat.mean(axis=0)
        covariance = np.atleast_2d(np.cov(flat.T))
        ridge = 1e-9 * np.diag(covariance) + 1e-7 * self.units**2
        shortfall = np.abs(mean) * self.units / MAX_LOG_ODDS_CHANGE - np.diag(covariance)
        step = -scaled_inverse(covariance + np.diag(ridge + shortfall.clip(0))) @ mean
        return step, float(-step @ mean)

    def approach(self) -> None:
        """Take Newton steps within a trust region until the targets are within sampling noise."""
        radius = 3.0
        for _ in range(MAX_APPROACH_STEPS):
            step, squared_distance = self._newton_step()
            distance = math.sqrt(squared_distance)
            self.settings.report(f"{distance:.1f} standard deviations from the targets")
            time = float(correlation_time(self.gaps).max())
            if time > MAX_CORRELATION_TIME:
                self.interval = int(self.interval * min(time / 2.5, 3))
            _, draws, count = self.gaps.shape
            noise = count * time / (CHAIN_COUNT * draws)
            if squared_distance < MAX_SQUARED_DISTANCE_TO_REWEIGHT + 3 * noise:
                if time <= MAX_CORRELATION_TIME:
                    return
                self.gaps = self._short_run()
                continue
            length = min(distance, radius)
            has_moved = self._move(step * length / distance)
            radius = max(radius, 2 * length) if has_moved else length / 3
        raise ChainError("the search did not come near the targets")

    def _is_too_far(self, squared_distance: float) -> bool:
        """Whether the targets are too far to reweight to, beyond the draws' noise."""
        if squared_distance <= MAX_SQUARED_DISTANCE_TO_REWEIGHT:
            return False
        chains, draws, count = self.gaps.shape
        noise = 3 * count * correlation_time(self.gaps).mean() / (chains * draws)
        return squared_distance > MAX_SQUARED_DISTANCE_TO_REWEIGHT + noise

    def _excess_variance(self, solution: Reweighted, precision: Precision) -> float:
        """The largest Monte Carlo variance over that which is allowed."""
        allowed = precision.allowed_errors(solution.response, solution.information)
        excess = (solution.mc_error / allowed).max() ** 2
        self.settings.report(f"Monte Carlo error {math.sqrt(excess):.1f} times the goal")
        if self.chains.steps < MAX_CHEAP_STEPS:
            excess /= self.settings.error_share_if_cheap**2
        return excess

    def _chains_agree(self, solution: Reweighted) -> bool:
        return max(r_hat(self.gaps).max(), r_hat(solution.influence).max()) < MAX_R_HAT

    def refine(self, precision: Precision) -> Reweighted | None:
        """Draw until the Monte Carlo error is allowed. Returns None where θ had to move instead."""
        solution = None
        while True:
            solution = reweight(self.gaps, solution) if varies(self.gaps).all() else None
            draws = self.gaps.shape[1]
            if solution is None:
                step, squared_distance = self._newton_step()
                if draws >= 16 * SHORT_RUN_DRAWS or self._is_too_far(squared_distance):
                    self._move(step)
                    return None
                self._draw_more(draws)
                continue
            excess = self._excess_variance(solution, precision)
            if excess <= 1 and self._chains_agree(solution):
                return solution
            if self._is_too_far(-solution.change @ self.gaps.mean(axis=(0, 1))):
                self._move(solution.change)
                return None
            if draws >= MAX_KEPT_DRAWS:
                self.gaps = self.gaps[:, 1::2]
                self.interval *= 2
                draws //= 2
            # The excess is itself noisy, so a little less than it asks for is drawn at a time.
            growth = min(0.8 * (excess - 1), 2.0) if excess > 1 else 0.5
            self._draw_more(math.ceil(draws * max(growth, 0.1)))

    def solution(self, reweighted: Reweighted, precision: Precision) -> Solution:
        """The fit that the present draws give."""

        def standard_errors(draws: Floats) -> Floats:
            covariance = np.atleast_2d(np.cov(draws.T)) + np.diag(1e-9 * self.units**2)
            return precision.standard_errors(scaled_inverse(covariance), covariance)

        free = self.problem.free
        targets = self.problem.targets[free]
        theta = self.theta.copy()
        theta[free] += reweighted.change
        chains = Chains(
            names=tuple(self.problem.names_of(free)),
            draws=self.gaps + targets,
            targets=targets,
            interval=self.interval,
            error_noise=jackknife(self.gaps, standard_errors),
        )
        return Solution(
            method="mcmc",
            theta=theta,
            response=reweighted.response,
            mean_degree=2 * self.mean_ties / self.chains.size,
            mc_error=reweighted.mc_error,
            chains=chains,
        )


def maximise_likelihood(
    problem: Problem,
    chains: MarkovChains,
    *,
    start: Floats,
    precision: Precision,
    settings: Settings,
) -> Solution:
    """Raises ChainError where the budget ends first. Chains that disagree never give a fit."""
    search = _Search(problem, chains, start, settings)
    for _ in range(MAX_APPROACHES):
        search.approach()
        if reweighted := search.refine(precision):
            return search.solution(reweighted, precision)
    raise ChainError("the draws never surrounded the targets")
