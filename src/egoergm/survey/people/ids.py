"""People keep the ids that their user gave them, and newcomers get ids that nobody has had."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from egoergm.arrays import Ints
from egoergm.io.tables.cells import as_text
from egoergm.io.tables.column import objects
from egoergm.io.tables.table import Table
from egoergm.survey.people.instructions import Instructions

# The whole numbers that are written in only one way, and that 64 bits hold with room to count on.
PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
NEWCOMER = re.compile(r"new-([1-9][0-9]{0,17})")


def typed_ids(table: Table) -> np.ndarray | None:
    """(rows,) the column `id` as it was typed, with None for an empty cell, unless all are empty.

    They are integers where that changes no spelling, so 7 is one and 007 is a text.
    """
    if not table.find("id") or (missing := table.missing("id")).all():
        return None
    column = table.column("id")
    if column.numeric and not missing.any():
        values = column.codes[column.entry]
        if (np.abs(values) < 2**53).all() and not (values % 1).any():
            return values.astype(np.int64)
    by_entry = objects(column.texts)
    if column.typed is not None:
        # A cell such as 1,234 has been read as a number.
        differs = column.typed != by_entry
        by_entry[differs] = objects(map(as_text, column.typed[differs]))
    texts = np.where(missing, np.array(None), column.by_row(by_entry, None))
    are_integers = not missing.any() and all(map(PLAIN_INTEGER.fullmatch, texts))
    return texts.astype(np.int64) if are_integers else texts


def checked_ids(table: Table, instructions: Instructions) -> np.ndarray | None:
    """Return `typed_ids`, or raise InputError unless each row has an id of its own."""
    if (ids := typed_ids(table)) is None:
        return None
    afresh = f"To number the rows afresh, write {instructions.line(columns={'id': 'NA'})}."
    if (missing := table.missing("id")).any():
        raise table.fault(missing, "id", f"the identifier is empty. Fill it in. {afresh}")
    # Different entries are different ids, unless tidying has made them alike.
    column = table.column("id")
    is_tidy = column.typed is None or (column.typed == column.codes).all()
    if is_tidy and np.bincount(column.entry).max() == 1:
        return ids
    if (repeated := pd.Index(ids).duplicated()).any():
        earlier = table.rows[np.argmax(ids == ids[repeated][0])]
        raise table.fault(
            repeated,
            "id",
            f"the actor {{}} is already in row {earlier}. Give each person one row, or choose rows "
            f"with the key filter. {afresh}",
        )
    return ids


@dataclass(frozen=True)
class UsedIds:
    """The largest id so far that is a number, and the largest N of any that is new-N."""

    number: int = 0
    newcomer: int = 0

    def with_ids(self, ids: np.ndarray | None) -> Self:
        """Return the same record once these ids are in use too."""
        if ids is None or not len(ids):
            return self
        if ids.dtype.kind in "iu":
            return type(self)(max(self.number, int(ids.max())), self.newcomer)
        texts = (item for item in ids.tolist() if isinstance(item, str) and item[:4] == "new-")
        newcomers = [int(found[1]) for found in map(NEWCOMER.fullmatch, texts) if found]
        return type(self)(self.number, max([self.newcomer, *newcomers]))

    def next_ids(self, ranks: Ints, as_numbers: bool) -> np.ndarray:
        """Return the ids of the newcomers of these ranks, of whom the first has the rank 1."""
        if as_numbers:
            return self.number + ranks
        return objects(f"new-{number}" for number in (self.newcomer + ranks).tolist())


def ids_in_file(table: Table, kept: np.ndarray | None, instructions: Instructions) -> UsedIds:
    """The ids that a table has as it was read, where the people who were `kept` may have fewer."""
    source = instructions.keys.columns.get("id", "id")
    if kept is None or len(kept) == len(table) or not table.find(source):
        return UsedIds()
    with_ids = table.take(~table.missing(source)).select([source]).renamed(source, "id")
    return UsedIds().with_ids(typed_ids(with_ids))
