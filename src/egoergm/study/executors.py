"""These functions adapt the workflow to the way in which Snakemake runs its jobs."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from egoergm.errors import InputError

# The releases of Snakemake whose scheduler is known to work without its limiter.
OLDEST_CHECKED_RELEASE = (9, 14)
NEWEST_CHECKED_RELEASE = (9, 27)


def remove_job_rate_limit(workflow: Any, version: str) -> None:
    """Drop the default limit of 100 jobs a second, which a local run never reaches.

    Under a limit, each finished job leaves a timer that weighs all waiting jobs again every second.
    With hundreds of jobs that takes most of a core, and no setting turns it off. Any other release
    is left alone, and is only slower.
    """
    release = tuple(map(int, re.findall(r"\d+", version)[:2]))
    if OLDEST_CHECKED_RELEASE <= release <= NEWEST_CHECKED_RELEASE:
        with suppress(AttributeError):
            limiter = workflow.scheduler.job_rate_limiter
            if limiter.max_jobs / limiter.timespan >= 100 and not workflow.non_local_exec:
                workflow.scheduler.job_rate_limiter = None


def check_submitted(paths: Iterable[str], as_script: bool) -> None:
    """A submission names its inputs in Python's quoting, which a shell reads otherwise.

    Unless it is passed as a script, it also goes through a second shell.
    """
    for path in paths:
        if "\\" in path or ("'" in path and set(path) & set('"$`')):
            raise InputError(
                f"Snakemake cannot submit a path like {path} to a cluster. Take out any backslash, "
                'and any apostrophe that stands beside ", $ or a backtick.'
            )
        if set(path) & set("$`") and not as_script:
            raise InputError(
                f"To submit the path {path} to Slurm, add slurm-pass-command-as-script: true to "
                "the profile. With another executor, take out $ and backticks."
            )
