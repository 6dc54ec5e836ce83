"""The share of the infections that each setting had."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from abmsim.errors import InputError
from abmsim.experiments.analyses.builtin import BuiltinAnalysis, Summary
from abmsim.scenario.schema import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SettingShares(BuiltinAnalysis):
    """Where the infections by contact happened."""

    @property
    def applies(self) -> bool:
        """Whether the runs were recorded, and have [settings]."""
        arms = self.runs.study.arms
        return self.runs.study.record and any(getattr(arm.scenario, "settings", ()) for arm in arms)

    def _by_step(self, arm: int) -> pd.DataFrame:
        """Return the mean infections a run, by step and setting."""
        scenario = self.runs.study.arms[arm].scenario
        assert isinstance(scenario, Scenario)
        steps, names = range(scenario.step_count + 1), list(scenario.all_settings)
        total = pd.DataFrame(0.0, steps, names)
        for part in self.runs.batches(arm, "infections"):
            met = part[part["origin"] == "contact"]
            where = (
                met["setting"].astype(str) if "setting" in met else pd.Series(names[0], met.index)
            )
            counts = met.groupby([met["step"], where]).size().unstack(fill_value=0)
            total += counts.reindex(index=steps, columns=names, fill_value=0)
        return total / self.runs.study.runs

    def _check(self) -> None:
        if not self.applies:
            raise InputError("Shares by setting need [settings], and a run with record=True.")

    @cached_property
    def settings(self) -> pd.DataFrame:
        """For each `setting`: its mean `infections` a run, and its `share` of those by contact."""
        self._check()

        def shares(arm: int) -> pd.DataFrame:
            totals = self._by_step(arm).sum()
            table = pd.DataFrame({"setting": totals.index, "infections": totals.to_numpy()})
            return table.assign(share=table["infections"] / totals.sum())

        return self.runs.joined(shares)

    def plot_settings(self) -> "Figure":
        """Draw the first scenario's infections in each setting over time, and their shares."""
        from abmsim.plots.settings import plot_settings

        self._check()
        return plot_settings(self.runs.scale.people(self._by_step(0)), self.runs.names)

    def files(self) -> dict[str, Callable[[], Any]]:
        """Return the table; and of one scenario, the figure."""
        figure = {"settings.png": self.plot_settings} if self.runs.study.kind == "run" else {}
        return {"settings.csv": lambda: self.settings, **figure}

    def findings(self) -> dict[str, Any]:
        """Return one scenario's shares, if anybody was infected by contact."""
        shares = self.settings.dropna().set_index("setting")["share"]
        return {"settings": shares.to_dict()} if self.runs.study.kind == "run" else {}

    def lines(self, summary: Summary) -> list[str]:
        """Return the shares in a sentence."""
        shares = ", ".join(f"{name} {it:.0%}" for name, it in summary.get("settings", {}).items())
        return [f"Infections by setting: {shares}."] * bool(shares)
