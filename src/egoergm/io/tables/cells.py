"""These functions say what the text in a cell means: a level, a number, or nothing.

Names and levels are compared by their `key`, which ignores what people do not mean as a difference.
"""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from egoergm.arrays import Floats

NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
FLAGS = {"true": 1.0, "false": 0.0}
# As R and pandas write them.
INFINITIES = {"Inf": np.inf, "inf": np.inf, "-Inf": -np.inf, "-inf": -np.inf}
# In Unicode's collation, which R follows, these come before the digits and letters.
SYMBOLS = " _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$"
WIDE_DIGITS = {0xFF00 + ord(mark) - 0x20: mark for mark in "0123456789+-."} | {ord("−"): "-"}
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))


def tidy(text: str) -> str:
    """The text without stray spaces, and with accents in one Unicode form."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(INVISIBLE)
    return " ".join(text.split())


@lru_cache(maxsize=4096, typed=True)
def key(text: Hashable) -> str:
    """The form in which names and levels are compared: without case, width or a closing stop."""
    plain = unicodedata.normalize("NFKC", tidy(str(text))).casefold()
    # R's cut() names a band "(1, Inf]" or "(1,Inf]", depending on the other breaks.
    plain = plain.replace(", inf]", ",inf]").replace(", inf)", ",inf)")
    return plain.removesuffix(".") or plain


def as_text(value: Any) -> str:
    """A cell as text. Whole numbers lose their `.0`, and a missing cell is empty."""
    if isinstance(value, str):
        return tidy(value)
    if pd.isna(value) is True or value is np.ma.masked:
        return ""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float | np.floating):
        if float(value).is_integer() and abs(float(value)) < 1e18:
            return str(int(value))
        return f"{value:.15g}".replace("inf", "Inf")
    return tidy(str(value))


def as_number(text: str) -> float:
    """The number that a text spells, or NaN."""
    if not text.isascii():
        text = text.translate(WIDE_DIGITS)
    if NUMBER.fullmatch(text):
        return float(text)
    return INFINITIES.get(text) or FLAGS.get(text.casefold(), np.nan)


def as_numbers(texts: Iterable[str]) -> Floats:
    return np.array([as_number(text) for text in texts], dtype=np.float64)


def as_level(value: Any) -> str:
    """A cell as a level, so that 7, 7.0 and 07 are one."""
    text = as_text(value)
    return as_text(float(text)) if len(text) < 16 and NUMBER.fullmatch(text) else text


def as_identifier(value: Any) -> str:
    """A cell as an identifier, so that 11, 11.0 and 1.1E+01 are one, and long ones stay exact."""
    text = as_text(value)
    head, _, tail = text.partition(".")
    if head.isdigit() and not tail.strip("0"):
        return head
    return as_level(text) if "E+" in text.upper() else text


def sort_levels(levels: Iterable[str], order: Sequence[str] = ()) -> list[str]:
    """Numbers as numbers, and otherwise alphabetically whatever the case or accents.

    Levels that are in `order` come first, in that order.
    """
    ordered = sorted(levels, key=lambda text: (unicodedata.normalize("NFD", key(text)), text))
    if not np.isnan(as_numbers(ordered)).any():
        ordered.sort(key=as_number)
    places = {level: at for at, level in enumerate(order)}
    return sorted(ordered, key=lambda level: places.get(level, len(places)))


def sort_as_r(levels: Iterable[str]) -> list[str]:
    """As R's factor() sorts: numbers as numbers, and texts with symbols before digits."""
    texts = list(levels)
    if not np.isnan(as_numbers(texts)).any():
        return sorted(texts, key=as_number)

    def collated(level: str) -> tuple[list[tuple[int, str]], str]:
        decomposed = unicodedata.normalize("NFD", key(level))
        marks = (mark for mark in decomposed if not unicodedata.combining(mark))
        ranks = [(1, m) if m.isalnum() else (0, f"{SYMBOLS.find(m) % 99:02}") for m in marks]
        # Among texts that differ only in case, lower case comes first.
        return ranks, level.swapcase()

    return sorted(texts, key=collated)


def each_once(names: Iterable[str]) -> list[str]:
    """The names in order, with those of the same `key` as one, in its last spelling."""
    return list({key(name): name for name in names}.values())
