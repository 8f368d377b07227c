"""A dynamic model is turned here into the arrays of the event loop."""

import math

import numpy as np

from egoergm import limits
from egoergm.arrays import Floats, Ints
from egoergm.dynamics import kernels
from egoergm.dynamics.dynamic_model import DynamicModel
from egoergm.dynamics.events import OngoingTies
from egoergm.problem import ExplosionError
from egoergm.sampling import (
    Envelope,
    actor_weights,
    check_tie_count,
    compiled_statistics,
    degree_ratios,
    log_degree_table,
    triadic_log_weights,
)
from egoergm.sampling.kernels import (
    BLOCK,
    DEGREE_CLASS,
    MIN_TIES,
    TIE_COUNT,
    CompiledOdds,
    empty_graph,
)

# An event costs time in proportion to the blocks, and fewer blocks waste more proposals.
MAX_BLOCKS = 96
# An actor whose degree is forbidden gains a tie this many times faster than usual, so that such
# actors are rare without taking most of the proposals.
SPEED_UP_AT_FORBIDDEN_DEGREE = 30.0
# The log is handed on after this many events, which take a few megabytes.
LOG_ROWS = 100_000
# A departure takes at most this many rows in each layer, if it ends and forms again forced ties.
MAX_LOG_ROWS_PER_LAYER = 2 * limits.DEGREE + 2
# A dependent model with this many times its usual ties has left for a dense mode.
MAX_TIES_OVER_USUAL = 20


def _formation_coefficients(model: DynamicModel) -> Floats:
    """(p,) θ, with log(D₀ / D) on each class's marker. Forced ties are there, and need not form.

    D₀ is the duration of the wider class that the marked ties would otherwise be in.
    """
    theta = np.where(np.isposinf(model.problem.fixed), 0.0, model.problem.fixed)
    theta[model.marker_positions] = np.log(model.durations[model.wider_classes] / model.durations)[
        1:
    ]
    return theta


def _degree_odds(log_weights: Floats) -> Floats:
    """(classes, D) φ(d + 1) / φ(d) from log φ, which is 0 where the next degree is forbidden.

    No toggle leads to a forbidden degree, but a departure can, and so can arriving. Such an actor
    gains ties quickly if any larger degree is allowed.
    """
    allowed = np.isfinite(log_weights)
    allows_this_or_larger = np.logical_or.accumulate(allowed[:, ::-1], axis=1)[:, ::-1]
    from_forbidden = SPEED_UP_AT_FORBIDDEN_DEGREE * allows_this_or_larger[:, 1:]
    odds = degree_ratios(log_weights)
    odds[:, :-1] = np.where(allowed[:, :-1], odds[:, :-1], from_forbidden)
    return odds


def _may_lose_tie(log_weights: Floats) -> Ints:
    """(classes, D) 0 where the degree is allowed and the one below it is not."""
    allowed = np.isfinite(log_weights)
    return (np.roll(allowed, 1, axis=1) | ~allowed).astype(np.int8)


def _compiled_odds(
    model: DynamicModel, theta: Floats, envelope: Envelope, by_degree: Floats
) -> CompiledOdds:
    """The pairwise odds alone, since the activities are in the actors' weights."""
    statistics = model.problem.statistics
    envelope_is_exact = len(envelope.across) < MAX_BLOCKS and not len(envelope.memberships)
    by_blocks = envelope.across if envelope_is_exact else np.ones_like(envelope.across)
    return CompiledOdds(
        by_blocks=np.dstack([by_blocks, by_blocks]),
        degree_odds=_degree_odds(by_degree),
        gap_widths=np.zeros((0, 0, 2), np.int32),
        triadic=triadic_log_weights(statistics, theta),
        pairwise_theta=theta[statistics.pairwise],
        log_activity=np.zeros(0 if envelope_is_exact else statistics.type_count),
    )


def _rates(
    model: DynamicModel, theta: Floats, envelope: Envelope, by_degree: Floats
) -> kernels.Rates:
    """The rates without a bound on the ties."""
    statistics = model.problem.statistics
    weights = actor_weights(statistics, theta, statistics.degree_slope(theta))[model.types]
    triadic = triadic_log_weights(statistics, theta)
    without_shared_partner = math.exp(triadic[0]) if len(triadic) else 1.0
    memberships = envelope.memberships
    if len(memberships):
        memberships = memberships[model.types]
    duration_classes = np.zeros(len(theta), dtype=np.int64)
    duration_classes[model.marker_positions] = np.arange(1, len(model.durations))
    forbidding = np.isinf(theta[statistics.triadic])
    return kernels.Rates(
        actor_weights=weights * model.activities / math.sqrt(model.durations[0]),
        across=envelope.across * without_shared_partner,
        within=envelope.within * without_shared_partner,
        memberships=np.ascontiguousarray(memberships, dtype=np.int32),
        may_lose_tie=_may_lose_tie(by_degree),
        duration_classes=duration_classes[statistics.pairwise],
        is_forcing=np.isposinf(model.problem.fixed[statistics.pairwise]).astype(np.int64),
        ending=1 / model.durations - 2 * model.departure_rate,
        forbidden_triads=(
            forbidding @ statistics.triadic_tables if forbidding.any() else np.zeros(0)
        ),
        max_ties=math.inf,
    )


