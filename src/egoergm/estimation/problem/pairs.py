"""The values f(t, s) of tie statistics between types, and their weighted sums."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from egoergm.arrays import Floats, Ints, distinct_rows
from egoergm.model.statistics import Pairwise

# The log weight that stands for −inf. It keeps every sum finite, and no result can feel it.
FORBIDDEN = -150.0
MOST_CLASSES = 24
# Values in one slice. Slices that stay in the processor's cache are several times faster.
SLICE = 40_000


def log_weights(values: Floats, coefficients: Floats) -> Floats:
    """Σ_k coefficients[k] · values[k], where an infinite coefficient acts on positive values."""
    infinite = np.isinf(coefficients)
    flat = values.reshape(len(values), math.prod(values.shape[1:]))
    total = (np.where(infinite, 0.0, coefficients) @ flat).reshape(values.shape[1:])
    for sign in (1, -1) if infinite.any() else ():
        if (chosen := infinite & (sign * coefficients > 0)).any():
            total[(values[chosen] > 0).any(axis=0)] = -sign * FORBIDDEN
    return total


def sum_logs(fine: Floats, coarse: Floats, coefficients: Floats) -> Floats:
    """The sum, in place, of two parts of θ·f. A pair both forbidden and forced is forbidden."""
    if np.isposinf(coefficients).any():
        return np.where(np.minimum(fine, coarse) < FORBIDDEN / 1.5, FORBIDDEN, fine + coarse)
    fine += coarse
    return fine


def odds_of(logs: Floats) -> Floats:
    """exp(logs), in place, and so bounded that a product of two is still a float."""
    return np.exp(logs.clip(2 * FORBIDDEN, -2 * FORBIDDEN, out=logs), out=logs)


class Classes:
    """Sorts q tie statistics into `coarse` ones, which together see C classes, and `fine` ones.

    of: (K,) each type's class. indicator: (K, C). tables: (len(coarse), C, C).
    """

    def __init__(
        self, ties: Sequence[Pairwise], types: int, most_classes: int = MOST_CLASSES
    ) -> None:
        self.ties = ties
        self.of, first = distinct_rows([], types)
        kinds = [distinct_rows(tie.columns(), types) for tie in ties]
        coarse = []
        for k in sorted(range(len(ties)), key=lambda k: len(kinds[k][1])):
            if len(kinds[k][1]) <= most_classes:
                finer = distinct_rows([self.of, kinds[k][0]], types)
                if len(finer[1]) <= most_classes:
                    self.of, first = finer
                    coarse.append(k)
        self.coarse = np.array(coarse, dtype=int)
        self.fine = np.array([k for k in range(len(ties)) if k not in coarse], dtype=int)
        self._kinds = {k: kinds[k] for k in self.fine}
        tables = [ties[k].on(first[:, None], first) for k in coarse]
        self.tables = np.reshape(tables, (len(coarse), len(first), len(first)))

    @cached_property
    def indicator(self) -> Floats:
        return np.eye(self.tables.shape[1])[self.of]

    def kinds(self) -> tuple[Ints, Ints]:
        """Group the types that the fine statistics cannot tell apart, as `distinct_rows` does."""
        return distinct_rows((kinds for kinds, _ in self._kinds.values()), len(self.of))

    def fine_values(self, rows: Ints, columns: Ints) -> Floats:
        """(len(fine), len(rows), len(columns))."""
        values = np.empty((len(self.fine), len(rows), len(columns)))
        for out, (k, (kinds, first)) in zip(values, self._kinds.items(), strict=True):
            if len(first) > len(rows) // 2:
                out[...] = self.ties[k].on(rows[:, None], columns)
            else:
                out[...] = self.ties[k].on(first[:, None], first)[:, kinds[columns]][kinds[rows]]
        return values

    def join(self, coarse: Floats, fine: Floats) -> Floats:
        """An array over all q statistics, on its last axis, from those over each sort."""
        whole = np.empty((*fine.shape[:-1], len(self.ties)))
        whole[..., self.coarse], whole[..., self.fine] = coarse, fine
        return whole

    def join_blocks(self, coarse: Floats, across: Floats, fine: Floats) -> Floats:
        """(q, q) a symmetric matrix from its blocks. `across` has a row for each coarse one."""
        return self.join(self.join(coarse, across).T, self.join(across.T, fine).T)


class Pairs:
    """f between some types, the rows, and all K. Weights have the shape (rows, K).

    Only the fine statistics are held pair by pair. The coarse ones need sums by class alone.
    """

    def __init__(self, classes: Classes, rows: Ints) -> None:
        self.classes, self.rows = classes, rows
        self.fine = classes.fine_values(rows, np.arange(len(classes.of)))
        self.coarse = classes.tables[:, classes.of[rows]]

    def logs(self, coefficients: Floats) -> Floats:
        """(rows, K) θ·f."""
        classes = self.classes
        fine = log_weights(self.fine, coefficients[classes.fine])
        coarse = log_weights(self.coarse, coefficients[classes.coarse]) @ classes.indicator.T
        return sum_logs(fine, coarse, coefficients)

    def by_type(self, weights: Floats) -> Floats:
        """(rows, q) B_t = Σ_s weights_ts f_ts."""
        coarse = np.einsum("ktc,tc->tk", self.coarse, weights @ self.classes.indicator)
        return self.classes.join(coarse, np.einsum("kts,ts->tk", self.fine, weights))

    def moments(self, weights: Floats) -> tuple[Floats, Floats]:
        """`by_type`, and (q, q) ½ Σ_ts weights_ts f_ts f_tsᵀ."""
        indicator, (count, rows, types) = self.classes.indicator, self.fine.shape
        by_class, fine_products = (
            np.empty((count, rows, indicator.shape[1])),
            np.zeros((count,) * 2),
        )
        height = max(1, SLICE // (types * max(count, 1)))
        for top in range(0, rows if count else 0, height):
            block = self.fine[:, top : top + height]
            weighted = block * weights[top : top + height]
            by_class[:, top : top + height] = weighted @ indicator
            fine_products += weighted.reshape(count, -1) @ block.reshape(count, -1).T
        weighted = self.coarse * (weights @ indicator)
        axes = ((1, 2), (1, 2))
        across = np.tensordot(self.coarse, by_class, axes)
        coarse_products = np.tensordot(weighted, self.coarse, axes)
        products = self.classes.join_blocks(coarse_products, across, fine_products)
        return self.classes.join(weighted.sum(axis=2).T, by_class.sum(axis=2).T), products / 2
