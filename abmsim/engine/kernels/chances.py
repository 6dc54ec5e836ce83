"""The chance of a transition for each member of a batch, and who takes it."""

import math

from numpy import uint8, uint32

from abmsim.engine.kernels.jit import loop
from abmsim.engine.kernels.layout import BY_AGE, NONE, Batch, Bytes, Context, Rules
from abmsim.engine.kernels.optional import run_optional


@loop
def set_values(rules: Rules, context: Context, index: int, step: int, size: int) -> None:
    """Give each member its own probability or rate of a transition, contacts apart."""
    transition, batch = rules.disease.transitions[index], context.scratch.batch
    shared, timer, personal, curve = (
        transition["value"],
        transition["timer"],
        transition["personal"],
        transition["curve"],
    )
    for j in range(size):
        batch.value[j] = shared
    if personal <= BY_AGE:
        by_age, ages = rules.disease.by_age[BY_AGE - personal], rules.disease.ages
        for j in range(size):
            batch.value[j] *= by_age[uint8(ages[uint32(batch.row[j])])]
    elif personal != NONE:
        own = rules.disease.personal[personal]
        for j in range(size):
            batch.value[j] *= own[uint32(batch.row[j])]
    if timer != NONE:
        left = context.people.timers[timer]
        for j in range(size):
            batch.value[j] *= left[uint32(batch.row[j])] == 0
    if curve != NONE:
        run_optional(rules.by_load.code, rules.by_load.table, context, curve, size, step)


@loop
def share_rates(batch: Batch, size: int) -> None:
    """Turn the sum of each member's rates into the chance that a rate of 1 stands for.

    Competing rates together fire with the chance 1 - exp(-sum), which they share in proportion.
    """
    for j in range(size):
        total = batch.per_rate[j]
        batch.per_rate[j] = -math.expm1(-total) / total if total else 0.0


@loop
def flag_takers(
    is_rate: bool, competes: bool, is_last: bool, batch: Batch, size: int, flags: Bytes
) -> None:
    """Flag the members whose draw falls in this transition's share of the line from 0 to 1."""
    if is_rate and competes:
        for j in range(size):
            batch.value[j] *= batch.per_rate[j]
    elif is_rate:
        for j in range(size):
            # The chance is within r³ of r - r²/2. If no transition follows, that mostly decides.
            rate = batch.value[j]
            batch.value[j] = nearly = rate - rate * rate / 2
            is_clear = abs(batch.total[j] + nearly - batch.uniform[j]) > rate * rate * rate
            if not is_clear if is_last else rate != 0:
                batch.value[j] = -math.expm1(-rate)
    for j in range(size):
        uniform, low = batch.uniform[j], batch.total[j]
        high = batch.total[j] = low + batch.value[j]
        flags[j] = (low <= uniform) & (uniform < high)
