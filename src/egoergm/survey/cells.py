"""What the text in a cell means: a level, a number, or nothing."""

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
        return (
            str(int(value))
            if float(value).is_integer() and abs(float(value)) < 1e18
            else f"{value:.15g}"
        )
    return tidy(str(value))


def as_number(text: str) -> float:
    """The number that a text spells, or NaN."""
    if not text.isascii():
        text = text.translate(WIDE_DIGITS)
    return float(text) if NUMBER.fullmatch(text) else FLAGS.get(text.casefold(), np.nan)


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
