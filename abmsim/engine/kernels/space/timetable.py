"""Moves in a building. People take turns, since each may take a zone's last place."""

from typing import Any

from numpy import int64, uint8, uint32, uint64

from abmsim.engine.kernels.blocks import any_flagged, look_up, pick_flagged
from abmsim.engine.kernels.clock import WEEK, clock_after
from abmsim.engine.kernels.jit import inline, kernel, loop
from abmsim.engine.kernels.layout import (
    ANY_ISOLATION,
    AWAY,
    NONE,
    OFF_GRID,
    Context,
    People,
    Scratch,
)
from abmsim.engine.kernels.random import UNIT, Purpose, below, draw, subkey
from abmsim.engine.kernels.space.layout import ANYWHERE, OUTSIDE, Building, Movement
from abmsim.engine.kernels.space.movement import flag_movers, goes_far, local_offset
from abmsim.engine.kernels.space.walls import in_sight, zone_at

_MOVES, _UNSETTLED = 1, 2


@inline
def _clock_at(building: Building, step: int) -> int:
    return clock_after(building.first_clock, building.step_length, step)


@kernel
def period_at(building: Building, step: int) -> int:
    """Return the row of the timetable that holds at the end of a step."""
    clock, low, high = _clock_at(building, step), 0, building.period_starts.size
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if building.period_starts[middle] <= clock else (low, middle)
    return low


@kernel
def take_roll(table: Any, context: Context) -> None:
    """Find each person's zone and each zone's occupancy, since users move people between calls."""
    building, people = table.building, context.people
    building.who.settled_until[0] = NONE
    for zone in range(building.who.occupancy.size):
        building.who.occupancy[zone] = 0
    for row in range(people.x.size):
        building.who.zone[row] = OUTSIDE
        if not people.absence[row] & (AWAY | OFF_GRID):
            building.who.zone[row] = zone_at(building.walls, people.x[row], people.y[row])
            building.who.occupancy[building.who.zone[row]] += 1


@inline
def _is_open(building: Building, part: int, zone: int, here: int) -> bool:
    """Return whether someone now in zone `here` can reach `zone`, and it has room."""
    if zone >= ANYWHERE:
        return False
    at = uint64(zone)
    has_room = building.who.occupancy[at] - (zone == here) < building.capacity[at]
    return bool(has_room & (building.areas[uint64(part), at] != 0))


@loop
def _zone_by_weight(building: Building, part: int, here: int, uniform: float) -> int:
    total = 0.0
    for zone in range(building.weights.size):
        total += building.weights[zone] * _is_open(building, part, zone, here)
    edge = 0.0
    for zone in range(building.weights.size):
        edge += building.weights[zone] * _is_open(building, part, zone, here)
        if edge > uniform * total:
            return zone
    return NONE


@inline
def _change_zone(building: Building, people: People, row: int, zone: int) -> None:
    who, at = building.who, uint64(row)
    if who.zone[at] != OUTSIDE:
        who.occupancy[who.zone[at]] -= 1
    if zone != OUTSIDE:
        who.occupancy[uint64(zone)] += 1
    who.zone[at] = zone
    people.absence[at] = people.absence[at] & (0xFF ^ AWAY) | AWAY * (zone == OUTSIDE)


@inline
def _go_to_zone(
    building: Building, people: People, row: int, part: int, zone: int, key: int
) -> None:
    at, cell, shift = uint64(row), (uint64(part), uint64(zone)), building.walls.shift
    agent = people.ids[at]
    place = below(draw(subkey(key, Purpose.PLACE.value), agent), building.areas[cell])
    tile = uint64(building.first_place[cell] + place)
    line, column = building.lines[tile], building.columns[tile]
    people.x[at] = (column << shift) + below(draw(subkey(key, Purpose.X.value), agent), 1 << shift)
    people.y[at] = (line << shift) + below(draw(subkey(key, Purpose.Y.value), agent), 1 << shift)
    _change_zone(building, people, row, zone)


@inline
def _step_nearby(
    movement: Movement, building: Building, people: People, row: int, bits: uint32, key: int
) -> None:
    at = uint64(row)
    agent, x, y = people.ids[at], int(int64(people.x[at])), int(int64(people.y[at]))
    x_key, y_key = subkey(key, Purpose.X.value), subkey(key, Purpose.Y.value)
    dx, dy = local_offset(movement, bits, draw(x_key, agent), draw(y_key, agent))
    left, right, bottom, top = building.box
    to_x, to_y = min(max(x + dx, left), right), min(max(y + dy, bottom), top)
    if not in_sight(building.walls, x, y, to_x, to_y):
        return
    zone = zone_at(building.walls, to_x, to_y)
    if zone != building.who.zone[at]:
        if building.who.occupancy[zone] >= building.capacity[zone]:
            return
        _change_zone(building, people, row, zone)
    people.x[at], people.y[at] = to_x, to_y


