"""This figure shows contact matrices as heat maps: reported, expected, and where the two differ."""

from collections.abc import Sequence
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from egoergm.arrays import Floats
from egoergm.reporting.figures import GREY, panels
from egoergm.reporting.lettering import distinct

# In inches: a heat map's side, the room for its labels, and that below it for those and its scale.
SIDE = 1.62
LEFT = 0.745
BELOW = 1.12
SCALE_HEIGHT = 0.07
# More labels than this along a side could not be read at print size.
MAX_LABELS = 18
# Differences past this many standard errors all get the darkest colour.
MAX_SCORE = 5.0
NO_VALUE = "#bbbbbb"


class MatrixPanels(NamedTuple):
    """One attribute's tables, as `contact_matrix` gives them.

    own: for the population that was fitted, if known. projected: for other actors, if any.
    layer: the name of their layer, if any.
    """

    own: pd.DataFrame | None
    projected: pd.DataFrame | None = None
    layer: str = ""


def _square(table: pd.DataFrame, column: str, levels: Sequence[str]) -> Floats:
    cells = table.astype({"ego": str, "alter": str}).pivot(index="ego", columns="alter")[column]
    return cells.reindex(index=levels, columns=levels).to_numpy(float)


def _scores(table: pd.DataFrame, levels: Sequence[str]) -> Floats:
    """The survey less the model, in the larger of their two standard errors.

    That is the difference's own error both for a model of few terms and for one that fits each
    cell. A cell in which nobody reported a tie shows no error. But a count's variance goes as its
    mean, so the other cells of its row say what error the expected value would have.
    """
    columns = ("observed", "std_error", "expected", "expected_std_error")
    observed, errors, expected, expected_errors = (_square(table, name, levels) for name in columns)
    with np.errstate(all="ignore"):
        ratios = pd.DataFrame(np.where(errors > 0, errors**2 / observed, np.nan))
        filled = np.sqrt(expected * ratios.min(axis=1).to_numpy()[:, None])
        scale = np.fmax(np.where(errors == 0, filled, errors), expected_errors)
        return np.where(observed == expected, 0.0, (observed - expected) / scale)


def _heat_map(
    axes: Axes, values: Floats, levels: Sequence[str], name: str, colours: str, norm: Normalize
) -> AxesImage:
    palette = mpl.colormaps[colours].with_extremes(bad=NO_VALUE)
    image = axes.imshow(values, palette, norm, origin="lower", interpolation="none", aspect="auto")
    stride = -(-len(levels) // MAX_LABELS)
    ticks = range(0, len(levels), stride)
    labels = distinct(levels, 11, 1)[::stride]
    size = 5.5 if len(ticks) > 8 else 6.5
    axes.set_xticks(ticks, labels, size=size, rotation=90)
    axes.set_yticks(ticks, labels, size=size)
    axes.tick_params(length=0, pad=2)
    axes.spines[:].set_visible(False)
    (short_name,) = distinct([name], 22, 1)
    axes.set_xlabel(f"Alter's {short_name}", size=7, labelpad=2)
    axes.set_ylabel(f"Ego's {short_name}", size=7, labelpad=2)
    return image


def _scale(figure: Figure, image: AxesImage, under: Sequence[Axes], label: str) -> None:
    first, last = (axes.get_position() for axes in (under[0], under[-1]))
    page = figure.get_figheight()
    place = (first.x0, first.y0 - (BELOW - 0.3) / page, last.x1 - first.x0, SCALE_HEIGHT / page)
    extend = "both" if image.norm.vmin == -MAX_SCORE else "neither"
    bar = figure.colorbar(image, figure.add_axes(place), orientation="horizontal", extend=extend)
    bar.set_label(label, size=7, labelpad=2)
    bar.ax.tick_params(length=2, pad=1, labelsize=6.5)
    bar.ax.spines[:].set_visible(False)


def _say(axes: Axes, text: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, text, ha="center", va="center", size=7, color=GREY)


def _draw(figure: Figure, row: list[Axes], name: str, tables: MatrixPanels, unit: str) -> None:
    shown = tables.own if tables.projected is None else tables.projected
    assert shown is not None
    levels = list(dict.fromkeys(map(str, shown["ego"])))
    is_projected = tables.projected is not None
    titles = {
        "observed": "Reported",
        "expected": "Model, for the given actors" if is_projected else "Model",
    }
    means = {column: _square(shown, column, levels) for column in titles}
    # Most ties are near the diagonal. On a scale of square roots the other cells show too.
    norm = PowerNorm(0.5, 0, np.nanmax([*means.values()], initial=0) or 1)
    drawn = []
    for axes, (column, title) in zip(row, titles.items(), strict=False):
        if np.isnan(means[column]).all():
            _say(axes, "There are no reports.")
            continue
        image = _heat_map(axes, means[column], levels, name, "viridis", norm)
        axes.set_title(f"{distinct([tables.layer], 16, 1)[0]}:\n{title}" if tables.layer else title)
        drawn.append(axes)
    _scale(figure, image, drawn, unit)

    if tables.own is None or tables.own["std_error"].isna().all():
        _say(row[2], "Without a survey there\nare no standard errors.")
        return
    scores = _scores(tables.own, levels)
    image = _heat_map(row[2], scores, levels, name, "RdBu_r", Normalize(-MAX_SCORE, MAX_SCORE))
    row[2].set_title("Reported − model" + (",\nin the survey's population" if is_projected else ""))
    _scale(figure, image, row[2:], "Standard errors")


def matrix_figure(
    rows: Sequence[tuple[str, MatrixPanels]], synthetic: bool, per_capita: bool = False
) -> Figure:
    """A row of three panels for each attribute's name and its tables."""
    unit = "Ties from one ego to one alter" if per_capita else "Mean ties of an ego"
    count = 3 * max(len(rows), 1)
    with panels(count, 3, SIDE, synthetic, left=LEFT, below=BELOW) as (figure, grid):
        for at, (name, tables) in enumerate(rows):
            _draw(figure, grid[3 * at : 3 * at + 3], name, tables, unit)
        if not rows:
            for axes, text in zip(
                grid, ("", "There is no contact matrix to show.", ""), strict=True
            ):
                _say(axes, text)
    return figure


def matrix_plot(table: pd.DataFrame, by: str = "level", synthetic: bool = False) -> Figure:
    """Draw a contact matrix.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `contact_matrix` without `actors`. With them, the difference would be one of
        composition too.
    by : str, default "level"
        What the axes call the attribute.
    synthetic : bool, default False
        Whether to say on the figure that the data are the synthetic stand-in.

    Returns
    -------
    matplotlib.figure.Figure
        The reported and the expected means as heat maps on one scale, and their difference in
        standard errors.

    Examples
    --------
    >>> fit = egoergm.fit(egoergm.stand_in(), 'edges + nodematch("race")')
    >>> table = egoergm.contact_matrix(fit, "race")
    >>> egoergm.matrix_plot(table, "race", synthetic=True).savefig("matrix.png")
    """
    layers = table.groupby("layer", sort=False) if "layer" in table else [("", table)]
    return matrix_figure(
        [(by, MatrixPanels(own, layer=str(name))) for name, own in layers], synthetic
    )
