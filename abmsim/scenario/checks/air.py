"""Checks of room air, and of masks that come off."""

from collections.abc import Iterator

from abmsim.scenario.checks.values import StatedValues
from abmsim.scenario.inputs import start_values
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.air import Air, Measured, RoomAir
from abmsim.scenario.sections.base import KeyProblem, check_names
from abmsim.scenario.sections.interventions import Masks
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.week import DAY

_MOST = 1e9


def check_air(scenario: Scenario) -> None:
    """Raise `KeyProblem` at the first mistake in room air. Amounts are checked separately."""
    names = [name for name, it in scenario.settings.items() if isinstance(it, Air)]
    if len(names) > 1:
        raise KeyProblem(f"settings.{names[1]}", f"is air, as {names[0]} is. Keep one of them.")
    has_plan = isinstance(scenario.space, Plan)
    zones = {
        f"interventions.{name}.off_in": it.off_in
        for name, it in scenario.interventions.items()
        if isinstance(it, Masks) and it.off_in
    }
    for name in names:
        from abmsim.scenario.ventilation import airflow

        air, key = scenario.setting(name, Air), f"settings.{name}"
        zones |= {f"{key}.zones.{zone}": [zone] for zone in air.zones}
        if scenario.places is not None:
            raise KeyProblem(key, "would put all the places in one room. Remove it.")
        if air.door_flow != 0 and not has_plan:
            raise KeyProblem(f"{key}.door_flow", "needs a floor plan. Remove it.")
        if air.volume is not None and has_plan:
            raise KeyProblem(f"{key}.volume", "is for one room. In a floor plan, give height.")
        step = round(scenario.step_days * DAY, 3)
        for start in airflow(scenario, name, start_values(scenario)).starts.tolist():
            if abs(start / step - round(start / step)) > 1e-6:
                raise KeyProblem(
                    f"{key}.hours",
                    f"{start // 3600 % 24:02}:{start // 60 % 60:02} falls within a step. Move it, "
                    "or shorten step_length.",
                )
    for key, named in zones.items():
        if not has_plan:
            raise KeyProblem(key, "needs a floor plan. Remove it.")
        check_names(key, named, scenario.floor_plan.zones, "zone")


def _room_amounts(key: str, room: RoomAir) -> Iterator[tuple[str, object]]:
    yield from ((f"{key}.{field}", getattr(room, field)) for field in ("ventilation", "filter"))
    yield from ((f"{key}.hours", it.ventilation) for it in room.hours or ())


def check_air_amounts(values: StatedValues) -> None:
    """Check the values of the quantities of room air."""
    for name, air in values.scenario.settings.items():
        if not isinstance(air, Air):
            continue
        key = f"settings.{name}"
        amounts = [
            (f"{key}.decay", air.decay),
            (f"{key}.door_flow", air.door_flow),
            *_room_amounts(key, air),
        ]
        for room, own in air.rooms.items():
            amounts += _room_amounts(f"{key}.rooms.{room}", own)
        for where, amount in amounts:
            if amount is not None and not isinstance(amount, Measured):
                values.check(where, amount, most=_MOST)  # type: ignore[arg-type]
        for where, it in (
            (key, air),
            *((f"{key}.zones.{zone}", it) for zone, it in air.zones.items()),
        ):
            for field in ("emission", "breathing"):
                values.check(f"{where}.{field}", getattr(it, field) or 0, most=_MOST, personal=True)
