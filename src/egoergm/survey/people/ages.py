"""A census's ages are checked here, so that each person stands in one group.

A label that is no age, or an impossible age such as 999, is a total if it is the sum of the others.
A group such as 0-14 is a subtotal if it is the sum of finer ones.
"""

from collections.abc import Sequence

import numpy as np

from egoergm.arrays import Flags, Floats
from egoergm.errors import InputError, listing, warn
from egoergm.io.tables.cells import as_numbers, as_text, key
from egoergm.io.tables.column import Column
from egoergm.io.tables.ranges import group_spans
from egoergm.io.tables.table import Table
from egoergm.survey.people import age_groups, names, totals
from egoergm.survey.people.instructions import Instructions, comparison
from egoergm.survey.people.sums import LevelSums, levels_with_blank

# A column with more different ages than this has exact ones, and is searched as any other is.
MAX_LEVELS = 1000
# One single year is never the sum of so many others, so it is the code of their total.
MIN_YEARS_BESIDE_A_CODE = 10
# Under a name such as AGEGRP, numbers that run up to no more than this are the groups' codes.
MAX_GROUP_CODE = 25


def _are_ages(labels: Sequence[str]) -> Flags:
    """Which labels are possible ages, or ranges of any size, as those of incomes may be."""
    low, high = group_spans(labels).T
    return (low <= names.MAX_AGE) | (low < high)


def has_ages(census: Table, name: str) -> bool:
    """Whether a column's levels are ages or groups of them, and not words such as `adult`."""
    labels = census.levels(name).names
    return 0 < len(labels) <= min(2 * _are_ages(labels).sum(), MAX_LEVELS)


def rows_with_age(census: Table, name: str | None) -> Flags:
    """(rows,) those with a possible age, which are surely no totals over the ages."""
    if name is None:
        return np.ones(len(census), dtype=bool)
    rows, labels = levels_with_blank(census, name)
    return _are_ages(labels)[rows]


def _finest_groups(spans: Floats) -> Flags:
    """The most groups that follow one another from the lowest age to the highest, or else all."""
    chains: dict[float, list[int]] = {spans[:, 0].min(): []}
    for at in np.argsort(spans[:, 0], kind="stable").tolist():
        low, high = spans[at]
        if low in chains and len(chains[low]) >= len(chains.get(high + 1, ())):
            chains[high + 1] = [*chains[low], at]
    finest = chains.get(spans[:, 1].max() + 1, range(len(spans)))
    return np.isin(np.arange(len(spans)), finest)


def _totals(
    sums: LevelSums, parts: Flags, others: Flags, instructions: Instructions
) -> tuple[Flags, bool]:
    """Return which of the other levels are totals, and whether the ages alone add up to one."""
    places = np.flatnonzero(others).tolist()
    is_labelled = np.array([names.matches(names.TOTAL, label) for label in sums.labels])
    is_sum = np.zeros(len(others), dtype=bool)
    is_sum[places] = [parts.sum() > 1 and sums.adds_up(at, parts) for at in places]
    is_total = others & (
        is_sum | is_labelled | [names.matches(names.SUBTOTAL, label) for label in sums.labels]
    )
    unknown = others & ~is_total
    for at in np.flatnonzero(others & ~is_sum).tolist():
        # A total may also count the people whose age is not known.
        with_unknown = parts | (unknown & (np.arange(len(others)) != at))
        if parts.sum() > 1 and sums.adds_up(at, with_unknown):
            is_total[at] = True
        elif is_labelled[at]:
            totals.warn_of_other_total(sums, at, parts, instructions)
    for at in np.flatnonzero(is_total).tolist():
        totals.note_total(sums.name, sums.labels[at], instructions)
    return is_total, bool(is_sum.any())


def _subtotals(
    sums: LevelSums,
    spans: Floats,
    parts: Flags,
    is_whole: bool,
    instructions: Instructions,
) -> Flags:
    """The groups beside the finest that are sums of those. `is_whole`: a total bears them out."""
    is_subtotal = np.zeros(len(spans), dtype=bool)
    for at in np.flatnonzero(~np.isnan(spans[:, 0]) & ~parts).tolist():
        low, high = spans[at]
        within = parts & (low <= spans[:, 0]) & (spans[:, 1] <= high)
        beside = parts & (spans[:, 0] <= high) & (low <= spans[:, 1])
        if not (sums.has_rows[at] & sums.has_rows[beside].any(axis=0)).any():
            continue  # Other people, such as the other sex, are grouped in another way.
        if not (is_whole or (within.any() and sums.adds_up(at, within))):
            line = instructions.line(filter=[comparison(sums.name, "!=", sums.labels[at])])
            raise InputError(
                f"{sums.source}: the groups '{sums.labels[np.argmax(beside)]}' and "
                f"'{sums.labels[at]}' of {sums.name} overlap, so some people would count twice. To "
                f"leave the second out, write {line}."
            )
        is_subtotal[at] = True
    return is_subtotal


def _refuse_code_of_total(sums: LevelSums, parts: Flags, instructions: Instructions) -> None:
    largest = int(np.argmax(sums.sizes * parts))
    rest = parts & (np.arange(len(parts)) != largest)
    label = sums.labels[largest]
    if (
        label.isdigit()
        and rest.sum() >= MIN_YEARS_BESIDE_A_CODE
        and sums.adds_up_in_every_cell(largest, rest)
    ):
        line = instructions.line(filter=[comparison(sums.name, "!=", label)])
        raise InputError(
            f"{sums.source}: {sums.name} = {label} is the sum of all the other ages, so it is a "
            f"code. To leave it out, write {line}."
        )


