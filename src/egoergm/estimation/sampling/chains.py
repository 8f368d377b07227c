"""Markov chains over sparse networks."""

import math
import sys
from itertools import repeat
from typing import Self

import numpy as np

from egoergm import limits
from egoergm.arrays import Floats, Ints
from egoergm.errors import InputError
from egoergm.estimation.problem import (
    FORBIDDEN,
    ChainError,
    ExplosionError,
    Layout,
    Problem,
    correlation_time,
    memberships_of,
)
from egoergm.estimation.sampling import kernels
from egoergm.estimation.sampling.proposals import BELOW_ALLOWED, Guide, softened_gains
from egoergm.estimation.sampling.threads import Crew, Job
from egoergm.model.statistics import Activity, Overlap, Product, Tie

# A chain with this many times the expected ties has left for a dense mode.
ROOM = 5
# Where fewer births and deaths than this succeed, swapping partners mixes faster.
STICKY = 0.3
# Any pair that may be tied is proposed at least this often, relative to the average pair.
LEAST_PROPOSED = 1e-3
# About the fewest and most steps in one compiled call. Between calls Python can see an interrupt.
LEAST_BURST, MOST_BURST = 5_000, 20_000_000
# The steps between two reports of progress.
STRIDE = 500_000
PILOT_DRAWS, MOST_PILOTS = 240, 7
# The pilot must span this many correlation times for their estimate to be believed.
PILOT_TIMES = 40


def check_size(size: float) -> None:
    if size > limits.SAMPLED_SIZE:
        raise InputError(
            f"The sampler takes at most {limits.SAMPLED_SIZE:,} actors, not {size:,.0f}. "
            "Choose a smaller size."
        )


def check_ties(count: float, leeway: float = 1.0) -> None:
    if count > leeway * limits.SAMPLED_TIES:
        raise InputError(
            f"These networks would have about {count:,.0f} ties, and the sampler takes at most "
            f"{limits.SAMPLED_TIES:,}. Choose a smaller size."
        )


def _as_tie(factor: Activity | Tie | Overlap) -> Tie:
    """The factor in the arrays of a `Tie`, with its form marked in place of the power."""
    if isinstance(factor, Overlap):
        form = kernels.ANY_OVERLAP if factor.binary else kernels.OVERLAP
        return Tie.gap(np.zeros(len(factor.venues)), form)
    return factor if isinstance(factor, Tie) else Tie.gap(factor.values, kernels.SUM)


def features_of(layout: Layout, types: Ints) -> kernels.Features:
    products = [
        item.factors if isinstance(item, Product) else (item,) for item in layout.classes.ties
    ]
    factors = [factor for product in products for factor in product]
    ties = list(map(_as_tie, factors))
    by_type = (len(ties), layout.types)
    starts = np.cumsum([0] + [tie.level.size for tie in ties])
    tables = np.zeros((2, starts[-1]))
    for tie, start, stop in zip(ties, starts, starts[1:], strict=False):
        tables[:, start:stop] = tie.level.ravel(), tie.apart.ravel()
    shapes_at = np.column_stack([starts[:-1], [len(tie.level) for tie in ties]]).astype(np.int64)
    venues = np.zeros((layout.types, 0), dtype=np.int32)
    for at, factor in enumerate(factors):
        if isinstance(factor, Overlap):
            shapes_at[at] = venues.shape[1], factor.venues.shape[1]
            venues = np.hstack([venues, factor.venues])
    return kernels.Features(
        factors=np.cumsum([0, *map(len, products)]),
        types=types.astype(np.int32),
        classes=np.reshape([tie.classes for tie in ties], by_type).T.astype(np.int32, order="C"),
        values=np.reshape([tie.values for tie in ties], by_type).T.astype(np.float64, order="C"),
        tables=tables,
        shapes_at=shapes_at,
        powers=np.array([tie.power for tie in ties], dtype=np.float64),
        venues=np.ascontiguousarray(venues),
        loadings=layout.loadings,
        shapes=layout.shapes,
        shared=layout.shared_tables,
    )


