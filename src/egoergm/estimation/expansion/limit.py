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
from egoergm.estimation.expansion.degrees import (
    TAIL_MASS,
    NoLimitError,
    by_variance,
    degree_distribution,
)
from egoergm.estimation.problem import Problem, TieWeights

# Where degrees are fixed and ties run between two groups, h is known only up to a factor.
RIDGE = 1e-11
# Where the feedback is solved by iteration: the share of the residual that may be left, and the
# most products with W. A dozen is usual.
FEEDBACK_TOLERANCE = 1e-6
MAX_FEEDBACK_PRODUCTS = 200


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
        self.degrees = degree_distribution(problem.layout, theta, log_rates, cutoff, most)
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

    def actor_changes(self, change: Floats) -> Floats:
        """(K, len(actors)) how E_q[u_t] follows a (K, D) change in q."""
        return self.problem.layout.loadings * (change @ self.shapes)

    @cached_property
    def feedback(self) -> Floats:
        """I − ∂ log(W x) / ∂ log h."""
        matrix = self.weights.whole * (-self.supply * self.degrees.kappa)
        matrix /= self.demand[:, None]
        matrix.flat[:: len(matrix) + 1] += 1 + RIDGE
        return matrix

    def weights_times(self, columns: Floats) -> Floats:
        """(K, m) W times each column, without holding W where the types are too many."""
        if self.problem.layout.dense:
            return self.weights.whole @ columns
        return self.weights.times(columns.T).T

    def solve_feedback(self, columns: Floats) -> Floats:
        """(K, m) the inverse of `feedback` times each column."""
        if self.problem.layout.dense:
            return np.linalg.solve(self.feedback, columns)
        from scipy.sparse.linalg import LinearOperator, gmres

        # The columns are solved together, so each is scaled to count alike.
        scale = np.linalg.norm(columns, axis=0).clip(1e-300)
        pull = (self.supply * self.degrees.kappa)[:, None]

        def product(flat: Floats) -> Floats:
            x = flat.reshape(columns.shape)
            return (x - self.weights_times(pull * x) / self.demand[:, None]).ravel()

        solved, failed = gmres(
            LinearOperator((columns.size, columns.size), product, dtype=float),
            (columns / scale).ravel(),
            rtol=FEEDBACK_TOLERANCE,
            restart=20,
            maxiter=MAX_FEEDBACK_PRODUCTS // 20,
        )
        if failed:
            raise NoLimitError
        return solved.reshape(columns.shape) * scale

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

    information: (p, p) H, the covariance of the statistics given any hidden activities.
    rates: (K, p) Y, how log h moves as each statistic gains weight.
    jacobian, moves: ∂μ/∂θ and ∂ log h / ∂θ. They are H and Y, but in the columns of variances.
    settle: (K,) the Newton step in log h to the fixed point at the present θ.
    settled: (p,) μ after that step.
    """

    information: Floats
    rates: Floats
    jacobian: Floats
    moves: Floats
    settle: Floats
    settled: Floats


def _actor_covariance(state: State, with_degree: Floats) -> Floats:
    """Σ_t n_t Cov_q(u_t). An activity is a multiple of the degree, so its part is at hand."""
    layout, counts = state.problem.layout, state.problem.counts
    whole = layout.loadings.T @ with_degree
    for k in range(len(layout.activities), len(whole)):
        with_shape = state.actor_changes(state.degrees.tilted(state.shapes[:, k]))
        whole[k] = (counts * layout.loadings[:, k]) @ with_shape
    return whole


def _by_variances(state: State) -> tuple[Floats, Floats]:
    """At fixed rates, (K, h) ∂D/∂α and (p, h) ∂ Σ_t n_t E_q[u_t] / ∂α."""
    layout, degrees = state.problem.layout, state.degrees
    if not state.problem.free[layout.hidden].any():
        return np.zeros((layout.types, len(layout.hidden))), np.zeros(
            (len(state.theta), len(layout.hidden))
        )
    members = state.problem.counts[:, None] * layout.loadings[:, layout.is_hidden[layout.actors]]
    change = by_variance(layout, state.theta, state.log_rates, degrees)
    own = state.spread(np.zeros(len(layout.ties)), state.actor_changes(change))
    return members * (change @ degrees.values)[:, None], own.T @ members


def slopes(state: State) -> Slopes:
    problem, degrees, count = state.problem, state.degrees, len(state.theta)
    layout, kappa = problem.layout, degrees.kappa
    by_type, products = state.weights.moments(state.supply)
    with_degree = problem.counts[:, None] * state.actor_changes(degrees.tilted(degrees.values))
    b = state.spread(by_type, np.zeros_like(with_degree))
    c = state.spread(np.zeros_like(by_type), with_degree)
    # The variances' columns follow the statistics' own.
    more_ends, more_actors = _by_variances(state)
    per_end = np.hstack([c, more_ends]) / state.ends[:, None]
    supply = state.supply[:, None]
    direct = state.weights_times(supply * per_end)
    direct[:, :count] += b / supply
    solved = np.column_stack([direct / state.demand[:, None], state.imbalance])
    if np.abs(kappa).max() > RIDGE:
        solved = state.solve_feedback(solved)
    rates, settle = solved[:, :-1], solved[:, -1]

    changes = b.T @ (kappa[:, None] * rates + per_end) + c.T @ rates
    changes[np.ix_(layout.ties, layout.ties)] += products
    changes[np.ix_(layout.actors, layout.actors)] += _actor_covariance(state, with_degree)
    changes[:, count:] += more_actors
    columns = np.arange(count)
    columns[layout.hidden] = np.arange(count, rates.shape[1])
    settled = state.expected + b.T @ (kappa * settle) + c.T @ settle
    by_weight, by_theta = ((changes[:, k], rates[:, k]) for k in (slice(count), columns))
    return Slopes(*by_weight, *by_theta, settle, settled)


def covariance(state: State, at: Slopes) -> Floats:
    """(p, p) of the statistics, with the part that comes from drawing the hidden activities."""
    layout, degrees = state.problem.layout, state.degrees
    if not len(layout.hidden):
        return at.information
    own = layout.loadings[:, None] * degrees.expect(state.shapes)
    by_node = state.spread(np.zeros(len(layout.ties)), own)
    by_node += degrees.node_means[..., None] * at.rates[:, None]
    by_node -= composition_slopes(state, at.rates)[:, None]
    by_node *= np.sqrt(state.problem.counts[:, None] * degrees.weights)[..., None]
    return at.information + np.tensordot(by_node, by_node, ((0, 1), (0, 1)))


def composition_slopes(state: State, rates: Floats) -> Floats:
    """(K, p) ∂μ/∂n_t = E_q[u_t] + m_t Y_t, with the offset held still."""
    own = state.spread(np.zeros(len(state.problem.layout.ties)), state.actor_means)
    return own + state.degrees.mean[:, None] * rates
