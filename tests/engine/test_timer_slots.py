"""Timers that never run together share their memory, and nothing shows it."""

import zipfile

import numpy as np
import pytest

from abmsim import EpidemicModel
from tests.support import scenario

LENGTHS = {"first": 2, "across": 6, "second": 3, "last": 2}
STATES = {"first": ["A"], "across": ["B", "C"], "second": ["B"], "last": ["C", "D"]}
# The state after each step, and what is left of each timer.
COURSE = [
    ("A", 1, None, None, None),
    ("B", None, 6, 3, None),
    ("B", None, 5, 2, None),
    ("B", None, 4, 1, None),
    ("C", None, 3, None, 2),
    ("C", None, 2, None, 1),
    ("C", None, 1, None, 0),
    ("D", None, None, None, 0),
    ("A", 2, None, None, None),
]


def cycle():
    transitions = zip("ABCD", "BCDA", ["first", "second", "across", "last"], strict=True)
    return scenario(
        states=list("ABCD"),
        infectious=["B"],
        initial={"A": 3},
        parameters=None,
        timers={name: {"states": STATES[name], "length": it} for name, it in LENGTHS.items()},
        transitions={
            old: {new: {"probability": 1, "after": timer}} for old, new, timer in transitions
        },
    )


@pytest.mark.parametrize("engine", ["numba", "mesa"])
def test_each_timer_keeps_its_own_time_through_checkpoints(engine, tmp_path):
    model = EpidemicModel(cycle(), rng=1, engine=engine)
    for step, (state, *lefts) in enumerate(COURSE):
        model.step()
        model.save(path := tmp_path / f"{step}.zip")
        with zipfile.ZipFile(path) as archive, archive.open("timers.npy") as member:
            assert np.load(member)[:, 0].tolist() == [0xFFFF if it is None else it for it in lefts]
        model = EpidemicModel.load(path, engine=engine)
        assert [(it.state, *map(it.timer, LENGTHS)) for it in model.agents] == [(state, *lefts)] * 3
    assert len(model._simulation.population.people.timers) == 2  # noqa: SLF001
