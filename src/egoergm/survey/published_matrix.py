"""A published contact matrix is made reciprocal here, for a population's actors.

Its cell m_ab is the mean number of ties from an actor of the level a to the level b. The row of a
level whose people were not asked is NaN, and only the others' reports then tell of its ties.
"""

from dataclasses import dataclass

import numpy as np

from egoergm.arrays import TINY, Floats, Ints
from egoergm.errors import listing, warn

# A matrix was read the wrong way round if its transpose is this many times nearer to reciprocal.
MIN_GAIN_BY_TRANSPOSING = 2.0
# A matrix that moves by less than this share is reciprocal either way round, but for rounding.
MIN_SHARE_MOVED_TO_JUDGE = 0.01


@dataclass(frozen=True)
class PublishedMatrix:
    """A matrix by the attribute `by`, for a population whose actors have these L levels.

    means: (L, L) as published, with egos in rows. sizes: (L,) the actors of each level.
    level_of_row: each row's level, in the population's table of actors.
    empty_rows: the labels of the rows that are empty, as the file has them.
    """

    source: str
    by: str
    levels: list[str]
    means: Floats
    sizes: Floats
    level_of_row: Ints
    empty_rows: list[str]

    def _reported_ends(self, means: Floats) -> Floats:
        """(L, L) n_a m_ab. A level without actors has no ties."""
        has_actors = self.sizes > 0
        return np.where(has_actors[:, None] & has_actors, self.sizes[:, None] * means, 0.0)

    @property
    def ends(self) -> Floats:
        """(L, L) the reciprocal n_a m_ab, in which a tie within a level counts twice.

        It is NaN between two levels of which neither was asked.
        """
        reported = self._reported_ends(self.means)
        reported = np.where(np.isnan(reported), reported.T, reported)
        return (reported + reported.T) / 2

    def what_is_unknown(self) -> str:
        """Say which ties the matrix does not tell of, or nothing if it tells of all."""
        if not np.isnan(self.ends).any():
            return ""
        empty = listing(self.empty_rows, 6)
        subject = f"row {empty} of {self.source} is"
        if len(self.empty_rows) > 1:
            subject = f"rows {empty} of {self.source} are"
        return (
            f"The {subject} empty. The other rows give {np.nansum(self.ends) / 2:,.0f} ties, and "
            "none tells of the ties among those people."
        )

    def _share_moved(self, means: Floats) -> float:
        reported = self._reported_ends(means)
        moved = np.nansum(np.abs(reported - reported.T)) / 2
        return float(moved / max(np.nansum(reported), TINY))

    def how_far_it_moved(self) -> str:
        """Say what making it reciprocal changed."""
        reciprocal = self.ends / self.sizes.clip(TINY)[:, None]
        changes = np.nan_to_num(np.abs(reciprocal - self.means)) * (self.sizes > 0)[:, None]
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
