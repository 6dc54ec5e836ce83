"""A model's Mesa agents and grid, which are made only when first needed."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mesa.space import MultiGrid

from abmsim.engine.run.simulation import Simulation
from abmsim.errors import InputError
from abmsim.machine import require_memory
from abmsim.model import mesa_versions
from abmsim.model.agent_view import FIXED_POPULATION, creating_people
from abmsim.model.grid import ArrayGrid
from abmsim.model.person_data import PersonData
from abmsim.model.scheduler import MesaScheduler
from abmsim.model.shared_run import SharedRun

_AGENT_BYTES = 900
_CELL_BYTES = 75


class LazyAgents:
    """Makes an agent of the class `person` for each row of a run.

    Attributes:
        is_pending: Whether `create` has yet to make the agents. It is false while Mesa sets the
            model up, so that nothing Mesa reads then makes any.
    """

    def __init__(self, model: Any, run: SharedRun, person: type) -> None:
        self._model, self._run, self._person = model, run, person
        self._people: list[PersonData] = []
        self._last_id = 0
        self.is_pending = False

    def create(self) -> None:
        """Make the agents, unless they exist."""
        if not self.is_pending:
            return
        self.is_pending, size = False, self._run.simulation.population.size
        require_memory(_AGENT_BYTES * size, f"{size:,} Mesa agents", "Use model.people instead.")
        with creating_people(self._run, self._people):
            for _ in range(size):
                self._person(self._model)

    def assign_id(self, agent: Any) -> None:
        """Give an agent the next `unique_id`. The population always has the first ones."""
        self.create()
        agent.unique_id = self._last_id = self._last_id + 1
        mesa_versions.drop_id_counter(self._model)

    def grid(self) -> MultiGrid:
        """Return the grid, making it if need be."""
        if self._run.simulation.scenario.space is None:
            raise AttributeError("The scenario has no [space], so the model has no grid.")
        if self._run.grid is None:
            self._run.grid = ArrayGrid(self._model, self._run)
        return self._run.grid

    def check_complete(self) -> None:
        """Refuse to go on if people were removed from `model.agents`."""
        if self._people and len(self._model.agents) < len(self._people):
            raise InputError(f"Some people were taken out of model.agents. {FIXED_POPULATION}")

    def use_mesa_engine(self) -> None:
        """Make the agents and a stock MultiGrid, and have the agents' methods take the steps."""
        scenario, (width, height, _) = self._run.simulation.scenario, self._run.cells
        what = f"space: {width:,} x {height:,} cells"
        remedy = "Use the numba engine, or a smaller space."
        require_memory(_CELL_BYTES * width * height, what, remedy)
        self.create()
        if scenario.space is not None:
            self._run.grid = MultiGrid(width, height, torus=scenario.is_torus)
            self._place_on_grid()
        self._run.take_steps_by(MesaScheduler(self._run, self._people))

    def _place_on_grid(self) -> None:
        for person in self._people:
            if (cell := person.cell) is not None:
                person.agent.pos = None
                self._run.grid.place_agent(person.agent, cell)

    def replace_simulation(self, simulation: Simulation) -> None:
        """Make the same agents and grid views of another copy of the simulation."""
        with self.moving_everybody():
            self._run.replace(simulation)

    @contextmanager
    def moving_everybody(self) -> Iterator[None]:
        """Keep the grid in step with a block that may put anybody anywhere."""
        grid = self._run.grid
        is_stock = type(grid) is MultiGrid
        for person in self._people if is_stock else ():
            if person.cell is not None:
                grid.remove_agent(person.agent)
        yield
        if is_stock:
            self._place_on_grid()
        elif grid is not None:
            grid.clear_index()
