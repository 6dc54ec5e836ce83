"""Statistics over many runs. Counts are read a batch at a time, so memory does not grow."""

import math
from collections.abc import Iterable
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abmsim.experiments.study import Layout

QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
BAND_COLUMNS = ("mean", *QUANTILES)
CONFIDENCE = 0.95
MINOR_OUTBREAK = 0.05
"""An outbreak that ends with a lower attack rate than this has died out."""

_VALUES_IN_MEMORY = 500_000
_Z = 1.959964
_ENOUGH_RUNS = 100  # for a central 90% of them to hold nearly that share of others


def _by_run(counts: pd.DataFrame, columns: list[str]) -> NDArray[Any]:
    """Return the sum of the given columns, by [run, step]."""
    total: NDArray[Any] = counts[columns].to_numpy().sum(axis=1)
    return total.reshape(-1, int(counts["step"].iloc[-1]) + 1)


def share_of(cases: Any, people: Any) -> Any:
    """Return cases over people, or NaN where there is nobody."""
    return cases / np.where(people > 0, people, math.nan)


def _own_outcomes(layout: Layout, counts: pd.DataFrame) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, measure in layout.measures.items():
        if measure.parts:
            found[name] = sum(found[part] for part in measure.parts)
        elif {*measure.columns} <= {*counts}:
            found[name] = measure.of(_by_run(counts, measure.columns))
        else:  # a group has no stock of its own
            found[name] = math.nan
    return found


def run_outcomes(layout: Layout, counts: pd.DataFrame, joined: Any = 0) -> pd.DataFrame:
    """Return each run's outcomes. `joined` is how many people entered each run after step 0."""
    infected, dead = _by_run(counts, layout.infected), _by_run(counts, layout.dead)
    infections = _by_run(counts, ["new_infections"]).sum(axis=1)
    attack_rate = share_of(infections, _by_run(counts, layout.states)[:, 0] + joined)
    ended = _by_run(counts, layout.active)[:, -1] == 0
    return pd.DataFrame(
        {
            "run": counts["run"].to_numpy()[:: infected.shape[1]],
            "infections": infections,
            "attack_rate": attack_rate,
            "peak": infected.max(axis=1),
            "peak_step": infected.argmax(axis=1),
            "deaths": (dead[:, -1] - dead[:, 0]).astype(infected.dtype),
            "ended": ended,
            "died_out": ended & (attack_rate < MINOR_OUTBREAK),
            **_own_outcomes(layout, counts),
        }
    )


def quantile_bands(layout: Layout, batches: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Return the mean and exact quantiles over runs, for each series and step.

    Batches come run by run, and quantiles need step by step: a scratch file turns them around.
    """
    series = {name: [name] for name in layout.states} | layout.totals
    series |= {name: [name] for name in ("new_infections", *layout.series)}
    sizes, steps = [], 0
    with SpooledTemporaryFile(8 * _VALUES_IN_MEMORY) as file:
        for counts in batches:
            block = np.stack([_by_run(counts, columns).T for columns in series.values()])
            file.write(block.astype(np.float64).tobytes())  # [series, step, run]
            steps = block.shape[1]
            sizes.append(block.shape[2])
        lines, pieces = len(series) * steps, []
        at_once = max(1, _VALUES_IN_MEMORY // sum(sizes))
        for first in range(0, lines, at_once):
            count, offset, parts = min(at_once, lines - first), 0, []
            for runs in sizes:
                file.seek(8 * (offset + first * runs))
                parts.append(np.frombuffer(file.read(8 * count * runs)).reshape(count, runs))
                offset += lines * runs
            values = np.hstack(parts)
            quantiles = np.quantile(values, list(QUANTILES.values()), axis=1)
            pieces.append(np.column_stack([values.mean(axis=1), quantiles.T]))
    bands = pd.DataFrame(np.vstack(pieces), columns=BAND_COLUMNS)
    bands.insert(0, "step", np.tile(np.arange(steps), len(series)))
    bands.insert(0, "series", np.repeat(list(series), steps))
    return bands


def spread(values: pd.Series) -> dict[str, float]:
    """Return the mean, the median and the central 90% of an outcome over runs."""
    low, median, high = np.quantile(values, [0.05, 0.5, 0.95]).tolist()
    return {"mean": float(values.mean()), "median": median, "q05": low, "q95": high}


def coverage(runs: int) -> float:
    """Return the share of further runs that lie from `q05` to `q95` of so many, on average.

    Sorted runs cut the rest into `runs + 1` equally likely parts, and the range spans 90% of the
    `runs - 1` parts between the lowest and the highest.
    """
    return (QUANTILES["q95"] - QUANTILES["q05"]) * (runs - 1) / (runs + 1)


def coverage_in_short(runs: int) -> str:
    """Return what follows "90% of runs" in a label, if they are too few for it to hold."""
    return f" (about {coverage(runs):.0%} of further runs)" * (1 < runs < _ENOUGH_RUNS)


def coverage_notes(runs: int) -> list[str]:
    """Return a caution, if there are too few runs for a 90% range to hold 90% of further ones."""
    return [
        f"From only {runs} runs, a 90% range or band holds about {coverage(runs):.0%} of further "
        f"runs. From {_ENOUGH_RUNS} it would hold {coverage(_ENOUGH_RUNS):.0%}."
    ] * (1 < runs < _ENOUGH_RUNS)


def paired_difference(without: NDArray[Any], with_it: NDArray[Any]) -> dict[str, Any]:
    """Return what is averted, with Student's interval, from outcomes by [run, ...]."""
    from scipy.special import stdtrit

    runs, averted = len(without), without.astype(float) - with_it
    mean, variance, base = averted.mean(axis=0), averted.var(axis=0, ddof=1), without.mean(axis=0)
    half = stdtrit(runs - 1, (1 + CONFIDENCE) / 2) * np.sqrt(variance / runs)
    unpaired = without.var(axis=0, ddof=1) + with_it.var(axis=0, ddof=1)
    return {
        **{"base": base, "policy": with_it.mean(axis=0)},
        **{"averted": mean, "low": mean - half, "high": mean + half},
        "share_averted": mean / np.where(base, base, math.nan),
        "pairing_gain": unpaired / np.where(variance, variance, math.nan),
    }


def chance(happened: pd.Series) -> dict[str, float]:
    """Return the share of runs in which something happened, with Wilson's 95% interval."""
    runs, share = len(happened), float(happened.mean())
    middle = (share + _Z**2 / (2 * runs)) / (1 + _Z**2 / runs)
    half = _Z * math.sqrt(share * (1 - share) / runs + _Z**2 / (4 * runs**2)) / (1 + _Z**2 / runs)
    return {"chance": share, "low": max(0.0, middle - half), "high": min(1.0, middle + half)}
