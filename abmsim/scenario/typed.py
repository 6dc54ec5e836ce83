"""The keys of a scenario as TypedDicts, for editors and type checkers.

`make docs` writes this file from the code. Do not edit it.
"""
# ruff: noqa: E501, E741
# fmt: off

from collections.abc import Mapping, Sequence
from datetime import date, time
from os import PathLike
from typing import Any, Literal, Required, TypedDict

from abmsim.scenario.attachments.objects import Array, Graph, Table
from abmsim.scenario.sections.extensions import Extension

Absent = Literal[False] | None
File = str | PathLike[str]
Texts = list[str] | tuple[str, ...]  # as a Sequence, one string would pass for several


class AgesDict(TypedDict, total=False):
    """The age distribution. Within a band, all ages are equally common."""

    bands: Required[Sequence[int] | Array]
    shares: Required[Sequence[float] | Array]
    oldest: int | None


class SizesDict(TypedDict, total=False):
    """A distribution of the sizes of households or groups."""

    sizes: Required[Sequence[int] | Array]
    shares: Required[Sequence[float] | Array]
    largest: int | None
    mean: float | None


class GroupingDict(TypedDict, total=False):
    """One kind of group, such as schools. Everybody gets a column with its name."""

    size: Required[int | SizesDict]
    ages: Sequence[int] | Array | None
    share: float | None
    within: str | None
    alike: Literal['age', 'household'] | None


class TownDict(TypedDict, total=False):
    """People with ages and households."""

    size: int | Absent
    ages: AgesDict | File | Table | Absent
    households: SizesDict | File | Table | Absent
    groups: Mapping[str, GroupingDict | Absent] | Absent
    country: str | Absent
    year: int | Absent
    seed: int | Absent


class AmongDict(TypedDict, total=False):
    """Those who have a value in the column `by`: any, one of `values`, or from `min` to `max`."""

    by: Required[str]
    values: Texts | Array | str | int | Sequence[str | int] | None
    min: float | None
    max: float | None


class CommutingDict(TypedDict, total=False):
    """Some people belong to a group in another place. Give either `flows` or `law`."""

    groups: Required[Texts | Array | str]
    flows: File | Table | None
    law: Literal['gravity', 'radiation'] | None
    share: float | None
    reach: float | None
    power: float | None


class PlacesDict(TypedDict, total=False):
    """The towns in which the population lives. Give either `file` or `country`."""

    file: File | Table | Absent
    country: str | Absent
    name: str | Absent
    id: str | Absent
    population: str | Absent
    density: bool | Absent
    merge: int | Absent
    outlines: File | Table | Absent
    outline_name: str | Absent
    first_cases: Texts | Array | AmongDict | str | int | Sequence[str | int] | Absent
    commuting: CommutingDict | Absent


class DemographyDict(TypedDict, total=False):
    """People age. Each newborn takes the place of somebody who dies."""

    births: float | str | Absent
    born: str | Absent
    doubling: float | Absent
    every: float | str | Absent


class DistributionDict(TypedDict, total=False):
    """A named distribution."""

    distribution: Required[Literal['uniform', 'triangular', 'normal', 'lognormal', 'gamma', 'weibull', 'beta', 'exponential', 'choice']]
    mean: float | None
    sd: float | None
    min: float | None
    mode: float | None
    max: float | None
    values: Sequence[float] | Array | None
    weights: Sequence[float] | Array | None


class BandedDict(TypedDict, total=False):
    """A value for each band of a column."""

    by: Required[str]
    bands: Required[Sequence[float] | Array | Texts]
    values: Required[Sequence[float] | Array]


class DataDict(TypedDict, total=False):
    """A column of a table, by date or by day, with straight lines between its rows."""

    file: Required[File | Table]
    column: str | None
    time: str | None
    rows: Mapping[str, str | int | None] | None
    each: str | None
    sheet: str | None
    date_order: Literal['dmy', 'mdy', 'ymd'] | None
    calendar: Literal['gregorian', 'jalali'] | None
    decimal: Literal['.', ','] | None


