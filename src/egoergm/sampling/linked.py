"""Linked layers are drawn by Gibbs sampling: each layer's chain in turn, given the others' degrees.

Given those, a link is a degree term whose table depends on the actor. So each layer keeps an
ordinary chain, whose degree weights are set anew before each of its turns.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from egoergm.arrays import TINY, Floats, Ints
from egoergm.expansion import ANY_MEAN_DEGREE, LinkedState, linked_fixed_point
from egoergm.problem import (
    INELIGIBLE,
    ChainError,
    LinkedProblem,
    Settings,
    correlation_time,
    link_log_weights,
)
from egoergm.sampling.approximation import NetworkApproximation
from egoergm.sampling.chains import (
    MAX_PILOT_RUNS,
    MIN_CORRELATION_TIMES_IN_PILOT,
    PILOT_DRAWS,
    MarkovChains,
)
from egoergm.sampling.compiled import log_degree_table
from egoergm.sampling.long_chain import CORRELATION_TIMES_BETWEEN_NETWORKS
from egoergm.sampling.networks import MIN_ACTORS_TO_START_FROM_LIMIT
from egoergm.sampling.sizes import check_actor_count, round_counts

# A layer's turn has at least this many steps, which cost less than the call that makes them.
MIN_STEPS_PER_TURN = 300
# No actor of a linked layer comes near this degree, and the tables of weights stop there.
MAX_DEGREE = 255
# A start from the limit is off by about one standard deviation, and that falls by e in each
# relaxation time. After this many, only thousands of networks could show it.
RELAXATION_TIMES_FROM_LIMIT = 4


class LinkedNetwork(NamedTuple):
    """Each layer's (ties, 2) ties among the actors in order of joint type, and (P,) statistics."""

    ties: list[Ints]
    statistics: Floats


class LinkedLimit(NamedTuple):
    """The limit on the merged types, and (K,) each joint type's block."""

    state: LinkedState
    block_of_type: Ints

    @classmethod
    def at(cls, problem: LinkedProblem, mean_degrees: Floats) -> "LinkedLimit | None":
        merged, block_of_type = problem.merged()
        state = linked_fixed_point(merged, problem.fixed, mean_degrees)
        return None if state is None else cls(state, block_of_type)

    def approximation(self, problem: LinkedProblem, layer: int) -> NetworkApproximation:
        """How one layer's ties fall among its own blocks."""
        block_of_type = problem.layers[layer].block_of_type
        types = problem.type_in_layer[layer]
        joint_counts = self.state.problem.counts
        members = np.zeros((len(joint_counts), block_of_type.max() + 1))
        places = (self.block_of_type, block_of_type[types])
        np.add.at(members, places, problem.counts * (types != INELIGIBLE))
        shares = members / joint_counts[:, None] / members.sum(axis=0).clip(TINY)
        chances = shares.T @ self.state.ties(layer) @ shares
        return NetworkApproximation(block_of_type=block_of_type, tie_chances=chances)

    def draw_degrees(self, types: Ints, random: np.random.Generator) -> Ints:
        """(L, n) degrees for actors of these joint types, each by their own distribution."""
        blocks = self.block_of_type[types]
        by_block = np.split(np.argsort(blocks, kind="stable"), np.cumsum(np.bincount(blocks))[:-1])
        places = np.empty(len(types), dtype=int)
        for actors, chances in zip(by_block, self.state.chances, strict=False):
            places[actors] = random.choice(len(chances), len(actors), p=chances)
        return self.state.degrees[:, places]

    def relaxation_factor(self) -> float:
        """How many times as long as independent ties the slowest layer takes to relax."""
        edges = self.state.problem.edges_positions
        covariance = self.state.derivatives.information[np.ix_(edges, edges)]
        return max(1.0, (np.abs(covariance).sum(axis=1) / self.state.expected[edges].clip(1)).max())


