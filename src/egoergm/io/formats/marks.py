"""These functions read numbers that have a decimal comma, or marks between their thousands.

1,234 alone could be either, so the other numbers of a column or a file decide.
"""

import re
from collections.abc import Iterable

from egoergm.io.formats.reading import Decimal

# Numbers with a decimal comma or point, and those whose one mark may instead group thousands.
WITH_COMMA = re.compile(r"[+−-]?([0-9]*|[0-9]{1,3}([. '][0-9]{3})+),[0-9]+([eE][+-]?[0-9]+)?")
WITH_POINT = re.compile(r"[+−-]?([0-9]*|[0-9]{1,3}([, '][0-9]{3})+)\.[0-9]+([eE][+-]?[0-9]+)?")
GROUPED = re.compile(r"[+−-]?[1-9][0-9]{0,2}([,. '])[0-9]{3}(\1[0-9]{3})*")
TWO_CHOICES = re.compile("([1-9][0-9]?)[,.]([1-9][0-9]?)")
ASK = "Say which with decimal: ',' or decimal: '.' in the configuration."


def shown_mark(texts: Iterable[str]) -> Decimal | None:
    """The decimal mark that some of these numbers leave no doubt about."""
    texts = list(texts)
    telling = [text for text in texts if not GROUPED.fullmatch(text)]
    if any(map(WITH_COMMA.fullmatch, telling)):
        return ","
    if any(map(WITH_POINT.fullmatch, telling)):
        return "."
    # A mark that stands twice, as in 1,234,567, groups thousands, so the other is the decimal one.
    twice = {found[1] for found in map(GROUPED.fullmatch, texts) if found and found[2]}
    return "." if "," in twice else "," if "." in twice else None


def common_mark(columns: Iterable[Iterable[str]]) -> Decimal | None:
    """The one mark that these columns show. 1,2 may be two answers, and shows nothing here."""

    def choices(text: str) -> bool:
        found = TWO_CHOICES.fullmatch(text)
        return found is not None and int(found[1]) < int(found[2])

    shown = {shown_mark(text for text in texts if not choices(text)) for texts in columns} - {None}
    return shown.pop() if len(shown) == 1 else None


def doubtful(texts: Iterable[str], mark: Decimal) -> str:
    """A number whose `mark` may be a decimal one or group thousands, if there is any."""
    return next((t for t in texts if t.count(mark) == 1 and GROUPED.fullmatch(t)), "")


def plain_number(text: str, mark: Decimal) -> str:
    """The number with a decimal point alone. Any other text stays."""
    pattern, other = (WITH_COMMA, ".") if mark == "," else (WITH_POINT, ",")
    if pattern.fullmatch(text) or (GROUPED.fullmatch(text) and mark not in text):
        return re.sub(f"[{other} ']", "", text).replace(",", ".")
    return text
