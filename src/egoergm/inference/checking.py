"""`gof` and `contact_matrix` set a fit beside its survey, whether or not the fit has layers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from egoergm.argument_checks import checked, expect
from egoergm.errors import warn
from egoergm.fitted.fit import Fit
from egoergm.fitted.layered import LayeredFit, as_layers
from egoergm.inference.by_layer import with_layer_column
from egoergm.inference.gof import gof_of_one, on_degree_variance
from egoergm.inference.layer_checks import layered_gof
from egoergm.inference.layer_matrices import layered_matrices
from egoergm.inference.matrices import ContactMatrix, attribute_names, matrix_of
from egoergm.survey.people import GivenPeople, People, people_from


@checked
def gof(fit: Fit | LayeredFit, seed: int = 1) -> pd.DataFrame:
    """Check a fit: set its terms, the degrees and the mixing beside what the model expects.

    Parameters
    ----------
    fit : Fit or LayeredFit
        The fit to check. Without a survey, only its own terms have observed values.
    seed : int, default 1
        The seed of the draws, where the expected values need any.

    Returns
    -------
    pandas.DataFrame
        A row for each statistic, at the fit's size, with the columns `observed`, `expected`,
        `std_error` and `group`. The error is that of the observed value. The group is `model`,
        `degree`, `mixing` or `spread`, whose one row `variance.degree` is the variance of degree.
        With layers, the index has the level `layer` too.

    Raises
    ------
    NoEstimateError
        If the fit has no estimate, or networks cannot be drawn from it.
    InputError
        If the fit is in the limit and has many groups.

    Warns
    -----
    EgoergmWarning
        If the model misses the variance of degree.

    Examples
    --------
    >>> fit = egoergm.fit(egoergm.stand_in(), "edges + degree(1)")
    >>> egoergm.gof(fit).loc["degree2", ["observed", "expected"]].astype(float).round().to_dict()
    {'observed': 69.0, 'expected': 74.0}
    """
    expect("fit", fit, Fit | LayeredFit, "a Fit")
    if isinstance(fit, LayeredFit):
        return layered_gof(fit, seed)
    table = gof_of_one(fit, seed)
    if missed := on_degree_variance(table):
        warn(missed)
    return table


def matrices_of(
    fit: Fit | LayeredFit,
    by: Sequence[str],
    actors: People | None,
    per_capita: bool,
    seed: int,
) -> dict[str, ContactMatrix]:
    """Each layer's matrix. A model without layers has one, without a name."""
    fit.require_estimate()
    if isinstance(fit, LayeredFit):
        return layered_matrices(fit, by, actors, per_capita, seed)
    return {"": matrix_of(fit, by, actors, per_capita, seed)}


def contact_matrix(
    fit: Fit | LayeredFit,
    by: str | Sequence[str],
    actors: GivenPeople | None = None,
    *,
    per_capita: bool = False,
    seed: int = 1,
) -> pd.DataFrame:
    """Tabulate the mean number of ties from an actor of each level to each level.

    Parameters
    ----------
    fit : Fit or LayeredFit
        The model. Only a fit that has its survey gives observed values.
    by : str or sequence of str
        One categorical attribute or several, which need not be in the model.
    actors : DataFrame, path or mapping, optional
        A population to project the model to, given as for `fit_targets`. Only its composition
        matters. By default it is the population that was fitted.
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
        their design-based standard errors. With layers, a first column names each one.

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
    expect("fit", fit, Fit | LayeredFit, "a Fit")
    expect("per_capita", per_capita, bool | np.bool_, "True or False")
    names = attribute_names(by)
    needs = as_layers(fit).layers.needs.with_attributes(names)
    people = None if actors is None else people_from(actors, needs)
    matrices = matrices_of(fit, names, people, per_capita, seed)
    return with_layer_column({name: matrix.frame() for name, matrix in matrices.items()})
