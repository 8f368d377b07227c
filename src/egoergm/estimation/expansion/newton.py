"""What the Newton solvers share: a first guess, a guarded step and the test of convergence."""

from dataclasses import dataclass

import numpy as np

from egoergm.arrays import Flags, Floats, scaled_inverse
from egoergm.estimation.problem import Problem, log_weights
from egoergm.model.statistics import Activity, Pairwise

MOST_STEPS = 80
MOST_HALVINGS = 12
# Convergence is judged by the change in log weights, not in the statistics. On a boundary the
# statistics approach their targets while each step still moves some log weight by about 1, so a
# small step proves that the targets are inside. That step is still taken, and leaves an error of
# about its square.
SETTLED = 3e-3
LONGEST_LEAP = 4.0


@dataclass(frozen=True)
class Step:
    """A Newton step over the free coefficients.

    change: (f,). inverse: (f, f) of the information, made safe. stride: the largest change in a
    log weight. distance: the squared length of the change in standard errors.
    held: (f,) the coefficients that stop at their bound.
    """

    change: Floats
    inverse: Floats
    stride: float
    distance: float
    held: Flags

    def is_last(self) -> bool:
        """Whether the error left after this step is negligible, in standard errors too."""
        return self.stride * max(1.0, self.distance**0.5) < SETTLED

    def runs_away(self) -> bool:
        """Whether the coefficients are on their way to infinity."""
        return self.stride > 1e7 or (self.stride > 0.3 and self.distance < 1e-7)


def bounded_change(response: Floats, residual: Floats, least: Floats | float) -> Floats:
    """response · residual, but a change below `least` stays there, and gives up its equation."""
    change = whole = response @ residual
    held = np.zeros(len(change), dtype=bool)
    while (change < least).any():
        held |= change < least
        unmet = np.linalg.solve(response[np.ix_(held, held)], (least - whole)[held])
        change = np.where(held, least, whole + response[:, held] @ unmet)
    return change


def newton_step(
    information: Floats, residual: Floats, units: Floats, least: Floats | float = -np.inf
) -> Step:
    """Solve information · change = residual, where a rare statistic may not leap too far."""
    guarded = information.copy()
    floor = np.maximum(np.abs(residual) * units / LONGEST_LEAP, 1e-200)
    np.fill_diagonal(guarded, np.where(np.abs(np.diag(guarded)) < floor, floor, np.diag(guarded)))
    inverse = scaled_inverse(guarded)
    change = bounded_change(inverse, residual, least)
    stride = float(np.abs(change * units).max(initial=0.0))
    return Step(change, inverse, stride, abs(float(change @ guarded @ change)), change == least)


def first_guess(problem: Problem) -> tuple[Floats, float]:
    """Coefficients that make all ties about equally likely at the targets' mean degree, and it."""
    layout = problem.layout
    dyadic = np.concatenate([layout.activities, layout.ties])
    t, s = np.random.default_rng(0).integers(layout.types, size=(2, 500))
    chosen = (layout.statistics[k] for k in dyadic)
    values = np.array([item.on(t, s) for item in chosen if isinstance(item, Activity | Pairwise)])
    theta = np.where(problem.free, 0.0, problem.fixed)
    known = log_weights(values, np.where(np.isinf(theta), 0.0, theta)[dyadic])
    usable = ~(values[np.isinf(theta[dyadic])] > 0).any(axis=0)
    free = dyadic[problem.free[dyadic]]
    if not len(free):
        return theta, 1.0
    if not usable.any():  # As with small groups, whose pairs a short list may miss.
        usable[:] = True
    design = values[problem.free[dyadic]][:, usable].T / layout.units[free]
    ones = np.linalg.lstsq(design, np.ones(len(design)), rcond=1e-9)[0] / layout.units[free]
    mean_degree = float(np.clip(2 * ones @ problem.targets[free] / problem.size, 1e-3, 1e3))
    log_odds = np.logaddexp.reduce(known[usable]) - np.log(usable.sum())
    theta[free] = ones * (np.log(mean_degree / problem.size) - log_odds)
    return theta, mean_degree
