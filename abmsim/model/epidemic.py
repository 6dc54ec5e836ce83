"""`EpidemicModel`: a scenario as a Mesa model."""

from __future__ import annotations

import gc
import io
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Self

import mesa
import numpy as np
import pandas as pd
from mesa.space import MultiGrid

from abmsim import frames
from abmsim.arguments import check_engine, check_threads, choose_seed, whole_number
from abmsim.engine.kernels import layout
from abmsim.engine.run import memory
from abmsim.engine.run.branching import switch_scenario
from abmsim.engine.run.checkpoint import read_checkpoint, write_checkpoint
from abmsim.engine.run.simulation import Simulation
from abmsim.errors import InputError, suggestion
from abmsim.files.output import atomic
from abmsim.model.grid import ArrayGrid, Cells
from abmsim.model.lazy_model import LazyModel
from abmsim.model.person import RULES, Person
from abmsim.model.stepper import MesaStepper
from abmsim.scenario import limits
from abmsim.scenario.live_changes import with_intervention, with_value_from
from abmsim.scenario.loading import Changes, Source, load_agent_scenario

_AGENTS_WORTH_COLLECTING = 1_000_000
_OPTIONS = ("engine", "threads", "person", "callback", "model_reporters", "agent_reporters")


class EpidemicModel(LazyModel):
    """A scenario as a `mesa.Model`, with `step()`, `agents`, `grid` and `datacollector`."""

    def __init__(
        self,
        scenario: Source | Simulation = "seir",
        *,
        changes: Changes = None,
        rng: Any = None,
        run: int = 0,
        engine: str = "numba",
        threads: int | None = None,
        person: type[Person] = Person,
        record: bool = False,
        callback: Callable[[Self], None] | None = None,
        model_reporters: Mapping[str, Any] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
        **kwargs: Any,
    ) -> None:
        """Set up step 0.

        Args:
            scenario: A bundled name or a path.
            changes: New values, by parameter name or dotted path.
            rng: A seed, or a NumPy generator to draw one from. `seed=` means the same.
            run: Which of the seed's replicates this is, as in `abmsim.run`.
            engine: "numba", or "mesa" to call each person's own methods.
            threads: For the `numba` engine. By default, as many as pay.
            person: The class of the agents.
            record: Whether to keep who infected whom.
            callback: Called with the model before each step.
            model_reporters: For the DataCollector, beside the states, totals and new infections.
            agent_reporters: For the DataCollector.
            **kwargs: More changes, as `mesa.batch_run` passes them.
        """
        _check_person(person, check_engine(engine))
        if not isinstance(scenario, Simulation):
            seed = _seed_from(rng, kwargs.pop("seed", None))
            declared = load_agent_scenario(scenario, {**(changes or {}), **kwargs})
            seed = choose_seed(seed, declared)
            if declared.population >= _AGENTS_WORTH_COLLECTING:
                gc.collect()  # Mesa models are cyclic, so earlier ones may still hold their arrays
            run = whole_number("run", run, 0, limits.SEED)
            scenario = Simulation(
                declared, seed, run, threads=check_threads(threads), record=record
            )
        self._simulation = scenario
        super().__init__(scenario.seed + scenario.run * 2**64)
        self._resume_at(scenario.step)
        self.running = scenario.step < scenario.scenario.step_count
        self._cells, self._stepper = Cells.of(scenario), MesaStepper(self)
        self._persons: list[Person] = []
        self._grid: MultiGrid | None = None
        self._options: dict[str, Any] = {
            **{"engine": engine, "threads": threads, "person": person, "callback": callback},
            **{"model_reporters": model_reporters, "agent_reporters": agent_reporters},
        }
        if engine == "mesa":
            self._use_stock_grid()
        names = [*scenario.scenario.states, *scenario.scenario.totals, "new_infections"]
        counters = {name: partial(EpidemicModel.count, name=name) for name in names}
        self.datacollector = mesa.DataCollector(
            counters | dict(model_reporters or {}), agent_reporters
        )
        self.datacollector.collect(self)

    def step(self) -> None:
        """Take one step and collect its data. `running` turns False at the scenario's last."""
        if callback := self._options["callback"]:
            callback(self)
        simulation = self._simulation
        simulation.advance(1)
        self.running = self.running and simulation.step < simulation.scenario.step_count
        self.datacollector.collect(self)

    @property
    def seed(self) -> int:
        """The seed, given or chosen."""
        return self._simulation.seed

    @property
    def grid(self) -> MultiGrid:
        """A MultiGrid of the agents: the cells of a grid, or bins of a room."""
        if self._grid is None:
            self._grid = ArrayGrid(self, self._cells)
        return self._grid

    def count(self, name: str) -> int:
        """Return how many are now in a state or named total, or the last "new_infections"."""
        simulation = self._simulation
        if name == "new_infections":
            return int(simulation.history[-1][-1, -1])
        states, totals = simulation.scenario.states, simulation.scenario.totals
        if name not in states and name not in totals:
            raise InputError(f"unknown state '{name}'. {suggestion(name, [*states, *totals])}")
        members = simulation.scenario.members(name)
        return sum(simulation.current.item(states.index(state)) for state in members)

    @property
    def counts(self) -> pd.DataFrame:
        """The counts of every step so far, with the columns of `counts.csv`."""
        simulation = self._simulation
        return frames.counts_frame(
            simulation.scenario, simulation.counts[np.newaxis], simulation.run
        )

    @property
    def people(self) -> pd.DataFrame:
        """A copy of everyone's state, position and traits, made without making any agent."""
        return frames.agents_frame(self._simulation)

    @property
    def infections(self) -> pd.DataFrame:
        """Who infected whom, where and when. It needs `record=True`."""
        return frames.infections_frame(self._simulation)

    @property
    def parameters(self) -> dict[str, float]:
        """The values that the parameters had in the last step."""
        simulation = self._simulation
        return {name: simulation.values[name] for name in simulation.scenario.parameters}

    def set_parameter(self, name: str, value: Any) -> None:
        """Give a parameter or trait a new value from the next step on."""
        simulation = self._simulation
        changed = with_value_from(simulation.scenario, name, value, simulation.step + 1)
        switch_scenario(simulation, changed)

    def intervene(self, name: str, intervention: Mapping[str, Any]) -> None:
        """Add an intervention, written as in a scenario. By default it starts next step."""
        simulation = self._simulation
        changed = with_intervention(simulation.scenario, name, intervention, simulation.step + 1)
        switch_scenario(simulation, changed)

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write a checkpoint, from which `EpidemicModel.load` continues identically."""
        if Path(path).exists() and not overwrite:
            raise InputError(f"{path}: already exists. Choose another name, or overwrite=True.")
        if not Path(path).parent.is_dir():
            raise InputError(f"{path}: its folder does not exist. Make it first.")
        with atomic(Path(path)) as scratch:
            write_checkpoint(self._simulation, scratch)

    @classmethod
    def load(cls, path: str | Path, **options: Any) -> Self:
        """Continue from a checkpoint. `options` are `engine`, `threads`, `person` and the like."""
        for key in options.keys() - {*_OPTIONS}:
            raise InputError(f"{key}: is not an option of load. To change the run, use branch().")
        return cls(read_checkpoint(Path(path), check_threads(options.get("threads"))), **options)

    def branch(self, scenario: Source | None = None, *, changes: Changes = None) -> Self:
        """Return a copy that goes on from here, under another scenario or changes if given."""
        with io.BytesIO() as buffer:
            write_checkpoint(self._simulation, buffer)
            simulation = read_checkpoint(buffer, self._options["threads"])
        switch_scenario(simulation, load_agent_scenario(scenario or simulation.scenario, changes))
        return type(self)(simulation, **self._options)

    def _make_agents(self) -> None:
        size = self._simulation.population.size
        needed = memory.MESA_AGENT_BYTES * size
        memory.require_memory(needed, f"{size:,} Mesa agents", "Use model.people instead.")
        self._persons = [self._options["person"](self) for _ in range(size)]

    def _use_stock_grid(self) -> None:
        width, height, _ = self._cells
        needed, what = (
            memory.MESA_CELL_BYTES * width * height,
            f"space: {width:,} x {height:,} cells",
        )
        memory.require_memory(needed, what, "Use the numba engine, or a smaller space.")
        self._populate()
        self._grid = MultiGrid(width, height, torus=False)
        for person in self._persons:
            if (cell := person.pos) is not None:
                person.pos = None
                self._grid.place_agent(person, cell)
        self._simulation.scheduler = self._stepper

    @property
    def _rules(self) -> layout.Rules:
        return self._stepper.rules or self._simulation.rules

    @property
    def _step_in_hand(self) -> int:
        return self._simulation.step + (self._stepper.rules is not None)

    def _sources_near(self, person: Person) -> Iterator[Person]:
        """Yield the others who are infectious, in the cells that a person's range can touch."""
        (x, y), (width, height, side) = person._point, self._cells
        reach, in_step = self._rules.space.reach, self._stepper.rules is not None
        columns = range(max(x - reach, 0) // side, min((x + reach) // side + 1, width))
        lines = range(max(y - reach, 0) // side, min((y + reach) // side + 1, height))
        for other in self.grid.iter_cell_list_contents([(i, j) for i in columns for j in lines]):
            is_other = isinstance(other, Person) and other is not person
            if is_other and (other._strength if in_step else other.infectiousness()) > 0:
                yield other


def _seed_from(rng: Any, seed: Any) -> Any:
    if rng is not None and seed is not None:
        raise InputError("Give rng or seed, not both.")
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(limits.SEED))
    return seed if rng is None else rng


def _check_person(person: type[Person], engine: str) -> None:
    if not (isinstance(person, type) and issubclass(person, Person)):
        raise InputError(f"person: must be a subclass of abmsim.Person, not {person!r}.")
    for rule in (*RULES, "load"):
        if engine == "numba" and getattr(person, rule) is not getattr(Person, rule):
            raise InputError(
                f"{person.__name__} overrides {rule}, which the numba engine would never call. "
                'Use engine="mesa".'
            )