class LoopState:
    """The model with these ties at this time. arrays: what the loop works on."""

    def __init__(
        self,
        model: DynamicModel,
        links: kernels.LinkTables,
        ties: OngoingTies,
        time: float,
        random: np.random.Generator,
    ) -> None:
        self.model = model
        self._random = random
        statistics = model.problem.statistics
        size = len(model.types)
        theta = _formation_coefficients(model)
        by_degree = log_degree_table(statistics, theta, size)
        envelope = Envelope.of(statistics, theta, model.problem.counts, max_blocks=MAX_BLOCKS)

        # A bound that the network is already past, as after a change of actors, is dropped.
        min_ties, max_ties = (degree * size / 2 for degree in model.mean_degree_bounds)
        self._min_ties = min_ties if min_ties < len(ties.pairs) else 0.0
        self._rates = _rates(model, theta, envelope, by_degree)._replace(
            max_ties=max_ties if len(ties.pairs) < max_ties else math.inf,
        )
        self._odds = _compiled_odds(model, theta, envelope, by_degree)
        self._statistics = compiled_statistics(statistics, model.types)
        self._blocks = envelope.block_of_type[model.types]

        self._links = links
        if len(links.theta):
            self._links = links._replace(weights=np.column_stack([self._rates.actor_weights] * 2))
        self._place_of = model.place_of.reshape(-1, len(links.degrees))
        self.spare_rows = MAX_LOG_ROWS_PER_LAYER * len(links.degrees)
        self._clock = np.array([float(time)])
        self._counters = np.zeros(2, dtype=np.int64)
        self._serials = model.members.astype(np.int64) // len(links.degrees)
        self._build_state(ties)

    def _empty_sums(self, capacity: int) -> kernels.RateSums:
        memberships = self._rates.memberships
        group_count = memberships.max(initial=0) + 1
        # The places that no membership fills go to one more tree, which is never drawn from.
        tree_of_membership = np.where(memberships < 0, group_count, memberships).ravel()
        closure_count = len(self._serials) if len(self._odds.triadic) else 0
        return kernels.RateSums(
            by_block=kernels.sum_trees(self._blocks),
            partner_sums=np.zeros(len(self._rates.across)),
            by_group=kernels.sum_trees(tree_of_membership),
            group_squares=kernels.one_sum_tree(group_count),
            endings=kernels.one_sum_tree(capacity),
            closures=kernels.one_sum_tree(closure_count),
            turns=np.zeros(closure_count, dtype=np.int64),
        )

    def _build_state(self, ties: OngoingTies) -> None:
        """Make the loop's arrays for these ties, with room for a quarter more."""
        statistics = self.model.problem.statistics
        capacity = int(1.25 * len(ties.pairs)) + 500
        triadic = len(statistics.triadic) > 0
        graph = empty_graph(len(self._serials), capacity, self._random, triadic=triadic)
        graph.actors[:, BLOCK] = self._blocks
        graph.actors[:, DEGREE_CLASS] = statistics.degree_classes.labels[self.model.types]
        graph.counters[MIN_TIES] = self._min_ties
        log = kernels.EventLog(
            clock=self._clock,
            counters=self._counters,
            tie_starts=np.empty(capacity),
            tie_classes=np.empty(capacity, np.int32),
            serials=self._serials,
            place_of=self._place_of,
            events=np.empty((LOG_ROWS + self.spare_rows, 4), dtype=np.int32),
            times=np.empty((LOG_ROWS + self.spare_rows, 2)),
        )
        sums = self._empty_sums(capacity)
        self.arrays = kernels.ProcessState(
            graph, self._statistics, self._odds, self._rates, sums, log, self._links
        )
        pairs = np.ascontiguousarray(self.model.place_of[ties.pairs])
        kernels.begin(self.arrays, pairs, ties.starts)

    @property
    def is_full(self) -> bool:
        return self.arrays.graph.counters[TIE_COUNT] == len(self.arrays.graph.slots)

    def make_room(self) -> None:
        ties = self.ongoing_ties()
        check_tie_count(len(ties.pairs))
        usual_ties = (self.model.mean_degree + 1) * len(self._serials) / 2
        can_explode = (
            len(self._links.theta) or not self.model.problem.is_independent_given_activities
        )
        if len(ties.pairs) > MAX_TIES_OVER_USUAL * usual_ties and can_explode:
            raise ExplosionError("the network became far denser than the targets")
        self._build_state(ties)

    def ongoing_ties(self) -> OngoingTies:
        graph = self.arrays.graph
        return OngoingTies(
            self.model.members[graph.ties], self.arrays.log.tie_starts[graph.used_slots]
        )