def empty_graph(
    size: int, capacity: int, triadic: bool, random: np.random.Generator
) -> kernels.Graph:
    actors = np.zeros((size, 4), dtype=np.int32)
    actors[:, kernels.HEAD] = kernels.NONE
    return kernels.Graph(
        actors=actors,
        halves=np.zeros((2 * capacity, 3), dtype=np.int32),
        slots=np.arange(capacity, dtype=np.int32),
        places=np.arange(capacity, dtype=np.int32),
        marks=np.zeros((2, size * triadic), dtype=np.int64),
        hidden=np.zeros((0, 2)),
        cut=np.zeros(0, dtype=np.float32),
        alias=np.zeros(0, dtype=np.int32),
        # Padded, so that two chains never write to one cache line.
        tally=np.zeros(32, dtype=np.int64)[8:16],
        random=random.integers(2**64, size=32, dtype=np.uint64)[16:17],
    )


def _alias_tables(weights: Floats, starts: Ints) -> tuple[Floats, Ints, Floats]:
    """For runs of weights that begin at `starts`: the two tables, and each weight's run's mean."""
    widths = np.diff(starts)
    means = np.repeat(np.add.reduceat(weights, starts[:-1]) / widths, widths)
    cut, alias = np.empty(len(weights), dtype=np.float32), np.empty(len(weights), dtype=np.int32)
    kernels.fill_alias(weights / means, starts, cut, alias, np.empty(widths.max(), dtype=np.int64))
    return cut, alias, means


def _by_group(groups: Ints) -> tuple[Ints, Ints]:
    """The `members` and `bounds` of a `Proposal`."""
    actors, of_member = memberships_of(groups)
    members = np.column_stack([actors, of_member])[np.argsort(of_member, kind="stable")]
    return members.astype(np.int32), np.cumsum([0, *np.bincount(of_member)])


def _leaps(logs: Floats) -> Ints:
    """(groups, D, 2) how many ties at once take a degree down and up across a gap, or else 0."""
    leaps = np.zeros((*logs.shape, 2), dtype=np.int32)
    for row, values in zip(leaps, logs, strict=True):
        allowed = np.flatnonzero(np.isfinite(values))
        widths = np.diff(allowed)
        row[allowed[1:], 0] = row[allowed[:-1], 1] = np.where(widths > 1, widths, 0)
    return leaps if leaps.any() else leaps[:0]


