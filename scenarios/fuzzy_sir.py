"""The fuzzy SIR: its table of R0, and the curves behind it."""

from typing import Any

import abmsim
from abmsim.plots.fuzzy import plot_memberships, plot_r0, plot_trajectory
from abmsim.plots.papers import plot_panels
from abmsim.reproduction.claims import Findings
from abmsim.reproduction.report import publish

# The paper's R0 as printed, by the one quantity that differs from a load of 100 and no measures.
# Its "1" marks a threshold, and is held to one decimal here.
TABLE: dict[str, dict[float, str]] = {
    "load": {100: "9.32", 56: "1.0", 20: "0.13"},
    "treatment": {0.2: "2.05", 0.47: "1.0", 0.85: "0.58"},
    "vaccination": {0.02: "2.13", 0.045: "1.0", 0.1: "0.44"},
    "compliance": {0.02: "2.13", 0.045: "1.0", 0.1: "0.44"},
}


def reproduce() -> Findings:
    """Run the paper's experiments."""
    findings = Findings("Fuzzy SIR (Akrami and Parsamanesh)")
    paths: dict[str, dict[str, object]] = {name: {} for name in TABLE}
    for name, rows in TABLE.items():
        for regime, (value, printed) in zip(
            ("R0 above 1", "R0 near 1", "R0 below 1"), rows.items(), strict=True
        ):
            changed: dict[str, Any] = {name: value}
            model = abmsim.FuzzySIR(**changed)
            findings.exact(f"R0 at {name} = {value}", printed, model.r0)
            paths[name][regime] = 100 * model.trajectory(100)["I"]
    model = abmsim.FuzzySIR()
    findings.figures = {
        "The memberships": plot_memberships(model),
        "R0, and where it crosses 1": plot_r0(model, list(TABLE)),
        "The infected, for the table's three values of each": plot_panels(
            paths, "day", "% infected"
        ),
        "A load of about 80, as a fuzzy number": plot_trajectory(
            abmsim.FuzzySIR(load=80), 100, [65, 80, 95]
        ),
    }
    return findings


if __name__ == "__main__":
    print(publish({"fuzzy-sir": reproduce}))
