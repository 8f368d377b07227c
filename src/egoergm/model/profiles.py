"""A profile is one combination of the model's attributes, and terms are built over profiles.

Egos and alters are in different tables, which may spell or code one level differently. `Profiles`
finds the distinct rows of each table, and gives every attribute one coding over all of them.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Floats, Ints, distinct_rows
from egoergm.errors import InputError, listing, warn
from egoergm.io.tables.cells import as_level, key, sort_levels
from egoergm.io.tables.column import Column
from egoergm.io.tables.levels import Levels, levels_of, look_alikes, plain_levels
from egoergm.io.tables.table import Table
from egoergm.model.arguments import Attribute
from egoergm.model.attributes import EgoFactor, Factor, Labels, Numbers, Venues
from egoergm.model.choosing import Ranked, in_rs_order


class _Source(NamedTuple):
    """A table, and its first row of each of its profiles."""

    table: Table
    first_rows: Ints


def _preferred_spellings(texts: Sequence[str]) -> dict[str, str]:
    """One spelling for texts that differ only in case: Male before MALE or male, else the first."""

    def oddness(text: str) -> tuple[bool, bool, bool]:
        return text.endswith("."), not text.isascii(), text.isupper() or text.islower()

    preferred: dict[str, str] = {}
    for text in sorted(texts, key=oddness):
        preferred.setdefault(key(text), text)
    return preferred


def _aliases(column: Column, places: Mapping[str, int]) -> dict[str, str]:
    """For each level that is a label, its code, and the reverse. Both are by `key`."""
    pairs = [
        pair for code, label in column.labels.items() for pair in ((code, label), (label, code))
    ]
    return {
        key(alias): level
        for alias, level in pairs
        if key(level) in places and key(alias) not in places
    }


class Profiles:
    """The egos' profiles, followed by those of their alters or of new actors for a fitted model.

    `weights` are those of the first table's rows.

    count: how many profiles there are. ego_count: how many come from the first table.
    of_rows: for each table, the profile of each of its rows.
    first_rows: for each table, the first row of each of its profiles.
    shares: (ego_count,) each ego profile's share of the weight.
    levels: each factor's levels, which are filled in as the factors are used.
    has_fitted_levels: whether the levels were given at the start, as a fit's. No others may occur.
    """

    def __init__(
        self,
        tables: Sequence[Table],
        columns: Sequence[str],
        weights: Floats,
        levels: Mapping[str, list[str]] | None = None,
    ) -> None:
        self.tables = tables
        self.has_fitted_levels = levels is not None
        self.levels = dict(levels or {})
        self.of_rows: list[Ints] = []
        self.first_rows: list[Ints] = []
        self.count = 0
        for table in tables:
            present = filter(None, map(table.find, columns))
            distinct = distinct_rows((table.column(name).entry for name in present), len(table))
            self.of_rows.append(distinct.labels + self.count)
            self.first_rows.append(distinct.first)
            self.count += len(distinct.first)
        self.ego_count = len(self.first_rows[0])
        self.shares = np.bincount(self.of_rows[0], weights) / weights.sum()
        self._factors: dict[Attribute, Factor] = {}
        self._numbers: dict[str, Numbers] = {}

    def is_known_for_egos_only(self, column: str) -> bool:
        self.tables[0].require(column)
        return not all(table.find(column) or not len(table) for table in self.tables)

    def _padded(self, parts: list[np.ndarray], filler: float) -> np.ndarray:
        """The parts end to end, with the filler for the profiles that lack the attribute."""
        missing = self.count - sum(map(len, parts))
        return np.concatenate([*parts, np.full(missing, filler, dtype=parts[0].dtype)])

    def _sources(self, columns: Sequence[str]) -> list[_Source]:
        """The tables that have rows, and have these columns."""
        sources = list(map(_Source, self.tables, self.first_rows))
        if any(map(self.is_known_for_egos_only, columns)):
            return sources[:1]
        return [source for source in sources if len(source.first_rows)]

    def numbers(self, column: str) -> Numbers:
        """The column as a numeric attribute."""
        if column not in self._numbers:
            parts = [table.numbers(column)[rows] for table, rows in self._sources([column])]
            self._numbers[column] = Numbers(column, self._padded(parts, 0.0))
        return self._numbers[column]

    def venues(self, column: str) -> Venues:
        """The column as lists of venues. An empty cell lists none."""
        texts = [""]
        parts = []
        for table, rows in self._sources([column]):
            cells = table.column(column)
            parts.append(cells.by_row(len(texts) + np.arange(len(cells.codes)), 0)[rows])
            texts += [cells.labels.get(text, text) for text in cells.texts]
        used, codes = np.unique(self._padded(parts, 0), return_inverse=True)
        return Venues(column, [texts[at] for at in used], codes)

    def _warn_of_spellings(self, place: str, names: list[str]) -> None:
        if len(set(map(key, names))) < len(set(names)):
            warn(f"{place}: levels spelled nearly alike are one.")
        if numbers := look_alikes([names]):
            alike = listing(sorted(name for name in names if as_level(name) in numbers))
            warn(f"{place}: {alike} are different levels. To join any, use survey.recode.")
        if "NA" in names and not self.has_fitted_levels:
            warn(f"{place}: NA is a level. If it means no answer, list it under survey.missing.")

    def _require_common_level(
        self, column: str, sources: list[_Source], read: list[Levels]
    ) -> None:
        if self.has_fitted_levels or len(read) < 2:
            return
        if set(map(key, read[0].names)).isdisjoint(map(key, read[1].names)):
            raise InputError(
                f"the column '{column}' is coded differently in {sources[0].table.source} "
                f"({listing(sort_levels(read[0].names), 6)}) and {sources[1].table.source} "
                f"({listing(sort_levels(read[1].names), 6)}). Make them agree with survey.recode"
            )

    def _levels_of_column(self, column: str, sources: list[_Source]) -> Levels:
        """The column over the sources' profiles, with each level spelled one way."""
        for table, _ in sources:
            table.refuse_not_finite(table.column(column).undefined_rows, column)
        entries = (column, f"{column} (own)", f"{column} (alters)")
        known = [level for entry in entries for level in self.levels.get(entry, ())]
        read = levels_of([table.column(column) for table, _ in sources], known)
        for (table, _), levels in zip(sources, read, strict=True):
            self._warn_of_spellings(f"{table.source}, column '{column}'", levels.names)
        self._require_common_level(column, sources, read)

        spellings = _preferred_spellings([name for levels in read for name in levels.names])
        places = {name: at for at, name in enumerate(spellings)}
        codes = []
        for levels, (_, first_rows) in zip(read, sources, strict=True):
            common_codes = np.array([places[key(name)] for name in levels.names])
            codes.append(common_codes[levels.of_rows[first_rows]])
        return Levels(np.concatenate(codes), list(spellings.values()))

    def _groups_of_column(self, column: str, sources: list[_Source]) -> Levels:
        """As `_levels_of_column`, where only who shares a level matters, and there may be many."""
        is_survey = len(sources) > 1 and not self.has_fitted_levels
        read = None if is_survey else plain_levels([table.column(column) for table, _ in sources])
        if read is None or any((levels.of_rows < 0).any() for levels in read):
            return self._levels_of_column(column, sources)
        codes = [
            levels.of_rows[source.first_rows] for levels, source in zip(read, sources, strict=True)
        ]
        return Levels(np.concatenate(codes), read[0].names)

    def _place(self, profile: int, column: str) -> str:
        """Where the profile's first row has this column, for a message."""
        if profile < self.ego_count:
            return self.tables[0].place(self.first_rows[0][profile], column)
        return self.tables[1].place(self.first_rows[1][profile - self.ego_count], column)

    def _collapsed(self, names: list[str], codes: Ints, count: int, into: str) -> list[str]:
        """The names with the egos' `count` rarest replaced by one."""
        shares = np.bincount(codes[: self.ego_count], self.shares, len(names))
        of_egos = sort_levels(name for name, share in zip(names, shares, strict=True) if share)
        ego_shares = shares[list(map(names.index, of_egos))]
        rarest = Ranked((float(count),)).among(of_egos, ego_shares).items
        return [into if name in rarest else name for name in names]

    def _factor(self, attribute: Attribute) -> Factor:
        columns = attribute.columns
        name = ".".join(columns)
        is_ego_factor = attribute.read_as is EgoFactor
        sources = self._sources(columns)
        if is_ego_factor and not self.has_fitted_levels:
            sources = sources[:1]
        reader = self._groups_of_column if attribute.read_as is Labels else self._levels_of_column
        parts = [reader(column, sources) for column in columns]
        combinations = distinct_rows([part.of_rows for part in parts], len(parts[0].of_rows))
        if attribute.read_as is Labels:
            codes = self._padded([combinations.labels], -1)
            return Labels(name=name, levels=[], codes=codes, shares=self.shares)

        # Each combination's name, and the entry of `levels` that holds the factor's.
        names = [
            ".".join(part.names[part.of_rows[profile]] for part in parts)
            for profile in combinations.first
        ]
        entry = name
        if attribute.collapse:
            count, into = attribute.collapse
            names = self._collapsed(names, combinations.labels, count, into)
            entry += f" ({count} as {into})"
        if is_ego_factor:
            entry += " (own)"

        first_column = self.tables[0].column(columns[0])
        first_profiles = list(zip(names, combinations.first, strict=True))
        of_egos = {level for level, profile in first_profiles if profile < self.ego_count}
        order = first_column.order if first_column.ordered else ()
        ego_levels = self.levels.setdefault(entry, sort_levels(of_egos, order))
        alter_only = [] if self.has_fitted_levels else sort_levels(set(names) - of_egos)
        alter_only = self.levels.setdefault(f"{entry} (alters)", alter_only)

        places = {key(level): at for at, level in enumerate([*ego_levels, *alter_only])}
        alter_only_places = dict.fromkeys(range(len(ego_levels), len(places)), "the survey")
        may_occur = set(map(key, self.levels.get(f"{name} (absent)", ())))
        absent = {}
        for level, profile in first_profiles:
            if key(level) not in places and key(level) in may_occur:
                places[key(level)] = len(places)
                absent[level] = self._place(profile, columns[0])
            if key(level) not in places:
                raise InputError(
                    f"{self._place(profile, columns[0])}: the fit never saw {name} = '{level}'. "
                    f"It knows {listing(ego_levels)}"
                )
            if places[key(level)] in alter_only_places:
                alter_only_places[places[key(level)]] = self._place(profile, columns[0])
        codes = np.array([places[key(level)] for level in names])[combinations.labels]
        shares = np.bincount(codes[: self.ego_count], self.shares, len(places))

        is_plain_column = len(columns) == 1 and not attribute.collapse
        # A fit's levels were checked against R's order when it was made.
        levels_in_r = ego_levels
        if not self.has_fitted_levels:
            levels_in_r = in_rs_order(ego_levels, first_column if is_plain_column else None)
        return (EgoFactor if is_ego_factor else Factor)(
            name=name,
            levels=[*ego_levels, *alter_only],
            codes=self._padded([codes], -1),
            alter_only=alter_only_places,
            absent=absent,
            shares=shares[: len(ego_levels)],
            aliases=_aliases(first_column, places) if is_plain_column else {},
            levels_in_r=levels_in_r,
        )

    def factor(self, attribute: Attribute) -> Factor:
        """The attribute as a categorical one. An `EgoFactor` has the egos' levels alone."""
        if attribute not in self._factors:
            self._factors[attribute] = self._factor(attribute)
        return self._factors[attribute]

    def absent_levels(self, others: "Profiles") -> dict[str, list[str]]:
        """Entries for `levels`: those that only the others have, in the factors so far."""
        absent = {}
        for attribute, factor in self._factors.items():
            if attribute.read_as is not Labels and not attribute.collapse:
                own = set(map(key, factor.levels))
                if levels := [
                    item for item in others.factor(attribute).levels if key(item) not in own
                ]:
                    absent[f"{factor.name} (absent)"] = levels
        return absent

    def warn_of_order(self, listed: str) -> None:
        """Warn that a list, such as of targets, may follow R's order of a factor's levels."""
        for factor in self._factors.values():
            if factor.levels_in_r != factor.ego_levels:
                warn(
                    f"The {listed} are taken in order, with {factor.name} as "
                    f"{listing(factor.ego_levels)}. R orders it {listing(factor.levels_in_r)}. To "
                    "be sure, give levels= by name."
                )
