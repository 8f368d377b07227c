"""A published contact matrix is read here, and made reciprocal for a population's actors.

Its cell m_ab is the mean number of ties from an actor of the level a to the level b. It may be a
square table, with labels on either side or none, or a long one with a row for each cell.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from egoergm.arrays import TINY, Floats, Ints
from egoergm.errors import InputError, listing, suggestion, warn
from egoergm.io.formats.rows import Rows
from egoergm.io.tables.cells import as_level, as_number, as_numbers, key
from egoergm.io.tables.ranges import group_spans
from egoergm.survey import age_groups

# The names that R, pandas and spreadsheets give to columns that have none, such as V1 and X1.
NUMBERED = re.compile(r"(?:[vx]|col(?:umn)? ?|\[,|\[)?(\d+)(?:,?\])?")
# In a long table, the column of the level whose actors report, and that of their contacts' level.
EGO_NAME = re.compile(r"(?:.*[ _.])?(?:egos?|from|part|participants?|contactor|row)(?:[ _.].*)?")
ALTER_NAME = re.compile(r"(?:.*[ _.])?(?:alters?|to|cnt|contact|contactee|col|column)(?:[ _.].*)?")
# Its column of means, by the first of these that it has. The first is that of `egoergm matrix`.
MEAN_NAMES = ("expected", "contacts", "mean", "value", "mean_number_of_contacts", "observed")
# A matrix was read the wrong way round if its transpose is this many times nearer to reciprocal.
MIN_GAIN_BY_TRANSPOSING = 2.0
# A matrix that moves by less than this share is reciprocal either way round, but for rounding.
MIN_SHARE_MOVED_TO_JUDGE = 0.01


@dataclass(frozen=True)
class PublishedMatrix:
    """A matrix by the attribute `by`, for a population whose actors have these L levels.

    means: (L, L) as published, with egos in rows. sizes: (L,) the actors of each level.
    level_of_row: each row's level, in the population's table of actors.
    """

    source: str
    by: str
    levels: list[str]
    means: Floats
    sizes: Floats
    level_of_row: Ints

    def _reported_ends(self, means: Floats) -> Floats:
        """(L, L) n_a m_ab. A level without actors has no ties."""
        return self.sizes[:, None] * means * (self.sizes > 0)

    @property
    def ends(self) -> Floats:
        """(L, L) the reciprocal n_a m_ab, in which a tie within a level counts twice."""
        reported = self._reported_ends(self.means)
        return (reported + reported.T) / 2

    def _share_moved(self, means: Floats) -> float:
        reported = self._reported_ends(means)
        return float(np.abs(reported - reported.T).sum() / 2 / max(reported.sum(), TINY))

    def how_far_it_moved(self) -> str:
        """Say what making it reciprocal changed."""
        reciprocal = self.ends / self.sizes.clip(TINY)[:, None]
        changes = np.abs(reciprocal - self.means) * (self.sizes > 0)[:, None]
        a, b = np.unravel_index(np.argmax(changes), changes.shape)
        share = self._share_moved(self.means)
        text = f"Making {self.source} reciprocal for the actors moved its ties by {share:.1%}."
        if share < 0.0005:
            return text
        return (
            f"{text} The mean from {self.levels[a]} to {self.levels[b]} moved most, from "
            f"{self.means[a, b]:.3g} to {reciprocal[a, b]:.3g}."
        )

    def warn_if_transposed(self, rows: str) -> None:
        """`rows` is what the table's rows were taken for."""
        moved = self._share_moved(self.means)
        transposed = self._share_moved(self.means.T)
        if moved > max(MIN_GAIN_BY_TRANSPOSING * transposed, MIN_SHARE_MOVED_TO_JUDGE):
            other = "alters" if rows == "egos" else "egos"
            warn(
                f"{self.source} is {moved:.1%} from reciprocal for these actors, and its transpose "
                f"only {transposed:.1%}. If its rows are the {other}, write rows: {other} under "
                "population.matrix."
            )


class _Cell(NamedTuple):
    """A cell's text, and the number of its row in the file."""

    text: str
    row: int


