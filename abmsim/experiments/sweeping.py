"""`abmsim.sweep`: a scenario over a grid of values."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import islice, product
from typing import TYPE_CHECKING, Any

import pandas as pd

from abmsim.errors import InputError
from abmsim.experiments import summaries
from abmsim.experiments.result import Result
from abmsim.experiments.running import Options, conduct
from abmsim.experiments.study import MOST_ARMS, Arm
from abmsim.scenario.documents.changes import plain_value
from abmsim.scenario.loading import Changes, Source, load_scenario, with_steps

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OWN_COLUMNS = (
    *summaries.OUTCOMES,
    *summaries.QUANTILES,
    *("ended", "died_out", "series", "outcome", "mean"),
)


class Sweep(Result):
    """A scenario at every combination of some values. Its tables begin with a column for each."""

    @cached_property
    def table(self) -> pd.DataFrame:
        """For each combination and `outcome`: its `mean`, `median`, `q05` and `q95` over runs."""

        def spreads(arm: int) -> pd.DataFrame:
            outcomes = self._outcomes_of[arm]
            return pd.DataFrame(
                {"outcome": name, **summaries.spread(outcomes[name].astype(float))}
                for name in (*summaries.OUTCOMES, "died_out")
            )

        return self._joined(spreads)

    def plot(self) -> Figure:
        """Draw curves for one varied key, or heat maps for more."""
        from abmsim.experiments.figures import sweep_figure

        return sweep_figure(self)

    def _findings(self) -> dict[str, Any]:
        varied = pd.DataFrame(arm.labels for arm in self._study.arms)
        return {"varied": {key: varied[key].unique().tolist() for key in varied}}

    def _exports(self) -> Iterator[tuple[str, pd.DataFrame | Figure]]:
        yield from {"sweep.csv": self.table, "sweep.png": self.plot()}.items()
        yield "runs.csv", self.outcomes


def sweep(
    scenario: Source,
    vary: Mapping[str, Iterable[Any]],
    *,
    changes: Changes = None,
    runs: int = 1,
    steps: int | None = None,
    **options: Any,
) -> Sweep:
    """Run a scenario at every combination of the given values, each on the same random draws.

    Args:
        scenario: A bundled name or a path.
        vary: The values of each parameter name or dotted path.
        changes: New values for every combination.
        runs: How many replicates of each combination.
        steps: How many steps, in place of the scenario's own number.
        **options: As for `abmsim.run`.
    """
    if not vary:
        raise InputError("There is nothing to sweep. Give --vary KEY=VALUES.")
    choices = {key: _labelled_values(key, values) for key, values in vary.items()}
    if math.prod(map(len, choices.values())) > MOST_ARMS:
        raise InputError(f"A sweep may have {MOST_ARMS:,} combinations. Give fewer values.")
    base, arms = load_scenario(scenario, with_steps(changes, steps)), []
    columns = [f"{key}_value" if key in _OWN_COLUMNS else key for key in choices]
    for combination in product(*choices.values()):
        labels, values = zip(*combination, strict=True)
        changed = load_scenario(base, dict(zip(choices, values, strict=True)))
        arms.append(Arm(changed, dict(zip(columns, labels, strict=True))))
    return conduct("sweep", arms, runs, Options(**options), Sweep)


def _labelled_values(key: str, given: Iterable[Any]) -> list[tuple[Any, Any]]:
    """Return each value after its label: itself if all are numbers, or else its text."""
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"vary: {key}: must be a list of values, not {given!r}.")
    values = [plain_value(value) for value in islice(given, MOST_ARMS + 1)]
    labels = values
    if not all(isinstance(value, int | float) for value in values):
        labels = [
            json.dumps(v, default=str) if isinstance(v, list | dict) else str(v) for v in values
        ]
    if not labels or len(set(labels)) < len(labels):
        raise InputError(f"vary: {key}: needs at least one value, and none twice.")
    return list(zip(labels, values, strict=True))
