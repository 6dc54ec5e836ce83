"""Moves in open space. A move past an edge stops at the edge, axis by axis, or on a torus wraps."""

import math

from numpy import int32, int64, uint8, uint32, uint64
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import look_up, pick_flagged
from abmsim.engine.kernels.jit import inline, loop
from abmsim.engine.kernels.layout import HALTED, Bytes, People, Scratch
from abmsim.engine.kernels.random import UNIT, Purpose, below, draw, fill_draws, subkey
from abmsim.engine.kernels.space.layout import NORMAL_OFFSET, WALK, Movement, Space

DIRECTIONS = ((-1, -1), (0, -1), (1, -1), (-1, 0), (1, 0), (-1, 1), (0, 1), (1, 1))
# Two signed bits a direction, from the top down, so that vector shifts can stand in for a table.
_X_STEPS = uint32(sum((dx & 3) << 30 - 2 * i for i, (dx, _) in enumerate(DIRECTIONS)))
_Y_STEPS = uint32(sum((dy & 3) << 30 - 2 * i for i, (_, dy) in enumerate(DIRECTIONS)))


@loop
def _flag_below(
    draws: NDArray[uint32], chance: NDArray[uint32], rows: tuple[int, int], flags: Bytes
) -> None:
    """Flag the agents of a block whose draws are under `chance`: one for all, or one a row."""
    if chance.size == 1:
        common = chance[0]
        for i in range(rows[1] - rows[0]):
            flags[i] = uint8(uint32(draws[i] >> uint32(1)) < common)
    else:
        own = chance[rows[0] : rows[1]]
        for i in range(own.size):
            flags[i] = uint8(uint32(draws[i] >> uint32(1)) < own[i])


@loop
def flag_movers(
    movement: Movement, people: People, rows: tuple[int, int], step_key: int, scratch: Scratch
) -> None:
    """Flag the agents of a block who move, and leave their draws in the scratch."""
    start, stop = rows
    draws, flags, absence = scratch.draws, scratch.flags, people.absence[start:stop]
    fill_draws(subkey(step_key, Purpose.MOVE.value), people.ids[start:stop], draws)
    look_up(movement.alive, people.state[start:stop], flags)
    wants, stopped_by = scratch.marks, uint8(movement.stopped_by)
    _flag_below(draws, movement.chance, rows, wants)
    for i in range(absence.size):
        flags[i] &= wants[i] & uint8(uint8(absence[i] & stopped_by) == 0)
        absence[i] &= uint8(0xFF ^ HALTED)


@inline
def _walk_step(steps: uint32, bits: uint32) -> int32:
    """Return -1, 0 or 1 for one axis, by the three lowest bits."""
    return int32(int32(steps << uint32((bits & uint32(7)) * uint32(2))) >> int32(30))


@inline
def _walk_offset(movement: Movement, bits: uint32) -> tuple[int, int]:
    """Return the offset of one step of a walk."""
    stride = int(movement.reach)
    return int(_walk_step(_X_STEPS, bits) * stride), int(_walk_step(_Y_STEPS, bits) * stride)


@loop
def walk(
    stride: int, space: Space, people: People, rows: tuple[int, int], scratch: Scratch
) -> None:
    """Take the flagged agents of a block one step of a walk between edges."""
    x, y = people.x[rows[0] : rows[1]], people.y[rows[0] : rows[1]]
    right, top, zero = int32(space.width - 1), int32(space.height - 1), int32(0)
    for i in range(x.size):
        length = int32(stride) if scratch.flags[i] else zero
        x[i] = min(max(int32(x[i] + _walk_step(_X_STEPS, scratch.draws[i]) * length), zero), right)
        y[i] = min(max(int32(y[i] + _walk_step(_Y_STEPS, scratch.draws[i]) * length), zero), top)


@inline
def goes_far(movement: Movement, row: int, bits: uint32) -> bool:
    """Return whether an agent's move is a long one."""
    own = uint64(row if movement.long_chance.size > 1 else 0)
    return bool(uint32(bits >> uint32(1)) < movement.long_chance[own])


@inline
def local_offset(
    movement: Movement, bits: uint32, x_bits: uint32, y_bits: uint32
) -> tuple[int, int]:
    """Return the offset of a local move. `bits` is the draw that decided whether to move."""
    if movement.kind == WALK:
        return _walk_offset(movement, bits)
    if movement.kind == NORMAL_OFFSET:  # Box and Muller's transform
        length = movement.reach * math.sqrt(-2 * math.log1p(-(x_bits * UNIT)))
        angle = 2 * math.pi * (y_bits * UNIT)
        return math.floor(length * math.cos(angle) + 0.5), math.floor(
            length * math.sin(angle) + 0.5
        )
    reach = int(movement.reach)
    return below(x_bits, 2 * reach + 1) - reach, below(y_bits, 2 * reach + 1) - reach


@loop
def jump(
    movement: Movement,
    space: Space,
    people: People,
    rows: tuple[int, int],
    step_key: int,
    scratch: Scratch,
) -> None:
    """Give flagged agents a local or long move, vectorised: for uniform offsets and no torus."""
    (start, stop), draws, moves, far = rows, scratch.draws, scratch.flags, scratch.marks
    ids, reach = people.ids[start:stop], int32(movement.reach)
    fill_draws(subkey(step_key, Purpose.LONG_MOVE.value), ids, draws)
    _flag_below(draws, movement.long_chance, rows, far)
    for axis, purpose, size in (
        (people.x[start:stop], Purpose.X.value, uint32(space.width)),
        (people.y[start:stop], Purpose.Y.value, uint32(space.height)),
    ):
        key, last, width = subkey(step_key, purpose), int32(size - 1), uint32(2 * reach + 1)
        for i in range(axis.size if last else 0):
            bits, here = draw(key, ids[i]), axis[i]
            length, origin = (size, int32(0)) if far[i] else (width, int32(here - reach))
            there = min(max(int32(origin + below(bits, length)), int32(0)), last)
            axis[i] = there if moves[i] else here


@loop
def move_near_or_far(
    movement: Movement,
    space: Space,
    people: People,
    rows: tuple[int, int],
    step_key: int,
    scratch: Scratch,
) -> None:
    """Give the flagged agents of a block a local or a long move."""
    far_key = subkey(step_key, Purpose.LONG_MOVE.value)
    x_key, y_key = subkey(step_key, Purpose.X.value), subkey(step_key, Purpose.Y.value)
    for k in range(pick_flagged(scratch.flags, rows[1] - rows[0], scratch.picked)):
        row = uint64(rows[0] + scratch.picked[k])
        agent = people.ids[row]
        x_bits, y_bits = draw(x_key, agent), draw(y_key, agent)
        dx, dy = local_offset(movement, scratch.draws[uint32(scratch.picked[k])], x_bits, y_bits)
        x, y = people.x[row] + dx, people.y[row] + dy
        if space.torus:
            x, y = x % space.width, y % space.height
        x, y = min(max(x, 0), space.width - 1), min(max(y, 0), space.height - 1)
        # All ones for a long move: a mask, since a branch on chance is often guessed wrong.
        far = -int64(goes_far(movement, int(int64(row)), draw(far_key, agent)))
        people.x[row] = x ^ (x ^ below(x_bits, space.width)) & far
        people.y[row] = y ^ (y ^ below(y_bits, space.height)) & far
