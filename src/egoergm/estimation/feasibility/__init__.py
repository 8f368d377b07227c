"""This package decides what can be decided from the targets alone, with no coefficients.

collinearity.py    statistics that follow from the others
linear_program.py  whether the targets are inside, on the edge of or outside what is possible
restriction.py     the ties and degrees that an edge rules out
boundary.py        the problem narrowed to the networks that can match its targets
"""

from egoergm.estimation.feasibility.boundary import (
    Face,
    InfeasibleError,
    evident_face,
    narrow,
    signs_of_zero_targets,
)
from egoergm.estimation.feasibility.collinearity import check_identified
from egoergm.estimation.feasibility.restriction import Restriction
