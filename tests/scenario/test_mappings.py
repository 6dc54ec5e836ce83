"""A scenario that is built in Python does what the same file does."""

import copy
import threading
import tomllib
import warnings
from datetime import date
from pathlib import Path
from types import MappingProxyType

import mesa
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import tomli_w

import abmsim
from abmsim.scenario.documents.layers import bundled_names, locate
from abmsim.scenario.loading import load_scenario
from abmsim.scenario.saving import to_document, values_digest
from tests.support import SIR

MIXED = {key: it for key, it in SIR.items() if key != "movement"} | {
    "name": "mixed",
    "steps": 6,
    "space": {"kind": "mixed", "contacts": 2},
    "transitions": SIR["transitions"] | {"S": {"I": {"rate": "infection", "contact": True}}},
}
MASKS = {"kind": "masks", "protects_wearer": 1, "protects_others": 1}
MASKED = MIXED | {"name": "masked", "interventions": {"masks": MASKS}}
CASES = pd.DataFrame({"date": pd.date_range("2021-01-01", periods=4), "new_cases": [9, 12, 15, 20]})
VARY = {"recovery": (0.1, 0.5)}


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(mapping):
    Path("written.toml").write_text(tomli_w.dumps(mapping), encoding="utf-8")
    return "written.toml"


def stepped(model):
    model.step()
    return model.counts


def batch(scenario):
    given = {"scenario": [scenario], "seed": 1}
    return [row["I"] for row in mesa.batch_run(abmsim.EpidemicModel, given, max_steps=3)]


def optimised(scenario):
    changes = {"costs.infections": 1, "limits.peak": 999}
    return abmsim.optimise(scenario, VARY, changes=changes, candidates=2, runs=2, seed=1).summary


CALLS = {
    "run": lambda it: abmsim.run(it, seed=1).counts,
    "compare": lambda it: abmsim.compare(it, {"recovery": 0.5}, runs=2, seed=1).counts,
    "sweep": lambda it: abmsim.sweep(it, {"recovery": [0.1, 0.5]}, seed=1).counts,
    "r0": lambda it: abmsim.r0(it, seed=1, cases=100).estimate,
    "mean_field": lambda it: abmsim.mean_field(it).counts,
    "transition_matrix": abmsim.transition_matrix,
    "model": lambda it: stepped(abmsim.EpidemicModel(it, rng=1)),
    "branch": lambda it: stepped(abmsim.EpidemicModel(MASKED, rng=1).branch(it)),
    "batch_run": batch,
}
SLOW_CALLS = {
    "sensitivity": lambda it: abmsim.sensitivity(it, VARY, samples=8, seed=1).summary,
    "optimise": optimised,
    "calibrate": lambda it: (
        abmsim.calibrate(it, CASES, VARY, particles=20, simulations=200, seed=1).posterior
    ),
}


@pytest.mark.parametrize(
    "name", [*CALLS, *(pytest.param(it, marks=pytest.mark.slow) for it in SLOW_CALLS)]
)
def test_every_call_takes_a_mapping_as_it_takes_the_file(name):
    call, mapping = (CALLS | SLOW_CALLS)[name], copy.deepcopy(MIXED)
    got, expected = call(mapping), call(written(MIXED))
    assert got.equals(expected) if isinstance(got, pd.DataFrame) else got == expected
    assert mapping == MIXED


def test_batch_run_says_that_a_mapping_goes_in_a_list():
    with pytest.raises(abmsim.InputError, match="inside a list"):
        mesa.batch_run(abmsim.EpidemicModel, {"scenario": MIXED})


def test_python_values_stand_for_those_of_toml():
    day = date(2021, 3, 1)
    plain = MIXED | {"start_date": day, "traits": {"risk": [0.25, 0.5], "rank": [1, 2]}}
    for start in (day, pd.Timestamp(day), np.datetime64(day), np.datetime64(day, "ns")):
        given = plain | {
            "start_date": start,
            "steps": np.int64(6),
            "states": np.array(["S", "I", "R"]),
            "infectious": ("I",),
            "initial": dict(zip(np.array(["S", "I"]), np.array([380, 20]), strict=True)),
            "traits": MappingProxyType({"risk": pd.Series([0.25, 0.5]), "rank": range(1, 3)}),
            "space": {"kind": "mixed", "contacts": np.float32(2), "weight": None},
            "agents": None,
        }
        assert load_scenario(given) == load_scenario(written(plain))


