"""Figures that check one fit: goodness of fit, and the traces of its chains."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from egoergm.inference.result import Fit
from egoergm.reporting.figures import BLUE, COLOURS, GREY, panels
from egoergm.reporting.lettering import distinct

MOST_ROWS, MOST_TRACED = 40, 400


def _degrees(axes: Axes, table: pd.DataFrame) -> None:
    rows = table[table.index.str.fullmatch(r"degree\d+")]
    degrees = rows.index.str.removeprefix("degree").astype(int).to_numpy()
    rows, degrees = rows.iloc[np.argsort(degrees)], np.sort(degrees)
    errors = 2 * rows["std_error"].fillna(0)
    axes.errorbar(
        degrees,
        rows["observed"],
        errors,
        fmt="o",
        color="black",
        ms=3,
        lw=0.7,
        label="Survey, ± 2 standard errors",
    )
    axes.plot(degrees, rows["expected"], "s-", color=BLUE, mfc="none", lw=0.9, ms=4, label="Model")
    axes.set(title="Degree distribution", xlabel="Degree", ylabel="Actors")
    axes.locator_params(axis="x", integer=True)
    axes.set_ylim(0, 1.25 * axes.get_ylim()[1])
    axes.legend(loc="upper right")


def _residuals(axes: Axes, rows: pd.DataFrame, title: str) -> None:
    """Where the survey shows no error, as in an empty cell, a count's Poisson error serves."""
    errors = rows["std_error"].where(rows["std_error"] > 1e-9, np.sqrt(rows["expected"].abs()))
    scores = ((rows["observed"] - rows["expected"]) / errors.where(errors > 0)).dropna()
    if len(scores) > MOST_ROWS:
        scores, title = (
            scores[scores.abs().rank(ascending=False, method="first") <= MOST_ROWS],
            f"{title} (largest)",
        )
    axes.axvspan(-2, 2, color="#eeeeee")
    axes.axvline(0, color=GREY, lw=0.6)
    axes.plot(scores, range(len(scores)), "o", color="black", ms=3)
    axes.set_yticks(
        range(len(scores)),
        distinct(scores.index, 26, 1),
        size=6 if len(scores) < 25 else 4.5,
    )
    reach = 1.1 * np.abs(scores.to_numpy()).max(initial=2.7)
    axes.set(
        title=title,
        xlabel="Survey − model, in standard errors",
        xlim=(-reach, reach),
        ylim=(len(scores) or 1, -1),
    )


def gof_plot(table: pd.DataFrame, synthetic: bool = False) -> Figure:
    """The figure for a table from `egoergm.gof`."""
    with panels(4, 2, 2.3, synthetic, left=1.35) as (figure, (degrees, tail, model, mixing)):
        _degrees(degrees, table)
        by_degree = table[(table["group"] == "degree") | table.index.str.fullmatch(r"degree\d+")]
        order = by_degree.index.str.extract(r"(\d+)", expand=False).astype(int).argsort()
        _residuals(tail, by_degree.iloc[order], "Degrees")
        _residuals(model, table[table["group"] == "model"], "Fitted statistics")
        _residuals(mixing, table[table.index.str.startswith("mix.")], "Mixing")
    return figure


def trace_plot(fit: Fit) -> Figure:
    """For a fit by MCMC, each chain's statistics about their targets."""
    chains = fit.require_chains()
    count, columns = len(chains.names), min(len(chains.names), 4)
    stride = max(1, chains.draws.shape[1] // MOST_TRACED)
    draws, sizes, ratios = (
        np.arange(0, chains.draws.shape[1], stride),
        chains.effective_size,
        chains.r_hat,
    )
    names = distinct(chains.names, 100 // columns, 1)
    with panels(count, columns, 0.9, fit.synthetic, below=0.22) as (figure, grid):
        for k, axes in enumerate(grid):
            for colour, chain in zip(COLOURS, chains.draws, strict=False):
                axes.plot(draws, chain[::stride, k], color=colour, lw=0.35)
            axes.axhline(chains.targets[k], color="black", lw=0.8, ls="--")
            axes.set_title(f"{names[k]}\nESS {sizes[k]:,.0f}, R-hat {ratios[k]:.2f}", size=7)
            axes.locator_params(nbins=3)
        label = f"Draw ({chains.interval:,} steps apart). Colours are chains; dashes, the target."
        figure.supxlabel(label, y=0.22 / figure.get_figheight(), size=8)
    return figure
