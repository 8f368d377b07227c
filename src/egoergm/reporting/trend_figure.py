"""This is the paper's Figure 1: mean degree, and the gap between partners, by an attribute."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from egoergm.arrays import Floats
from egoergm.errors import InputError
from egoergm.io.tables.table import Table
from egoergm.reporting.description import categories_of
from egoergm.reporting.figures import BLUE, GREY, panels, smooth
from egoergm.reporting.lettering import distinct, wrapped
from egoergm.survey.survey import Survey

# Each year of age gets a point of its own. More values than this are put into bins.
MAX_DISTINCT_POINTS = 90


def _means(axes: Axes, x: Floats, y: Floats, weights: Floats) -> None:
    """Weighted means at each value of x, or in bins of equal count, and a trend through them."""
    known = np.isfinite(x + y)
    x = x[known]
    y = y[known]
    weights = weights[known]
    if not len(x):
        return
    edges = np.unique(x)
    if len(edges) > MAX_DISTINCT_POINTS:
        edges = np.quantile(x, np.arange(40) / 40)
    bins = np.unique(np.searchsorted(edges, x, side="right"), return_inverse=True)[1]
    totals = np.bincount(bins, weights)
    centres = np.bincount(bins, weights * x) / totals
    means = np.bincount(bins, weights * y) / totals
    axes.scatter(
        centres, means, 3 + 22 * totals / totals.max(), GREY, linewidths=0, label="Weighted mean"
    )
    grid, trend = smooth(centres, means, totals, span=max(0.07, 2 / len(centres)))
    if len(trend):
        axes.plot(grid, trend, color=BLUE, lw=1.5, label="Trend")
    axes.set_ylim(0, 1.1 * means.max() or 1)


def _numbers(table: Table, attribute: str) -> Floats:
    """The attribute's values, with NaN for those that cannot be drawn."""
    values = table.with_ranges_resolved(attribute).numbers(attribute, finite=False)
    return np.where(np.isfinite(values), values, np.nan)


def trend_figure(survey: Survey, attribute: str) -> Figure:
    weights = survey.design.weights
    owner = survey.owner
    name = wrapped(attribute, 24, 1)
    levels = None
    paired = bool(survey.shared_attributes([attribute]))
    try:
        own = _numbers(survey.ego_table, attribute)
    except InputError:
        categories = categories_of(survey, attribute, {})
        levels = categories.names
        own = 1.0 * categories.egos
        paired = False
    with panels(1 + paired, 2, 2.2, survey.synthetic) as (figure, grid):
        _means(grid[0], own, 1.0 * survey.degrees, weights)
        grid[0].set(ylabel="Mean number of alters", title=f"Degree by {name}")
        if paired:
            gaps = np.abs(own[owner] - _numbers(survey.alter_table, attribute))
            _means(grid[1], own[owner], gaps, weights[owner] * survey.alter_weights)
            grid[1].set(
                ylabel=f"Mean absolute difference in {name}",
                title="Difference between ego and alter",
            )
        if levels:
            grid[0].set_xticks(range(len(levels)), distinct(levels, 14))
        for axes in grid:
            axes.set_xlabel(f"Ego's {name}")
        grid[0].legend(loc="lower center", ncols=2)
    return figure
