"""The course of one scenario's outbreak: its curves, its peak and its totals."""

from collections.abc import Callable
from datetime import timedelta
from typing import TYPE_CHECKING, Any

import pandas as pd

from abmsim.engine.tables.spans import Spans
from abmsim.experiments import summaries
from abmsim.experiments.analyses.baseline import Baseline
from abmsim.experiments.analyses.builtin import Headline, Summary
from abmsim.experiments.finished_runs import Runs
from abmsim.frames import count_titles
from abmsim.scenario.sections.outcomes import USUAL_OUTCOMES
from abmsim.wording import amount

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Outbreak(Headline):
    """The headline of `abmsim run`."""

    def __init__(self, runs: Runs, baseline: Baseline) -> None:
        super().__init__(runs)
        self._baseline = baseline

    @property
    def applies(self) -> bool:
        """Whether the study is of one scenario."""
        return self.runs.study.kind == "run"

    def plot(self) -> "Figure":
        """Draw the counts: with several runs, their median and the central 90%."""
        from abmsim.plots.curves import plot_curves
        from abmsim.plots.equations import plot_solution

        runs, arm = self.runs, self.runs.study.arms[0]
        if runs.scenario is None:
            return plot_solution(runs.whole("counts"), arm.layout.states, arm.scenario.name)
        baseline = self._baseline
        expected = (
            runs.scale.table(baseline.baseline, arm.layout.states) if baseline.applies else None
        )
        counts = None  # triggers differ between runs
        if runs.study.runs == 1:
            counts = runs.whole("counts")[count_titles(runs.scenario)].to_numpy()
        spans = Spans(runs.scenario).up_to(arm.steps, counts)
        curves = (
            runs.scale.table(runs.bands[0], summaries.BAND_COLUMNS),
            runs.infected_bands(0),
            runs.names,
        )
        return plot_curves(*curves, spans=spans, baseline=expected)

    def files(self) -> dict[str, Callable[[], Any]]:
        """Return the curves; and of several runs, each one's outcomes and the bands."""
        spread = {
            "runs.csv": lambda: self.runs.outcomes[0],
            "bands.csv": lambda: self.runs.bands[0],
        }
        return {"curves.png": self.plot, **(spread if self.runs.study.runs > 1 else {})}

    def findings(self) -> dict[str, Any]:
        """Return the peak, the totals, the last counts and the chance of dying out."""
        arm, outcomes, bands = self.runs.study.arms[0], self.runs.outcomes[0], self.runs.bands[0]
        names = (*USUAL_OUTCOMES, *self.runs.own_outcomes)
        spreads = {name: summaries.spread(outcomes[name]) for name in names}
        is_count = bands["series"].isin([*arm.layout.states, *arm.layout.totals])
        last = bands[(bands["step"] == arm.steps) & is_count]
        findings = {
            "peak": {
                "of": arm.layout.infected,
                "size": spreads.pop("peak"),
                "step": spreads.pop("peak_step"),
            },
            "totals": spreads,
            "final": dict(zip(last["series"], last["mean"].tolist(), strict=True)),
        }
        if self.runs.scenario is None:
            return {**findings, "equations": arm.solution.summary}
        findings |= {name: summaries.chance(outcomes[name]) for name in ("ended", "died_out")}
        return {"population": self.runs.scenario.population, **findings}

    def printed_table(self, summary: Summary) -> pd.DataFrame:
        """Return each outcome's median and central 90%."""
        peak, several = summary["peak"], summary["runs"] > 1
        totals = {
            name: {key: self.runs.scale.people(it, name) for key, it in spread.items()}
            for name, spread in {**summary["totals"], "peak": peak["size"]}.items()
        }
        unit, show_time = self._clock()
        lines: list[tuple[str, dict[str, float], Any]] = [
            ("infections", totals["infections"], amount),
            ("attack rate", totals["attack_rate"], "{:.1%}".format),
            (
                f"peak of {' + '.join(peak['of']) if len(peak['of']) < 4 else 'the infected'}",
                totals["peak"],
                amount,
            ),
            (f"{unit} of the peak", peak["step"], show_time),
            *[("deaths", totals["deaths"], amount)] * bool(self.runs.study.arms[0].layout.dead),
            *((name, totals[name], amount) for name in self.runs.own_outcomes),
        ]
        table = pd.DataFrame(
            [
                (name, show(of["median"]), f"{show(of['q05'])} to {show(of['q95'])}")
                for name, of, show in lines
            ],
            columns=["outcome", "median" if several else "value", "90% of runs"],
        )
        return table.iloc[:, : 2 + several]

    def _clock(self) -> tuple[str, Callable[[float], str]]:
        """Return "step", "day" or "date", and a function that writes a step in that unit."""
        scenario = self.runs.scenario
        if scenario is None:
            return "step", "{:,.0f}".format
        days, start = scenario.step_days, scenario.start_date
        if start is not None:
            return "date", lambda step: str(start + timedelta(step * days))
        return "day", lambda step: amount(step * days)

    def lines(self, summary: Summary) -> list[str]:
        """Return how often the outbreak dies out, or the R0 of an equation model."""
        if summary["runs"] > 1:
            wording = "It dies out in {chance:.0%} of runs (95% interval {low:.0%} to {high:.0%})."
            return [wording.format(**summary["died_out"])]
        r0 = summary.get("equations", {}).get("r0")
        if r0 is None or isinstance(r0, list | dict):
            return []
        return [f"R0: {r0 if isinstance(r0, str) else amount(r0)}"]
