"""A floor plan, its groups and the policies on them, as the kernels read them."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import WORD
from abmsim.engine.kernels.layout import COMPETES, INFECTED, INFECTIOUS, LOADED, Bytes
from abmsim.engine.kernels.random import Purpose, named_purpose
from abmsim.engine.kernels.space import layout
from abmsim.engine.kernels.space.layout import ANYWHERE, OUTSIDE
from abmsim.engine.tables.personal import strongest_source
from abmsim.engine.tables.policy import InForce, of_kind
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.selection import TAKES_PART, fixed_draws, lowest
from abmsim.engine.tables.setting import Attendance, Conditions
from abmsim.scenario.inputs import Values
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import HomeShare, Stagger, ZoneLimits
from abmsim.scenario.sections.plans import AWAY, Appointment, Group, Hours
from abmsim.scenario.sections.quantities import evaluate, in_steps
from abmsim.scenario.sections.settings import SPACE
from abmsim.scenario.sections.spaces import Timetable
from abmsim.scenario.sections.week import DAY, WEEK

_NO_LIMIT = 2**31 - 1
# With any role but these, a contact might matter even if it sets off no transition.
_ROLES_FOR_CONTACTS = ~np.uint32(INFECTED | INFECTIOUS | LOADED | COMPETES)


def _homes(scenario: Scenario) -> Bytes:
    zones = scenario.floor_plan.zones
    homes = [zones.index(group.home) for group in scenario.groups.values()]
    return np.array(homes or [ANYWHERE], np.uint8)


def _weights(scenario: Scenario, values: Values) -> NDArray[np.float64]:
    """Return each zone's pull. Plain floor has none, unless it is all that there is."""
    zones = scenario.floor_plan.zones
    weights = np.array([len(zones) == 1, *[1] * (len(zones) - 1)], float)
    for name, zone in scenario.zones.items():
        weights[zones.index(name)] = evaluate(zone.weight, values)
    return weights


class Homes(NamedTuple):
    """Where each group starts: in its zone, or without groups on any open tile."""

    zones: Bytes
    firsts: NDArray[np.int64]  # each group's run of `lines` and `columns`
    sizes: NDArray[np.int64]
    lines: NDArray[np.int32]
    columns: NDArray[np.int32]
    groups: Bytes  # each group as often as it has people


def homes_of(scenario: Scenario) -> Homes:
    """Return what is the same in every run."""
    plan, zones = scenario.floor_plan, _homes(scenario)
    lines, columns = plan.places
    zone_of_place = plan.tiles[lines, columns]
    order = np.argsort(zone_of_place, kind="stable") if scenario.groups else slice(None)
    areas = np.bincount(zone_of_place, minlength=ANYWHERE + 1)
    firsts, areas[ANYWHERE] = areas.cumsum() - areas, lines.size
    firsts[ANYWHERE] = 0
    sizes = scenario.group_sizes if scenario.groups else [scenario.population]
    groups = np.arange(zones.size, dtype=np.uint8).repeat(sizes)
    return Homes(zones, firsts[zones], areas[zones], lines[order], columns[order], groups)


def new_occupants(scenario: Scenario) -> layout.Occupants:
    """Return room for a building's people."""
    each = np.zeros((5, scenario.population), np.uint8)
    zones = len(scenario.floor_plan.zones)
    by_zone = np.zeros(zones, np.int32), np.zeros(zones, np.uint8)
    return layout.Occupants._make([*each, *by_zone, np.zeros(1, np.int64)])


def house_people(
    scenario: Scenario, population: Population, who: layout.Occupants, homes: Homes, side: int
) -> None:
    """Assign people to groups, and place each at home."""
    people, group = population.people, who.group
    if scenario.roster is not None and scenario.roster.groups is not None:
        group[:] = scenario.roster.groups
    elif scenario.groups:
        group[population.draws(named_purpose("group", "")).argsort()] = homes.groups
    who.sent_to[:] = homes.zones[group]
    places = homes.firsts[group] + (population.draws(Purpose.PLACE) * homes.sizes[group]).astype(
        int
    )
    people.x[:] = (homes.columns[places] + population.draws(Purpose.X)) * side
    people.y[:] = (homes.lines[places] + population.draws(Purpose.Y)) * side


def building_table(
    now: Conditions, population: Population, who: layout.Occupants, side: int, absent: int
) -> layout.Building:
    """Return the building under the policies in force. Its tiles are `side` ticks wide."""
    scenario, in_force, values = now.scenario, now.in_force, now.values
    plan, movement = scenario.floor_plan, scenario.movement
    capacity = _capacities(scenario, in_force, values)
    period_starts, timetable = _timetable(scenario, in_force, values, closed=capacity == 0)
    left, right, bottom, top = plan.box
    return layout.Building(
        walls=layout.Walls(plan.tiles, plan.clearance, side.bit_length() - 1),
        box=(left * side, (right + 1) * side - 1, bottom * side, (top + 1) * side - 1),
        parts=plan.parts,
        areas=plan.areas,
        first_place=plan.areas.cumsum().reshape(plan.areas.shape) - plan.areas,
        lines=plan.places[0],
        columns=plan.places[1],
        weights=_weights(scenario, values),
        capacity=capacity,
        homes=_homes(scenario),
        return_share=float(
            evaluate(movement.return_share, values) if isinstance(movement, Timetable) else 0
        ),
        first_clock=scenario.clock[0],
        step_length=scenario.clock[1],
        period_starts=period_starts * 1000,
        timetable=timetable,
        kept_home=_kept_home(scenario, in_force, values, population, who.group),
        is_steady=now.shortcuts.rest and not scenario.dead,
        who=who,
        lookout=_lookout(now, population.size, absent),
    )


