"""How much of the spread is chance, and how much is uncertainty about the parameters."""

import sys
from collections.abc import Callable
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from abmsim.diagnosis.warnings import announce
from abmsim.errors import InputError
from abmsim.experiments import summaries
from abmsim.experiments.analyses.builtin import BuiltinAnalysis, Summary
from abmsim.experiments.fit_quality import warnings_carried
from abmsim.experiments.onward import notes_on_the_past
from abmsim.experiments.study import REPEATS
from abmsim.progress import Progress
from abmsim.scenario.drawing import check_draws, draws_of
from abmsim.scenario.schema import Scenario
from abmsim.wording import amount

_KNOWN = (
    "The parameters are taken as known, so the intervals are for chance alone. See --uncertain."
)


def _split_variance(values: pd.Series, again: pd.Series) -> dict[str, float]:
    """Return an outcome's spread over runs, split by cause. `again` has its value in repeats."""
    total = float(values.var())
    chance = min(float(((values[again.index] - again) ** 2).mean()) / 2, total)
    parts = {"sd": total, "sd_chance": chance, "sd_doubt": total - chance}
    parts["sd_uncertainty"] = parts["sd_doubt"]  # release 0.2's name keeps its place
    return summaries.spread(values) | {name: float(np.sqrt(it)) for name, it in parts.items()}


class Uncertainty(BuiltinAnalysis):
    """Each run's uncertain parameters, and how much of the outcomes' spread they cause."""

    @property
    def applies(self) -> bool:
        """Whether anything is uncertain, or fitted badly; a comparison also says if nothing is."""
        study = self.runs.study
        return study.is_uncertain or study.kind == "compare" or bool(self._fit_warnings)

    @cached_property
    def _fit_warnings(self) -> list[str]:
        carried = (warnings_carried(arm.scenario) for arm in self.runs.study.arms)
        return list(dict.fromkeys(chain.from_iterable(carried)))

    def _scenarios(self) -> list[Scenario]:
        if not self.runs.study.is_uncertain:
            raise InputError("Nothing is uncertain. Run again with uncertain= or posterior=.")
        return [arm.scenario for arm in self.runs.study.arms if isinstance(arm.scenario, Scenario)]

    def prepare(self, progress: Progress) -> None:
        """Warn of a bad fit, check the draws, and say how many runs there will be."""
        announce(self._fit_warnings)
        if (study := self.runs.study).is_uncertain:
            for scenario in self._scenarios():
                check_draws(scenario, study.seed, study.runs)
            repeats = sum(len(study.repeated(batch)) for batch in study.batches())
            if repeats:
                print(
                    f"Making {study.runs * len(study.arms) + repeats:,} runs. {repeats:,} of them "
                    "are repeats, which separate chance from the uncertainty of the parameters.",
                    file=sys.stderr,
                )

    @cached_property
    def draws(self) -> pd.DataFrame:
        """For each `run`: its value of each uncertain key."""
        runs, table = np.arange(self.runs.study.runs), dict[str, Any]()
        for scenario in self._scenarios():
            if keys := [key for key in scenario.uncertain_keys if key not in table]:
                drawn = draws_of(scenario, self.runs.study.seed, runs)
                table |= {key: drawn[key] for key in keys}
        return pd.DataFrame({"run": runs, **table})

    @cached_property
    def _with_repeats(self) -> list[tuple[pd.DataFrame, pd.DataFrame]]:
        """For each arm, the outcomes of its runs and of their repeats, by run."""
        self._scenarios()
        found, names = [], self.runs.main_outcomes
        for arm, outcomes in enumerate(self.runs.outcomes):
            parts = [
                self.runs.outcomes_in(arm, it) for it in self.runs.batches(arm, REPEATS) if len(it)
            ]
            again = pd.concat(parts or [outcomes[:0]]).set_index("run")
            found.append(
                (outcomes.set_index("run")[names].astype(float), again[names].astype(float))
            )
        return found

    @staticmethod
    def _table(outcomes: pd.DataFrame, again: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(
            {"outcome": it, **_split_variance(outcomes[it], again[it])} for it in outcomes
        )

    @cached_property
    def uncertainty(self) -> pd.DataFrame:
        """For each `outcome`: its central 90%, `sd`, `sd_chance` and `sd_uncertainty`."""
        return self.runs.joined(lambda arm: self._table(*self._with_repeats[arm]))

    @cached_property
    def averted_spread(self) -> pd.DataFrame:
        """The columns of `uncertainty`, for what each policy of a comparison averts."""
        if self.runs.study.kind != "compare":
            raise InputError("Only a comparison averts anything. See uncertainty.")
        (base, base_again), *policies = self._with_repeats
        tables = (
            self.runs.labelled(arm, self._table(base - own, base_again - again))
            for arm, (own, again) in enumerate(policies, 1)
        )
        return pd.concat(tables, ignore_index=True)

    def files(self) -> dict[str, Callable[[], Any]]:
        """Return the tables of the draws and the spreads."""
        if not self.runs.study.is_uncertain:
            return {}
        files = {"draws.csv": lambda: self.draws, "uncertainty.csv": lambda: self.uncertainty}
        if self.runs.study.kind == "compare":
            files["averted_spread.csv"] = lambda: self.averted_spread
        return files

    def findings(self) -> dict[str, Any]:
        """Return what is uncertain, how far runs repeat ones that fit, and the fit's warnings."""
        found: dict[str, Any] = {"fit_warnings": self._fit_warnings} if self._fit_warnings else {}
        if self.runs.study.is_uncertain:
            past = self._scenarios()[0].past
            found |= {"uncertain": list(self.draws)[1:]}
            altered = [it.name for it in self._scenarios() if it.past and it.past.counterfactual]
            is_onward = past and self._scenarios()[0].step_count > past.until
            found |= {"onward_from": past.until} if past and is_onward else {}
            found |= {"counterfactual": list(dict.fromkeys(altered))} if altered else {}
        return found

    def lines(self, summary: Summary) -> list[str]:
        """Return the two parts of the spread in the infections, or in those that are averted."""
        said = [f"Warning: {warning}" for warning in self._fit_warnings]
        if not self.runs.study.is_uncertain:
            return said + [_KNOWN] * (self.runs.study.kind == "compare")
        first, drawn = self._scenarios()[0], summary["uncertain"]
        if is_path := bool(first.past and first.calibration and first.calibration.reports):
            drawn = [f"member of the fit's {len(first.particles['weight'])}", *first.uncertain]
        said += [f"Each run draws its own {', '.join(drawn) or 'particle'}."]
        said += notes_on_the_past(self._scenarios())
        # A member comes with its past random numbers, so repeats cannot set chance apart.
        if is_path or self.runs.study.runs < 2 or self.runs.study.kind == "sweep":
            return said
        table = self.averted_spread if self.runs.study.kind == "compare" else self.uncertainty
        table = self.runs.scale.table(table, ["sd_uncertainty", "sd_chance"])
        for row in table.query("outcome == 'infections'").itertuples():
            what = f"that {row.scenario} averts " if hasattr(row, "scenario") else ""
            said.append(
                f"The infections {what}have a standard deviation of {amount(row.sd_uncertainty)} "
                f"from the uncertain parameters, and of {amount(row.sd_chance)} from chance."
            )
        return said
