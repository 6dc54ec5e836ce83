"""The facility paper's four experiments, by its text and by the program in its appendix."""

from typing import Any

import pandas as pd

import abmsim
from abmsim.plots.papers import plot_panels, plot_snapshots
from abmsim.reproduction.claims import Findings
from abmsim.reproduction.report import publish

RUNS = 1000
SMALLER = {"space.width": 200, "space.height": 200}
# Each experiment's changes, and the infected that the paper reports at some steps.
EXPERIMENTS: dict[str, tuple[dict[str, Any], dict[int, int]]] = {
    "Experiment 1": ({}, {100: 1, 300: 11, 500: 25, 1000: 270}),
    "Experiment 2": (SMALLER, {100: 2, 300: 28, 500: 153, 1000: 298}),
    "Experiment 3": (SMALLER | {"susceptibility": [0.2, 0.4]}, {500: 151, 1000: 301}),
    "Experiment 4": ({"initial.I": 5, "radius": 2, "steps": 300}, {}),
}
READINGS = {
    "facility": "The paper's numbers come from its program, which differs from its text.",
    "facility-listing": "",
}


def snapshots(changes: dict[str, Any]) -> dict[int, pd.DataFrame]:
    """Return the people of one run at four of its steps."""
    model, people = abmsim.EpidemicModel("facility-listing", changes=changes, rng=1), {}
    for step in (0, 100, 200, 300) if "steps" in changes else (100, 300, 500, 1000):
        while model.steps < step:
            model.step()
        people[step] = model.people
    return people


def reproduce() -> Findings:
    """Run the paper's experiments."""
    findings = Findings("Risk in small spaces (Dadkhah and Besharati)")
    findings.notes.append("facility follows the paper's text, and facility-listing its program.")
    medians: dict[str, dict[str, pd.Series]] = {name: {} for name in EXPERIMENTS}
    for scenario, reason in READINGS.items():
        for name, (changes, reported) in EXPERIMENTS.items():
            counts = abmsim.run(scenario, changes=changes, seed=1, runs=RUNS).counts
            infected = counts.pivot(index="step", columns="run", values="I")
            medians[name][scenario] = infected.median(axis=1)
            for step, value in reported.items():
                claim = f"{scenario}: {name}, infected at step {step}"
                findings.single_run(claim, value, infected.loc[step], reason)
    dots = {name: pd.Series(reported) for name, (_, reported) in EXPERIMENTS.items() if reported}
    findings.figures[f"The infected: medians of {RUNS:,} runs"] = plot_panels(
        medians, "step", "infected", dots=dots
    )
    fourth = EXPERIMENTS["Experiment 4"][0]
    run = abmsim.run("facility-listing", changes=fourth, seed=1).counts
    panels = {
        "Infected": {"one run": run["I"]},
        "New infections": {"one run": run["new_infections"]},
    }
    findings.figures["Experiment 4, by the program"] = plot_panels(panels, "step", "people")
    for name, (changes, _) in EXPERIMENTS.items():
        findings.figures[f"{name}: the room in one run"] = plot_snapshots(
            "facility-listing", changes, snapshots(changes)
        )
    return findings


if __name__ == "__main__":
    print(publish({"facility": reproduce}))
