"""A dyad-independent model is a logistic regression on pairs of types, and is fitted exactly.

Its log likelihood is concave, so Newton's method with step halving finds the maximum if there is
one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from egoergm.arrays import Floats, scaled_inverse
from egoergm.expansion.newton import MAX_HALVINGS, MAX_NEWTON_STEPS, first_guess, newton_step
from egoergm.problem import FORBIDDEN, Problem, Solution


@dataclass(frozen=True, kw_only=True)
class Moments:
    """A dyad-independent model at the coefficients θ.

    expected: (p,) the statistics' means. information: (p, p) their covariance.
    by_actor: (K, p) the derivative of `expected` by the number of actors of each type.
    log_normaliser: the log normalising constant, without the pairs that are always tied.
    """

    theta: Floats
    expected: Floats
    information: Floats
    by_actor: Floats
    log_normaliser: float = np.nan
    mean_degree: float = np.nan


def tie_chances(log_odds: Floats, is_limit: bool) -> tuple[Floats, Floats]:
    """Return the chances of a tie and of none. In the limit the chance of a tie is its odds."""
    odds = np.exp(log_odds.clip(FORBIDDEN, -FORBIDDEN))
    no_tie = np.ones_like(odds) if is_limit else 1 / (1 + odds)
    return odds * no_tie, no_tie


def moments(problem: Problem, theta: Floats) -> Moments:
    """Sum over the n_t (n_s − [t = s]) ordered pairs of actors of each two types.

    That count holds for fractional n_t too, so splitting a type in two changes nothing.
    """
    statistics = problem.statistics
    counts = problem.counts
    pairwise = statistics.pairwise
    activities = statistics.activities
    loadings = statistics.activity_loadings
    infinite = np.where(np.isinf(theta), theta, 0.0)
    finite = np.where(np.isinf(theta), 0.0, theta)
    log_activity = statistics.log_activity(finite)
    isolated = statistics.log_activity(infinite) < 0

    by_actor = np.zeros((statistics.type_count, len(theta)))
    information = np.zeros((len(theta), len(theta)))
    log_normaliser = 0.0
    tie_ends = 0.0
    for pairs in statistics.pair_value_slices():
        rows = pairs.rows
        log_odds = pairs.log_weights(finite[pairwise]) + log_activity[rows, None] + log_activity
        chance, no_tie = tie_chances(log_odds, problem.is_limit)
        log_normalisers = np.log1p(chance / no_tie)
        if infinite.any():
            constraint = pairs.log_weights(infinite[pairwise])
            constraint = np.where(isolated[rows, None] | isolated, -1, constraint)
            certain = constraint != 0
            chance[certain] = constraint[certain] > 0
            no_tie[certain] = 0
            log_normalisers[certain] = 0

        partners = np.tile(counts, (len(rows), 1))
        if not problem.is_limit:
            partners[np.arange(len(rows)), rows] -= 1
        tied_partners = partners * chance
        degree = tied_partners.sum(axis=1)
        by_actor[np.ix_(rows, pairwise)] = pairs.by_type(tied_partners)
        own_ends = degree[:, None] * loadings[rows]
        by_actor[np.ix_(rows, activities)] = own_ends + tied_partners @ loadings

        variance = counts[rows, None] * tied_partners * no_tie
        with_pairwise, products = pairs.moments(variance)
        with_activities = variance.sum(axis=1)[:, None] * loadings[rows] + variance @ loadings
        information[np.ix_(pairwise, pairwise)] += products
        information[np.ix_(activities, pairwise)] += loadings[rows].T @ with_pairwise
        information[np.ix_(activities, activities)] += loadings[rows].T @ with_activities
        log_normaliser += counts[rows] @ (partners * log_normalisers).sum(axis=1) / 2
        tie_ends += counts[rows] @ degree
    information[np.ix_(pairwise, activities)] = information[np.ix_(activities, pairwise)].T
    return Moments(
        theta=theta,
        expected=counts @ by_actor / 2,
        information=information,
        by_actor=by_actor,
        log_normaliser=log_normaliser,
        mean_degree=tie_ends / problem.size,
    )


def _solution(problem: Problem, at_maximum: Moments) -> Solution:
    return Solution(
        method="expansion",
        theta=at_maximum.theta,
        response=scaled_inverse(at_maximum.information[np.ix_(problem.free, problem.free)]),
        mean_degree=at_maximum.mean_degree,
        by_actor=at_maximum.by_actor,
    )


def solve_logistic(
    problem: Problem,
    start: Floats | None = None,
    moments: Callable[[Problem, Floats], Moments] = moments,
) -> Solution | None:
    """The maximum likelihood estimate, or None where Newton's method finds no finite one."""
    free = problem.free
    targets = problem.targets[free]
    theta = first_guess(problem).theta if start is None else np.where(free, start, problem.fixed)
    present = moments(problem, theta)
    for _ in range(MAX_NEWTON_STEPS):
        information = present.information[np.ix_(free, free)]
        residual = targets - present.expected[free]
        try:
            step = newton_step(information, residual, problem.statistics.units[free])
        except np.linalg.LinAlgError:
            return None
        if step.diverges() or (np.diag(step.inverse) <= 0).any():
            return None
        for halvings in range(MAX_HALVINGS):
            theta = present.theta.copy()
            theta[free] += step.change * 0.5**halvings
            trial = moments(problem, theta)
            if step.is_last():
                return _solution(problem, trial)
            residual = targets - trial.expected[free]
            if residual @ step.inverse @ residual <= step.squared_length * (1 + 1e-9):
                break
        else:
            return None
        present = trial
    return None
