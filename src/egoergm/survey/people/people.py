"""`People` is a checked table of people, as every route gets it from the reader."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from egoergm.arrays import Floats
from egoergm.errors import InputError, listing
from egoergm.io.tables.cells import key
from egoergm.io.tables.table import Table
from egoergm.survey.derived import Needs
from egoergm.survey.people import age_groups, ages, model_levels, names
from egoergm.survey.people.ids import UsedIds
from egoergm.survey.people.instructions import Instructions, comparison


@dataclass(frozen=True)
class People:
    """Rows of attributes, each of which stands for some people.

    table: the rows, without their counts. counts: (rows,), which may be 0 or fractions.
    is_roster: whether each row is one person, so that their number cannot be scaled.
    ids: (rows,) the user's own, if every row has one. used_ids: those of any rows left out.
    summary: one line that says what was read. instructions: how it was read, for messages.
    """

    table: Table
    counts: Floats
    is_roster: bool = False
    ids: np.ndarray | None = None
    used_ids: UsedIds = field(default_factory=UsedIds)
    summary: str = ""
    instructions: Instructions | None = None

    @property
    def size(self) -> float:
        return float(self.counts.sum())

    def take(self, rows: np.ndarray) -> Self:
        ids = None if self.ids is None else self.ids[rows]
        return replace(self, table=self.table.take(rows), counts=self.counts[rows], ids=ids)

    @property
    def present(self) -> Self:
        """The rows that stand for anyone."""
        return self if self.counts.all() else self.take(self.counts > 0)

    @property
    def absent(self) -> Table | None:
        """The rows whose count is 0, if there are any."""
        return None if self.counts.all() else self.table.take(self.counts == 0)

    def _refuse_codes_for_sexes(self, name: str, words: list[str]) -> None:
        """Which of 1 and 2 is the men differs between offices, so it is never guessed."""
        column = self.table.column(name)
        codes = self.present.table.levels(name).names
        are_words = len(words) > 1 and all(names.sex_of(word) for word in words)
        if self.instructions and are_words and column.all_numbers and not column.labels:
            men = next((word for word in words if names.sex_of(word) == "male"), words[0])
            women = next(word for word in words if word != men)
            own = self.table.require(name)
            expression = f'ifelse({comparison(own, "==", min(codes))}, "{men}", "{women}")'
            raise InputError(
                f"{self.table.source} has the codes {listing(sorted(codes))} in {own}, where the "
                f"model has {listing(words)}. If {min(codes)} means {men}, write "
                f"{self.instructions.line(columns={name: expression})}."
            )

    def in_levels_of(self, like: Table, needs: Needs) -> Self:
        """Return the same people with the sexes and age groups named as in a survey or a fit."""
        used = list(filter(like.find, model_levels.columns_used(self.table, needs)))
        table = self.table
        for name in filter(names.is_sex, used):
            words = like.levels(name).names
            if not like.column(name).labels and key(name) not in map(key, needs.derived):
                self._refuse_codes_for_sexes(name, words)
            table = model_levels.with_sexes_as(table, name, words)
        if self.is_roster:
            return replace(self, table=table)
        census = table.assign("count", self.counts)
        for name in filter(names.holds_ages, used):
            if self.instructions and age_groups.is_grouped(like, name):
                census = ages.with_groups_for_limits(census, name, True, self.instructions)
        census = model_levels.in_ranges_of(census, like, used)
        ids = self.ids if len(census) == len(table) else None
        attributes = census if table.find("count") else census.without("count")
        return replace(self, table=attributes, counts=census.numbers("count"), ids=ids)
