"""Backtest the forecast on Ebola, dengue and measles.

    python -m benchmarks.forecast_outbreaks DATA_FOLDER

DATA_FOLDER holds outbreaks/. A score is the summed weighted interval score over that of carrying
last week forward, for every Sunday and horizon. The folder's other files cannot be backtested:
the ship's and the school's counts are too short, and the rest are not series in time.
"""

import argparse
from pathlib import Path

import pandas as pd

import abmsim
from abmsim.inference.forecasts.backtest import summarise


def ebola(folder, country):
    return abmsim.read_cases(folder / "ebola_2014.csv", country=country, counts="cumulative")


def dengue(folder):
    return abmsim.read_cases(folder / "dengue_san_juan.csv")


def measles(folder):
    """The file numbers its fortnights but has no dates, so they end on every other Saturday."""
    counts = pd.read_csv(folder / "london_measles_biweekly.csv")["London"]
    dates = pd.date_range("1944-01-15", periods=len(counts), freq="14D")
    return pd.DataFrame({"date": dates, "new_cases": counts})


SERIES = {
    "Ebola, Guinea": lambda folder: ebola(folder, "Guinea"),
    "Ebola, Sierra Leone": lambda folder: ebola(folder, "Sierra Leone"),
    "Dengue, San Juan": dengue,
    "Measles, London": measles,
}


def summaries(data_folder, name):
    """Return the scores and coverage of each target of one of `SERIES`."""
    scores = abmsim.backtest(SERIES[name](data_folder / "outbreaks")).scores
    return {target: summarise(rows) for target, rows in scores.groupby("target")}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_folder", type=Path)
    folder = parser.parse_args().data_folder
    print("| Series | Target | Weeks | Score | In 50% | In 90% |")
    print("|---" * 6 + "|")
    for name in SERIES:
        for target, found in summaries(folder, name).items():
            cells = "{forecasts} | {relative_wis:.3f} | {coverage_50:.0%} | {coverage_90:.0%}"
            print(f"| {name} | {target} | {cells.format(**found)} |")


if __name__ == "__main__":
    main()
