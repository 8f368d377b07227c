"""The sampler proposes ties, and starts, from a rough description of the networks to be drawn.

That description is the large-network limit where the model has one, and otherwise comes from its
dyadic terms. A poor one slows the sampler, and never biases it.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from egoergm.arrays import TINY, Floats, Ints
from egoergm.expansion import (
    ANY_MEAN_DEGREE,
    DETERMINANT_RIDGE,
    ApproximateMoments,
    FixedPoint,
    LimitState,
    Modes,
    covariance,
    fixed_point,
    moments,
)
from egoergm.problem import Problem
from egoergm.sampling.compiled import PENALTY_PER_MISSING_TIE, softened_degree_odds


@dataclass(frozen=True, kw_only=True)
class NetworkApproximation:
    """About how the ties fall among B blocks of types.

    block_of_type: (K,).
    tie_chances: (B, B) about how likely two actors of these blocks are to be tied.
    ties_within_groups: where there are many groups, about how many ties lie within them.
        `tie_chances` is then for the others.
    state: the limit, from which a chain starts, or None to start without ties.
    root, modes: the limit's, where it was solved at the very coefficients to be drawn from.
    mean_degree_bounds: those that the networks are kept between, so that they stay in the mode that
        was fitted. Unlike the other fields, they do change the distribution.
    """

    block_of_type: Ints
    tie_chances: Floats
    ties_within_groups: float = 0.0
    state: LimitState | None = None
    root: FixedPoint | None = None
    modes: Modes | None = None
    mean_degree_bounds: tuple[float, float] = ANY_MEAN_DEGREE

    @classmethod
    def from_limit(cls, state: LimitState, block_of_type: Ints) -> Self:
        counts = state.problem.counts
        chances = state.ties / np.outer(counts, counts)
        return cls(block_of_type=block_of_type, tie_chances=chances, state=state)

    @classmethod
    def _from_dyadic_terms(cls, problem: Problem, theta: Floats, mean_degree: float) -> Self:
        merged = problem.across_groups.merged
        statistics = merged.statistics
        unforced = np.where(np.isposinf(theta), 0.0, theta)
        activity = statistics.log_activity(theta)
        pairwise = statistics.pair_tables.log_weights(unforced[statistics.pairwise])
        log_odds = pairwise + activity + activity[:, None]
        ties = mean_degree * problem.size / 2
        within = 0.0
        if problem.has_many_groups:
            total = ApproximateMoments(problem)(problem, theta).expected[problem.edges_position]
            across = moments(merged, theta).expected[problem.edges_position]
            within = ties * float(np.clip(1 - across / max(total, TINY), 0.02, 0.98))
        chances = np.exp(log_odds - log_odds.max())
        chances *= 2 * (ties - within) / (merged.counts @ chances @ merged.counts)
        return cls(
            block_of_type=problem.across_groups.block_of_type,
            tie_chances=chances,
            ties_within_groups=within,
        )

    @classmethod
    def at(cls, problem: Problem, theta: Floats, mean_degree: float) -> Self:
        """From the limit without triadic terms or, failing that, from the dyadic terms."""
        root = None
        if not problem.has_many_groups:
            forcing = np.isposinf(theta)
            unforced = problem.merged.fixing(forcing, 0.0)
            root = fixed_point(unforced, np.where(forcing, 0.0, theta), mean_degree)
        if root is None:
            return cls._from_dyadic_terms(problem, theta, mean_degree)
        modes = Modes(root.state)
        approximation = cls.from_limit(root.state, problem.block_of_type)
        return replace(
            approximation, root=root, modes=modes, mean_degree_bounds=modes.harmless_bounds
        )

    @cached_property
    def degree_ratios(self) -> Floats:
        """(B, D) q(d + 1) / q(d) in the limit, for a hidden activity of 1."""
        assert self.state is not None
        state = self.state
        statistics = state.problem.statistics
        degrees = state.degrees.values
        logs = statistics.log_degree_weights(state.theta, np.arange(len(degrees)))
        logs += (state.log_rates + statistics.log_activity(state.theta))[:, None] * degrees
        # A start should have nobody in a gap, so gaps get the penalty of a huge network.
        return softened_degree_odds(logs, math.exp(PENALTY_PER_MISSING_TIE)) / (degrees + 1)

    @cached_property
    def degree_coupling(self) -> Floats:
        """(B, B) the change in log h that gives independent degrees the model's fluctuation.

        It is linear in how far each block's ends lie from their mean. Scaled by their variances
        V = D (1 + κ), those ends should have the covariance I + √(1 + κ) S (I − κ S)⁻¹ √(1 + κ).
        """
        assert self.root is not None
        state = self.root.state
        s = state.normalised_ties
        kappa = state.degrees.kappa
        scale = np.sqrt((1 + kappa).clip(0))
        s_r = np.linalg.solve((1 + DETERMINANT_RIDGE) * np.eye(len(s)) - s * kappa, s)
        eigenvalues, eigenvectors = np.linalg.eigh(s_r * scale * scale[:, None])
        eigenvectors /= (scale * np.sqrt(state.tie_ends)).clip(0.3)[:, None]
        stretch = np.sqrt((1 + eigenvalues).clip(0)) - 1
        return eigenvectors * stretch @ eigenvectors.T

    @cached_property
    def edge_overdispersion(self) -> float:
        """The largest ∂ log m_t / ∂θ_edges. With one type it is the edges' variance over mean.

        A chain's slowest direction takes this many times as long to relax as independent ties do.
        """
        assert self.root is not None
        state = self.root.state
        by_edges = self.root.derivatives.rates_by_weight[:, state.problem.edges_position]
        return float(((1 + state.degrees.kappa) * (by_edges + 0.5)).max())

    @cached_property
    def variances(self) -> Floats:
        """(p,) those of the statistics, in the limit."""
        assert self.root is not None
        return np.diag(covariance(self.root.state, self.root.derivatives)).clip(0)
