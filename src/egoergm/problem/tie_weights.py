"""The limit's tie weights W are held as a product of two tables that are smaller than K × K.

A type has one of C coarse classes, which is all that the coarse statistics see of it, and one of A
fine classes, which is all that the fine ones see. So

    W_ts = fine[fine class of t, fine class of s] · coarse[coarse class of t, coarse class of s]

and a sum over pairs of types becomes a sum over pairs of classes. The paper's model has 336 types,
but only 84 fine and 8 coarse classes.
"""

import math
from functools import cached_property

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.problem.pairs import PairwiseStatistics, add_log_weights, log_weights, odds_of


def _flat(tables: Floats) -> Floats:
    """The tables with one row each."""
    return tables.reshape(len(tables), math.prod(tables.shape[1:]))


class PairTables:
    """The values of the pairwise statistics by pair of classes.

    fine_class_of: (K,). fine_tables: (fine statistics, A, A). `pairwise` has the coarse tables.
    """

    def __init__(self, pairwise: PairwiseStatistics) -> None:
        self.pairwise = pairwise
        self.fine_class_of, first_types = pairwise.fine_classes()
        self.fine_tables = pairwise.fine_values(first_types, first_types)
        self._shape = (len(first_types), pairwise.coarse_tables.shape[1])
        self._cell_of = np.ravel_multi_index((self.fine_class_of, pairwise.class_of), self._shape)

    def by_classes(self, by_type: Floats) -> Floats:
        """(..., A, C) the sums of (..., K) values over the types of each fine and coarse class."""
        cell_count = math.prod(self._shape)
        sums = [np.bincount(self._cell_of, row, cell_count) for row in np.atleast_2d(by_type)]
        return np.reshape(sums, by_type.shape[:-1] + self._shape)

    def of_types(self, by_classes: Floats) -> Floats:
        """(..., K) each type's entry of a (..., A, C) array."""
        return by_classes[..., self.fine_class_of, self.pairwise.class_of]

    @cached_property
    def _fine_cell_of_pair(self) -> Ints:
        """(K, K) each pair of types' place in a flattened (A, A) table."""
        return np.add.outer(self.fine_class_of * self._shape[0], self.fine_class_of)

    def _coarse_by_types(self, table: Floats) -> Floats:
        """(K, K) from a (C, C) table."""
        return table[self.pairwise.class_of] @ self.pairwise.indicator.T

    def product(self, fine: Floats, coarse: Floats) -> Floats:
        """(K, K) the product of an (A, A) and a (C, C) table."""
        by_types = fine.take(self._fine_cell_of_pair)
        by_types *= self._coarse_by_types(coarse)
        return by_types

    def log_weights(self, coefficients: Floats) -> Floats:
        """(K, K) θ·f, for the (q,) coefficients of the pairwise statistics."""
        pairwise = self.pairwise
        fine = log_weights(self.fine_tables, coefficients[pairwise.fine])
        coarse = log_weights(pairwise.coarse_tables, coefficients[pairwise.coarse])
        return add_log_weights(
            fine.take(self._fine_cell_of_pair), self._coarse_by_types(coarse), coefficients
        )

    def total_from_sums(self, by_fine_classes: Floats, by_coarse_classes: Floats) -> Floats:
        """(q,) Σ_ts w_ts f_ts, from the (A, A) and the (C, C) sums of the weights w."""
        coarse = _flat(self.pairwise.coarse_tables) @ by_coarse_classes.ravel()
        fine = _flat(self.fine_tables) @ by_fine_classes.ravel()
        return self.pairwise.join(coarse, fine)

    def total(self, weights: Floats) -> Floats:
        """(q,) Σ_ts weights_ts f_ts, for any (K, K) weights."""
        indicator = self.pairwise.indicator
        by_fine_classes = np.bincount(self._fine_cell_of_pair.ravel(), weights.ravel())
        return self.total_from_sums(by_fine_classes, indicator.T @ weights @ indicator)


class TieWeights:
    """W = exp(θ·f) over the pairwise statistics. Its sums take a (K,) x, and weigh by x_t W_ts x_s.

    fine: (A, A) and coarse: (C, C) are its two factors.
    """

    def __init__(self, tables: PairTables, coefficients: Floats) -> None:
        pairwise = tables.pairwise
        self.tables = tables
        self.fine = odds_of(log_weights(tables.fine_tables, coefficients[pairwise.fine]))
        self.coarse = odds_of(log_weights(pairwise.coarse_tables, coefficients[pairwise.coarse]))

    @cached_property
    def matrix(self) -> Floats:
        """(K, K) W itself."""
        return self.tables.product(self.fine, self.coarse)

    def times(self, x: Floats) -> Floats:
        """(..., K) W x, for one x or several."""
        return self.tables.of_types(self.fine @ self.tables.by_classes(x) @ self.coarse)

    def _sums_by_classes(self, x_by_classes: Floats) -> tuple[Floats, Floats]:
        """The sums of x_t W_ts x_s by pair of fine classes, and by pair of coarse ones."""
        by_fine = self.fine * (x_by_classes @ self.coarse @ x_by_classes.T)
        by_coarse = self.coarse * (x_by_classes.T @ self.fine @ x_by_classes)
        return by_fine, by_coarse

    def total(self, x: Floats) -> Floats:
        """(q,) Σ_ts x_t W_ts x_s f_ts."""
        by_fine, by_coarse = self._sums_by_classes(self.tables.by_classes(x))
        return self.tables.total_from_sums(by_fine, by_coarse)

    def moments(self, x: Floats) -> tuple[Floats, Floats]:
        """Return (K, q) Σ_s x_t W_ts x_s f_ts, and (q, q) ½ Σ_ts x_t W_ts x_s f_ts f_tsᵀ."""
        tables = self.tables
        pairwise = tables.pairwise
        x_by_classes = tables.by_classes(x)
        by_fine, by_coarse = self._sums_by_classes(x_by_classes)
        weighted_coarse = pairwise.coarse_tables * self.coarse
        # (fine statistics, A, C) each fine statistic summed over the partners of a coarse class.
        fine_sums = (tables.fine_tables * self.fine) @ x_by_classes
        over_partners = pairwise.join(
            tables.of_types(self.fine @ x_by_classes @ weighted_coarse).T,
            tables.of_types(fine_sums @ self.coarse).T,
        )
        products = pairwise.join_symmetric(
            coarse=_flat(pairwise.coarse_tables * by_coarse) @ _flat(pairwise.coarse_tables).T,
            mixed=_flat(weighted_coarse) @ _flat(x_by_classes.T @ fine_sums).T,
            fine=_flat(tables.fine_tables * by_fine) @ _flat(tables.fine_tables).T,
        )
        return x[:, None] * over_partners, products / 2
