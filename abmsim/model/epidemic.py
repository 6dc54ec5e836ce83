"""`EpidemicModel`: a scenario as a Mesa model."""

import copy
import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Self

import mesa
import numpy as np
import pandas as pd
from mesa.space import MultiGrid

from abmsim import frames
from abmsim.arguments import check_threads, whole_number
from abmsim.diagnosis.formulas import data_outlasted
from abmsim.diagnosis.warnings import announce
from abmsim.engine.responses.action import Action
from abmsim.engine.run.branching import structure_of, switch_scenario
from abmsim.engine.run.checkpoint import read_checkpoint
from abmsim.engine.run.simulation import Simulation
from abmsim.engine.run.snapshot import Snapshot, restore_snapshot, take_snapshot
from abmsim.errors import InputError
from abmsim.line_list import line_list_frame
from abmsim.model import arguments, arrays, current_values, idiom_checks, mesa_versions, subclasses
from abmsim.model.agent_view import FIXED_POPULATION, AgentView
from abmsim.model.lazy_agents import LazyAgents
from abmsim.model.person import Person
from abmsim.model.shared_run import SharedRun
from abmsim.model.step_guard import StepGuard
from abmsim.scenario import limits
from abmsim.scenario.live_changes import with_intervention, with_new_draws, with_value_from
from abmsim.scenario.loading import Changes, Source, load_agent_scenario
from abmsim.scenario.schema import Scenario


def _reseeded(scenario: Scenario, rng: Any, step: int) -> Scenario:
    if rng is None:
        return scenario
    seed = whole_number("rng", arguments.seed_from(rng, None), 0, limits.SEED)
    return with_new_draws(scenario, seed, step)


