"""Tracing equals a recomputation from a log of all contacts."""

from collections import defaultdict
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from abmsim import EpidemicModel
from abmsim.scenario.loading import load_agent_scenario
from tests.settings.support import declared
from tests.support import assert_share, counts
from tests.town.support import TESTS, town, unchanging

SIZE, STEPS, PERIOD = 120, 16, 3
RESULT, ISOLATION, LOOK_BACK, QUARANTINE = 1, 2, 3, 3
DELAYS = {"home": 0, "work": 1, "friends": 2, "meetings": 0, "space": 1}
ROAM = {"kind": "local_global", "probability": 1, "local_share": 0.7, "local_reach": 3}
TWO_ROOMS = "\n".join(["." * 12 + "#" + "." * 12] * 20)
SPACES = {
    "grid": {"kind": "grid", "width": 30, "height": 30, "radius": 1, "torus": True},
    "room": {"kind": "room", "width": 30, "height": 20, "radius": 1.5},
    "plan": {"kind": "plan", "scale": 1, "radius": 2.2, "drawing": TWO_ROOMS},
}


def in_range(kind, people):
    points = people[["x", "y"]].to_numpy(float)
    apart = abs(points[:, np.newaxis] - points)
    if kind == "grid":
        return np.minimum(apart, 30 - apart).max(axis=2) <= 1
    is_near, side = np.linalg.norm(apart, axis=2) <= SPACES[kind]["radius"], points[:, 0] < 12
    return is_near & ((side[:, np.newaxis] == side) | (kind == "room"))


def joined(edges):
    square = np.zeros((SIZE, SIZE), bool)
    square[edges.source - 1, edges.target - 1] = True
    return square | square.T


def world(kind, seed):
    rng = np.random.default_rng(seed)
    people = pd.DataFrame(
        {
            "state": np.where(np.arange(SIZE) < 3, "I", "S"),
            "household": rng.integers(60, size=SIZE),
            "office": np.where(rng.random(SIZE) < 0.5, rng.integers(15, size=SIZE), np.nan),
        }
    )
    pairs = np.unique(np.sort(rng.integers(1, SIZE + 1, (200, 2)), axis=1), axis=0)
    pairs = rng.permutation(pairs[pairs[:, 0] < pairs[:, 1]])
    friends, meetings = (
        pd.DataFrame(it, columns=["source", "target"]) for it in np.split(pairs, [60])
    )
    meetings["time"] = np.arange(len(meetings)) % PERIOD
    settings = {
        "home": {"kind": "groups", "by": "household"},
        "work": {"kind": "groups", "by": "office", "days": {"weekends": 0}},
        "friends": {"kind": "network", "edges": friends},
        "meetings": {"kind": "network", "edges": meetings, "time_unit": "days", "lasts": 1},
    }
    tracing = {"kind": "tracing", "look_back": LOOK_BACK, "quarantine": QUARANTINE}
    policies = {
        "tests": TESTS | {"delay": RESULT, "isolation": ISOLATION},
        "tracing": tracing | {"chance": dict.fromkeys(DELAYS, 1), "delay": DELAYS},
    }
    sections = {"space": SPACES[kind], "movement": ROAM, "interventions": policies}
    changes = {"infection": 0.05}
    return declared(settings, people, changes, steps=STEPS, **sections), people, friends, meetings


@pytest.mark.parametrize("engine", ["numba", "mesa"])
@pytest.mark.parametrize(("kind", "seed"), [("grid", 1), ("room", 2), ("plan", 3)])
def test_it_finds_exactly_those_in_a_log_of_all_contacts(kind, seed, engine):
    scenario, people, friends, meetings = world(kind, seed)
    model = EpidemicModel(scenario, rng=seed, engine=engine)
    home, office = (it[:, np.newaxis] == it for it in people[["household", "office"]].to_numpy().T)
    isolated_until, quarantined_until = np.zeros((2, SIZE), int)
    log, was_ill, was_out = {}, np.zeros(SIZE, bool), np.ones(SIZE, bool)
    results, reached = (defaultdict(lambda: np.zeros(SIZE, bool)) for _ in range(2))
    for step in range(1, STEPS + 1):
        isolated, quarantined = isolated_until >= step, quarantined_until >= step
        out = ~(isolated | quarantined)
        inside = (kind != "plan") | was_out  # the released come back to a building during the step
        met, was_out = (
            {
                "work": office & (step % 7 < 5),
                "friends": joined(friends),
                "meetings": joined(meetings[meetings.time == (step - 1) % PERIOD]),
                "space": in_range(kind, model.people) & np.outer(inside, inside),
            },
            out,
        )
        log[step] = {name: it & np.outer(out, out) for name, it in met.items()} | {"home": home}
        model.step()
        is_ill = np.array(model.get_array("state") == "I")
        results[step + RESULT], was_ill = is_ill & ~was_ill, is_ill
        isolated_until[results[step]] = step + ISOLATION
        for past in range(max(step - LOOK_BACK, 0) + 1, step + 1):
            for name, delay in DELAYS.items():
                others = log[past][name] & ~np.eye(SIZE, dtype=bool)
                reached[step + delay] |= others[results[step]].any(axis=0)
        quarantined_until[reached[step]] = step + QUARANTINE

        assert np.array_equal(model.get_array("present"), out)
        found = model.counts.iloc[-1]
        assert (found.reported, found.traced) == (results[step].sum(), reached[step].sum())
        assert (found.isolated, found.quarantined) == (
            isolated.sum(),
            (quarantined > isolated).sum(),
        )
    assert 60 < model.counts.traced.sum() < SIZE * STEPS / 2


