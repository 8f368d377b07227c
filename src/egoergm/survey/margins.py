"""The margins of a calibration are made here, from counts that a user gives in a file or types.

A census gets the survey's derived attributes by the survey's own expressions, and its levels are
then matched with the egos'. A level that only one side has is an error, so nobody is lost unseen.
"""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from egoergm.arrays import Ints, distinct_rows
from egoergm.config.loading import check_section
from egoergm.config.sections import CensusSection, ReadingSection
from egoergm.errors import EgoergmWarning, InputError, counted, listing, suggestion, warn
from egoergm.io.formats.reader import read_table
from egoergm.io.tables.cells import as_text, key
from egoergm.io.tables.column import Column
from egoergm.io.tables.levels import common_levels
from egoergm.io.tables.table import Table
from egoergm.survey import age_groups, census
from egoergm.survey.counts import amounts, with_census_count
from egoergm.survey.derived import Needs, derive, inputs, mentioned, needed, sources_of
from egoergm.survey.expressions import holds
from egoergm.survey.factors import FactorCodes
from egoergm.survey.raking import Margin

# Rows that differ in such a column count the same people again, so they must not be added up.
REPEATING_NAME = re.compile(r"years?|time|time[ _.]period|date|period|variant|scenario")
# Rows that differ in one of these may be parts of one population, but more often are not.
PLACE_NAME = re.compile(r"country(?:[ _.].*)?|location|geo")
# A filter on the egos that removes less of the census than this changes no weight visibly.
MIN_FILTERED_SHARE_TO_WARN = 0.001


@dataclass(frozen=True)
class Census:
    """The counts for one margin.

    by: its attributes. count: the column of counts, if the user named it.
    filters: conditions that choose its rows. is_typed: whether the user wrote the levels out.
    """

    table: Table
    by: Sequence[str]
    count: str | None = None
    filters: Sequence[str] = ()
    is_typed: bool = False


def read_census(item: CensusSection, usual: ReadingSection, derived: Mapping[str, str]) -> Census:
    """Read a census's file. `usual` says how the survey's own files are read."""
    used = [item.count or "count", *item.by, *inputs(item.by, derived), *mentioned(item.filter)]
    table = read_table(item.file, census.reading_for_census(item.reading(usual, "census", used)))
    return Census(table, item.by, item.count, item.filter)


def _typed(name: str, counts: Any) -> Census:
    source = f"The margin of {name}"
    if not isinstance(counts, Mapping | pd.Series) or not len(counts):
        raise InputError(f"{source} needs a count or share for each level, as in F: 51, M: 49.")
    for level, count in counts.items():
        if not isinstance(count, Real) or not 0 <= float(count) < np.inf:
            raise InputError(f"{source} has {count!r} for '{level}', which is no count or share.")
    columns = {name: list(map(as_text, counts.keys())), "count": [n for _, n in counts.items()]}
    return Census(Table.of(pd.DataFrame(columns), source), [name], is_typed=True)


def _of_frame(frame: Any, by: str | Sequence[str] | None, egos: Table) -> Census:
    if isinstance(frame, pd.Series):
        frame = frame.rename("count").reset_index()
    table = Table.of(frame, "the census")
    if by is None:
        by = [name for name in table.names if egos.find(name) and key(name) != "count"]
    if not by:
        raise InputError("Name the attributes of the census's margin with the argument by.")
    return Census(table, [by] if isinstance(by, str) else list(by))


def as_censuses(
    given: Iterable[Any], by: str | Sequence[str] | None, egos: Table, derived: Mapping[str, str]
) -> Iterator[Census]:
    """The margins, from any of the forms that `Survey.calibrate` takes."""
    for item in given:
        if isinstance(item, Census):
            yield item
        elif isinstance(item, list | tuple):
            yield from as_censuses(item, by, egos, derived)
        elif isinstance(item, str | PathLike):
            yield from as_censuses([{"file": item, "by": by}], by, egos, derived)
        elif not isinstance(item, Mapping):
            yield _of_frame(item, by, egos)
        elif CensusSection.is_meant_by(item):
            keys = {
                name: str(value) if isinstance(value, PathLike) else value
                for name, value in item.items()
            }
            yield read_census(
                check_section(CensusSection, keys, "A margin"), ReadingSection(), derived
            )
        else:
            yield from (_typed(str(name), counts) for name, counts in item.items())


