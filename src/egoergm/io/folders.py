"""Output folders are made, locked against a second run, and removed again if nothing came of it.

The lock is the system's own on an open file, so it ends with its process, however that ends. The
file that a killed run leaves behind locks nothing, and the next run removes it.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from egoergm.errors import InputError

LOCK_FILE = ".egoergm-lock"


@contextmanager
def output_folder(folder: Path) -> Iterator[None]:
    """Make a folder with its parents. Afterwards, remove those that are new and still empty."""
    new = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except FileExistsError:
            raise InputError(f"{folder} is not a folder. Choose another to write to.") from None
        except OSError as error:
            raise InputError(f"Cannot write to {folder}: {error.strerror}.") from None
        yield
    finally:
        for path in new:
            with suppress(OSError):
                path.rmdir()


def _take_lock(descriptor: int, folder: Path) -> bool:
    """Lock an open file, and return whether the system has locks at all."""
    try:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"Another run is writing to {folder}. Wait until it ends, or choose another folder."
        ) from None
    except (ImportError, OSError):
        return False
    return True


def _open_locked(path: Path) -> tuple[int, bool]:
    """Return the descriptor of the lock's file, and whether it is really locked."""
    while True:
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(f"Cannot write to {path.parent}: {error.strerror}.") from None
        try:
            is_locked = _take_lock(descriptor, path.parent)
        except InputError:
            os.close(descriptor)
            raise
        # A run that ended in between has removed this file, and a lock on it would stop nobody.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor, is_locked
        os.close(descriptor)


@contextmanager
def locked_folder(folder: Path) -> Iterator[bool]:
    """Make a folder and keep other runs out of it, or raise InputError if one is there.

    This yields False on a file system that has no locks, where another run cannot be ruled out.
    """
    with output_folder(folder):
        path = folder / LOCK_FILE
        descriptor, is_locked = _open_locked(path)
        try:
            yield is_locked
        finally:
            with suppress(OSError):
                path.unlink()
            os.close(descriptor)
