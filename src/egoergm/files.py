"""Open users' files with clear errors, and write results whole or not at all."""

import codecs
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from egoergm import limits
from egoergm.errors import InputError, warn

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = [
    f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949)
]


def existing(name: str | Path, most: int = limits.FILE_BYTES) -> Path:
    """The path of a readable file of at most this many bytes."""
    try:
        path = Path(name).expanduser()
        size = path.stat().st_size
        if not path.is_file():
            raise InputError(f"{name} is not a file.")
        path.open("rb").close()
    except FileNotFoundError:
        raise InputError(
            f"The file {name} does not exist. Paths are relative to the working directory."
        ) from None
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"Cannot read {name}: {getattr(error, 'strerror', error)}.") from None
    if size > most:
        raise InputError(f"{name} has {size:,} bytes, and the limit is {most:,}.")
    return path


def files_in(name: str | Path) -> list[Path]:
    """The file of this name, or the files in the folder."""
    if not (folder := Path(name).expanduser()).is_dir():
        return [existing(name)]
    return sorted(path for path in folder.iterdir() if path.is_file() and path.name[0] != ".")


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
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    odd, even = data[1:2000:2].count(0), data[:2000:2].count(0)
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


def _identity(name: str | Path) -> tuple[int, int] | None:
    """What every path to one regular file has in common, through links too."""
    with suppress(OSError, ValueError, RuntimeError):
        if (path := Path(name).expanduser()).is_file():
            return path.stat().st_dev, path.stat().st_ino
    return None


def refuse_overwriting(outputs: Iterable[str | Path], inputs: Iterable[str | Path]) -> None:
    """Raise an error if an output is one of the inputs, by any path."""
    read = {_identity(name): name for name in inputs}
    for name in outputs:
        if (identity := _identity(name)) and identity in read:
            raise InputError(
                f"The output {name} would replace the input {read[identity]}. Write it elsewhere."
            )


@contextmanager
def whole_file(name: str | Path) -> Iterator[Path]:
    """A path to write to, which takes the file's name only once the writing has succeeded."""
    path = Path(name)
    if path.is_symlink() or (path.exists() and not path.is_file() and not path.is_dir()):
        path = path.resolve()
    in_place = path.exists() and not path.is_file() and not path.is_dir()  # A pipe or a device.
    draft = path if in_place else path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            if not in_place:
                draft.replace(path)
        finally:
            if not in_place:
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {name}: {error.strerror or error}.") from None


def write_text(name: str | Path, text: str) -> None:
    with whole_file(name) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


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