def _with_lower_limits_as_groups(table: Table, egos: Table, names: Iterable[str]) -> Table:
    """Ages of 0, 5, 10 and so on begin groups, unless the egos have no others either."""
    for name in (name for name in names if age_groups.is_age(name) and table.find(name)):
        column = table.column(name)
        ages = column.numbers[column.present]
        is_spaced = len(ages) > 2 and column.all_numbers and ((ages % 5 == 0) | (ages == 1)).all()
        if is_spaced and set(egos.levels(name).names) - set(table.levels(name).names):
            lowest = listing(map(as_text, np.sort(ages)), 3)
            warn(f"{table.source}: the ages {lowest} are taken for the lower limits of groups.")
            table = table.assign(name, age_groups.from_lower_limits(table, name))
    return table


def _check_one_population(table: Table, used: Sequence[str]) -> None:
    for name in (name for name in table.names if key(name) not in map(key, used)):
        is_repeating = REPEATING_NAME.fullmatch(key(name))
        if not (is_repeating or PLACE_NAME.fullmatch(key(name))):
            continue
        if len(levels := table.levels(name).names) > 1:
            found = f"{table.source} has rows for several values of {name} ({listing(levels, 4)})"
            advice = f'Choose one in the margin, as in filter: {name} == "{levels[-1]}".'
            if is_repeating:
                raise InputError(f"{found}. {advice}")
            warn(f"{found}, which are added up. {advice}")


def _filtered(table: Table, conditions: Iterable[str]) -> Table:
    for condition in conditions:
        table = table.take(holds(table, condition))
        if not len(table):
            raise InputError(f"No row of {table.source} meets the filter '{condition}'.")
    return table


def _with_attributes(
    given: Census, egos: Table, derived: Mapping[str, str], codes: FactorCodes
) -> Table:
    """The chosen rows of a published census, with their `count` and the margin's attributes."""
    table = given.table

    def can_come_first(condition: str) -> bool:
        names = mentioned([condition])[1:]
        return all(table.find(name) and not egos.find(name) for name in names)

    table = _filtered(table, filter(can_come_first, given.filters))
    # The census's own column serves in place of a derived one, unless that is its input.
    columns = {
        name: text
        for name, text in derived.items()
        if not table.find(name) or key(name) in map(key, sources_of(name, text, table))
    }
    # As a derived column, a condition gets its columns named and its groups split.
    conditions = {f"the filter {text}": text for text in given.filters if not can_come_first(text)}
    attributes = [*given.by, *conditions]
    needs = Needs(attributes, columns | conditions, required=attributes, numeric=())
    sources = inputs(attributes, needs.derived)

    if given.count is None:
        table = census.with_sexes_in_rows(table, needs, is_census=True)
    table = census.tidied(with_census_count(table, given.count, sources), needs)
    table = _with_lower_limits_as_groups(table, egos, filter(egos.find, sources))
    table = census.in_levels_of(census.with_numbers_for_groups(table, needs), egos, needs)
    for name in sources:
        table.require(name)
    with warnings.catch_warnings(action="ignore", category=EgoergmWarning):
        (table,) = derive([table], needed(attributes, needs.derived), codes)
    table = _filtered(table, conditions.values())
    _check_one_population(table, sources)
    return table


def _without_gaps(table: Table, by: Sequence[str]) -> Table:
    counts = amounts(table, "count", "count")
    gaps = np.any([table.missing(name) for name in by], axis=0)
    if counts[gaps].any():
        names = listing(name for name in by if table.missing(name).any())
        what = f"{counts[gaps].sum() / counts.sum():.1%} of the people have no level of {names}"
        if not counts[~gaps].any():
            raise InputError(f"{table.source}: {what}.")
        row = table.rows[np.argmax(gaps)]
        warn(f"{table.source}: {what}, as in row {row}, and are left out of the margin.")
    return table.take(~gaps)


