"""Moves in open space. A move past an edge stops at the edge, axis by axis, or on a torus wraps."""

import math

from numpy import int32, int64, uint8, uint32, uint64

from abmsim.engine.kernels.blocks import look_up, pick_flagged
from abmsim.engine.kernels.jit import inline, loop
from abmsim.engine.kernels.layout import HALTED, People, Scratch
from abmsim.engine.kernels.random import UNIT, Purpose, below, draw, fill_draws, subkey
from abmsim.engine.kernels.space.layout import NORMAL_OFFSET, WALK, Movement, Space

DIRECTIONS = ((-1, -1), (0, -1), (1, -1), (-1, 0), (1, 0), (-1, 1), (0, 1), (1, 1))
# Two signed bits a direction, from the top down, so that vector shifts can stand in for a table.
_X_STEPS = uint32(sum((dx & 3) << 30 - 2 * i for i, (dx, _) in enumerate(DIRECTIONS)))
_Y_STEPS = uint32(sum((dy & 3) << 30 - 2 * i for i, (_, dy) in enumerate(DIRECTIONS)))


@loop
def flag_movers(
    movement: Movement, people: People, rows: tuple[int, int], step_key: int, scratch: Scratch
) -> None:
    """Flag the agents of a block who move, and leave their draws in the scratch."""
    start, stop = rows
    draws, flags, held = scratch.draws, scratch.flags, people.held[start:stop]
    fill_draws(subkey(step_key, Purpose.MOVE.value), people.ids[start:stop], draws)
    look_up(movement.alive, people.state[start:stop], flags)
    held_by = uint8(movement.held_by)
    for i in range(held.size):
        flags[i] &= uint8(uint8(held[i] & held_by) == 0)
        held[i] &= uint8(0xFF ^ HALTED)
    if movement.chance.size == 1:
        common = movement.chance[0]
        for i in range(held.size):
            flags[i] &= uint8(uint32(draws[i] >> uint32(1)) < common)
    else:
        own = movement.chance[start:stop]
        for i in range(held.size):
            flags[i] &= uint8(uint32(draws[i] >> uint32(1)) < own[i])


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
    """Return the offset of a local move. `bits` are those that decided on moving."""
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
