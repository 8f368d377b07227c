"""A chain proposes each pair of actors about as often as it is tied, so most births succeed."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from egoergm.arrays import TINY, Floats, Ints
from egoergm.problem import StatisticsByType, memberships_of
from egoergm.sampling import kernels
from egoergm.sampling.approximation import NetworkApproximation
from egoergm.sampling.compiled import alias_tables

# Every pair is proposed at least this often, relative to the average pair, so that a pair which the
# approximation misjudges can still be tied.
MIN_RELATIVE_CHANCE = 1e-3


def _members_by_group(memberships: Ints) -> tuple[Ints, Ints]:
    """The `members` and `group_starts` of a `kernels.Proposal`."""
    actors, groups = memberships_of(memberships)
    members = np.column_stack([actors, groups])[np.argsort(groups, kind="stable")]
    return members.astype(np.int32), np.cumsum([0, *np.bincount(groups)])


@dataclass(frozen=True, kw_only=True)
class BlockProposal:
    """The proposal for some actors, who fill B of the approximation's blocks.

    compiled: the same for the kernels.
    blocks: (B,) the approximation's numbers for those blocks.
    inverse_chances: (B, B) 1 over the chance that two given actors are drawn by their blocks.
    approximated_shares: (B, B) the share of that chance that is not from MIN_RELATIVE_CHANCE.
    """

    compiled: kernels.Proposal
    blocks: Ints
    inverse_chances: Floats
    approximated_shares: Floats
    expected_ties: float

    @classmethod
    def of(
        cls, approximation: NetworkApproximation, statistics: StatisticsByType, types: Ints
    ) -> Self:
        """The proposal for actors of these (n,) types, who are sorted by block."""
        blocks, sizes = np.unique(approximation.block_of_type[types], return_counts=True)
        ordered_pairs = np.outer(sizes, sizes)
        odds = approximation.tie_chances[np.ix_(blocks, blocks)]
        chances = odds / (1 + odds)
        ties_across = float((chances * ordered_pairs).sum() / 2)
        floor = MIN_RELATIVE_CHANCE * max(ties_across, 1.0) / ordered_pairs.sum()
        chances += floor
        approximated_shares = 1 - floor / chances

        expected_ties = ties_across + approximation.ties_within_groups
        share_within = approximation.ties_within_groups / max(expected_ties, TINY)
        memberships = np.zeros((0, 1), dtype=np.int32)
        if share_within and statistics.memberships is not None:
            memberships = statistics.memberships[types].astype(np.int32, order="C")
        members, group_starts = _members_by_group(memberships)

        chances *= (1 - share_within) / (chances * ordered_pairs).sum()
        by_blocks = chances * ordered_pairs
        rows = np.vstack([by_blocks, by_blocks.sum(axis=1)])
        tables = alias_tables(rows.ravel(), len(sizes) * np.arange(len(rows) + 1))
        compiled = kernels.Proposal(
            block_starts=np.concatenate([[0], np.cumsum(sizes)]),
            keep=tables.keep.reshape(rows.shape),
            alias=tables.alias.reshape(rows.shape),
            first_chances=chances @ sizes,
            other_moves=0.0,
            share_within=share_within,
            memberships=memberships,
            members=members,
            group_starts=group_starts,
        )
        return cls(
            compiled=compiled,
            blocks=blocks,
            inverse_chances=0.5 / chances,
            approximated_shares=approximated_shares,
            expected_ties=expected_ties,
        )
