"""Users' text is made fit for figures here: short, still distinct, and in a font that has it."""

import textwrap
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from itertools import takewhile

from matplotlib import font_manager

from egoergm.errors import listing, warn
from egoergm.io.text import printable

USUAL_FONT = "DejaVu Sans"


def wrapped(text: str, width: int, lines: int = 2) -> str:
    """A text that is too long loses its middle, because a level's name comes last."""
    pieces = textwrap.wrap(text := printable(text), width)
    if len(pieces) <= lines:
        return "\n".join(pieces)
    if lines == 1:
        return f"{text[: width // 3]}…{text[width // 3 + 1 - width :]}"
    return "\n".join([*pieces[: lines - 1], "…" + text[1 - width :]])


def distinct(texts: Iterable[str], width: int, lines: int = 2) -> list[str]:
    """Each text wrapped. Different ones that would look alike show where they differ."""
    texts = list(texts)
    shown = {text: wrapped(text, width, lines) for text in texts}
    for form, count in Counter(shown.values()).items():
        alike = [text for text in shown if shown[text] == form] if count > 1 else []
        agreeing = takewhile(lambda letters: len(set(letters)) == 1, zip(*alike, strict=False))
        start = max(len(list(agreeing)) - width // 3, 0)
        parts = [printable(text[start : start + width - 6]) for text in alike]
        for number, (text, part) in enumerate(zip(alike, parts, strict=True), 1):
            shown[text] = f"…{part}…" if start else f"{part}…"
            if parts.count(part) > 1:
                shown[text] += f" ({number})"
    return [shown[text] for text in texts]


@cache
def _letters(path: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError):
        font = font_manager.get_font(path)
        return frozenset(font.get_charmap() if font.scalable else ())
    return frozenset()


def fonts_for(text: str) -> list[str]:
    """The usual font, and then installed ones for letters that it lacks. Warns of any others."""
    families = [USUAL_FONT]
    lacking = {ord(letter) for letter in text if letter > "~"}
    if lacking:
        lacking -= _letters(font_manager.findfont(USUAL_FONT))
    for font in sorted(
        font_manager.fontManager.ttflist, key=lambda f: ("Sans" not in f.name, f.name)
    ):
        plain = font.style == "normal" and "Last Resort" not in font.name
        if lacking and plain and lacking & _letters(font.fname):
            families.append(font.name)
            lacking -= _letters(font.fname)
    if lacking:
        warn(
            f"No font that matplotlib knows has {listing(map(chr, sorted(lacking)), 5)}, so "
            "figures show boxes. Install one such as Noto Sans for that script and delete "
            "matplotlib's font cache, or give other model.labels."
        )
    return families
