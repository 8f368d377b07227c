"""Find the face that the targets lie on, with as few linear programs as the expansion allows."""

import numpy as np

from egoergm.estimation.expansion import Expansion, expand, expand_from_every_start
from egoergm.estimation.feasibility import (
    Face,
    check_identified,
    evident_face,
    evident_signs,
    narrow,
)
from egoergm.estimation.problem import Problem, Settings

# The numbers of classes among which facets are sought. Most conflicts show among a few.
SEARCHES = (12, 60, 400)
# The least eigenvalue of the estimates' correlations that rules out collinear terms.
REGULAR = 1e-7
# A statistic that never varies still has a finite error, from rounding. It is far above this one,
# in log odds, times the root of the size.
CONSTANT = 1e3


def _is_regular(problem: Problem, expansion: Expansion) -> bool:
    """Whether the expansion proves that the targets are inside and the terms not collinear."""
    if expansion.solution is None or not expansion.accurate:
        return False
    problem = problem.fixing(problem.layout.shared, 0.0)
    inverse = expansion.solution.covariance
    errors = np.sqrt(np.abs(np.diag(inverse)))
    if not (errors * problem.layout.units[problem.free] < CONSTANT / problem.size**0.5).all():
        return False
    return bool(np.linalg.eigvalsh(inverse / np.outer(errors, errors)).min(initial=1) > REGULAR)


def locate(problem: Problem, settings: Settings) -> tuple[Face, Expansion]:
    """The problem's face, and the expansion there.

    Most problems are regular, so the tests of rank and the linear programs run only for the rest.
    """
    signs, tried = evident_signs(problem), None
    if not signs.any() and not problem.triadic:
        tried = expand(problem, settings)
        if _is_regular(problem, tried):
            return Face(problem, signs, signs != 0), tried
    if settings.refuse_collinear:
        check_identified(problem)
    face = evident_face(problem)
    if tried is None or face.collinear.any():
        tried = expand(face.problem, settings)
    for most in SEARCHES:
        if _is_regular(face.problem, tried) or (most == SEARCHES[-1] and tried.limit is not None):
            break
        narrower = narrow(face, most)
        if narrower is not face or (most == SEARCHES[-2] and tried.limit is None):
            face = narrower
            tried = expand_from_every_start(face.problem, settings)
    return face, tried
