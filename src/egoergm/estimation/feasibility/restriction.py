"""A restriction lists the ties and degrees that no network on a face has, or that all have.

It is stated by class of actor and not by type, so that a saved fit can apply it to other actors.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from egoergm.arrays import Flags, Ints, distinct_rows
from egoergm.model.statistics import COUNTS, Degree, Statistic, Tie
from egoergm.problem import ALWAYS_TIED, NEVER_TIED, groups_of


@dataclass(frozen=True, kw_only=True)
class Restriction:
    """What one facet rules out, for C classes of actor.

    statistics: the positions of those that tell the classes apart. class_of_type: (K,).
    pairs: (C, C) NEVER_TIED, ALWAYS_TIED or 0 for each pair of classes.
    forbidden_degrees: (C, D). The last column stands for all larger degrees too.
    pairs_within: the same as `pairs` for two actors of one group, where that matters. `pairs` is
        then for the others.
    grouping_statistic: the position of the statistic that compares those groups.
    """

    statistics: Ints
    class_of_type: Ints
    pairs: Ints
    forbidden_degrees: Flags
    pairs_within: Ints | None = None
    grouping_statistic: int = 0

    def groups(self, statistics: Sequence[Statistic]) -> Ints | None:
        """(K,) each type's group, if the restriction depends on groups."""
        if self.pairs_within is None:
            return None
        return groups_of(statistics[self.grouping_statistic])

    def as_offsets(self, statistics: Sequence[Statistic]) -> list[tuple[Statistic, float]]:
        """The restriction as further statistics of the model, with infinite coefficients."""
        offsets: list[tuple[Statistic, float]] = []
        groups = self.groups(statistics)
        for state, coefficient in ((NEVER_TIED, -np.inf), (ALWAYS_TIED, np.inf)):
            tie = Tie.mixing(self.class_of_type, self.pairs == state)
            if groups is not None and self.pairs_within is not None:
                within = 1.0 * (self.pairs_within == state)
                tie = replace(tie, level=within, apart=tie.level, values=1.0 * groups)
            if tie.level.any() or tie.apart.any():
                offsets.append((tie, coefficient))

        class_count, width = self.forbidden_degrees.shape
        pattern_of_class, first_classes = distinct_rows(self.forbidden_degrees.T, class_count)
        column_of_degree = np.minimum(np.arange(len(COUNTS)), width - 1)
        for pattern, forbidden in enumerate(self.forbidden_degrees[first_classes]):
            if forbidden.any():
                members = 1.0 * (pattern_of_class[self.class_of_type] == pattern)
                offsets.append((Degree(members, 1.0 * forbidden[column_of_degree]), -np.inf))
        return offsets
