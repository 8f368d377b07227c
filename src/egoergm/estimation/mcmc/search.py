"""Monte Carlo maximum likelihood: move θ until the chains' statistics average to the targets."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from egoergm.arrays import Floats, scaled_inverse
from egoergm.estimation.mcmc.precision import Precision
from egoergm.estimation.problem import (
    AGREEMENT,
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
from egoergm.estimation.sampling import Sampler

CHAINS = 4
PILOT_DRAWS = 48
MOST_ROUNDS = 120
MOST_EXPLOSIONS = 8
# The budget at the default precision, in steps per actor or tie, and at least in all.
STEPS_PER_ITEM, LEAST_STEPS = 30_000, 150_000_000
# Past this many steps, the search is content with the precision that was asked for.
EXTRA_STEPS = 50_000_000
# Draws this many times closer than independence are thinned further.
CROWDED = 4.0
# The squared distance, in standard deviations, over which draws are reweighted to the targets.
NEAR = 0.3
# Reweighting ends with a step that changes no log weight by more, and leaves about its square.
REWEIGHTED = 1e-2
# The most that one step of the search may change a log odds, in units of a statistic's change.
LONGEST_STRIDE = 2.0


@dataclass(frozen=True)
class Reweighted:
    """The change in θ at which weighted draws average to the targets.

    influence: (chains, draws, f) each draw's pull on that change.
    """

    change: Floats
    information: Floats
    inverse_information: Floats
    influence: Floats

    @cached_property
    def mc_error(self) -> Floats:
        count = self.influence.shape[0] * self.influence.shape[1]
        return np.sqrt(self.influence.var(axis=(0, 1)) * correlation_time(self.influence) / count)


def reweight(gaps: Floats, earlier: Reweighted | None = None) -> Reweighted | None:
    """Maximise Geyer and Thompson's likelihood ratio, −log mean exp(δ·gap), over δ.

    `gaps` are draws less targets. There is no maximum unless the draws surround the targets.
    The search starts from the solution for `earlier` draws.
    """
    flat = gaps.reshape(-1, gaps.shape[2])
    change = earlier.change.copy() if earlier else np.zeros(flat.shape[1])
    for _ in range(25):
        logs = flat @ change
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        mean = weights @ flat
        centred = (flat - mean) * np.sqrt(weights)[:, None]
        try:
            with np.errstate(invalid="ignore"):  # All the weight may be on draws that agree.
                inverse = scaled_inverse(information := centred.T @ centred)
        except np.linalg.LinAlgError:
            return None
        step = inverse @ mean
        if not np.isfinite(step).all() or (np.diag(inverse) <= 0).any():
            return None
        if np.abs(flat @ step).max() < REWEIGHTED:
            # Laid out by statistic, as the draws are, which makes sums over draws faster.
            influence = (len(flat) * weights * (inverse.T @ flat.T)).T
            return Reweighted(change - step, information, inverse, influence.reshape(gaps.shape))
        change -= step / max(1.0, math.sqrt(abs(step @ mean)))
    return None


class Search:
    """The state of one Monte Carlo fit."""

    def __init__(
        self, problem: Problem, sampler: Sampler, theta: Floats, settings: Settings
    ) -> None:
        self.problem, self.sampler, self.theta = problem, sampler, theta
        self.report, self.aim = settings.report, settings.aim
        self.free, self.units = problem.free, problem.layout.units[problem.free]
        self.budget = max(LEAST_STEPS, STEPS_PER_ITEM * (sampler.size + sampler.expected_ties))
        self.budget *= np.clip((Settings.mc_error / settings.mc_error) ** 2, 1, 100)
        self.interval = sampler.warm_up()
        self.explosions, self.ties = 0, 0.0
        self.gaps = self.pilot()

    def draw(self, draws: int) -> Floats:
        if self.sampler.steps + draws * self.interval * CHAINS > self.budget:
            raise ChainError("the chains mix too slowly to reach the precision asked for")
        drawn = self.sampler.draw(draws, self.interval)
        self.ties = float(drawn[..., self.problem.edges].mean())
        return (drawn - self.problem.targets)[..., self.free]

    def pilot(self) -> Floats:
        """A short run after a burn-in."""
        draws = max(PILOT_DRAWS, 2 * len(self.units))
        return self.draw(draws + PILOT_DRAWS // 3)[:, -draws:]

    def move(self, change: Floats) -> bool:
        """Go to θ + change, unless the likelihood falls or a chain explodes there."""
        snapshot, theta = self.sampler.snapshot(), self.theta.copy()
        theta[self.free] += change
        self.sampler.set_coefficients(theta)
        try:
            gaps = self.pilot()
            # The trapezoid rule on the score gives the gain in log likelihood.
            if -change @ (self.gaps.mean(axis=(0, 1)) + gaps.mean(axis=(0, 1))) / 2 > -1:
                self.theta, self.gaps = theta, gaps
                return True
        except ExplosionError:
            self.explosions += 1
            if self.explosions >= MOST_EXPLOSIONS:
                raise
        self.sampler.restore(snapshot)
        self.sampler.set_coefficients(self.theta)
        return False

    def newton(self) -> tuple[Floats, float]:
        """The Newton step and its squared length, even where a statistic has not yet varied."""
        flat = self.gaps.reshape(-1, len(self.units))
        mean, covariance = flat.mean(axis=0), np.atleast_2d(np.cov(flat.T))
        ridge = 1e-9 * np.diag(covariance) + 1e-7 * self.units**2
        floor = np.abs(mean) * self.units / LONGEST_STRIDE - np.diag(covariance)
        step = -scaled_inverse(covariance + np.diag(ridge + floor.clip(0))) @ mean
        return step, float(-step @ mean)

    def approach(self) -> None:
        """Take Newton steps within a trust region until the targets are within sampling noise."""
        radius = 3.0
        for _ in range(MOST_ROUNDS):
            step, distance = self.newton()
            time = float(correlation_time(self.gaps).max())
            noise = self.gaps.shape[2] * time / (CHAINS * self.gaps.shape[1])
            self.report(f"{math.sqrt(distance):.1f} standard deviations from the targets")
            if time > CROWDED:
                self.interval = int(self.interval * min(time / 2.5, 3))
            if distance < NEAR + 3 * noise:
                if time <= CROWDED:
                    return
                self.gaps = self.pilot()
                continue
            length = min(math.sqrt(distance), radius)
            moved = self.move(step * length / math.sqrt(distance))
            radius = max(radius, 2 * length) if moved else length / 3
        raise ChainError("the search did not come near the targets")

    def is_far(self, distance: float) -> bool:
        """Whether a squared distance from the targets is too long, beyond the draws' noise."""
        if distance <= NEAR:
            return False
        chains, draws, count = self.gaps.shape
        return distance > NEAR + 3 * count * correlation_time(self.gaps).mean() / (chains * draws)

    def refine(self, precision: Precision) -> Reweighted | None:
        """Draw until the Monte Carlo error is allowed; None where θ must move first."""
        solution = None
        while True:
            solution = reweight(self.gaps, solution) if varies(self.gaps).all() else None
            draws = self.gaps.shape[1]
            if solution is None:
                step, distance = self.newton()
                if draws >= 16 * PILOT_DRAWS or self.is_far(distance):
                    self.move(step)
                    return None
                self.gaps = np.hstack([self.gaps, self.draw(draws)])
                continue
            allowed = precision.allowed(solution.inverse_information, solution.information)
            excess = (solution.mc_error / allowed).max() ** 2
            self.report(f"Monte Carlo error {math.sqrt(excess):.1f} times the goal")
            if self.sampler.steps < EXTRA_STEPS:
                excess /= self.aim**2
            if (
                excess <= 1
                and max(r_hat(self.gaps).max(), r_hat(solution.influence).max()) < AGREEMENT
            ):
                return solution
            if self.is_far(-solution.change @ self.gaps.mean(axis=(0, 1))):
                self.move(solution.change)
                return None
            if draws >= 4096:
                self.gaps, self.interval = self.gaps[:, 1::2], 2 * self.interval
                draws //= 2
            growth = min(0.8 * (excess - 1), 2.0) if excess > 1 else 0.5
            self.gaps = np.hstack([self.gaps, self.draw(math.ceil(draws * max(growth, 0.1)))])


def maximise(
    problem: Problem, sampler: Sampler, start: Floats, precision: Precision, settings: Settings
) -> Solution:
    """Raises ChainError where the budget ends first. Chains that disagree never give a fit."""

    def errors(draws: Floats) -> Floats:
        spread = np.atleast_2d(np.cov(draws.T)) + np.diag(1e-9 * search.units**2)
        return precision.errors(scaled_inverse(spread), spread)

    search = Search(problem, sampler, start, settings)
    for _ in range(MOST_ROUNDS // 10):
        search.approach()
        if found := search.refine(precision):
            theta, targets = search.theta.copy(), problem.targets[problem.free]
            theta[problem.free] += found.change
            names, noise = tuple(problem.named(problem.free)), jackknife(search.gaps, errors)
            chains = Chains(names, search.gaps + targets, targets, search.interval, noise)
            inverse, degree = found.inverse_information, 2 * search.ties / sampler.size
            return Solution("mcmc", theta, inverse, degree, None, found.mc_error, chains)
    raise ChainError("the draws never surrounded the targets")