def test_extends_takes_a_name_a_path_or_a_mapping_and_none_removes():
    change = {"name": "mixed", "interventions": {"masks": None}, "space": {"contacts": 5}}
    expected = load_scenario(MIXED, {"space.contacts": 5})
    for parent in (MASKED, written(MASKED), Path("written.toml")):
        assert load_scenario({"extends": parent, **change}) == expected
    assert values_digest([load_scenario({"extends": "seir"})]) == values_digest(
        [load_scenario("seir")]
    )


def test_none_does_not_displace_the_key_that_is_given_instead():
    scenario = load_scenario({"extends": SIR, "movement": {"rate": 2, "probability": None}})
    assert scenario.movement.rate == 2
    assert load_scenario({"extends": "covid-town", "agents": None}).town is not None


def networked():
    return {key: it for key, it in MIXED.items() if key not in ("space", "initial")} | {
        "agents": pd.DataFrame({"state": ["I", *"S" * 7]}),
        "settings": {"line": {"kind": "network", "edges": nx.path_graph(8)}},
        "parameters": {"infection": 100, "recovery": 0},
    }


def test_a_table_and_a_graph_are_read_and_left_as_they_are():
    mapping = networked()
    table, setting = mapping["agents"], dict(mapping["settings"]["line"])
    assert abmsim.run(mapping, seed=1).counts["I"].tolist() == [1, 2, 3, 4, 5, 6, 7]
    assert mapping["agents"] is table
    assert table.equals(networked()["agents"])
    assert mapping["settings"]["line"] == setting


class Water(abmsim.Route):
    def __init__(self):
        self.lock = threading.Lock()  # it cannot be copied

    def exposure(self, step, sources):
        return sources.mean()


def test_a_route_is_not_copied():
    mapping = MIXED | {"settings": {"water": (water := Water())}}
    assert load_scenario(mapping).settings["water"].code.extension is water
    assert mapping["settings"] == {"water": water}


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"stepz": 3}, "mixed: stepz: unknown key. Did you mean 'steps'"),
        ({"sead": None}, "sead: unknown key. Did you mean 'seed'"),
        ({"steps": None}, "steps: is missing"),
        ({"states": {"S", "I", "R"}}, "states: must be a list"),
        ({"space": {"kind": "mixed", "contacts": np.nan}}, "space.contacts: must be a finite"),
        ({"initial": {"S": 9, 1: 1}}, "initial.1: a key must be text"),
        ({"start_date": pd.Timestamp("2021-03-01 12:00")}, "start_date: must be a date"),
        ({"start_date": pd.NaT}, "start_date: must be a date"),
        ({"agents": Path("nobody.csv")}, "agents: .*nobody.csv"),
        ({"extends": "sier"}, "extends: .*Did you mean 'seir'"),
        ({"posterior": pd.DataFrame({"recovery": [np.nan, 0.1]})}, "line 2: has no recovery"),
        ({"format_version": 2}, "format_version: is 2"),
    ],
)
def test_a_mistake_names_its_key(mistake, message):
    with pytest.raises(abmsim.InputError, match=message):
        abmsim.run(MIXED | mistake)


def test_a_mapping_that_extends_itself_is_refused():
    mapping = dict(MIXED)
    mapping["extends"] = mapping
    with pytest.raises(abmsim.InputError, match="contains itself"):
        abmsim.run(mapping)


def infections_under(base, policy):
    counts = abmsim.compare(base, policy, runs=2, seed=1).counts
    return counts.groupby("scenario", sort=False)["new_infections"].sum().iloc[1]


