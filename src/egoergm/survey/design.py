"""A sampling design gives the variance of a weighted mean, and draws weighted resamples."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from egoergm.arrays import Flags, Floats, Ints, distinct_rows

# Egos' values are asked for this many clusters at a time, which bounds the memory that they take.
CLUSTERS_PER_BATCH = 50_000


@dataclass(frozen=True)
class Design:
    """weights, strata, clusters: (k,) for k egos. Clusters are nested in strata.

    Without clusters each ego is one, and without strata there is a single one.

    outside: (m, 2) the stratum and cluster of each sampled ego who is outside the domain. Such an
    ego adds nothing to a mean, but their cluster was still drawn, and so counts in the variance.
    """

    weights: Floats
    strata: Ints
    clusters: Ints
    outside: Ints = field(default_factory=lambda: np.zeros((0, 2), dtype=int))

    @property
    def shares(self) -> Floats:
        return self.weights / self.weights.sum()

    def take(self, egos: Flags, filtered: Flags) -> Self:
        """The design of these egos. Of the others, the `filtered` ones are outside the domain."""
        labels = np.column_stack([self.strata, self.clusters])[filtered & ~egos]
        outside = np.vstack([self.outside, labels[(labels >= 0).all(axis=1)]])
        return type(self)(self.weights[egos], self.strata[egos], self.clusters[egos], outside)

    def _clusters_drawn(self, strata: Ints) -> Ints:
        """How many clusters each of these strata has, within the domain or outside it."""
        all_strata = np.append(self.strata, self.outside[:, 0])
        all_clusters = np.append(self.clusters, self.outside[:, 1])
        first = distinct_rows([all_strata, all_clusters], len(all_strata)).first
        return np.bincount(all_strata[first])[strata]

    def covariance(self, values_of: Callable[[Ints], Floats]) -> Floats:
        """(p, p) the covariance of the weighted mean of values, which are asked for by ego.

        This is Taylor linearisation with clusters drawn with replacement. A stratum with one
        cluster is compared with the grand mean, as by `survey.lonely.psu = "adjust"` in R.
        """
        shares = self.shares
        cluster_of, first = distinct_rows([self.strata, self.clusters], len(shares))
        strata, stratum_of = np.unique(self.strata[first], return_inverse=True)
        sizes = self._clusters_drawn(strata)
        # Egos come in batches of whole clusters, so that no copy of all their values is needed.
        order = np.argsort(cluster_of, kind="stable")
        cuts = np.searchsorted(
            cluster_of[order], np.arange(CLUSTERS_PER_BATCH, len(first), CLUSTERS_PER_BATCH)
        )
        batches = np.split(order, cuts)
        mean = np.sum([shares[egos] @ values_of(egos) for egos in batches], axis=0)
        factors = sizes / np.maximum(sizes - 1, 1)
        products = np.zeros((len(mean),) * 2)
        sums = np.zeros((len(sizes), len(mean)))
        for egos in batches:
            clusters, starts = np.unique(cluster_of[egos], return_index=True)
            totals = np.add.reduceat((values_of(egos) - mean) * shares[egos, None], starts)
            products += totals.T * factors[stratum_of[clusters]] @ totals
            np.add.at(sums, stratum_of[clusters], totals)
        covariance = products - sums.T * np.where(sizes > 1, factors / sizes, 0.0) @ sums
        return covariance if len(first) > 1 else np.full_like(covariance, np.nan)

    def std_errors(self, values: Floats) -> Floats:
        """(p,) of the weighted mean of `values`, (k, p)."""
        return np.sqrt(np.abs(np.diag(self.covariance(values.__getitem__))))

    def resample(self, size: int, random: np.random.Generator) -> Ints:
        """(k,) how often each ego is drawn, in `size` draws in proportion to weight."""
        return random.multinomial(size, self.shares)
