"""A component's models are turned here into the event loop's tables, which no event changes."""

import math
from collections.abc import Sequence

import numpy as np

from egoergm.arrays import Flags, Floats, Ints
from egoergm.dynamics import kernels
from egoergm.dynamics.actor_profiles import ActorProfiles
from egoergm.dynamics.dynamic_model import ComponentModel, DynamicModel, Links
from egoergm.model.statistics import Statistic, factors_of
from egoergm.problem import StatisticsByType
from egoergm.sampling import (
    Envelope,
    activity_slope,
    compiled_statistics,
    degree_ratios,
    followed,
    log_degree_table,
    log_weights_by_type,
    triadic_log_weights,
)
from egoergm.sampling.kernels import NONE

# An event costs time in proportion to the blocks, and fewer blocks waste more proposals. Linked
# layers share them, as long as each has this part.
MAX_BLOCKS = 96
MAX_LAYERS_SHARING = 3
# An actor whose degree is forbidden gains a tie this many times faster than usual, so that such
# actors are rare without taking most of the proposals.
SPEED_UP_AT_FORBIDDEN_DEGREE = 30.0
# The links' factors are remembered for at most this many classes and degrees, which fit in a cache.
MAX_REMEMBERED = 20_000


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


def _may_lose_tie(log_weights: Floats) -> Flags:
    """(classes, D) False where the degree is allowed and the one below it is not."""
    allowed = np.isfinite(log_weights)
    return np.roll(allowed, 1, axis=1) | ~allowed


def _link_tables(links: Links, layer_count: int) -> kernels.LinkTables:
    """The links as the event loop takes them, but for the actors' own classes and weights."""
    shapes = np.array([link.table.shape for link in links.items], dtype=np.int64).reshape(
        -1, 1 + layer_count
    )
    # The step along an axis is the product of the later axes' lengths, or 0 if it has one entry.
    strides = np.cumprod(shapes[:, ::-1], axis=1)[:, ::-1] // shapes * (shapes > 1)
    lengths = shapes.prod(axis=1)
    combinations = (
        int(links.class_of_profile.max(initial=0)) + 1
    ) * kernels.REMEMBERED_DEGREES**layer_count
    return kernels.LinkTables(
        values=np.concatenate([np.zeros(0), *(link.table.ravel() for link in links.items)]),
        starts=np.cumsum(lengths) - lengths,
        class_strides=strides[:, 0].copy(),
        strides=strides[:, 1:].copy(),
        tops=np.ascontiguousarray(shapes[:, 1:] - 1),
        owners=np.array([link.layer for link in links.items], dtype=np.int64),
        theta=np.array(links.theta, dtype=float),
        can_forbid=bool(np.isinf(links.theta).any()),
        classes=np.zeros(0, dtype=np.int32),
        has_classes=bool(links.class_of_profile.any()),
        weights=np.zeros((0, 2)),
        factors=np.full((min(combinations, MAX_REMEMBERED) + 1, layer_count), -1.0),
        degrees=np.zeros(layer_count, dtype=np.int64),
    )


def _starts(lengths: Sequence[int]) -> Ints:
    return np.cumsum([0, *lengths])


class LayerTables:
    """One layer's part of the tables, for these profiles and at most this many blocks.

    theta: its coefficients of formation. by_degree: (degree classes, D) log φ.
    attributes: as in `ActorProfiles`. slopes: (m,) as in `ContinuousTables`.
    """

    def __init__(self, model: DynamicModel, profiles: ActorProfiles, max_blocks: int) -> None:
        name = model.layer.name
        self.model = model
        self.statistics = statistics = model.problem.statistics
        self.theta = theta = model.formation_coefficients
        self.attributes = profiles.attributes[name]
        members = profiles.members(name)
        continuous = {item: own[members] for item, own in profiles.continuous_in(name).items()}
        self.envelope = Envelope.of(
            statistics,
            theta,
            model.problem.counts,
            max_blocks=max_blocks,
            continuous=continuous,
            may_group=len(profiles.layers) == 1,
            may_change=profiles.have_changed,
        )
        envelope = self.envelope
        self.is_exact = len(envelope.across) < max_blocks and not (
            len(envelope.memberships) or envelope.bins.edges
        )
        self.by_degree = log_degree_table(statistics, theta, len(members))
        self.slopes = np.zeros(len(profiles.continuous))
        for item, at in self.attributes.items():
            self.slopes[at] = activity_slope(statistics, theta, item)

    @property
    def log_weights(self) -> Floats:
        """(K,) each type's, with its part of the first class's 1 / D."""
        statistics = self.statistics
        by_type = log_weights_by_type(statistics, self.theta) + statistics.degree_slope(self.theta)
        return by_type - math.log(self.model.durations.means[0]) / 2

    def marked_classes(self, first_class: int) -> Ints:
        """(q,) the duration class that each pairwise statistic marks, or 0."""
        classes = np.zeros(len(self.theta), dtype=np.int64)
        markers = self.model.marker_positions
        classes[markers] = first_class + 1 + np.arange(len(markers))
        return classes[self.statistics.pairwise]

    def attribute_of(self, factor: Statistic) -> int:
        """The continuous attribute that a statistic or a factor follows, or NONE."""
        names = followed([factor])
        return self.attributes.get(names[0], NONE) if names else NONE


