"""Checks of a floor plan against its zones, its groups and the people who must fit in it."""

import math

from abmsim.scenario.inputs import start_values
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.base import KeyProblem, check_names
from abmsim.scenario.sections.interventions import HomeShare, Stagger, ZoneLimits
from abmsim.scenario.sections.plans import AWAY, FLOOR, Plan
from abmsim.scenario.sections.quantities import evaluate
from abmsim.scenario.sections.spaces import Timetable
from abmsim.scenario.sections.week import DAY


def check_plan(scenario: Scenario) -> None:
    """Raise `KeyProblem` at the first mistake to do with a floor plan."""
    if not isinstance(scenario.space, Plan):
        return _refuse_plan_keys(scenario)
    if isinstance(scenario.movement, Timetable) != bool(scenario.groups):
        raise KeyProblem("movement.kind", 'groups and kind = "timetable" go together. Give both.')
    if scenario.groups and not any(group.share for group in scenario.groups.values()):
        raise KeyProblem("groups", "every share is 0. Give one a share.")
    _check_zone_names(scenario)
    _check_times(scenario)
    _check_reach(scenario)
    _check_places(scenario)
    return _check_listed_positions(scenario)


def _refuse_plan_keys(scenario: Scenario) -> None:
    keys = [section for section in ("zones", "groups") if getattr(scenario, section)]
    keys += ["movement.kind"] * isinstance(scenario.movement, Timetable)
    for name, intervention in scenario.interventions.items():
        keys += [f"interventions.{name}"] * isinstance(
            intervention, ZoneLimits | Stagger | HomeShare
        )
    for key in keys:
        raise KeyProblem(key, 'needs a floor plan. Set space.kind = "plan", or remove it.')


def _zones_named(scenario: Scenario) -> dict[str, list[str]]:
    named = {f"zones.{zone}": [zone] for zone in scenario.zones}
    for name, group in scenario.groups.items():
        named[f"groups.{name}.home"] = [group.home]
        visited = {entry.zone for entry in group.timetable} - {AWAY}
        named[f"groups.{name}.timetable"] = sorted(visited)
    for name, policy in scenario.interventions.items():
        if isinstance(policy, ZoneLimits):
            named[f"interventions.{name}.close"] = policy.close
            named[f"interventions.{name}.capacity"] = list(policy.capacity)
        if isinstance(policy, Stagger) and policy.zone is not None:
            named[f"interventions.{name}.zone"] = [policy.zone]
    return named


def _check_zone_names(scenario: Scenario) -> None:
    plan = scenario.floor_plan
    for zone, area in zip(plan.zones[1:], plan.areas.sum(axis=0)[1:], strict=True):
        if not area:
            raise KeyProblem("space.legend", f"the zone '{zone}' is nowhere in the plan. Draw it.")
    for key, zones in _zones_named(scenario).items():
        check_names(key, zones, plan.zones, "zone")
    for name, policy in scenario.interventions.items():
        if isinstance(policy, Stagger):
            check_names(f"interventions.{name}.later", policy.later, scenario.groups, "group")
        if isinstance(policy, HomeShare):
            check_names(f"interventions.{name}.groups", policy.groups, scenario.groups, "group")
        if isinstance(policy, ZoneLimits | Stagger) and policy.ramp is not None:
            raise KeyProblem(f"interventions.{name}.ramp", "this kind has no ramp. Remove it.")


def _check_times(scenario: Scenario) -> None:
    step = round(scenario.step_days * DAY, 3)
    for name, group in scenario.groups.items():
        for field in ("hours", "timetable"):
            for entry in getattr(group, field):
                if entry.seconds < step:
                    raise KeyProblem(
                        f"groups.{name}.{field}",
                        f"{entry.start} to {entry.end} is less than a step. Shorten step_length.",
                    )


def _check_reach(scenario: Scenario) -> None:
    plan = scenario.floor_plan
    has = dict(zip(plan.zones, (plan.areas > 0).T, strict=True))
    if not scenario.groups:
        return
    for name, group in scenario.groups.items():
        if not has[group.home].any():
            raise KeyProblem(f"groups.{name}.home", "is nowhere in the plan. Draw it.")
        for entry in group.timetable:
            if entry.zone != AWAY and (has[group.home] & ~has[entry.zone]).any():
                raise KeyProblem(
                    f"groups.{name}.timetable",
                    f"there is no way from '{group.home}' to '{entry.zone}'. Draw a door.",
                )
    inhabited = sum(has[group.home] for group in scenario.groups.values())
    for zone in plan.zones:
        if zone != FLOOR and not (has[zone] * inhabited).any():
            raise KeyProblem("space", f"nobody can reach the zone '{zone}'. Draw a door to it.")


def _check_places(scenario: Scenario) -> None:
    plan = scenario.floor_plan
    places = dict.fromkeys(plan.zones, math.inf)
    for name, zone in scenario.zones.items():
        if zone.capacity is not None:
            places[name] = math.floor(evaluate(zone.capacity, start_values(scenario)))
    needed = dict.fromkeys(plan.zones, 0)
    for group, size in zip(scenario.groups.values(), scenario.group_sizes, strict=True):
        needed[group.home] += size
    for name, people in needed.items():
        if people > places[name]:
            raise KeyProblem(
                f"zones.{name}.capacity",
                f"is {places[name]}, but it is the home of {people} people. Raise it.",
            )
    areas = dict(zip(plan.zones, plan.areas.sum(axis=0), strict=True))
    total = sum(places[zone] for zone in plan.zones if areas[zone])
    if not scenario.groups and scenario.population > total:
        raise KeyProblem(
            "zones", f"hold {total} in all, but there are {scenario.population} people. Add places."
        )


def _check_listed_positions(scenario: Scenario) -> None:
    import numpy as np

    from abmsim.scenario.attachments.floor_plan import WALL

    roster, space = scenario.roster, scenario.space
    if roster is None or "x" not in roster.numbers or not isinstance(space, Plan):
        return
    x, y, tiles = roster.numbers["x"], roster.numbers["y"], scenario.floor_plan.tiles
    for agent in np.flatnonzero(np.isnan(x) != np.isnan(y)):
        raise KeyProblem("agents", f"agent {agent + 1} has only one of x and y. Give both.")
    given = np.flatnonzero(~np.isnan(x))
    column, line = (
        (values[given] / space.scale + 1e-9).astype(int).clip(max=size - 1)
        for values, size in ((x, tiles.shape[1]), (y, tiles.shape[0]))
    )
    for agent in given[tiles[line, column] == WALL]:
        raise KeyProblem(
            "agents", f"agent {agent + 1} is in a wall, at ({x[agent]:g}, {y[agent]:g}). Move them."
        )
