"""Traits that go by a column of the agents table."""

import numpy as np
import pandas as pd
import pytest

import abmsim
from abmsim import EpidemicModel, InputError
from tests.support import assert_share, listed, scenario

AGES = np.tile([5, 39.9, 40, 70, 99], 4000)
FATALITY = {"by": "age", "bands": [0, 40, 70], "values": [0.01, 0.1, 0.5]}
BY_AGE = np.tile([0.01, 0.01, 0.1, 0.5, 0.5], 4000)


def town(traits=None, **columns):
    people = pd.DataFrame({"state": "I", "age": AGES, **columns})
    return scenario(
        {"agents": people, "traits": {"fatality": FATALITY, "care": 1} | (traits or {})},
        steps=1,
        states=["S", "I", "R", "D"],
        traits={"fatality": 0, "care": 1},
        transitions={"I": {"D": {"probability": "fatality * care"}, "R": {"probability": 1}}},
    )


def test_each_band_has_its_value_and_its_deaths():
    model = EpidemicModel(town(), rng=1)
    assert model.get_array("fatality") == pytest.approx(BY_AGE)
    model.step()
    for value, states in model.people.groupby("fatality").state:
        assert_share((states == "D").sum(), len(states), value)


def test_the_mean_field_keeps_two_traits_of_one_person_together():
    care = {"by": "ward", "bands": ["far", "near"], "values": [1, 0.2]}
    declared = town({"care": care}, ward=np.where(AGES < 70, "near", "far"))
    expected = (BY_AGE * np.where(AGES < 70, 0.2, 1)).sum()
    assert abmsim.mean_field(declared).counts.D[1] == pytest.approx(expected)


def test_a_cell_of_the_traits_own_column_comes_first():
    model = EpidemicModel(town(fatality=np.where(AGES == 5, 1, np.nan)))
    assert model.get_array("fatality")[:3] == pytest.approx([1, 0.01, 0.1])


def test_it_can_be_scaled_set_and_branched():
    model = EpidemicModel(town(), rng=1)
    other = model.branch(changes={"traits.fatality.values": [0, 0, 1]})
    model.intervene("half", {"kind": "change", "scale": {"fatality": 0.5}})
    for it in (model, other):
        it.step()
    assert other.count("D") == (AGES >= 70).sum()
    assert_share(model.count("D"), AGES.size, BY_AGE.mean() / 2)
    older = model.branch(changes={"agents": pd.DataFrame({"state": "I", "age": AGES + 70})})
    assert older.get_array("fatality").min() == 0.5
    with pytest.raises(InputError, match="cannot be by band here"):
        model.set_parameter("fatality", FATALITY)


@pytest.mark.parametrize(
    ("trait", "message"),
    [
        ({"values": [0.1]}, "values: has 1. Give one for each of the 3 bands"),
        ({"values": [0, 0, 2]}, "traits.fatality: must be from 0 to 1, not 2"),
        ({"bands": [10, 40, 70]}, "line 2: age '5' is in no band"),
        ({"by": "years"}, "has no column 'years'"),
    ],
)
def test_mistakes(trait, message):
    with pytest.raises(InputError, match=message):
        town({"fatality": FATALITY | trait})


def test_it_needs_a_table():
    with pytest.raises(InputError, match=r'frailty\.by: needs the column "age"\. Add a '):
        abmsim.run("seir", changes={"traits.frailty": FATALITY})


def test_a_branch_keeps_a_traits_own_column_and_follows_a_new_one():
    model = EpidemicModel(listed("state,care\nS,0.25\nI,\n", traits={"care": 0.5}), rng=1)
    redeclared = model.branch(changes={"traits.care": 0.75})
    assert list(redeclared.get_array("care")) == [0.25, 0.75]
    relisted = model.branch(listed("state,care\nS,\nI,1\n", traits={"care": 0.5}))
    assert list(relisted.get_array("care")) == [0.5, 1]
