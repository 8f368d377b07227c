"""A table of people may be given as a path, a frame, or a mapping with the key `file`.

Each becomes a `PeopleFile` here, which gives the table before anything is made of its rows.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike, fspath
from typing import Any, Self, TypeAlias

import pandas as pd

from egoergm.config.loading import check_section
from egoergm.config.sections import PeopleSection, PopulationSection, ReadingSection
from egoergm.config.yaml_files import read_yaml
from egoergm.errors import InputError, listing
from egoergm.io.formats.reader import read_table
from egoergm.io.tables.cells import as_number, key
from egoergm.io.tables.column import Column
from egoergm.io.tables.table import Table
from egoergm.survey.derived import mentioned
from egoergm.survey.people import headers, names, wide
from egoergm.survey.people.instructions import Instructions

# A frame, a path, or a mapping with the keys of `population.actors`, whose `file` may be a frame.
GivenPeople: TypeAlias = pd.DataFrame | str | PathLike[str] | Mapping[str, Any]

KEYS_OF_FILES = {"sheet", "encoding", "decimal", "thousands"}
# Eurostat's TSV files have letters after a provisional or estimated number.
FLAGGED_NUMBER = re.compile(r"(?<=[\d:]) [a-z]+$")


def is_yaml(path: str) -> bool:
    """Whether a path is that of a mapping of keys, and not of the table itself."""
    return path.casefold().endswith((".yaml", ".yml"))


def _keys_in_yaml(path: str) -> Mapping[str, Any]:
    """The mapping in a YAML file, alone or under `actors` as in a configuration."""
    keys: Any = read_yaml(path)
    for name in ("population", "actors"):
        if isinstance(keys, Mapping) and set(keys) == {name}:
            keys = keys[name]
    return keys if isinstance(keys, Mapping) else {"file": keys}


def _with_joined_columns_apart(table: Table) -> Table:
    """A table in Eurostat's TSV layout, with a column for each of the joined names."""
    if not (found := headers.JOINED_NAMES.fullmatch(table.names[0])):
        return table
    table.load(table.names)
    columns = {}
    rows, labels = table.levels(table.names[0])
    parts = [label.split(",") for label in labels]
    for at, name in enumerate(found[1].split(",")):
        cells = [part[at] if at < len(part) else None for part in parts]
        columns[name] = Column.of([*cells, None]).take(rows)
    for name in table.names[1:]:
        column = table.column(name)
        texts = (FLAGGED_NUMBER.sub("", text) for text in column.texts)
        columns[name] = Column.of_texts(column.entry, texts)
    return Table.built(table.source, table.rows, columns)


def may_be_a_census(header: list[str], count: str | None) -> bool:
    """Whether a header has counts. Every column of a census is looked at, for its totals."""
    if count:
        return key(count) != "none"
    patterns = (names.COUNT_NAME, names.VALUE_NAME)
    is_named = any(pattern.fullmatch(key(name)) for name in header for pattern in patterns)
    return is_named or bool(wide.age_columns(header) or wide.sex_columns(header))


def _wants_all(header: list[str], whole: bool, count: str | None) -> bool:
    return whole or may_be_a_census(header, count)


def _require_header(table: Table, instructions: Instructions) -> None:
    cells = list(filter(None, table.names))
    is_named = any(table.find(name) for name in [*instructions.model_columns, "id", "count"])
    is_named |= bool(instructions.keys.count or instructions.keys.columns)
    is_named |= headers.names_ages_or_sexes(cells)
    has_count = any(as_number(cell) > 0 and not headers.YEAR.fullmatch(cell) for cell in cells)
    if has_count and headers.holds_data(cells) and not is_named:
        raise InputError(
            f"{table.source} has no header: its first row is {listing(cells, 6)}. Put the "
            "columns' names above that row, as in age,count."
        )


@dataclass(frozen=True)
class PeopleFile:
    """A table of people that has yet to be read.

    keys: the user's. place: where they are written, for messages. frame: the table, if it is not in
    a file. usual: how the configuration's other files are read. is_main: whether those settings
    were given for this very file. keys_file: the YAML file that held the keys, if any.
    """

    keys: PeopleSection
    place: str
    frame: Table | None = None
    usual: ReadingSection = field(default_factory=ReadingSection)
    is_main: bool = False
    keys_file: str | None = None

    @classmethod
    def of_population(cls, section: PopulationSection) -> Self:
        """The file of `population.actors`."""
        return cls(section.actors, "under population.actors", usual=section, is_main=True)

    @classmethod
    def of(
        cls,
        given: GivenPeople | Table,
        noun: str = "actors",
        section: type[PeopleSection] = PeopleSection,
        **more: Any,
    ) -> Self:
        """Take an argument of a function. `more` are keys that were given beside it."""
        if isinstance(given, str | PathLike) and is_yaml(path := fspath(given)):
            keys = check_section(section, {**_keys_in_yaml(path), **more}, path)
            return cls(keys, f"in {path}", keys_file=path)
        content = {**given, **more} if isinstance(given, Mapping) else {"file": given, **more}
        if "file" not in content:
            raise InputError(
                f"A mapping for the {noun} needs the key file, with a path or a frame. For columns "
                "of values, give a DataFrame."
            )
        if section is PeopleSection and content.get("count", "") is None:
            content["count"] = "none"
        file = content["file"]
        frame = None
        if isinstance(file, str | PathLike):
            content["file"] = fspath(file)
        elif unread := KEYS_OF_FILES & set(content):
            raise InputError(f"The key {min(unread)} is for a file, and a frame was given.")
        else:
            has_ids_as_index = isinstance(file, pd.DataFrame) and key(file.index.name) == "id"
            if has_ids_as_index and "id" not in map(key, file.columns):
                file = file.reset_index()
            frame = Table.of(file, noun)
            content["file"] = "FRAME"
        keys = check_section(section, content, f"The mapping for {noun}")
        return cls(keys, f"as the mapping for {noun}", frame)

    @property
    def paths(self) -> list[str]:
        """The files that are read."""
        table = self.keys.file if self.frame is None else None
        return list(filter(None, [self.keys_file, table]))

    @property
    def has_known_marks(self) -> bool:
        """Whether the decimal mark is settled, by a key or because the table is a frame."""
        is_stated = (
            self.keys.decimal or self.keys.thousands or (self.is_main and self.usual.decimal)
        )
        return self.frame is not None or bool(is_stated)

    def table(self, instructions: Instructions, notes: list[str], whole: bool) -> Table:
        """Read the table, and add its closing notes to the list.

        Its other columns are read when they are first used, unless it is wanted `whole`.
        """
        if self.frame is not None:
            return self.frame
        keys = self.keys
        used = [
            *("id", keys.count or "count"),
            *instructions.model_columns,
            *instructions.filter_columns,
            *mentioned(keys.columns.values()),
            *keys.sum,
            *keys.missing,
        ]
        reading = keys.reading(
            self.usual, "census" if instructions.expects_counts else "actors", used
        )
        if self.is_main:
            reading = replace(reading, sheet=keys.sheet or self.usual.sheets.actors, borrowed=False)
        reading = replace(
            reading,
            patterns=[names.AGE_NAME, names.SEX_NAME, names.COUNT_NAME],
            wants_all=partial(_wants_all, whole=whole, count=keys.count),
            header_points=partial(headers.header_points, used=set(map(key, used))),
            on_note=notes.append,
        )
        table = read_table(keys.file, reading)
        _require_header(table, instructions)
        return _with_joined_columns_apart(table)
