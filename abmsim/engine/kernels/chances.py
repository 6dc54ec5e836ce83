"""A cohort's exposure, and who of it takes a transition."""

import math

import numpy as np
from numpy import float64, int64, uint32
from numpy.typing import NDArray

from abmsim.engine.kernels.jit import loop
from abmsim.engine.kernels.layout import (
    NONE,
    Building,
    Bytes,
    Cohort,
    Disease,
    Loads,
    People,
    Sources,
    Space,
    ViralLoad,
)
from abmsim.engine.kernels.space.contacts import find_contacts
from abmsim.engine.kernels.viral_load import membership


@loop
def find_strongest(
    space: Space,
    building: Building | None,
    sources: Sources,
    people: People,
    enough: float,
    cohort: Cohort,
    size: int,
    contacts: NDArray[np.int32],
) -> None:
    """Set the exposure of the members with a source nearby. One of strength `enough` will do."""
    for j in range(size):
        if cohort.exposure[j]:
            row, strongest = int(int64(cohort.row[j])), 0.0
            for k in range(find_contacts(space, building, sources, people, row, enough, contacts)):
                strongest = max(
                    strongest, float64(sources.entries[uint32(contacts[k])]["strength"])
                )
            cohort.exposure[j] = strongest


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
def add_up_contacts(
    space: Space,
    building: Building | None,
    sources: Sources,
    people: People,
    is_rate: bool,
    cohort: Cohort,
    size: int,
    contacts: NDArray[np.int32],
) -> None:
    """Turn each member's value for one contact into that for all, under the "each" rule."""
    for j in range(size):
        value, total, spared = cohort.value[j], 0.0, 1.0
        if cohort.exposure[j]:
            row = int(int64(cohort.row[j]))
            for k in range(
                find_contacts(space, building, sources, people, row, math.inf, contacts)
            ):
                strength = sources.entries[uint32(contacts[k])]["strength"]
                total += strength
                spared *= 1 - min(value * strength, 1.0)
        cohort.value[j] = value * total if is_rate else 1 - spared


@loop
def flag_takers(is_rate: bool, by_exposure: bool, cohort: Cohort, size: int, flags: Bytes) -> None:
    """Flag the members whose draw falls in this transition's share of the line from 0 to 1."""
    if by_exposure:
        for j in range(size):
            cohort.value[j] *= cohort.exposure[j]
    if is_rate:
        for j in range(size):
            cohort.value[j] = -math.expm1(-cohort.value[j])
    for j in range(size):
        luck, low = cohort.luck[j], cohort.total[j]
        high = cohort.total[j] = low + cohort.value[j]
        flags[j] = (low <= luck) & (luck < high)
