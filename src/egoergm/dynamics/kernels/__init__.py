"""This is the compiled event loop of the process over time.

sum_trees.py   weighted draws from items whose weights keep changing
state.py       the arrays that the loop works on
formation.py   the rates at which pairs form ties, and the draw of a pair by them
toggles.py     a tie formed or ended, or an actor replaced, with the rates brought up to date
loop.py        the loop itself
"""

from egoergm.dynamics.kernels.loop import begin, run
from egoergm.dynamics.kernels.state import (
    ENDED,
    EVENT_COUNT,
    FORMED,
    MEASURED_COUNT,
    NEXT_SERIAL,
    REPLACED,
    EventLog,
    ProcessState,
    Rates,
    RateSums,
)
from egoergm.dynamics.kernels.sum_trees import one_sum_tree, sum_trees
