"""Running jobs on Dask, which gives a lost worker's jobs to another."""

import logging
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from abmsim import __version__
from abmsim.errors import ClusterError, InputError
from abmsim.experiments.executors import Executor, Job, LocalExecutor, Report, Task, feed
from abmsim.progress import silent

T = TypeVar("T")

_SECONDS_TO_CONNECT = 10
_SECONDS_BEFORE_A_NOTICE = 2  # that there are no workers
_SECONDS_BETWEEN_NOTICES = 300


def _on_worker(job: Job, version: str) -> Any:
    if version != __version__:
        raise InputError(f"A worker has abmsim {__version__}, not {version}. Install the same.")
    return job(1, silent)


class _ClusterExecutor:
    def __init__(self, client: Any, bytes_each: int) -> None:
        self._client, self._bytes_each = client, bytes_each
        self._address = client.scheduler.address
        self._next_notice = time.monotonic() + _SECONDS_BEFORE_A_NOTICE

    def run(
        self,
        tasks: Sequence[Task],
        job_of: Callable[[Task], Job],
        keep: Callable[[Task, Any], None],
        report: Report,
    ) -> None:
        from distributed import KilledWorker

        pool = self._client.get_executor(pure=False)

        def submit(task: Task) -> Future[Any]:
            return self._ask(lambda: pool.submit(_on_worker, job_of(task), __version__))

        try:
            feed(tasks, submit=submit, workers=self._workers, keep=keep, report=lambda: report(0))
        except KilledWorker:
            raise ClusterError(
                "Several workers in a row died on one job, most likely for lack of memory: a run "
                f"may need {self._bytes_each / 1e9:,.2f} GB. Give each worker more memory or "
                "fewer threads."
            ) from None
        except CancelledError:
            raise self._lost() from None
        finally:
            with suppress(Exception):  # Dask has no one error for a scheduler that is gone
                if self._client.status == "running":
                    pool.shutdown(wait=False)

    def _lost(self) -> ClusterError:
        return ClusterError(f"The Dask scheduler at {self._address} was lost. Start it again.")

    def _ask(self, question: Callable[[], T]) -> T:
        if self._client.status != "running":
            raise self._lost()
        try:
            return question()
        except Exception as error:
            if isinstance(error, OSError) or self._client.status != "running":
                raise self._lost() from None
            raise

    def _workers(self) -> int:
        threads, now = sum(self._ask(self._client.nthreads).values()), time.monotonic()
        if threads:
            self._next_notice = now + _SECONDS_BEFORE_A_NOTICE
        elif now >= self._next_notice:
            self._next_notice = now + _SECONDS_BETWEEN_NOTICES
            print(
                f"The Dask scheduler at {self._address} has no workers, so abmsim is waiting. "
                f"Start some with: dask worker {self._address}",
                file=sys.stderr,
            )
        return max(1, int(threads))


def _close(client: Any) -> None:
    log = logging.getLogger("distributed.client")  # logs a traceback if it was reconnecting
    was_disabled, log.disabled = log.disabled, True
    try:
        with suppress(OSError):
            client.close()
    finally:
        log.disabled = was_disabled


@contextmanager
def executor_for(
    threads: int | None, scheduler: Any, bytes_each: int, *, in_python: bool = False
) -> Iterator[Executor]:
    """Yield this machine's executor; or, given a Dask client or an address, the cluster's."""
    if scheduler is None:
        yield LocalExecutor(threads, bytes_each, in_python=in_python)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. Install abmsim with its "cluster" extra.'
        ) from None
    if isinstance(scheduler, Client):
        if scheduler.status != "running":
            raise InputError("scheduler: that Client is closed. Connect a new one.")
        yield _ClusterExecutor(scheduler, bytes_each)
        return
    try:
        client = Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"--scheduler {scheduler}: no Dask scheduler answers there. Check its address, "
            "which looks like tcp://HOST:8786."
        ) from None
    try:
        yield _ClusterExecutor(client, bytes_each)
    finally:
        _close(client)
