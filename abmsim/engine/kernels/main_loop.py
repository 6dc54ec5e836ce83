"""The hot loop: one thread's part in many steps.

A step has three phases, with a barrier after each. Threads list the sources among their own rows,
deposit all sources in their own share of each setting, and then update and move their own rows.
One that is done takes over blocks from the others, and has more rows of its own from then on. What
two may write at once is only a mark or a sum of whole numbers, so the result does not depend on how
many there are. The order of the events does.
"""

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels import contract
from abmsim.engine.kernels.intrinsics import acquire, claim, pause_thread, release, yield_thread
from abmsim.engine.kernels.jit import announced, inline, kernel, loop
from abmsim.engine.kernels.layout import Context, Mixing, Rules, Watch
from abmsim.engine.kernels.optional import run_optional, run_with_spans
from abmsim.engine.kernels.resting import rest_after
from abmsim.engine.kernels.sieves import set_ceilings
from abmsim.engine.kernels.sources import (
    AllSpans,
    collect_sources,
    deposit_sources,
    mix_settings,
    open_settings,
)
from abmsim.engine.kernels.transitions import take_transitions

Board = NDArray[np.int64]
"""[thread, column]: what each thread shows the others. Rows are cache lines apart."""
ARRIVED, ABORTED, SHARE, LAST_ROW, LOGGED, MOST_LOGGED, CALL = range(7)
NEXT_ROW = 8  # the start of its first block that nobody has taken in this step
TALLY = 16  # from here on: the change in each state's count, then the infections
EVENTS_PER_AGENT = 3  # the most that one agent logs in a step
MOST_SHARES = 2  # no thread's own rows are more than so many equal shares

_SPINS, _YIELDS = 30_000, 100_000  # in one wait, before a thread sleeps


@loop
def _wait_for(board: Board, words: NDArray[np.int64], index: int, least: int) -> bool:
    """Wait until another thread's counter reaches `least`. Return False if the run is aborted."""
    tries = 0
    while acquire(words, index) < least:
        tries += 1
        if tries > _SPINS:
            if acquire(board[0], ABORTED):
                return False
            if tries > _SPINS + _YIELDS:
                pause_thread()
            else:
                yield_thread()
    return True


@loop
def _barrier(board: Board, thread: int) -> bool:
    """Wait for every thread to get here, unless the run is aborted."""
    if board.shape[0] == 1:
        return True
    turn = board[thread, ARRIVED] + 1
    release(board[thread], ARRIVED, turn)
    for other in range(board.shape[0]):
        if not _wait_for(board, board[other], int(np.int64(ARRIVED)), turn):
            return False
    return True


@inline
def _own_rows(board: Board, thread: int, size: int) -> tuple[int, int]:
    """Share out the rows by how many each thread has done of late, since cores differ in speed."""
    if len(board) == 1:
        return 0, size
    least, before, own, total = 3 * size // (4 * len(board)) + 1, 0, 0, 0
    for other in range(len(board)):
        share = min(max(board[other, SHARE], least), MOST_SHARES * least)
        before, own = (total, share) if other == thread else (before, own)
        total += share
    return size * before // total, size * (before + own) // total


@loop
def _add_up(board: Board, before: NDArray[np.int64], infected: int, now: NDArray[np.int64]) -> int:
    """Write a step's row of counts from the threads' tallies. Return the infections so far."""
    for column in range(now.size):
        total = before[column] if column < before.size else -infected
        for thread in range(board.shape[0]):
            total += board[thread, TALLY + column]
        now[column] = total
    return int(infected + now[before.size])


@loop
def _repeat_counts(counts: NDArray[np.int64]) -> None:
    """Give later rows the first one's counts, with no new infections."""
    states = counts.shape[1] - 1
    for column in range(counts.shape[1] if len(counts) > 1 else 0):
        count, later = counts[0, column] * (column < states), counts[1:]
        for row in range(len(later)):
            later[row, column] = count


