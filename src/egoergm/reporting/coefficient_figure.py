"""This is the paper's Figure 2, which shows each coefficient against the size of the resample."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from egoergm.reporting.figures import (
    BLUE,
    FOOTER_HEIGHT,
    MIN_POINTS_FOR_TREND,
    RED,
    log_axis,
    panels,
    smooth,
)
from egoergm.reporting.lettering import distinct
from egoergm.reporting.tables import Labels, label_of

POINT = {"ls": "", "marker": "o", "ms": 1.8, "mew": 0, "color": "#8c8c8c"}
TREND = {"color": BLUE, "lw": 1.5}
LIMIT = {"color": "black", "lw": 0.8, "ls": (0, (4, 2))}
MISSING = {"ls": "", "marker": "|", "ms": 5, "mew": 0.7, "color": RED}
KEY = {
    "One resample": POINT,
    "Trend": TREND,
    "Large-network limit": LIMIT,
    "No finite estimate": MISSING,
}


def _panel(axes: Axes, fits: pd.DataFrame, limit: float) -> None:
    sizes = fits["size"].to_numpy(float)
    estimates = fits["estimate"].to_numpy(float)
    finite = np.isfinite(estimates)
    axes.plot(sizes[finite], estimates[finite], **POINT)  # type: ignore[arg-type]
    # An estimate's variance falls as 1 / size.
    logs, trend = smooth(np.log(sizes[finite]), estimates[finite], sizes[finite])
    axes.plot(np.exp(logs), trend, **TREND)  # type: ignore[arg-type]
    if np.isfinite(limit):
        axes.axhline(limit, **LIMIT)  # type: ignore[arg-type]
    floor = np.full((~finite).sum(), 0.035)
    axes.plot(sizes[~finite], floor, transform=axes.get_xaxis_transform(), **MISSING)  # type: ignore[arg-type]
    log_axis(axes, "x", sizes.min(), sizes.max(), most=4)
    axes.set_xlim(sizes.min() / 1.08, sizes.max() * 1.08)
    axes.margins(y=0.12)
    axes.locator_params(axis="y", nbins=5, min_n_ticks=3, steps=[1, 2, 5, 10])
    if not finite.any():
        axes.set_yticks([])


def _titles(labels: list[tuple[str, str]], width: int) -> list[str]:
    """Two lines each: the group and the label, or the label alone."""
    groups = [group for group, _ in labels]
    names = [name for _, name in labels]
    forms = zip(
        distinct(groups, width, 1), distinct(names, width, 1), distinct(names, width), strict=True
    )
    return [f"{group}\n{short}" if group else long for group, short, long in forms]


def coefficient_figure(
    estimates: pd.DataFrame, limit: Mapping[str, float], labels: Labels, synthetic: bool
) -> Figure:
    by_term = list(estimates[estimates["study"] == "sweep"].groupby("term", sort=False))
    columns = min(4 if len(by_term) > 6 else 3, max(len(by_term), 1))
    height = 1.05 if len(by_term) > 8 else 1.5
    titles = _titles([label_of(term, labels) for term, _ in by_term], 96 // columns)
    with panels(
        len(by_term), columns, height, synthetic, left=0.54, below=0.2, head=0.25, side=0.15
    ) as (
        figure,
        grid,
    ):
        for axes, (term, fits), title in zip(grid, by_term, titles, strict=True):
            _panel(axes, fits, limit.get(term, np.nan))
            axes.set_title(title)
        figure.supylabel("Estimate", x=0.005, size=8)
        page = figure.get_figheight()
        figure.supxlabel(
            "Network size (actors, logarithmic scale)", y=(FOOTER_HEIGHT + 0.04) / page, size=8
        )
        few = estimates.loc[estimates["study"] == "sweep", "size"].nunique() < MIN_POINTS_FOR_TREND
        key = {name: style for name, style in KEY.items() if style is not TREND or not few}
        handles = [Line2D([], [], **style) for style in key.values()]  # type: ignore[arg-type]
        figure.legend(handles, key, loc="upper center", ncols=4, markerscale=1.6, fontsize=8)
    return figure
