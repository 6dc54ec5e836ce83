"""The Numba scheduler: shares a population's rows among threads, and runs the hot loop on them."""

from __future__ import annotations

import os
from threading import Thread
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels import stepping
from abmsim.engine.kernels.blocks import BLOCK, WORD
from abmsim.engine.kernels.layout import EVENT, SOURCE, Cohort, Records, Scratch, Sources, Watch
from abmsim.engine.kernels.space.bins import WORD_SHIFT

if TYPE_CHECKING:
    from abmsim.engine.run.simulation import Simulation

_AGENTS_WORTH_A_THREAD = 16_000
_AGENT_STEPS_WORTH_A_THREAD = 400_000
_MOST_THREADS = 16  # each thread reads the whole list of sources, so more gain little
_SPARE_EVENTS = 4096


class Steps(NamedTuple):
    """What some steps gave: a row of counts for each, infections last, and the logged events."""

    counts: NDArray[np.int64]
    events: Records


class Scheduler(Protocol):
    """What takes a simulation's steps: the kernels here, or Mesa agents."""

    def take_steps(self, simulation: Simulation, most: int, watch: Watch) -> Steps:
        """Take from 1 to `most` steps, stopping after one that leaves the bounds of `watch`."""


def available_cores() -> int:
    """Return how many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def new_scratch(agents: int, block: int) -> Scratch:
    """Return a thread's working memory. Most pages of `contacts` stay untouched, and cost none."""
    return Scratch(
        draws=np.empty(block, np.uint32),
        flags=np.zeros(block + WORD, np.uint8),
        marks=np.empty(block, np.uint8),
        picked=np.empty(block + WORD, np.int32),
        codes=np.empty(block, np.uint8),
        cohort=Cohort(np.empty(block, np.int32), *np.empty((4, block))),
        chosen=np.empty(block + WORD, np.int32),
        contacts=np.empty(agents, np.int32),
        events=np.empty(0, EVENT),
    )


class NumbaScheduler:
    """Runs the kernels on ordinary threads, started for each call and so safe across a fork."""

    def __init__(self, agents: int, threads: int | None, *, in_turn: bool) -> None:
        """Use `threads`, or with None as many as the size of the work repays.

        With `in_turn`, one agent's move depends on another's: all are one block, on one thread.
        """
        threads, block = (1, agents) if in_turn else (threads, BLOCK)
        self._agents = agents
        self._automatic = threads is None
        wanted = threads or min(available_cores(), agents // _AGENTS_WORTH_A_THREAD)
        self._threads = max(1, min(wanted, agents, _MOST_THREADS))
        self._sources = Sources(
            np.empty(agents, SOURCE), np.empty(0, np.uint32), np.empty(0, np.int32)
        )
        self._scratch = [new_scratch(agents, block) for _ in range(self._threads)]

    def take_steps(self, simulation: Simulation, most: int, watch: Watch) -> Steps:
        """Take from 1 to `most` steps, stopping after one that leaves the bounds of `watch`."""
        threads = self._threads
        if self._automatic:
            threads = max(1, min(threads, self._agents * most // _AGENT_STEPS_WORTH_A_THREAD))
        board = self._prepare(simulation, threads)
        population, before = simulation.population, np.append(simulation.current, 0)
        counts = np.empty((threads, most, before.size), np.int64)

        def work(thread: int) -> int:
            return stepping.run_steps(
                simulation.rules,
                simulation.rules.building,
                population.people,
                population.loads,
                population.quarantine,
                self._sources,
                self._scratch[thread],
                watch,
                board,
                thread,
                population.root,
                simulation.step + 1,
                before,
                counts[thread],
            )

        helpers = [Thread(target=work, args=(thread,)) for thread in range(1, threads)]
        try:
            for helper in helpers:
                helper.start()
            taken = work(0)
        except BaseException:
            board[0, stepping.ABORTED] = 1  # or the helpers would wait at a barrier for ever
            raise
        finally:
            for helper in helpers:
                if helper.is_alive():
                    helper.join()
        steps = counts[0, :taken]
        steps[1:, -1] -= steps[:-1, -1].copy()
        logs = [self._scratch[t].events[: board[t, stepping.LOGGED]] for t in range(threads)]
        return Steps(steps, np.concatenate(logs) if threads > 1 else logs[0].copy())

    def _prepare(self, simulation: Simulation, threads: int) -> stepping.Board:
        """Size the working memory for the rules in force, and return a fresh board."""
        space = simulation.rules.space
        words, buckets = (space.bins >> WORD_SHIFT) + 1, (space.bins >> space.bucket_shift) + 1
        if (self._sources.occupied.size, self._sources.heads.size) != (words, buckets):
            self._sources = self._sources._replace(
                occupied=np.empty(words, np.uint32), heads=np.empty(buckets, np.int32)
            )
        board = np.zeros((threads, stepping.TALLY + simulation.current.size + 17), np.int64)
        for thread in range(threads):
            first, last = (self._agents * share // threads for share in (thread, thread + 1))
            board[thread, stepping.FIRST_ROW], board[thread, stepping.LAST_ROW] = first, last
            room = stepping.EVENTS_PER_AGENT * (last - first) + _SPARE_EVENTS
            if simulation.logs_events and self._scratch[thread].events.size < room:
                self._scratch[thread] = self._scratch[thread]._replace(events=np.empty(room, EVENT))
        return board
