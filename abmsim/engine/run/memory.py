"""The most memory that a run takes, so that it can be refused before anything is allocated."""

from abmsim.engine.kernels.layout import EVENT
from abmsim.engine.responses.recall import look_backs, needs_sources
from abmsim.engine.responses.tracing import pending_steps
from abmsim.engine.tables.disease import routes_of
from abmsim.engine.tables.population import deals_states, isolation_policies, timer_slots
from abmsim.engine.tables.settings.register import settings_of
from abmsim.machine import require_memory
from abmsim.scenario.breakdown import split_of
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import Masks
from abmsim.scenario.sections.outcomes import GROUP
from abmsim.scenario.sections.population import AGE
from abmsim.scenario.sections.quantities import product
from abmsim.scenario.sections.responses import Response

_FIXED_BYTES = 6  # id, state and held
_SEEN_BYTES = 2
_POLICY_BYTES = 48  # who takes part, and the arrays in which that is worked out
_DEALING_BYTES = 4
_TURNOVER_BYTES = 56  # ages and columns of its own, and the arrays of a turn
_RESPONSE_BYTES = 24  # its notes on each person, and their place in a queue


def bytes_needed(scenario: Scenario, *, record: bool = False) -> int:
    """Return the most that a run needs: when everybody is infectious."""
    settings = settings_of(scenario)
    record = record or needs_sources(scenario, settings)
    quantities = [edge.transition.quantity for edge in scenario.edges]
    products = (product(it).factors for it in [*quantities, *scenario.infectiousness.values()])
    by_age = scenario.town is not None and scenario.space is None
    arrays = {
        name for name, it in scenario.traits.items() if not by_age or getattr(it, "by", "") != AGE
    }
    arrays |= scenario.local_parameters
    personal = {tuple(f for f in factors if f.name in arrays) for factors in products}
    policies = scenario.interventions.values()
    masked = {name for it in policies if isinstance(it, Masks) for name in it.settings or ()}
    each = (
        _FIXED_BYTES
        + 2 * len({*timer_slots(scenario).values()})
        + _DEALING_BYTES * deals_states(scenario)
    )
    each += 4 * len(arrays) + 8 * len(personal - {()}) + 16 * bool(arrays and scenario.space)
    each += _SEEN_BYTES * bool(scenario.settings)
    each += _TURNOVER_BYTES * bool(scenario.demography)
    each += 16 * len(scenario.settings) * bool(scenario.local_parameters)
    each += 8 * bool(scenario.viral_load) + 6 * len(isolation_policies(scenario))
    each += _POLICY_BYTES * bool(policies) + 16 * len(masked) + 3 * EVENT.itemsize * record
    each += 4 * sum(len(getattr(policy, "set", ())) for policy in policies)
    each += _RESPONSE_BYTES * sum(isinstance(policy, Response) for policy in policies)
    each += EVENT.itemsize * scenario.counts_changes
    traced = look_backs(scenario)
    each += max(traced.values(), default=0)
    each += pending_steps(scenario)
    each += sum(steps * sum(settings[name].glimpsed.values()) for name, steps in traced.items())
    channels = routes_of(scenario, record).channels
    return (
        scenario.population * each
        + sum(setting.bytes_needed(scenario, channels, record) for setting in settings.values())
        + 24 * counts_in_a_run(scenario)
    )


def counts_in_a_run(scenario: Scenario) -> int:
    """Return how many numbers its tables of counts have."""
    groups, breakdown = 1, scenario.breakdown
    if breakdown is not None:
        is_of_a_plan = breakdown.by == GROUP and scenario.groups
        groups += len(is_of_a_plan or split_of(scenario, scenario.column(breakdown.by)).labels)
    each = groups * (len(scenario.states) + len(scenario.series) + 3)
    places = 0 if scenario.atlas is None else scenario.atlas.sizes.size
    return (scenario.step_count + 1) * (each + places * (1 + len(scenario.series)) // 4)


def require_room(scenario: Scenario, record: bool) -> None:
    """Refuse a run that might not fit."""
    what = f"{scenario.name}: initial: {scenario.population:,} agents"
    require_memory(bytes_needed(scenario, record=record), what, "Use fewer agents.")
