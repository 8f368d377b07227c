"""A census is taken here as it is published, and made a table with a `count` for each row.

It may have a column for each sex, rows of totals, and ages in groups or as lower limits, under
names of its own. Both the margins of a calibration and a table of actors may be such a census.
"""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from egoergm.arrays import Flags
from egoergm.errors import EgoergmWarning, InputError
from egoergm.io.formats.reading import Reading
from egoergm.io.tables.cells import key
from egoergm.io.tables.column import Column
from egoergm.io.tables.ranges import group_spans
from egoergm.io.tables.table import Table
from egoergm.survey import age_groups
from egoergm.survey.counts import COUNT_NAME, amounts, could_count, with_count
from egoergm.survey.derived import Needs, derivable, derive, inputs, needed, sources_of
from egoergm.survey.expressions import Evaluation
from egoergm.survey.factors import FactorCodes
from egoergm.syntax.parser import parse

SEX_NAME = re.compile(age_groups.OWN + "(?:sex|gender)")
# A level, or the name of a column of counts, such as F, Females and PopFemale.
_AS_COUNT = r"(?:(?:pop|population|n)[ _.]?)?(?:{})(?:[ _.](?:pop|population))?"
SEXES = [
    re.compile(_AS_COUNT.format(words)) for words in ("f|females?|wom[ae]n", "m|males?|m[ae]n")
]
LOWER_LIMIT_NAME = re.compile(r".*(?:lower|low|start|from|min).*")
# These labels always mark a total. The second kind may be a level too, so its count must show it.
TOTAL = re.compile(
    r"(?:grand |sub-? ?)?totals?(?:[ :,(].*)?|all (?:ages|persons|people)|both sexes"
)
POSSIBLE_TOTAL = re.compile(r"|all(?: .*)?|both|sum|overall|persons|people|_?t")
# A published total differs from the sum of its rounded parts by less than this share.
TOTAL_TOLERANCE = 0.005


def reading_for_census(reading: Reading) -> Reading:
    """The reading that also knows a header by a census's own names."""
    return replace(reading, patterns=[age_groups.AGE_NAME, SEX_NAME, COUNT_NAME, *SEXES])


def _uses(table: Table, needs: Needs) -> list[str]:
    """The columns that the attributes are, or come from, as far back as the table needs."""
    lacking = {name: text for name, text in needs.derived.items() if not table.find(name)}
    return inputs(needs.attributes, lacking)


def _unused(table: Table, needs: Needs) -> list[str]:
    used = [*_uses(table, needs), *inputs(needs.attributes, needs.derived), "count"]
    return [name for name in table.names if name and key(name) not in map(key, used)]


# The sexes.


def with_sexes_in_rows(table: Table, needs: Needs, is_census: bool) -> Table:
    """A column of counts for each sex becomes a row for each. A column of their total goes.

    Unless the table is known to be a census, columns of 0 and 1 may describe single actors.
    """
    unused = _unused(table, needs)
    found = [[name for name in unused if sex.fullmatch(key(name))] for sex in SEXES]
    if any(len(names) != 1 for names in found) or table.find("id"):
        return table
    columns = sorted((name for (name,) in found), key=table.names.index)
    if not len(table) or not (is_census or any(could_count(table, name) for name in columns)):
        return table
    wanted = [name for name in _uses(table, needs) if SEX_NAME.fullmatch(key(name))]
    attribute = wanted[0] if wanted else "sex"
    if table.find(attribute) or (table.find("count") and not wanted):
        return table
    counts = np.column_stack([amounts(table, name, "count") for name in columns])
    totals = [name for name in unused if COUNT_NAME.fullmatch(key(name))]
    for name in [*columns, *totals]:
        table = table.without(name)
    sexes = Column.of_texts(np.tile([0, 1], len(table)), columns)
    table = table.take(np.repeat(np.arange(len(table)), 2))
    return table.assign(attribute, sexes).assign("count", counts.ravel())