class _LayerChain:
    """One layer's chain. actors: which of all the actors each of the chain's own is."""

    def __init__(
        self,
        problem: LinkedProblem,
        layer: int,
        types: Ints,
        approximation: NetworkApproximation,
        seed: np.random.SeedSequence,
        max_degree: int,
    ) -> None:
        self.layer = layer
        self._max_degree = max_degree
        own = problem.layers[layer]
        own_types = problem.type_in_layer[layer][types]
        self.members = np.argsort(own_types, kind="stable")[
            np.count_nonzero(own_types == INELIGIBLE) :
        ]
        counts = np.bincount(own_types[self.members], minlength=len(own.counts))
        self.chain = MarkovChains(own, counts, approximation, theta=own.fixed, seeds=[seed])
        self.actors = self.members[self.chain.rank_by_type]
        self.link_class = problem.link_class[types[self.actors]]
        self.degree_class = own.statistics.degree_classes.labels[self.chain.types]
        self.steps_per_turn = max(int(self.chain.expected_ties), MIN_STEPS_PER_TURN)
        self.set_problem(problem)

    def set_problem(self, problem: LinkedProblem) -> None:
        """Draw at this problem's coefficients from now on."""
        self.problem = problem
        own = problem.layers[self.layer]
        self.chain.set_coefficients(own.fixed)
        self._own_logs = log_degree_table(
            own.statistics, own.fixed, min(self.chain.size, self._max_degree + 1)
        )
        self._known = np.array([-1])

    def condition_on(self, degrees: Ints) -> None:
        """Set the degree weights for the (L, n) degrees of all the actors."""
        others = np.delete(degrees, self.layer, axis=0)[:, self.actors]
        shape = (
            len(self._own_logs),
            self.problem.link_class.max() + 1,
            *[MAX_DEGREE + 1] * len(others),
        )
        keys = np.ravel_multi_index(
            (self.degree_class, self.link_class, *others), shape, mode="clip"
        )
        places = np.searchsorted(self._known, keys).clip(0, len(self._known) - 1)
        if (self._known[places] != keys).any():
            self._known = np.union1d(self._known[self._known >= 0], keys)
            degree_class, link_class, *by_layer = (
                part[:, None] for part in np.unravel_index(self._known, shape)
            )
            by_layer.insert(self.layer, np.arange(self._own_logs.shape[1]))
            problem = self.problem
            logs = link_log_weights(problem.links, problem.link_fixed, link_class, by_layer)
            self.chain.set_degree_weights(logs + self._own_logs[degree_class[:, 0]])
            places = np.searchsorted(self._known, keys)
        self.chain.set_degree_classes(places)


