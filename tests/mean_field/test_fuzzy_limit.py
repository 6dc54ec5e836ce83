"""Well-mixed agents with one common viral load approach the fuzzy SIR's differential equations."""

import numpy as np

from abmsim import FuzzySIR
from abmsim.equations.mean_field import mean_field
from tests.support import finished, scenario

DAYS, RUNS = 30, 4
SHARES = (0.95, 0.05, 0.0)
MODEL = {"load": 90, "treatment": 0.05, "vaccination": 0.01, "compliance": 0.02, "turnover": 0.03}


def agents(people, steps_a_day):
    """Births and natural deaths are replacement in place: anyone, even the dead, goes to S."""
    replaced = {"S": {"rate": "turnover"}}
    caution = "(1 - vaccination) * (1 - compliance)"
    return scenario(
        steps=DAYS * steps_a_day,
        step_length=f"{24 / steps_a_day} hours",
        states=["S", "I", "R", "D"],
        initial={state: round(people * share) for state, share in zip("SIR", SHARES, strict=True)},
        parameters=MODEL,
        space={"kind": "mixed", "contacts": 1},
        movement=None,
        contact_rule="each",
        viral_load={"peak": "load", "treatment": "treatment"},
        transitions={
            "S": {
                "I": {"rate": f"{caution} * {caution}", "contact": True},
                "vaccinated": {"to": "R", "rate": "vaccination"},
                "complying": {"to": "R", "rate": "compliance"},
            },
            "I": {
                "R": {"rate": "load_recovery"},
                "treated": {"to": "R", "rate": "treatment"},
                "D": {"rate": "load_death"},
                **replaced,
            },
            "R": replaced,
            "D": replaced,
        },
    )


def gap(daily_counts, people):
    """The largest difference from the equations in the share of S, I or R, on any day."""
    exact = FuzzySIR(**MODEL, initial=SHARES).trajectory(DAYS)[["S", "I", "R"]].to_numpy()
    return np.abs(daily_counts[:, :3] / people - exact).max()


def agents_gap(people, steps_a_day):
    declared = agents(people, steps_a_day)
    runs = (finished(declared, run=run).counts[::steps_a_day] for run in range(RUNS))
    return np.mean([gap(counts, people) for counts in runs])


def field_gap(steps_a_day):
    """The error of the step alone, with no sampling."""
    counts = mean_field(agents(10**6, steps_a_day)).counts[["S", "I", "R"]]
    return gap(counts.to_numpy()[::steps_a_day], 10**6)


def test_agents_approach_the_equations():
    few, coarse, fine = agents_gap(200, 16), agents_gap(40_000, 1), agents_gap(40_000, 16)
    assert fine < min(few, coarse) / 3
    assert fine < field_gap(16) + 4 * 0.5 / np.sqrt(40_000)  # four standard errors of a share


def test_the_error_of_the_step_is_of_first_order():
    assert 3.7 < field_gap(8) / field_gap(32) < 4.3
