"""Where everyone jumps to a random place in each step, agents and mean field agree."""

import numpy as np
import pandas as pd
import pytest

from abmsim.equations.mean_field import mean_field
from abmsim.scenario.loading import load_agent_scenario
from tests.settings.support import declared as with_settings
from tests.support import finished, scenario

RUNS = 16
JUMP = {"kind": "local_global", "probability": 1, "local_share": 0, "local_reach": 1}
TOWN = {
    "steps": 30,
    "initial": {"S": 19_000, "I": 1000},
    "space": {"kind": "grid", "width": 140, "height": 140},
    "movement": JUMP,
}
RECOVERY = {"R": {"probability": "recovery"}}
TIMED = {"I": {"R": {"probability": 1, "after": "illness"}}}
LOAD = {"peak": 100, "variation": [0.3, 1.3], "rise": 3, "fall": 10}
LOADED = {
    "S": {"I": {"probability": 0.8, "contact": True}},
    "I": {"R": {"rate": "0.3 * load_recovery"}},
}
MASKS = {"kind": "masks", "share": 0.6, "protects_wearer": 0.5, "protects_others": 0.7}
ISOLATION = {"kind": "isolation", "states": "I", "detection": 0.7, "delay": 2, "duration": 6}


def infecting(**chance):
    return {"S": {"I": {**chance, "contact": True}}, "I": RECOVERY}


def policy(**keys):
    return {"interventions": {"policy": keys}}


CASES = {
    "same cell": {},
    "moore": {
        "space": {"kind": "grid", "width": 400, "height": 400, "radius": 1},
        "contact_rule": "each",
    },
    "von neumann, in a strip": {
        "space": {
            **{"kind": "grid", "width": 100_000, "height": 4},
            **{"radius": 2, "neighbourhood": "von_neumann"},
        }
    },
    "variants, by the strongest of each": {
        "infectious": ["I", "R"],
        "initial": {"S": 17_000, "I": 1500, "R": 1500},
        "transitions": {"S": {it: {"rate": 0.4, "contact": [it]} for it in "IR"}},
        "steps": 9,
        **policy(**MASKS),
    },
    "disc": {"space": {"kind": "room", "width": 3000, "height": 30, "radius": 1.2}},
    "mixed, with rates in hours": {
        "space": {"kind": "mixed", "contacts": 3},
        "movement": None,
        "step_length": "12 hours",
        "contact_rule": "each",
        "transitions": infecting(rate=0.3),
    },
    "transitions that add up to more than 1": {
        "space": {"kind": "mixed", "contacts": 12},
        "movement": None,
        "contact_rule": "each",
        "steps": 6,
        "transitions": {
            "S": {
                "I": {"probability": 0.4, "contact": True},
                "R": {"probability": 0.5, "contact": True},
            }
        },
    },
    "skewed trait": {
        "traits": {"frailty": {"distribution": "gamma", "mean": 0.5, "sd": 0.6}},
        "transitions": infecting(rate="frailty"),
    },
    "many traits": {
        "traits": {name: [0.5, 1.0] for name in "abcde"},
        "transitions": infecting(probability="a * b * c * d * e"),
    },
    "load, strongest contact": {"viral_load": LOAD, "transitions": LOADED},
    "load, each contact": {"viral_load": LOAD, "transitions": LOADED, "contact_rule": "each"},
    "ramp": policy(kind="change", start=5, end=22, ramp=8, scale={"infection": 0.2}),
    "table": policy(kind="change", table={"infection": [[4, 0.6], [20, 0.05]]}),
    "longer timer": {
        "parameters": {"infection": 0.3, "days": 4},
        "timers": {"illness": {"states": ["I"], "length": [2, "days"]}},
        "transitions": infecting(probability="infection") | TIMED,
        **policy(kind="change", start=6, set={"days": 12}),
    },
    "masks": policy(**MASKS, start=4),
    "masks on a ramp": policy(**MASKS, ramp=10) | {"contact_rule": "each"},
    "isolation": policy(**ISOLATION, start=5, end=20),
    "imports": policy(kind="imports", per_day=150, to="I", start=3, **{"from": ["S", "R"]}),
    "doses by priority": {
        "traits": {"frailty": [0.0, 0.8]},
        "transitions": {
            "S": {"I": {"probability": "frailty", "contact": True}, "R": {"probability": 0.2}},
            "I": RECOVERY,
        },
        **policy(kind="doses", transitions=[["S", "R"]], per_day=300, priority="frailty"),
    },
}


