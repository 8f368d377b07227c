"""R's .rds and .rda files are parsed by rdata, and only the columns that are used are converted."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from egoergm import limits
from egoergm.io.formats import r_vectors
from egoergm.io.formats.archives import File
from egoergm.io.formats.reading import Reading, choose_member
from egoergm.io.tables.cells import as_text
from egoergm.io.tables.column import Column, objects
from egoergm.io.tables.table import Store, Table, check_rows

ENDINGS = (".rds", ".rda", ".rdata")
# The flags with which R marks a text's encoding.
LATIN1 = 4
UTF8 = 8
# Surveys lie within a list or two. A search that goes deeper would only be slow.
MAX_LIST_DEPTH = 6


@dataclass(frozen=True)
class RObject:
    """An R object, as rdata's parser gives it. `encoding` is that of unmarked texts."""

    stored: Any
    encoding: str | None

    @cached_property
    def parsed(self) -> Any:
        """The object in its plain form, whichever form it was stored in."""
        return r_vectors.expanded(self.stored)

    def _part(self, stored: Any) -> "RObject":
        return RObject(stored, self.encoding)

    @property
    def kind(self) -> str:
        return str(self.parsed.info.type.name)

    def _text(self, char: Any) -> str:
        flags = char.info.gp
        encoding = "cp1252" if flags & LATIN1 else "utf-8" if flags & UTF8 else self.encoding
        try:
            return str((char.value or b"").decode(encoding or "utf-8"))
        except UnicodeDecodeError:
            return str(char.value.decode("cp1252", "replace"))

    def _tagged(self, pair: Any) -> Iterator[tuple[str, "RObject"]]:
        while pair is not None and pair.info.type.name == "LIST":
            name = self._text(self._part(pair.tag).parsed.value) if pair.tag else ""
            yield name, self._part(pair.value[0])
            pair = pair.value[1]

    @cached_property
    def attributes(self) -> dict[str, "RObject"]:
        return dict(self._tagged(r_vectors.attributes_of(self.stored)))

    def cells(self) -> Any:
        """A vector's items: texts, with "" for NA, or floats."""
        if self.kind == "STR":
            return list(map(self._text, self.parsed.value))
        return np.ma.filled(np.ma.asarray(self.parsed.value).astype(np.float64), np.nan)

    def attribute(self, name: str) -> Any:
        return self.attributes[name].cells() if name in self.attributes else []

    def inherits(self, name: str) -> bool:
        return name in self.attribute("class")

    @cached_property
    def members(self) -> list[tuple[str, "RObject"]]:
        """A list's members, or a workspace's objects. One without a name has its position."""
        if r_vectors.is_compact_vector(self.stored):
            return []
        if self.kind != "VEC":
            return list(self._tagged(self.parsed))
        names = self.attribute("names") or [""] * len(self.parsed.value)
        pairs = zip(names, map(self._part, self.parsed.value), strict=True)
        return [(name or str(at), member) for at, (name, member) in enumerate(pairs, 1)]

    def get(self, name: str) -> "RObject | None":
        return dict(self.members).get(name)

    def walk(self, path: tuple[str, ...] = ()) -> Iterator[tuple[str, "RObject"]]:
        """This object and all within it but a frame's columns, each with its path."""
        yield "/".join(path), self
        if not self.inherits("data.frame") and len(path) < MAX_LIST_DEPTH:
            for name, member in self.members:
                yield from member.walk((*path, name))

    def column(self, rows: int) -> Column:
        if self.kind == "ALTREP":
            problem = "R stored it in a form of some package. Save it with saveRDS(version=2)."
            return Column.faulty(rows, problem)
        if self.kind not in ("STR", "REAL", "INT", "LGL") or len(self.parsed.value) != rows:
            return Column.faulty(rows, "it is a list or a matrix. Make it a plain column in R.")
        if self.inherits("integer64"):  # Whole numbers, in the bytes of floats.
            whole = np.asarray(self.parsed.value, dtype=np.float64).view(np.int64).tolist()
            return Column.of([None if number == -(2**63) else number for number in whole])
        cells = self.cells()
        if self.inherits("factor") or self.kind == "LGL":
            flags = self.kind == "LGL"
            levels = ["FALSE", "TRUE"] if flags else list(map(as_text, self.attribute("levels")))
            if not flags:  # addNA() makes NA a level.
                chars = self.attributes["levels"].parsed.value
                levels = [
                    "NA" if c.value is None else t for c, t in zip(chars, levels, strict=True)
                ]
            entry = np.nan_to_num(cells - (not flags), nan=-1).astype(int)
            return Column(entry, objects(levels), order=tuple(levels), factor=not flags)
        column = Column.of(cells)
        # SPSS's declared missing values, as haven keeps them.
        declared = np.isin(column.codes, self.attribute("na_values"))
        if len(span := self.attribute("na_range")):
            declared |= (span[0] <= column.numbers) & (column.numbers <= span[1])
        column = replace(column, entry=np.where(column.by_row(declared, True), -1, column.entry))
        if labels := self.attributes.get("labels"):
            names = labels.attribute("names")
            column = column.labelled(dict(zip(labels.cells(), names, strict=False)))
        return replace(column, order=tuple(column.labels.values()))

    def table(self, source: str) -> Table:
        """A data frame as a table."""
        if "row.names" in self.attributes and self.attributes["row.names"].kind == "ALTREP":
            check_rows(source, limits.ROWS + 1)  # They were too many to expand.
        numbers = self.attribute("row.names")
        compact = len(numbers) == 2 and numbers[0] != numbers[0]  # NA, and ± their count.
        rows = int(abs(numbers[1])) if compact else len(numbers)
        check_rows(source, rows)
        store = Store([as_text(name) for name, _ in self.members], partial(_columns, self, rows))
        return Table.stored(source, np.arange(1, rows + 1), store)


def _columns(frame: RObject, rows: int, places: list[int]) -> list[Column]:
    return [frame.members[at][1].column(rows) for at in places]


def read_object(file: File, encoding: str | None) -> RObject:
    import rdata

    with file.decompressed().seekable() as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of an .rds with the ending .rda, and the reverse.
        data = rdata.parser.parse_data(stream.read(), expand_altrep=False)
    return RObject(data.object, encoding)


def read_frame(file: File, reading: Reading) -> Table:
    """The data frame that the file is, or one of those in it."""
    found = read_object(file, reading.encoding).walk()
    frames = {path: item for path, item in found if item.inherits("data.frame")}

    def fits(path: str) -> bool:
        return any(reading.uses(name) for name, _ in frames[path].members)

    path = "" if "" in frames else choose_member(file.name, list(frames), reading, fits, "table")
    if not path:
        return frames[path].table(file.name)
    return replace(frames[path].table(f"{file.name} ({path})"), is_part_of_file=True)
