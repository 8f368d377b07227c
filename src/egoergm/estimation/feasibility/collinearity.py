"""This module finds the combinations of statistics that are the same in every possible network.

A combination v is constant exactly where some λ and c give v·f(t, s) = λ_t + λ_s for every pair
that may be tied, and v·u(t, d) = c_t − λ_t d for every degree that may occur. Least squares on
those equations leaves a Gram matrix whose null space holds the constant combinations.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from egoergm.arrays import TINY, Flags, Floats, Ints
from egoergm.errors import InputError, listing
from egoergm.problem import ALWAYS_TIED, CentredBasis, PairSet, Problem, StatisticsByType

# A statistic is independent of others if they leave this share of its variation unexplained. Less
# than that is within the rounding of the Gram matrix.
MIN_UNEXPLAINED_SHARE = 1e-10


@dataclass(frozen=True)
class Dependence:
    """The statistic `redundant` follows from others: weights · g = constant in every network."""

    redundant: int
    weights: Floats
    constant: float

    @property
    def involved(self) -> Flags:
        return self.weights != 0

    def holds_for_targets(self, problem: Problem) -> bool:
        """Whether the targets satisfy the relation too, to about six digits."""
        parts = self.weights * np.where(self.involved, problem.targets, 0.0)
        floor = 1e-3 * problem.size * problem.statistics.units[self.redundant]
        return bool(abs(parts.sum() - self.constant) <= 1e-6 * max(np.abs(parts).sum(), floor))


@dataclass(kw_only=True)
class _NormalEquations:
    """The sums for the regression of p statistics on the K values of λ.

    products: (p, p) of the statistics. cross: (K, p) of them with each λ. of_lambda: (K, K).
    constants: (p,) and tie_ends: (K,) give each statistic's constant as the first + the second · λ.
    """

    products: Floats
    cross: Floats
    of_lambda: Floats
    constants: Floats
    tie_ends: Floats


def _actor_covariance(loadings: Floats, tables: Floats, weights: Floats) -> Floats:
    """Σ_t weights_t Cov(u_t), for (K, D) weights of each type and degree."""
    means = weights @ tables / np.maximum(weights.sum(axis=1), TINY)[:, None]
    centred = (tables[None] - means[:, None]) * (loadings[:, None] * np.sqrt(weights)[..., None])
    flat = centred.reshape(weights.size, tables.shape[1])
    return flat.T @ flat


def _equations_of_degrees(problem: Problem, degrees: Ints) -> _NormalEquations:
    """The sums over each type's allowed degrees, centred so that c drops out."""
    statistics = problem.statistics
    actor_terms = statistics.actor_terms
    loadings = statistics.loadings
    tables = statistics.degree_tables[degrees]
    allowed = problem.allowed_degrees(degrees)
    weights = allowed / max(((degrees - degrees.mean()) ** 2).sum(), 1.0)
    shares = allowed / np.maximum(allowed.sum(axis=1), 1)[:, None]
    mean_degrees = shares @ degrees
    centred = degrees - mean_degrees[:, None]

    p = len(problem.names)
    equations = _NormalEquations(
        products=np.zeros((p, p)),
        cross=np.zeros((statistics.type_count, p)),
        of_lambda=np.diag((weights * centred**2).sum(axis=1) + 1e-13),
        constants=np.zeros(p),
        tie_ends=problem.counts * mean_degrees,
    )
    products = _actor_covariance(loadings, tables, weights)
    equations.products[np.ix_(actor_terms, actor_terms)] = products
    equations.cross[:, actor_terms] = -loadings * ((weights * centred) @ tables)
    equations.constants[actor_terms] = problem.counts @ (loadings * (shares @ tables))
    return equations


