"""The most memory that a run takes, so that it can be refused before anything is allocated."""

from abmsim.engine.kernels.layout import EVENT
from abmsim.engine.tables.disease import routes_of
from abmsim.engine.tables.population import deals_states, isolation_policies
from abmsim.engine.tables.settings import settings_of
from abmsim.machine import require_memory
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import Masks
from abmsim.scenario.sections.quantities import product

_FIXED_BYTES = 6  # id, state and held
_POLICY_BYTES = 48  # who takes part, and the arrays in which that is worked out
_DEALING_BYTES = 24


def bytes_needed(scenario: Scenario, *, record: bool = False) -> int:
    """Return the most that a run needs: when everybody is infectious."""
    products = (product(edge.transition.quantity).factors for edge in scenario.edges)
    personal = {tuple(f for f in factors if f.name in scenario.traits) for factors in products}
    policies = scenario.interventions.values()
    masked = {name for it in policies if isinstance(it, Masks) for name in it.settings or ()}
    each = _FIXED_BYTES + 2 * len(scenario.timers) + _DEALING_BYTES * deals_states(scenario)
    each += 4 * len(scenario.traits) + 8 * len(personal - {()}) + 16 * bool(scenario.traits)
    each += 8 * bool(scenario.viral_load) + 6 * len(isolation_policies(scenario))
    each += _POLICY_BYTES * bool(policies) + 16 * len(masked) + 3 * EVENT.itemsize * record
    each += 4 * sum(len(getattr(policy, "set", ())) for policy in policies)
    channels, settings = routes_of(scenario, record).channels, settings_of(scenario).values()
    return (
        scenario.population * each
        + sum(setting.bytes_needed(scenario, channels, record) for setting in settings)
        + 24 * scenario.step_count * (len(scenario.states) + 1)
    )


def require_room(scenario: Scenario, record: bool) -> None:
    """Refuse a run that might not fit."""
    what = f"{scenario.name}: initial: {scenario.population:,} agents"
    require_memory(bytes_needed(scenario, record=record), what, "Use fewer agents.")
