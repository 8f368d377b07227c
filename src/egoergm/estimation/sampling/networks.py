"""Networks from known coefficients, by the quickest route that is right.

Independent ties are drawn exactly. A large network with a limit starts in equilibrium, and needs
only a short chain. Any other comes from one long chain, after a pilot run.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from egoergm import limits
from egoergm.arrays import Floats, Ints
from egoergm.estimation.expansion import modes_near
from egoergm.estimation.problem import (
    SIZE_OFFSET,
    Layout,
    NoModeError,
    Problem,
    Settings,
    draw_activities,
)
from egoergm.estimation.sampling.chains import Sampler, check_size
from egoergm.estimation.sampling.draws import Draws
from egoergm.estimation.sampling.independent import actor_weights, independent_ties
from egoergm.estimation.sampling.proposals import Guide, round_counts
from egoergm.estimation.sampling.threads import Crew, Job
from egoergm.model.statistics import Activity, Degree, Pairwise, edge_count

# With fewer actors or ties than these the limit is rough, and a pilot run is cheap.
LEAST_SIZE, LEAST_TIES = 2_000, 500
# A chain runs for this many relaxation times where that takes no more than these steps.
AMPLE, CHEAP = 6, 4_000_000
# In standard deviations: how much of the start's bias may be left.
BIAS = 0.03
# The share of ties by which merging types may mislead the start.
MERGING = 0.02
# Chains run side by side only up to this many ties in all.
AT_ONCE = 6_000_000
# The survey's kind of network has a mean degree within this factor of the survey's. Below the
# second number of ties, chance alone may exceed it.
ALIKE, FEW_TIES = 2.5, 30


@dataclass(frozen=True)
class Drawn:
    """ties: (ties, 2). statistics: (p,). variances: (p,) about theirs from network to network."""

    ties: Ints
    statistics: Floats
    variances: Floats


def _tally(layout: Layout, types: Ints, ties: Ints, hidden: Floats) -> Floats:
    """(3, p) the statistics, and about their variances from independent ties and from activities.

    The first variance is Σ_ties Δ², for the change statistics Δ. An actor's activity scales the sum
    of their ties' Δ, which gives the second. `hidden` is each type's α.
    """
    (i, j), tally = ties.T, np.zeros((3, len(layout.statistics)))
    degrees = np.bincount(ties.ravel(), minlength=len(types)).clip(0, limits.DEGREE)
    t, s, shares = types[i], types[j], (hidden / (1 + hidden))[types]
    for k, item in enumerate(layout.statistics):
        if isinstance(item, Degree):
            members = item.members[types]
            last = members * (item.table[degrees] - item.table[degrees - 1])
            value, changes = members @ item.table[degrees], last[i] + last[j]
        elif isinstance(item, Activity | Pairwise):
            value = (changes := item.on(t, s)).sum()
        else:
            continue
        tally[:2, k] = value, changes @ changes
        if hidden.any():
            tally[2, k] = shares @ sum(np.bincount(end, changes, len(types)) for end in (i, j)) ** 2
    return tally


def _settle(sampler: Sampler, guide: Guide) -> Job:
    """Start a chain in the limit's equilibrium, and run it until what the limit lacks is there."""
    yield from sampler.start(guide)
    ties = sampler.expected_ties
    bias = sampler.unpaired / 2 + 5 * guide.slowness + MERGING * ties * (not sampler.layout.dense)
    yield from sampler.advance(int(ties / 2))
    # The edge count diffuses by one at each toggle, so it relaxes in 2 · variance / rate steps.
    rate = max(sampler.choose_moves(), 1e-3)
    renewal = 2 * ties * min(1 / rate, 5)
    slowest = max(2 * ties * guide.slowness / rate, renewal)
    times = math.log(bias / (BIAS * math.sqrt(ties * max(guide.slowness, 0.01))))
    sampler.planned = int(max(2 * renewal, times * slowest, min(AMPLE * slowest, CHEAP)))
    yield from sampler.advance(sampler.planned - sampler.steps)


