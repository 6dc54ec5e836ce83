"""Checks of interventions against the rest of their scenario."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import Any

from abmsim.scenario import limits
from abmsim.scenario.checks.actions import check_action_series
from abmsim.scenario.checks.air import check_air_amounts
from abmsim.scenario.checks.places import check_demography
from abmsim.scenario.checks.responses import (
    check_overflows,
    check_response_amounts,
    check_response_names,
)
from abmsim.scenario.checks.rules import check_rule_amounts, check_rule_names
from abmsim.scenario.checks.values import StatedValues, Use, check_values
from abmsim.scenario.formulas.syntax import RECENT
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.base import KeyProblem, check_names
from abmsim.scenario.sections.extensions import PythonAction
from abmsim.scenario.sections.interventions import (
    Change,
    Doses,
    Imports,
    Isolation,
    Masks,
    Mobility,
    Stagger,
    ZoneLimits,
)
from abmsim.scenario.sections.outcomes import NEW_DEATHS, NEW_INFECTIONS, TOTAL_OF
from abmsim.scenario.sections.places import PLACE
from abmsim.scenario.sections.quantities import split_unit, value_of
from abmsim.scenario.sections.responses import Response
from abmsim.scenario.sections.rules import Rule
from abmsim.scenario.sections.spaces import Mixed, Moving, NearOrFar
from abmsim.scenario.sections.timing import Timed
from abmsim.scenario.sections.traits import stated_values

_SHARES = ("share", "protects_wearer", "protects_others", "detection", "moves", "long_moves")


def check_interventions(scenario: Scenario) -> None:
    """Raise `KeyProblem` at the first mistake in an intervention."""
    values = StatedValues.declared(scenario)
    for name, intervention in scenario.interventions.items():
        _check_timing(values, f"interventions.{name}", intervention)
        _check_names(scenario, f"interventions.{name}", intervention)
    check_overflows(scenario)
    values = replace(values, in_a_run=True)
    _check_amounts(values)
    for name, intervention in scenario.interventions.items():
        if isinstance(intervention, Change):
            _check_change(values, f"interventions.{name}", intervention)


def _step(values: StatedValues, key: str, moment: float | str | date) -> int:
    if not isinstance(moment, date):
        return values.steps(key, moment, 10 * limits.STEPS)
    if values.scenario.start_date is None:
        raise KeyProblem(key, "is a date. Add start_date, the date of step 0, to the scenario.")
    return values.scenario.step_at(moment)


def _check_timing(values: StatedValues, key: str, timed: Timed) -> None:
    start = _step(values, f"{key}.start", timed.start)
    if timed.end is not None and _step(values, f"{key}.end", timed.end) < start:
        raise KeyProblem(f"{key}.end", "is before start. Swap them.")
    values.steps(f"{key}.ramp", timed.ramp or 0, limits.STEPS)
    if timed.repeat is not None:
        _check_repeat(values, key, timed, timed.repeat)
    if (trigger := timed.when) and trigger.condition is not None:
        for part in ("condition", "until"):
            replace(values, in_a_run=True).read(f"{key}.when.{part}", getattr(trigger, part) or 0)
    elif trigger:
        scenario = values.scenario
        counts = [*scenario.states, *scenario.totals, NEW_INFECTIONS, *scenario.series]
        counts += [NEW_DEATHS] * bool(scenario.dead)
        if trigger.count == NEW_DEATHS and trigger.count not in counts:
            raise KeyProblem(f"{key}.when.count", "no state is `dead`. List one there.")
        if trigger.count in TOTAL_OF and trigger.count not in counts:
            raise KeyProblem(f"{key}.when.count", f"no policy counts {trigger.count}. Add one.")
        check_names(f"{key}.when.count", [trigger.count], counts, "state or total")
        if trigger.over is not None:
            if not scenario.counts_events(trigger.count):
                raise KeyProblem(f"{key}.when.over", "adds up events, and not people. Remove it.")
            if not values.steps(f"{key}.when.over", trigger.over, limits.STEPS):
                raise KeyProblem(f"{key}.when.over", "is less than a step. Lengthen it.")
        stock = scenario.stocks.get(trigger.count)
        if stock and trigger.each and not trigger.each == stock.each == PLACE:
            raise KeyProblem(f"{key}.when.each", f'with a stock, both need each = "{PLACE}".')
        above = values.check(f"{key}.when.above", trigger.above or 0, share=not stock)
        if values.check(f"{key}.when.until_below", trigger.until_below, share=not stock) > above:
            raise KeyProblem(f"{key}.when.until_below", "is more than above. Swap them.")


def _check_repeat(values: StatedValues, key: str, timed: Timed, repeat: float | str) -> None:
    period, tables = (
        values.steps(f"{key}.repeat", repeat, limits.STEPS),
        getattr(timed, "table", {}),
    )
    spans = {f"table.{name}": (points[0][0], points[-1][0]) for name, points in tables.items()}
    spans |= {} if timed.end is None else {"end": (timed.start, timed.end)}
    if not (spans and period):
        raise KeyProblem(f"{key}.repeat", "needs an end or a table, and to be a step or more.")
    for part, (first, last) in spans.items():
        where = f"{key}.{part}"
        if _step(values, where, last) - _step(values, where, first) > period:
            raise KeyProblem(where, "spans more than repeat. Give one round of it.")


def _check_names(scenario: Scenario, key: str, intervention: Timed) -> None:
    if isinstance(intervention, Response):
        check_response_names(scenario, key, intervention)
    if isinstance(intervention, Rule):
        check_rule_names(scenario, key, intervention)
    if isinstance(intervention, PythonAction):
        check_action_series(scenario, key, intervention)
    if isinstance(intervention, Isolation):
        check_names(f"{key}.states", intervention.states, scenario.states, "state")
    if isinstance(intervention, Imports):
        check_names(f"{key}.from", intervention.source, scenario.states, "state")
        check_names(f"{key}.to", [intervention.to], scenario.states, "state")
    if isinstance(intervention, Doses):
        declared = {f"{edge.source} to {edge.target}" for edge in scenario.edges}
        capped = [f"{source} to {target}" for source, target in intervention.transitions]
        check_names(f"{key}.transitions", capped, sorted(declared), "transition")
        if intervention.priority is not None:
            check_names(f"{key}.priority", [intervention.priority], scenario.traits, "trait")
    if isinstance(intervention, Mobility):
        if isinstance(scenario.space, Mixed) or not isinstance(scenario.movement, Moving):
            raise KeyProblem(key, "limits moves, but there are none. Change a parameter instead.")
        if intervention.long_moves != 1 and not isinstance(scenario.movement, NearOrFar):
            raise KeyProblem(f"{key}.long_moves", "a walk has no long moves. Use moves.")


def _check_amounts(values: StatedValues) -> None:
    for name, intervention in values.scenario.interventions.items():
        key = f"interventions.{name}"
        price = intervention.cost_per_person_day or 0
        replace(values, in_a_run=False).check(f"{key}.cost_per_person_day", price)
        if isinstance(intervention, Rule):
            check_rule_amounts(values, key, intervention)
            continue
        if isinstance(intervention, Response):
            check_response_amounts(values, key, intervention)
            continue
        for field in _SHARES:
            if field in type(intervention).model_fields:
                personal = field == "share" and isinstance(intervention, Masks | Mobility)
                quantity = getattr(intervention, field)
                values.check(f"{key}.{field}", quantity, share=True, personal=personal)
        if isinstance(intervention, Doses | Imports):
            values.check(f"{key}.per_day", intervention.per_day)
        if isinstance(intervention, Isolation):
            values.steps(f"{key}.delay", intervention.delay, limits.TIMER_STEPS)
            values.steps(f"{key}.duration", intervention.duration, limits.TIMER_STEPS)
        if isinstance(intervention, ZoneLimits):
            for zone, capacity in intervention.capacity.items():
                values.check(f"{key}.capacity.{zone}", capacity)
        if isinstance(intervention, Stagger):
            for group, delay in intervention.later.items():
                values.steps(f"{key}.later.{group}", delay, limits.STEPS)


def _check_change(values: StatedValues, key: str, change: Change) -> None:
    scenario = values.scenario
    for field in ("set", "scale", "table"):
        for name in getattr(change, field):
            check_names(f"{key}.{field}.{name}", [name], values.stated, "parameter or trait")
            if name in fixed_parameters(scenario):
                raise KeyProblem(
                    f"{key}.{field}.{name}",
                    "sets a time, a trigger, a change, a trait or an outcome, so it cannot change "
                    "in a run.",
                )
    declared = StatedValues.declared(scenario)
    for part, text in _formulas_in(change):
        follows_time = replace(declared, in_a_run=part.startswith("set."), uses=values.uses)
        follows_time.check(f"{key}.{part}", text, local=True)
    for name, given in change.set.items():
        if name in scenario.parameters and not isinstance(given, int | float | str):
            raise KeyProblem(f"{key}.set.{name}", "must be one number: it is not a trait.")
        stated = _known(scenario, given) if isinstance(given, str) else stated_values(given)
        values = values.changed(name, f"{key}.set.{name}", stated)
    for name, quantity in change.scale.items():
        values.check(f"{key}.scale.{name}", quantity, local=True)
        scaled = [it * by for it in values.stated[name][1] for by in _known(scenario, quantity)]
        values = values.changed(name, f"{key}.scale.{name} (once applied)", scaled)
    for name, points in change.table.items():
        where = f"{key}.table.{name}"
        steps = [_step(values, where, moment) for moment, _ in points]
        if any(earlier >= later for earlier, later in pairwise(steps)):
            raise KeyProblem(where, "the points must be in order of time, one for each step.")
        amounts: list[Any] = [value for _, value in points]
        values = values.changed(name, where, [value_of(it, scenario.constants) for it in amounts])
    check_values(values)
    check_air_amounts(values)
    _check_amounts(values)


def _known(scenario: Scenario, quantity: float | str) -> list[float]:
    """Return a quantity's value in a list, or none if it follows the run."""
    return [] if scenario.formula(quantity).inputs else [value_of(quantity, scenario.constants)]