class StockDict(TypedDict, total=False):
    """A shared amount with a rate of change, such as bacteria in water. It is a series too."""

    start: float | str | None
    change: float | str | None
    each: str | None
    may_run_out: bool | None


class FunctionDict(TypedDict, total=False):
    """A Python function of numbers, which formulas can call. It is compiled with Numba."""

    code: Required[str | Extension]


class GridDict(TypedDict, total=False):
    """Square cells."""

    weight: float | str | Absent
    days: Mapping[str, float | str | None] | Absent
    kind: Literal['grid']
    width: int | Absent
    height: int | Absent
    radius: float | str | Absent
    neighbourhood: Literal['moore', 'von_neumann'] | Absent
    torus: bool | Absent


class RoomDict(TypedDict, total=False):
    """A continuous rectangle, in metres."""

    weight: float | str | Absent
    days: Mapping[str, float | str | None] | Absent
    kind: Literal['room']
    width: float | Absent
    height: float | Absent
    radius: float | str | Absent
    torus: bool | Absent


class MixedDict(TypedDict, total=False):
    """Homogeneous mixing: people meet new contacts in each step, and do not move."""

    weight: float | str | Absent
    days: Mapping[str, float | str | None] | Absent
    kind: Literal['mixed']
    contacts: float | str | Absent


class PlanDict(TypedDict, total=False):
    """A building. Give either `drawing` or `image`."""

    weight: float | str | Absent
    days: Mapping[str, float | str | None] | Absent
    kind: Literal['plan']
    scale: float | Absent
    radius: float | str | Absent
    drawing: str | Absent
    image: File | Table | Absent
    legend: Mapping[str, str | None] | Absent


class GroupsDict(TypedDict, total=False):
    """People meet the other members of their group."""

    weight: float | str | None
    days: Mapping[str, float | str | None] | None
    kind: Required[Literal['groups']]
    by: Required[str]
    contacts: float | str | None
    among_living: bool | None


class NetworkDict(TypedDict, total=False):
    """People meet along the edges of a network."""

    weight: float | str | None
    days: Mapping[str, float | str | None] | None
    kind: Required[Literal['network']]
    edges: Required[File | Table | Graph]
    columns: Sequence[Literal['source', 'target', 'weight', 'time']] | Array | None
    time_unit: Literal['seconds', 'minutes', 'hours', 'days'] | None
    lasts: float | None
    average: bool | None


class MatrixDict(TypedDict, total=False):
    """People meet by a contact matrix. For one band, give `contacts` alone."""

    weight: float | str | None
    days: Mapping[str, float | str | None] | None
    kind: Required[Literal['matrix']]
    by: str | None
    bands: Sequence[float] | Array | Texts | None
    matrix: Sequence[Sequence[float] | Array] | Array | File | Table | None
    contacts: float | str | None
    matrix_bands: Sequence[float] | Array | Texts | None
    country: str | None
    reciprocal: bool | None
    trips: float | str | None
    among_living: bool | None


class MeasuredDict(TypedDict, total=False):
    """The ventilation that explains a measured steady level of CO2."""

    co2: Required[float]
    people: Required[float]


AiringDict = TypedDict("AiringDict", {
    "days": Texts | Array | str | None,
    "from": str | time | None,
    "to": str | time | None,
    "ventilation": Required[float | str | MeasuredDict],
}, total=False)


class RoomAirDict(TypedDict, total=False):
    """A room's size, its ventilation and its filter."""

    height: float | None
    volume: float | None
    ventilation: float | str | MeasuredDict | None
    filter: float | str | None
    hours: Sequence[AiringDict] | Array | None


class ActivityDict(TypedDict, total=False):
    """What people give off and breathe in one zone."""

    emission: float | str | None
    breathing: float | str | None


