"""What estimation is asked for, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from egoergm.arrays import Flags, Floats, Ints, distinct_rows
from egoergm.estimation.problem.basis import Basis
from egoergm.estimation.problem.diagnostics import Chains
from egoergm.estimation.problem.groups import groups_of
from egoergm.model.statistics import COUNTS, Degree, Statistic, Tie
from egoergm.progress import Report, silent

Method = Literal["auto", "expansion", "mcmc"]
Status = Literal["ok", "boundary", "metastable", "infeasible", "not_converged"]
RESULTS = ("ok", "boundary", "metastable")


class ChainError(RuntimeError):
    """The chains cannot give draws from the model."""


class ExplosionError(ChainError):
    """A chain ran off to far denser networks than expected."""


class NoModeError(ChainError):
    """The model has no networks like those that it was fitted to."""


@dataclass(frozen=True)
class Settings:
    """mc_error: where MCMC stops, in standard errors.

    aim: MCMC goes on to this share of `mc_error`, as long as that is cheap.
    start: (p,) the coefficients of a similar problem.
    target_covariance: where the targets come from a survey, their (p, p) covariance given
        `Estimate.by_actor` and `Estimate.basis`. Its standard errors count for `mc_error` too.
    refuse_collinear: whether collinear terms are bad input. In a resample they are bad luck.
    basis: set by `in_basis`, for the solver's own use.
    """

    method: Method = "auto"
    mc_error: float = 0.05
    seed: np.random.SeedSequence = field(default_factory=lambda: np.random.SeedSequence(1))
    threads: int = 1
    start: Floats | None = None
    target_covariance: Callable[[Floats | None, Floats], Floats] | None = None
    report: Report = silent
    aim: float = 1.0
    refuse_collinear: bool = False
    basis: Floats = field(default_factory=lambda: np.eye(0))

    @property
    def route(self) -> Literal["expansion", "mcmc"]:
        """The method to name where neither had anything to do."""
        return "mcmc" if self.method == "mcmc" else "expansion"

    def in_basis(self, basis: Basis) -> Self:
        start = None if self.start is None else basis.start(self.start)
        return replace(self, start=start, basis=basis.matrix)

    def seeds(self, count: int) -> list[np.random.SeedSequence]:
        """Independent streams. Unlike `spawn`, asking twice gives the same ones."""
        seed = self.seed
        return [
            np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, stream))
            for stream in range(count)
        ]


@dataclass(frozen=True)
class Restriction:
    """Ties and degrees that a face rules out, by class of actor.

    basis: the statistics that tell the classes apart. classes: (K,) each type's class.
    pairs: (C, C) −1 for pairs of classes that are never tied, 1 for those always tied, else 0.
    degrees: (C, D) the degrees that are ruled out. The last column stands for all larger ones.
    within: as `pairs`, for two actors of one group, where that matters. The groups are those of
        the statistic `label`.
    """

    basis: Ints
    classes: Ints
    pairs: Ints
    degrees: Flags
    within: Ints | None = None
    label: int = 0

    def terms(self, statistics: Sequence[Statistic]) -> list[tuple[Statistic, float]]:
        """The restriction as more statistics, with infinite coefficients."""
        terms: list[tuple[Statistic, float]] = []
        for sign in (-1, 1):
            tie = Tie.mixing(self.classes, self.pairs == sign)
            if (
                self.within is not None
                and (groups := groups_of(statistics[self.label])) is not None
            ):
                tie = replace(
                    tie, level=1.0 * (self.within == sign), apart=tie.level, values=1.0 * groups
                )
            if tie.level.any() or tie.apart.any():
                terms.append((tie, sign * np.inf))
        patterns, first = distinct_rows(self.degrees.T, len(self.degrees))
        columns = np.minimum(np.arange(len(COUNTS)), self.degrees.shape[1] - 1)
        for pattern, row in enumerate(self.degrees[first]):
            if row.any():
                members = 1.0 * (patterns[self.classes] == pattern)
                terms.append((Degree(members, 1.0 * row[columns]), -np.inf))
        return terms


@dataclass(frozen=True)
class Estimate:
    """A fit of p statistics over K types.

    coefficients: (p,) ±inf where they diverge, NaN where there is no estimate.
    covariance: (p, p) of the working coefficients, if the targets are one network's statistics.
    basis: (p, p) as in `Basis`. response: (p, p) how the working coefficients respond to the
        targets in that basis, with 0 for those that are known.
    working: (p,) coefficients that, with `restrictions`, give the fitted distribution.
    errorless: (p,) coefficients that have no standard error, because they are not determined.
    by_actor: (K, p) how those expected statistics respond to one more actor of each type.
    rough_by_actor: whether that comes from a limit that holds only roughly at this size.
    notes: what a user must be told: why there is no estimate, or what is odd about it.
    """

    status: Status
    method: Literal["expansion", "mcmc"]
    coefficients: Floats
    mc_error: Floats
    covariance: Floats
    basis: Floats
    response: Floats
    working: Floats
    errorless: Flags
    mean_degree: float = np.nan
    restrictions: tuple[Restriction, ...] = ()
    by_actor: Floats | None = None
    chains: Chains | None = None
    notes: tuple[str, ...] = ()
    rough_by_actor: bool = False

    @classmethod
    def failure(
        cls, status: Status, method: Literal["expansion", "mcmc"], count: int, reason: str
    ) -> Self:
        nothing = np.full(count, np.nan)
        square, everyone = np.full((count, count), np.nan), np.ones(count, dtype=bool)
        return cls(
            status,
            method,
            nothing,
            nothing,
            square,
            square,
            square,
            nothing,
            everyone,
            notes=(reason,),
        )

    @property
    def usable(self) -> bool:
        return self.status in RESULTS


@dataclass(frozen=True)
class Rival:
    """Another kind of network than the one that matches the targets, with its probability."""

    mean_degree: float
    share: float

    @property
    def wins(self) -> bool:
        """Whether it may be the more probable. The margin covers the error of `share`."""
        return self.share > 1 / 3


@dataclass(frozen=True)
class Solution:
    """One method's answer on a face, over its p statistics of which f are free.

    response: (f, f) of the coefficients to the targets. mc_error: (f,). by_actor: (K, p).
    spread: (f, f) the statistics' covariance, where it is not the inverse of `response`.
    """

    method: Literal["expansion", "mcmc"]
    theta: Floats
    response: Floats
    mean_degree: float
    by_actor: Floats | None
    mc_error: Floats | None = None
    chains: Chains | None = None
    rival: Rival | None = None
    rough_by_actor: bool = False
    notes: tuple[str, ...] = ()
    spread: Floats | None = None

    @property
    def covariance(self) -> Floats:
        """(f, f) of the coefficients, if the targets are one network's statistics."""
        if self.spread is None:
            return self.response
        return self.response @ self.spread @ self.response.T
