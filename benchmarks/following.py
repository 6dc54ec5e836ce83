"""How well `calibrate --over-time` follows real and simulated epidemics. Cost is in whole runs.

    python -m benchmarks.following countries [COUNTRY ...]
    python -m benchmarks.following coverage [EPIDEMICS]

`ABMSIM_REFERENCE` names the folder whose `data/jhu` has the publisher's files.
"""

import os
import sys
import tempfile
from pathlib import Path

import pandas as pd

import abmsim
from abmsim.data.jhu import population

COUNTRIES = ("Iran", "United Kingdom", "US", "Italy", "South Africa", "Israel")
LAST_WEEK, NEXT_WEEK = "2020-12-26", "2021-01-02"


def _data(name: str) -> Path:
    return Path(os.environ["ABMSIM_REFERENCE"]) / "data" / name


def weekly_error(fit: object, reported: pd.Series) -> float:
    """Return the summed error of the median over all reports, with those before step 0 missed."""
    median = fit.predictive.set_index("date")["median"].reindex(reported.index, fill_value=0)
    return float((median - reported).abs().sum() / reported.sum())


def countries(*names: str) -> None:
    """Fit covid-town to each country's weekly deaths of 2020, and add one week to Iran's."""
    file = _data("jhu/time_series_covid19_deaths_global.csv")
    for name in names or COUNTRIES:
        daily = abmsim.read_cases(file, country=name).set_index("date")[
            "new_cases"
        ]  # its one count
        deaths = daily.resample("W-SAT").sum().rename("new_deaths")
        cases, people = deaths.reset_index(), population(name, file)
        with tempfile.TemporaryDirectory() as folder:
            options = {"observe": "new_deaths", "threads": 1}
            fit = abmsim.calibrate(
                *("covid-town", cases),
                **{"over_time": ["beta"], "population": people, "end": LAST_WEEK, "seed": 1},
                **options,
                out=folder,
            )
            error, cost = weekly_error(fit, deaths[:LAST_WEEK]), fit.summary["simulations"]
            print(f"{name}: error {error:.1%}, {cost} runs, {fit.summary['warnings']}", flush=True)
            if name == "Iran":
                newer = abmsim.calibrate(folder, cases, update=True, end=NEXT_WEEK, **options)
                share = newer.summary["steps_simulated"] / fit.summary["steps_simulated"]
                print(f"{name}: one more week takes {share:.1%} of the steps", flush=True)


if __name__ == "__main__":
    {"countries": countries}[sys.argv[1]](*sys.argv[2:])
