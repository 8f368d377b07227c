"""`stats` estimates a population's network statistics from a survey, without fitting a model.

Each statistic is the size times the weighted mean of the egos' contributions, so its standard error
is that of a mean under the survey's design.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from egoergm.argument_checks import checked
from egoergm.inference.fitting import suit_each_other
from egoergm.inference.options import checked_size
from egoergm.model.compile import compile_population, compile_survey
from egoergm.model.specification import Specification
from egoergm.survey.population import Population
from egoergm.survey.survey import Survey


def survey_statistics(
    survey: Survey, specification: Specification, size: float | None
) -> pd.DataFrame:
    """The table of `stats`, for a whole specification."""
    survey, specification = suit_each_other(survey, specification)
    size = checked_size(len(survey) if size is None else size)
    sample = compile_survey(survey, specification).sample
    model = sample.model
    count = model.reported
    scale = (size / model.divisors(size))[:count]
    means = sample.design.shares @ sample.contributions[:, :count]
    errors = sample.design.std_errors(sample.influences[:, :count])
    columns = {"value": scale * means, "std_error": scale * errors}
    return pd.DataFrame(columns, pd.Index(model.names[:count], name="term"))


def given_targets(
    population: Population, specification: Specification, size: float | None
) -> pd.DataFrame:
    """A population's targets, scaled to the size, as a table like that of `stats`."""
    model, counts, targets, _ = compile_population(population, specification)
    size = checked_size(counts.sum() if size is None else size)
    values = targets * size / counts.sum() / model.divisors(size)
    table = pd.DataFrame({"value": values, "std_error": np.nan}, pd.Index(model.names, name="term"))
    return table[np.isnan(model.fixed)]


@checked
def stats(
    survey: Survey,
    formula: str,
    size: float | None = None,
    *,
    derive: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Estimate a formula's statistics in a population, as ergm.ego's `summary` does.

    Parameters
    ----------
    survey : Survey
        The egos and their alters.
    formula : str
        The terms in statnet's syntax.
    size : float, optional
        The population's number of actors, by default as many as egos.
    derive : mapping of str to str, optional
        New attributes by name, each as an expression in R's syntax.

    Returns
    -------
    pandas.DataFrame
        A row for each statistic, with its `value` and its design-based `std_error`.

    Raises
    ------
    InputError
        If the formula cannot be read, the survey lacks an attribute, or the size is out of range.

    Examples
    --------
    >>> table = egoergm.stats(egoergm.stand_in(), "edges + isolates", size=10_000)
    >>> table["value"].round().to_dict()
    {'edges': 3994.0, 'isolates': 2316.0}
    """
    return survey_statistics(survey, Specification(formula, derive=derive or {}), size)
