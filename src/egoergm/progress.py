"""A progress bar shows that work is going on, where standard error is a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Protocol


class Report(Protocol):
    def __call__(self, message: str, done: float | None = None) -> None:
        """Say what is going on and, if it is known, what share of the work is done."""


def silent(message: str, done: float | None = None) -> None:
    """Reports progress to nobody."""


@contextmanager
def progress(task: str) -> Iterator[Report]:
    """Shows a bar with the time elapsed and, once a share is reported, the time left."""
    if not sys.stderr.isatty():
        yield silent
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.fields[left]}"),
    )
    # Standard output is left alone. It may be a file, and Python 3.11 crashes if one thread drops
    # rich's stand-in for it while another is in `print`.
    console = Console(stderr=True)
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        line = display.add_task(task, total=None, left="")

        def report(message: str, done: float | None = None) -> None:
            share = {} if done is None else {"total": 1, "completed": min(done, 0.999)}
            seconds = display.tasks[0].time_remaining
            left = "" if seconds is None else f"{timedelta(seconds=seconds)} left"
            display.update(line, description=f"{task}: {message}", left=left, **share)  # type: ignore[arg-type]

        yield report
