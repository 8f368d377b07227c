"""The arrays that every method works on, and what is asked and returned.

pairs.py        tie statistics between types, pair by pair
weights.py      the limit's tie weights, as a product of two small tables
merging.py      similar types made one, where there are too many
groups.py       many groups, such as households or venues, as two layers of few types
hidden.py       hidden activities: their quadrature, and their draws
layout.py       a model's statistics, sorted by form
problem.py      a layout with counts, targets and known coefficients
basis.py        the statistics, centred where they are nearly collinear
diagnostics.py  what a set of chains is worth
estimate.py     the settings of a fit, and its result
"""

from egoergm.estimation.problem.basis import Basis
from egoergm.estimation.problem.diagnostics import (
    AGREEMENT,
    Chains,
    correlation_time,
    jackknife,
    r_hat,
    varies,
)
from egoergm.estimation.problem.estimate import (
    RESULTS,
    ChainError,
    Estimate,
    ExplosionError,
    Method,
    NoModeError,
    Restriction,
    Rival,
    Settings,
    Solution,
    Status,
)
from egoergm.estimation.problem.groups import (
    finest_groups,
    groups_of,
    in_layer,
    memberships_of,
    pairs_within,
    rare_venues,
    sharing,
)
from egoergm.estimation.problem.hidden import Quadrature, draw_activities
from egoergm.estimation.problem.layout import Layout
from egoergm.estimation.problem.merging import merge_types
from egoergm.estimation.problem.pairs import FORBIDDEN, log_weights, odds_of
from egoergm.estimation.problem.problem import SIZE_OFFSET, Problem
from egoergm.estimation.problem.weights import TieWeights