def _lookout(now: Conditions, people: int, absent: int) -> layout.Lookout:
    disease = now.disease
    is_kept = people <= WORD and not (disease.states["roles"] & _ROLES_FOR_CONTACTS).any()
    rise = now.gain(SPACE) * strongest_source(disease) if is_kept else math.inf
    return layout.Lookout(is_kept, disease.infectious, now.disease.at_risk, absent, rise)


def _capacities(scenario: Scenario, in_force: InForce, values: Values) -> NDArray[np.int32]:
    zones = scenario.floor_plan.zones
    limits = [(name, zone.capacity) for name, zone in scenario.zones.items()]
    for _, policy in of_kind(scenario, in_force, ZoneLimits):
        limits += [*policy.capacity.items(), *((name, 0) for name in policy.close)]
    capacity = [_NO_LIMIT] * len(zones)
    for name, limit in limits:
        if limit is not None:
            zone = zones.index(name)
            capacity[zone] = min(capacity[zone], math.floor(evaluate(limit, values) + 1e-9))
    return np.array(capacity, np.int32)


def _kept_home(
    scenario: Scenario, in_force: InForce, values: Values, population: Population, group: Bytes
) -> Bytes:
    kept = np.zeros(population.size, np.uint8)
    for active, policy in of_kind(scenario, in_force, HomeShare):
        draws = fixed_draws(population, TAKES_PART, active.name)
        for code, name in enumerate(list(scenario.groups) or [""]):
            if name in policy.groups or not policy.groups:
                rows = np.flatnonzero(group == code)  # an exact share, since groups are small
                count = round(rows.size * min(evaluate(policy.share, values), 1) * active.strength)
                kept[rows[lowest(count, draws[rows])]] = 1
    return kept


def attendance_in_building(now: Conditions, population: Population) -> Attendance:
    """Return each group's days in the building, with no policy and with the zones now closed."""
    scenario, groups = now.scenario, population.plan_groups
    classes = np.zeros(population.size, np.uint8) if groups is None else groups.codes
    capacities = _capacities(scenario, now.in_force, now.values)
    closed = {
        zone for zone, most in zip(scenario.floor_plan.zones, capacities, strict=True) if not most
    }
    usual, in_force = (
        np.array(
            [np.isin(range(7), [*it.days_in(zones)]) for it in scenario.groups.values()]
            or [np.ones(7, bool)]
        )
        for zones in ((), closed)
    )
    at_home = _kept_home(scenario, now.in_force, now.values, population, classes) > 0
    return Attendance(classes.astype(np.uint8), usual, in_force, at_home if at_home.any() else None)


def _spans(
    scenario: Scenario, in_force: InForce, values: Values, name: str, group: Group
) -> list[tuple[int, int, str]]:
    """Return a group's week as (start, seconds, zone); a later span overrides an earlier."""
    entries: list[Hours] = [*group.hours, *group.timetable]
    spans = []
    for entry in entries:
        zone, delay = entry.zone if isinstance(entry, Appointment) else None, 0.0
        for _, stagger in of_kind(scenario, in_force, Stagger):
            if name in stagger.later and stagger.zone in (None, zone):
                delay += in_steps(stagger.later[name], values, scenario.step_days)
        seconds = round(delay * scenario.step_days * DAY)
        length = entry.seconds
        spans += [((at + seconds) % WEEK, length, zone or group.home) for at in entry.starts]
    return spans


def _timetable(
    scenario: Scenario, in_force: InForce, values: Values, closed: NDArray[np.bool_]
) -> tuple[NDArray[np.int64], Bytes]:
    """Return when each period of the week starts, and where each group is due in it."""
    if not scenario.groups:
        return np.zeros(1, np.int64), np.full((1, 1), ANYWHERE, np.uint8)
    zones = scenario.floor_plan.zones

    def due(zone: str, home: str) -> int:
        choices = [] if zone == AWAY else [zones.index(zone), zones.index(home)]
        return next((code for code in choices if not closed[code]), OUTSIDE)

    weeks = []
    for name, group in scenario.groups.items():
        spans = _spans(scenario, in_force, values, name, group)
        weeks.append(tuple((at, seconds, due(zone, group.home)) for at, seconds, zone in spans))
    return _periods(tuple(weeks))


@lru_cache(maxsize=16)  # every run of a scenario has the same
def _periods(
    weeks: tuple[tuple[tuple[int, int, int], ...], ...],
) -> tuple[NDArray[np.int64], Bytes]:
    edges = {edge % WEEK for week in weeks for at, long, _ in week for edge in (at, at + long)}
    starts = np.array(sorted({0, *edges}), np.int64)
    timetable = np.full((starts.size, len(weeks)), OUTSIDE, np.uint8)
    for column, week in enumerate(weeks):
        for at, seconds, due in week:
            timetable[(starts - at) % WEEK < seconds, column] = due
    return starts, timetable