class AirDict(TypedDict, total=False):
    """Each room is well mixed. Its own keys hold wherever `rooms` and `zones` give no others."""

    height: float | None
    volume: float | None
    ventilation: Required[float | str | MeasuredDict]
    filter: float | str | None
    hours: Sequence[AiringDict] | Array | None
    weight: float | str | None
    days: Mapping[str, float | str | None] | None
    kind: Required[Literal['air']]
    emission: Required[float | str]
    breathing: Required[float | str]
    decay: Required[float | str]
    door_flow: float | str | None
    outdoor_co2: float | None
    exhaled_co2: float | None
    rooms: Mapping[str, RoomAirDict | None] | None
    zones: Mapping[str, ActivityDict | None] | None


class PythonRouteDict(TypedDict, total=False):
    """A route of infection that is written in Python, as an `abmsim.Route`."""

    weight: float | str | None
    days: Mapping[str, float | str | None] | None
    kind: Literal['route']
    code: Required[str | Extension]


class StillDict(TypedDict, total=False):
    """Nobody moves."""

    kind: Literal['still']


class WalkDict(TypedDict, total=False):
    """A move is in one of 8 directions."""

    probability: float | str | Absent
    rate: float | str | Absent
    halt_on_contact: Texts | Array | Absent
    kind: Literal['walk']
    stride: float | str | Absent


class LocalGlobalDict(TypedDict, total=False):
    """A long move goes to anywhere; in a plan, to a zone chosen by weight."""

    probability: float | str | Absent
    rate: float | str | Absent
    halt_on_contact: Texts | Array | Absent
    local_share: float | str | Absent
    local_reach: float | str | Absent
    local_offset: Literal['uniform', 'normal'] | Absent
    kind: Literal['local_global']


class TimetableDict(TypedDict, total=False):
    """In a floor plan, groups follow their timetables."""

    probability: float | str | Absent
    rate: float | str | Absent
    halt_on_contact: Texts | Array | Absent
    local_share: float | str | Absent
    local_reach: float | str | Absent
    local_offset: Literal['uniform', 'normal'] | Absent
    kind: Literal['timetable']
    return_share: float | str | Absent


class ZoneDict(TypedDict, total=False):
    """One zone of a floor plan."""

    weight: float | str | None
    capacity: float | str | None


HoursDict = TypedDict("HoursDict", {
    "days": Texts | Array | str | None,
    "from": str | time | None,
    "to": str | time | None,
}, total=False)


AppointmentDict = TypedDict("AppointmentDict", {
    "days": Texts | Array | str | None,
    "from": str | time | None,
    "to": str | time | None,
    "zone": Required[str],
}, total=False)


class GroupDict(TypedDict, total=False):
    """People who are in their home zone during their hours, unless the timetable says otherwise."""

    home: Required[str]
    share: float | None
    hours: Sequence[HoursDict] | Array | HoursDict | None
    timetable: Sequence[AppointmentDict] | Array | None


class LengthsDict(TypedDict, total=False):
    """A distribution of a timer's length."""

    distribution: Required[Literal['gamma', 'lognormal', 'weibull', 'exponential', 'choice']]
    mean: float | str | None
    sd: float | str | None
    values: Sequence[float | str] | Array | None
    weights: Sequence[float] | Array | None


class TimerDict(TypedDict, total=False):
    """Starts when an agent enters `states` from outside them, and runs on across them."""

    states: Required[Texts | Array]
    length: Required[Sequence[float | str] | Array | LengthsDict | float | str]
    under_way: bool | None
    days_left: str | None


class TransitionDict(TypedDict, total=False):
    """A change of state. Its key in the file is the state it leads to, unless `to` is given."""

    probability: float | str | None
    rate: float | str | None
    to: str | None
    contact: bool | Texts | Array | str | None
    via: Texts | Array | str | None
    after: str | None


class ShapeDict(TypedDict, total=False):
    """A membership from 0 to 1 over the load, stretched to run from `low` to `high`."""

    shape: Required[Literal['triangle', 'trapezoid', 'sigmoid', 'points']]
    at: Sequence[float] | Array | None
    values: Sequence[float] | Array | None
    centre: float | None
    slope: float | None
    low: float | None
    high: float | None


