"""A solution on a face is turned here into the coefficients, status and notes that users get.

On a boundary, a coefficient may diverge, be fixed only in a sum with others, or be unknown. A
variance of hidden activities may also stop at 0. Each of those gets a note, and no standard error.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Flags, Floats, Ints
from egoergm.errors import listing
from egoergm.estimation.estimate import Estimate, Status
from egoergm.estimation.feasibility import Face, Restriction
from egoergm.expansion import from_similar, solve_limit
from egoergm.problem import CentredBasis, Chains, Problem, Solution

# A coefficient of −inf is approached as far as this, to see where it takes the others. Its ties are
# then too rare to move the fit, and still common enough to compute with.
NEARLY_FORBIDDEN = -12.0
# Another mode with a smaller share of the probability hardly moves an expected statistic.
MIN_MODE_SHARE_TO_NOTE = 0.05


def _continuing_nearby_fits(problem: Problem, face: Face, theta: Floats) -> Floats:
    """Choose among equally good values those that the fit tends to on its way to the face.

    Without same-sex ties, say, only the sum of the two sexes' activities matters. The values that
    also balance the last traces of such ties are the ones that continue the fits nearby.
    """
    count = len(problem.names)
    nearly = problem.merged.fixing(np.flatnonzero(face.signs), NEARLY_FORBIDDEN)
    start = np.where(np.isfinite(theta[:count]), theta[:count], 0.0)
    nearby = solve_limit(nearly, partial(from_similar, start))
    if nearby is None:
        return theta
    theta = theta.copy()
    for dependence in face.dependences:
        theta[:count] += dependence.weights * nearby.state.theta[dependence.redundant]
    return theta


def _unknown_and_in_a_sum(face: Face) -> tuple[Flags, Flags]:
    """The coefficients of which the targets say nothing, and those of which they fix a sum."""
    unknown = face.collinear.copy()
    in_a_sum = face.undetermined() & ~face.collinear
    for dependence in face.dependences:
        is_constant = dependence.involved.sum() == 1
        if is_constant and not face.signs[dependence.redundant]:
            unknown[dependence.redundant] = True
            in_a_sum[dependence.redundant] = False
    return unknown, in_a_sum


@dataclass(frozen=True, kw_only=True)
class _BoundaryCoefficients:
    """(p,) flags for each way in which a boundary touches a coefficient."""

    diverging: Flags
    in_a_sum: Flags
    zero_variances: Flags
    unknown: Flags

    def any(self) -> bool:
        return bool((self.diverging | self.unknown | self.zero_variances).any())

    def notes(self, problem: Problem) -> list[str]:
        sentences = [
            (
                self.diverging,
                "The targets lie on the edge of what is possible, so these diverge: {}.",
            ),
            (
                self.in_a_sum,
                "Given that, only a combination of {} is determined: none has an error alone.",
            ),
            (
                self.zero_variances,
                "The degrees are no more spread than the other terms imply, so these are 0: {}.",
            ),
            (self.unknown, "These actors and targets say nothing about: {}."),
        ]
        return [
            sentence.format(listing(problem.names_of(which)))
            for which, sentence in sentences
            if which.any()
        ]


class _Uncertainty(NamedTuple):
    """The fields of an `Estimate` that have these names."""

    response: Floats
    covariance: Floats
    mc_error: Floats


def _original_uncertainty(basis: CentredBasis, free: Ints, solution: Solution) -> _Uncertainty:
    covariance = solution.covariance
    to_original = basis.matrix[free].T
    response = np.zeros_like(basis.matrix)
    response[:, free] = to_original @ solution.response
    # The Monte Carlo errors are taken to be correlated as the estimates are.
    shares = 0.0 if solution.mc_error is None else solution.mc_error / np.sqrt(np.diag(covariance))
    mc_variances = np.einsum("jk,kl,jl->j", to_original * shares, covariance, to_original * shares)
    return _Uncertainty(
        response=response,
        covariance=to_original @ covariance @ to_original.T,
        mc_error=np.sqrt(mc_variances.clip(0)),
    )


def _original_chains(problem: Problem, basis: CentredBasis, free: Ints, chains: Chains) -> Chains:
    to_original = np.linalg.inv(basis.matrix[np.ix_(free, free)]).T
    return replace(
        chains,
        names=tuple(problem.names[k] for k in free),
        draws=chains.draws @ to_original,
        targets=chains.targets @ to_original,
    )


def _original_restriction(basis: CentredBasis, restriction: Restriction) -> Restriction:
    """Its classes are also told apart by the statistics that its centred ones were made from."""
    is_used = np.isin(range(len(basis.matrix)), restriction.statistics)
    originals = np.flatnonzero(basis.originals_in(is_used))
    return replace(restriction, statistics=np.union1d(restriction.statistics, originals))


def _competing_mode_notes(solution: Solution) -> list[str]:
    mode = solution.competing_mode
    if mode is None or not mode.share > MIN_MODE_SHARE_TO_NOTE:
        return []
    held = f"hold about {mode.share:.0%} of the probability"
    if mode.share > 0.6:
        held = "are more probable"
    return [
        f"Networks of mean degree {solution.mean_degree:.3g} match the targets, but at these "
        f"coefficients networks of mean degree about {mode.mean_degree:.3g} {held}. "
        "egoergm draws only the first kind, and another simulator may end in the second."
    ]


def _status(solution: Solution, face: Face, boundary: _BoundaryCoefficients) -> Status:
    if boundary.any() or face.restrictions:
        return "boundary"
    mode = solution.competing_mode
    return "metastable" if mode and mode.may_dominate else "ok"


def estimate_from(
    solution: Solution, problem: Problem, basis: CentredBasis, face: Face
) -> Estimate:
    """The estimate for the problem. The solution and the face are those of `basis.problem`."""
    count = len(problem.names)
    free = np.flatnonzero(face.problem.free)
    theta = solution.theta

    unknown, in_a_sum = _unknown_and_in_a_sum(face)
    free_variances = problem.statistics.is_dispersion & problem.free & ~face.collinear
    zero_variances = free_variances & (theta[:count] == 0)
    unknown &= ~zero_variances
    if in_a_sum.any() and not face.restrictions and not problem.is_triadic:
        theta = _continuing_nearby_fits(basis.problem, face, theta)

    theta = basis.original_coefficients(theta[:count])
    signs = np.sign(basis.original_coefficients(face.signs))
    diverging = (signs != 0) & ~unknown
    in_a_sum = basis.originals_in(in_a_sum | unknown) & ~unknown & ~diverging
    boundary = _BoundaryCoefficients(
        diverging=diverging, in_a_sum=in_a_sum, zero_variances=zero_variances, unknown=unknown
    )
    coefficients = np.where(diverging, np.copysign(np.inf, signs), theta)
    coefficients[unknown] = np.nan

    uncertainty = _original_uncertainty(basis, free, solution)
    held_at_zero = zero_variances & ~face.problem.free[:count]
    return Estimate(
        status=_status(solution, face, boundary),
        method=solution.method,
        coefficients=coefficients,
        working_coefficients=theta,
        covariance=uncertainty.covariance,
        mc_error=np.where(diverging | unknown, np.nan, uncertainty.mc_error),
        lacks_error=diverging | in_a_sum | unknown | held_at_zero,
        basis=basis.matrix,
        response=uncertainty.response,
        mean_degree=solution.mean_degree,
        restrictions=tuple(_original_restriction(basis, item) for item in face.restrictions),
        by_actor=None if solution.by_actor is None else solution.by_actor[:, :count],
        by_actor_is_rough=solution.by_actor_is_rough,
        chains=solution.chains and _original_chains(problem, basis, free, solution.chains),
        trusted=solution.trusted,
        notes=(*solution.notes, *_competing_mode_notes(solution), *boundary.notes(problem)),
    )
