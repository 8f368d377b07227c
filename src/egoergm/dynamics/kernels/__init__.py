"""This is the compiled event loop of the process over time.

sum_trees.py   weighted draws from items whose weights keep changing
endings.py     the ties' lifetimes, and the queue of their ends
state.py       the arrays that the loop works on
pairs.py       what a pair of actors adds to the statistics, and its odds
formation.py   the rates at which pairs form ties, and the draw of a pair by them
links.py       the factor that links put on an actor's weight
toggles.py     a tie formed or ended, with the rates brought up to date
actors.py      actors who arrive, leave or change
measuring.py   the statistics of the present network
loop.py        the loop itself
"""

from egoergm.dynamics.kernels.actors import past_limits, place_actors, review_ties
from egoergm.dynamics.kernels.endings import NORMAL_SCORES, Endings, LifetimeTables
from egoergm.dynamics.kernels.loop import add_ties, form_ties, run
from egoergm.dynamics.kernels.measuring import measure
from egoergm.dynamics.kernels.state import (
    ENDED,
    EVENT_COUNT,
    FORMED,
    REMEMBERED_DEGREES,
    ContinuousTables,
    EventLog,
    LinkTables,
    ProcessState,
    Rates,
    RateSums,
    Schedule,
    Terms,
    TypeTables,
)
from egoergm.dynamics.kernels.sum_trees import SumTrees, empty_trees, one_sum_tree, sum_trees
