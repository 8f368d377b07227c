"""The cache of compiled kernels, whose faults cost time and never a result.

numba raises an error if a file of its cache is damaged or cannot be written, and runs damaged
machine code if the file still unpickles. Here each entry has a checksum, an entry that fails it is
compiled again, and a kernel that cannot be stored is used all the same.
"""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core import caching, serialize


class _CheckedFiles:
    """numba's index and data files for one function, with a checksum on each entry."""

    def __init__(self, files: Any) -> None:
        self._files = files

    def flush(self) -> None:
        """Empty the index, if it can be written."""
        with suppress(OSError):
            self._files.flush()

    def load(self, key: Any) -> Any:
        """Return the entry for this key, or None if there is no sound one."""
        try:
            entry = self._files.load(key)
            if entry is None:
                return None
            stored_key, checksum, content = entry
            # On a full disk, the index may name a file that still holds another entry.
            if stored_key == key and checksum == zlib.crc32(content):
                return pickle.loads(content)
        except Exception:  # Unpickling damaged bytes can raise an error of any class.
            self.flush()
        return None

    def save(self, key: Any, compiled: Any) -> None:
        """Store an entry, unless the disk is full or the index can be neither read nor emptied."""
        content = serialize.dumps(compiled)
        with suppress(Exception):
            self._files.save(key, (key, zlib.crc32(content), content))


class KernelCache(caching.FunctionCache):
    """The cache of one function. Making it raises RuntimeError if no folder is writable."""

    _cache_file: Any

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self._cache_file)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store a compiled function, unless the cache's folder can no longer be written."""
        with suppress(OSError):
            super().save_overload(signature, compiled)
