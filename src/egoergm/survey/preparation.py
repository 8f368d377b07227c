"""Each table gets its new columns, missing codes and recodes, once its filtered rows are known.

A row that a filter removes must cause no error and no warning, but the filters need the new
columns. So each condition is first tried in silence, with only the columns that it needs, and the
rows that fail are marked. Every later check passes over the marked rows, until the filters remove
them.
"""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from egoergm.arrays import Flags, Floats
from egoergm.config.sections import SurveySection
from egoergm.errors import EgoergmWarning, InputError
from egoergm.io.tables.cells import key
from egoergm.io.tables.ranges import RangeRule
from egoergm.io.tables.table import Table
from egoergm.survey import matching, recoding, wide
from egoergm.survey.derived import derive, mentioned, with_columns
from egoergm.survey.expressions import truth
from egoergm.survey.factors import FactorCodes

ROLES = ("egos", "alters", "ties")


def _upstream(names: Iterable[str], columns: Mapping[str, str]) -> set[str]:
    """The keys of these names, and of every column that they are computed from."""
    found = set(map(key, names))
    for name, text in reversed(list(columns.items())):
        if key(name) in found:
            found.update(map(key, mentioned([text])))
    return found


@dataclass(frozen=True)
class Preparation:
    """derived: the model's derived columns, which a filter may use. seed: for `ranges: sample`."""

    section: SurveySection
    derived: Mapping[str, str]
    seed: int

    def conditions(self, role: str) -> list[str]:
        nominations = [self.section.nominations] if role == "alters" else []
        return [*filter(None, nominations), *getattr(self.section.filters, role)]

    def _columns(self, role: str) -> dict[str, str]:
        return {
            name: wide.stem_name(text) if self.section.wide and "{}" in text else text
            for name, text in getattr(self.section.columns, role).items()
        }

    def _needs(self, role: str, texts: Iterable[str]) -> set[str]:
        """The keys of all the columns that these names or conditions rest on."""
        return _upstream(_upstream(mentioned(texts), self.derived), self._columns(role))

    def filters_on(self, role: str, column: str) -> bool:
        return key(column) in self._needs(role, self.conditions(role))

    def _changed(self, role: str, table: Table, only: set[str] | None = None) -> Table:
        """The table with its new columns, missing codes and recodes, or with `only` some of them.

        A missing code of one of the file's own columns goes first, so that no new column counts it.
        """

        def chosen(by_column: Mapping[str, Any]) -> dict[str, Any]:
            return {n: item for n, item in by_column.items() if only is None or key(n) in only}

        columns = chosen(self._columns(role))
        missing = chosen(getattr(self.section.missing, role, {}))
        recodes = chosen(getattr(self.section.recode, role, {}))
        late = {name: codes for name, codes in missing.items() if key(name) in map(key, columns)}
        table = recoding.blank(table, {name: missing[name] for name in missing if name not in late})
        table = recoding.blank(with_columns(table, columns, role), late)
        if self.section.source != "nhsls":  # Its own recodes name every code of the code book.
            recoding.warn_of_unused(table, recodes, role)
        return recoding.recode(table, recodes)

    def _truth(self, role: str, table: Table, condition: str) -> Floats:
        needs = self._needs(role, [condition])
        derived = {name: text for name, text in self.derived.items() if key(name) in needs}
        table = self._changed(role, table, needs)
        (table,) = derive([table], derived if role != "ties" else {}, FactorCodes())
        return truth(table, condition)

    def _failing(self, role: str, table: Table) -> Flags:
        """The rows that the role's conditions remove. A fault in a condition is reported later."""
        lenient = table.marking_filtered(np.ones(len(table), dtype=bool))
        truths = {}
        for condition in self.conditions(role):
            with suppress(InputError):
                truths[condition] = self._truth(role, lenient, condition)
        failing = np.zeros(len(table), dtype=bool)
        for values in truths.values():
            failing |= values == 0
        if role == "alters" and self.section.incomplete == "reweight":
            return failing  # An alter for whom a condition is unknown may stay in the degree.
        for condition, values in truths.items():
            # A row also goes if the condition is unknown, unless a bad cell is what makes it so.
            if (unknown := np.isnan(values) & ~failing).any():
                with suppress(InputError):
                    self._truth(role, table.take(unknown), condition)
                    failing |= unknown
        return failing

    def _of_filtered_egos(self, role: str, table: Table, egos: Table) -> Flags:
        column = self.section.id
        with suppress(InputError):
            named = self._changed(role, table, self._needs(role, [column]))
            person, identifiers = egos.identifiers(column)
            stays = np.bincount(person + 1, egos.staying, len(identifiers) + 1)[1:] > 0
            return ~np.append(stays, True)[matching.find_owners(named, column, identifiers)]
        return np.zeros(len(table), dtype=bool)

    def prepared(self, role: str, table: Table, egos: Table | None = None) -> Table:
        """The table as the survey takes it. Given the prepared `egos`, rows go with their ego."""
        positions = np.arange(len(table)) if self.section.ranges == "sample" else None
        rule = RangeRule(self.section.ranges, (self.seed, ROLES.index(role)), positions)
        table = replace(table, ranges=rule)
        with warnings.catch_warnings(action="ignore", category=EgoergmWarning):
            filtered = self._failing(role, table)
            if egos is not None and not egos.staying.all():
                filtered |= self._of_filtered_egos(role, table, egos)
        return self._changed(role, table.marking_filtered(filtered))
