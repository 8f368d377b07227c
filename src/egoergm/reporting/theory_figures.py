"""These show the paper's theory. Points are simulated or fitted, and lines are closed forms."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from egoergm.reporting.figures import COLOURS, GREY, MARKERS, log_axis, note_on_data, panels
from egoergm.study.theory import AFFINITIES, MEAN_DEGREE

OFFSETS = {"none": "No offset", "log-size": "−log n", "logit-degree": "logit(μ / (n − 1))"}


def _points(
    axes: Axes, at: int, x: pd.Series, y: pd.Series, label: str | None, size: float = 3.5
) -> None:
    axes.plot(x, y, MARKERS[at], color=COLOURS[at], mfc="none", ms=size, mew=0.9, label=label)


def _by_offset(axes: Axes, rows: pd.DataFrame, line: str, named: bool = True) -> None:
    for at, (offset, name) in enumerate(OFFSETS.items()):
        if len(own := rows[rows["series"] == offset]):
            axes.plot(own["size"], own[line], color=COLOURS[at], lw=0.8)
            _points(axes, at, own["size"], own["value"], name if named else None, 6.5 - 1.7 * at)
    log_axis(axes, "x", rows["size"].min(), rows["size"].max(), most=6)
    axes.set_xlabel("Network size n")


def _settling(axes: Axes, rows: pd.DataFrame) -> None:
    """How far a coefficient moves when the network grows tenfold."""
    later = rows.assign(size=rows["size"] // 10)
    moves = rows.merge(later, on=["series", "size"], suffixes=("", "_later"))
    moves["value"] = (moves["value"] - moves["value_later"]).abs()
    _by_offset(axes, moves, "value")
    log_axis(axes, "y", moves["value"].min(), moves["value"].max())
    axes.set(title="e  A term that spans the edges\n    absorbs the offset")
    axes.set_ylabel("Its change from n to 10 n", labelpad=1)


def _footer(figure: Figure, lines: str, synthetic: bool) -> None:
    start = f"Points are simulated or fitted, and {lines} are closed forms"
    if synthetic:
        note_on_data(figure, f"{start}; the synthetic stand-in is not used here.", y=0.012)
    else:
        text = f"{start}; no survey is used here."
        figure.text(0.99, 0.012, text, ha="right", size=7, color=GREY)


def offsets_figure(theory: pd.DataFrame, synthetic: bool) -> Figure:
    rows = dict(list(theory.groupby("experiment")))
    with panels(6, 3, 1.75, False, left=0.68) as (figure, grid):
        degree, density, shares, alone, spanning, others = grid
        _by_offset(degree, rows["mean degree"], "exact")
        degree.axhline(MEAN_DEGREE, color="black", lw=0.7, ls="--", label="exp(θ)")
        degree.set(title="a  Mean degree at a fixed θ", ylabel="Mean degree")
        _by_offset(density, rows["density"], "exact")
        density.set(title="b  Density at a fixed θ", ylabel="Density", ylim=(0, None))

        sizes = rows["degrees"]["size"]
        for at, size in ((3, sizes.min()), (1, sizes.max())):
            own = rows["degrees"][sizes == size]
            shares.plot(own["x"], own["exact"], color=COLOURS[at], lw=0.8)
            _points(shares, at, own["x"], own["value"], f"n = {size}")
        shares.plot(own["x"], own["limit"], color="black", lw=0.7, ls="--", label="Poisson")
        shares.set(title="c  Degrees under −log n", xlabel="Degree", ylabel="Share of actors")

        _by_offset(alone, rows["edges alone"], "exact")
        alone.set(title=f"d  θ that gives mean degree {MEAN_DEGREE:g}", ylabel="Edges coefficient")
        _settling(spanning, rows["couples: nodefactor.group.A"])
        for name, label in (("degree1", "Monogamy"), ("nodematch.group", "Same group")):
            own = rows[f"couples: {name}"]
            _by_offset(others, own, "value", named=name == "degree1")
            others.annotate(
                label,
                own[["size", "value"]].iloc[-1],
                (0, 6),
                textcoords="offset points",
                ha="right",
                size=7,
            )
        others.set(
            title="f  Other terms are the same\n    under all three offsets",
            ylabel="Coefficient",
        )
        others.margins(y=0.15)
        for axes in (degree, density, shares, alone):
            axes.legend()
        spanning.legend(loc=(0.03, 0.6))
        others.legend(loc="center")
        _footer(figure, "the lines in a to d", synthetic)
    return figure


def composition_figure(theory: pd.DataFrame, synthetic: bool) -> Figure:
    with panels(2, 2, 2.3, False, below=0.5) as (figure, (ties, refit)):
        for at, (name, own) in enumerate(
            theory[theory["experiment"] == "ties to a group"].groupby("series")
        ):
            ties.plot(own["x"], own["limit"], color=COLOURS[at], lw=0.8)
            _points(ties, at, own["x"], own["value"], name, 4.5)
        ties.set(
            title="a  Ties to a group follow its share times the affinity", ylabel="Ties per actor"
        )
        for at, (name, own) in enumerate(theory[theory["experiment"] == "refit"].groupby("series")):
            refit.axhline(own["limit"].iloc[0], color=COLOURS[at], lw=0.8)
            refit.errorbar(
                own["x"], own["value"], 2 * own["mc_error"], fmt="none", color=COLOURS[at], lw=0.8
            )
            _points(
                refit,
                at,
                own["x"],
                own["value"],
                name.removeprefix("mix.group.").replace(".", " with "),
                4.5,
            )
        refit.set(
            title="b  A refit returns the same coefficients",
            ylabel="Coefficient (± 2 Monte Carlo errors)",
        )
        refit.set_ylim(np.min(AFFINITIES) - 0.2, np.max(AFFINITIES) + 0.5)
        for axes in (ties, refit):
            axes.set_xticks(own["x"], [f"{row.x:.0%}\n{row.size:,}" for row in own.itertuples()])
            axes.set_xlabel("Share of group B, and network size")
            axes.legend(loc="upper center", ncols=2 if axes is ties else 3)
        _footer(figure, "lines", synthetic)
    return figure
