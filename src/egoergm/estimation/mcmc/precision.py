"""The standard errors that a Monte Carlo fit is judged by."""

from dataclasses import dataclass

import numpy as np

from egoergm.arrays import Floats

# A survey far larger than the network has errors far below the model's, which would cost too much.
LEAST_ERROR_RATIO = 0.35


def _sandwich(response: Floats, middle: Floats) -> Floats:
    return np.sqrt(np.abs(np.diag(response @ middle @ response.T))).clip(1e-300)


@dataclass(frozen=True)
class Precision:
    """mc_error: as in `Settings`. survey: (f, f) the targets' covariance, if they have one.

    The methods take the coefficients' response to the targets, and the covariance of one
    network's statistics, both (f, f).
    """

    mc_error: float
    survey: Floats | None

    def errors(self, response: Floats, spread: Floats) -> Floats:
        """The standard errors that users get."""
        known = self.survey is not None and np.isfinite(self.survey).all()
        return _sandwich(response, self.survey if known and self.survey is not None else spread)

    def allowed(self, response: Floats, spread: Floats) -> Floats:
        """The Monte Carlo errors to reach."""
        own = _sandwich(response, spread)
        return self.mc_error * self.errors(response, spread).clip(LEAST_ERROR_RATIO * own, own)
