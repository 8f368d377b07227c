"""A model as the user states it, and its translation into statistics over some people."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from egoergm import limits
from egoergm.errors import warn
from egoergm.model.attributes import Factor, Groups, Labels, Numbers
from egoergm.model.building import Choice, build, check_dispersion, known_coefficients
from egoergm.model.formula import Call, parse_constraints, parse_formula
from egoergm.model.model import Model, OffsetKind, SizeOffset
from egoergm.model.people import People
from egoergm.model.statistics import Shared
from egoergm.model.terms import PER_ACTOR
from egoergm.survey.cells import key
from egoergm.survey.derived import Needs, inputs, needed


@dataclass(frozen=True)
class Specification:
    """A formula with its derived columns, constraints and offsets, as under `model:`.

    derive: gains a column for each expression in the formula.
    version: that of the saved fits whose reading of formulas applies.
    pairs_apart: whether `blocks` has a statistic for each pair of levels, however many they are.
        A saved fit shows that by the number of its coefficients.
    """

    formula: str
    derive: Mapping[str, str] = field(default_factory=dict)
    constraints: str | None = None
    offset: OffsetKind = "log-size"
    offset_degree: float | None = None
    offset_coef: Sequence[float] = ()
    version: int = 2
    pairs_apart: bool = False

    def __post_init__(self) -> None:
        own = dict(
            pair for call in self.calls for item in call.attributes for pair in item.expressions
        )
        given = {name: text for name, text in self.derive.items() if name not in own}
        object.__setattr__(self, "derive", given | own)

    def _read(self, calls: list[Call]) -> list[Call]:
        calls = [call.with_each_pair_apart() for call in calls] if self.pairs_apart else calls
        return [call.as_in_version_1() for call in calls] if self.version == 1 else calls

    @cached_property
    def terms(self) -> list[Call]:
        return self._read(parse_formula(self.formula))

    @cached_property
    def calls(self) -> list[Call]:
        return self.terms + self._read(parse_constraints(self.constraints)[0])

    @property
    def expressions(self) -> list[str]:
        """The derived columns that stand for expressions in the formula."""
        used = (item for call in self.calls for item in call.attributes)
        return [name for item in used for name, _ in item.expressions]

    def attributes(self, *kinds: type) -> list[str]:
        """The columns that the model reads as any of these kinds, or at all."""
        used = [item for call in self.calls for item in call.attributes]
        names = [name for item in used if item.kind in kinds or not kinds for name in item.columns]
        return list({key(name): name for name in names}.values())

    @property
    def derived(self) -> dict[str, str]:
        return needed(self.attributes(), self.derive)

    @property
    def columns(self) -> list[str]:
        """The attributes, after the columns that they are derived from."""
        names = [*inputs(self.attributes(), self.derive), *self.attributes()]
        return list({key(name): name for name in names}.values())

    @property
    def needs(self) -> Needs:
        required = self.attributes(Factor, Groups, Labels, Numbers)
        return Needs(self.attributes(), self.derive, required, self.attributes(Numbers))

    def build(self, people: People, monitors: Sequence[Call] = ()) -> tuple[Model, list[Choice]]:
        """The model with each person as a type. `monitors` come last, with coefficients of 0."""
        parts, room = [], limits.STATISTICS
        for call in self.calls:
            parts.append(build(people, call, room))
            room -= len(parts[-1].names)
        check_dispersion(parts)
        parts += [build(people, replace(call, fixed=(0.0,)), math.inf) for call in monitors]
        known = known_coefficients(parts, self.offset_coef)
        rows = [
            (part.call, *row)
            for part, own in zip(parts, known, strict=True)
            for row in zip(part.names, part.statistics, own, strict=True)
        ]
        if not people.closed:
            for hint in parse_constraints(self.constraints)[1]:
                warn(f"The hint {hint} only tunes statnet's sampler, and has no effect here.")
            if len(self.offset_coef) > 1 or any(
                call.which and call.which.holds(bool) for call in self.terms
            ):
                people.warn_of_order("offsets")
        # As in ergm.ego, only a triadic term that is estimated changes the size offset.
        triadic = any(
            isinstance(item, Shared) and (math.isnan(value) or self.version == 1)
            for _, _, item, value in rows
        )
        model = Model(
            tuple(f"offset({n})" if c.offset and not math.isnan(x) else n for c, n, _, x in rows),
            tuple(item for _, _, item, _ in rows),
            np.array([value for *_, value in rows]),
            sum(len(part.names) for part in parts[: len(self.terms)]),
            np.array([call.name in PER_ACTOR and not call.times for call, *_ in rows]),
            SizeOffset(self.offset, self.offset_degree or 1.0, triadic),
        )
        return model, [choice for part in parts for choice in part.choices]
