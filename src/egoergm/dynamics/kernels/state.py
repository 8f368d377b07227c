"""These are the arrays of the event loop, for N actors in L layers, some of whom may be absent.

The layers are one network, in which the actor a has the place a L + l in the layer l, so that an
actor's n = N L places lie side by side in memory. Each layer has its own blocks among the B, its
own duration classes and degree classes, and at most K types.
"""

from typing import NamedTuple

from egoergm.arrays import Flags, Floats, Ints
from egoergm.dynamics.kernels.endings import Endings, LifetimeTables
from egoergm.dynamics.kernels.sum_trees import SumTrees
from egoergm.sampling.kernels import CompiledStatistics, Graph

# The entries of `EventLog.counters`.
EVENT_COUNT = 0  # The rows of the log that are in use.
TOGGLED_COUNT = 1

# The columns of `LinkTables.weights`.
WITHOUT_LINKS = 0
WITH_LINKS = 1
# The links' factors are remembered for actors all of whose degrees are below this, as most are.
REMEMBERED_DEGREES = 6

# The kinds of event.
FORMED = 0
ENDED = 1


class Terms(NamedTuple):
    """The layers' statistics, of which q are pairwise, and their coefficients.

    statistics: its `types` are by place, and NONE for one who is absent or not eligible.
    pairwise_starts: (L + 1,) each layer's first among the q.
    actor_term_layers: the layer of each activity and degree term.
    theta: (q,) the coefficients of formation. is_forcing: (q,) whether a tie that counts is forced.
    duration_classes: (q,) the class that each marks, or 0. first_classes: (L,) each layer's first.
    degree_odds: (degree classes, D) φ(d + 1) / φ(d).
    may_lose_tie: (degree classes, D) whether an actor of this degree may lose a tie.
    triadic: (D,) Σ θ w(k) by the number of shared partners, or empty without triadic terms.
    forbidden_triads: (D,) like that, but counting what is forbidden, or empty.
    """

    statistics: CompiledStatistics
    pairwise_starts: Ints
    actor_term_layers: Ints
    theta: Floats
    is_forcing: Flags
    duration_classes: Ints
    first_classes: Ints
    degree_odds: Floats
    may_lose_tie: Flags
    triadic: Floats
    forbidden_triads: Floats


class TypeTables(NamedTuple):
    """Each is (L, K): a type's log weight, or −inf, its first block, and its degree class."""

    log_weights: Floats
    first_blocks: Ints
    degree_classes: Ints


class ContinuousTables(NamedTuple):
    """The m continuous attributes, which each actor holds apart from their type.

    values: (m, N). of_factors, of_actor_terms: the attribute that each of those follows, or NONE.
    slopes: (L, m) what a unit of each adds to an actor's log weight.
    slope_counts: (L,) how many of those are not 0.
    edges: (L, m, most bins − 1) the inner ones of the bins, followed by inf.
    ranges: (B, m, 2) the least and the greatest value that each block's bounds hold for.
    strides: (L, m) the blocks from one bin to the next, or 0 where the attribute has no bins.
    limits: (m, N, 2) the values between which an actor's blocks and bounds are sure to hold.
    log_bounds: (n,) a bound on the log weight in each place, or empty if none can move.
    """

    values: Floats
    of_factors: Ints
    of_actor_terms: Ints
    slopes: Floats
    slope_counts: Ints
    edges: Floats
    ranges: Floats
    strides: Ints
    limits: Floats
    log_bounds: Floats


class Rates(NamedTuple):
    """The rates of formation, but for the degree terms.

    actor_weights: (n,) the factor of the actor in each place, or an upper bound on that.
    hidden: (n,) the hidden activities, or empty.
    across: (B, B) and within: (1,) the `Envelope` of the pairwise odds, times the size factors.
    block_starts: (L + 1,) each layer's first block. is_exact: (L,) whether its bounds are its odds.
    size_factors: (L,) what the size offset has done to the odds since the tables were made.
    memberships: (n, M) each actor's groups in that envelope, or empty.
    tie_bounds: (2,) no tie ends at the first number of ties, and none forms at the second.
    """

    actor_weights: Floats
    hidden: Floats
    across: Floats
    within: Floats
    block_starts: Ints
    is_exact: Flags
    size_factors: Floats
    memberships: Ints
    tie_bounds: Floats


class RateSums(NamedTuple):
    """The rates as they stand. An actor's weight a includes the degree terms, and so changes.

    by_block: a tree of the actors' weights for each block.
    partner_sums: (B,) `Rates.across` times the blocks' total weights.
    by_group: a tree of the members' weights for each group. Membership m of actor i is item i M +
        m.
    group_squares: one tree of each group's total weight, squared.
    closures: one tree of each actor's bound on the rate of the pairs with a shared partner that
        they hold. A pair is held by the one of its two actors who has the later turn.
    turns: (n,) when each actor's entry in `closures` was last summed.
    """

    by_block: SumTrees
    partner_sums: Floats
    by_group: SumTrees
    group_squares: SumTrees
    closures: SumTrees
    turns: Ints


class EventLog(NamedTuple):
    """The time, and what has happened.

    clock: (1,). counters: (2,). ended: (duration classes,) how many ties have ended in all.
    tie_starts, tie_classes: (slots,) when each tie began, and its duration class.
    events: (rows, 3) two places and a kind. times: (rows, 2) an event's, and its tie's start.
    spare_rows: the most that one actor's departure can take.
    """

    clock: Floats
    counters: Ints
    ended: Ints
    tie_starts: Floats
    tie_classes: Ints
    events: Ints
    times: Floats
    spare_rows: int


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

    layer_count: int
    graph: Graph
    terms: Terms
    types: TypeTables
    continuous: ContinuousTables
    rates: Rates
    sums: RateSums
    lifetimes: LifetimeTables
    endings: Endings
    log: EventLog
    links: LinkTables


class Schedule(NamedTuple):
    """Actors who leave at known times, each replaced at once by one with the same attributes.

    times, leavers: (departures,) when, and who. done: (1,) how many have left.
    """

    times: Floats
    leavers: Ints
    done: Ints
