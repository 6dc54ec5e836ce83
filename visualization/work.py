"""Doing what a page asks: its mistakes become messages, and long work can be cancelled."""

import logging
import os
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import solara

from abmsim.errors import InputError
from abmsim.progress import Progress

from . import widgets

THREADS = max(1, min(4, (os.cpu_count() or 1) - 1))  # a core is left for the pages
_SECONDS_BETWEEN_REPORTS = 0.2
_COMPILING = "The first time, compiling takes up to a minute."


def _explained(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    logging.getLogger(__name__).error("A fault in abmsim", exc_info=error)
    return "That failed through a fault in abmsim. The details are where `abmsim serve` runs."


@dataclass(frozen=True)
class Attempts:
    """Runs an action and catches its error. `message` is the last error; `count` counts calls."""

    count: int
    message: str
    _store: Callable[[Any], None]

    def __call__(self, action: Callable[[], object]) -> None:
        message = ""
        try:
            action()
        except Exception as error:
            message = _explained(error)
        self._store(lambda last: (last[0] + 1, message))


def use_attempts() -> Attempts:
    """Return the runner of a page's quick actions. The page is drawn again after each."""
    (count, message), store = solara.use_state((0, ""))
    return Attempts(count, message, store)


class _Cancelled(Exception):
    pass


class Job:
    """Work in a thread. Starting more cancels what is under way, at its next report of progress."""

    def __init__(self, redraw: Callable[[], None]) -> None:
        self.result: Any = None
        self.message = ""
        self.running = False
        self.share: float | None = None
        self._redraw = redraw
        self._turn = 0
        self._one_at_a_time = threading.Lock()

    def start(self, work: Callable[[Progress], Any], *, keep: bool = False) -> None:
        """Begin `work`. With `keep`, the last result stays on show meanwhile."""
        self._turn += 1
        self.result = self.result if keep else None
        self.message, self.running, self.share = "", True, None
        self._redraw()
        threading.Thread(target=self._run, args=(work, self._turn), daemon=True).start()

    def abandon(self) -> None:
        """Stop the work, and drop its result."""
        self._turn += 1
        self.result, self.message, self.running = None, "", False

    def cancel(self) -> None:
        """Stop the work, drop its result and redraw the page."""
        self.abandon()
        self._redraw()

    def _run(self, work: Callable[[Progress], Any], turn: int) -> None:
        reported = 0.0

        def progress(done: int, total: int) -> None:
            nonlocal reported
            if turn != self._turn:
                raise _Cancelled
            if total and time.monotonic() - reported > _SECONDS_BETWEEN_REPORTS:
                reported, self.share = time.monotonic(), done / total
                self._redraw()

        result, message = None, ""
        try:
            with self._one_at_a_time:
                progress(0, 0)
                result = work(progress)
        except _Cancelled:
            return
        except Exception as error:
            message = _explained(error)
        if turn == self._turn:
            self.result, self.message, self.running = result, message, False
            self._redraw()

    def buttons(self, label: str, start: Callable[[], object], *, is_ready: bool = True) -> None:
        """Show a button that starts the work, and one that cancels it."""
        is_off = self.running or not is_ready
        solara.Button(label, start, color="primary", depressed=True, disabled=is_off)
        solara.Button("Cancel", self.cancel, depressed=True, disabled=not self.running)

    def show(self, doing: str = "") -> None:
        """Show the progress, or the reason for failing."""
        with widgets.box("stack"):
            widgets.problem(self.message)
            solara.v.ProgressLinear(
                active=self.running,
                indeterminate=self.running and self.share is None,
                value=100 * (self.share or 0),
                height=6,
            )
            share = f": {self.share:.0%} done" if self.share else f". {_COMPILING}"
            widgets.text(f"{doing}{share}" if doing and self.running else "", "note")


def use_job() -> Job:
    """Return a page's job, which is abandoned when its tab closes."""
    _, store = solara.use_state(0)
    job: Job = solara.use_memo(lambda: Job(lambda: store(lambda count: count + 1)), [])
    solara.use_effect(lambda: job.abandon, [])
    return job
