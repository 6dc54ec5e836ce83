"""Passing over the steps in which nobody can change state, such as the nights of a building."""

from numpy import int64, uint16

from abmsim.engine.kernels import contract
from abmsim.engine.kernels.jit import loop
from abmsim.engine.kernels.layout import STOPPED, Context, Rules


@loop
def rest_after(rules: Rules, context: Context, step: int, most: int) -> int:
    """Take up to `most` steps in which people only move, and no timer runs out. Return how many."""
    only, people = rules.mixing.settings[0], context.people
    if not only["rest"]:
        return 0
    for state in range(rules.disease.alone.size):
        most *= rules.disease.alone[state] == 0
    for slot in range(len(people.timers)):
        left, soonest = people.timers[slot], STOPPED
        for row in range(left.size):
            soonest = min(soonest, left[row])
        most = min(most, int(int64(soonest)) - 1)
    taken = 0
    while taken < most:
        more = contract.rest(only["rest"], only["table"], context, step + taken)
        if not more:
            break
        taken = min(taken + more, most)
        contract.move(only["move"], only["table"], context, 0, people.ids.size, step + taken)
    for slot in range(len(people.timers) if taken else 0):
        left = people.timers[slot]
        for row in range(left.size):
            left[row] -= uint16(taken if left[row] != STOPPED else 0)
    return taken
