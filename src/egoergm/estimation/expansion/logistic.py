"""The exact fit of a dyad-independent model: a logistic regression on pairs of types."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from egoergm.arrays import Floats, scaled_inverse
from egoergm.estimation.expansion.newton import MOST_HALVINGS, MOST_STEPS, first_guess, newton_step
from egoergm.estimation.problem import FORBIDDEN, Problem, Solution


@dataclass(frozen=True)
class Moments:
    """A dyad-independent model at θ.

    expected: (p,). information: (p, p). by_actor: (K, p) ∂ expected / ∂ n_t.
    log_norm: the log normalising constant, without the pairs that are always tied.
    """

    theta: Floats
    expected: Floats
    information: Floats
    by_actor: Floats
    log_norm: float
    mean_degree: float


def tie_chances(logs: Floats, limit: bool) -> tuple[Floats, Floats]:
    """The chances of a tie and of none, from its log odds. In the limit each tie is unlikely."""
    odds = np.exp(logs.clip(FORBIDDEN, -FORBIDDEN))
    rest = np.ones_like(odds) if limit else 1 / (1 + odds)
    return odds * rest, rest


def moments(problem: Problem, theta: Floats) -> Moments:
    """Sum over the n_t (n_s − [t = s]) ordered pairs of actors.

    That count holds for fractional n_t too, so splitting a type in two changes nothing.
    """
    layout, counts = problem.layout, problem.counts
    ties, activities = layout.ties, layout.activities
    infinite, finite = np.where(np.isinf(theta), theta, 0.0), np.where(np.isinf(theta), 0.0, theta)
    loadings, activity = layout.loadings[:, : len(activities)], layout.activity(finite)
    idle = layout.activity(infinite) < 0
    by_actor, information = np.zeros((layout.types, len(theta))), np.zeros((len(theta),) * 2)
    log_norm = ends = 0.0
    for pairs in layout.row_blocks():
        rows = pairs.rows
        logs = pairs.logs(finite[ties]) + activity[rows, None] + activity
        chance, rest = tie_chances(logs, problem.limit)
        norms = np.log1p(chance / rest)
        if infinite.any():
            state = np.where(idle[rows, None] | idle, -1, pairs.logs(infinite[ties]))
            known = state != 0
            chance[known], rest[known], norms[known] = state[known] > 0, 0, 0
        partners = np.tile(counts, (len(rows), 1))
        partners[np.arange(len(rows)), rows] -= not problem.limit
        tied = partners * chance
        degree = tied.sum(axis=1)
        by_actor[np.ix_(rows, ties)] = pairs.by_type(tied)
        by_actor[np.ix_(rows, activities)] = degree[:, None] * loadings[rows] + tied @ loadings

        variance = counts[rows, None] * tied * rest
        by_type, products = pairs.moments(variance)
        own = variance.sum(axis=1)[:, None] * loadings[rows] + variance @ loadings
        information[np.ix_(ties, ties)] += products
        information[np.ix_(activities, ties)] += loadings[rows].T @ by_type
        information[np.ix_(activities, activities)] += loadings[rows].T @ own
        log_norm += counts[rows] @ (partners * norms).sum(axis=1) / 2
        ends += counts[rows] @ degree
    information[np.ix_(ties, activities)] = information[np.ix_(activities, ties)].T
    expected = counts @ by_actor / 2
    return Moments(theta, expected, information, by_actor, log_norm, ends / problem.size)


def solve_logistic(
    problem: Problem,
    start: Floats | None = None,
    moments: Callable[[Problem, Floats], Moments] = moments,
) -> Solution | None:
    """The maximum likelihood estimate; None where Newton's method finds no finite one."""
    free, targets = problem.free, problem.targets[problem.free]
    theta = first_guess(problem)[0] if start is None else np.where(free, start, problem.fixed)
    now = moments(problem, theta)
    for _ in range(MOST_STEPS):
        information, residual = now.information[np.ix_(free, free)], targets - now.expected[free]
        try:
            step = newton_step(information, residual, problem.layout.units[free])
        except np.linalg.LinAlgError:
            return None
        if step.runs_away() or (np.diag(step.inverse) <= 0).any():
            return None
        for halvings in range(MOST_HALVINGS):
            theta = now.theta.copy()
            theta[free] += step.change * 0.5**halvings
            trial = moments(problem, theta)
            if step.is_last():
                inverse = scaled_inverse(trial.information[np.ix_(free, free)])
                return Solution("expansion", theta, inverse, trial.mean_degree, trial.by_actor)
            left = targets - trial.expected[free]
            if left @ step.inverse @ left <= step.distance * (1 + 1e-9):
                break
        else:
            return None
        now = trial
    return None
