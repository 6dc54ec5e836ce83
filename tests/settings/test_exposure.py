"""Each kind of setting gives the exposure of its formula, whatever else is going on."""

import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import abmsim
from abmsim import EpidemicModel
from abmsim.engine.run.simulation import Simulation
from tests.settings.support import INFECTION, declared
from tests.support import assert_share, counts

N = 20_000
NO_RECOVERY = {"transitions": {"S": INFECTION}, "steps": 1}
HOME = {"kind": "groups", "by": "home"}
MASKS = {"kind": "masks", "protects_wearer": 0.2, "protects_others": 0.5}


def pairs(count=N):
    """Each susceptible person shares a home, a desk and an edge with one source."""
    return pd.DataFrame({"state": ["S", "I"] * count, "home": np.arange(2 * count) // 2})


def pair_settings():
    edges = pd.DataFrame(np.arange(1, 2 * N + 1).reshape(-1, 2), columns=["source", "target"])
    return {
        "home": HOME,
        "desk": {"kind": "network", "edges": edges},
        "street": {"kind": "matrix", "contacts": 2},  # half of everybody is a source
    }


def assert_hazard(scenario, hazard, people=N):
    assert_share(counts(scenario).new_infections[1], people, -math.expm1(-0.3 * hazard))


@pytest.mark.parametrize(("contacts", "exposure"), [(None, 3), (2, 3 * 2 / 9), (50, 3)])
def test_a_group_exposes_to_the_other_members(contacts, exposure):
    people = pd.DataFrame({"state": [*"SSSSSSSIII"] * 3000, "home": np.arange(30_000) // 10})
    setting = HOME | ({} if contacts is None else {"contacts": contacts})
    assert_hazard(declared({"home": setting}, people, **NO_RECOVERY), exposure, 21_000)


def test_a_blank_is_no_group_and_nobody_is_their_own_contact():
    people = pd.DataFrame({"state": [*"SIIII"], "home": [None, None, 1, 2, 2]})
    certain = {"rate": 1000, "contact": True}
    transitions = {"S": {"I": certain}, "I": {"R": certain}}
    model = EpidemicModel(declared({"home": HOME}, people, transitions=transitions))
    model.step()
    assert model.people.state.tolist() == [*"SIIRR"]
    alone = declared(
        {"all": {"kind": "matrix", "contacts": 5}}, initial={"I": 1}, transitions=transitions
    )
    assert counts(alone).R.max() == 0


def test_a_matrix_is_read_by_rows():
    people = pd.DataFrame({"age": np.repeat([5, 5, 50, 50], [N, 5000, N, 30_000])})
    people["state"] = np.repeat([*"SISI"], [N, 5000, N, 30_000])
    setting = {"kind": "matrix", "by": "age", "bands": [0, 20], "matrix": [[9, 4], [2, 1]]}
    model = EpidemicModel(declared({"ages": setting}, people, **NO_RECOVERY), rng=1)
    model.step()
    spared = model.people.query("state == 'S'").groupby("age").size()
    assert_share(spared[5], N, math.exp(-0.3 * (9 * 0.2 + 4 * 0.6)))
    assert_share(spared[50], N, math.exp(-0.3 * (2 * 0.2 + 1 * 0.6)))


def test_hazards_add_by_weight_and_the_record_has_their_shares():
    settings = pair_settings()
    settings["home"] = HOME | {"weight": "3 * recovery"}
    settings["desk"]["edges"]["weight"] = 0.7
    result = abmsim.run(declared(settings, pairs(), **NO_RECOVERY), seed=1, record=True)
    infected = result.infections.query("origin == 'contact'")
    assert_share(len(infected), N, -math.expm1(-0.3 * 2))
    for row, share in zip(result.settings.itertuples(), (0.15, 0.35, 0.5), strict=True):
        assert_share(row.infections, len(infected), share)
        assert result.summary["settings"][row.setting] == row.share
    near = infected[infected.setting != "street"]
    assert (near.source == near.agent + 1).all()
    assert (infected.source % 2 == 0).all()
    assert "Infections by setting: home 15%" in repr(result)


@pytest.mark.parametrize(
    ("sections", "hazard"),
    [
        ({"interventions": {"it": MASKS}}, 3 * 0.4),
        ({"interventions": {"it": MASKS | {"settings": ["desk", "street"]}}}, 1 + 2 * 0.4),
        ({"viral_load": {"peak": 55}}, 3 * 0.5),
        ({"transitions": {"S": {"I": INFECTION["I"] | {"via": ["home", "desk"]}}}}, 2),
    ],
)
def test_masks_and_loads_act_in_every_setting_or_in_those_named(sections, hazard):
    assert_hazard(declared(pair_settings(), pairs(), **NO_RECOVERY | sections), hazard)


@pytest.mark.parametrize(("scope", "hazard"), [({}, 0), ({"settings": ["desk", "street"]}, 1)])
def test_isolation_may_leave_people_at_home(scope, hazard):
    policy = {"kind": "isolation", "states": "I", "detection": 1, "duration": 9, **scope}
    sections = NO_RECOVERY | {"interventions": {"it": policy}}
    assert_hazard(declared(pair_settings(), pairs(), **sections), hazard)


def test_an_isolation_from_other_settings_leaves_people_moving_in_the_space():
    space = {"kind": "grid", "width": 50, "height": 50}
    for scope, moves in ((["home"], True), (["space"], False)):
        policy = {"kind": "isolation", "states": "I", "detection": 1, "duration": 9}
        sections = {"space": space, "movement": {"kind": "walk", "probability": 1}}
        sections["interventions"] = {"it": policy | {"settings": scope}}
        model = EpidemicModel(declared({"home": HOME}, pairs(9), **sections), rng=1)
        before = model.people.query("state == 'I'")
        model.step()
        after = model.people.loc[before.index]
        assert (after[["x", "y"]] != before[["x", "y"]]).any(axis=None) == moves
        assert after.present.all() == moves


def test_weights_follow_the_dates_of_the_steps_and_interventions():
    setting = {"kind": "matrix", "contacts": 1, "weight": "opening", "days": {"weekends": 0}}
    sections = {
        "initial": {"S": N, "I": 2000},
        "parameters": {"infection": 0.05, "opening": 1},
        "start_date": pd.Timestamp("2021-03-03").date(),  # a Wednesday
        "transitions": {"S": INFECTION},
        "interventions": {"shut": {"kind": "change", "start": 8, "end": 9, "set": {"opening": 0}}},
    }
    quiet = counts(declared({"school": setting}, steps=12, **sections)).new_infections == 0
    assert np.flatnonzero(quiet).tolist() == [0, 3, 4, 8, 10, 11]
    del sections["interventions"]
    weekly = declared({"school": setting}, steps=1, step_length="1 week", **sections)
    assert_share(counts(weekly).new_infections[1], N, -math.expm1(-0.05 * 5 * 2000 / 22_000))


@pytest.mark.parametrize("length", ["3 hours", "1 day", "3 days"])
def test_timed_edges_give_the_same_dose_at_any_step(length):
    edges = pd.DataFrame(np.arange(1, 2 * N + 1).reshape(-1, 2), columns=["source", "target"])
    edges = pd.concat([edges.assign(time=time) for time in (7, 44)])  # the record lasts two days
    setting = {"kind": "network", "edges": edges, "time_unit": "hours", "lasts": 4}
    scenario = declared(
        {"it": setting}, pairs(), **NO_RECOVERY | {"steps": "3 days", "step_length": length}
    )
    caught = counts(scenario).new_infections
    assert_share(caught.sum(), N, -math.expm1(-0.3 * 12 / 24))
    if length == "3 hours":
        assert np.flatnonzero(caught).tolist() == [3, 4, 15, 16, 19, 20]


def test_a_source_is_drawn_by_its_strength_and_is_never_the_person():
    """Three sources, of which one is masked, among people who are sources themselves."""
    people = pd.DataFrame({"state": [*"RIII"] * 8000, "home": np.arange(32_000) // 4})
    people["masked"] = [0, 0, 1, 0] * 8000
    sections = {
        "infectious": ["I", "R"],
        "infected": ["S"],
        "traits": {"masked": 0},
        "transitions": {"R": {"S": {"rate": 100, "contact": True}}},
        "interventions": {"it": MASKS | {"share": "masked"}},
        "steps": 1,
    }
    for shift in (0, 1):  # the person first in their group, and among the others
        shifted = people.iloc[np.arange(32_000) ^ shift].reset_index(drop=True)
        found = abmsim.run(declared({"home": HOME}, shifted, **sections), seed=1, record=True)
        sources = shifted.iloc[found.infections.source.to_numpy(int) - 1]
        assert (len(sources), set(sources.state)) == (8000, {"I"})
        assert_share(sources.masked.sum(), 8000, 0.5 / 2.5)


@pytest.mark.parametrize(
    "where",
    [
        {"settings": {"all": {"kind": "matrix", "contacts": 10}}},
        {"settings": {}, "space": {"kind": "mixed", "contacts": 10}},
        {
            "settings": {},
            "space": {"kind": "grid", "width": 30, "height": 30},
            "contact_rule": "any",
        },
    ],
)
def test_a_variant_that_nobody_carries_never_appears(where):
    def variants(initial):
        transitions = {it: {"rate": 0.1, "contact": [it]} for it in "AB"}
        sections = {
            "states": [*"SABR"],
            "infectious": ["A", "B"],
            "transitions": {"S": transitions},
        }
        return counts(declared(**where, **sections, initial=initial, steps=12)).iloc[-1]

    alone, both = variants({"S": 3000, "A": 100}), variants({"S": 3000, "A": 100, "B": 100})
    assert (alone.A > 300, alone.B, both.B > 300) == (True, 0, True)


def test_first_cases_are_dealt_at_random_over_a_network():
    star = {"it": {"kind": "network", "edges": nx.star_graph(9)}}
    scenario = declared(star, initial={"S": 7, "I": 2, "R": 1})
    starts = np.array([EpidemicModel(scenario, rng=seed).get_array("state") for seed in range(150)])
    assert ((starts == "I").sum(axis=1) == 2).all()
    for node in (0, 9):
        assert_share((starts[:, node] == "I").sum(), 150, 0.2)


@pytest.mark.parametrize("threads", [1, 3])
def test_a_network_keeps_the_sums_that_adding_afresh_gives(threads):
    """Strengths come and go, and change between two states, along weights of many sizes."""
    rng, size = np.random.default_rng(1), 400
    ends = np.argwhere(np.triu(rng.random((size, size)) < 0.02, 1))
    weights = (10 ** rng.uniform(-4, 1, len(ends))).astype(np.float32)
    edges = pd.DataFrame(ends + 1, columns=["source", "target"]).assign(
        weight=weights.astype(float)
    )
    onward = {"probability": 0.3}
    scenario = declared(
        {"it": {"kind": "network", "edges": edges}},
        initial={"S": 300, "I": 100},
        infectious=["I", "R"],
        infectiousness={"R": 0.375},
        transitions={"S": INFECTION, "I": {"R": onward}, "R": {"S": onward}},
    )
    between = np.zeros((size, size))
    between[tuple(ends.T)] = between[tuple(ends.T[::-1])] = weights
    simulation = Simulation(scenario, 1, threads=threads)
    for _ in range(40):
        afresh = between @ np.array([0, 1, 0.375])[simulation.population.people.state]
        simulation.advance(1)
        table = simulation.tables.of("it")
        kept = table.sums[0].sum(axis=0) * table.unit
        assert kept == pytest.approx(afresh, abs=1e-12)
        assert np.array_equal(kept == 0, afresh == 0)
    assert simulation.counts[20:, -1].sum() > 100