def _add_open_pairs(
    equations: _NormalEquations, statistics: StatisticsByType, weights: Floats, max_degree: int
) -> None:
    """Add the sums over the pairs that may or may not be tied, which have these (K, K) weights."""
    pairwise = statistics.pairwise
    triadic = statistics.triadic
    by_type, products = statistics.pair_values.moments(weights)
    equations.cross[:, pairwise] += by_type
    equations.products[np.ix_(pairwise, pairwise)] += products
    equations.of_lambda += weights + np.diag(weights.sum(axis=1))
    if len(triadic):
        # On every tie a shared-partner statistic has its mean, which acts as an edge count.
        tables = statistics.triadic_tables[:, : max(max_degree, 1)]
        means = tables.mean(axis=1)
        mixed = np.ix_(triadic, pairwise)
        equations.products[mixed] += np.outer(means, by_type.sum(axis=0) / 2)
        equations.products[np.ix_(pairwise, triadic)] = equations.products[mixed].T
        mean_products = tables @ tables.T / tables.shape[1]
        equations.products[np.ix_(triadic, triadic)] += weights.sum() / 2 * mean_products
        equations.cross[:, triadic] += np.outer(weights.sum(axis=1), means)


class _Residuals(NamedTuple):
    """(p, p) the residuals' Gram matrix, (p,) its diagonal before the regression, and Σ n_t c_t."""

    gram: Floats
    total_squares: Floats
    constants: Floats


def _residuals(pair_sets: list[PairSet]) -> _Residuals:
    first = pair_sets[0].problem
    type_count = first.statistics.type_count
    # A few degrees past the special ones tell any two curved tables apart.
    degrees = np.arange(min(first.statistics.last_special_degree + 6, first.max_degree) + 1)
    equations = _equations_of_degrees(first, degrees)
    for problem, dyads in pair_sets:
        statistics = problem.statistics
        states = problem.pair_states()
        is_open = (states == 0) & (dyads > 1e-6)
        _add_open_pairs(equations, statistics, is_open / type_count, degrees[-1])
        if (is_forced := states == ALWAYS_TIED).any():
            forced_ends = np.where(is_forced, dyads, 0.0) * (1 + np.eye(type_count))
            equations.constants[statistics.pairwise] += (
                statistics.pair_tables.total(forced_ends) / 2
            )
            equations.tie_ends -= forced_ends.sum(axis=1)
    lambdas = np.linalg.solve(equations.of_lambda, equations.cross)
    return _Residuals(
        gram=equations.products - equations.cross.T @ lambdas,
        total_squares=np.diag(equations.products),
        constants=equations.constants + equations.tie_ends @ lambdas,
    )


def dependences(pair_sets: list[PairSet], order: Ints) -> list[Dependence]:
    """The statistics that follow from those before them in `order`."""
    units = pair_sets[0].problem.statistics.units
    residuals = _residuals(pair_sets)
    varies = residuals.total_squares > 1e-20 * units**2
    scale = np.where(varies, np.sqrt(np.abs(residuals.total_squares)), units)
    gram = residuals.gram / np.outer(scale, scale)
    independent: list[int] = []
    found = []
    for k in order:
        slopes = np.linalg.solve(gram[np.ix_(independent, independent)], gram[independent, k])
        if gram[k, k] - slopes @ gram[independent, k] > MIN_UNEXPLAINED_SHARE:
            independent.append(int(k))
            continue
        weights = np.zeros(len(scale))
        weights[independent] = np.where(np.abs(slopes) > 1e-6, -slopes, 0.0)
        weights[k] = 1.0
        weights *= scale[k] / scale
        found.append(Dependence(int(k), weights, float(weights @ residuals.constants)))
    return found


def check_identified(problem: Problem) -> None:
    """Raise InputError where the formula's terms are collinear among these actors."""
    constraints = " under the constraints" if np.isinf(problem.fixed).any() else ""
    centred = CentredBasis.of(replace(problem, is_limit=False)).problem
    # A type of one actor counts as able to have ties within it, as it could at a larger size.
    pair_sets = [PairSet(part, dyads + 1) for part, dyads in centred.merged_pair_sets]
    for dependence in dependences(pair_sets, np.flatnonzero(problem.free)):
        names = problem.names_of(dependence.involved)
        if len(names) == 1:
            raise InputError(
                f"The term {names[0]} is the same in every network of these actors{constraints}, "
                "so its coefficient cannot be estimated. Leave it out of the formula."
            )
        raise InputError(
            f"The terms {listing(names, 20)} are collinear{constraints}: each follows from the "
            "others. Leave one of them out of the formula."
        )
