"""A rough picture of the networks to be drawn, from which the sampler proposes and starts."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.estimation.expansion import Modes, State, Sums, fixed_point, moments
from egoergm.estimation.problem import Problem


@dataclass(frozen=True)
class Guide:
    """A poor guide slows the sampler, and never biases it.

    blocks: (K,) each type's block, of which there are B.
    chances: (B, B) about how likely two actors of these blocks are to be tied.
    degrees: (B, D) about how their degrees are distributed, or None to start without ties.
    within: where the problem is grouped, about how many ties lie within groups. `chances` is then
        for the others.

    The exception is `walls`, mean degrees that the networks are kept between, so that they stay in
    the mode that was fitted.
    """

    blocks: Ints
    chances: Floats
    degrees: Floats | None
    walls: tuple[float, float] = (0.0, np.inf)
    within: float | None = None

    @classmethod
    def from_state(cls, state: State, blocks: Ints) -> Self:
        counts = state.problem.counts
        return cls(blocks, state.ties / np.outer(counts, counts), state.degrees.mass)

    @classmethod
    def at(cls, problem: Problem, theta: Floats, mean_degree: float) -> Self:
        """From the limit without triadic terms or, failing that, from the dyadic terms."""
        merged, blocks = problem.across.merged, problem.across.blocks
        layout, plain = merged.layout, np.where(np.isposinf(theta), 0.0, theta)
        root = not problem.grouped and fixed_point(
            merged.fixing(np.isposinf(theta), 0.0), plain, mean_degree
        )
        if root:
            return replace(cls.from_state(root.state, blocks), walls=Modes(root.state).clear_walls)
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
