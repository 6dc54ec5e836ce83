"""Where batches run: on this machine's cores, or on a Dask cluster. Results are the same."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from threading import Event
from typing import Any

from abmsim.engine.run.memory import bytes_needed
from abmsim.errors import InputError
from abmsim.experiments.batch import Tables, for_worker, run_batch, run_on_worker
from abmsim.experiments.study import Batch, Study
from abmsim.machine import available_bytes, available_cores
from abmsim.scenario.schema import Scenario

Keep = Callable[[Batch, Tables], None]
Report = Callable[[int], None]
"""Called, on the caller's thread, with the work done on batches that are not finished yet."""

_QUEUED_PER_WORKER = 2  # so that results in waiting do not grow with the number of runs
_SECONDS_BETWEEN_REPORTS = 0.1
_SECONDS_TO_CONNECT = 10


class _Stopped(Exception):
    """Ends a batch whose result nobody waits for any more."""


def run_locally(
    study: Study, batches: list[Batch], threads: int | None, keep: Keep, report: Report
) -> None:
    """Run batches side by side on threads; or one at a time, sharing the threads within a run."""
    workers = min(threads or available_cores(), len(batches), _runs_that_fit(study))
    if workers <= 1 or study.custom or study.engine == "mesa":  # Python code holds the GIL
        for batch in batches:
            keep(batch, run_batch(study, batch, threads, lambda done, _: report(done)))
        return
    stop, partly_done = Event(), dict[Batch, int]()

    def work(batch: Batch) -> Tables:
        def note(done: int, _: int) -> None:
            partly_done[batch] = done
            if stop.is_set():
                raise _Stopped

        return run_batch(study, batch, 1, note)

    def keep_whole(batch: Batch, tables: Tables) -> None:
        partly_done.pop(batch, None)
        keep(batch, tables)

    with ThreadPoolExecutor(workers) as pool:
        try:
            _feed(
                batches,
                submit=lambda batch: pool.submit(work, batch),
                workers=lambda: workers,
                keep=keep_whole,
                report=lambda: report(sum(partly_done.copy().values())),
            )
        finally:
            stop.set()


def run_on_cluster(
    study: Study, batches: list[Batch], scheduler: Any, keep: Keep, report: Report
) -> None:
    """Run batches on Dask, which gives a lost worker's batches to another."""
    with dask_client(scheduler) as client:
        executor = client.get_executor(pure=False)
        try:
            _feed(
                batches,
                submit=lambda batch: executor.submit(run_on_worker, *for_worker(study, batch)),
                workers=lambda: max(1, sum(client.nthreads().values())),
                keep=keep,
                report=lambda: report(0),
            )
        finally:
            executor.shutdown(wait=False)


def _feed(
    batches: Iterable[Batch],
    *,
    submit: Callable[[Batch], Future[Tables]],
    workers: Callable[[], int],
    keep: Keep,
    report: Callable[[], None],
) -> None:
    """Keep a few batches in hand for each worker, and pass each on as it finishes."""
    waiting, in_hand = iter(batches), dict[Future[Tables], Batch]()
    while True:
        for batch in islice(waiting, max(0, _QUEUED_PER_WORKER * workers() - len(in_hand))):
            in_hand[submit(batch)] = batch
        if not in_hand:
            return
        for future in wait(in_hand, _SECONDS_BETWEEN_REPORTS, FIRST_COMPLETED).done:
            keep(in_hand.pop(future), future.result())
        report()


def _runs_that_fit(study: Study) -> int:
    scenarios = [arm.scenario for arm in study.arms if isinstance(arm.scenario, Scenario)]
    needed = max((bytes_needed(one, record=study.record) for one in scenarios), default=1)
    return max(1, available_bytes() // needed)


@contextmanager
def dask_client(scheduler: Any) -> Iterator[Any]:
    """Yield the client that was given, or one connected to the address that was."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. Install abmsim with its "cluster" extra.'
        ) from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    try:
        client = Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"--scheduler {scheduler}: no Dask scheduler answers there. Check its address, "
            "which looks like tcp://HOST:8786."
        ) from None
    with client:
        yield client
