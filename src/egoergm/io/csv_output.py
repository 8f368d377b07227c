"""Frames are written as CSV here, in such a way that no spreadsheet takes a text for a formula.

`as_csv` gives a small table as a text. `write_csv` writes the same cells for millions of rows, with
one format string for a whole slice, which is several times faster than pandas.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from egoergm.io.paths import whole_file
from egoergm.io.text import as_csv_text

# Twelve digits are more than any result has, and hide the rounding in a float's last ones.
FLOAT_FORMAT = "%.12g"
# This many rows are formatted at a time, which bounds the memory that their texts take.
ROWS_PER_SLICE = 50_000
# These first rows show whether a column repeats its numbers, which are then formatted only once.
SAMPLE_ROWS = 500
# Texts that are written as they stand, joined by spaces.
PLAIN_TEXTS = re.compile(r"(?:\w[\w.-]*+ ?+)*+")


def _with_safe_texts(column: pd.Series) -> pd.Series:
    safe = {text: as_csv_text(text) for text in column.unique() if isinstance(text, str)}
    if all(text == form for text, form in safe.items()):
        return column
    return column.astype(object).map(lambda cell: safe.get(cell, cell))


def as_csv(frame: pd.DataFrame) -> str:
    """The frame without its index."""
    frame = frame.copy()
    for at, (_, column) in enumerate(frame.items()):
        if column.dtype.kind not in "iufb":
            frame.isetitem(at, _with_safe_texts(column))
    frame = frame.rename(columns=as_csv_text)
    return frame.to_csv(index=False, float_format=FLOAT_FORMAT, lineterminator="\n")


def _cell_text(cell: object) -> str:
    text = as_csv_text(cell) if isinstance(cell, str) else str(cell)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,"\r\n]', text) else text


def _distinct_cells(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Return each row's place among the column's distinct cells, and those as `as_csv` has them."""
    places, distinct = pd.factorize(column)
    cells = np.asarray(distinct)
    values = list(cells) if cells.dtype.kind in "mM" else cells.tolist()  # Times would be integers.
    if column.dtype.kind in "iuf":
        number_format = FLOAT_FORMAT if column.dtype.kind == "f" else "%d"
        return places, (f"{number_format} " * len(values) % tuple(values)).split(" ")
    with suppress(TypeError):  # Ids are many different texts, which need no quotes.
        if PLAIN_TEXTS.fullmatch(" ".join(values)):
            return places, [*values, ""]
    return places, [*map(_cell_text, values), ""]


def _format_and_values(column: pd.Series) -> tuple[str, np.ndarray]:
    """A format and the values for it, which together give the cells of `as_csv`."""
    values = np.asarray(column.iloc[:SAMPLE_ROWS])
    is_varied = values.dtype.kind in "iuf" and len(np.unique(values)) > len(values) / 2
    if is_varied and not column.hasnans:
        return "%d" if values.dtype.kind in "iu" else FLOAT_FORMAT, np.asarray(column)
    places, texts = _distinct_cells(column)
    return "%s", np.array(texts, dtype=object)[places]


def _rows_text(frame: pd.DataFrame) -> str:
    formats = []
    cells: list[object] = [None] * frame.size
    for at in range(frame.shape[1]):
        column_format, values = _format_and_values(frame.iloc[:, at])
        cells[at :: frame.shape[1]] = values.tolist()
        formats.append(column_format)
    row_format = ",".join(formats) + "\n"
    return row_format * len(frame) % tuple(cells)


def write_csv(path: Path, frames: Iterable[pd.DataFrame]) -> None:
    """Write frames of the same columns, one after another, under one header."""
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        for number, frame in enumerate(frames):
            if number == 0:
                file.write(as_csv(frame.iloc[:0]))
            for top in range(0, len(frame), ROWS_PER_SLICE):
                file.write(_rows_text(frame.iloc[top : top + ROWS_PER_SLICE]))
