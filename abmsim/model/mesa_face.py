"""A run with the members of a Mesa model: agents, a grid, a step, and what is refused of those."""

from typing import Any

from mesa.space import MultiGrid

from abmsim.engine.run.simulation import Simulation
from abmsim.errors import InputError
from abmsim.machine import require_memory
from abmsim.model import habits
from abmsim.model.agent_view import FIXED_POPULATION, AgentView, admitting
from abmsim.model.body import Body
from abmsim.model.grid import ArrayGrid
from abmsim.model.lazy_model import LazyModel
from abmsim.model.scheduler import MesaScheduler
from abmsim.model.settling import STEP_THE_MODEL
from abmsim.model.world import World

_AGENT_BYTES = 900
_CELL_BYTES = 75


class MesaFace(LazyModel):
    """What `EpidemicModel` has as any Mesa model does."""

    _not_users: set[str]
    """The names of the attributes that Mesa and abmsim keep."""

    def __init__(
        self, simulation: Simulation, engine: str, threads: int | None, person: type
    ) -> None:
        self._world, self._person = World(simulation, threads), person
        self._bodies: list[Body] = []
        self._attributes_seen: dict[str, str] = {}
        self._not_users, self._has_stepped = set(), False
        super().__init__(simulation.seed + simulation.run * 2**64)
        self._follow_simulation()
        if engine == "mesa":
            self._step_through_agents()

    @property
    def _simulation(self) -> Simulation:
        return self._world.simulation

    @property
    def _users_attributes(self) -> dict[str, Any]:
        return {name: it for name, it in vars(self).items() if name not in self._not_users}

    def _follow_simulation(self) -> None:
        self._resume_at(self._simulation.step)
        self.running = self._simulation.step < self._simulation.scenario.step_count

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if self._is_stepping:  # it was copied by a callback, or by its own step
            self._is_stepping = False
            self._resume_at(self._simulation.step)

    def __copy__(self) -> None:
        raise InputError("A shallow copy would share the run. Use copy.deepcopy, or branch().")

    @property
    def grid(self) -> MultiGrid:
        """A MultiGrid of the agents: the cells of a grid, or bins of a room."""
        if self._simulation.scenario.space is None:
            raise AttributeError("The scenario has no [space], so the model has no grid.")
        if self._world.grid is None:
            self._world.grid = ArrayGrid(self, self._world)
        return self._world.grid

    @grid.setter
    def grid(self, _: Any) -> None:
        raise AttributeError("model.grid is the scenario's [space]. Declare the grid there.")

    def _make_agents(self) -> None:
        size = self._simulation.population.size
        require_memory(_AGENT_BYTES * size, f"{size:,} Mesa agents", "Use model.people instead.")
        with admitting(self._world, self._bodies):
            for _ in range(size):
                self._person(self)

    def _step_through_agents(self) -> None:
        scenario, (width, height, _) = self._simulation.scenario, self._world.cells
        what, fix = (
            f"space: {width:,} x {height:,} cells",
            "Use the numba engine, or a smaller space.",
        )
        require_memory(_CELL_BYTES * width * height, what, fix)
        self._populate()
        if scenario.space is not None:
            self._world.grid = MultiGrid(width, height, torus=scenario.is_torus)
            self._put_people_on_grid()
        self._world.take_steps_by(MesaScheduler(self._world, self._bodies))

    def _put_people_on_grid(self) -> None:
        for body in self._bodies:
            if (cell := body.cell) is not None:
                body.agent.pos = None
                self._world.grid.place_agent(body.agent, cell)

    def _replace_run(self, simulation: Simulation) -> None:
        """Give the same agents and grid another copy of the run."""
        grid = self._world.grid
        is_stock = type(grid) is MultiGrid
        for body in self._bodies if is_stock else ():
            if body.cell is not None:
                grid.remove_agent(body.agent)
        self._world.replace(simulation)
        if is_stock:
            self._put_people_on_grid()
        elif grid is not None:
            grid.forget()

    def _check_ready(self) -> None:
        super()._check_ready()
        habits.check_grid(self._world)
        habits.check_attributes(
            self._simulation, vars(self), self._not_users, self._attributes_seen
        )
        if self._bodies and len(self.agents) < len(self._bodies):
            raise InputError(f"Some people were taken out of model.agents. {FIXED_POPULATION}")

    def _own_step(self, *arguments: Any, **keywords: Any) -> None:
        before, self._world.strays = self._simulation.step, 0
        try:
            super()._own_step(*arguments, **keywords)
            strays = self._world.strays
        finally:
            self._world.strays = None
        if self._simulation.step > before:
            self._has_stepped = True
        elif strays or (self.running and not self._has_stepped):
            raise InputError(f"{type(self).__name__}.step took no step. {STEP_THE_MODEL}")

    def reset_rng(self, rng: Any = None) -> None:
        """Reset `model.rng`, which serves your own code alone. A new seed is refused."""
        if rng is not None:
            raise InputError(f"reset_rng: {habits.RESEEDING}")
        super().reset_rng()

    def reset_randomizer(self, seed: Any = None) -> None:
        """Reset `model.random`, which serves your own code alone. A new seed is refused."""
        if seed is not None:
            raise InputError(f"reset_randomizer: {habits.RESEEDING}")
        super().reset_randomizer()

    def deregister_agent(self, agent: Any) -> None:
        """Take out an agent of your own. A person is refused."""
        if isinstance(agent, AgentView):
            raise InputError(FIXED_POPULATION)
        super().deregister_agent(agent)

    def remove_all_agents(self) -> None:
        """Refuse: counts always add up to the population."""
        raise InputError(FIXED_POPULATION)
