"""A survey's tables are joined here: each alter to an ego or a day, and each tie to alters."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Flags, Ints
from egoergm.config.sections import Unmatched
from egoergm.io.tables.table import Table
from egoergm.survey import diaries, matching


class CleaningStep(NamedTuple):
    """A step of cleaning, and how many egos and alters it left."""

    step: str
    egos: int
    alters: int


@dataclass(frozen=True)
class Linked:
    """egos: a row for each ego, or for each ego and day. person: (egos,) whose row each is.

    owner: (alters,) each alter's row of egos. ties: (ties, 2) rows of alters.
    """

    egos: Table
    person: Ints
    alters: Table
    owner: Ints
    ties: Ints | None
    steps: tuple[CleaningStep, ...]


@dataclass(frozen=True)
class Linking:
    """The fields are the arguments of `Survey` that have their names."""

    id: str
    alter_id: str
    day: str | None
    unmatched: Unmatched

    def _matched(self, rows: Table, owner: Ints, egos: Table) -> Flags:
        if self.unmatched == "error":
            matching.refuse_unmatched(rows, owner < 0, self.id, egos)
        return owner >= 0

    def _people(self, egos: Table) -> tuple[Ints, list[str]]:
        """Whose each row is, and the people's identifiers. Only a diary may repeat one."""
        if self.day is not None and egos.find(self.day):
            return matching.filled_identifiers(egos, self.id)
        return np.arange(len(egos)), matching.ego_identifiers(egos, self.id)

    def _ties(self, ties: Table, identifiers: list[str], linked: Linked) -> Ints:
        tie_owner = matching.find_owners(ties, self.id, identifiers)
        kept = self._matched(ties, tie_owner, linked.egos) & ties.staying
        ties = ties.take(kept)
        tie_owner = tie_owner[kept]
        alters = linked.alters
        alter_owner = linked.person[linked.owner]
        if self.day is not None and ties.find(self.day):
            # An alter's identifier then need only be their own within one day.
            alter_days, tie_days = diaries.common_days([alters, ties], self.day)
            count = max(alter_days.max(initial=0), tie_days.max(initial=0)) + 2
            alter_owner = alter_owner * count + alter_days + 1
            tie_owner = tie_owner * count + tie_days + 1
        # The alters of an ego who is filtered out need no identifiers.
        rows = np.flatnonzero(linked.egos.staying[linked.owner])
        pairs = rows[
            matching.tied_alters(
                ties, tie_owner, alters.take(rows), alter_owner[rows], self.alter_id
            )
        ]
        return pairs[linked.owner[pairs[:, 0]] == linked.owner[pairs[:, 1]]]

    def link(self, egos: Table, alters: Table, ties: Table | None) -> Linked:
        steps = [CleaningStep("As read", len(egos), len(alters))]
        egos = egos.take(egos.staying | ~egos.missing(self.id))
        person, identifiers = self._people(egos)
        owner = matching.find_owners(alters, self.id, identifiers)
        matched = self._matched(alters, owner, egos)
        alters = alters.take(matched)
        owner = owner[matched]
        if self.unmatched == "drop" or not matched.all():
            steps.append(CleaningStep("Alters whose ego is in the survey", len(egos), len(alters)))
        if self.day is not None:
            records = diaries.records_of(egos, person, alters, owner, self.day)
            if (
                self.unmatched == "error"
                and (unlisted := (records.owner < 0) & alters.staying).any()
            ):
                problem = (
                    f"{egos.source} has no row for this ego's day {{}}. Add that row, or drop all "
                    "such alters with survey.unmatched: drop."
                )
                raise alters.fault(unlisted, self.day, problem)
            egos = records.egos
            person = records.person
            alters = alters.take(records.owner >= 0)
            owner = records.owner[records.owner >= 0]
            steps.append(
                CleaningStep(f"A record for each ego and day ({self.day})", len(egos), len(alters))
            )
        linked = Linked(egos, person, alters, owner, None, tuple(steps))
        return (
            linked if ties is None else replace(linked, ties=self._ties(ties, identifiers, linked))
        )
