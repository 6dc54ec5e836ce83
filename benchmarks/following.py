"""How well `calibrate --over-time` follows real and simulated epidemics. Cost is in whole runs.

    python -m benchmarks.following countries [COUNTRY ...]
    python -m benchmarks.following coverage [EPIDEMICS]
    python -m benchmarks.following england

`ABMSIM_REFERENCE` names the folder whose `data/` has the publishers' files.
"""

import os
import sys
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

import abmsim
from abmsim.data.jhu import population

COUNTRIES = ("Iran", "United Kingdom", "US", "Italy", "South Africa", "Israel")
LAST_WEEK, NEXT_WEEK = "2020-12-26", "2021-01-02"
AGENTS, PEOPLE, FATALITY, ILLNESS_DAYS = 20_000, 2_000_000, 0.01, 6
TOWN = {
    "name": "town",
    "steps": 140,
    "start_date": date(2021, 1, 2),
    "states": ["S", "I", "R", "D"],
    "infectious": ["I"],
    "dead": ["D"],
    "initial": {"S": AGENTS - 40, "I": 40},
    "parameters": {"beta": 0.25},
    "settings": {"town": {"kind": "matrix", "contacts": 1}},
    "timers": {"illness": {"states": ["I"], "length": [4, 8]}},
    "transitions": {
        "S": {"I": {"rate": "beta", "contact": True}},
        "I": {
            "D": {"probability": FATALITY, "after": "illness"},
            "R": {"probability": 1, "after": "illness"},
        },
    },
}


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


def coverage(epidemics: str = "12") -> None:
    """Fit weekly deaths of simulated epidemics, and count the days on which the bands hold."""
    days, held = np.arange(1, TOWN["steps"] + 1), []
    for seed in range(int(epidemics)):
        rng = np.random.default_rng(seed)
        period, swing = rng.uniform(70, 130), rng.uniform(0.2, 0.4)
        beta = 1.2 / ILLNESS_DAYS * np.exp(swing * np.cos(2 * np.pi * days / period))
        table = {"beta": [[int(day), float(it)] for day, it in zip(days, beta, strict=True)]}
        first = int(rng.integers(20, 80))
        changes = {"interventions.true": {"kind": "change", "table": table}}
        changes["initial"] = {"S": AGENTS - first, "I": first}
        counts = abmsim.run(TOWN, changes=changes, seed=1000 + seed).counts
        infections = np.r_[first, counts["new_infections"][1:]]
        deaths = np.convolve(infections, [0] * 4 + [FATALITY / 5] * 5)[days] * PEOPLE / AGENTS
        weekly = deaths.reshape(-1, 7).sum(axis=1)
        weekly = rng.poisson(weekly * rng.gamma(100, 0.01, weekly.size))
        dates = pd.date_range(TOWN["start_date"], periods=weekly.size + 1, freq="7D")[1:]
        fit = abmsim.calibrate(
            *(TOWN, pd.DataFrame({"date": dates, "new_deaths": weekly})),
            **{"over_time": ["beta"], "observe": "new_deaths", "population": PEOPLE},
            **{"seed": seed, "threads": 1},
        )
        susceptible = counts["S"].to_numpy() / AGENTS
        truth = {"Rt": beta * ILLNESS_DAYS * susceptible[:-1]}  # by theory, as all mix freely
        truth["share ever infected"] = 1 - susceptible[1:]
        bands = dict(list(fit.course.groupby("quantity")))
        inside = {k: (bands[k]["low"] <= it) & (it <= bands[k]["high"]) for k, it in truth.items()}
        held.append({name: round(float(it.mean()), 3) for name, it in inside.items()})
        print(seed, held[-1], fit.summary["warnings"], flush=True)
    print(pd.DataFrame(held).agg(["mean", "sem"]))


def england() -> None:
    """Fit England as a whole to deaths and admissions, and report what it was not fitted to."""
    regions = pd.read_csv(_data("england/regions_daily.csv"), parse_dates=["date"])
    whole = regions.drop(columns="region").groupby("date").sum(min_count=7)
    deaths = whole.filter(like="ons_death").sum(axis=1, min_count=3)
    cases = pd.DataFrame({"new_deaths": deaths, "admissions": whole["phe_admissions"]})
    ages = str(_data("people/wpp2024_age5_2020.csv"))
    changes = {"population.size": 40_000, "population.country": "United Kingdom"}
    changes["population.ages"] = ages
    changes["population.households"] = str(_data("people/un_household_size.csv"))
    options = {"seed": 1, "threads": 1}
    fit = abmsim.calibrate(
        *("covid-town", cases.reset_index(), {"reporting.admissions": (0.2, 1)}),
        **{"over_time": ["beta"], "observe": list(cases), "population": 56_550_138},
        **{"changes": changes, "end": "2020-08-01"},
        **options,
    )
    print(fit, *fit.notes, sep="\n")
    print("REACT-2 found antibodies in 6.0%.")
    print(abmsim.compare(fit.scenario, {"path_delay": -7}, posterior=fit, runs=40, **options))


if __name__ == "__main__":
    {"countries": countries, "coverage": coverage, "england": england}[sys.argv[1]](*sys.argv[2:])
