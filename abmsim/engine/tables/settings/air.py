"""Room air as a setting of a run."""

from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.contract import SettingKernels
from abmsim.engine.kernels.layout import AWAY
from abmsim.engine.kernels.settings import air
from abmsim.engine.kernels.settings.air import Floats
from abmsim.engine.kernels.settings.listing import LISTED
from abmsim.engine.tables.contact_search import Search, runs_of
from abmsim.engine.tables.disease import routes_of
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.setting import Attendance, Conditions, Setting
from abmsim.engine.tables.space.building import attendance_in_building
from abmsim.engine.tables.space.lattice import lattice_of
from abmsim.scenario.inputs import start_values
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections import air as declared
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.quantities import evaluate
from abmsim.scenario.ventilation import Airflow, airflow

HOURS = "hours"
"""The name of its `lasting` sums, by [hour of the week, room]."""

_HOURS_IN_A_WEEK = 168


@lru_cache(maxsize=64)
def _effect(rates: bytes, volumes: bytes, hours: float) -> Floats:
    """Return `Air.effects` of one period and one gas, whose levels change at `rates` an hour."""
    from scipy.linalg import expm

    sizes = np.frombuffer(volumes)
    count = sizes.size
    # The first row of its exponential has that of the rates, and its first two integrals.
    joint = np.eye(3 * count, k=count)
    joint[:count, :count] = np.frombuffer(rates).reshape(count, count) * hours
    kept, once, twice = np.split(expm(joint)[:count].clip(0), 3, axis=1)
    return np.array([[kept, once * hours / sizes], [once, twice * hours / sizes]])


def _effects(flow: Airflow, decay: float, hours: float) -> Floats:
    passing = (flow.flows - np.diag(flow.flows.sum(axis=1))) / flow.volumes[:, np.newaxis]
    return np.array(
        [
            [
                _effect((passing - np.diag(losses)).tobytes(), flow.volumes.tobytes(), hours)
                for losses in (changes + flow.filters + decay, changes)
            ]
            for changes in flow.changes
        ]
    )


class Air(Setting):
    """People breathe the air of the room that they are in."""

    snapshot_bytes: ClassVar[dict[str, int]] = {"rooms": 1}

    def kernels(self, table: Any) -> SettingKernels:
        """Return the kernels of air, with or without a record."""
        return air.RECORDED_AIR if table.memory.hours.size else air.AIR

    def absent(self, scenario: Scenario) -> int:
        """Return the bits of `People.absence` that keep a person out of it."""
        return super().absent(scenario) | AWAY

    def attendance(self, now: Conditions, population: Population) -> Attendance:
        """Return who is due in the building, if there is one."""
        if isinstance(now.scenario.space, Plan):
            return attendance_in_building(now, population)
        return super().attendance(now, population)

    def bytes_needed(self, scenario: Scenario, channels: int, record: bool) -> int:
        """Return the memory of the sources, the rooms and any record."""
        periods, rooms = airflow(scenario, self.name, start_values(scenario)).changes.shape
        zones = len(scenario.floor_plan.zones) if isinstance(scenario.space, Plan) else 1
        each = (
            LISTED.itemsize
            + 16 * zones * bool(scenario.traits)
            + (5 + 16 * channels * rooms) * record
        )
        return int(scenario.population * each + 128 * periods * rooms**2)

    def structure(self, scenario: Scenario) -> object:
        """Return its rooms, and how many lists of sources it follows."""
        return airflow(scenario, self.name, start_values(scenario)).names, routes_of(
            scenario, False
        ).channels

    def table(self, now: Conditions, population: Population) -> air.Air:
        """Return the rooms, what a step does to their air, and what people do in each zone."""
        scenario, section = now.scenario, now.scenario.setting(self.name, declared.Air)
        flow = airflow(scenario, self.name, now.values)
        rooms, followed = flow.volumes.size, population.size * now.record
        breathing, kinds = self._by_zone(now, "breathing"), (now.channels + 2, rooms)
        return air.Air(
            layout=_layout(scenario, flow),
            memory=air.Memory(
                last_step=self.kept("last step", (1,), np.int64),
                levels=self.kept("levels", kinds, np.float64),
                own=self.kept("own", (followed, now.channels, rooms), np.float64),
                lingers=self.kept("lingers", (followed,), np.uint8),
                hours=self.kept(HOURS, (_HOURS_IN_A_WEEK * now.record, rooms), air.HOUR),
            ),
            effects=_effects(flow, evaluate(section.decay, now.values), scenario.step_days * 24),
            emission=self._by_zone(now, "emission"),
            breathing=breathing,
            deepest_breath=float(breathing.max()),
            exhaled_co2=float(section.exhaled_co2),
            alive=np.array([state not in scenario.dead for state in scenario.states], np.uint8),
            absent=self.absent(scenario),
            number=list(scenario.all_settings).index(self.name),
            listed=self.working("listed", population.size, LISTED),
            no_pools=np.empty(0, np.int32),
            given_off=self.working("given off", kinds, np.float64),
            means=self.working("means", kinds, np.float64),
            spare=self.working("spare", (2, rooms), np.float64),
            infectors=self.working("infectors", followed + 1, np.int32),
            running=self.working("running", (followed, now.channels, rooms), np.float64),
        )

    def _by_zone(self, now: Conditions, key: str) -> Floats:
        scenario, section = now.scenario, now.scenario.setting(self.name, declared.Air)
        zones = scenario.floor_plan.zones if isinstance(scenario.space, Plan) else [""]
        given = (getattr(section.zones.get(zone), key, None) for zone in zones)
        amounts = (
            evaluate(getattr(section, key) if it is None else it, now.values) for it in given
        )
        return np.array(np.broadcast_arrays(*map(np.atleast_1d, amounts)), np.float64)

    def snapshot(self, table: Any, population: Population) -> dict[str, NDArray[Any]]:
        """Return everybody's room."""
        layout, people = table.layout, population.people
        if not layout.rooms.size:
            return {"rooms": np.zeros(population.size, np.uint8)}
        return {"rooms": layout.rooms[people.y >> layout.shift, people.x >> layout.shift]}

    def trace(self, now: Conditions, population: Population, search: Search) -> None:
        """Give a search the people who shared a room with its cases."""
        for past in search.pasts:
            rooms, there = past.snapshot["rooms"], search.cases[past.had(search.cases)]
            if there.size:
                members = np.flatnonzero(past.had())
                members = members[np.argsort(rooms[members], kind="stable")]
                first, last = (
                    np.searchsorted(rooms[members], rooms[there], it) for it in ("left", "right")
                )
                for run, places in runs_of(first, last - first):
                    is_other = there[run] != members[places]
                    search.offer(there[run][is_other], members[places][is_other])


def _layout(scenario: Scenario, flow: Airflow) -> air.Layout:
    rooms = zones = np.empty((0, 0), np.uint8)
    shift = 0
    if isinstance(scenario.space, Plan):
        rooms, zones = scenario.floor_plan.rooms.tiles, scenario.floor_plan.tiles
        shift = lattice_of(scenario).tile.bit_length() - 1
    return air.Layout(rooms, zones, shift, *scenario.clock, flow.starts.astype(np.int64) * 1000)