class ViralLoadDict(TypedDict, total=False):
    """Each infection has a viral load that rises and falls."""

    least_load: float | Absent
    full_load: float | Absent
    base_death: float | Absent
    base_recovery: float | Absent
    survival: float | Absent
    transmission: ShapeDict | Absent
    recovery: ShapeDict | Absent
    death: ShapeDict | Absent
    peak: float | str | Absent
    variation: float | Sequence[float] | Array | DistributionDict | Absent
    rise: float | str | Absent
    fall: float | str | Absent
    treatment: float | str | Absent


class TriggerDict(TypedDict, total=False):
    """In force from when `count` is above one share of the population until it is below another."""

    count: str | None
    above: float | str | None
    until_below: float | str | None
    over: float | str | None
    each: str | None
    condition: str | None
    until: str | None


class ChangeDict(TypedDict, total=False):
    """Gives parameters or traits new values, multiplies them, or has them follow a table."""

    start: float | str | date | None
    end: float | str | date | None
    ramp: float | str | None
    when: TriggerDict | str | None
    repeat: float | str | None
    places: Texts | Array | AmongDict | str | int | Sequence[str | int] | None
    cost_per_day: float | str | None
    cost_per_person_day: float | str | None
    kind: Required[Literal['change']]
    set: Mapping[str, float | str | Sequence[float] | Array | DistributionDict | None] | None
    scale: Mapping[str, float | str | None] | None
    table: Mapping[str, Sequence[Sequence[float | str | date] | Array] | Array | str | None] | None


class MasksDict(TypedDict, total=False):
    """A share of people wear masks, which stop the given shares of transmission in `settings`."""

    start: float | str | date | None
    end: float | str | date | None
    ramp: float | str | None
    when: TriggerDict | str | None
    repeat: float | str | None
    places: Texts | Array | AmongDict | str | int | Sequence[str | int] | None
    cost_per_day: float | str | None
    cost_per_person_day: float | str | None
    kind: Required[Literal['masks']]
    share: float | str | None
    protects_wearer: Required[float | str]
    protects_others: Required[float | str]
    settings: Texts | Array | str | None
    off_in: Texts | Array | str | None


class IsolationDict(TypedDict, total=False):
    """Each spell in `states` is detected by chance; after `delay` the agent leaves `settings`."""

    start: float | str | date | None
    end: float | str | date | None
    ramp: float | str | None
    when: TriggerDict | str | None
    repeat: float | str | None
    places: Texts | Array | AmongDict | str | int | Sequence[str | int] | None
    cost_per_day: float | str | None
    cost_per_person_day: float | str | None
    kind: Required[Literal['isolation']]
    states: Required[Texts | Array | str]
    detection: Required[float | str]
    delay: float | str | None
    duration: Required[float | str]
    settings: Texts | Array | str | None


class MobilityDict(TypedDict, total=False):
    """A share of people keep only the given shares of their moves, and of their long moves."""

    start: float | str | date | None
    end: float | str | date | None
    ramp: float | str | None
    when: TriggerDict | str | None
    repeat: float | str | None
    places: Texts | Array | AmongDict | str | int | Sequence[str | int] | None
    cost_per_day: float | str | None
    cost_per_person_day: float | str | None
    kind: Required[Literal['mobility']]
    share: float | str | None
    moves: float | str | None
    long_moves: float | str | None


class DosesDict(TypedDict, total=False):
    """At most `per_day` agents a day take these transitions, in order of a trait."""

    start: float | str | date | None
    end: float | str | date | None
    ramp: float | str | None
    when: TriggerDict | str | None
    repeat: float | str | None
    places: Texts | Array | AmongDict | str | int | Sequence[str | int] | None
    cost_per_day: float | str | None
    cost_per_person_day: float | str | None
    kind: Required[Literal['doses']]
    transitions: Required[Sequence[Texts | Array] | Array]
    per_day: Required[float | str]
    priority: str | None
    first: Literal['highest', 'lowest'] | None


