"""Who is kept from meeting, and how much: masks, isolation and closures, here or everywhere."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels import layout
from abmsim.engine.kernels.exclusion import Screening
from abmsim.engine.kernels.random import named_purpose
from abmsim.engine.tables.exclusions import confining_bit
from abmsim.engine.tables.policy import InForce, of_kind
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.selection import takes_part
from abmsim.scenario import limits
from abmsim.scenario.inputs import Values
from abmsim.scenario.local_settings import crosses_places
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import Isolation, Masks
from abmsim.scenario.sections.quantities import evaluate, in_steps, whole
from abmsim.scenario.sections.responses import Closure, Travel
from abmsim.scenario.sections.settings import SPACE


class Protection(NamedTuple):
    """The share of transmission that gets in to each agent, and out from it."""

    inward: NDArray[np.float32]
    outward: NDArray[np.float32]


def _let_through(stopped: float) -> np.float32:
    return np.float32(max(0.0, 1 - stopped))


def masks_worn(
    scenario: Scenario, in_force: InForce, values: Values, population: Population, zone: str = ""
) -> dict[str | None, Protection]:
    """Return the protection from masks by setting, and under None from those worn everywhere.

    A setting's weight that is lowered in some places acts as a mask too. With `zone`, the result is
    for people in that zone of a floor plan.
    """
    worn: dict[str | None, Protection] = {}
    for active, masks in of_kind(scenario, in_force, Masks):
        wearers = takes_part(active, masks.share, values, population)
        settings = masks.settings or scenario.all_settings
        for setting in settings if masks.off_in else scenario.scope(masks.settings) or [None]:
            if setting not in worn:
                worn[setting] = Protection(*np.ones((2, population.size), np.float32))
            if zone in (masks.off_in or ()) and setting in (SPACE, scenario.air):
                continue
            worn[setting].inward[wearers] *= _let_through(evaluate(masks.protects_wearer, values))
            worn[setting].outward[wearers] *= _let_through(evaluate(masks.protects_others, values))
    for name, section in scenario.settings.items():
        if np.ndim(weights := evaluate(section.weight, values)):  # it is changed in some places
            worn.setdefault(name, Protection(*np.ones((2, population.size), np.float32)))
            kept = weights[:] / (weights[:].max() or 1)
            if crosses_places(scenario, name):  # a contact has the geometric mean of its two ends
                kept = np.sqrt(kept)
                worn[name].outward[:] *= kept
            worn[name].inward[:] *= kept
    return worn


def weeks_in_force(scenario: Scenario, in_force: InForce, values: Values) -> NDArray[np.float64]:
    """Return the settings' weights by [setting, day]. One that is closed to all has none."""
    closures = (it for _, it in of_kind(scenario, in_force, Closure) if it.is_whole)
    closed = {name for closure in closures for name in closure.settings}
    settings = scenario.all_settings.items()
    return np.array([[0.0] * 7 if name in closed else it.week(values) for name, it in settings])


def screening_table(
    scenario: Scenario, in_force: InForce, values: Values, population: Population
) -> Screening:
    """Return the table of all isolation policies. Each notes whom it screened, in force or not."""
    exclusions, declared = population.exclusions, scenario.interventions.values()
    policies = exclusions.screeners
    watched = [np.isin(scenario.states, it.states) for it in declared if isinstance(it, Isolation)]
    is_local = any(active.places for active, _ in of_kind(scenario, in_force, Isolation))
    screening = Screening(
        np.zeros(len(policies), layout.SCREENING),
        np.array(watched, np.uint8).reshape(len(policies), len(scenario.states)),
        exclusions.screened,
        np.ones((len(policies), population.size * is_local), np.uint8),
        exclusions.stays,
    )
    for active, policy in of_kind(scenario, in_force, Isolation):
        index = policies.index(active.name)
        line = exclusions.lines.index(confining_bit(scenario, active.name))
        delay, duration = (
            min(whole(in_steps(time, values, scenario.step_days)), limits.TIMER_STEPS)
            for time in (policy.delay, policy.duration)
        )
        detection = evaluate(policy.detection, values) * active.strength
        purpose = named_purpose("detection", active.name)
        screening.policies[index] = (purpose, detection, delay, duration, line, True)
        if active.places is not None:
            screening.reach[index] = population.in_places(active.places)
    return screening


def travel_kept(scenario: Scenario, in_force: InForce, values: Values) -> NDArray[np.float64]:
    """Return the share of the travel into and out of each place that goes on."""
    kept = np.ones(1 if scenario.atlas is None else scenario.atlas.sizes.size)
    for active, cut in of_kind(scenario, in_force, Travel):
        places = slice(None) if active.places is None else list(active.places)
        kept[places] *= max(1 - evaluate(cut.share, values) * active.strength, 0)
    return kept
