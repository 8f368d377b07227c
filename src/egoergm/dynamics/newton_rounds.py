"""Newton's method is applied here to misses that are measured with noise, one round at a time.

The coordinates are such that one network's statistics have the variance 1, and that the misses
would fall one for one with the parameters if the actors never changed. Turnover makes them fall
more slowly in some directions. So a linear model is fitted to all the rounds so far, with that
slope as its prior, and with less weight on rounds that ran far from the present parameters.
"""

from typing import NamedTuple

import numpy as np

from egoergm.arrays import Floats

# About the standard error of a round's misses.
NOISE = 0.4
# The prior standard deviation of each slope.
SLOPE_DEVIATION = 0.3
# A linear model is off by about this share of the distance over which it is used.
CURVATURE = 0.08
# No direction is taken to have a smaller slope than this, which would send the steps far off.
MIN_SLOPE = 0.15


class NewtonMove(NamedTuple):
    """The step, and the number of rounds at the present parameters that its knowledge is worth."""

    step: Floats
    rounds: float


def newton_move(offsets: Floats, misses: Floats) -> NewtonMove:
    """From (rounds, p) each one's parameters less the present ones, and its misses."""
    count = offsets.shape[1]
    weights = 1 / (NOISE**2 + CURVATURE**2 * (offsets**2).sum(axis=1))
    design = np.column_stack([np.ones(len(offsets)), -offsets])
    prior = np.diag(np.append(0.0, np.full(count, SLOPE_DEVIATION**-2)))
    covariance = np.linalg.inv(design.T * weights @ design + prior)
    fitted = covariance @ design.T * weights @ (misses + offsets)
    left, slopes, right = np.linalg.svd(np.eye(count) + fitted[1:].T)
    step = right.T @ (left.T @ fitted[0] / slopes.clip(MIN_SLOPE))
    return NewtonMove(step, NOISE**2 / covariance[0, 0])


def nearness(offsets: Floats) -> Floats:
    """Weights, with the sum 1, by which the rounds' misses stand for those at the parameters."""
    weights = (
        1 / (NOISE**2 + (offsets**2).mean(axis=1) if offsets.size else np.ones(len(offsets))) ** 2
    )
    return weights / weights.sum()
