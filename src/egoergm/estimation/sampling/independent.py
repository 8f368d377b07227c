"""Exact draws where ties are independent, in time linear in the ties.

A pair with odds o is tied if a Poisson process of rate log(1 + o) has an event on it. Events are
drawn for whole cells of actors at the rate of an `Envelope`, and thinned.
"""

from collections.abc import Callable, Iterator

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.estimation.problem import FORBIDDEN, Layout, log_weights, memberships_of, odds_of
from egoergm.estimation.sampling.chains import check_ties
from egoergm.estimation.sampling.envelope import Envelope
from egoergm.model.statistics import Overlap, Pairwise

MOST_BLOCKS = 400
AT_ONCE = 200_000
# How many events an envelope may take for each tie that could be held.
LOOSEST = 4


def pair_odds(layout: Layout, theta: Floats, t: Ints, s: Ints) -> Floats:
    """exp(θ·f) over the pairwise statistics, and 0 where the tie is forbidden."""
    acting = layout.ties[theta[layout.ties] != 0]
    values = [
        item.on(t, s)
        for item in (layout.statistics[k] for k in acting)
        if isinstance(item, Pairwise)
    ]
    logs = log_weights(np.reshape(values, (len(values), len(t))), theta[acting])
    return np.where(logs == FORBIDDEN, 0.0, odds_of(logs))


def _events(counts: Ints) -> Iterator[tuple[Ints, Ints]]:
    """A slice at a time: each event's channel, and its rank there."""
    ends = np.cumsum(counts)
    for start in range(0, ends[-1], AT_ONCE):
        events = np.arange(start, min(start + AT_ONCE, ends[-1]))
        channels = np.searchsorted(ends, events, side="right")
        yield channels, events - (ends - counts)[channels]


def _between_cells(
    cells: Ints,
    channels: tuple[Ints, Ints, Floats],
    weights: Floats,
    rate: Callable[[Ints, Ints], Floats],
    random: np.random.Generator,
) -> Iterator[Ints]:
    """Tied pairs (2, m), with repeats. `rate` is that of a pair's Poisson process.

    A channel is two cells, and a bound on the rate of their pairs for weights of 1.
    """
    order, sizes, sums = (
        np.argsort(cells, kind="stable"),
        np.bincount(cells),
        np.bincount(cells, weights),
    )
    starts, (a, b, bounds) = np.cumsum(sizes) - sizes, channels
    # Each cell's shares sum to 1, so that a cell of tiny weight keeps its digits.
    ladder = np.cumsum((weights / np.where(sums, sums, 1)[cells])[order])
    floors = np.append(0.0, ladder)[starts]
    rates, pairs = bounds * sums[a] * sums[b] / (1 + (a == b)), sizes[a] * sizes[b]
    listed = rates > pairs / 2
    check_ties(np.where(listed, pairs, rates).sum() / 2, LOOSEST)

    def draw(cell: Ints) -> Ints:
        place = np.searchsorted(ladder, floors[cell] + random.random(len(cell)), side="right")
        return order[np.minimum(place, starts[cell] + sizes[cell] - 1)]

    for channel, _ in _events(random.poisson(np.where(listed, 0.0, rates))):
        i, j = draw(a[channel]), draw(b[channel])
        both = weights[i] * weights[j]
        kept = random.random(len(i)) * bounds[channel] * both < rate(i, j)
        yield np.array([i, j])[:, kept & (i != j)]
    for channel, rank in _events(np.where(listed, pairs, 0)):
        first, second = np.divmod(rank, sizes[b[channel]])
        i, j = order[starts[a[channel]] + first], order[starts[b[channel]] + second]
        kept = random.random(len(i)) > np.exp(-rate(i, j))
        yield np.array([i, j])[:, kept & ((a != b)[channel] | (i < j))]


def actor_weights(layout: Layout, theta: Floats, tilt: Floats | float = 0.0) -> Floats:
    """(K,) the factor that each type's activities, and a tilt, put on the odds of its ties."""
    activity = layout.activity(theta)
    return np.where(activity == FORBIDDEN, 0.0, odds_of(activity + tilt))


def independent_ties(
    layout: Layout, theta: Floats, types: Ints, weights: Floats, random: np.random.Generator
) -> Ints:
    """(ties, 2) among actors of these types, with the odds weights[i] · weights[j] · exp(θ·f)."""
    envelope = Envelope.of(layout, theta, np.bincount(types, minlength=layout.types), MOST_BLOCKS)
    groups = Overlap(envelope.groups)

    def rate(i: Ints, j: Ints) -> Floats:
        return np.log1p(pair_odds(layout, theta, types[i], types[j]) * weights[i] * weights[j])

    def across(i: Ints, j: Ints) -> Floats:
        return rate(i, j) * (groups.on(types[i], types[j]) == 0 if len(envelope.groups) else 1)

    a, b = np.triu_indices(len(envelope.across))
    channels = a, b, envelope.across[a, b]
    found = [*_between_cells(envelope.blocks[types], channels, weights, across, random)]
    if len(envelope.groups):
        actors, of_member = memberships_of(envelope.groups[types])

        def within(first: Ints, second: Ints) -> Floats:
            # A pair's rate is spread evenly over the groups that the two share.
            i, j = actors[first], actors[second]
            return rate(i, j) / groups.on(types[i], types[j])

        each = np.arange(of_member.max() + 1)
        channels = each, each, np.full(len(each), envelope.within)
        members = _between_cells(of_member, channels, weights[actors], within, random)
        found += [actors[pairs] for pairs in members]
    return in_order(np.hstack([np.zeros((2, 0), dtype=int), *found]).T, len(types))


def in_order(ties: Ints, size: int) -> Ints:
    """(ties, 2) sorted, each once and with its lower actor first."""
    keys = np.minimum(*ties.T).astype(np.int64) * size + np.maximum(*ties.T)
    keys.sort()
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return np.column_stack([part.astype(np.int32) for part in np.divmod(keys, size)])
