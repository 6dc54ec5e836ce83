"""What commands print: results on stdout; notes and progress on stderr."""

import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console
from rich.table import Table
from rich.text import Text

from abmsim.progress import Progress

_SECONDS_BETWEEN_LINES = 10


def note(message: str) -> None:
    """Tell the user something that is not the result."""
    print(message, file=sys.stderr)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table whose cells are shown as typed, never read as markup."""
    table = Table(box=None, pad_edge=False)
    for title in header:
        table.add_column(Text(title), overflow="fold")
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


@contextmanager
def _noting_interrupts() -> Iterator[list[int]]:
    """Yield a list that Ctrl-C adds to, since a library may swallow the error that it raises."""
    interrupts: list[int] = []

    def interrupt(number: int, _: object) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    is_heard = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_heard or threading.current_thread() is not threading.main_thread():
        yield interrupts
        return
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield interrupts
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def progress_bar(description: str) -> Iterator[Progress]:
    """Yield a progress callback: a bar on a terminal, and an occasional line in a log."""
    console = Console(stderr=True)
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(elapsed_when_finished=True),
    )
    bar = bars.Progress(*columns, console=console)
    task = bar.add_task(description, total=None)
    last_line = time.monotonic()

    def report(done: int, total: int) -> None:
        nonlocal last_line
        if interrupts:
            raise KeyboardInterrupt
        bar.update(task, completed=done, total=total)
        bar.start()  # only now, so that a refusal before any work prints no bar
        if not console.is_terminal and time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            note(f"{description}: {done:,} of {total:,}")

    try:
        with _noting_interrupts() as interrupts:
            yield report
    finally:
        if bar.live.is_started:
            bar.stop()
