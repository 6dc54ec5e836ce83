"""Caps on doses, and imported cases."""

import math

import numpy as np

from abmsim.engine.kernels.blocks import rows_where
from abmsim.engine.kernels.layout import IMPORTED, Records
from abmsim.engine.responses.beds import move_people
from abmsim.engine.responses.context import Mask, StepContext
from abmsim.engine.responses.rationing import Supply, rank
from abmsim.engine.tables.policy import of_kind
from abmsim.engine.tables.schedule import SLACK
from abmsim.engine.tables.selection import lowest
from abmsim.scenario.sections.interventions import Doses, Imports


def within_caps(now: StepContext, requests: Records) -> Records:
    """Return the requests that every cap on doses allows."""
    scenario, spent = now.scenario, []
    for (name, strength, *_), cap in of_kind(scenario, now.run.in_force, Doses):
        supply = Supply(now, name, now.amount(cap.per_day) * strength)
        covered = np.array([[e.source, e.target] in cap.transitions for e in scenario.edges])
        queue = np.flatnonzero(_falls_under(now, name, covered, requests))
        rows = requests["row"][queue]
        served = lowest(supply.left, *rank(now, cap, rows), now.draws("dose", name, rows))
        requests = np.delete(requests, np.delete(queue, served))
        spent.append((supply, name, covered))
    for supply, name, covered in spent:  # a later cap may have refused some whom this one allowed
        supply.spend(int(_falls_under(now, name, covered, requests).sum()))
    return requests


def _falls_under(now: StepContext, name: str, covered: Mask, requests: Records) -> Mask:
    reach = now.reach(name)
    return np.asarray(covered[requests["other"]] & (reach is None or reach[requests["row"]]))


def import_cases(now: StepContext) -> None:
    """Infect each policy's daily number from outside. Fractions add up until they make one."""
    scenario, ledger = now.scenario, now.policy_state.ledger
    for (name, strength, *_), imports in of_kind(scenario, now.run.in_force, Imports):
        due = ledger.get(name, 0) + now.amount(imports.per_day) * strength * scenario.step_days
        count = math.floor(due + SLACK)
        ledger[name] = due - count
        if count:
            rows = now.residents(name, rows_where(now.in_states(imports.source)))
            rows = rows[lowest(count, now.draws("import", name, rows))]
            states = np.full(rows.size, scenario.states.index(imports.to), np.uint8)
            move_people(now, rows, states, IMPORTED)
