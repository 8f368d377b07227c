"""Turn a solution on a face into coefficients, a status and notes."""

from functools import partial

import numpy as np

from egoergm.arrays import Floats
from egoergm.errors import listing
from egoergm.estimation.expansion import from_similar, solve_limit
from egoergm.estimation.feasibility import Face
from egoergm.estimation.problem import Estimate, Problem, Solution, Status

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


def with_status(problem: Problem, face: Face, solution: Solution) -> Estimate:
    count, theta, unknown = len(problem.names), solution.theta, face.collinear.copy()
    arbitrary = face.undetermined() & ~unknown
    for dependence in face.lost:
        if dependence.involved.sum() == 1 and not face.signs[dependence.redundant]:
            unknown[dependence.redundant], arbitrary[dependence.redundant] = True, False
    if arbitrary.any() and not face.restrictions and not problem.triadic:
        theta = _split_undetermined(problem, face, theta)
    diverging = (face.signs != 0) & ~unknown
    coefficients = np.where(diverging, np.copysign(np.inf, face.signs), theta[:count])
    coefficients[unknown] = np.nan

    free = np.flatnonzero(face.problem.free)
    inverse, mc_error = np.zeros((count, count)), np.zeros(count)
    inverse[np.ix_(free, free)] = solution.inverse_information
    mc_error[free] = 0.0 if solution.mc_error is None else solution.mc_error
    mc_error[diverging | unknown] = np.nan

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
    if diverging.any() or unknown.any() or face.restrictions:
        status = "boundary"
    for which, sentence in (
        (diverging, "The targets lie on the edge of what is possible, so these diverge: {}."),
        (arbitrary, "Given that, only a combination of {} is determined: none has an error alone."),
        (unknown, "These actors and targets say nothing about: {}."),
    ):
        if which.any():
            notes.append(sentence.format(listing(problem.named(which))))
    return Estimate(
        status,
        solution.method,
        coefficients,
        mc_error,
        inverse,
        theta[:count],
        diverging | arbitrary | unknown,
        solution.mean_degree,
        face.restrictions,
        None if solution.by_actor is None else solution.by_actor[:, :count],
        solution.chains,
        tuple(notes),
        solution.rough_by_actor,
    )
