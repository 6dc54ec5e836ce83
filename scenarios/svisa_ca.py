"""SVISa_Ca at full size: its base run, and its sweeps over vaccination and staying put."""

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

import abmsim
from abmsim.plots.papers import plot_panels
from abmsim.reproduction.claims import Findings
from abmsim.reproduction.report import publish

RUNS = 5
TOTALS = {
    "ill": ["I"],
    "carriers": ["CS", "CV", "CSa"],
    "spreaders": ["I", "CS", "CV", "CSa"],
    "immune": ["V", "Sa", "CV", "CSa"],
    "dead": ["D"],
}
SWEEPS = {"vaccination": np.arange(1, 10) / 1000, "compliance": np.arange(1, 10) / 10}
READINGS = {
    "svisa-ca": "Under the written rules the outbreak fades, at 0.04 people a cell.",
    "svisa-ca-figures": "The nearest reading of the rules that was found does not give this.",
}


def percent(scenario: str, runs: int = RUNS, **changes: float) -> dict[str, pd.DataFrame]:
    """Return each total as a percentage of the people, with a column for each run."""
    counts = abmsim.run(scenario, changes=changes, seed=1, runs=runs).counts.set_index(
        ["step", "run"]
    )
    return {name: counts[states].sum(axis=1).unstack() / 1006.1 for name, states in TOTALS.items()}


def months_between_waves(ill: pd.Series) -> float:
    """Return the time from the first peak to the second, or NaN if there is only one."""
    peaks = find_peaks(ill.rolling(21, center=True).mean().fillna(0), prominence=0.2)[0]
    return float(peaks[1] - peaks[0]) / 30.4 if len(peaks) > 1 else np.nan


def check(findings: Findings, scenario: str) -> None:
    """Add the paper's claims, and the base run, under one reading of its rules."""
    base, slow = percent(scenario), percent(scenario, vaccination=0.001)
    loose, strict = (percent(scenario, compliance=share) for share in (0.1, 0.9))
    claims: list[tuple[str, float | tuple[float, float], pd.Series]] = [
        ("peak ill, %", 8, base["ill"].max()),
        ("day of that peak", (30, 40), base["ill"].idxmax()),
        ("peak carriers, %", 23, base["carriers"].max()),
        ("carriers after three months, %", 23 / 2, base["carriers"].loc[90]),
        ("peak spreaders, %", 27, base["spreaders"].max()),
        ("immune on day 240, %", 80, base["immune"].loc[240]),
        ("immune on day 365, %", 90, base["immune"].loc[365]),
        ("peak ill at P = 0.1, %", 12, loose["ill"].max()),
        ("peak ill at P = 0.9, %", (0, 1), strict["ill"].max()),
        ("peak spreaders at P = 0.1, %", 33, loose["spreaders"].max()),
        ("peak spreaders at P = 0.9, %", 25, strict["spreaders"].max()),
        ("spreaders on day 600 at φ = 0.001, %", 27, slow["spreaders"].loc[600]),
        ("months between waves at φ = 0.001", (3, 4), slow["ill"].apply(months_between_waves)),
    ]
    for claim, value, ours in claims:
        findings.approximate(f"{scenario}: {claim}", value, ours, READINGS[scenario])
    medians = {name: runs.median(axis=1) for name, runs in base.items()}
    panels = {"With the virus": dict(list(medians.items())[:3]), "Everyone": medians}
    findings.figures[f"The base run of {scenario}"] = plot_panels(panels, "day", "% of people")


def reproduce() -> Findings:
    """Run the paper's experiments."""
    findings = Findings("SVISa_Ca (Yadollahi and Sabbaghian Bidgoli)")
    findings.notes.append(
        "svisa-ca has the rules as the paper writes them. svisa-ca-figures changes four, and "
        "was chosen to match these very claims, so its agreement is no independent confirmation."
    )
    for scenario in READINGS:
        check(findings, scenario)
    for name, values in SWEEPS.items():
        swept = {value: percent("svisa-ca-figures", 1, **{name: value}) for value in values}
        shown = ("ill", "immune", "spreaders", "dead")
        panels = {total: {value: run[total][0] for value, run in swept.items()} for total in shown}
        figure = plot_panels(panels, "day", "% of people", legend=name)
        findings.figures[f"svisa-ca-figures over {name}, one run each"] = figure
    return findings


if __name__ == "__main__":
    print(publish({"svisa-ca": reproduce}))
