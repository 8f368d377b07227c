"""This source reads Network Canvas's CSV export, which has several files for each interview."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from egoergm.config.sections import SurveySection
from egoergm.errors import InputError, listing, warn
from egoergm.io.formats.archives import File
from egoergm.io.formats.reader import read_file
from egoergm.io.formats.reading import Reading, named_member
from egoergm.io.tables.column import Column
from egoergm.io.tables.levels import stacked
from egoergm.io.tables.table import Table
from egoergm.survey.sources.canvas_categories import with_categories
from egoergm.survey.sources.source import Published, Readings, files_at

ID = "networkCanvasEgoUUID"
KEYS = {"id": ID, "alter_id": "nodeID", "columns": {"ties": {"source": "from", "target": "to"}}}
NAME = re.compile(r"(?:.*_)?(?:(ego)|(attributeList|edgeList)_(.+))\.csv")


def _column_or_blank(table: Table, name: str) -> Column:
    return table.column(name) if table.find(name) else Column.of([None] * len(table))


def _alter_keys(table: Table, column: str) -> pd.MultiIndex:
    """Each row's ego together with the alter in this column."""
    return pd.MultiIndex.from_frame(table.select([ID, column]).readable())


def _together(source: str, files: list[tuple[File, str]], reading: Reading) -> Table:
    """The interviews' tables as one, with each row's `type` unless the protocol has that name."""
    reading = replace(reading, used=[ID], patterns=[re.compile(".+")])
    tables = []
    for file, type_name in files:
        table = read_file(file, reading)
        if not table.find("type"):
            table = table.assign("type", [type_name] * len(table))
        tables.append(table)
    names = dict.fromkeys(name for table in tables for name in table.names)
    columns = {name: stacked([_column_or_blank(table, name) for table in tables]) for name in names}
    row_count = sum(map(len, tables))
    return Table.built(source, np.arange(1, row_count + 1), columns)


def _by_part(files: Mapping[str, File]) -> dict[str, list[tuple[File, str]]]:
    parts: dict[str, list[tuple[File, str]]] = {"ego": [], "attributeList": [], "edgeList": []}
    for name, file in sorted(files.items()):
        if found := NAME.fullmatch(name):
            ego, list_name, type_name = found.groups()
            parts[ego or list_name].append((file, type_name or "ego"))
    return parts


def read(section: SurveySection, readings: Readings) -> Published:
    path = section.path or ""
    parts = _by_part(files_at(path))
    if not parts["ego"] or not parts["attributeList"]:
        raise InputError(
            f"{path} is not a CSV export of Network Canvas: a folder or zip file with files "
            "such as CASE_ego.csv and CASE_attributeList_Person.csv."
        )
    types = sorted({kind for _, kind in parts["attributeList"]})
    if len(types) > 1 and not section.member:
        raise InputError(
            f"{path} has several types of node: {listing(types)}. Choose one with the key member."
        )
    chosen = named_member(path, types, section.member or types[0], "type of node")
    nodes = [(file, kind) for file, kind in parts["attributeList"] if kind == chosen]
    egos = _together(f"{path} (egos)", parts["ego"], readings["egos"])
    alters = _together(f"{path} ({chosen})", nodes, readings["alters"])
    either = replace(readings["egos"], used=[*readings["egos"].used, *readings["alters"].used])
    egos, alters = with_categories([egos, alters], either)
    if not parts["edgeList"]:
        return Published(egos, alters, keys=KEYS)
    ties = _together(f"{path} (edges)", parts["edgeList"], readings["ties"])
    (ties,) = with_categories([ties], readings["ties"])
    kinds = sorted({kind for _, kind in parts["edgeList"]})
    if len(kinds) > 1 and not section.filters.ties:
        warn(
            f"{path} has several types of tie, and all count: {listing(kinds)}. Choose with "
            f"""survey.filters.ties, as in 'type == "{kinds[0]}"'."""
        )
    if len(types) > 1:
        known = _alter_keys(alters, "nodeID")
        starts_at_known = _alter_keys(ties, "from").isin(known)
        ends_at_known = _alter_keys(ties, "to").isin(known)
        ties = ties.take(starts_at_known & ends_at_known)
    return Published(egos, alters, ties, KEYS)
