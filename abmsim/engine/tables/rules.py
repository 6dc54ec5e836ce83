"""From a scenario and the policies in force to everything that the kernels read."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from abmsim.engine.kernels import contract
from abmsim.engine.kernels.layout import NONE, Mixing, Rules
from abmsim.engine.kernels.pointers import Box
from abmsim.engine.tables.disease import disease_table, routes_of
from abmsim.engine.tables.policy import InForce, Values
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.protection import Protection, masks_worn, screening_table
from abmsim.engine.tables.setting import Conditions, Setting
from abmsim.engine.tables.viral_load import load_table
from abmsim.scenario.schema import Scenario


class Tables(NamedTuple):
    """The rules, and each setting's own table, whose address the rules hold: keep them together."""

    rules: Rules
    boxes: dict[str, Box]

    def of(self, setting: str) -> Any:
        """Return a setting's table."""
        return self.boxes[setting].table


def build_tables(
    scenario: Scenario,
    in_force: InForce,
    values: Values,
    population: Population,
    settings: Mapping[str, Setting],
    record: bool,
) -> Tables:
    """Return the tables of the steps in which `in_force` holds."""
    load, routes = load_table(scenario, values), routes_of(scenario, record)
    masks = masks_worn(scenario, in_force, values, population)
    disease = disease_table(scenario, in_force, values, masks.pop(None, None), load, routes, record)
    now = Conditions(scenario, in_force, values, disease, load, routes.channels, record)
    boxes = {name: Box(setting.table(now, population)) for name, setting in settings.items()}
    screening = screening_table(scenario, in_force, values, population.policies)
    mixing = _mixing(now, settings, boxes, masks)
    return Tables(Rules(disease, load, screening, mixing, record), boxes)


def _mixing(
    now: Conditions,
    settings: Mapping[str, Setting],
    boxes: Mapping[str, Box],
    masks: Mapping[str | None, Protection],
) -> Mixing:
    scenario, masked = now.scenario, {name: 2 * index for index, name in enumerate(masks)}
    records = [
        (
            boxes[name].address,
            *contract.addresses(setting.verbs, boxes[name].kind, now.record),
            setting.absent(scenario),
            *((masked[name], masked[name] + 1) if name in masked else (NONE, NONE)),
        )
        for name, setting in settings.items()
    ]
    protection = np.array(list(masks.values()), np.float32)
    return Mixing(
        settings=np.array(records, contract.SETTING),
        weeks=np.array([it.week(now.values) for it in scenario.all_settings.values()]),
        protection=protection.reshape(2 * len(masks), scenario.population),
        first_day=scenario.first_weekday,
        step_days=scenario.step_days,
    )
