"""The course of each stock."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from abmsim.errors import InputError
from abmsim.experiments.analyses.builtin import BuiltinAnalysis
from abmsim.experiments.summaries import BAND_COLUMNS
from abmsim.scenario.schema import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SCENARIOS = 8


class StockLevels(BuiltinAnalysis):
    """A figure of the stocks. Their amounts are columns of the counts."""

    @property
    def _labels(self) -> dict[str, str]:
        scenarios = (
            it.scenario for it in self.runs.study.arms if isinstance(it.scenario, Scenario)
        )
        return {name: it.labels.get(name, name) for it in scenarios for name in it.stocks}

    @property
    def applies(self) -> bool:
        """Whether a scenario has stocks."""
        return bool(self._labels)

    def plot_stocks(self) -> "Figure":
        """Draw each stock over time, in each of a few scenarios."""
        from abmsim.plots.over_time import plot_stocks

        if not self.applies:
            raise InputError("The scenario has no [stocks].")
        runs, arms = self.runs, self.runs.study.arms
        bands = {
            ", ".join(
                str(it) if key == "scenario" else f"{key} = {it}"
                for key, it in arms[arm].labels.items()
            ): runs.scale.table(runs.bands[arm], BAND_COLUMNS)
            for arm in range(0, len(arms), -(-len(arms) // _MOST_SCENARIOS))
        }
        return plot_stocks(bands, self._labels, runs.names)

    def files(self) -> dict[str, Callable[[], Any]]:
        """Return the figure."""
        return {"stocks.png": self.plot_stocks}
