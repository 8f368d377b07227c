"""`contact_matrix` gives the mean ties between the levels of an attribute, reported and expected.

The reported means are ratios of the survey's weighted sums. The expected ones come from the fit,
for the survey's own population or for any other. Both have design-based standard errors.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.argument_checks import expect
from egoergm.arrays import Floats, Ints, distinct_rows
from egoergm.errors import InputError, listing, warn
from egoergm.fitted.fit import Fit
from egoergm.inference.fitting import fit_survey
from egoergm.inference.options import FitOptions, checked_seed
from egoergm.inference.projection import Members, project
from egoergm.inference.projection_errors import InfluenceOnMeans, errors_from_coefficients
from egoergm.io.tables.cells import each_once, key
from egoergm.io.tables.column import Column
from egoergm.io.tables.levels import common_levels
from egoergm.io.tables.table import Table
from egoergm.model.compile import with_model_columns
from egoergm.model.donors import Donors
from egoergm.survey.census import as_actors, in_levels_of
from egoergm.survey.cleaning import complete
from egoergm.survey.counts import counted_actors
from egoergm.survey.derived import derivable, inputs, needed
from egoergm.survey.survey import Survey

# Gives the (egos, L) influence of each ego on the means from one level.
InfluenceOfRow = Callable[[int], Floats]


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


def _with_attributes(fit: Fit, by: Sequence[str], seed: int) -> Fit:
    """The fit whose survey has these attributes throughout. Dropping reports needs a new fit."""
    if fit.survey is None:
        return fit
    specification = fit.require_estimate().specification
    wanted = needed(by, specification.derive).items()
    pending = {name: text for name, text in wanted if fit.survey.derived.get(name) != text}
    survey = fit.survey.derive(pending) if pending else fit.survey
    survey = complete(survey, by, survey.incomplete)
    if survey.degrees.any() and (own := set(by) - set(survey.shared_attributes(by))):
        raise InputError(
            f"A contact matrix needs '{min(own)}' at both ends of a tie, but "
            f"{survey.alter_table.source} has no values in such a column. If the alters have it "
            "under another name, map that with survey.columns.alters."
        )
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


def _given_actors(fit: Fit, by: Sequence[str], actors: pd.DataFrame | Table) -> CountedRows:
    distribution = fit.require_estimate()
    specification = distribution.specification
    needs = specification.needs.with_attributes(by)
    like = distribution.composition.profiles if fit.survey is None else fit.survey.ego_table
    rows, counts = counted_actors(in_levels_of(as_actors(actors, needs), like, needs))
    codes = distribution.composition.factor_codes
    return CountedRows(with_model_columns(rows, specification, codes, by), counts)


def _levels(fit: Fit, by: Sequence[str], tables: Sequence[Table]) -> tuple[list[str], list[Ints]]:
    """Return the combinations of the attributes in natural order, and each table's rows' ones."""
    fitted_levels = fit.require_estimate().composition.levels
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


def _reported(
    fit: Fit, by: Sequence[str], egos: Ints, alters: Ints, count: int
) -> tuple[Floats, InfluenceOfRow]:
    """Return the (L, L) reported means, and the egos' influence on them."""
    survey = fit.survey
    assert survey is not None
    by_ego = np.zeros((len(survey), count))
    np.add.at(by_ego, (survey.owner, alters), survey.alter_weights)
    extra_influence = np.zeros_like(by_ego)
    needs = fit.require_estimate().specification.needs.with_attributes(by)
    if donors := Donors.of(survey, needs.required, needs.numeric):
        extra_influence = np.column_stack(list(map(donors.extra_influence, by_ego.T)))
        by_ego += np.column_stack(list(map(donors.borrowed, by_ego.T)))
    elif survey.degrees.any() and not len(alters):
        by_ego[:] = np.nan

    shares = survey.design.shares
    level_shares = np.bincount(egos, shares, count)
    level_shares[level_shares == 0] = np.nan
    sums = np.zeros((count, count))
    np.add.at(sums, egos, by_ego * shares[:, None])
    means = sums / level_shares[:, None]

    def influence(level: int) -> Floats:
        deviations = by_ego + extra_influence - means[level]
        return deviations * (egos == level)[:, None] / level_shares[level]

    return means, influence


def _population_size(fit: Fit) -> float:
    """That of the survey's census, if it gave counts, or else the fit's."""
    calibration = fit.survey and fit.survey.design.own_calibration
    totals = [margin.counts.sum() for margin in calibration.margins] if calibration else []
    # A population is larger than its sample, so a smaller total is one of shares.
    return next((total for total in totals if total > max(len(fit.survey or ()), 101)), fit.size)


def _with_errors(
    survey: Survey, means: Floats, influence: InfluenceOfRow, levels: Ints | None
) -> Means:
    """Given the egos' `levels`, the errors allow for dividing by those levels' estimated sizes."""
    on_sizes = np.zeros((1, len(means)))
    if levels is not None:
        level_shares = np.bincount(levels, survey.design.shares, len(means))
        on_sizes = np.eye(len(means))[levels] / np.where(level_shares > 0, level_shares, np.nan)
    errors = np.full_like(means, np.nan)
    for level in np.flatnonzero(~np.isnan(means).all(axis=1)).tolist():
        errors[level] = survey.design.std_errors(influence(level) - means[level] * on_sizes)
    return Means(means, np.where(means == 0, 0 * errors, errors))


