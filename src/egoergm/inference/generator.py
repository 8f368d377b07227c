"""A fitted distribution over networks, which can be set up for any actors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.estimation.problem import Problem, Restriction, groups_of, in_layer
from egoergm.model.compile import Composition, by_type
from egoergm.model.formula import Call
from egoergm.model.model import Model
from egoergm.model.people import People
from egoergm.model.specification import Specification
from egoergm.model.statistics import classify
from egoergm.survey.table import Table


@dataclass(frozen=True)
class Generator:
    """working: (p,) the terms' and constraints' coefficients, finite where restrictions act."""

    specification: Specification
    composition: Composition
    working: Floats
    restrictions: tuple[Restriction, ...]
    mean_degree: float

    def _classes(self, item: Restriction, model: Model, people: People) -> Ints:
        """Each new actor's class in the restriction: that of a fitted actor who is like them."""
        statistics = [model.statistics[k] for k in item.basis if k < len(self.working)]
        if (
            item.within is not None
            and (groups := groups_of(model.statistics[item.label])) is not None
        ):
            statistics = [in_layer(statistic, groups, False) for statistic in statistics]
        alike, _ = classify(statistics, people.count)
        classes = np.full(alike.max() + 1, -1)
        classes[alike[people.rows[0]]] = item.classes[self.composition.types]
        found = classes[alike[people.rows[1]]]
        if (found < 0).any():
            problem = "the fit lies on a boundary, and never saw an actor with these attributes."
            raise people.tables[1].fault(found < 0, self.specification.attributes()[0], problem)
        return found

    def problem(
        self, actors: Table, counts: Floats, monitors: Sequence[Call] = (), limit: bool = False
    ) -> tuple[Problem, Ints]:
        """The model, with every coefficient known, on `counts` of each row; and each row's type.

        The actors have the model's derived columns.
        """
        specification, composition = self.specification, self.composition
        tables = [composition.kinds, actors]
        people = People(tables, specification.columns, composition.shares, composition.levels)
        model = specification.build(people, monitors)[0]
        classes = [self._classes(item, model, people) for item in self.restrictions]
        model, types = by_type(model, people.rows[1])
        fixed = np.pad(self.working, (0, len(model.names) - len(self.working)))
        targets = np.zeros(len(fixed))
        problem = Problem.of(
            replace(model, fixed=fixed), np.bincount(types, counts), targets, limit
        )
        for item, by_row in zip(self.restrictions, classes, strict=True):
            by_kind = by_row[np.unique(types, return_index=True)[1]]
            terms = replace(item, classes=by_kind).terms(problem.layout.statistics)
            problem = problem.adding("a restriction", terms)
        return problem, types
