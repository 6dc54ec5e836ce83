"""R0 in the agents equals theory."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import abmsim
from abmsim.experiments.r0.result import R0
from abmsim.experiments.r0.targeting import find_value
from tests.settings.support import INFECTION, declared

FOUR_STEPS = {
    "timers": {"illness": {"states": ["I"], "length": 4}},
    "transitions": {"S": INFECTION, "I": {"R": {"probability": 1, "after": "illness"}}},
}
EVERYBODY = {"all": {"kind": "matrix", "contacts": 10}}


def mixed(rate=0.05, size=50_000, **sections):
    initial = {"S": size - 1, "I": 1}
    return declared(
        EVERYBODY, changes={"infection": rate}, initial=initial, **FOUR_STEPS | sections
    )


def assert_holds(found, expected):
    """Within four standard errors, which must be small."""
    error = (found.high - found.low) / 2 / 1.96
    assert abs(found.estimate - expected) < 4 * error < 0.1 * expected, (found, expected)


@pytest.mark.slow
@pytest.mark.parametrize("rate", [0.015, 0.05, 0.2])
def test_well_mixed(rate):
    assert_holds(
        abmsim.r0(mixed(rate), seed=1, cases=None if rate > 0.02 else 16_000), rate * 10 * 4
    )


@pytest.mark.slow
def test_on_a_random_network_typical_cases_infect_more_than_the_first():
    degrees = np.where(np.arange(40_000) % 5, 2, 12)
    graph = nx.Graph(nx.configuration_model(degrees.tolist(), seed=1))
    graph.remove_edges_from(nx.selfloop_edges(graph))
    scenario = declared(
        {"friends": {"kind": "network", "edges": graph}},
        changes={"infection": 0.08},
        initial={"S": 39_999, "I": 1},
        **FOUR_STEPS,
    )
    found, passed_on = abmsim.r0(scenario, seed=1), 1 - np.exp(-0.08 * 4)
    assert_holds(found, passed_on * (degrees * (degrees - 1)).mean() / degrees.mean())
    assert found.first_cases == pytest.approx(passed_on * degrees.mean(), rel=0.08)


def test_with_bands_it_is_the_largest_eigenvalue():
    people = pd.DataFrame({"age": np.where(np.arange(50_000) % 10, 40, 10)})
    matrix = np.array([[20, 4.5], [0.5, 3]])
    setting = {"kind": "matrix", "by": "age", "bands": [0, 20], "matrix": matrix.tolist()}
    scenario = declared(
        {"ages": setting}, people, {"infection": 0.03}, initial={"I": 1}, **FOUR_STEPS
    )
    assert_holds(abmsim.r0(scenario, seed=1), 0.03 * 4 * max(np.linalg.eigvals(matrix)))


def test_immunity_at_the_start_and_policies_are_left_out():
    masks = {"masks": {"kind": "masks", "protects_wearer": 0.9, "protects_others": 0.9}}
    changes = {"initial": {"S": 100, "I": 900, "R": 49_000}, "interventions": masks}
    found = abmsim.r0(mixed(), changes=changes, seed=1)
    assert_holds(found, 2)
    assert "The interventions are left out." in found.notes


def test_a_target_is_found():
    found = abmsim.r0(mixed(), seed=1, target=3, vary="infection", cases=1000)
    assert found.value == pytest.approx(3 / 40, rel=0.05)


@pytest.mark.slow
def test_the_engines_and_threads_agree():
    scenario = mixed(size=60)
    transitions = [{"threads": 1}, {"threads": 2}, {"engine": "mesa"}]
    assert len({abmsim.r0(scenario, seed=1, cases=100, **it).estimate for it in transitions}) == 1


def test_the_command_gives_the_higher_of_two_variants(cli):
    said = cli("r0", "two-variants", "--seed", 1, "--cases", 400, "--set", "population.size=20000")
    assert said.status == 0
    highest = said.out.split()[1]
    assert said.out.strip().endswith(f"E2 {highest}.")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["facility"], "never stop being infected"),
        (["seir", "--target", 2], "go together"),
        (["seir", "--target", -2, "--vary", "infection"], "above 0"),
        (["seir", "--target", 2, "--vary", "infecton"], "infection"),
        (["sir-iran"], "equation"),
    ],
)
def test_what_has_no_answer_is_refused(cli, arguments, message):
    said = cli("r0", *arguments)
    assert said.status == 2
    assert message in said.err


def test_a_target_out_of_reach_is_refused():
    with pytest.raises(abmsim.InputError, match=r"no value of infection from 0\.01 to 0\.02"):
        abmsim.r0(mixed(), seed=1, target=3, vary=("infection", 0.01, 0.02), cases=200)


def aim(errors, target=2.0, r0_at=lambda rate: 40 * rate):
    """Search with a stand-in for the measurement, which is off by `errors[attempt]`."""
    attempts = []

    def measure(scenario, attempt):
        attempts.append(attempt)
        estimate = r0_at(scenario.parameters["infection"]) + errors[attempt]
        return R0(estimate, estimate - 0.098, estimate + 0.098, estimate, 1, ())

    _, value, found = find_value(mixed(0.03, size=100), "infection", target, measure)
    return r0_at(value), found, attempts


@pytest.mark.parametrize("r0_at", [lambda rate: 40 * rate, lambda rate: 0.036 / rate])
def test_a_search_that_chance_misled_is_corrected(r0_at):
    true, found, attempts = aim([0.1, -0.1, 0], r0_at=r0_at)
    assert true == pytest.approx(2, abs=0.02)
    assert (found.estimate, attempts[-2:]) == (true, [1, 2])


def test_a_search_that_is_borne_out_is_measured_once():
    assert max(aim([0.02, -0.02])[2]) == 1


def test_a_target_that_r0_jumps_over_is_warned_of(capsys):
    timers = {"illness": {"states": ["I"], "length": "days"}}  # rounded to whole steps
    scenario = mixed(0.1, size=20_000, timers=timers, parameters={"days": 2, "infection": 0.1})
    found = abmsim.r0(scenario, seed=1, target=2.5, vary=("days", 2.45, 2.55), cases=100)
    assert found.warnings[0] in capsys.readouterr().err
    assert "target of 2.5 is outside" in found.warnings[0]
