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


def _together(source: str, files: list[tuple[File, str]], reading: Reading) -> Table:
    """The interviews' tables as one, with each row's `type` unless the protocol has that name."""
    reading = replace(reading, used=[ID], patterns=[re.compile(".+")])
    typed = [(read_file(file, reading), kind) for file, kind in files]
    tables = [t if t.find("type") else t.assign("type", [kind] * len(t)) for t, kind in typed]
    columns = {
        name: stacked(
            [t.column(name) if t.find(name) else Column.of([None] * len(t)) for t in tables]
        )
        for name in dict.fromkeys(name for table in tables for name in table.names)
    }
    return Table.built(source, np.arange(1, sum(map(len, tables)) + 1), columns)


def _by_part(files: Mapping[str, File]) -> dict[str, list[tuple[File, str]]]:
    parts: dict[str, list[tuple[File, str]]] = {"ego": [], "attributeList": [], "edgeList": []}
    for name, file in sorted(files.items()):
        if found := NAME.fullmatch(name):
            parts[found[1] or found[2]].append((file, found[3] or "ego"))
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
    if (
        len(kinds := sorted({kind for _, kind in parts["edgeList"]})) > 1
        and not section.filters.ties
    ):
        warn(
            f"{path} has several types of tie, and all count: {listing(kinds)}. Choose with "
            f"""survey.filters.ties, as in 'type == "{kinds[0]}"'."""
        )
    if len(types) > 1:
        known = pd.MultiIndex.from_frame(alters.select([ID, "nodeID"]).readable())
        ends = (ties.select([ID, end]).readable() for end in ("from", "to"))
        ties = ties.take(np.logical_and(*(pd.MultiIndex.from_frame(e).isin(known) for e in ends)))
    return Published(egos, alters, ties, KEYS)