ImportsDict = TypedDict("ImportsDict", {
    "start": float | str | date | None,
    "end": float | str | date | None,
    "ramp": float | str | None,
    "when": TriggerDict | str | None,
    "repeat": float | str | None,
    "places": Texts | Array | AmongDict | str | int | Sequence[str | int] | None,
    "cost_per_day": float | str | None,
    "cost_per_person_day": float | str | None,
    "kind": Required[Literal['imports']],
    "per_day": Required[float | str],
    "from": Required[Texts | Array | str],
    "to": Required[str],
}, total=False)


class ZoneLimitsDict(TypedDict, total=False):
    """Closes zones of a floor plan, or caps how many people they hold."""

    start: float | str | date | None
    end: float | str | date | None
    ramp: float | str | None
    when: TriggerDict | str | None
    repeat: float | str | None
    places: Texts | Array | AmongDict | str | int | Sequence[str | int] | None
    cost_per_day: float | str | None
    cost_per_person_day: float | str | None
    kind: Required[Literal['zones']]
    close: Texts | Array | str | None
    capacity: Mapping[str, float | str | None] | None


class StaggerDict(TypedDict, total=False):
    """Puts groups' times in `zone` later, or without a zone their whole day."""

    start: float | str | date | None
    end: float | str | date | None
    ramp: float | str | None
    when: TriggerDict | str | None
    repeat: float | str | None
    places: Texts | Array | AmongDict | str | int | Sequence[str | int] | None
    cost_per_day: float | str | None
    cost_per_person_day: float | str | None
    kind: Required[Literal['stagger']]
    later: Required[Mapping[str, float | str | None]]
    zone: str | None


class HomeShareDict(TypedDict, total=False):
    """Keeps a share of each of `groups`, or of every group, out of the building."""

    start: float | str | date | None
    end: float | str | date | None
    ramp: float | str | None
    when: TriggerDict | str | None
    repeat: float | str | None
    places: Texts | Array | AmongDict | str | int | Sequence[str | int] | None
    cost_per_day: float | str | None
    cost_per_person_day: float | str | None
    kind: Required[Literal['stay_home']]
    share: Required[float | str]
    groups: Texts | Array | str | None


class CapacityDict(TypedDict, total=False):
    """No more than `most` are in `states`. Those who find them full go to `overflow`."""

    start: float | str | date | None
    end: float | str | date | None
    ramp: float | str | None
    when: TriggerDict | str | None
    repeat: float | str | None
    places: Texts | Array | AmongDict | str | int | Sequence[str | int] | None
    cost_per_day: float | str | None
    cost_per_person_day: float | str | None
    priority: str | None
    first: Literal['highest', 'lowest'] | None
    kind: Required[Literal['capacity']]
    states: Required[Texts | Array | str]
    most: Required[float | str]
    overflow: Required[str]


class TestingDict(TypedDict, total=False):
    """Tests a `share` of those who enter the states `symptoms`, or of all `every` so often."""

    start: float | str | date | None
    end: float | str | date | None
    ramp: float | str | None
    when: TriggerDict | str | None
    repeat: float | str | None
    places: Texts | Array | AmongDict | str | int | Sequence[str | int] | None
    cost_per_day: float | str | None
    cost_per_person_day: float | str | None
    adherence: float | str | None
    settings: Texts | Array | str | None
    kind: Required[Literal['testing']]
    symptoms: Texts | Array | str | None
    every: float | str | None
    among: AmongDict | None
    where: str | None
    share: float | str | None
    sensitivity: float | str | Mapping[str, float | str | None] | None
    specificity: float | str | None
    delay: float | str | None
    per_day: float | str | None
    isolation: float | str | None
    while_awaiting: bool | None
    own_series: bool | None


