"""Every kind of setting and policy gives the same counts, however it is run."""

from typing import get_args

import numpy as np
import pandas as pd
import pytest

import abmsim
from abmsim.scenario.sections.interventions import Intervention
from abmsim.scenario.sections.settings import AnySetting
from abmsim.scenario.sections.spaces import Space
from tests.extensions.test_route import Given, Reservoir
from tests.places.support import COMMUTING, table
from tests.support import counts, scenario
from tests.town.support import HOSPITAL, POPULATION, SETTINGS, TESTS

PEOPLE = 60
RING = pd.DataFrame({"source": range(1, PEOPLE - 2), "target": range(4, PEOPLE + 1)})
WALK = {"kind": "walk", "probability": 0.8}
TOWN = {"population": POPULATION | {"size": PEOPLE}, "initial": {"I": 12}, "settings": SETTINGS}
BUILDING = {
    "space": {
        **{"kind": "plan", "scale": 1, "radius": 1.5, "legend": {"a": "a", "b": "b"}},
        "drawing": "aaaabbbb\naaaabbbb\naaaabbbb",
    },
    "movement": {"kind": "timetable", "probability": 0.5, "local_share": 0.7, "local_reach": 1},
    "groups": {"early": {"home": "a", "hours": {"days": "weekdays"}}, "late": {"home": "b"}},
    "parameters": {"infection": 0.1},
}


class Prophylaxis(abmsim.Action):
    counts = ("treated",)
    keeps_home = True

    def act(self, step):
        offered = step.in_state("S") & (step.draw("offer") < 0.05)
        step.set_state("V", offered)
        step.record("treated", offered)
        step.keep_home(step.in_state("I") & (step.draw("stay") < 0.3), "2 days")


def setting(section, **more):
    return {"population": TOWN["population"], "initial": {"I": 12}, "settings.it": section} | more


def policy(section, within=TOWN, **others):
    return within | {"interventions": others | {"it": {"start": 2, "end": 9} | section}}


EXAMPLES = {
    "grid": {"space": {"kind": "grid", "width": 5, "height": 5}, "movement": WALK},
    "room": {"space": {"kind": "room", "width": 9, "height": 9, "radius": 1}, "movement": WALK},
    "mixed": {"space": {"kind": "mixed", "contacts": 2}},
    "plan": BUILDING,
    "groups": setting(SETTINGS["work"]),
    "matrix": setting(SETTINGS["community"]),
    "network": setting({"kind": "network", "edges": RING}),
    "air": setting(
        {
            "kind": "air",
            "volume": 50,
            "ventilation": 0.1,
            "emission": 0.1,
            "breathing": 0.5,
            "decay": 0,
        },
        **{"transitions.S.I.via": ["it"]},
    ),
    "route": setting(Reservoir(), **{"parameters.decay": 0.3}),
    "change": policy({"kind": "change", "scale": {"infection": 3}, "ramp": 3}),
    "masks": policy(
        {"kind": "masks", "protects_wearer": 0.6, "protects_others": 0.6, "share": 0.8}
    ),
    "isolation": policy({"kind": "isolation", "states": "I", "detection": 0.7, "duration": 3}),
    "doses": policy({"kind": "doses", "transitions": [["I", "R"]], "per_day": 0.5}),
    "imports": policy({"kind": "imports", "per_day": 1.5, "from": "S", "to": "I"}),
    "capacity": policy({"kind": "capacity", "states": "H", "most": 1, "overflow": "W"}),
    "testing": policy(TESTS | {"isolation": 3, "delay": 1, "per_day": 4}),
    "tracing": policy(
        {"kind": "tracing", "look_back": 2, "quarantine": 3, "chance": dict.fromkeys(SETTINGS, 1)},
        tests=TESTS,
    ),
    "closure": policy({"kind": "closure", "settings": "home", "after": "I", "duration": 3}),
    "vaccination": policy({"kind": "vaccination", "per_day": 3, "first_dose": {"S": "V"}}),
    "action": policy({"code": Prophylaxis()}),
    "travel": policy(
        {"kind": "travel"},
        TOWN
        | {"places": {"commuting": COMMUTING, "file": table(30, 30)}}
        | {"settings.community.trips": 0.9, "places.first_cases": ["A"]},
    ),
    "mobility": policy({"kind": "mobility", "moves": 0.2}, BUILDING),
    "zones": policy({"kind": "zones", "capacity": {"a": 9}}, BUILDING),
    "stagger": policy({"kind": "stagger", "later": {"early": "2 days"}}, BUILDING),
    "rule": policy(
        {"kind": "rule", "on": "I", "to": "contacts", "look_back": 2, "rings": 2, "delay": [0, 2]}
        | {"per_day": 4, "uses": "vials", "enter": {"S": "V"}, "stay_home": 2, "share": 0.8},
        TOWN | {"stocks.vials": {"start": 11}},
    ),
    "stay_home": policy({"kind": "stay_home", "share": 0.5}, BUILDING),
}
"""A small scenario for each kind, as changes to an SIR with a hospital."""


def example(changes):
    usual = {"space": False, "movement": False, "steps": 12, "contact_rule": "each"}
    usual |= {"initial": {"S": PEOPLE - 12, "I": 12}, "parameters": {"infection": 0.2}}
    return scenario(usual | changes, **HOSPITAL)


def kinds_in(union):
    sections = get_args(get_args(union)[0])
    return {get_args(it.model_fields["kind"].annotation)[0] for it in sections}


def test_every_kind_has_an_example():
    assert EXAMPLES.keys() == kinds_in(Space) | kinds_in(AnySetting) | kinds_in(Intervention)


@pytest.mark.parametrize("kind", EXAMPLES)
def test_a_kind_conforms(kind):
    declared = example(EXAMPLES[kind])
    assert len(abmsim.check_conformance(declared)) == 24
    found = counts(declared)
    assert found.new_infections.sum() > 3
    if "it" in declared.interventions:
        without = counts(example(EXAMPLES[kind] | {"interventions.it": False}))
        assert not found[declared.states].equals(without[declared.states])


@pytest.mark.parametrize(
    "changes",
    [
        {"viral_load": {"peak": 90, "variation": [0.3, 1.4]}},
        {"traits.spread": [0, 3], "infectiousness.I": "spread", "transitions.S.I.rate": "spread"},
        {"demography": {"births": 0.2, "every": 2}, "breakdown.by": "age"},
        {"dead": ["R"], "settings.community.among_living": True},
        {"uncertain.infection": [0.1, 0.3], "outcomes.lost.absent": "school"},
    ],
    ids=lambda it: next(iter(it)),
)
def test_a_value_conforms(changes):
    assert abmsim.check_conformance(example(TOWN | changes))


def test_a_route_with_draws_of_its_own_does_not_conform():
    rng = np.random.default_rng(1)
    route = Given(lambda step, sources: rng.random(step.size))
    with pytest.raises(AssertionError, match=r"as it is, with shortcuts: S is \d+ in step 1"):
        abmsim.check_conformance(example(setting(route)))


def test_a_large_scenario_is_refused():
    with pytest.raises(abmsim.InputError, match="Use fewer people or steps"):
        abmsim.check_conformance("covid-town")