class LinkedChain:
    """A chain over all the layers of a problem with known coefficients, on whole actors.

    counts: (K,) the problem's, rounded. degrees: (L, n) the actors', in order of joint type.
    """

    def __init__(
        self,
        problem: LinkedProblem,
        limit: LinkedLimit | None,
        mean_degrees: Floats,
        seed: np.random.SeedSequence,
    ) -> None:
        check_actor_count(problem.size)
        self.problem = problem
        self.counts = round_counts(problem.counts)
        types = np.repeat(np.arange(len(self.counts)), self.counts)
        self._link_class = problem.link_class[types]
        start_seed, *seeds = Settings(seed=seed).seeds(1 + len(problem.layers))
        self._layers = []
        for at, own in enumerate(problem.layers):
            if limit is None:
                alone = NetworkApproximation.at(own, own.fixed, max(mean_degrees[at], 1e-3))
                approximation = replace(alone, mean_degree_bounds=ANY_MEAN_DEGREE)
            else:
                approximation = limit.approximation(problem, at)
            # The limit gives no actor a degree past its cutoff, so twice that bounds nobody.
            top = (
                MAX_DEGREE
                if limit is None
                else min(2 * int(limit.state.cutoffs[at]) + 2, MAX_DEGREE)
            )
            self._layers.append(_LayerChain(problem, at, types, approximation, seeds[at], top))

        self.degrees = np.zeros((len(problem.layers), len(types)), dtype=np.int32)
        if limit is not None and len(types) >= MIN_ACTORS_TO_START_FROM_LIMIT:
            wanted = limit.draw_degrees(types, np.random.default_rng(start_seed))
            for layer in self._layers:
                layer.condition_on(wanted)
                layer.chain.start_with(wanted[layer.layer, layer.actors])
                self.degrees[layer.layer, layer.actors] = layer.chain.degrees
        self.sweep()
        # A turn renews about half of a layer's ties, which is slower where few toggles succeed.
        for layer in self._layers:
            steps_per_tie = min(1 / max(layer.chain.choose_moves(), 1e-3), 5)
            layer.steps_per_turn = int(layer.steps_per_turn * steps_per_tie)

    def set_coefficients(self, theta: Floats) -> None:
        self.problem = self.problem.with_fixed(theta)
        for layer in self._layers:
            layer.set_problem(self.problem)

    def sweep(self) -> None:
        """Give each layer one turn."""
        for layer in self._layers:
            layer.condition_on(self.degrees)
            for _ in layer.chain.advance(layer.steps_per_turn):
                pass
            self.degrees[layer.layer, layer.actors] = layer.chain.degrees

    def statistics(self) -> Floats:
        """(P,) those of the present network."""
        of_links = [
            link.on(self._link_class, list(self.degrees)).sum() for link in self.problem.links
        ]
        return np.concatenate([*(layer.chain.draw(1, 0)[0, 0] for layer in self._layers), of_links])

    def draw(self, count: int, sweeps: int) -> Floats:
        """(count, P) the statistics of networks that are this many sweeps apart."""
        draws = []
        for _ in range(count):
            for _ in range(sweeps):
                self.sweep()
            draws.append(self.statistics())
        return np.array(draws)

    def pilot(self) -> tuple[float, Floats]:
        """Return the sweeps per independent draw, and (P,) the variances. This also burns in."""
        for sweeps in (3**run for run in range(MAX_PILOT_RUNS - 2)):
            for _ in range(sweeps * PILOT_DRAWS // 6):
                self.sweep()
            draws = self.draw(PILOT_DRAWS, sweeps)
            time = float(correlation_time(draws[None]).max())
            if time * MIN_CORRELATION_TIMES_IN_PILOT <= len(draws):
                return time * sweeps, draws.var(axis=0)
        raise ChainError("the chain mixes too slowly")

    def network(self) -> LinkedNetwork:
        ties = [layer.actors[layer.chain.graphs[0].ties] for layer in self._layers]
        return LinkedNetwork(ties, self.statistics())


class LinkedSampler:
    """Draws independent networks of linked layers. variances: (P,) about their statistics'."""

    def __init__(self, problem: LinkedProblem, mean_degrees: Floats, settings: Settings) -> None:
        self.problem = problem
        self.mean_degrees = mean_degrees
        self.settings = settings
        self.variances = np.zeros(len(problem.fixed))

    def _from_limit(self, limit: LinkedLimit, count: int) -> Iterator[LinkedNetwork]:
        self.variances = np.diag(limit.state.derivatives.information).clip(0)
        sweeps = math.ceil(2 * RELAXATION_TIMES_FROM_LIMIT * limit.relaxation_factor())
        for done, seed in enumerate(self.settings.seeds(count)):
            chain = LinkedChain(self.problem, limit, self.mean_degrees, seed)
            for number in range(1, sweeps):
                self.settings.report("drawing", (done + number / sweeps) / count)
                chain.sweep()
            yield chain.network()

    def networks(self, count: int) -> Iterator[LinkedNetwork]:
        limit = LinkedLimit.at(self.problem, self.mean_degrees)
        if limit is not None and self.problem.size >= MIN_ACTORS_TO_START_FROM_LIMIT:
            yield from self._from_limit(limit, count)
            return
        chain = LinkedChain(self.problem, limit, self.mean_degrees, self.settings.seed)
        self.settings.report("pilot run")
        sweeps, self.variances = chain.pilot()
        for done in range(count):
            self.settings.report("drawing", done / count)
            for _ in range(math.ceil(CORRELATION_TIMES_BETWEEN_NETWORKS * sweeps)):
                chain.sweep()
            yield chain.network()
