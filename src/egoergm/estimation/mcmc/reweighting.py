"""Draws at θ also describe the model at θ + δ, if each is weighted by exp(δ·g).

So the last step of a fit needs no new draws. It maximises Geyer and Thompson's likelihood ratio,
−log mean exp(δ·gap), where a gap is a draw's statistics less the targets.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from egoergm.arrays import Floats, scaled_inverse
from egoergm.problem import correlation_time

# A step that changes no draw's log weight by more than this is the last, and leaves its square.
CONVERGED_LOG_WEIGHT_CHANGE = 1e-2
# A few steps are usual. Where this many do not do, the draws do not surround the targets.
MAX_NEWTON_STEPS = 25


@dataclass(frozen=True, kw_only=True)
class Reweighted:
    """The (f,) change δ at which the weighted draws average to the targets.

    information: (f, f) the weighted covariance of the draws. response: its inverse.
    influence: (chains, draws, f) each draw's part in the error of δ.
    """

    change: Floats
    information: Floats
    response: Floats
    influence: Floats

    @cached_property
    def mc_error(self) -> Floats:
        """(f,) the Monte Carlo error of δ."""
        count = self.influence.shape[0] * self.influence.shape[1]
        return np.sqrt(self.influence.var(axis=(0, 1)) * correlation_time(self.influence) / count)


def reweight(gaps: Floats, earlier: Reweighted | None = None) -> Reweighted | None:
    """Find δ from (chains, draws, f) gaps, starting at the solution for `earlier` draws.

    There is none unless the draws surround the targets.
    """
    flat = gaps.reshape(-1, gaps.shape[2])
    change = earlier.change.copy() if earlier else np.zeros(flat.shape[1])
    for _ in range(MAX_NEWTON_STEPS):
        log_weights = flat @ change
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        mean = weights @ flat
        centred = (flat - mean) * np.sqrt(weights)[:, None]
        information = centred.T @ centred
        try:
            with np.errstate(invalid="ignore"):  # All the weight may be on draws that agree.
                response = scaled_inverse(information)
        except np.linalg.LinAlgError:
            return None
        step = response @ mean
        if not np.isfinite(step).all() or (np.diag(response) <= 0).any():
            return None
        if np.abs(flat @ step).max() < CONVERGED_LOG_WEIGHT_CHANGE:
            # Laid out by statistic, as the draws are, which makes sums over draws faster.
            influence = (len(flat) * weights * (response.T @ flat.T)).T
            return Reweighted(
                change=change - step,
                information=information,
                response=response,
                influence=influence.reshape(gaps.shape),
            )
        # No step is longer than one standard deviation.
        change -= step / max(1.0, math.sqrt(abs(step @ mean)))
    return None
