"""Egos who describe none of their alters get tie statistics from the alters of like egos.

Under `incomplete: reweight` such an ego, a recipient, keeps their degree. Each of their ties gets
the mean value of the ties of their donors: the egos who have the same model attributes and describe
an alter. Where there is none, the donors are the nearest in the numeric attributes among those with
the same categories. Where there is none of those either, the attribute with the most categories is
set aside, and so on.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from egoergm.arrays import Flags, Floats, Ints, distinct_rows
from egoergm.errors import listing, warn
from egoergm.survey.survey import Survey

# Several nearest profiles make a mean less noisy than one, and are still near on a fine scale.
NEAREST_PROFILES = 5


def _nearest(points: Floats, recipients: Ints, donors: Ints) -> tuple[Ints, Ints]:
    """Pairs of each recipient with their nearest donors, or with all where nothing is numeric."""
    if not points.shape[1]:
        return np.repeat(recipients, len(donors)), np.tile(donors, len(recipients))
    from scipy.spatial import KDTree

    count = min(NEAREST_PROFILES, len(donors))
    places = KDTree(points[donors]).query(points[recipients], np.arange(1, count + 1))[1]
    return np.repeat(recipients, count), donors[places].ravel()


def _like_profiles(
    categories: dict[str, Ints], points: Floats, receiving: Flags, giving: Flags
) -> tuple[Ints, Ints]:
    """Pairs of a profile that receives and one that gives to it. Arrays are by profile."""
    pairs = [(np.flatnonzero(receiving & giving),) * 2]
    waiting = receiving & ~giving
    names = sorted(categories, key=lambda name: categories[name].max())
    for kept in range(len(names), -1, -1):
        if not waiting.any():
            break
        if kept == len(names) - 1:
            warn(
                f"Some egos describe none of their alters, and nor does any ego with the same "
                f"{listing(names)}. Their ties are taken to be like those of other egos."
            )
        cells = distinct_rows([categories[name] for name in names[:kept]], len(giving)).labels
        for cell in np.intersect1d(cells[waiting], cells[giving]):
            recipients = np.flatnonzero(waiting & (cells == cell))
            pairs.append(_nearest(points, recipients, np.flatnonzero(giving & (cells == cell))))
            waiting[recipients] = False
    receivers, givers = zip(*pairs, strict=True)
    return np.concatenate(receivers), np.concatenate(givers)


@dataclass(frozen=True)
class Donors:
    """Who lends to whom. The egos have P profiles.

    profile: (egos,). recipients, donors: (egos,) flags. degrees, weights: (egos,).
    lending: (P, P) sparse. Row r turns the donors' weighted totals, by profile, into a mean per
    tie.
    """

    profile: Ints
    recipients: Flags
    donors: Flags
    degrees: Floats
    weights: Floats
    lending: Any

    @classmethod
    def of(cls, survey: Survey, attributes: Sequence[str], numeric: Sequence[str]) -> Self | None:
        """None where every ego with alters describes one, or where nobody does."""
        donors = survey.listed > 0
        recipients = ~donors & (survey.degrees > 0)
        if not (recipients.any() and donors.any()):
            return None
        from scipy.sparse import csr_array

        egos = survey.ego_table
        categories = {name: egos.levels(name).of_rows for name in attributes if name not in numeric}
        values = np.reshape([egos.numbers(name) for name in numeric], (len(numeric), len(egos)))
        profile, first = distinct_rows([*categories.values(), *values], len(egos))
        spread = values.std(axis=1)
        points = values.T[first] / np.where(spread > 0, spread, 1.0)
        weights = survey.design.weights
        ties_given = np.bincount(profile, weights * survey.degrees * donors)
        receivers, givers = _like_profiles(
            {name: codes[first] for name, codes in categories.items()},
            points,
            receiving=np.bincount(profile, recipients) > 0,
            giving=ties_given > 0,
        )
        ties_available = np.bincount(receivers, ties_given[givers])
        shape = (len(first), len(first))
        lending = csr_array((1 / ties_available[receivers], (receivers, givers)), shape=shape)
        return cls(profile, recipients, donors, 1.0 * survey.degrees, weights, lending)

    def borrowed(self, totals: Floats) -> Floats:
        """(egos,) the recipients' totals over their ties, given the donors' own. Others get 0."""
        per_tie = self.lending @ np.bincount(self.profile, self.weights * totals * self.donors)
        return per_tie[self.profile] * self.degrees * self.recipients

    def extra_influence(self, totals: Floats) -> Floats:
        """(egos,) how much more each donor moves the statistic, by also standing for recipients.

        For a recipient profile with M weighted ties, whose donors have D with the mean r per tie,
        that is M / D times the donor's total less r times their degree. The weighted sum is 0.
        """
        per_tie = self.lending @ np.bincount(self.profile, self.weights * totals * self.donors)
        ties_wanted = np.bincount(self.profile, self.weights * self.degrees * self.recipients)
        lent = (self.lending.T @ ties_wanted)[self.profile]
        expected = (self.lending.T @ (ties_wanted * per_tie))[self.profile]
        return (lent * totals - expected * self.degrees) * self.donors
