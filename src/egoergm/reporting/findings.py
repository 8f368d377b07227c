"""These functions say in plain sentences what the study's results show."""

import numpy as np
import pandas as pd

from egoergm.reporting.coefficient_tables import largest_shifts, smallest_close_size
from egoergm.reporting.tables import Display, number
from egoergm.study.invariance import MAX_CLOSE_SHIFT, SIZES

# An audited difference past this many standard errors is more than Monte Carlo noise.
MAX_AUDIT_GAP_BY_CHANCE = 0.25


def on_size(test: pd.DataFrame) -> str:
    ratio = test["ratio"].astype(float).mean()
    if np.isnan(ratio):
        return "The paper's test needs usable replicates at two sizes, which this study lacks."
    verdict = (
        "The coefficients hold across sizes"
        if ratio < 1
        else "The coefficients still move with size"
    )
    return (
        f"{verdict}: between {test['smaller'].iloc[0]:,} and {test['larger'].iloc[0]:,} "
        f"actors a mean estimate changes on average by {ratio:.2f} of its bootstrap standard "
        "deviation. The paper's test asks for less than 1."
    )


def on_limit(invariance: pd.DataFrame) -> str:
    shifts = largest_shifts(invariance).dropna()
    size = smallest_close_size(invariance)
    if shifts.empty:
        return (
            "No large-network limit was found for this model, so no distance from it can be given."
        )
    first = f"At {shifts.index[0]:,.0f} actors the largest distance is {shifts.iloc[0]:.2f}."
    if size is None:
        return (
            f"No size brings every coefficient within {MAX_CLOSE_SHIFT} standard errors of its "
            f"limit. {first}"
        )
    least = ", the smallest size tried" if size == SIZES[0] else ""
    return (
        f"Fitted to the whole survey, every coefficient is within {MAX_CLOSE_SHIFT} standard "
        f"errors of its large-network limit from {size:,.0f} actors up{least}. A pseudo-population "
        f"of that size therefore stands for any larger one. {first}"
    )


def status_counts(estimates: pd.DataFrame) -> pd.DataFrame:
    fits = estimates.drop_duplicates(["study", "size", "replicate"])
    return (
        fits.groupby(["status", "method"])
        .size()
        .sort_values(ascending=False)
        .reset_index(name="fits")
    )


def on_statuses(counts: pd.DataFrame) -> str:
    by_status = counts.groupby("status", sort=False)["fits"].sum()
    meanings = {
        "boundary": "on the boundary, with some coefficient infinite",
        "infeasible": "infeasible, which means that no network fits the resample",
        "metastable": "metastable",
        "not_converged": "not converged",
    }
    others = [
        f"{by_status[status]:,} {'is' if by_status[status] == 1 else 'are'} {text}"
        for status, text in meanings.items()
        if status in by_status
    ]
    rest = f" Of the rest, {'; '.join(others)}." if others else ""
    good = by_status.get("ok", 0)
    return f"Of {by_status.sum():,} fits to resamples, {good:,} have the status ok.{rest}"


def audit_gaps(audit: pd.DataFrame) -> pd.DataFrame:
    """By size, the largest difference and the largest Monte Carlo error, in standard errors."""
    values = audit[["expansion", "mcmc", "mc_error", "std_error"]].astype(float)
    gaps = {"gap": (values["expansion"] - values["mcmc"]).abs(), "noise": values["mc_error"]}
    return pd.DataFrame(gaps).div(values["std_error"], axis=0).groupby(audit["size"]).max()


def on_audit(audit: pd.DataFrame, exact: bool) -> str:
    if exact:
        return "The model's ties are independent, so its likelihood is exact and needs no audit."
    gaps = audit_gaps(audit)["gap"].dropna()
    if gaps.empty:
        return "No resample was fitted by both the expansion and MCMC, so there is no audit."
    verdict = (
        "which is within Monte Carlo noise"
        if gaps.max() < MAX_AUDIT_GAP_BY_CHANCE
        else "which is more than Monte Carlo noise"
    )
    return (
        f"On {len(gaps)} resamples refitted by MCMC, the expansion differs from it by at most "
        f"{gaps.max():.2f} standard errors, {verdict}."
    )


def status_display(counts: pd.DataFrame) -> Display:
    rows = [[row.status, row.method, f"{row.fits:,}"] for row in counts.itertuples()]
    return Display("Fits by status and method", ["Status", "Method", "Fits"], rows)


def audit_display(audit: pd.DataFrame) -> Display:
    rows = [
        [f"{size:,}", number(row["gap"], 3), number(row["noise"], 3)]
        for size, row in audit_gaps(audit).iterrows()
    ]
    header = ["Size", "Largest difference", "Largest Monte Carlo error"]
    note = "In standard errors, over all coefficients. audit.csv has each one."
    return Display("The expansion against MCMC, on the sweep's own resamples", header, rows, note)
