"""Migrations: what earlier formats of the checkpoint stored differently."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.layout import EVENT, INFECTION, ISOLATED, NONE, record
from abmsim.engine.responses.state import PolicyState
from abmsim.engine.run.simulation import Simulation
from abmsim.engine.tables.exclusions import Exclusions
from abmsim.engine.tables.policy import InForce, Policy
from abmsim.scenario.schema import Scenario

Stored = Callable[[str, Any, tuple[int, ...] | None], NDArray[Any]]
"""Gives an array of the file, by its name and the type and shape that it must have."""

FIRST_EVENT = record(step="i4", kind="i4", row="i4", other="i4", x="i4", y="i4")


def events_with_settings(old: NDArray[Any]) -> NDArray[Any]:
    """Convert the events of format 1, in which every source was met in the space."""
    events = np.empty(old.shape, EVENT)
    for field in old.dtype.names or ():
        events[field] = old[field]
    events["setting"] = np.where((old["kind"] == INFECTION) & (old["other"] >= 0), 0, NONE)
    return events


def separate_bookings(policy_state: PolicyState) -> None:
    """Move the bookings out of `others`, where format 2 kept them under keys that end in a step."""
    for key in [key for key in policy_state.others if isinstance(key[-1], int)]:
        policy_state.bookings[key] = policy_state.others.pop(key)


def stored_policy(scenario: Scenario, header: dict[str, Any], in_force: InForce) -> Policy:
    """Return the triggers as they stood. Release 0.2 kept where they were on, not since when."""
    policy = Policy(scenario, header["triggered"], header.get("triggered_by_place"))
    for name, _, _, places in () if "triggered_by_place" in header else in_force:
        if name in policy.triggered_by_place:
            start = scenario.step_at(scenario.interventions[name].start)
            policy.triggered_by_place[name][list(places or ())] = start
    return policy


def stays_from_countdowns(simulation: Simulation, header: dict[str, Any], stored: Stored) -> None:
    """Convert the isolations of formats 1 to 3: steps to wait, steps left, and a bit for each."""
    population = simulation.population

    def by_row(name: str, kind: Any) -> NDArray[np.int32]:
        by_id = stored(f"isolation_{name}", kind, (population.size,))
        return by_id[population.people.ids].astype(np.int32)

    first, left = int(header["step"]) + 1 + by_row("wait", np.uint16), by_row("left", np.uint16)
    is_everywhere = header["format_version"] == 1
    reasons = np.full_like(left, ISOLATED) if is_everywhere else by_row("reason", np.uint8)
    bits = {ISOLATED, *np.unique(reasons[left > 0]).tolist()}
    population.exclusions = Exclusions(simulation.scenario, population.size, bits)
    for bit in bits:
        rows = (left > 0) & (reasons == bit)
        population.exclusions.since(bit)[rows] = first[rows]
        population.exclusions.until(bit)[rows] = (first + left - 1)[rows]


def stays_from_policy_state(simulation: Simulation) -> None:
    """Move the other policies' stays out of `by_row`, where formats 2 and 3 had them."""
    exclusions = simulation.population.exclusions
    for line in exclusions.lines:
        exclusions.until(line)[:] |= simulation.policy_state.by_row.pop((line, "until"), 0)
