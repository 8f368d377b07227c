"""A fit's targets hold for actors who are like the fitted ones. These functions say if they are.

Where the difference is one that a user would not expect to matter, they also warn.
"""

import numpy as np

from egoergm.arrays import Floats
from egoergm.errors import warn
from egoergm.fitted.fit import Fit
from egoergm.problem import FORBIDDEN, Problem
from egoergm.simulation.tally import SIZE_TOLERANCE

# Given actors have the fitted composition if each attribute's mean and standard deviation are
# within this many standard deviations of the fit's. The targets then still hold for them.
COMPOSITION_TOLERANCE = 0.002


def _attribute_moments(problem: Problem) -> Floats:
    """(columns, 2) the mean and standard deviation of all that the statistics see of an actor."""
    statistics = list(problem.statistics)[: problem.edges_position]
    shares = problem.counts / problem.size
    seen = [column for item in statistics for column in item.columns()]
    columns = np.array(seen).reshape(-1, len(shares))
    means = columns @ shares
    variances = (columns - means[:, None]) ** 2 @ shares
    return np.column_stack([means, np.sqrt(variances)])


def _share_who_can_tie(problem: Problem) -> float:
    statistics = problem.statistics
    constraints = np.where(np.isneginf(problem.fixed), -np.inf, 0.0)
    can_tie = statistics.log_activity(constraints) > FORBIDDEN / 2
    if statistics.has_few_types and np.isinf(constraints[statistics.pairwise]).any():
        can_tie = statistics.log_odds(constraints).max(axis=1) > FORBIDDEN / 2
    return float(problem.counts @ can_tie / problem.size)


def _warn_of_dilution(given: Problem, fitted: Problem) -> None:
    here, there = map(_share_who_can_tie, (given, fitted))
    if abs(here - there) > SIZE_TOLERANCE * there:
        warn(
            f"{1 - here:.0%} of these actors can have no tie, and {1 - there:.0%} of the fitted "
            "ones. They count in the offset, so the others' ties change with their number. To "
            "leave them out of it, write the model under layers, with the key eligible."
        )


def has_fitted_composition(fit: Fit, problem: Problem) -> bool:
    """Whether the actors of this problem, which is the fit's, are like the fitted ones."""
    distribution = fit.require_estimate()
    composition = distribution.composition
    fitted, _ = distribution.on_actors(composition.profiles, composition.shares * problem.size)
    specification = distribution.specification
    has_size_offset = specification.offset not in ("none", "log-group-size")
    if has_size_offset and not specification.has_groups and np.isneginf(problem.fixed).any():
        _warn_of_dilution(problem, fitted)
    moments = _attribute_moments(fitted)
    gaps = np.abs(_attribute_moments(problem) - moments)
    return bool((gaps <= COMPOSITION_TOLERANCE * moments[:, 1:] + 1e-9).all())


def degree_growth(fit: Fit, size: int, group_growth: float | None) -> float:
    """The factor on the fit's mean degree at this size. With the right offset it is 1.

    group_growth: how many times as large the groups are, if the ties are confined to groups.
    """
    offset = fit.require_estimate().specification.offset
    size_growth = size / fit.size
    if offset == "log-group-size" or (offset != "none" and group_growth is None):
        return 1.0
    growth = (group_growth or size_growth) / (1.0 if offset == "none" else size_growth)
    if abs(growth - 1) <= SIZE_TOLERANCE:
        return growth
    if offset != "none":
        warn(
            f"The ties are confined to groups, but the offset {offset} counts the actors of all "
            f"groups, so the odds of a tie are {growth:.3g} times what they should be. Use refit, "
            "or offset: log-group-size, which is the default of a layer with the key within."
        )
    elif group_growth is None:
        warn(
            f"The model was fitted to {fit.size:,.0f} actors with offset: none, so its "
            f"mean degree grows with the size, and at {size:,} the networks are not like "
            "its targets. Fit it at this size, or with an offset."
        )
    else:
        warn(
            f"The groups are {growth:.3g} times as large as the fitted ones, and with offset: none "
            "the mean degree grows with them. Use refit, or offset: log-group-size."
        )
    return growth
