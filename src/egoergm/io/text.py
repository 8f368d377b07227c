"""These functions find a file's encoding, and keep a user's text harmless wherever it is written.

A byte-order mark or valid UTF-8 settles the encoding. Otherwise a code page is guessed, with a
warning.
"""

import codecs
from pathlib import Path

from egoergm.errors import InputError, warn

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = [
    f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949)
]


def code_page(data: bytes) -> str:
    """Western European, unless the text is implausible in it and plausible in another."""
    from charset_normalizer import from_bytes

    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:2000])
    return next((page for page in CODE_PAGES if from_bytes(sample, cp_isolation=[page])), "cp1252")


def warn_of_code_page(name: str, page: str) -> None:
    warn(
        f"{name} is not UTF-8, and was read as {page}. If names look wrong, save it as UTF-8, or "
        "name a data file's code page under the key encoding."
    )


def marked_encoding(data: bytes, stated: str | None) -> str | None:
    """The encoding that a file's first bytes show, or else the stated one."""
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    odd = data[1:2000:2].count(0)
    even = data[:2000:2].count(0)
    if not stated and max(odd, even) > min(len(data), 2000) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return stated


def check_encoding(encoding: str) -> str:
    try:
        b"\0\0\0\0".decode(encoding, "ignore")
    except LookupError:
        raise InputError(f"There is no encoding '{encoding}'. Try utf-8 or cp1252.") from None
    return encoding


def mostly_utf8(data: bytes) -> bool:
    """In a code page, a high byte is almost never part of a valid UTF-8 sequence."""
    lenient = data.decode("utf-8", "replace")
    return len(lenient) - len(lenient.encode("ascii", "ignore")) > 3 * lenient.count("\ufffd")


def _unmarked_encoding(data: bytes, name: str) -> str:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        if mostly_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name}, line {line}: the file is UTF-8, but this line is not. Retype it."
            ) from None
        if b"\0" not in data:
            warn_of_code_page(name, page := code_page(data))
            return page
    return "utf-8"


def read_text(path: Path, encoding: str | None = None) -> str:
    """A text file in any Unicode form or Windows code page, with its line ends made plain."""
    data = path.read_bytes()
    encoding = marked_encoding(data, encoding) or _unmarked_encoding(data, str(path))
    try:
        text = data.decode(check_encoding(encoding))
    except UnicodeError:
        raise InputError(f"{path} is not text in {encoding}. Save it as UTF-8.") from None
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path} is not a text file. Check that its ending names its format.")
    return text.rstrip("\0\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def printable(text: str) -> str:
    """The text without control characters, which XML and terminals do not take as text."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def as_csv_text(text: str) -> str:
    """A text that no spreadsheet takes for a formula."""
    if text.lstrip()[:1] in tuple("=+-@") or text[:1] in tuple("\t\r"):
        try:
            float(text.replace(" ", ""))  # A number, or a telephone's.
        except ValueError:
            return "'" + text
    return text


def from_csv_text(text: str) -> str:
    """The text that `as_csv_text` was given."""
    return text[1:] if text[:1] == "'" and as_csv_text(text[1:]) == text else text
