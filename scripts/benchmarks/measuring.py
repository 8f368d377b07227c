"""Timing and printing for the benchmarks."""

import json
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from egoergm.reporting.tables import Display, as_markdown

ROOT = Path(__file__).parents[2]
# Reference data are used where a copy lies beside the checkout.
SHARED = ROOT.parent / "shared"


def timed(work: Callable[[int], Any], repeats: int) -> tuple[float, list[Any]]:
    """The median seconds of `work(seed)` over seeds, and its results."""
    seconds, results = [], []
    for seed in range(1, repeats + 1):
        started = time.perf_counter()
        results.append(work(seed))
        seconds.append(time.perf_counter() - started)
    return float(np.median(seconds)), results


def process(*words: object, cwd: Path | None = None) -> tuple[float, float]:
    """A command's seconds, and the megabytes of its largest process.

    A small launcher stands between, since a child's peak starts at its parent's size.
    """
    launcher = (
        "import resource, subprocess, sys, time\n"
        "started = time.perf_counter()\n"
        "subprocess.run(sys.argv[1:], stdout=sys.stderr, check=True)\n"
        "seconds = time.perf_counter() - started\n"
        "print(seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", launcher, *map(str, words)]
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{words} failed:\n{done.stderr[-3000:]}")
    seconds, kilobytes = done.stdout.split()
    return float(seconds), int(kilobytes) / 1024


def peer(*words: object) -> list[dict[str, Any]]:
    command = [
        ROOT / ".venv-benchmark/bin/python",
        Path(__file__).with_name("peer.py"),
        *map(str, words),
    ]
    return json.loads(subprocess.check_output(command).splitlines()[-1])


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}."
    print(as_markdown(Display(title, header, rows, machine)), flush=True)
