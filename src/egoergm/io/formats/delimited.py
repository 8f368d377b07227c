"""Text that is separated by commas, semicolons, tabs, bars or spaces is read here, as a stream.

The separator and the header's line are those that show the most of the names in use. A column that
is not UTF-8 is read in the code page that suits it.
"""

import csv
import io
import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice

import numpy as np

from egoergm.arrays import Ints
from egoergm.errors import InputError
from egoergm.io.formats.archives import File
from egoergm.io.formats.grid import (
    MAX_ROWS_ABOVE_HEADER,
    WHOLE_ROWS_PER_BATCH,
    Cells,
    Grid,
    Row,
    find_header,
)
from egoergm.io.formats.reading import Reading
from egoergm.io.tables.cells import as_text
from egoergm.io.tables.column import objects
from egoergm.io.tables.table import Table
from egoergm.io.text import (
    check_encoding,
    code_page,
    marked_encoding,
    mostly_utf8,
    warn_of_code_page,
)

SEPARATORS = ",;\t| "
# Bytes that are not text in the file's encoding. They matter only in a column that is used.
UNDECODED = re.compile("[\udc80-\udcff]")
# In characters. A longer cell is the rest of the file, after a quote that is not closed.
MAX_CELL_LENGTH = 10_000_000
# A line may hold one such cell and the others, so that the message is about the quote.
MAX_LINE_LENGTH = 2 * MAX_CELL_LENGTH


def records(lines: Iterable[str], separator: str, strict: bool = False) -> Iterator[list[str]]:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_CELL_LENGTH))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _lines_of(text: str) -> list[str]:
    """The lines with their ends. The quick way also splits at form feeds and the like."""
    lines = text.splitlines(keepends=True)
    if text.endswith("\n") and len(lines) == text.count("\n"):
        return lines
    return io.StringIO(text, newline="\n").readlines()


def _swallows_rows(lines: list[str], separator: str, width: int) -> bool:
    """Whether the line breaks in a record come from a stray quote, and not from a long answer."""
    try:
        list(records(lines, separator, strict=True))
    except csv.Error:
        return True
    rows = [line.split(separator) for line in lines if line.strip()]
    alike = len({row[0].strip('" ').isdigit() for row in rows}) == 1
    return width > 1 and len(rows) > 1 and alike and all(len(row) == width for row in rows)


