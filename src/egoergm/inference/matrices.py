"""A contact matrix has the mean ties between the levels of an attribute, reported and expected.

The reported means are ratios of the survey's weighted sums. The expected ones come from the fit,
for the survey's own population or for any other. Both have design-based standard errors.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.arrays import Floats, Ints, distinct_rows
from egoergm.errors import InputError, listing, warn
from egoergm.fitted.fit import Fit
from egoergm.inference.fitting import fit_survey
from egoergm.inference.options import FitOptions, checked_seed
from egoergm.inference.projection import Members, project
from egoergm.inference.projection_errors import MIN_POSSIBLE_TIES, Ends, ends_of
from egoergm.io.tables.cells import each_once, key
from egoergm.io.tables.column import Column
from egoergm.io.tables.levels import common_levels
from egoergm.io.tables.table import Table
from egoergm.model.compile import with_model_columns
from egoergm.model.donors import Donors
from egoergm.survey.cleaning import complete
from egoergm.survey.derived import Needs, derivable, inputs
from egoergm.survey.people import People
from egoergm.survey.population import Population
from egoergm.survey.survey import Survey


class Means(NamedTuple):
    """(L, L) the mean ties from an actor of each level to each level, and their standard errors."""

    values: Floats
    errors: Floats


class CountedRows(NamedTuple):
    """Rows with the model's columns and the matrix's attributes, and how many each stands for."""

    rows: Table
    counts: Floats


@dataclass(frozen=True)
class ContactMatrix:
    """The means between L levels. sizes: (L,) the actors of each, whom `per_capita` divides by."""

    levels: list[str]
    observed: Means
    expected: Means
    sizes: Floats

    def with_observed(self, means: Floats, per_capita: bool) -> "ContactMatrix":
        """The matrix with these published means as its observed ones."""
        divisors = np.where(self.sizes > 0, self.sizes, np.nan) if per_capita else 1.0
        return replace(self, observed=self.observed._replace(values=means / divisors))

    def frame(self) -> pd.DataFrame:
        count = len(self.levels)
        ego, alter = np.divmod(np.arange(count**2), count)
        return pd.DataFrame(
            {
                "ego": pd.Categorical.from_codes(ego, self.levels, ordered=True),
                "alter": pd.Categorical.from_codes(alter, self.levels, ordered=True),
                "observed": self.observed.values.ravel(),
                "std_error": self.observed.errors.ravel(),
                "expected": self.expected.values.ravel(),
                "expected_std_error": self.expected.errors.ravel(),
            }
        )


def attribute_names(by: str | Sequence[str]) -> list[str]:
    names = [by] if isinstance(by, str) else by
    if not (isinstance(names, Sequence) and names and all(isinstance(n, str) for n in names)):
        raise InputError("The argument by must be an attribute's name, or a list of them.")
    return each_once(names)


def require_at_both_ends(survey: Survey, by: Sequence[str]) -> None:
    if survey.degrees.any() and (own := set(by) - set(survey.shared_attributes(by))):
        raise InputError(
            f"A contact matrix needs '{min(own)}' at both ends of a tie, but "
            f"{survey.alter_table.source} has no values in such a column. If the alters have it "
            "under another name, map that with survey.columns.alters."
        )


def _with_attributes(fit: Fit, by: Sequence[str], seed: int) -> Fit:
    """The fit whose survey has these attributes throughout. Dropping reports needs a new fit."""
    if fit.survey is None:
        return fit
    specification = fit.require_estimate().specification
    survey = fit.survey.with_derived(by, specification.derive)
    survey = complete(survey, by, survey.incomplete)
    require_at_both_ends(survey, by)
    if (len(survey), len(survey.owner)) == (len(fit.survey), len(fit.survey.owner)):
        return replace(fit, survey=survey)
    size = np.inf if fit.limit else fit.size
    return fit_survey(survey, specification, FitOptions(size=size, seed=seed))


def _own_actors(fit: Fit, by: Sequence[str]) -> CountedRows | None:
    """The fitted actors, if it is known what levels they have."""
    if fit.survey is not None:
        return CountedRows(fit.survey.ego_table, fit.survey.design.weights)
    distribution = fit.require_estimate()
    specification = distribution.specification
    composition = distribution.composition
    actors = CountedRows(composition.profiles, composition.shares * fit.size)
    if fit.population is not None:
        actors = CountedRows(fit.population.actors, fit.population.counts)
    can_derive = map(key, derivable(actors.rows, specification.derive))
    if not {key(name) for name in by} <= {*map(key, actors.rows.names), *can_derive}:
        return None
    rows = with_model_columns(actors.rows, specification, composition.factor_codes, by)
    return CountedRows(rows, actors.counts)


def _given_actors(fit: Fit, by: Sequence[str], actors: People) -> CountedRows:
    distribution = fit.require_estimate()
    specification = distribution.specification
    needs = specification.needs.with_attributes(by)
    like = distribution.composition.profiles if fit.survey is None else fit.survey.ego_table
    present = actors.in_levels_of(like, needs).present
    codes = distribution.composition.factor_codes
    return CountedRows(with_model_columns(present.table, specification, codes, by), present.counts)


def _levels(
    by: Sequence[str], tables: Sequence[Table], fitted_levels: Mapping[str, Sequence[str]]
) -> tuple[list[str], list[Ints]]:
    """Return the combinations of the attributes in natural order, and each table's rows' ones."""
    names_by_attribute = []
    codes_by_attribute = []
    for name in by:
        columns = [table.column(name) if len(table) else Column.of([]) for table in tables]
        # A saved fit keeps the order of a factor's levels apart from its profiles.
        order = columns[0].order or tuple(fitted_levels.get(name, ()))
        names, codes = common_levels([replace(columns[0], order=order), *columns[1:]])
        names_by_attribute.append(names)
        codes_by_attribute.append(np.concatenate(codes))
    combined = distinct_rows(codes_by_attribute, len(codes_by_attribute[0]))
    if len(combined.first) > limits.MATRIX_LEVELS:
        raise InputError(
            f"{listing(by)} has {len(combined.first):,} levels, and a contact matrix takes at most "
            f"{limits.MATRIX_LEVELS}. Make bands under model.derive, as with cut()."
        )
    attributes = list(zip(names_by_attribute, codes_by_attribute, strict=True))
    levels = [".".join(names[codes[row]] for names, codes in attributes) for row in combined.first]
    if len(set(levels)) < len(levels):
        raise InputError(f"Two combinations of {listing(by)} would have one name. Recode a level.")
    return levels, np.split(combined.labels, np.cumsum([len(table) for table in tables])[:-1])


def reported_ends(survey: Survey, needs: Needs, egos: Ints, alters: Ints, count: int) -> Ends:
    """The ends that a survey reports, whose egos and alters have these of `count` levels."""
    by_ego = np.zeros((len(survey), count))
    np.add.at(by_ego, (survey.owner, alters), survey.alter_weights)
    extra_influence = np.zeros_like(by_ego)
    if donors := Donors.of(survey, needs.required, needs.numeric):
        extra_influence = np.column_stack(list(map(donors.extra_influence, by_ego.T)))
        by_ego += np.column_stack(list(map(donors.borrowed, by_ego.T)))
    elif survey.degrees.any() and not len(alters):
        by_ego[:] = np.nan
    ends = np.zeros((count, count))
    np.add.at(ends, egos, by_ego * survey.design.shares[:, None])
    on_ends = by_ego + extra_influence
    return Ends(ends, np.full_like(ends, np.nan), lambda level: on_ends * (egos == level)[:, None])


def published_means(population: Population, by: Sequence[str], levels: list[str]) -> Floats:
    """(L, L) a population's matrix as it was published, if it is by these attributes."""
    matrix = population.matrix
    if not matrix or list(map(key, by)) != [key(matrix.by)]:
        return np.full((len(levels),) * 2, np.nan)
    places = pd.Index(map(key, matrix.levels)).get_indexer(list(map(key, levels)))
    return np.pad(matrix.means, (0, 1), constant_values=np.nan)[np.ix_(places, places)]


