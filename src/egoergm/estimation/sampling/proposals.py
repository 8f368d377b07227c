"""A rough picture of the networks to be drawn, from which the sampler proposes and starts."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.estimation.expansion import Modes, Root, State, Sums, covariance, fixed_point, moments
from egoergm.estimation.problem import ChainError, Problem

# What each tie short of the least allowed degree takes from the log weight.
BELOW_ALLOWED = 40


def softened_gains(logs: Floats, size: float) -> Floats:
    """φ(d + 1) / φ(d) from log φ, which is −inf at forbidden degrees.

    A chain must be able to start below the allowed degrees and to cross gaps between them, so there
    a forbidden degree is only unlikely. Draws that have one are passed over.
    """
    gains = np.zeros_like(logs)
    for row, values in zip(gains, logs, strict=True):
        allowed = np.flatnonzero(np.isfinite(values))
        if not len(allowed):
            raise ChainError("some actors may have no degree at all")
        degrees = np.arange(allowed[-1] + 1)
        softened = np.interp(degrees, allowed, values[allowed])
        softened -= BELOW_ALLOWED * np.maximum(allowed[0] - degrees, 0)
        softened -= (math.log(size) + 2) * np.isinf(values[degrees]) * (degrees > allowed[0])
        row[: allowed[-1]] = np.exp(np.diff(softened).clip(-100, 100))
    return gains


@dataclass(frozen=True)
class Guide:
    """A poor guide slows the sampler, and never biases it.

    blocks: (K,) each type's block, of which there are B.
    chances: (B, B) about how likely two actors of these blocks are to be tied.
    state: the limit, or None to start without ties.
    within: where the problem is grouped, about how many ties lie within groups. `chances` is then
        for the others.
    root, modes: the limit's, where it was solved at the very coefficients to be drawn from.

    The exception is `walls`, mean degrees that the networks are kept between, so that they stay in
    the mode that was fitted.
    """

    blocks: Ints
    chances: Floats
    state: State | None
    walls: tuple[float, float] = (0.0, np.inf)
    within: float | None = None
    root: Root | None = None
    modes: Modes | None = None

    @classmethod
    def from_state(cls, state: State, blocks: Ints) -> Self:
        counts = state.problem.counts
        return cls(blocks, state.ties / np.outer(counts, counts), state)

    @cached_property
    def gains(self) -> Floats:
        """(B, D) q(d + 1) / q(d) in the limit, for an activity of 1."""
        assert self.state is not None
        state, layout, degrees = self.state, self.state.problem.layout, self.state.degrees.values
        logs = layout.degree_weights(state.theta, np.arange(len(degrees)))
        logs += (state.log_rates + layout.activity(state.theta))[:, None] * degrees
        return softened_gains(logs, math.exp(BELOW_ALLOWED)) / (degrees + 1)

    @cached_property
    def coupling(self) -> Floats:
        """(B, B) the change in log h that gives independent degrees the model's fluctuation.

        It is linear in how far each block's ends lie from their mean. Scaled by their variances
        V = D (1 + κ), those ends should have the covariance I + √(1 + κ) S (I − κ S)⁻¹ √(1 + κ).
        """
        assert self.root is not None
        state = self.root.state
        s, kappa = state.balanced_ties, state.degrees.kappa
        root = np.sqrt((1 + kappa).clip(0))
        coupled = np.linalg.solve((1 + 1e-7) * np.eye(len(s)) - s * kappa, s) * root * root[:, None]
        spectrum, axes = np.linalg.eigh(coupled)
        axes /= (root * np.sqrt(state.ends)).clip(0.3)[:, None]
        return axes * (np.sqrt((1 + spectrum).clip(0)) - 1) @ axes.T

    @cached_property
    def slowness(self) -> float:
        """The largest ∂ log m_t / ∂θ_edges. With one type it is the edges' variance over mean."""
        assert self.root is not None
        state, rates = self.root.state, self.root.slopes.rates
        return float(((1 + state.degrees.kappa) * (rates[:, state.problem.edges] + 0.5)).max())

    @cached_property
    def variances(self) -> Floats:
        """(p,) of the statistics, in the limit."""
        assert self.root is not None
        return np.diag(covariance(self.root.state, self.root.slopes)).clip(0)

    @classmethod
    def at(cls, problem: Problem, theta: Floats, mean_degree: float) -> Self:
        """From the limit without triadic terms or, failing that, from the dyadic terms."""
        merged, blocks = problem.across.merged, problem.across.blocks
        layout, plain = merged.layout, np.where(np.isposinf(theta), 0.0, theta)
        root = not problem.grouped and fixed_point(
            merged.fixing(np.isposinf(theta), 0.0), plain, mean_degree
        )
        if root:
            guide, modes = cls.from_state(root.state, blocks), Modes(root.state)
            return replace(guide, walls=modes.clear_walls, root=root, modes=modes)
        activity = layout.activity(theta)
        logs = layout.factors.logs(plain[layout.ties]) + activity + activity[:, None]
        ties, within = mean_degree * problem.size / 2, None
        if problem.grouped:
            total = Sums(problem)(problem, theta).expected[problem.edges]
            across = moments(merged, theta).expected[problem.edges]
            within = ties * float(np.clip(1 - across / max(total, 1e-300), 0.02, 0.98))
        chances = np.exp(logs - logs.max())
        chances *= 2 * (ties - (within or 0)) / (merged.counts @ chances @ merged.counts)
        return cls(blocks, chances, None, within=within)


def round_counts(counts: Floats) -> Ints:
    """Whole numbers of actors, within one of `counts` over every run of consecutive types."""
    return np.diff(np.floor(np.cumsum(counts) + 0.5).astype(np.int64), prepend=0)
