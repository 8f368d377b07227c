"""The workflow's rules run `python -m egoergm.reporting JOB SETTINGS FOLDER [PATH...]`."""

import sys
from pathlib import Path

from egoergm.console import plain_messages
from egoergm.reporting import jobs
from egoergm.study.plan import Plan, decode

if __name__ == "__main__":
    job, settings, folder, *paths = sys.argv[1:]
    with plain_messages():
        getattr(jobs, job)(Plan(decode(settings)), Path(folder), *paths)
