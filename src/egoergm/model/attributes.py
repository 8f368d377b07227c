"""Attributes as terms see them: one value for each distinct person, ego or alter."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from egoergm import limits
from egoergm.arrays import Flags, Floats, Ints
from egoergm.errors import InputError, listing, warn
from egoergm.model.choosing import ALL, ALL_BUT_FIRST, Ranked, by_position, choose, choose_cells
from egoergm.survey.cells import key
from egoergm.syntax.constants import Vector


@dataclass(frozen=True)
class Numbers:
    """A numeric attribute. values: (people,)."""

    name: str
    values: Floats


@dataclass(frozen=True)
class Venues:
    """An attribute whose text lists a person's venues. codes: (people,) positions in `texts`."""

    name: str
    texts: list[str]
    codes: Ints

    def numbered(self, split: str) -> Ints:
        """(people, M) each person's venues as rising numbers, followed by −1."""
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


@dataclass(frozen=True)
class Factor:
    """A categorical attribute, or a combination of several.

    codes: (people,) positions in `levels`, which are the egos' sorted ones and then the `strays`.
    strays: for each level that only alters have, where the first of them is.
    shares: each of the egos' levels' weighted share.
    aliases: the level of each code or label that is not its name, by `key`.
    in_r: the egos' levels in the order that R gives them.
    taken: what the term that is being built has chosen, and from what.
    """

    name: str
    levels: list[str]
    codes: Ints
    strays: dict[int, str]
    shares: Floats
    aliases: dict[str, str]
    in_r: list[str]
    taken: list[tuple[list[str], list[str]]] = field(default_factory=list)

    @property
    def own(self) -> list[str]:
        return self.levels[: len(self.levels) - len(self.strays)]

    def _note(self, ours: list[str], in_r: list[str], among: list[str], argument: str) -> None:
        self.taken.append((ours, among))
        if set(ours) != set(in_r):
            quoted = ", ".join(f'"{name}"' for name in in_r[:12]) + ", ..." * (len(in_r) > 12)
            warn(
                f"By position, {argument} takes {listing(ours)} of {self.name}. R orders the "
                f"levels differently, and would take {listing(in_r)}. To be sure, choose by name, "
                f"as in {argument}=c({quoted})."
            )

    def pick(self, selection: Vector) -> list[int]:
        """Positions count the egos' levels. Only a name, or all, reaches a stray one."""
        what, own = f"levels of {self.name}", self.own
        if isinstance(selection, Ranked):
            selection = selection.among(own, self.shares)
        if not by_position(selection):
            named = (self.aliases.get(key(str(item)), item) for item in selection.items)
            chosen = Vector(tuple(named)) if selection.holds(str) else selection
            picked = choose(self.levels, chosen, what)
            self.taken.append(([self.levels[at] for at in picked], own))
            return picked
        picked = choose(own, selection, what)
        self._note([own[at] for at in picked], [self.in_r[at] for at in picked], own, "levels")
        if selection is ALL_BUT_FIRST:
            return [*picked, *self.strays]
        if self.strays:
            strays = listing(self.levels[len(own) :])
            warn(f"Alters have {self.name} = {strays}, which no ego has, so no position counts it.")
        return picked

    def each(self, selection: Vector = ALL) -> Iterator[tuple[str, Flags]]:
        """The chosen levels, each with the people who have it."""
        codes = self.pick(selection)
        if len(codes) > limits.LEVELS:
            raise InputError(
                f"{self.name} has {len(codes):,} levels, and the limit is {limits.LEVELS}. "
                "Group them, or use a term for numbers such as nodecov"
            )
        for code in codes:
            if code in self.strays:
                raise InputError(
                    f"{self.strays[code]}: alters have {self.name} = '{self.levels[code]}' but no "
                    "ego does, so no population of these egos can match it. Recode that level, "
                    "leave it out with levels=, or drop those alters with survey.filters"
                )
            yield self.levels[code], self.codes == code

    def cells(self, levels: Vector, levels2: Vector) -> Iterator[tuple[str, str, Ints, Ints]]:
        """The chosen unordered pairs of levels, column by column through the upper triangle.

        Each comes as its two levels, and the classes and table that mark its ties.
        """
        members = dict(self.each(levels))
        ours = list(members)
        cells = [(a, b) for b in range(len(ours)) for a in range(b + 1)]
        names = [f"{ours[a]}.{ours[b]}" for a, b in cells]
        picked = choose_cells(names, cells, levels2, f"pairs of levels of {self.name}", True)
        in_r = chosen = [names[at] for at in picked]
        if by_position(levels2) and levels is ALL:
            pairs = ([self.in_r[end] for end in cells[at]] for at in picked)
            in_r = [".".join(sorted(pair, key=ours.index)) for pair in pairs]
        self.taken.pop()
        self._note(chosen, in_r, names, "levels2")
        for first, second in ((ours[a], ours[b]) for a, b in map(cells.__getitem__, picked)):
            yield first, second, *crossing(members[first], members[second], once=True)


class Groups(Factor):
    """A factor that sorts actors by their own attribute, so only the egos' levels count."""


class Labels(Factor):
    """A factor that only tells groups apart, so that new actors may bring new levels."""


@dataclass(frozen=True)
class Margins:
    """The rows and columns of a mixing matrix; None for the dot in `sex ~ .`."""

    rows: Factor | None
    columns: Factor | None


def crossing(first: Flags, second: Flags, once: bool) -> tuple[Ints, Ints]:
    """Classes and a table that count a tie for each way in which it joins `first` to `second`."""
    kinds = np.arange(4)
    table = np.outer(kinds & 1, kinds >> 1)
    table = table + table.T
    return first + 2 * second.astype(np.int32), np.minimum(table, 1) if once else table
