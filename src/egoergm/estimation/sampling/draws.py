"""Converged and nearly independent draws from a model whose coefficients are all known."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.estimation.problem import (
    SIZE_OFFSET,
    Layout,
    Problem,
    Settings,
)
from egoergm.estimation.sampling.chains import Sampler, check_size
from egoergm.estimation.sampling.proposals import Guide, round_counts
from egoergm.model.statistics import edge_count

# Without triadic terms the correlation time per actor does not depend on size, so a larger
# network's is measured on this many actors of the same composition.
PILOT_SIZE = 20_000
# In correlation times. The correlation between draws is then about e⁻⁶.
SPACING = 3


class Draws:
    """One chain, past its burn-in. The problem's counts are rounded to whole actors."""

    def __init__(self, problem: Problem, mean_degree: float, settings: Settings) -> None:
        check_size(problem.size)
        theta, seeds, self.report = problem.fixed, settings.seeds(2), settings.report
        guide = Guide.at(problem, theta, max(mean_degree, 1e-3))
        self.counts = round_counts(problem.counts)
        self.sampler = Sampler(problem, self.counts, guide, theta, seeds[:1])
        restricted = np.isinf(theta[problem.edges :]).any()
        if problem.triadic or restricted or problem.size <= 2 * PILOT_SIZE:
            self.steps = self.sampler.correlation_steps()
            return
        factor = problem.size / PILOT_SIZE
        denser = theta + math.log(factor) * (np.arange(len(theta)) == problem.edges)
        small_guide = replace(guide, chances=guide.chances * factor)
        pilot = Sampler(
            problem, round_counts(problem.counts / factor), small_guide, denser, seeds[1:]
        )
        self.steps = factor * pilot.correlation_steps()
        self.sampler.proposal = self.sampler.proposal._replace(
            other_moves=pilot.proposal.other_moves
        )
        # The start is off by at most √n standard deviations, and that falls by e² in each time.
        burn_in = math.ceil(math.log(problem.size) / 4)
        for done in range(burn_in):
            self.report(f"burn-in {done} of {burn_in}")
            self.sampler.draw(1, int(self.steps))

    def statistics(self, count: int) -> Floats:
        """(count, p) the statistics of draws one correlation time apart."""
        return self.sampler.draw(count, int(self.steps))[0]

    def networks(self, count: int) -> Iterator[Ints]:
        """(ties, 2) for each network, whose actor i has the type `sampler.types[i]`."""
        for done in range(count):
            self.report(f"network {done + 1:,} of {count:,}")
            self.sampler.draw(1, int(SPACING * self.steps))
            yield self.sampler.ties()


def compile_kernels() -> None:
    """Fill numba's cache, or load from it, by drawing one small network."""
    layout = Layout([edge_count(1)], 1)
    problem = Problem((SIZE_OFFSET,), layout, np.array([10.0]), np.zeros(1), np.array([-2.0]))
    Draws(problem, 1.0, Settings())
