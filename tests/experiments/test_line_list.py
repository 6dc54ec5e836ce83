"""A line list has each infection's stages, with serial intervals and household attack rates."""

import numpy as np
import pandas as pd
import pytest

import abmsim
from abmsim import EpidemicModel, InputError
from tests.formulas.support import sir
from tests.places.support import country

TIMERS = {"latent": {"states": ["E"], "length": [2, 6]}, "ill": {"states": ["I"], "length": 3}}
SEIR = {
    "states": ["S", "E", "I", "R"],
    "infected": ["E", "I"],
    "timers": TIMERS,
    "transitions": {
        "S": {"E": {"rate": "beta", "contact": True}},
        "E": {"I": {"probability": 1, "after": "latent"}},
        "I": {"R": {"probability": 1, "after": "ill"}},
    },
    "line_list": {"onset": "I"},
}


def homes(count, size, changes=None, **sections):
    """Households with one case each, who meet nobody else."""
    rows = np.arange(count * size)
    agents = pd.DataFrame(
        {"id": [f"p{it}" for it in rows], "household": rows // size, "age": rows % 80}
    )
    agents["state"] = np.where(rows % size, "S", "E")
    settings = {"home": {"kind": "groups", "by": "household"}}
    return sir(changes, agents=agents, initial=None, settings=settings, **SEIR | sections)


def test_it_is_everybodys_history_by_their_own_ids(tmp_path):
    declared = homes(
        20, 4, {"transitions.R.S": {"rate": 0.3}}, start_date=pd.Timestamp("2021-03-01")
    )
    model = EpidemicModel(declared, rng=1)
    expected, before = [], np.full(80, "S")
    for step in range(31):
        now = model.people["state"].to_numpy(str)
        day = pd.Timestamp("2021-03-01") + pd.Timedelta(step, "D")
        expected += [
            (f"p{it}", now[it], day) for it in np.flatnonzero((now != before) & (now != "S"))
        ]
        before = now
        model.step()
    result = abmsim.run(declared, seed=1, out=tmp_path / "out")
    listed = result.line_list
    found = listed.melt("id", ["E", "I", "R"]).dropna().astype({"id": str})
    assert sorted(map(tuple, found.to_numpy())) == sorted(expected)
    assert listed["id"].duplicated().any()  # some are infected twice
    number = listed["id"].astype(str).str[1:].astype(int)
    assert listed["age"].tolist() == (number % 80).tolist()
    met = listed.dropna(subset="infector")
    assert (met["infector"].astype(str).str[1:].astype(int) // 4 == met["household"]).all()
    pd.testing.assert_frame_equal(abmsim.load(tmp_path / "out").line_list, listed)
    assert len(pd.read_csv(tmp_path / "out" / "line_list.csv")) == len(listed)


def test_the_serial_interval_and_the_attack_rate_in_pairs():
    summary = abmsim.run(homes(6000, 2, {"beta": 0.2}), seed=1).summary
    chances = np.exp(-0.2 * np.arange(3)) * -np.expm1(-0.2)  # of infection on each day of illness
    share, serial = summary["household_secondary_attack_rate"], summary["serial_interval"]
    assert abs(share["share"] - chances.sum()) < 4 * np.sqrt(0.25 / 6000)
    expected = chances @ [1, 2, 3] / chances.sum() + 4
    assert abs(serial["mean"] - expected) < 4 * serial["sd"] / np.sqrt(serial["pairs"])


def test_the_attack_rate_in_threes_is_that_of_reed_and_frost():
    summary = abmsim.run(homes(4000, 3, {"beta": 0.2}), seed=1).summary
    p = -np.expm1(-0.6)
    expected = p + (1 - p) * p * p
    assert abs(summary["household_secondary_attack_rate"]["share"] - expected) < 4 * np.sqrt(
        0.25 / 4000
    )


def test_a_town_has_its_places_and_the_ages_at_infection():
    changes = {"line_list": {}, "demography": {"births": 0.1, "every": 1}, "steps": 20}
    result = abmsim.run(country(150, 150, changes=changes | {"step_length": "30 days"}), seed=1)
    assert set(result.line_list["place"]) == {"A", "B"}
    assert result.line_list["age"].notna().all()
    assert len(result.line_list) == len(result.infections)
    assert "household_secondary_attack_rate" not in result.summary


def test_nobody_infected_and_a_comparison():
    quiet = abmsim.run(sir(initial={"S": 9}, line_list={"onset": "I"}), seed=1)
    assert quiet.line_list.empty
    both = abmsim.compare(homes(9, 3), {"beta": 0}, runs=2, seed=1).line_list
    assert both.groupby("scenario", sort=False).size().iloc[1] == 2 * 9


def test_it_conforms():
    abmsim.check_conformance(homes(9, 3, steps=8))


def test_mistakes():
    with pytest.raises(InputError, match=r"line_list.onset: unknown state or total 'X'"):
        sir(line_list={"onset": "X"})
    with pytest.raises(InputError, match="needs the column"):
        sir(line_list={"columns": ["job"]})
    with pytest.raises(InputError, match="There is no line list"):
        _ = abmsim.run(sir(), record=True).line_list