@dataclass
class DelimitedText:
    file: File
    reading: Reading

    @cached_property
    def encoding(self) -> str:
        head = self.file.head(MAX_ROWS_ABOVE_HEADER * 20_000)
        stated = self.reading.encoding
        if self.reading.borrowed and mostly_utf8(head):
            stated = None
        return check_encoding(marked_encoding(head, stated) or "utf-8")

    def lines(self) -> Iterator[str]:
        return chain.from_iterable(self._blocks_of_lines())

    def _blocks_of_lines(self) -> Iterator[list[str]]:
        doubled = b"\r\r\n" in self.file.head(100_000)
        with self.file.open() as stream:
            text = io.TextIOWrapper(
                stream, self.encoding, "surrogateescape", "\n" if doubled else None
            )
            try:
                while block := text.read(1_000_000):
                    # A line is finished apart, so that one without an end cannot fill the memory.
                    if len(rest := text.readline(MAX_LINE_LENGTH)) == MAX_LINE_LENGTH:
                        raise InputError(
                            f"{self.file.name} has a line of more than {MAX_LINE_LENGTH:,} "
                            "characters."
                        )
                    lines = _lines_of(block + rest)
                    lines[-1] = lines[-1].rstrip("\0\x1a")
                    yield lines
            except UnicodeError:
                raise InputError(
                    f"{self.file.name} is not text in {self.encoding}. Save it as UTF-8."
                ) from None

    @cached_property
    def code_page(self) -> str:
        sample = islice(filter(UNDECODED.search, self.lines()), 2000)
        return code_page("".join(sample).encode("utf-8", "surrogateescape"))

    def _in_code_page(self, cell: str) -> str:
        return cell.encode("utf-8", "surrogateescape").decode(self.code_page, "replace")

    def decoded(self, cells: Cells, rows: Ints) -> np.ndarray:
        """A column that is not UTF-8 is read in a code page, whatever the other columns are in."""
        entry, typed = cells
        whole = "\n".join(typed)
        if not UNDECODED.search(whole):
            return typed
        bad = next(at for at, cell in enumerate(typed) if UNDECODED.search(cell))
        line = rows[np.argmax(entry == bad)]
        if self.encoding != "utf-8" or self.reading.encoding:
            raise InputError(f"line {line} is not text in {self.encoding}. Check the key encoding.")
        if mostly_utf8("\n".join(typed[entry[:100_000]]).encode("utf-8", "surrogateescape")):
            raise InputError(f"the file is UTF-8, but line {line} is not. Retype it.")
        warn_of_code_page(self.file.name, self.code_page)
        return objects(map(self._in_code_page, typed))

    def as_texts(self, cells: list[str]) -> list[str]:
        may_guess = self.encoding == "utf-8"
        names = []
        for cell in cells:
            is_undecoded = may_guess and UNDECODED.search(cell)
            names.append(as_text(self._in_code_page(cell) if is_undecoded else cell))
        return names

    @cached_property
    def layout(self) -> tuple[str, int, list[str]]:
        """The separator, the header's line and its names: those that show the most used names."""
        lines = list(islice(self.lines(), MAX_ROWS_ABOVE_HEADER))
        if not "".join(lines).strip():
            raise InputError(f"{self.file.name} is empty.")
        if "\0" in lines[0]:
            raise InputError(
                f"{self.file.name} is not a text file. Check that its ending names its format."
            )
        candidates = []
        for separator in SEPARATORS:
            rows = [next(records(lines[at:], separator), []) for at in range(len(lines))]
            rows = [self.as_texts(row) if UNDECODED.search("".join(row)) else row for row in rows]
            at, used, several = find_header(rows, self.reading)
            # Spaces are also in names and titles, so they separate only where nothing else does.
            word_counts = [len(" ".join(row).split()) for row in rows[at:] if row]
            has_full_row_below = len(word_counts) > 1 and word_counts[1] >= word_counts[0] // 2
            if separator == " " and not (used and has_full_row_below):
                continue
            score = (used, several and separator != " ", -at, separator != " " and len(rows[at]))
            candidates.append((score, several, separator, at, rows[at]))
        _, several, separator, at, names = max(candidates, key=lambda candidate: candidate[0])
        # A lone column may hold decimal commas.
        return (separator if several or separator in lines[at] else "\t"), at, self.as_texts(names)

    def _rows_one_by_one(
        self, lines: Iterator[str], number: int, stop: int
    ) -> Generator[Row, None, int]:
        """The rows from the line of this number up to `stop`. Returns the number of the next line.

        A quoted cell may hold line breaks, so the last row may take further lines.
        """
        separator, _, names = self.layout
        held: list[str] = []

        def watched() -> Iterator[str]:
            # The last line lets a quote that is still open at the end show.
            for line in chain(lines, ["\n"]):
                held.append(line)
                yield line

        try:
            for cells in records(watched(), separator):
                if len(held) > 1 and _swallows_rows(held, separator, len(names)):
                    raise csv.Error
                if separator == " " and 0 < len(cells) < len(names) - (not names[-1]):
                    raise InputError(
                        f"{self.file.name}, row {number}: there are fewer cells than the header "
                        "has names. Between spaces, write NA for an empty cell."
                    )
                yield number, cells
                number += len(held)
                held.clear()
                if number >= stop:
                    break
        except csv.Error:
            raise InputError(
                f"{self.file.name}, row {number}: a quote is not closed in this row, and takes in "
                'those below. Remove it, or write it twice within a quoted cell, as "5 ft 3""".'
            ) from None
        return number

    def _all_rows(self) -> Iterator[Row]:
        """The header and the rows below it. Where each line is a row, a batch is parsed at once."""
        separator, at, _ = self.layout
        lines = islice(self.lines(), at, None)
        number = at + 1
        while batch := list(islice(lines, WHOLE_ROWS_PER_BATCH)):
            rows = []
            with suppress(csv.Error):
                rows = list(records(batch, separator, strict=True))
            if len(rows) == len(batch) and separator != " ":
                yield from enumerate(rows, number)
                number += len(batch)
            else:
                stop = number + len(batch)
                number = yield from self._rows_one_by_one(chain(batch, lines), number, stop)

    def rows(self) -> Iterator[Row]:
        """The rows below the header, each with the number of its first line."""
        return islice(self._all_rows(), 1, None)

    def has_row_names(self) -> bool:
        """Whether R's write.table wrote the file, whose header lacks a name for the first cell."""
        separator, at, names = self.layout
        rows = [cells for _, cells in islice(self.rows(), MAX_ROWS_ABOVE_HEADER) if cells]
        if not rows or any(len(cells) != len(names) + 1 for cells in rows):
            return False
        # Between commas, one cell too many may also come from a decimal comma.
        plain = separator != "," or next(islice(self.lines(), at + 1, None)).startswith('"')
        distinct = len({cells[0] for cells in rows}) == len(rows)
        return plain and distinct and any(cells[-1].strip() for cells in rows)


def read_delimited(file: File, reading: Reading) -> Table:
    text = DelimitedText(file, reading)
    separator, _, names = text.layout
    if text.has_row_names():
        names = ["", *names]
    return Grid(file.name, names, text.rows, reading, text.decoded, separator).table()
