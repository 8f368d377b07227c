"""What the targets alone decide.

collinearity.py    statistics that follow from the others
linear_program.py  whether the targets are inside, on the edge of or outside what is possible
boundary.py        the problem narrowed to the networks that can match its targets
"""

from egoergm.estimation.feasibility.boundary import (
    Face,
    InfeasibleError,
    evident_face,
    evident_signs,
    narrow,
)
from egoergm.estimation.feasibility.collinearity import check_identified
