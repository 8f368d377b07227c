"""The arrays of the event loop that events change are made here, for some actors and their ties."""

from typing import NamedTuple

import numpy as np

from egoergm import limits
from egoergm.arrays import Floats, Ints
from egoergm.dynamics import kernels
from egoergm.dynamics.actor_profiles import ActorProfiles
from egoergm.dynamics.loop_tables import LoopTables
from egoergm.problem import INELIGIBLE
from egoergm.sampling.kernels import BLOCK, NONE, empty_graph

# The log is handed on after this many events, which take a few megabytes.
LOG_ROWS = 100_000
# A departure takes at most this many rows in each layer, if it ends and forms again forced ties.
MAX_LOG_ROWS_PER_LAYER = 2 * limits.DEGREE + 2


class Continuity(NamedTuple):
    """What goes on when the arrays are made anew: (1,) the time, the random stream, and `ended`."""

    clock: Floats
    stream: Ints
    ended: Ints


def _empty_blocks(tables: LoopTables, profiles: ActorProfiles) -> kernels.SumTrees:
    """A tree for each block. Once actors change, it has room for half again and a mean block."""
    capacities = []
    for layer in tables.layers:
        name = layer.model.layer.name
        members = profiles.members(name)
        types = layer.model.type_of_profile[profiles.of_rows[members]]
        continuous = {item: own[members] for item, own in profiles.continuous_in(name).items()}
        blocks = layer.envelope.blocks(types, continuous)
        counts = np.bincount(blocks, minlength=len(layer.envelope.across))
        spare = counts // 2 + int(counts.mean()) + 16
        capacities.append(counts + (spare if profiles.have_changed else 1))
    return kernels.empty_trees(
        np.concatenate(capacities), len(profiles.of_rows) * len(tables.layers)
    )


def _memberships(tables: LoopTables, profiles: ActorProfiles) -> Ints:
    """(n, M) each place's groups, or empty. Only a layer by itself has any."""
    layer = tables.layers[0]
    by_type = layer.envelope.memberships
    if not len(by_type):
        return by_type.astype(np.int32)
    types = layer.model.type_of_profile[profiles.of_rows]
    return np.where(types[:, None] == INELIGIBLE, NONE, by_type[types]).astype(np.int32, order="C")


def _empty_sums(tables: LoopTables, profiles: ActorProfiles, memberships: Ints) -> kernels.RateSums:
    group_count = memberships.max(initial=0) + 1
    # The places that no membership fills go to one more tree, which is never drawn from.
    tree_of_membership = np.where(memberships < 0, group_count, memberships).ravel()
    closure_count = len(profiles.of_rows) if len(tables.terms.triadic) else 0
    return kernels.RateSums(
        by_block=_empty_blocks(tables, profiles),
        partner_sums=np.zeros(len(tables.across)),
        by_group=kernels.sum_trees(tree_of_membership),
        group_squares=kernels.one_sum_tree(group_count),
        closures=kernels.one_sum_tree(closure_count),
        turns=np.zeros(closure_count, dtype=np.int64),
    )


def _empty_log(continuity: Continuity, capacity: int, layer_count: int) -> kernels.EventLog:
    spare_rows = MAX_LOG_ROWS_PER_LAYER * layer_count
    return kernels.EventLog(
        clock=continuity.clock,
        counters=np.zeros(2, dtype=np.int64),
        ended=continuity.ended,
        tie_starts=np.empty(capacity),
        tie_classes=np.empty(capacity, np.int32),
        events=np.empty((LOG_ROWS + spare_rows, 3), dtype=np.int32),
        times=np.empty((LOG_ROWS + spare_rows, 2)),
        spare_rows=spare_rows,
    )


def empty_state(
    tables: LoopTables, profiles: ActorProfiles, continuity: Continuity, tie_count: int
) -> kernels.ProcessState:
    """The arrays with no actor and no tie in them, and room for a quarter more than these ties."""
    layer_count = len(tables.layers)
    size = len(profiles.of_rows) * layer_count
    capacity = int(1.25 * tie_count) + 500
    is_triadic = len(tables.statistics.triadic) > 0
    graph = empty_graph(size, capacity, np.random.default_rng(0), triadic=is_triadic)
    graph.actors[:, BLOCK] = NONE
    statistics = tables.terms.statistics._replace(types=np.full(size, NONE, dtype=np.int32))
    weights_may_move = profiles.have_changed and tables.continuous.slopes.any()
    memberships = _memberships(tables, profiles)
    are_linked = len(tables.links.theta) > 0
    return kernels.ProcessState(
        layer_count=layer_count,
        graph=graph._replace(stream=continuity.stream),
        terms=tables.terms._replace(statistics=statistics),
        types=tables.types,
        continuous=tables.continuous._replace(
            limits=np.zeros((*profiles.values.shape, 2)),
            log_bounds=np.zeros(size * weights_may_move),
        ),
        rates=kernels.Rates(
            actor_weights=np.zeros(size),
            hidden=np.ones(size if profiles.variances else 0),
            across=tables.across.copy(),
            within=np.array([tables.within]),
            block_starts=tables.block_starts,
            is_exact=np.array([layer.is_exact and not weights_may_move for layer in tables.layers]),
            size_factors=np.ones(layer_count),
            memberships=memberships,
            tie_bounds=np.array([0.0, np.inf]),
        ),
        sums=_empty_sums(tables, profiles, memberships),
        lifetimes=tables.lifetimes,
        endings=kernels.Endings(np.empty(capacity), *np.empty((2, capacity), dtype=np.int32)),
        log=_empty_log(continuity, capacity, layer_count),
        links=tables.links._replace(
            classes=np.zeros(len(profiles.of_rows) * are_linked, dtype=np.int32),
            weights=np.zeros((size * are_linked, 2)),
        ),
    )
