"""Nearly collinear statistics are centred before a fit, and the coefficients turned back after it.

`nodecov` of a date is 2 × 10⁷ times `edges`, to within a part in 10⁵, and their covariance has no
digits left for the difference. So such a statistic is replaced by its residual from a regression on
the others. Only statistics that differ in nothing but their activity are regressed on each other,
because that residual is again an activity.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from egoergm.arrays import TINY, Flags, Floats
from egoergm.model.statistics import Activity, Product, Statistic, Tie, factors_of
from egoergm.problem.problem import Problem
from egoergm.problem.statistics_by_type import StatisticsByType

# A statistic is centred where its residual is less than this share of it. Above that, a covariance
# loses at most four of its sixteen digits.
MAX_RESIDUAL_SHARE_TO_CENTRE = 0.02
# A smaller residual is rounding. The statistic is collinear, and is left for the test of rank.
MIN_RESIDUAL_SHARE_TO_CENTRE = 1e-13


class _Factored(NamedTuple):
    """The statistic at `position`, as an activity with (K,) `values` times some `ties`."""

    position: int
    values: Floats
    ties: tuple[Tie, ...]


def _factored(position: int, statistic: Statistic, type_count: int) -> _Factored | None:
    """None where the statistic does not have that form."""
    factors = factors_of(statistic)
    activities = [factor for factor in factors if isinstance(factor, Activity)]
    ties = tuple(factor for factor in factors if isinstance(factor, Tie))
    if len(activities) > 1 or len(activities) + len(ties) < len(factors):
        return None
    values = activities[0].values if activities else np.full(type_count, 0.5)
    return _Factored(position, values, ties)


def _is_count(values: Floats) -> bool:
    """Whether the activity counts ties or their ends, as `edges` and `nodefactor` do."""
    is_indicator = bool((values == values.max())[values != 0].all())
    return is_indicator and values.max() in (0.5, 1)


def _families(problem: Problem) -> list[list[_Factored]]:
    """Sets of free statistics that differ only in their activity, with the counts first in each."""
    by_ties = defaultdict(list)
    for k in np.flatnonzero(problem.free):
        if member := _factored(int(k), problem.statistics[k], len(problem.counts)):
            arrays = (array for tie in member.ties for array in vars(tie).values())
            by_ties[tuple(np.asarray(array).tobytes() for array in arrays)].append(member)
    families = (family for family in by_ties.values() if len(family) > 1)
    return [sorted(family, key=lambda member: not _is_count(member.values)) for family in families]


def _near_regression(values: Floats, others: Floats, counts: Floats) -> Floats | None:
    """The slopes of (K,) values on (K, m) others, if those explain nearly all of the values."""
    root_counts = np.sqrt(counts)
    scale = np.abs(others).max(axis=0).clip(TINY)
    design = others / scale * root_counts[:, None]
    slopes = np.linalg.lstsq(design, values * root_counts)[0] / scale
    residual = np.linalg.norm((values - others @ slopes) * root_counts)
    total = np.linalg.norm(values * root_counts)
    if MIN_RESIDUAL_SHARE_TO_CENTRE * total < residual < MAX_RESIDUAL_SHARE_TO_CENTRE * total:
        return slopes
    return None


@dataclass(frozen=True)
class CentredBasis:
    """A problem whose statistics are `matrix` (p, p) times the original ones."""

    problem: Problem
    matrix: Floats

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """The basis for this problem. For most problems it is the identity."""
        statistics = list(problem.statistics)
        names = list(problem.names)
        matrix = np.eye(len(names))
        for family in _families(problem):
            earlier: dict[int, Floats] = {}
            for k, values, ties in family:
                if earlier and not _is_count(values):
                    others = np.column_stack(list(earlier.values()))
                    slopes = _near_regression(values, others, problem.counts)
                    if slopes is not None:
                        values = values - others @ slopes
                        matrix[k] -= slopes @ matrix[list(earlier)]
                        activity = Activity(values)
                        statistics[k] = Product((activity, *ties)) if ties else activity
                        names[k] = f"{names[k]} (centred)"
                earlier[k] = values
        if tuple(names) == problem.names:
            return cls(problem, matrix)
        centred = replace(
            problem,
            names=tuple(names),
            statistics=StatisticsByType(statistics, problem.statistics.type_count),
            targets=matrix @ np.nan_to_num(problem.targets),
        )
        return cls(centred, matrix)

    def original_coefficients(self, theta: Floats) -> Floats:
        """(p,) the coefficients of the original statistics. Infinite ones are known, and stay."""
        infinite = np.isinf(theta)
        finite = np.where(infinite, 0.0, theta)
        return np.where(infinite, theta, finite @ self.matrix)

    def centred_coefficients(self, theta: Floats) -> Floats:
        """(p,) finite coefficients in this basis, from those of the first few original ones."""
        finite = np.nan_to_num(theta, neginf=0.0)
        padded = np.pad(finite, (0, len(self.matrix) - len(theta)))
        return np.linalg.solve(self.matrix.T, padded)

    def originals_in(self, flags: Flags) -> Flags:
        """(p,) the original statistics that have a part in the flagged centred ones."""
        return flags @ np.abs(self.matrix) > 0
