"""Keeping the tables up to date with what varies from step to step, without building them anew.

Chances, infectiousness and weights are written in place. Responses work out their daily numbers,
their conditions and a test's accuracy as they act. Any other change needs new tables.
"""

from collections.abc import Container
from typing import Any

import numpy as np

from abmsim.engine.tables.disease import DiseaseTable
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.protection import weeks_in_force
from abmsim.engine.tables.setting import HEADROOM, Conditions
from abmsim.scenario.checks.values import Use
from abmsim.scenario.formulas.formula import Key
from abmsim.scenario.inputs import checked_value, follows_the_run
from abmsim.scenario.local_settings import local_weights
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.rules import Rule
from abmsim.scenario.sections.written import Path

_OF_THE_DISEASE = ("transitions", "infectiousness")
_NOT_IN_THE_TABLES = ("formulas", "stocks", "outcomes")
_OF_ONE_PERSON = ("where", "sensitivity", "specificity")
_READ_BY_POLICIES = ("per_day", "when", "set", "scale", "table", "uses")
_OF_A_RULE = ("detection", "share")


def _own_keys(scenario: Scenario, policy: str) -> tuple[str, ...]:
    """Return the keys that a policy works out and checks only for the people whom it meets."""
    return _OF_ONE_PERSON + _OF_A_RULE * isinstance(scenario.interventions[policy], Rule)


def _is_weight(scenario: Scenario, path: Path) -> bool:
    """Return whether a key is a setting's weight, or its factor on some days, for all people."""
    if path[0] == "settings":
        return path[2] in ("weight", "days") and path[1] not in local_weights(scenario)
    return path[0] == "space" and path[1] in ("weight", "days")


def _needs_building(scenario: Scenario, path: Path, text: str) -> bool:
    if path[0] == "infectiousness":  # unless it must, it keeps its sums from step to step
        return not follows_the_run(scenario.formula(text))
    if path[0] == "interventions":
        return path[2] not in (*_READ_BY_POLICIES, *_own_keys(scenario, path[1]))
    return path[0] not in (*_OF_THE_DISEASE, *_NOT_IN_THE_TABLES) and not _is_weight(scenario, path)


def varying_weights(scenario: Scenario, varying: Container[Key]) -> bool:
    """Return whether any weight is written in place from step to step."""
    return any(
        _is_weight(scenario, path) and any(it in varying for it in scenario.formula(text).keys)
        for path, text in scenario.written
    )


def uses_in_force(scenario: Scenario, in_force: Container[str], uses: list[Use]) -> list[Use]:
    """Return the uses that are checked for everybody, while some policies are in force."""

    def is_checked(key: str) -> bool:
        for name in (it for it in scenario.interventions if key.startswith(f"interventions.{it}.")):
            field = key.removeprefix(f"interventions.{name}.").partition(".")[0]
            return name in in_force and field not in _own_keys(scenario, name)
        return not key.startswith(_OF_THE_DISEASE)

    return [use for use in uses if is_checked(use.key)]


def check_uses(scenario: Scenario, uses: list[Use], values: Any, step: int) -> None:
    """Refuse a formula that is out of its range in a step."""
    for key, formula, most in uses:
        checked_value(scenario, key, formula, values, (0, most), step=step)


class Updates:
    """What varies in one set of tables. They read `Conditions.values`, which the run changes."""

    def __init__(
        self,
        now: Conditions,
        disease: DiseaseTable,
        weeks: Any,
        varying: Container[Key],
        uses: list[Use],
    ) -> None:
        scenario, self._now, self._disease, self._weeks = now.scenario, now, disease, weeks
        self.uses = [it for it in uses if any(key in varying for key in it.formula.keys)]
        others = (
            scenario.formula(it)
            for path, it in scenario.written
            if _needs_building(scenario, path, it)
        )
        self._built_with = {
            it: np.array(it.value(now.values))
            for it in others
            if any(key in varying for key in it.keys)
        }
        self._most_weeks = weeks * HEADROOM if varying_weights(scenario, varying) else None
        self._most = disease.table.transitions["most"]
        self._most_chances = [(it, self._most[it] * HEADROOM) for it in disease.varying_by_contact]

    def apply(self, population: Population, counts: Any, step: int) -> bool:
        """Write a step's values in the tables. Return False if they must be built anew instead."""
        now = self._now
        for formula, known in self._built_with.items():
            if not np.array_equal(formula.value(now.values), known, equal_nan=True):
                return False
        if self._most_weeks is not None:
            weeks = weeks_in_force(now.scenario, now.in_force, now.values)
            if (weeks > self._most_weeks).any() or ((weeks > 0) != (self._weeks > 0)).any():
                return False
            self._weeks[:] = weeks
        self._disease.update(now.values, population, counts, step)
        return all(self._most[index] <= most for index, most in self._most_chances)
