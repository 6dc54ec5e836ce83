"""Going back to a snapshot, and branches with new random numbers."""

import pickle

import numpy as np
import pandas as pd
import pytest

import abmsim
from abmsim import EpidemicModel, InputError

SMALL = {"population.size": 3000, "initial.E": 60, "beds": 2}
CASES = {
    "grid": ("seir", {}),
    "tracing": ("covid-town-tracing", SMALL),
    "triggers": ("svisa-ca-town-response", {}),
    "air": ("classroom", {}),
    "births": ("measles-town", {"population.size": 3000}),
    "loads": ("viral-load", {}),
    "rules": (
        "flu-antivirals",
        {
            "population.size": 3000,
            "line_list": {"onset": "I"},
            "outcomes.years": {"entries": "I", "weight": "80 - age"},
        },
    ),
    "stocks and since": (
        "covid-town",
        SMALL
        | {
            "stocks.water": {"change": "count(I) - water / 5"},
            "transitions.R": {"E": {"rate": "1e-4 * water * min(since(R), 5)"}},
            "breakdown": {"by": "age"},
        },
    ),
}


def stepped(model, steps):
    for _ in range(steps):
        model.step()
    return model


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.counts, other.counts)
    pd.testing.assert_frame_equal(one.people, other.people)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_restored_run_goes_on_as_an_unbroken_one(case):
    name, changes = CASES[case]
    model, unbroken, fresh = (
        EpidemicModel(name, changes=changes, rng=3, record=True) for _ in range(3)
    )
    snapshot = stepped(model, 25).snapshot()
    stepped(unbroken, 45)
    for rng in (7, None):  # the first detour must leave no trace
        stepped(model, 12).restore(snapshot, rng=rng)
    fresh.restore(pickle.loads(pickle.dumps(snapshot)))
    for restored in (model, fresh):
        assert restored.steps == 25
        assert_same(stepped(restored, 20), unbroken)
        pd.testing.assert_frame_equal(restored.infections, unbroken.infections)
        if "line_list" in changes:
            pd.testing.assert_frame_equal(restored.line_list, unbroken.line_list)


def test_restoring_undoes_changes_made_in_the_run():
    model = stepped(EpidemicModel("seir", rng=1), 10)
    snapshot = model.snapshot()
    model.set_parameter("infection", 0.9)
    model.intervene("home", {"kind": "isolation", "states": ["I"], "detection": 1, "duration": 5})
    model.set_array("state", "R", np.arange(10_000) < 500)
    stepped(model, 5).restore(snapshot)
    assert_same(stepped(model, 15), stepped(EpidemicModel("seir", rng=1), 25))


def test_new_random_numbers_change_the_future_alone_and_replay(tmp_path):
    model = stepped(EpidemicModel("seir", rng=1), 20)
    one, again, other = (stepped(model.branch(rng=it), 10) for it in (0, 0, 1))
    one.save(tmp_path / "run.zip")
    loaded, snapshot = EpidemicModel.load(tmp_path / "run.zip"), model.snapshot()
    stepped(model, 10)
    for differing in (other, model):
        assert differing.counts[:21].equals(one.counts[:21])
        assert not differing.people.equals(one.people)
    model.restore(snapshot, rng=0)
    assert_same(stepped(model, 10), again)
    assert_same(stepped(loaded, 10), stepped(one, 10))
    whole = abmsim.run("seir", changes={"reseed.after.20": 1}, steps=40, seed=1)
    assert np.array_equal(whole.counts, one.counts)


def test_the_grid_of_the_mesa_engine_follows_a_restore():
    changes = {"initial.S": 200, "space.width": 20, "space.height": 20}
    model = stepped(EpidemicModel("seir", changes=changes, rng=1, engine="mesa"), 2)
    snapshot, places = model.snapshot(), [it.pos for it in model.agents]
    stepped(model, 2).restore(snapshot)
    assert [it.pos for it in model.agents] == places
    assert_same(stepped(model, 3), stepped(EpidemicModel("seir", changes=changes, rng=1), 5))


def test_a_snapshot_of_another_run_is_refused():
    model = EpidemicModel("seir", rng=1)
    for other in (EpidemicModel("seir", rng=2), EpidemicModel("facility", rng=1)):
        with pytest.raises(InputError, match="another run"):
            model.restore(other.snapshot())
    with pytest.raises(InputError, match="takes what snapshot"):
        model.restore("run.zip")
    with pytest.raises(InputError, match="rng"):
        model.branch(rng=-1)
    with pytest.raises(InputError, match="is not a step"):
        EpidemicModel("seir", changes={"reseed.after.soon": 1})
