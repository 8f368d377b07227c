"""A few long jobs are shared among threads, so that no thread waits for the last job to end.

A job is a generator that does some of its work each time that it is advanced. Each thread takes the
job that has waited longest, advances it once and puts it back.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

Job = Iterator[None]


class JobRunner:
    """Runs jobs on the calling thread and on others. It keeps those, as new ones start late."""

    def __init__(self, threads: int) -> None:
        self._other_threads = threads - 1
        self._pool = ThreadPoolExecutor(max(self._other_threads, 1))

    def finish(self, jobs: Iterable[Job]) -> None:
        """Advance the jobs in turn until each has ended, and raise the first one's error.

        An error stops no other job: how far they got would depend on the number of threads.
        """
        waiting = deque(enumerate(jobs))
        errors: dict[int, Exception] = {}
        is_wanted = True

        def work() -> None:
            while is_wanted:
                try:
                    number, job = waiting.popleft()
                except IndexError:
                    return
                try:
                    next(job)
                    waiting.append((number, job))
                except StopIteration:
                    pass
                except Exception as error:
                    errors[number] = error

        others = [
            self._pool.submit(work) for _ in range(min(self._other_threads, len(waiting) - 1))
        ]
        try:
            work()
            for other in others:
                other.result()
        finally:
            is_wanted = False  # After an interrupt, the other threads stop too.
        if errors:
            raise errors[min(errors)]
