"""All figures share the style, the layout and the way of saving that are defined here."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from egoergm.arrays import Floats
from egoergm.io.paths import whole_file
from egoergm.reporting.lettering import fonts_for
from egoergm.reporting.tables import SYNTHETIC

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY)
GREY = "#666666"
DATA_NOTE = "note-on-data"
MARKERS = "os^Dv<"
STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 4,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    # A power of ten would stand where the title does.
    "axes.formatter.limits": (-8, 12),
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,
    # A dollar sign in a user's label is a dollar sign.
    "text.parse_math": False,
}
# A trend through fewer points than this would only follow their noise.
MIN_POINTS_FOR_TREND = 12
# In inches: the width of a journal's page, and the room around panels for their labels.
PAGE_WIDTH = 7.2
LEFT_MARGIN = 0.6
RIGHT_MARGIN = 0.1
TOP_MARGIN = 0.38
BOTTOM_MARGIN = 0.42
FOOTER_HEIGHT = 0.2


def note_on_data(figure: Figure, text: str, **place: Any) -> None:
    """Say at the foot that the data are synthetic. `save_figure` repeats that in the metadata."""
    figure.text(x=0.99, s=text, ha="right", size=7, color=GREY, gid=DATA_NOTE, **place)


@contextmanager
def panels(
    count: int,
    columns: int,
    height: float,
    synthetic: bool,
    *,
    left: float = LEFT_MARGIN,
    below: float = BOTTOM_MARGIN,
    head: float = 0,
    side: float = 0,
) -> Iterator[tuple[Figure, list[Axes]]]:
    """A page of panels, each `height` inches tall. Fixed margins are faster than layout.

    `left` and `below` are the room beside each panel, and `head` and `side` more on the page.
    """
    rows = max(1, math.ceil(count / columns))
    pitch = (PAGE_WIDTH - RIGHT_MARGIN - side) / columns
    cell = height + TOP_MARGIN + below
    page = rows * cell + FOOTER_HEIGHT + head + max(BOTTOM_MARGIN - below, 0)
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(PAGE_WIDTH, page))
        axes = []
        for row, column in (divmod(at, columns) for at in range(count)):
            x = side + column * pitch + left
            y = page - head - row * cell - TOP_MARGIN - height
            width = pitch - left
            axes.append(
                figure.add_axes((x / PAGE_WIDTH, y / page, width / PAGE_WIDTH, height / page))
            )
        if synthetic:
            note_on_data(figure, SYNTHETIC, y=0.04 / page, va="bottom")
        yield figure, axes
        texts = figure.findobj(Text)
        families = fonts_for("".join(text.get_text() for text in texts))
        if len(families) > 1:
            for text in texts:
                text.set_fontfamily(families)


def short_number(value: float, _: object = None) -> str:
    for unit, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= unit:
            return f"{value / unit:g}{suffix}"
    return np.format_float_positional(value, 6, trim="-")


def log_axis(axes: Axes, which: str, low: float, high: float, most: int = 5) -> None:
    """A logarithmic axis with a few round, plainly written ticks."""
    getattr(axes, f"set_{which}scale")("log")
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for leads in (range(1, 10), (1, 2, 5), (1, 3), (1,)):
        ticks = [
            lead * 10.0**k
            for k in decades
            for lead in leads
            if 0.99 * low <= lead * 10.0**k <= 1.01 * high
        ]
        if len(ticks) <= most:
            break
    axis = getattr(axes, f"{which}axis")
    ticks = ticks or [low]
    stride = math.ceil(len(ticks) / most)
    axis.set_major_locator(FixedLocator(ticks[::stride]))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(short_number))


def smooth(x: Floats, y: Floats, weights: Floats, span: float = 0.15) -> tuple[Floats, Floats]:
    """A local linear trend, whose Gaussian window is `span` of the range of x."""
    if len(np.unique(x)) < MIN_POINTS_FOR_TREND:
        return x[:0], y[:0]
    grid = np.linspace(x.min(), x.max(), 50)
    width = max(span * np.ptp(x), np.diff(np.sort(x)).max() / 1.5)
    roots = np.sqrt(weights) * np.exp(-(((x - grid[:, None]) / width) ** 2) / 4)
    return grid, np.array(
        [np.polyfit(x - at, y, 1, w=root)[1] for at, root in zip(grid, roots, strict=True)]
    )


def save_figure(figure: Figure, path: str | Path) -> None:
    """The same figure gives the same bytes: no date is written."""
    ending = Path(path).suffix[1:].lower()
    said = " ".join(text.get_text() for text in figure.texts if text.get_gid() == DATA_NOTE)
    metadata = {"png": {"Description": said}, "pdf": {"Subject": said, "CreationDate": None}}
    with mpl.rc_context(STYLE), whole_file(path) as draft, warnings.catch_warnings():
        # `fonts_for` has said so once.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(draft, format=ending, dpi=170, metadata=metadata.get(ending))


def write_figure(stem: Path, figure: Figure) -> None:
    for ending in ("png", "pdf"):
        save_figure(figure, f"{stem}.{ending}")
