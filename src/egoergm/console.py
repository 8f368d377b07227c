"""Every entry point starts here, to get plain messages, exit statuses and reproducible algebra."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from egoergm.errors import EgoergmWarning, InputError, NoEstimateError
from egoergm.io.text import printable

# The exit statuses. The last is the shell's own for an interrupt.
BAD_INPUT = 2
NO_ESTIMATE = 3
INTERRUPTED = 130


def single_threaded_algebra(force: bool = False) -> None:
    """Call before numpy loads. The matrices are small, and threads would change the last digits."""
    for name in (
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "OMP_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ):
        if force or name not in os.environ:
            os.environ[name] = "1"


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


@contextmanager
def informing(listener: Callable[[str], None]) -> Iterator[None]:
    """Pass each different message of `errors.inform` to the listener, and to nobody else."""
    import logging  # The study's fit jobs load this module, and log nothing.

    told: set[str] = set()

    def intercept(record: logging.LogRecord) -> bool:
        if (message := record.getMessage()) not in told:
            told.add(message)
            listener(message)
        return False

    logger = logging.getLogger("egoergm")
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addFilter(intercept)
    try:
        yield
    finally:
        logger.removeFilter(intercept)
        logger.setLevel(level)


@contextmanager
def plain_messages() -> Iterator[None]:
    """Show each warning once and each expected error as one line, and exit with its status."""
    told: set[str] = set()

    def show(message: Any, *_: Any, **__: Any) -> None:
        if str(message) not in told:
            told.add(str(message))
            tell(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", EgoergmWarning)
        warnings.showwarning = show
        try:
            yield
        except (InputError, NoEstimateError) as error:
            tell(f"Error: {error}")
            sys.exit(BAD_INPUT if isinstance(error, InputError) else NO_ESTIMATE)
        except KeyboardInterrupt:
            tell("Interrupted.")
            sys.exit(INTERRUPTED)
