"""How the outcomes respond to the values that a sweep varies."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from abmsim.experiments import summaries
from abmsim.experiments.analyses.builtin import Headline, Summary
from abmsim.scenario.sections.outcomes import USUAL_OUTCOMES
from abmsim.wording import amount

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES = 12
_MOST_ACROSS = 5
_MOST_ROWS = 30


class Response(Headline):
    """The headline of `abmsim sweep`."""

    @property
    def applies(self) -> bool:
        """Whether the study is a sweep."""
        return self.runs.study.kind == "sweep"

    @cached_property
    def table(self) -> pd.DataFrame:
        """For each combination and `outcome`: its `mean`, `median`, `q05` and `q95` over runs."""

        def spreads(arm: int) -> pd.DataFrame:
            outcomes = self.runs.outcomes[arm]
            return pd.DataFrame(
                {"outcome": name, **summaries.spread(outcomes[name].astype(float))}
                for name in (*USUAL_OUTCOMES, "died_out", *self.runs.own_outcomes)
            )

        return self.runs.joined(spreads)

    def plot(self) -> "Figure":
        """Draw curves for one varied key, or heat maps for more."""
        from abmsim.plots.sweeps import plot_heat_maps, plot_sweep

        runs, arms = self.runs, self.runs.study.arms
        table = runs.scale.table(self.table, ["mean", "median", "q05", "q95"])
        keys = [key for key in arms[0].labels if table[key].nunique() > 1] or [*arms[0].labels][:1]
        if len(keys) > 1:
            return plot_heat_maps(table, keys, self.runs.main_outcomes, runs.names)
        drawn = range(0, len(arms), -(-len(arms) // _MOST_CURVES))
        bands = {arms[index].labels[keys[0]]: runs.infected_bands(index) for index in drawn}
        return plot_sweep(bands, table, keys[0], self.runs.main_outcomes, runs.names)

    def files(self) -> dict[str, Callable[[], Any]]:
        """Return the table and its figure, and each run's outcomes."""
        return {
            "sweep.csv": lambda: self.table,
            "sweep.png": self.plot,
            "runs.csv": lambda: self.runs.joined(self.runs.outcomes.__getitem__),
        }

    def findings(self) -> dict[str, Any]:
        """Return the values of each key."""
        varied = pd.DataFrame(arm.labels for arm in self.runs.study.arms)
        return {"varied": {key: varied[key].unique().tolist() for key in varied}}

    def printed_table(self, summary: Summary) -> pd.DataFrame:
        """Return the mean outcomes of the first combinations; one under the other, if many."""
        table = pd.DataFrame(
            {key: str(label) for key, label in arm.labels.items()}
            | {
                f"mean {name}": amount(self.runs.scale.people(outcomes[name].mean(), name))
                for name in self.runs.main_outcomes
            }
            for arm, outcomes in zip(
                self.runs.study.arms[:_MOST_ROWS], self.runs.outcomes, strict=False
            )
        )
        if len(self.runs.main_outcomes) <= max(len(table), _MOST_ACROSS):
            return table
        head, *rows = table.T.reset_index().to_numpy()
        return pd.DataFrame(rows, columns=head)

    def lines(self, summary: Summary) -> list[str]:
        """Return how many combinations the printed table leaves out."""
        more = len(self.runs.study.arms) - _MOST_ROWS
        return [f"And {more:,} more combinations, in the table."] * (more > 0)
