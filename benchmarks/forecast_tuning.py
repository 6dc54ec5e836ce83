"""Choose the forecast's settings, on countries other than those it is scored on.

    python benchmarks/forecast_tuning.py DATA_FOLDER

DATA_FOLDER holds jhu/, with JHU CSSE's global time series. Prints the values that stand in
abmsim/inference/forecasts/settings.py, and their scores on countries kept out of the choice.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from abmsim.inference.forecasts.cleaning import clean
from abmsim.inference.forecasts.projection import project_cases, project_deaths, quantiles
from abmsim.inference.forecasts.scoring import (
    HORIZONS,
    carry_forward,
    covers,
    weighted_interval_score,
)
from abmsim.inference.forecasts.settings import CaseSettings, DeathSettings, Spread

SCORED_ELSEWHERE = ["Germany", "France", "United Kingdom"]
SATURDAYS = pd.date_range("2020-06-06", periods=4 * 26, freq="7D")
FEWEST_DEATHS = 5000
COVERAGE_AIM = 0.89

# (lowest, first guess, highest). The SIR and the chain each keep at least a quarter of the say.
CASE_RANGES = CaseSettings(
    sir_weight=(0.25, 0.35, 1),
    rt_persistence=(0.3, 0.8, 1),
    brake=(0, 0.5, 2),
    memory_days=(1, 3, 14),
    growth_limit=(0.3, 1, 2),
    rise_persistence=(0.1, 0.8, 1),
    fall_persistence=(0.1, 0.8, 1),
    tolerated_roughness=(0.1, 0.6, 3),
)
DEATH_RANGES = DeathSettings(
    chain_weight=(0.25, 0.7, 1),
    delay_days=(5, 16, 30),
    delay_shape=(1, 3, 10),
    fatality_memory=(0.02, 0.3, 0.9),
    memory_days=(2, 3, 21),
    persistence=(0.1, 0.5, 1),
    tolerated_roughness=(0.1, 0.6, 3),
)
SPREAD_RANGES = Spread(
    drift=(0.02, 0.1, 0.3),
    drift_power=(0.3, 1, 1.5),
    roughness=(0, 0.4, 1.5),
    change=(0, 0.2, 1),
    count_noise=(1, 2, 10),
    tail_degrees=(4, 6, 30),
    skew=(1, 2, 6),
)


class Trials(NamedTuple):
    """Arrays with a row for each country and a column for each Saturday."""

    history: np.ndarray
    observed: np.ndarray
    baseline_score: np.ndarray

    def rows(self, which):
        return Trials(*(array[which] for array in self))


def daily_counts(folder, name):
    table = pd.read_csv(folder / "jhu" / f"time_series_covid19_{name}_global.csv")
    totals = table.groupby("Country/Region")[list(table.columns[4:])].sum().T
    totals.index = pd.to_datetime(totals.index, format="%m/%d/%y")
    return totals.drop(columns=SCORED_ELSEWHERE).diff().iloc[1:]


def trials(daily):
    history, observed, baseline = [], [], []
    for _, series in daily.items():
        counts, weekly = series.to_numpy(float), series.resample("W-SAT").sum()
        for saturday in SATURDAYS:
            day, week = series.index.get_loc(saturday), weekly.index.get_loc(saturday)
            history.append(clean(counts[: day + 1]).counts)
            observed.append(weekly.to_numpy(float)[week + HORIZONS])
            baseline.append(carry_forward(weekly.to_numpy(float)[: week + 1]))
    scores = weighted_interval_score(np.array(baseline), np.array(observed))
    shape = (daily.shape[1], len(SATURDAYS), -1)
    return Trials(*(np.reshape(array, shape) for array in (history, observed, scores)))


def score(path, spread, trial):
    """Return the mean relative score and the 90% intervals' coverage.

    Each half-year of each country counts once, so that no single wave decides.
    """
    weekly = path.reshape(*trial.observed.shape, 7).sum(axis=-1)
    predicted = quantiles(weekly, HORIZONS, trial.history, spread)
    counted = trial.observed >= 0
    ours, baseline = (
        (scores * counted).reshape(-1, 26 * len(HORIZONS)).sum(axis=1)
        for scores in (weighted_interval_score(predicted, trial.observed), trial.baseline_score)
    )
    relative = ours[baseline > 0] / baseline[baseline > 0]
    return relative.mean(), covers(predicted, trial.observed, 0.9)[counted].mean()


def choose(ranges, project, trial):
    """Minimise the relative score, then widen the spread until its coverage is the aim."""
    low, guess, high = np.array([*ranges, *SPREAD_RANGES], dtype=float).T

    def unpack(position):
        values = (low + position * (high - low)).tolist()
        return type(ranges)(*values[: len(ranges)]), Spread(*values[len(ranges) :])

    def loss(position):
        settings, spread = unpack(position)
        return score(project(settings), spread, trial)[0]

    start, box = (guess - low) / (high - low), [(0, 1)] * len(low)
    best = minimize(loss, start, method="L-BFGS-B", bounds=box, options={"maxiter": 35})
    settings, spread = unpack(best.x)
    path = project(settings)
    while score(path, spread, trial)[1] < COVERAGE_AIM:
        wider = {name: 1.02 * getattr(spread, name) for name in ("drift", "roughness", "change")}
        spread = spread._replace(**wider)
    return [type(group)(*(round(value, 3) for value in group)) for group in (settings, spread)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_folder", type=Path)
    folder = parser.parse_args().data_folder
    daily_cases, daily_deaths = daily_counts(folder, "confirmed"), daily_counts(folder, "deaths")
    in_span = daily_deaths[SATURDAYS[0] : SATURDAYS[-1]]
    countries = in_span.columns[in_span.sum() >= FEWEST_DEATHS]
    cases, deaths = trials(daily_cases[countries]), trials(daily_deaths[countries])
    held_out = np.arange(len(countries)) % 3 == 2
    used = ~held_out

    case_settings, case_spread = choose(
        CASE_RANGES, lambda trying: project_cases(cases.history[used], 28, trying), cases.rows(used)
    )
    case_path = project_cases(cases.history, 28, case_settings)
    inputs = (deaths.history[used], cases.history[used], case_path[used])
    death_settings, death_spread = choose(
        DEATH_RANGES, lambda trying: project_deaths(*inputs, trying), deaths.rows(used)
    )
    death_path = project_deaths(deaths.history, cases.history, case_path, death_settings)

    print(f"CASES = {case_settings}\nCASE_SPREAD = {case_spread}")
    print(f"DEATHS = {death_settings}\nDEATH_SPREAD = {death_spread}")
    for label, rows in (("used", used), ("held out", held_out)):
        for target, path, spread, trial in (
            ("cases", case_path, case_spread, cases),
            ("deaths", death_path, death_spread, deaths),
        ):
            relative, coverage = score(path[rows], spread, trial.rows(rows))
            print(f"# {rows.sum()} countries {label}, {target}: {relative:.3f}, {coverage:.1%}")


if __name__ == "__main__":
    main()
