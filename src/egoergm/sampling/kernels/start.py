"""These kernels make a chain's first network, as a configuration model does.

Each actor draws a degree, and the ends of ties are then paired at random with about the model's
mixing. The start need not be exact: a better one only shortens the burn-in.
"""

from typing import NamedTuple

from egoergm.arrays import Floats, Ints
from egoergm.sampling.kernels.change_statistics import (
    CompiledOdds,
    CompiledStatistics,
    dependent_odds,
    dyadic_odds,
    triadic_change,
)
from egoergm.sampling.kernels.compiling import inlined, kernel
from egoergm.sampling.kernels.graph import BLOCK, DEGREE, NONE, TIE_COUNT, Graph, add_tie, find_tie
from egoergm.sampling.kernels.proposals import Proposal, draw_block
from egoergm.sampling.kernels.random_numbers import integer_below, uniform

# If this many draws find no block with a waiting end, the ends that are left are dropped.
MAX_DRAWS_OF_FIRST_BLOCK = 300
# An end is dropped sooner than that if its partners' blocks are used up, which happens often.
MAX_DRAWS_OF_PARTNER_BLOCK = 16
# It is also dropped after this many partners whom the model forbids, since more seldom help.
MAX_PARTNERS_TRIED = 8


class WaitingEnds(NamedTuple):
    """The ends of ties that wait for a partner, sorted into B blocks.

    owners: (ends,) their actors. Those of block b are the `counts[b]` from `starts[b]` on.
    shares: (B,) each block's expected share of all the ends.
    keep_chances: (B, B) the chance of keeping a proposed pair of blocks.
    """

    owners: Ints
    starts: Ints
    counts: Ints
    shares: Floats
    keep_chances: Floats


@kernel
def draw_degrees(graph: Graph, ratios: Floats, last_special_degree: int, out: Ints) -> None:
    """Draw each actor's degree into `out`, (n,), by inversion.

    The distribution has q(d + 1) / q(d) = z · ratios[block, d], for the hidden activity z and the
    (B, D) ratios. Past the last special degree it is cut off where it becomes negligible.
    """
    max_degree = min(ratios.shape[1], len(out)) - 1
    for i in range(len(out)):
        block = graph.actors[i, BLOCK]
        z = graph.hidden[i, 0] if len(graph.hidden) else 1.0
        weight = 1.0
        total = 1.0
        cutoff = 0
        while cutoff < max_degree and (cutoff < last_special_degree or weight > 1e-12 * total):
            weight *= z * ratios[block, cutoff]
            total += weight
            cutoff += 1
        point = uniform(graph.stream) * total
        weight = 1.0
        degree = 0
        while degree < cutoff and point >= weight:
            point -= weight
            weight *= z * ratios[block, degree]
            degree += 1
        out[i] = degree


@inlined
def _tie_if_allowed(
    graph: Graph, statistics: CompiledStatistics, odds: CompiledOdds, i: int, j: int
) -> bool:
    """Tie two actors unless their odds are as small as only a constraint makes them."""
    if i == j or graph.counters[TIE_COUNT] == len(graph.slots) or find_tie(graph, i, j) != NONE:
        return False
    dyadic = dyadic_odds(graph, statistics, odds, i, j)
    if dyadic < 1e-25 or dyadic * dependent_odds(graph, odds, i, j, 0) < 1e-40:
        return False
    if len(odds.triadic) and triadic_change(graph, odds.triadic, i, j, 0) < -20:
        return False
    add_tie(graph, i, j)
    return True


@inlined
def _draw_block_with_end(
    graph: Graph, proposal: Proposal, ends: WaitingEnds, row: int, waiting: int
) -> int:
    """A block by this row of the proposal, favouring those with more than their share of ends."""
    is_first = row == len(ends.counts)
    for _ in range(MAX_DRAWS_OF_FIRST_BLOCK if is_first else MAX_DRAWS_OF_PARTNER_BLOCK):
        block = draw_block(graph, proposal, row)
        weight = ends.counts[block] * (1.0 if is_first else ends.keep_chances[row, block])
        if uniform(graph.stream) * 2 * waiting * ends.shares[block] < weight:
            return block
    return NONE


@inlined
def _remove_end(ends: WaitingEnds, block: int, place: int) -> None:
    """The block's last end takes its place."""
    ends.counts[block] -= 1
    ends.owners[place] = ends.owners[ends.starts[block] + ends.counts[block]]


@kernel
def pair_ends(
    graph: Graph,
    proposal: Proposal,
    statistics: CompiledStatistics,
    odds: CompiledOdds,
    ends: WaitingEnds,
) -> None:
    """Pair the ends at random, with the proposal's mixing. One that finds no partner is dropped."""
    waiting = len(ends.owners)
    while waiting > 1:
        block = _draw_block_with_end(graph, proposal, ends, len(ends.counts), waiting)
        if block == NONE:
            return
        place = ends.starts[block] + integer_below(graph.stream, ends.counts[block])
        i = ends.owners[place]
        _remove_end(ends, block, place)
        waiting -= 1
        for _ in range(MAX_PARTNERS_TRIED):
            other = _draw_block_with_end(graph, proposal, ends, block, waiting)
            if other == NONE:
                break
            place = ends.starts[other] + integer_below(graph.stream, ends.counts[other])
            if _tie_if_allowed(graph, statistics, odds, i, ends.owners[place]):
                _remove_end(ends, other, place)
                waiting -= 1
                break


@kernel
def pair_last_actors(
    graph: Graph, statistics: CompiledStatistics, odds: CompiledOdds, wanted: Ints, lacking: Ints
) -> None:
    """Tie the actors who are `lacking` ties to each other, up to their (n,) `wanted` degrees.

    These are below their least allowed degree. In a chain the last two would take n² steps to meet.
    """
    for at in range(len(lacking)):
        i = lacking[at]
        for j in lacking[at + 1 :]:
            if graph.actors[i, DEGREE] >= wanted[i]:
                break
            if graph.actors[j, DEGREE] < wanted[j]:
                _tie_if_allowed(graph, statistics, odds, i, j)
