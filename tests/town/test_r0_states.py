"""Whom R0 takes to be susceptible, and the states through which it follows an infection."""

from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import abmsim
from abmsim.diagnosis.description import describe
from abmsim.scenario.loading import load_agent_scenario
from abmsim.scenario.susceptibility import Susceptibility
from tests.town.test_r0 import assert_holds

ENDS = {"probability": 0.25}  # four steps on average


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contact(rate, *sources):
    return {"rate": rate, "contact": list(sources) or True}


def model(transitions, initial, infectious=("I",), **sections):
    """Everybody has ten contacts a step."""
    states = [*transitions, *(to for exits in transitions.values() for to in exits), *initial]
    document = {
        "format_version": 1,
        "steps": 1,
        "states": list(dict.fromkeys(states)),
        "infectious": list(infectious),
        "initial": initial,
        "settings": {"all": {"kind": "matrix", "contacts": 10}},
        "transitions": transitions,
    }
    Path("model.toml").write_text(tomli_w.dumps(document | sections))
    return load_agent_scenario("model.toml")


SIR = {"Naive": {"I": contact(0.05)}, "I": {"R": ENDS}}
WANING = {"V": {"I": contact(0.01), "Naive": {"rate": 0.01}}}
DOSES = {"doses": {"kind": "vaccination", "per_day": 1, "first_dose": {"Naive": "V"}}}
CLASSES = {
    "Low": {"I": contact(0.02)},
    "High": {"I": contact(0.08)},
    "I": {"R": ENDS},
    "R": {"Low": {"rate": 0.001}, "High": {"rate": 0.001}},
}


@pytest.mark.parametrize(
    ("transitions", "start", "sections"),
    [
        (SIR | WANING, "Naive", {"interventions": DOSES}),
        (SIR | WANING, "V", {}),
        (SIR | {"V": {"I": contact(0.05)}}, "V", {"interventions": DOSES}),
        (SIR | {"R": {"I": contact(0.01)}}, "R", {}),
        (SIR | {"R": {"I": contact(0.05)}}, "R", {}),
        (SIR | {"M": {"Naive": {"rate": 0.1}}}, "M", {}),
        (SIR, "D", {"dead": ["D"]}),
    ],
)
def test_the_protected_become_susceptible_in_any_order_of_states(transitions, start, sections):
    initial = {start: 99, "I": 1}
    for order in permutations(model(transitions, initial, **sections).states):
        roles = Susceptibility(model(transitions, initial, states=list(order), **sections))
        assert roles.placement == {start: {"Naive": 1}, "I": {"Naive": 1}}


def test_the_state_used_is_named():
    found = abmsim.r0(model(WANING | SIR, {"V": 19_999, "I": 1}), seed=1, cases=1000)
    assert_holds(found, 0.05 * 40)
    assert "Those who start in V are put in Naive." in found.notes


def test_risk_classes_share_the_recovered_in_proportion():
    scenario = model(CLASSES, {"Low": 3000, "High": 1000, "R": 15_999, "I": 1})
    assert_holds(abmsim.r0(scenario, seed=1, cases=2000), (0.75 * 0.02 + 0.25 * 0.08) * 40)


def test_the_states_of_an_agents_table_are_kept_or_restored(tmp_path):
    (table := tmp_path / "agents.csv").write_text("state\n" + "Low\nHigh\nR\nR\n" * 5000 + "I\n")
    scenario = model(CLASSES, {}, agents=str(table))
    assert_holds(abmsim.r0(scenario, seed=1, cases=1000), 0.05 * 40)


def test_a_disease_that_can_join_another_is_measured_too():
    transitions = {
        "S": {"A": contact(0.03, "A", "AB"), "B": contact(0.06, "B", "AB")},
        "A": {"R": ENDS, "AB": contact(0.06, "B", "AB")},
        "B": {"R": ENDS},
        "AB": {"R": ENDS},
    }
    scenario = model(transitions, {"S": 19_999, "A": 1}, ["A", "B", "AB"])
    assert_holds(abmsim.r0(scenario, seed=1, cases=1000), 0.06 * 40)


def vector(bites=0.4):
    transitions = {
        "S": {"I": contact(0.1, "Im")},
        "I": {"R": ENDS},
        "Sm": {"Em": contact(bites, "I")},
        "Em": {"Im": {"probability": 0.1}, "Sm": {"probability": 0.1}},
        "Im": {"Sm": ENDS},
    }
    return model(transitions, {"S": 19_999, "I": 1, "Sm": 60_000}, ["I", "Im"], infected=["I"])


def test_with_a_vector_it_is_the_root_of_ross_and_macdonalds():
    to_vectors, surviving, to_hosts = 0.4 * 40 * 0.75, 0.5, 0.1 * 40 * 0.25
    expected = np.sqrt(to_vectors * surviving * to_hosts)
    found = abmsim.r0(vector(), seed=1, cases=2000)
    assert_holds(found, expected)
    assert found.first_cases == pytest.approx(to_vectors, rel=0.03)
    assert f"whole cycle it is {found.estimate**2:.3g}" in str(found)
    assert abmsim.mean_field(vector()).r0 == pytest.approx(expected, rel=1e-3)


def test_an_r0_of_0_comes_with_a_warning(capsys):
    assert abmsim.r0(vector(bites=0), seed=1, cases=100).estimate == 0
    assert "every chain of infection broke off" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("immune", "said"),
    [(0, "Mean-field R0: 2"), (7500, "Mean-field reproduction number at the start: 0.5")],
)
def test_the_mean_fields_figure_is_called_what_it_is(immune, said):
    scenario = model(SIR, {"Naive": 10_000 - immune, "R": immune, "I": 1})
    assert said in "\n".join(describe(scenario))
    assert said in str(abmsim.run(scenario, seed=1, baseline=True))
