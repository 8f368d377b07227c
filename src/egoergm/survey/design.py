"""A sampling design gives the variance of a weighted mean, and draws weighted resamples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from egoergm.arrays import Flags, Floats, Ints, distinct_rows
from egoergm.survey.raking import Calibration, Margin, MarginRegression

# Egos' values are asked for this many clusters at a time, which bounds the memory that they take.
CLUSTERS_PER_BATCH = 50_000

# Gives the (egos, p) values of the egos at some positions.
ValuesOf = Callable[[Ints], Floats]


@dataclass(frozen=True)
class Design:
    """How m egos were sampled. The k of them who are in the domain are the survey's egos.

    sampled_weights, strata, clusters: (m,). Clusters are nested in strata. Without clusters each
        ego is one, and without strata there is a single one.
    outside: (m,) the egos who are outside the domain, or None for nobody. Such an ego adds nothing
        to a mean, but their cluster was still drawn, and so counts in the variance.
    calibration: how the weights were calibrated, if they were.
    """

    sampled_weights: Floats
    strata: Ints
    clusters: Ints
    outside: Flags | None = None
    calibration: Calibration | None = None

    @cached_property
    def inside(self) -> Flags:
        """(m,) the egos who are in the domain."""
        return np.ones(len(self.strata), dtype=bool) if self.outside is None else ~self.outside

    @cached_property
    def weights(self) -> Floats:
        """(k,) those of the survey's egos."""
        return self.sampled_weights[self.inside]

    @property
    def shares(self) -> Floats:
        return self.weights / self.weights.sum()

    @property
    def own_calibration(self) -> Calibration | None:
        """The calibration, unless the weights came with it."""
        return None if self.calibration and self.calibration.is_inherited else self.calibration

    def _spread(self, values: np.ndarray) -> np.ndarray:
        """(m,) from (k,), with 0 outside the domain."""
        spread = np.zeros(len(self.strata), dtype=values.dtype)
        spread[self.inside] = values
        return spread

    def with_weights(self, weights: Floats) -> Self:
        """The design with these (k,) weights, and no calibration."""
        return replace(self, sampled_weights=self._spread(weights), calibration=None)

    def _with_calibration(self, calibration: Calibration) -> Self:
        return replace(self, sampled_weights=calibration.weights(), calibration=calibration)

    def calibrated(self, margins: Sequence[Margin], max_weight: float | None) -> Self:
        """The design raked to margins over its k egos, in place of any earlier ones."""
        earlier = self.own_calibration
        design_weights = earlier.design_weights if earlier else self._spread(self.weights)
        spread = (replace(item, level_of_ego=self._spread(item.level_of_ego)) for item in margins)
        return self._with_calibration(Calibration(design_weights, tuple(spread), max_weight))

    def with_inherited_calibration(self, post_strata: Sequence[Ints], before: Floats) -> Self:
        """The design whose weights were calibrated on these (k,) levels, from those `before`."""
        margins = []
        for levels in post_strata:
            counts = np.bincount(levels, self.weights)
            names = tuple(map(str, range(len(counts))))
            margins.append(Margin("post-stratum", names, self._spread(levels), counts))
        weights = self._spread(self.weights)
        calibration = Calibration(self._spread(before), tuple(margins), is_inherited=True)
        return replace(self, sampled_weights=weights, calibration=calibration)

    def as_drawn(self) -> Self:
        """The design whose weights stay as they are when egos are left out."""
        if self.calibration is None:
            return self
        return replace(self, calibration=replace(self.calibration, is_inherited=True))

    def take(self, egos: Flags, filtered: Flags) -> Self:
        """The design of these egos. Of the others, the `filtered` ones are outside the domain.

        The weights are raked again. If they came calibrated, they were so for the whole sample,
        and every ego who is left out is outside the domain.
        """
        if egos.all():
            return self
        inside = self._spread(egos)
        if self.calibration and self.calibration.is_inherited:
            return replace(self, outside=~inside)
        has_cluster = (self.strata >= 0) & (self.clusters >= 0)
        stays = inside | (has_cluster & (~self.inside | self._spread(filtered)))
        weights = self.sampled_weights * inside
        kept = type(self)(weights[stays], self.strata[stays], self.clusters[stays], ~inside[stays])
        if self.calibration is None:
            return kept
        design_weights = self.calibration.design_weights * inside
        calibration = replace(self.calibration, design_weights=design_weights)
        return kept._with_calibration(calibration.take(stays))

    @cached_property
    def _regression(self) -> MarginRegression | None:
        """That on the margins which hold. Trimming may have cost some."""
        if self.calibration is None:
            return None
        holding = [item for item in self.calibration.margins if item.holds(self.sampled_weights)]
        return MarginRegression(holding, self.calibration.design_weights) if holding else None

    def _deviations(self, values_of: ValuesOf, batches: list[Ints]) -> ValuesOf:
        """For sampled egos, their values less the mean, and 0 outside the domain."""
        inside = self.inside
        place = np.cumsum(inside) - 1
        shares = self.shares
        own_batches = (place[egos[inside[egos]]] for egos in batches)
        mean = np.sum([shares[own] @ values_of(own) for own in own_batches], axis=0)

        def deviations_of(egos: Ints) -> Floats:
            deviations = np.zeros((len(egos), len(mean)))
            deviations[inside[egos]] = values_of(place[egos[inside[egos]]]) - mean
            return deviations

        return deviations_of

    def _residuals(self, values_of: ValuesOf, batches: list[Ints]) -> ValuesOf:
        """For sampled egos, the part of their deviations that the margins do not explain."""
        deviations_of = self._deviations(values_of, batches)
        regression = self._regression
        if regression is None:
            return deviations_of
        sums = np.sum([regression.sums(egos, deviations_of(egos)) for egos in batches], axis=0)
        fitted = regression.fitted(sums)
        return lambda egos: deviations_of(egos) - fitted[regression.cells.labels[egos]]

    def covariance(self, values_of: ValuesOf) -> Floats:
        """(p, p) the covariance of the weighted mean of values, which are asked for by ego.

        This is Taylor linearisation with clusters drawn with replacement. A stratum with one
        cluster is compared with the grand mean, as by `survey.lonely.psu = "adjust"` in R.
        """
        shares = self.sampled_weights / self.weights.sum()
        cluster_of, first = distinct_rows([self.strata, self.clusters], len(shares))
        _, stratum_of, sizes = np.unique(
            self.strata[first], return_inverse=True, return_counts=True
        )
        # Egos come in batches of whole clusters, so that no copy of all their values is needed.
        order = np.argsort(cluster_of, kind="stable")
        order = order[shares[order] > 0]
        cuts = np.searchsorted(
            cluster_of[order], np.arange(CLUSTERS_PER_BATCH, len(first), CLUSTERS_PER_BATCH)
        )
        batches = [egos for egos in np.split(order, cuts) if len(egos)]
        residuals_of = self._residuals(values_of, batches)

        factors = sizes / np.maximum(sizes - 1, 1)
        count = residuals_of(order[:1]).shape[1]
        products = np.zeros((count, count))
        sums = np.zeros((len(sizes), count))
        for egos in batches:
            clusters, starts = np.unique(cluster_of[egos], return_index=True)
            totals = np.add.reduceat(residuals_of(egos) * shares[egos, None], starts)
            products += totals.T * factors[stratum_of[clusters]] @ totals
            np.add.at(sums, stratum_of[clusters], totals)
        covariance = products - sums.T * np.where(sizes > 1, factors / sizes, 0.0) @ sums
        has_several_clusters = np.ptp(cluster_of[self.inside]) > 0
        return covariance if has_several_clusters else np.full_like(covariance, np.nan)

    def std_errors(self, values: Floats) -> Floats:
        """(p,) of the weighted mean of `values`, (k, p)."""
        return np.sqrt(np.abs(np.diag(self.covariance(values.__getitem__))))

    def resample(self, size: int, random: np.random.Generator) -> Ints:
        """(k,) how often each ego is drawn, in `size` draws in proportion to weight."""
        return random.multinomial(size, self.shares)
