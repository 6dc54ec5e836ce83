"""Counts and outcomes by band, or by the values of a column."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abmsim.errors import InputError
from abmsim.experiments.analyses.builtin import BuiltinAnalysis, Summary
from abmsim.experiments.summaries import paired_difference
from abmsim.scenario.sections.outcomes import COST
from abmsim.wording import aligned, amount

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINES, _MOST_OUTCOMES = 20, 5


class Breakdown(BuiltinAnalysis):
    """The counts and outcomes of each group that `--by` defines."""

    @property
    def applies(self) -> bool:
        """Whether the runs kept counts by group."""
        return "counts_by" in self.runs.study.tables(0)

    @property
    def title(self) -> str:
        """The column that defines the groups."""
        scenario = self.runs.scenario
        if scenario is None or scenario.breakdown is None:
            raise InputError('Counts were not broken down. Run again with by="age", or the like.')
        return scenario.breakdown.by

    @property
    def counts_by(self) -> pd.DataFrame:
        """`counts` for each group of `by`."""
        _ = self.title
        return self.runs.whole("counts_by")

    @cached_property
    def _shown(self) -> list[str]:
        own = (it for it in self.runs.main_outcomes[1:] if not (it == COST and self.runs.has_costs))
        return ["infections", "attack_rate", *own]

    @cached_property
    def _arms(self) -> list[tuple[pd.DataFrame, dict[str, NDArray[Any]]]]:
        """For each arm: its groups with their `people`, and each outcome by [run, group]."""
        found = []
        for index, arm in enumerate(self.runs.study.arms):
            parts, start = [], pd.DataFrame()
            for batch in self.runs.study.batches(index):
                counts = self.runs.store.read(batch, "counts_by")
                newcomers = self.runs.newcomers(batch, "counts_by")
                parts.append(self.runs.outcomes_in(index, counts, newcomers, priced=False))
                start = counts[(counts["step"] == 0) & (counts["run"] == counts["run"].iloc[0])]
            people = start[arm.layout.states].sum(axis=1).to_numpy()
            groups = pd.DataFrame({self.title: list(start[self.title]), "people": people})
            outcomes = pd.concat(parts)
            by_run = {it: outcomes[it].to_numpy().reshape(-1, len(groups)) for it in self._shown}
            found.append((groups, by_run))
        return found

    @cached_property
    def outcomes_by(self) -> pd.DataFrame:
        """For each group and `outcome`: its `people`, and the `mean`, `median`, `q05` and `q95`."""
        _ = self.title

        def spreads(arm: int) -> pd.DataFrame:
            groups, outcomes = self._arms[arm]
            tables = []
            for name, values in outcomes.items():
                by_run = pd.DataFrame(values)  # a run in which a group stayed empty has no share
                median, low, high = by_run.quantile([0.5, 0.05, 0.95]).to_numpy()
                spread = {"mean": by_run.mean(), "median": median, "q05": low, "q95": high}
                tables.append(groups.assign(outcome=name, **spread))
            return pd.concat(tables, ignore_index=True)

        return self.runs.joined(spreads)

    @cached_property
    def averted_by(self) -> pd.DataFrame:
        """A comparison's `table` for each group."""
        if not self.title or self.runs.study.kind != "compare":
            raise InputError("Only a comparison averts anything. See outcomes_by.")
        (groups, base), tables = self._arms[0], []
        for arm, (own, policy) in enumerate(self._arms[1:], 1):
            # Two towns may not have the same groups; those that both have are compared.
            places = pd.Index(own[self.title]).get_indexer(groups[self.title])
            for name in self._shown:
                pair = base[name][:, places >= 0], policy[name][:, places[places >= 0]]
                table = groups[places >= 0].assign(outcome=name, **paired_difference(*pair))
                tables.append(self.runs.labelled(arm, table))
        return pd.concat(tables, ignore_index=True)

    def plot_by(self) -> "Figure":
        """Draw the outcomes in each group; and of one scenario, each group's course."""
        from abmsim.plots.breakdown import plot_breakdown

        table, arms = self.outcomes_by, self.runs.study.arms
        size = [len(groups) * len(self._shown) for groups, _ in self._arms]
        names = [", ".join(map(str, arm.labels.values())) for arm in arms]
        table = self.runs.scale.table(table, ["mean", "q05", "q95"]).assign(
            arm=np.repeat(names, size)
        )
        course = self._incidence() if len(arms) == 1 else None
        outcomes = [name for name in self._shown if name not in ("infections", "peak")]
        return plot_breakdown(table, self.title, outcomes, course, self.runs.names)

    def _incidence(self) -> NDArray[np.float64]:
        """Return the new infections for each person then in a group, by [group, step]."""
        arm = self.runs.study.arms[0]
        shape, cases, people = (-1, len(self._arms[0][0]), arm.steps + 1), 0, 0
        for part in self.runs.batches(0, "counts_by"):
            cases += part["new_infections"].to_numpy().reshape(shape).sum(axis=0)
            people += part[arm.layout.states].to_numpy().sum(axis=1).reshape(shape).sum(axis=0)
        return np.asarray(cases / np.maximum(people, 1))

    def files(self) -> dict[str, Callable[[], Any]]:
        """Return the tables and the figure of the outcomes by group."""
        files = {"outcomes_by.csv": lambda: self.outcomes_by, "by.png": self.plot_by}
        if self.runs.study.kind == "compare":
            files["comparison_by.csv"] = lambda: self.averted_by
        return files

    def lines(self, summary: Summary) -> list[str]:
        """Return the first scenario's means, and what each policy averts of the infections."""
        groups, outcomes = self._arms[0]
        if self.runs.study.kind == "sweep" or len(groups) > _MOST_LINES:
            return [f"Outcomes by {self.title} are in outcomes_by."]
        people = self.runs.scale.people
        table = groups.assign(people=people(groups["people"]).map("{:,.0f}".format))
        if self.runs.study.kind == "run":
            for name in self._shown[:_MOST_OUTCOMES]:
                show = "{:.1%}".format if name == "attack_rate" else amount
                means = people(pd.DataFrame(outcomes[name]).mean(), name)
                table[name] = means.map(show, na_action="ignore").fillna("")
            return [f"Means by {self.title}:", *aligned([list(table), *table.to_numpy()])]
        table["without"] = list(map(amount, people(outcomes["infections"].mean(axis=0))))
        averted = self.averted_by.query("outcome == 'infections'")
        for name, rows in averted.groupby("scenario", sort=False):
            amounts = dict(zip(rows[self.title], map(amount, people(rows["averted"])), strict=True))
            table[f"averted by {name}"] = [amounts.get(group, "") for group in table[self.title]]
        return [f"Infections by {self.title}:", *aligned([list(table), *table.to_numpy()])]
