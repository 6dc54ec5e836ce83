"""`abmsim.Route`: a route of infection in plain NumPy, and the setting that runs one."""

import ctypes
import weakref
from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from abmsim.engine.kernels.contract import SettingKernels
from abmsim.engine.kernels.pointers import Box
from abmsim.engine.kernels.settings.route import DONE, MISSED, ROUTE, RouteTable
from abmsim.engine.tables.disease import routes_of
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.setting import Conditions, Setting
from abmsim.engine.tables.view import Memory, Step, call_unchanged
from abmsim.errors import InputError
from abmsim.scenario.extensions import extensions_of
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.extensions import Extension

_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_int64)
_BYTES_OF_A_CALL = 32  # for each person: the sources, and a few arrays of the user's own


class Route(Extension):
    """A route of infection of your own, such as water. Give an object of it as a setting.

    Its hazard is a transition's `rate`, times the setting's `weight`, times your exposure.
    """

    @abstractmethod
    def exposure(self, step: Step, sources: NDArray[np.float64]) -> ArrayLike:
        """Return each person's exposure during a step, or one number for everybody.

        It is called at the start of every step, also when the setting is closed. If transitions
        take different lists of sources, it is called for each list, with a memory of its own.

        Args:
            step: The parameters, the people and your memory.
            sources: Each person's infectiousness, after masks and isolation. It is 0 for all who
                are not infectious, and for everybody while the setting is closed.
        """

    def _section(self) -> dict[str, Any]:
        return {"kind": "route"}


class RouteSetting(Setting):
    """Calls a user's `Route` from the main loop, once in each step."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        super().__init__(scenario, name)
        self._key = f"settings.{name}"
        self._error: BaseException | None = None
        take_step: Any = weakref.WeakMethod(self._take_step)  # a cycle would keep the people alive
        self._callback = _CALLBACK(lambda step: take_step()(step))

    def bytes_needed(self, scenario: Scenario, channels: int, record: bool) -> int:
        """Return the memory of its arrays. What the route itself keeps is not known."""
        return scenario.population * (4 + 8 * channels + _BYTES_OF_A_CALL)

    def structure(self, scenario: Scenario) -> object:
        """Return the route's name, and the lists of sources for which it has a memory."""
        return scenario.named_code[self._key], {*self._source_lists(scenario, False).values()}

    def kernels(self, table: Any) -> SettingKernels:
        """Return the kernels that call back to Python."""
        return ROUTE

    def table(self, now: Conditions, population: Population) -> RouteTable:
        """Return the arrays that `_take_step` fills."""
        self._now, self._population = now, population
        self._route = extensions_of(now.scenario)[self._key]
        self._lists = self._source_lists(now.scenario, now.record)
        self._table = RouteTable(
            callback=ctypes.cast(self._callback, ctypes.c_void_p).value or 0,
            strengths=self.working("strengths", population.size, np.float32),
            exposure=self.working("exposure", (now.channels, population.size), np.float64),
            highest=self.working("highest", 1, np.float64),
            progress=self.working("progress", 2, np.int64),
        )
        return self._table

    def _source_lists(self, scenario: Scenario, record: bool) -> dict[int, str]:
        """Return the sources of each channel that is taken through this setting, or "" for all."""
        routes = routes_of(scenario, record)
        channels = routes.tables()[0]["channel"].tolist()
        return {
            channels[route]: "" if it.contact is True else " ".join(scenario.sources(it))
            for (*_, it), route in zip(scenario.edges, routes.of_edges, strict=True)
            if it.contact and self.name in scenario.via(it)
        }

    def _take_step(self, step: int) -> None:
        """Work out a step's exposures. The kernels call this, so an error has to wait for them."""
        table = self._table
        try:
            if self._error is None:
                for channel, name in self._lists.items():
                    table.exposure[channel] = self._exposure(step, channel, name)
                table.highest[0] = table.exposure.max()
                table.progress[DONE] = step
        except BaseException as error:
            self._error = error
        table.strengths[:] = 0

    def _exposure(self, number: int, channel: int, list_name: str) -> NDArray[np.float64]:
        """Return each row's exposure to the sources of one channel, as the route gives it."""
        now, population, key = self._now, self._population, self._key
        sources = self._table.strengths.astype(np.float64)
        if list_name:
            sources *= population.in_states(now.disease.channels >> channel & 1 > 0)
        memory = Memory(key, self.lasting, (list_name,))
        step = Step(key, number, now.scenario, population, now.values, memory)
        given = call_unchanged(
            key, self._route, lambda: self._route.exposure(step, population.by_agent(sources))
        )
        exposure = _checked(key, given, step)
        return population.by_row(exposure) if exposure.ndim else exposure

    def raise_errors(self, table: Box) -> None:
        """Raise what the route raised."""
        if self._error is not None:
            raise self._error
        if table.table.progress[MISSED]:  # Python drops a Ctrl-C that comes as it is called
            raise KeyboardInterrupt


def _checked(key: str, given: Any, step: Step) -> NDArray[np.float64]:
    """Return what a route gave as an array, if it is an exposure."""
    exposure = np.asarray(given)
    if exposure.dtype.kind not in "biuf" or exposure.shape not in ((), (step.size,)):
        raise InputError(
            f"{key}: exposure returned {given!r:.60}. Return one number, or an array with one for "
            f"each of the {step.size:,} people."
        )
    for end in (exposure.min(), exposure.max()):
        if not 0 <= end < np.inf:
            raise InputError(
                f"{key}: exposure returned {end} in step {step.number:,}. It must be a finite "
                "number of 0 or more."
            )
    return exposure.astype(np.float64, copy=False)
