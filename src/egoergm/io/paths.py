"""Users' files are opened here with clear errors, and results are written whole or not at all.

A result is written under a hidden name, and takes its own only once it is complete.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from egoergm import limits
from egoergm.errors import InputError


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


def check_writable(name: str | Path) -> None:
    """Raise an error now if a file could not be written later. Its folder need not exist yet."""
    import tempfile  # The study's fit jobs load this module, and have no use for that one.

    path = Path(name)
    try:
        if path.is_dir():
            raise InputError(f"Cannot write {name}: it is a folder. Give the name of a file.")
        if path.exists() and not path.is_file():  # A pipe or a device.
            return
        folder = next(parent for parent in path.resolve().parents if parent.exists())
        with tempfile.TemporaryFile(dir=folder):
            pass
    except OSError as error:
        raise InputError(f"Cannot write {name}: {error.strerror or error}.") from None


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
