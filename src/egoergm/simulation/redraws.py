"""A redrawn layer is drawn afresh at each step, given the degrees that the other layers then have.

No layer depends on it, so those degrees are attributes of the actors like any other.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.fitted.layers import FittedLayers
from egoergm.io.tables.table import Table
from egoergm.model.layers import Layer
from egoergm.problem import Settings, draw_activities
from egoergm.sampling import (
    DrawnNetwork,
    Envelope,
    NetworkSampler,
    actor_weights,
    envelope_for_draws,
    independent_ties,
    measured_network,
    sorted_ties,
)
from egoergm.simulation.degree_rows import DegreeRows

# A row whose degrees nobody has just now counts as this many actors, so that it keeps its type.
NEARLY_NOBODY = 1e-12


class Redraws:
    """Networks of such a layer, among `counts` of each of these rows.

    members: the places of the actors who count in it. problem: as it was last set up.
    parents: the layers whose changing degrees it uses.
    activities: (members,) their hidden activities, which the caller may set, or None without any.
    """

    def __init__(self, fitted: FittedLayers, layer: Layer, rows: Table, counts: Ints) -> None:
        self.layer = layer
        self._fitted = fitted
        self._part = fitted.by_name[layer.name]
        is_member = fitted.members(layer, rows, 1.0 * counts)
        self.members = np.flatnonzero(np.repeat(is_member, counts)).astype(np.int32)
        self._size = int(counts.sum())
        self.parents = [item.name for item in fitted.layers.parents(layer) if item.specification]
        row_of_member = np.repeat(np.arange(is_member.sum()), counts[is_member])
        self._rows = DegreeRows(
            rows.take(is_member), row_of_member, layer.model.columns, self.parents
        )
        self.activities: Floats | None = None
        self._envelope: Envelope | None = None
        self._types_now({name: np.zeros(self._size, dtype=int) for name in self.parents})

    def _types_now(self, degrees: Mapping[str, Ints]) -> Ints:
        """(members,) their types, at these degrees of all the actors."""
        table, of_members, is_new = self._rows.at(
            {name: degrees[name][self.members] for name in self.parents}
        )
        if is_new:
            counts = np.bincount(of_members, minlength=len(table)).clip(NEARLY_NOBODY)
            table = self._part.with_columns(table, self._fitted.layers)
            self.problem, self._type_of_row = self._part.fit.require_estimate().on_actors(
                table, counts
            )
            self._envelope = None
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
            self._envelope = envelope_for_draws(
                statistics, theta, np.bincount(types, minlength=statistics.type_count).clip(1)
            )
        weights = actor_weights(statistics, theta)[types]
        if self.activities is not None:
            weights *= self.activities
        return independent_ties(
            statistics, theta, types=types, weights=weights, random=random, envelope=self._envelope
        )

    def _by_a_chain(self, types: Ints, random: np.random.Generator) -> DrawnNetwork:
        present, counts = np.unique(types, return_counts=True)
        problem = replace(
            self.problem, statistics=self.problem.statistics.take(present), counts=1.0 * counts
        )
        by_type = np.argsort(types, kind="stable")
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
        if self.problem.is_independent_given_activities:
            drawn = measured_network(self.problem, types, self._independent_ties(types, random))
        else:
            drawn = self._by_a_chain(types, random)
        return replace(drawn, ties=sorted_ties(self.members[drawn.ties], self._size))

    def statistics(self, degrees: Mapping[str, Ints], ties: Ints) -> Floats:
        """Those of these (ties, 2) ties among all the actors."""
        types = self._types_now(degrees)
        return measured_network(self.problem, types, np.searchsorted(self.members, ties)).statistics
