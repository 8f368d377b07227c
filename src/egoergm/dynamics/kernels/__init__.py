"""This is the compiled event loop of the process over time.

sum_trees.py   weighted draws from items whose weights keep changing
state.py       the arrays that the loop works on
formation.py   the rates at which pairs form ties, and the draw of a pair by them
links.py       the factor that links put on an actor's weight
toggles.py     a tie formed or ended, or an actor replaced, with the rates brought up to date
loop.py        the loop itself
"""

from egoergm.dynamics.kernels.loop import begin, run
from egoergm.dynamics.kernels.state import (
    ENDED,
    EVENT_COUNT,
    FORMED,
    MEASURED_COUNT,
    REMEMBERED_DEGREES,
    EventLog,
    LinkTables,
    ProcessState,
    Rates,
    RateSums,
    Schedule,
)
from egoergm.dynamics.kernels.sum_trees import one_sum_tree, sum_trees
