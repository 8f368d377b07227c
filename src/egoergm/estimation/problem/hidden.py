"""Hidden activities: gamma distributed, with mean 1 and a variance α that may differ by type.

They multiply the odds of an actor's ties, and are drawn once and then held, like an attribute.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from egoergm.arrays import Floats

# Nodes with less weight move the two-stars by under a part in a million.
LEAST_WEIGHT = 1e-9
# At 0 the nodes would coincide, and their weights would be arbitrary.
LEAST_VARIANCE = 1e-10


def _gauss_laguerre(variance: float, count: int) -> Floats:
    """(2, count) nodes and weights, by Golub and Welsch's method."""
    k, alpha = np.arange(count), variance + LEAST_VARIANCE
    beside = np.sqrt(k[1:] * alpha * (1 + k[:-1] * alpha))
    nodes, vectors = np.linalg.eigh(np.diag(2 * k * alpha) + np.diag(beside, -1))
    return np.array([(1 + nodes).clip(1e-300), vectors[0] ** 2])


@dataclass(frozen=True)
class Quadrature:
    """Each type split into Q nodes. activities, weights: (K, Q)."""

    activities: Floats
    weights: Floats

    @classmethod
    def none(cls, types: int) -> Self:
        return cls(*np.ones((2, types, 1)))

    @classmethod
    def whole(cls, variances: Floats, count: int) -> Self:
        """With all `count` nodes, so that its sums are smooth in the variances."""
        distinct, of_type = np.unique(variances, return_inverse=True)
        rules = np.array([_gauss_laguerre(alpha, count) for alpha in distinct])[of_type]
        return cls(rules[:, 0], rules[:, 1])

    @classmethod
    def of(cls, variances: Floats, count: int, shift: float = 0.0) -> Self:
        """With a `shift`, the same nodes at slightly larger variances."""
        distinct, of_type = np.unique(variances, return_inverse=True)
        rules = np.array([_gauss_laguerre(alpha, count) for alpha in distinct])
        kept = np.argsort(-rules[:, 1:])[..., : (rules[:, 1] > LEAST_WEIGHT).sum(axis=1).max()]
        if shift:
            rules = np.array([_gauss_laguerre(alpha + shift, count) for alpha in distinct])
        nodes, weights = np.take_along_axis(rules, kept, axis=2).transpose(1, 0, 2)
        return cls(nodes[of_type], (weights / weights.sum(axis=1, keepdims=True))[of_type])


def draw_activities(variances: Floats, random: np.random.Generator) -> Floats:
    """One activity for each of these variances."""
    scale = variances + LEAST_VARIANCE
    return np.where(variances > 0, random.gamma(1 / scale, scale).clip(1e-12), 1.0)
