"""These decorators compile a function with numba when it is first called, and cache the result.

numba renews a cached function only when its own file changes, though kernels inline others from
other files. So a function's name in the cache includes a checksum of every kernel that it may call:
those in its own folder, and the sampler's.
"""

import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from egoergm.console import tell
from egoergm.sampling.kernels.cache import KernelCache

COMPILING = "Compiling the inner loops, which takes a minute or so. Later runs will start at once."

# Those that Python may call. The same process may compile other libraries' functions too.
_kernels: list[Any] = []


class _FirstUse(event.Listener):
    """Tells a person at a terminal why nothing happens. Loading from the cache is no event."""

    has_told = False

    def on_start(self, started: Any) -> None:
        is_ours = started.data["dispatcher"] in _kernels
        if is_ours and not self.has_told and sys.stderr.isatty():
            self.has_told = True
            tell(COMPILING)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _FirstUse())


@cache
def _checksum(folder: Path) -> str:
    paths = sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    return f"{zlib.crc32(b''.join(path.read_bytes() for path in paths)):08x}"


def _compile(function: Callable[..., Any], **options: bool) -> Any:
    folder = Path(function.__code__.co_filename).parent
    function.__qualname__ += f"_{_checksum(folder)}"
    # No kernel allocates, and counting references to the arrays would triple a step's cost.
    options.update(nogil=True, _nrt=False)
    compiled = numba.njit(function, error_model="numpy", **options)
    with suppress(RuntimeError, OSError):  # No folder is writable, so there can be no cache.
        compiled._cache = KernelCache(function)  # As `cache=True` sets numba's own.
    return compiled


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python may call. It releases the GIL while it runs."""
    _kernels.append(_compile(function))
    return _kernels[-1]


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a function that only other compiled ones may call, and that becomes part of them."""
    return _compile(function, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def called(function: Callable[..., Any]) -> Any:
    """Compile a function that only other compiled ones may call, and that stays apart from them.

    A call copies every array's description, so this is for work that is rare or long.
    """
    return _compile(function, no_cpython_wrapper=True, no_cfunc_wrapper=True)
