"""A census's unused columns are added up, unless they count the same people again.

Years, countries and variants do that, and so do areas that lie within one another. The user then
chooses among them with the key `filter`, or has them added up with the key `sum`.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from egoergm.errors import InputError, listing, warn
from egoergm.io.tables.cells import as_text, sort_levels
from egoergm.io.tables.table import Table
from egoergm.survey.people import names
from egoergm.survey.people.instructions import Instructions, as_yaml, comparison
from egoergm.survey.people.sums import LevelSums, are_equal, count_cells

# An agreement in fewer cells than this may be chance.
MIN_CELLS = 3
# Levels that differ by less than this share in every cell look like estimates of one population.
MAX_DIFFERENCE_OF_ESTIMATES = 0.1
# A column classifies the rows if each of its levels stands in this share of the cells, on average.
MIN_SHARE_OF_CELLS = 0.5
MAX_LEVELS_TO_LOOK_AT = 100
# A year, or a date that begins with one.
DATE = re.compile(r"(?:18|19|20|21)\d\d(?:[-/ ].*|[QM]\d+)?")


def _is_repeating(census: Table, name: str) -> bool:
    """Whether the column's name or its levels say that it holds years, countries or variants."""
    if names.matches(names.PERSONAL_NAME, name):
        return False
    column = census.column(name)
    levels = [as_text(column.codes[at]) for at in column.present[:MAX_LEVELS_TO_LOOK_AT]]
    are_dates = all(DATE.fullmatch(level) for level in levels)
    has_measures = any(names.matches(names.MEASURE, level) for level in levels)
    return names.matches(names.REPEATING_NAME, name) or are_dates or has_measures


def _choose_or_add(census: Table, name: str, level: str, instructions: Instructions) -> str:
    chosen = instructions.line(filter=[comparison(name, "==", level)])
    added = as_yaml({"sum": [*instructions.keys.sum, name]})[1:-1]
    return f"To choose one, write {chosen}. To add them up, write {added} there."


def _containing_level(sums: LevelSums) -> int | None:
    """A level that is the sum of a run of its neighbours, or a whole fraction of all the rest."""
    order = pd.unique(sums.level_of_row)
    counts = sums.counts[order]
    if np.count_nonzero(counts.sum(axis=0)) < MIN_CELLS or sums.are_proportional(order):
        return None
    rounding = 0.0 if not (counts % 1).any() else 1e-4

    def agree(total: np.ndarray, parts: np.ndarray) -> bool:
        return bool(total.any() and np.allclose(total, parts, rtol=rounding, atol=0))

    sizes = counts.sum(axis=1)
    largest = int(np.argmax(sizes))
    times = round(sizes.sum() / sizes[largest])
    if times > 2 and agree(times * counts[largest], counts.sum(axis=0)):
        return int(order[largest])
    for step in (1, -1):
        running = np.cumsum(counts[::step], axis=0)
        ends = np.searchsorted(
            running.sum(axis=1), running.sum(axis=1) + sizes[::step] * (1 - rounding)
        )
        for at, end in enumerate(ends.tolist()):
            is_run = at + 1 < end < len(order)
            if is_run and agree(counts[::step][at], running[end] - running[at]):
                return int(order[::step][at])
    return None


def _look_at_levels(
    census: Table, name: str, cells: Sequence[str], instructions: Instructions
) -> None:
    """Refuse areas within areas, and warn of levels that look like estimates of the same people."""
    sums = LevelSums.of(census, name, cells, census.numbers("count"))
    if (whole := _containing_level(sums)) is not None:
        line = instructions.line(filter=[comparison(name, "==", sums.labels[whole])])
        raise InputError(
            f"{census.source}: {name} = '{sums.labels[whole]}' is the sum of other levels, so its "
            f"people would count twice. Choose levels that do not overlap, as with {line}."
        )
    levels = sums.has_rows.any(axis=1)
    counts = sums.counts[levels]
    are_near = (np.ptp(counts, axis=0) <= MAX_DIFFERENCE_OF_ESTIMATES * counts.max(axis=0)).all()
    are_alike = are_equal(counts.max(axis=0), counts.min(axis=0)).all()
    is_known = instructions.sums(name) or names.matches(names.PLACE_NAME, name)
    if are_near and not are_alike and counts.shape[1] >= MIN_CELLS and not is_known:
        warn(
            f"{census.source}: the levels of {name} have nearly the same counts throughout, as "
            "estimates of one population have, and are added up. "
            f"{_choose_or_add(census, name, sums.labels[0], instructions)}"
        )


def _varying(census: Table, columns: Sequence[str]) -> list[str]:
    """Those that have several levels: the finest first, and names before their codes."""

    def order(name: str) -> tuple[bool, int, int]:
        column = census.column(name)
        present = column.present
        return column.all_numbers, -len(present), -len(str(column.codes[present[-1]]))

    return sorted((name for name in columns if len(census.column(name).present) > 1), key=order)


def refuse_repeated_people(
    census: Table, unused: Sequence[str], cells: Sequence[str], instructions: Instructions
) -> None:
    """Refuse a column of years, countries or variants that varies within the columns `cells`."""
    settled = [*cells, *filter(instructions.sums, unused)]
    for name in _varying(census, [name for name in unused if name not in settled]):
        if not _is_repeating(census, name):
            continue
        filled = census.take(~census.missing(name))
        if count_cells(filled, [*settled, name]) > count_cells(filled, settled):
            levels = sort_levels(census.levels(name).names)
            raise InputError(
                f"{census.source} has rows for several values of {name} ({listing(levels, 4)}). "
                f"{_choose_or_add(census, name, levels[-1], instructions)}"
            )


def check_added_columns(
    census: Table, unused: Sequence[str], cells: Sequence[str], instructions: Instructions
) -> None:
    """Check and record which of the unused columns are added up within the columns `cells`."""
    cell_count = count_cells(census, cells)
    if cell_count == len(census):
        return
    varying = _varying(census, unused)
    added = list(filter(instructions.sums, varying))
    for name in varying:
        column = census.column(name)
        is_crossed = count_cells(census, [*cells, name]) >= MIN_SHARE_OF_CELLS * cell_count * len(
            column.present
        )
        is_measurement = column.all_numbers and not is_crossed
        if not is_measurement and count_cells(census, [*cells, *added, name]) > count_cells(
            census, [*cells, *added]
        ):
            added.append(name)
    for name in added:
        _look_at_levels(census, name, cells, instructions)
    if added:
        phrases = (f"{len(census.column(name).present):,} levels of {name}" for name in added)
        instructions.remarks.append(f"Added up {listing(phrases)}.")


def warn_of_repeated_ages(
    census: Table, age: str, others: Sequence[str], instructions: Instructions
) -> None:
    """Warn where every age group has several rows that no other column tells apart."""
    if not instructions.sums(age) and 2 * count_cells(census, others) <= len(census):
        warn(
            f"{census.source} has several rows for each group of {age}, which nothing tells apart, "
            "and they are added up. If they are different people, write "
            f"{instructions.line(sum=[age])}."
        )
