"""This module finds the face that the targets lie on, with as few linear programs as it can.

Most targets are inside what is possible, and the expansion proves that by converging. So it is
tried first, and the tests of rank and the linear programs run only where it leaves a doubt.
"""

import numpy as np

from egoergm.estimation.feasibility import (
    Face,
    check_identified,
    evident_face,
    narrow,
    signs_of_zero_targets,
)
from egoergm.expansion import ExpansionFit, expand, expand_from_every_start
from egoergm.problem import Problem, Settings

# Facets are sought among this many classes of actor in turn. Most conflicts show among a few, and
# the last linear program takes seconds.
CLASS_COUNTS = (12, 60, 400)
# If the estimates' correlations have no eigenvalue below this, no terms are collinear.
MIN_CORRELATION_EIGENVALUE = 1e-7
# A statistic that never varies still has a finite error, from rounding. In log odds, and times the
# root of the size, that is far above this.
MAX_SCALED_ERROR = 1e3


def _proves_interior(problem: Problem, expansion: ExpansionFit) -> bool:
    """Whether the expansion proves that the targets are inside, and no terms collinear."""
    if expansion.solution is None or not expansion.is_accurate:
        return False
    problem = problem.without_triadic_terms()
    covariance = expansion.solution.covariance
    errors = np.sqrt(np.abs(np.diag(covariance)))
    in_log_odds = errors * problem.statistics.units[problem.free]
    if not (in_log_odds < MAX_SCALED_ERROR / problem.size**0.5).all():
        return False
    eigenvalues = np.linalg.eigvalsh(covariance / np.outer(errors, errors))
    return bool(eigenvalues.min(initial=1) > MIN_CORRELATION_EIGENVALUE)


def find_face(problem: Problem, settings: Settings) -> tuple[Face, ExpansionFit]:
    """Return the problem's face and the expansion there, or raise InfeasibleError."""
    signs = signs_of_zero_targets(problem)
    expansion = None
    if not signs.any() and not problem.is_triadic:
        expansion = expand(problem, settings)
        if _proves_interior(problem, expansion):
            return Face(problem=problem, signs=signs, collinear=signs != 0), expansion

    if settings.refuse_collinear:
        check_identified(problem)
    face = evident_face(problem)
    if expansion is None or face.collinear.any():
        expansion = expand(face.problem, settings)

    for class_count in CLASS_COUNTS:
        has_limit = expansion.limit is not None
        is_last = class_count == CLASS_COUNTS[-1]
        if _proves_interior(face.problem, expansion) or (is_last and has_limit):
            break
        narrower = narrow(face, class_count)
        # Other starts cost less than the last linear program, so they are tried before it.
        lacks_a_start = class_count == CLASS_COUNTS[-2] and not has_limit
        if narrower is not face or lacks_a_start:
            face = narrower
            expansion = expand_from_every_start(face.problem, settings)
    return face, expansion
