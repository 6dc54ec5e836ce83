"""A study's finished runs, as analyses read them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from abmsim.errors import InputError
from abmsim.experiments import summaries
from abmsim.experiments.measures import cost_of
from abmsim.experiments.scale import Scale
from abmsim.experiments.stores import Store
from abmsim.experiments.study import JOINED, Batch, Study
from abmsim.scenario.drawing import draws_of
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.outcomes import COST, TOTAL_OF

if TYPE_CHECKING:  # Matplotlib is slow to import
    from abmsim.plots.curves import Names


class Runs:
    """A study and its stored batches. Derived tables are computed on first use, and then kept.

    Attributes:
        asked: The options that were given for analyses, such as `baseline`.
    """

    def __init__(self, study: Study, store: Store, **asked: Any) -> None:
        self.study, self.store, self.asked = study, store, asked

    @property
    def scenario(self) -> Scenario | None:
        """The first arm's scenario, if it has agents."""
        scenario = self.study.arms[0].scenario
        return scenario if isinstance(scenario, Scenario) else None

    @property
    def recorded_scenario(self) -> Scenario:
        """The first arm's scenario. It is refused unless who infected whom was recorded."""
        if not self.study.record or self.scenario is None:
            raise InputError("Infections were not recorded. Run again with record=True.")
        return self.scenario

    @property
    def names(self) -> "Names":
        """The titles and labels for figures."""
        from abmsim.plots.curves import Names

        arm = self.study.arms[0]
        if (scenario := self.scenario) is None:
            infected = " + ".join(arm.layout.infected)
            return Names(arm.scenario.name, arm.layout.states, infected=infected)
        runs, title = self.study.runs, self.scale.population(scenario.population)
        band = f"90% of {runs:,} runs{summaries.coverage_in_short(runs)}" * (runs > 1)
        return replace(Names.of(scenario), title=f"{scenario.name}: {title}", band=band)

    @cached_property
    def scale(self) -> Scale:
        """The conversion from agents, which tables count, to people, which readers see."""
        return Scale.of(*(arm.scenario for arm in self.study.arms))

    def batches(self, arm: int, table: str) -> Iterator[pd.DataFrame]:
        """Yield one table of each batch of an arm."""
        return (self.store.read(batch, table) for batch in self.study.batches(arm))

    def labelled(self, arm: int, table: pd.DataFrame) -> pd.DataFrame:
        """Return an arm's table with leading columns that tell it from other arms'."""
        labels = self.study.arms[arm].labels
        return pd.concat([pd.DataFrame(labels, table.index), table], axis=1) if labels else table

    def joined(self, table_of: Callable[[int], pd.DataFrame]) -> pd.DataFrame:
        """Return a table of each arm, labelled and one below the other."""
        arms = range(len(self.study.arms))
        return pd.concat([self.labelled(arm, table_of(arm)) for arm in arms], ignore_index=True)

    def whole(self, table: str) -> pd.DataFrame:
        """Return a table of every batch of every arm."""
        return self.joined(lambda arm: pd.concat(self.batches(arm, table), ignore_index=True))

    @cached_property
    def own_outcomes(self) -> list[str]:
        """The outcomes that the scenarios name, and that their policies count."""
        names = [name for arm in self.study.arms for name in arm.layout.measures]
        return list(dict.fromkeys([*names, *[COST] * self.has_costs]))

    @cached_property
    def has_costs(self) -> bool:
        """Whether any scenario gives a price."""
        scenarios = (arm.scenario for arm in self.study.arms)
        return any(isinstance(it, Scenario) and (it.costs or it.daily_costs) for it in scenarios)

    def values_in(self, arm: int, runs: Any) -> dict[str, Any]:
        """Return the parameters of an arm in some runs: an array, for one that is uncertain."""
        scenario: Any = self.study.arms[arm].scenario
        drawn = draws_of(scenario, self.study.seed, runs)
        return {
            **scenario.constants,
            **{k.removeprefix("parameters."): v for k, v in drawn.items()},
        }

    @cached_property
    def main_outcomes(self) -> list[str]:
        """The outcomes that summaries and figures show."""
        has_deaths = any(arm.layout.dead for arm in self.study.arms)
        return ["infections", "peak", *["deaths"] * has_deaths, *self.own_outcomes]

    def newcomers(self, batch: Batch, table: str) -> Any:
        """Return how many joined after step 0, for each run, group or place of a batch's table."""
        if not self.store.has(batch, JOINED):
            return 0
        joined = self.store.read(batch, JOINED)
        return joined["people"][joined["table"] == table].to_numpy()

    def outcomes_in(
        self, arm: int, counts: pd.DataFrame, newcomers: Any = 0, *, priced: bool = True
    ) -> pd.DataFrame:
        """Return each run's outcomes. What only other arms count, such as tests, is 0 or NaN."""
        table = summaries.run_outcomes(self.study.arms[arm].layout, counts, newcomers)
        scenario = self.study.arms[arm].scenario
        if priced and self.has_costs and isinstance(scenario, Scenario):
            table[COST] = cost_of(scenario, self.values_in(arm, table["run"]), table, counts)
        lacking = (name for name in self.own_outcomes if name not in table)
        counted = {*TOTAL_OF.values()}
        for other in (it.scenario for it in self.study.arms if isinstance(it.scenario, Scenario)):
            counted.update(other.series_of_policies)
        return table.assign(**{it: 0 if it in counted else math.nan for it in lacking})

    @cached_property
    def outcomes(self) -> list[pd.DataFrame]:
        """For each arm, a row for each run."""
        return [
            pd.concat(
                [
                    self.outcomes_in(
                        arm, self.store.read(it, "counts"), self.newcomers(it, "counts")
                    )
                    for it in self.study.batches(arm)
                ],
                ignore_index=True,
            )
            for arm in range(len(self.study.arms))
        ]

    @cached_property
    def bands(self) -> list[pd.DataFrame]:
        """For each arm, the mean and quantiles of each series in each step."""
        return [
            summaries.quantile_bands(arm.layout, self.batches(index, "counts"))
            for index, arm in enumerate(self.study.arms)
        ]

    def infected_bands(self, arm: int) -> pd.DataFrame:
        """Return the mean and quantiles of an arm's infected in each step, in people."""
        layout = self.study.arms[arm].layout
        only_infected = layout._replace(states=[], totals={"": layout.infected}, series=[])
        bands = summaries.quantile_bands(only_infected, self.batches(arm, "counts"))
        return self.scale.table(bands[bands["series"] == ""], summaries.BAND_COLUMNS)
