"""A `Reading` says what is asked of a reader, and which of a file's tables is meant."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from egoergm.errors import InputError, listing, suggestion, warn
from egoergm.io.conventions import BLANKS
from egoergm.io.tables.cells import as_text, key

Decimal = Literal[".", ","]


@dataclass(frozen=True)
class Reading:
    """How to read one table.

    used, patterns: the columns to read at once, by which the header is known too.
    sheet: the sheet, or the member of an R list or a zip file.
    role: what the table is for, such as egos.
    borrowed: whether `encoding` and `decimal` were stated for other files. They then yield to
        UTF-8 and to decimal points between commas, which is how egoergm itself writes.
    header_points: gives each of a file's first rows its points as the header, in place of the
        number of used names in it. on_note: is told of each closing note that is left out.
    wants_all: says from the header whether to read the other columns at once too.
    """

    used: Sequence[str] = ()
    encoding: str | None = None
    decimal: Decimal | None = None
    sheet: str | None = None
    blanks: Collection[str] = BLANKS
    patterns: Sequence[re.Pattern[str]] = ()
    role: str = "egos"
    borrowed: bool = False
    header_points: Callable[[Sequence[Sequence[Any]]], list[int]] | None = None
    on_note: Callable[[str], None] = warn
    wants_all: Callable[[list[str]], bool] | None = None

    @cached_property
    def _keys(self) -> set[str]:
        return set(map(key, self.used)) - {""}

    def uses(self, name: Any) -> bool:
        text = key(as_text(name))
        return text in self._keys or any(pattern.fullmatch(text) for pattern in self.patterns)

    def places(self, names: Iterable[Any]) -> list[int]:
        texts = list(map(as_text, names))
        is_whole = self.wants_all is not None and self.wants_all(texts)
        return [at for at, name in enumerate(texts) if is_whole or self.uses(name)]


def named_member(source: str, names: Sequence[str], wanted: str, noun: str) -> str:
    """The member with this name, with or without the lists or folders around it."""
    path = key(wanted).replace("$", "/")
    for fits in (
        lambda name: name == path,
        lambda name: name.endswith(f"/{path}"),
        lambda name: name.rpartition("/")[2].rpartition(".")[0] == path,
    ):
        found = [name for name in names if fits(key(name))]
        if len(found) == 1:
            return found[0]
    raise InputError(f"{source} has no single {noun} '{wanted}'. {suggestion(wanted, names)}")


def _stem(name: str) -> str:
    """A member's name without its folders and its endings."""
    return key(name.rpartition("/")[2]).partition(".")[0]


def choose_member(
    source: str, names: Sequence[str], reading: Reading, fits: Callable[[str], bool], noun: str
) -> str:
    """The table that was named, or else the only one that fits, or the one named for the role."""
    if reading.sheet:
        return named_member(source, names, reading.sheet, noun)
    fitting = list(names)
    if len(names) > 1:
        fitting = list(filter(fits, names)) or fitting
    own = [name for name in fitting if _stem(name) == reading.role]
    if len(fitting) == 1 or len(own) == 1:
        return (own or fitting)[0]
    if not fitting:
        raise InputError(f"{source} holds no table.")
    keys = "sheets: {egos: NAME, alters: NAME}"
    if reading.role in ("actors", "census", "matrix"):
        keys = "sheet: NAME, beside the key file"
    raise InputError(
        f"{source} has several {noun}s: {listing(fitting)}. Name the one to read in the "
        f"configuration, as in {keys}."
    )
