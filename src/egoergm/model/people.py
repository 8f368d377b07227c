"""The distinct people of two tables, with their attributes coded alike."""

from collections.abc import Mapping, Sequence

import numpy as np

from egoergm.arrays import Ints, distinct_rows
from egoergm.errors import InputError, listing, warn
from egoergm.model.attributes import Factor, Groups, Numbers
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
    levels: each factor's levels. Given at the start, they are a fit's, and no others may occur.
    """

    def __init__(
        self,
        tables: Sequence[Table],
        columns: Sequence[str],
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
        self._factors: dict[tuple[tuple[str, ...], bool], Factor] = {}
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

    def _texts(self, column: str, sources: list[tuple[Table, Ints]]) -> tuple[Ints, list[str]]:
        """A column over the sources' people, as codes into texts that are spelled alike."""
        known = self.levels.get(column) or self.levels.get(f"{column} (own)") or []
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

    def _factor(self, columns: tuple[str, ...], own: bool) -> Factor:
        sources = self._known_for(columns, own)
        parts = [self._texts(column, sources) for column in columns]
        groups, first = distinct_rows([codes for codes, _ in parts], len(parts[0][0]))
        texts = [".".join(names[codes[row]] for codes, names in parts) for row in first]
        name = ".".join(columns)
        lead = self.tables[0].column(columns[0])
        ordered = sort_levels(set(texts), lead.order if lead.ordered else ())
        levels = self.levels.setdefault(f"{name} (own)" if own else name, ordered)
        places = {key(level): at for at, level in enumerate(levels)}
        strays = {}
        for text, person in zip(texts, first, strict=True):
            if key(text) not in places:
                raise InputError(
                    f"{self._place(person, columns[0])}: the fit never saw {name} = '{text}'. "
                    f"It knows {listing(levels)}"
                )
            if person >= self.egos and not self.closed:
                strays[places[key(text)]] = self._place(person, columns[0])
        codes = np.array([places[key(text)] for text in texts])[groups]
        return (Groups if own else Factor)(name, levels, self._padded([codes], -1), strays)

    def factor(self, columns: tuple[str, ...], own: bool = False) -> Factor:
        """With `own`, the factor as it is among the egos alone."""
        if (columns, own) not in self._factors:
            self._factors[columns, own] = self._factor(columns, own)
        return self._factors[columns, own]
