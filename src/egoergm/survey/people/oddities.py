"""These checks warn of what is odd in a table of people, but possible. A key settles each."""

import numpy as np

from egoergm.arrays import Floats
from egoergm.errors import counted, listing, warn
from egoergm.io.tables.cells import as_text
from egoergm.io.tables.ranges import group_spans
from egoergm.io.tables.table import Table
from egoergm.survey.people import age_groups, names
from egoergm.survey.people.ids import PLAIN_INTEGER
from egoergm.survey.people.instructions import Instructions, comparison

# A code for none shows as one of a few groups that are many times as large as all the rest.
MAX_CODES_FOR_NONE = 3
MIN_RATIO_TO_THE_REST = 4
MIN_SIZE_OF_A_CODE = 10
MIN_OTHER_GROUPS = 5


def _as_codes(labels: list[str]) -> list[str | int]:
    """The labels as a person would type them in YAML."""
    return [int(text) if PLAIN_INTEGER.fullmatch(text) else text for text in labels]


def warn_of_gap(census: Table, name: str, wanted: str, instructions: Instructions) -> None:
    """Warn of years that lie between two age groups, and are in neither.

    `wanted` is the model's name for the column.
    """
    if instructions.filters_on(wanted) or instructions.has_missing_codes(name):
        return
    if not age_groups.is_grouped(census, name):
        return
    spans = group_spans(census.levels(name).names)
    spans = spans[spans[:, 0] <= names.MAX_AGE]
    low, high = spans[np.argsort(spans[:, 0])].T
    reached = np.maximum.accumulate(high)[:-1]
    if (is_gap := low[1:] - reached > 1).any():
        below = as_text(reached[is_gap][0])
        above = as_text(low[1:][is_gap][0])
        condition = f"{comparison(wanted, '<=', below)} | {comparison(wanted, '>=', above)}"
        warn(
            f"{census.source} has no age group between {below} and {above}. Add the missing row "
            f"or, if there are no such people, write {instructions.line(filter=[condition])}."
        )


def warn_of_great_ages(table: Table, counts: Floats, name: str, instructions: Instructions) -> None:
    """Warn of ages that nobody reaches, which are mostly codes for no answer."""
    column = table.column(name)
    ages = column.by_row(column.numbers, np.nan)
    is_great = (ages > names.MAX_AGE) & (counts > 0)
    if is_great.any() and not instructions.has_missing_codes(name):
        codes = list(map(as_text, np.unique(ages[is_great])))
        line = instructions.line(missing={name: _as_codes(codes)})
        if len(codes) > MAX_CODES_FOR_NONE:
            line = instructions.line(filter=[comparison(name, "<=", str(names.MAX_AGE))])
        warn(
            f"{table.source}: {name} is over {names.MAX_AGE} ({listing(codes, 3)}) for "
            f"{counts[is_great].sum() / counts.sum():.1%} of the people. To leave them out, write "
            f"{line}. If the ages are right, write missing: {{{name}: []}} there."
        )


def warn_of_large_group(
    table: Table, counts: Floats, name: str, instructions: Instructions
) -> None:
    """Warn of a household or other group that is so large that it may be the code for none."""
    if instructions.has_missing_codes(name):
        return
    column = table.column(name)
    sizes = np.bincount(column.entry + 1, counts, len(column.codes) + 1)[1:] * ~column.blank
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    for count in range(min(MAX_CODES_FOR_NONE, len(order) - MIN_OTHER_GROUPS), 0, -1):
        smallest = sizes[order[count - 1]]
        next_size = sizes[order[count]]
        if smallest >= max(MIN_RATIO_TO_THE_REST * next_size, MIN_SIZE_OF_A_CODE):
            codes = [as_text(column.codes[at]) for at in order[:count]]
            warn(
                f"{table.source}: {name} = {listing(codes)} has "
                f"{counted(round(sizes[order[:count]].sum()), 'member')}, and no other group has "
                f"more than {next_size:,.0f}. If that is a code for none, write "
                f"{instructions.line(missing={name: _as_codes(codes)})}. If it is a group, give an "
                "empty list there."
            )
            return
