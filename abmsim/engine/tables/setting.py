"""What a setting is to a run. For what it is to the kernels, see `kernels.contract`."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from abmsim.engine.kernels.contract import Verbs
from abmsim.engine.kernels.layout import OFF_GRID, Disease, ViralLoad
from abmsim.engine.tables.policy import InForce, Values
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.protection import isolated_from
from abmsim.scenario.schema import Scenario


class Conditions(NamedTuple):
    """What holds until a policy changes. `channels` is the number of lists of sources."""

    scenario: Scenario
    in_force: InForce
    values: Values
    disease: Disease
    load: ViralLoad
    channels: int
    record: bool


class Setting(ABC):
    """One route of infection in one run. Making it allocates nothing.

    Attributes:
        in_id_order: Whether its table takes an agent's id for its row.
        in_turn: Whether one person's move depends on another's, so that one thread takes them all.
    """

    in_id_order = in_turn = False

    def __init__(self, scenario: Scenario, name: str) -> None:
        self.name = name
        self._working: dict[str, NDArray[Any]] = {}

    @abstractmethod
    def bytes_needed(self, scenario: Scenario, channels: int, record: bool) -> int:
        """Return the most memory that it takes: when everybody is infectious."""

    @abstractmethod
    def table(self, now: Conditions, population: Population) -> Any:
        """Return the named tuple that its verbs take."""

    @abstractmethod
    def verbs(self, table: Any) -> Verbs:
        """Return the kernels that take that table."""

    def absent(self, scenario: Scenario) -> int:
        """Return the bits of `People.held` that keep a person out of it."""
        return OFF_GRID | isolated_from(scenario, self.name)

    def place(self, scenario: Scenario, population: Population) -> None:  # noqa: B027
        """Give the agents whatever it keeps for each, before they enter their first states."""

    def settle(self, table: Any, population: Population) -> None:  # noqa: B027
        """Finish step 0, once the agents are in their states."""

    def resume(self, table: Any, population: Population) -> None:  # noqa: B027
        """Take in whatever users did to the agents between two calls of the kernels."""

    def state(self, population: Population) -> dict[str, NDArray[Any]]:
        """Return the arrays, by row, that carry over from step to step. A checkpoint holds them."""
        return {}

    def is_sound(self, scenario: Scenario, population: Population) -> bool:
        """Return whether each number of its state that the kernels use as an index is in bounds."""
        return True

    def structure(self, scenario: Scenario) -> object:
        """Return what its state depends on, which cannot change in a run."""
        return None

    def working(self, name: str, shape: int | tuple[int, ...], kind: DTypeLike) -> NDArray[Any]:
        """Return an array for the kernels to fill in each step, the same one while it fits."""
        known = self._working.get(name)
        if known is None or known.shape != (shape if isinstance(shape, tuple) else (shape,)):
            known = self._working[name] = np.empty(shape, kind)
        return known
