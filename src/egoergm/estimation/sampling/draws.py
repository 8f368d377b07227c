"""Nearly independent draws from one long chain, for any model whose coefficients are known."""

import math
from dataclasses import replace

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.estimation.problem import (
    Problem,
    Settings,
    draw_activities,
)
from egoergm.estimation.sampling.chains import Sampler, check_size
from egoergm.estimation.sampling.proposals import Guide, round_counts

# Without triadic terms the correlation time per actor does not depend on size, so a larger
# network's is measured on this many actors of the same composition.
PILOT_SIZE = 20_000
# In correlation times. The correlation between draws is then about e⁻⁶.
SPACING = 3
# With hidden activities, the draws that forget one set of them, and those kept of the next.
ROUND = 4


def _part(problem: Problem, factor: float) -> Ints:
    """(K,) counts that are smaller by this factor. Small groups stay whole."""
    if problem.grouped and problem.layout.groups is not None:
        groups = problem.layout.groups[1]
        if groups.max() > 100 * factor:
            kept = round_counts(np.full(groups.max() + 1, 1 / factor))
            return round_counts(problem.counts) * kept[groups]
    return round_counts(problem.counts / factor)


class Draws:
    """One chain, past its burn-in. The problem's counts are rounded to whole actors."""

    def __init__(
        self, problem: Problem, guide: Guide, settings: Settings, activities: Floats | None = None
    ) -> None:
        """`activities` are the hidden ones to hold, in order of type."""
        check_size(problem.size)
        self.problem, self.counts, seeds = problem, round_counts(problem.counts), settings.seeds(3)
        theta, self.random = problem.fixed, np.random.default_rng(seeds[2])
        if activities is None:
            activities = self._activities(np.repeat(np.arange(len(self.counts)), self.counts))
        self.sampler = Sampler(problem, self.counts, guide, theta, seeds[:1], 1, activities)
        self.sampler.started(guide)
        restricted = np.isinf(theta[problem.edges :]).any()
        settings.report("pilot run")
        # A part of the actors would have smaller venues, and so fewer ties in them.
        has_venues = problem.grouped and problem.layout.groups is None
        if problem.triadic or restricted or has_venues or problem.size <= 2 * PILOT_SIZE:
            self.steps, self.variances = self.sampler.pilot()
            return
        factor = problem.size / PILOT_SIZE
        denser = theta + math.log(factor) * (np.arange(len(theta)) == problem.edges)
        small, counts = replace(guide, chances=guide.chances * factor), _part(problem, factor)
        small = replace(small, within=guide.within and guide.within / factor)
        activities = self._activities(np.repeat(np.arange(len(counts)), counts))
        pilot = Sampler(problem, counts, small, denser, seeds[1:2], 1, activities).started(small)
        steps, variances = pilot.pilot()
        self.steps, self.variances = factor * steps, factor * variances
        self.sampler.proposal = self.sampler.proposal._replace(
            other_moves=pilot.proposal.other_moves
        )
        # The start is off by at most √n standard deviations, and that falls by e² in each time.
        burn_in = math.ceil(math.log(problem.size) / 4)
        for done in range(burn_in):
            settings.report(f"burn-in {done + 1} of {burn_in}")
            self.sampler.draw(1, int(self.steps))

    def _activities(self, types: Ints) -> Floats | None:
        variances = self.problem.layout.variances(self.problem.fixed)[types]
        return draw_activities(variances, self.random) if variances.any() else None

    def statistics(self, count: int) -> Floats:
        """(count, p) of draws one correlation time apart, over new hidden activities too."""
        if not self.problem.dispersed:
            return self.sampler.draw(count, int(self.steps))[0]
        rounds = []
        for _ in range(0, count, ROUND):
            self.sampler.set_activities(0, np.asarray(self._activities(self.sampler.types)))
            rounds.append(self.sampler.draw(2 * ROUND, int(self.steps))[0, ROUND:])
        return np.concatenate(rounds)[:count]

    def network(self) -> tuple[Ints, Floats]:
        """The next one, as `Sampler.present` gives it."""
        self.sampler.draw(1, int(SPACING * self.steps))
        return self.sampler.present()