def traced(chance, cases=100, size=100_000, **keys):
    tracing = {"kind": "tracing", "look_back": 1, "quarantine": 1, "chance": chance, **keys}
    community = {"kind": "matrix", "contacts": 8}
    changes = {"settings.community": community, "steps": 2}
    policies = {"tests": TESTS, "tracing": tracing}
    return counts(unchanging(policies, size, {"I": cases}, changes=changes))


def test_a_chance_and_adherence_thin_them_out():
    everybody = traced({"work": 1, "home": 1}).traced[1]
    some = traced({"work": 0.4, "home": 0.4}, adherence=0.5)
    assert_share(some.traced[1], everybody, 0.4)
    assert_share(some.quarantined[2], some.traced[1], 0.5)


def test_where_a_setting_does_not_say_whom_so_many_are_drawn():
    # Two of the 800 draws are the same person about three times.
    assert 788 <= traced({"community": 1}).traced[1] <= 800


def test_a_daily_limit_is_on_the_cases():
    assert traced({"community": 1}, per_day=5).traced[1] == 40


def test_whoever_a_case_infected_is_among_its_contacts():
    tracing = {"kind": "tracing", "look_back": 1, "quarantine": 1, "chance": {"community": 1}}
    settings = {"community": {"kind": "matrix", "contacts": 0.001}}
    transitions = {"S": {"R": {"rate": 1000, "contact": True}}}
    scenario = town(
        {"tests": TESTS, "tracing": tracing},
        settings=settings,
        transitions=transitions,
        infected=["I", "R"],
    )
    model = EpidemicModel(scenario, rng=1)
    model.step()
    infected = np.array(model.get_array("state") == "R")
    model.step()
    assert infected.sum() > 5
    assert np.array_equal(model.get_array("present"), ~infected)


@pytest.mark.parametrize("room", [1, 5, 512])
def test_pairs_are_found_alike_however_many_are_held_at_a_time(room):
    with patch("abmsim.engine.kernels.meetings._ROOM", room):
        found = traced({"community": 0.5, "work": 0.5, "home": 1}, size=5000).traced[1]
    with patch("abmsim.engine.kernels.meetings._ROOM", 10**5):
        assert (
            found == traced({"community": 0.5, "work": 0.5, "home": 1}, size=5000).traced[1] > 500
        )


def test_a_branch_that_looks_further_back_finds_all_that_is_remembered():
    short, long = (
        load_agent_scenario(world("grid", 1)[0], {"interventions.tracing.look_back": it})
        for it in (1, 5)
    )
    model = EpidemicModel(short, rng=1)
    model.step()  # one step is all that either could remember, and no result is in yet
    branch, whole = model.branch(long), EpidemicModel(long, rng=1)
    for it in (model, branch, whole):
        it.run_model()
    assert branch.counts.equals(whole.counts)
    assert not model.counts.equals(whole.counts)


def test_a_branch_may_look_further_back_than_the_space_was_remembered():
    scenario = world("grid", 1)[0]
    by_home = {"kind": "tracing", "look_back": 6, "quarantine": 1, "chance": {"home": 1}}
    model = EpidemicModel(load_agent_scenario(scenario, {"interventions.homes": by_home}), rng=1)
    for _ in range(7):
        model.step()
    branch = model.branch(changes={"interventions.tracing.look_back": 6})
    for it in (model, branch):
        it.step()
    assert branch.counts.traced.iloc[-1] >= model.counts.traced.iloc[-1] > 0
