"""The rules for one person, in plain Python. The kernels give exactly the same results."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from abmsim.engine.kernels import layout
from abmsim.engine.kernels.layout import NONE
from abmsim.engine.kernels.random import UNIT, Purpose, named_purpose, uniform
from abmsim.engine.kernels.space.movement import DIRECTIONS
from abmsim.engine.kernels.space.walls import in_sight
from abmsim.model.agent_view import AgentView
from abmsim.model.indoors import Turn

RULES = ("step", "advance", "infectiousness", "contacts", "chance", "next_state", "move")
"""The methods that only the `mesa` engine calls."""


class Person(AgentView):
    """One agent. To change a rule, subclass this and run it with `engine="mesa"`.

    In a step, the model asks everyone for their `infectiousness`, then has everyone `step`, which
    only decides, then `advance`, and last `move`.
    """

    _strength = 0.0  # infectiousness at the start of the step
    _contacts: Sequence["Person"] = ()
    _chosen = NONE  # the transition that `next_state` last chose
    _next_state: str | None = None

    def draw(self, purpose: str) -> float:
        """Return a number in [0, 1) that depends only on the run, step, agent and `purpose`."""
        return self._draw(named_purpose("user", purpose))

    @property
    def load(self) -> float:
        """The agent's viral load: 0 if it is not infected, or the scenario has no viral load."""
        simulation, load = self.model._simulation, self.model._rules.load
        if not self._state_record["roles"] & layout.LOADED:
            return 0.0
        loads = simulation.population.loads
        age = self.model._step_in_hand - loads.since.item(self._row)
        share = age / load.rise if age < load.rise else max(0, 1 - (age - load.rise) / load.fall)
        return float(loads.peak.item(self._row) * share)

    def infectiousness(self) -> float:
        """Return from 0 to 1: what a contact's chance of infection is multiplied by."""
        disease, strength = self.model._rules.disease, 1.0
        if not disease.infectious[self._people.state[self._row]] or self._is_held(layout.ABSENT):
            return 0.0
        if self.model._rules.load.curves.size:
            strength = self._membership(layout.TRANSMISSION)
        if disease.emission.size:
            strength *= disease.emission.item(self._row)
        return strength

    def contacts(self) -> list["Person"]:
        """Return the infectious people in range, at the start of the step."""
        if self._is_held(layout.ABSENT):
            return []
        return [other for other in self.model._sources_near(self) if self._reaches(other)]

    def chance(self, target: str, probability: float) -> float:
        """Return the probability of an open transition to `target`, given the scenario's."""
        return probability

    def next_state(self) -> str | None:
        """Return the state to enter, or None: one draw against the open transitions, in order."""
        disease, states = self.model._rules.disease, self.model._simulation.scenario.states
        luck, total = self._draw(Purpose.TRANSITION), 0.0
        for index in range(self._state_record["first"], self._state_record["last"]):
            way = disease.transitions[index]
            waiting = way["timer"] != NONE and self._people.timers[way["timer"], self._row] > 0
            if waiting or (way["contact"] and not self._contacts):
                continue
            total += self.chance(states[way["target"]], self._probability(way))
            if luck < total:
                self._chosen = index
                return str(states[way["target"]])
        return None

    def step(self) -> None:
        """Decide on this step's transition. Nothing that others can see changes yet."""
        roles = self._state_record["roles"]
        self._contacts = self.contacts() if roles & layout.EXPOSABLE else []
        self._hold(layout.HALTED, bool(self._contacts and roles & layout.HALTS))
        self._chosen = NONE
        self._next_state = self.next_state()

    def advance(self) -> None:
        """Take the transition that `step` decided on."""
        self.model._stepper.settle(self)

    def move(self) -> None:
        """Move, by chance. The dead, the isolated and those halted by a contact stay put."""
        space = self.model._rules.space
        if (building := self.model._rules.building) is not None:
            Turn(self, building).take()
        elif not self._decides_to_move():
            return
        elif self._goes_far():
            x, y = self._below(Purpose.X, space.width), self._below(Purpose.Y, space.height)
            self._go_to((x, y))
        else:
            self._go_to(self._local_destination())

    def _decides_to_move(self) -> bool:
        movement = self.model._rules.movement
        free = movement.alive[self._people.state[self._row]] and not self._people.held[self._row]
        return bool(free) and self._passes(Purpose.MOVE, movement.chance)

    def _goes_far(self) -> bool:
        return self._passes(Purpose.LONG_MOVE, self.model._rules.movement.long_chance)

    def _local_destination(self) -> tuple[int, int]:
        movement, space = self.model._rules.movement, self.model._rules.space
        reach = int(movement.reach)
        if movement.kind == layout.WALK:
            dx, dy = (reach * unit for unit in DIRECTIONS[self._bits(Purpose.MOVE) % 8])
        elif movement.kind == layout.UNIFORM_OFFSET:
            dx, dy = (self._below(axis, 2 * reach + 1) - reach for axis in (Purpose.X, Purpose.Y))
        else:
            length = movement.reach * math.sqrt(-2 * math.log1p(-self._draw(Purpose.X)))
            angle = 2 * math.pi * self._draw(Purpose.Y)
            dx, dy = (math.floor(length * part(angle) + 0.5) for part in (math.cos, math.sin))
        x, y = self._point
        return min(max(x + dx, 0), space.width - 1), min(max(y + dy, 0), space.height - 1)

    def _reaches(self, other: "Person") -> bool:
        space, building = self.model._rules.space, self.model._rules.building
        if building is not None and not in_sight(building.walls, *self._point, *other._point):
            return False
        dx, dy = (
            abs(mine - theirs) for mine, theirs in zip(self._point, other._point, strict=True)
        )
        if space.shape == layout.DISC:
            return bool(dx**2 + dy**2 <= space.reach**2)
        return bool((dx + dy if space.shape == layout.DIAMOND else max(dx, dy)) <= space.reach)

    def _probability(self, way: Any) -> float:
        disease, value = self.model._rules.disease, float(way["value"])
        if way["personal"] != NONE:
            value *= disease.personal.item(way["personal"], self._row)
        if way["curve"] != NONE:
            value *= self._membership(way["curve"])
        strengths = [other._strength for other in self._contacts] if way["contact"] else [1.0]
        if not disease.each:
            strengths = [max(strengths)]
        if way["is_rate"]:
            return -math.expm1(-value * sum(strengths))
        return 1 - math.prod(1 - min(value * strength, 1) for strength in strengths)

    def _membership(self, curve: int) -> float:
        load = self.model._rules.load
        points = np.arange(load.curves.shape[1])
        return float(np.interp(self.load * load.points_per_load, points, load.curves[curve]))

    @property
    def _state_record(self) -> Any:
        return self.model._rules.disease.states[self._people.state[self._row]]

    def _draw(self, purpose: int) -> float:
        root, step = self.model._simulation.population.root, self.model._step_in_hand
        return uniform(root, step, int(purpose), self.unique_id - 1)

    def _bits(self, purpose: int) -> int:
        return int(self._draw(purpose) / UNIT)

    def _below(self, purpose: int, count: int) -> int:
        return self._bits(purpose) * count >> 32

    def _passes(self, purpose: int, thresholds: Any) -> bool:
        own = thresholds.item(self._row if thresholds.size > 1 else 0)
        return bool(self._bits(purpose) >> 1 < own)
