"""The totals over a census's sexes, regions and other columns are left out here.

A level is a total if its label says so, or if it is the sum of the others and that cannot be
chance. One half of the people beside another is never a total, nor are shares of 50, 30 and 20.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from egoergm.arrays import Flags, Ints
from egoergm.errors import warn
from egoergm.io.tables.cells import key
from egoergm.io.tables.table import Table
from egoergm.survey.people import names
from egoergm.survey.people.instructions import Instructions, comparison
from egoergm.survey.people.sums import LevelSums, are_equal, levels_with_blank

# A sum that holds in fewer cells than this may be chance. Made-up tables often give one level a
# half, so where that would explain it, the second number of cells is needed.
MIN_CELLS = 3
MIN_CELLS_IF_MADE_UP = 6
# In a column that is not used, a level with such a label and most of the people is their total.
WHOLE = ("all", "overall")


def note_total(name: str, label: str, instructions: Instructions) -> None:
    """Record a total that was left out, for the line that says what was read."""
    instructions.left_out.append(f"the total {name} = {label or '(empty)'}")


def warn_of_other_total(
    sums: LevelSums, total: int, parts: Flags, instructions: Instructions
) -> None:
    """Warn of a level that is labelled as a total and is not the sum of these (L,) parts."""
    if not instructions.filters_on(sums.name):
        label = sums.labels[total]
        line = instructions.line(filter=[comparison(sums.name, "!=", label)])
        warn(
            f"{sums.source}: {sums.name} = '{label}' counts {sums.sizes[total]:,.10g} people, but "
            f"the other levels add up to {sums.sizes[parts].sum():,.10g}, and those are used. Look "
            f"for rows that are missing or count twice. If there are none, write {line}."
        )


@dataclass(frozen=True)
class _Classifier:
    """One column of a census that may have totals.

    cells: the columns within whose combinations its levels are compared.
    has_age: (rows,) those that are surely no totals over the ages.
    """

    census: Table
    name: str
    is_sex: bool
    cells: Sequence[str]
    has_age: Flags
    instructions: Instructions

    def _is_used(self, sums: LevelSums) -> bool:
        asked = self.instructions
        return any(
            asked.uses(name) or asked.filters_on(name) for name in [self.name, *sums.determined]
        )

    def _labelled_totals(self, rows: Ints, labels: list[str]) -> Flags:
        """(L,) the levels whose labels are a total's. A sex T is one only as the largest."""
        is_total = np.array([names.matches(names.TOTAL, label) for label in labels])
        if self.is_sex:
            sizes = np.bincount(rows, self.census.numbers("count"), len(labels))
            is_total |= (sizes == sizes.max()) & [
                names.sex_of(label) == "total" for label in labels
            ]
        return is_total

    def subtotals(self) -> Flags:
        """(rows,) those with a label such as `Total North`, and a count that bears that out."""
        rows, labels = levels_with_blank(self.census, self.name)
        sizes = np.bincount(rows, self.census.numbers("count"), len(labels))
        is_total = self._labelled_totals(rows, labels)
        is_named = np.array([names.matches(names.SUBTOTAL, label) for label in labels]) & ~is_total
        is_named &= [not (self.is_sex and names.sex_of(label)) for label in labels]
        parts = sizes * ~(is_named | is_total)
        is_subtotal = np.zeros(len(labels), dtype=bool)
        for at in np.flatnonzero(is_named & parts.any()).tolist():
            runs = [*np.cumsum(parts[at:]), *np.cumsum(parts[at::-1])]
            is_sum = are_equal(sizes[at], np.array(runs)).any() or sizes[at] >= parts.sum()
            if is_sum or are_equal(sizes[is_named].sum(), parts.sum()):
                is_subtotal[at] = True
                note_total(self.name, labels[at], self.instructions)
        return is_subtotal[rows]

    def _beside_a_label(self, sums: LevelSums, total: int) -> Flags:
        """The rows to leave out. Where the column is not used, a total beats parts that differ."""
        parts = np.arange(len(sums.labels)) != total
        is_total = sums.level_of_row == total
        has_both = sums.has_rows[total] & sums.has_rows[parts].any(axis=0)
        adds_up = sums.adds_up(total, parts)
        differs = sums.has_rows[total] & ~are_equal(
            sums.counts[total], sums.counts[parts].sum(axis=0)
        )
        if self._is_used(sums) or not differs.any() or (adds_up and not has_both.any()):
            if not adds_up:
                warn_of_other_total(sums, total, parts, self.instructions)
            note_total(self.name, sums.labels[total], self.instructions)
            return is_total
        if (differs & has_both).any():
            self.instructions.remarks.append(
                f"Took {self.name} = {sums.labels[total]} where the other levels do not add up to "
                "it."
            )
        return is_total != differs[sums.cell_of_row]

    def _is_total_by_its_sum(self, sums: LevelSums, total: int) -> bool:
        """Whether a level is the sum of the others, and not by chance. A doubt gets a warning."""
        label = sums.labels[total]
        parts = (np.arange(len(sums.labels)) != total) & (sums.sizes > 0)
        if parts.sum() < 2 or not sums.adds_up_in_every_cell(total, parts):
            return False
        if names.matches(names.POSSIBLE_TOTAL, label):
            return True
        if self.is_sex and names.sex_of(label):
            return False
        cell_count = int(np.count_nonzero(sums.counts[total]))
        shares_vary = not sums.are_proportional(parts)
        if self.is_sex:
            is_sure = cell_count > 1
        elif self._is_used(sums):
            is_sure = shares_vary and cell_count >= MIN_CELLS_IF_MADE_UP
        elif shares_vary:
            is_sure = cell_count >= MIN_CELLS
        else:
            is_place = names.matches(names.PLACE_NAME, self.name)
            is_sure = is_place and len(np.unique(sums.counts[total])) >= MIN_CELLS_IF_MADE_UP
        is_doubtful = self.is_sex or (
            cell_count >= MIN_CELLS and (shares_vary or not self._is_used(sums))
        )
        if self.instructions.sums(self.name) and not (shares_vary and is_sure):
            return False
        if is_doubtful and not is_sure and not self.instructions.filters_on(self.name):
            line = self.instructions.line(filter=[comparison(self.name, "!=", label)])
            warn(
                f"{sums.source}: {self.name} = '{label}' counts as many people as its other levels "
                f"together. If it is their total, write {line}. If they are other people, write "
                f"sum: [{self.name}] there."
            )
        return bool(is_sure)

    def totals(self) -> Flags:
        """(rows,) those to leave out, so that nobody counts twice."""
        counts = self.census.numbers("count")
        rows, labels = levels_with_blank(self.census, self.name)
        labelled = np.flatnonzero(self._labelled_totals(rows, labels)).tolist()
        none = np.zeros(len(rows), dtype=bool)
        if np.isin(rows, labelled).all():  # A filter has chosen the totals.
            return none
        if len(labelled) == 1:
            sums = LevelSums.of(self.census, self.name, self.cells, counts)
            return self._beside_a_label(sums, labelled[0])
        if not labelled:
            sizes = np.bincount(rows, counts * self.has_age)
            largest = int(np.argmax(sizes))
            # A table may give the whole and only some of its parts.
            is_whole = key(labels[largest]) in WHOLE and 2 * sizes[largest] > sizes.sum()
            if is_whole and not self.instructions.uses(self.name):
                sums = LevelSums.of(self.census, self.name, self.cells, counts)
                return self._beside_a_label(sums, largest)
            if not are_equal(2 * sizes[largest], sizes.sum()):
                return none
            sums = LevelSums.of(self.census, self.name, self.cells, counts * self.has_age)
            labelled = [largest] if self._is_total_by_its_sum(sums, largest) else []
        for at in labelled:
            note_total(self.name, labels[at], self.instructions)
        return np.isin(rows, labelled)


def _may_have_totals(census: Table, name: str, has_age: Flags) -> bool:
    """A quick look, since a column of numbers has no labels and may have a million levels."""
    column = census.column(name)
    if column.labels or not column.all_numbers:
        return True
    sizes = np.bincount(column.entry + 1, census.numbers("count") * has_age)
    return bool(are_equal(2 * sizes.max(), sizes.sum()))


def without_totals(
    census: Table,
    columns: Sequence[str],
    cells: Sequence[str],
    has_age: Flags,
    sexes: Sequence[str],
    instructions: Instructions,
) -> Table:
    """Leave out the totals over each of these columns, judged within the columns `cells`.

    `has_age` marks the rows that are surely no totals over the ages. `sexes` are columns of sex.
    """
    for name in columns:
        if not _may_have_totals(census, name, has_age):
            continue
        for find in (_Classifier.subtotals, _Classifier.totals):
            is_kept = ~find(_Classifier(census, name, name in sexes, cells, has_age, instructions))
            census = census.take(is_kept)
            has_age = has_age[is_kept]
    return census
