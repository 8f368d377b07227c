"""Excel and OpenDocument workbooks are read by calamine, and a sheet's rows go to a `Grid`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

from egoergm.io.formats.archives import File
from egoergm.io.formats.grid import MAX_ROWS_ABOVE_HEADER, Grid, Row, find_header
from egoergm.io.formats.reading import Reading, choose_member
from egoergm.io.tables.cells import as_text
from egoergm.io.tables.table import Table


def sheet_rows(file: File, sheet: str, skip: int = 0) -> Iterator[Row]:
    from python_calamine import CalamineWorkbook

    with file.seekable() as stream, CalamineWorkbook.from_filelike(stream) as workbook:
        cells = workbook.get_sheet_by_name(sheet)
        if cells.start is not None:
            yield from islice(enumerate(cells.iter_rows(), 1), skip, None)


def sheet_names(file: File) -> list[str]:
    from python_calamine import CalamineWorkbook

    file.check_zipped_size()
    with file.seekable() as stream, CalamineWorkbook.from_filelike(stream) as workbook:
        return workbook.sheet_names


def read_workbook(file: File, reading: Reading) -> Table:
    """The named sheet, or else the one sheet that has the used columns."""
    headers = {}
    for sheet in sheet_names(file):
        if rows := [cells for _, cells in islice(sheet_rows(file, sheet), MAX_ROWS_ABOVE_HEADER)]:
            header = find_header(rows, reading)
            headers[sheet] = header, rows[header.at]

    def fits(sheet: str) -> bool:
        return headers[sheet][0].points > 0

    sheet = choose_member(file.name, list(headers), reading, fits, "sheet")
    header, names = headers[sheet]
    is_part_of_file = bool(reading.sheet) or len(headers) > 1
    source = f"{file.name} (sheet {sheet})" if is_part_of_file else file.name
    body = partial(sheet_rows, file, sheet, header.at + 1)
    table = Grid(source, list(map(as_text, names)), body, reading).table()
    return replace(table, is_part_of_file=is_part_of_file)
