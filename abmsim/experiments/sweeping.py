"""`abmsim.sweep`: a scenario over a grid of values."""

import json
import math
from collections.abc import Iterable, Mapping
from itertools import islice, product
from typing import Any

import pandas as pd

from abmsim.errors import InputError
from abmsim.experiments import summaries
from abmsim.experiments.ensemble import Options, conduct
from abmsim.experiments.result import Result
from abmsim.experiments.study import MOST_ARMS, Arm
from abmsim.files.inputs import minding_inputs
from abmsim.scenario.documents.python_values import plain_value
from abmsim.scenario.loading import By, Changes, Source, load_scenario, with_options
from abmsim.scenario.sections.outcomes import COST, TOTAL_OF, USUAL_OUTCOMES

_OWN_COLUMNS = (
    *USUAL_OUTCOMES,
    *summaries.QUANTILES,
    *("ended", "died_out", "series", "outcome", "mean"),
)


class Sweep(Result):
    """A scenario at every combination of some values. Its tables begin with a column for each."""

    @property
    def table(self) -> pd.DataFrame:
        """For each combination and `outcome`: its `mean`, `median`, `q05` and `q95` over runs."""
        return self._builtin.response.table


@minding_inputs()
def sweep(
    scenario: Source,
    vary: Mapping[str, Iterable[Any]],
    *,
    changes: Changes = None,
    runs: int = 1,
    steps: int | None = None,
    by: By = None,
    **options: Any,
) -> Sweep:
    """Run a scenario at every combination of the given values, each on the same random draws.

    Args:
        scenario: A bundled name, a path or a mapping.
        vary: The values of each parameter name or dotted path.
        changes: New values for every combination.
        runs: How many replicates of each combination.
        steps: How many steps, in place of the scenario's own number.
        by: A column to break the counts down by, or that and the lower ends of its bands.
        **options: As for `abmsim.run`.
    """
    if not isinstance(vary, Mapping) or not all(isinstance(key, str) for key in vary):
        raise InputError(f"vary: must map each key to its values, not {vary!r:.60}.")
    if not vary:
        raise InputError("There is nothing to sweep. Give --vary KEY=VALUES.")
    for key in (
        key for key in vary if key.split(".")[0] in ("breakdown", "outcomes") and "." in key
    ):
        raise InputError(
            f"vary: {key}: says what is counted, which is the same throughout a sweep."
        )
    choices = {key: _labelled_values(key, values) for key, values in vary.items()}
    if math.prod(map(len, choices.values())) > MOST_ARMS:
        raise InputError(f"A sweep may have {MOST_ARMS:,} combinations. Give fewer values.")
    base, arms = load_scenario(scenario, with_options(changes, steps, by)), []
    taken = (*_OWN_COLUMNS, *getattr(base, "outcomes", ()), *getattr(base, "series", ()))
    taken += tuple(TOTAL_OF.get(name, name) for name in taken)
    if getattr(base, "limits", None) or any(
        options.get(it) for it in ("limits", "uncertain", "posterior")
    ):
        taken += ("chance", "limit", "low", "high", "sd")
    taken += (COST,) * bool(getattr(base, "costs", None) or getattr(base, "daily_costs", None))
    columns = [f"{key}_value" if key in taken else key for key in choices]
    for combination in product(*choices.values()):
        labels, values = zip(*combination, strict=True)
        changed = load_scenario(base, dict(zip(choices, values, strict=True)))
        arms.append(Arm(changed, dict(zip(columns, labels, strict=True))))
    return conduct("sweep", arms, runs, Options(**options), Sweep, changes=changes)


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
