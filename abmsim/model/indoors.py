"""A person's move in a building, in plain Python."""

import numpy as np

from abmsim.engine.kernels import layout
from abmsim.engine.kernels.random import Purpose
from abmsim.engine.kernels.space.layout import ANYWHERE, OUTSIDE
from abmsim.engine.kernels.space.timetable import period_at
from abmsim.engine.kernels.space.walls import in_sight
from abmsim.model.person_data import PersonData
from abmsim.model.surroundings import Surroundings


class IndoorMove:
    """One person's turn to move. Those who went before may have filled a zone."""

    def __init__(self, person: PersonData) -> None:
        building = person.run.space_table.building
        assert building is not None
        self._person, self._around = person, Surroundings(person)
        self._building, self._who = building, building.who
        self._row, self._group = person.row, building.who.group[person.row]
        self._home = int(building.homes[self._group])
        self._here = int(building.who.zone[person.row])
        x, y = (coordinate >> building.walls.shift for coordinate in person.point)
        self._part = building.parts[y, x]

    def take(self) -> None:
        """Leave, arrive, keep an appointment, visit a zone or take a step."""
        who, here, due = self._who, self._here, self._due()
        if self._person.has_absence(layout.OFF_GRID):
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
        who, home, moves = self._who, self._home, self._around.decides_to_move()
        far = moves and self._around.goes_far()
        goes_back = far and (
            due != home or self._person.uniform(Purpose.ZONE) < self._building.return_share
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
        is_isolated = person.has_absence(
            person.run.space_table.movement.stopped_by & layout.ANY_ISOLATION
        )
        if person.state in person.scenario.dead or is_isolated or building.kept_home[self._row]:
            return OUTSIDE
        return int(building.timetable[period_at(building, person.run.step), self._group])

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
        self._go_to_zone(int(np.argmax(edges > self._person.uniform(Purpose.VISIT) * edges[-1])))
        return True

    def _go_to_zone(self, zone: int) -> None:
        person, building, side = self._person, self._building, 1 << self._building.walls.shift
        place = person.draw_below(int(building.areas[self._part, zone]), Purpose.PLACE)
        tile = building.first_place[self._part, zone] + place
        line, column = building.lines.item(tile), building.columns.item(tile)
        x, y = (person.draw_below(side, axis) for axis in (Purpose.X, Purpose.Y))
        person.go_to((column * side + x, line * side + y))
        self._change_zone(zone)

    def _step_nearby(self) -> None:
        person, walls = self._person, self._building.walls
        (x, y), (left, right, bottom, top) = self._around.nearby(), self._building.box
        x, y = min(max(x, left), right), min(max(y, bottom), top)
        if in_sight(walls, *person.point, x, y):
            zone = int(walls.tiles[y >> walls.shift, x >> walls.shift])
            if zone == self._here or self._is_open(zone):
                person.go_to((x, y))
                self._change_zone(zone)

    def _change_zone(self, zone: int) -> None:
        if self._here != OUTSIDE:
            self._who.occupancy[self._here] -= 1
        if zone != OUTSIDE:
            self._who.occupancy[zone] += 1
        self._who.zone[self._row] = zone
        self._person.set_absence(layout.AWAY, zone == OUTSIDE)
