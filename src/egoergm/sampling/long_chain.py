"""One long chain gives nearly independent draws from any model whose coefficients are known.

A pilot run measures the chain's correlation time, and draws are then taken some of those apart.
"""

import math
from dataclasses import replace

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.problem import Problem, Settings, draw_activities
from egoergm.sampling.approximation import NetworkApproximation
from egoergm.sampling.chains import MarkovChains
from egoergm.sampling.sizes import check_actor_count, round_counts

# Without triadic terms the correlation time per actor does not depend on size, so a larger
# network's is measured on this many actors of the same composition.
PILOT_SIZE = 20_000
# Networks are this many correlation times apart. The correlation between them is then about e⁻⁶.
CORRELATION_TIMES_BETWEEN_NETWORKS = 3
# With hidden activities, this many draws forget the set before, and as many are kept of each set.
DRAWS_PER_SET_OF_ACTIVITIES = 4


def _smaller_counts(problem: Problem, factor: float) -> Ints:
    """(K,) counts that are smaller by this factor. Small groups stay whole."""
    grouping = problem.statistics.grouping
    if problem.has_many_groups and grouping is not None and grouping.group_count - 1 > 100 * factor:
        is_kept = round_counts(np.full(grouping.group_count, 1 / factor))
        return round_counts(problem.counts) * is_kept[grouping.group_of_type]
    return round_counts(problem.counts / factor)


def _has_smaller_pilot(problem: Problem) -> bool:
    """Whether a part of the actors mixes as the whole does, and is much cheaper."""
    is_on_a_face = np.isinf(problem.fixed[problem.edges_position :]).any()
    # A part of the actors would have smaller venues, and so fewer ties in them.
    has_venues = problem.has_many_groups and problem.statistics.grouping is None
    return problem.size > 2 * PILOT_SIZE and not (problem.is_triadic or is_on_a_face or has_venues)


class LongChain:
    """One chain, past its burn-in. `activities` are the hidden ones to hold, in order of type.

    counts: (K,) the problem's counts, rounded to whole actors.
    correlation_steps: the steps per independent draw of the slowest statistic.
    variances: (p,) those of the statistics, from the pilot run.
    """

    def __init__(
        self,
        problem: Problem,
        approximation: NetworkApproximation,
        settings: Settings,
        activities: Floats | None = None,
    ) -> None:
        check_actor_count(problem.size)
        chain_seed, pilot_seed, activities_seed = settings.seeds(3)
        self.problem = problem
        self.counts = round_counts(problem.counts)
        self._random = np.random.default_rng(activities_seed)
        if activities is None:
            activities = self._draw_activities(np.repeat(np.arange(len(self.counts)), self.counts))
        self.chain = MarkovChains(
            problem,
            self.counts,
            approximation,
            theta=problem.fixed,
            seeds=[chain_seed],
            activities=activities,
        ).started()
        settings.report("pilot run")
        if _has_smaller_pilot(problem):
            self._run_smaller_pilot(approximation, pilot_seed)
            self._burn_in(settings)
        else:
            self.correlation_steps, self.variances = self.chain.pilot()

    def _draw_activities(self, types: Ints) -> Floats | None:
        variances = self.problem.statistics.activity_variances(self.problem.fixed)[types]
        return draw_activities(variances, self._random) if variances.any() else None

    def _run_smaller_pilot(
        self, approximation: NetworkApproximation, seed: np.random.SeedSequence
    ) -> None:
        """Measure the mixing on PILOT_SIZE actors, with likelier ties to keep the degrees."""
        problem = self.problem
        factor = problem.size / PILOT_SIZE
        counts = _smaller_counts(problem, factor)
        theta = problem.fixed.copy()
        theta[problem.edges_position] += math.log(factor)
        smaller = replace(
            approximation,
            tie_chances=approximation.tie_chances * factor,
            ties_within_groups=approximation.ties_within_groups / factor,
        )
        activities = self._draw_activities(np.repeat(np.arange(len(counts)), counts))
        chain = MarkovChains(
            problem, counts, smaller, theta=theta, seeds=[seed], activities=activities
        )
        pilot = chain.started().pilot()
        self.correlation_steps = factor * pilot.correlation_steps
        self.variances = factor * pilot.variances
        self.chain.other_moves = chain.other_moves

    def _burn_in(self, settings: Settings) -> None:
        # The start is off by at most √n standard deviations, and that falls by e² in each time.
        times = math.ceil(math.log(self.problem.size) / 4)
        for done in range(times):
            settings.report(f"burn-in {done + 1} of {times}")
            self.chain.draw(1, int(self.correlation_steps))

    def statistics(self, count: int) -> Floats:
        """(count, p) those of draws one correlation time apart, over new hidden activities too."""
        interval = int(self.correlation_steps)
        if not self.problem.has_hidden_activities:
            return self.chain.draw(count, interval)[0]
        kept = DRAWS_PER_SET_OF_ACTIVITIES
        parts = []
        for _ in range(0, count, kept):
            self.chain.set_activities(0, np.asarray(self._draw_activities(self.chain.types)))
            parts.append(self.chain.draw(2 * kept, interval)[0, kept:])
        return np.concatenate(parts)[:count]

    def network(self) -> tuple[Ints, Floats]:
        """The next network's ties, among actors in order of type, and its statistics."""
        self.chain.draw(1, int(CORRELATION_TIMES_BETWEEN_NETWORKS * self.correlation_steps))
        return self.chain.present_network()
