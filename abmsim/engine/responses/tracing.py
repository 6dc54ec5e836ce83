"""Tracing: finding whom a reported case met, and putting them in quarantine."""

from functools import partial
from typing import NamedTuple

from abmsim.engine.kernels.blocks import rows_where
from abmsim.engine.kernels.random import named_purpose, stream, subkey
from abmsim.engine.responses.confinement import confine
from abmsim.engine.responses.moment import Moment
from abmsim.engine.responses.recall import infections_of, steps_of
from abmsim.engine.tables.setting import Rows, Search
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.outcomes import TRACED
from abmsim.scenario.sections.responses import Tracing


def pending_steps(scenario: Scenario) -> int:
    """Return for how many steps ahead the contacts who will be reached are marked."""
    policies = (it for it in scenario.interventions.values() if isinstance(it, Tracing))
    return sum(1 + max(map(scenario.step_at, it.delays.values()), default=0) for it in policies)


class _Lead(NamedTuple):
    """A setting in which a policy seeks contacts."""

    name: str
    purpose: int
    chance: float
    delay: int
    number: int | None  # among the settings, if it is one that does not say who met whom


def _leads(now: Moment, name: str, policy: Tracing) -> list[_Lead]:
    settings = now.run.settings
    return [
        _Lead(
            setting,
            named_purpose("setting", setting),
            chance,
            now.steps(delay),
            [*settings].index(setting) if settings[setting].is_diffuse(now.scenario) else None,
        )
        for setting, delay in policy.delays.items()
        if (chance := float(now.amount(policy.chance[setting]) * now.strength(name)))
    ]


def _find_contacts(now: Moment, name: str, policy: Tracing, cases: Rows) -> None:
    """Mark those of the cases' contacts whom tracers find, for the step in which they do."""
    population, ids = now.population, now.population.people.ids
    look_back = now.kept((name, "look back"), partial(now.scenario.step_at, policy.look_back))
    key = stream(population.root, now.step, named_purpose("found", name))
    infected, others, settings = infections_of(now, cases, look_back)
    for lead in now.kept((name, "leads"), partial(_leads, now, name, policy)):
        found = now.notebook.of_each((name, "reached", now.step + lead.delay), bool)
        past = steps_of(now, lead.name, look_back)
        search = Search(subkey(key, lead.purpose), lead.chance, ids, found, cases, *past)
        if search.steps.size:
            now.run.settings[lead.name].trace(now.tables.conditions, population, search)
        if lead.number is not None:
            there = settings == lead.number
            search.offer(infected[there], others[there])


def trace(now: Moment) -> None:
    """Seek the contacts of the cases just reported, and quarantine those who are reached now."""
    for name, policy in now.policies(Tracing):
        cases = now.within(name, now.positives)
        if now.strength(name) and (cases := now.first_served(name, policy.per_day, cases)).size:
            _find_contacts(now, name, policy, cases)
        if (reached := now.notebook.by_row.pop((name, "reached", now.step), None)) is not None:
            rows = now.living(rows_where(reached))
            now.count(TRACED, rows)
            confine(now, name, policy, rows, policy.quarantine)
