"""From tables in each layout to a `Survey`: two tables, one wide one, or one with rows of both."""

from collections.abc import Sequence

import numpy as np

from egoergm.arrays import Flags, distinct_rows
from egoergm.config.sections import Incomplete, SurveySection
from egoergm.errors import InputError, warn
from egoergm.survey import recoding, wide
from egoergm.survey.cells import key
from egoergm.survey.cleaning import holds
from egoergm.survey.derived import mentioned, with_columns
from egoergm.survey.survey import Step, Survey, reported_counts
from egoergm.survey.table import Table


def prepared(section: SurveySection, role: str, table: Table) -> Table:
    """The table with its new columns, missing codes and recodes.

    A missing code of one of the file's own columns goes first, so that no new column counts it.
    """
    columns, missing = getattr(section.columns, role), getattr(section.missing, role)
    columns = {
        n: wide.stem_name(t) if section.wide and "{}" in t else t for n, t in columns.items()
    }
    late = {name: codes for name, codes in missing.items() if key(name) in map(key, columns)}
    table = recoding.blank(table, {name: missing[name] for name in missing if name not in late})
    table = recoding.blank(with_columns(table, columns, role), late)
    recodes = getattr(section.recode, role)
    if section.source != "nhsls":  # Its own recodes name every code of the code book.
        recoding.warn_of_unused(table, recodes, role)
    return recoding.recode(table, recodes)


def _survey(
    section: SurveySection, egos: Table, alters: Table, ties: Table | None, count: str | None
) -> Survey:
    if ties is not None:
        ties = with_columns(ties, section.columns.ties, "ties")
        for rule in section.filters.ties:
            ties = ties.take(holds(ties, rule))
    elif section.filters.ties:
        raise InputError("survey.filters.ties needs ties among the alters, and there are none.")
    design = (section.weight, section.strata, section.cluster)
    alter_id = wide.ALTER_ID if section.wide else section.alter_id
    # A model that needs other attributes later on drops egos, unless their degrees are to stay.
    policy: Incomplete = "reweight" if section.incomplete == "reweight" else "drop-ego"
    survey = Survey(egos, alters, section.id, *design, ties, alter_id, count, policy)
    if section.filters.ties or (section.wide and section.wide.ties):
        survey.tie_doubt = ""
    return survey


def from_two(section: SurveySection, egos: Table, alters: Table, ties: Table | None) -> Survey:
    egos, alters = prepared(section, "egos", egos), prepared(section, "alters", alters)
    return _survey(section, egos, alters, ties, section.count)


def from_rows(
    section: SurveySection, egos: Table, alters: Table, ties: Table | None, used: Sequence[str]
) -> Survey:
    """Split one file, read twice. `nominations` picks the alters, and each ego gets one row.

    That is the row that meets the egos' filters, or else is no nomination, or else any of those
    that agree on the `used` columns.
    """
    egos, alters = prepared(section, "egos", egos), prepared(section, "alters", alters)
    if not section.nominations:
        raise InputError(
            f"{egos.source} holds both egos and alters. Say which rows are alters with the key "
            "nominations, as in '!is.na(alter_age)'."
        )
    named, owner = holds(alters, section.nominations), egos.identifiers(section.id)[0] + 1
    own = np.ones(len(egos), dtype=bool)

    def narrow(preferred: Flags) -> None:
        own[(np.bincount(owner, own & preferred) > 0)[owner] & ~preferred] = False

    for rule in section.filters.egos:
        if all(map(egos.find, mentioned([rule])[1:])):  # The others need a derived column.
            narrow(holds(egos, rule))
    narrow(~named)
    egos = egos.take(own)
    cells = [owner[own], *(egos.levels(name)[0] for name in used if egos.find(name))]
    egos = egos.take(np.sort(distinct_rows(cells, len(egos))[1]))
    return _survey(section, egos, alters.take(named), ties, section.count)


def stems(section: SurveySection) -> list[str]:
    """The numbered columns: those of `wide.columns`, and the patterns under `columns.alters`."""
    patterns = [text for text in section.columns.alters.values() if "{}" in text]
    given = [*section.wide.columns, *patterns] if section.wide else []
    return list({key(wide.stem_name(stem)): stem for stem in given}.values())


def from_wide(section: SurveySection, table: Table, ties: Table | None) -> Survey:
    """Split one table into egos and alters. With a count, it says which slots hold an alter."""
    layout = section.wide
    assert layout is not None
    if not stems(section):
        raise InputError("survey.wide needs the key columns, for the alters' numbered columns.")
    egos = prepared(section, "egos", table)
    if not egos.find(section.id) and "id" not in section.model_fields_set and ties is None:
        egos = egos.assign(section.id, np.arange(1, len(egos) + 1))
    table = table.assign(section.id, egos.column(section.id))
    slots, owner, rank = wide.unstack(table, section.id, stems(section))
    names = [wide.stem_name(stem) for stem in stems(section)]
    filled, slots = wide.described(slots, names), prepared(section, "alters", slots)
    # A missing code that was given for a column's new name empties the slot too.
    renamed = {key(wide.stem_name(text)): name for name, text in section.columns.alters.items()}
    named = filled & wide.described(slots, [renamed.get(key(name), name) for name in names])
    asked = np.ones(len(egos), dtype=bool)
    if layout.count:
        counts = reported_counts(egos, layout.count)
        asked, named = ~np.isnan(counts), rank < counts[owner]
    steps = [Step("As read", len(egos), int((filled | named).sum()))]
    if layout.count:
        within = int(((filled | named) & asked[owner]).sum())
        steps.append(Step(f"Egos who were asked ({layout.count})", int(asked.sum()), within))
    if steps[-1].alters != named.sum():
        what = f"within the count ({layout.count})" if layout.count else "with any valid answer"
        warn(
            f"Kept the {named.sum():,} of {steps[-1].alters:,} filled alter slots that are {what}."
        )
        steps.append(Step(f"Alters {what}", steps[-1].egos, int(named.sum())))
    slots = slots.take(named)
    if layout.ties:
        ties = wide.wide_ties(egos, section.id, slots, owner[named], layout.ties.column)
        if layout.ties.tied is not None or not section.filters.ties:
            ties = wide.tied_pairs(ties, layout.ties.column, layout.ties.tied)
    survey = _survey(section, egos.take(asked), slots, ties, layout.count)
    survey.steps = tuple(steps)
    return survey
