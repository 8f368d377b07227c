"""This module gives each ego's contribution to each statistic, as in section 5.1 of the paper.

A population's statistic is the sum of its actors' contributions. So its estimate from a survey is a
weighted mean, whose variance follows from the design.
"""

import numpy as np

from egoergm import limits
from egoergm.arrays import Floats, Ints
from egoergm.errors import InputError, warn
from egoergm.model.donors import Donors
from egoergm.model.model import Model
from egoergm.model.profiles import Profiles
from egoergm.model.statistics import COUNTS, Activity, Degree, Pairwise, Shared, Statistic
from egoergm.survey.survey import Survey


def _contribution(
    statistic: Statistic, survey: Survey, weights: Floats, egos: Ints, alters: Ints
) -> Floats:
    """An actor's statistic is seen whole. A tie is reported from both ends, so each gives half."""
    if isinstance(statistic, Degree):
        return statistic.members[egos] * np.interp(survey.degrees, COUNTS, statistic.table)
    if isinstance(statistic, Activity) and (not len(alters) or np.isnan(statistic.values).any()):
        return statistic.values[egos] * survey.degrees
    if isinstance(statistic, Shared):
        if survey.ties is None:
            raise InputError(
                "Triadic terms need the ties among each ego's alters. Give them as survey.ties "
                "or survey.wide.ties."
            )
        if survey.incomplete == "reweight":
            raise InputError(
                "Triadic terms do not go with incomplete: reweight, because the ties of alters who "
                "were not described are unknown. Use drop-ego or drop-alter."
            )
        if survey.tie_doubt:
            warn(survey.tie_doubt)
        values = statistic.table[np.bincount(survey.ties.ravel(), minlength=len(alters))]
    elif not len(alters) and survey.degrees.any():
        raise InputError(
            "No alter is described, so the survey says nothing of who is tied to whom. Use terms "
            "of the egos alone, such as nodefactor and degree."
        )
    else:
        values = statistic.on(egos[survey.owner], alters) * weights
    return np.bincount(survey.owner, values, minlength=len(survey)) / 2


def _from_donors(
    statistic: Statistic, contribution: Floats, egos: Ints, donors: Donors
) -> tuple[Floats, Floats] | None:
    """What recipients add to a statistic of ties, and the donors' extra influence on it."""
    if isinstance(statistic, Pairwise):
        return donors.borrowed(contribution), donors.extra_influence(contribution)
    if not isinstance(statistic, Activity) or np.isnan(statistic.values).any():
        return None
    # The ego's own end of each tie is known, so only the alter's is borrowed.
    own_ends = statistic.values[egos] * donors.degrees / 2
    alters_ends = contribution - own_ends
    added = own_ends * donors.recipients + donors.borrowed(alters_ends)
    return added, donors.extra_influence(alters_ends)


def _check_constraint(survey: Survey, contribution: Floats, what: str) -> None:
    """Refuse a survey in which an ego reports something that a constraint forbids."""
    breaking = np.flatnonzero(contribution > 0)
    if len(breaking):
        others = f", and so do {len(breaking) - 1:,} more egos" if len(breaking) > 1 else ""
        raise InputError(
            f"The survey breaks a constraint: {survey.describe(breaking[0])} reports {what}"
            f"{others}. Loosen the constraint, or drop such reports with survey.filters."
        )


def contributions(
    model: Model, survey: Survey, profiles: Profiles, donors: Donors | None
) -> tuple[Floats, Floats]:
    """Each ego's part in each statistic, and their influence on it. Both are (egos, p).

    The two differ only for donors, who also stand for egos whose alters are not described.
    """
    if (crowded := survey.degrees > limits.DEGREE // 2).any():
        problem = f"the ego {{}} names more than the limit of {limits.DEGREE // 2:,} alters."
        raise survey.ego_table.fault(crowded, survey.id, problem)
    by_ego = np.empty((len(survey), len(model.names)))
    extra_influence = None if donors is None else np.zeros_like(by_ego)
    weights = survey.alter_weights
    egos, alters = profiles.of_rows
    for k, statistic in enumerate(model.statistics):
        by_ego[:, k] = _contribution(statistic, survey, weights, egos, alters)
        if model.fixed[k] == -np.inf:
            what = model.names[k] if k < model.reported else f"a {model.names[k]}"
            _check_constraint(survey, by_ego[:, k], what)
        borrowed = donors and _from_donors(statistic, by_ego[:, k], egos, donors)
        if borrowed and extra_influence is not None:
            added, extra_influence[:, k] = borrowed
            by_ego[:, k] += added
    return by_ego, by_ego if extra_influence is None else by_ego + extra_influence
