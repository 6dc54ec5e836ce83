"""The benchmark's plain Mesa models share no code with the engine, and follow the same rules."""

import abmsim
from benchmarks import plain_mesa
from tests.support import assert_same_mean


def after(model, steps):
    for _ in range(steps):
        model.step()
    return model.counts[-1]


def test_the_town():
    initial = {"S": 600, "I": 20, "V": 100}
    theirs = [after(plain_mesa.Town(initial, side=60, rng=seed), 35) for seed in range(10)]
    changes = {"initial": initial, "space.width": 60, "space.height": 60}
    ours = abmsim.run("svisa-ca-figures", changes=changes, seed=1, runs=50, steps=35).counts
    for state in ("S", "I", "V", "Sa", "CS"):
        assert_same_mean([counts[state] for counts in theirs], ours.query("step == 35")[state])


def test_the_facility():
    theirs = [after(plain_mesa.Facility(side=15, rng=seed), 14) for seed in range(25)]
    changes = {"space.width": 15, "space.height": 15}
    ours = abmsim.run("facility", changes=changes, seed=1, runs=200, steps=14).counts
    assert_same_mean(theirs, ours.query("step == 14").I)
