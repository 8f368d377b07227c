"""In a diary of several days, each ego and day is one record.

A network is the ties of one day, so a degree must not add up several. The egos' table either has a
row for each ego and day already, or has one for each ego, which is then repeated for each day.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from egoergm.arrays import Ints, distinct_rows
from egoergm.errors import warn
from egoergm.io.tables.cells import key, sort_levels
from egoergm.io.tables.column import Column
from egoergm.io.tables.levels import levels_of
from egoergm.io.tables.table import Table

# What contact surveys in socialmixr's layout call the day of a diary.
SOCIALMIXR_DAYS = ("sday_id", "sday_part_number", "studyDay")
# Names that suggest that an ego's alters were reported on several occasions.
DAY_NAMES = (*SOCIALMIXR_DAYS, "day", "diary_day", "study_day", "survey_day", "cnt_day", "wave")
# If this many egos should have had alters on more days than anybody has, that is no chance.
MIN_EXPECTED_FULLER_DIARIES = 5


@dataclass(frozen=True)
class Records:
    """egos: a row for each ego and day. person: (records,) whose it is.

    owner: (alters,) each alter's record, or −1 where the egos' table lacks that day.
    """

    egos: Table
    person: Ints
    owner: Ints


def days_per_ego(owner: Ints, days: Ints) -> Ints:
    """On how many different days each ego has alters. A day of −1 is not known."""
    known = days >= 0
    first = distinct_rows([owner[known], days[known]], known.sum()).first
    return np.bincount(owner[known][first])


def common_days(tables: list[Table], column: str) -> list[Ints]:
    """Each table's days, numbered alike, with −1 for an empty cell."""
    numbers: dict[str, int] = {}
    days = []
    for rows, names in levels_of([table.column(column) for table in tables]):
        by_level = [numbers.setdefault(key(name), len(numbers)) for name in names]
        days.append(np.array([*by_level, -1])[rows])
    return days


def _require_days(table: Table, column: str) -> None:
    if (empty := table.missing(column) & table.staying).any():
        problem = "the day is empty. Fill it in, or leave the row out with survey.filters."
        raise table.fault(empty, column, problem)


def _share_their_days(filled: Ints, egos: int, days: int) -> bool:
    """Whether every ego may have kept a diary on all the days, given on how many each has alters.

    Dates differ from ego to ego, so that each has alters on only a few of them, and nobody on more.
    """
    from scipy.special import bdtrc

    chance_of_more = bdtrc(filled.max(), days, filled.sum() / (egos * days))
    return bool(egos * chance_of_more < MIN_EXPECTED_FULLER_DIARIES)


def _repeated(egos: Table, alters: Table, owner: Ints, column: str) -> Records:
    """Give each ego as many records as the diary has days."""
    days, names = alters.levels(column)
    # Other egos, as of another country, may have kept a diary of another length.
    counted = egos.staying[owner] & (days >= 0)
    in_order = sort_levels(names[day] for day in np.unique(days[counted]))
    if not in_order:
        return Records(egos, np.arange(len(egos)), owner)
    ranks = {name: rank for rank, name in enumerate(in_order)}
    days = np.array([*(ranks.get(name, 0) for name in names), 0])[days]
    filled = days_per_ego(owner[counted], days[counted])
    length = len(in_order)
    if filled.max() == length or _share_their_days(filled, egos.staying.sum(), length):
        slot = days
        day_of_record = np.tile(np.arange(length), len(egos))
    else:
        # Each ego's own dates come first, in order, and then their days without alters.
        length = filled.max()
        diary_day, first = distinct_rows([owner, days], len(owner))
        slot = np.minimum(diary_day - np.searchsorted(owner[first], owner), length - 1)
        day_of_record = np.full(len(egos) * length, -1)
        day_of_record[owner * length + slot] = days
    if filled.max() < len(in_order):
        warn(
            f"{alters.source} has {len(in_order):,} days in '{column}', and no ego has alters on "
            f"more than {filled.max():,}. Each diary is taken to have {length:,}. If that is "
            f"wrong, give the egos a row for each of their days, with the column '{column}'."
        )
    person = np.repeat(np.arange(len(egos)), length)
    records = egos.take(person).assign(column, Column.of_texts(day_of_record, in_order))
    return Records(records, person, owner * length + slot)


def records_of(egos: Table, person: Ints, alters: Table, owner: Ints, column: str) -> Records:
    """The diary's records. `person` and `owner` say whose each row of egos and of alters is."""
    _require_days(alters, column)
    several_rows = person.max() + 1 < len(person)
    if not egos.find(column):
        return _repeated(egos, alters, owner, column)
    ego_days, alter_days = common_days([egos, alters], column)
    if not several_rows and (ego_days[owner] != alter_days)[alters.staying].any():
        return _repeated(egos, alters, owner, column)
    listed = pd.MultiIndex.from_arrays([person, ego_days])
    if listed.has_duplicates:
        problem = "this ego already has a row for the day {}. Give each ego and day one row."
        raise egos.fault(listed.duplicated(), column, problem)
    return Records(egos, person, listed.get_indexer(pd.MultiIndex.from_arrays([owner, alter_days])))
