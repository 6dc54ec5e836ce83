"""`EpidemicModel`: a scenario as a Mesa model."""

import copy
import gc
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Self

import mesa
import numpy as np
import pandas as pd

from abmsim import frames
from abmsim.arguments import check_engine, check_threads, choose_seed, whole_number
from abmsim.engine.run.branching import switch_scenario
from abmsim.engine.run.checkpoint import read_checkpoint, write_checkpoint
from abmsim.engine.run.simulation import Simulation
from abmsim.engine.tables.policy import values_in_force
from abmsim.errors import InputError, suggestion
from abmsim.files.output import atomic
from abmsim.model import arrays, subclasses
from abmsim.model.habits import Parameters
from abmsim.model.mesa_face import MesaFace
from abmsim.model.person import RULES, Person
from abmsim.scenario import limits
from abmsim.scenario.live_changes import with_intervention, with_value_from
from abmsim.scenario.loading import Changes, Source, load_agent_scenario
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.outcomes import NEW_DEATHS

_AGENTS_WORTH_COLLECTING = 1_000_000


class EpidemicModel(MesaFace):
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
        before = dict(vars(self))
        options: dict[str, Any] = {
            **{"engine": engine, "threads": threads, "person": person, "callback": callback},
            **{"model_reporters": model_reporters, "agent_reporters": agent_reporters},
        }
        if stored := subclasses.loading_into(self):
            scenario, options = stored.simulation, {**options, **stored.options}
        _check_person(options["person"], check_engine(options["engine"]))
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
        self._options = options
        super().__init__(scenario, options["engine"], options["threads"], options["person"])
        self._start_collecting()
        self._not_users = {
            name for name, it in vars(self).items() if before.get(name, ...) is not it
        }

    def _start_collecting(self) -> None:
        scenario, options = self._simulation.scenario, self._options
        names = [*scenario.states, *scenario.totals, "new_infections", *scenario.series]
        counters = {name: partial(EpidemicModel.count, name=name) for name in names}
        self.datacollector = self._own_collector = mesa.DataCollector(
            counters | dict(options["model_reporters"] or {}), options["agent_reporters"]
        )
        self.datacollector.collect(self)

    def _start_from_here(self) -> None:
        """Set the clocks, and start the model's own collector afresh."""
        self._follow_simulation()
        if self.datacollector is self._own_collector:
            self._start_collecting()

    def step(self) -> None:
        """Take one step and collect its data. `running` turns False at the scenario's last."""
        if callback := self._options["callback"]:
            callback(self)
            self._check_ready()
        simulation = self._simulation
        simulation.advance(1)
        self.running = self.running and simulation.step < simulation.scenario.step_count
        self.datacollector.collect(self)

    @property
    def seed(self) -> int:
        """The seed, given or chosen."""
        return self._simulation.seed

    def count(self, name: str) -> int:
        """Return how many are now in a state or named total, or the last step's of a series."""
        simulation = self._simulation
        states, scenario = simulation.scenario.states, simulation.scenario
        if not scenario.is_count(name):
            if name in (*scenario.series_names, NEW_DEATHS):
                return int(simulation.recent(name, 1))
            hint = suggestion(name, [*states, *scenario.totals, *scenario.series])
            raise InputError(f"unknown state '{name}'. {hint}")
        members = simulation.scenario.members(name)
        return sum(simulation.current.item(states.index(state)) for state in members)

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
    def parameters(self) -> dict[str, float]:
        """The values that the parameters had in the last step, local changes apart."""
        simulation = self._simulation
        scenario, people = simulation.scenario, simulation.population
        values = simulation.values
        if scenario.local_parameters:
            everywhere = tuple(it for it in simulation.in_force if it.places is None)
            values = values_in_force(scenario, everywhere, people.traits, people.redraw)
        return Parameters((name, values[name]) for name in scenario.parameters)

    def set_parameter(self, name: str, value: Any) -> None:
        """Give a parameter or trait a new value from the next step on."""
        simulation = self._simulation
        changed = with_value_from(simulation.scenario, name, value, simulation.step + 1)
        switch_scenario(simulation, changed)

    def intervene(self, name: str, intervention: Mapping[str, Any]) -> None:
        """Add an intervention, written as in a scenario. By default it starts next step."""
        simulation = self._simulation
        if subclasses.loading_into(self):  # a subclass's __init__ adds what the stored run has
            return
        changed = with_intervention(simulation.scenario, name, intervention, simulation.step + 1)
        switch_scenario(simulation, changed)

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write a checkpoint, from which `EpidemicModel.load` continues identically."""
        if Path(path).exists() and not overwrite:
            raise InputError(f"{path}: already exists. Choose another name, or overwrite=True.")
        if not Path(path).parent.is_dir():
            raise InputError(f"{path}: its folder does not exist. Make it first.")
        with atomic(Path(path)) as scratch:
            write_checkpoint(self._simulation, scratch, subclasses.storable(self._users_attributes))

    @classmethod
    def load(
        cls, path: str | Path, *, extensions: Mapping[str, Any] | None = None, **options: Any
    ) -> Self:
        """Continue from a checkpoint. `options` are `engine`, `threads`, `person` and the like.

        A subclass's own arguments are among them, or else are its saved attributes of their names.
        `extensions` has the run's routes and actions by key, as {"settings.water": Reservoir()}.
        """
        path, threads = Path(path), check_threads(options.get("threads"))
        simulation, extras = read_checkpoint(path, threads, extensions)
        attributes = subclasses.stored_attributes(extras, path)
        arguments = subclasses.arguments_for(cls, EpidemicModel, options, attributes, simulation)
        ours = {key: options[key] for key in subclasses.OPTIONS if key in options}
        with subclasses.loading(subclasses.Loading(cls, simulation, ours)):
            model = cls(**arguments)
        if cls.__init__ is not EpidemicModel.__init__:  # undo whatever it did to the run
            cls._replace_run(model, read_checkpoint(path, threads, extensions)[0])
            cls._start_from_here(model)
        for name in attributes.keys() - options.keys():
            setattr(model, name, attributes[name])
        return model

    def branch(self, scenario: Source | None = None, *, changes: Changes = None) -> Self:
        """Return a copy that goes on from here, under another scenario or changes if given."""
        declared = load_agent_scenario(scenario or self._simulation.scenario, changes)
        own = self._users_attributes.values()
        shared = [self._options, self._own_collector, *filter(_is_uncopyable, own)]
        twin = copy.deepcopy(self, {id(thing): thing for thing in shared})
        EpidemicModel._go_on_under(twin, declared)
        return twin

    def _go_on_under(self, scenario: Scenario) -> None:
        switch_scenario(self._simulation, scenario)
        self._start_from_here()


def _is_uncopyable(thing: object) -> bool:
    """Return whether something is an open file, a lock or the like, which a branch must share."""
    try:
        copy.copy(thing)
    except TypeError:
        return True
    return False


def _seed_from(rng: Any, seed: Any) -> Any:
    if rng is not None and seed is not None:
        raise InputError("Give rng or seed, not both.")
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(limits.SEED))
    return seed if rng is None else rng


def _check_person(person: type[Person], engine: str) -> None:
    if not (isinstance(person, type) and issubclass(person, Person)):
        raise InputError(f"person: must be a subclass of abmsim.Person, not {person!r}.")
    for rule in RULES:
        if engine == "numba" and getattr(person, rule) is not getattr(Person, rule):
            raise InputError(
                f"{person.__name__} overrides {rule}, which the numba engine would never call. "
                'Use engine="mesa".'
            )
