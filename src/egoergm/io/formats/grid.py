"""Rows as people lay them out, with titles above and notes below, become a table here.

Delimited text and workbooks both come as such rows. They are read as a stream, and only the used
columns' distinct cells are kept, so a large file takes little memory.
"""

import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from egoergm.arrays import Ints
from egoergm.errors import InputError, warn
from egoergm.io.formats import marks
from egoergm.io.formats.reading import Decimal, Reading
from egoergm.io.tables.cells import as_number, as_text, key
from egoergm.io.tables.column import Column, factorized, objects
from egoergm.io.tables.table import Store, Table, check_rows
from egoergm.io.text import from_csv_text

# Titles and notes take a few lines. The header is sought, and notes are, within this many.
MAX_ROWS_ABOVE_HEADER = 60
# Whole rows that are held at one time. With thousands, the garbage collector doubles the time.
WHOLE_ROWS_PER_BATCH = 200
# The used cells of this many rows are held before the distinct ones are found, which then costs
# little for each.
ROWS_PER_BATCH = 5000
PLAIN_INTEGER = re.compile("|0|[1-9][0-9]{0,14}")
PLAIN_INTEGERS = re.compile("(?:(?:0|[1-9][0-9]{0,14}+)?+\n)*+")
# Cells of these characters alone need no tidying, and have no marks of decimals or thousands.
PLAIN_TEXTS = re.compile("[A-Za-z0-9_+\n-]*+")
NUMBER_MARK = re.compile("[,. ']")

Row = tuple[int, list[Any]]
# Each row's entry, and the distinct cells.
Cells = tuple[Ints, np.ndarray]


class Header(NamedTuple):
    """The position of a header, its points for the used names in it, and whether it has several."""

    at: int
    points: int
    has_several: bool


def find_header(rows: Sequence[Sequence[Any]], reading: Reading) -> Header:
    """The first of the rows that look most like a header."""
    names = [{key(as_text(cell)) for cell in set(row)} - {""} for row in rows]
    if reading.header_points:
        points = reading.header_points(rows)
    else:
        points = [sum(map(reading.uses, cells)) for cells in names]
    at = max(range(len(rows)), key=lambda at: (points[at], min(len(names[at]), 2)))
    return Header(at, points[at], len(names[at]) > 1)


def _qualtrics_rows(names: Sequence[str], below: Sequence[Row]) -> int:
    """How many of the first rows are Qualtrics' own: the questions, and their import codes."""
    for count, (_, cells) in enumerate(below, 1):
        if any(str(cell).startswith('{"ImportId"') for cell in cells):
            return count
    if not below:
        return 0
    _, first_row = below[0]
    names_with_questions = {("ResponseId", "Response ID"), ("StartDate", "Start Date")}
    holds_questions = names_with_questions & set(zip(names, first_row, strict=False))
    return 1 if holds_questions else 0


def _as_lines(cells: Sequence[Any]) -> str | None:
    """The cells as lines of one text, which a pattern can check at once, if they are such texts."""
    with suppress(TypeError):
        if (text := "\n".join(cells) + "\n").count("\n") == len(cells):
            return text
    return None


def _are_plain_texts(cells: np.ndarray) -> bool:
    text = _as_lines(cells.tolist())
    return text is not None and bool(PLAIN_TEXTS.fullmatch(text))


def _compact(cells: list[Any]) -> np.ndarray:
    """Plain whole numbers as integers, with −1 for an empty cell.

    A million identifiers are slow and large as texts. Other cells stay as they are.
    """
    text = _as_lines(cells)
    if text is None or not PLAIN_INTEGERS.fullmatch(text):
        return objects(cells)
    if text[0] == "\n" or "\n\n" in text:
        text = "\n".join(cell or "-1" for cell in cells)
    return np.fromstring(text, dtype=np.int64, sep="\n")


def _spelled_out(cells: np.ndarray) -> np.ndarray:
    """The cells as they were before `_compact`."""
    if cells.dtype == object:
        return cells
    return objects("" if cell < 0 else str(cell) for cell in cells.tolist())


def _distinct(batches: list[Cells]) -> Cells:
    parts = [part for _, part in batches]
    if any(part.dtype == object for part in parts):
        parts = list(map(_spelled_out, parts))
    places, cells = factorized(np.concatenate(parts))
    starts = np.cumsum([0, *map(len, parts)])
    entries = (places[start + entry] for (entry, _), start in zip(batches, starts, strict=False))
    return np.concatenate(list(entries)), cells


