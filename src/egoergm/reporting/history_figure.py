"""This figure shows a network over time, with each statistic beside its target."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from egoergm.reporting.figures import BLUE, panels
from egoergm.reporting.lettering import distinct

# A panel is fewer pixels wide than this, so more points would add nothing.
MAX_POINTS_IN_LINE = 1000


def history_figure(series: Mapping[str, pd.DataFrame], synthetic: bool) -> Figure:
    """Each panel has a `value` over time, and may have a `target`, or a `low` and a `high`."""
    columns = 2 if len(series) == 4 else min(len(series), 3)
    titles = distinct(list(series), 90 // columns)
    with panels(len(series), columns, 1.1, synthetic, left=0.7, below=0.22) as (figure, grid):
        for axes, title, frame in zip(grid, titles, series.values(), strict=True):
            shown = frame.iloc[:: max(1, len(frame) // MAX_POINTS_IN_LINE)]
            axes.plot(shown.index, shown["value"], color=BLUE, lw=0.6)
            if "target" in shown:
                axes.plot(shown.index, shown["target"], color="black", lw=0.8, ls="--")
            if "low" in shown:
                axes.fill_between(
                    shown.index, shown["low"], shown["high"], color=BLUE, alpha=0.2, lw=0
                )
            axes.set_title(title)
            axes.locator_params(nbins=4)
        figure.supxlabel("Time. Dashes mark the target.", y=0.2 / figure.get_figheight(), size=8)
    return figure
