"""Snakemake's `--logger egoergm`: one progress bar in place of the lines about each job.

Snakemake finds a plugin by its package's name, which is why this stands beside `egoergm`.
"""

import logging
import sys
import threading
from contextlib import ExitStack

from snakemake_interface_logger_plugins.base import LogHandlerBase

from egoergm.progress import progress, silent

ABOUT_JOBS = {
    "workflow_started",
    "run_info",
    "resources_info",
    "group_info",
    "job_info",
    "job_started",
    "job_finished",
}
# Without a terminal, a line tells of each such part of the jobs.
PARTS = 10
_cleared = threading.Event()
_cleared.set()


def wait_for_bar() -> None:
    """Call before printing after the last job: the bar is on Snakemake's thread, which lags."""
    _cleared.wait(timeout=5)


class LogHandler(LogHandlerBase):
    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._display = ExitStack()
        self._report = silent
        self._running = False
        self._parts = 0

    def _open_bar(self) -> None:
        _cleared.clear()
        self._display.callback(_cleared.set)
        self._running = True
        self._report = self._display.enter_context(progress("Study"))

    def _progress(self, done: int, total: int) -> None:
        self._report(f"{done:,} of {total:,} jobs", done / total)
        if not sys.stderr.isatty() and PARTS * done // total > self._parts:
            self._parts = PARTS * done // total
            print(f"{done:,} of {total:,} jobs done", file=sys.stderr, flush=True)
        if done == total:
            self._display.close()

    def emit(self, record: logging.LogRecord) -> None:
        event = getattr(record, "event", None)
        if self.common_settings.dryrun:
            print(self.format(record), flush=True)
        elif event == "progress":
            self._progress(vars(record)["done"], vars(record)["total"])
        elif event in ABOUT_JOBS:
            if event == "run_info" and not self._running:
                self._open_bar()
        elif (
            event
            or record.levelno >= logging.WARNING
            or not self._running
            or "log(s)" in str(record.msg)
        ):
            print(self.format(record), file=sys.stderr, flush=True)

    def close(self) -> None:
        self._display.close()
        super().close()
