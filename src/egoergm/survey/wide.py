"""A wide survey is one table with numbered columns for the alters, which are unstacked here."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from egoergm.arrays import Flags, Ints
from egoergm.errors import InputError, listing, suggestion, warn
from egoergm.io.tables.cells import key
from egoergm.io.tables.column import Column
from egoergm.io.tables.levels import stacked
from egoergm.io.tables.table import Table
from egoergm.survey.expressions import warn_of_absent

ALTER_ID = "alter_id"
NUMBER = "([0-9]{1,4})"
PAIR_FORMS = ("{}{}", "{}_{}", "_{}{}", "_{}_{}", ".{}.{}", "{:02}{:02}", "{:02}_{:02}")
YES = (1, "yes", "y", "true")


def slot_pattern(stem: str) -> re.Pattern[str]:
    """Matches age1, age_1 or age01. `stem` may mark the number's place, as p{}_age."""
    before, marked, after = key(stem).partition("{}")
    return re.compile(f"{re.escape(before)}{'' if marked else '[_. ]?'}{NUMBER}{re.escape(after)}")


def pair_pattern(stem: str) -> re.Pattern[str]:
    """Matches close12 or close_1_2. `stem` may mark the two numbers' places, as X{}.to.{}."""
    parts = key(stem).split("{}")
    pattern = NUMBER.join(map(re.escape, parts))
    if len(parts) == 1:
        pattern += "[0-9_.]+"
    return re.compile(pattern)


def stem_name(stem: str) -> str:
    return stem.replace("{}", "").strip("_. ")


def _slot_columns(table: Table, stem: str) -> dict[int, str]:
    pattern = slot_pattern(stem)
    slots = dict[int, str]()
    for column in table.names:
        if found := pattern.fullmatch(key(column)):
            if (slot := int(found[1])) in slots:
                raise InputError(
                    f"{table.source}: '{slots[slot]}' and '{column}' are both alter {slot}'s "
                    f"{stem}. Rename one."
                )
            slots[slot] = column
    if not slots:
        stems = {re.sub(r"[_. ]?\d+$", "", name) for name in table.names if name[-1:].isdigit()}
        example = stem.replace("{}", "1") if "{}" in stem else f"{stem}1"
        raise InputError(
            f"{table.source} has no numbered columns such as '{example}'. "
            f"{suggestion(stem, sorted(stems))}"
        )
    return slots


def _stacked(table: Table, names: list[str | None]) -> Column:
    """These columns end to end, with an empty one for None."""
    columns = [table.column(n) if n else Column.of(np.full(len(table), np.nan)) for n in names]
    whole = stacked(columns)
    if any(column.labels for column in columns) and not whole.labels:
        raise InputError(
            f"{table.source}: a value has different labels in {listing(filter(None, names))}. "
            "Label those columns alike."
        )
    return whole


def unstack(table: Table, id: str, stems: Sequence[str]) -> tuple[Table, Ints, Ints]:
    """A row for each slot of each ego, filled or not; each row's ego, and its slot from 0."""
    by_stem = {stem: _slot_columns(table, stem) for stem in stems}
    numbers = sorted({slot for slots in by_stem.values() for slot in slots})
    egos, ranks = np.divmod(np.arange(len(table) * len(numbers)), len(numbers))
    columns = {id: table.column(id).take(egos), ALTER_ID: Column(ranks, 1.0 * np.array(numbers))}
    for stem, slots in by_stem.items():
        whole = _stacked(table, [slots.get(slot) for slot in numbers])
        columns[stem_name(stem)] = whole.take(ranks * len(table) + egos)
    source = f"{table.source} (the alters' numbered columns)"
    return Table.built(source, table.rows[egos], columns), egos, ranks


def described(slots: Table, names: Sequence[str]) -> Flags:
    """The rows of `unstack` that say anything about an alter in these columns."""
    return ~np.all([slots.missing(name) for name in names], axis=0)


def _pair_column(egos: Table, stem: str, a: int, b: int) -> str:
    if "{}" in stem:
        names = []
        for name in egos.names:
            found = pair_pattern(stem).fullmatch(key(name))
            if found and set(map(int, found.groups())) == {a, b}:
                names.append(name)
        example = stem.replace("{}", str(a), 1).replace("{}", str(b))
    else:
        spelled = (stem + form.format(*pair) for pair in ((a, b), (b, a)) for form in PAIR_FORMS)
        names = list(filter(None, map(egos.find, spelled)))
        example = f"{stem}{a}{b}"
    if not names:
        raise InputError(f"{egos.source} has no column '{example}' for alters {a} and {b}.")
    return names[0]


def wide_ties(egos: Table, id: str, slots: Table, owner: Ints, stem: str) -> Table:
    """A row for each pair of the alters in `slots`, with their answer in the column `tied`."""
    numbers = slots.numbers(ALTER_ID).astype(int)
    pairs = list(itertools.combinations(np.unique(numbers).tolist(), 2))
    both = [np.intersect1d(owner[numbers == a], owner[numbers == b]) for a, b in pairs]
    rows = np.concatenate([np.zeros(0, dtype=int), *both])
    pair = np.repeat(np.arange(len(pairs)), list(map(len, both))).astype(int)
    answers = _stacked(egos, [_pair_column(egos, stem, *ends) for ends in pairs] or [None])
    source, target = np.reshape(pairs, (-1, 2))[pair].T
    columns = {id: egos.column(id).take(rows), "tied": answers.take(pair * len(egos) + rows)}
    columns |= {"source": Column.of(source), "target": Column.of(target)}
    return Table.built(egos.source, egos.rows[rows], columns).marking_filtered(~egos.staying[rows])


def tied_pairs(pairs: Table, stem: str, tied: Sequence[Any] | None) -> Table:
    """The rows of `wide_ties` whose answer is one of `tied`, by default 1, Yes or TRUE."""
    answers = pairs.column("tied")
    if unknown := int((answers.missing & pairs.staying).sum()):
        warn(f"{unknown:,} pairs of alters have no answer in '{stem}', and count as not tied.")
    values = YES if tied is None else tied
    found = [answers.having(value) for value in values]
    yes = np.any([np.zeros(len(answers.codes), dtype=bool), *found], axis=0)
    absent = [value for value, hits in zip(values, found, strict=True) if not hits.any()]
    for value in absent if tied is not None else absent[: int(not yes.any())]:
        if len(pairs):
            place = f"{pairs.source}, columns '{stem}'"
            warn_of_absent("the key wide.ties.tied", value, answers, place)
    return pairs.take(answers.by_row(yes, False))
