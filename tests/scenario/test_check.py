"""`abmsim check`, and the warnings that every command gives."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

import abmsim
from abmsim.diagnosis.sample import Sample
from abmsim.diagnosis.stays import stay
from abmsim.diagnosis.warnings import findings_of, warnings_of_all
from abmsim.scenario.documents.layers import bundled_names
from abmsim.scenario.loading import load_agent_scenario, load_scenario
from abmsim.scenario.saving import scenario_files
from abmsim.scenario.schema import Scenario
from tests.settings.support import town
from tests.support import counts, scenario

COARSE = {
    "steps": "100 days",
    "initial": {"S": 19_950, "I": 50},
    "contact_rule": "each",
    "space": {"kind": "mixed", "contacts": 1},
    "movement": None,
    "transitions": {"S": {"I": {"rate": 2.0, "contact": True}}, "I": {"R": {"rate": 0.8}}},
}
CAP = {"kind": "doses", "transitions": [["S", "R"]], "per_day": 50}
SPREAD = {"I": {"probability": "infection", "contact": True}}


def warnings(declared):
    return warnings_of_all([("", declared)])


def saved(declared):
    for name, content in scenario_files(declared).items():
        Path(name).write_bytes(content)
    return "scenario.toml"


def test_check_says_what_a_scenario_means_and_runs_nothing(cli, monkeypatch):
    monkeypatch.delattr("abmsim.engine.run.simulation.Simulation.__init__")
    status, out, err = cli("check", "seir", "--set", "recovery=0.1")
    days = 1 / -math.expm1(-0.1)
    contacts = 9999 * (1 + 2 * 199 / 200) ** 2 / 200**2
    assert (status, err, list(Path().iterdir())) == (0, "", [])
    for fact in ("People: 10,000", f"{contacts:.3g} a day", "3.5 days", f"{days:.3g} days"):
        assert fact in out
    assert f"R0: {0.2 * contacts * days:.3g}" in out
    assert "equation model" in cli("check", "fuzzy-sir").out
    out = cli("check", saved(town(step_length="1 hour", steps=240))).out
    assert all(words in out for words in ("groups of up to", "edges", "in 2 bands of age"))


def test_a_long_step_is_named_with_one_that_does(cli):
    (warning,) = warnings(scenario(**COARSE))
    assert "R0 is 1.57, where they say about 2.5" in warning
    assert "I is 1.82 days, where they say 1.25" in warning
    better = scenario(**COARSE | {"step_length": re.search(r'= "(.*)" would do', warning)[1]})
    assert not warnings(better)
    assert abmsim.mean_field(better, {"steps": 0}).r0 == pytest.approx(2.5, rel=0.1)


def test_a_timer_that_the_step_rounds_is_named():
    transitions = {"S": SPREAD, "I": {"R": {"probability": 1, "after": "illness"}}}
    timers = {"illness": {"states": ["I"], "length": "36 hours"}}
    assert (
        "I is 2 days, where they say 1.5"
        in warnings(scenario(transitions=transitions, timers=timers))[0]
    )


@pytest.mark.parametrize("name", ["svisa-ca", "viral-load"])
def test_a_mean_stay_is_that_of_the_agents(name):
    changes = {"initial": {"I": 20_000}, "infection": 0, "steps": 150, "space.width": 9}
    declared = load_agent_scenario(name, changes)
    leaving = -np.diff(counts(declared).I)
    lengths = np.repeat(np.arange(1, 151), leaving)
    found = stay(Sample(declared), "I", 1).days
    assert abs(found - lengths.mean()) < 4 * lengths.std() / math.sqrt(20_000)


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        (
            {
                "transitions": {
                    "S": SPREAD,
                    "I": {"R": {"probability": 0.9}, "S": {"probability": 0.2}},
                }
            },
            "transitions.I: the chances out of I add up to 1.1",
        ),
        ({"states": [*"SIRV"]}, "states.V: nobody can ever be in V"),
        (
            {
                "transitions": {"S": SPREAD | {"R": {"probability": 0.5}}},
                "interventions": {"campaign": CAP | {"start": 10}},
            },
            "interventions.campaign: the cap is not in force in step 1,",
        ),
        (
            {
                "transitions": {"S": SPREAD | {"R": {"probability": 0.5}}},
                "interventions": {"campaign": CAP | {"end": 20}},
            },
            "interventions.campaign: the cap is not in force in step 20,",
        ),
        (
            {
                "transitions": {"S": {"R": {"rate": 0.3}, "I": {"rate": 0.01}}},
                "interventions": {"beds": CAP},
                "explained": {"step_length": "Not the point here."},
            },
            "interventions.beds: those whom the cap turns away",
        ),
        (
            {"infectious": ["I", "R"], "transitions": {"S": SPREAD | {"R": SPREAD["I"]}}},
            "transitions.S: I and R look like variants, but a source of either gives I.",
        ),
        ({"space": {"kind": "mixed", "contacts": 1}}, "movement: has no effect"),
    ],
)
def test_what_looks_wrong(sections, words):
    (warning,) = warnings(scenario(**sections))
    assert warning.startswith(words)


def test_what_only_resembles_it():
    timing = {"start": 10, "end": 20}
    campaign = {
        "parameters": {"infection": 0.3, "uptake": 0},
        "transitions": {"S": SPREAD | {"R": {"probability": "uptake"}}},
        "interventions": {
            "cap": CAP | timing,
            "on": {"kind": "change", "set": {"uptake": 0.5}, **timing},
        },
    }
    either = {"R": {"probability": "care"}, "S": {"probability": "1 - care"}}
    one_disease = {it: {"probability": 0.1, "contact": ["I", "R"]} for it in "IR"}
    assert not warnings(scenario(**campaign))
    assert not warnings(scenario(traits={"care": [0, 1]}, transitions={"S": SPREAD, "I": either}))
    assert not warnings(scenario(infectious=["I", "R"], transitions={"S": one_disease}))


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_scenario_explains_all_that_is_found_in_it(name):
    smaller = {"population.size": 1_000_000} if name == "iran" else None
    if isinstance(declared := load_scenario(name, smaller), Scenario):
        assert {finding.key for finding in findings_of(declared)} == declared.explained.keys()


@pytest.mark.parametrize(("name", "days"), [("seir", "7.2"), ("boarding-school", "2")])
def test_help_texts_give_the_true_stay(name, days):
    declared = load_agent_scenario(name)
    assert f"{stay(Sample(declared), 'I', declared.step_days).days:.2g}" == days
    assert f" {days} days on average" in declared.controls["recovery"].help


@pytest.mark.parametrize(
    "command",
    [
        ("run", "--runs", 2),
        ("compare", "initial.I=9", "--runs", 2),
        ("sweep", "--vary", "initial.I=1,2"),
    ],
)
def test_every_command_warns_once_on_stderr_and_in_its_summary(cli, command):
    file = saved(scenario(**COARSE | {"initial": {"S": 99, "I": 5}}))
    status, out, err = cli(command[0], file, *command[1:], "--out", "o")
    (warning,) = json.loads(Path("o/summary.json").read_text(encoding="utf-8"))["warnings"]
    assert (status, err.count("Warning:"), f"Warning: {warning}\n" in err) == (0, 1, True)
    assert ("R0 is 1.57" in warning, "warnings on step_length" in out) == (True, True)