@dataclass
class Grid:
    """A header and the rows below it.

    names: the header. body: gives the rows below it, each with its number, whenever asked.
    decoded: a column's cells as text, where they are still undecoded.
    separator: of delimited text. A semicolon makes the decimal comma the usual one.
    """

    source: str
    names: list[str]
    body: Callable[[], Iterator[Row]]
    reading: Reading
    decoded: Callable[[Cells, Ints], np.ndarray] | None = None
    separator: str = ""
    rows: Ints = field(init=False)
    mark: Decimal | None = field(init=False)

    def _is_empty(self, cell: Any) -> bool:
        return not (text := as_text(cell)) or text in self.reading.blanks

    def _filled(self, rows: list[Row], width: int) -> list[Row]:
        """Those of these rows that are not empty, with at least this many cells each."""
        all_cells = list(map(itemgetter(1), rows))
        if set(map(len, all_cells)) == {width}:
            # Most batches are plainly full, which their first cells show.
            leads = list(map(itemgetter(0), all_cells))
            are_texts = set(map(type, leads)) == {str} and "".join(leads).isprintable()
            if are_texts and {"", *self.reading.blanks}.isdisjoint(map(str.strip, leads)):
                return rows
        for number, cells in rows:
            if len(cells) < width:
                cells += [""] * (width - len(cells))
            elif not all(map(self._is_empty, cells[width:])):
                raise InputError(
                    f"{self.source}, row {number}: there are more cells than the header has "
                    "names. Name every column, and put quotes around a value that holds the "
                    "separator."
                )
        return [row for row in rows if not self._is_blank_row(row[1])]

    def _is_blank_row(self, cells: list[Any]) -> bool:
        lead = cells[0]
        is_evident = type(lead) is str and lead.isalnum() and lead not in self.reading.blanks
        return not is_evident and all(map(self._is_empty, cells))

    def _batches(self) -> Iterator[list[Row]]:
        """The rows that are not empty, in batches."""
        body = self.body()
        first = list(islice(body, 2))
        body = chain(first[_qualtrics_rows(self.names, first) :], body)
        width = max((at + 1 for at, name in enumerate(self.names) if name), default=0)
        while rows := list(islice(body, WHOLE_ROWS_PER_BATCH)):
            if filled := self._filled(rows, width):
                yield filled

    def _notes(self, first: Row, last: list[Row]) -> list[Row]:
        """The closing rows that hold a remark in their first cell alone."""
        notes: list[Row] = []
        _, first_cells = first
        ordinary_text = as_text(first_cells[0])
        while last and len(self.names) > 1:
            line, cells = last[-1]
            if not all(map(self._is_empty, cells[1:])):
                break
            text = as_text(cells[0])
            follows_a_gap = len(last) > 1 and line > last[-2][0] + 1
            has_unusual_spaces = " " in text and " " not in ordinary_text
            stands_out = follows_a_gap or has_unusual_spaces or ordinary_text.isdigit()
            is_number = not np.isnan(as_number(text))
            if is_number or not stands_out:
                break
            notes.append(last.pop())
        return notes

    def _scan(self, places: list[int]) -> tuple[Ints, list[Cells], list[Row]]:
        """The rows' numbers, the cells at these places, and the notes that were left out."""
        numbers = array("q")
        batches: list[list[Cells]] = [[] for _ in places]
        waiting: list[list[Any]] = [[] for _ in places]
        first = None
        last = list[Row]()

        def pack() -> None:
            for cells, parts in zip(waiting, batches, strict=True):
                compact = _compact(cells) if cells else np.zeros(0, dtype=np.int64)
                is_small = compact.dtype != object  # Integers can wait until all are there.
                parts.append(
                    (np.arange(len(cells), dtype=np.int16), compact)
                    if is_small
                    else factorized(compact)
                )
                cells.clear()

        for held in self._batches():
            first = first or held[0]
            last = (last + held)[-MAX_ROWS_ABOVE_HEADER:]
            row_numbers, rows = zip(*held, strict=True)
            numbers.extend(row_numbers)
            check_rows(self.source, len(numbers) - MAX_ROWS_ABOVE_HEADER)
            for at, cells in zip(places, waiting, strict=True):
                cells.extend(map(itemgetter(at), rows))
            if len(numbers) % ROWS_PER_BATCH < len(rows):
                pack()
        pack()
        notes = self._notes(first, last) if first else []
        end = len(numbers) - len(notes)
        columns = []
        for entry, typed in map(_distinct, batches):
            columns.append((entry[:end], typed[: entry[:end].max(initial=-1) + 1]))
        return np.array(numbers)[:end], columns, notes

    def _plain_numbers(self, name: str, texts: list[str]) -> tuple[dict[str, str], str]:
        """Each marked number with a decimal point alone, or else why that cannot be done.

        1,234 and 1.234 are read as other numbers show, in the column or else in those used.
        """
        marked = list(filter(NUMBER_MARK.search, texts))
        stated = self.reading.decimal
        if self.reading.borrowed and self.separator == "," and "," not in "".join(marked):
            stated = None
        mark = stated or marks.shown_mark(marked) or self.mark
        if mark is None and (cell := marks.doubtful(marked, ",")):
            if self.separator != ";":
                return {}, (
                    f"the comma in {cell!r} may be a decimal comma or mark thousands. {marks.ASK}"
                )
            mark = ","
        elif mark is None and self.separator == ";" and (cell := marks.doubtful(marked, ".")):
            doubt = f"the point in {cell!r} may be a decimal point or mark thousands. {marks.ASK}"
            if any(re.fullmatch("[1-9][0-9]{2}", text) for text in texts):
                return {}, doubt
            warn(f"{self.source}, column '{name}': {doubt} It was read as a decimal point.")
        return {text: marks.plain_number(text, mark or ".") for text in marked}, ""

    def _column(self, name: str, cells: Cells) -> Column:
        entry = cells[0]
        typed = _compact(cells[1].tolist()) if cells[1].dtype == object else cells[1]
        blanks = set(self.reading.blanks) - {""}
        if typed.dtype != object and not any(map(PLAIN_INTEGER.fullmatch, blanks)):
            return Column(entry, np.where(typed < 0, np.nan, typed))
        typed = _spelled_out(typed)
        if _are_plain_texts(typed):
            is_blank = np.fromiter(map(blanks.__contains__, typed), dtype=bool, count=len(typed))
            return Column(entry, np.where(is_blank, "", typed), typed=typed)
        if self.decoded:
            try:
                typed = objects(map(from_csv_text, self.decoded((entry, typed), self.rows)))
            except InputError as error:
                return Column.faulty(len(entry), str(error))
        texts = ["" if text in blanks else text for text in map(as_text, typed)]
        # Only cells that were text can hold a locale's marks; a sheet's numbers stay as they are.
        spelled = [
            text if type(cell) is str else "" for cell, text in zip(typed, texts, strict=True)
        ]
        plain, ambiguous = self._plain_numbers(name, spelled)
        codes = objects(plain.get(text, cell) for text, cell in zip(spelled, texts, strict=True))
        return Column(entry, codes, typed=typed, ambiguous=ambiguous)

    def _columns(self, places: list[int], cells: list[Cells]) -> list[Column]:
        return [self._column(self.names[at], part) for at, part in zip(places, cells, strict=True)]

    def read(self, places: list[int]) -> list[Column]:
        return self._columns(places, self._scan(places)[1])

    def table(self) -> Table:
        while self.names and not self.names[-1]:
            self.names.pop()
        if not self.names:
            raise InputError(f"{self.source} is empty.")
        places = self.reading.places(self.names)
        self.rows, cells, notes = self._scan(places)
        for number, (text, *_) in notes:
            note = as_text(text)[:60]
            self.reading.on_note(
                f"{self.source}, row {number}: took {note!r} for a note, and left it out."
            )
        self.mark = marks.common_mark(
            [as_text(cell) for cell in typed if type(cell) is str and not cell.isdigit()]
            for at, (_, typed) in zip(places, cells, strict=True)
            if typed.dtype == object
            and self.reading.uses(self.names[at])
            and not _are_plain_texts(typed)
        )
        held = dict(zip(places, self._columns(places, cells), strict=True))
        return Table.stored(self.source, self.rows, Store(self.names, self.read, held))
