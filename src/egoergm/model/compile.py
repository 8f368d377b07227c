"""A specification is joined here to a survey or a population, which gives a model by type.

The model is first built over all profiles. Those that its statistics cannot tell apart are then
made one type, and the profiles are kept as the composition, from which it can be built again.
"""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Floats, Ints, distinct_rows
from egoergm.errors import EgoergmWarning, InputError, warn
from egoergm.io.tables.cells import each_once
from egoergm.io.tables.table import Table
from egoergm.model.attributes import Numbers, Venues
from egoergm.model.building import LevelChoice
from egoergm.model.donors import Donors
from egoergm.model.egocentric import contributions
from egoergm.model.formula import Call
from egoergm.model.model import Model
from egoergm.model.profiles import Profiles
from egoergm.model.sample import Sample
from egoergm.model.specification import Specification
from egoergm.model.statistics import Activity, Pairwise
from egoergm.survey import doubts
from egoergm.survey.cleaning import complete, with_needs_met, with_numbers
from egoergm.survey.derived import as_read, inputs
from egoergm.survey.factors import FactorCodes
from egoergm.survey.population import Population
from egoergm.survey.published_matrix import PublishedMatrix
from egoergm.survey.survey import Survey


@dataclass(frozen=True)
class Composition:
    """The profiles that a model was built on, which are enough to build it again for others.

    profiles: a row for each. shares, types: (rows,) each one's share of the actors, and its type.
    levels: those of `Profiles`, and of `FactorCodes`. choices: the levels that each term took.
    """

    profiles: Table
    shares: Floats
    types: Ints
    levels: dict[str, list[str]]
    choices: Sequence[LevelChoice] = ()

    @property
    def factor_codes(self) -> FactorCodes:
        return FactorCodes(self.levels, fitted=True)

    def in_order(self) -> "Composition":
        """Sorted by type and then by value, so that the order of the data's rows is lost."""
        values = self.profiles.readable()
        ranks = [values[name].rank(method="dense", na_option="bottom") for name in values]
        order = np.lexsort([*reversed(ranks), self.types])
        profiles = self.profiles.take(order)
        return Composition(profiles, self.shares[order], self.types[order], self.levels)


class CompiledSurvey(NamedTuple):
    sample: Sample
    composition: Composition


class CompiledPopulation(NamedTuple):
    """A model by type, with (K,) counts of actors and (p,) targets, which are totals."""

    model: Model
    counts: Floats
    targets: Floats
    composition: Composition


def by_type(model: Model, profiles: Ints) -> tuple[Model, Ints]:
    """Return the model on the types among these profiles, and each one's type.

    Types are sorted by their coarsest attributes first, so that rounding their counts in order
    keeps those margins.
    """
    columns = [column[profiles] for item in model.statistics for column in item.columns()]
    varying = [column for column in columns if (column != column[:1]).any()]
    varying.sort(key=lambda column: len(np.unique(column)))
    types, first = distinct_rows(varying, len(profiles))
    return model.take(profiles[first]), types


def _ego_profiles(profiles: Profiles, columns: list[str]) -> Table:
    """A row for each, with these columns and what they were before any was derived anew."""
    table = profiles.tables[0]
    present = filter(table.find, [*columns, *map(as_read, columns)])
    return table.select(present).take(profiles.first_rows[0])


def distinct_profiles(
    actors: Table, counts: Floats, columns: Sequence[str]
) -> tuple[Table, Floats]:
    """Return the actors' combinations of those columns that they have, in order, and the shares."""
    present = [name for name in each_once([*columns, *map(as_read, columns)]) if actors.find(name)]
    profiles = Profiles([actors], present, counts)
    table = actors.select(present).take(profiles.first_rows[0])
    # The coarsest columns come first, so that rounding the counts in order keeps their margins.
    values = table.readable()
    ranks = sorted(
        (values[name].rank(method="dense", na_option="bottom") for name in values), key=np.max
    )
    order = np.lexsort([np.zeros(len(table)), *reversed(ranks)])
    return table.take(order), profiles.shares[order]


def _with_venues_as_given(table: Table, specification: Specification) -> Table:
    """A list of venues such as 1,2 stays a text, and is not read as a number."""
    for name in filter(table.find, specification.attributes(Venues)):
        column = table.column(name)
        if column.took_for_blank("NA"):
            warn(f"{table.source}, column '{name}': NA is read as no venue, as an empty cell is.")
        table = table.assign(name, column.as_given())
    return table


def _warn_of_doubtful_columns(survey: Survey, specification: Specification) -> None:
    """Look at each column that an estimated term rests on, and that the alters have too."""
    estimated = (call for call in specification.terms if not call.offset)
    may_be_numeric: dict[str, bool] = {}
    for attribute in (attribute for call in estimated for attribute in call.attributes):
        for name in survey.shared_attributes(inputs(attribute.columns, specification.derive)):
            is_input = name not in attribute.columns
            is_numeric = attribute.read_as is Numbers or is_input
            may_be_numeric[name] = is_numeric or may_be_numeric.get(name, False)
    for name, is_numeric in may_be_numeric.items():
        doubts.warn_of_copied(survey, name)
        if is_numeric:
            doubts.warn_of_scales(survey, name)


