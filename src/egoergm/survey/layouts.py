"""Tables become a `Survey` here, from any of three layouts.

Egos and alters may be two tables, one wide table with numbered columns for the alters, or one table
with rows of both.
"""

from collections.abc import Sequence

import numpy as np

from egoergm.arrays import Flags, distinct_rows
from egoergm.config.sections import Incomplete, SurveySection
from egoergm.errors import InputError, warn
from egoergm.io.tables.cells import key
from egoergm.io.tables.table import Table
from egoergm.survey import diaries, matching, wide
from egoergm.survey.derived import mentioned
from egoergm.survey.expressions import holds
from egoergm.survey.linking import CleaningStep
from egoergm.survey.preparation import Preparation
from egoergm.survey.survey import Survey, reported_counts
from egoergm.syntax.parser import NAMED_VALUES


def _own_day_column(preparation: Preparation, egos: Table, alters: Table) -> str | None:
    """The first of socialmixr's columns for the day that shows a diary of several days."""
    person, identifiers = egos.identifiers(preparation.section.id)
    owner = matching.find_owners(alters, preparation.section.id, identifiers)
    of_kept_egos = np.isin(owner, person[egos.staying]) & (owner >= 0)
    for column in filter(None, map(alters.find, diaries.SOCIALMIXR_DAYS)):
        days = alters.levels(column).of_rows
        if (days[alters.staying] < 0).any():
            continue
        if egos.find(column) and len(identifiers) < len(egos):
            return column
        counted = of_kept_egos
        if preparation.filters_on("alters", column):
            counted = counted & alters.staying
        if diaries.days_per_ego(owner[counted], days[counted]).max(initial=0) > 1:
            return column
    return None


def _on_chosen_days(egos: Table, alters: Table, column: str, id: str) -> tuple[Table, Table]:
    """Where a condition on alters chooses days, the others are not days of degree 0. They go."""
    if egos.find(column) and len(egos.identifiers(id).names) < len(egos):
        ego_days, days = diaries.common_days([egos, alters], column)
        egos = egos.take(np.isin(ego_days, days[alters.staying]))
    days = alters.levels(column).of_rows
    return egos, alters.take(np.isin(days, days[alters.staying]))


def _survey(
    preparation: Preparation, egos: Table, alters: Table, ties: Table | None, count: str | None
) -> Survey:
    section = preparation.section
    if ties is not None:
        ties = preparation.prepared("ties", ties, egos)
        for rule in section.filters.ties:
            ties = ties.take(holds(ties, rule))
    elif section.filters.ties:
        raise InputError("survey.filters.ties needs ties among the alters, and there are none.")
    as_read = CleaningStep("As read", len(egos), len(alters))
    day = section.day
    if day is None and section.source == "socialmixr" and count is None:
        day = _own_day_column(preparation, egos, alters)
    if day is not None and preparation.filters_on("alters", day):
        egos, alters = _on_chosen_days(egos, alters, day, section.id)
    # A model that needs other attributes later on drops egos, unless their degrees are to stay.
    policy: Incomplete = "reweight" if section.incomplete == "reweight" else "drop-ego"
    survey = Survey(
        egos,
        alters,
        id=section.id,
        weight=section.weight,
        strata=section.strata,
        cluster=section.cluster,
        ties=ties,
        alter_id=wide.ALTER_ID if section.wide else section.alter_id,
        count=count,
        incomplete=policy,
        day=day,
        unmatched=section.unmatched,
    )
    survey.steps = (as_read, *survey.steps[1:])
    if day is not None and section.day is None and len(survey) > len(egos):
        warn(
            f"{alters.source} has several days in '{day}'. Each participant is taken to have kept "
            f"a diary on {len(survey) // len(egos)}, and a day without contacts has degree 0. "
            f"To confirm that, set survey.day: {day}."
        )
    if section.filters.ties or (section.wide and section.wide.ties):
        survey.tie_doubt = ""
    return survey


def from_two(preparation: Preparation, egos: Table, alters: Table, ties: Table | None) -> Survey:
    egos = preparation.prepared("egos", egos)
    alters = preparation.prepared("alters", alters, egos)
    return _survey(preparation, egos, alters, ties, preparation.section.count)


