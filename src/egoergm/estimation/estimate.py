"""An estimate is the outcome of a fit, as arrays. `egoergm.Fit` is the same for users."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from egoergm.arrays import Flags, Floats
from egoergm.estimation.feasibility import Restriction
from egoergm.problem import Chains, MethodUsed

Status = Literal["ok", "boundary", "metastable", "infeasible", "not_converged"]
STATUSES_WITH_COEFFICIENTS = ("ok", "boundary", "metastable")


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A fit of p statistics over K types.

    coefficients: (p,) as they are reported: ±inf where they diverge, and NaN where unknown.
    working_coefficients: (p,) those that, with the `restrictions`, give the fitted distribution.
    covariance: (p, p) of the working coefficients, if the targets are one network's statistics.
    lacks_error: (p,) the coefficients that have no standard error, being undetermined or infinite.
    basis: (p, p) the matrix of the `CentredBasis`.
    response: (p, p) the derivative of the working coefficients by the targets in that basis, with
        0 for those that are known.
    by_actor: (K, p) the derivative of the expected statistics, in that basis, by the number of
        actors of each type.
    by_actor_is_rough: whether that comes from a limit that holds only roughly at this size.
    trusted: False for an expansion that was asked for where it is not accurate.
    notes: what a user must be told: why there is no estimate, or what is odd about it.
    """

    status: Status
    method: MethodUsed
    coefficients: Floats
    working_coefficients: Floats
    covariance: Floats
    mc_error: Floats
    lacks_error: Flags
    basis: Floats
    response: Floats
    mean_degree: float = np.nan
    restrictions: tuple[Restriction, ...] = ()
    by_actor: Floats | None = None
    by_actor_is_rough: bool = False
    chains: Chains | None = None
    trusted: bool = True
    notes: tuple[str, ...] = ()

    @classmethod
    def failure(cls, status: Status, method: MethodUsed, count: int, reason: str) -> Self:
        """The outcome for `count` statistics where there is no estimate."""
        unknown = np.full(count, np.nan)
        unknown_matrix = np.full((count, count), np.nan)
        return cls(
            status=status,
            method=method,
            coefficients=unknown,
            working_coefficients=unknown,
            covariance=unknown_matrix,
            mc_error=unknown,
            lacks_error=np.ones(count, dtype=bool),
            basis=unknown_matrix,
            response=unknown_matrix,
            notes=(reason,),
        )

    @property
    def has_coefficients(self) -> bool:
        return self.status in STATUSES_WITH_COEFFICIENTS