def worst_gap(declared):
    """The largest gap, in standard errors, in any column at a third, two thirds and the end."""
    steps = [declared.step_count * third // 3 for third in (1, 2, 3)]
    runs = np.array([finished(declared, run=run).counts[steps] for run in range(RUNS)])
    expected = mean_field(declared).counts.drop(columns="step").to_numpy()[steps]
    variance = np.maximum(runs.var(axis=0, ddof=1), 1)  # a rare state may be empty in every run
    return (np.abs(runs.mean(axis=0) - expected) / np.sqrt(variance / RUNS)).max()


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_agents_that_jump_follow_the_mean_field(case):
    assert worst_gap(scenario(**TOWN | CASES[case])) < 4.5


def test_timers_that_run_on_across_states():
    changes = {
        "steps": 60,
        "initial": {"S": 18_000, "I": 1000, "Sa": 1000},
        "space": {"kind": "grid", "width": 200, "height": 200},
        "movement": JUMP,
        "carriage": 0.2,
        "timers.illness.length": [3, 8],
        "timers.immunity.length": [9, 14],
    }
    assert worst_gap(load_agent_scenario("svisa-ca", changes)) < 4.5


def test_agents_that_move_locally_depart_from_the_mean_field():
    walking = scenario(**TOWN | {"movement": JUMP | {"local_share": 1}})
    assert worst_gap(walking) > 20
    assert finished(walking).counts[-1, 0] > mean_field(walking).counts["S"].iloc[-1]


@pytest.mark.parametrize("where", [False, TOWN["space"]])
def test_variants_by_band_with_masks_and_isolation_in_some_settings(where):
    rng = np.random.default_rng(1)
    people = pd.DataFrame({"age": rng.integers(80, size=20_000), "state": "S"})
    people["frailty"] = np.where(people.age < 30, 0.5, 1.5)
    people.loc[people.index[people.age < 30][:500], "state"] = "I"
    people.loc[people.index[people.age > 60][:300], "state"] = "J"
    settings = {
        "school": {"kind": "matrix", "by": "age", "bands": [0, 30], "matrix": [[6, 1], [0.5, 1]]},
        "street": {"kind": "matrix", "contacts": 2, "days": {"weekends": 0.2}},
    }
    sections = {
        "steps": 15,
        "states": [*"SIJR"],
        "infectious": ["I", "J"],
        "traits": {"frailty": 1},
        "transitions": {
            "S": {
                "I": {"rate": "0.08 * frailty", "contact": ["I"]},
                "J": {"rate": 0.25, "contact": ["J"], "via": ["street", *["space"] * bool(where)]},
            },
            "I": RECOVERY,
            "J": RECOVERY,
        },
        "interventions": {
            "masks": MASKS | {"settings": "school"},
            "isolation": ISOLATION | {"settings": ["school", *["space"] * bool(where)]},
        },
        **({"space": where, "movement": JUMP} if where else {}),
    }
    assert worst_gap(with_settings(settings, people, **sections)) < 4.5


def test_groups_and_networks_are_approximated_with_a_note():
    homes = pd.DataFrame({"state": "S", "home": np.arange(1000) // 5})
    transitions = {"S": {"I": {"rate": 0.1, "contact": True}}, "I": {"R": {"probability": 0.25}}}
    field = mean_field(
        with_settings({"home": {"kind": "groups", "by": "home"}}, homes, transitions=transitions)
    )
    assert field.r0 == pytest.approx(0.1 * 4 / 0.25)
    assert "'home' is approximate" in field.notes[0]
