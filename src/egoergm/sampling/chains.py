"""This module runs Markov chains over sparse networks, with the compiled moves.

It sets the chains up, starts them near equilibrium, shares them among threads, and measures in a
pilot run how quickly they mix.
"""

import math
import sys
from itertools import repeat
from typing import NamedTuple, Self

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.problem import (
    FORBIDDEN_THRESHOLD,
    ChainError,
    ExplosionError,
    Problem,
    correlation_time,
)
from egoergm.sampling import kernels
from egoergm.sampling.approximation import NetworkApproximation
from egoergm.sampling.compiled import (
    PENALTY_PER_MISSING_TIE,
    alias_tables,
    compiled_statistics,
    gap_widths,
    log_degree_table,
    softened_degree_odds,
    triadic_log_weights,
)
from egoergm.sampling.proposal import BlockProposal
from egoergm.sampling.sizes import check_tie_count
from egoergm.sampling.threads import Job, JobRunner

# A chain with this many times the expected ties has left for a dense mode, and is stopped.
MAX_TIES_OVER_EXPECTED = 5
# Where a smaller share of the births and deaths succeeds, swapping partners mixes faster.
MIN_TOGGLE_RATE_WITHOUT_SWAPS = 0.3
# Only births and deaths change the number of ties, so they keep at least half of the steps.
SHARE_OF_SWAPS = 0.5
SHARE_OF_CLOSURES = 0.4
# A compiled call takes at least about this many steps, so that the call itself costs little.
MIN_STEPS_PER_CALL = 5_000
# It takes at most about this many, a second or two, since Python sees an interrupt only between.
MAX_STEPS_PER_CALL = 20_000_000
# Progress is reported after this many steps, which is several times a second.
STEPS_PER_REPORT = 500_000
# A pilot run has this many draws. The first sixth are its burn-in.
PILOT_DRAWS = 240
# The rest must span this many correlation times for their estimate to be believed.
MIN_CORRELATION_TIMES_IN_PILOT = 40
# Each further pilot run is three times as long, so the last is 729 times the first.
MAX_PILOT_RUNS = 7


class Pilot(NamedTuple):
    """The steps per independent draw of the slowest statistic, and (p,) the variances."""

    correlation_steps: float
    variances: Floats