@loop
def _needs_attention(board: Board, watch: Watch, counts: NDArray[np.int64]) -> bool:
    """Return whether a thread has logged enough events, or a trigger has been crossed."""
    for thread in range(board.shape[0]):
        if board[thread, LOGGED] > board[thread, MOST_LOGGED]:
            return True
    for trigger in range(watch.weights.shape[0]):
        count = 0
        for state in range(watch.weights.shape[1]):
            count += watch.weights[trigger, state] * counts[state]
        if not watch.bounds[trigger, 0] <= count <= watch.bounds[trigger, 1]:
            return True
    return False


@loop
def _move(mixing: Mixing, context: Context, rows: tuple[int, int], step: int) -> None:
    for index in range(mixing.settings.size):
        setting = mixing.settings[index]
        if setting["move"]:
            contract.move(setting["move"], setting["table"], context, rows[0], rows[1], step)


@announced
@kernel
def run_steps(
    rules: Rules,
    context: Context,
    spans: AllSpans,
    watch: Watch,
    board: Board,
    bell: NDArray[np.int64],
    first_step: int,
    before: NDArray[np.int64],
    counts: NDArray[np.int64],
) -> int:
    """Take a step for each row of `counts`, unless attention is needed; return how many.

    Each row gets the count of each state, starting from `before`, and then the new infections.
    The first thread puts the number of the call in `bell`. The others return only when that goes
    up again, since Python's lock is then free.
    """
    scratch, thread, disease, mixing = context.scratch, context.thread, rules.disease, rules.mixing
    mine, block = board[thread], scratch.draws.size
    tally = mine[TALLY : TALLY + before.size + 1]
    taken = infected = int(np.int64(0))
    if thread == 0 and len(board) > 1:
        release(bell, 0, mine[CALL])
    for state in range(scratch.channels.size):
        scratch.channels[state] = disease.channels[state]
    while taken < len(counts):
        step = first_step + taken
        first, last = _own_rows(board, thread, context.people.ids.size)
        mine[NEXT_ROW], mine[LAST_ROW] = first, last
        open_settings(mixing, step, scratch.weights)
        for index in range(mixing.settings.size):
            room = 1 + mixing.settings[index]["keeps"]  # one who changes is listed twice
            spans[index, thread, 0] = spans[index, thread, 1] = room * first
        for start in range(first, last, block):
            rows = (start, min(start + block, last))
            if rules.exclusion.code:
                run_optional(
                    rules.exclusion.code, rules.exclusion.table, context, start, rows[1], step
                )
            collect_sources(rules, context, rows, step, spans)
        if not _barrier(board, thread):
            break

        deposit_sources(mixing, context, spans, step)
        if not _barrier(board, thread):
            break

        if mix_settings(mixing, context, spans) or not taken:
            set_ceilings(disease, mixing.settings, scratch.bounds, scratch.ceilings)
        logged, done = mine[LOGGED], 0
        for turn in range(len(board)):
            owner = board[(thread + turn) % len(board) if turn else thread]
            while not (turn and 0 < scratch.events.size < logged + EVENTS_PER_AGENT * block):
                start = claim(owner, NEXT_ROW, block)
                if start >= owner[LAST_ROW]:
                    break
                rows = (start, min(start + block, owner[LAST_ROW]))
                if rules.bound_check.code:
                    check = rules.bound_check
                    run_with_spans(check.code, check.table, context, spans, start, rows[1], step, 0)
                logged = take_transitions(rules, context, spans, rows, step, tally, logged)
                _move(mixing, context, rows, step)
                done += rows[1] - start
        mine[LOGGED], mine[SHARE] = logged, (3 * (last - first) + done) // 4
        if not _barrier(board, thread):
            break

        infected = _add_up(board, before, infected, counts[taken])
        if _needs_attention(board, watch, counts[taken]):
            taken += 1
            break
        rested = rest_after(rules, context, step, len(counts) - taken - 1)
        _repeat_counts(counts[taken : taken + rested + 1])
        taken += rested + 1
    if thread:
        _wait_for(board, bell, int(np.int64(0)), mine[CALL] + 1)
    return taken