@inline
def _destination(
    building: Building, row: int, agent: uint32, part: int, due: int, far: bool, key: int
) -> int:
    """Return the zone that a person goes to by a long move, `OUTSIDE`, or `NONE` to stay."""
    who, at = building.who, uint64(row)
    here, home = int(int64(who.zone[at])), int(int64(building.homes[who.group[at]]))
    must_leave = here == OUTSIDE or who.occupancy[who.zone[at]] > building.capacity[who.zone[at]]
    uniform = draw(subkey(key, Purpose.ZONE.value), agent) * UNIT
    goes_back = far & ((due != home) | (uniform < building.return_share))
    if (must_leave | goes_back | (who.sent_to[at] != due)) and _is_open(building, part, due, here):
        who.sent_to[at] = due
        return due
    if must_leave and _is_open(building, part, home, here):
        return home
    zone = NONE
    if due == ANYWHERE if must_leave else far and not goes_back:
        uniform = draw(subkey(key, Purpose.VISIT.value), agent) * UNIT
        zone = _zone_by_weight(building, part, here, uniform)
    return OUTSIDE if must_leave and zone == NONE else zone


@inline
def _take_turn(
    movement: Movement, building: Building, people: People, row: int, key: int, scratch: Scratch
) -> None:
    at, who, shift = uint64(row), building.who, building.walls.shift
    due, agent, moves = int(int64(who.due[at])), people.ids[at], scratch.flags[at] & _MOVES
    far = moves != 0 and goes_far(movement, row, draw(subkey(key, Purpose.LONG_MOVE.value), agent))
    if far or scratch.flags[at] & _UNSETTLED:
        who.sent_to[at] = due if (due >= ANYWHERE) | (due == who.zone[at]) else who.sent_to[at]
        part = int(
            int64(building.parts[uint64(people.y[at] >> shift), uint64(people.x[at] >> shift)])
        )
        zone = (
            OUTSIDE if due == OUTSIDE else _destination(building, row, agent, part, due, far, key)
        )
        if zone == OUTSIDE:
            return _change_zone(building, people, row, OUTSIDE)
        if zone != NONE:
            return _go_to_zone(building, people, row, part, zone, key)
    if moves and not far:
        _step_nearby(movement, building, people, row, scratch.draws[at], key)
    return None


@loop
def _flag_turns(
    movement: Movement, building: Building, people: People, period: int, scratch: Scratch
) -> bool:
    """Note where each person is due, and flag those who must move. Return whether any must."""
    flags, due, other, absence = scratch.flags, building.who.due, building.who.spare, people.absence
    look_up(building.timetable[period], building.who.group, due)
    look_up(movement.alive, people.state, other)
    isolated = uint8(movement.stopped_by & ANY_ISOLATION)
    for i in range(absence.size):
        stays_out = (other[i] == 0) | (absence[i] & isolated != 0) | (building.kept_home[i] != 0)
        due[i] = uint8(OUTSIDE) if stays_out else due[i]
    for zone in range(building.capacity.size):
        building.who.overfull[zone] = building.who.occupancy[zone] > building.capacity[zone]
    look_up(building.who.overfull, building.who.zone, other)
    for i in range(absence.size):
        misplaced = (building.who.zone[i] == OUTSIDE) != (due[i] == OUTSIDE)
        unsettled = misplaced | (building.who.sent_to[i] != due[i]) | (other[i] != 0)
        flags[i] |= uint8(unsettled & (absence[i] & uint8(OFF_GRID) == 0)) * uint8(_UNSETTLED)
    return bool(any_flagged(flags[: absence.size]) & _UNSETTLED)


@loop
def _stays_empty(building: Building, period: int) -> bool:
    """Return whether everybody has gone home, and nobody is due."""
    who, due, other = building.who, building.timetable[period], uint8(0)
    for group in range(due.size):
        if due[group] != OUTSIDE:
            return False
    for i in range(who.zone.size):
        other |= uint8(who.zone[i] != OUTSIDE) | uint8(who.sent_to[i] != OUTSIDE)
    return not other


@loop
def _steps_left(building: Building, period: int, step: int) -> int:
    """Return a lower bound on the steps left in a period of the timetable."""
    starts = building.period_starts
    end = starts[period + 1] if period + 1 < starts.size else WEEK
    return max(int((end - _clock_at(building, step) - 2) / building.step_length), 0)


@loop
def steps_closed(building: Building, step: int) -> int:
    """Return for how many more steps, at the least, the building stays empty."""
    if building.who.zone[0] != OUTSIDE:  # which mostly settles it
        return 0
    period = period_at(building, step)
    return _steps_left(building, period, step) if _stays_empty(building, period) else 0


@loop
def move_in_building(
    movement: Movement, building: Building, people: People, step: int, key: int, scratch: Scratch
) -> None:
    """Move everybody, in order of id from a random start. `scratch` must hold them all."""
    size, is_settled = people.x.size, step <= building.who.settled_until[0]
    period = 0 if is_settled else period_at(building, step)
    if not is_settled and _stays_empty(building, period):
        return
    flag_movers(movement, people, (0, size), key, scratch)
    for i in range(0 if step else size):  # at the start, people only go to where they are due
        scratch.flags[i] = 0
    if not (is_settled or _flag_turns(movement, building, people, period, scratch)):
        building.who.settled_until[0] = (
            step + _steps_left(building, period, step) * building.is_steady
        )
    count = pick_flagged(scratch.flags, size, scratch.picked)
    first_row, later = below(draw(subkey(key, Purpose.TURN.value), 0), size), 0
    for k in range(count):
        later += scratch.picked[k] < first_row
    for k in range(later, later + count):
        row = int(int64(scratch.picked[uint64(k - count * (k >= count))]))
        _take_turn(movement, building, people, row, key, scratch)
