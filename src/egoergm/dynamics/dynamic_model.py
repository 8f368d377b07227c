"""A dynamic model is a fitted layer on some profiles, together with how long its ties last.

Linked layers have one each, and share their links.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.dynamics.actor_profiles import ActorProfiles
from egoergm.dynamics.durations import Durations
from egoergm.model.layer_data import about
from egoergm.model.layers import Layer
from egoergm.model.statistics import Link, Tie
from egoergm.problem import FORBIDDEN, INELIGIBLE, Problem
from egoergm.sampling import actor_weights, independent_ties
from egoergm.simulation.draws import UsualDegree


class LayerSettings(NamedTuple):
    """What a layer has beside its fit. changes: those of tuning to its coefficients."""

    durations: Durations
    usual_degree: UsualDegree
    changes: Floats


@dataclass(frozen=True, kw_only=True)
class DynamicModel:
    """All that the process over time needs to know of one layer.

    problem: the distribution, with the continuous attributes at 0. Its last statistics before the
        size offset have no effect, and mark the ties of each duration class but the first.
    type_of_profile: INELIGIBLE for one that does not count in the layer, and in a last entry.
    """

    layer: Layer
    problem: Problem
    type_of_profile: Ints
    durations: Durations
    usual_degree: UsualDegree

    @property
    def marker_positions(self) -> Ints:
        """Those of the statistics that mark the duration classes."""
        return self.problem.edges_position + np.arange(1 - len(self.durations.means), 0)

    @property
    def markers(self) -> list[Tie]:
        """The statistics that mark the duration classes."""
        items = (self.problem.statistics[k] for k in self.marker_positions)
        return [item for item in items if isinstance(item, Tie)]

    @property
    def formation_coefficients(self) -> Floats:
        """(p,) θ, with log(D₀ / D) on each class's marker. Forced ties need not form."""
        theta = np.where(np.isposinf(self.problem.fixed), 0.0, self.problem.fixed)
        theta[self.marker_positions] = np.log(self.durations.means[0] / self.durations.means[1:])
        return theta

    @property
    def forces_ties(self) -> bool:
        return bool(np.isposinf(self.problem.fixed).any())

    def size_factor(self, size: int) -> float:
        """What the size offset does to the odds of a tie, from the problem's size to this one."""
        offset = self.problem.fixed[self.problem.edges_position]
        return math.exp(self.layer.model.offset_on_edges(size) - offset)

    def forced_ties(self, profiles: Ints) -> Ints:
        """(ties, 2) those that a coefficient of +inf gives to actors of these profiles."""
        statistics = self.problem.statistics
        theta = self.problem.fixed
        members = np.flatnonzero(self.type_of_profile[profiles] != INELIGIBLE)
        types = self.type_of_profile[profiles[members]]
        # With these weights a forced pair is certain to be drawn, and any other never is.
        infinite = np.where(np.isinf(theta), theta, 0.0)
        weights = actor_weights(statistics, infinite)[types] * math.exp(FORBIDDEN / 4)
        random = np.random.default_rng(0)
        return members[
            independent_ties(statistics, infinite, types=types, weights=weights, random=random)
        ]


class Links(NamedTuple):
    """The J links of a component, with (J,) their coefficients and each profile's class."""

    items: Sequence[Link]
    theta: Floats
    class_of_profile: Ints


@dataclass(frozen=True)
class ComponentModel:
    """The models of one layer, or of several linked ones, on the same profiles.

    positions: those of each layer's terms, among all the layers' statistics and then the links.
    """

    by_layer: dict[str, DynamicModel]
    positions: dict[str, Ints]
    links: Links

    @classmethod
    def of(cls, profiles: ActorProfiles, settings: Mapping[str, LayerSettings]) -> Self:
        zeros = np.zeros(len(profiles))
        with about(*profiles.layers):
            problem, type_of_profile, positions = profiles.fitted.component_on(
                profiles.layers,
                profiles.table,
                profiles.counts_for_models(),
                monitors={name: own.durations.term for name, own in settings.items()},
                values={
                    name: dict.fromkeys(own, zeros) for name, own in profiles.attributes.items()
                },
            )
        theta = problem.fixed
        for layer, own in zip(profiles.layers, problem.layers, strict=True):
            divisors = profiles.fitted.by_name[layer.name].divisors_at(own.size)
            theta[positions[layer.name]] += settings[layer.name].changes / divisors
        problem = problem.with_fixed(theta)
        models = {
            layer.name: DynamicModel(
                layer=layer,
                problem=own,
                type_of_profile=np.append(types[type_of_profile], INELIGIBLE),
                durations=settings[layer.name].durations,
                usual_degree=settings[layer.name].usual_degree,
            )
            for layer, own, types in zip(
                profiles.layers, problem.layers, problem.type_in_layer, strict=True
            )
        }
        classes = np.append(problem.link_class[type_of_profile], 0)
        return cls(models, positions, Links(problem.links, problem.link_fixed, classes))

    @property
    def has_constraints(self) -> bool:
        """Whether any tie or degree is forbidden or forced."""
        known = [self.links.theta, *(model.problem.fixed for model in self.by_layer.values())]
        return bool(np.isinf(np.concatenate(known)).any())
