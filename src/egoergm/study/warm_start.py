"""The sweep's jobs run as copies of one process that has already done their imports.

Imports are three quarters of such a job's time. A job that gets no answer, as on a cluster or
after an error, runs by itself, and so gives the same result or the real message.
"""

import gc
import io
import os
import select
import socket
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, redirect_stderr, redirect_stdout, suppress
from pathlib import Path

ADDRESS = "EGOERGM_WARM_START"
DONE = b"\0"


def offer() -> Callable[[], None]:
    """Start that process for the jobs that this one starts, and return what stops it."""
    import subprocess
    import tempfile

    with ExitStack() as stack:
        if sys.platform == "linux":  # Elsewhere numpy may not survive a fork.
            # Only its owner can enter a temporary folder, and so reach the socket.
            address = str(Path(stack.enter_context(tempfile.TemporaryDirectory()), "socket"))
            words = [sys.executable, "-m", "egoergm.study", "warm", address]
            quiet = subprocess.DEVNULL
            process = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
            stack.enter_context(process)
            os.environ[ADDRESS] = address
            stack.callback(os.environ.pop, ADDRESS)
        return stack.pop_all().close


def handed_over(words: Sequence[str]) -> bool:
    """Whether a copy has done the fit job with these arguments. If so, print its log."""
    answer = b""
    if address := os.environ.get(ADDRESS):
        with suppress(OSError), socket.socket(socket.AF_UNIX) as line:
            line.connect(address)
            line.sendall(os.fsencode("\0".join([str(Path.cwd()), *words])))
            line.shutdown(socket.SHUT_WR)
            answer = line.makefile("rb").read()
    if done := answer.endswith(DONE):
        print(answer.removesuffix(DONE).decode(), end="", flush=True)
    return done


def _answer(line: socket.socket, job: Callable[..., None]) -> None:
    folder, *words = os.fsdecode(line.makefile("rb").read()).split("\0")
    os.chdir(folder)
    with redirect_stdout(io.StringIO()) as log, redirect_stderr(log):
        job(*words)
    line.sendall(log.getvalue().encode() + DONE)


def run(address: str) -> None:
    """Fork a copy for each job, until the process that started this one closes its input."""
    import signal

    from egoergm.study import fit_job

    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # Copies need no waiting for.
    listener = socket.create_server(address, family=socket.AF_UNIX)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as line:
            if os.fork() == 0:
                try:
                    listener.close()
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    _answer(line, fit_job.run)
                finally:
                    os._exit(0)