class LoopTables:
    """Those of all a component's layers. `kernels.state` describes each.

    statistics: all the layers', one after another. layer_of_statistic: (len(statistics),).
    across, within: the bounds of `kernels.Rates` at the models' own sizes.
    """

    def __init__(self, model: ComponentModel, profiles: ActorProfiles) -> None:
        models = list(model.by_layer.values())
        max_blocks = max(MAX_BLOCKS // min(len(models), MAX_LAYERS_SHARING), 1)
        self.layers = layers = [LayerTables(own, profiles, max_blocks) for own in models]
        self._type_count = max(layer.statistics.type_count for layer in layers)
        items = [
            item.take(self._padded_types(layer)) if len(layers) > 1 else item
            for layer in layers
            for item in layer.statistics
        ]
        self.statistics = StatisticsByType(items, self._type_count)
        self.layer_of_statistic = np.repeat(
            np.arange(len(layers)), [len(layer.statistics) for layer in layers]
        )
        self.block_starts = _starts([len(layer.envelope.across) for layer in layers])
        self.first_classes = _starts([len(own.durations.means) for own in models])
        self.terms = self._terms()
        self.types = self._type_tables()
        self.continuous = self._continuous_tables(profiles.values)
        self.lifetimes = self._lifetime_tables()
        self.links = _link_tables(model.links, len(layers))
        self.across = np.zeros((self.block_starts[-1],) * 2)
        without_shared_partner = math.exp(self.terms.triadic[0]) if len(self.terms.triadic) else 1.0
        for layer, start, stop in zip(
            layers, self.block_starts, self.block_starts[1:], strict=False
        ):
            self.across[start:stop, start:stop] = layer.envelope.across * without_shared_partner
        self.within = layers[0].envelope.within * without_shared_partner

    def _padded_types(self, layer: LayerTables) -> Ints:
        """The layer's types, with the last one repeated until they are as many as any layer's."""
        return np.arange(self._type_count).clip(0, layer.statistics.type_count - 1)

    def _terms(self) -> kernels.Terms:
        layers = self.layers
        statistics = self.statistics
        theta = np.concatenate([layer.theta for layer in layers])
        fixed = np.concatenate([layer.model.problem.fixed for layer in layers])
        by_degree = np.vstack([layer.by_degree for layer in layers])
        forbidding = np.isinf(theta[statistics.triadic])
        return kernels.Terms(
            statistics=compiled_statistics(statistics, np.zeros(0, dtype=int)),
            pairwise_starts=_starts([len(layer.statistics.pairwise) for layer in layers]),
            actor_term_layers=self.layer_of_statistic[statistics.actor_terms],
            theta=theta[statistics.pairwise],
            is_forcing=np.isposinf(fixed[statistics.pairwise]),
            duration_classes=np.concatenate(
                list(map(LayerTables.marked_classes, layers, self.first_classes))
            ),
            first_classes=self.first_classes,
            degree_odds=_degree_odds(by_degree),
            may_lose_tie=_may_lose_tie(by_degree),
            triadic=triadic_log_weights(statistics, theta),
            forbidden_triads=(
                forbidding @ statistics.triadic_tables if forbidding.any() else np.zeros(0)
            ),
        )

    def _type_tables(self) -> kernels.TypeTables:
        log_weights = []
        first_blocks = []
        degree_classes = []
        class_starts = _starts([len(layer.by_degree) for layer in self.layers])
        for layer, block, degree_class in zip(
            self.layers, self.block_starts, class_starts, strict=False
        ):
            types = self._padded_types(layer)
            envelope = layer.envelope
            log_weights.append(layer.log_weights[types])
            first_blocks.append(block + envelope.block_of_type[types] * envelope.bins.count)
            degree_classes.append(degree_class + layer.statistics.degree_classes.labels[types])
        return kernels.TypeTables(*map(np.array, (log_weights, first_blocks, degree_classes)))

    def _continuous_tables(self, values: Floats) -> kernels.ContinuousTables:
        layers = self.layers
        width = max(max(layer.envelope.bins.shape, default=1) for layer in layers) - 1
        edges = np.full((len(layers), len(values), width), np.inf)
        strides = np.zeros((len(layers), len(values)), dtype=np.int64)
        ranges = np.tile([-np.inf, np.inf], (self.block_starts[-1], len(values), 1))
        for at, layer in enumerate(layers):
            bins = layer.envelope.bins
            for axis, (name, own) in enumerate(bins.edges.items()):
                edges[at, layer.attributes[name], : len(own)] = own
                strides[at, layer.attributes[name]] = math.prod(bins.shape[axis + 1 :])
            blocks = np.arange(len(layer.envelope.across))
            for name, own in bins.ranges.items():
                ranges[self.block_starts[at] + blocks, layer.attributes[name]] = own[
                    blocks % bins.count
                ]
        statistics = self.statistics
        owners = [layers[at] for at in self.layer_of_statistic]
        of_factors = [
            owners[k].attribute_of(factor)
            for k in statistics.pairwise
            for factor in factors_of(statistics[k])
        ]
        of_actor_terms = [owners[k].attribute_of(statistics[k]) for k in statistics.actor_terms]
        return kernels.ContinuousTables(
            values=values,
            of_factors=np.array(of_factors, dtype=np.int64),
            of_actor_terms=np.array(of_actor_terms, dtype=np.int64),
            slopes=np.array([layer.slopes for layer in layers]),
            slope_counts=np.array([np.count_nonzero(layer.slopes) for layer in layers]),
            edges=edges,
            limits=np.zeros((0, 0, 2)),
            ranges=ranges,
            strides=strides,
            log_bounds=np.zeros(0),
        )

    def _lifetime_tables(self) -> kernels.LifetimeTables:
        durations = [layer.model.durations for layer in self.layers]
        laws = [law for own in durations for law in own.laws]
        return kernels.LifetimeTables(
            scales=np.concatenate([own.scales for own in durations]),
            log_quantiles=np.array([law.log_quantiles for law in laws]),
            is_exponential=np.array([law.is_exponential for law in laws]),
        )
