"""The Numba scheduler: shares a population's rows among threads, and runs the hot loop on them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels import main_loop, precompile
from abmsim.engine.kernels.blocks import BLOCK, WORD
from abmsim.engine.kernels.contract import MOST_THREADS
from abmsim.engine.kernels.layout import EVENT, Context, Records, Scratch, Watch
from abmsim.engine.kernels.pointers import Box
from abmsim.engine.kernels.scratch import new_scratch
from abmsim.engine.run.thread_pool import ThreadPool
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.rules import Tables
from abmsim.machine import available_cores
from abmsim.scenario.schema import Scenario

_AGENTS_WORTH_A_THREAD = 16_000
_BLOCKS_TO_SHARE, _SMALLEST_BLOCK = 6, 2048  # for each thread
_AGENT_STEPS_WORTH_A_THREAD = 400_000


class Order(NamedTuple):
    """A request for 1 to `most` steps, up to the first that leaves the bounds of `watch`.

    It also ends when a thread has logged over `most_events`, which is None if nothing is logged.
    """

    tables: Tables
    first_step: int
    counts: NDArray[np.int64]  # of each state, before that step
    most: int
    watch: Watch
    most_events: int | None


class Steps(NamedTuple):
    """What some steps gave: a row of counts for each, infections last, and the logged events.

    The next order may overwrite the events.
    """

    counts: NDArray[np.int64]
    events: Records


class Scheduler(Protocol):
    """What takes a simulation's steps: the kernels here, or Mesa agents."""

    def take_steps(self, order: Order) -> Steps:
        """Carry out an order."""


def new_context(population: Population, scratch: Scratch, thread: int = 0) -> Any:
    """Return one thread's context, as kernels take it."""
    return Box(Context(population.people, scratch, thread, population.root))


class NumbaScheduler:
    """Runs the kernels on ordinary threads. None outlives `at_work`, so a fork is safe."""

    def __init__(
        self, scenario: Scenario, population: Population, threads: int | None, *, in_turn: bool
    ) -> None:
        """Use `threads`, or with None as many as the size of the work repays.

        With `in_turn`, one agent's move depends on another's: all are one block, on one thread.
        """
        self._population, agents = population, population.size
        threads, block = (1, agents) if in_turn else (threads, min(BLOCK, agents))
        self._automatic = threads is None
        wanted = threads or agents // _AGENTS_WORTH_A_THREAD
        if self._automatic and wanted > 1:
            wanted = min(wanted, available_cores())
        self.threads = max(1, min(wanted, agents, MOST_THREADS))
        if self.threads > 1:
            block = min(
                block,
                max(agents // self.threads // _BLOCKS_TO_SHARE // WORD * WORD, _SMALLEST_BLOCK),
            )
        sizes = len(scenario.states), len(scenario.all_settings)
        listed = population.people.x.size  # only in a space are contacts listed
        self._scratches = [new_scratch(listed, block, *sizes) for _ in range(self.threads)]
        self._contexts: list[Any] = [None] * self.threads
        self._prepared_for: object = None
        self._pool, self._working = ThreadPool(), 1

    @property
    def context(self) -> Any:
        """The first thread's context, for kernels that are called between steps."""
        return self._context_of(0)

    def _context_of(self, thread: int) -> Any:
        context, root = self._contexts[thread], self._population.root
        if context is None or context.table.scratch is not self._scratches[thread]:
            context = self._contexts[thread] = new_context(
                self._population, self._scratches[thread], thread
            )
        elif context.table.root != root:
            context.set_last(root)
        return context

    @contextmanager
    def at_work(self, steps: int) -> Iterator[None]:
        """Keep as many threads running as so many steps are worth, and end them afterwards."""
        worth = self._population.size * steps // _AGENT_STEPS_WORTH_A_THREAD
        self._working = max(1, min(self.threads, worth)) if self._automatic else self.threads
        try:
            yield
        finally:
            self._pool.dismiss()
            self._working = 1

    def take_steps(self, order: Order) -> Steps:
        """Carry out an order."""
        is_short = self._population.size * order.most < _AGENT_STEPS_WORTH_A_THREAD
        threads, bell = 1 if self._automatic and is_short else self._working, self._pool.bell
        if self._prepared_for != (key := (threads, order.most_events)):
            self._prepare(order, threads)
            self._prepared_for = key
        board, spans, boxed = self._blank_board.copy(), self._spans, order.tables.boxed
        counts = np.empty((threads, order.most, order.counts.size + 1), np.int64)

        def work(thread: int) -> int:
            context, watch, first = self._context_of(thread), order.watch, order.first_step
            return main_loop.run_steps(
                boxed, context, spans, watch, board, bell, first, order.counts, counts[thread]
            )

        if threads == 1:
            return Steps(
                counts[0, : work(0)], self._scratches[0].events[: board.item(0, main_loop.LOGGED)]
            )
        taken = self._pool.do(work, board)
        self._blank_board[:, main_loop.SHARE] = board[:, main_loop.SHARE]
        # As bytes, since NumPy copies records field by field.
        logged = zip(self._scratches, board[:, main_loop.LOGGED].tolist(), strict=False)
        events = np.concatenate([it.events[:count].view(np.uint8) for it, count in logged])
        return Steps(counts[0, :taken], events.view(EVENT))

    def _prepare(self, order: Order, threads: int) -> None:
        """Make the array that the threads share, and room for their events."""
        precompile.HELPER.finish()
        board = np.zeros((threads, main_loop.TALLY + order.counts.size + 17), np.int64)
        board[:, main_loop.MOST_LOGGED] = most = order.most_events or 0
        rows = main_loop.MOST_SHARES * self._population.size // max(threads, main_loop.MOST_SHARES)
        room = main_loop.EVENTS_PER_AGENT * (rows + 1) + most
        for thread, scratch in enumerate(self._scratches[:threads]):
            if order.most_events is not None and scratch.events.size < room:
                self._scratches[thread] = scratch._replace(events=np.empty(room, EVENT))
        self._blank_board = board
        self._spans = np.zeros((order.tables.rules.mixing.settings.size, threads, 2), np.int64)