@dataclass(frozen=True)
class _Matching:
    """The file's labels and cells, against the levels of the attribute `by`."""

    source: str
    by: str
    levels: list[str]

    def _same_bands(self, labels: list[str]) -> Ints:
        """The level that has each label's ages, or −1."""
        # R's read.csv makes X0.4 of 0-4, and X75. of 75+.
        labels = [re.sub(r"^X(\d+)\.(\d+)$", r"\1-\2", label) for label in labels]
        labels = [re.sub(r"^X(\d+)\.$", r"\1+", label).removeprefix("X") for label in labels]
        low, high = group_spans(labels).T[..., None]
        own_low, own_high = group_spans(self.levels).T
        same_end = (high == own_high) | (not age_groups.has_ranges(labels))
        # The last band is often published with an end, though it stands for all who are older.
        is_last = (low == np.nanmax(low, initial=0)) & (own_low == own_low.max())
        same_end |= is_last & (np.isinf(high) | np.isinf(own_high))
        same = (low == own_low) & same_end
        return np.where(same.any(axis=1), same.argmax(axis=1), -1)

    def places(self, labels: list[str]) -> Ints:
        """Each label's level. A band may be written otherwise, as 0-4 or 0 for [0,5)."""
        by_name = {key(as_level(level)): at for at, level in enumerate(self.levels)}
        places = np.array([by_name.get(key(as_level(label)), -1) for label in labels])
        if (places < 0).any() and age_groups.are_separate_ranges(self.levels):
            places = np.where(places < 0, self._same_bands(labels), places)
        if (places < 0).any():
            label = labels[int(np.argmax(places < 0))]
            raise InputError(
                f"{self.source} has the label '{label}', which is no level of {self.by} among the "
                f"actors. {suggestion(label, self.levels)}"
            )
        return places

    def order(self, labels: list[str] | None) -> Ints | None:
        """The level of each row or column of a square table, or None if it has no real labels."""
        if labels is None:
            return None
        numbers = [found and int(found[1]) for found in map(NUMBERED.fullmatch, map(key, labels))]
        are_levels = {key(as_level(text)) for text in labels} == set(map(key, self.levels))
        is_numbered = any(numbers == list(range(first, first + len(labels))) for first in (0, 1))
        if is_numbered and not are_levels:
            return None
        places = self.places(labels)
        if len(set(places)) < len(places):
            twice = self.levels[np.argmax(np.bincount(places))]
            raise InputError(f"{self.source} has the level '{twice}' twice. Keep one.")
        return places

    def mean(self, cell: _Cell) -> float:
        value = as_number(cell.text)
        if 0 <= value < np.inf:
            return value
        problem = "is negative" if value < 0 else "is not a number"
        problem = f"the cell '{cell.text[:60]}' {problem}" if cell.text else "a cell is empty"
        raise InputError(
            f"{self.source}, row {cell.row}: {problem}. Each must be a mean number of ties, or 0."
        )

    def wrong_shape(self, found: str) -> InputError:
        count = len(self.levels)
        return InputError(
            f"{self.source} has {found}, but the actors have {count} levels of {self.by} "
            f"({listing(self.levels, 20)}), which need a matrix of {count} by {count}."
        )


def _are_numbers(texts: list[str]) -> bool:
    return not np.isnan(as_numbers(texts)).any()


def _without_data_column(rows: Rows) -> Rows:
    """Our own tables say in a last column if their data are synthetic."""
    if rows.cells[0][-1] != "data":
        return rows
    return rows._replace(cells=[row[:-1] for row in rows.cells])


