"""The file of a published contact matrix is read here, as a square of means with its labels.

It may be a square table, with labels on either side or none, or a long one with a row for each
cell. Totals are left out. An empty cell is NaN.
"""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from egoergm.arrays import Floats, Ints, combinations
from egoergm.config.sections import MatrixSection
from egoergm.errors import InputError, inform, listing
from egoergm.io.conventions import BLANKS
from egoergm.io.formats.rows import Rows
from egoergm.io.tables.cells import as_level, as_number, as_numbers, key
from egoergm.io.tables.column import Column
from egoergm.io.tables.ranges import group_spans
from egoergm.io.tables.table import Table
from egoergm.survey.derived import mentioned
from egoergm.survey.expressions import holds
from egoergm.survey.people import names
from egoergm.survey.people.instructions import as_yaml, comparison

# The names that R, pandas and spreadsheets give to columns that have none, such as V1 and X1.
NUMBERED = re.compile(r"(?:[vx]|col(?:umn)? ?|\[,|\[)?(\d+)(?:,?\])?")
# In a long table, the column of the level whose actors report, and that of their contacts' level.
EGO_NAME = re.compile(r"(?:.*[ _.])?(?:egos?|from|part|participants?|contactor|row)(?:[ _.].*)?")
ALTER_NAME = re.compile(r"(?:.*[ _.])?(?:alters?|to|cnt|contact|contactee|col|column)(?:[ _.].*)?")
# Its column of means, by the first of these that it has. The first is that of `egoergm matrix`.
MEAN_NAMES = ("expected", "contacts", "mean", "value", "mean_number_of_contacts", "observed")
# These labels mark a total, beside those that do so in a census, unless the actors have the level.
TOTAL = re.compile(
    r"all(?:[ _](?:settings|locations|contacts))?|sum|overall|(?:row|col\w*) ?totals?"
)
# Rows that are numbered from 0 are single years of age if there are this many. Bands are fewer.
MIN_SINGLE_YEARS = 40


class Square(NamedTuple):
    """A matrix as its file has it, in which row a and column a are of the same level.

    labels: (L,), or None if it has none. means: (L, L). rows: (L, L) each cell's row in the file.
    """

    source: str
    labels: list[str] | None
    means: Floats
    rows: Ints


class Wanted(NamedTuple):
    """The attribute that a matrix is by, and its levels among the actors."""

    by: str
    levels: list[str]

    def wrong_shape(self, source: str, found: str) -> InputError:
        count = len(self.levels)
        return InputError(
            f"{source} has {found}, but the actors have {count} levels of {self.by} "
            f"({listing(self.levels, 20)}), which need a matrix of {count} by {count}."
        )

    def is_total(self, label: str) -> bool:
        is_labelled = names.matches(names.TOTAL, label) or names.matches(TOTAL, label)
        return is_labelled and key(label) not in map(key, self.levels)


def spans_of(labels: Sequence[str]) -> Floats:
    """(labels, 2) as `group_spans`, also for the X0.4 and X75. that R's read.csv makes."""
    labels = [re.sub(r"^X(\d+)\.(\d+)$", r"\1-\2", label) for label in labels]
    return group_spans([re.sub(r"^X(\d+)\.$", r"\1+", text).removeprefix("X") for text in labels])


def _identities(labels: Sequence[str]) -> list[object]:
    """What two spellings of a label have in common: a band's lowest age, or else its text."""
    lowest = spans_of(labels)[:, 0]
    are_bands = not np.isnan(lowest).any() and len(set(lowest)) == len(set(labels))
    return lowest.tolist() if are_bands else [key(as_level(label)) for label in labels]


def _mean(text: str, source: str, row: int, blanks: Collection[str]) -> float:
    if not text or text in blanks:
        return np.nan
    if 0 <= (value := as_number(text)) < np.inf:
        return value
    problem = "is negative" if value < 0 else "is not a number"
    raise InputError(
        f"{source}, row {row}: the cell '{text[:60]}' {problem}. Each must be a mean number of "
        "ties."
    )


def _are_numbers(texts: list[str]) -> bool:
    return not np.isnan(as_numbers(texts)).any()


# A long table.


