"""A fitted distribution over networks can be set up for any actors, and not only the fitted ones.

It keeps the model as the user stated it, with the profiles and levels that it was built on. To set
it up for other actors, the model is built again over both sets, so that each statistic means what
it meant in the fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from egoergm.arrays import Flags, Floats, Ints
from egoergm.estimation.feasibility import Restriction
from egoergm.io.tables.table import Table
from egoergm.model.compile import Composition, by_type
from egoergm.model.formula import Call
from egoergm.model.model import Model
from egoergm.model.profiles import Profiles
from egoergm.model.specification import Specification
from egoergm.model.statistics import Dispersion, classify
from egoergm.problem import Problem, for_pairs_across


@dataclass(frozen=True, kw_only=True)
class CoefficientRoles:
    """A flag for each coefficient that the formula names.

    is_offset: whether it was given, and not estimated.
    is_variance: whether it is the variance of hidden activities, which cannot be negative.
    is_per_actor: whether users know its statistic divided by the size, as they do `meandeg`.
    """

    is_offset: Flags
    is_variance: Flags
    is_per_actor: Flags

    @classmethod
    def of(cls, model: Model) -> Self:
        count = model.reported
        return cls(
            is_offset=~np.isnan(model.fixed[:count]),
            is_variance=np.array([isinstance(s, Dispersion) for s in model.statistics[:count]]),
            is_per_actor=model.per_actor[:count],
        )


class ProblemOnActors(NamedTuple):
    """A problem whose coefficients are all known, and the type of each row of its actors."""

    problem: Problem
    type_of_row: Ints


@dataclass(frozen=True, kw_only=True)
class FittedDistribution:
    """All that is needed to draw from a fit.

    working_coefficients: those of the terms and then of the constraints. One that is reported as
        infinite may be finite here, where one of the `restrictions` does its work.
    mean_degree: that of the networks that match the targets, which tells their mode from others.
    """

    specification: Specification
    composition: Composition
    working_coefficients: Floats
    roles: CoefficientRoles
    restrictions: tuple[Restriction, ...]
    mean_degree: float

    def profiles(self, *other_actors: Table) -> Profiles:
        """The fitted profiles, followed by those of any other actors, with the fit's levels."""
        composition = self.composition
        tables = [composition.profiles, *other_actors]
        return Profiles(tables, self.specification.columns, composition.shares, composition.levels)

    def _class_of_row(self, restriction: Restriction, model: Model, profiles: Profiles) -> Ints:
        """Each new actor's class in the restriction, which is that of a fitted actor like them."""
        own = restriction.statistics[restriction.statistics < len(self.working_coefficients)]
        statistics = [model.statistics[k] for k in own]
        if (groups := restriction.groups(model.statistics)) is not None:
            statistics = [for_pairs_across(statistic, groups) for statistic in statistics]
        alike = classify(statistics, profiles.count).labels
        fitted_rows, new_rows = profiles.of_rows
        classes = np.full(alike.max() + 1, -1)
        classes[alike[fitted_rows]] = restriction.class_of_type[self.composition.types]
        class_of_row = classes[alike[new_rows]]
        if (unseen := class_of_row < 0).any():
            fault = "the fit lies on a boundary, and never saw an actor with these attributes."
            raise profiles.tables[1].fault(unseen, self.specification.attributes()[0], fault)
        return class_of_row

    def on_actors(
        self,
        actors: Table,
        counts: Floats,
        *,
        monitors: Sequence[Call] = (),
        is_limit: bool = False,
    ) -> ProblemOnActors:
        """Set the model up for `counts` of each row of actors, who have its derived columns.

        `monitors` are further terms to measure, which come after the model's and have no effect.
        """
        profiles = self.profiles(actors)
        by_profile = self.specification.build(profiles, monitors).model
        classes = [self._class_of_row(item, by_profile, profiles) for item in self.restrictions]
        model, type_of_row = by_type(by_profile, profiles.of_rows[1])
        monitor_count = len(model.names) - len(self.working_coefficients)
        model = replace(model, fixed=np.pad(self.working_coefficients, (0, monitor_count)))
        no_targets = np.zeros(len(model.names))
        problem = Problem.of(model, np.bincount(type_of_row, counts), no_targets, is_limit)
        for restriction, class_of_row in zip(self.restrictions, classes, strict=True):
            first_rows = np.unique(type_of_row, return_index=True)[1]
            on_new_types = replace(restriction, class_of_type=class_of_row[first_rows])
            offsets = on_new_types.as_offsets(problem.statistics)
            problem = problem.with_offsets("a restriction", offsets)
        return ProblemOnActors(problem, type_of_row)
