"""Excel and OpenDocument workbooks."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

from egoergm.survey.cells import as_text
from egoergm.survey.formats.archives import File
from egoergm.survey.formats.grid import HEADER_SEARCH, Grid, Row, find_header, header_score
from egoergm.survey.formats.reading import Reading, choose_member
from egoergm.survey.table import Table


def _rows(file: File, sheet: str, skip: int = 0) -> Iterator[Row]:
    from python_calamine import CalamineWorkbook

    with file.seekable() as stream, CalamineWorkbook.from_filelike(stream) as workbook:
        cells = workbook.get_sheet_by_name(sheet)
        if cells.start is not None:
            yield from islice(enumerate(cells.iter_rows(), 1), skip, None)


def read_workbook(file: File, reading: Reading) -> Table:
    """The named sheet, or else the one sheet that has the used columns."""
    from python_calamine import CalamineWorkbook

    file.check_zipped_size()
    with file.seekable() as stream, CalamineWorkbook.from_filelike(stream) as workbook:
        sheets = workbook.sheet_names
    headers = {}
    for sheet in sheets:
        if rows := [cells for _, cells in islice(_rows(file, sheet), HEADER_SEARCH)]:
            at = find_header(rows, reading)
            headers[sheet] = at, rows[at]

    def fits(sheet: str) -> bool:
        return header_score(headers[sheet][1], reading)[0] > 0

    sheet = choose_member(file.name, list(headers), reading, fits, "sheet")
    at, header = headers[sheet]
    source = f"{file.name} (sheet {sheet})" if reading.sheet or len(headers) > 1 else file.name
    body = partial(_rows, file, sheet, at + 1)
    return Grid(source, list(map(as_text, header)), body, reading).table()
