"""The current state of a run, which a model, its people and its grid share."""

import io
from typing import Any

from abmsim.engine.kernels.layout import Rules
from abmsim.engine.kernels.space.layout import WALL, SpaceTable
from abmsim.engine.run.agent_step import AgentStep
from abmsim.engine.run.checkpoint import read_checkpoint, write_checkpoint
from abmsim.engine.run.scheduler import Scheduler
from abmsim.engine.run.simulation import Simulation
from abmsim.engine.tables.rules import Tables
from abmsim.errors import InputError
from abmsim.model.cells import Cell, Cells, Point
from abmsim.model.transitions import Transition, transitions_by_state
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.settings import SPACE


class SharedRun:
    """A simulation with its grid and the step under way. It can be copied and pickled.

    Attributes:
        grid: The MultiGrid, once there is one.
        agent_step: The step that the `mesa` engine is taking, if any.
        direct_steps: During `model.step()`, how often a user's code called `Person.step`
            itself. None at other times.
    """

    def __init__(self, simulation: Simulation, threads: int | None) -> None:
        self.simulation, self._threads = simulation, threads
        self.cells = Cells(1, 1, 1) if simulation.scenario.space is None else Cells.of(simulation)
        self.grid: Any = None
        self.agent_step: AgentStep | None = None
        self.direct_steps: int | None = None
        self._scheduler: Scheduler | None = None
        self._transitions: tuple[Tables, dict[str, list[Transition]]] | None = None

    def take_steps_by(self, scheduler: Scheduler) -> None:
        """Have something other than the kernels take the steps."""
        self._scheduler = scheduler
        self.simulation.take_steps_by(scheduler)

    def replace(self, simulation: Simulation) -> None:
        """Continue with another copy of the simulation."""
        self.simulation = simulation
        if self._scheduler is not None:
            simulation.take_steps_by(self._scheduler)

    def __getstate__(self) -> dict[str, Any]:
        if self.agent_step is not None:
            raise InputError("A model cannot be copied while its people step. Use a callback.")
        with io.BytesIO() as buffer:
            write_checkpoint(self.simulation, buffer)
            stored = buffer.getvalue(), self.simulation.scenario.named_code
            return vars(self) | {"simulation": stored, "_transitions": None, "direct_steps": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        content, code = state["simulation"]
        extensions = {key: it.extension for key, it in code.items()}
        self.replace(read_checkpoint(io.BytesIO(content), self._threads, extensions)[0])

    @property
    def step(self) -> int:
        """The current step: the one under way, or else the last one taken."""
        return self.simulation.step if self.agent_step is None else self.agent_step.step

    @property
    def tables(self) -> Tables:
        """The tables of the current step."""
        return self.simulation.tables if self.agent_step is None else self.agent_step.tables

    @property
    def rules(self) -> Rules:
        """The rules of the current step."""
        return self.tables.rules

    @property
    def space_table(self) -> SpaceTable:
        """The space of the current step."""
        space_table: SpaceTable = self.tables.of(SPACE)
        return space_table

    def transitions(self, state: str) -> list[Transition]:
        """Return the transitions from a state."""
        if self._transitions is None or self._transitions[0] is not self.tables:
            by_state = transitions_by_state(self.simulation.scenario, self.rules.disease)
            self._transitions = self.tables, by_state
        return self._transitions[1][state]

    def row_of(self, agent: Any) -> int:
        """Return a person's row of the engine's arrays."""
        return int(self.simulation.population.rows.item(agent.unique_id - 1))

    def point_of(self, row: int) -> Point:
        """Return the position of a row's person, in ticks of the lattice."""
        people = self.simulation.population.people
        return people.x.item(row), people.y.item(row)

    def zone_at(self, point: Point) -> int | None:
        """Return the zone of a point or `WALL`, if the space is a floor plan."""
        scenario = self.simulation.scenario
        if not isinstance(scenario.space, Plan):
            return None
        x, y = (coordinate // self.simulation.space.lattice.tile for coordinate in point)
        return int(scenario.floor_plan.tiles[y, x])

    def on_floor(self, point: Point) -> Point:
        """Return the given point, or refuse it if it is in a wall."""
        if self.zone_at(point) == WALL:
            raise InputError("That place is in a wall. Choose one on the floor.")
        return point

    def point_in(self, row: int, cell: Cell) -> Point:
        """Return the position of a person put in a cell: its middle, unless already in it."""
        lattice, side = self.simulation.space.lattice, self.cells.side
        (column, line), (x, y) = self.cells.checked(cell), self.point_of(row)
        if (x // side, y // side) == (column, line):
            return x, y
        x, y = column * side + side // 2, line * side + side // 2
        return self.on_floor((min(x, lattice.width - 1), min(y, lattice.height - 1)))
