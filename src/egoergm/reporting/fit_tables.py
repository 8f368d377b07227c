"""These tables show one fit's coefficients, its goodness of fit, and the checks of its networks."""

import math
from collections.abc import Mapping

import pandas as pd

from egoergm.fitted.fit import Fit
from egoergm.reporting.tables import (
    Display,
    FrameAndDisplay,
    Labels,
    by_term,
    digits_for,
    number,
    percent,
)

GROUPS = {
    "model": "Fitted statistics",
    "degree": "Degree distribution",
    "mixing": "Mixing",
    "spread": "Spread of degrees",
}


def p_value(value: float) -> str:
    return "" if math.isnan(value) else "< 0.001" if value < 0.001 else f"{value:.3f}"


def fit_frame(fit: Fit) -> pd.DataFrame:
    """term, estimate, std_error, mc_error, method, status."""
    columns = fit.table()[["estimate", "std_error", "mc_error"]]
    return columns.reset_index().assign(method=fit.method, status=fit.status)


def fit_display(fit: Fit, labels: Labels, notes: bool = False) -> Display:
    cells = {}
    sampled = fit.method == "mcmc"
    for term, row in fit.table().iterrows():
        digits = digits_for(row["std_error"]) + 1
        values = [number(row[name], digits) for name in ("estimate", "std_error", "lower", "upper")]
        cells[term] = [*values, p_value(row["p_value"])]
        if sampled:
            cells[term].append(number(row["mc_error"], digits + 1))
    header = ["Term", "Estimate", "Std. error", "2.5%", "97.5%", "p-value"]
    if sampled:
        header.append("MC error")
    rows = by_term(cells, labels) if fit.distribution else []
    note = " ".join([fit.headline(), *(fit.notes if notes else ())])
    return Display("The fitted model", header, rows, note, note_says_synthetic=fit.synthetic)


def gof_display(table: pd.DataFrame) -> Display:
    rows = []
    for group, own in table.groupby("group", sort=False):
        rows.append([GROUPS[group]])
        for name, row in own.iterrows():
            rows.append(
                [name, *(number(row[column]) for column in ("observed", "expected", "std_error"))]
            )
    note = "The standard error is that of the observed value, by the survey's design."
    return Display(
        "Goodness of fit", ["Statistic", "Observed", "Expected", "Std. error"], rows, note
    )


def _matrix_digits(values: pd.Series) -> int:
    """Enough decimals for the means, which per capita are tiny."""
    typical = values[values > 0].median()
    return max(2, 2 - math.floor(math.log10(typical))) if typical > 0 else 2


def matrix_display(by_attribute: Mapping[str, pd.DataFrame]) -> Display:
    """The tables of `contact_matrix`, one below another."""
    columns = ["observed", "std_error", "expected", "expected_std_error"]
    rows = []
    for name, table in by_attribute.items():
        digits = _matrix_digits(table["expected"])
        for ego, own in table.groupby("ego", sort=False, observed=True):
            rows.append([f"From {name} {ego} to"])
            for alter, values in zip(own["alter"], own[columns].to_numpy(), strict=True):
                rows.append([alter, *(number(value, digits) for value in values)])
    header = ["", "Observed", "Std. error", "Expected", "Std. error"]
    return Display("Contact matrix: the mean ties of one ego", header, rows)


def square_matrix(table: pd.DataFrame, by: str) -> FrameAndDisplay:
    """The expected means, with a row for each level of the ego and a column for each alter's."""
    levels = list(dict.fromkeys(table["ego"]))
    means = table["expected"].to_numpy().reshape(len(levels), -1)
    frame = pd.DataFrame(means, columns=levels)
    frame.insert(0, "ego", levels, allow_duplicates=True)
    digits = _matrix_digits(table["expected"])
    rows = [
        [level, *(number(value, digits) for value in row)]
        for level, row in zip(levels, means, strict=True)
    ]
    note = "Mean ties of one ego under the model, with egos in rows and alters in columns."
    return frame, Display(f"Contact matrix, by {by}", ["Ego", *levels], rows, note)


def compare_display(table: pd.DataFrame) -> Display:
    rows = []
    for term, row in table.iterrows():
        digits = digits_for(row["std_error"]) + 1
        values = [number(value, digits) for value in row.iloc[:4]]
        rows.append([term, *values, p_value(row["p_value"])])
    header = ["Term", "First", "Second", "Difference", "Std. error", "p-value"]
    note = "A small p-value says that the two differ. The last row tests all finite terms at once."
    return Display("The two fits compared", header, rows, note)


def check_display(table: pd.DataFrame, title: str, note: str) -> Display:
    """Targets, means and the means' standard errors, in the first three columns."""
    rows = []
    for name, (target, mean, error, *_) in table.iterrows():
        is_clearly_not_zero = target and abs(target) > 3 * error
        off = percent(mean / target - 1) if is_clearly_not_zero else ""
        digits = digits_for(error) if error < 25 else 0
        rows.append([name, *(number(value, digits) for value in (target, mean, error)), off])
    return Display(title, ["Statistic", "Target", "Mean", "Std. error", "Difference"], rows, note)
