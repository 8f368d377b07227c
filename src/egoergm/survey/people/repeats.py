"""A census's unused columns are added up, unless they count the same people again.

Years, countries and variants do that, and so do areas that lie within one another. The user then
chooses among them with the key `filter`, or has them added up with the key `sum`.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from egoergm.arrays import Ints, combinations
from egoergm.errors import InputError, counted, listing, warn
from egoergm.io.tables.cells import sort_levels
from egoergm.io.tables.table import Table
from egoergm.survey.people import headers, names
from egoergm.survey.people.instructions import Instructions, as_yaml, comparison
from egoergm.survey.people.sums import LevelSums, are_equal

# An agreement in fewer cells than this may be chance.
MIN_CELLS = 5
# Levels that differ by less than this share in every cell look like estimates of one population.
MAX_DIFFERENCE_OF_ESTIMATES = 0.1
# A column classifies the rows if each of its levels stands in this share of the cells, on average.
MIN_SHARE_OF_CELLS = 0.5


def _is_repeating(census: Table, name: str) -> bool:
    """Whether the column's name or its levels say that it holds years, countries or variants."""
    if names.matches(names.PERSONAL_NAME, name):
        return False
    if names.matches(names.REPEATING_NAME, name):
        return True
    column = census.column(name)
    return all(
        headers.YEAR.match(column.texts[at]) and not column.numbers[at] > 2200
        for at in column.present[:100]
    )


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


def check_added_columns(
    census: Table, columns: Sequence[str], cells: Sequence[str], instructions: Instructions
) -> None:
    """Check and record which of these unused columns are added up within the cells."""

    def codes(name: str) -> Ints:
        return census.column(name).entry

    def split(groups: Ints, name: str) -> Ints:
        return combinations([groups, codes(name)], len(census))

    cell_of_row = combinations(list(map(codes, cells)), len(census))
    rows_repeat = cell_of_row.max() + 1 < len(census)
    readable = []
    for name in columns if rows_repeat else ():
        with suppress(InputError):
            readable += [name] * (len(census.column(name).present) > 1)
    summed = [name for name in readable if instructions.sums(name)]
    groups = combinations([cell_of_row, *map(codes, summed)], len(census))
    # Names come before their codes, so that a message shows those.
    others = sorted(
        set(readable) - set(summed),
        key=lambda n: (
            census.column(n).all_numbers,
            -len(census.column(n).present),
            -len(census.column(n).texts[-1]),
            n,
        ),
    )

    for name in others:
        if split(groups, name).max() > groups.max() and _is_repeating(census, name):
            levels = sort_levels(census.levels(name).names)
            raise InputError(
                f"{census.source} has rows for several values of {name} ({listing(levels, 4)}). "
                f"{_choose_or_add(census, name, levels[-1], instructions)}"
            )
    added = list(summed)
    for name in others:
        level_count = len(census.column(name).present)
        classifies = split(cell_of_row, name).max() + 1 >= MIN_SHARE_OF_CELLS * level_count * (
            cell_of_row.max() + 1
        )
        if (finer := split(groups, name)).max() > groups.max() and (
            classifies or not census.column(name).all_numbers
        ):
            added.append(name)
            groups = finer
    for name in added:
        _look_at_levels(census, name, cells, instructions)
    if added:
        phrases = (
            f"{counted(len(census.column(name).present), 'level')} of {name}" for name in added
        )
        instructions.remarks.append(f"Added up {listing(phrases)}.")
