"""Turn a solution on a face into coefficients, a status and notes."""

from dataclasses import replace
from functools import partial

import numpy as np

from egoergm.arrays import Flags, Floats, Ints
from egoergm.errors import listing
from egoergm.estimation.expansion import from_similar, solve_limit
from egoergm.estimation.feasibility import Face
from egoergm.estimation.problem import Basis, Chains, Estimate, Problem, Solution, Status

# A coefficient of −inf is approached as far as this, to see where it takes the others.
NEARLY_FORBIDDEN = -12.0
# Another mode with a smaller share of the probability hardly moves an expected statistic.
WORTH_TELLING = 0.05


def _split_undetermined(problem: Problem, face: Face, theta: Floats) -> Floats:
    """Choose among equally good values those that the fit tends to on its way to the face.

    Without same-sex ties, say, only the sum of the two sexes' activities matters. The values that
    also balance the last traces of such ties are the ones that continue the fits nearby.
    """
    count = len(problem.names)
    approach = solve_limit(
        problem.merged.fixing(np.flatnonzero(face.signs), NEARLY_FORBIDDEN),
        partial(from_similar, np.where(np.isfinite(theta[:count]), theta[:count], 0.0)),
    )
    if approach is None:
        return theta
    theta = theta.copy()
    for dependence in face.lost:
        k = dependence.redundant
        theta[:count] += dependence.weights * approach.state.theta[k]
    return theta


def _unknown(face: Face) -> tuple[Flags, Flags]:
    """The coefficients of which the targets say nothing, and those of which they fix a sum."""
    unknown, arbitrary = face.collinear.copy(), face.undetermined() & ~face.collinear
    for dependence in face.lost:
        if dependence.involved.sum() == 1 and not face.signs[dependence.redundant]:
            unknown[dependence.redundant], arbitrary[dependence.redundant] = True, False
    return unknown, arbitrary


def _errors(basis: Basis, free: Ints, solution: Solution) -> tuple[Floats, Floats, Floats]:
    """The response, the covariance and the Monte Carlo errors, as an `Estimate` has them."""
    inverse, outward = solution.covariance, basis.matrix[free].T
    response = np.zeros_like(basis.matrix)
    response[:, free] = outward @ solution.response
    shares = 0.0 if solution.mc_error is None else solution.mc_error / np.sqrt(np.diag(inverse))
    # The Monte Carlo errors are taken to be correlated as the estimates are.
    noise = np.einsum("jk,kl,jl->j", outward * shares, inverse, outward * shares)
    return response, outward @ inverse @ outward.T, np.sqrt(noise.clip(0))


def _original_chains(problem: Problem, basis: Basis, free: Ints, chains: Chains) -> Chains:
    back = np.linalg.inv(basis.matrix[np.ix_(free, free)]).T
    names = tuple(problem.names[k] for k in free)
    return replace(chains, names=names, draws=chains.draws @ back, targets=chains.targets @ back)


def with_status(problem: Problem, basis: Basis, face: Face, solution: Solution) -> Estimate:
    """The face and the solution are those of `basis.problem`."""
    count, theta, free = len(problem.names), solution.theta, np.flatnonzero(face.problem.free)
    unknown, arbitrary = _unknown(face)
    unspread = problem.layout.is_hidden & problem.free & (theta[:count] == 0) & ~face.collinear
    unknown &= ~unspread
    if arbitrary.any() and not face.restrictions and not problem.triadic:
        theta = _split_undetermined(basis.problem, face, theta)
    theta, signs = basis.coefficients(theta[:count]), np.sign(basis.coefficients(face.signs))
    diverging = (signs != 0) & ~unknown
    arbitrary = basis.touched(arbitrary | unknown) & ~unknown & ~diverging
    coefficients = np.where(diverging, np.copysign(np.inf, signs), theta)
    coefficients[unknown] = np.nan
    response, covariance, mc_error = _errors(basis, free, solution)
    mc_error[diverging | unknown] = np.nan
    restrictions = tuple(
        replace(
            item,
            basis=np.union1d(
                item.basis, np.flatnonzero(basis.touched(np.isin(range(count), item.basis)))
            ),
        )
        for item in face.restrictions
    )

    notes = list(solution.notes)
    status: Status = "ok"
    if (rival := solution.rival) and rival.share > WORTH_TELLING:
        status = "metastable" if rival.wins else "ok"
        held = (
            "are more probable"
            if rival.share > 0.6
            else f"hold about {rival.share:.0%} of the probability"
        )
        notes.append(
            f"Networks of mean degree {solution.mean_degree:.3g} match the targets, but at these "
            f"coefficients networks of mean degree about {rival.mean_degree:.3g} {held}. "
            "egoergm draws only the first kind, and another simulator may end in the second."
        )
    if (diverging | unknown | unspread).any() or face.restrictions:
        status = "boundary"
    for which, sentence in (
        (diverging, "The targets lie on the edge of what is possible, so these diverge: {}."),
        (arbitrary, "Given that, only a combination of {} is determined: none has an error alone."),
        (
            unspread,
            "The degrees are no more spread than the other terms imply, so these are 0: {}.",
        ),
        (unknown, "These actors and targets say nothing about: {}."),
    ):
        if which.any():
            notes.append(sentence.format(listing(problem.named(which))))
    return Estimate(
        status,
        solution.method,
        coefficients,
        mc_error,
        covariance,
        basis.matrix,
        response,
        theta,
        diverging | arbitrary | unknown | (unspread & ~face.problem.free[:count]),
        solution.mean_degree,
        restrictions,
        None if solution.by_actor is None else solution.by_actor[:, :count],
        solution.chains and _original_chains(problem, basis, free, solution.chains),
        tuple(notes),
        solution.rough_by_actor,
    )
