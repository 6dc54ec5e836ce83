"""Movement as the kernels read it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.layout import HALTED
from abmsim.engine.kernels.space import layout
from abmsim.engine.tables.policy import of_kind
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.selection import takes_part
from abmsim.engine.tables.setting import Conditions
from abmsim.engine.tables.space.lattice import Lattice
from abmsim.scenario.sections.interventions import Mobility
from abmsim.scenario.sections.quantities import evaluate
from abmsim.scenario.sections.spaces import Mixed, Moving, Walk

_LONGEST_OFFSET = 10**9


def _thresholds(probability: Any) -> NDArray[np.uint32]:
    return np.atleast_1d(np.ceil(np.minimum(probability, 1) * 2.0**31)).astype(np.uint32)


def movement_table(
    now: Conditions, population: Population, lattice: Lattice, absent: int
) -> layout.Movement:
    """Return the movement. Those who are `absent` from the space stay where they are."""
    scenario, in_force, values = now.scenario, now.in_force, now.values
    movement, alive = scenario.movement, [state not in scenario.dead for state in scenario.states]
    kind, reach = layout.STILL, 0.0
    chance: Any = 0.0
    long_chance: Any = 0.0
    if isinstance(scenario.space, Mixed):
        kind, chance, long_chance = layout.UNIFORM_OFFSET, 1.0, 1.0
    elif isinstance(movement, Moving):
        chance = evaluate(movement.quantity, values)
        if movement.rate is not None:
            chance = -np.expm1(-chance * scenario.step_days)
        if isinstance(movement, Walk):
            kind, reach = layout.WALK, evaluate(movement.stride, values)
        else:
            normal = movement.local_offset == "normal"
            kind = layout.NORMAL_OFFSET if normal else layout.UNIFORM_OFFSET
            reach = evaluate(movement.local_reach, values)
            long_chance = np.maximum(1 - evaluate(movement.local_share, values), 0)
    for active, limit in of_kind(scenario, in_force, Mobility):
        moves, long_moves = evaluate(limit.moves, values), evaluate(limit.long_moves, values)
        followers: Any = True
        if limit.share != 1 or active.strength < 1:
            followers = takes_part(active, limit.share, values, population)
        chance = np.minimum(chance, 1) * np.where(followers, moves, 1)
        long_chance = long_chance * np.where(followers, long_moves, 1)
    return layout.Movement(
        kind=kind,
        reach=float(min(lattice.length(reach), _LONGEST_OFFSET)),
        chance=_thresholds(chance),
        long_chance=_thresholds(long_chance),
        alive=np.array(alive, np.uint8),
        stopped_by=absent | HALTED,
    )
