"""A population is a table of actors with target statistics, which takes the place of a survey."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.argument_checks import as_floats
from egoergm.arrays import Flags, Floats, Ints
from egoergm.errors import InputError, listing, suggestion, warn
from egoergm.io.tables.cells import key
from egoergm.io.tables.table import Table
from egoergm.survey.people import People
from egoergm.survey.published_matrix import PublishedMatrix


def _by_name(table: Table, names: list[str]) -> Floats:
    """The targets of these statistics. Other rows are ignored. `egoergm stats` says `value`."""
    column = "value" if table.find("value") and not table.find("target") else "target"
    codes, texts = table.levels("term")
    terms = np.array([*map(key, texts), ""])[codes]
    wanted = np.isin(terms, [key(name) for name in names])
    numbers = table.take(wanted).numbers(column, "Correct it.")
    values = []
    for name in names:
        rows = terms == key(name)
        if not rows.any():
            unused = [text for text in texts if key(text) not in map(key, names)]
            hint = suggestion(name, unused) if unused else "Add a row for it."
            raise InputError(f"{table.source} has no target for the term {name}. {hint}")
        found = numbers[rows[wanted]]
        if np.isnan(found).any():
            raise table.fault(rows, column, f"the target of {name} is empty. Fill it in.")
        if np.ptp(found):
            raise table.fault(rows, "term", "{} has several different targets. Keep one.")
        values.append(found[0])
    return np.array(values)


@dataclass(frozen=True)
class Population:
    """actors: a row for each profile. counts: how many each row stands for.

    targets: the columns term and target, or the values in the formula's order.
    matrix: a published contact matrix, which gives the targets that it can.
    people: the actors as they were read, with their ids and any rows whose count is 0.
    """

    actors: Table
    counts: Floats
    targets: Table | list[float]
    matrix: PublishedMatrix | None = None
    people: People | None = None

    @staticmethod
    def named(targets: Mapping[str, float] | pd.Series) -> Table:
        return Table.of(pd.DataFrame(list(targets.items()), columns=["term", "target"]), "targets")

    def take(self, rows: Ints, counts: Floats) -> Self:
        """The same targets for these rows of the actors, with new counts."""
        matrix = self.matrix and replace(self.matrix, level_of_row=self.matrix.level_of_row[rows])
        return replace(self, actors=self.actors.take(rows), counts=counts, matrix=matrix)

    @classmethod
    def of(cls, people: People, targets: Any) -> Self:
        if isinstance(targets, pd.Series) and targets.index.dtype.kind == "i":
            targets = targets.tolist()
        if isinstance(targets, Mapping | pd.Series):
            targets = cls.named(targets)
        elif isinstance(targets, pd.DataFrame) and targets.index.name == "term":
            targets = targets.reset_index()
        is_table = hasattr(targets, "columns")
        given = Table.of(targets, "targets") if is_table else as_floats(targets, "targets")
        present = people.present
        return cls(present.table, present.counts, given, people=people)

    def warn_of_ignored(self, terms: Sequence[str]) -> None:
        """Warn where the targets have a value for one of these terms, which the matrix gives."""
        assert isinstance(self.targets, Table)
        typed = set(map(key, self.targets.levels("term").names))
        if ignored := [name for name in terms if key(name) in typed]:
            warn(
                f"The matrix gives the target of {listing(ignored, 6)}, so the one under "
                "population.targets is not used."
            )

    def target_values(self, terms: Sequence[str], free: Flags) -> Floats:
        """The targets of the free statistics. A list may have a place for each offset too."""
        names = [name for name, estimated in zip(terms, free, strict=True) if estimated]
        if self.matrix and isinstance(self.targets, Table):
            typed = set(map(key, self.targets.levels("term").names)) if len(self.targets) else set()
            unknown = self.matrix.what_is_unknown()
            if (lacking := [name for name in names if key(name) not in typed]) and (
                unknown or not typed
            ):
                raise InputError(
                    f"{unknown} The matrix by {self.matrix.by} cannot give the target of "
                    f"{listing(lacking, 6)}. Give that by name under population.targets, as in "
                    f"{{{lacking[0]}: NUMBER}}.".lstrip()
                )
        if isinstance(self.targets, Table):
            return _by_name(self.targets, names)
        values = np.array(self.targets)
        values = values[free] if len(values) == len(terms) else values
        if len(values) != len(names) or not np.isfinite(values).all():
            raise InputError(
                f"The formula needs {len(names)} finite targets, and {np.isfinite(values).sum()} "
                f"were given. In order, they are for: {listing(names, limits.STATISTICS)}."
            )
        return values
