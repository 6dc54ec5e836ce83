"""What each policy averts, from paired runs on common random numbers."""

import json
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from abmsim.experiments.analyses.builtin import Headline, Summary
from abmsim.experiments.analyses.variance import Uncertainty
from abmsim.experiments.finished_runs import Runs
from abmsim.experiments.summaries import CONFIDENCE, paired_difference
from abmsim.scenario.sections.outcomes import COST, USUAL_OUTCOMES
from abmsim.wording import amount

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNFINISHED = 0.01  # of the infections averted


class Averted(Headline):
    """The headline of `abmsim compare`."""

    def __init__(self, runs: Runs, uncertainty: Uncertainty) -> None:
        super().__init__(runs)
        self._uncertainty = uncertainty

    @property
    def applies(self) -> bool:
        """Whether the study is a comparison."""
        return self.runs.study.kind == "compare"

    @cached_property
    def table(self) -> pd.DataFrame:
        """For each policy and outcome: both means, and what is `averted` from `low` to `high`.

        The interval is Student's, on the differences between paired runs. `pairing_gain` is how
        many times more runs an interval as narrow would need without pairing.
        """
        arms, (base, *policies) = self.runs.study.arms, self.runs.outcomes
        return pd.DataFrame(
            {"scenario": arm.labels["scenario"], "outcome": outcome}
            | paired_difference(base[outcome].to_numpy(), policy[outcome].to_numpy())
            for arm, policy in zip(arms[1:], policies, strict=True)
            for outcome in self.runs.main_outcomes
            if outcome != "deaths" or arms[0].layout.dead or arm.layout.dead
            if outcome in (*USUAL_OUTCOMES, COST, *arms[0].layout.measures, *arm.layout.measures)
        )

    @cached_property
    def effects(self) -> pd.DataFrame:
        """`table` in people. With uncertain parameters, also the `q05` and `q95` of single runs."""
        table, columns = self.table, ["base", "policy", "averted", "low", "high"]
        if self.runs.study.is_uncertain:
            spread = self._uncertainty.averted_spread
            table = table.merge(spread[["scenario", "outcome", "q05", "q95"]])
            columns += ["q05", "q95"]
        return self.runs.scale.table(table, columns)

    def plot(self) -> "Figure":
        """Draw each scenario's curve with its band, and what each policy averts."""
        from abmsim.plots.comparisons import plot_comparison

        runs, arms = self.runs, enumerate(self.runs.study.arms)
        bands = {arm.labels["scenario"]: runs.infected_bands(index) for index, arm in arms}
        table, interval = self.effects, "95% interval"
        if runs.study.is_uncertain:
            table, interval = table.assign(low=table["q05"], high=table["q95"]), "90% of runs"
        return plot_comparison(bands, table, runs.names, interval)

    def files(self) -> dict[str, Callable[[], Any]]:
        """Return the table and its figure, each run's outcomes and the bands."""
        return {
            "comparison.csv": lambda: self.table,
            "comparison.png": self.plot,
            "runs.csv": lambda: self.runs.joined(self.runs.outcomes.__getitem__),
            "bands.csv": lambda: self.runs.joined(self.runs.bands.__getitem__),
        }

    def findings(self) -> dict[str, Any]:
        """Return what each policy averts, and the confidence level of its interval."""
        averted = json.loads(self.table.to_json(orient="records"))
        return {"confidence": CONFIDENCE, "averted": averted}

    def lines(self, summary: Summary) -> list[str]:
        """Return a caution where a policy leaves more infected at the end than the base does."""
        last = [
            (arm.labels["scenario"], self.runs.infected_bands(index)["mean"].iloc[-1])
            for index, arm in enumerate(self.runs.study.arms)
        ]
        averted = self.effects.query("outcome == 'infections'")["averted"]
        return [
            f"At the last step {name} still has {amount(left)} infected, and the base "
            f"{amount(last[0][1])}: some of what it averts may only be delayed."
            for (name, left), gain in zip(last[1:], averted, strict=True)
            if 0 < _UNFINISHED * gain < left - last[0][1]
        ]

    def printed_table(self, summary: Summary) -> pd.DataFrame:
        """Return the table as text. With uncertain parameters, its range is that of single runs."""
        is_uncertain = self.runs.study.is_uncertain
        title, ends = (
            ("90% of runs", ["q05", "q95"]) if is_uncertain else ("95% interval", ["low", "high"])
        )
        return pd.DataFrame(
            {
                "policy": row["scenario"],
                "outcome": row["outcome"],
                "without": amount(row["base"]),
                "with": amount(row["policy"]),
                "averted": amount(row["averted"]),
                title: " to ".join(map(amount, row[ends])),
                "share": f"{row['share_averted']:.0%}" if row["share_averted"] >= -1 else "",
            }
            for _, row in self.effects.iterrows()
        )