def _long_columns(rows: Rows, item: MatrixSection) -> list[str] | None:
    """The columns of the ego's level, the alter's and the mean, if the table is a long one."""
    header, *body = rows.cells
    keys = list(map(key, header))
    named = [keys.index(name) for name in MEAN_NAMES if name in keys]
    if _are_numbers(header) or (len(body) <= len(header) and not named):
        return None
    # Each level stands in several rows, whereas R's row names each stand in one.
    levels = [set(cells) for cells in zip(*body, strict=True)]
    varying = [at for at, cells in enumerate(levels) if len(cells) > 1 and at not in named]
    repeating = [
        at for at in varying if len(levels[at]) < len(body) and keys[at] not in map(key, item.sum)
    ]
    # The two sides share their levels, and a country or a setting has others.
    alike = [
        at
        for at in repeating
        if any(at != other and levels[at] & levels[other] for other in repeating)
    ]
    sides = alike if len(alike) > 1 else repeating
    if len(sides) < 2 or (not named and len(levels[0]) == len(body) == len(header) - 1):
        return None
    egos = [at for at in sides if EGO_NAME.fullmatch(keys[at])]
    alters = [at for at in sides if ALTER_NAME.fullmatch(keys[at]) and at not in egos]
    ego = (egos or [at for at in sides if at not in alters] or sides)[0]
    alter = (alters or [at for at in sides if at != ego])[0]
    chosen = {key(name) for name in mentioned([*item.filter, *item.sum])}
    others = [
        at
        for at in range(len(header))
        if keys[at] and at not in (ego, alter) and keys[at] not in chosen
    ]
    numeric = [at for at in others if not np.isnan(as_numbers(levels[at])).all()]
    if not named and len(numeric) != 1:
        raise InputError(
            f"{rows.source} needs one column of means, and has the columns {listing(header)}. "
            "Call the right one contacts."
        )
    return [header[at] for at in (ego, alter, (named or numeric)[0])]


def _chosen_rows(table: Table, sides: list[str], item: MatrixSection, wanted: Wanted) -> Table:
    """The rows that meet the filters, without totals over the sides or over what is added up."""
    for condition in item.filter:
        table = table.take(holds(table, condition))
        if not len(table):
            raise InputError(f"No row of {table.source} meets the filter '{condition}'.")
    for name in [*sides, *item.sum]:
        rows, labels = table.levels(name)
        is_total = np.array([*map(wanted.is_total, labels), False])
        if is_total.any() and not is_total[rows].all():
            inform(f"Left out the total {name} = {labels[np.argmax(is_total)]} of {table.source}.")
            table = table.take(~is_total[rows])
    return table


def _refuse_repeated_cells(table: Table, columns: list[str], item: MatrixSection) -> None:
    """Refuse two rows for one cell, and name the column in which they differ."""
    ego, alter, _ = columns
    cells = combinations(
        [table.levels(name).of_rows for name in (ego, alter, *item.sum)], len(table)
    )
    if not (is_repeated := pd.Index(cells).duplicated()).any():
        return
    second = int(np.argmax(is_repeated))
    pair = table.take(np.array([np.argmax(cells == cells[second]), second]))
    others = (name for name in table.names if name and name not in columns)
    differing = [
        name
        for name in others
        if len(pair.levels(name).names) > 1 and len(table.levels(name).names) < len(table)
    ]
    advice = "Keep one."
    if differing:
        name = differing[0]
        condition = comparison(name, "==", pair.levels(name).names[0])
        chosen, added = (
            as_yaml(keys)[1:-1]
            for keys in ({"filter": [*item.filter, condition]}, {"sum": [*item.sum, name]})
        )
        advice = (
            f"The two differ in {name}. To choose one, write {chosen} beside the matrix's key "
            f"file. To add them up, write {added}."
        )
    raise InputError(
        f"{table.source}, row {table.rows[second]}: there is already a mean from "
        f"'{pair.levels(ego).names[0]}' to '{pair.levels(alter).names[0]}'. {advice}"
    )


def _from_long(
    rows: Rows, columns: list[str], item: MatrixSection, wanted: Wanted, blanks: Collection[str]
) -> Square:
    header, *body = rows.cells
    cells = zip(header, zip(*body, strict=True), strict=True)
    table = Table.built(
        rows.source, np.array(rows.numbers[1:]), {name: Column.of(list(own)) for name, own in cells}
    )
    table = _chosen_rows(table, columns[:2], item, wanted)
    _refuse_repeated_cells(table, columns, item)
    egos, alters, texts = (
        table.column(name).by_row(table.column(name).codes, "") for name in columns
    )
    labels: dict[object, str] = {}
    positions = []
    for side in (egos, alters):
        level_of_row, spellings = pd.factorize(side)
        identities = _identities(list(spellings))
        labels |= {
            name: text
            for name, text in zip(identities, spellings, strict=True)
            if name not in labels
        }
        positions.append(np.array(list(map(list(labels).index, identities)))[level_of_row])
    cell_of_row = tuple(positions)
    names_in_order = list(labels.values())

    shape = (len(labels), len(labels))
    means = np.zeros(shape)
    values = [
        _mean(text, rows.source, row, blanks) for text, row in zip(texts, table.rows, strict=True)
    ]
    np.add.at(means, cell_of_row, values)
    parts = np.zeros(shape, dtype=int)
    np.add.at(parts, cell_of_row, 1)
    # A level whose people were not asked has no rows at all.
    is_lacking = (parts < parts.max()) & np.outer(parts.sum(axis=1) > 0, parts.sum(axis=0) > 0)
    if is_lacking.any():
        a, b = np.argwhere(is_lacking)[0]
        each = f" for every {listing(item.sum)}" if parts[a, b] else ""
        raise InputError(
            f"{rows.source} has no row from '{names_in_order[a]}' to '{names_in_order[b]}'{each}. "
            "Add it."
        )
    file_rows = np.zeros(shape, dtype=int)
    file_rows[cell_of_row] = table.rows
    return Square(rows.source, names_in_order, np.where(parts > 0, means, np.nan), file_rows)


