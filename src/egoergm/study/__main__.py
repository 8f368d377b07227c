"""The workflow's rules run their computing jobs as `python -m egoergm.study JOB ARGUMENT...`."""

import gc
import os
import sys
from importlib import import_module

from egoergm.console import plain_messages, single_threaded_algebra
from egoergm.study import warm_start

JOBS = {
    "fit": "egoergm.study.fit_job",
    "warm": "egoergm.study.warm_start",
    "prepare": "egoergm.study.preparation",
    "gather": "egoergm.study.gather",
    "audit": "egoergm.study.audit",
    "invariance": "egoergm.study.invariance",
    "theory": "egoergm.study.theory",
    "check": "egoergm.study.checks",
    "coverage": "egoergm.study.coverage",
}

if __name__ == "__main__":
    name, *words = sys.argv[1:]
    with plain_messages():
        if not (name == "fit" and words[1] == "sweep" and warm_start.done_by_server(words)):
            single_threaded_algebra(force=True)
            gc.disable()  # Imports make many objects and no garbage.
            job = import_module(JOBS[name])
            gc.freeze()
            gc.enable()
            job.run(*words)
    # Every file is closed by now, and an orderly shutdown would add a tenth to a short job.
    sys.stdout.flush()
    os._exit(0)