def _population_size(survey: Survey | None, fitted_size: float) -> float:
    """That of the survey's census, if it gave counts, or else the fit's."""
    calibration = survey and survey.design.own_calibration
    totals = [margin.counts.sum() for margin in calibration.margins] if calibration else []
    # A population is larger than its sample, so a smaller total is one of shares.
    return next((total for total in totals if total > max(len(survey or ()), 101)), fitted_size)


def _means(
    ends: Ends, levels: Ints, counts: Floats, survey: Survey | None, divides_by_own: bool
) -> Means:
    """The ends per actor of each level, among rows of these levels and counts.

    If the means are to be divided by the same rows' numbers in each level, the errors allow
    for it.
    """
    shares = np.bincount(levels, counts, len(ends.values)) / counts.sum()
    shares[shares == 0] = np.nan
    means = np.where(ends.values < MIN_POSSIBLE_TIES, 0.0, ends.values) / shares[:, None]
    errors = ends.errors / shares[:, None]
    if ends.influence is not None and survey is not None:
        on_sizes = np.eye(len(means))[levels] / shares if divides_by_own else 0.0
        for level in np.flatnonzero(~np.isnan(shares)).tolist():
            on_means = ends.influence(level) - np.outer(levels == level, means[level])
            errors[level] = survey.design.std_errors(
                on_means / shares[level] - means[level] * on_sizes
            )
    return Means(means, np.where(means == 0, 0 * errors, errors))


