"""Raking scales the egos' weights to each margin of a census in turn, until all of them hold.

It makes a weighted mean vary less between samples, by the part of it that the margins explain. So
this module also gives that part, by regression on the margins' indicators (Deville and Särndal
1992). It imports numpy alone, because the study's fit jobs load a design.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from egoergm.arrays import TINY, DistinctRows, Flags, Floats, Ints, distinct_rows
from egoergm.errors import InputError, listing, warn

# Raking gains a digit in a few rounds, unless two margins nearly determine each other.
MAX_ROUNDS = 2_000
# The weights have settled when a round changes none by more than this share.
SETTLED_CHANGE = 1e-12
# A level holds within this share of its own share. Two tables of one census differ by so much
# through their rounding.
MARGIN_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Margin:
    """The shares of a population in L levels, and the level of each of m egos.

    name: of the attribute or attributes. levels: (L,) their names. level_of_ego: (m,).
    counts: (L,) as they were given, which may be shares.
    """

    name: str
    levels: tuple[str, ...]
    level_of_ego: Ints
    counts: Floats

    @property
    def shares(self) -> Floats:
        return self.counts / self.counts.sum()

    def shares_under(self, weights: Floats) -> Floats:
        """(L,) the levels' shares among egos with these (m,) weights."""
        return np.bincount(self.level_of_ego, weights, len(self.levels)) / weights.sum()

    def misses(self, weights: Floats) -> Floats:
        """(L,) how far each level is from its share, relative to that."""
        return np.abs(self.shares_under(weights) - self.shares) / self.shares.clip(TINY)

    def holds(self, weights: Floats) -> bool:
        return bool(self.misses(weights).max() < MARGIN_TOLERANCE)

    def worst_miss(self, weights: Floats) -> str:
        """The level that is farthest from its share, for a message."""
        at = np.argmax(self.misses(weights))
        return (
            f"{self.name} = '{self.levels[at]}' has {self.shares_under(weights)[at]:.2%} of the "
            f"weight, and should have {self.shares[at]:.2%}"
        )

    def require_egos(self, weights: Floats) -> None:
        """Refuse a level that has people, and no weight to scale."""
        empty = np.flatnonzero((self.shares > 0) & (self.shares_under(weights) == 0))
        if len(empty):
            levels = listing((f"'{self.levels[at]}'" for at in empty), 6)
            raise InputError(
                f"The population has people with {self.name} = {levels}, but the cleaned survey "
                "has no such egos, so no weights can match it. Join that level with another, or "
                "leave it out of the margin, as its key filter can."
            )


def _raked_once(weights: Floats, margins: tuple[Margin, ...]) -> Floats:
    for margin in margins:
        factors = margin.shares / margin.shares_under(weights).clip(TINY)
        weights = weights * factors[margin.level_of_ego]
    return weights


def trimmed(weights: Floats, max_weight: float) -> Floats:
    """The weights with none above this multiple of the positive ones' mean, and the same sum.

    What the largest lose goes to all the others, in proportion.
    """
    cap = max_weight * weights[weights > 0].mean()
    is_capped = np.zeros(len(weights), dtype=bool)
    result = weights
    while (result > cap).any():
        is_capped |= result > cap
        left = weights.sum() - cap * is_capped.sum()
        factor = left / max(weights[~is_capped].sum(), TINY)
        result = np.where(is_capped, cap, weights * factor)
    return result


def _settled(weights: Floats, margins: tuple[Margin, ...], max_weight: float | None) -> Floats:
    """The weights after rounds of raking, each of which ends by trimming if there is a bound."""
    for _ in range(MAX_ROUNDS):
        before = weights
        weights = _raked_once(weights, margins)
        if max_weight is not None:
            weights = trimmed(weights, max_weight)
        if (np.abs(weights - before) <= SETTLED_CHANGE * before).all():
            break
    return weights


@dataclass(frozen=True)
class Calibration:
    """How the weights of m egos are calibrated.

    design_weights: (m,) those from before. max_weight: the bound, as a multiple of the mean.
    is_inherited: whether the weights came calibrated, from a file or for all the layers. They then
        stay as they are when egos are dropped.
    """

    design_weights: Floats
    margins: tuple[Margin, ...]
    max_weight: float | None = None
    is_inherited: bool = False

    def take(self, egos: Flags) -> Self:
        margins = (replace(item, level_of_ego=item.level_of_ego[egos]) for item in self.margins)
        return replace(self, design_weights=self.design_weights[egos], margins=tuple(margins))

    def _missed(self, weights: Floats) -> Margin | None:
        """The margin that is farthest from holding, unless all hold."""
        missed = (margin for margin in self.margins if not margin.holds(weights))
        return max(missed, key=lambda margin: margin.misses(weights).max(), default=None)

    def weights(self) -> Floats:
        """(m,) the calibrated weights, which have the design weights' sum."""
        for margin in self.margins:
            margin.require_egos(self.design_weights)
        with np.errstate(invalid="ignore"):  # Margins with zeros can leave no weight at all.
            weights = _settled(self.design_weights, self.margins, None)
        if not np.isfinite(weights).all():
            weights = self.design_weights
        if missed := self._missed(weights):
            raise InputError(
                f"The margins cannot all hold for these egos: after raking, "
                f"{missed.worst_miss(weights)}. Check that they describe one population, or join "
                "some levels."
            )
        if self.max_weight is None:
            return weights
        weights = _settled(weights, self.margins, self.max_weight)
        if missed := self._missed(weights):
            warn(
                f"With max_weight {self.max_weight:g} the margins cannot hold: "
                f"{missed.worst_miss(weights)}. The standard errors gain nothing from a margin "
                "that is missed."
            )
        return weights


class MarginRegression:
    """The regression of the egos' values on the indicators of some margins, by design weights.

    Egos who have the same level in every margin are one of C cells. The indicators are by cell.
    """

    def __init__(self, margins: list[Margin], design_weights: Floats) -> None:
        self.margins = margins
        self.design_weights = design_weights

    @cached_property
    def cells(self) -> DistinctRows:
        levels = (margin.level_of_ego for margin in self.margins)
        return distinct_rows(levels, len(self.design_weights))

    @cached_property
    def _indicators(self) -> Floats:
        """(C, levels of all margins), with each column scaled to a weighted sum of squares of 1."""
        first = self.cells.first
        parts = [np.eye(len(item.levels))[item.level_of_ego[first]] for item in self.margins]
        indicators = np.hstack(parts)
        return indicators / np.sqrt(self._cell_weights @ indicators).clip(TINY**0.5)

    @cached_property
    def _cell_weights(self) -> Floats:
        return np.bincount(self.cells.labels, self.design_weights)

    @cached_property
    def _inverse(self) -> Floats:
        # Each margin's indicators add up to the same constant, so the matrix is singular.
        products = self._indicators.T * self._cell_weights @ self._indicators
        return np.linalg.pinv(products, rcond=1e-10, hermitian=True)

    def sums(self, egos: Ints, values: Floats) -> Floats:
        """(C, p) the design-weighted sums of these egos' (egos, p) values."""
        sums = np.zeros((len(self.cells.first), values.shape[1]))
        np.add.at(sums, self.cells.labels[egos], values * self.design_weights[egos, None])
        return sums

    def fitted(self, sums: Floats) -> Floats:
        """(C, p) each cell's fitted values, given the `sums` over all egos."""
        return self._indicators @ (self._inverse @ (self._indicators.T @ sums))
