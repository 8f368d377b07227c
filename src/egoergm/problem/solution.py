"""A solution is what one method finds: coefficients, and what their standard errors need."""

from dataclasses import dataclass
from typing import Literal

from egoergm.arrays import Floats
from egoergm.problem.diagnostics import Chains

MethodUsed = Literal["expansion", "mcmc"]

# A fit is metastable where other modes hold more of the probability than this. It is below a half
# because the share is itself an approximation, which is off by up to 0.1.
MAX_SHARE_OF_OTHER_MODES = 1 / 3


@dataclass(frozen=True)
class CompetingMode:
    """A mode of the fitted distribution, other than the one that matches the targets.

    mean_degree: that of the most probable such mode.
    share: the probability of all such modes together.
    """

    mean_degree: float
    share: float

    @property
    def may_dominate(self) -> bool:
        """Whether it may be more probable than the networks that match the targets."""
        return self.share > MAX_SHARE_OF_OTHER_MODES


@dataclass(frozen=True, kw_only=True)
class Solution:
    """One method's answer to a problem of p statistics, of which f have a free coefficient.

    theta: (p,) all the coefficients, the known ones too.
    response: (f, f) the derivative of the free coefficients by the targets.
    by_actor: (K, p) the derivative of the expected statistics by the number of actors of each type.
    by_actor_is_rough: whether `by_actor` comes from a limit that holds only roughly at this size.
    statistics_covariance: (f, f) that of one network's statistics. It is None where it is the
        inverse of `response`, as it is in any model without hidden activities.
    mc_error: (f,) the Monte Carlo error of the coefficients, if any.
    trusted: False for an expansion that was asked for where it is not accurate.
    """

    method: MethodUsed
    theta: Floats
    response: Floats
    mean_degree: float
    by_actor: Floats | None = None
    by_actor_is_rough: bool = False
    statistics_covariance: Floats | None = None
    mc_error: Floats | None = None
    chains: Chains | None = None
    competing_mode: CompetingMode | None = None
    trusted: bool = True
    notes: tuple[str, ...] = ()

    @property
    def covariance(self) -> Floats:
        """(f, f) that of the coefficients, if the targets are one network's statistics."""
        if self.statistics_covariance is None:
            return self.response
        return self.response @ self.statistics_covariance @ self.response.T