class Source:
    """Draws networks on the problem's whole counts. Actor i has the type `types[i]`.

    mean_degree: about what is expected. If `alike`, networks far from it are an error.
    activities: (n,) the hidden activities, which are drawn unless given, or None without any.
    """

    def __init__(
        self,
        problem: Problem,
        mean_degree: float,
        alike: bool,
        settings: Settings,
        activities: Floats | None = None,
    ) -> None:
        check_size(problem.size)
        self.problem, self.settings = problem, settings
        self.mean_degree, self.alike = max(mean_degree, 1e-3), alike
        self.counts = round_counts(problem.counts)
        self.types = np.repeat(np.arange(len(self.counts)), self.counts)
        self._hidden = problem.layout.variances(problem.fixed)
        if problem.dispersed and activities is None:
            random = np.random.default_rng(settings.seeds(1)[0])
            activities = draw_activities(self._hidden[self.types], random)
        self.activities = activities
        self.walls = 0.0, math.inf

    def is_far(self, mean_degree: float) -> bool:
        """Whether networks of this mean degree are of another kind than those expected."""
        size, wanted = self.problem.size, self.mean_degree
        return wanted * size / 2 >= FEW_TIES and not wanted / ALIKE < mean_degree < wanted * ALIKE

    def _require_alike(self, mean_degree: float) -> None:
        size, wanted = self.problem.size, self.mean_degree
        if self.alike and self.is_far(mean_degree):
            raise NoModeError(
                f"at {size:,.0f} actors the model has no networks like those that it was fitted "
                f"to. Their mean degree is {wanted:.3g}, and these slide to {mean_degree:.2g}"
            )

    def _exact(self, seeds: list[np.random.SeedSequence]) -> Iterator[Drawn]:
        layout, theta = self.problem.layout, self.problem.fixed
        weights = actor_weights(layout, theta)[self.types]
        weights *= 1.0 if self.activities is None else self.activities
        for done, seed in enumerate(seeds):
            self.settings.report("drawing", done / len(seeds))
            ties = independent_ties(layout, theta, self.types, weights, np.random.default_rng(seed))
            tally = _tally(layout, self.types, ties, self._hidden)
            yield Drawn(ties, tally[0], tally[1] + tally[2])

    def _from_limit(self, guide: Guide, seeds: list[np.random.SeedSequence]) -> Iterator[Drawn]:
        """A chain for each network, as many at once as there are threads and memory for."""
        problem, report = self.problem, self.settings.report
        room = AT_ONCE / (self.mean_degree * problem.size / 2)
        crew = Crew(width := int(np.clip(room, 1, self.settings.threads)))

        def job(sampler: Sampler, done: int, batch: list[Sampler]) -> Job:
            for _ in _settle(sampler, guide):
                shares = sum(item.steps / item.planned for item in batch)
                report("drawing", (done + shares) / len(seeds))
                yield

        for done in range(0, len(seeds), width):
            batch = [
                Sampler(problem, self.counts, guide, problem.fixed, [seed], 1, self.activities)
                for seed in seeds[done : done + width]
            ]
            crew.finish([job(sampler, done, batch) for sampler in batch])
            while batch:
                yield Drawn(*batch.pop(0).present(), guide.variances)

    def _from_one_chain(self, guide: Guide, count: int) -> Iterator[Drawn]:
        draws = Draws(self.problem, guide, self.settings, self.activities)
        for done in range(count):
            self.settings.report("drawing", done / count)
            ties, statistics = draws.network()
            variances = draws.variances
            if self._hidden.any():
                variances = (
                    variances + _tally(self.problem.layout, self.types, ties, self._hidden)[2]
                )
            yield Drawn(ties, statistics, variances)

    def networks(self, count: int) -> Iterator[Drawn]:
        """Independent networks, which do not depend on the number of threads."""
        problem, seeds = self.problem, self.settings.seeds(3 + count)[3:]
        if problem.independent_given_activities:
            yield from self._exact(seeds)
            return
        guide = Guide.at(problem, problem.fixed, self.mean_degree)
        if not (problem.triadic or problem.grouped):
            modes = guide.modes or modes_near(problem.merged, problem.fixed, self.mean_degree)
            if modes and (modes.rival or not guide.modes):
                self._require_alike(modes.own.mode)
                self.walls = modes.walls
        guide = replace(guide, walls=self.walls)
        large = problem.size >= LEAST_SIZE and self.mean_degree * problem.size / 2 >= LEAST_TIES
        direct = (
            large and guide.modes and not problem.triadic and not np.isposinf(problem.fixed).any()
        )
        for drawn in (
            self._from_limit(guide, seeds) if direct else self._from_one_chain(guide, count)
        ):
            self._require_alike(2 * len(drawn.ties) / problem.size)
            yield drawn


def compile_kernels() -> None:
    """Fill numba's cache, or load from it, by drawing one small network."""
    layout = Layout([edge_count(1)], 1)
    problem = Problem((SIZE_OFFSET,), layout, np.array([10.0]), np.zeros(1), np.array([-2.0]))
    Draws(problem, Guide.at(problem, problem.fixed, 1.0), Settings())
