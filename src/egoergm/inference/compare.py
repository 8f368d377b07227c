"""Test whether two independent surveys share a structure."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from egoergm.errors import InputError, listing, warn
from egoergm.inference.result import Fit, two_sided
from egoergm.kinds import expect
from egoergm.survey.cells import key

JOINT = "(joint)"


def _check_comparable(first: Fit, second: Fit) -> None:
    """A coefficient means the same in both fits only if the rest of the model is the same."""
    models = [fit.require_estimate().specification for fit in (first, second)]
    names = [{key(name): name for name in fit.coefficients.index} for fit in (first, second)]
    if unmatched := sorted(
        (names[0] | names[1])[name] for name in names[0].keys() ^ names[1].keys()
    ):
        raise InputError(
            f"Only one of the two models has {listing(unmatched)}. Fit the same formula to both, "
            "and recode the surveys to the same levels."
        )
    if len({(model.offset, model.offset_degree) for model in models}) > 1:
        raise InputError(
            "The two models have different offsets. Give both the same offset and offset_degree."
        )
    derived = [{key(k): "".join(key(v).split()) for k, v in m.derived.items()} for m in models]
    constraints = {"".join((model.constraints or "").replace("'", '"').split()) for model in models}
    if len(constraints) > 1 or any(derived[1].get(k, v) != v for k, v in derived[0].items()):
        warn(
            "The two models' derived columns or constraints differ, which may explain a difference."
        )
    if models[0].offset == "none" and first.size != second.size:
        warn("Without an offset, coefficients at different sizes differ for that reason alone.")


def compare(first: Fit, second: Fit) -> pd.DataFrame:
    """Wald tests of each coefficient's difference, first less second, and in `(joint)` of all.

    A coefficient that either fit leaves infinite or undetermined has no test, and is not in
    the joint one. The fits should be of independent samples.
    """
    for name, fit in (("first", first), ("second", second)):
        expect(name, fit, Fit, "a Fit")
    _check_comparable(first, second)
    terms = first.coefficients.index
    order = pd.Index(map(key, second.coefficients.index)).get_indexer([key(name) for name in terms])
    other = pd.Series(second.coefficients.to_numpy()[order], terms)
    covariance = first.covariance.to_numpy() + second.covariance.to_numpy()[np.ix_(order, order)]
    difference = first.coefficients - other
    errors = pd.Series(np.sqrt(np.abs(np.diag(covariance))), terms)
    scores = difference / errors.where(errors > 0)
    columns = {"first": first.coefficients, "second": other, "difference": difference}
    table = pd.DataFrame({**columns, "std_error": errors, "p_value": two_sided(scores)})

    tested = np.isfinite(scores).to_numpy()
    correlation = covariance[np.ix_(tested, tested)] / np.outer(errors[tested], errors[tested])
    solved, _, rank, _ = np.linalg.lstsq(correlation, scores[tested], rcond=1e-12)
    table.loc[JOINT, "p_value"] = chdtrc(rank, scores[tested] @ solved) if rank else np.nan
    return table
