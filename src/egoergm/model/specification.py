"""A specification is a model as the user states it: a formula, constraints, an offset and so on.

It knows which columns it needs before there are any data, and builds its statistics once there are.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from egoergm import limits
from egoergm.errors import InputError, warn
from egoergm.io.tables.cells import each_once, key
from egoergm.model.attributes import EgoFactor, Factor, Labels, Numbers
from egoergm.model.building import (
    BuiltTerm,
    LevelChoice,
    build,
    check_dispersion,
    known_coefficients,
)
from egoergm.model.formula import Call, parse_constraints, parse_formula
from egoergm.model.model import Model, OffsetKind, SizeOffset
from egoergm.model.profiles import Profiles
from egoergm.model.statistics import Shared
from egoergm.model.terms import PER_ACTOR, TRIADIC
from egoergm.survey.derived import Needs, inputs, needed


class BuiltModel(NamedTuple):
    """A model with each profile as a type, and the levels that its terms took."""

    model: Model
    choices: list[LevelChoice]


@dataclass(frozen=True)
class Specification:
    """A formula with its derived columns, constraints and offsets, as under `model:`.

    derive: gains a column for each expression in the formula.
    version: that of the saved fits whose reading of formulas applies.
    pairs_apart: whether `blocks` has a statistic for each pair of levels, however many they are.
        A saved fit shows that by the number of its coefficients.
    links: the columns that hold the degrees of the layers that this one is linked with. The terms
        that use them are `link_terms`, and all else here is about the model without those.
    """

    formula: str
    derive: Mapping[str, str] = field(default_factory=dict)
    constraints: str | None = None
    offset: OffsetKind = "log-size"
    offset_degree: float | None = None
    offset_coef: Sequence[float] = ()
    version: int = 2
    pairs_apart: bool = False
    links: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        attributes = (attribute for call in self._all_calls for attribute in call.attributes)
        in_formula = dict(pair for attribute in attributes for pair in attribute.expressions)
        given = {name: text for name, text in self.derive.items() if name not in in_formula}
        object.__setattr__(self, "derive", given | in_formula)

    def _as_saved(self, calls: list[Call]) -> list[Call]:
        """The calls as the release that saved this model read them."""
        calls = [call.with_each_pair_apart() for call in calls] if self.pairs_apart else calls
        return [call.as_in_version_1() for call in calls] if self.version == 1 else calls

    @cached_property
    def _all_terms(self) -> list[Call]:
        return self._as_saved(parse_formula(self.formula))

    @cached_property
    def _all_calls(self) -> list[Call]:
        return self._all_terms + self._as_saved(parse_constraints(self.constraints)[0])

    def _is_link(self, call: Call) -> bool:
        if not self.links:
            return False
        return not set(map(key, self.links)).isdisjoint(map(key, inputs(call.columns, self.derive)))

    @cached_property
    def link_terms(self) -> list[Call]:
        return list(filter(self._is_link, self._all_terms))

    @cached_property
    def terms(self) -> list[Call]:
        """The formula's."""
        return [call for call in self._all_terms if not self._is_link(call)]

    @cached_property
    def calls(self) -> list[Call]:
        """The formula's terms, and then the constraints."""
        return self.terms + self._all_calls[len(self._all_terms) :]

    @cached_property
    def whole(self) -> "Specification":
        """The model in which the degrees in other layers are attributes like any other."""
        return replace(self, links=()) if self.links else self

    @property
    def has_groups(self) -> bool:
        """Whether the ties are confined to groups."""
        return any(call.name == "blockdiag" for call in self.calls)

    def offset_on_edges(self, size: float) -> float:
        """The size offset on the ties, among this many actors or the fewest that it takes."""
        mean_degree = self.offset_degree or 1.0
        fewest = mean_degree + 2 if self.offset == "logit-degree" else 2
        return SizeOffset(self.offset, mean_degree).on_edges(max(size, fewest))

    @property
    def has_size_in_other_terms(self) -> bool:
        """Whether the size may change another coefficient than that of `offset_on_edges`."""
        names = {call.name for call in self.calls}
        return self.offset == "log-group-size" or not names.isdisjoint(TRIADIC | PER_ACTOR)

    @property
    def expressions(self) -> list[str]:
        """The derived columns that stand for expressions in the formula."""
        used = (item for call in self.calls for item in call.attributes)
        return [name for item in used for name, _ in item.expressions]

    def attributes(self, *forms: type) -> list[str]:
        """The columns that the model reads in any of these forms, such as `Factor`, or at all."""
        used = [attribute for call in self.calls for attribute in call.attributes]
        chosen = (attribute for attribute in used if attribute.read_as in forms or not forms)
        names = [name for attribute in chosen for name in attribute.columns]
        return each_once(names)

    @property
    def derived(self) -> dict[str, str]:
        """Those of `derive` that the model needs."""
        return needed(self.attributes(), self.derive)

    @property
    def columns(self) -> list[str]:
        """The attributes, after the columns that they are derived from."""
        names = [*inputs(self.attributes(), self.derive), *self.attributes()]
        return each_once(names)

    @property
    def needs(self) -> Needs:
        required = self.attributes(Factor, EgoFactor, Labels, Numbers)
        confining = (call for call in self.calls if call.name == "blockdiag")
        groups = [name for call in confining for name in call.attributes[0].columns]
        return Needs(self.attributes(), self.derive, required, self.attributes(Numbers), groups)

    def _warn_of_reading(self, profiles: Profiles) -> None:
        """Say what statnet would read otherwise."""
        _, hints = parse_constraints(self.constraints)
        for hint in hints:
            warn(f"The hint {hint} only tunes statnet's sampler, and has no effect here.")
        has_flagged_offsets = any(call.which and call.which.holds(bool) for call in self.terms)
        if len(self.offset_coef) > 1 or has_flagged_offsets:
            profiles.warn_of_order("offsets")

    def _build_terms(self, profiles: Profiles, monitors: Sequence[Call]) -> list[BuiltTerm]:
        terms = []
        room = limits.STATISTICS
        for call in self.calls:
            terms.append(build(profiles, call, room))
            room -= len(terms[-1].names)
        check_dispersion(terms)
        return terms + [build(profiles, replace(call, fixed=(0.0,)), math.inf) for call in monitors]

    def build(self, profiles: Profiles, monitors: Sequence[Call] = ()) -> BuiltModel:
        """Build the model over these profiles. `monitors` come last, with coefficients of 0."""
        terms = self._build_terms(profiles, monitors)
        fixed = np.array(known_coefficients(terms, self.offset_coef))
        if not profiles.has_fitted_levels:
            self._warn_of_reading(profiles)
        calls = [term.call for term in terms for _ in term.names]
        statistics = tuple(statistic for term in terms for statistic in term.statistics)
        names = [name for term in terms for name in term.names]
        for k in np.flatnonzero(~np.isnan(fixed)):
            if calls[k].offset:
                names[k] = f"offset({names[k]})"
        # As in ergm.ego, only a triadic term that is estimated changes the size offset.
        changes_offset = np.isnan(fixed) | (self.version == 1)
        triadic = any(isinstance(statistics[k], Shared) for k in np.flatnonzero(changes_offset))
        grouping = next((k for k, call in enumerate(calls) if call.name == "blockdiag"), None)
        if self.offset == "log-group-size" and grouping is None:
            raise InputError(
                "The offset log-group-size needs groups: the key within of a layer, or the "
                "constraint blockdiag."
            )
        model = Model(
            names=tuple(names),
            statistics=statistics,
            fixed=fixed,
            reported=sum(len(term.names) for term in terms[: len(self.terms)]),
            per_actor=np.array([call.name in PER_ACTOR and not call.times for call in calls]),
            offset=SizeOffset(self.offset, self.offset_degree or 1.0, triadic, grouping),
        )
        return BuiltModel(model, [choice for term in terms for choice in term.choices])