class TracingDict(TypedDict, total=False):
    """Finds the recent contacts of reported cases, with a `chance` in each setting."""

    start: float | str | date | None
    end: float | str | date | None
    ramp: float | str | None
    when: TriggerDict | str | None
    repeat: float | str | None
    places: Texts | Array | AmongDict | str | int | Sequence[str | int] | None
    cost_per_day: float | str | None
    cost_per_person_day: float | str | None
    adherence: float | str | None
    settings: Texts | Array | str | None
    kind: Required[Literal['tracing']]
    look_back: Required[float | str]
    chance: Required[Mapping[str, float | str | None]]
    delay: float | str | Mapping[str, float | str | None] | None
    per_day: float | str | None
    quarantine: Required[float | str]
    tests: Texts | Array | str | None


class ClosureDict(TypedDict, total=False):
    """Closes `settings` to all, to a `share` of the groups of `by`, or to one `after` a case."""

    start: float | str | date | None
    end: float | str | date | None
    ramp: float | str | None
    when: TriggerDict | str | None
    repeat: float | str | None
    places: Texts | Array | AmongDict | str | int | Sequence[str | int] | None
    cost_per_day: float | str | None
    cost_per_person_day: float | str | None
    kind: Required[Literal['closure']]
    settings: Required[Texts | Array | str]
    share: float | str | None
    by: str | None
    after: str | None
    duration: float | str | None
    tests: Texts | Array | str | None


class VaccinationDict(TypedDict, total=False):
    """Gives `per_day` doses, each of which takes a person from one state to another."""

    start: float | str | date | None
    end: float | str | date | None
    ramp: float | str | None
    when: TriggerDict | str | None
    repeat: float | str | None
    places: Texts | Array | AmongDict | str | int | Sequence[str | int] | None
    cost_per_day: float | str | None
    cost_per_person_day: float | str | None
    priority: str | None
    first: Literal['highest', 'lowest'] | None
    kind: Required[Literal['vaccination']]
    per_day: Required[float | str]
    first_dose: Required[Mapping[str, str | None]]
    second_dose: Mapping[str, str | None] | None
    interval: float | str | None
    uptake: float | str | None
    among: AmongDict | None
    where: str | None
    once_per: Literal['campaign', 'round'] | None
    finish_courses: bool | None
    queue: Literal['fixed', 'redrawn'] | None


class TravelDict(TypedDict, total=False):
    """Stops a `share` of the trips and the commuting into and out of its places."""

    start: float | str | date | None
    end: float | str | date | None
    ramp: float | str | None
    when: TriggerDict | str | None
    repeat: float | str | None
    places: Texts | Array | AmongDict | str | int | Sequence[str | int] | None
    cost_per_day: float | str | None
    cost_per_person_day: float | str | None
    kind: Required[Literal['travel']]
    share: float | str | None


class RuleDict(TypedDict, total=False):
    """On an event, does something `to` the person, their group or their contacts."""

    start: float | str | date | None
    end: float | str | date | None
    ramp: float | str | None
    when: TriggerDict | str | None
    repeat: float | str | None
    places: Texts | Array | AmongDict | str | int | Sequence[str | int] | None
    cost_per_day: float | str | None
    cost_per_person_day: float | str | None
    priority: str | None
    first: Literal['highest', 'lowest'] | None
    adherence: float | str | None
    settings: Texts | Array | str | None
    kind: Required[Literal['rule']]
    on: str | None
    detection: float | str | None
    to: str | None
    look_back: float | str | None
    chance: Mapping[str, float | str | None] | None
    rings: int | None
    where: str | None
    share: float | str | None
    delay: Sequence[float | str] | Array | LengthsDict | float | str | None
    per_day: float | str | None
    uses: Mapping[str, float | str | None] | str | None
    enter: str | Mapping[str, str | None] | None
    stay_home: float | str | None
    test: str | None
    set: Mapping[str, float | str | None] | None


class PythonActionDict(TypedDict, total=False):
    """An action between steps that is written in Python, as an `abmsim.Action`."""

    start: float | str | date | None
    end: float | str | date | None
    ramp: float | str | None
    when: TriggerDict | str | None
    repeat: float | str | None
    places: Texts | Array | AmongDict | str | int | Sequence[str | int] | None
    cost_per_day: float | str | None
    cost_per_person_day: float | str | None
    adherence: float | str | None
    settings: Texts | Array | str | None
    kind: Literal['action']
    code: Required[str | Extension]
    counts: Texts | Array | None
    keeps_home: bool | None


