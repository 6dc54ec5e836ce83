"""The line list, with the serial interval and the household secondary attack rate that it gives."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import pandas as pd

from abmsim.errors import InputError
from abmsim.experiments.analyses.builtin import BuiltinAnalysis, Summary
from abmsim.wording import amount

_SERIAL, _HOUSEHOLD = "serial_interval", "household_secondary_attack_rate"


class Cases(BuiltinAnalysis):
    """The line lists of the scenarios that have [line_list]."""

    @property
    def _arms(self) -> list[int]:
        arms = enumerate(self.runs.study.arms)
        return [index for index, arm in arms if getattr(arm.scenario, "line_list", None)]

    @property
    def applies(self) -> bool:
        """Whether any scenario has one."""
        return bool(self._arms)

    def _of(self, arm: int, table: str) -> pd.DataFrame:
        return pd.concat(self.runs.batches(arm, table), ignore_index=True)

    @cached_property
    def line_list(self) -> pd.DataFrame:
        """A row for each infection."""
        if not self.applies:
            raise InputError('There is no line list. Run again with changes={"line_list": {}}.')
        tables = (self.runs.labelled(arm, self._of(arm, "line_list")) for arm in self._arms)
        return pd.concat(tables, ignore_index=True)

    def files(self) -> dict[str, Callable[[], Any]]:
        """Return the table."""
        return {"line_list.csv": lambda: self.line_list}

    def findings(self) -> dict[str, Any]:
        """Return one scenario's serial interval and secondary attack rate, if it has them."""
        found: dict[str, Any] = {}
        if self.runs.study.kind != "run":
            return found
        days, homes = self.line_list.get(_SERIAL, pd.Series()).dropna(), self._of(0, "households")
        if days.size > 1:
            found[_SERIAL] = {
                "mean": float(days.mean()),
                "sd": float(days.std()),
                "pairs": days.size,
            }
        if len(homes):
            share = float(homes["infected"].sum() / homes["contacts"].sum())
            found[_HOUSEHOLD] = {"share": share, "households": len(homes)}
        return found

    def lines(self, summary: Summary) -> list[str]:
        """Return each of those in a sentence."""
        said = []
        if serial := summary.get(_SERIAL):
            said.append(
                f"The serial interval has a mean of {amount(serial['mean'])} days and an sd of "
                f"{amount(serial['sd'])}, in {serial['pairs']:,} pairs."
            )
        if homes := summary.get(_HOUSEHOLD):
            said.append(
                f"The household secondary attack rate is {homes['share']:.1%}, in "
                f"{homes['households']:,} households whose outbreak is over."
            )
        return said
