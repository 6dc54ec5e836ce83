"""`check` says where a scenario does something other than it seems to."""

import pandas as pd
import pytest

from abmsim.diagnosis.description import describe
from abmsim.diagnosis.warnings import warnings_of_all
from tests.town.support import HOSPITAL, SETTINGS, TESTS, town

CAMPAIGN = {"kind": "vaccination", "per_day": 5, "first_dose": {"S": "V"}}
ROUNDS = CAMPAIGN | {"start": 1, "end": 3, "repeat": 10}
TWO_DOSES = CAMPAIGN | {"second_dose": {"V": "V2"}, "interval": 5, "end": 9}
DAILY = {"kind": "testing", "every": 1, "delay": 1}
TRACING = {"kind": "tracing", "look_back": 1, "quarantine": 2, "chance": {"home": 1}}
SURVEY = {"kind": "testing", "every": 9, "sensitivity": {"R": 1}}
WANING = HOSPITAL["transitions"] | {"V": {"S": {"rate": 0.01}}}


def warned(scenario, key):
    return " ".join(it for it in warnings_of_all([("", scenario)]) if it.startswith(f"{key}:"))


@pytest.mark.parametrize(
    ("policy", "words", "remedy"),
    [
        (ROUNDS, "nobody is vaccinated in two rounds", {"once_per": "round"}),
        (TWO_DOSES, "from step 9 on", {"finish_courses": True}),
        (DAILY, "only one round of 2", {"while_awaiting": True}),
        (TRACING, "including those of survey", {"tests": "clinic"}),
    ],
)
def test_a_policy_is_warned_of_until_its_remedy_is_taken(policy, words, remedy):
    def scenario(it):
        return town({"clinic": TESTS, "survey": SURVEY, "it": it}, transitions=WANING)

    assert words in warned(scenario(policy), "interventions.it")
    assert not warned(scenario(policy | remedy), "interventions.it")


def test_rounds_of_a_vaccine_that_never_wanes_are_no_mistake():
    assert not warned(town({"it": ROUNDS}), "interventions.it")


@pytest.mark.parametrize(
    ("among", "words"),
    [
        ({"min": 0.75, "max": 0.99}, "reaches nobody"),
        ({"min": 0.75, "max": 4}, "turned 1 and not yet 5"),
        ({"min": 100}, "nobody has such"),
    ],
)
def test_ages_that_miss_their_people(among, words):
    scenario = town({"it": CAMPAIGN | {"among": {"by": "age"} | among}})
    assert words in warned(scenario, "interventions.it.among")


def test_bands_with_parts_of_a_year():
    traits = {"risk": {"by": "age", "bands": [0, 0.5, 5], "values": [0, 1, 2]}}
    assert "from 0.5 starts at 1" in warned(town(traits=traits), "traits.risk.bands")


@pytest.mark.parametrize(
    ("column", "is_warned"), [("household", False), ("hh", True), ("unit", True)]
)
def test_homes_under_another_name(column, is_warned):
    people = pd.DataFrame({column: [it // 4 for it in range(40)]})
    changes = {"population": False, "agents": people, "settings.near.by": column}
    settings = {"near": SETTINGS["home"], "all": {"kind": "matrix", "contacts": 1}}
    scenario = town({"it": TESTS | {"isolation": 5}}, changes, settings=settings)
    assert ("meet nobody in near" in warned(scenario, "interventions.it")) == is_warned


def test_a_second_infection_that_is_not_counted():
    scenario = town(changes={"transitions.H.W": {"rate": 0.1, "contact": True}})
    assert "leave out H to W" in warned(scenario, "infected")
    assert not warned(town(), "infected")


def test_the_dead_who_take_up_contacts():
    dead = {"dead": ["R"], "initial": {"R": 200, "I": 5}}
    assert "50% of the people are dead" in warned(town(**dead), "settings.community")
    mended = town(changes={"settings.community.among_living": True}, **dead)
    assert not warned(mended, "settings.community")
    assert "on the dead are lost, in: work." in "".join(describe(mended))


def test_the_newborn_reach_their_state():
    assert warned(town(), "states.V")
    assert not warned(town(demography={"births": 0.02, "born": "V"}), "states.V")


@pytest.mark.parametrize("chance", [0.02, 1])
def test_a_transition_after_all_the_rest_and_its_remedy(chance):
    added = {"transitions.W.V": {"probability": chance}}
    assert "W to V can never happen" in warned(town(changes=added), "transitions.W")
    again = {"transitions.W.H": False, **added, "transitions.W.rest": {"to": "H", "probability": 1}}
    assert bool(warned(town(changes=again), "transitions.W")) == (chance == 1)


def test_what_policies_leave_unsaid():
    closure = {"kind": "closure", "settings": "school", "after": "I", "duration": 2}
    policies = {
        "tests": TESTS | {"isolation": 5, "adherence": 0.5},
        "tracing": TRACING | {"adherence": 0.5},
        "closure": closure | {"cost_per_day": 9},
        "campaign": CAMPAIGN | {"when": {"count": "I", "above": 0.1}},
    }
    said = "\n".join(describe(town(policies)))
    for words in ("each draw their own", "even if no group is closed", "stays on", "drawn once"):
        assert words in said
