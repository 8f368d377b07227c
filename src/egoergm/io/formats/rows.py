"""A table that may have no header, such as a matrix, is read here as rows of texts.

Such a table is small, so it is held whole. Titles above it and notes below are left out.
"""

import csv
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from egoergm.errors import InputError
from egoergm.io.formats import marks, r
from egoergm.io.formats.archives import File
from egoergm.io.formats.delimited import DelimitedText, records
from egoergm.io.formats.reader import READERS, blaming, read_file, refuse_other_formats
from egoergm.io.formats.reading import Reading, choose_member
from egoergm.io.formats.workbooks import read_workbook, sheet_names, sheet_rows
from egoergm.io.tables.cells import as_number, as_text
from egoergm.io.tables.table import Table
from egoergm.io.text import from_csv_text

# A long table of the matrices of every country and setting has half as many rows.
MAX_ROWS = 1_000_000
# A comma may also be a decimal mark, and a space part of a label, so they are tried last.
SEPARATORS = "\t;|, "


class Rows(NamedTuple):
    """cells: rows of one length, in which numbers have a decimal point. numbers: each row's own."""

    source: str
    cells: list[list[str]]
    numbers: list[int]


def _of_text(file: File, reading: Reading) -> list[list[str]]:
    refuse_other_formats(file)
    text = DelimitedText(file, reading)
    lines = [line.strip(" \r\n") for line in islice(text.lines(), MAX_ROWS + 1)]
    rows: list[list[str]] = []
    for separator in SEPARATORS:
        try:
            rows = list(records(lines, separator))
        except csv.Error:
            continue
        widths = [len(row) for row in rows if row]
        if 2 * sum(width > 1 for width in widths) > len(widths):
            break
    return [list(map(from_csv_text, text.as_texts(row))) for row in rows]


def _of_table(table: Table) -> list[list[str]]:
    frame = table.readable()
    return [list(frame.columns), *frame.astype(object).to_numpy().tolist()]


def _of_r_matrix(matrix: r.RObject) -> list[list[Any]]:
    height, width = map(int, matrix.attribute("dim"))
    rows = np.reshape(matrix.cells(), (width, height)).T.tolist()
    names = matrix.attributes["dimnames"].members if "dimnames" in matrix.attributes else []
    labels = [item.cells() if item.kind == "STR" else None for _, item in names] or [None, None]
    if labels[0] is not None:
        rows = [[label, *row] for label, row in zip(labels[0], rows, strict=True)]
    return rows if labels[1] is None else [labels[1], *rows]


def _read(file: File, reading: Reading) -> tuple[str, Iterable[Sequence[Any]]]:
    """Return the table's name for messages, and its rows."""
    if file.ending == ".gz":
        return _read(file.ungzipped(), reading)
    if READERS.get(file.ending) is read_workbook:
        names = [name for name in sheet_names(file) if any(islice(sheet_rows(file, name), 1))]
        sheet = choose_member(file.name, names, reading, bool, "sheet")
        source = f"{file.name} (sheet {sheet})" if len(names) > 1 else file.name
        return source, (cells for _, cells in sheet_rows(file, sheet))
    if file.ending in r.ENDINGS:
        within = r.read_object(file, reading.encoding).walk()
        matrices = {path: item for path, item in within if len(item.attribute("dim")) == 2}
        if "" in matrices:
            return file.name, _of_r_matrix(matrices[""])
        if matrices:
            path = choose_member(file.name, list(matrices), reading, bool, "table")
            return f"{file.name} ({path})", _of_r_matrix(matrices[path])
    if file.ending == ".zip":
        members = file.members()
        name = (
            choose_member(file.name, list(members), reading, bool, "file")
            if len(members) != 1
            else min(members)
        )
        return _read(members[name], replace(reading, sheet=None) if len(members) > 1 else reading)
    if file.ending in READERS:
        table = read_file(file, reading)
        return table.source, _of_table(table)
    return file.name, _of_text(file, reading)


def _with_decimal_points(rows: list[list[str]], reading: Reading) -> list[list[str]]:
    texts = {cell for row in rows for cell in row}
    # A mean number of ties is below a thousand, so a comma in one is its decimal mark.
    mark = (
        marks.shown_mark(texts) or reading.decimal or ("," if marks.doubtful(texts, ",") else ".")
    )
    plain = {text: marks.plain_number(text, mark) for text in texts}
    return [[plain[cell] for cell in row] for row in rows]


def read_rows(name: str | Path, reading: Reading) -> Rows:
    """Read a file's rows. A header that lacks its first cell, as R writes one, gets it empty."""
    with blaming(file := File.at(name)):
        source, found = _read(file, reading)
        texts = [list(map(as_text, row)) for row in islice(found, MAX_ROWS + 1)]
    if len(texts) > MAX_ROWS:
        raise InputError(f"{source} has more than {MAX_ROWS:,} rows, which is no matrix.")
    rows = dict(enumerate(_with_decimal_points(texts, reading), 1))
    for row in rows.values():
        while row and not row[-1]:
            row.pop()

    def is_remark(row: list[str]) -> bool:
        filled = list(filter(None, row))
        return not filled or (len(filled) == 1 and bool(np.isnan(as_number(filled[0]))))

    # A label with nothing beside it is an empty row of the table, if the header has it too.
    first, header = next(((at, row) for at, row in rows.items() if not is_remark(row)), (0, []))
    rows = {
        number: row
        for number, row in rows.items()
        if not is_remark(row) or (row and number > first and row[-1] in header)
    }
    if not rows:
        raise InputError(f"{source} holds no table.")
    cells = list(rows.values())
    margin = min(next(at for at, cell in enumerate(row) if cell) for row in cells)
    cells = [row[margin:] for row in cells]
    widths = Counter(map(len, cells[1:]))
    if set(widths) == {len(cells[0]) + 1} and cells[0][0]:
        cells[0].insert(0, "")
    width = max(map(len, cells))
    return Rows(source, [row + [""] * (width - len(row)) for row in cells], list(rows))
