"""A total is known by its sum, so the counts of a column's levels are laid out cell by cell here.

A cell is a combination of the ages, the sexes and the model's other attributes. The counts in a
cell are added up over all further columns, whose own totals then raise every level alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from egoergm.arrays import Flags, Floats, Ints, combinations
from egoergm.io.tables.table import Table

# A published total differs from the sum of its rounded parts by less than this share.
TOLERANCE = 0.005
# With more levels times cells than this, the column is no classification with totals.
MAX_ENTRIES = 20_000_000


def are_equal(total: Floats | float, parts: Floats | float) -> Flags:
    """Whether totals are their parts' sums, but for rounding."""
    return np.abs(np.subtract(total, parts)) <= TOLERANCE * np.maximum(total, parts)


def levels_with_blank(table: Table, name: str) -> tuple[Ints, list[str]]:
    """Return each row's level and the labels, of which the last is that of the empty cells."""
    rows, labels = table.levels(name)
    return rows % (len(labels) + 1), [*labels, ""]


def count_cells(table: Table, columns: Sequence[str]) -> int:
    """How many combinations of these columns the rows have."""
    entries = [table.column(name).entry for name in columns]
    return int(combinations(entries, len(table)).max()) + 1


@dataclass(frozen=True)
class LevelSums:
    """The counts of one column's L levels in each of C cells.

    source, name: the table's and the column's. labels: (L,).
    level_of_row, cell_of_row: (rows,). counts, has_rows: (L, C).
    determined: the columns that were left out of the cells, because this one's level gives theirs.
    """

    source: str
    name: str
    labels: list[str]
    level_of_row: Ints
    cell_of_row: Ints
    counts: Floats
    has_rows: Flags
    determined: list[str]

    @classmethod
    def of(cls, census: Table, name: str, cells: Sequence[str], counts: Floats) -> Self:
        """Add up these (rows,) counts by the levels of `name` and the columns `cells`."""
        levels, labels = levels_with_blank(census, name)
        present = np.count_nonzero(np.bincount(levels))
        codes = []
        determined = []
        for other in (other for other in cells if other != name):
            own = census.levels(other).of_rows
            if (own != own[0]).any() and combinations([levels, own], len(own)).max() + 1 == present:
                determined.append(other)
            else:
                codes.append(own)
        cell_of_row = combinations(codes, len(census))
        if len(labels) * (cell_of_row.max() + 1) > MAX_ENTRIES:
            cell_of_row = np.zeros(len(census), dtype=int)
        shape = (len(labels), cell_of_row.max() + 1)
        places = np.ravel_multi_index((levels, cell_of_row), shape)
        sums = np.bincount(places, counts, shape[0] * shape[1]).reshape(shape)
        has_rows = np.bincount(places, minlength=sums.size).reshape(shape) > 0
        return cls(census.source, name, labels, levels, cell_of_row, sums, has_rows, determined)

    @property
    def sizes(self) -> Floats:
        """(L,) the people of each level."""
        return self.counts.sum(axis=1)

    def adds_up(self, total: int, parts: Flags) -> bool:
        """Whether a level is the sum of these (L,) others: where both have rows, or over all."""
        both = self.has_rows[total] & self.has_rows[parts].any(axis=0)
        cells = both if both.any() else ~both
        return bool(are_equal(self.counts[total, cells].sum(), self.counts[parts][:, cells].sum()))

    def adds_up_in_every_cell(self, total: int, parts: Flags) -> bool:
        return bool(are_equal(self.counts[total], self.counts[parts].sum(axis=0)).all())

    def are_proportional(self, levels: Flags) -> bool:
        """Whether these (L,) levels have the same shares in every cell, as made-up ones may."""
        counts = self.counts[levels]
        expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
        rounding = 1.0 if not (counts % 1).any() else 0.0
        return bool((np.abs(counts - expected) <= rounding + 1e-4 * expected).all())
