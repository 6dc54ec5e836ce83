"""Any mix of settings gives the same run on both engines, any threads and through a checkpoint."""

import copy
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abmsim
from abmsim import EpidemicModel, InputError
from abmsim.frames import agents_frame, infections_frame
from abmsim.scenario.loading import load_agent_scenario
from tests.settings.support import town
from tests.support import finished

SPACES = [
    {"kind": "grid", "width": 9, "height": 7, "radius": 1, "torus": True, "weight": 0.5},
    {"kind": "mixed", "contacts": 2, "days": {"tuesday": 0}},
    {"kind": "plan", "scale": 1, "radius": 2, "drawing": "....#....\n.........\n....#...."},
]


@st.composite
def towns(draw):
    space = draw(st.sampled_from([False, *SPACES]))
    dropped = draw(st.lists(st.sampled_from(["home", "friends", "ages"]), max_size=2, unique=True))
    names = [name for name in ("home", "friends", "ages") if name not in dropped]
    some = st.lists(st.sampled_from(names + ["space"] * bool(space)), min_size=1, unique=True)
    sources = st.sampled_from([True, ["I"], ["R"]])

    def by_contact(rate):
        return {
            "rate": rate,
            "contact": draw(sources),
            **draw(st.just({}) | some.map(lambda it: {"via": it})),
        }

    def limited(**policy):
        return policy | draw(st.just({}) | some.map(lambda it: {"settings": it}))

    changes = {f"settings.{name}": False for name in dropped} | {
        "infectious": ["I", "R"],
        "infected": ["I"],
        "step_length": "12 hours",
        "transitions": {
            "S": {"I": by_contact(0.5), "R": by_contact(0.1)},
            "I": {"R": {"rate": 0.4}},
            "R": {"I": by_contact(0.3), "S": {"rate": 0.5}},
        },
        "interventions": {
            "masks": limited(kind="masks", share=0.5, protects_wearer=0.5, protects_others=0.6),
            "some": limited(kind="isolation", states="I", detection=0.3, duration=3),
            "more": limited(kind="isolation", states="R", detection=0.4, duration=2, delay=1),
        },
    }
    if "friends" in names and draw(st.booleans()):
        rows = np.random.default_rng(1).integers(1, 41, (400, 3))
        changes["settings.friends.edges"] = pd.DataFrame(rows, columns=["source", "target", "time"])
        changes |= {"settings.friends.time_unit": "hours", "settings.friends.lasts": 9}
    if draw(st.booleans()):
        changes["viral_load"] = {"peak": 90, "variation": [0.3, 1.4], "rise": 2, "fall": 7}
    moving = {"movement": {"kind": "walk", "probability": 0.7}} if space else {}
    return load_agent_scenario(town(40, draw(st.integers(0, 3)), space=space, **moving), changes)


@settings(max_examples=30)
@given(towns(), st.integers(0, 2**63 - 1), st.integers(2, 3), st.integers(0, 9))
def test_every_way_of_running_agrees(scenario, seed, threads, pause):
    fast = finished(scenario, seed, record=True)
    assert np.array_equal(fast.counts, finished(scenario, seed).counts)
    with patch("abmsim.engine.run.scheduler.BLOCK", 7):
        shared = finished(scenario, seed, threads=threads, record=True)
    plain = EpidemicModel(scenario, rng=seed, engine="mesa", record=True)
    for _ in range(pause):
        plain.step()
    plain = copy.deepcopy(plain)  # by way of a checkpoint
    plain.run_model()
    infections = infections_frame(fast)
    for people, record in (
        (agents_frame(shared), infections_frame(shared)),
        (plain.people, plain.infections),
    ):
        assert people.equals(agents_frame(fast))
        assert record.equals(infections)
    by_contact = infections[infections.step > 0]
    assert by_contact.source.notna().all()
    assert by_contact.setting.notna().all()
    assert (by_contact.source != by_contact.agent).all()


def test_threads_share_many_groups_without_changing_anything():
    scenario = town(3000)
    alone, shared = (finished(scenario, threads=threads, record=True) for threads in (1, 3))
    assert infections_frame(alone).setting.nunique() == 3
    assert infections_frame(alone).equals(infections_frame(shared))


def test_settings_travel_to_a_folder_and_to_a_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    job = {"seed": 1, "runs": 3, "record": True}
    local = abmsim.run(town(), out=tmp_path, **job)
    assert abmsim.run(tmp_path / "scenario.toml", **job).infections.equals(local.infections)
    assert pd.read_csv(tmp_path / "settings.csv").setting.tolist() == ["home", "friends", "ages"]
    options = {"processes": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(**options, set_as_default=False) as client:
        assert abmsim.run(town(), scheduler=client, **job).infections.equals(local.infections)


def test_a_branch_keeps_people_in_their_own_isolation():
    policy = {"kind": "isolation", "states": "I", "detection": 1, "duration": 30}
    policies = {
        "idle": policy | {"settings": "ages", "start": 99},
        "it": policy | {"settings": "home"},
    }
    model = EpidemicModel(town(interventions=policies), rng=1)
    model.step()
    twin = model.branch(changes={"interventions.idle": False})
    with pytest.raises(InputError, match="in an isolation from home"):
        model.branch(changes={"interventions.it": False})
    for each in (model, twin):
        each.run_model()
    assert twin.people.equals(model.people)


def test_a_callback_reads_and_sets_whole_arrays():
    def vaccinate_the_old(model):
        at_risk = (model.get_array("state") == "S") & (model.get_array("age") >= 40)
        model.set_array("state", "R", where=at_risk)
        model.set_array("care", np.where(model.get_array("age") < 10, 0, 1))

    class Unwanted(abmsim.Person):
        def __init__(self, model):
            raise AssertionError("no agent is needed")

    transitions = {"S": {"I": {"rate": "9 * care", "contact": True}}}
    scenario = town(300, traits={"care": 1}, transitions=transitions)
    model = EpidemicModel(scenario, rng=1, callback=vaccinate_the_old, person=Unwanted)
    before = model.people.query("state == 'S'")
    model.run_model()
    after = model.people.loc[before.index]
    assert (
        after.state.tolist()
        == np.select([after.age < 10, after.age < 40], ["S", "I"], "R").tolist()
    )
    with pytest.raises(ValueError, match="read-only"):
        model.get_array("care")[0] = 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("state", "v"), "Did you mean 'V'"),
        (("state", ["V"] * 7), "has 7 values"),
        (("state", "V", [0, 1]), "true or false for each"),
        (("infection", 0), "set_parameter"),
        (("susceptibility", np.nan), "from 0 to 1"),
    ],
)
def test_a_bad_array_is_refused_and_changes_nothing(arguments, message):
    model = EpidemicModel("svisa-ca-town", changes={"initial.S": 5000}, rng=1)
    before = model.people
    with pytest.raises(InputError, match=message):
        model.set_array(*arguments)
    assert model.people.equals(before)
    model.set_array("susceptibility", before.agent / 1e4)  # rows are not in order of id here
    assert np.allclose(model.get_array("susceptibility"), before.agent / 1e4)
