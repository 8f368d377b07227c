"""A fitted distribution over networks, which can be set up for any actors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from egoergm.arrays import Floats, Ints
from egoergm.estimation.problem import Problem, Restriction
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

    def _like(self, model: Model, people: People) -> Ints:
        """For each new actor, a fitted type that every restriction treats in the same way."""
        basis = np.unique(np.concatenate([item.basis for item in self.restrictions]))
        classes, _ = classify(
            (model.statistics[k] for k in basis[basis < len(self.working)]), people.count
        )
        like = np.full(classes.max() + 1, -1)
        like[classes[people.rows[0]]] = self.composition.types
        types = like[classes[people.rows[1]]]
        if (types < 0).any():
            problem = "the fit lies on a boundary, and never saw an actor with these attributes."
            raise people.tables[1].fault(types < 0, self.specification.attributes()[0], problem)
        return types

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
        like = self._like(model, people) if self.restrictions else None
        model, types = by_type(model, people.rows[1])
        fixed = np.pad(self.working, (0, len(model.names) - len(self.working)))
        targets = np.zeros(len(fixed))
        problem = Problem.of(
            replace(model, fixed=fixed), np.bincount(types, counts), targets, limit
        )
        if like is not None:
            first = np.unique(types, return_index=True)[1]
            for item in self.restrictions:
                terms = replace(item, classes=item.classes[like[first]]).terms()
                problem = problem.adding("a restriction", terms)
        return problem, types
