"""The statistics that known coefficients give, on more types than Newton's method could take.

The fixed point is found on merged types, and so are its derivatives and its correction. The rates
are then repeated on all the types, which needs no matrix of their pairs.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from egoergm.arrays import Floats
from egoergm.expansion.correction import correction_gradient
from egoergm.expansion.degrees import NoLimitError
from egoergm.expansion.derivatives import covariance
from egoergm.expansion.limit import LimitState
from egoergm.expansion.linked_limit import LinkedState, LinkedStatistics
from egoergm.expansion.linked_roots import linked_fixed_point
from egoergm.expansion.roots import fixed_point
from egoergm.problem import LinkedProblem, Problem, merge_types

# On this many types the derivatives take a few hundredths of a second.
MERGED_TYPES = 150
# A residual of this size in the log rates moves no statistic by a part in a thousand.
RATE_TOLERANCE = 2e-4
MAX_REPETITIONS = 200

State = TypeVar("State", LimitState, LinkedState)


class ExpectedMoments(NamedTuple):
    """(P,) the statistics' means and variances, and (P, P) the means' derivatives by θ."""

    means: Floats
    variances: Floats
    information: Floats


def _repeated(state: State, at_rates: Callable[[State, Floats], State]) -> State:
    for _ in range(MAX_REPETITIONS):
        if np.abs(state.rate_residual).max() < RATE_TOLERANCE:
            return state
        state = at_rates(state, state.log_rates + (state.rate_residual / 2).clip(-20, 1))
    raise NoLimitError


def _of_one_layer(problem: Problem, mean_degree: float) -> ExpectedMoments:
    if problem.is_triadic or np.isposinf(problem.fixed).any():
        raise NoLimitError
    block_of_type, representatives = merge_types(problem.statistics, problem.counts, MERGED_TYPES)
    root = fixed_point(problem.pooled(block_of_type, representatives), problem.fixed, mean_degree)
    if root is None:
        raise NoLimitError
    start = LimitState(problem, problem.fixed, root.state.log_rates[block_of_type])
    slopes = root.derivatives
    return ExpectedMoments(
        means=_repeated(start, LimitState.at_rates).expected
        + correction_gradient(root.state, slopes.rates_by_weight),
        variances=np.diag(covariance(root.state, slopes)),
        information=slopes.information,
    )


def _of_linked_layers(problem: LinkedProblem, mean_degrees: Floats) -> ExpectedMoments:
    merged, block_of_type = problem.merged(MERGED_TYPES)
    root = linked_fixed_point(merged, problem.fixed, mean_degrees)
    if root is None:
        raise NoLimitError
    start = LinkedState(LinkedStatistics(problem), problem.fixed, root.log_rates[:, block_of_type])
    state = _repeated(start, lambda state, rates: state.moved(state.theta, rates))
    information = root.derivatives.information
    return ExpectedMoments(
        state.expected + root.correction_gradient(), np.diag(information), information
    )


def moments_by_expansion(problem: LinkedProblem, mean_degrees: Floats) -> ExpectedMoments | None:
    """Those near these (L,) mean degrees, or None where the model has no limit there."""
    if any(layer.has_small_groups for layer in problem.layers):
        return None
    with np.errstate(all="ignore"):
        try:
            if len(problem.layers) == 1:
                return _of_one_layer(problem.layers[0], max(mean_degrees[0], 1e-3))
            return _of_linked_layers(problem, mean_degrees)
        except (NoLimitError, np.linalg.LinAlgError):
            return None