def _published(fit: Fit, by: Sequence[str], levels: list[str]) -> Means:
    """A population's matrix as it was published, if it is by these attributes."""
    unknown = np.full((len(levels),) * 2, np.nan)
    matrix = fit.population and fit.population.matrix
    if not matrix or list(map(key, by)) != [key(matrix.by)]:
        return Means(unknown, unknown)
    places = pd.Index(map(key, matrix.levels)).get_indexer(list(map(key, levels)))
    padded = np.pad(matrix.means, (0, 1), constant_values=np.nan)
    return Means(padded[np.ix_(places, places)], unknown)


def matrix_of(
    fit: Fit,
    by: Sequence[str],
    actors: pd.DataFrame | Table | None,
    per_capita: bool,
    seed: int,
) -> ContactMatrix:
    """The arrays behind `contact_matrix`."""
    checked_seed(seed)
    fit = _with_attributes(fit, by, seed)
    survey = fit.survey
    own = _own_actors(fit, by)
    chosen = own if actors is None else _given_actors(fit, by, actors)
    if chosen is None:
        lacking = inputs(by, fit.require_estimate().specification.derive)
        raise InputError(
            f"The fitted actors have no {listing(lacking)}. A saved fit keeps only the attributes "
            "of its model, so for any other give actors who have it, or the configuration."
        )
    tables = [(own or chosen).rows, chosen.rows, *([survey.alter_table] if survey else [])]
    levels, (of_own, of_chosen, *of_alters) = _levels(fit, by, tables)
    count = len(levels)
    if len(new := np.setdiff1d(of_chosen, of_own)):
        warn(
            f"{chosen.rows.source} has the levels {listing(levels[at] for at in new)} of "
            f"{listing(by)}, which the fitted population lacks. Check that they are spelled alike."
        )

    projection = project(fit, Members(*chosen, of_chosen, count), actors is None, seed)
    sizes = np.bincount(of_chosen, chosen.counts, count)
    if actors is None:
        sizes *= _population_size(fit) / sizes.sum()
    estimated_sizes = of_own if per_capita and actors is None else None

    if survey is None:
        observed = _published(fit, by, levels)
    else:
        reported = _reported(fit, by, of_own, of_alters[0], count)
        observed = _with_errors(survey, *reported, estimated_sizes)
    if survey is not None and actors is None:
        influence = InfluenceOnMeans(projection).of_row
        expected = _with_errors(survey, projection.means, influence, estimated_sizes)
    else:
        errors = errors_from_coefficients(projection, fit)
        expected = Means(projection.means, np.where(projection.means == 0, 0 * errors, errors))

    if per_capita:
        divisors = np.where(sizes > 0, sizes, np.nan)
        observed = Means(observed.values / divisors, observed.errors / divisors)
        expected = Means(expected.values / divisors, expected.errors / divisors)
    return ContactMatrix(levels, observed, expected, sizes)


def contact_matrix(
    fit: Fit,
    by: str | Sequence[str],
    actors: pd.DataFrame | None = None,
    *,
    per_capita: bool = False,
    seed: int = 1,
) -> pd.DataFrame:
    """Tabulate the mean number of ties from an actor of each level to each level.

    Parameters
    ----------
    fit : Fit
        The model. Only a fit that has its survey gives observed values.
    by : str or sequence of str
        One categorical attribute or several, which need not be in the model.
    actors : DataFrame, optional
        A population to project the model to: a row for each actor, or a census with counts. Only
        its composition matters. By default it is the population that was fitted.
    per_capita : bool, default False
        Whether to divide by the number of actors in the alters' level. That is their number among
        `actors`, or else in the census that the survey was calibrated to, or at the fit's size.
    seed : int, default 1
        The seed of the draws, for a model that has neither a limit nor exact sums.

    Returns
    -------
    pandas.DataFrame
        A row for each level of `ego` and of `alter`, in natural order. `observed` is what the egos
        reported, and `expected` is the model's mean. `std_error` and `expected_std_error` are
        their design-based standard errors.

    Raises
    ------
    InputError
        If the egos, the alters or the actors lack an attribute, or it has too many levels.
    NoEstimateError
        If the fit has no estimate.

    Warns
    -----
    EgoergmWarning
        If reports that lack one of `by` are dropped. The model is then fitted again without them.

    Examples
    --------
    >>> fit = egoergm.fit(egoergm.stand_in(), 'edges + nodemix("sex")')
    >>> actors = pandas.DataFrame({"sex": ["Female", "Male"], "count": [250, 750]})
    >>> table = egoergm.contact_matrix(fit, "sex", actors)
    >>> table.pivot(index="ego", columns="alter", values="expected").round(2).to_numpy().tolist()
    [[0.0, 1.18], [0.39, 0.02]]
    """
    expect("fit", fit, Fit, "a Fit")
    expect("per_capita", per_capita, bool | np.bool_, "True or False")
    fit.require_estimate()
    return matrix_of(fit, attribute_names(by), actors, per_capita, seed).frame()
