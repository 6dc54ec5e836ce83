"""Checks that span sections: every name is declared, and every number makes sense."""

from collections.abc import Iterable

from abmsim.errors import suggestion
from abmsim.scenario import limits
from abmsim.scenario.checks.air import check_air, check_air_amounts
from abmsim.scenario.checks.formulas import check_formula_names, check_inputs
from abmsim.scenario.checks.outcomes import check_outcomes
from abmsim.scenario.checks.places import check_place_keys, check_places
from abmsim.scenario.checks.plans import check_plan
from abmsim.scenario.checks.policies import check_interventions
from abmsim.scenario.checks.population import check_people
from abmsim.scenario.checks.settings import check_setting_files, check_setting_names
from abmsim.scenario.checks.uncertain_keys import check_uncertainty
from abmsim.scenario.checks.values import StatedValues, check_values
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.base import KeyProblem, check_names
from abmsim.scenario.sections.disease import LOAD_FACTORS
from abmsim.scenario.sections.outcomes import NEW_DEATHS, TOTAL_OF
from abmsim.scenario.sections.quantities import split_unit
from abmsim.scenario.sections.spaces import Moving

_COLUMNS = ("run", "step", "date", "new_infections")
_PERSON_MEMBERS = (
    *("state", "pos", "position", "x", "y", "model", "unique_id", "random", "rng", "remove"),
    *("step", "advance", "scenario", "load", "isolated", "infectiousness", "contacts", "agent"),
    *("chance", "next_state", "move", "draw", "timer", "group", "zone"),
)


def check_scenario(scenario: Scenario) -> None:
    """Raise `KeyProblem` at the first mistake in a scenario."""
    _check_declarations(scenario)
    _check_state_names(scenario)
    _check_transitions(scenario)
    check_formula_names(scenario)
    _check_time(scenario)
    check_setting_names(scenario)
    check_place_keys(scenario)
    check_people(scenario)
    check_inputs(scenario)
    check_places(scenario)
    check_values(StatedValues.declared(scenario, in_a_run=True))
    check_air_amounts(StatedValues.declared(scenario, in_a_run=True))
    check_air(scenario)
    check_setting_files(scenario)
    check_outcomes(scenario)
    check_interventions(scenario)
    check_plan(scenario)
    check_uncertainty(scenario)


def _refuse_taken(section: str, names: Iterable[str], taken: Iterable[str], owner: str) -> None:
    for name in sorted(set(names) & set(taken)):
        raise KeyProblem(section, f"'{name}' is already the name of {owner}. Choose another.")


def _check_declarations(scenario: Scenario) -> None:
    _refuse_taken("states", scenario.states, _COLUMNS, "a column of the results")
    _refuse_taken("totals", scenario.totals, _COLUMNS, "a column of the results")
    _refuse_taken("totals", scenario.totals, scenario.states, "a state")
    _refuse_taken("traits", scenario.traits, scenario.parameters, "a parameter")
    _refuse_taken("traits", scenario.traits, _PERSON_MEMBERS, "something that every agent has")
    for section in ("parameters", "traits"):
        _refuse_taken(section, getattr(scenario, section), LOAD_FACTORS, "a viral-load factor")
    named = [*scenario.parameters, *scenario.traits]
    taken = [*named, *LOAD_FACTORS]
    for section in ("formulas", "data", "stocks"):
        _refuse_taken(section, getattr(scenario, section), taken, "something else in formulas")
        taken += getattr(scenario, section)
    others = [*scenario.series[: -len(scenario.stocks) or None], *TOTAL_OF, NEW_DEATHS]
    columns = [
        *_COLUMNS,
        "scenario",
        "contact",
        "initial",
        "imported",
        *scenario.states,
        *scenario.totals,
        *others,
    ]
    _refuse_taken("stocks", scenario.stocks, columns, "a column of the results")
    check_names("multipliers", scenario.multipliers, named, "parameter or trait")
    for name, control in scenario.controls.items():
        check_names(f"controls.{name}", [name], named, "parameter or trait")
        if control.range and control.range[0] >= control.range[1]:
            raise KeyProblem(f"controls.{name}.range", "must run from low to high.")
    for name in scenario.labels:
        check_names(
            f"labels.{name}",
            [name],
            [*scenario.states, *scenario.totals, *scenario.stocks],
            "state",
        )


def _check_state_names(scenario: Scenario) -> None:
    lists = {
        "states": scenario.states,
        "infectious": scenario.infectious,
        "infected": scenario.infected_states,
        "dead": scenario.dead,
        **{f"initial.{state}": [state] for state in scenario.initial},
        **{f"totals.{name}": states for name, states in scenario.totals.items()},
        **{f"timers.{name}.states": timer.states for name, timer in scenario.timers.items()},
        **{f"transitions.{state}": [state] for state in scenario.transitions},
        **{edge.key: [edge.target] for edge in scenario.edges},
    }
    if isinstance(scenario.movement, Moving):
        lists["movement.halt_on_contact"] = scenario.movement.halt_on_contact
    for key, states in lists.items():
        check_names(key, states, scenario.states, "state")
    for name in scenario.infectiousness:
        key = f"infectiousness.{name}"
        check_names(key, [name], [*scenario.states, *scenario.totals], "state or total")
        if not set(scenario.members(name)) & set(scenario.infectious):
            raise KeyProblem(key, f"'{name}' is not infectious. Add it to infectious.")
    for state in scenario.dead:
        if state in scenario.infectious:
            raise KeyProblem("dead", f"'{state}' is also infectious, but the dead do not infect.")


def _check_transitions(scenario: Scenario) -> None:
    if len(scenario.edges) > limits.TRANSITIONS:
        raise KeyProblem("transitions", f"the limit is {limits.TRANSITIONS}. Remove some.")
    for key, source, _, transition in scenario.edges:
        timer = transition.after
        if timer is not None and timer not in scenario.timers:
            hint = suggestion(timer, scenario.timers)
            raise KeyProblem(f"{key}.after", f"unknown timer '{timer}'. {hint}")
        if timer is not None and source not in scenario.timers[timer].states:
            raise KeyProblem(
                f"{key}.after", f"'{timer}' does not run in '{source}'. Add that to its states."
            )


def _check_time(scenario: Scenario) -> None:
    quantity, unit_days = split_unit(scenario.step_length)
    if unit_days is None:
        raise KeyProblem("step_length", 'needs a unit, such as "1 day" or "15 minutes".')
    values = StatedValues.declared(scenario)
    values.check("step_length", quantity)
    if not 1e-6 <= scenario.step_days <= 366:
        raise KeyProblem("step_length", "must be between a tenth of a second and a year.")
    values.steps("steps", scenario.steps, limits.STEPS)
