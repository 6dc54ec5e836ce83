"""The space as one person finds it: who is in range, and where a move leads."""

import math
from typing import Any

from abmsim.engine.kernels import layout
from abmsim.engine.kernels.random import UNIT, Purpose
from abmsim.engine.kernels.sources import share_let_through
from abmsim.engine.kernels.space.layout import DIAMOND, DISC, UNIFORM_OFFSET, WALK
from abmsim.engine.kernels.space.movement import DIRECTIONS
from abmsim.engine.kernels.space.walls import in_sight
from abmsim.model.cells import Cell, Point
from abmsim.model.person_data import PersonData
from abmsim.model.transitions import Transition

_SPACE = 0  # its place among the settings


class Surroundings:
    """One person's view of a scenario's space."""

    def __init__(self, person: PersonData) -> None:
        self._person, self._run = person, person.run

    @property
    def weight(self) -> float:
        """What a contact here counts for: the space's weight, and the masks worn only here."""
        agent_step = self._run.agent_step
        return (1.0 if agent_step is None else agent_step.space_weight) * self._mask(
            "inward", self._person.row
        )

    def _mask(self, direction: str, row: int) -> float:
        mixing = self._run.rules.mixing
        worn = mixing.settings[direction][_SPACE]
        return 1.0 if worn == layout.NONE else share_let_through(mixing, worn, row)

    @property
    def cells_in_reach(self) -> list[Cell]:
        """The cells that the person's range can touch: none if absent, or the space is shut."""
        agent_step, absent = (
            self._run.agent_step,
            self._run.rules.mixing.settings["absent"][_SPACE],
        )
        if self._person.has_absence(int(absent)) or (
            agent_step is not None and not agent_step.space_weight
        ):
            return []
        return self._run.cells.in_reach(self._run.space_table.space, self._person.point)

    def strength_of(self, other: Any) -> float:
        """Return how infectious someone is here, as they were at the start of the step."""
        run, row = self._run, self._run.row_of(other)
        strength = (
            other.infectiousness() if run.agent_step is None else run.agent_step.strengths[row]
        )
        # `infectiousness` itself allows for an absence from every setting.
        absence, absent = (
            run.simulation.population.people.absence[row],
            run.rules.mixing.settings["absent"],
        )
        is_elsewhere = absence & absent[_SPACE] and not (absence & absent).all()
        return 0.0 if is_elsewhere else float(strength) * self._mask("outward", row)

    def sources_of(self, transition: Transition) -> list[Any]:
        """Return the person's contacts whose state can cause a transition."""
        agent_step, states = self._run.agent_step, self._person.scenario.states
        if agent_step is None:
            return []
        return [
            other
            for other in self._person.contacts
            if states[agent_step.states[self._run.row_of(other)]] in transition.sources
        ]

    def is_in_range(self, other: Any) -> bool:
        """Return whether someone is close enough, with no wall between."""
        space, building = self._run.space_table.space, self._run.space_table.building
        (x, y), there = self._person.point, self._run.point_of(self._run.row_of(other))
        if building is not None and not in_sight(building.walls, x, y, *there):
            return False
        dx, dy = abs(x - there[0]), abs(y - there[1])
        if space.torus:
            dx, dy = min(dx, space.width - dx), min(dy, space.height - dy)
        if space.shape == DISC:
            return dx**2 + dy**2 <= space.reach**2
        return (dx + dy if space.shape == DIAMOND else max(dx, dy)) <= space.reach

    @property
    def is_indoors(self) -> bool:
        """Whether the space is a floor plan."""
        return self._run.space_table.building is not None

    def _own(self, thresholds: Any) -> float:
        return float(thresholds.item(self._person.row if thresholds.size > 1 else 0) / 2**31)

    def decides_to_move(self) -> bool:
        """Return whether the person moves in this step. The dead, isolated and halted do not."""
        person, movement = self._person, self._run.space_table.movement
        is_free = person.state not in person.scenario.dead and not person.has_absence(
            movement.stopped_by
        )
        return is_free and person.uniform(Purpose.MOVE) < self._own(movement.chance)

    def goes_far(self) -> bool:
        """Return whether the person's move in this step is a long one."""
        chance = self._own(self._run.space_table.movement.long_chance)
        return self._person.uniform(Purpose.LONG_MOVE) < chance

    def anywhere(self) -> Point:
        """Return where a long move leads."""
        person, space = self._person, self._run.space_table.space
        return person.draw_below(space.width, Purpose.X), person.draw_below(space.height, Purpose.Y)

    def nearby(self) -> Point:
        """Return where a local move leads. It stops at an edge, or on a torus wraps."""
        space, (x, y), (dx, dy) = self._run.space_table.space, self._person.point, self._offset()
        if space.torus:
            return (x + dx) % space.width, (y + dy) % space.height
        return min(max(x + dx, 0), space.width - 1), min(max(y + dy, 0), space.height - 1)

    def _offset(self) -> list[int]:
        person, movement = self._person, self._run.space_table.movement
        reach = int(movement.reach)
        if movement.kind == WALK:
            return [
                reach * unit for unit in DIRECTIONS[int(person.uniform(Purpose.MOVE) / UNIT) % 8]
            ]
        if movement.kind == UNIFORM_OFFSET:
            return [
                person.draw_below(2 * reach + 1, axis) - reach for axis in (Purpose.X, Purpose.Y)
            ]
        length = movement.reach * math.sqrt(-2 * math.log1p(-person.uniform(Purpose.X)))
        angle = 2 * math.pi * person.uniform(Purpose.Y)
        return [math.floor(length * part(angle) + 0.5) for part in (math.cos, math.sin)]
