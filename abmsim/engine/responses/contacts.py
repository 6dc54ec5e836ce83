"""Finding whom some people met in the last steps, for tracing and for rules."""

from collections.abc import Callable
from functools import partial
from typing import Any

from abmsim.engine.kernels.meetings import SearchRule
from abmsim.engine.kernels.pointers import Box
from abmsim.engine.kernels.random import named_purpose
from abmsim.engine.responses.contact_history import contact_history, infections_of, snapshot_of
from abmsim.engine.responses.context import Mask, StepContext
from abmsim.engine.tables.contact_search import Search
from abmsim.engine.tables.setting import Rows


class ContactFinder:
    """One policy's search for contacts, with its chances times a `strength`."""

    def __init__(self, now: StepContext, name: str, strength: float) -> None:
        known: Any = now.prepared(contact_history)
        look_back, chances = now.scenario.searches[name]
        self._look_back, self._searches = now.scenario.step_at(look_back), []
        for number, (title, setting) in enumerate(now.run.settings.items()):
            if chance := float(now.amount(chances.get(title, 0)) * strength):
                purposes = named_purpose("found", name), named_purpose("setting", title)
                rule = SearchRule(known.memory_of(title), number, self._look_back, chance, purposes)
                snapshots = partial(snapshot_of, now.policy_state, setting)
                self._searches.append((setting, Box(rule), snapshots))

    def mark(self, now: StepContext, cases: Rows, found_in: Callable[[str], Mask]) -> None:
        """Mark the contacts of some cases who are found, in the mask that each setting is given."""
        infections = infections_of(now, cases, self._look_back)
        for setting, rule, snapshots in self._searches:
            found = found_in(setting.name)
            search = Search(rule, now.context, now.step, found, cases, infections, snapshots)
            setting.trace(now.tables.conditions, now.population, search)
