"""This module holds the values f(t, s) of pairwise statistics between types, and sums them.

Most pairwise statistics, such as `nodematch("race")`, see only a few classes of types. Those are
called coarse, and are held as tables by pair of classes. The others, such as `absdiff("age")`, are
called fine, and only they need a value for each pair of types.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from egoergm.arrays import Floats, Ints, distinct_rows
from egoergm.model.statistics import Pairwise

# The log weight that stands for −inf. It keeps every sum finite, and is too small to change one.
FORBIDDEN = -150.0
# Other terms may add to a forbidden pair's log weight, but never enough to lift it above this.
FORBIDDEN_THRESHOLD = FORBIDDEN / 1.5
# Sums over the coarse statistics cost the types times the classes, so the classes must be few.
MAX_COARSE_CLASSES = 24
# Products are summed this many values at a time. Arrays that stay in the processor's cache are
# several times faster.
VALUES_IN_CACHE = 40_000


def log_weights(values: Floats, coefficients: Floats) -> Floats:
    """Σ_k coefficients[k] · values[k], over the first axis of the values.

    An infinite coefficient acts wherever its value is positive, and makes the sum ∓FORBIDDEN.
    """
    infinite = np.isinf(coefficients)
    flat = values.reshape(len(values), math.prod(values.shape[1:]))
    total = (np.where(infinite, 0.0, coefficients) @ flat).reshape(values.shape[1:])
    if infinite.any():
        # A pair that is both forced and forbidden ends as forbidden.
        for sign in (1, -1):
            chosen = infinite & (sign * coefficients > 0)
            if chosen.any():
                total[(values[chosen] > 0).any(axis=0)] = -sign * FORBIDDEN
    return total


def add_log_weights(fine: Floats, coarse: Floats, coefficients: Floats) -> Floats:
    """Add the two parts of θ·f, maybe in place. A pair both forbidden and forced is forbidden."""
    if np.isposinf(coefficients).any():
        forbidden = np.minimum(fine, coarse) < FORBIDDEN_THRESHOLD
        return np.where(forbidden, FORBIDDEN, fine + coarse)
    fine += coarse
    return fine


def odds_of(logs: Floats) -> Floats:
    """exp(logs), in place, and so bounded that a product of two is still a float."""
    logs.clip(2 * FORBIDDEN, -2 * FORBIDDEN, out=logs)
    return np.exp(logs, out=logs)


class PairwiseStatistics:
    """The q pairwise statistics, sorted into coarse and fine ones.

    coarse, fine: their positions among the q.
    class_of: (K,) each type's class, of the C that the coarse statistics together tell apart.
    coarse_tables: (len(coarse), C, C) their values by pair of classes.
    """

    def __init__(
        self, items: Sequence[Pairwise], type_count: int, max_classes: int = MAX_COARSE_CLASSES
    ) -> None:
        self.items = items
        own_classes = [distinct_rows(item.columns(), type_count) for item in items]
        self.class_of, first_types = distinct_rows([], type_count)
        coarse = []
        for k in sorted(range(len(items)), key=lambda k: len(own_classes[k].first)):
            if len(own_classes[k].first) <= max_classes:
                finer = distinct_rows([self.class_of, own_classes[k].labels], type_count)
                if len(finer.first) <= max_classes:
                    self.class_of, first_types = finer
                    coarse.append(k)
        self.coarse = np.array(coarse, dtype=int)
        self.fine = np.array([k for k in range(len(items)) if k not in coarse], dtype=int)
        self._own_classes = {k: own_classes[k] for k in self.fine}
        tables = [items[k].on(first_types[:, None], first_types) for k in coarse]
        self.coarse_tables = np.reshape(tables, (len(coarse), len(first_types), len(first_types)))

    @cached_property
    def indicator(self) -> Floats:
        """(K, C) 1 where the type is in the class."""
        return np.eye(self.coarse_tables.shape[1])[self.class_of]

    def fine_classes(self) -> tuple[Ints, Ints]:
        """Each type's class by the fine statistics alone, and each such class's first type."""
        columns = (classes.labels for classes in self._own_classes.values())
        return distinct_rows(columns, len(self.class_of))

    def fine_values(self, rows: Ints, columns: Ints) -> Floats:
        """(len(fine), len(rows), len(columns)) the fine statistics between these types."""
        values = np.empty((len(self.fine), len(rows), len(columns)))
        for out, (k, (class_of, first)) in zip(values, self._own_classes.items(), strict=True):
            if len(first) > len(rows) // 2:
                out[...] = self.items[k].on(rows[:, None], columns)
            else:
                by_classes = self.items[k].on(first[:, None], first)
                out[...] = by_classes[:, class_of[columns]][class_of[rows]]
        return values

    def join(self, coarse: Floats, fine: Floats) -> Floats:
        """(..., q) one array from those whose last axes are over the coarse and the fine ones."""
        joined = np.empty((*fine.shape[:-1], len(self.items)))
        joined[..., self.coarse] = coarse
        joined[..., self.fine] = fine
        return joined

    def join_symmetric(self, coarse: Floats, mixed: Floats, fine: Floats) -> Floats:
        """(q, q) a symmetric matrix from its three parts. `mixed` has a row for each coarse one."""
        return self.join(self.join(coarse, mixed).T, self.join(mixed.T, fine).T)


class PairValues:
    """f between some types, the `rows`, and all K types. Weights have the shape (rows, K).

    fine: (fine statistics, rows, K). coarse: (coarse statistics, rows, C).
    """

    def __init__(self, pairwise: PairwiseStatistics, rows: Ints) -> None:
        self.pairwise = pairwise
        self.rows = rows
        self.fine = pairwise.fine_values(rows, np.arange(len(pairwise.class_of)))
        self.coarse = pairwise.coarse_tables[:, pairwise.class_of[rows]]

    def log_weights(self, coefficients: Floats) -> Floats:
        """(rows, K) θ·f, for the (q,) coefficients of the pairwise statistics."""
        pairwise = self.pairwise
        fine = log_weights(self.fine, coefficients[pairwise.fine])
        coarse = log_weights(self.coarse, coefficients[pairwise.coarse]) @ pairwise.indicator.T
        return add_log_weights(fine, coarse, coefficients)

    def by_type(self, weights: Floats) -> Floats:
        """(rows, q) Σ_s weights_ts f_ts."""
        coarse = np.einsum("ktc,tc->tk", self.coarse, weights @ self.pairwise.indicator)
        fine = np.einsum("kts,ts->tk", self.fine, weights)
        return self.pairwise.join(coarse, fine)

    def _fine_moments(self, weights: Floats) -> tuple[Floats, Floats]:
        """The fine statistics' weighted sums by row and class, and their weighted products."""
        indicator = self.pairwise.indicator
        count, row_count, type_count = self.fine.shape
        by_class = np.empty((count, row_count, indicator.shape[1]))
        products = np.zeros((count, count))
        if not count:
            return by_class, products
        height = max(1, VALUES_IN_CACHE // (type_count * count))
        for top in range(0, row_count, height):
            values = self.fine[:, top : top + height]
            weighted = values * weights[top : top + height]
            by_class[:, top : top + height] = weighted @ indicator
            products += weighted.reshape(count, -1) @ values.reshape(count, -1).T
        return by_class, products

    def moments(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return `by_type`, and (q, q) ½ Σ_ts weights_ts f_ts f_tsᵀ."""
        fine_by_class, fine_products = self._fine_moments(weights)
        coarse_by_class = self.coarse * (weights @ self.pairwise.indicator)
        over_pairs = ((1, 2), (1, 2))
        mixed_products = np.tensordot(self.coarse, fine_by_class, over_pairs)
        coarse_products = np.tensordot(coarse_by_class, self.coarse, over_pairs)
        products = self.pairwise.join_symmetric(coarse_products, mixed_products, fine_products)
        by_type = self.pairwise.join(coarse_by_class.sum(axis=2).T, fine_by_class.sum(axis=2).T)
        return by_type, products / 2
