"""What a user's route or action can read of a run. Arrays are in order of agent number."""

from collections.abc import Callable, Iterable, Iterator, MutableMapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.random import named_purpose
from abmsim.engine.tables.population import Population
from abmsim.errors import InputError, suggestion
from abmsim.scenario.attachments.columns import Column
from abmsim.scenario.formulas.by_code import looked_up
from abmsim.scenario.inputs import Values
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.outcomes import GROUP

V = TypeVar("V")


class Memory(MutableMapping[str, Any]):
    """Numbers and NumPy arrays by name. They last from step to step, and checkpoints hold them."""

    def __init__(
        self, owner: str, arrays: dict[Any, NDArray[Any]], prefix: tuple[Any, ...]
    ) -> None:
        """Keep the entries in `arrays`, under keys that start with `prefix`."""
        self._owner, self._arrays, self._prefix = owner, arrays, prefix

    def __getitem__(self, name: str) -> Any:
        try:
            array = self._arrays[(*self._prefix, name)]
        except KeyError:
            raise KeyError(name) from None
        return array if array.ndim else array.item()

    def __setitem__(self, name: str, value: Any) -> None:
        if not isinstance(name, str) or (array := np.array(value)).dtype.kind not in "biuf":
            raise InputError(
                f"{self._owner}: memory[{name!r}] cannot hold {value!r:.60}. It takes a text as "
                "the name, and a number or an array of numbers as the value."
            )
        self._arrays[(*self._prefix, name)] = array

    def setdefault(self, name: str, default: Any = None) -> Any:
        """Store `default` if there is no such entry. Return the stored entry, which is a copy."""
        if name not in self:
            self[name] = default
        return self[name]

    def __delitem__(self, name: str) -> None:
        del self._arrays[(*self._prefix, name)]

    def __iter__(self) -> Iterator[str]:
        return (key[-1] for key in list(self._arrays) if key[:-1] == self._prefix)

    def __len__(self) -> int:
        return sum(1 for _ in self)


def forget_people(arrays: Iterable[NDArray[Any]], agents: NDArray[Any], size: int) -> None:
    """Zero some agents' entries in each array of a `Memory` that has one for all `size` people."""
    for array in arrays:
        if size in array.shape:
            array.swapaxes(0, array.shape.index(size))[agents] = 0


class Step:
    """One step of a run, as a `Route` or an `Action` sees it.

    Each array has an entry for every person, in the order of `model.people`.

    Attributes:
        number: The number of the step, from 1.
        memory: A mapping for your own numbers and arrays. Each run has its own, and checkpoints
            and branches keep it. In an array with an entry for each person, a newborn's is 0.
    """

    def __init__(
        self,
        key: str,
        number: int,
        scenario: Scenario,
        population: Population,
        values: Values,
        memory: Memory,
    ) -> None:
        """The engine makes these. `key` is the dotted key of the route or action."""
        self.number = number
        self.memory: MutableMapping[str, Any] = memory
        self._key, self._scenario = key, scenario
        self._population, self._values = population, values

    @property
    def days(self) -> float:
        """The length of the step, in days."""
        return self._scenario.step_days

    @property
    def size(self) -> int:
        """The number of people, living or dead."""
        return self._population.size

    def parameter(self, name: str) -> Any:
        """Return a parameter's value in force: a number, or an array if it is changed by place."""
        if not isinstance(name, str) or name not in self._scenario.parameters:
            raise self._mistake(f"unknown parameter '{name}'.", name, self._scenario.parameters)
        value = self._values[name]
        return self._by_agent(value) if np.ndim(value) else value

    def in_state(self, *names: str) -> NDArray[np.bool_]:
        """Return whether each person is in one of some states or totals."""
        scenario = self._scenario
        self._check_states(names)
        members = scenario.all_members(names)
        is_chosen = np.array([state in members for state in scenario.states])
        return self._population.by_agent(self._population.in_states(is_chosen))

    def column(self, name: str) -> NDArray[Any]:
        """Return a trait, a column of the people such as "age", or their "state". It is read only.

        A column of numbers has NaN for a blank, and one of names has "".
        """
        population = self._population
        if not isinstance(name, str):
            raise InputError(f"{self._key}: column takes one name, not {name!r:.60}.")
        if name == "state":
            return self._by_agent(np.take(self._scenario.states, population.people.state))
        if name in self._scenario.traits:
            return self._by_agent(self._values[name][:])
        known = [*population.columns, *[GROUP] * bool(population.plan_groups)]
        if name not in known:
            names = ["state", *self._scenario.traits, *known]
            raise self._mistake(f"unknown column '{name}'.", name, names)
        return self._by_agent(_cells(population.column(name)))

    def draw(self, purpose: str) -> NDArray[np.float64]:
        """Return a number in [0, 1) for each person.

        It depends only on the seed, the run, the step, the person, your key and the `purpose`.
        """
        if not isinstance(purpose, str):
            raise InputError(f"{self._key}: draw takes a text, not {purpose!r:.60}.")
        draws = self._population.draws(named_purpose(self._key, purpose), self.number)
        return self._population.by_agent(draws)

    def _check_states(self, names: tuple[str, ...]) -> None:
        scenario = self._scenario
        for name in names or [""]:
            if not (isinstance(name, str) and scenario.is_count(name)):
                known = [*scenario.states, *scenario.totals]
                raise self._mistake(f"unknown state '{name}'.", name, known)

    def _by_agent(self, values: NDArray[Any]) -> NDArray[Any]:
        view = self._population.by_agent(values).view()
        view.flags.writeable = False
        return view

    def _mistake(self, words: str, name: object, known: Any) -> InputError:
        return InputError(f"{self._key}: {words} {suggestion(str(name), known)}")


def _cells(column: Column) -> NDArray[Any]:
    """Return each person's entry of a column."""
    if not column.is_numeric:
        return looked_up(np.array([*column.labels, ""]), column.codes)
    if column.is_whole and column.sizes.sum() == column.codes.size:
        return looked_up(column.values[:-1].astype(np.int64), column.codes)
    return looked_up(column.values, column.codes)


def call_unchanged(key: str, extension: Any, call: Callable[[], V]) -> V:
    """Call a user's method, and refuse if it has set an attribute of its object.

    Runs share that object, and checkpoints do not hold it, so its attributes cannot be state.
    """
    before = dict(getattr(extension, "__dict__", {}))
    result = call()
    for name, value in getattr(extension, "__dict__", {}).items():
        if before.get(name, before) is not value:
            raise InputError(
                f"{key}: sets self.{name} during the run, but all runs share that object. Keep it "
                f'in step.memory["{name}"] instead.'
            )
    return result
