"""This figure shows a network over time, with each statistic beside its target."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from egoergm.reporting.figures import BLUE, panels
from egoergm.reporting.lettering import distinct

# A panel is fewer pixels wide than this, so more points would add nothing.
MAX_POINTS_IN_LINE = 1000


def history_figure(series: Mapping[str, pd.Series], targets: pd.Series, synthetic: bool) -> Figure:
    columns = min(len(targets), 3)
    columns = 2 if len(targets) == 4 else columns
    titles = dict(zip(series, distinct(list(series), 100 // columns), strict=True))
    with panels(len(targets), columns, 1.1, synthetic, left=0.7, below=0.22) as (figure, grid):
        for axes, (name, values), target in zip(grid, series.items(), targets, strict=True):
            shown = values.iloc[:: max(1, len(values) // MAX_POINTS_IN_LINE)]
            axes.plot(shown.index, shown, color=BLUE, lw=0.6)
            if np.isfinite(target):
                axes.axhline(target, color="black", lw=0.8, ls="--")
            axes.set_title(titles[name])
            axes.locator_params(nbins=4)
        figure.supxlabel("Time. Dashes mark the target.", y=0.2 / figure.get_figheight(), size=8)
    return figure
