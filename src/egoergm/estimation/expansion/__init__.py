"""The method `expansion`.

newton.py      the guarded step that the solvers share
logistic.py    the exact fit of a dyad-independent model
pair_lists.py  lists and samples of pairs, and what an approximation misses on them
pair_sums.py   that fit where the types are too many to visit every pair
dispersed.py   the exact fit where ties are independent given the hidden activities
degrees.py     each type's degree distribution, over its hidden activities
limit.py       the large-network limit at given coefficients, and its derivatives
correction.py  the term of order 1/n
starts.py      where Newton's method begins
roots.py       the coefficients in the limit, and with the correction
tie_counts.py  the probability of each number of ties
modes.py       other kinds of network at the same coefficients
many_types.py  from the merged types back to all of them
trust.py       the whole method, and when `auto` takes its answer
"""

from egoergm.estimation.expansion.correction import correction_gradient
from egoergm.estimation.expansion.dispersed import exact_statistics
from egoergm.estimation.expansion.limit import State, composition_slopes, covariance
from egoergm.estimation.expansion.logistic import moments, solve_logistic
from egoergm.estimation.expansion.modes import Modes, complete_network_wins, modes_near
from egoergm.estimation.expansion.newton import bounded_change, first_guess
from egoergm.estimation.expansion.pair_sums import Sums, solve_many
from egoergm.estimation.expansion.roots import Root, fixed_point, solve_limit
from egoergm.estimation.expansion.starts import from_poisson, from_similar
from egoergm.estimation.expansion.trust import (
    MOST_DOUBT,
    Expansion,
    expand,
    expand_from_every_start,
    on_all_types,
    on_rounded_types,
)
