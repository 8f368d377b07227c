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

# Jobs find the socket through this variable of their environment.
ADDRESS_VARIABLE = "EGOERGM_WARM_START"
# An answer that lacks this mark comes from a copy that failed.
END_OF_LOG = b"\0"


def start_server() -> Callable[[], None]:
    """Start that process for the jobs that this one starts, and return what stops it."""
    import subprocess
    import tempfile

    with ExitStack() as stack:
        if sys.platform == "linux":  # Elsewhere numpy may not survive a fork.
            # Only its owner can enter a temporary folder, and so reach the socket.
            address = str(Path(stack.enter_context(tempfile.TemporaryDirectory()), "socket"))
            arguments = [sys.executable, "-m", "egoergm.study", "warm", address]
            quiet = subprocess.DEVNULL
            process = subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
            stack.enter_context(process)
            os.environ[ADDRESS_VARIABLE] = address
            stack.callback(os.environ.pop, ADDRESS_VARIABLE)
        return stack.pop_all().close


def done_by_server(arguments: Sequence[str]) -> bool:
    """Whether a copy has done the fit job with these arguments. If so, print its log."""
    answer = b""
    if address := os.environ.get(ADDRESS_VARIABLE):
        with suppress(OSError), socket.socket(socket.AF_UNIX) as connection:
            connection.connect(address)
            connection.sendall(os.fsencode("\0".join([str(Path.cwd()), *arguments])))
            connection.shutdown(socket.SHUT_WR)
            answer = connection.makefile("rb").read()
    if done := answer.endswith(END_OF_LOG):
        print(answer.removesuffix(END_OF_LOG).decode(), end="", flush=True)
    return done


def _answer(connection: socket.socket, job: Callable[..., None]) -> None:
    folder, *arguments = os.fsdecode(connection.makefile("rb").read()).split("\0")
    os.chdir(folder)
    with redirect_stdout(io.StringIO()) as log, redirect_stderr(log):
        job(*arguments)
    connection.sendall(log.getvalue().encode() + END_OF_LOG)


def run(address: str) -> None:
    """Fork a copy for each job, until the process that started this one closes its input."""
    import signal

    from egoergm.study import fit_job

    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # Copies need no waiting for.
    listener = socket.create_server(address, family=socket.AF_UNIX)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as connection:
            if os.fork() == 0:
                try:
                    listener.close()
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    _answer(connection, fit_job.run)
                finally:
                    os._exit(0)
