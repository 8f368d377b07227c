"""Each ego's contribution to each statistic, as in section 5.1 of the paper."""

import numpy as np

from egoergm import limits
from egoergm.arrays import Floats, Ints
from egoergm.errors import InputError, warn
from egoergm.model.model import Model
from egoergm.model.people import People
from egoergm.model.statistics import COUNTS, Activity, Degree, Shared, Statistic
from egoergm.survey.survey import Survey


def _contribution(
    statistic: Statistic, survey: Survey, weights: Floats, egos: Ints, alters: Ints
) -> Floats:
    """An actor's statistic is seen whole. A tie is reported from both ends, so each gives half."""
    if isinstance(statistic, Degree):
        return statistic.members[egos] * np.interp(survey.degrees, COUNTS, statistic.table)
    if isinstance(statistic, Activity) and np.isnan(statistic.values).any():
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
    else:
        values = statistic.on(egos[survey.owner], alters) * weights
    return np.bincount(survey.owner, values, minlength=len(survey)) / 2


def contributions(model: Model, survey: Survey, people: People) -> Floats:
    """(egos, p), for a model built on the survey's people."""
    if (crowded := survey.degrees > limits.DEGREE // 2).any():
        problem = f"the ego {{}} names more than the limit of {limits.DEGREE // 2:,} alters."
        raise survey.ego_table.fault(crowded, survey.id, problem)
    result, weights = np.empty((len(survey), len(model.names))), survey.alter_weights
    for k, statistic in enumerate(model.statistics):
        result[:, k] = _contribution(statistic, survey, weights, *people.rows)
        if model.fixed[k] == -np.inf and (breaking := np.flatnonzero(result[:, k] > 0)).size:
            others = f", and so do {len(breaking) - 1:,} more egos" if len(breaking) > 1 else ""
            what = model.names[k] if k < model.reported else f"a {model.names[k]}"
            raise InputError(
                f"The survey breaks a constraint: {survey.describe(breaking[0])} reports {what}"
                f"{others}. Loosen the constraint, or drop such reports with survey.filters."
            )
    return result
