"""These are the sampler's compiled inner loops, and the arrays that they work on.

The process over time is compiled against this interface too. No kernel allocates memory: its caller
passes in every array, as a field of a named tuple.

cache.py              compiled functions on disk, with a checksum on each
compiling.py          the decorators that compile a function
random_numbers.py     uniform numbers, and alias tables for weighted draws
graph.py              a sparse network whose ties come and go in constant time
memberships.py        the groups or venues that two actors share
change_statistics.py  what a tie adds to the statistics, and so its odds
proposals.py          which pair of actors a step proposes, and with what chance
moves.py              the Metropolis–Hastings moves, and a run of them
start.py              a first network with given degrees and mixing
"""

from egoergm.sampling.kernels.change_statistics import (
    ACTIVITY_FORM,
    ANY_OVERLAP_FORM,
    MAX_DYADIC_LOG_ODDS,
    MAX_TRIADIC_LOG_ODDS,
    OVERLAP_FORM,
    CompiledOdds,
    CompiledStatistics,
    dependent_odds,
    dyadic_odds,
    factor_value,
    triadic_change,
)
from egoergm.sampling.kernels.compiling import called, inlined, kernel
from egoergm.sampling.kernels.graph import (
    BLOCK,
    DEGREE,
    DEGREE_CLASS,
    FIRST_HALF,
    MIN_TIES,
    NEXT,
    NONE,
    OVERFLOWS,
    OWNER,
    STAMP,
    TIE_COUNT,
    TOGGLE_COUNT,
    Graph,
    add_tie,
    count_shared_partners,
    empty_graph,
    find_tie,
    partner_across,
    remove_tie,
)
from egoergm.sampling.kernels.memberships import count_groups, count_shared_groups
from egoergm.sampling.kernels.moves import draw_statistics
from egoergm.sampling.kernels.proposals import Proposal
from egoergm.sampling.kernels.random_numbers import fill_alias_tables, integer_below, uniform
from egoergm.sampling.kernels.start import WaitingEnds, draw_degrees, pair_ends, pair_last_actors
