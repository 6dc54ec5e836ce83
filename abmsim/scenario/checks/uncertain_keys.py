"""Checks of what is uncertain, and of costs and limits."""

from abmsim.errors import suggestion
from abmsim.scenario.checks.outcomes import outcome_names
from abmsim.scenario.checks.values import StatedValues
from abmsim.scenario.documents.changes import declared_value
from abmsim.scenario.saving import to_document
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.base import KeyProblem, check_names
from abmsim.scenario.sections.outcomes import COST
from abmsim.scenario.sections.uncertainty import INFECTIONS, RUN

_FIXED_SECTIONS = (
    *("population", "places", "outcomes", "breakdown", "costs", "limits"),
    *("past", "calibration", "people_per_agent"),
)


def check_uncertainty(scenario: Scenario) -> None:
    """Raise `KeyProblem` at the first mistake. Drawn values are checked when they are drawn."""
    values, names = StatedValues.declared(scenario), outcome_names(scenario)
    has_cost = bool(scenario.costs or scenario.daily_costs)
    if has_cost and COST in scenario.outcomes:
        raise KeyProblem(f"outcomes.{COST}", "is what the costs add up to. Rename it.")
    for section, known in (("costs", names), ("limits", [*names, *[COST] * has_cost])):
        for name, amount in getattr(scenario, section).items():
            check_names(f"{section}.{name}", [name], known, "outcome")
            values.check(f"{section}.{name}", amount)
    for name, policy in scenario.interventions.items():
        values.check(f"interventions.{name}.cost_per_day", policy.cost_per_day or 0)
    keys = scenario.uncertain_keys
    document = to_document(scenario) if keys else {}
    counted = {
        name for it in scenario.outcomes.values() for name in scenario.formula(it.above or 0).names
    }
    for key in keys:
        where = f"uncertain.{key}" if key in scenario.uncertain else "posterior"
        if keys.count(key) > 1:
            raise KeyProblem(where, "is in the posterior too. Remove it here.")
        if key.split(".")[0] in _FIXED_SECTIONS or key in counted or key.endswith("cost_per_day"):
            raise KeyProblem(where, f"{key} must be the same in every run.")
        if "." not in key and declared_value(document, key) is None:
            hint = suggestion(key, [*scenario.parameters, *scenario.traits])
            raise KeyProblem(where, f"unknown parameter '{key}'. {hint}")
    has_runs = {RUN, INFECTIONS} <= scenario.particles.keys()
    if (past := scenario.past) is not None and past.run is None and not has_runs:
        raise KeyProblem("past", "needs the runs that fit. Give --posterior DIR --onward.")
