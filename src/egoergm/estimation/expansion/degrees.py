"""Each type's degree distribution in the limit, q_t(d) ∝ φ_t(d) h_t^d / d!.

With hidden activities z it is a mixture over the nodes of a quadrature, each with the rate z h_t.
An actor's activity is held while ties come and go, so covariances are those within a node.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from egoergm import limits
from egoergm.arrays import Floats
from egoergm.estimation.problem import FORBIDDEN, Layout
from egoergm.model.statistics import COUNTS

TAIL_MASS = 1e-13
MOST_DEGREE_CELLS = 1_000_000
LOG_FACTORIALS = np.concatenate([[0.0], np.cumsum(np.log(COUNTS[1:]))])
# The step in a variance for a forward difference, which is then right to about this share.
SHIFT = 1e-6


class NoLimitError(ArithmeticError):
    """The degree distributions have no finite cut-off, or their sums overflow."""


@dataclass(frozen=True)
class Degrees:
    """by_node: (K, Q, D) q. weights: (K, Q). log_norm: (K,) E log Σ_d φ_t(d) (z h_t)^d / d!."""

    by_node: Floats
    weights: Floats
    log_norm: Floats

    def mixed(self, factors: Floats | float) -> Floats:
        """(K, D) the nodes' distributions summed, each times its weight and its factor."""
        return np.einsum("tq,tqd->td", self.weights * factors, self.by_node)

    @cached_property
    def mass(self) -> Floats:
        return self.mixed(1.0)

    @cached_property
    def values(self) -> Floats:
        return COUNTS[: self.by_node.shape[2]]

    def expect(self, scores: Floats) -> Floats:
        """(K, Q, ...) the mean at each node of (D, ...) scores."""
        flat = self.by_node.reshape(-1, len(self.values))
        return (flat @ scores).reshape(self.weights.shape + scores.shape[1:])

    @cached_property
    def node_means(self) -> Floats:
        return self.expect(self.values)

    @cached_property
    def mean(self) -> Floats:
        return self.mass @ self.values

    @cached_property
    def excess(self) -> Floats:
        """E[d (d − 1)] / m: how many other ties the end of a tie has."""
        return self.mass @ (self.values * (self.values - 1)) / self.mean

    @cached_property
    def kappa(self) -> Floats:
        """κ = (variance within a node − m) / m, which is 0 for a Poisson distribution."""
        return self.excess - (self.weights * self.node_means**2).sum(axis=1) / self.mean

    @cached_property
    def beta(self) -> Floats:
        """β = (variance between the nodes) / m, which is 0 without hidden activities."""
        return (self.weights * (self.node_means - self.mean[:, None]) ** 2).sum(axis=1) / self.mean

    def tilted(self, scores: Floats, factors: Floats | float = 1.0) -> Floats:
        """(K, D) how `mass` moves as the log weights gain (D,) scores, times (K, Q) factors."""
        return self.mixed(factors) * scores - self.mixed(factors * self.expect(scores))


def _at(layout: Layout, theta: Floats, log_rates: Floats, cutoff: int, shift: float) -> Degrees:
    degrees, nodes = np.arange(cutoff + 1), layout.quadrature(theta, shift)
    slopes = (log_rates + layout.activity(theta))[:, None] + np.log(nodes.activities)
    logs = slopes[..., None] * COUNTS[: cutoff + 1]
    logs += (layout.degree_weights(theta, degrees) - LOG_FACTORIALS[: cutoff + 1])[:, None]
    peak = logs.max(axis=2)
    if not np.isfinite(peak).all():
        raise NoLimitError
    logs -= peak[..., None]
    mass = np.exp(np.maximum(logs, FORBIDDEN - 20 * degrees.clip(0, 2), out=logs), out=logs)
    totals = mass.sum(axis=2)
    mass /= totals[..., None]
    return Degrees(mass, nodes.weights, (nodes.weights * (peak + np.log(totals))).sum(axis=1))


def degree_distribution(
    layout: Layout, theta: Floats, log_rates: Floats, cutoff: int = 0, most: int = limits.DEGREE
) -> Degrees:
    """q, cut off where its tail is negligible. The search runs from `cutoff` to `most`."""
    most = min(most, limits.DEGREE, max(MOST_DEGREE_CELLS // layout.types, layout.reach + 200))
    cutoff = min(max(cutoff, layout.reach + 12), limits.DEGREE)
    while (degrees := _at(layout, theta, log_rates, cutoff, 0.0)).mass[:, -1].max() >= TAIL_MASS:
        if cutoff >= most:
            raise NoLimitError
        cutoff = min(most, cutoff * 4 // 3)
    return degrees


def by_variance(layout: Layout, theta: Floats, log_rates: Floats, degrees: Degrees) -> Floats:
    """(K, D) ∂ mass / ∂α."""
    wider = _at(layout, theta, log_rates, len(degrees.values) - 1, SHIFT)
    return (wider.mass - degrees.mass) / SHIFT
