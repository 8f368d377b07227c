"""Statistics in a basis in which they are far from collinear.

`nodecov` of a date is 2 × 10⁷ times `edges`, to within a part in 10⁵, and their covariance has no
digits left for the difference. So such a statistic is replaced by what the others leave of it.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from egoergm.arrays import Flags, Floats
from egoergm.estimation.problem.layout import Layout
from egoergm.estimation.problem.problem import Problem
from egoergm.model.statistics import Activity, Product, Statistic, Tie

# A statistic is replaced where less than this share of it is its own. Below the second share it is
# collinear to rounding, and is left for the test of rank to name.
NEARLY, EXACTLY = 0.02, 1e-13


def _split(item: Statistic, types: int) -> tuple[Floats, tuple[Tie, ...]] | None:
    """A dyadic statistic as one activity's values, times some ties."""
    factors = item.factors if isinstance(item, Product) else (item,)
    values = [factor.values for factor in factors if isinstance(factor, Activity)]
    ties = tuple(factor for factor in factors if isinstance(factor, Tie))
    if len(values) > 1 or len(values) + len(ties) < len(factors):
        return None
    return values[0] if values else np.full(types, 0.5), ties


def _counts_ends(values: Floats) -> bool:
    return bool((values == values.max())[values != 0].all()) and values.max() in (0.5, 1)


@dataclass(frozen=True)
class Basis:
    """problem: on the statistics `matrix` · g, where `matrix` is (p, p)."""

    problem: Problem
    matrix: Floats

    @classmethod
    def of(cls, problem: Problem) -> Self:
        statistics, matrix = list(problem.layout.statistics), np.eye(len(problem.names))
        families = defaultdict(list)
        for k in np.flatnonzero(problem.free):
            if parts := _split(statistics[k], len(problem.counts)):
                key = tuple(np.asarray(x).tobytes() for tie in parts[1] for x in vars(tie).values())
                families[key].append((k, *parts))
        names, root = list(problem.names), np.sqrt(problem.counts)
        for family in (family for family in families.values() if len(family) > 1):
            earlier: dict[Any, Floats] = {}
            for k, values, ties in sorted(family, key=lambda item: not _counts_ends(item[1])):
                if earlier and not _counts_ends(values):
                    others = np.column_stack(list(earlier.values()))
                    scale = np.abs(others).max(axis=0).clip(1e-300)
                    slopes = (
                        np.linalg.lstsq(others / scale * root[:, None], values * root)[0] / scale
                    )
                    rest = values - others @ slopes
                    whole = np.linalg.norm(values * root)
                    if EXACTLY * whole < np.linalg.norm(rest * root) < NEARLY * whole:
                        matrix[k] -= slopes @ matrix[list(earlier)]
                        statistics[k] = Product((Activity(rest), *ties)) if ties else Activity(rest)
                        values, names[k] = rest, f"{names[k]} (centred)"
                earlier[k] = values
        if tuple(names) == problem.names:
            return cls(problem, matrix)
        layout = Layout(statistics, problem.layout.types)
        targets = matrix @ np.nan_to_num(problem.targets)
        return cls(replace(problem, names=tuple(names), layout=layout, targets=targets), matrix)

    def coefficients(self, theta: Floats) -> Floats:
        """Those of the original statistics. Infinite ones are known, and stay."""
        return np.where(np.isinf(theta), theta, np.where(np.isinf(theta), 0.0, theta) @ self.matrix)

    def start(self, theta: Floats) -> Floats:
        """Coefficients of the first few original statistics, in this basis and all finite."""
        finite = np.pad(np.nan_to_num(theta, neginf=0.0), (0, len(self.matrix) - len(theta)))
        return np.linalg.solve(self.matrix.T, finite)

    def touched(self, flags: Flags) -> Flags:
        """The original statistics that have a part in the flagged ones."""
        return flags @ np.abs(self.matrix) > 0
