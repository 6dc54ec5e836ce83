import math

import numpy as np
import pytest

from abmsim import EpidemicModel
from tests.support import assert_share, counts, scenario

N = 40_000
ONE_CELL = {"kind": "grid", "width": 1, "height": 1}


def transmission(load):
    return np.clip((np.asarray(load) - 10) / 90, 0, 1)


@pytest.mark.parametrize("rule", ["any", "each"])
def test_the_strongest_contact_counts_or_each_does(rule):
    declared = scenario(
        {"infection": 0.6, "contact_rule": rule},
        initial={"S": N, "I": 3},
        space=ONE_CELL,
        viral_load={"peak": 80, "variation": [0.2, 1]},
    )
    model = EpidemicModel(declared, rng=1)
    chances = 0.6 * transmission([agent.load for agent in model.agents if agent.state == "I"])
    assert len(set(chances)) == 3
    model.step()
    expected = chances.max() if rule == "any" else 1 - np.prod(1 - chances)
    assert_share(model.count("new_infections"), N, expected)


def test_the_load_rises_and_falls_with_time_since_infection():
    declared = scenario(
        {"recovery": 0}, initial={"I": 1}, viral_load={"peak": 90, "rise": 3, "fall": 2}
    )
    model, loads = EpidemicModel(declared, rng=1), []
    for _ in range(6):
        model.step()
        loads.append(next(iter(model.agents)).load)
    assert loads == pytest.approx([30, 60, 90, 45, 0, 0])


def test_the_load_sets_recovery_and_death_by_the_papers_forms():
    declared = scenario(
        steps=1,
        states=["S", "I", "R", "D"],
        initial={"I": N},
        viral_load={"peak": 60, "treatment": 0.25},
        transitions={"I": {"D": {"rate": "load_death"}, "R": {"rate": "load_recovery"}}},
    )
    last, severity = counts(declared).iloc[-1], 0.75 * 0.6
    death, recovery = (0.1 - 2.2114e-4) * severity + 2.2114e-4, (1.042e-3 - 1) * severity + 1
    leaving = 1 - math.exp(-death - recovery)
    assert_share(last.D, N, leaving * death / (death + recovery))
    assert_share(last.R, N, leaving * recovery / (death + recovery))


@pytest.mark.parametrize(("peak", "expected"), [(5, 0), (30, 0.25), (150, 0.25), (400, 0)])
def test_a_users_own_shape(peak, expected):
    shape = {"shape": "trapezoid", "at": [20, 40, 100, 200]}
    declared = scenario(
        {"infection": 0.5, "steps": 1},
        initial={"S": N, "I": 1},
        space=ONE_CELL,
        viral_load={"peak": peak, "transmission": shape},
    )
    assert_share(counts(declared).new_infections[1], N, expected)