def uses_in_a_run(scenario: Scenario) -> list[Use]:
    """Return the formulas that a run must hold within their ranges, each once."""
    values = StatedValues.declared(scenario, in_a_run=True)
    check_values(values)
    check_air_amounts(values)
    _check_amounts(values)
    check_demography(values)
    for name, change in scenario.interventions.items():
        if isinstance(change, Change):
            _check_change(values, f"interventions.{name}", change)
    return list(dict.fromkeys(values.uses))


def _formulas_in(change: Change) -> Iterator[tuple[str, str]]:
    """Yield the key and the text of each new value that is a formula."""
    given = [(f"set.{name}", value) for name, value in change.set.items()]
    tabled = [(f"table.{name}", it[1]) for name, points in change.table.items() for it in points]
    yield from ((key, value) for key, value in (*given, *tabled) if isinstance(value, str))


def fixed_parameters(scenario: Scenario) -> set[str]:
    """Return the parameters that are read once, before the run."""
    times: list[object] = [scenario.steps, scenario.step_length]
    times += [outcome.above for outcome in scenario.outcomes.values()]
    times += [*scenario.costs.values(), *scenario.daily_costs.values()]
    times += [scenario.demography.every] if scenario.demography else []
    conditions: list[object] = [*scenario.traits.values()]
    times += [look_back for look_back, _ in scenario.searches.values()]
    for timed in scenario.interventions.values():
        times += [timed.start, timed.end, timed.ramp, timed.repeat]
        if timed.when:
            times += [timed.when.above, timed.when.until_below, timed.when.over]
            conditions += [timed.when.condition, timed.when.until]
        if isinstance(timed, Change):
            conditions += timed.scale.values()
            times += [moment for points in timed.table.values() for moment, _ in points]
    times += [it.detail for it in scenario.inputs if it.kind == RECENT]
    quantities = [split_unit(time)[0] for time in times if isinstance(time, str)]
    quantities += [it for it in conditions if isinstance(it, str)]
    fixed = {name for it in quantities for name in scenario.formula(it).names}
    for change in scenario.changes:
        for key, quantity in _formulas_in(change):  # beta = "0.5 * beta" means the declared one
            fixed |= scenario.formula(quantity).names - {key.partition(".")[2]}
    return fixed
