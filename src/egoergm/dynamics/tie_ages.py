"""The law of lifetimes is estimated here from how long a survey's ongoing ties have lasted.

Such an age a has the density S(a) / D, for the law's survival function S and its mean D. The mean
age is D for an exponential law and D / 2 for a constant one. For any other, the weighted likelihood
is maximised. All the errors are design-based, from each tie's influence on the estimates.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Flags, Floats
from egoergm.config.sections import LawName
from egoergm.dynamics.lifetimes import SHAPE_BOUNDS, Law
from egoergm.errors import InputError, warn
from egoergm.survey.survey import Survey

# The step of the differences that stand for derivatives, in the logs of the mean and the shape.
DIFFERENCE = 1e-4
# A log shape this near to its bound has run into that.
NEAR_BOUND = 1e-2


class LifetimeEstimate(NamedTuple):
    """A shape that the law lacks is NaN, and so is the error of one that was given."""

    mean: float
    std_error: float
    shape: float = math.nan
    shape_std_error: float = math.nan


def tie_ages(survey: Survey, column: str) -> Floats:
    """(alters,) how long each reported tie has lasted, and NaN where that is not known."""
    ages = survey.alter_table.numbers(column)
    if (ages < 0).any():
        fault = "{} is a negative duration. If it is a code, list it under survey.missing."
        raise survey.alter_table.fault(ages < 0, column, fault)
    if unknown := np.isnan(ages).sum():
        warn(f"{unknown:,} of {len(ages):,} alters have no {column}, and tell no duration.")
    return ages


def _derivatives(function: Callable[[Floats], Floats], point: Floats) -> Floats:
    """The function's, by central differences, along a new last axis."""
    steps = DIFFERENCE * np.eye(len(point))
    differences = [function(point + step) - function(point - step) for step in steps]
    return np.stack(differences, axis=-1) / (2 * DIFFERENCE)


def _most_likely(
    ages: Floats, weights: Floats, name: LawName, shape: float
) -> tuple[Floats, Floats]:
    """Return the mean and any shape that is NaN, and (ties, 1 or 2) the ties' influences."""
    from scipy.optimize import minimize

    low, high = np.log(SHAPE_BOUNDS[name])

    def log_densities(logs: Floats) -> Floats:
        law = Law(name, math.exp(logs[1]) if math.isnan(shape) else shape)
        return law.distribution.logsf(ages / math.exp(logs[0])) - logs[0]

    def scores(logs: Floats) -> Floats:
        return _derivatives(log_densities, logs)

    start = [math.log(weights @ ages), 0.0][: 1 + math.isnan(shape)]
    bounds = [(None, None), (low + NEAR_BOUND / 2, high - NEAR_BOUND / 2)][: len(start)]
    with np.errstate(all="ignore"):
        found = minimize(
            lambda logs: -weights @ log_densities(logs),
            start,
            method="Nelder-Mead",
            bounds=bounds,
            options={
                "initial_simplex": start + np.eye(len(start) + 1, len(start), -1) / 2,
                "xatol": 1e-7,
                "fatol": 1e-12,
                "maxiter": 2000,
            },
        )
        logs = found.x
        information = -_derivatives(lambda point: weights @ scores(point), logs)
    is_inside = all(low + NEAR_BOUND < value < high - NEAR_BOUND for value in logs[1:])
    is_peak = np.isfinite(information).all() and np.linalg.eigvalsh(information).min() > 0
    if not (found.success and is_inside and is_peak):
        raise InputError(
            f"The ties' ages do not determine a {name} law. Give its shape, or take another law."
        )
    return np.exp(logs), scores(logs) @ np.linalg.inv(information) * np.exp(logs)


def estimate_lifetimes(
    survey: Survey, ages: Floats, chosen: Flags, name: LawName, shape: float
) -> LifetimeEstimate | None:
    """From the ages of the chosen ties, if any are known. A shape that is NaN is estimated."""
    used = chosen & ~np.isnan(ages) & (survey.alter_weights > 0)
    owners = survey.owner[used]
    own_weights = survey.alter_weights[used]
    weights = survey.design.shares[owners] * own_weights
    if not (total := weights.sum()):
        return None
    mean_age = weights @ ages[used] / total
    if name in SHAPE_BOUNDS and mean_age > 0:
        values, influences = _most_likely(ages[used], weights / total, name, shape)
    else:
        factor = 2.0 if name == "constant" else 1.0
        values = np.array([factor * mean_age])
        influences = factor * (ages[used, None] - mean_age)
    by_ego = [np.bincount(owners, own_weights * own / total, len(survey)) for own in influences.T]
    errors = survey.design.std_errors(np.column_stack(by_ego))
    if len(values) == 1:
        return LifetimeEstimate(values[0], errors[0], shape)
    return LifetimeEstimate(values[0], errors[0], values[1], errors[1])
