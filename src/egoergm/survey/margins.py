"""The margins of a calibration are made here, from counts that a user gives in a file or types.

A census gets the survey's derived attributes by the survey's own expressions, and its levels are
then matched with the egos'. A level that only one side has is an error, so nobody is lost unseen.
"""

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
from egoergm.config.sections import CensusSection
from egoergm.errors import EgoergmWarning, InputError, counted, inform, listing, suggestion, warn
from egoergm.io.tables.cells import as_text, key
from egoergm.io.tables.column import Column
from egoergm.io.tables.levels import common_levels
from egoergm.io.tables.table import Table
from egoergm.survey.amounts import amounts
from egoergm.survey.derived import Needs, derive, needed, sources_of
from egoergm.survey.factors import FactorCodes
from egoergm.survey.people import PeopleFile, age_groups, model_levels, read_people
from egoergm.survey.raking import Margin

MARGINS_PLACE = "in the margin"
# A filter on the egos that removes less of the census than this changes no weight visibly.
MIN_FILTERED_SHARE_TO_WARN = 0.001


@dataclass(frozen=True)
class TypedMargin:
    """The counts or shares that a user wrote out: a table of one attribute and a `count`."""

    table: Table
    attribute: str


GivenMargin = PeopleFile | TypedMargin


def attributes_of(margin: GivenMargin) -> list[str]:
    """The attributes that a margin is by."""
    if isinstance(margin, TypedMargin):
        return [margin.attribute]
    assert isinstance(margin.keys, CensusSection)
    return margin.keys.by


def _typed(name: str, counts: Any) -> TypedMargin:
    source = f"The margin of {name}"
    if not isinstance(counts, Mapping | pd.Series) or not len(counts):
        raise InputError(f"{source} needs a count or share for each level, as in F: 51, M: 49.")
    for level, count in counts.items():
        if not isinstance(count, Real) or not 0 <= float(count) < np.inf:
            raise InputError(f"{source} has {count!r} for '{level}', which is no count or share.")
    columns = {name: list(map(as_text, counts.keys())), "count": [n for _, n in counts.items()]}
    return TypedMargin(Table.of(pd.DataFrame(columns), source), name)


def _of_table(given: Any, by: str | Sequence[str] | None, egos: Table) -> PeopleFile:
    """A margin from a path, a frame, or a mapping that has one of those as its `file`."""
    if isinstance(given, pd.Series):
        given = given.rename("count").reset_index()
    if not isinstance(given, str | PathLike | Mapping) and by is None:
        names = Table.of(given, "the census").names
        by = [name for name in names if egos.find(name) and key(name) != "count"]
        if not by:
            raise InputError("Name the attributes of the census's margin with the argument by.")
    has_own = by is None or (isinstance(given, Mapping) and "by" in given)
    file = PeopleFile.of(given, "the census", CensusSection, **({} if has_own else {"by": by}))
    return file if file.keys_file else replace(file, place=MARGINS_PLACE)


def as_margins(
    given: Iterable[Any], by: str | Sequence[str] | None, egos: Table
) -> Iterator[GivenMargin]:
    """The margins, from any of the forms that `Survey.calibrate` takes."""
    for item in given:
        if isinstance(item, PeopleFile):
            yield item
        elif isinstance(item, list | tuple):
            yield from as_margins(item, by, egos)
        elif isinstance(item, Mapping) and not CensusSection.is_meant_by(item):
            yield from (_typed(str(name), counts) for name, counts in item.items())
        else:
            yield _of_table(item, by, egos)


def _with_attributes(
    file: PeopleFile, egos: Table, derived: Mapping[str, str], codes: FactorCodes
) -> tuple[Table, str]:
    """Return a census with its `count` and the margin's attributes, and what was read."""
    by = attributes_of(file)
    needs = Needs(by, derived, by, ())
    people = read_people(file, needs, egos=egos)
    # The census's own column serves in place of a derived one, unless that is its input.
    columns = {
        name: text
        for name, text in derived.items()
        if not people.table.find(name)
        or key(name) in map(key, sources_of(name, text, people.table))
    }
    people = people.in_levels_of(egos, replace(needs, derived=columns))
    with warnings.catch_warnings(action="ignore", category=EgoergmWarning):
        (table,) = derive([people.table], needed(by, columns), codes)
    return table.assign("count", people.counts), people.summary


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


def margin_of(
    given: GivenMargin, egos: Table, derived: Mapping[str, str], codes: FactorCodes
) -> Margin:
    """The margin for these egos, who all have its attributes."""
    by = attributes_of(given)
    summary = ""
    if isinstance(given, TypedMargin):
        table = model_levels.in_ranges_of(given.table, egos, by)
    else:
        table, summary = _with_attributes(given, egos, derived, codes)
        table = _without_gaps(table, by)
    levels, of_egos, of_census = zip(*(_matched(table, egos, name) for name in by), strict=True)
    codes_by_attribute = list(map(np.concatenate, zip(of_egos, of_census, strict=True)))
    combined = distinct_rows(codes_by_attribute, len(egos) + len(table))
    labels = tuple(
        ", ".join(names[own[row]] for names, own in zip(levels, codes_by_attribute, strict=True))
        for row in combined.first
    )
    level_of_ego, level_of_row = np.split(combined.labels, [len(egos)])
    counts = np.bincount(level_of_row, amounts(table, "count", "count"), len(labels))
    name = ", ".join(by)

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
    if summary:
        inform(summary)
    return Margin(name, labels, level_of_ego, counts)


def warn_of_filtered_people(
    given: PeopleFile, condition: str, egos: Table, derived: Mapping[str, str], codes: FactorCodes
) -> None:
    """Warn where a margin counts people whom this filter on the egos would have left out."""
    keys = given.keys.model_copy(update={"filter": [*given.keys.filter, condition]})
    with suppress(InputError):  # The census need not have the filter's columns.
        with warnings.catch_warnings(action="ignore", category=EgoergmWarning):
            whole, part = (
                _without_gaps(_with_attributes(item, egos, derived, codes)[0], attributes_of(item))
                for item in (given, replace(given, keys=keys))
            )
        share = 1 - part.numbers("count").sum() / whole.numbers("count").sum()
        if share > MIN_FILTERED_SHARE_TO_WARN:
            warn(
                f"The egos are those with {condition}, but {share:.1%} of the people whom "
                f"{whole.source} counts are not. To leave them out, give its margin the same "
                "condition under the key filter."
            )