class MarkovChains:
    """Independent chains at the coefficients θ, on `counts[t]` actors of each type.

    There is one for each seed, with its own random stream, so the draws do not depend on the number
    of threads. They have no ties until `start`. `activities` are the hidden ones, if any, with the
    actors in order of type.

    types: (n,) each actor's type, in the chains' own order, which is by block.
    rank_by_type: (n,) their places in order of type.
    steps: how many all the chains have taken. planned_steps: how many a caller means to take.
    unpaired_ends: the ends of ties that found no partner in the last start.
    """

    def __init__(
        self,
        problem: Problem,
        counts: Ints,
        approximation: NetworkApproximation,
        *,
        theta: Floats,
        seeds: list[np.random.SeedSequence],
        threads: int = 1,
        activities: Floats | None = None,
    ) -> None:
        self.statistics = problem.statistics
        self.size = int(counts.sum())
        self.steps = 0
        self.planned_steps = sys.maxsize
        self.unpaired_ends = 0
        self._approximation = approximation
        self._runner = JobRunner(threads)
        self._is_constraint = np.isneginf(theta)

        types_by_block = np.argsort(approximation.block_of_type, kind="stable")
        self.types = np.repeat(types_by_block, counts[types_by_block])
        self.rank_by_type = np.argsort(np.argsort(self.types, kind="stable")).astype(np.int32)
        self.compiled_statistics = compiled_statistics(self.statistics, self.types)
        self._block_proposal = BlockProposal.of(approximation, self.statistics, self.types)
        self.proposal = self._block_proposal.compiled
        self.expected_ties = self._block_proposal.expected_ties
        self.set_coefficients(theta)
        if len(self.odds.triadic):
            self.other_moves = SHARE_OF_CLOSURES

        self._randoms = [np.random.default_rng(seed) for seed in seeds]
        self.graphs = [self._empty_graph(random) for random in self._randoms]
        if activities is not None:
            for chain in range(len(seeds)):
                self.set_activities(chain, np.asarray(activities)[self.rank_by_type])

    @property
    def other_moves(self) -> float:
        """The share of steps that swap partners, or close triangles in a triadic model."""
        return self.proposal.other_moves

    @other_moves.setter
    def other_moves(self, share: float) -> None:
        self.proposal = self.proposal._replace(other_moves=share)

    def set_coefficients(self, theta: Floats) -> None:
        """Draw at these coefficients from now on. The proposal stays as it is."""
        statistics = self.statistics
        inverse_chances = self._block_proposal.inverse_chances
        log_activity = statistics.log_activity(theta) + statistics.degree_slope(theta)
        blocks_are_types = statistics.has_few_types and not self.proposal.share_within
        if blocks_are_types:
            blocks = self._block_proposal.blocks
            pairwise = statistics.pair_tables.log_weights(theta[statistics.pairwise])
            log_odds = (pairwise + log_activity + log_activity[:, None])[np.ix_(blocks, blocks)]
            odds = np.exp(log_odds.clip(None, kernels.MAX_DYADIC_LOG_ODDS))
            odds = np.where(log_odds > FORBIDDEN_THRESHOLD, odds, 0)
        else:
            odds = np.ones_like(inverse_chances)
        by_degree = log_degree_table(statistics, theta, self.size)
        self.odds = kernels.CompiledOdds(
            by_blocks=np.stack([odds, odds * inverse_chances], axis=-1),
            degree_odds=softened_degree_odds(by_degree, self.size),
            gap_widths=gap_widths(by_degree),
            triadic=triadic_log_weights(statistics, theta),
            pairwise_theta=theta[statistics.pairwise],
            log_activity=np.zeros(0) if blocks_are_types else log_activity,
        )

    def set_degree_weights(self, log_weights: Floats) -> None:
        """Use these (classes, D) weights in place of `log_degree_table`'s. No gap is entered."""
        odds = softened_degree_odds(log_weights, math.exp(PENALTY_PER_MISSING_TIE))
        self.odds = self.odds._replace(degree_odds=odds, gap_widths=gap_widths(log_weights))

    def set_degree_classes(self, classes: Ints) -> None:
        """Give the first chain's actors these (n,) rows of the degree weights."""
        self.graphs[0].actors[:, kernels.DEGREE_CLASS] = classes

    @property
    def degrees(self) -> Ints:
        """(n,) those in the first chain."""
        return self.graphs[0].actors[:, kernels.DEGREE]

    def set_activities(self, chain: int, activities: Floats) -> None:
        """Give one chain these (n,) hidden activities, in the order of `types`."""
        tables = alias_tables(activities, self.proposal.block_starts)
        hidden = np.column_stack([activities, tables.run_means])
        graph = self.graphs[chain]
        self.graphs[chain] = graph._replace(hidden=hidden, keep=tables.keep, alias=tables.alias)

    # The start.

    def _empty_graph(self, random: np.random.Generator) -> kernels.Graph:
        n = self.size
        check_tie_count(self.expected_ties)
        exploded = int(MAX_TIES_OVER_EXPECTED * self.expected_ties + n / 2) + 200
        capacity = min(n * (n - 1) // 2, exploded)
        min_ties, max_ties = (degree * n / 2 for degree in self._approximation.mean_degree_bounds)
        triadic = len(self.statistics.triadic) > 0
        graph = kernels.empty_graph(n, int(min(max_ties, capacity)), random, triadic=triadic)
        blocks = self._approximation.block_of_type[self.types]
        graph.actors[:, kernels.BLOCK] = np.searchsorted(self._block_proposal.blocks, blocks)
        graph.actors[:, kernels.DEGREE_CLASS] = self.statistics.degree_classes.labels[self.types]
        graph.counters[kernels.MIN_TIES] = min_ties
        if max_ties < capacity:
            # The slots are the mode's bound, so a birth that finds none is only a rejection.
            graph.counters[kernels.OVERFLOWS] = -(2**62)
        return graph

    def _draw_degrees(self, graph: kernels.Graph) -> Ints:
        """(n,) degrees as in the limit, with its fluctuation where that is known."""
        approximation = self._approximation
        assert approximation.state is not None
        blocks = self._block_proposal.blocks
        last_special = self.statistics.last_special_degree
        ratios = approximation.degree_ratios[blocks]
        stream = graph.stream.copy()
        degrees = np.empty(self.size, dtype=np.int32)
        kernels.draw_degrees(graph, ratios, last_special, degrees)
        if approximation.root is not None:
            # Draw again with the same random numbers, at rates that follow the first draw's luck.
            block_of_actor = graph.actors[:, kernels.BLOCK]
            means = approximation.state.degrees.mean[blocks][block_of_actor]
            surplus = np.bincount(block_of_actor, degrees - means)
            rate_change = approximation.degree_coupling[np.ix_(blocks, blocks)] @ surplus
            graph.stream[:] = stream
            ratios = ratios * np.exp(rate_change.clip(-0.5, 0.5))[:, None]
            kernels.draw_degrees(graph, ratios, last_special, degrees)
        return degrees

    def _pair_ends(self, graph: kernels.Graph, degrees: Ints, random: np.random.Generator) -> None:
        proposal = self.proposal
        counts = np.bincount(graph.actors[:, kernels.BLOCK], degrees).astype(np.int64)
        ends = kernels.WaitingEnds(
            owners=np.repeat(np.arange(self.size, dtype=np.int32), degrees),
            starts=np.cumsum(counts) - counts,
            counts=counts,
            shares=proposal.first_chances * np.diff(proposal.block_starts),
            keep_chances=self._block_proposal.approximated_shares,
        )
        kernels.pair_ends(graph, proposal, self.compiled_statistics, self.odds, ends)
        self.unpaired_ends = len(ends.owners) - 2 * int(graph.counters[kernels.TIE_COUNT])

        classes = graph.actors[:, kernels.DEGREE_CLASS]
        next_tie_odds = self.odds.degree_odds[classes, graph.actors[:, kernels.DEGREE]]
        is_below_allowed = next_tie_odds > math.exp(PENALTY_PER_MISSING_TIE - 1)
        lacking = random.permutation(np.flatnonzero(is_below_allowed))
        kernels.pair_last_actors(graph, self.compiled_statistics, self.odds, degrees, lacking)

    def start(self) -> Job:
        """A job that gives each chain a network like the limit's, if there is a limit."""
        if self._approximation.state is None:
            return
        for graph, random in zip(self.graphs, self._randoms, strict=True):
            degrees = self._draw_degrees(graph)
            yield
            self._pair_ends(graph, degrees, random)
            yield

    def start_with(self, degrees: Ints) -> None:
        """Give the first chain a network with about these (n,) degrees."""
        self._pair_ends(self.graphs[0], degrees.astype(np.int32), self._randoms[0])

    def started(self) -> Self:
        """Do the whole of `start`, and return the chains."""
        self._runner.finish([self.start()])
        return self

    # The draws.

    def _fill(self, graph: kernels.Graph, interval: int, out: Floats) -> Job:
        """Fill `out` by ever shorter compiled calls, so that the threads end together."""
        model = (self.proposal, self.compiled_statistics, self.odds)
        is_constraint = self._is_constraint[self.statistics.by_form]
        constraints = np.flatnonzero(is_constraint[: out.shape[1]])
        steps_per_draw = max(interval, 1)
        while len(out):
            half_of_the_steps = len(out) * steps_per_draw // 2
            steps = min(max(half_of_the_steps, MIN_STEPS_PER_CALL), MAX_STEPS_PER_CALL)
            draws = max(1, steps // steps_per_draw)
            if not kernels.draw_statistics(graph, *model, interval, constraints, out[:draws]):
                if graph.counters[kernels.OVERFLOWS] > 0:
                    raise ExplosionError("the networks became far denser than the targets")
                raise ChainError("no network was found that has only the allowed degrees")
            out = out[draws:]
            yield

    def draw(self, draws: int, interval: int) -> Floats:
        """(chains, draws, p) the statistics of networks that are `interval` steps apart."""
        by_form = self.statistics.by_form
        self.steps += draws * interval * len(self.graphs)
        out = np.empty((len(self.graphs), draws, len(by_form)))
        self._runner.finish(map(self._fill, self.graphs, repeat(interval), out))
        return out[..., np.argsort(by_form)]

    def advance(self, steps: int) -> Job:
        """A job that runs each chain on, and measures nothing."""
        for done in range(0, steps, STEPS_PER_REPORT):
            part = min(STEPS_PER_REPORT, steps - done)
            for graph in self.graphs:
                yield from self._fill(graph, part, np.empty((1, 0)))
                self.steps += part

    def choose_moves(self) -> float:
        """Mix in swaps if they help. Returns the toggles per step to be expected from now on."""
        toggles = sum(int(graph.counters[kernels.TOGGLE_COUNT]) for graph in self.graphs)
        rate = toggles / self.steps
        if len(self.odds.triadic) or rate >= MIN_TOGGLE_RATE_WITHOUT_SWAPS:
            return rate
        self.other_moves = SHARE_OF_SWAPS
        return rate * (1 - SHARE_OF_SWAPS)

    def warm_up(self) -> int:
        """Run briefly, choose the mix of moves, and return a first interval between draws."""
        steps_to_touch_every_tie = int(2 * self.expected_ties + self.size / 2) + 20
        self.draw(1, 4 * steps_to_touch_every_tie)
        self.choose_moves()
        return 2 * steps_to_touch_every_tie

    def pilot(self) -> Pilot:
        """Measure how quickly the chains mix, which also burns them in."""
        interval = self.warm_up()
        for _ in range(MAX_PILOT_RUNS):
            draws = self.draw(PILOT_DRAWS, interval)[:, PILOT_DRAWS // 6 :]
            time = float(correlation_time(draws).max())
            if time * MIN_CORRELATION_TIMES_IN_PILOT <= draws.shape[1]:
                return Pilot(time * interval, draws.var(axis=(0, 1)))
            interval *= 3
        raise ChainError("the chain mixes too slowly")

    def snapshot(self) -> list[kernels.Graph]:
        """A copy of the present networks, for `restore`."""
        return [kernels.Graph(*(array.copy() for array in graph)) for graph in self.graphs]

    def restore(self, snapshot: list[kernels.Graph]) -> None:
        """Return to earlier networks, but not to earlier random numbers."""
        for graph, earlier in zip(self.graphs, snapshot, strict=True):
            for array, saved in zip(graph, earlier, strict=True):
                if array is not graph.stream:
                    array[...] = saved

    def present_network(self) -> tuple[Ints, Floats]:
        """The first chain's ties, among actors in order of type, and its statistics."""
        # Under a constraint the chain may have to go on, to a network that keeps it.
        interval = self.size if self._is_constraint.any() else 0
        statistics = self.draw(1, interval)[0, 0]
        return self.rank_by_type[self.graphs[0].ties], statistics
