"""The steps of cleaning that drop rows: filters, and reports that lack an attribute."""

from collections.abc import Iterable, Sequence

import numpy as np

from egoergm.arrays import Flags, Floats
from egoergm.config.sections import Incomplete
from egoergm.errors import InputError, listing, warn
from egoergm.survey.expressions import evaluate
from egoergm.survey.survey import REWEIGHT, Survey
from egoergm.survey.table import Table
from egoergm.syntax.parser import parse

COMPLETE = "Egos with every model attribute"


def truth(table: Table, condition: str) -> Floats:
    """In each row 1 or 0, or NaN where it is not known whether the condition holds."""
    what = f"the filter '{condition[:80]}'"
    column = evaluate(table, parse(condition, what), what)
    values = column.by_row(column.numbers, np.nan)
    if not column.all_numbers or not np.isin(values[np.isfinite(values)], (0, 1)).all():
        raise InputError(f"T{what[1:]} is not a condition. Write one such as age >= 18.")
    return np.where(np.isfinite(values), values, np.nan)


def holds(table: Table, condition: str) -> Flags:
    """The rows in which a condition is known to be true."""
    return truth(table, condition) == 1


def _gaps(table: Table, attributes: Iterable[str], strict: bool = False) -> Flags:
    gaps = np.zeros(len(table), dtype=bool)
    for name in attributes:
        missing, column = table.missing(name), table.column(name)
        if missing.any() and not column.all_numbers and column.took_for_blank("NA"):
            warn(
                f"{table.source}, column '{name}': NA was read as no answer. If it is a level, "
                "list the key blanks without it."
            )
        if strict and missing.any():
            raise table.fault(
                missing, name, "the attribute is missing. Fill it in or remove the row."
            )
        gaps |= missing
    return gaps


def require_complete(table: Table, attributes: Iterable[str]) -> None:
    _gaps(table, attributes, strict=True)


def _without_blank_alter_columns(survey: Survey, attributes: Iterable[str]) -> Survey:
    """An attribute that no alter has is known for egos only."""
    table = survey.alter_table
    for name in survey.shared_attributes(attributes):
        if len(table) and table.missing(name).all():
            table = table.without(name)
    return survey.with_alters(table)


def _undescribed(survey: Survey, attributes: Sequence[str], strict: bool = False) -> Flags:
    survey = _without_blank_alter_columns(survey, attributes)
    return _gaps(survey.alter_table, survey.shared_attributes(attributes), strict)


def filter_alters(survey: Survey, step: str, condition: str, attributes: Sequence[str]) -> Survey:
    """Keep the alters who meet the condition.

    Under `reweight`, an undescribed alter for whom it is unknown meets it as often as the ego's
    other alters do.
    """
    known = truth(survey.alter_table, condition)
    if survey.incomplete == "reweight":
        unknown = np.isnan(known) & _undescribed(survey, attributes)
        survey, known = survey.unlisting(unknown), known[~unknown]
    return survey.keep(step, alters=known == 1)


def _reweighted(survey: Survey, gaps: Flags) -> Survey:
    survey = survey.unlisting(gaps).keep("Described alters, who also stand for the others")
    hidden = (survey.unlisted > 0) & (survey.listed == 0)
    return survey.keep("Egos with a described alter, or with none at all", egos=~hidden)


def complete(survey: Survey, attributes: Sequence[str], policy: Incomplete) -> Survey:
    """Drop, with a warning, the reports that lack one of the attributes."""
    before, strict = survey.steps[-1], policy == "error"
    survey = _without_blank_alter_columns(survey, attributes)
    own, gaps = (
        _gaps(survey.ego_table, attributes, strict),
        _undescribed(survey, attributes, strict),
    )
    if not own.any() and not gaps.any() and any(item.step == COMPLETE for item in survey.steps):
        return survey
    gaps = gaps[~own[survey.owner]]
    survey = survey.keep(COMPLETE, egos=~own)
    if policy == "reweight":
        survey = _reweighted(survey, gaps)
    elif policy == "drop-alter":
        survey = survey.keep("Alters with every model attribute", alters=~gaps)
    else:
        affected = np.bincount(survey.owner[gaps], minlength=len(survey)) > 0
        survey = survey.keep("Egos whose alters have every model attribute", egos=~affected)
    after, cause = survey.steps[-1], f"for a missing value of {listing(attributes)}."
    egos = f"Dropped {before.egos - after.egos:,} of {before.egos:,} egos"
    if policy == "reweight" and after.egos != before.egos:
        warn(f"{egos}, who lack a model attribute or describe none of their alters.")
    elif policy != "reweight" and after[1:] != before[1:]:
        alters = f"{before.alters - after.alters:,} of {before.alters:,} alters"
        warn(f"{egos} and {alters}, {cause}" + f" {REWEIGHT}" * bool(gaps.any()))
    return survey
