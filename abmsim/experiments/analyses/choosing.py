"""Which scenario does best, which keeps within the limits, and at what cost."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from abmsim.errors import InputError
from abmsim.experiments import summaries
from abmsim.experiments.analyses.builtin import BuiltinAnalysis, Summary
from abmsim.scenario.sections.outcomes import COST
from abmsim.scenario.sections.quantities import evaluate
from abmsim.wording import amount

_RESAMPLES, _MOST_LINES = 1000, 12


class Choosing(BuiltinAnalysis):
    """The chances of passing limits and of being best, and the cost-effectiveness of policies."""

    @cached_property
    def _tables(self) -> list[str]:
        study = self.runs.study
        has = {
            "best": study.is_uncertain and len(study.arms) > 1,
            "exceedance": any(getattr(arm.scenario, "limits", ()) for arm in study.arms),
            "cost_effectiveness": study.kind == "compare" and self.runs.has_costs,
        }
        return [name for name, is_wanted in has.items() if is_wanted]

    @property
    def applies(self) -> bool:
        """Whether the study has limits, costs to compare, or uncertain scenarios to rank."""
        return bool(self._tables)

    @cached_property
    def best(self) -> pd.DataFrame:
        """For each scenario and `outcome`: the `chance` that it has the lowest. Ties are shared."""
        names = self.runs.main_outcomes
        values = np.array([it[names].to_numpy(float) for it in self.runs.outcomes])
        is_lowest = values == np.nanmin(values, axis=0)
        chances = (is_lowest / is_lowest.sum(axis=0)).mean(axis=1)
        return self.runs.joined(
            lambda arm: pd.DataFrame({"outcome": names, "chance": chances[arm]})
        )

    @cached_property
    def exceedance(self) -> pd.DataFrame:
        """For each `outcome`: the `chance` that it passes its `limit`, from `low` to `high`."""
        if "exceedance" not in self._tables:
            raise InputError('No outcome has a limit. Run again with limits={"peak": 100}.')

        def chances(arm: int) -> pd.DataFrame:
            outcomes, rows = self.runs.outcomes[arm], []
            values = self.runs.values_in(arm, outcomes["run"])
            for name, limit in getattr(self.runs.study.arms[arm].scenario, "limits", {}).items():
                most, own = evaluate(limit, values), outcomes.get(name, 0 * outcomes["run"])
                rows.append(
                    {"outcome": name, "limit": np.mean(most), **summaries.chance(own > most)}
                )
            return pd.DataFrame(rows)

        return self.runs.joined(chances)

    @cached_property
    def cost_effectiveness(self) -> pd.DataFrame:
        """For each policy and `outcome`: the `added_cost`, and the `cost_each` of those `averted`.

        Its 95% interval, from `low` to `high`, is by resampling the pairs of runs.
        """
        if "cost_effectiveness" not in self._tables:
            raise InputError("That needs a comparison, with [costs] or a cost_per_day.")
        (base, *policies), rows = self.runs.outcomes, []
        runs = np.random.default_rng(0).integers(
            len(base), size=(_RESAMPLES, min(len(base), 10**4))
        )
        for arm, policy in zip(self.runs.study.arms[1:], policies, strict=True):
            added = (policy[COST] - base[COST]).to_numpy(float)
            for name in self._benefits:
                averted = (base[name] - policy[name]).to_numpy(float)
                gains, ends = averted[runs].mean(axis=1), [np.nan] * 2
                if np.quantile(gains, 0.025) > 0:  # or else the ratio has no bound
                    ends = np.quantile(
                        added[runs].mean(axis=1) / gains.clip(1e-300), [0.025, 0.975]
                    ).tolist()
                each = added.mean() / averted.mean() if averted.mean() > 0 else np.nan
                rows.append(
                    (arm.labels["scenario"], name, added.mean(), averted.mean(), each, *ends)
                )
        titles = ["scenario", "outcome", "added_cost", "averted", "cost_each", "low", "high"]
        return pd.DataFrame(rows, columns=titles)

    @property
    def _benefits(self) -> list[str]:
        """The outcomes to price: infections, deaths, sums and those that go by person."""
        declared = getattr(self.runs.scenario, "outcomes", {}).items()
        own = (name for name, it in declared if it.is_by_person or it.sum)
        return [it for it in ("infections", "deaths", *own) if it in self.runs.main_outcomes]

    def files(self) -> dict[str, Callable[[], Any]]:
        """Return the tables that apply to the study."""
        return {f"{name}.csv": lambda name=name: getattr(self, name) for name in self._tables}  # type: ignore[misc]

    def _named(self, row: Any) -> str:
        labels = self.runs.study.arms[0].labels
        return (
            ", ".join(f"{key}={row[key]}".removeprefix("scenario=") for key in labels)
            or self.runs.study.arms[0].scenario.name
        )

    def _limit(self, row: Any) -> str:
        people = self.runs.scale.people(row["limit"], row["outcome"])
        return amount(people) + f" ({amount(row['limit'])} for the agents)" * bool(
            people != row["limit"]
        )

    def lines(self, summary: Summary) -> list[str]:
        """Return the chances and the costs in sentences, unless there are too many."""
        said = []
        for name in ("infections", "deaths", COST) if "best" in self._tables else ():
            rows = self.best[self.best["outcome"] == name].nlargest(3, "chance").query("chance > 0")
            chances = "; ".join(
                f"{self._named(it)} {it['chance']:.0%}" for _, it in rows.iterrows()
            )
            said += [f"The chance of the lowest {name}: {chances}."] * bool(chances)
        if "exceedance" in self._tables and len(self.exceedance) > _MOST_LINES:
            said.append("The chances of passing the limits are in exceedance.")
        elif "exceedance" in self._tables:
            said += [
                f"In {self._named(it)}, {it['outcome']} is above {self._limit(it)} in "
                f"{it['chance']:.0%} of runs (95% interval {it['low']:.0%} to {it['high']:.0%})."
                for _, it in self.exceedance.iterrows()
            ]
        if "cost_effectiveness" in self._tables:
            for name, rows in self.cost_effectiveness.groupby("scenario", sort=False):
                added = self.runs.scale.people(rows["added_cost"].iloc[0], COST)
                each = (
                    f"{amount(it.cost_each)} for each of the {it.outcome}"
                    for it in rows.dropna(subset="cost_each").itertuples()
                )
                if added > 0:
                    rates = " or ".join(each)
                    said.append(
                        f"{name} costs {amount(added)} more"
                        + f": {rates} averted" * bool(rates)
                        + "."
                    )
                else:
                    said.append(f"{name} saves {amount(-added)}.")
        return said
