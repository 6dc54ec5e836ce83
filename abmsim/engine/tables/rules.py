"""From a scenario and the policies in force to everything that the kernels read."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from abmsim.engine.kernels import contract, precompile
from abmsim.engine.kernels.exposure import name_sources
from abmsim.engine.kernels.isolation import isolate
from abmsim.engine.kernels.layout import NO_SOURCE, NONE, Disease, Mixing, Records, Rules, Seen
from abmsim.engine.kernels.optional import NAMING, NO_KERNEL, part
from abmsim.engine.kernels.pointers import Box
from abmsim.engine.kernels.viral_load import Course, weigh_by_load
from abmsim.engine.tables.disease import disease_table, routes_of
from abmsim.engine.tables.policy import InForce, Values, of_kind
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.protection import Protection, masks_worn, screening_table, weeks_in_force
from abmsim.engine.tables.setting import Conditions, Setting
from abmsim.engine.tables.viral_load import load_table
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import Masks
from abmsim.scenario.sections.settings import SPACE

V = TypeVar("V")


class Tables(NamedTuple):
    """The rules, and the tables whose addresses they hold: keep them together."""

    boxed: Any  # the rules, as kernels take them
    boxes: dict[str, Box]
    parts: tuple[Box | None, ...]
    conditions: Conditions
    rations: bool  # whether a policy has the last word on any transition
    derived: dict[Any, Any]  # whatever else is worked out from those, when first needed

    @property
    def rules(self) -> Rules:
        """The rules, for Python to read."""
        rules: Rules = self.boxed.table
        return rules

    @property
    def logs_events(self) -> bool:
        """Whether the kernels need room for any."""
        return self.rules.record or self.rules.logs_changes or self.rations

    def of(self, setting: str) -> Any:
        """Return a setting's table."""
        return self.boxes[setting].table

    def kept(self, key: Hashable, make: Callable[[], V]) -> V:
        """Return something that stays as it is until a policy or a trait changes."""
        if key not in self.derived:
            self.derived[key] = make()
        found: V = self.derived[key]
        return found


def build_tables(
    scenario: Scenario,
    in_force: InForce,
    values: Values,
    population: Population,
    settings: Mapping[str, Setting],
    record: bool,
    threads: int,
) -> Tables:
    """Return the tables of the steps in which `in_force` holds."""
    load, routes = load_table(scenario, values), routes_of(scenario, record)
    masks = masks_worn(scenario, in_force, values, population)
    disease = disease_table(scenario, in_force, values, masks.pop(None, None), load, routes, record)
    now = Conditions(scenario, in_force, values, disease, load, routes.channels, record, threads)
    boxes = {name: Box(setting.table(now, population)) for name, setting in settings.items()}
    may_isolate = population.quarantine.left.size > 0
    screening = (
        Box(screening_table(scenario, in_force, values, population)) if may_isolate else None
    )
    mixing = _mixing(now, population, settings, boxes, masks)
    course = Box(Course(load, population.loads)) if scenario.viral_load else None
    naming = Box(mixing) if record else None
    parts = NO_KERNEL, NO_KERNEL, NO_KERNEL  # nothing is compiled until the helper has its work
    rules = Rules(disease, load, population.loads, *parts, mixing, record, scenario.counts_changes)
    precompile.HELPER.start(rules)
    _link_kernels(mixing.settings, settings, boxes, record)
    rules = rules._replace(
        isolation=part(isolate, screening),
        by_load=part(weigh_by_load, course),
        naming=part(name_sources, naming, NAMING),
    )
    rations = bool(disease.transitions["rationed"].any())
    return Tables(Box(rules), boxes, (screening, course, naming), now, rations, {})


def _link_kernels(
    records: Records, settings: Mapping[str, Setting], boxes: Mapping[str, Box], record: bool
) -> None:
    """Fill in the address of each verb, which compiles it if need be."""
    kernels = records[list(contract.SettingKernels._fields)]
    for index, (name, setting) in enumerate(settings.items()):
        own, is_alone = setting.kernels(boxes[name].table), len(settings) == 1
        kernels[index] = contract.addresses(
            own, boxes[name].kind, names_infectors=record, is_alone=is_alone
        )


def _mixing(
    now: Conditions,
    population: Population,
    settings: Mapping[str, Setting],
    boxes: Mapping[str, Box],
    masks: Mapping[str | None, Protection],
) -> Mixing:
    scenario, masked = now.scenario, {name: 2 * index for index, name in enumerate(masks)}
    records = [
        (
            boxes[name].address,
            *[0] * len(contract.SettingKernels._fields),
            setting.absent(scenario),
            *((masked[name], masked[name] + 1) if name in masked else (NONE, NONE)),
            setting.keeps_sums(now, population),
        )
        for name, setting in settings.items()
    ]
    rows, layers = list(masks.values()), np.zeros(256, np.int32)
    bare = [zone for _, it in of_kind(scenario, now.in_force, Masks) for zone in it.off_in or ()]
    for zone in dict.fromkeys(bare):
        layers[scenario.floor_plan.zones.index(zone)] = 2 * len(rows)
        there = masks_worn(scenario, now.in_force, now.values, population, zone)
        rows += [there[name] for name in masks]
    return Mixing(
        settings=np.array(records, contract.SETTING),
        weeks=weeks_in_force(scenario, now.in_force, now.values),
        protection=np.array(rows, np.float32).reshape(2 * len(rows), scenario.population),
        zones=boxes[SPACE].table.building.who.zone if bare else np.empty(0, np.uint8),
        layers=layers,
        first_clock=scenario.clock[0],
        step_length=scenario.clock[1],
        seen=_nobody_seen(now.disease, population.size * any(it[-1] for it in records)),
    )


def _nobody_seen(disease: Disease, size: int) -> Seen:
    strengths = disease.strengths.tolist() or [None] * disease.infectious.size
    kinds = list(zip(disease.infectious, disease.channels, strengths, strict=True))
    like = np.array([kinds.index(it) if it[0] else NO_SOURCE for it in kinds], np.uint8)
    return Seen(like, np.full(size, NO_SOURCE), np.zeros(size, np.uint8))
