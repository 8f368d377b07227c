"""A component of a world knows each actor by their profile and their continuous attributes.

An attribute is continuous here if the terms read it only as a number. Each actor holds their own
value of it, and their profile is all else that the layers see of them. The models are built on the
profiles, so neither ageing nor a newcomer of a known profile needs them built again.
"""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from egoergm.arrays import Flags, Floats, Ints, distinct_rows
from egoergm.dynamics.actor_expressions import ActorExpression, SomeActors, as_keys
from egoergm.dynamics.layer_attributes import LayerAttributes, activity_variances
from egoergm.dynamics.present_actors import PresentActors, Renumbering
from egoergm.errors import EgoergmWarning, InputError
from egoergm.fitted.layers import FittedLayers
from egoergm.io.tables.column import Column
from egoergm.io.tables.table import MAX_FINITE_NUMBER, Table
from egoergm.model.layer_data import about
from egoergm.model.layers import Layer
from egoergm.sampling import Continuous
from egoergm.simulation.actors import Actors, activity_column
from egoergm.simulation.redraws import NEARLY_NOBODY

# The profile of a row that holds no present actor.
ABSENT = -1
# Profiles that nobody has any more are forgotten once they are this many more than the others.
MAX_SPARE_PROFILES = 10_000
NO_ROWS = np.zeros(0, dtype=np.int64)


class ProfileChange(NamedTuple):
    """The actors in `rows` get these `profiles`, and those in `moved` these `values`."""

    rows: Ints
    profiles: Ints
    moved: Ints = NO_ROWS
    values: Mapping[int, Floats] = {}
    are_first_rows: bool = False  # Then `moved` is 0, 1, 2 and so on, which is quicker to write to.


def _each_once(expressions: Iterable[ActorExpression]) -> list[ActorExpression]:
    return list({item.identity: item for item in expressions}.values())


