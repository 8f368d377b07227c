"""Ties may be confined to groups, such as homes. Other actors then have more groups, or larger."""

import numpy as np

from egoergm.arrays import Floats, Ints, distinct_rows
from egoergm.fitted.distribution import FittedDistribution
from egoergm.io.tables.table import Table
from egoergm.model.compile import with_model_columns
from egoergm.sampling import check_tie_count


def all_pairs_within(groups: Ints) -> Ints:
    """(ties, 2) every pair of actors who share one of these (n,) groups, where −1 is none."""
    members = np.flatnonzero(groups >= 0)
    by_group = members[np.argsort(groups[members], kind="stable")]
    group_ends = np.cumsum(np.bincount(groups[members]))[groups[by_group]]
    later_members = group_ends - 1 - np.arange(len(by_group))
    check_tie_count(later_members.sum())
    first = np.repeat(np.arange(len(by_group)), later_members)
    gaps = np.arange(len(first)) - (np.cumsum(later_members) - later_members)[first] + 1
    return by_group[np.column_stack([first, first + gaps])].astype(np.int32)


def _mean_group_size(actors: Table, counts: Floats, columns: list[str]) -> float:
    """The size of an actor's own group, averaged over the actors."""
    groups = distinct_rows((actors.identifiers(name).of_rows for name in columns), len(actors))
    sizes = np.bincount(groups.labels, counts)
    return float(sizes @ sizes / sizes.sum())


def growth_of_groups(
    distribution: FittedDistribution, fitted_size: float, actors: Table, counts: Floats
) -> float:
    """How many times as large the groups of these actors are as the fitted ones."""
    specification = distribution.specification
    composition = distribution.composition
    grouping = next(call for call in specification.calls if call.name == "blockdiag")
    columns = list(grouping.attributes[0].columns)
    actors = with_model_columns(actors, specification, composition.factor_codes)
    fitted = _mean_group_size(composition.profiles, composition.shares * fitted_size, columns)
    return _mean_group_size(actors, counts, columns) / fitted
