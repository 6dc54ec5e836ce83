"""Births, deaths and ageing. A newborn takes the row of one who has died, in the same place."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels.layout import STOPPED
from abmsim.engine.kernels.random import Purpose
from abmsim.engine.responses.state import PolicyState, trait_is_set
from abmsim.engine.tables.by_age import AGES, ByAge
from abmsim.engine.tables.population import Population
from abmsim.engine.tables.schedule import NEVER
from abmsim.engine.tables.setting import Rows, Setting
from abmsim.engine.tables.view import forget_people
from abmsim.scenario import limits
from abmsim.scenario.attachments.columns import BLANK, count_codes
from abmsim.scenario.formulas.by_code import looked_up
from abmsim.scenario.inputs import Values, traits_in_order
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.extensions import PythonRoute
from abmsim.scenario.sections.population import AGE, HOUSEHOLD, Demography
from abmsim.scenario.sections.quantities import DAYS_IN_A_YEAR, evaluate
from abmsim.scenario.sections.traits import Banded
from abmsim.scenario.town.households import PARENT_GAP
from abmsim.scenario.town.making import Columns, fill_groups
from abmsim.scenario.town.margins import ADULT_AGE

LEAVING_AGE, OLDEST_PARENT = 22, 40

_BISECTIONS = 60


def steps_in_a_turn(scenario: Scenario) -> int:
    """Return the number of steps between two rounds of births, deaths and ageing."""
    return max(scenario.step_at(scenario.demography.every), 1) if scenario.demography else NEVER


class Turnover:
    """One round of births, deaths and ageing, after a step. The dead take no part."""

    def __init__(self, scenario: Scenario, population: Population, step: int) -> None:
        assert scenario.demography is not None
        assert isinstance(population.columns, Columns)
        self._scenario, self._population, self._step = scenario, population, step
        self._declared: Demography = scenario.demography
        self._town = population.columns
        self._years = steps_in_a_turn(scenario) * scenario.step_days / DAYS_IN_A_YEAR
        self._is_alive = ~population.in_states(np.isin(scenario.states, scenario.dead))
        self._ages = self._town[AGE].codes
        self._later = population.years + np.float32(self._years) * self._is_alive
        np.minimum(self._later, limits.AGE, out=self._later)
        self.birthdays = np.flatnonzero(self._later.astype(np.int8) != self._ages)
        self.first_state = scenario.states.index(self._declared.born or scenario.states[0])

    def deaths(self, values: Values) -> Rows:
        """Return who dies: on average as many as are born, by a risk that rises with age."""
        people = count_codes(self._ages[self._is_alive], AGES.size)
        wanted = evaluate(self._declared.births, values) * self._years * people.sum()
        risks, low, high = np.exp2(AGES / self._declared.doubling), -200.0, 10.0
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            chances = -np.expm1(-np.exp2(middle) * risks)
            low, high = (middle, high) if chances @ people < wanted else (low, middle)
        draws = self._population.draws(Purpose.DEATH, self._step)
        rows = np.flatnonzero(draws < looked_up(chances * (wanted > 0), self._ages))
        return rows[self._is_alive[rows]]

    def take(self, born: Rows) -> None:
        """Give everybody their new age, home and groups."""
        population, ages, codes = self._population, self._ages, self._town.codes
        changing = np.union1d(self.birthdays, born)
        before = ages[changing]
        self._later[born] = self._years * population.draws(Purpose.BIRTHDAY, self._step, born)
        population.years[:] = self._later
        ages[changing] = self._later[changing]
        self._follow_bands(changing, before)
        self._move_house(codes[HOUSEHOLD], born)
        sites, recipe = self._town.sites, self._town.recipe
        for title in recipe.groups:
            codes[title][born] = BLANK
        now = self._step * self._scenario.step_days / DAYS_IN_A_YEAR + 1e-9
        if int(now) > int(now - self._years):
            sites = fill_groups(recipe, codes, int(now))
        population.columns = Columns(recipe, codes, sites)
        self._follow_formulas(changing)

    def clear(self, born: Rows, policy_state: PolicyState, settings: dict[str, Setting]) -> None:
        """Clear the state, timers, isolation and all that is remembered of the newborn's rows."""
        people = self._population.people
        people.state[born], people.timers[:, born] = len(self._scenario.states), STOPPED
        for name, values in self._population.traits.items():  # an action's values are not inherited
            if (is_set := policy_state.by_row.get(trait_is_set(name))) is not None:
                rows = born[is_set[born]]
                values[rows] = self._population.declared(self._scenario, name)[rows]
        policy_state.forget(born, people.ids[born])
        for name, section in self._scenario.settings.items():
            if isinstance(section, PythonRoute):
                forget_people(settings[name].lasting.values(), people.ids[born], people.ids.size)
        self._population.exclusions.forget(born)
        self._population.entered[:, born] = 0

    def _follow_bands(self, rows: Rows, before: NDArray[Any]) -> None:
        for name, trait in self._scenario.traits.items():
            values = self._population.traits[name]
            if isinstance(trait, Banded) and trait.by == AGE and not isinstance(values, ByAge):
                declared = ByAge.of(trait, self._ages)
                crossing = rows[declared[rows] != declared.table[before]]
                values[crossing] = declared[crossing]

    def _follow_formulas(self, rows: Rows) -> None:
        """Work out the traits that are formulas anew, for some people whose age has changed."""
        scenario, traits = self._scenario, self._population.traits
        for name in traits_in_order(scenario):
            if isinstance(scenario.traits[name], str):
                declared = self._population.declared(scenario, name)  # which checks the new ages
                if not isinstance(traits[name], ByAge):
                    traits[name][rows] = declared[rows]

    def _move_house(self, homes: NDArray[Any], born: Rows) -> None:
        """The young leave home in pairs; the newborn, and children with no adult, join a parent."""
        ages, starts = self._ages, self._town.recipe.starts
        eldest = np.full(int(homes.max()) + 1, -1, np.int8)
        np.maximum.at(eldest, homes, np.where(self._is_alive, ages, np.int8(0)))
        young = self.birthdays[ages[self.birthdays] == LEAVING_AGE]
        young = young[eldest[homes[young]] >= LEAVING_AGE + PARENT_GAP[0]]
        places = np.searchsorted(starts, young, "right")
        order = np.lexsort([self._population.draws(Purpose.HOME, self._step, young), places])
        ranks = np.arange(young.size) - np.searchsorted(places, places)
        pairs = np.cumsum(ranks % 2 == 0) - 1
        homeless = np.union1d(
            born, np.flatnonzero(looked_up(eldest < ADULT_AGE, homes) & self._is_alive)
        )
        empty = np.append(np.flatnonzero(eldest < 0), eldest.size + np.arange(young.size))
        homes[young[order]] = empty[pairs]
        is_parent = (ages >= LEAVING_AGE) & (ages <= OLDEST_PARENT)
        for fitting in (is_parent, ages >= ADULT_AGE):
            if homeless.size:
                homeless = self._join(homes, homeless, np.flatnonzero(fitting & self._is_alive))

    def _join(self, homes: NDArray[Any], rows: Rows, hosts: Rows) -> Rows:
        """Move each row in with a random host in their place; return the rows that found none."""
        starts = self._town.recipe.starts
        places, ends = np.searchsorted(starts, rows, "right"), np.searchsorted(hosts, starts)
        first, count = ends[places - 1], ends[places] - ends[places - 1]
        chosen = first + (self._population.draws(Purpose.HOME, self._step, rows) * count).astype(
            int
        )
        homes[rows[count > 0]] = homes[hosts[chosen[count > 0]]]
        return rows.compress(count == 0)