class OutcomeDict(TypedDict, total=False):
    """One number for each run. It has one of these keys."""

    entries: Texts | Array | str | None
    absent: str | None
    peak: Texts | Array | str | None
    total: Texts | Array | str | None
    final: Texts | Array | str | None
    days: Texts | Array | str | None
    sum: Texts | Array | str | None
    above: float | str | None
    where: str | None
    weight: float | str | None
    discount: float | None


class BreakdownDict(TypedDict, total=False):
    """Counts are also kept for each value, or each band, of a column."""

    by: str | Absent
    bands: Sequence[float] | Array | Texts | Absent


class LineListDict(TypedDict, total=False):
    """A row for each infection, with the time of each stage. It turns the record on."""

    onset: str | Absent
    household: str | Absent
    columns: Texts | Array | str | Absent


class PastDict(TypedDict, total=False):
    """Each run first repeats a run that fitted some reported counts."""

    seed: int | Absent
    until: int | Absent
    run: int | Absent
    infections: int | Absent
    states_checksum: int | Absent
    series_checksum: int | Absent
    changed: Texts | Array | Absent
    counterfactual: bool | Absent


class ReseedDict(TypedDict, total=False):
    """New random numbers from some steps on. A branch that is given `rng` writes this."""

    after: Mapping[str, int | None] | Absent


class ReportedDict(TypedDict, total=False):
    """How a series was taken to be reported, in a fit over time."""

    share: Required[Sequence[float] | Array]
    delay: Required[Sequence[float] | Array]
    noise: Required[float]
    lags: Sequence[float] | Array | None


class CalibratedDict(TypedDict, total=False):
    """What is said beside every result that rests on a calibration."""

    fitted: Texts | Array | Absent
    warnings: Texts | Array | Absent
    reports: Mapping[str, ReportedDict | None] | Absent
    location: str | Absent


class ControlDict(TypedDict, total=False):
    """How the app presents a parameter or trait."""

    label: str | None
    unit: str | None
    help: str | None
    range: Sequence[float] | Array | None


class ScenarioDict(TypedDict, total=False):
    """A scenario with agents. It is a dict whose keys an editor completes and mypy checks."""

    extends: File | Mapping[str, Any] | None
    format_version: int | Absent
    model: Literal['agents'] | Absent
    name: str | Absent
    description: str | Absent
    about: str | Absent
    steps: float | str | Absent
    seed: int | Absent
    step_length: float | str | Absent
    start_date: date | Absent
    states: Texts | Array | Absent
    infectious: Texts | Array | Absent
    infectiousness: Mapping[str, float | str | Absent] | Absent
    infected: Texts | Array | Absent
    dead: Texts | Array | Absent
    contact_rule: Literal['any', 'each'] | Absent
    multipliers: Texts | Array | Absent
    agents: File | Table | Absent
    population: TownDict | Absent
    places: PlacesDict | Absent
    demography: DemographyDict | Absent
    initial: Mapping[str, int | str | Absent] | Absent
    totals: Mapping[str, Texts | Array | Absent] | Absent
    parameters: Mapping[str, float | Absent] | Absent
    traits: Mapping[str, float | str | Sequence[float] | Array | DistributionDict | BandedDict | Absent] | Absent
    formulas: Mapping[str, float | str | Absent] | Absent
    data: Mapping[str, DataDict | Absent] | Absent
    stocks: Mapping[str, StockDict | Absent] | Absent
    functions: Mapping[str, FunctionDict | Extension | Absent] | Absent
    space: GridDict | RoomDict | MixedDict | PlanDict | Absent
    settings: Mapping[str, GroupsDict | NetworkDict | MatrixDict | AirDict | PythonRouteDict | Extension | Absent] | Absent
    movement: StillDict | WalkDict | LocalGlobalDict | TimetableDict | Absent
    zones: Mapping[str, ZoneDict | Absent] | Absent
    groups: Mapping[str, GroupDict | Absent] | Absent
    timers: Mapping[str, TimerDict | Absent] | Absent
    transitions: Mapping[str, Mapping[str, TransitionDict | Absent] | Absent] | Absent
    viral_load: ViralLoadDict | Absent
    interventions: Mapping[str, ChangeDict | MasksDict | IsolationDict | MobilityDict | DosesDict | ImportsDict | ZoneLimitsDict | StaggerDict | HomeShareDict | CapacityDict | TestingDict | TracingDict | ClosureDict | VaccinationDict | TravelDict | RuleDict | PythonActionDict | Extension | Absent] | Absent
    outcomes: Mapping[str, OutcomeDict | Absent] | Absent
    breakdown: BreakdownDict | Absent
    line_list: LineListDict | Absent
    costs: Mapping[str, float | str | Absent] | Absent
    limits: Mapping[str, float | str | Absent] | Absent
    uncertain: Mapping[str, float | Sequence[float] | Array | DistributionDict | Absent] | Absent
    posterior: File | Table | Absent
    past: PastDict | Absent
    reseed: ReseedDict | Absent
    calibration: CalibratedDict | Absent
    people_per_agent: float | Absent
    shortcuts: Literal['on', 'off', 'checked'] | Absent
    labels: Mapping[str, str | Absent] | Absent
    controls: Mapping[str, ControlDict | Absent] | Absent
    explained: Mapping[str, str | Absent] | Absent