@dataclass(frozen=True)
class Coding:
    """The levels of a matrix, and (rows,) those of the fitted actors and of the ones it is for."""

    levels: list[str]
    own: CountedRows
    chosen: CountedRows
    of_own: Ints
    of_chosen: Ints

    @classmethod
    def of(
        cls,
        by: Sequence[str],
        own: CountedRows | None,
        chosen: CountedRows,
        alters: Sequence[Table],
        fitted_levels: Mapping[str, Sequence[str]],
    ) -> tuple["Coding", list[Ints]]:
        """Return the coding, and the levels of each table of alters."""
        own = own or chosen
        levels, (of_own, of_chosen, *of_alters) = _levels(
            by, [own.rows, chosen.rows, *alters], fitted_levels
        )
        if len(new := np.setdiff1d(of_chosen, of_own)):
            warn(
                f"{chosen.rows.source} has the levels {listing(levels[at] for at in new)} of "
                f"{listing(by)}, which the fitted population lacks. Check the spelling."
            )
        return cls(levels, own, chosen, of_own, of_chosen), of_alters

    def matrix(
        self,
        survey: Survey | None,
        reported: Ends | None,
        expected: Ends,
        are_own: bool,
        per_capita: bool,
        fitted_size: float,
    ) -> ContactMatrix:
        """The matrix of these ends. `are_own` says that it is for the fitted actors."""
        sizes = np.bincount(self.of_chosen, self.chosen.counts, len(self.levels))
        if are_own:
            sizes *= _population_size(survey, fitted_size) / sizes.sum()
        reported = reported or Ends(*np.full((2, *expected.values.shape), np.nan))
        divisors = np.where(sizes > 0, sizes, np.nan) if per_capita else 1.0
        observed, modelled = (
            Means(
                *(
                    part / divisors
                    for part in _means(ends, levels, rows.counts, survey, per_capita and are_own)
                )
            )
            for ends, levels, rows in (
                (reported, self.of_own, self.own),
                (expected, self.of_chosen, self.chosen),
            )
        )
        return ContactMatrix(self.levels, observed, modelled, sizes)


def matrix_of(
    fit: Fit, by: Sequence[str], actors: People | None, per_capita: bool, seed: int
) -> ContactMatrix:
    """The arrays behind `contact_matrix`, for a model without layers."""
    checked_seed(seed)
    fit = _with_attributes(fit, by, seed)
    distribution = fit.require_estimate()
    survey = fit.survey
    own = _own_actors(fit, by)
    chosen = own if actors is None else _given_actors(fit, by, actors)
    if chosen is None:
        lacking = inputs(by, distribution.specification.derive)
        raise InputError(
            f"The fitted actors have no {listing(lacking)}. A saved fit keeps only the attributes "
            "of its model, so for any other give actors who have it, or the configuration."
        )
    alters = [survey.alter_table] if survey else []
    coding, of_alters = Coding.of(by, own, chosen, alters, distribution.composition.levels)
    count = len(coding.levels)
    are_own = actors is None
    projection = project(fit, Members(*chosen, coding.of_chosen, count), are_own, seed)
    needs = distribution.specification.needs.with_attributes(by)
    reported = reported_ends(survey, needs, coding.of_own, of_alters[0], count) if survey else None
    matrix = coding.matrix(
        survey, reported, ends_of(projection, fit, are_own), are_own, per_capita, fit.size
    )
    if fit.population is None:
        return matrix
    return matrix.with_observed(published_means(fit.population, by, coding.levels), per_capita)
