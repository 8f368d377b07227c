"""A redrawn layer or a monitor takes the degrees in other layers as attributes that keep changing.

Setting a model up is slow, so it is done for every degree up to the largest that has been seen. An
actor whose degrees change then only moves to another row.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Ints, distinct_rows
from egoergm.io.tables.table import Table
from egoergm.model.layers import degree_column
from egoergm.model.links import distinct_actors, on_every_degree
from egoergm.survey.derived import as_read

# Past this many rows, it is quicker to set a model up each time for those that occur.
MAX_ROWS = 200_000


class RowsNow(NamedTuple):
    """A table with the degrees, (actors,) each one's row, and whether the table is a new one."""

    table: Table
    of_actors: Ints
    is_new: bool


class DegreeRows:
    """Actors, each of whom is one of the `rows`, by these columns and these layers' degrees."""

    def __init__(self, rows: Table, columns: Sequence[str], layers: Sequence[str]) -> None:
        present = list(
            dict.fromkeys(filter(None, map(rows.find, [*columns, *map(as_read, columns)])))
        )
        self._profiles, self._profile_of_row = distinct_actors(rows, present)
        self._tops = dict.fromkeys(layers, -1)
        self._table: Table | None = None

    def _occurring(self, profile_of_actor: Ints, degrees: Mapping[str, Ints]) -> RowsNow:
        columns = [profile_of_actor, *(degrees[name] for name in self._tops)]
        of_actors, first = distinct_rows(columns, len(profile_of_actor))
        table = self._profiles.take(profile_of_actor[first])
        for name in self._tops:
            table = table.assign(degree_column(name), degrees[name][first])
        return RowsNow(table, of_actors, True)

    def at(self, row_of_actor: Ints, degrees: Mapping[str, Ints]) -> RowsNow:
        """For actors of these rows, with these (actors,) degrees in each layer."""
        profile_of_actor = self._profile_of_row[row_of_actor]
        tops = {
            name: max(top, int(degrees[name].max(initial=0))) for name, top in self._tops.items()
        }
        shape = (len(self._profiles), *(top + 1 for top in tops.values()))
        if tops and np.prod(shape, dtype=float) > MAX_ROWS:
            return self._occurring(profile_of_actor, degrees)
        is_new = self._table is None or tops != self._tops
        if is_new:
            self._tops = tops
            self._table = on_every_degree(self._profiles, tops) if tops else self._profiles
        assert self._table is not None
        places = (profile_of_actor, *(degrees[name] for name in tops))
        return RowsNow(self._table, np.ravel_multi_index(places, shape), is_new)


def degrees_of(ties: Mapping[str, Ints], size: int) -> dict[str, Ints]:
    """Each layer's (size,) degrees, from its (ties, 2) ties."""
    return {name: np.bincount(pairs.ravel(), minlength=size) for name, pairs in ties.items()}