class FuzzyParametersDict(TypedDict, total=False):
    """The inputs of the fuzzy SIR."""

    load: float | Absent
    treatment: float | Absent
    vaccination: float | Absent
    compliance: float | Absent
    turnover: float | Absent


class FuzzyInitialDict(TypedDict, total=False):
    """The people at the start."""

    S: float | Absent
    I: float | Absent
    R: float | Absent


class MembershipsDict(TypedDict, total=False):
    """How the load sets transmission, recovery and death. A shape left out is the paper's."""

    least_load: float | Absent
    full_load: float | Absent
    base_death: float | Absent
    base_recovery: float | Absent
    survival: float | Absent
    transmission: ShapeDict | Absent
    recovery: ShapeDict | Absent
    death: ShapeDict | Absent


class SIRParametersDict(TypedDict, total=False):
    """The inputs of the SIR."""

    population: float | Absent
    infected: float | Absent
    recovered: float | Absent
    transmission: float | Absent
    removal: float | Absent


class LaterRateDict(TypedDict, total=False):
    """Another transmission rate from some day on."""

    start: Required[int]
    transmission: Required[float]


class ScaleDict(TypedDict, total=False):
    """The scale of the results."""

    scale: float | Absent


class PeriodDict(TypedDict, total=False):
    """One period with its own rates."""

    start: Required[date]
    a: Required[float]
    b: Required[float]
    infected: float | None


class ChancesDict(TypedDict, total=False):
    """The chances in one step."""

    p01: float | Absent
    p02: float | Absent
    p10: float | Absent


class ChainInitialDict(TypedDict, total=False):
    """The people at the start."""

    infected: float | Absent
    susceptible: float | Absent
    dead: float | Absent


class EquationsDict(TypedDict, total=False):
    """A scenario of an equation model, as a dict whose keys mypy checks."""

    extends: File | Mapping[str, Any] | None
    format_version: int | Absent
    model: Literal['fuzzy-sir', 'sir', 'period-sir', 'markov']
    name: str | Absent
    description: str | Absent
    about: str | Absent
    steps: int | Absent
    fuzzy_load: str | Sequence[float] | Array | Absent
    parameters: FuzzyParametersDict | SIRParametersDict | ScaleDict | ChancesDict | Absent
    initial: FuzzyInitialDict | ChainInitialDict | Absent
    memberships: MembershipsDict | Absent
    periods: Mapping[str, LaterRateDict | PeriodDict | Absent] | Absent