def from_rows(
    preparation: Preparation, egos: Table, alters: Table, ties: Table | None, used: Sequence[str]
) -> Survey:
    """Split one file, read twice. `nominations` picks the alters, and each ego gets one row.

    That is the row that meets the egos' filters, or else is no nomination, or else any of those
    that agree on the `used` columns.
    """
    section = preparation.section
    egos = preparation.prepared("egos", egos)
    alters = preparation.prepared("alters", alters, egos)
    if not section.nominations:
        raise InputError(
            f"{egos.source} holds both egos and alters. Say which rows are alters with the key "
            "nominations, as in '!is.na(alter_age)'."
        )
    named = holds(alters, section.nominations)
    owner = egos.identifiers(section.id).of_rows + 1
    own = np.ones(len(egos), dtype=bool)

    def narrow(preferred: Flags) -> None:
        own[(np.bincount(owner, own & preferred) > 0)[owner] & ~preferred] = False

    for rule in section.filters.egos:
        names = [name for name in mentioned([rule])[1:] if name not in NAMED_VALUES]
        if all(map(egos.find, names)):  # The others need a derived column.
            narrow(holds(egos, rule))
    narrow(~named)
    egos = egos.take(own)
    cells = [owner[own], *(egos.levels(name).of_rows for name in used if egos.find(name))]
    egos = egos.take(np.sort(distinct_rows(cells, len(egos)).first))
    return _survey(preparation, egos, alters.take(named), ties, section.count)


def stems(section: SurveySection) -> list[str]:
    """The numbered columns: those of `wide.columns`, and the patterns under `columns.alters`."""
    patterns = [text for text in section.columns.alters.values() if "{}" in text]
    given = [*section.wide.columns, *patterns] if section.wide else []
    return list({key(wide.stem_name(stem)): stem for stem in given}.values())


def from_wide(preparation: Preparation, table: Table, ties: Table | None) -> Survey:
    """Split one table into egos and alters. With a count, it says which slots hold an alter."""
    section = preparation.section
    layout = section.wide
    assert layout is not None
    if not stems(section):
        raise InputError("survey.wide needs the key columns, for the alters' numbered columns.")
    egos = preparation.prepared("egos", table)
    if not egos.find(section.id) and "id" not in section.model_fields_set and ties is None:
        egos = egos.assign(section.id, np.arange(1, len(egos) + 1))
    table = table.assign(section.id, egos.column(section.id))
    slots, owner, rank = wide.unstack(table, section.id, stems(section))
    names = [wide.stem_name(stem) for stem in stems(section)]
    filled = wide.described(slots, names)
    slots = preparation.prepared("alters", slots, egos)
    # A missing code that was given for a column's new name empties the slot too.
    renamed = {key(wide.stem_name(text)): name for name, text in section.columns.alters.items()}
    named = filled & wide.described(slots, [renamed.get(key(name), name) for name in names])
    asked = np.ones(len(egos), dtype=bool)
    if layout.count:
        counts = reported_counts(egos, layout.count)
        asked = ~np.isnan(counts)
        named = rank < counts[owner]
    steps = [CleaningStep("As read", len(egos), int((filled | named).sum()))]
    if layout.count:
        within = int(((filled | named) & asked[owner]).sum())
        steps.append(
            CleaningStep(f"Egos who were asked ({layout.count})", int(asked.sum()), within)
        )
    if steps[-1].alters != named.sum():
        what = f"within the count ({layout.count})" if layout.count else "with any valid answer"
        if (filled & ~named & (asked & egos.staying)[owner]).any():
            kept = f"{named.sum():,} of {steps[-1].alters:,}"
            warn(f"Kept the {kept} filled alter slots that are {what}.")
        steps.append(CleaningStep(f"Alters {what}", steps[-1].egos, int(named.sum())))
    slots = slots.take(named)
    if layout.ties:
        ties = wide.wide_ties(egos, section.id, slots, owner[named], layout.ties.column)
        if layout.ties.tied is not None or not section.filters.ties:
            ties = wide.tied_pairs(ties, layout.ties.column, layout.ties.tied)
    # Those who were not asked need no weight. The filtered among them still count in the design.
    survey = _survey(preparation, egos.take(asked | ~egos.staying), slots, ties, layout.count)
    # The steps so far replace the survey's own for reading and for the count.
    survey.steps = (*steps, *survey.steps[1 : -1 if layout.count else None])
    return survey