class EpidemicModel(mesa.Model):  # type: ignore[misc]
    """A scenario as a `mesa.Model`, with `step()`, `agents`, `grid` and `datacollector`."""

    steps: int
    running: bool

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
            scenario: A bundled name, a path or a mapping.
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
        before = dict(vars(self))
        options: dict[str, Any] = {
            **{"engine": engine, "threads": threads, "person": person, "callback": callback},
            **{"model_reporters": model_reporters, "agent_reporters": agent_reporters},
        }
        if stored := subclasses.loading_into(self):
            scenario, options = stored.simulation, {**options, **stored.options}
        arguments.check_person(options["person"], options["engine"])
        arguments.refuse_analyses(kwargs)
        if not isinstance(scenario, Simulation):
            seed = arguments.seed_from(rng, kwargs.pop("seed", None))
            changes = {**(changes or {}), **kwargs}
            scenario = arguments.new_simulation(scenario, changes, seed, run, threads, record)
        self._options, self._step_guard = options, StepGuard()
        self._shared_run = SharedRun(scenario, options["threads"])
        self._lazy_agents = LazyAgents(self, self._shared_run, options["person"])
        self._attributes_seen: dict[str, str] = {}
        self._internal_names: set[str] = set()  # the attributes that Mesa and abmsim keep
        super().__init__(rng=scenario.seed + scenario.run * 2**64)
        self._user_step, self._lazy_agents.is_pending = self._guarded_step, True
        self._set_clock()
        if options["engine"] == "mesa":
            self._lazy_agents.use_mesa_engine()
        self._start_collecting()
        self._internal_names.update(
            k for k, it in vars(self).items() if before.get(k, ...) is not it
        )

    @property
    def _simulation(self) -> Simulation:
        return self._shared_run.simulation

    def _set_clock(self) -> None:
        mesa_versions.set_clock(self, self._simulation.step)
        self.running = self._simulation.step < self._simulation.scenario.step_count

    def _start_collecting(self) -> None:
        scenario, options = self._simulation.scenario, self._options
        names = [*scenario.states, *scenario.totals, "new_infections", *scenario.series]
        counters = {name: partial(EpidemicModel.count, name=name) for name in names}
        self.datacollector = self._own_collector = mesa.DataCollector(
            counters | dict(options["model_reporters"] or {}), options["agent_reporters"]
        )
        self.datacollector.collect(self)

    # Stepping

    def step(self) -> None:
        """Take one step and collect its data. `running` turns False at the scenario's last."""
        if callback := self._options["callback"]:
            callback(self)
            self._check_ready()
        simulation = self._simulation
        simulation.advance(1)
        announce(data_outlasted(simulation.scenario, simulation.step))
        self.running = self.running and simulation.step < simulation.scenario.step_count
        self.datacollector.collect(self)

    def _check_ready(self) -> None:
        """Refuse to step after a failure, or after a Mesa idiom that would have no effect."""
        self._step_guard.check_not_failed()
        idiom_checks.check_grid(self._shared_run)
        idiom_checks.check_attributes(
            self._simulation, self._user_attributes, self._attributes_seen
        )
        self._lazy_agents.check_complete()

    def _wrapped_step(self, *args: Any, **kwargs: Any) -> None:  # what Mesa makes `model.step`
        self._check_ready()
        super()._wrapped_step(*args, **kwargs)
        if not self.running and mesa_versions.is_old_batch_run(sys._getframe(1), self):  # noqa: SLF001
            self.steps += 1

    def _advance_time(self, until: float) -> None:  # Mesa 3.5 goes silent once a step has raised
        self._step_guard.check_not_failed()
        super()._advance_time(until)

    def _guarded_step(self, *args: Any, **kwargs: Any) -> None:
        with self._step_guard.watching(self, self._shared_run):
            type(self).step(self, *args, **kwargs)

    # Reading and changing the run

    @property
    def seed(self) -> int:
        """The seed, given or chosen."""
        return self._simulation.seed

    def count(self, name: str) -> Any:
        """Return how many are now in a state or named total, or a series' or stock's value."""
        return current_values.count(self._simulation, name)

    @property
    def counts(self) -> pd.DataFrame:
        """The counts of every step so far, with the columns of `counts.csv`."""
        simulation = self._simulation
        counts = frames.all_counts(simulation)[np.newaxis]
        return frames.counts_frame(simulation.scenario, counts, simulation.run)

    @property
    def people(self) -> pd.DataFrame:
        """A copy of everyone's state, position and traits, made without making any agent."""
        return frames.agents_frame(self._simulation)

    def get_array(self, name: str) -> Any:
        """Return one column of `people` to read: a Categorical for the state, else an array."""
        return arrays.get_array(self._simulation, name)

    def set_array(self, name: str, values: Any, where: Any = None) -> None:
        """Set the "state" or a trait of everybody, or `where` an array of booleans is true."""
        arrays.set_array(self._simulation, name, values, where)

    @property
    def infections(self) -> pd.DataFrame:
        """Who infected whom, where and when. It needs `record=True`."""
        return frames.infections_frame(self._simulation)

    @property
    def line_list(self) -> pd.DataFrame:
        """A row for each infection so far, with the time of each stage. It needs [line_list]."""
        if self._simulation.scenario.line_list is None:
            raise InputError("line_list: the scenario has no [line_list]. Add that section.")
        return line_list_frame(self._simulation)

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters' values in the last step, ignoring changes in single places."""
        return current_values.parameters(self._simulation)

    def set_parameter(self, name: str, value: Any) -> None:
        """Give a parameter or trait a new value from the next step on."""
        simulation = self._simulation
        changed = with_value_from(simulation.scenario, name, value, simulation.step + 1)
        switch_scenario(simulation, changed)

    def intervene(self, name: str, intervention: Mapping[str, Any] | Action) -> None:
        """Add an action, or an intervention given by its keys. By default it starts next step."""
        simulation = self._simulation
        if subclasses.loading_into(self):  # a subclass's __init__ adds what the stored run has
            return
        changed = with_intervention(simulation.scenario, name, intervention, simulation.step + 1)
        switch_scenario(simulation, changed)

    # Checkpoints and copies

    @property
    def _user_attributes(self) -> dict[str, Any]:
        return {name: it for name, it in vars(self).items() if name not in self._internal_names}

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write a checkpoint, from which `EpidemicModel.load` continues identically."""
        subclasses.save(self._simulation, self._user_attributes, Path(path), overwrite)

    @classmethod
    def load(
        cls, path: str | Path, *, extensions: Mapping[str, Any] | None = None, **options: Any
    ) -> Self:
        """Continue from a checkpoint. `options` are `engine`, `threads`, `person` and the like.

        A subclass's own arguments are among them, or else are its saved attributes of their names.
        `extensions` has the run's routes and actions by key, as {"settings.water": Reservoir()}.
        """
        arguments.refuse_analyses(options)
        path, threads = Path(path), check_threads(options.get("threads"))
        simulation, extras = read_checkpoint(path, threads, extensions)
        attributes = subclasses.stored_attributes(extras, path)
        keywords = subclasses.arguments_for(cls, EpidemicModel, options, attributes, simulation)
        ours = {key: options[key] for key in subclasses.OPTIONS if key in options}
        with subclasses.loading(subclasses.Loading(cls, simulation, ours)):
            model = cls(**keywords)
        if cls.__init__ is not EpidemicModel.__init__:  # undo whatever it did to the run
            cls._restart(model, read_checkpoint(path, threads, extensions)[0])
        for name in attributes.keys() - options.keys():
            setattr(model, name, attributes[name])
        return model

    def branch(
        self,
        scenario: Source | None = None,
        *,
        changes: Changes = None,
        rng: Any = None,
        **unknown: Any,
    ) -> Self:
        """Return a copy that goes on from here, under another scenario or changes if given.

        It draws the same random numbers, unless `rng` gives a seed for those of its own.
        """
        arguments.refuse_analyses(unknown)
        for name in unknown:
            raise InputError(f"{name}: is not an option of branch. Give new values in changes=.")
        declared = load_agent_scenario(
            self._simulation.scenario if scenario is None else scenario, changes
        )
        if declared.reseed is None and (reseed := self._simulation.scenario.reseed):
            declared = load_agent_scenario(declared, {"reseed": {"after": reseed.after}})
        declared = _reseeded(declared, rng, self._simulation.step)
        uncopyable = filter(subclasses.is_uncopyable, self._user_attributes.values())
        shared = [self._options, self._own_collector, *uncopyable]
        twin = copy.deepcopy(self, {id(thing): thing for thing in shared})
        switch_scenario(twin._simulation, declared)  # noqa: SLF001
        EpidemicModel._restart(twin)
        return twin

    def snapshot(self) -> Snapshot:
        """Return the run as it is now, for `restore`. It leaves out your own attributes."""
        self._check_between_steps("snapshot")
        return take_snapshot(self._simulation)

    def restore(self, snapshot: Snapshot, *, rng: Any = None) -> None:
        """Go back, or forward, to a snapshot of this run, with the scenario that it then had.

        The run goes on as it did, unless `rng` gives a seed for new random numbers.
        """
        self._check_between_steps("restore")
        simulation = self._simulation
        if not isinstance(snapshot, Snapshot):
            raise InputError(f"restore: takes what snapshot() returns, not {snapshot!r:.60}.")
        if snapshot.origin != (simulation.seed, simulation.run, simulation.record) or (
            snapshot.scenario is not simulation.scenario
            and structure_of(snapshot.scenario) != structure_of(simulation.scenario)
        ):
            raise InputError(
                "restore: that snapshot is of another run. Make the model with the same scenario, "
                "rng, run and record."
            )
        scenario = _reseeded(snapshot.scenario, rng, snapshot.step)
        with self._lazy_agents.moving_everybody():
            restore_snapshot(simulation, snapshot, scenario)
        EpidemicModel._restart(self)

    def _check_between_steps(self, name: str) -> None:
        if self._step_guard.is_stepping:
            raise InputError(f"{name}: cannot be called within a step. Call it between steps.")
        self._step_guard.check_not_failed()

    def _restart(self, simulation: Simulation | None = None) -> None:
        """Set the clock and empty the model's own collector, with another simulation if given."""
        if simulation is not None:
            self._lazy_agents.replace_simulation(simulation)
        self._set_clock()
        if self.datacollector is self._own_collector:
            self._start_collecting()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if self._step_guard.is_stepping:  # it was copied by a callback, or by its own step
            self._step_guard.is_stepping = False
            mesa_versions.set_clock(self, self._simulation.step)

    def __copy__(self) -> None:
        raise InputError("A shallow copy would share the run. Use copy.deepcopy, or branch().")

    # Mesa's members, which make the agents on first use and keep the population fixed

    @property
    def agents(self) -> Any:
        """All agents, as an AgentSet."""
        self._lazy_agents.create()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        """An AgentSet for each class of agent."""
        self._lazy_agents.create()
        return super().agents_by_type

    @property
    def agent_types(self) -> list[type]:
        """The classes of the agents."""
        return list(self.agents_by_type)

    @property
    def grid(self) -> MultiGrid:
        """A MultiGrid of the agents: the cells of a grid, or bins of a room."""
        return self._lazy_agents.grid()

    @grid.setter
    def grid(self, _: Any) -> None:
        raise AttributeError("model.grid is the scenario's [space]. Declare the grid there.")

    def register_agent(self, agent: Any) -> None:
        """Register an agent, after the model's own people, who have the first ids."""
        self._lazy_agents.assign_id(agent)
        super().register_agent(agent)

    def deregister_agent(self, agent: Any) -> None:
        """Remove an agent of your own. A person is refused."""
        if isinstance(agent, AgentView):
            raise InputError(FIXED_POPULATION)
        super().deregister_agent(agent)

    def remove_all_agents(self) -> None:
        """Refuse: counts always add up to the population."""
        raise InputError(FIXED_POPULATION)

    def reset_rng(self, rng: Any = None) -> None:
        """Reset `model.rng`, which serves your own code alone. A new seed is refused."""
        idiom_checks.refuse_new_seed("reset_rng", rng)
        super().reset_rng()

    def reset_randomizer(self, seed: Any = None) -> None:
        """Reset `model.random`, which serves your own code alone. A new seed is refused."""
        idiom_checks.refuse_new_seed("reset_randomizer", seed)
        super().reset_randomizer()
