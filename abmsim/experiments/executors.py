"""Where jobs run: on this machine's cores, or on a cluster. Results are the same."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from threading import Event
from typing import Any, Protocol, TypeVar

from abmsim.machine import available_bytes, available_cores
from abmsim.progress import Progress

Task = TypeVar("Task")
Job = Callable[[int | None, Progress], Any]
"""Does one task, given the threads that it may use. It can be pickled."""
Report = Callable[[int], None]
"""Called, on the caller's thread, with the work done on tasks that are not finished yet."""

_QUEUED_PER_WORKER = 2  # so that results in waiting do not grow with the number of runs
_SECONDS_BETWEEN_REPORTS = 0.1


class Executor(Protocol):
    """Does tasks, in any order."""

    def run(
        self,
        tasks: Sequence[Task],
        job_of: Callable[[Task], Job],
        keep: Callable[[Task, Any], None],
        report: Report,
    ) -> None:
        """Do each task's job, and pass on its result as it finishes."""


class _Stopped(Exception):
    """Ends a job whose result nobody waits for any more."""


class LocalExecutor:
    """Runs jobs side by side on threads; or one at a time, sharing the threads within a run."""

    def __init__(self, threads: int | None, bytes_each: int, *, in_python: bool = False) -> None:
        """No more jobs run at once than fit in memory. Jobs `in_python` run one at a time."""
        self._threads = threads
        self._workers = 1 if in_python else threads or available_cores()
        if self._workers > 1:
            self._workers = min(self._workers, available_bytes() // max(bytes_each, 1))

    def run(
        self,
        tasks: Sequence[Task],
        job_of: Callable[[Task], Job],
        keep: Callable[[Task, Any], None],
        report: Report,
    ) -> None:
        """Do each task's job, and pass on its result as it finishes."""
        if (workers := min(self._workers, len(tasks))) <= 1:
            for task in tasks:
                keep(task, job_of(task)(self._threads, lambda done, _: report(done)))
            return
        stop, partly_done = Event(), dict[int, int]()

        def work(index: int) -> Any:
            def note(done: int, _: int) -> None:
                partly_done[index] = done
                if stop.is_set():
                    raise _Stopped

            note(0, 0)
            return job_of(tasks[index])(1, note)

        def keep_whole(index: int, result: Any) -> None:
            partly_done.pop(index, None)
            keep(tasks[index], result)

        with ThreadPoolExecutor(workers) as pool:
            try:
                feed(
                    range(len(tasks)),
                    submit=lambda index: pool.submit(work, index),
                    workers=lambda: workers,
                    keep=keep_whole,
                    report=lambda: report(sum(partly_done.copy().values())),
                )
            finally:
                stop.set()


def feed(
    tasks: Iterable[Task],
    *,
    submit: Callable[[Task], Future[Any]],
    workers: Callable[[], int],
    keep: Callable[[Task, Any], None],
    report: Callable[[], None],
) -> None:
    """Keep a few tasks queued for each worker, and pass each on as it finishes."""
    waiting, pending = iter(tasks), dict[Future[Any], Task]()
    while True:
        for task in islice(waiting, max(0, _QUEUED_PER_WORKER * workers() - len(pending))):
            pending[submit(task)] = task
        if not pending:
            return
        for future in wait(pending, _SECONDS_BETWEEN_REPORTS, FIRST_COMPLETED).done:
            keep(pending.pop(future), future.result())
        report()
