"""The scenarios of a painted room: the bundled classroom's disease, in the user's plan."""

from typing import Any

from abmsim.errors import InputError
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.saving import to_document
from abmsim.scenario.schema import Scenario

from .building import in_words_of
from .room_plan import BRUSHES, LUNCH, SEATS, SHARED, checked, template
from .session import Room
from .typed import number_in, whole_in

# Each text box's label, default and help, by the key of the scenario that it sets.
BOXES = {
    "initial": ("People", "26", "One of them is infectious."),
    "from": ("They arrive at", "08:30", "On weekdays."),
    "to": ("They leave at", "15:00", "Lunch is from 12 to 1."),
    "ventilation": ("Ventilation", "1", "Air changes an hour. Closed windows give about 1."),
    "scale": ("Side of a square (m)", "1", ""),
    "height": ("Ceiling height (m)", "3", ""),
    "emission": ("Emission", "10", "Infectious doses (quanta) an hour. From 1 to 100 is usual."),
}
MEASURES = {
    "window": "Open windows: 3 more air changes",
    "filter": "A filter of 800 m³/h in each room",
    "masks": "Masks for four in five",
    "half": "Half stay at home",
    "lunch": "Staggered lunch",
}
_MOST_PEOPLE, _DOOR_FLOW = 300, 50


def drawing_of(room: Room) -> str:
    """Return a room's floor plan as text: the classroom's, until the user paints one."""
    return "\n".join(checked(room.drawing or template("Classroom")))


def scenarios_of(room: Room) -> list[Scenario]:
    """Return the room with no measure, and then with each measure that is ticked."""
    if not (ticked := [key for key in MEASURES if key in room.measures]):
        raise InputError("Measures: tick at least one.")
    with in_words_of({key: label for key, (label, *_) in BOXES.items()}, "The plan"):
        base = load_agent_scenario("classroom", _changes(room))
        own = (_measure(base, key) | {"name": MEASURES[key].partition(":")[0]} for key in ticked)
        return [base, *(load_agent_scenario(base, changes) for changes in own)]


def _changes(room: Room) -> dict[str, Any]:
    typed, drawing = (
        {key: room.typed.get(key, usual) for key, (_, usual, _) in BOXES.items()},
        drawing_of(room),
    )
    sizes = ("ventilation", "scale", "height", "emission")
    numbers = {key: number_in(typed[key], BOXES[key][0]) for key in sizes}
    people = whole_in(typed["initial"], BOXES["initial"][0], 2, _MOST_PEOPLE)
    zones = {mark: BRUSHES[mark][0] for mark in SEATS + SHARED + LUNCH if mark in drawing}
    if not (seats := [mark for mark in SEATS if mark in zones]):
        raise InputError("The plan has no desks. Paint where people stay, with the brush Desks 1.")
    hours = {"days": "weekdays"} | {key: _clock(typed[key]) for key in ("from", "to")}
    lunch = {"days": "weekdays", "from": "12:00", "to": "13:00", "zone": zones.get(LUNCH, "away")}
    group = {"hours": hours, "timetable": [lunch]}
    return {
        "name": "your room",
        "description": f"{people} people in a painted plan, for one week",
        "initial": {"S": people - 1, "I": 1},
        "space.drawing": drawing,
        "space.legend": zones | {"~": "outside"} if "~" in drawing else zones,
        "space.scale": numbers["scale"],
        "zones": {name: {"weight": int(mark == SHARED)} for mark, name in zones.items()}
        if SHARED in zones
        else {},
        "movement.return_share": 0.7 if SHARED in zones else 1,
        "groups": {
            zones[it]: group | {"home": zones[it], "share": drawing.count(it)} for it in seats
        },
        "settings.air.height": numbers["height"],
        "settings.air.door_flow": _DOOR_FLOW,
        **{key: numbers[key] for key in ("ventilation", "emission")},
    }


def _clock(typed: str) -> str:
    clock = typed.strip().replace(".", ":")
    return clock if ":" in clock else f"{clock}:00"


def _measure(base: Scenario, key: str) -> dict[str, Any]:
    if key == "window":
        hours = to_document(next(iter(base.groups.values())))["hours"][0]
        return {"settings.air.hours": [hours | {"ventilation": base.parameters["ventilation"] + 3}]}
    if key == "filter":
        return {"filter": 800}
    policy: dict[str, Any] = {"kind": "stay_home", "share": 0.5}
    lunch, (_, *others) = BRUSHES[LUNCH][0], base.groups
    has_lunch = lunch in base.floor_plan.zones
    if key == "masks":
        policy = {"kind": "masks", "share": 0.8, "protects_wearer": 0.3, "protects_others": 0.5}
        policy |= {"off_in": [lunch]} if has_lunch else {}
    if key == "lunch":
        if not (has_lunch and others):
            raise InputError(f"{MEASURES[key]}: needs a lunch room, and two kinds of desks.")
        later = {name: f"{index} hours" for index, name in enumerate(others, 1)}
        policy = {"kind": "stagger", "zone": lunch, "later": later}
    return {f"interventions.{key}": policy}
