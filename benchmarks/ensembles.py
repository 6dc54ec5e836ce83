"""Compare abmsim's ensembles with those of a separate implementation.

    python -m benchmarks.ensembles FILE

FILE has the columns scenario, changes (JSON), step, state, mean, sd and runs.
"""

import json
import sys

import numpy as np
import pandas as pd
from scipy import stats

import abmsim

FALSE_ALARM = 0.01


def cases(expected: pd.DataFrame) -> list[tuple[str, dict, pd.DataFrame]]:
    """Return each scenario and its changes, with its rows."""
    groups = expected.groupby(["scenario", "changes"], sort=False)
    return [(name, json.loads(changes), rows) for (name, changes), rows in groups]


def limit(comparisons: int) -> float:
    """Return the score that a correct engine passes in no more than 1% of whole checks."""
    return float(stats.norm.isf(FALSE_ALARM / 2 / comparisons))


def agreement(name: str, changes: dict, rows: pd.DataFrame, runs: int) -> pd.Series:
    """Return each difference of means, in pooled standard errors."""
    counts = abmsim.run(
        name, changes=changes, seed=1, runs=runs, steps=int(rows["step"].max())
    ).counts
    ours = counts.melt(["run", "step"], var_name="state").groupby(["step", "state"])["value"]
    theirs = rows.set_index(["step", "state"])
    mean, variance = (stat.reindex(theirs.index) for stat in (ours.mean(), ours.var()))
    pooled = (variance * (runs - 1) + theirs["sd"] ** 2 * (theirs["runs"] - 1)) / (
        runs + theirs["runs"] - 2
    )
    error = np.sqrt(pooled * (1 / runs + 1 / theirs["runs"]))
    return ((mean - theirs["mean"]) / error).fillna(0)  # 0 / 0 where both are always the same


def main(file: str) -> int:
    """Print the worst score of each case; fail if one is past the limit."""
    expected, worst = pd.read_csv(file), 0.0
    for name, changes, rows in cases(expected):
        scores = agreement(name, changes, rows, int(rows["runs"].max()))
        worst = max(worst, scores.abs().max())
        print(f"{scores.abs().max():5.2f}  {name} {changes or ''}", flush=True)
    print(f"{len(expected)} means: worst score {worst:.2f}, limit {limit(len(expected)):.2f}")
    return int(worst > limit(len(expected)))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) == 2 else __doc__)
