"""A Monte Carlo fit stops once its error is a small share of the standard errors defined here."""

from dataclasses import dataclass

import numpy as np

from egoergm.arrays import TINY, Floats

# A survey far larger than the network has errors far below the model's, which would cost too much.
# So the errors that count are at least this share of the model's.
MIN_SHARE_OF_MODEL_ERRORS = 0.35


def _sandwich_errors(response: Floats, covariance: Floats) -> Floats:
    return np.sqrt(np.abs(np.diag(response @ covariance @ response.T))).clip(TINY)


@dataclass(frozen=True)
class Precision:
    """mc_error: as in `Settings`. survey_covariance: (f, f) that of the targets, if they have one.

    The methods take the coefficients' response to the targets, and the covariance of one network's
    statistics, both (f, f).
    """

    mc_error: float
    survey_covariance: Floats | None

    def standard_errors(self, response: Floats, network_covariance: Floats) -> Floats:
        """(f,) those that users get."""
        if self.survey_covariance is not None and np.isfinite(self.survey_covariance).all():
            return _sandwich_errors(response, self.survey_covariance)
        return _sandwich_errors(response, network_covariance)

    def allowed_errors(self, response: Floats, network_covariance: Floats) -> Floats:
        """(f,) the Monte Carlo errors to reach."""
        of_model = _sandwich_errors(response, network_covariance)
        errors = self.standard_errors(response, network_covariance)
        return self.mc_error * errors.clip(MIN_SHARE_OF_MODEL_ERRORS * of_model, of_model)
