"""The hot loop: one thread's part in many steps.

A step has three phases, with a barrier after each. Threads list the infectious among their own
rows, index those that fall in their own bins, and then update and move their own rows. No two
write the same word, so the result does not depend on how many there are.
"""

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.intrinsics import acquire, release, yield_thread
from abmsim.engine.kernels.isolation import isolate
from abmsim.engine.kernels.jit import announce_compiling, kernel, loop
from abmsim.engine.kernels.layout import (
    STILL,
    WALK,
    Building,
    Loads,
    People,
    Quarantine,
    Rules,
    Scratch,
    Sources,
    Watch,
)
from abmsim.engine.kernels.random import subkey
from abmsim.engine.kernels.space.bins import clear_bins, index_sources
from abmsim.engine.kernels.space.contacts import list_sources
from abmsim.engine.kernels.space.movement import flag_movers, move_near_or_far, walk
from abmsim.engine.kernels.space.timetable import move_in_building
from abmsim.engine.kernels.transitions import take_transitions

Board = NDArray[np.int64]
"""[thread, column]: what each thread shows the others. Rows are cache lines apart."""
ARRIVED, ABORTED, FIRST_ROW, LAST_ROW, LISTED, LOGGED, FULL = range(7)
TALLY = 16  # from here on: the change in each state's count, then the infections
EVENTS_PER_AGENT = 2  # the most that one agent logs in a step

_SPINS_BEFORE_YIELDING = 20_000


@loop
def _barrier(board: Board, thread: int) -> bool:
    """Wait for every thread to get here. Return False if the run was aborted instead."""
    turn = board[thread, ARRIVED] + 1
    release(board[thread], ARRIVED, turn)
    for other in range(board.shape[0]):
        spins = 0
        while acquire(board[other], ARRIVED) < turn:
            spins += 1
            if spins > _SPINS_BEFORE_YIELDING:
                if acquire(board[0], ABORTED):
                    return False
                yield_thread()
    return True


@loop
def _add_up(board: Board, before: NDArray[np.int64], now: NDArray[np.int64]) -> None:
    for column in range(now.size):
        now[column] = before[column]
        for thread in range(board.shape[0]):
            now[column] += board[thread, TALLY + column]


@loop
def _needs_attention(board: Board, watch: Watch, counts: NDArray[np.int64]) -> bool:
    """Return whether an event log is nearly full, or a trigger has been crossed."""
    for thread in range(board.shape[0]):
        if board[thread, FULL]:
            return True
    for trigger in range(watch.weights.shape[0]):
        count = 0
        for state in range(watch.weights.shape[1]):
            count += watch.weights[trigger, state] * counts[state]
        if not watch.bounds[trigger, 0] <= count <= watch.bounds[trigger, 1]:
            return True
    return False


@kernel
def run_steps(
    rules: Rules,
    building: Building | None,
    people: People,
    loads: Loads,
    quarantine: Quarantine,
    sources: Sources,
    scratch: Scratch,
    watch: Watch,
    board: Board,
    thread: int,
    root: int,
    first_step: int,
    before: NDArray[np.int64],
    counts: NDArray[np.int64],
) -> int:
    """Take a step for each row of `counts`, unless attention is needed; return how many.

    Each row gets the count of each state, then the infections so far, starting from `before`.
    `building` is that of the rules: Numba drops a branch for None only if it is an argument.
    """
    mine, threads, space = board[thread], board.shape[0], rules.space
    first, last = mine[FIRST_ROW], mine[LAST_ROW]
    words = sources.occupied.size
    owned = (words * thread // threads, words * (thread + 1) // threads)
    block = scratch.draws.size
    tally = mine[TALLY : TALLY + before.size]
    for taken in range(counts.shape[0]):
        step, listed = first_step + taken, first
        for start in range(first, last, block):
            rows = (start, min(start + block, last))
            if quarantine.left.size:
                isolate(rules.screening, people, quarantine, rows, root, step, scratch)
            free = sources.entries[listed:]
            listed += list_sources(
                rules.disease, rules.load, people, loads, rows, step, scratch, free
            )
        mine[LISTED] = listed
        clear_bins(sources.occupied[owned[0] : owned[1]])
        if not _barrier(board, thread):
            return taken

        for other in range(threads):
            theirs = (board[other, FIRST_ROW], board[other, LISTED])
            index_sources(space, sources, theirs, owned, not rules.bins_suffice, scratch.draws)
        if not _barrier(board, thread):
            return taken

        logged, movement, step_key = mine[LOGGED], rules.movement, subkey(root, step)
        for start in range(first, last, block):
            rows = (start, min(start + block, last))
            logged = take_transitions(
                rules, people, loads, sources, rows, root, step, scratch, tally, logged
            )
            if building is not None:
                move_in_building(movement, building, people, step, step_key, scratch)
            elif movement.kind != STILL:
                flag_movers(movement, people, rows, step_key, scratch)
                if movement.kind == WALK:
                    walk(int(movement.reach), space, people, rows, scratch)
                else:
                    move_near_or_far(movement, space, people, rows, step_key, scratch)
        mine[LOGGED] = logged
        mine[FULL] = logged and logged + EVENTS_PER_AGENT * (last - first) > scratch.events.size
        if not _barrier(board, thread):
            return taken

        _add_up(board, before, counts[taken])
        if _needs_attention(board, watch, counts[taken]):
            return taken + 1
    return len(counts)


announce_compiling(run_steps)
