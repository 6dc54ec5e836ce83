"""What a setting is to a run. For what it is to the kernels, see `kernels.contract`."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from abmsim.engine.kernels.contract import SettingKernels
from abmsim.engine.kernels.layout import NONE, OFF_GRID, Bytes, Disease, ViralLoad
from abmsim.engine.kernels.pointers import Box
from abmsim.engine.kernels.sieves import TOP_BYTES
from abmsim.engine.tables.contact_search import Search, Snapshot
from abmsim.engine.tables.exclusions import bits_of_setting
from abmsim.engine.tables.policy import InForce
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.protection import weeks_in_force
from abmsim.engine.tables.shortcuts import Shortcuts
from abmsim.scenario.inputs import Values
from abmsim.scenario.schema import Scenario

HEADROOM = 1.25
"""By how much a chance or a weight that varies may rise, before the tables are built anew."""


class Conditions(NamedTuple):
    """All that a setting's table is built from. It holds until a policy changes."""

    scenario: Scenario
    in_force: InForce
    values: Values
    disease: Disease
    load: ViralLoad
    channels: int  # how many lists of sources the transitions have
    record: bool
    threads: int  # the most that take a step
    shortcuts: Shortcuts
    headroom: float  # by how much the chances by contact may rise while the tables stand

    @property
    def trusts_bounds(self) -> bool:
        """Whether a setting may cut the reading of an exposure short by a bound of its own."""
        return self.shortcuts.use_bounds and self.scenario.shortcuts != "checked"

    def gain(self, setting: str) -> float:
        """Return the most that an exposure of 1 in a setting adds to a chance, in 256ths."""
        transitions, index = (
            self.disease.transitions,
            list(self.scenario.all_settings).index(setting),
        )
        most = transitions["most"] * (transitions["route"] != NONE) * (transitions["timer"] == NONE)
        of_states = [most[first:last].sum() for first, last, *_ in self.disease.states.tolist()]
        weight = weeks_in_force(self.scenario, self.in_force, self.values)[index].max()
        return float(max(of_states) * weight * self.headroom * TOP_BYTES)


Rows = NDArray[np.int64]


class Attendance(NamedTuple):
    """Who is due in a setting on which days, its weights apart."""

    classes: Bytes  # by row: people of one class have the same days
    usual: NDArray[np.bool_]  # [class, weekday], with no policy
    in_force: NDArray[np.bool_]  # the same under the policies in force
    is_excluded: NDArray[np.bool_] | None = None  # by row: who is told to stay away on all days

    @classmethod
    def daily(cls, is_member: NDArray[np.bool_]) -> "Attendance":
        """Return the attendance of a setting whose members are due on every day."""
        days = np.repeat([[False], [True]], 7, axis=1)
        return cls(is_member.view(np.uint8), days, days)


class Setting(ABC):
    """One route of infection in one run. Making it allocates nothing.

    Attributes:
        in_turn: Whether one person's move depends on another's, so that one thread takes them all.
        snapshot_bytes: For each part of its `snapshot`, the bytes that it takes for a person.
        lasting: Arrays of any shape that carry over from step to step. A checkpoint holds them.
    """

    in_turn = False
    snapshot_bytes: ClassVar[dict[str, int]] = {}

    def __init__(self, scenario: Scenario, name: str) -> None:
        self.name = name
        self.lasting: dict[Any, NDArray[Any]] = {}
        self._working: dict[str, NDArray[Any]] = {}

    @abstractmethod
    def bytes_needed(self, scenario: Scenario, channels: int, record: bool) -> int:
        """Return the memory that the setting takes when everybody is infectious."""

    @abstractmethod
    def table(self, now: Conditions, population: Population) -> Any:
        """Return the named tuple of arrays and numbers that the setting's kernels take."""

    @abstractmethod
    def kernels(self, table: Any) -> SettingKernels:
        """Return the setting's kernels, given its table."""

    def trace(self, now: Conditions, population: Population, search: Search) -> None:
        """Give a search the contacts of its cases. A setting with `NAMES_CONTACTS` needs it."""
        raise NotImplementedError

    def keeps_sums(self, now: Conditions) -> bool:
        """Return whether its table starts empty, and is then told only of sources who change."""
        return False

    def snapshot(self, table: Any, population: Population) -> Snapshot:
        """Return what `trace` needs to know of the step that is about to be taken."""
        return {}

    def is_diffuse(self, scenario: Scenario) -> bool:
        """Return whether it has a number of contacts, without saying with whom."""
        return False

    def attendance(self, now: Conditions, population: Population) -> Attendance:
        """Return who is due in it on which days."""
        return Attendance.daily(np.ones(population.size, bool))

    def absent(self, scenario: Scenario) -> int:
        """Return the bits of `People.absence` that keep a person out of it."""
        return OFF_GRID | bits_of_setting(scenario, self.name)

    def place(self, scenario: Scenario, population: Population) -> None:  # noqa: B027
        """Give the agents whatever it keeps for each, before they enter their first states."""

    def settle(self, table: Box, context: Any) -> None:  # noqa: B027
        """Finish step 0, once the agents are in their states."""

    def resume(self, table: Box, context: Any) -> None:  # noqa: B027
        """Take in whatever users did to the agents between two calls of the kernels."""

    def raise_errors(self, table: Box) -> None:  # noqa: B027
        """Raise whatever went wrong in the last call of the kernels, which cannot raise."""

    def state(self, population: Population) -> dict[str, NDArray[Any]]:
        """Return the arrays, by row, that carry over from step to step. A checkpoint holds them."""
        return {}

    def is_sound(self, scenario: Scenario, population: Population) -> bool:
        """Return whether each number of its state that the kernels use as an index is in bounds."""
        return True

    def structure(self, scenario: Scenario) -> object:
        """Return what its state depends on, which cannot change in a run."""
        return None

    def kept(self, name: str, shape: tuple[int, ...], kind: DTypeLike) -> NDArray[Any]:
        """Return one of its `lasting` arrays, which starts as zeros."""
        if name not in self.lasting or not (self.lasting[name].size and all(shape)):
            self.lasting[name] = np.zeros(shape, kind)
        if (known := self.lasting[name]).shape != shape or known.dtype != kind:
            raise ValueError(f"the {name} of {self.name} do not fit the scenario")
        return known

    def working(self, name: str, shape: int | tuple[int, ...], kind: DTypeLike) -> NDArray[Any]:
        """Return an array for the kernels to fill in each step, the same one while it fits."""
        known = self._working.get(name)
        if known is None or known.shape != (shape if isinstance(shape, tuple) else (shape,)):
            known = self._working[name] = np.zeros(shape, kind)
        return known
