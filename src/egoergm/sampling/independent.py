"""Where ties are independent, a network is drawn exactly, in time that is linear in its ties.

A pair with the odds o is tied if a Poisson process of rate log(1 + o) has an event on it. Events
are drawn for whole cells of actors at the rate of an `Envelope`, and thinned. A cell is a block, or
a group. Where most pairs of two cells would get an event, each pair is visited instead.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.model.statistics import Overlap, Pairwise
from egoergm.problem import FORBIDDEN, StatisticsByType, log_weights, memberships_of, odds_of
from egoergm.sampling.continuous import Continuous, among
from egoergm.sampling.envelope import Envelope
from egoergm.sampling.sizes import check_tie_count

# More blocks make the envelope tighter, but its pairs of blocks then cost more than they save.
MAX_BLOCKS = 400
# Events are thinned this many at a time, which bounds the memory that they take.
EVENTS_PER_SLICE = 200_000
# An envelope may take this many events for each tie that the sampler could hold.
MAX_EVENTS_PER_TIE = 4

Rate = Callable[[Ints, Ints], Floats]


class TypePairs(NamedTuple):
    """Pairs of types at which to evaluate a statistic, and the place of each given pair there."""

    first: Ints
    second: Ints
    place: Ints

    @classmethod
    def of(cls, t: Ints, s: Ints, type_count: int) -> "TypePairs":
        """All pairs of the types if those are fewer than the given pairs, and else the given."""
        if type_count**2 >= len(t):
            return cls(t, s, np.arange(len(t)))
        first, second = np.divmod(np.arange(type_count**2), type_count)
        return cls(first, second, t * type_count + s)


def pair_odds(statistics: StatisticsByType, theta: Floats, t: Ints, s: Ints) -> Floats:
    """exp(θ·f) over the pairwise statistics between these types, and 0 for a forbidden tie."""
    acting = statistics.pairwise[theta[statistics.pairwise] != 0]
    t, s, place = TypePairs.of(t, s, statistics.type_count)
    values = [item.on(t, s) for k in acting if isinstance(item := statistics[k], Pairwise)]
    logs = log_weights(np.reshape(values, (len(values), len(t))), theta[acting])
    return np.where(logs == FORBIDDEN, 0.0, odds_of(logs))[place]


def actor_weights(
    statistics: StatisticsByType, theta: Floats, extra_log_odds: Floats | float = 0.0
) -> Floats:
    """(K,) the factor that each type's activities, and any extra log odds, put on its ties."""
    log_activity = statistics.log_activity(theta)
    return np.where(log_activity == FORBIDDEN, 0.0, odds_of(log_activity + extra_log_odds))


def sorted_ties(ties: Ints, size: int) -> Ints:
    """(ties, 2) sorted, each once and with its lower actor first."""
    keys = np.minimum(*ties.T).astype(np.int64) * size + np.maximum(*ties.T)
    keys.sort()
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return np.column_stack([end.astype(np.int32) for end in np.divmod(keys, size)])


class _CellPairs(NamedTuple):
    """Pairs of cells, and for each a bound on the rate between two actors whose weights are 1."""

    first: Ints
    second: Ints
    bounds: Floats


def _events(counts: Ints) -> Iterator[tuple[Ints, Ints]]:
    """For a slice of the events at a time: the count that each belongs to, and its rank there."""
    ends = np.cumsum(counts)
    for start in range(0, ends[-1], EVENTS_PER_SLICE):
        events = np.arange(start, min(start + EVENTS_PER_SLICE, ends[-1]))
        owners = np.searchsorted(ends, events, side="right")
        yield owners, events - (ends - counts)[owners]


