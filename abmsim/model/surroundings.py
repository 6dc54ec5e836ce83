"""The space as one person finds it: who is in range, and where a move leads."""

import math
from typing import Any

from abmsim.engine.kernels import layout
from abmsim.engine.kernels.random import UNIT, Purpose
from abmsim.engine.kernels.sources import share_let_through
from abmsim.engine.kernels.space.layout import DIAMOND, DISC, UNIFORM_OFFSET, WALK
from abmsim.engine.kernels.space.movement import DIRECTIONS
from abmsim.engine.kernels.space.walls import in_sight
from abmsim.model.body import Body
from abmsim.model.cells import Cell, Point
from abmsim.model.transitions import Transition

_SPACE = 0  # its place among the settings


class Surroundings:
    """One person's view of a scenario's space."""

    def __init__(self, body: Body) -> None:
        self._body, self._world = body, body.world

    @property
    def weight(self) -> float:
        """What a contact here counts for: the space's weight, and the masks worn only here."""
        agent_step = self._world.agent_step
        return (1.0 if agent_step is None else agent_step.space_weight) * self._mask(
            "inward", self._body.row
        )

    def _mask(self, direction: str, row: int) -> float:
        mixing = self._world.rules.mixing
        worn = mixing.settings[direction][_SPACE]
        return 1.0 if worn == layout.NONE else share_let_through(mixing, worn, row)

    @property
    def cells_in_reach(self) -> list[Cell]:
        """The cells that the person's range can touch: none if they are out, or it is shut."""
        agent_step, absent = (
            self._world.agent_step,
            self._world.rules.mixing.settings["absent"][_SPACE],
        )
        if self._body.is_stopped(int(absent)) or (
            agent_step is not None and not agent_step.space_weight
        ):
            return []
        return self._world.cells.in_reach(self._world.space_table.space, self._body.point)

    def strength_of(self, other: Any) -> float:
        """Return how infectious someone is here, as they were at the start of the step."""
        world, row = self._world, self._world.row_of(other)
        strength = (
            other.infectiousness() if world.agent_step is None else world.agent_step.strengths[row]
        )
        # Being out of every setting is the other's own to say, in `infectiousness`.
        absence, absent = (
            world.simulation.population.people.absence[row],
            world.rules.mixing.settings["absent"],
        )
        is_elsewhere = absence & absent[_SPACE] and not (absence & absent).all()
        return 0.0 if is_elsewhere else float(strength) * self._mask("outward", row)

    def sources_of(self, transition: Transition) -> list[Any]:
        """Return the person's contacts who can set a transition off."""
        agent_step, states = self._world.agent_step, self._body.scenario.states
        if agent_step is None:
            return []
        return [
            other
            for other in self._body.contacts
            if states[agent_step.states[self._world.row_of(other)]] in transition.sources
        ]

    def is_in_range(self, other: Any) -> bool:
        """Return whether someone is close enough, with no wall between."""
        space, building = self._world.space_table.space, self._world.space_table.building
        (x, y), there = self._body.point, self._world.point_of(self._world.row_of(other))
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
        return self._world.space_table.building is not None

    def _own(self, thresholds: Any) -> float:
        return float(thresholds.item(self._body.row if thresholds.size > 1 else 0) / 2**31)

    def decides_to_move(self) -> bool:
        """Return whether the person moves in this step. The dead, isolated and halted do not."""
        body, movement = self._body, self._world.space_table.movement
        is_free = body.state not in body.scenario.dead and not body.is_stopped(movement.stopped_by)
        return is_free and body.uniform(Purpose.MOVE) < self._own(movement.chance)

    def goes_far(self) -> bool:
        """Return whether that move is a long one."""
        chance = self._own(self._world.space_table.movement.long_chance)
        return self._body.uniform(Purpose.LONG_MOVE) < chance

    def anywhere(self) -> Point:
        """Return where a long move leads."""
        body, space = self._body, self._world.space_table.space
        return body.one_of(space.width, Purpose.X), body.one_of(space.height, Purpose.Y)

    def nearby(self) -> Point:
        """Return where a local move leads. It stops at an edge, or on a torus wraps."""
        space, (x, y), (dx, dy) = self._world.space_table.space, self._body.point, self._offset()
        if space.torus:
            return (x + dx) % space.width, (y + dy) % space.height
        return min(max(x + dx, 0), space.width - 1), min(max(y + dy, 0), space.height - 1)

    def _offset(self) -> list[int]:
        body, movement = self._body, self._world.space_table.movement
        reach = int(movement.reach)
        if movement.kind == WALK:
            return [reach * unit for unit in DIRECTIONS[int(body.uniform(Purpose.MOVE) / UNIT) % 8]]
        if movement.kind == UNIFORM_OFFSET:
            return [body.one_of(2 * reach + 1, axis) - reach for axis in (Purpose.X, Purpose.Y)]
        length = movement.reach * math.sqrt(-2 * math.log1p(-body.uniform(Purpose.X)))
        angle = 2 * math.pi * body.uniform(Purpose.Y)
        return [math.floor(length * part(angle) + 0.5) for part in (math.cos, math.sin)]