# A square table.


def _are_labels(line: list[str], is_spare: bool) -> bool:
    """Whether the first row or column, without the corner, holds labels.

    Labels may be numbers, such as lower limits. Then the table must have a line to spare.
    """
    numbers = as_numbers(line)
    are_texts = np.isnan(numbers) & ~np.isin(line, ["", *BLANKS])
    are_rising_integers = not (numbers % 1).any() and (np.diff(numbers) > 0).all()
    is_spare |= len(line) >= MIN_SINGLE_YEARS
    return bool(
        2 * are_texts.sum() > len(line) or (is_spare and (are_texts.any() or are_rising_integers))
    )


def _real_labels(labels: list[str] | None, wanted: Wanted) -> list[str] | None:
    """The labels, unless they only number the rows or columns."""
    if labels is None or {key(as_level(text)) for text in labels} == set(map(key, wanted.levels)):
        return labels
    numbers = [found and int(found[1]) for found in map(NUMBERED.fullmatch, map(key, labels))]
    if numbers == list(range(len(labels))) and len(labels) >= MIN_SINGLE_YEARS:
        return labels
    is_numbered = any(numbers == list(range(first, first + len(labels))) for first in (0, 1))
    return None if is_numbered else labels


def _without_totals(rows: Rows, wanted: Wanted) -> Rows:
    """A square table without the rows and columns whose labels say that they are totals."""
    cells = rows.cells
    kept_rows = [at for at, row in enumerate(cells) if not (at and wanted.is_total(row[0]))]
    kept_columns = [at for at, label in enumerate(cells[0]) if not (at and wanted.is_total(label))]
    if len(kept_rows) < len(cells) or len(kept_columns) < len(cells[0]):
        inform(f"Left out the totals of {rows.source}.")
    return Rows(
        rows.source,
        [[cells[row][column] for column in kept_columns] for row in kept_rows],
        [rows.numbers[row] for row in kept_rows],
    )


def _from_square(rows: Rows, wanted: Wanted, blanks: Collection[str]) -> Square:
    source, cells, numbers = _without_totals(rows, wanted)
    count = len(wanted.levels)
    corner = cells[0][0]
    has_header = not corner or _are_labels(cells[0][1:], len(cells) == count + 1)
    has_side = not corner or _are_labels([row[0] for row in cells[1:]], len(cells[0]) == count + 1)
    if has_header and has_side and _are_numbers([corner]):  # It is a matrix that is too large.
        has_header = has_side = False
    body = [row[has_side:] for row in cells[has_header:]]
    if not body or len(body) != len(body[0]):
        raise wanted.wrong_shape(source, f"a table of {len(body)} by {len(cells[0]) - has_side}")
    header = _real_labels(cells[0][has_side:] if has_header else None, wanted)
    side = _real_labels([row[0] for row in cells[has_header:]] if has_side else None, wanted)
    for labels in filter(None, (side, header)):
        if (is_repeated := pd.Index(_identities(labels)).duplicated()).any():
            raise InputError(
                f"{source} has the level '{labels[np.argmax(is_repeated)]}' twice. Keep one."
            )

    numbered = list(zip(body, numbers[has_header:], strict=True))
    means = np.array(
        [[_mean(text, source, number, blanks) for text in row] for row, number in numbered]
    )
    if side and header:
        columns = pd.Index(_identities(header)).get_indexer(_identities(side))
        if (columns < 0).any():
            raise InputError(
                f"{source} has the label '{side[np.argmin(columns)]}' for a row and for no column. "
                "Give both sides the same labels."
            )
        means = means[:, columns]
    file_rows = np.repeat(numbers[has_header:], len(body)).reshape(means.shape)
    return Square(source, side or header, means, file_rows)


def square_in(rows: Rows, item: MatrixSection, wanted: Wanted, blanks: Collection[str]) -> Square:
    """Return the matrix in a file's rows, with those who report in its rows."""
    if rows.cells[0][-1] == "data":  # Our own tables say there if their data are synthetic.
        rows = rows._replace(cells=[row[:-1] for row in rows.cells])
    if columns := _long_columns(rows, item):
        square = _from_long(rows, columns, item, wanted, blanks)
    elif item.filter or item.sum:
        raise InputError(
            f"{rows.source} is a square table, and the keys filter and sum are for a long one. "
            "Leave them out."
        )
    else:
        square = _from_square(rows, wanted, blanks)
    if item.rows == "alters":
        return square._replace(means=square.means.T, rows=square.rows.T)
    return square
