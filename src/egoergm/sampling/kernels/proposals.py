"""These kernels draw the pair of actors that a step proposes to tie, and give that draw's chance Q.

Most pairs are drawn by blocks: a block, a partner's block about as often as the two are tied, and
an actor of each. Where there are many groups, a share of the pairs is drawn within a group instead.
"""

from typing import NamedTuple

from egoergm.arrays import Floats, Ints
from egoergm.sampling.kernels.change_statistics import (
    PER_PROPOSAL_CHANCE,
    CompiledOdds,
    CompiledStatistics,
    scaled_dyadic_odds,
)
from egoergm.sampling.kernels.compiling import inlined
from egoergm.sampling.kernels.graph import BLOCK, Graph
from egoergm.sampling.kernels.memberships import count_groups
from egoergm.sampling.kernels.random_numbers import integer_below, uniform


class Proposal(NamedTuple):
    """How pairs are drawn among n actors, who are sorted into B blocks.

    block_starts: (B + 1,) each block's first actor.
    keep, alias: (B + 1, B) alias tables. Row b draws the block of a partner for block b, and the
        last row draws the first block.
    first_chances: (B,) the chance that a pair is drawn by blocks and starts with a given actor.
    other_moves: the share of steps that swap partners, or close triangles in a triadic model.
    share_within: the share of pairs that are drawn as any member of any group, and any member of
        the same group.
    memberships: (n, M) each actor's groups, or empty without any.
    members: (memberships, 2) an actor and their group, sorted by group.
    group_starts: (groups + 1,) where each group begins in `members`.
    """

    block_starts: Ints
    keep: Floats
    alias: Ints
    first_chances: Floats
    other_moves: float
    share_within: float
    memberships: Ints
    members: Ints
    group_starts: Ints


@inlined
def draw_block(graph: Graph, proposal: Proposal, row: int) -> int:
    """A block, by this row of the alias tables."""
    point = uniform(graph.stream) * proposal.keep.shape[1]
    block = int(point)
    other = proposal.alias[row, block]
    return other if point - block >= proposal.keep[row, block] else block


@inlined
def _draw_actor(graph: Graph, proposal: Proposal, row: int) -> int:
    """A block by this row, and then one of its actors, in proportion to any hidden activity."""
    block = draw_block(graph, proposal, row)
    start = proposal.block_starts[block]
    point = uniform(graph.stream) * (proposal.block_starts[block + 1] - start)
    i = start + int(point)
    if len(graph.hidden) and point - int(point) >= graph.keep[i]:
        return start + graph.alias[i]
    return i


@inlined
def _relative_activity(graph: Graph, i: int) -> float:
    """How much more often an actor is drawn than the average of their block."""
    return graph.hidden[i, 0] / graph.hidden[i, 1] if len(graph.hidden) else 1.0


@inlined
def _draw_member(stream: Ints, proposal: Proposal, group: int) -> int:
    """Any member of the group."""
    start = proposal.group_starts[group]
    size = proposal.group_starts[group + 1] - start
    return proposal.members[start + integer_below(stream, size), 0]


@inlined
def first_chance_by_blocks(graph: Graph, proposal: Proposal, i: int) -> float:
    """The chance that a pair is drawn by blocks and starts with i."""
    return proposal.first_chances[graph.actors[i, BLOCK]] * _relative_activity(graph, i)


@inlined
def first_chance_by_group(proposal: Proposal, i: int) -> float:
    """The chance that a pair is drawn within a group and starts with i."""
    if proposal.share_within == 0:
        return 0.0
    return proposal.share_within * count_groups(proposal.memberships, i) / len(proposal.members)


@inlined
def draw_pair(graph: Graph, proposal: Proposal) -> tuple[int, int]:
    """Two actors, who may be the same one."""
    if proposal.share_within > 0 and uniform(graph.stream) < proposal.share_within:
        place = integer_below(graph.stream, len(proposal.members))
        partner = _draw_member(graph.stream, proposal, proposal.members[place, 1])
        return proposal.members[place, 0], partner
    i = _draw_actor(graph, proposal, len(proposal.keep) - 1)
    return i, _draw_actor(graph, proposal, graph.actors[i, BLOCK])


@inlined
def draw_partner(graph: Graph, proposal: Proposal, i: int) -> int:
    """The other actor of a pair, given that one is i."""
    by_group = first_chance_by_group(proposal, i)
    by_blocks = first_chance_by_blocks(graph, proposal, i)
    if by_group > 0 and uniform(graph.stream) * (by_group + by_blocks) < by_group:
        own = integer_below(graph.stream, count_groups(proposal.memberships, i))
        return _draw_member(graph.stream, proposal, proposal.memberships[i, own])
    return _draw_actor(graph, proposal, graph.actors[i, BLOCK])


@inlined
def odds_per_chance(
    graph: Graph,
    proposal: Proposal,
    statistics: CompiledStatistics,
    odds: CompiledOdds,
    i: int,
    j: int,
) -> float:
    """The dyadic odds of the tie i–j over Q, its chance of being drawn by blocks or by a group."""
    value = scaled_dyadic_odds(graph, statistics, odds, i, j, PER_PROPOSAL_CHANCE)
    if proposal.share_within > 0:
        by_group = 0.0
        for own in range(count_groups(proposal.memberships, i)):
            group = proposal.memberships[i, own]
            for other in range(proposal.memberships.shape[1]):
                if proposal.memberships[j, other] == group:
                    size = proposal.group_starts[group + 1] - proposal.group_starts[group]
                    by_group += 1 / size
        by_group *= 2 * proposal.share_within / len(proposal.members)
        by_group /= _relative_activity(graph, i) * _relative_activity(graph, j)
        # With groups the table is for odds of 1, so this is 1 over the chance by blocks.
        own_block = graph.actors[i, BLOCK]
        per_chance = odds.by_blocks[own_block, graph.actors[j, BLOCK], PER_PROPOSAL_CHANCE]
        value /= 1 + by_group * per_chance
    return value
