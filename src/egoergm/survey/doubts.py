"""These checks look for signs that a survey was read, but does not mean what it seems to."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from egoergm.arrays import distinct_rows
from egoergm.errors import InputError, warn
from egoergm.io.tables.cells import as_text, key
from egoergm.io.tables.levels import levels_of
from egoergm.survey import diaries
from egoergm.survey.survey import Survey

# With fewer alters, chance explains too much.
MIN_ALTERS_TO_JUDGE = 15
# Two sides on one scale have at least this share within each other's range, even for children's
# contacts with adults.
MIN_SHARE_IN_OTHER_RANGE = 0.2


def check_repeated_alters(survey: Survey, columns: Sequence[str]) -> None:
    """An alter who is listed twice would count as two."""
    alters = survey.alter_table
    column = survey.alter_id
    if not alters.find(column) or key(column) == key(survey.id):
        return
    ids = alters.identifiers(column).of_rows

    def repeated(cells: list[np.ndarray]) -> np.ndarray:
        labels, first = distinct_rows(cells, len(ids))
        return (first[labels] != np.arange(len(ids))) & (ids >= 0)

    again = repeated([survey.owner, ids])
    if not again.any():
        return
    advice = "or name another column under survey.alter_id if these are different people."
    described = [alters.levels(name).of_rows for name in survey.shared_attributes(columns)]
    copies = repeated([survey.owner, ids, *described])
    if copies.sum() > again.sum() / 2:
        problem = f"this ego's alter {{}} is listed twice. Remove the repeated rows, {advice}"
        raise alters.fault(copies, column, problem)
    problem = f"this ego already has an alter {{}}, and both count. Remove one, {advice}"
    warn(str(alters.fault(again, column, problem)))


def warn_of_copied(survey: Survey, name: str) -> None:
    """A merge or an export may repeat the ego's own answer in every alter's row."""
    alters = survey.alter_table
    if len(alters) < MIN_ALTERS_TO_JUDGE:
        return
    of_egos, of_alters = levels_of([survey.ego_table.column(name), alters.column(name)])
    # Each alter's level is numbered as the egos' are: −2 if no ego has it, and −1 if it is missing.
    ego_levels = {key(text): at for at, text in enumerate(of_egos.names)}
    renumbered = [ego_levels.get(key(text), -2) for text in of_alters.names]
    alter_levels = np.array([*renumbered, -1])[of_alters.of_rows]
    all_match = (alter_levels == of_egos.of_rows[survey.owner]).all()
    shares = np.bincount(alter_levels.clip(0)) / len(alter_levels)
    chance_that_all_match = (shares @ shares) ** len(alter_levels)
    if all_match and chance_that_all_match < 1e-4:
        warn(
            f"Every alter's '{name}' equals their ego's. If that column of {alters.source} holds "
            "the ego's answer, give the alters their own with survey.columns.alters."
        )


def _share_in_range(values: np.ndarray, *, of: np.ndarray) -> float:
    return float(np.mean((of.min() <= values) & (values <= of.max())))


def warn_of_scales(survey: Survey, name: str) -> None:
    """Years on one side and the code of an age group on the other are both numbers."""
    columns = [table.column(name) for table in (survey.ego_table, survey.alter_table)]
    if len(columns[1]) < MIN_ALTERS_TO_JUDGE or not all(column.all_numbers for column in columns):
        return
    sides = [column.by_row(column.numbers, np.nan) for column in columns]
    egos, alters = (values[np.isfinite(values)] for values in sides)
    if not len(egos) or not len(alters):
        return
    overlap = min(_share_in_range(egos, of=alters), _share_in_range(alters, of=egos))
    if overlap < MIN_SHARE_IN_OTHER_RANGE:
        spans = [f"{as_text(values.min())} to {as_text(values.max())}" for values in (egos, alters)]
        warn(
            f"The egos' '{name}' runs from {spans[0]}, and the alters' from {spans[1]}: the ranges "
            "barely overlap. If the two are on different scales, convert one with survey.columns."
        )


def warn_of_several_days(survey: Survey) -> None:
    """A degree that adds up several days is too high for the network of one."""
    alters = survey.alter_table
    for column in filter(None, map(alters.find, diaries.DAY_NAMES)):
        with suppress(InputError):  # The model does not use the column, which may be unreadable.
            days = diaries.days_per_ego(survey.owner, alters.levels(column).of_rows)
            if several := np.count_nonzero(days > 1):
                warn(
                    f"{alters.source}: {several:,} egos have alters with several values of "
                    f"'{column}', and their degrees add those up. If these are the days of a "
                    f"diary, set survey.day: {column}, or choose one with survey.nominations."
                )
                return
