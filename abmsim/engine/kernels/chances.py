"""Each member's chance of a transition, and who of a cohort takes it."""

import math

from numpy import int64, uint32

from abmsim.engine.kernels.jit import loop
from abmsim.engine.kernels.layout import (
    NONE,
    Bytes,
    Cohort,
    Disease,
    Loads,
    People,
    ViralLoad,
)
from abmsim.engine.kernels.viral_load import membership


@loop
def set_values(
    disease: Disease,
    load: ViralLoad,
    people: People,
    loads: Loads,
    index: int,
    step: int,
    cohort: Cohort,
    size: int,
) -> None:
    """Give each member its own probability or rate of a transition, contacts apart."""
    way = disease.transitions[index]
    shared, timer, personal = way["value"], way["timer"], way["personal"]
    curve = int(int64(way["curve"]))
    for j in range(size):
        cohort.value[j] = shared
    if personal != NONE:
        own = disease.personal[personal]
        for j in range(size):
            cohort.value[j] *= own[uint32(cohort.row[j])]
    if timer != NONE:
        left = people.timers[timer]
        for j in range(size):
            cohort.value[j] *= left[uint32(cohort.row[j])] == 0
    if curve != NONE:
        for j in range(size):
            cohort.value[j] *= membership(load, loads, curve, int(int64(cohort.row[j])), step)


@loop
def share_rates(cohort: Cohort, size: int) -> None:
    """Turn the sum of each member's rates into the chance that a rate of 1 stands for.

    Competing rates together fire with the chance 1 - exp(-sum), which they share in proportion.
    """
    for j in range(size):
        total = cohort.per_rate[j]
        cohort.per_rate[j] = -math.expm1(-total) / total if total else 0.0


@loop
def flag_takers(is_rate: bool, competes: bool, cohort: Cohort, size: int, flags: Bytes) -> None:
    """Flag the members whose draw falls in this transition's share of the line from 0 to 1."""
    if is_rate and competes:
        for j in range(size):
            cohort.value[j] *= cohort.per_rate[j]
    elif is_rate:
        for j in range(size):
            if cohort.value[j]:
                cohort.value[j] = -math.expm1(-cohort.value[j])
    for j in range(size):
        luck, low = cohort.luck[j], cohort.total[j]
        high = cohort.total[j] = low + cohort.value[j]
        flags[j] = (low <= luck) & (luck < high)
