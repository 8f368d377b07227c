"""Share a few long jobs among threads, so that none of them waits for the last job to end."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

# A job does some of its work each time that it is advanced.
Job = Iterator[None]


class Crew:
    """The calling thread and its helpers. They are kept, because a new thread starts late."""

    def __init__(self, threads: int) -> None:
        self.helpers = threads - 1
        self._pool = ThreadPoolExecutor(max(self.helpers, 1))

    def finish(self, jobs: Iterable[Job]) -> None:
        """Advance the jobs in turn until each has ended, and raise the first one's error.

        An error stops no other job: how far they got would depend on the number of threads.
        """
        waiting = deque(enumerate(jobs))
        errors: dict[int, Exception] = {}
        wanted = True

        def work() -> None:
            while wanted:
                try:
                    place, job = waiting.popleft()
                except IndexError:
                    return
                try:
                    next(job)
                    waiting.append((place, job))
                except StopIteration:
                    pass
                except Exception as error:
                    errors[place] = error

        helping = [self._pool.submit(work) for _ in range(min(self.helpers, len(waiting) - 1))]
        try:
            work()
            for helper in helping:
                helper.result()
        finally:
            wanted = False
        if errors:
            raise errors[min(errors)]
