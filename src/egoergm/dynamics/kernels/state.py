"""These are the arrays of the event loop, for n actors in B blocks."""

from typing import NamedTuple

from egoergm.arrays import Floats, Ints
from egoergm.dynamics.kernels.sum_trees import SumTrees
from egoergm.sampling.kernels import CompiledOdds, CompiledStatistics, Graph

# The entries of `EventLog.counters`.
EVENT_COUNT = 0  # The rows of the log that are in use.
MEASURED_COUNT = 1  # The moments at which the statistics have been measured.
NEXT_SERIAL = 2  # The serial number of the next newcomer.
TOGGLED_COUNT = 3

# The kinds of event.
FORMED = 0
ENDED = 1
REPLACED = 2


class Rates(NamedTuple):
    """What stays the same while the process runs.

    actor_weights: (n,) each actor's factor on the rates of formation, but for the degree terms.
    across: (B, B) and within: the `Envelope` of the pairwise odds.
    memberships: (n, M) each actor's groups in that envelope, or empty.
    may_lose_tie: (degree classes, D) whether an actor of this degree may lose a tie.
    duration_classes: (q,) the duration class that each pairwise statistic marks, or 0.
    is_forcing: (q,) 1 for a pairwise statistic whose coefficient is +inf.
    ending: (duration classes,) the rate at which a tie ends.
    forbidden_triads: (D,) like `CompiledOdds.triadic`, but counting what is forbidden, or empty.
    max_ties: no tie forms past this many. departure: the rate at which each actor is replaced.
    """

    actor_weights: Floats
    across: Floats
    within: float
    memberships: Ints
    may_lose_tie: Ints
    duration_classes: Ints
    is_forcing: Ints
    ending: Floats
    forbidden_triads: Floats
    max_ties: float
    departure: float


class RateSums(NamedTuple):
    """The rates as they stand. An actor's weight a includes the degree terms, and so changes.

    by_block: a tree of the actors' weights for each block.
    partner_sums: (B,) `Rates.across` times the blocks' total weights.
    by_group: a tree of the members' weights for each group. Membership m of actor i is item i M +
        m.
    group_squares: one tree of each group's total weight, squared.
    endings: one tree of the rate at which the tie in each slot ends.
    closures: one tree of each actor's bound on the rate of the pairs with a shared partner that
        they hold. A pair is held by the one of its two actors who has the later turn.
    turns: (n,) when each actor's entry in `closures` was last summed.
    """

    by_block: SumTrees
    partner_sums: Floats
    by_group: SumTrees
    group_squares: SumTrees
    endings: SumTrees
    closures: SumTrees
    turns: Ints


class EventLog(NamedTuple):
    """The time, and what has happened.

    clock: (1,). counters: (4,).
    tie_starts, tie_classes: (slots,) when each tie began, and its duration class.
    serials: (n,) the serial number of the actor who is now in each place.
    events: (rows, 3) two serial numbers and a kind. times: (rows, 2) an event's, and its tie's
        start.
    """

    clock: Floats
    counters: Ints
    tie_starts: Floats
    tie_classes: Ints
    serials: Ints
    events: Ints
    times: Floats


class ProcessState(NamedTuple):
    """All that the loop works on."""

    graph: Graph
    statistics: CompiledStatistics
    odds: CompiledOdds
    rates: Rates
    sums: RateSums
    log: EventLog
