"""These are the arrays of the event loop, for n places in B blocks.

There are N actors and L layers. With links, the actor i has the place i L + l in the layer l.
"""

from typing import NamedTuple

from egoergm.arrays import Floats, Ints
from egoergm.dynamics.kernels.sum_trees import SumTrees
from egoergm.sampling.kernels import CompiledOdds, CompiledStatistics, Graph

# The entries of `EventLog.counters`.
EVENT_COUNT = 0  # The rows of the log that are in use.
TOGGLED_COUNT = 1

# The entries of `Schedule.counters`.
MEASURED_COUNT = 0  # The moments at which the statistics have been measured.
DEPARTED_COUNT = 1

# The columns of `LinkTables.weights`.
WITHOUT_LINKS = 0
WITH_LINKS = 1
# The links' factors are remembered for actors all of whose degrees are below this, as most are.
REMEMBERED_DEGREES = 6

# The kinds of event.
FORMED = 0
ENDED = 1


class Rates(NamedTuple):
    """What stays the same while the process runs.

    actor_weights: (n,) each actor's factor on the rates of formation, but for the degree terms.
        With links it is an upper bound, which changes.
    across: (B, B) and within: the `Envelope` of the pairwise odds.
    memberships: (n, M) each actor's groups in that envelope, or empty.
    may_lose_tie: (degree classes, D) whether an actor of this degree may lose a tie.
    duration_classes: (q,) the duration class that each pairwise statistic marks, or 0.
    is_forcing: (q,) 1 for a pairwise statistic whose coefficient is +inf.
    ending: (duration classes,) the rate at which a tie ends.
    forbidden_triads: (D,) like `CompiledOdds.triadic`, but counting what is forbidden, or empty.
    max_ties: no tie forms past this many.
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

    clock: (1,). counters: (2,).
    tie_starts, tie_classes: (slots,) when each tie began, and its duration class.
    serials: (n,) the serial number of the actor who is now in each place.
    place_of: (N, L) each actor's place in each layer, or NONE.
    events: (rows, 4) two serial numbers, a kind and the tie's duration class.
    times: (rows, 2) an event's, and its tie's start.
    """

    clock: Floats
    counters: Ints
    tie_starts: Floats
    tie_classes: Ints
    serials: Ints
    place_of: Ints
    events: Ints
    times: Floats


class LinkTables(NamedTuple):
    """J links among L layers, for N actors. A layer by itself has none, and no classes.

    values: all the links' tables, one after another. starts, class_strides: (J,) where each begins,
        and its step for a class. strides, tops: (J, L) its step for a degree, and its last degree.
    owners, theta: (J,) each link's layer, and its coefficient. can_forbid: whether any is −inf.
    classes: (N,). has_classes: whether they differ. weights: (n, 2) without and with the links.
    factors: (rows, L) on the weights, by class and degrees, or −1 until they are first needed. The
        last row is for all that have none of their own.
    degrees: (L,) those of the actor whose links are being evaluated.
    """

    values: Floats
    starts: Ints
    class_strides: Ints
    strides: Ints
    tops: Ints
    owners: Ints
    theta: Floats
    can_forbid: bool
    classes: Ints
    has_classes: bool
    weights: Floats
    factors: Floats
    degrees: Ints


class ProcessState(NamedTuple):
    """All that the loop works on."""

    graph: Graph
    statistics: CompiledStatistics
    odds: CompiledOdds
    rates: Rates
    sums: RateSums
    log: EventLog
    links: LinkTables


class Schedule(NamedTuple):
    """What happens at times that are known beforehand.

    departure_times, leavers: (departures,) when, and who of the N actors.
    moments: when the statistics are measured. measured: a row for each of those. counters: (2,).
    """

    departure_times: Floats
    leavers: Ints
    moments: Floats
    measured: Floats
    counters: Ints
