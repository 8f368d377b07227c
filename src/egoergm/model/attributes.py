"""These are attributes as the terms see them, with one value for each profile of ego or alter.

A term's annotation chooses the form: `Numbers`, `Venues`, or a `Factor` of levels. A factor also
chooses among its levels, and notes each choice so that `egoergm check` can show it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from egoergm import limits
from egoergm.arrays import Flags, Floats, Ints
from egoergm.errors import InputError, listing, warn
from egoergm.io.tables.cells import key
from egoergm.model.choosing import ALL, ALL_BUT_FIRST, Ranked, by_position, choose, choose_cells
from egoergm.syntax.constants import Vector


@dataclass(frozen=True)
class Numbers:
    """A numeric attribute. values: (profiles,)."""

    name: str
    values: Floats


@dataclass(frozen=True)
class Venues:
    """An attribute whose text lists an actor's venues. codes: (profiles,) positions in `texts`."""

    name: str
    texts: list[str]
    codes: Ints

    def numbered(self, split: str) -> Ints:
        """(profiles, M) each one's venues as rising numbers, followed by −1."""
        if not split:
            raise InputError("split must be the text that stands between two venues")
        lists = [{part.strip() for part in text.split(split)} - {""} for text in self.texts]
        width = max(map(len, lists))
        if width > limits.VENUES_PER_ACTOR:
            raise InputError(
                f"somebody's {self.name} lists {width:,} venues, and the limit is "
                f"{limits.VENUES_PER_ACTOR}"
            )
        numbers = {venue: at for at, venue in enumerate(sorted(set().union(*lists)))}
        venues = np.full((len(lists), max(width, 1)), -1, dtype=np.int32)
        for row, names in zip(venues, lists, strict=True):
            row[: len(names)] = sorted(numbers[name] for name in names)
        return venues[self.codes]


@dataclass(frozen=True, kw_only=True)
class Factor:
    """A categorical attribute, or a combination of several.

    levels: the egos' levels in order, followed by any that only alters have.
    codes: (profiles,) positions in `levels`.
    alter_only: for the position of each level that only alters have, where the first of them is.
    absent: for each level that had a count of 0 in the fit, where a new actor has it. Those have
        the codes past `levels`.
    shares: the weighted share of each of the egos' levels.
    aliases: the level of each code or label that is not its name, by `key`.
    levels_in_r: the egos' levels in the order that R gives them.
    choices: what the term that is being built has chosen, and from what.
    """

    name: str
    levels: list[str]
    codes: Ints
    shares: Floats
    alter_only: dict[int, str] = field(default_factory=dict)
    absent: dict[str, str] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)
    levels_in_r: list[str] = field(default_factory=list)
    choices: list[tuple[list[str], list[str]]] = field(default_factory=list)

    @property
    def ego_levels(self) -> list[str]:
        return self.levels[: len(self.levels) - len(self.alter_only)]

    def _warn_if_r_differs(self, chosen: list[str], in_r: list[str], argument: str) -> None:
        if set(chosen) == set(in_r):
            return
        quoted = [f'"{name}"' for name in in_r[:12]]
        if len(in_r) > 12:
            quoted.append("...")
        warn(
            f"By position, {argument} takes {listing(chosen)} of {self.name}. R orders the "
            f"levels differently, and would take {listing(in_r)}. To be sure, choose by name, "
            f"as in {argument}=c({', '.join(quoted)})."
        )

    def pick(self, selection: Vector) -> list[int]:
        """The positions of the chosen levels. Only a name, or all, reaches one of alters alone."""
        what = f"levels of {self.name}"
        ego_levels = self.ego_levels
        if isinstance(selection, Ranked):
            selection = selection.among(ego_levels, self.shares)
        if not by_position(selection):
            if selection.holds(str):
                names = (self.aliases.get(key(str(item)), item) for item in selection.items)
                selection = Vector(tuple(names))
            picked = choose(self.levels, selection, what)
            self.choices.append(([self.levels[at] for at in picked], ego_levels))
            return picked
        picked = choose(ego_levels, selection, what)
        chosen = [ego_levels[at] for at in picked]
        self.choices.append((chosen, ego_levels))
        self._warn_if_r_differs(chosen, [self.levels_in_r[at] for at in picked], "levels")
        if selection is ALL_BUT_FIRST:
            return [*picked, *self.alter_only]
        if self.alter_only:
            others = listing(self.levels[len(ego_levels) :])
            warn(f"Alters have {self.name} = {others}, which no ego has, so no position counts it.")
        return picked

    def each(self, selection: Vector = ALL) -> Iterator[tuple[str, Flags]]:
        """The chosen levels, each with flags for the profiles that have it."""
        codes = self.pick(selection)
        if self.absent and (selection is ALL or by_position(selection)):
            warn(
                f"The fit had nobody with {self.name} = {listing(self.absent)}, so no coefficient "
                "is theirs, and they count as the levels that a term leaves out."
            )
        if len(codes) > limits.LEVELS:
            raise InputError(
                f"{self.name} has {len(codes):,} levels, and the limit is {limits.LEVELS}. "
                "Group them, or use a term for numbers such as nodecov"
            )
        for code in codes:
            if code in self.alter_only:
                raise InputError(
                    f"{self.alter_only[code]}: alters have {self.name} = '{self.levels[code]}' but "
                    "no ego does, so no population of these egos can match it. Recode that level, "
                    "leave it out with levels=, or drop those alters with survey.filters"
                )
            yield self.levels[code], self.codes == code

    def cells(self, levels: Vector, levels2: Vector) -> Iterator[tuple[str, str, Ints, Ints]]:
        """The chosen unordered pairs of levels, column by column through the upper triangle.

        Each comes as its two levels, and the classes and table that mark its ties.
        """
        members = dict(self.each(levels))
        used = list(members)
        cells = [(a, b) for b in range(len(used)) for a in range(b + 1)]
        names = [f"{used[a]}.{used[b]}" for a, b in cells]
        what = f"pairs of levels of {self.name}"
        picked = choose_cells(names, cells, levels2, what, symmetric=True)
        chosen = [names[at] for at in picked]
        # The choice of cells takes the place of the choice of levels.
        self.choices[-1] = (chosen, names)
        if by_position(levels2) and levels is ALL:
            pairs_in_r = ([self.levels_in_r[end] for end in cells[at]] for at in picked)
            in_r = [".".join(sorted(pair, key=used.index)) for pair in pairs_in_r]
            self._warn_if_r_differs(chosen, in_r, "levels2")
        for at in picked:
            first, second = (used[end] for end in cells[at])
            yield first, second, *crossing(members[first], members[second], once=True)


class EgoFactor(Factor):
    """A factor that sorts actors by their own attribute, so only the egos' levels count."""


class Labels(Factor):
    """A factor that only tells groups apart, so that new actors may bring new levels."""


@dataclass(frozen=True)
class Margins:
    """The rows and columns of a mixing matrix; None for the dot in `sex ~ .`."""

    rows: Factor | None
    columns: Factor | None


# A profile's class in `crossing` is 1 if it is in the first set, plus 2 if it is in the second.
# This table by class is 1 from an end in the first set to one in the second.
FIRST_TO_SECOND = np.outer(np.arange(4) & 1, np.arange(4) >> 1)


def crossing(first: Flags, second: Flags, once: bool) -> tuple[Ints, Ints]:
    """Classes and a table that count a tie for each way in which it joins `first` to `second`."""
    classes = first + 2 * second.astype(np.int32)
    both_ways = FIRST_TO_SECOND + FIRST_TO_SECOND.T
    return classes, np.minimum(both_ways, 1) if once else both_ways
