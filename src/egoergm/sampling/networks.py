"""Networks are drawn from known coefficients by the quickest route that is right.

Independent ties are drawn exactly. A large network with a limit starts in equilibrium, and needs
only a short chain. Any other comes from one long chain, after a pilot run.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from egoergm.arrays import Floats
from egoergm.expansion import ANY_MEAN_DEGREE, modes_near
from egoergm.model.statistics import edge_count
from egoergm.problem import (
    SIZE_OFFSET,
    NoModeError,
    Problem,
    Settings,
    StatisticsByType,
    draw_activities,
)
from egoergm.sampling.approximation import NetworkApproximation
from egoergm.sampling.chains import MarkovChains
from egoergm.sampling.independent import actor_weights, independent_ties
from egoergm.sampling.long_chain import LongChain
from egoergm.sampling.measuring import DrawnNetwork, measure_with_variances, measured_network
from egoergm.sampling.sizes import check_actor_count, round_counts
from egoergm.sampling.threads import Job, JobRunner

# With fewer actors or ties than these the limit is rough, and a pilot run is cheap.
MIN_ACTORS_TO_START_FROM_LIMIT = 2_000
MIN_TIES_TO_START_FROM_LIMIT = 500
# A chain that runs for this many relaxation times has forgotten any start.
AMPLE_RELAXATION_TIMES = 6
# It does so wherever that takes no more than this many steps, a fraction of a second.
MAX_CHEAP_STEPS = 4_000_000
# Otherwise it runs until the start's bias is below this many standard deviations, which only
# thousands of networks could show.
MAX_START_BIAS = 0.03
# Merging the types may mislead the start by about this share of the ties.
START_BIAS_OF_MERGING = 0.02
# Chains run side by side only up to this many ties in all, about a gigabyte.
MAX_TIES_IN_MEMORY = 6_000_000
# A network of the fitted mode has a mean degree within this factor of the survey's.
MAX_MEAN_DEGREE_RATIO = 2.5
# With fewer ties than this, chance alone may exceed that factor.
MIN_TIES_TO_JUDGE_MODE = 30


def _short_burn_in(chain: MarkovChains, approximation: NetworkApproximation) -> Job:
    """Start a chain in the limit's equilibrium, and run it until what the limit lacks is there."""
    yield from chain.start()
    ties = chain.expected_ties
    overdispersion = approximation.edge_overdispersion
    bias_in_ties = chain.unpaired_ends / 2 + 5 * overdispersion
    if not chain.statistics.has_few_types:
        bias_in_ties += START_BIAS_OF_MERGING * ties
    yield from chain.advance(int(ties / 2))

    toggle_rate = max(chain.choose_moves(), 1e-3)
    # Swaps renew ties too, so renewing takes at most five steps for each end.
    renewal_steps = 2 * ties * min(1 / toggle_rate, 5)
    # The edge count diffuses by one at each toggle, so it relaxes in 2 · variance / rate steps.
    relaxation_steps = max(2 * ties * overdispersion / toggle_rate, renewal_steps)
    allowed_bias = MAX_START_BIAS * math.sqrt(ties * max(overdispersion, 0.01))
    needed_steps = math.log(bias_in_ties / allowed_bias) * relaxation_steps
    ample_steps = min(AMPLE_RELAXATION_TIMES * relaxation_steps, MAX_CHEAP_STEPS)
    chain.planned_steps = int(max(2 * renewal_steps, needed_steps, ample_steps))
    yield from chain.advance(chain.planned_steps - chain.steps)


