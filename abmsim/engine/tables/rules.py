"""From a scenario and the policies in force to everything that the kernels read."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels import contract, precompile
from abmsim.engine.kernels.bound_check import check_bounds
from abmsim.engine.kernels.exclusion import keep_out
from abmsim.engine.kernels.exposure import name_infectors
from abmsim.engine.kernels.layout import NO_SOURCE, NONE, Disease, Mixing, Records, Rules, Seen
from abmsim.engine.kernels.optional import NO_KERNEL, WITH_SPANS, optional_kernel
from abmsim.engine.kernels.pointers import Box
from abmsim.engine.kernels.viral_load import Course, weigh_by_load
from abmsim.engine.tables.bound_check import bound_check_table
from abmsim.engine.tables.disease import DiseaseTable, routes_of
from abmsim.engine.tables.policy import InForce, of_kind
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.protection import Protection, masks_worn, screening_table, weeks_in_force
from abmsim.engine.tables.setting import HEADROOM, Conditions, Setting
from abmsim.engine.tables.shortcuts import Shortcuts, skips_closed_days
from abmsim.engine.tables.updates import Updates, varying_weights
from abmsim.engine.tables.viral_load import load_table
from abmsim.scenario.checks.values import Use
from abmsim.scenario.formulas.formula import Key
from abmsim.scenario.inputs import Values
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import Masks
from abmsim.scenario.sections.settings import SPACE

V = TypeVar("V")


class Tables(NamedTuple):
    """All that the kernels read. It keeps alive the tables whose addresses the rules hold."""

    boxed: Any  # the rules, as kernels take them
    boxes: dict[str, Box]
    optional: tuple[Box | None, ...]  # the tables of the optional kernels
    bound_check: Box | None
    conditions: Conditions
    rations: bool  # whether a policy has the last word on any transition
    updates: Updates | None  # if anything varies from step to step
    derived: dict[Any, Any]  # whatever else is worked out from those, when first needed

    @property
    def rules(self) -> Rules:
        """The rules, for Python to read."""
        rules: Rules = self.boxed.table
        return rules

    @property
    def logs_events(self) -> bool:
        """Whether the kernels log events, and so need room for them."""
        return self.rules.record or self.rules.logs_changes or self.rations

    def of(self, setting: str) -> Any:
        """Return a setting's table."""
        return self.boxes[setting].table

    def kept(self, key: Hashable, make: Callable[[], V]) -> V:
        """Return what `make` gives, worked out once until a policy or a trait changes."""
        if key not in self.derived:
            self.derived[key] = make()
        found: V = self.derived[key]
        return found


class Occasion(NamedTuple):
    """The point of a run for which tables are built.

    Attributes:
        step: The next step to be taken, and `counts` the count of each state before it.
        varying: What may change from step to step while the tables stand.
        uses: The formulas that only the run can hold within their ranges.
    """

    in_force: InForce
    values: Values
    step: int
    counts: NDArray[np.int64]
    varying: frozenset[Key]
    uses: list[Use]


def build_tables(
    scenario: Scenario,
    occasion: Occasion,
    population: Population,
    settings: Mapping[str, Setting],
    record: bool,
    threads: int,
    shortcuts: Shortcuts,
) -> Tables:
    """Return the tables of the steps in which the same policies are in force."""
    in_force, values, step, counts, varying, uses = occasion
    load, routes = load_table(scenario, values), routes_of(scenario, record)
    masks = masks_worn(scenario, in_force, values, population)
    chances = DiseaseTable(
        scenario, in_force, values, varying, masks.pop(None, None), load, routes, record
    )
    chances.update(values, population, counts, step)
    disease = chances.table
    if not shortcuts.use_bounds:  # a chance may be as high as 1 in every state
        disease = disease._replace(alone=np.ones_like(disease.alone))
    rising = bool(chances.varying_by_contact) + bool(varying and varying_weights(scenario, varying))
    now = Conditions(
        scenario,
        in_force,
        values,
        disease,
        load,
        routes.channels,
        record,
        threads,
        shortcuts,
        HEADROOM**rising,
    )
    boxes = {name: Box(setting.table(now, population)) for name, setting in settings.items()}
    excludes = bool(population.exclusions.lines)
    screening = Box(screening_table(scenario, in_force, values, population)) if excludes else None
    mixing = _mixing(now, population, settings, boxes, masks)
    course = Box(Course(load, population.loads)) if scenario.viral_load else None
    naming = Box(mixing) if record else None
    unlinked = [NO_KERNEL] * 4  # nothing is compiled until the helper has its work
    rules = Rules._make(
        [
            disease,
            load,
            population.loads,
            population.entered,
            *unlinked,
            mixing,
            record,
            scenario.counts_changes,
        ]
    )
    precompile.HELPER.start(rules)
    _link_kernels(now, mixing.settings, settings, boxes)
    rules = rules._replace(
        exclusion=optional_kernel(keep_out, screening),
        by_load=optional_kernel(weigh_by_load, course),
        naming=optional_kernel(name_infectors, naming, WITH_SPANS),
    )
    check = Box(bound_check_table(now, rules)) if scenario.shortcuts == "checked" else None
    rules = rules._replace(bound_check=optional_kernel(check_bounds, check, WITH_SPANS))
    rations = bool(disease.transitions["rationed"].any())
    updates = Updates(now, chances, mixing.weeks, varying, uses) if varying else None
    return Tables(Box(rules), boxes, (screening, course, naming), check, now, rations, updates, {})


def _link_kernels(
    now: Conditions, records: Records, settings: Mapping[str, Setting], boxes: Mapping[str, Box]
) -> None:
    """Fill in the address of each kernel that the run calls, which compiles it if need be."""
    shortcuts, is_alone = now.shortcuts, len(settings) == 1
    is_called = {
        "find_infector": now.record,
        "sieve": shortcuts.use_bounds and is_alone,
        "raise_bounds": shortcuts.use_bounds,
        "rest": shortcuts.rest and is_alone,
    }
    unused: Any = {kernel: None for kernel, is_used in is_called.items() if not is_used}
    addresses = records[list(contract.SettingKernels._fields)]
    for index, (name, setting) in enumerate(settings.items()):
        kernels = setting.kernels(boxes[name].table)._replace(**unused)
        addresses[index] = contract.addresses(kernels, boxes[name].kind)


def _mixing(
    now: Conditions,
    population: Population,
    settings: Mapping[str, Setting],
    boxes: Mapping[str, Box],
    masks: Mapping[str | None, Protection],
) -> Mixing:
    scenario, masked = now.scenario, {name: 2 * index for index, name in enumerate(masks)}
    keeps = {name: setting.keeps_sums(now) for name, setting in settings.items()}
    records = [
        (
            boxes[name].address,
            *[0] * len(contract.SettingKernels._fields),
            setting.absent(scenario),
            *((masked[name], masked[name] + 1) if name in masked else (NONE, NONE)),
            now.shortcuts.use_bounds,
            skips_closed_days(scenario, name) and not keeps[name],
            keeps[name],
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
        seen=_nobody_seen(now.disease, population.size * any(keeps.values())),
    )


def _nobody_seen(disease: Disease, size: int) -> Seen:
    strengths = (
        disease.strengths[["value", "personal"]].tolist() or [None] * disease.infectious.size
    )
    kinds = list(zip(disease.infectious, disease.channels, strengths, strict=True))
    like = np.array([kinds.index(it) if it[0] else NO_SOURCE for it in kinds], np.uint8)
    return Seen(like, np.full(size, NO_SOURCE), np.zeros(size, np.uint8))
