"""Each member's chance of a transition, and who of a cohort takes it."""

import math

from numpy import uint8, uint32

from abmsim.engine.kernels.jit import loop
from abmsim.engine.kernels.layout import BY_AGE, NONE, Bytes, Cohort, Rules, Scene
from abmsim.engine.kernels.parts import run_part


@loop
def set_values(rules: Rules, scene: Scene, index: int, step: int, size: int) -> None:
    """Give each member its own probability or rate of a transition, contacts apart."""
    way, cohort = rules.disease.transitions[index], scene.scratch.cohort
    shared, timer, personal, curve = way["value"], way["timer"], way["personal"], way["curve"]
    for j in range(size):
        cohort.value[j] = shared
    if personal <= BY_AGE:
        by_age, ages = rules.disease.by_age[BY_AGE - personal], rules.disease.ages
        for j in range(size):
            cohort.value[j] *= by_age[uint8(ages[uint32(cohort.row[j])])]
    elif personal != NONE:
        own = rules.disease.personal[personal]
        for j in range(size):
            cohort.value[j] *= own[uint32(cohort.row[j])]
    if timer != NONE:
        left = scene.people.timers[timer]
        for j in range(size):
            cohort.value[j] *= left[uint32(cohort.row[j])] == 0
    if curve != NONE:
        run_part(rules.by_load.code, rules.by_load.table, scene, curve, size, step)


@loop
def share_rates(cohort: Cohort, size: int) -> None:
    """Turn the sum of each member's rates into the chance that a rate of 1 stands for.

    Competing rates together fire with the chance 1 - exp(-sum), which they share in proportion.
    """
    for j in range(size):
        total = cohort.per_rate[j]
        cohort.per_rate[j] = -math.expm1(-total) / total if total else 0.0


@loop
def flag_takers(
    is_rate: bool, competes: bool, is_last: bool, cohort: Cohort, size: int, flags: Bytes
) -> None:
    """Flag the members whose draw falls in this transition's share of the line from 0 to 1."""
    if is_rate and competes:
        for j in range(size):
            cohort.value[j] *= cohort.per_rate[j]
    elif is_rate:
        for j in range(size):
            # The chance is within r³ of r - r²/2. If no transition follows, that mostly decides.
            rate = cohort.value[j]
            cohort.value[j] = nearly = rate - rate * rate / 2
            is_clear = abs(cohort.total[j] + nearly - cohort.luck[j]) > rate * rate * rate
            if not is_clear if is_last else rate != 0:
                cohort.value[j] = -math.expm1(-rate)
    for j in range(size):
        luck, low = cohort.luck[j], cohort.total[j]
        high = cohort.total[j] = low + cohort.value[j]
        flags[j] = (low <= luck) & (luck < high)
