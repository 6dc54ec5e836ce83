"""From agents to the people that they stand for. Tables count agents, and readers see people."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from abmsim.experiments.measures import measures_of
from abmsim.scenario.schema import Scenario
from abmsim.wording import amount

_NOT_PEOPLE = frozenset(["attack_rate", "peak_step", "died_out", "ended"])


@dataclass(frozen=True)
class Scale:
    """How many people an agent stands for, and the outcomes that do not grow with them."""

    people_per_agent: float = 1
    unscaled: frozenset[str] = _NOT_PEOPLE

    @classmethod
    def of(cls, *scenarios: Any) -> Self:
        """Return the scale that the scenarios of a study share."""
        if not isinstance(first := scenarios[0], Scenario) or not first.people_per_agent:
            return cls()
        days = {
            name
            for scenario in scenarios
            for name, it in measures_of(scenario).items()
            if it.how == "days" or scenario.daily_costs.keys() & set(it.columns)
        }
        return cls(first.people_per_agent, _NOT_PEOPLE | days)

    def people(self, agents: Any, outcome: str = "infections") -> Any:
        """Return a number or an array in people, unless its `outcome` is a share or a time."""
        is_same = self.people_per_agent == 1 or outcome in self.unscaled
        return agents if is_same else agents * self.people_per_agent

    def table(self, table: pd.DataFrame, columns: Iterable[str]) -> pd.DataFrame:
        """Return a table with some columns in people, each row by its `outcome` if it has one."""
        factors = (
            table["outcome"].map(lambda it: self.people(1, it))
            if "outcome" in table
            else self.people(1)
        )
        return table.assign(**{name: table[name] * factors for name in columns})

    def population(self, agents: int) -> str:
        """Return a population in words."""
        people = f"{self.people(agents):,.0f} people"
        return people if self.people_per_agent == 1 else f"{people} as {agents:,} agents"

    @property
    def facts(self) -> dict[str, float]:
        """The entry for a `summary.json`, unless an agent is one person."""
        return {} if self.people_per_agent == 1 else {"people_per_agent": self.people_per_agent}

    @property
    def notes(self) -> list[str]:
        """What to tell a reader, unless an agent is one person."""
        return [
            f"Numbers here and in the figures are for people: an agent stands for "
            f"{amount(self.people_per_agent)}. The stored tables count agents, and so do the "
            "limits and the scenario's amounts, such as beds and daily costs."
        ] * (self.people_per_agent != 1)


def findings_in_people(table: pd.DataFrame, summary: Mapping[str, Any]) -> pd.DataFrame:
    """Return the table of an optimisation or a sensitivity analysis in people, by its summary."""
    if not (scaled := summary.get("scaled_outcomes")):
        return table
    scale = summary["people_per_agent"]
    if "outcome" not in table:
        return table.assign(**{name: table[name] * scale for name in scaled}).drop(columns="miss")
    factors = np.where(table["outcome"].isin(scaled), scale, 1)
    return table.assign(**{name: table[name] * factors for name in table.filter(regex="^effect")})