def _ties_between_cells(
    cell_of_actor: Ints,
    cell_pairs: _CellPairs,
    *,
    weights: Floats,
    rate: Rate,
    random: np.random.Generator,
) -> Iterator[Ints]:
    """Slices (2, m) of the tied pairs, with repeats. `rate` is that of a pair's Poisson process."""
    a, b, bounds = cell_pairs
    actors_by_cell = np.argsort(cell_of_actor, kind="stable")
    cell_count = max(a.max(), b.max()) + 1
    sizes = np.bincount(cell_of_actor, minlength=cell_count)
    starts = np.cumsum(sizes) - sizes
    total_weights = np.bincount(cell_of_actor, weights, cell_count)
    # Each cell's shares sum to 1, so that a cell of tiny weight keeps its digits.
    shares = weights / np.where(total_weights, total_weights, 1)[cell_of_actor]
    cumulative = np.cumsum(shares[actors_by_cell])
    before_cell = np.append(0.0, cumulative)[starts]

    def draw_actors(cells: Ints) -> Ints:
        points = before_cell[cells] + random.random(len(cells))
        places = np.searchsorted(cumulative, points, side="right")
        return actors_by_cell[np.minimum(places, starts[cells] + sizes[cells] - 1)]

    expected_events = bounds * total_weights[a] * total_weights[b] / (1 + (a == b))
    pair_counts = sizes[a] * sizes[b]
    is_dense = expected_events > pair_counts / 2
    check_tie_count(np.where(is_dense, pair_counts, expected_events).sum() / 2, MAX_EVENTS_PER_TIE)

    for pair, _ in _events(random.poisson(np.where(is_dense, 0.0, expected_events))):
        i = draw_actors(a[pair])
        j = draw_actors(b[pair])
        is_kept = random.random(len(i)) * bounds[pair] * (weights[i] * weights[j]) < rate(i, j)
        yield np.array([i, j])[:, is_kept & (i != j)]
    for pair, rank in _events(np.where(is_dense, pair_counts, 0)):
        first_rank, second_rank = np.divmod(rank, sizes[b[pair]])
        i = actors_by_cell[starts[a[pair]] + first_rank]
        j = actors_by_cell[starts[b[pair]] + second_rank]
        is_tied = random.random(len(i)) > np.exp(-rate(i, j))
        is_counted_once = (a != b)[pair] | (i < j)
        yield np.array([i, j])[:, is_tied & is_counted_once]


def envelope_for_draws(
    statistics: StatisticsByType, theta: Floats, counts: Ints, continuous: Continuous
) -> Envelope:
    return Envelope.of(statistics, theta, counts, max_blocks=MAX_BLOCKS, continuous=continuous)


def independent_ties(
    statistics: StatisticsByType,
    theta: Floats,
    *,
    types: Ints,
    weights: Floats,
    random: np.random.Generator,
    envelope: Envelope | None = None,
    continuous: Continuous | None = None,
) -> Ints:
    """(ties, 2) among actors of these (n,) types, with the odds weights[i] weights[j] exp(θ·f).

    A caller who draws many times may keep the envelope.
    """
    continuous = continuous or {}
    if envelope is None:
        counts = np.bincount(types, minlength=statistics.type_count)
        envelope = envelope_for_draws(statistics, theta, counts, continuous)
    has_groups = len(envelope.memberships) > 0
    shared_groups = Overlap(envelope.memberships)

    def rate(i: Ints, j: Ints) -> Floats:
        if envelope.bins.edges:
            of_ends = among(statistics, types, continuous, np.concatenate([i, j]))
            odds = pair_odds(of_ends, theta, *np.arange(2 * len(i)).reshape(2, -1))
        else:
            odds = pair_odds(statistics, theta, types[i], types[j])
        return np.log1p(odds * weights[i] * weights[j])

    def rate_across(i: Ints, j: Ints) -> Floats:
        if not has_groups:
            return rate(i, j)
        share_no_group = shared_groups.on(types[i], types[j]) == 0
        return rate(i, j) * share_no_group

    a, b = np.triu_indices(len(envelope.across))
    block_pairs = _CellPairs(a, b, envelope.across[a, b])
    blocks = envelope.blocks(types, continuous).astype(np.int16)  # These are sorted in linear time.
    found = [np.zeros((2, 0), dtype=int)]
    found += _ties_between_cells(
        blocks, block_pairs, weights=weights, rate=rate_across, random=random
    )
    if has_groups:
        actors, groups = memberships_of(envelope.memberships[types])

        def rate_within(first: Ints, second: Ints) -> Floats:
            # A pair's rate is spread evenly over the groups that the two share.
            i = actors[first]
            j = actors[second]
            return rate(i, j) / shared_groups.on(types[i], types[j])

        each = np.arange(groups.max() + 1)
        own_pairs = _CellPairs(each, each, np.full(len(each), envelope.within))
        members = _ties_between_cells(
            groups, own_pairs, weights=weights[actors], rate=rate_within, random=random
        )
        found += [actors[pairs] for pairs in members]
    return sorted_ties(np.hstack(found).T, len(types))
