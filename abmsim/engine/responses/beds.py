"""Hospital beds. Every change of state by a policy goes through here, so no limit is exceeded."""

import math
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from abmsim.engine.kernels.blocks import rows_where
from abmsim.engine.kernels.layout import NONE, Bytes
from abmsim.engine.responses.context import Mask, StepContext
from abmsim.engine.responses.rationing import rank
from abmsim.engine.tables.policy import of_kind
from abmsim.engine.tables.schedule import SLACK
from abmsim.engine.tables.selection import lowest
from abmsim.engine.tables.setting import Rows
from abmsim.scenario.sections.responses import Capacity


class _Ward(NamedTuple):
    name: str
    policy: Capacity
    inside: Mask  # by state
    beds: int
    overflow: int
    reach: Mask | None  # by row, if it is only for some places

    def holds(self, rows: Rows, states: Bytes) -> Mask:
        inside = self.inside.take(states)
        return inside if self.reach is None else inside & self.reach[rows]


def _wards(now: StepContext) -> list[_Ward]:
    scenario = now.scenario
    return [
        _Ward(
            active.name,
            policy,
            now.is_one_of(policy.states),
            math.floor(now.amount(policy.most) + SLACK),
            scenario.states.index(policy.overflow),
            now.reach(active.name),
        )
        for active, policy in of_kind(scenario, now.run.in_force, Capacity)
    ]


def _patients(now: StepContext, ward: _Ward) -> Rows:
    return now.residents(ward.name, rows_where(now.in_states(ward.policy.states)))


def _spare_beds(now: StepContext, ward: _Ward) -> int:
    if ward.reach is not None:
        return ward.beds - _patients(now, ward).size
    return ward.beds - int(sum(compress(now.run.current.tolist(), ward.inside.tolist())))


def is_any_ward_overfull(now: StepContext) -> bool:
    """Return whether a ward has more people than beds, as it may after a change."""
    return any(_spare_beds(now, ward) < 0 for ward in now.prepared(_wards))


def move_people(
    now: StepContext, rows: Rows, states: Bytes, source: Any = NONE, setting: Any = NONE
) -> None:
    """Put distinct rows in new states as far as there is room, and clear any overfull ward."""
    if not (rows.size or is_any_ward_overfull(now)):
        return
    asking, state, wards = rows.size, now.population.people.state, now.prepared(_wards)

    def excess(ward: _Ward) -> int:
        if (spare := _spare_beds(now, ward)) >= rows.size:
            return 0
        coming, leaving = (np.count_nonzero(ward.holds(rows, it)) for it in (states, state[rows]))
        return int(coming - leaving) - spare

    # Those whom one ward turns away may fill another.
    while full := next(((it, over) for it in wards if (over := excess(it)) > 0), None):
        rows, states = _turn_away(now, *full, rows, states.copy())
    if rows.size > asking:
        source, setting = (
            np.append(np.broadcast_to(it, asking), [NONE] * (rows.size - asking))
            for it in (source, setting)
        )
    now.run.set_states(rows, states, source, setting)


def _turn_away(
    now: StepContext, ward: _Ward, count: int, rows: Rows, states: Bytes
) -> tuple[Rows, Bytes]:
    """Send `count` new patients to the overflow; or, if there are none, some who have a bed."""
    state = now.population.people.state
    among = np.flatnonzero(ward.holds(rows, states) & ~ward.inside[state[rows]])
    if not among.size:
        others = np.setdiff1d(_patients(now, ward), rows)
        rows, states = np.append(rows, others), np.append(states, state[others])
        among = np.flatnonzero(ward.holds(rows, states))
    queue = rows[among]
    is_new = state[queue] != ward.overflow  # those who have waited go first; ties are random
    keys = [*rank(now, ward.policy, queue), is_new + now.draws("bed", ward.name, queue)]
    states[among[lowest(count, *(-key for key in keys))]] = ward.overflow
    return rows, states