class Sampler:
    """Independent chains on `counts[t]` actors of each type. They are empty until `start`.

    Each chain has its own random stream, so the draws do not depend on the number of threads.
    """

    def __init__(
        self,
        problem: Problem,
        counts: Ints,
        guide: Guide,
        theta: Floats,
        seeds: list[np.random.SeedSequence],
        threads: int = 1,
        activities: Floats | None = None,
    ) -> None:
        """`activities` are the hidden ones, with the actors in order of type."""
        self.layout, self.size, self._crew = problem.layout, int(counts.sum()), Crew(threads)
        self._order = self.layout.by_form
        self.banned = np.isneginf(theta)
        self.steps, self.planned, self.unpaired = 0, sys.maxsize, 0
        order = np.argsort(guide.blocks, kind="stable")
        self.types = np.repeat(order, counts[order])
        self.features = features_of(self.layout, self.types)
        self._blocks, sizes = np.unique(guide.blocks[self.types], return_counts=True)
        self._groups, self._first = self.layout.degree_groups

        chances = guide.chances[np.ix_(self._blocks, self._blocks)]
        chances, dyads = chances / (1 + chances), np.outer(sizes, sizes)
        self.expected_ties = float((chances * dyads).sum() / 2)
        chances += (floor := LEAST_PROPOSED * max(self.expected_ties, 1.0) / dyads.sum())
        self._above_floor = 1 - floor / chances
        self.expected_ties += guide.within or 0.0
        within = (guide.within or 0.0) / max(self.expected_ties, 1e-300)
        self._by_blocks = self.layout.dense and not within
        groups = np.zeros((0, 1), dtype=np.int32)
        if within and self.layout.memberships is not None:
            groups = self.layout.memberships[self.types].astype(np.int32, order="C")
        chances *= (1 - within) / (chances * dyads).sum()
        self._per_chance = 0.5 / chances
        starts = np.concatenate([[0], np.cumsum(sizes)])
        rates = np.vstack([chances * dyads, (chances * dyads).sum(axis=1)])
        tables = _alias_tables(rates.ravel(), len(sizes) * np.arange(len(rates) + 1))
        cut, alias = (table.reshape(rates.shape) for table in tables[:2])
        self.proposal = kernels.Proposal(
            starts, cut, alias, 0.0, within, groups, *_by_group(groups), chances @ sizes
        )
        self.set_coefficients(theta)
        if len(self.weights.shared):
            self.proposal = self.proposal._replace(other_moves=0.4)
        self._streams = [np.random.default_rng(seed) for seed in seeds]
        self.graphs = [self._empty(guide, random) for random in self._streams]
        # Where each actor stands in the order of type.
        self._places = np.argsort(np.argsort(self.types, kind="stable")).astype(np.int32)
        for chain in range(len(seeds) if activities is not None else 0):
            self.set_activities(chain, np.asarray(activities)[self._places])

    def set_coefficients(self, theta: Floats) -> None:
        layout = self.layout
        tilt = layout.tilt(theta)
        activity = layout.activity(theta) + tilt
        if self._by_blocks:
            logs = layout.factors.logs(theta[layout.ties]) + activity + activity[:, None]
            logs = logs[np.ix_(self._blocks, self._blocks)]
            odds = np.where(logs > FORBIDDEN / 1.5, np.exp(logs.clip(None, 60)), 0)
            activity = np.zeros(0)
        else:
            odds = np.ones_like(self._per_chance)
        degrees = np.arange(min(self.size, limits.DEGREE + 1))
        logs = (
            layout.degree_weights(theta, degrees, self._first) - tilt[self._first, None] * degrees
        )
        on_shared = theta[layout.shared].clip(FORBIDDEN / 3)
        self.weights = kernels.Weights(
            pairs=np.stack([odds, odds * self._per_chance], axis=-1),
            gains=softened_gains(logs, self.size),
            leaps=_leaps(logs),
            shared=on_shared @ layout.shared_tables if on_shared.any() else np.zeros(0),
            on_ties=theta[layout.ties],
            activity=activity,
        )

    def set_activities(self, chain: int, activities: Floats) -> None:
        cut, alias, means = _alias_tables(activities, self.proposal.starts)
        hidden = np.column_stack([activities, means])
        self.graphs[chain] = self.graphs[chain]._replace(hidden=hidden, cut=cut, alias=alias)

    def _empty(self, guide: Guide, random: np.random.Generator) -> kernels.Graph:
        n = self.size
        check_ties(self.expected_ties)
        capacity = min(n * (n - 1) // 2, int(ROOM * self.expected_ties + n / 2) + 200)
        least, most = (degree * n / 2 for degree in guide.walls)
        walled, capacity = most < capacity, int(min(most, capacity))
        graph = empty_graph(n, capacity, len(self.layout.shared) > 0, random)
        graph.actors[:, kernels.BLOCK] = np.searchsorted(self._blocks, guide.blocks[self.types])
        graph.actors[:, kernels.GROUP] = self._groups[self.types]
        graph.tally[kernels.FULL] = -(2**62) if walled else 0
        graph.tally[kernels.LEAST] = least
        return graph

    def _seed(self, graph: kernels.Graph, guide: Guide, random: np.random.Generator) -> Job:
        """Draw degrees as in the limit, and pair their ends."""
        assert guide.state is not None
        blocks, wanted = graph.actors[:, kernels.BLOCK], np.empty(self.size, dtype=np.int32)
        gains, stream = guide.gains[self._blocks], graph.random.copy()
        kernels.draw_degrees(graph, gains, self.layout.reach, wanted)
        if guide.root is not None:  # Again, with the same random numbers.
            surplus = np.bincount(blocks, wanted - guide.state.degrees.mean[self._blocks][blocks])
            shift = guide.coupling[np.ix_(self._blocks, self._blocks)] @ surplus
            graph.random[:] = stream
            gains = gains * np.exp(shift.clip(-0.5, 0.5))[:, None]
            kernels.draw_degrees(graph, gains, self.layout.reach, wanted)
        yield
        ends = np.repeat(np.arange(self.size, dtype=np.int32), wanted)
        left = np.bincount(blocks, wanted).astype(np.int64)
        shares = self.proposal.firsts * np.diff(self.proposal.starts)
        pool = kernels.Ends(ends, np.cumsum(left) - left, left, shares, self._above_floor)
        kernels.pair_ends(graph, self.proposal, self.features, self.weights, pool)
        self.unpaired = len(ends) - 2 * int(graph.tally[kernels.TIES])
        gains = self.weights.gains[graph.actors[:, kernels.GROUP], graph.actors[:, kernels.DEGREE]]
        short = random.permutation(np.flatnonzero(gains > math.exp(BELOW_ALLOWED - 1)))
        kernels.pair_off(graph, self.features, self.weights, wanted, short)
        yield

    def start(self, guide: Guide) -> Job:
        for graph, random in zip(self.graphs, self._streams, strict=True):
            if guide.state is not None:
                yield from self._seed(graph, guide, random)

    def started(self, guide: Guide) -> Self:
        self._crew.finish([self.start(guide)])
        return self

    def _run(self, graph: kernels.Graph, interval: int, out: Floats) -> Job:
        """Fill `out` in ever shorter bursts, so that the threads end together."""
        model = self.proposal, self.features, self.weights
        banned, steps = np.flatnonzero(self.banned[self._order][: out.shape[1]]), max(interval, 1)
        while len(out):
            burst = max(1, min(max(len(out) * steps // 2, LEAST_BURST), MOST_BURST) // steps)
            if not kernels.draw(graph, *model, interval, banned, out[:burst]):
                if graph.tally[kernels.FULL] > 0:
                    raise ExplosionError("the networks became far denser than the targets")
                raise ChainError("no network was found that has only the allowed degrees")
            out = out[burst:]
            yield

    def draw(self, draws: int, interval: int) -> Floats:
        """(chains, draws, p) the statistics of networks `interval` steps apart."""
        self.steps += draws * interval * len(self.graphs)
        out = np.empty((len(self.graphs), draws, len(self._order)))
        self._crew.finish(map(self._run, self.graphs, repeat(interval), out))
        return out[..., np.argsort(self._order)]

    def advance(self, steps: int) -> Job:
        """Run each chain on, and measure nothing."""
        for done in range(0, steps, STRIDE):
            for graph in self.graphs:
                yield from self._run(graph, min(STRIDE, steps - done), np.empty((1, 0)))
                self.steps += min(STRIDE, steps - done)

    def choose_moves(self) -> float:
        """Mix in swaps if they help. Returns the toggles per step to be expected from now on."""
        rate = sum(int(graph.tally[kernels.TOGGLES]) for graph in self.graphs) / self.steps
        if len(self.weights.shared) or rate >= STICKY:
            return rate
        self.proposal = self.proposal._replace(other_moves=0.5)
        return rate / 2

    def warm_up(self) -> int:
        """Run briefly, choose the mix of moves, and return a first interval between draws."""
        sweep = int(2 * self.expected_ties + self.size / 2) + 20
        self.draw(1, 4 * sweep)
        self.choose_moves()
        return 2 * sweep

    def pilot(self) -> tuple[float, Floats]:
        """The steps per independent draw of the slowest statistic, and (p,) the variances."""
        interval = self.warm_up()
        for _ in range(MOST_PILOTS):
            draws = self.draw(PILOT_DRAWS, interval)[:, PILOT_DRAWS // 6 :]
            time = float(correlation_time(draws).max())
            if time * PILOT_TIMES <= draws.shape[1]:
                return time * interval, draws.var(axis=(0, 1))
            interval *= 3
        raise ChainError("the chain mixes too slowly")

    def snapshot(self) -> list[kernels.Graph]:
        return [kernels.Graph(*(array.copy() for array in graph)) for graph in self.graphs]

    def restore(self, snapshot: list[kernels.Graph]) -> None:
        """Return to earlier networks, but not to earlier random numbers."""
        for graph, earlier in zip(self.graphs, snapshot, strict=True):
            for array, saved in zip(graph[:-1], earlier[:-1], strict=True):
                array[...] = saved

    def present(self) -> tuple[Ints, Floats]:
        """The first chain's ties, among actors in order of type, and its statistics."""
        statistics = (
            self.draw(1, 0)[0, 0] if not self.banned.any() else self.draw(1, self.size)[0, 0]
        )
        return self._places[self.ties()], statistics

    def ties(self, chain: int = 0) -> Ints:
        """(ties, 2) a chain's present network. Actor i has type `types[i]`."""
        graph = self.graphs[chain]
        slots = graph.slots[: graph.tally[kernels.TIES]]
        return graph.halves[:, kernels.OWNER].reshape(-1, 2)[slots]
