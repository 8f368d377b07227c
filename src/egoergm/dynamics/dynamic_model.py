"""A dynamic model is a fitted distribution on some actors, together with how long its ties last.

Linked layers have one each, and share their links.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from egoergm.arrays import Flags, Floats, Ints
from egoergm.dynamics.durations import Durations
from egoergm.fitted.layers import FittedLayers
from egoergm.io.tables.table import Table
from egoergm.model.layer_data import about
from egoergm.model.layers import Layer
from egoergm.model.statistics import Link, Tie
from egoergm.problem import FORBIDDEN, INELIGIBLE, Problem
from egoergm.sampling import actor_weights, independent_ties, pair_odds
from egoergm.simulation.actors import activity_column
from egoergm.simulation.draws import UsualDegree


@dataclass(frozen=True, kw_only=True)
class DynamicModel:
    """All that the process over time needs to know of one layer, in which n of N actors count.

    problem: the distribution. Its last statistics before the size offset have no effect, and mark
        the ties of each duration class but the first.
    is_member: (N,) who those are.
    types, activities: (n,) each actor's type and hidden activity, which is 1 without any.
    durations: the mean duration of each class. wider_classes: the class that each one is a part
        of, which is the first in a layer by itself.
    mean_degree: the usual one. mean_degree_bounds: those that keep the network in its mode.
    """

    problem: Problem
    is_member: Flags
    types: Ints
    activities: Floats
    durations: Floats
    wider_classes: Ints
    departure_rate: float
    mean_degree: float
    mean_degree_bounds: tuple[float, float]

    @cached_property
    def members(self) -> Ints:
        """(n,) their places among all the actors."""
        return np.flatnonzero(self.is_member).astype(np.int32)

    @cached_property
    def place_of(self) -> Ints:
        """(N,) each actor's place among the members, or −1."""
        return np.where(self.is_member, np.cumsum(self.is_member) - 1, -1).astype(np.int32)

    @property
    def marker_positions(self) -> Ints:
        """Those of the statistics that mark the duration classes."""
        return self.problem.edges_position + np.arange(1 - len(self.durations), 0)

    @property
    def markers(self) -> list[Tie]:
        """The statistics that mark the duration classes."""
        items = (self.problem.statistics[k] for k in self.marker_positions)
        return [item for item in items if isinstance(item, Tie)]

    @property
    def has_constraints(self) -> bool:
        """Whether any tie or degree is forbidden or forced."""
        return bool(np.isinf(self.problem.fixed).any())

    def allows(self, pairs: Ints) -> Flags:
        """Which of these (ties, 2) ties among all the actors no constraint on pairs forbids."""
        statistics = self.problem.statistics
        constraints = np.where(np.isneginf(self.problem.fixed), -np.inf, 0.0)
        t, s = self.types[self.place_of[pairs.T]]
        weights = actor_weights(statistics, constraints)
        odds = pair_odds(statistics, constraints, t, s) * weights[t] * weights[s]
        return (odds > 0) & self.is_member[pairs].all(axis=1)

    def forced_ties(self) -> Ints:
        """(ties, 2) those that a coefficient of +inf puts in every network."""
        statistics = self.problem.statistics
        theta = self.problem.fixed
        if not np.isposinf(theta).any():
            return np.zeros((0, 2), dtype=np.int32)
        # With these weights a forced pair is certain to be drawn, and any other never is.
        infinite = np.where(np.isinf(theta), theta, 0.0)
        weights = actor_weights(statistics, infinite)[self.types] * math.exp(FORBIDDEN / 4)
        random = np.random.default_rng(0)
        ties = independent_ties(
            statistics, infinite, types=self.types, weights=weights, random=random
        )
        return self.members[ties]


class Links(NamedTuple):
    """The J links of a component, with (J,) their coefficients and (N,) the actors' classes."""

    items: Sequence[Link]
    theta: Floats
    classes: Ints


NO_LINKS = Links((), np.zeros(0), np.zeros(0, dtype=int))


@dataclass(frozen=True)
class ComponentModel:
    """The models of one layer, or of several linked ones, on the same actors.

    positions: those of each layer's terms, among all the layers' statistics and then the links.
    """

    by_layer: dict[str, DynamicModel]
    positions: dict[str, Ints]
    links: Links = NO_LINKS

    @property
    def has_constraints(self) -> bool:
        links_forbid = bool(np.isinf(self.links.theta).any())
        return links_forbid or any(model.has_constraints for model in self.by_layer.values())


@dataclass(frozen=True, kw_only=True)
class Component:
    """Fitted layers whose ties last, with all that stays the same when the actors change."""

    fitted: FittedLayers
    layers: Sequence[Layer]
    durations: Sequence[Durations]
    usual_degrees: Sequence[UsualDegree]

    def _model(self, at: int, problem: Problem, types: Ints, frame: pd.DataFrame) -> DynamicModel:
        """That of the layer at this position, given (N,) types that may be INELIGIBLE."""
        is_member = types != INELIGIBLE
        activities = np.ones(is_member.sum())
        if problem.has_hidden_activities:
            column = frame[activity_column(self.layers[at].name)]
            activities = np.asarray(column[is_member], dtype=float)
        return DynamicModel(
            problem=problem,
            is_member=is_member,
            types=types[is_member],
            activities=activities,
            durations=self.durations[at].means,
            wider_classes=np.zeros(len(self.durations[at].means), dtype=int),
            departure_rate=self.durations[at].departure_rate,
            mean_degree=self.usual_degrees[at].mean,
            mean_degree_bounds=self.usual_degrees[at].bounds,
        )

    def on_actors(self, rows: Table, counts: Ints, frame: pd.DataFrame) -> ComponentModel:
        """For `counts` of each row. The frame has a row for each actor, with their activities."""
        names = [layer.name for layer in self.layers]
        markers = {name: item.term for name, item in zip(names, self.durations, strict=True)}
        if len(names) == 1:
            with about(*self.layers):
                own = self.fitted.on_actors(self.layers[0], rows, 1.0 * counts, markers[names[0]])
            types = np.full(len(rows), INELIGIBLE)
            types[own.members] = own.types
            model = self._model(0, own.problem, np.repeat(types, counts), frame)
            terms = np.arange(len(self.fitted.by_name[names[0]].terms))
            return ComponentModel({names[0]: model}, {names[0]: terms})
        with about(*self.layers):
            problem, type_of_row = self.fitted.linked_on(self.layers, rows, 1.0 * counts, markers)
        joint_types = np.repeat(type_of_row, counts)
        models = {
            name: self._model(at, problem.layers[at], problem.type_in_layer[at, joint_types], frame)
            for at, name in enumerate(names)
        }
        positions = self.fitted.positions(self.layers, problem)
        links = Links(problem.links, problem.link_fixed, problem.link_class[joint_types])
        return ComponentModel(models, positions, links)
