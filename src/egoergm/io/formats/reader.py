"""A file's reader is chosen here by its ending.

A file that is not what its ending says, or is of a format that has no reader, is named as such.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from egoergm.errors import InputError
from egoergm.io.formats import r, statistical
from egoergm.io.formats.archives import File
from egoergm.io.formats.delimited import read_delimited
from egoergm.io.formats.reading import Reading, choose_member
from egoergm.io.formats.workbooks import read_workbook
from egoergm.io.tables.table import Table

READERS = {
    **dict.fromkeys((".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"), read_workbook),
    **dict.fromkeys(statistical.READSTAT, statistical.read_readstat),
    **dict.fromkeys(r.ENDINGS, r.read_frame),
    **dict.fromkeys((".parquet", ".pq"), statistical.read_parquet),
}
TEXT = (".csv", ".tsv", ".tab", ".txt", ".dat")
# How files begin whose ending does not say that they are not text.
MISNAMED = {
    b"PK\x03\x04": "a zip archive or a workbook. Give it the ending .zip or .xlsx",
    b"\x1f\x8b": "compressed by gzip. Give it the ending .gz, or .rds if R wrote it",
    b"\xd0\xcf\x11\xe0": "an old Office file. If it is a workbook, give it the ending .xls",
    b"<stata_dta>": "a Stata file. Give it the ending .dta",
    b"$FL2@": "an SPSS file. Give it the ending .sav",
    b"PAR1\x15": "a Parquet file. Give it the ending .parquet",
}
FOREIGN = {
    b"%PDF": "PDF",
    b"\x89PNG": "PNG",
    b"\xff\xd8\xff": "JPEG",
    b"\x89HDF": "HDF5",
    b"7z\xbc\xaf": "7-Zip",
    b"Rar!": "RAR",
    b"BZh9": "bzip2",
    b"\xfd7zXZ": "xz",
    b"SQLite format": "SQLite",
    b"ARROW1": "Feather",
    b"MATLAB ": "MATLAB",
    b"\x00\x01\x00\x00Standard": "Access",
    b"<?xml": "XML",
}
FOREIGN_ENDINGS = (
    ".json .xml .graphml .html .docx .doc .por .pkl .pickle .tar .tgz .qs .fst .numbers"
)


@contextmanager
def blaming(file: File) -> Iterator[None]:
    """The libraries raise many kinds of error on a damaged file."""
    try:
        yield
    except (InputError, Warning, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200]
        raise InputError(
            f"Cannot read {file.name} as a {file.ending} file ({cause}). Save it again, or as CSV. "
            "If its text is in an old code page, name that under the key encoding."
        ) from None


def refuse_other_formats(file: File) -> None:
    head = file.head(32)
    for start, advice in MISNAMED.items():
        if head.startswith(start) and file.ending not in FOREIGN_ENDINGS.split():
            raise InputError(f"{file.name} is not text, but {advice}.")
    formats = [name for start, name in FOREIGN.items() if head.startswith(start)]
    if formats or file.ending in FOREIGN_ENDINGS.split():
        raise InputError(
            f"{file.name} is in the format {formats[0] if formats else file.ending}, which egoergm "
            "does not read. Unpack it, or export its table as CSV or a statistics package's file."
        )


def read_file(file: File, reading: Reading) -> Table:
    with blaming(file):
        if file.ending == ".gz":
            return read_file(file.ungzipped(), reading)
        if file.ending == ".zip":
            members = file.members()

            def fits(name: str) -> bool:
                return members[name].ending in (*READERS, *TEXT, ".gz")

            if len(members) == 1:  # Then a sheet is one within that member.
                (member,) = members.values()
            else:
                member = members[choose_member(file.name, list(members), reading, fits, "file")]
                reading = replace(reading, sheet=None)
            return replace(read_file(member, reading), is_part_of_file=True)
        if file.ending in READERS:
            return READERS[file.ending](file, reading)
        refuse_other_formats(file)
        return read_delimited(file, reading)


def read_table(name: str | Path, reading: Reading) -> Table:
    return read_file(File.at(name), reading)
