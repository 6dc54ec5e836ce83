"""Choose the forecast's settings, on series other than those it is judged on.

    python -m benchmarks.forecast_tuning DATA_FOLDER

DATA_FOLDER holds jhu/ and flusight/. The choice sees COVID-19 in 56 countries, influenza up to
May 2024, and simulated outbreaks. It prints the values of abmsim/inference/forecasts/settings.py.
It scores the defaults, before any series' own record has recalibrated them.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

from abmsim.inference.forecasts.cleaning import clean
from abmsim.inference.forecasts.projection import (
    default_errors,
    error_scale,
    project_cases,
    project_deaths,
    quantiles,
)
from abmsim.inference.forecasts.scoring import (
    HORIZONS,
    carry_forward,
    covers,
    interval,
    weighted_interval_score,
)
from abmsim.inference.forecasts.seasons import Season, season_of
from abmsim.inference.forecasts.settings import CaseSettings, DeathSettings, Spread
from benchmarks import flusight

SCORED_ELSEWHERE = ["Germany", "France", "United Kingdom"]
SATURDAYS = pd.date_range("2020-06-06", periods=4 * 26, freq="7D")
FEWEST_DEATHS = 5000
LAST_FLU = "2024-08-01"
SAY = {"covid": 0.55, "flu 2023-24": 0.25, "flu 2022-23": 0.1, "simulated": 0.1}
COVERAGE_WEIGHT = 4

# (lowest, first guess, highest). The SIR and the chain each keep at least a quarter of the say.
CASE_RANGES = CaseSettings(
    sir_weight=(0.25, 0.35, 1),
    rt_persistence=(0.3, 0.8, 1),
    brake=(0, 1, 2),
    memory_days=(1, 3, 14),
    growth_limit=(0.3, 1, 2),
    rise_persistence=(0.1, 0.8, 1),
    fall_persistence=(0.1, 0.8, 1),
    tolerated_roughness=(0.1, 0.6, 3),
    first_belief=(0, 0.2, 1),
    season_weight=(0, 0.2, 0.6),
    season_pull=(0, 0.3, 0.8),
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
    """Arrays with a row for each forecast. Each `group` counts once, so that no wave decides."""

    history: np.ndarray
    season: Season
    observed: np.ndarray
    baseline_score: np.ndarray
    group: np.ndarray

    @classmethod
    def of(cls, rows):
        """From each forecast's daily counts, outcomes, baseline quantiles and group."""
        daily, observed, baseline, group = zip(*rows, strict=True)
        season = Season(*map(np.array, zip(*map(season_of, daily), strict=True)))
        observed = np.nan_to_num(observed, nan=-1)
        scores = weighted_interval_score(np.array(baseline), observed)
        history = np.array([clean(counts).counts for counts in daily])
        return cls(history, season, observed, scores, np.unique(group, return_inverse=True)[1])


def daily_counts(folder, name):
    table = pd.read_csv(folder / "jhu" / f"time_series_covid19_{name}_global.csv")
    totals = table.groupby("Country/Region")[list(table.columns[4:])].sum().T
    totals.index = pd.to_datetime(totals.index, format="%m/%d/%y")
    return totals.drop(columns=SCORED_ELSEWHERE).diff().iloc[1:]


def forecasts_of(name, daily, saturdays):
    weekly = daily.resample("W-SAT").sum()
    for index, saturday in enumerate(saturdays):
        observed = weekly.to_numpy(float)[weekly.index.get_loc(saturday) + HORIZONS]
        baseline = carry_forward(weekly[:saturday].to_numpy(float))
        yield daily[:saturday].to_numpy(float), observed, baseline, f"{name} {index // 26}"


def trials(table, saturdays):
    return Trials.of([row for it in table.items() for row in forecasts_of(*it, saturdays)])


def by_day(weekly):
    days = pd.date_range(weekly.index[0] - pd.Timedelta(days=6), weekly.index[-1])
    return weekly.reindex(days, method="bfill") / 7


def flu(folder):
    known, hub, final = flusight.read(folder)
    rows = [
        (
            by_day(cases.set_index("date").new_cases.sort_index()).to_numpy(),
            flusight.observed(final, day, state),
            hub["baseline", day, state],
            state,
        )
        for (day, state), cases in known.items()
        if day < pd.Timestamp(LAST_FLU)
    ]
    earlier = trials(by_day(final.sort_index()), pd.date_range("2022-10-08", periods=26, freq="7D"))
    return {"flu 2023-24": Trials.of(rows), "flu 2022-23": earlier}


