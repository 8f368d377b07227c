"""Stata, SPSS, SAS and Parquet files have typed columns, which are read here one by one."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from egoergm import limits
from egoergm.errors import InputError
from egoergm.io.formats.archives import File, check_unpacked_size
from egoergm.io.formats.reading import Reading
from egoergm.io.tables.cells import as_text
from egoergm.io.tables.column import Column
from egoergm.io.tables.table import Store, Table, check_rows

READSTAT = {".dta": "dta", ".sav": "sav", ".zsav": "sav", ".sas7bdat": "sas7bdat", ".xpt": "xport"}


def _table(file: File, store: Store, reading: Reading) -> Table:
    store.load(reading.places(store.names) or [0])
    return Table.stored(file.name, np.arange(1, len(next(iter(store.held.values()))) + 1), store)


def _readstat(file: File, encoding: str | None, **options: Any) -> Any:
    import pyreadstat

    with file.seekable() as stream:
        return getattr(pyreadstat, f"read_{READSTAT[file.ending]}")(
            stream, encoding=encoding, **options
        )


def _readstat_columns(
    file: File, encoding: str | None, names: list[str], places: list[int]
) -> list[Column]:
    wanted = [names[at] for at in places]
    columns = []
    frame, about = _readstat(file, encoding, usecols=wanted, row_limit=limits.ROWS + 1)
    for name in wanted:
        short = about.readstat_variable_types.get(name) == "float"
        column = Column.of(frame[name].astype(np.float32) if short else frame[name])
        # Stata labels its missing values too, by a letter.
        labels = about.variable_value_labels.get(name, {}).items()
        column = column.labelled({c: t for c, t in labels if isinstance(c, str) != column.numeric})
        columns.append(replace(column, order=tuple(column.labels.values())))
    return columns


def read_readstat(file: File, reading: Reading) -> Table:
    """Values that the file declares missing are missing."""
    about = _readstat(file, reading.encoding, metadataonly=True)[1]
    check_rows(file.name, about.number_rows or 0)
    names = about.column_names
    read = partial(_readstat_columns, file, reading.encoding, names)
    return _table(file, Store(list(map(as_text, names)), read), reading)


def _parquet(file: File) -> Any:
    try:
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise InputError(
            f"{file.name} is a Parquet file, which needs the extra egoergm[parquet]: "
            "pip install pyarrow"
        ) from None
    return ParquetFile(file.seekable())


def _parquet_columns(file: File, names: list[str], places: list[int]) -> list[Column]:
    wanted = [names[at] for at in places]
    parquet = _parquet(file)
    about = parquet.metadata
    check_rows(file.name, about.num_rows)
    groups = map(about.row_group, range(about.num_row_groups))
    chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
    used = (chunk for chunk in chunks if chunk.path_in_schema in wanted)
    check_unpacked_size(file.name, sum(chunk.total_uncompressed_size for chunk in used))
    table = parquet.read(wanted)
    parquet.close(force=True)
    return [Column.of(table[name].to_pandas(integer_object_nulls=True)) for name in wanted]


def read_parquet(file: File, reading: Reading) -> Table:
    parquet = _parquet(file)
    names = parquet.schema_arrow.names
    parquet.close(force=True)
    store = Store(list(map(as_text, names)), partial(_parquet_columns, file, names))
    return _table(file, store, reading)
