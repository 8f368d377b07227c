"""The large-network limit of a model without triadic terms.

With W_ts = exp(θ·f_ts) and φ_t(d) = exp(θ·u_t(d)), offsets included, type t has the degree
distribution q_t(d) ∝ φ_t(d) h_t^d / d!, with mean m_t. With x_t = n_t m_t / h_t, the rates h solve
h = W x, and E_ts = x_t W_ts x_s ties join types t and s. docs/methods.md has the rest.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from egoergm import limits
from egoergm.arrays import Floats
from egoergm.estimation.problem import FORBIDDEN, Problem, TieWeights
from egoergm.model.statistics import COUNTS

TAIL_MASS = 1e-13
MOST_DEGREE_CELLS = 1_000_000
LOG_FACTORIALS = np.concatenate([[0.0], np.cumsum(np.log(COUNTS[1:]))])
# Where degrees are fixed and ties run between two groups, h is known only up to a factor.
RIDGE = 1e-11


class NoLimitError(ArithmeticError):
    """The degree distributions have no finite cut-off, or their sums overflow."""


@dataclass(frozen=True)
class Degrees:
    """mass: (K, D) q_t(d). log_norm: (K,) log Σ_d φ_t(d) h_t^d / d!."""

    mass: Floats
    log_norm: Floats

    @cached_property
    def values(self) -> Floats:
        return COUNTS[: self.mass.shape[1]]

    @cached_property
    def mean(self) -> Floats:
        return self.mass @ self.values

    @cached_property
    def excess(self) -> Floats:
        """E[d (d − 1)] / m: how many other ties the end of a tie has."""
        return self.mass @ (self.values * (self.values - 1)) / self.mean

    @property
    def kappa(self) -> Floats:
        """κ = (variance − m) / m, which is 0 for a Poisson distribution."""
        return self.excess - self.mean


def degree_distribution(
    problem: Problem, theta: Floats, log_rates: Floats, cutoff: int = 0, most: int = limits.DEGREE
) -> Degrees:
    """q, cut off where its tail is negligible. The search runs from `cutoff` to `most`."""
    layout = problem.layout
    most = min(most, limits.DEGREE, max(MOST_DEGREE_CELLS // layout.types, layout.reach + 200))
    cutoff = min(max(cutoff, layout.reach + 12), limits.DEGREE)
    slope = log_rates + layout.activity(theta)
    while True:
        degrees = np.arange(cutoff + 1)
        logs = np.outer(slope, degrees) - LOG_FACTORIALS[: cutoff + 1]
        logs += layout.degree_weights(theta, degrees)
        peak = logs.max(axis=1)
        if not np.isfinite(peak).all():
            raise NoLimitError
        mass = np.exp(np.maximum(logs - peak[:, None], FORBIDDEN - 20 * degrees.clip(0, 2)))
        if mass[:, -1].max() < TAIL_MASS:
            totals = mass.sum(axis=1)
            return Degrees(mass / totals[:, None], peak + np.log(totals))
        if cutoff >= most:
            raise NoLimitError
        cutoff = min(most, cutoff * 4 // 3)


class State:
    """The limit's quantities at coefficients θ and rates h, which need not be a fixed point.

    `near` is a similar state, which bounds the degrees. `weights` is W, where it is known.
    """

    def __init__(
        self,
        problem: Problem,
        theta: Floats,
        log_rates: Floats,
        near: "State | None" = None,
        weights: TieWeights | None = None,
    ) -> None:
        self.problem, self.theta, self.log_rates = problem, theta, log_rates
        cutoff = 0 if near is None else near.cutoff
        most = limits.DEGREE if near is None else 4 * cutoff
        self.degrees = degree_distribution(problem, theta, log_rates, cutoff, most)
        self.weights = weights or TieWeights(problem.layout.factors, theta[problem.layout.ties])
        self.ends = problem.counts * self.degrees.mean
        self.supply = self.ends * np.exp(-log_rates)
        self.demand = self.weights.times(self.supply)
        self.imbalance = np.log(self.demand) - log_rates
        if not np.isfinite(self.imbalance).all():
            raise NoLimitError

    def at_rates(self, log_rates: Floats) -> "State":
        return State(self.problem, self.theta, log_rates, self, self.weights)

    @property
    def cutoff(self) -> int:
        """The degree past which this state's tail is negligible."""
        return int(np.flatnonzero(self.degrees.mass.max(axis=0) >= TAIL_MASS)[-1]) + 2

    @property
    def mean_degree(self) -> float:
        return float(self.ends.sum()) / self.problem.size

    @property
    def damping(self) -> Floats:
        """(K,) the share of its imbalance by which a type's log h can move, and not overshoot."""
        return 1 / (1 + np.clip(-self.degrees.kappa, 0, 1))

    @cached_property
    def ties(self) -> Floats:
        """(K, K) E, in which the ties within a type count twice."""
        ties = self.weights.whole * self.supply
        ties *= self.supply[:, None]
        return ties

    @cached_property
    def shapes(self) -> Floats:
        return self.problem.layout.shapes[: len(self.degrees.values)]

    @cached_property
    def actor_means(self) -> Floats:
        """(K, len(actors)) E_q[u_t]."""
        return self.problem.layout.loadings * (self.degrees.mass @ self.shapes)

    def spread(self, tie_part: Floats, actor_part: Floats) -> Floats:
        """An array over all p statistics, on its last axis, from those over each form."""
        layout = self.problem.layout
        whole = np.zeros((*actor_part.shape[:-1], len(self.theta)))
        whole[..., layout.ties], whole[..., layout.actors] = tie_part, actor_part
        return whole

    @cached_property
    def expected(self) -> Floats:
        """μ = ½ Σ_ts E_ts f_ts + Σ_t n_t E_q[u_t]."""
        return self.spread(
            self.weights.total(self.supply) / 2, self.problem.counts @ self.actor_means
        )

    def covariance_with(self, scores: Floats) -> Floats:
        """(K, len(actors)) Cov_q(u_t, scores_t), for scores by type and degree."""
        mass = self.degrees.mass
        centred = mass * (scores - (mass * scores).sum(axis=1)[:, None])
        return self.problem.layout.loadings * (centred @ self.shapes)

    @cached_property
    def feedback(self) -> Floats:
        """I − ∂ log(W x) / ∂ log h."""
        matrix = self.weights.whole * (-self.supply * self.degrees.kappa)
        matrix /= self.demand[:, None]
        matrix.flat[:: len(matrix) + 1] += 1 + RIDGE
        return matrix

    @cached_property
    def balanced_ties(self) -> Floats:
        """E_ts / sqrt(D_t D_s), where D counts tie ends. Its largest eigenvalue is 1."""
        scale = self.supply / np.sqrt(self.ends)
        return self.weights.whole * scale * scale[:, None]

    def is_stable(self) -> bool:
        """Whether the fixed point is a local maximum: diag(κ / D) E has no eigenvalue above 1."""
        kappa = self.degrees.kappa
        if np.abs(kappa).max() < 1 + 1e-9:
            return True
        return bool(np.linalg.eigvals(self.balanced_ties * kappa).real.max() < 1 + 1e-9)

    def has_light_tail(self) -> bool:
        """Whether q stays negligible past its cut-off, which a positive `kstar` prevents."""
        layout, far = self.problem.layout, np.array([limits.DEGREE // 4, limits.DEGREE])
        if far[0] < self.cutoff:
            return True
        logs = layout.degree_weights(self.theta, far)
        return not (logs[:, 1] > np.maximum(8 * logs[:, 0], 0) + 200).any()


@dataclass(frozen=True)
class Slopes:
    """The first derivatives of a state along the fixed point.

    information: (p, p) H = ∂μ/∂θ, also the covariance of the statistics.
    rates: (K, p) Y = ∂ log h / ∂θ.
    settle: (K,) the Newton step in log h to the fixed point at the present θ.
    settled: (p,) μ after that step.
    """

    information: Floats
    rates: Floats
    settle: Floats
    settled: Floats


def _actor_covariance(state: State, with_degree: Floats) -> Floats:
    """Σ_t n_t Cov_q(u_t). An activity is a multiple of the degree, so its part is at hand."""
    layout, counts = state.problem.layout, state.problem.counts
    whole = layout.loadings.T @ with_degree
    for k in range(len(layout.activities), len(whole)):
        whole[k] = (counts * layout.loadings[:, k]) @ state.covariance_with(state.shapes[:, k])
    return whole


def slopes(state: State) -> Slopes:
    problem, degrees = state.problem, state.degrees
    layout, kappa = problem.layout, degrees.kappa
    by_type, products = state.weights.moments(state.supply)
    with_degree = problem.counts[:, None] * state.covariance_with(degrees.values)
    b = state.spread(by_type, np.zeros_like(with_degree))
    c = state.spread(np.zeros_like(by_type), with_degree)
    per_end = c / state.ends[:, None]
    supply = state.supply[:, None]
    direct = (b / supply + state.weights.whole @ (supply * per_end)) / state.demand[:, None]
    solved = np.column_stack([direct, state.imbalance])
    if np.abs(kappa).max() > RIDGE:
        solved = np.linalg.solve(state.feedback, solved)
    rates, settle = solved[:, :-1], solved[:, -1]

    information = b.T @ (kappa[:, None] * rates + per_end) + c.T @ rates
    information[np.ix_(layout.ties, layout.ties)] += products
    information[np.ix_(layout.actors, layout.actors)] += _actor_covariance(state, with_degree)
    settled = state.expected + b.T @ (kappa * settle) + c.T @ settle
    return Slopes(information, rates, settle, settled)


def composition_slopes(state: State, rates: Floats) -> Floats:
    """(K, p) ∂μ/∂n_t = E_q[u_t] + m_t Y_t, with the offset held still."""
    own = state.spread(np.zeros(len(state.problem.layout.ties)), state.actor_means)
    return own + state.degrees.mean[:, None] * rates
