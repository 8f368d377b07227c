"""The limit's tie weights, held as a product of two tables that are smaller than K × K.

A type has a class, which is all that the coarse statistics see, and a kind, which is all that the
fine ones see. So W_ts = fine[kind_t, kind_s] · coarse[class_t, class_s], and a sum over pairs of
types is a sum over pairs of kinds. The paper's model has 336 types, but 84 kinds and 8 classes.
"""

import math
from functools import cached_property

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.estimation.problem.pairs import Classes, log_weights, odds_of, sum_logs


class Factors:
    """The values of the tie statistics among A kinds and C classes.

    kinds: (K,) each type's kind. fine: (len(classes.fine), A, A).
    """

    def __init__(self, classes: Classes) -> None:
        self.classes = classes
        self.kinds, first = classes.kinds()
        self.fine = classes.fine_values(first, first)
        self._shape = len(first), classes.tables.shape[1]
        self._cells = np.ravel_multi_index((self.kinds, classes.of), self._shape)

    def pool(self, by_type: Floats) -> Floats:
        """(..., A, C) the sums of (..., K) values by kind and class."""
        size, rows = math.prod(self._shape), np.atleast_2d(by_type)
        sums = [np.bincount(self._cells, row, size) for row in rows]
        return np.reshape(sums, by_type.shape[:-1] + self._shape)

    def of_types(self, by_cell: Floats) -> Floats:
        """(..., K) each type's entry of a (..., A, C) array."""
        return by_cell[..., self.kinds, self.classes.of]

    @cached_property
    def _pairs_of_kinds(self) -> Ints:
        return np.add.outer(self.kinds * self._shape[0], self.kinds)

    def lift(self, fine: Floats, coarse: Floats) -> Floats:
        """(K, K) the product of an (A, A) and a (C, C) table."""
        whole = fine.take(self._pairs_of_kinds)
        whole *= coarse[self.classes.of] @ self.classes.indicator.T
        return whole

    def logs(self, coefficients: Floats) -> Floats:
        """(K, K) θ·f, as `Pairs.logs` gives it."""
        classes = self.classes
        fine = log_weights(self.fine, coefficients[classes.fine]).take(self._pairs_of_kinds)
        coarse = log_weights(classes.tables, coefficients[classes.coarse])
        return sum_logs(fine, coarse[classes.of] @ classes.indicator.T, coefficients)

    def sums(self, by_kinds: Floats, by_classes: Floats) -> Floats:
        """(q,) Σ_ts w_ts f_ts, from the sums of w over pairs of kinds and over pairs of classes."""
        return self.classes.join(
            _flat(self.classes.tables) @ by_classes.ravel(), _flat(self.fine) @ by_kinds.ravel()
        )

    def total(self, weights: Floats) -> Floats:
        """(q,) Σ_ts weights_ts f_ts, for any (K, K) weights."""
        indicator = self.classes.indicator
        by_kinds = np.bincount(self._pairs_of_kinds.ravel(), weights.ravel())
        return self.sums(by_kinds, indicator.T @ weights @ indicator)


def _flat(tables: Floats) -> Floats:
    return tables.reshape(len(tables), math.prod(tables.shape[1:]))


class TieWeights:
    """W = exp(θ·f), without the activities. Its sums take a (K,) x, and are over x_t W_ts x_s."""

    def __init__(self, factors: Factors, coefficients: Floats) -> None:
        classes, self.factors = factors.classes, factors
        self.fine = odds_of(log_weights(factors.fine, coefficients[classes.fine]))
        self.coarse = odds_of(log_weights(classes.tables, coefficients[classes.coarse]))

    @cached_property
    def whole(self) -> Floats:
        """(K, K)."""
        return self.factors.lift(self.fine, self.coarse)

    def times(self, x: Floats) -> Floats:
        """(..., K) W x, for one x or several."""
        return self.factors.of_types(self.fine @ self.factors.pool(x) @ self.coarse)

    def _margins(self, pooled: Floats) -> tuple[Floats, Floats]:
        by_kinds = self.fine * (pooled @ self.coarse @ pooled.T)
        return by_kinds, self.coarse * (pooled.T @ self.fine @ pooled)

    def total(self, x: Floats) -> Floats:
        """(q,) Σ_ts x_t W_ts x_s f_ts."""
        return self.factors.sums(*self._margins(self.factors.pool(x)))

    def moments(self, x: Floats) -> tuple[Floats, Floats]:
        """(K, q) Σ_s x_t W_ts x_s f_ts, and (q, q) ½ Σ_ts x_t W_ts x_s f_ts f_tsᵀ."""
        factors, classes = self.factors, self.factors.classes
        pooled, coarse = factors.pool(x), classes.tables * self.coarse
        by_kinds, by_classes = self._margins(pooled)
        reached = (factors.fine * self.fine) @ pooled
        by_type = classes.join(
            factors.of_types(self.fine @ pooled @ coarse).T,
            factors.of_types(reached @ self.coarse).T,
        )
        products = classes.join_blocks(
            _flat(classes.tables * by_classes) @ _flat(classes.tables).T,
            _flat(coarse) @ _flat(pooled.T @ reached).T,
            _flat(factors.fine * by_kinds) @ _flat(factors.fine).T,
        )
        return x[:, None] * by_type, products / 2
