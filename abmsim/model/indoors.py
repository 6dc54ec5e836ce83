"""A person's move in a building, in plain Python."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from abmsim.engine.kernels import layout
from abmsim.engine.kernels.layout import ANYWHERE, OUTSIDE
from abmsim.engine.kernels.random import Purpose
from abmsim.engine.kernels.space.timetable import period_at
from abmsim.engine.kernels.space.walls import in_sight

if TYPE_CHECKING:
    from abmsim.model.person import Person


class Turn:
    """One person's turn to move. Those who went before may have filled a zone."""

    def __init__(self, person: Person, building: layout.Building) -> None:
        self._person, self._building, self._who = person, building, building.who
        self._row, self._group = person._row, building.who.group[person._row]
        self._home = int(building.homes[self._group])
        self._here = int(building.who.zone[person._row])
        x, y = (coordinate >> building.walls.shift for coordinate in person._point)
        self._part = building.parts[y, x]

    def take(self) -> None:
        """Leave, arrive, keep an appointment, visit a zone or take a step."""
        person, who, here, due = self._person, self._who, self._here, self._due()
        if person._is_held(layout.OFF_GRID):
            return
        if due in (OUTSIDE, ANYWHERE, here):
            who.sent_to[self._row] = due
        if due == OUTSIDE:
            self._change_zone(OUTSIDE)
        elif here == OUTSIDE or who.occupancy[here] > self._building.capacity[here]:
            self._find_a_place(due)
        else:
            self._move_on(due)

    def _move_on(self, due: int) -> None:
        person, who, home = self._person, self._who, self._home
        moves = person._decides_to_move()
        far = moves and person._goes_far()
        goes_back = far and (
            due != home or person._draw(Purpose.ZONE) < self._building.return_share
        )
        if (goes_back or who.sent_to[self._row] != due) and self._is_open(due):
            who.sent_to[self._row] = due
            self._go_to_zone(due)
        elif far and not goes_back:
            self._visit()
        elif moves and not far:
            self._step_nearby()

    def _due(self) -> int:
        person, building = self._person, self._building
        alive = person.model._rules.movement.alive[person._people.state[self._row]]
        if not alive or person.isolated or building.kept_home[self._row]:
            return OUTSIDE
        return int(building.timetable[period_at(building, person.model._step_in_hand), self._group])

    def _find_a_place(self, due: int) -> None:
        home = self._home
        if self._is_open(due):
            self._who.sent_to[self._row] = due
            self._go_to_zone(due)
        elif self._is_open(home):
            self._go_to_zone(home)
        elif due != ANYWHERE or not self._visit():
            self._change_zone(OUTSIDE)

    def _is_open(self, zone: int) -> bool:
        if zone == ANYWHERE or not self._building.areas[self._part, zone]:
            return False
        others = self._who.occupancy[zone] - (zone == self._here)
        return bool(others < self._building.capacity[zone])

    def _visit(self) -> bool:
        """Go to a zone chosen by weight. Return whether any was open."""
        weights = [w * self._is_open(zone) for zone, w in enumerate(self._building.weights)]
        if not any(weights):
            return False
        edges = np.cumsum(weights)
        self._go_to_zone(int(np.argmax(edges > self._person._draw(Purpose.VISIT) * edges[-1])))
        return True

    def _go_to_zone(self, zone: int) -> None:
        person, building, side = self._person, self._building, 1 << self._building.walls.shift
        place = person._below(Purpose.PLACE, int(building.areas[self._part, zone]))
        tile = int(building.places[building.first_place[self._part, zone] + place])
        line, column = divmod(tile, building.parts.shape[1])
        x, y = (person._below(axis, side) for axis in (Purpose.X, Purpose.Y))
        person._go_to((column * side + x, line * side + y))
        self._change_zone(zone)

    def _step_nearby(self) -> None:
        person, walls = self._person, self._building.walls
        (x, y), (left, right, bottom, top) = person._local_destination(), self._building.box
        x, y = min(max(x, left), right), min(max(y, bottom), top)
        if in_sight(walls, *person._point, x, y):
            zone = int(walls.tiles[y >> walls.shift, x >> walls.shift])
            if zone == self._here or self._is_open(zone):
                person._go_to((x, y))
                self._change_zone(zone)

    def _change_zone(self, zone: int) -> None:
        if self._here != OUTSIDE:
            self._who.occupancy[self._here] -= 1
        if zone != OUTSIDE:
            self._who.occupancy[zone] += 1
        self._who.zone[self._row] = zone
        self._person._hold(layout.AWAY, zone == OUTSIDE)
