"""A redrawn layer is drawn afresh at each step, given the degrees that the other layers then have.

No layer depends on it, so those degrees are attributes of the actors like any other.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from egoergm.arrays import Floats, Ints, distinct_rows
from egoergm.fitted.layers import FittedLayers
from egoergm.io.tables.table import Table
from egoergm.model.layers import Layer
from egoergm.problem import Settings, draw_activities
from egoergm.sampling import (
    Continuous,
    DrawnNetwork,
    Envelope,
    NetworkSampler,
    activity_slope,
    among,
    envelope_for_draws,
    independent_ties,
    log_weights_by_type,
    measured_network,
    sorted_ties,
)
from egoergm.simulation.degree_rows import DegreeRows

# A row whose degrees nobody has just now counts as this many actors, so that it keeps its type.
NEARLY_NOBODY = 1e-12


class Redraws:
    """Networks of such a layer, among actors who are each one of these rows, or −1 if absent.

    continuous: the attributes that the actors hold apart from their rows.
    members: the places of the actors who count in it. problem: as it was last set up.
    parents: the layers whose changing degrees it uses.
    activities: (members,) their hidden activities, which the caller may set, or None without any.
    """

    def __init__(
        self,
        fitted: FittedLayers,
        layer: Layer,
        rows: Table,
        row_of_actor: Ints,
        continuous: Continuous | None = None,
    ) -> None:
        self.layer = layer
        self._fitted = fitted
        self._part = fitted.by_name[layer.name]
        is_member = layer.members(rows)
        self._place_of_row = np.append(np.where(is_member, np.cumsum(is_member) - 1, -1), -1)
        self.parents = [item.name for item in fitted.layers.parents(layer) if item.specification]
        self._rows = DegreeRows(rows.take(is_member), layer.model.columns, self.parents)
        self.activities: Floats | None = None
        self._envelope: Envelope | None = None
        self.set_actors(row_of_actor, continuous or {})
        self._types_now({name: np.zeros(self._size, dtype=int) for name in self.parents})

    def set_actors(self, row_of_actor: Ints, continuous: Continuous) -> None:
        """Go on with other actors of the same rows."""
        places = self._place_of_row[row_of_actor]
        self._size = len(row_of_actor)
        self.members = np.flatnonzero(places >= 0)
        self._row_of_member = places[self.members]
        self._continuous = {name: values[self.members] for name, values in continuous.items()}
        envelope = self._envelope
        if envelope and (len(envelope.memberships) or not envelope.bins.hold(self._continuous)):
            self._envelope = None

    def _types_now(self, degrees: Mapping[str, Ints]) -> Ints:
        """(members,) their types, at these degrees of all the actors."""
        table, of_members, is_new = self._rows.at(
            self._row_of_member, {name: degrees[name][self.members] for name in self.parents}
        )
        if is_new:
            counts = np.bincount(of_members, minlength=len(table)).clip(NEARLY_NOBODY)
            table = self._part.with_columns(
                table, self._fitted.layers, dict.fromkeys(self._continuous, np.zeros(len(table)))
            )
            self.problem, self._type_of_row = self._part.fit.require_estimate().on_actors(
                table, counts
            )
            self._envelope = None
        offset = self.layer.model.offset_on_edges(len(self.members))
        self.problem = self.problem.fixing(np.array([self.problem.edges_position]), offset)
        self._types = self._type_of_row[of_members]
        return self._types

    def new_activities(self, random: np.random.Generator) -> Floats:
        """(members,) hidden activities from the model's distribution."""
        variances = self.problem.statistics.activity_variances(self.problem.fixed)
        return draw_activities(variances[self._types], random)

    def _independent_ties(self, types: Ints, random: np.random.Generator) -> Ints:
        statistics = self.problem.statistics
        theta = self.problem.fixed
        # A bound on the groups that two actors share depends on how many are of each type.
        if self._envelope is None or (self.parents and len(self._envelope.memberships)):
            counts = np.bincount(types, minlength=statistics.type_count).clip(1)
            self._envelope = envelope_for_draws(statistics, theta, counts, self._continuous)
        log_weights = log_weights_by_type(statistics, theta)[types]
        for name, values in self._continuous.items():
            log_weights += activity_slope(statistics, theta, name) * values
        weights = np.exp(log_weights)
        if self.activities is not None:
            weights *= self.activities
        return independent_ties(
            statistics,
            theta,
            types=types,
            weights=weights,
            random=random,
            envelope=self._envelope,
            continuous=self._continuous,
        )

    def _by_a_chain(self, types: Ints, random: np.random.Generator) -> DrawnNetwork:
        alike, first = distinct_rows([types, *self._continuous.values()], len(types))
        statistics = among(self.problem.statistics, types, self._continuous, first)
        problem = replace(self.problem, statistics=statistics, counts=1.0 * np.bincount(alike))
        by_type = np.argsort(alike, kind="stable")
        sampler = NetworkSampler(
            problem,
            Settings(seed=np.random.SeedSequence(int(random.integers(2**63)))),
            mean_degree=self._part.fit.require_estimate().mean_degree,
            expects_fitted_mode=False,
            activities=None if self.activities is None else self.activities[by_type],
        )
        (drawn,) = sampler.networks(1)
        return replace(drawn, ties=by_type[drawn.ties])

    def draw(self, degrees: Mapping[str, Ints], random: np.random.Generator) -> DrawnNetwork:
        """One network among all the actors, given their degrees in the other layers."""
        types = self._types_now(degrees)
        if len(types) < 2:
            drawn = measured_network(self.problem, types, np.zeros((0, 2), dtype=int))
        elif self.problem.is_independent_given_activities:
            ties = self._independent_ties(types, random)
            drawn = measured_network(self.problem, types, ties, self._continuous)
        else:
            drawn = self._by_a_chain(types, random)
        return replace(drawn, ties=sorted_ties(self.members[drawn.ties], self._size))

    def statistics(self, degrees: Mapping[str, Ints], ties: Ints) -> Floats:
        """Those of these (ties, 2) ties among all the actors."""
        types = self._types_now(degrees)
        among_members = np.searchsorted(self.members, ties)
        return measured_network(self.problem, types, among_members, self._continuous).statistics
