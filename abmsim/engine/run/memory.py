"""The most memory that a run takes, so that it can be refused before anything is allocated."""

from typing import NamedTuple

from abmsim.engine.kernels.layout import EVENT
from abmsim.engine.responses.contact_history import look_backs, needs_sources
from abmsim.engine.responses.tracing import pending_steps
from abmsim.engine.tables.disease import routes_of
from abmsim.engine.tables.exclusions import isolation_policies
from abmsim.engine.tables.population import draws_states, followed_entries, timer_slots
from abmsim.engine.tables.settings.register import settings_of
from abmsim.machine import require_memory
from abmsim.scenario.breakdown import split_of
from abmsim.scenario.inputs import OF_OWN_STATE
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import Masks
from abmsim.scenario.sections.outcomes import GROUP
from abmsim.scenario.sections.population import AGE
from abmsim.scenario.sections.responses import Response

_FIXED_BYTES = 6  # id, state and absence
_SEEN_BYTES = 2
_FORMULA_BYTES = 48  # the arrays in which a formula is worked out for everybody
_POLICY_BYTES = 48  # who takes part, and the arrays in which that is worked out
_ASSIGNING_BYTES = 4
_TURNOVER_BYTES = 56  # ages and columns of its own, and the arrays of a turn
_RESPONSE_BYTES = 24  # what it keeps of each person, and their place in a queue
_COUNT_BYTES = 24
_WORTH_NAMING = 0.2  # of the whole


class _Use(NamedTuple):
    """Some bytes of a run's memory, what they are for, and how to need fewer."""

    size: int
    purpose: str
    fix: str


def bytes_needed(scenario: Scenario, *, record: bool = False) -> int:
    """Return the most bytes that a run needs, which is when everybody is infectious."""
    return sum(use.size for use in _uses(scenario, record))


def _uses(scenario: Scenario, record: bool) -> list[_Use]:
    settings, agents, steps = settings_of(scenario), scenario.population, scenario.step_count
    traced = look_backs(scenario)
    remembered = max(traced.values(), default=0)
    remembered += sum(
        back * sum(settings[name].snapshot_bytes.values()) for name, back in traced.items()
    )

    def in_settings(recorded: bool) -> dict[str, int]:
        channels = routes_of(scenario, recorded).channels
        return {key: it.bytes_needed(scenario, channels, recorded) for key, it in settings.items()}

    plain, of_record = in_settings(False), 0
    if (tracing_needs_it := needs_sources(scenario, settings)) or record:
        of_record = 3 * EVENT.itemsize * agents + sum(in_settings(True).values())
        of_record -= sum(plain.values())
    whole, by_group, by_place = (_COUNT_BYTES * it for it in _counts(scenario))
    by, places = getattr(scenario.breakdown, "by", ""), getattr(scenario.atlas, "names", ())
    return [
        _Use(
            agents * _bytes_of_an_agent(scenario) + sum(plain.values()),
            "the agents" + f" and their settings ({', '.join(plain)})" * bool(scenario.settings),
            "Use fewer agents.",
        ),
        _Use(
            of_record,
            "the record of who infected whom" + ", which tracing needs" * tracing_needs_it,
            "Use fewer agents" + ("." if tracing_needs_it else ", or do without --record."),
        ),
        _Use(
            agents * remembered,
            f"tracing's memory of {max(traced.values(), default=0):,} steps",
            "Shorten its look_back, or use fewer agents.",
        ),
        _Use(
            agents * pending_steps(scenario),
            "the contacts whom tracing has yet to reach",
            "Shorten its delay, or use fewer agents.",
        ),
        _Use(
            by_group,
            f"the counts by {by} (--by, or breakdown.by) in each of {steps:,} steps",
            "Use fewer steps, or count by something with fewer groups.",
        ),
        _Use(
            by_place,
            f"the infections of {len(places):,} places in each of {steps:,} steps",
            "Use fewer steps, or fewer places.",
        ),
        _Use(whole, f"the counts of {steps:,} steps", "Use fewer steps."),
    ]


def _bytes_of_an_agent(scenario: Scenario) -> int:
    quantities = [edge.transition.quantity for edge in scenario.edges]
    formulas = [*map(scenario.formula, [*quantities, *scenario.infectiousness.values()])]
    by_age = scenario.town is not None and scenario.space is None
    arrays = {
        name for name, it in scenario.traits.items() if not by_age or getattr(it, "by", "") != AGE
    }
    arrays |= scenario.local_parameters
    own = [it for it in scenario.inputs if scenario.each_of(it) or it.kind in OF_OWN_STATE]
    personal = {part for it in formulas if (part := it.split({*arrays, *own})[0]).keys}
    policies = scenario.interventions.values()
    masked = {name for it in policies if isinstance(it, Masks) for name in it.settings or ()}
    each = (
        _FIXED_BYTES
        + 2 * len({*timer_slots(scenario).values()})
        + _ASSIGNING_BYTES * draws_states(scenario)
    )
    each += 4 * len(arrays) + 8 * len(personal) + 16 * bool(arrays and scenario.space)
    each += 4 * len(followed_entries(scenario)) + _FORMULA_BYTES * bool(
        own or scenario.initial_formulas
    )
    each += _SEEN_BYTES * bool(scenario.settings)
    each += _TURNOVER_BYTES * bool(scenario.demography)
    each += 16 * len(scenario.settings) * bool(scenario.local_parameters)
    each += 8 * bool(scenario.viral_load) + 9 * len(isolation_policies(scenario))
    each += _POLICY_BYTES * bool(policies) + 16 * len(masked)
    each += 4 * sum(len(getattr(policy, "set", ())) for policy in policies)
    each += _RESPONSE_BYTES * sum(isinstance(policy, Response) for policy in policies)
    return each + EVENT.itemsize * scenario.counts_changes


def counts_in_a_run(scenario: Scenario) -> int:
    """Return how many numbers the tables of counts of one run hold."""
    return sum(_counts(scenario))


def _counts(scenario: Scenario) -> tuple[int, int, int]:
    """Return how many numbers a run keeps for the whole, for its breakdown and for its places."""
    groups, breakdown, rows = 0, scenario.breakdown, scenario.step_count + 1
    if breakdown is not None:
        is_of_a_plan = breakdown.by == GROUP and scenario.groups
        groups = len(is_of_a_plan or split_of(scenario, scenario.column(breakdown.by)).labels)
    whole = rows * (len(scenario.states) + len(scenario.series) + 3)
    places = 0 if scenario.atlas is None else scenario.atlas.sizes.size
    return whole, groups * whole, rows * (places * (1 + len(scenario.series)) // 4)


def require_room(scenario: Scenario, record: bool) -> None:
    """Refuse a run that might not fit, and name what takes the most."""
    uses = sorted(_uses(scenario, record), reverse=True)
    needed = sum(use.size for use in uses)
    large = (it for it in uses if it is uses[0] or it.size >= _WORTH_NAMING * needed)
    fix = " ".join(f"{it.size / needed:.0%} is for {it.purpose}. {it.fix}" for it in large)
    require_memory(needed, f"{scenario.name}: a run of {scenario.population:,} agents", fix)
