"""The threads that help with a run, and wait in compiled code between its calls."""

from collections.abc import Callable
from threading import Thread

import numpy as np

from abmsim.engine.kernels import main_loop


class ThreadPool:
    """Helper threads, kept between calls since a new thread may wait milliseconds for a core."""

    def __init__(self) -> None:
        self.bell = np.zeros(1, np.int64)  # see `main_loop.run_steps`
        self._helpers: list[Thread] = []
        self._work: Callable[[int], int] | None = None

    def do(self, work: Callable[[int], int], board: main_loop.Board) -> int:
        """Run `work(thread)` on one thread for each row of `board`; return thread 0's result."""
        board[:, main_loop.CALL] = self.bell[0] + 1
        self._work, self._board = work, board
        while len(self._helpers) < len(board) - 1:
            self._helpers.append(Thread(target=self._help, args=(len(self._helpers) + 1,)))
            self._helpers[-1].start()
        return work(0)

    def _help(self, thread: int) -> None:
        while (work := self._work) is not None:
            work(thread)

    def dismiss(self) -> None:
        """End the helpers, whether they wait for a call or, after an error, at a barrier."""
        if self._work is not None:
            self._work = None
            self._board[0, main_loop.ABORTED] = 1
            self.bell[0] = self._board[0, main_loop.CALL] + 1
        while self._helpers:
            if (helper := self._helpers.pop()).is_alive():
                helper.join()