def with_sexes_of(census: Table, like: Table, names: Iterable[str]) -> Table:
    """The census with the other table's words for the sexes, such as F for Females."""
    for name in names:
        if not (SEX_NAME.fullmatch(key(name)) and census.find(name) and like.find(name)):
            continue
        rows, labels = census.levels(name)
        known = like.levels(name).names
        for sex in SEXES:
            words = [level for level in known if sex.fullmatch(key(level))]
            if len(words) == 1:
                labels = [words[0] if sex.fullmatch(key(text)) else text for text in labels]
        if labels != census.levels(name).names:
            census = census.assign(name, Column.of_texts(rows, labels))
    return census


# The totals.


def _totals(census: Table, name: str) -> tuple[Flags, bool]:
    """Return the rows that are totals over this column, and whether the others add up to them."""
    rows, labels = census.levels(name)
    labels = [*map(key, labels), ""]
    counts = np.nan_to_num(census.numbers("count", "Correct the count, or remove the row."))
    sums = np.bincount(rows % len(labels), counts, len(labels))
    is_total = np.array([bool(TOTAL.fullmatch(label)) for label in labels])
    rest = sums[~is_total].sum()
    is_half = np.abs(2 * sums - rest) <= TOTAL_TOLERANCE * sums
    may_be_total = np.array([bool(POSSIBLE_TOTAL.fullmatch(label)) for label in labels])
    if age_groups.is_age(name) or age_groups.has_ranges(labels):
        may_be_total = np.isnan(group_spans(labels)[:, 0])  # In any language.
    has_parts = np.count_nonzero(sums[~is_total]) > 2
    is_total |= is_half & may_be_total & has_parts
    parts = sums[~is_total].sum()
    return is_total[rows], bool(abs(sums[is_total].sum() - parts) <= TOTAL_TOLERANCE * parts)


def _without_totals(census: Table, needs: Needs) -> Table:
    """Count nobody twice. Over a column that is not used, a total beats parts that fall short."""
    unused = _unused(census, needs)
    names = [name for name in census.names if name and key(name) != "count"]
    for name in sorted(names, key=lambda name: name in unused and not age_groups.is_age(name)):
        with suppress(InputError):  # A column that cannot be read is reported if it is used.
            is_total, adds_up = _totals(census, name)
            if is_total.any() and not is_total.all():
                is_needed = name not in unused or age_groups.is_age(name)
                census = census.take(~is_total if adds_up or is_needed else is_total)
    return census


# The ages.


def _with_ages_as(census: Table, name: str, candidates: Sequence[str]) -> Table:
    """The census with its own column of ages, if it is among these, under this name."""
    ages = [item for item in candidates if age_groups.is_age(item) and "upper" not in key(item)]
    in_groups = [item for item in ages if age_groups.has_ranges(census.levels(item).names)]
    lower_limits = [item for item in ages if LOWER_LIMIT_NAME.fullmatch(key(item))]
    found = in_groups or lower_limits or ages
    if len(found) != 1:
        return census
    (column,) = found
    if lower_limits and not in_groups:
        return census.assign(name, age_groups.from_lower_limits(census, column)).without(column)
    return census.assign(name, census.column(column)).without(column)


def _with_wanted_names(census: Table, needs: Needs) -> Table:
    """Give the census's ages and sexes the names that are asked for, where it lacks those."""
    for name in (name for name in _uses(census, needs) if not census.find(name)):
        unused = _unused(census, needs)
        sexes = [item for item in unused if SEX_NAME.fullmatch(key(item))]
        if age_groups.is_age(name):
            census = _with_ages_as(census, name, unused)
        elif SEX_NAME.fullmatch(key(name)) and len(sexes) == 1:
            census = census.assign(name, census.column(sexes[0])).without(sexes[0])
    return census


