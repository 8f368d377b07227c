"""Join a specification to a survey or a population."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from egoergm.arrays import Floats, Ints, distinct_rows
from egoergm.errors import warn
from egoergm.model.attributes import Numbers, Venues
from egoergm.model.building import Choice
from egoergm.model.donors import Donors
from egoergm.model.egocentric import contributions
from egoergm.model.formula import Call
from egoergm.model.model import Model
from egoergm.model.people import People
from egoergm.model.sample import Sample
from egoergm.model.specification import Specification
from egoergm.survey import doubts
from egoergm.survey.cleaning import complete, require_complete, with_numbers
from egoergm.survey.derived import as_read, derivable, derive, inputs
from egoergm.survey.factors import FactorCodes
from egoergm.survey.population import Population
from egoergm.survey.survey import Survey
from egoergm.survey.table import Table


@dataclass(frozen=True)
class Composition:
    """The distinct kinds of actor that a model was built on: enough to build it again for others.

    kinds: a row for each. shares, types: (rows,). levels: as in `People`, and in `FactorCodes`.
    choices: the levels that each term took.
    """

    kinds: Table
    shares: Floats
    types: Ints
    levels: dict[str, list[str]]
    choices: Sequence[Choice] = ()

    @property
    def factor_codes(self) -> FactorCodes:
        return FactorCodes(self.levels, fitted=True)

    def in_order(self) -> "Composition":
        """Sorted by type and then by value, so that the order of the data's rows is lost."""
        values = self.kinds.readable()
        ranks = [values[name].rank(method="dense", na_option="bottom") for name in values]
        order = np.lexsort([*reversed(ranks), self.types])
        kinds, shares, types = self.kinds.take(order), self.shares[order], self.types[order]
        return Composition(kinds, shares, types, self.levels)


def by_type(model: Model, people: Ints) -> tuple[Model, Ints]:
    """The model on the types among these people, and each one's type.

    Types are sorted by their coarsest attributes first, so that rounding their counts in order
    keeps those margins.
    """
    columns = [column[people] for item in model.statistics for column in item.columns()]
    columns = [column for column in columns if (column != column[:1]).any()]
    columns.sort(key=lambda column: len(np.unique(column)))
    types, first = distinct_rows(columns, len(people))
    return model.take(people[first]), types


def _composition(
    people: People, columns: list[str], types: Ints, choices: list[Choice], codes: FactorCodes
) -> Composition:
    table = people.tables[0]
    present = filter(table.find, [*columns, *map(as_read, columns)])
    kinds = table.select(present).take(people.first[0])
    return Composition(kinds, people.shares, types, people.levels | codes.levels, choices)


def _with_venues_as_given(table: Table, specification: Specification) -> Table:
    for name in filter(table.find, specification.attributes(Venues)):
        column = table.column(name)
        if column.took_for_blank("NA"):
            warn(f"{table.source}, column '{name}': NA is read as no venue, as an empty cell is.")
        table = table.assign(name, column.as_given())
    return table


def clean_for(survey: Survey, specification: Specification) -> Survey:
    """The survey with the model's derived columns, and only the egos that can count."""
    needs = specification.needs
    if pending := {k: v for k, v in specification.derived.items() if survey.derived.get(k) != v}:
        survey = survey.derive(pending)
    survey = complete(with_numbers(survey, needs.numeric), needs.required, survey.incomplete)
    tables = (survey.ego_table, survey.alter_table)
    survey = survey.with_tables(*(_with_venues_as_given(table, specification) for table in tables))
    doubts.check_repeated_alters(survey, specification.columns)
    estimated = [call for call in specification.terms if not call.offset]
    as_numbers: dict[str, bool] = {}
    for item in (item for call in estimated for item in call.attributes):
        for name in survey.shared_attributes(inputs(item.columns, specification.derive)):
            numeric = item.kind is Numbers or name not in item.columns
            as_numbers[name] = numeric or as_numbers.get(name, False)
    for name, numeric in as_numbers.items():
        doubts.warn_of_copied(survey, name)
        if numeric:
            doubts.warn_of_scales(survey, name)
    weighted = survey.design.weights > 0
    return survey if weighted.all() else survey.keep("Egos with a positive weight", egos=weighted)


def compile_survey(
    survey: Survey, specification: Specification, monitors: Sequence[Call] = ()
) -> tuple[Sample, Composition]:
    """The arrays of a survey that `clean_for` has cleaned."""
    tables = [survey.ego_table, survey.alter_table]
    people = People(tables, specification.columns, survey.design.weights)
    model, choices = specification.build(people, monitors)
    needs = specification.needs
    donors = Donors.of(survey, needs.required, needs.numeric)
    parts, influences = contributions(model, survey, people, donors)
    model, types = by_type(model, np.arange(people.egos))
    composition = _composition(people, specification.columns, types, choices, survey.factor_codes)
    return Sample(model, types[people.rows[0]], parts, influences, survey.design), composition


def with_model_columns(actors: Table, specification: Specification, codes: FactorCodes) -> Table:
    """Actors with the derived columns added, and checked to have every attribute."""
    derived = specification.derived
    (actors,) = derive([actors], derivable(actors, derived), codes)
    # Deriving what is still missing names the input that it lacks.
    lacking = {name: text for name, text in derived.items() if not actors.find(name)}
    (actors,) = derive([actors], lacking, codes)
    require_complete(actors, specification.needs.required)
    return _with_venues_as_given(actors, specification)


def compile_population(
    population: Population, specification: Specification
) -> tuple[Model, Floats, Floats, Composition]:
    """The model, the counts by type, the targets and the composition."""
    codes = FactorCodes()
    actors = with_model_columns(population.actors, specification, codes)
    people = People([actors], specification.columns, population.counts)
    model, choices = specification.build(people)
    model, types = by_type(model, np.arange(people.egos))
    free = np.isnan(model.fixed)
    targets = np.zeros(len(free))
    targets[free] = population.target_values(model.names[: model.reported], free[: model.reported])
    if not isinstance(population.targets, Table):
        people.warn_of_order("targets")
    counts = np.bincount(types[people.rows[0]], population.counts)
    composition = _composition(people, specification.columns, types, choices, codes)
    return model, counts, targets * model.divisors(counts.sum()), composition
