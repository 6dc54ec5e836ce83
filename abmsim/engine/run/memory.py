"""Refusing a run that would not fit, before anything is allocated."""

from contextlib import suppress
from pathlib import Path

import psutil

from abmsim.engine.kernels.layout import EVENT, SOURCE
from abmsim.engine.tables.population import isolation_policies
from abmsim.errors import InputError
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.quantities import product

MESA_AGENT_BYTES = 700
MESA_CELL_BYTES = 75

_ALWAYS_FITS = 64 * 2**20
_FIXED_BYTES = 14  # id, state, held, x and y
_INDEX_BYTES = 3  # a third of a bucket: the bits of its bins, and the head of its chain
_COHORT_BYTES = 48  # in a building, everybody is in one block of scratch arrays
_POLICY_BYTES = 48  # who takes part, and the arrays in which that is worked out
_CONTAINER = Path("/sys/fs/cgroup")


def bytes_needed(scenario: Scenario, *, record: bool = False) -> int:
    """Return the most that a run needs: when everybody is infectious."""
    products = (product(edge.transition.quantity).factors for edge in scenario.edges)
    personal = {tuple(f for f in factors if f.name in scenario.traits) for factors in products} - {
        ()
    }
    each = _FIXED_BYTES + SOURCE.itemsize + _INDEX_BYTES + 2 * len(scenario.timers)
    each += 4 * len(scenario.traits) + 8 * len(personal) + 16 * bool(scenario.traits)
    each += 8 * bool(scenario.viral_load) + 5 * len(isolation_policies(scenario))
    each += (
        _POLICY_BYTES * bool(scenario.interventions or scenario.groups)
        + 3 * EVENT.itemsize * record
    )
    each += _COHORT_BYTES * (scenario.space.kind == "plan")
    each += 4 * sum(len(getattr(policy, "set", ())) for policy in scenario.interventions.values())
    return scenario.population * each + 24 * scenario.step_count * (len(scenario.states) + 1)


def available_bytes() -> int:
    """Return the memory that is free, within a container's limit if there is one."""
    free = int(psutil.virtual_memory().available)
    with suppress(OSError, ValueError):
        limit = int((_CONTAINER / "memory.max").read_text())
        free = min(free, limit - psutil.Process().memory_info().rss)
    return free


def require_memory(needed: int, what: str, fix: str) -> None:
    """Refuse if `what` needs more memory than is free."""
    if needed > _ALWAYS_FITS and needed > (free := available_bytes()):
        raise InputError(
            f"{what} may need {needed / 1e9:,.1f} GB of memory, and "
            f"{free / 1e9:,.1f} GB is free. {fix}"
        )