def without_age_totals(
    census: Table, name: str, cells: Sequence[str], instructions: Instructions
) -> Table:
    """Leave out the totals and subtotals over a column of ages or other ranges."""
    sums = LevelSums.of(census, name, cells, census.numbers("count"))
    labels = sums.labels
    is_age = _are_ages(labels)
    others = ~is_age & sums.has_rows.any(axis=1)
    spans = np.full((len(labels), 2), np.nan)
    spans[is_age] = group_spans([labels[at] for at in np.flatnonzero(is_age)])
    parts = is_age.copy()
    if (spans[:, 0] < spans[:, 1]).any():
        parts[is_age] = _finest_groups(spans[is_age])
    _refuse_code_of_total(sums, parts, instructions)

    is_total, is_whole = _totals(sums, parts, others, instructions)
    is_subtotal = _subtotals(sums, spans, parts, is_whole, instructions)
    # Where the ages make up the total, a further row such as a median counts nobody.
    is_unknown = np.array([names.matches(names.UNKNOWN, label) for label in labels])
    is_nobody = others & ~is_total & np.where(is_unknown, ~sums.counts.any(axis=1), is_whole)
    for rows, noun in ((is_subtotal, "the subtotals"), (is_nobody & ~is_unknown, "the rows")):
        if rows.any():
            instructions.left_out.append(
                f"{noun} {listing((labels[at] for at in np.flatnonzero(rows)), 3)}"
            )
    return census.take(~(is_total | is_subtotal | is_nobody)[sums.level_of_row])


def as_plain_numbers(census: Table, name: str) -> Table:
    """The census in which ages that are all numbers have lost the texts of their totals."""
    column = census.column(name)
    if column.numeric or column.labels or not column.all_numbers:
        return census
    return census.assign(name, Column.of(column.by_row(column.numbers, np.nan)))


def without_unknown_ages(
    census: Table, counts: Floats, name: str, instructions: Instructions
) -> Table:
    """Leave out the people whose age is not known, with a warning unless `missing` lists it."""
    rows, labels = levels_with_blank(census, name)
    is_unknown = np.array([names.matches(names.UNKNOWN, label) for label in labels])[rows]
    if is_unknown.all() or not is_unknown.any():
        return census
    people = f"{counts[is_unknown].sum():,.10g} people of unknown age"
    instructions.left_out.append(people)
    if not instructions.has_missing_codes(name):
        codes = list(filter(None, {labels[at] for at in rows[is_unknown]}))
        warn(
            f"{census.source}: {people} ({counts[is_unknown].sum() / counts.sum():.1%}) are left "
            f"out. To confirm that, write {instructions.line(missing={name: sorted(codes)})}."
        )
    return census.take(~is_unknown)


def refuse_other_labels(census: Table, name: str, instructions: Instructions) -> None:
    """Refuse a label that is neither a number nor a group, such as the 5-Sep of a spreadsheet."""
    if census.column(name).all_numbers:
        return
    rows, labels = census.levels(name)
    is_other = np.append(np.isnan(group_spans(labels)[:, 0]) & np.isnan(as_numbers(labels)), False)
    if is_other.any():
        line = instructions.line(filter=[comparison(name, "!=", labels[np.argmax(is_other)])])
        advice = f"Correct it or, to leave it out, write {line}."
        raise census.fault(
            is_other[rows], name, f"{{}} is no age, and no group such as 5-9. {advice}"
        )


def with_groups_for_limits(
    census: Table, name: str, is_in_doubt: bool, instructions: Instructions
) -> Table:
    """Read ages as the lower limits of groups where their name says so, or they are 0, 5, 10.

    Only where it `is_in_doubt` are the numbers looked at, and codes such as 1 to 18 then refused.
    """
    column = census.column(name)
    are_exact = any("exact" in key(item) for item in [name, *instructions.keys.columns])
    if not column.all_numbers or column.labels or are_exact:
        return census
    values = np.unique(column.numbers[column.present])
    lowest = listing(map(as_text, values), 3)
    if not names.LOWER_LIMIT_NAME.fullmatch(key(name)):
        if not is_in_doubt:
            return census
        are_codes = (
            len(values) > 2 and values.max() <= MAX_GROUP_CODE and (np.diff(values) == 1).all()
        )
        if are_codes and names.AGE_GROUP_NAME.fullmatch(key(name)) and not instructions.uses(name):
            line = instructions.line(
                columns={"lower.age.limit": f"5 * ({name} - {as_text(values[0])})"}
            )
            raise InputError(
                f"{census.source}: {name} has {lowest}, which seem to be the codes of age groups. "
                f"Give each group's lowest age, as for groups of five years with {line}."
            )
        if not age_groups.are_lower_limits(values, instructions.expects_counts):
            return census
        warn(
            f"{census.source}: the ages {lowest} are taken for the lower limits of groups. To "
            f"confirm that, write {instructions.line(columns={'lower.age.limit': name})}. If they "
            "are exact, write age.exact in place of lower.age.limit."
        )
    return census.assign(name, age_groups.from_lower_limits(census, name))