def test_a_whole_policy_keeps_nothing_of_the_base():
    expected = abmsim.run(MIXED, runs=2, seed=1).counts["new_infections"].sum()
    assert expected > 0
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert infections_under(MASKED, MIXED) == expected
        assert infections_under(written(MASKED), {"extends": MIXED}) == expected
        assert infections_under(written(MASKED), MIXED | {"extends": None}) == expected
        unfit = MASKED | {"labels": {"X": "Gone"}, "states": ["S", "I", "R", "X"]}
        assert infections_under(written(unfit), MIXED) == expected


def test_beside_a_file_a_mapping_is_still_changes():
    assert infections_under(written(MASKED), {"states": ["S", "I", "R"]}) == 0
    with pytest.warns(UserWarning, match="is taken as changes to masked"):
        assert infections_under(written(MASKED), MIXED) == 0


@pytest.mark.parametrize("name", [it for it in bundled_names() if not it.startswith("iran")])
def test_a_bundled_scenario_is_the_same_as_a_mapping_and_once_saved(name):
    mapping = tomllib.loads(locate(name).read_text(encoding="utf-8")) | {"name": name}
    saved = abmsim.save_scenario(mapping, "saved.toml")
    assert to_document(load_scenario(saved)) == to_document(load_scenario(name, {"name": name}))


def test_a_saved_file_has_what_was_given_and_no_more():
    given = SIR | {"timers": {"ill": {"states": ["I"], "length": "3 days"}}}
    given["transitions"] = SIR["transitions"] | {"I": {"R": {"rate": "recovery", "after": "ill"}}}
    text = abmsim.save_scenario(given, "new/sir.toml").read_text(encoding="utf-8")
    assert tomllib.loads(text) == given
    assert 'states = ["S", "I", "R"]\n' in text


def test_uncertain_keys_and_a_posterior_draw_the_same_once_saved():
    given = MIXED | {
        "uncertain": {"space.contacts": (1, 3)},
        "posterior": pd.DataFrame({"recovery": [0.1, 0.5]}),
    }
    saved = abmsim.save_scenario(given, "uncertain.toml")
    first, second = (abmsim.run(it, runs=4, seed=1).counts for it in (given, saved))
    assert first.equals(second)


def test_text_that_looks_like_a_list_is_saved_as_it_is():
    about = "x = [\n    1,\n]"
    assert load_scenario(abmsim.save_scenario(MIXED | {"about": about}, "a.toml")).about == about


def test_tables_are_saved_beside_the_file_and_replace_nothing():
    mine = Path("line-agents.csv")
    mine.write_text("mine")
    with pytest.raises(abmsim.InputError, match=r"line-agents\.csv: exists"):
        abmsim.save_scenario(networked(), "line.toml")
    assert (list(Path().iterdir()), mine.read_text()) == ([mine], "mine")
    saved = abmsim.save_scenario(networked(), "line.toml", overwrite=True)
    assert {it.name for it in Path().iterdir()} == {"line.toml", mine.name, "line-edges-1.csv"}
    assert abmsim.run(saved, seed=1).counts.equals(abmsim.run(networked(), seed=1).counts)


@pytest.mark.parametrize("path", ["line.csv", "taken/line.toml", None])
def test_a_path_that_cannot_be_a_scenario_is_refused(path):
    Path("taken").touch()
    with pytest.raises(abmsim.InputError, match=r"\.toml"):
        abmsim.save_scenario(MIXED, path)


def test_a_route_is_saved_by_name_and_that_is_said():
    with pytest.warns(UserWarning, match="settings.water is written in Python"):
        saved = abmsim.save_scenario(MIXED | {"settings": {"water": Water()}}, "water.toml")
    assert saved.read_text(encoding="utf-8").startswith("# settings.water is written in Python")
    with pytest.raises(abmsim.InputError, match="a file holds only its name"):
        abmsim.run(saved)
    restored = abmsim.run(saved, changes={"settings.water.code": Water()}, seed=1).counts
    assert restored.equals(abmsim.run(MIXED | {"settings": {"water": Water()}}, seed=1).counts)
    assert not restored.equals(abmsim.run(MIXED, seed=1).counts)
