"""The standard errors of a projection come by the delta method.

Its means move with the coefficients. In the survey's own population they move with the composition
too, which the same egos estimate. See "Contact matrices" in docs/derivations.md.
"""

import warnings

import numpy as np

from egoergm.arrays import Floats
from egoergm.errors import EgoergmWarning, warn
from egoergm.expansion import exact_with_derivatives
from egoergm.fitted.fit import Fit
from egoergm.inference.projection import MIN_POSSIBLE_TIES, Projection, own_problem
from egoergm.model.compile import compile_survey


def _influence_on_coefficients(fit: Fit, on_expected: Floats | None = None) -> Floats:
    """(egos, p) values whose weighted mean has the covariance of a survey's working coefficients.

    `on_expected` is (egos, p) what one more actor like each ego adds to the expected statistics. By
    default it is the fit's own.
    """
    estimate = fit.estimate
    assert estimate is not None
    assert fit.survey is not None
    with warnings.catch_warnings(action="ignore", category=EgoergmWarning):  # The fit told them.
        sample = compile_survey(fit.survey, fit.require_estimate().specification).sample
    count = len(sample.model.names)
    basis = estimate.basis[:count, :count]
    influence = sample.influences @ basis.T
    if on_expected is not None:
        influence -= on_expected[:, :count] @ basis.T
    elif estimate.by_actor is not None:
        influence -= estimate.by_actor[sample.types, :count]
    return fit.size * influence @ estimate.response[:count, :count].T


class InfluenceOnMeans:
    """How each ego moves the expected means, where the egos are the composition too."""

    def __init__(self, projection: Projection) -> None:
        self.projection = projection
        by_cell = projection.statistics_by_actor
        on_expected = None if by_cell is None else by_cell[projection.cell_of_row]
        self.on_coefficients = _influence_on_coefficients(projection.fit, on_expected)

    def of_row(self, level: int) -> Floats:
        """(egos, L) the influence on the means from this level."""
        projection = self.projection
        slopes = projection.mixing.by_theta[level, :, : self.on_coefficients.shape[1]]
        on_ends = projection.mixing.by_actor[:, level]
        on_size = np.outer(projection.cells.levels == level, projection.means[level])
        through_composition = projection.fit.size * (on_ends - on_size)[projection.cell_of_row]
        return (self.on_coefficients @ slopes.T + through_composition) / projection.sizes[level]


def _covariance_of_saved(saved: Fit, used: Fit) -> tuple[Floats, Floats]:
    """Return a saved fit's covariance, and the derivative of the used coefficients by its own.

    Two fits of the same targets differ in their slopes where the saved one is exact and dense.
    """
    count = len(saved.coefficients)
    divisors = saved.divisors_at(saved.size)
    covariance = saved.covariance.to_numpy() / np.outer(divisors, divisors)
    is_refitted = used.estimate is not None and used.limit and not saved.limit
    exact = exact_with_derivatives(own_problem(saved)) if is_refitted else None
    if exact is None or used.estimate is None:
        return covariance, np.eye(count)
    response = (used.estimate.response @ used.estimate.basis)[:count, :count]
    return covariance, response @ exact.jacobian[:count, :count]


def errors_from_coefficients(projection: Projection, given: Fit) -> Floats:
    """(L, L) the standard errors of the means where the composition is known.

    `given` is the user's fit. They are NaN if it had no survey, and so no design.
    """
    fit = projection.fit
    slopes = projection.mixing.by_theta / projection.sizes[:, None, None]
    if given.variance == "model":
        return np.full(slopes.shape[:2], np.nan)
    if fit.survey is not None:
        covariance = fit.survey.design.covariance(_influence_on_coefficients(fit).__getitem__)
        slopes = slopes[..., : len(covariance)]
        return np.sqrt(np.abs((slopes @ covariance * slopes).sum(axis=2)))
    covariance, by_saved = _covariance_of_saved(given, fit)
    slopes = slopes[..., : len(covariance)] @ by_saved
    variances = (slopes @ np.nan_to_num(covariance) * slopes).sum(axis=2)
    undetermined = np.abs(slopes[..., np.isnan(np.diag(covariance))]).sum(axis=2)
    is_unknown = undetermined > 1e-9 * projection.means + MIN_POSSIBLE_TIES
    if is_unknown.any():
        warn(
            "The saved fit has coefficients without standard errors, so some of the means have "
            "none. Fit from the configuration to get them."
        )
    return np.where(is_unknown, np.nan, np.sqrt(np.abs(variances)))
