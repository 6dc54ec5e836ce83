"""How often a calibration's 90% intervals hold the values that made the data.

python -m benchmarks.calibration_coverage [STUDIES]
"""

import sys

import numpy as np
import pandas as pd

import abmsim

PRIORS = {"transmission": (1.0, 3.0), "recovery": (0.2, 0.8)}
SCHOOL = {"step_length": "12 hours", "initial.I": 10}


def simulated(truth: dict, seed: int) -> pd.DataFrame:
    """Return the number ill on each of 14 days."""
    ill = abmsim.run("boarding-school", changes=SCHOOL | truth, seed=seed).counts["I"][2::2]
    return pd.DataFrame(
        {"date": pd.date_range("2021-01-01", periods=14), "new_cases": ill.to_numpy()}
    )


def study(number: int, particles: int = 60, simulations: int = 1500) -> pd.DataFrame:
    """Draw values from the priors, simulate, and calibrate with another seed."""
    rng = np.random.default_rng(number)
    truth = {key: rng.uniform(*bounds) for key, bounds in PRIORS.items()}
    options = {
        "observe": "I",
        "changes": SCHOOL,
        "particles": particles,
        "simulations": simulations,
        "threads": 1,
    }
    found = abmsim.calibrate(
        "boarding-school", simulated(truth, 1000 + number), PRIORS, seed=number, **options
    ).parameters
    return found.assign(
        covered=(found["low"] <= list(truth.values())) & (list(truth.values()) <= found["high"]),
        width=(found["high"] - found["low"]) / (found["prior_high"] - found["prior_low"]),
    )


if __name__ == "__main__":
    studies = []
    for number in range(int(sys.argv[1]) if sys.argv[1:] else 30):
        studies.append(study(number))
        print(f"{number + 1} done", end="\r", file=sys.stderr)
    print(pd.concat(studies).groupby("parameter")[["covered", "width"]].mean())
