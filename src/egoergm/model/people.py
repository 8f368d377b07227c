"""The distinct people of two tables, with their attributes coded alike."""

from collections.abc import Mapping, Sequence

import numpy as np

from egoergm.arrays import Floats, Ints, distinct_rows
from egoergm.errors import InputError, listing, warn
from egoergm.model.arguments import Attribute
from egoergm.model.attributes import Factor, Groups, Labels, Numbers, Venues
from egoergm.model.choosing import Ranked, in_rs_order
from egoergm.survey.cells import as_level, key, sort_levels
from egoergm.survey.levels import levels_of, look_alikes
from egoergm.survey.table import Table


def _spellings(texts: Sequence[str]) -> dict[str, str]:
    """One spelling for texts that differ only in case: Male before MALE or male, else the first."""
    best: dict[str, str] = {}
    for text in sorted(
        texts,
        key=lambda text: (text.endswith("."), not text.isascii(), text.isupper() or text.islower()),
    ):
        best.setdefault(key(text), text)
    return best


class People:
    """Egos, followed by others: their alters, or new actors for a fitted model.

    rows: for each table, the person that each of its rows is.
    egos: how many of the people come from the first table.
    weights: of the first table's rows.
    levels: each factor's levels. Given at the start, they are a fit's, and no others may occur.
    """

    def __init__(
        self,
        tables: Sequence[Table],
        columns: Sequence[str],
        weights: Floats,
        levels: Mapping[str, list[str]] | None = None,
    ) -> None:
        self.tables, self.closed = tables, levels is not None
        self.levels = dict(levels or {})
        self.rows: list[Ints] = []
        self.first: list[Ints] = []
        self.count = 0
        for table in tables:
            present = filter(None, map(table.find, columns))
            person, first = distinct_rows((table.column(c).entry for c in present), len(table))
            self.rows.append(person + self.count)
            self.first.append(first)
            self.count += len(first)
        self.egos = len(self.first[0])
        self.shares = np.bincount(self.rows[0], weights) / weights.sum()
        self._factors: dict[Attribute, Factor] = {}
        self._numbers: dict[str, Numbers] = {}

    def ego_only(self, column: str) -> bool:
        self.tables[0].require(column)
        return not all(table.find(column) or not len(table) for table in self.tables)

    def _padded(self, parts: list[np.ndarray], filler: float) -> np.ndarray:
        missing = self.count - sum(map(len, parts))
        return np.concatenate([*parts, np.full(missing, filler, dtype=parts[0].dtype)])

    def _known_for(self, columns: Sequence[str], own: bool) -> list[tuple[Table, Ints]]:
        """The tables that have the columns, each with its distinct rows."""
        alone = any(map(self.ego_only, columns)) or (own and not self.closed)
        pairs = list(zip(self.tables, self.first, strict=True))
        return pairs[:1] if alone else [pair for pair in pairs if len(pair[0])]

    def numbers(self, column: str) -> Numbers:
        if column not in self._numbers:
            sources = self._known_for([column], False)
            parts = [table.numbers(column)[first] for table, first in sources]
            self._numbers[column] = Numbers(column, self._padded(parts, 0.0))
        return self._numbers[column]

    def venues(self, column: str) -> Venues:
        """An empty cell lists no venue."""
        texts, parts = [""], []
        for table, first in self._known_for([column], False):
            cells = table.column(column)
            parts.append(cells.by_row(len(texts) + np.arange(len(cells.codes)), 0)[first])
            texts += [cells.labels.get(text, text) for text in cells.texts]
        used, codes = np.unique(self._padded(parts, 0), return_inverse=True)
        return Venues(column, [texts[at] for at in used], codes)

    def _texts(self, column: str, sources: list[tuple[Table, Ints]]) -> tuple[Ints, list[str]]:
        """A column over the sources' people, as codes into texts that are spelled alike."""
        for table, _ in sources:
            table.refuse_not_finite(table.column(column).undefined_rows, column)
        entries = (f"{column}{part}" for part in ("", " (own)", " (alters)"))
        known = [level for entry in entries for level in self.levels.get(entry, ())]
        read = levels_of([table.column(column) for table, _ in sources], known)
        spelling = _spellings([text for _, texts in read for text in texts])
        keys = [{key(text) for text in texts} for _, texts in read]
        for (table, _), (_, texts), distinct in zip(sources, read, keys, strict=True):
            place = f"{table.source}, column '{column}'"
            if len(distinct) < len(set(texts)):
                warn(f"{place}: levels spelled nearly alike are one.")
            if numbers := look_alikes([texts]):
                alike = listing(sorted(text for text in texts if as_level(text) in numbers))
                warn(f"{place}: {alike} are different levels. To join any, use survey.recode.")
            if "NA" in texts and not self.closed:
                warn(
                    f"{place}: NA is a level. If it means no answer, list it under survey.missing."
                )
        if not self.closed and len(read) > 1 and keys[0].isdisjoint(keys[1]):
            raise InputError(
                f"the column '{column}' is coded differently in {sources[0][0].source} "
                f"({listing(sort_levels(read[0][1]), 6)}) and {sources[1][0].source} "
                f"({listing(sort_levels(read[1][1]), 6)}). Make them agree with survey.recode"
            )
        places = {name: at for at, name in enumerate(spelling)}
        codes = [
            np.array([places[key(text)] for text in texts])[own[first]]
            for (own, texts), (_, first) in zip(read, sources, strict=True)
        ]
        return np.concatenate(codes), list(spelling.values())

    def _place(self, person: int, column: str) -> str:
        other = int(person >= self.egos)
        return self.tables[other].place(self.first[other][person - other * self.egos], column)

    def _collapsed(self, texts: list[str], groups: Ints, count: int, into: str) -> list[str]:
        """The texts with the egos' `count` rarest replaced by one."""
        shares = np.bincount(groups[: self.egos], self.shares, len(texts))
        own = sort_levels(text for text, share in zip(texts, shares, strict=True) if share)
        rarest = Ranked((float(count),)).among(own, shares[list(map(texts.index, own))]).items
        return [into if text in rarest else text for text in texts]

    def _factor(self, attribute: Attribute) -> Factor:
        columns, own = attribute.columns, attribute.kind is Groups
        parts = [self._texts(column, self._known_for(columns, own)) for column in columns]
        groups, first = distinct_rows([codes for codes, _ in parts], len(parts[0][0]))
        if attribute.kind is Labels:
            return Labels(
                ".".join(columns), [], self._padded([groups], -1), {}, self.shares, {}, []
            )
        texts = [".".join(names[codes[row]] for codes, names in parts) for row in first]
        name = entry = ".".join(columns)
        if attribute.collapse:
            texts = self._collapsed(texts, groups, *attribute.collapse)
            entry += f" ({attribute.collapse[0]} as {attribute.collapse[1]})"
        entry += " (own)" * own
        lead = self.tables[0].column(columns[0])
        egos = {text for text, person in zip(texts, first, strict=True) if person < self.egos}
        levels = self.levels.setdefault(
            entry, sort_levels(egos, lead.order if lead.ordered else ())
        )
        others = [] if self.closed else sort_levels(set(texts) - egos)
        others = self.levels.setdefault(f"{entry} (alters)", others)
        places = {key(level): at for at, level in enumerate([*levels, *others])}
        strays = dict.fromkeys(range(len(levels), len(places)), "the survey")
        for text, person in zip(texts, first, strict=True):
            if key(text) not in places:
                raise InputError(
                    f"{self._place(person, columns[0])}: the fit never saw {name} = '{text}'. "
                    f"It knows {listing(levels)}"
                )
            if places[key(text)] in strays:
                strays[places[key(text)]] = self._place(person, columns[0])
        codes = np.array([places[key(text)] for text in texts])[groups]
        shares = np.bincount(codes[: self.egos], self.shares, len(places))[: len(levels)]
        single = len(columns) == 1 and not attribute.collapse
        # A fit's levels were checked against R's order when it was made.
        in_r = levels if self.closed else in_rs_order(levels, lead if single else None)
        aliases = {
            key(alias): level
            for pair in (lead.labels.items() if single else ())
            for alias, level in (pair, pair[::-1])
            if key(level) in places and key(alias) not in places
        }
        fields = [*levels, *others], self._padded([codes], -1), strays, shares, aliases, in_r
        return (Groups if own else Factor)(name, *fields)

    def factor(self, attribute: Attribute) -> Factor:
        """Of kind `Groups`, the factor as it is among the egos alone."""
        if attribute not in self._factors:
            self._factors[attribute] = self._factor(attribute)
        return self._factors[attribute]

    def warn_of_order(self, listed: str) -> None:
        """Warn that a list, such as of targets, may follow R's order of a factor's levels."""
        for factor in self._factors.values():
            if factor.in_r != factor.own:
                warn(
                    f"The {listed} are taken in order, with {factor.name} as "
                    f"{listing(factor.own)}. R orders it {listing(factor.in_r)}. To be sure, give "
                    "levels= by name."
                )
