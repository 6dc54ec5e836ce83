"""Each room's volume, ventilation and filter, from a setting of air and its floor plan."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import suggestion
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.air import Air, Measured, RoomAir
from abmsim.scenario.sections.base import KeyProblem
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.quantities import evaluate
from abmsim.scenario.sections.spaces import Room
from abmsim.scenario.sections.week import WEEK

Floats = NDArray[np.float64]

THE_ROOM = "room"
"""The name of the single room of a scenario that has no floor plan."""


class Airflow(NamedTuple):
    """The air of all rooms. The week has periods, from `starts` in seconds after Monday midnight.

    Attributes:
        changes: The air changes an hour by [period, room], and `filters` those of the filters.
        flows: The m³ an hour that pass each way, by [room, room].
    """

    names: list[str]
    volumes: Floats
    starts: NDArray[np.int64]
    changes: Floats
    filters: Floats
    flows: Floats


def airflow(scenario: Scenario, name: str, values: Mapping[str, Any]) -> Airflow:
    """Return a setting's airflow for the given parameters, or raise `KeyProblem`."""
    air, key = scenario.setting(name, Air), f"settings.{name}"
    names, areas, doors = _rooms(scenario)
    rooms = _by_room(scenario, key, air, names)
    volumes = np.array([_volume(key, air, *it) for it in zip(rooms, areas, strict=True)])
    airings = [air.hours or [] if room.hours is None else room.hours for room in rooms]
    spans = {(at, it.seconds) for hours in airings for it in hours for at in it.starts}
    starts = np.array(sorted({0, *(end % WEEK for at, long in spans for end in (at, at + long))}))
    changes, flows = np.empty((starts.size, len(names))), np.zeros((len(names),) * 2)
    for number, (room, hours) in enumerate(zip(rooms, airings, strict=True)):
        usual = air.ventilation if room.ventilation is None else room.ventilation
        changes[:, number] = _air_changes(scenario, key, air, usual, volumes[number], values)
        for it in hours:
            is_due = np.any([(starts - at) % WEEK < it.seconds for at in it.starts], axis=0)
            rate = _air_changes(scenario, key, air, it.ventilation, volumes[number], values)
            changes[is_due, number] = rate
    for one, other in doors:
        flows[[one, other], [other, one]] += evaluate(air.door_flow, values)
    filters = [
        evaluate((air.filter if it.filter is None else it.filter) or 0, values) for it in rooms
    ]
    return Airflow(names, volumes, starts, changes, filters / volumes, flows)


def _rooms(scenario: Scenario) -> tuple[list[str], list[float | None], list[tuple[int, int]]]:
    space = scenario.space
    if isinstance(space, Plan):
        rooms = scenario.floor_plan.rooms
        return rooms.names, (rooms.areas.sum(axis=1) * space.scale**2).tolist(), rooms.doors
    return [THE_ROOM], [space.width * space.height if isinstance(space, Room) else None], []


def _by_room(scenario: Scenario, key: str, air: Air, names: list[str]) -> list[RoomAir]:
    """Return the keys given for each room, under its own name or that of a zone in it."""
    given: list[dict[str, Any]] = [{} for _ in names]
    if air.rooms and not isinstance(scenario.space, Plan):
        raise KeyProblem(
            f"{key}.rooms", "needs a floor plan. Give these keys to the setting itself."
        )
    for name in sorted(air.rooms, key=lambda it: it in scenario.floor_plan.zones, reverse=True):
        plan = scenario.floor_plan
        is_zone = name in plan.zones[1:]
        holds = (
            plan.rooms.areas[:, plan.zones.index(name)] > 0 if is_zone else np.equal(names, name)
        )
        if not holds.any():
            raise KeyProblem(
                f"{key}.rooms.{name}", f"there is no such room. {suggestion(name, names)}"
            )
        keys = {field: it for field, it in air.rooms[name] if it is not None}
        for number in np.flatnonzero(holds):
            for field in (
                it for it in keys if is_zone and given[number].get(it, keys[it]) != keys[it]
            ):
                raise KeyProblem(
                    f"{key}.rooms.{name}.{field}",
                    f"differs from another zone's in the room '{names[number]}'. Draw a wall, or "
                    "give one of them.",
                )
            given[number] |= keys
    return [RoomAir.model_construct(**it) for it in given]


def _volume(key: str, air: Air, room: RoomAir, area: float | None) -> float:
    for source in (room, air):
        if source.volume is not None and source.height is not None:
            raise KeyProblem(f"{key}.volume", "and height both give a room's size. Remove one.")
        if source.volume is not None:
            return source.volume
        if source.height is not None and area is not None:
            return source.height * area
    if area is None:
        raise KeyProblem(f"{key}.volume", "is missing. Give that of the one room, in m³.")
    raise KeyProblem(f"{key}.height", "is missing. Give that of the ceilings, in metres.")


def _air_changes(
    scenario: Scenario, key: str, air: Air, given: Any, volume: float, values: Mapping[str, Any]
) -> float:
    if not isinstance(given, Measured):
        return float(evaluate(given, values))
    if given.co2 <= air.outdoor_co2:
        raise KeyProblem(
            key, f"a co2 of {given.co2:g} is not above that outdoors, {air.outdoor_co2:g} ppm."
        )
    breathing = scenario.formula(air.breathing)
    if breathing.names & {*scenario.traits} or breathing.inputs:
        raise KeyProblem(f"{key}.breathing", "must be the same for all, to go by a measured co2.")
    exhaled = given.people * evaluate(air.breathing, values) * air.exhaled_co2
    return float(exhaled / (given.co2 - air.outdoor_co2) / volume)