class NetworkSampler:
    """Draws networks on the problem's counts, rounded to whole actors.

    types: (n,) each actor's type, in order.
    mean_degree: about what is expected.
    expects_fitted_mode: whether networks that are far from that mean degree are an error.
    activities: (n,) the hidden activities, which are drawn unless given, or None without any.
    mean_degree_bounds: those that the networks were kept between, once `networks` has run.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        *,
        mean_degree: float,
        expects_fitted_mode: bool,
        activities: Floats | None = None,
    ) -> None:
        check_actor_count(problem.size)
        self.problem = problem
        self.settings = settings
        self.mean_degree = max(mean_degree, 1e-3)
        self.expects_fitted_mode = expects_fitted_mode
        self.mean_degree_bounds = ANY_MEAN_DEGREE
        self.counts = round_counts(problem.counts)
        self.types = np.repeat(np.arange(len(self.counts)), self.counts)
        self._alpha = problem.statistics.activity_variances(problem.fixed)
        if problem.has_hidden_activities and activities is None:
            random = np.random.default_rng(settings.seeds(1)[0])
            activities = draw_activities(self._alpha[self.types], random)
        self.activities = activities

    @property
    def _expected_ties(self) -> float:
        return self.mean_degree * self.problem.size / 2

    def is_another_mode(self, mean_degree: float) -> bool:
        """Whether networks of this mean degree are too far off to be of the fitted mode."""
        ratio = MAX_MEAN_DEGREE_RATIO
        is_near = self.mean_degree / ratio < mean_degree < self.mean_degree * ratio
        return self._expected_ties >= MIN_TIES_TO_JUDGE_MODE and not is_near

    def _require_fitted_mode(self, mean_degree: float) -> None:
        if self.expects_fitted_mode and self.is_another_mode(mean_degree):
            raise NoModeError(
                f"at {self.problem.size:,.0f} actors the model has no networks like those that it "
                f"was fitted to. Their mean degree is {self.mean_degree:.3g}, and these slide to "
                f"{mean_degree:.2g}"
            )

    def _exact(self, seeds: list[np.random.SeedSequence]) -> Iterator[DrawnNetwork]:
        statistics = self.problem.statistics
        theta = self.problem.fixed
        weights = actor_weights(statistics, theta)[self.types]
        if self.activities is not None:
            weights *= self.activities
        for done, seed in enumerate(seeds):
            self.settings.report("drawing", done / len(seeds))
            random = np.random.default_rng(seed)
            ties = independent_ties(
                statistics, theta, types=self.types, weights=weights, random=random
            )
            yield measured_network(self.problem, self.types, ties)

    def _from_short_chains(
        self, approximation: NetworkApproximation, seeds: list[np.random.SeedSequence]
    ) -> Iterator[DrawnNetwork]:
        """Run a chain for each network, as many at once as there are threads and memory for."""
        at_once = int(np.clip(MAX_TIES_IN_MEMORY / self._expected_ties, 1, self.settings.threads))
        runner = JobRunner(at_once)

        def new_chain(seed: np.random.SeedSequence) -> MarkovChains:
            return MarkovChains(
                self.problem,
                self.counts,
                approximation,
                theta=self.problem.fixed,
                seeds=[seed],
                activities=self.activities,
            )

        def burn_in(chain: MarkovChains, done: int, batch: list[MarkovChains]) -> Job:
            for _ in _short_burn_in(chain, approximation):
                under_way = sum(other.steps / other.planned_steps for other in batch)
                self.settings.report("drawing", (done + under_way) / len(seeds))
                yield

        for done in range(0, len(seeds), at_once):
            batch = [new_chain(seed) for seed in seeds[done : done + at_once]]
            runner.finish([burn_in(chain, done, batch) for chain in batch])
            while batch:  # Each chain's memory is freed as soon as its network is taken.
                ties, statistics = batch.pop(0).present_network()
                yield DrawnNetwork(ties, statistics, approximation.variances)

    def _from_long_chain(
        self, approximation: NetworkApproximation, count: int
    ) -> Iterator[DrawnNetwork]:
        chain = LongChain(self.problem, approximation, self.settings, self.activities)
        for done in range(count):
            self.settings.report("drawing", done / count)
            ties, statistics = chain.network()
            variances = chain.variances
            if self._alpha.any():
                measured = measure_with_variances(
                    self.problem.statistics, self.types, ties, self._alpha
                )
                variances = variances + measured.of_activities
            yield DrawnNetwork(ties, statistics, variances)

    def _confine_to_mode(self, approximation: NetworkApproximation) -> None:
        """Set the bounds on the mean degree, where the model has other modes."""
        problem = self.problem
        if problem.is_triadic or problem.has_many_groups:
            return
        modes = approximation.modes or modes_near(problem.merged, problem.fixed, self.mean_degree)
        has_no_fixed_point = approximation.modes is None
        if modes and (modes.competing_mode or has_no_fixed_point):
            self._require_fitted_mode(modes.fitted_basin.mode)
            self.mean_degree_bounds = modes.mean_degree_bounds

    def _can_start_from_limit(self, approximation: NetworkApproximation) -> bool:
        problem = self.problem
        return (
            approximation.root is not None
            and problem.size >= MIN_ACTORS_TO_START_FROM_LIMIT
            and self._expected_ties >= MIN_TIES_TO_START_FROM_LIMIT
            and not problem.is_triadic
            and not np.isposinf(problem.fixed).any()
        )

    def networks(self, count: int) -> Iterator[DrawnNetwork]:
        """Draw independent networks, which do not depend on the number of threads."""
        problem = self.problem
        # The first three streams are for the hidden activities and for a `LongChain`.
        seeds = self.settings.seeds(3 + count)[3:]
        if problem.is_independent_given_activities:
            yield from self._exact(seeds)
            return
        approximation = NetworkApproximation.at(problem, problem.fixed, self.mean_degree)
        self._confine_to_mode(approximation)
        approximation = replace(approximation, mean_degree_bounds=self.mean_degree_bounds)
        if self._can_start_from_limit(approximation):
            networks = self._from_short_chains(approximation, seeds)
        else:
            networks = self._from_long_chain(approximation, count)
        for network in networks:
            self._require_fitted_mode(2 * len(network.ties) / problem.size)
            yield network


def compile_kernels() -> None:
    """Fill numba's cache, or load from it, by drawing one small network."""
    problem = Problem(
        names=(SIZE_OFFSET,),
        statistics=StatisticsByType([edge_count(1)], 1),
        counts=np.array([10.0]),
        targets=np.zeros(1),
        fixed=np.array([-2.0]),
        edges_position=0,
    )
    LongChain(problem, NetworkApproximation.at(problem, problem.fixed, 1.0), Settings())
