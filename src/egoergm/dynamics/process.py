"""The process on one set of actors, as arrays."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from egoergm import limits
from egoergm.arrays import Flags, Floats, Ints
from egoergm.dynamics import kernels
from egoergm.estimation.problem import FORBIDDEN, ExplosionError, Problem
from egoergm.estimation.sampling import (
    Envelope,
    actor_weights,
    check_ties,
    empty_graph,
    features_of,
    independent_ties,
    pair_odds,
)
from egoergm.estimation.sampling.kernels import BLOCK, GROUP, LEAST, OWNER, TIES, Weights

# An event costs time in proportion to the blocks, and fewer blocks waste more proposals.
MOST_BLOCKS = 96
# How much faster than usual an actor gains a tie while their degree is forbidden.
URGENT = 30.0
LOG_ROWS = 100_000
# The most rows that one event takes in the log.
SPARE = 2 * limits.DEGREE + 2
# A dependent model with this many times its usual ties has left for a dense mode.
EXPLODED = 20


@dataclass(frozen=True)
class Events:
    """ends: (m, 2) actors. kinds: (m,) as in `kernels`. times, starts: (m,) of events and ties."""

    ends: Ints
    kinds: Ints
    times: Floats
    starts: Floats

    @classmethod
    def at(cls, time: float, kind: int, ties: Ints, starts: Floats) -> Self:
        return cls(ties, np.full(len(ties), kind), np.full(len(ties), time), starts)

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def of_kind(self, kind: int) -> Self:
        chosen = self.kinds == kind
        return type(self)(*(array[chosen] for array in vars(self).values()))

    def named(self, ids: np.ndarray) -> Self:
        return replace(self, ends=ids[self.ends])


@dataclass(frozen=True)
class Setting:
    """A model on some actors, with its durations.

    problem: its last statistics before the size offset mark the duration classes but the first.
    types, activities: (n,). durations: by class. walls: as in `Guide`. mean_degree: the usual one.
    """

    problem: Problem
    types: Ints
    activities: Floats
    durations: Floats
    departure_rate: float
    walls: tuple[float, float]
    mean_degree: float

    @property
    def marks(self) -> Ints:
        return self.problem.edges + np.arange(1 - len(self.durations), 0)

    def allows(self, ties: Ints) -> Flags:
        """Which ties no constraint on pairs forbids."""
        theta, (t, s) = np.where(np.isneginf(self.problem.fixed), -np.inf, 0.0), self.types[ties.T]
        weights = actor_weights(self.problem.layout, theta)
        return pair_odds(self.problem.layout, theta, t, s) * weights[t] * weights[s] > 0

    def forced_ties(self) -> Ints:
        layout, theta = self.problem.layout, self.problem.fixed
        if not np.isposinf(theta).any():
            return np.zeros((0, 2), dtype=np.int32)
        signs = np.where(np.isinf(theta), theta, 0.0)
        weights = actor_weights(layout, signs)[self.types] * math.exp(FORBIDDEN / 4)
        return independent_ties(layout, signs, self.types, weights, np.random.default_rng(0))


def _forest(cells: Ints) -> kernels.Forest:
    members, starts = np.argsort(cells, kind="stable"), np.cumsum([0, *np.bincount(cells)])
    places = np.empty(len(cells), dtype=np.int32)
    places[members] = np.arange(len(cells))
    return kernels.Forest(np.zeros(2 * len(cells)), starts, members.astype(np.int32), places)


def _tree(items: int) -> kernels.Forest:
    return _forest(np.zeros(max(items, 1), dtype=int))


def _by_degree(logs: Floats) -> tuple[Floats, Ints]:
    """From log φ: φ(d + 1) / φ(d), and whether a tie may be lost.

    No toggle leads from an allowed degree to a forbidden one. A departure can, and so can arriving.
    """
    allowed, gains = np.isfinite(logs), np.zeros_like(logs)
    steps = np.exp(np.diff(np.where(allowed, logs, 0.0)).clip(-100, 100)) * allowed[:, 1:]
    later = np.logical_or.accumulate(allowed[:, ::-1], axis=1)[:, ::-1]
    gains[:, :-1] = np.where(allowed[:, :-1], steps, URGENT * later[:, 1:])
    return gains, (np.roll(allowed, 1, axis=1) | ~allowed).astype(np.int8)


class Process:
    """Starts at `time` with these ties. With `turnover`, each actor who leaves is replaced.

    Events name an actor by their place. A replacement gets the next number past those.
    """

    def __init__(
        self,
        setting: Setting,
        ties: Ints,
        starts: Floats,
        time: float,
        random: np.random.Generator,
        turnover: bool = False,
    ) -> None:
        problem, types, size = setting.problem, setting.types, len(setting.types)
        self.setting, self._random, layout = setting, random, problem.layout
        theta, durations = (
            np.where(np.isposinf(problem.fixed), 0.0, problem.fixed),
            setting.durations,
        )
        theta[setting.marks] = np.log(durations[0] / durations[1:])
        tilt, classes = layout.tilt(theta), np.zeros(len(theta), dtype=np.int64)
        classes[setting.marks] = np.arange(1, len(durations))
        groups, first = layout.degree_groups
        degrees = np.arange(min(size, limits.DEGREE + 1))
        logs = layout.degree_weights(theta, degrees, first) - tilt[first, None] * degrees
        gains, may_lose = _by_degree(logs)

        envelope = Envelope.of(layout, theta, problem.counts, MOST_BLOCKS)
        exact = len(envelope.across) < MOST_BLOCKS and not len(envelope.groups)
        on_shared, banned = theta[layout.shared].clip(FORBIDDEN / 3), np.isinf(theta[layout.shared])
        shared = on_shared @ layout.shared_tables if on_shared.any() else np.zeros(0)
        alone = math.exp(shared[0]) if len(shared) else 1.0
        pairs = np.dstack([envelope.across if exact else np.ones_like(envelope.across)] * 2)
        activity, no_leaps = np.zeros(0 if exact else layout.types), np.zeros((0, 0, 2), np.int32)
        self._weights = Weights(pairs, gains, no_leaps, shared, theta[layout.ties], activity)
        own = actor_weights(layout, theta, tilt)[types] * setting.activities
        low, high = (degree * size / 2 for degree in setting.walls)
        self._least = low if low < len(ties) else 0.0
        memberships = envelope.groups[types] if len(envelope.groups) else envelope.groups
        self._rates = kernels.Rates(
            own=own / math.sqrt(durations[0]),
            across=envelope.across * alone,
            within=envelope.within * alone,
            groups=np.ascontiguousarray(memberships, dtype=np.int32),
            may_lose=may_lose,
            classes=classes[layout.ties],
            forced=np.isposinf(problem.fixed[layout.ties]).astype(np.int64),
            ending=1 / durations - 2 * setting.departure_rate,
            banned=banned @ layout.shared_tables if banned.any() else np.zeros(0),
            most=high if len(ties) < high else math.inf,
            leaving=setting.departure_rate if turnover else 0.0,
        )
        self._blocks, self._groups = envelope.blocks[types], groups[types]
        self._features = features_of(layout, types)
        counts = np.zeros(4, dtype=np.int64)
        counts[kernels.SERIAL] = size
        self._begin(ties, starts, np.array([float(time)]), counts, np.arange(size))

    def _begin(
        self, ties: Ints, starts: Floats, clock: Floats, counts: Ints, serials: Ints
    ) -> None:
        size, rates, room = len(serials), self._rates, int(1.25 * len(ties)) + 500
        triadic = len(self._weights.shared) > 0
        graph = empty_graph(size, room, triadic or len(self._features.shared) > 0, self._random)
        graph.actors[:, BLOCK], graph.actors[:, GROUP] = self._blocks, self._groups
        graph.tally[LEAST] = self._least
        # The places that no membership fills go to one more cell, which is never picked.
        members = np.where(rates.groups < 0, rates.groups.max(initial=0) + 1, rates.groups).ravel()
        sums = kernels.Sums(
            blocks=_forest(self._blocks),
            groups=_forest(members),
            squares=_tree(rates.groups.max(initial=0) + 1),
            partners=np.zeros(len(rates.across)),
            endings=_tree(room),
            closings=_tree(size * triadic),
            turns=np.zeros(size * triadic, dtype=np.int64),
        )
        rows = np.empty((LOG_ROWS, 3), dtype=np.int32), np.empty((LOG_ROWS, 2))
        log = kernels.Log(clock, counts, np.empty(room), np.empty(room, np.int32), serials, *rows)
        self._state = kernels.State(graph, self._features, self._weights, rates, sums, log)
        kernels.begin(self._state, np.ascontiguousarray(ties, dtype=np.int32), starts)

    @property
    def serials(self) -> Ints:
        return self._state.log.serials

    @property
    def time(self) -> float:
        return float(self._state.log.clock[0])

    def measure(self) -> Floats:
        """A row like those of `measured`, for now. The random numbers stay as they were."""
        random = self._state.graph.random
        kept, _ = random.copy(), list(self.run(self.time, np.array([self.time])))
        random[:] = kept
        return self.measured[0]

    def present(self) -> tuple[Ints, Floats]:
        """(ties, 2) by the actors' places, and when each began."""
        graph = self._state.graph
        slots = graph.slots[: graph.tally[TIES]]
        return graph.halves[:, OWNER].reshape(-1, 2)[slots], self._state.log.starts[slots]

    def _make_room(self) -> None:
        (ties, starts), setting, log = self.present(), self.setting, self._state.log
        check_ties(len(ties))
        usual = (setting.mean_degree + 1) * len(setting.types) / 2
        if len(ties) > EXPLODED * usual and not setting.problem.independent_given_activities:
            raise ExplosionError("the network became far denser than the targets")
        self._begin(ties, starts, log.clock, log.counts, log.serials)

    def run(self, until: float, moments: Floats | None = None) -> Iterator[Events]:
        """The events up to this time, a part at a time. `measured` then has a row for each moment:
        the statistics, the ties of each duration class, and the sums of their ages."""
        layout, moments = self.setting.problem.layout, np.zeros(0) if moments is None else moments
        out = np.zeros((len(moments), len(layout.statistics) + 2 * len(self.setting.durations)))
        self._state.log.counts[kernels.MEASURED] = 0
        while True:
            graph, log = self._state.graph, self._state.log
            kernels.run(self._state, float(until), SPARE, moments, out)
            count, log.counts[kernels.LOGGED] = log.counts[kernels.LOGGED], 0
            events, times = log.events[:count].copy(), log.times[:count].copy()
            yield Events(events[:, :2], events[:, 2], *times.T)
            if graph.tally[TIES] == len(graph.slots):
                self._make_room()
            elif log.clock[0] == until:
                break
        out[:, layout.by_form] = out[:, : len(layout.statistics)].copy()
        self.measured = out