def _is_read_as_number(census: Table, name: str, needs: Needs) -> bool:
    """Whether the model needs this column's ranges as numbers, and never as levels."""
    uses = []
    for column, text in needed(needs.attributes, needs.derived).items():
        if key(name) in map(key, sources_of(column, text, census)):
            # A range that any expression can read, however the census writes its own.
            probe = census.assign(name, Column.of_texts(np.zeros(len(census), int), ["0-1"]))
            evaluation = Evaluation(_derived(probe, needs, before=column), column)
            with warnings.catch_warnings(action="ignore"), suppress(InputError):
                evaluation.column(parse(text, column))
            read = (node.value for node in evaluation.ranges_read if node.kind == "name")
            uses.append(key(name) in map(key, read))
    is_replaced = key(name) in map(key, needs.derived)
    if key(name) in map(key, needs.attributes) and not is_replaced:
        uses.append(key(name) in map(key, needs.numeric))
    return bool(uses) and all(uses)


def _derived(census: Table, needs: Needs, before: str | None = None) -> Table:
    """The census with the derived columns that it can have, in silence. Faults come again later."""
    columns = needed(needs.attributes, needs.derived)
    names = list(columns)[: list(columns).index(before) if before else None]
    earlier: Mapping[str, str] = {name: columns[name] for name in names}
    with warnings.catch_warnings(action="ignore", category=EgoergmWarning), suppress(InputError):
        (census,) = derive([census], derivable(census, earlier), FactorCodes())
    return census


def _in_single_years(census: Table, name: str, needs: Needs) -> Table:
    years = age_groups.in_single_years(census, name)
    others = [item for item in _uses(census, needs) if key(item) != key(name)]
    years.refuse_overlaps(
        [years.table.levels(item).of_rows for item in others if census.find(item)]
    )

    # An open group has no end of its own, so it ends where the model's bands do.
    derived = _derived(years.table, needs)
    bands = [item for item in needs.required if item not in needs.numeric and derived.find(item)]
    is_open = years.groups.by_row(np.isinf(group_spans(years.groups.texts)[:, 1]), False)
    years = years.without(is_open & np.any([derived.missing(item) for item in bands], axis=0))

    derived = _derived(years.table, needs)
    for item in bands:
        years.note_splits(derived.levels(item).of_rows, item)
    return years.table


def in_ranges_of(census: Table, like: Table, names: Iterable[str]) -> Table:
    """Where the other table's levels are ranges, the census with its own groups put into those."""
    for name in filter(like.find, names):
        known = like.levels(name).names
        if not age_groups.are_separate_ranges(known):
            continue
        if not census.find(name) and (age_groups.is_age(name) or key(name) == "band"):
            census = _with_ages_as(census, name, [item for item in census.names if item])
        if census.find(name) and set(map(key, census.levels(name).names)) - set(map(key, known)):
            census = age_groups.regrouped(census, name, known)
    return census


# The whole way.


def tidied(census: Table, needs: Needs) -> Table:
    """A table with a `count`, without its totals and with the columns that are needed."""
    return _with_wanted_names(_without_totals(census, needs), needs)


def with_numbers_for_groups(census: Table, needs: Needs) -> Table:
    """Spread the groups of each column that is needed as a number over their single years."""
    for name in filter(census.find, inputs(needs.attributes, needs.derived)):
        is_grouped = age_groups.has_ranges(census.levels(name).names)
        if is_grouped and _is_read_as_number(census, name, needs):
            census = _in_single_years(census, name, needs)
    return census


def as_actors(actors: pd.DataFrame | Table, needs: Needs) -> Table:
    """A user's table of actors. If it is a census, it has a `count` and is in the model's terms."""
    table = with_sexes_in_rows(Table.of(actors, "actors"), needs, is_census=False)
    table = with_count(table, [*inputs(needs.attributes, needs.derived), *needs.attributes])
    if not table.find("count") or not len(table):
        return table
    return with_numbers_for_groups(tidied(table, needs), needs)


def in_levels_of(actors: Table, like: Table, needs: Needs) -> Table:
    """Actors from `as_actors`, whose sexes and age groups are named as in a survey or a fit."""
    if not actors.find("count"):
        return actors
    names = _uses(actors, needs)
    return in_ranges_of(with_sexes_of(actors, like, names), like, names)
