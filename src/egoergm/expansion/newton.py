"""The Newton solvers share a first guess, a guarded step and a test of convergence.

Convergence is judged by the change in log weights, and not in the statistics. On a boundary the
statistics approach their targets while each step still moves some log weight by about 1, so a small
step proves that the targets are inside.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Flags, Floats, scaled_inverse
from egoergm.model.statistics import Activity, Pairwise
from egoergm.problem import Problem, log_weights

# A fit takes about five steps. One that has not ended after this many is on a boundary.
MAX_NEWTON_STEPS = 80
# A direction in which a 4,000th of the step does not help is no direction of descent.
MAX_HALVINGS = 12
# A step that changes no log weight by more than this is the last. It is still taken, and leaves an
# error of about its square.
CONVERGED_CHANGE = 3e-3
# A rare statistic has almost no variance, and an unguarded step would overshoot far. Its own log
# weight moves by at most this much.
MAX_LOG_WEIGHT_CHANGE = 4.0
# The first guess averages over this many pairs of types. It need only be right to a small factor.
PAIRS_FOR_FIRST_GUESS = 500


@dataclass(frozen=True, kw_only=True)
class NewtonStep:
    """A step over the f free coefficients.

    change: (f,) in the coefficients.
    inverse: (f, f) that of the guarded Jacobian.
    largest_change: the largest change that the step makes to a log weight.
    squared_length: the step's, in standard errors.
    at_bound: (f,) the coefficients that stop at their lower bound.
    """

    change: Floats
    inverse: Floats
    largest_change: float
    squared_length: float
    at_bound: Flags

    def is_last(self) -> bool:
        """Whether the error left after this step is negligible, in standard errors too."""
        return self.largest_change * max(1.0, self.squared_length**0.5) < CONVERGED_CHANGE

    def diverges(self) -> bool:
        """Whether the coefficients are on their way to infinity."""
        moves_without_effect = self.largest_change > 0.3 and self.squared_length < 1e-7
        return self.largest_change > 1e7 or moves_without_effect


def bounded_change(response: Floats, residual: Floats, lowest: Floats | float) -> Floats:
    """Response · residual, but a change below `lowest` stays there, and gives up its equation."""
    unbounded = response @ residual
    change = unbounded
    at_bound = np.zeros(len(change), dtype=bool)
    while (change < lowest).any():
        at_bound |= change < lowest
        shortfall = (lowest - unbounded)[at_bound]
        unmet = np.linalg.solve(response[np.ix_(at_bound, at_bound)], shortfall)
        change = np.where(at_bound, lowest, unbounded + response[:, at_bound] @ unmet)
    return change


def newton_step(
    jacobian: Floats, residual: Floats, units: Floats, lowest: Floats | float = -np.inf
) -> NewtonStep:
    """Solve jacobian · change = residual, with a guard on the statistics that are rare.

    `units` are the changes that one tie makes to the statistics, and `lowest` bounds the change.
    """
    floor = np.maximum(np.abs(residual) * units / MAX_LOG_WEIGHT_CHANGE, 1e-200)
    diagonal = np.diag(jacobian)
    guarded = jacobian.copy()
    np.fill_diagonal(guarded, np.where(np.abs(diagonal) < floor, floor, diagonal))
    inverse = scaled_inverse(guarded)
    change = bounded_change(inverse, residual, lowest)
    return NewtonStep(
        change=change,
        inverse=inverse,
        largest_change=float(np.abs(change * units).max(initial=0.0)),
        squared_length=abs(float(change @ guarded @ change)),
        at_bound=change == lowest,
    )


class Guess(NamedTuple):
    """(p,) coefficients, and the mean degree that the targets imply."""

    theta: Floats
    mean_degree: float


def first_guess(problem: Problem) -> Guess:
    """Coefficients that make all ties about equally likely, at the targets' mean degree."""
    statistics = problem.statistics
    theta = np.where(problem.free, 0.0, problem.fixed)
    dyadic = np.concatenate([statistics.activities, statistics.pairwise])
    free = dyadic[problem.free[dyadic]]
    if not len(free):
        return Guess(theta, 1.0)

    random = np.random.default_rng(0)
    t, s = random.integers(statistics.type_count, size=(2, PAIRS_FOR_FIRST_GUESS))
    items = (statistics[k] for k in dyadic)
    values = np.array([item.on(t, s) for item in items if isinstance(item, Activity | Pairwise)])
    unconstrained = ~(values[np.isinf(theta[dyadic])] > 0).any(axis=0)
    if not unconstrained.any():  # As with small groups, whose pairs a short list may miss.
        unconstrained[:] = True

    # The combination of the free statistics that is nearest to 1 on every pair counts the edges.
    units = statistics.units[free]
    design = values[problem.free[dyadic]][:, unconstrained].T / units
    edges_combination = np.linalg.lstsq(design, np.ones(len(design)), rcond=1e-9)[0] / units
    tie_ends = 2 * edges_combination @ problem.targets[free]
    mean_degree = float(np.clip(tie_ends / problem.size, 1e-3, 1e3))

    offsets = log_weights(values, np.where(np.isinf(theta), 0.0, theta)[dyadic])
    log_mean_odds = np.logaddexp.reduce(offsets[unconstrained]) - np.log(unconstrained.sum())
    theta[free] = edges_combination * (np.log(mean_degree / problem.size) - log_mean_odds)
    return Guess(theta, mean_degree)
