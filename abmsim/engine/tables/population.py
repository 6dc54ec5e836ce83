"""A run's agents: their arrays, and how they start."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.blocks import look_up_all
from abmsim.engine.kernels.layout import STOPPED, Loads, People
from abmsim.engine.kernels.random import Purpose, named_purpose, sort_by_draw, stream, uniforms
from abmsim.engine.tables.by_age import AGES, ByAge
from abmsim.engine.tables.exclusions import Exclusions
from abmsim.engine.tables.initial_states import (
    assign_by_chance,
    bring_cases_to,
    count_reached,
    drawn_states,
)
from abmsim.engine.tables.trait_values import values_by_rank
from abmsim.scenario.attachments.columns import Column
from abmsim.scenario.formulas.by_code import looked_up
from abmsim.scenario.formulas.syntax import COLUMN, SINCE, Input
from abmsim.scenario.inputs import (
    Values,
    column_inputs,
    initial_chances,
    trait_by_formula,
    traits_in_order,
)
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.outcomes import GROUP
from abmsim.scenario.sections.population import AGE
from abmsim.scenario.sections.traits import Banded, Trait
from abmsim.scenario.town.making import Columns

_CHUNK = 2**15  # bounds the temporary arrays of start-up
_FEWEST_WORTH_SORTING = 4096


def timer_slots(scenario: Scenario) -> dict[str, int]:
    """Return each timer's row of `People.timers`: the first that is free in all its states."""
    slots: dict[str, int] = {}
    for name, timer in scenario.timers.items():
        taken = {slots[it] for it in slots if {*timer.states} & {*scenario.timers[it].states}}
        slots[name] = min({*range(len(taken) + 1)} - taken)
    return slots


def followed_entries(scenario: Scenario) -> list[str]:
    """Return the states and totals that `since` names, in the order of `Population.entered`."""
    return [it.name for it in scenario.inputs if it.kind == SINCE]


def draws_states(scenario: Scenario) -> bool:
    """Return whether first states are assigned at random, as they are if ids mean something."""
    if scenario.roster is None:
        return scenario.has_network or scenario.town is not None
    return scenario.roster.states is None


def _has_age_tables(scenario: Scenario) -> bool:
    return scenario.town is not None and scenario.space is None


def listed_trait(scenario: Scenario, name: str) -> NDArray[Any] | None:
    """Return a trait's own column of the agents table, with NaN for a blank, if it has one."""
    return None if scenario.roster is None else scenario.roster.numbers.get(name)


def own_copy(scenario: Scenario) -> Columns:
    """Return a copy of a scenario's town, whose columns a run may change."""
    town: Any = scenario.columns
    return Columns(
        town.recipe, {title: it.copy() for title, it in town.codes.items()}, {**town.sites}
    )