def _in_the_censuss_groups(of_egos: Column, labels: Sequence[str]) -> Column:
    """Where the egos have numbers and the census has ranges, each ego's range."""
    if not (of_egos.all_numbers and age_groups.are_separate_ranges(labels)):
        return of_egos
    places = age_groups.group_of(of_egos.numbers, labels)
    return Column.of_texts(
        of_egos.entry, np.where(places < 0, of_egos.texts, np.take(labels, places))
    )


def _by_the_egos_labels(of_census: Column, of_egos: Column) -> Column:
    """A census may give the codes of an attribute whose levels are labels."""
    if not of_egos.labels or of_census.labels:
        return of_census
    return replace(of_census, labels=of_egos.labels)


def _matched(table: Table, egos: Table, name: str) -> tuple[list[str], Ints, Ints]:
    """Return an attribute's levels, and the level of each ego and of each row of the census."""
    of_egos = _in_the_censuss_groups(egos.column(name), table.levels(name).names)
    of_census = _by_the_egos_labels(table.column(name), of_egos)
    levels, (ego_codes, census_codes) = common_levels([of_egos, of_census])
    lacking = [levels[at] for at in np.setdiff1d(ego_codes, census_codes)]
    unknown = [levels[at] for at in np.setdiff1d(census_codes, ego_codes)]
    if lacking and unknown and not age_groups.has_ranges(levels):
        raise InputError(
            f"{table.source} has {name} = '{unknown[0]}', which no ego has, and lacks the egos' "
            f"{listing(map(repr, lacking), 6)}. {suggestion(unknown[0], lacking)}"
        )
    return levels, ego_codes, census_codes


def margin_of(given: Census, egos: Table, derived: Mapping[str, str], codes: FactorCodes) -> Margin:
    """The margin for these egos, who all have its attributes."""
    if given.is_typed:
        table = census.in_ranges_of(given.table, egos, given.by)
    else:
        table = _without_gaps(_with_attributes(given, egos, derived, codes), given.by)
    levels, of_egos, of_census = zip(
        *(_matched(table, egos, name) for name in given.by), strict=True
    )
    codes_by_attribute = list(map(np.concatenate, zip(of_egos, of_census, strict=True)))
    combined = distinct_rows(codes_by_attribute, len(egos) + len(table))
    labels = tuple(
        ", ".join(names[own[row]] for names, own in zip(levels, codes_by_attribute, strict=True))
        for row in combined.first
    )
    level_of_ego, level_of_row = np.split(combined.labels, [len(egos)])
    counts = np.bincount(level_of_row, amounts(table, "count", "count"), len(labels))
    name = ", ".join(given.by)

    if len(lacking := np.setdiff1d(level_of_ego, level_of_row)):
        raise InputError(
            f"{table.source} has no count for {name} = "
            f"{listing((repr(labels[at]) for at in lacking), 6)}, which "
            f"{counted(int(np.isin(level_of_ego, lacking).sum()), 'ego')} reported. Add it, or "
            "leave those egos out with survey.filters."
        )
    if len(empty := np.unique(level_of_ego[counts[level_of_ego] == 0])):
        nobody = listing((repr(labels[at]) for at in empty), 6)
        warn(f"{table.source} has nobody with {name} = {nobody}, so such egos get no weight.")
    return Margin(name, labels, level_of_ego, counts)


def warn_of_filtered_people(
    given: Census, condition: str, egos: Table, derived: Mapping[str, str], codes: FactorCodes
) -> None:
    """Warn where a margin counts people whom this filter on the egos would have left out."""
    with suppress(InputError):  # The census need not have the filter's columns.
        with warnings.catch_warnings(action="ignore", category=EgoergmWarning):
            whole, part = (
                _without_gaps(_with_attributes(item, egos, derived, codes), item.by)
                for item in (given, replace(given, filters=[*given.filters, condition]))
            )
        share = 1 - part.numbers("count").sum() / whole.numbers("count").sum()
        if share > MIN_FILTERED_SHARE_TO_WARN:
            warn(
                f"The egos are those with {condition}, but {share:.1%} of the people whom "
                f"{whole.source} counts are not. To leave them out, give its margin the same "
                "condition under the key filter."
            )
