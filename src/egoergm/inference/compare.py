"""`compare` tests whether two independent surveys share a structure.

The offset makes coefficients comparable between networks of different sizes. The difference of two
independent fits has the sum of their covariances, which gives Wald tests.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from egoergm.argument_checks import expect
from egoergm.errors import InputError, listing, warn
from egoergm.fitted.fit import Fit, two_sided_p_values
from egoergm.io.tables.cells import key
from egoergm.model.specification import Specification

# The row of the test of all the coefficients together.
JOINT = "(joint)"


def _without_spelling(text: str) -> str:
    """An expression without its spaces or its choice of quotes."""
    return "".join(text.replace("'", '"').split())


def _derived_columns(model: Specification) -> dict[str, str]:
    """The expression of each derived column, with letter case and spaces left out."""
    return {key(name): "".join(key(text).split()) for name, text in model.derived.items()}


def _define_alike(first: Specification, second: Specification) -> bool:
    """Whether the two have the same constraints, and the same meaning for each derived column."""
    own = _derived_columns(first)
    other = _derived_columns(second)
    same_columns = all(other.get(name, text) == text for name, text in own.items())
    constraints = {_without_spelling(model.constraints or "") for model in (first, second)}
    return same_columns and len(constraints) == 1


def check_same_terms(first: Iterable[str], second: Iterable[str]) -> None:
    """Refuse two models unless they have these same coefficients."""
    own_names = {key(name): name for name in first}
    other_names = {key(name): name for name in second}
    spellings = own_names | other_names
    in_only_one = own_names.keys() ^ other_names.keys()
    if in_only_one:
        unmatched = sorted(spellings[name] for name in in_only_one)
        raise InputError(
            f"Only one of the two models has {listing(unmatched)}. Fit the same formula to both, "
            "and recode the surveys to the same levels."
        )


def _check_comparable(first: Fit, second: Fit) -> None:
    """A coefficient means the same in both fits only if the rest of the model is the same."""
    own = first.require_estimate().specification
    other = second.require_estimate().specification
    check_same_terms(first.coefficients.index, second.coefficients.index)
    if (own.offset, own.offset_degree) != (other.offset, other.offset_degree):
        raise InputError(
            "The two models have different offsets. Give both the same offset and offset_degree."
        )
    if not _define_alike(own, other):
        warn(
            "The two models' derived columns or constraints differ, which may explain a difference."
        )
    if own.offset == "none" and first.size != second.size:
        warn("Without an offset, coefficients at different sizes differ for that reason alone.")


def compare(first: Fit, second: Fit) -> pd.DataFrame:
    """Test whether two fits of one model differ, term by term and jointly.

    Parameters
    ----------
    first, second : Fit
        Fits of the same formula to independent samples.

    Returns
    -------
    pandas.DataFrame
        A row for each coefficient, with the columns `first`, `second`, `difference` (first less
        second), `std_error` and the Wald test's `p_value`. The last row, `(joint)`, tests all of
        them. A coefficient that either fit leaves infinite or undetermined has no test, and is not
        in the joint one.

    Raises
    ------
    InputError
        If the models have different terms or offsets.
    NoEstimateError
        If either fit has no estimate.

    Examples
    --------
    >>> actors = pandas.DataFrame({"count": [1000]})
    >>> sparse = egoergm.fit_targets(actors, "edges", [400])
    >>> denser = egoergm.fit_targets(actors, "edges", [500])
    >>> table = egoergm.compare(sparse, denser)
    >>> table.loc["edges", ["difference", "p_value"]].round(3).to_dict()
    {'difference': -0.223, 'p_value': 0.001}
    """
    expect("first", first, Fit, "a Fit")
    expect("second", second, Fit, "a Fit")
    _check_comparable(first, second)
    terms = first.coefficients.index
    order = pd.Index(map(key, second.coefficients.index)).get_indexer([key(name) for name in terms])
    of_second = pd.Series(second.coefficients.to_numpy()[order], terms)
    covariance = first.covariance.to_numpy() + second.covariance.to_numpy()[np.ix_(order, order)]
    difference = first.coefficients - of_second
    errors = pd.Series(np.sqrt(np.abs(np.diag(covariance))), terms)
    scores = difference / errors.where(errors > 0)
    table = pd.DataFrame(
        {
            "first": first.coefficients,
            "second": of_second,
            "difference": difference,
            "std_error": errors,
            "p_value": two_sided_p_values(scores),
        }
    )

    tested = np.isfinite(scores).to_numpy()
    correlation = covariance[np.ix_(tested, tested)] / np.outer(errors[tested], errors[tested])
    solved, _, rank, _ = np.linalg.lstsq(correlation, scores[tested], rcond=1e-12)
    table.loc[JOINT, "p_value"] = chdtrc(rank, scores[tested] @ solved) if rank else np.nan
    return table
