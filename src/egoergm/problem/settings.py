"""The settings say how a problem is to be solved or drawn from."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from egoergm.arrays import Floats
from egoergm.problem.basis import CentredBasis
from egoergm.problem.solution import MethodUsed
from egoergm.progress import Report, silent

Method = Literal["auto", "expansion", "mcmc"]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The method, the precision and the resources of one fit or one set of draws.

    mc_error: the Monte Carlo error at which MCMC stops, in standard errors.
    error_share_if_cheap: MCMC goes on to this share of `mc_error`, as long as that is cheap.
    start: (p,) the coefficients of a similar problem, from which the search begins.
    target_covariance: where the targets come from a survey, a function that gives their (p, p)
        covariance from `Estimate.by_actor` and `Estimate.basis`. The survey's standard errors then
        count for `mc_error` too.
    refuse_collinear: whether collinear terms are bad input. In a resample they are bad luck.
    basis: the matrix of the `CentredBasis` in which the solver works. `in_basis` sets it.
    """

    method: Method = "auto"
    mc_error: float = 0.05
    seed: np.random.SeedSequence = field(default_factory=lambda: np.random.SeedSequence(1))
    threads: int = 1
    start: Floats | None = None
    target_covariance: Callable[[Floats | None, Floats], Floats] | None = None
    report: Report = silent
    error_share_if_cheap: float = 1.0
    refuse_collinear: bool = False
    basis: Floats = field(default_factory=lambda: np.eye(0))

    @property
    def nominal_method(self) -> MethodUsed:
        """The method to report for a fit in which neither had anything to do."""
        return "mcmc" if self.method == "mcmc" else "expansion"

    def in_basis(self, basis: CentredBasis) -> Self:
        """The settings for the problem whose statistics are those of this basis."""
        start = None if self.start is None else basis.centred_coefficients(self.start)
        return replace(self, start=start, basis=basis.matrix)

    def seeds(self, count: int) -> list[np.random.SeedSequence]:
        """Seeds of independent streams. Unlike numpy's `spawn`, asking twice gives the same."""
        return [
            np.random.SeedSequence(self.seed.entropy, spawn_key=(*self.seed.spawn_key, stream))
            for stream in range(count)
        ]