def simulated(outbreaks=40, weeks=32):
    """Slow and fast SEIR outbreaks, whose transmission wanders, reported weekly with noise."""
    rng = np.random.default_rng(0)
    rate, r0, noise, size = rng.uniform(
        [0.12, 1.25, 0.05, 3.7], [0.4, 2, 0.25, 5.5], (outbreaks, 4)
    ).T
    susceptible, exposed, ill, wander, onsets = (10**size).astype(int), 0, 10, 0, []
    for _ in range(7 * weeks):
        wander = 0.97 * wander + rng.normal(0, 0.03, outbreaks)
        hazard = r0 * rate * np.exp(wander) * (ill + 0.5) / 10**size
        infected, onset = rng.binomial(susceptible, -np.expm1(-hazard)), rng.binomial(exposed, rate)
        susceptible, exposed = susceptible - infected, exposed + infected - onset
        ill = ill + onset - rng.binomial(ill, rate)
        onsets.append(onset)
    weekly = np.reshape(onsets, (weeks, 7, -1)).sum(axis=1)
    reported = rng.poisson(weekly * rng.gamma(noise**-2, noise**2, weekly.shape))
    return trials(by_day(pd.DataFrame(reported, SATURDAYS[:weeks])), SATURDAYS[2 : weeks - 4])


def score(path, spread, trial):
    """Return the mean relative score, the coverage of 50% and 90%, and a smooth miss of 50%.

    The miss is that of each third of the forecasts by size, so that one spread suits all.
    """
    expected = path.reshape(-1, 4, 7).sum(axis=-1)
    scale = error_scale(expected, HORIZONS, trial.history, spread)
    predicted = quantiles(expected, scale, default_errors(spread), spread)
    counted = trial.observed >= 0
    ours, baseline = (
        np.bincount(trial.group, (scores * counted).sum(axis=1))
        for scores in (weighted_interval_score(predicted, trial.observed), trial.baseline_score)
    )
    low, high = interval(predicted, 0.5)
    inside = expit(10 * np.minimum(trial.observed - low, high - trial.observed) / (high - low + 1))
    thirds = np.array_split(np.argsort(trial.history[:, -28:].sum(axis=1)), 3)
    miss = np.mean([(inside[rows][counted[rows]].mean() - 0.5) ** 2 for rows in thirds])
    coverages = (covers(predicted, trial.observed, share)[counted].mean() for share in (0.5, 0.9))
    return (ours[baseline > 0] / baseline[baseline > 0]).mean(), *coverages, miss


def choose(name, ranges, project, sets):
    """Print and return the settings with the lowest score, among those that cover as they say."""
    low, guess, high = np.array([*ranges, *SPREAD_RANGES], dtype=float).T

    def unpack(position, digits=12):
        values = (low + position * (high - low)).round(digits).tolist()
        return type(ranges)(*values[: len(ranges)]), Spread(*values[len(ranges) :])

    def scores(settings, spread):
        return {key: score(project(trial, settings), spread, trial) for key, trial in sets.items()}

    def loss(position):
        found = scores(*unpack(position))
        return sum(SAY[key] * (it[0] + COVERAGE_WEIGHT * it[-1]) for key, it in found.items())

    start, box = (guess - low) / (high - low), [(0, 1)] * len(low)
    options = {"maxiter": 30, "eps": 1e-6}
    chosen = unpack(minimize(loss, start, method="L-BFGS-B", bounds=box, options=options).x, 3)
    print(f"{name}S = {chosen[0]}\n{name}_SPREAD = {chosen[1]}")
    for key, (relative, half, most, _) in scores(*chosen).items():
        print(f"# {key}: {relative:.3f}, {half:.0%} in 50%, {most:.0%} in 90%", flush=True)
    return chosen[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_folder", type=Path)
    folder = parser.parse_args().data_folder
    daily_cases, daily_deaths = daily_counts(folder, "confirmed"), daily_counts(folder, "deaths")
    in_span = daily_deaths[SATURDAYS[0] : SATURDAYS[-1]]
    countries = np.delete(in_span.columns[in_span.sum() >= FEWEST_DEATHS], np.s_[2::3])
    cases, deaths = (trials(it[countries], SATURDAYS) for it in (daily_cases, daily_deaths))

    def case_path(trial, settings):
        return project_cases(trial.history, trial.season, 28, settings)

    sets = {"covid": cases, **flu(folder), "simulated": simulated()}
    path = case_path(cases, choose("CASE", CASE_RANGES, case_path, sets))

    def death_path(trial, settings):
        return project_deaths(trial.history, cases.history, path, settings)

    choose("DEATH", DEATH_RANGES, death_path, {"covid": deaths})


if __name__ == "__main__":
    main()
