"""A population of actors with target statistics, in place of a survey."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from egoergm.arrays import Floats
from egoergm.errors import InputError, suggestion
from egoergm.survey.cells import key
from egoergm.survey.survey import amounts
from egoergm.survey.table import Table


def counted_actors(actors: pd.DataFrame | Table) -> tuple[Table, Floats]:
    """The rows that stand for any actors, and for how many: `count` if there is one, else 1."""
    table = Table.of(actors, "actors")
    if not len(table):
        raise InputError(f"{table.source} has no actors.")
    counts = amounts(table, "count", "count") if table.find("count") else np.ones(len(table))
    return (table, counts) if counts.all() else (table.take(counts > 0), counts[counts > 0])


@dataclass(frozen=True)
class Population:
    """actors: a row for each kind of actor. counts: how many each row stands for.

    targets: the columns term and target.
    """

    actors: Table
    counts: Floats
    targets: Table

    @classmethod
    def of(
        cls,
        actors: pd.DataFrame | Table,
        targets: Mapping[str, float] | pd.Series | pd.DataFrame | Table,
    ) -> Self:
        if isinstance(targets, Mapping | pd.Series):
            targets = pd.DataFrame(list(targets.items()), columns=["term", "target"])
        return cls(*counted_actors(actors), Table.of(targets, "targets"))

    def target_values(self, names: list[str]) -> Floats:
        """The targets of these statistics, matched by name. Other rows are ignored."""
        table = self.targets
        codes, texts = table.levels("term")
        terms = np.array([*map(key, texts), ""])[codes]
        wanted = np.isin(terms, [key(name) for name in names])
        numbers, values = table.take(wanted).numbers("target", "Correct it."), []
        for name in names:
            rows = terms == key(name)
            if not rows.any():
                unused = [text for text in texts if key(text) not in map(key, names)]
                hint = suggestion(name, unused) if unused else "Add a row for it."
                raise InputError(f"{table.source} has no target for the term {name}. {hint}")
            found = numbers[rows[wanted]]
            if np.isnan(found).any():
                raise table.fault(rows, "target", f"the target of {name} is empty. Fill it in.")
            if np.ptp(found):
                raise table.fault(rows, "term", "{} has several different targets. Keep one.")
            values.append(found[0])
        return np.array(values)