class ActorProfiles:
    """Those of some layers, for the rows of `actors`, who are the `first` ones to begin with.

    discrete, continuous: the expressions that make a profile, and the m that are held apart.
    attributes: for each layer, the place among those m of each name that its statistics follow.
    of_rows: (rows,) each one's profile. values: (m, rows). counts: (profiles,) the actors of each.
    table: an actor of each profile. generation: it rises when the profiles are numbered anew.
    have_changed: whether any actor's profile or values ever have.
    is_member, variances: by layer, (profiles,) who counts in it, and their hidden activities'.
    """

    def __init__(
        self, fitted: FittedLayers, layers: Sequence[Layer], first: Actors, actors: PresentActors
    ) -> None:
        self.fitted = fitted
        self.layers = layers
        seen = [LayerAttributes.of(fitted, layer, actors.some(NO_ROWS).table) for layer in layers]
        self.discrete = _each_once(item for own in seen for item in own.discrete)
        self.continuous = _each_once(item for own in seen for item in own.continuous.values())
        places = {item.identity: at for at, item in enumerate(self.continuous)}
        self.attributes = {
            layer.name: {name: places[item.identity] for name, item in own.continuous.items()}
            for layer, own in zip(layers, seen, strict=True)
        }
        self._columns = list(dict.fromkeys(name for own in seen for name in own.columns))

        of_first, first_rows, keys = self._distinct(first.rows)
        self._numbers = {item: at for at, item in enumerate(keys)}
        self.table = first.rows.take(first_rows)
        first_actors = (np.cumsum(first.counts) - first.counts)[first_rows]
        self._frame = self._frame_of(actors.some(first_actors))
        self.is_member = {layer.name: layer.members(self.table) for layer in layers}
        self.variances = {
            layer.name: activity_variances(fitted, layer, self.table)
            for layer in layers
            if layer.specification and fitted.by_name[layer.name].has_hidden_activities
        }
        self.of_rows = np.repeat(of_first, first.counts).astype(np.int32)
        self.counts = np.bincount(self.of_rows)
        by_row = [item.numbers(first.rows) for item in self.continuous]
        self.values = np.repeat(np.reshape(by_row, (-1, len(first.rows))), first.counts, axis=1)
        self.generation = 0
        self.have_changed = False
        self._first_count = self._kept_count = len(keys)

    def __len__(self) -> int:
        return len(self.counts)

    def _frame_of(self, actors: SomeActors) -> pd.DataFrame:
        columns = {name: actors[name] for name in self._columns if name in actors.names}
        return pd.DataFrame(columns, pd.RangeIndex(len(actors)))

    def _distinct(self, actors: SomeActors | Table) -> tuple[Ints, Ints, list[tuple[Any, ...]]]:
        """Return each actor's combination, and each one's first actor and its values."""
        values = [item.value(actors) for item in self.discrete]
        columns = [item.entry if isinstance(item, Column) else item.values for item in values]
        labels, first = distinct_rows(columns, len(actors))
        cells = [
            item.take(first).by_row(item.codes, np.nan)
            if isinstance(item, Column)
            else item.values[first]
            for item in values
        ]
        return labels, first, as_keys(cells, len(first))

    def _checked(self, actors: SomeActors) -> dict[str, Floats]:
        """Refuse actors whom a layer cannot take. Returns by layer their `activity_variances`."""
        variances = {}
        with warnings.catch_warnings(action="ignore", category=EgoergmWarning):
            for layer in self.layers:
                with about(layer):
                    variances[layer.name] = activity_variances(self.fitted, layer, actors.table)
        return variances

    def _learn(self, actors: SomeActors, keys: list[tuple[Any, ...]]) -> None:
        """Add the profiles of these actors, who each have another."""
        for name, variances in self._checked(actors).items():
            self.is_member[name] = np.append(self.is_member[name], ~np.isnan(variances))
            if name in self.variances:
                self.variances[name] = np.append(self.variances[name], variances)
        self._numbers.update({item: len(self) + at for at, item in enumerate(keys)})
        self.counts = np.pad(self.counts, (0, len(keys)))
        parts = [self._frame.astype(object), self._frame_of(actors).astype(object)]
        self._frame = pd.concat(parts, ignore_index=True).infer_objects()
        self.table = Table.of(self._frame, "actors")

    def find(self, actors: SomeActors) -> Ints:
        """These actors' profiles. Raises InputError if a layer cannot take a new one."""
        labels, first, keys = self._distinct(actors)
        if new := [at for at, item in enumerate(keys) if item not in self._numbers]:
            self._learn(actors.take(first[new]), [keys[at] for at in new])
        return np.array([self._numbers[item] for item in keys], dtype=np.int32)[labels]

    def values_of(
        self, actors: SomeActors, profiles: Ints, changed: Iterable[str] | None = None
    ) -> dict[int, Floats]:
        """These actors' continuous attributes, or only those that rest on `changed`."""
        values = {
            at: item.numbers(actors)
            for at, item in enumerate(self.continuous)
            if changed is None or not set(changed).isdisjoint(item.inputs)
        }
        for at, own in values.items():
            if len(own) and not max(own.max(), -own.min()) <= MAX_FINITE_NUMBER:
                is_bad = ~(np.abs(own) <= MAX_FINITE_NUMBER) & self._needs_attribute(at)[profiles]
                if is_bad.any():
                    self._checked(actors.take(np.flatnonzero(is_bad)))
                    raise InputError(
                        f"The {actors.noun} need a number as {self.continuous[at].name}."
                    )
        return values

    def set_static_values(self, actors: SomeActors, profiles: Ints, ageing: Iterable[str]) -> None:
        """Set the continuous attributes that rest on none of these, for actors in their rows."""
        inputs = {
            name
            for item in self.continuous
            if set(ageing).isdisjoint(item.inputs)
            for name in item.inputs
        }
        if inputs and len(actors):
            for at, values in self.values_of(actors, profiles, inputs).items():
                self.values[at][actors.rows] = values

    def _needs_attribute(self, at: int) -> Flags:
        """For each profile, and last for ABSENT, whether a layer reads this attribute."""
        using = [name for name, own in self.attributes.items() if at in own.values()]
        return np.append(np.any([self.is_member[name] for name in using], axis=0), False)

    def updating(self, before: SomeActors, after: SomeActors) -> ProfileChange:
        """What it takes to give some present actors the columns that `after` has replaced."""
        changed = set(after.replaced)
        differs = np.zeros(len(after), dtype=bool)
        for item in (item for item in self.discrete if not changed.isdisjoint(item.inputs)):
            differs |= item.differs(before, after)
        for name in changed.intersection(map(activity_column, self.variances)):
            differs |= before[name] != after[name]
        others = np.flatnonzero(differs)
        profiles = self.of_rows[after.rows]
        if len(others):
            profiles[others] = self.find(after.take(others))
        # One who has just become eligible needs all the attributes.
        values = self.values_of(after, profiles, None if len(others) else changed)
        return ProfileChange(
            after.rows[others], profiles[others], after.rows if values else NO_ROWS, values
        )

    def apply(self, change: ProfileChange) -> None:
        self.have_changed = True
        for profiles, step in ((self.of_rows[change.rows], -1), (change.profiles, 1)):
            np.add.at(self.counts, profiles[profiles != ABSENT], step)
        self.of_rows[change.rows] = change.profiles
        for at, values in change.values.items():
            self.values[at][slice(len(values)) if change.are_first_rows else change.moved] = values
        if len(self) > 2 * self._kept_count + MAX_SPARE_PROFILES:
            self._forget_spare_profiles()

    def _forget_spare_profiles(self) -> None:
        """The first profiles stay, so that each layer has some that count in it."""
        is_kept = (self.counts > 0) | (np.arange(len(self)) < self._first_count)
        numbers = np.append(np.cumsum(is_kept) - 1, ABSENT)
        self._numbers = {
            item: int(numbers[at]) for item, at in self._numbers.items() if is_kept[at]
        }
        self.of_rows[:] = numbers[self.of_rows]
        self.counts = self.counts[is_kept]
        self.is_member = {name: own[is_kept] for name, own in self.is_member.items()}
        self.variances = {name: own[is_kept] for name, own in self.variances.items()}
        self._frame = self._frame[is_kept].reset_index(drop=True)
        self.table = Table.of(self._frame, "actors")
        self._kept_count = len(self)
        self.generation += 1

    def renumber(self, renumbering: Renumbering) -> None:
        self.of_rows = renumbering.of(self.of_rows, ABSENT)
        self.values = renumbering.of(self.values, 0.0)

    def members(self, layer: str, rows: Ints | slice = slice(None)) -> Flags:
        """Whether each of these rows holds an actor who counts in the layer."""
        return np.append(self.is_member[layer], False)[self.of_rows[rows]]

    def size(self, layer: str) -> int:
        """How many actors count in the layer."""
        return int(self.counts @ self.is_member[layer])

    def continuous_in(self, layer: str) -> Continuous:
        """The (rows,) values that the layer's statistics follow."""
        return {name: self.values[at] for name, at in self.attributes[layer].items()}

    def counts_for_models(self) -> Floats:
        """(profiles,) the counts, but with every profile there, and a few actors in each layer."""
        counts = self.counts.clip(NEARLY_NOBODY)
        for name, is_member in self.is_member.items():
            if self.size(name) < 2:
                counts[np.argmax(is_member)] += 2
        return counts
