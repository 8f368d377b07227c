"""Linked layers are one problem, whose statistics are all the layers' and then the links between.

Each layer keeps its own `Problem`, over its own types and with its own size offset. A joint type is
a combination of those types, together with whatever else the links see of an actor.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from egoergm.arrays import Flags, Floats, Ints, distinct_rows
from egoergm.model.statistics import Activity, Link, Statistic
from egoergm.problem.merging import merge_types
from egoergm.problem.pairs import FORBIDDEN
from egoergm.problem.problem import Problem

# The limit solves linear equations in the types times the layers. This many take 0.1 s.
MAX_RATES = 1_500
# The type, in a layer, of an actor who can have no tie there.
INELIGIBLE = -1


def link_log_weights(
    links: Sequence[Link], coefficients: Floats, classes: Ints, degrees: Sequence[Ints]
) -> Floats:
    """Σ θ_j u_j for actors of these classes and degrees, and −inf where a link forbids those."""
    total = np.zeros(np.broadcast(classes, *degrees).shape)
    for link, theta in zip(links, coefficients, strict=True):
        values = link.on(classes, degrees)
        total += np.where(values > 0, -np.inf, 0.0) if theta == -np.inf else theta * values
    return total


@dataclass(frozen=True, kw_only=True)
class LinkedProblem:
    """L layers and J links over K joint types. Together they have P statistics.

    type_in_layer: (L, K) each joint type's type in each layer, or INELIGIBLE.
    counts, link_class: (K,) its actors, and its class in the links' tables.
    link_fixed, link_targets: (J,) as in `Problem`.
    """

    layers: tuple[Problem, ...]
    layer_names: tuple[str, ...]
    type_in_layer: Ints
    counts: Floats
    links: tuple[Link, ...]
    link_names: tuple[str, ...]
    link_class: Ints
    link_fixed: Floats
    link_targets: Floats

    @staticmethod
    def joint_types(type_in_layer: Ints, link_class: Ints) -> tuple[Ints, Ints]:
        """For actors with (L, rows) types and (rows,) classes, their joint types and first rows."""
        return distinct_rows([*type_in_layer, link_class], len(link_class))

    @property
    def size(self) -> float:
        return float(self.counts.sum())

    @property
    def is_limit(self) -> bool:
        return self.layers[0].is_limit

    @cached_property
    def parts(self) -> list[slice]:
        """Each layer's statistics among the P, and last the links'."""
        ends = np.cumsum([0, *(len(layer.names) for layer in self.layers), len(self.links)])
        return [slice(start, end) for start, end in pairwise(ends)]

    @property
    def edges_positions(self) -> Ints:
        """(L,) those of the statistics that count each layer's ties."""
        pairs = zip(self.parts, self.layers, strict=False)
        return np.array([part.start + layer.edges_position for part, layer in pairs])

    @property
    def offsets_by_actor(self) -> Floats:
        """(K, L) the derivative of each layer's −log n by the actors of each type."""
        is_eligible = self.type_in_layer != INELIGIBLE
        return -1.0 * is_eligible.T / (is_eligible @ self.counts)

    @property
    def names(self) -> list[str]:
        """(P,) for messages, each with its layer."""
        layers = zip(self.layer_names, self.layers, strict=True)
        own = [f"{name} in {layer}" for layer, problem in layers for name in problem.names]
        links = zip(self.link_names, self.links, strict=True)
        return own + [f"{name} in {self.layer_names[link.layer]}" for name, link in links]

    @property
    def fixed(self) -> Floats:
        return np.concatenate([*(layer.fixed for layer in self.layers), self.link_fixed])

    @property
    def free(self) -> Flags:
        return np.isnan(self.fixed)

    @property
    def targets(self) -> Floats:
        return np.concatenate([*(layer.targets for layer in self.layers), self.link_targets])

    @property
    def units(self) -> Floats:
        """(P,) the order of the largest change that one tie makes to each statistic."""
        small_degrees = (slice(None), *[slice(4)] * len(self.layers))
        of_links = [np.abs(link.table[small_degrees]).max() or 1.0 for link in self.links]
        return np.concatenate([*(layer.statistics.units for layer in self.layers), of_links])

    def with_fixed(self, fixed: Floats) -> Self:
        """The problem with these (P,) known coefficients, and NaN for the free ones."""
        layers = (
            replace(item, fixed=fixed[part])
            for item, part in zip(self.layers, self.parts, strict=False)
        )
        return replace(self, layers=tuple(layers), link_fixed=fixed[self.parts[-1]])

    def log_weights(self, theta: Floats, degrees: Ints) -> Floats:
        """(K, G) θ·u over all the actor terms, at (L, G) degrees. It is −inf at forbidden ones."""
        classes, class_of_type = np.unique(self.link_class, return_inverse=True)
        link_theta = theta[self.parts[-1]]
        logs = link_log_weights(self.links, link_theta, classes[:, None], list(degrees))[
            class_of_type
        ]
        for layer, part, types, own in zip(
            self.layers, self.parts, self.type_in_layer, degrees, strict=False
        ):
            values = np.arange(own.max() + 1)
            activity = layer.statistics.log_activity(theta[part])[types]
            by_degree = layer.statistics.log_degree_weights(theta[part], values, types)
            by_degree += activity[:, None] * values
            by_degree[types == INELIGIBLE] = 0
            by_degree[(types == INELIGIBLE) | (activity == FORBIDDEN), 1:] = -np.inf
            logs += by_degree[:, own]
        return logs

    def _what_tells_types_apart(self) -> list[Statistic]:
        seen: list[Statistic] = []
        for layer, types in zip(self.layers, self.type_in_layer, strict=True):
            seen.append(Activity(1.0 * (types == INELIGIBLE)))
            seen += [item.take(types) for item in layer.statistics]
        for link in (link for link in self.links if len(link.table) > 1):
            seen.append(
                Activity(link.table.reshape(len(link.table), -1).mean(axis=1)[self.link_class])
            )
        return seen

    def merged(self, max_blocks: int | None = None) -> tuple[Self, Ints]:
        """Return the problem on few joint types, and (K,) each type's block among those."""
        max_blocks = max_blocks or MAX_RATES // len(self.layers)
        if len(self.counts) <= max_blocks:
            return self, np.arange(len(self.counts))
        block_of_type, first = merge_types(self._what_tells_types_apart(), self.counts, max_blocks)
        merged = replace(
            self,
            type_in_layer=self.type_in_layer[:, first],
            link_class=self.link_class[first],
            counts=np.bincount(block_of_type, self.counts),
        )
        return merged, block_of_type