def _long_columns(rows: Rows) -> list[int] | None:
    """The positions of the ego's level, the alter's and the mean, if the table is a long one."""
    header, *body = rows.cells
    names = list(map(key, header))
    named = [names.index(name) for name in MEAN_NAMES if name in names]
    if _are_numbers(header) or (len(body) <= len(header) and not named):
        return None
    # Each level stands in several rows, whereas R's row names each stand in one.
    columns = enumerate(zip(*body, strict=True))
    repeating = [at for at, cells in columns if 1 < len(set(cells)) < len(body) and at not in named]
    if len(repeating) < 2:
        return None
    egos = [at for at in repeating if EGO_NAME.fullmatch(names[at])]
    alters = [at for at in repeating if ALTER_NAME.fullmatch(names[at]) and at not in egos]
    ego = (egos or [at for at in repeating if at not in alters] or repeating)[0]
    alter = (alters or [at for at in repeating if at != ego])[0]
    others = [at for at in range(len(header)) if names[at] and at not in (ego, alter)]
    if not named and len(others) != 1:
        raise InputError(
            f"{rows.source} needs one column of means, and has the columns {listing(header)}. "
            "Call the right one contacts."
        )
    return [ego, alter, (named or others)[0]]


def _from_long(rows: Rows, columns: list[int], matching: _Matching) -> Floats:
    ego, alter, mean = columns
    levels = matching.levels
    means = np.full((len(levels),) * 2, np.nan)
    body = rows.cells[1:]
    labels = list(dict.fromkeys(row[at] for at in (ego, alter) for row in body))
    place = dict(zip(labels, matching.places(labels), strict=True))
    for row, number in zip(body, rows.numbers[1:], strict=True):
        cell = (place[row[ego]], place[row[alter]])
        if not np.isnan(means[cell]):
            raise InputError(
                f"{rows.source}, row {number}: there is already a mean from '{row[ego]}' to "
                f"'{row[alter]}'. Keep the rows of one country and setting."
            )
        means[cell] = matching.mean(_Cell(row[mean], number))
    if np.isnan(means).any():
        a, b = np.argwhere(np.isnan(means))[0]
        raise matching.wrong_shape(f"no row from '{levels[a]}' to '{levels[b]}'")
    return means


def _are_labels(line: list[str], is_spare: bool) -> bool:
    """Whether the first row or column, without the corner, holds labels.

    Labels may be numbers, such as lower limits. Then the table must have a line to spare.
    """
    numbers = as_numbers(line)
    are_texts = np.isnan(numbers) & (np.array(line, dtype=object) != "")
    are_rising_integers = not (numbers % 1).any() and (np.diff(numbers) > 0).all()
    return bool(
        2 * are_texts.sum() > len(line) or (is_spare and (are_texts.any() or are_rising_integers))
    )


def _from_square(rows: Rows, matching: _Matching) -> tuple[Floats, bool]:
    """Return the means, and whether the table had labels."""
    count = len(matching.levels)
    cells = rows.cells
    corner = cells[0][0]
    has_header = not corner or _are_labels(cells[0][1:], len(cells) == count + 1)
    has_side = not corner or _are_labels([row[0] for row in cells[1:]], len(cells[0]) == count + 1)
    if has_header and has_side and _are_numbers([corner]):  # It is a matrix that is too large.
        has_header = has_side = False
    body = [row[has_side:] for row in cells[has_header:]]
    header = cells[0][has_side:] if has_header else None
    side = [row[0] for row in cells[has_header:]] if has_side else None

    is_square = bool(body) and len(body) == len(body[0])
    of_rows, of_columns = (
        matching.order(labels) if is_square else None for labels in (side, header)
    )
    if not is_square or len(body) != count:
        raise matching.wrong_shape(f"a table of {len(body)} by {len(cells[0]) - has_side}")
    numbered = zip(body, rows.numbers[has_header:], strict=True)
    values = [[matching.mean(_Cell(text, number)) for text in row] for row, number in numbered]
    # One side's labels serve for the other too.
    orders = [order for order in (of_rows, of_columns) if order is not None]
    has_labels = bool(orders)
    orders = orders or [np.arange(count)]
    means = np.empty((count, count))
    means[np.ix_(orders[0], orders[-1])] = values
    return means, has_labels


def means_in(rows: Rows, by: str, levels: list[str]) -> tuple[Floats, bool]:
    """Return a file's (L, L) means in the order of the levels, and whether it had labels."""
    rows = _without_data_column(rows)
    matching = _Matching(rows.source, by, levels)
    if columns := _long_columns(rows):
        return _from_long(rows, columns, matching), True
    return _from_square(rows, matching)