class Population:
    """The arrays of one run. Ids count from 0, state by state or as the agents file has them."""

    def __init__(self, scenario: Scenario, *, may_sort: bool) -> None:
        """Allocate the agents' arrays. Their traits and states are assigned later."""
        size = self.size = scenario.population
        self.columns = scenario.columns  # a town lasts while somebody holds it
        self._atlas = scenario.atlas
        self.plan_groups: Column | None = None
        self.timer_slots = timer_slots(scenario)
        placed = 0 if scenario.space is None else size
        self.people = People(
            ids=np.arange(size, dtype=np.uint32),
            state=np.empty(size, np.uint8),
            absence=np.empty(size, np.uint8),
            x=np.empty(placed, np.int32),
            y=np.empty(placed, np.int32),
            timers=np.empty((len({*self.timer_slots.values()}), size), np.uint16),
        )
        is_free = scenario.people_given is None and may_sort
        self._is_sorted = placed >= _FEWEST_WORTH_SORTING and is_free
        loaded = size if scenario.viral_load else 0
        self.loads = Loads(np.empty(loaded, np.float32), np.empty(loaded, np.int32))
        self.entered = np.empty((len(followed_entries(scenario)), size), np.int32)

    def draw_traits(self, scenario: Scenario, root: int) -> None:
        """Draw the agents' traits, and clear their states, timers and absences."""
        self.root = self.first_root = root
        """The key of the draws. Those of step 0, which fix who is who, always use `first_root`."""
        people = self.people
        people.state[:], people.absence[:], people.timers[:] = len(scenario.states), 0, STOPPED
        self.loads.peak[:] = self.loads.since[:] = self.entered[:] = 0
        if self._is_sorted:
            sort_by_draw(stream(root, 0, Purpose.Y.value), people.ids)
            vars(self).pop("rows", None)
        self.exclusions = Exclusions(scenario, self.size)
        self.years = np.empty(0, np.float32)
        """Exact ages, if people grow older. The run then has columns of its own."""
        if scenario.demography is not None:
            self.columns = own_copy(scenario)
            self.years = (self.columns[AGE].codes + self.draws(Purpose.BIRTHDAY)).astype(np.float32)
        self._redrawn: dict[tuple[str, str], NDArray[np.float32]] = {}
        self.traits: dict[str, Any] = dict.fromkeys(scenario.traits)
        for name in traits_in_order(scenario):
            self.traits[name] = self.declared(scenario, name)

    def fixed_values(self, scenario: Scenario) -> Values:
        """Return the traits, and the columns that formulas read."""
        values: Values = self.traits | column_inputs(scenario, self.column)
        if (age := Input(COLUMN, AGE)) in values and _has_age_tables(scenario):
            values[age] = ByAge(AGES.astype(float), self.columns[AGE].codes)
        return values

    def column(self, title: str) -> Column:
        """Return a column that a policy or the breakdown names: it may be a floor plan's groups."""
        return self.plan_groups if title == GROUP and self.plan_groups else self.columns[title]

    def in_places(self, places: Sequence[int] | NDArray[Any]) -> NDArray[np.bool_]:
        """Return whether each row lives in one of some places."""
        assert self._atlas is not None
        sizes = self._atlas.sizes
        return np.repeat(np.isin(np.arange(sizes.size), places), sizes)

    def writable(self, trait: str) -> NDArray[np.float32]:
        """Return a trait as an array that can be changed, and keep it so from now on."""
        values = self.traits[trait] = np.asarray(self.traits[trait])
        return values

    def chunks(self) -> Iterator[slice]:
        """Yield the rows, a bounded number at a time."""
        return (
            slice(start, min(start + _CHUNK, self.size)) for start in range(0, self.size, _CHUNK)
        )

    def declared(self, scenario: Scenario, name: str) -> NDArray[np.float32] | ByAge:
        """Return a new array of a trait, as the agents table or else `[traits]` has it."""
        values = self._from_section(scenario, name)
        if (listed := listed_trait(scenario, name)) is not None:
            np.copyto(np.asarray(values), listed, where=~np.isnan(listed))
        return values

    def _from_section(self, scenario: Scenario, name: str) -> NDArray[np.float32] | ByAge:
        if isinstance(trait := scenario.traits[name], Banded):
            if trait.by == AGE and _has_age_tables(scenario):
                return ByAge.of(trait, self.columns[AGE].codes)
            column = self.columns[trait.by]
            values = np.array(trait.values, np.float32)[column.band_of_labels(trait.bands)]
            return looked_up(values, column.codes)
        if not isinstance(trait, str):
            return self._drawn(name, trait)
        found = trait_by_formula(scenario, name, scenario.constants | self.fixed_values(scenario))
        if isinstance(found, ByAge):
            return ByAge(found.table.astype(np.float32), found.codes)
        return np.array(np.broadcast_to(found, self.size), np.float32)

    def _drawn(self, name: str, trait: Trait) -> NDArray[np.float32]:
        values, by_rank = np.empty(self.size, np.float32), values_by_rank(trait, self.size)
        for rows in self.chunks():
            shares = self.draws(named_purpose("trait", name), rows=rows) + 2.0**-33
            values[rows] = by_rank(shares)
        return values

    def redraw(self, name: str, trait: Trait) -> NDArray[np.float32]:
        """Return a trait's values under another distribution, everyone keeping their rank."""
        if (key := (name, repr(trait))) not in self._redrawn:
            self._redrawn[key] = self._drawn(name, trait)
        return self._redrawn[key]

    def draws(self, purpose: int, step: int = 0, rows: Any = slice(None)) -> NDArray[np.float64]:
        """Return the draws of some rows, in [0, 1)."""
        return uniforms(
            self.root if step else self.first_root, step, purpose, self.people.ids[rows]
        )

    def assign_states(self, scenario: Scenario) -> None:
        """Put everybody in their first state, with no timer running yet."""
        ends = [end for end in accumulate(scenario.initial_counts) if end < self.size]
        listed: Any = None if scenario.roster is None else scenario.roster.states
        if draws_states(scenario):
            listed = drawn_states(
                scenario, lambda: (self.draws(Purpose.STATE, rows=it) for it in self.chunks())
            )
        if scenario.atlas and scenario.places and (first := scenario.places.first_cases):
            there = np.flatnonzero(self.in_places(np.flatnonzero(scenario.atlas.chosen("", first))))
            is_case = looked_up(np.isin(scenario.states, list(scenario.carrying_states)), listed)
            bring_cases_to(there, self.draws(Purpose.PLACE, rows=there), listed, is_case)
        for rows in self.chunks():
            states = count_reached(ends, self.people.ids[rows]) if listed is None else listed[rows]
            self.people.state[rows] = states
        if scenario.initial_formulas:
            chances = initial_chances(scenario, scenario.constants | self.fixed_values(scenario))
            assign_by_chance(
                scenario, chances, self.draws(named_purpose("initial", "")), self.people.state
            )
        for entered, name in zip(self.entered, followed_entries(scenario), strict=True):
            entered[:] = self.in_states(np.isin(scenario.states, scenario.members(name)))

    def in_states(self, is_chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Return whether each row's state is one of those chosen."""
        found = np.empty(self.size, np.uint8)
        look_up_all(is_chosen.view(np.uint8), self.people.state, found)
        return found.view(np.bool_)

    def by_agent(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the values of all rows in order of agent id."""
        return values[self.rows] if self._is_sorted else values

    def by_row(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the values of all agents in order of row."""
        return values[self.people.ids] if self._is_sorted else values

    def is_dead(self, scenario: Scenario) -> NDArray[np.bool_]:
        """Return whether each row is in a dead state. Before the first states, nobody is."""
        return self.in_states(np.isin(scenario.states, scenario.dead))

    @cached_property
    def rows(self) -> NDArray[np.int32]:
        """The row of each agent id."""
        rows = np.empty(self.size, np.int32)
        rows[self.people.ids] = np.arange(self.size, dtype=np.int32)
        return rows