def clean_for(survey: Survey, specification: Specification) -> Survey:
    """The survey with the model's derived columns, and only the egos that can count."""
    needs = specification.needs
    survey = survey.with_derived(needs.attributes, needs.derived)
    survey = complete(with_numbers(survey, needs.numeric), needs.required, survey.incomplete)
    survey = survey.with_tables(
        _with_venues_as_given(survey.ego_table, specification),
        _with_venues_as_given(survey.alter_table, specification),
    )
    doubts.check_repeated_alters(survey, specification.columns)
    _warn_of_doubtful_columns(survey, specification)
    has_weight = survey.design.weights > 0
    if has_weight.all():
        return survey
    return survey.keep("Egos with a positive weight", egos=has_weight)


def compile_survey(
    survey: Survey, specification: Specification, monitors: Sequence[Call] = ()
) -> CompiledSurvey:
    """The arrays of a survey that `clean_for` has cleaned."""
    tables = [survey.ego_table, survey.alter_table]
    profiles = Profiles(tables, specification.columns, survey.design.weights)
    by_profile, choices = specification.build(profiles, monitors)
    needs = specification.needs
    donors = Donors.of(survey, needs.required, needs.numeric)
    by_ego, influences = contributions(by_profile, survey, profiles, donors)
    model, types = by_type(by_profile, np.arange(profiles.ego_count))
    composition = Composition(
        profiles=_ego_profiles(profiles, specification.columns),
        shares=profiles.shares,
        types=types,
        levels=profiles.levels | survey.factor_codes.levels,
        choices=choices,
    )
    sample = Sample(model, types[profiles.of_rows[0]], by_ego, influences, survey.design)
    return CompiledSurvey(sample, composition)


def with_model_columns(
    actors: Table, specification: Specification, codes: FactorCodes, also: Sequence[str] = ()
) -> Table:
    """Actors with the derived columns added, and checked to have every attribute, and `also`."""
    actors = with_needs_met(actors, specification.needs.with_attributes(also), codes)
    return _with_venues_as_given(actors, specification)


def _targets_from_matrix(model: Model, type_of_row: Ints, matrix: PublishedMatrix) -> Floats:
    """(p,) the statistics that the ties between levels determine, and NaN for the others."""
    cells = distinct_rows([matrix.level_of_row, type_of_row], len(type_of_row)).first
    levels, first, level_of_cell = np.unique(
        matrix.level_of_row[cells], return_index=True, return_inverse=True
    )
    types = type_of_row[cells]
    ends = matrix.ends[np.ix_(levels, levels)]
    targets = np.full(len(model.names), np.nan)
    for k, statistic in enumerate(model.statistics):
        seen = (column[types] for column in statistic.columns())
        sees_only_levels = all((column == column[first][level_of_cell]).all() for column in seen)
        if isinstance(statistic, Activity | Pairwise) and sees_only_levels:
            values = np.broadcast_to(statistic.on(types[first, None], types[first]), ends.shape)
            # Ties that the matrix does not know leave only the statistics that count them unknown.
            targets[k] = (ends * values)[values != 0].sum() / 2
    return targets


def _given_targets(population: Population, model: Model, type_of_row: Ints) -> Floats:
    """(p,) the totals of the free statistics, from the matrix where it gives them, and else 0."""
    wanted = np.isnan(model.fixed)
    targets = np.zeros(len(wanted))
    if population.matrix is not None:
        from_matrix = _targets_from_matrix(model, type_of_row, population.matrix)
        is_given = wanted & ~np.isnan(from_matrix)
        population.warn_of_ignored([model.names[k] for k in np.flatnonzero(is_given)])
        targets[is_given] = from_matrix[is_given]
        wanted &= ~is_given
    values = population.target_values(model.names[: model.reported], wanted[: model.reported])
    targets[wanted] = values * model.divisors(population.counts.sum())[wanted]
    return targets


def _absent_levels(
    population: Population, specification: Specification, profiles: Profiles
) -> dict[str, list[str]]:
    """The levels that only rows with a count of 0 have. Those rows need not suit the model."""
    absent = population.people.absent if population.people else None
    if absent is None:
        return {}
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=EgoergmWarning):
        rows = with_model_columns(absent, specification, FactorCodes())
        return profiles.absent_levels(Profiles([rows], specification.columns, np.ones(len(rows))))
    return {}


def compile_population(population: Population, specification: Specification) -> CompiledPopulation:
    """The arrays of a population with given targets."""
    codes = FactorCodes()
    actors = with_model_columns(population.actors, specification, codes)
    profiles = Profiles([actors], specification.columns, population.counts)
    by_profile, choices = specification.build(profiles)
    model, types = by_type(by_profile, np.arange(profiles.ego_count))

    targets = _given_targets(population, model, types[profiles.of_rows[0]])
    if not isinstance(population.targets, Table):
        profiles.warn_of_order("targets")

    counts = np.bincount(types[profiles.of_rows[0]], population.counts)
    composition = Composition(
        profiles=_ego_profiles(profiles, specification.columns),
        shares=profiles.shares,
        types=types,
        levels=profiles.levels | codes.levels | _absent_levels(population, specification, profiles),
        choices=choices,
    )
    return CompiledPopulation(model, counts, targets, composition)
