"""Births, deaths, ageing, and whatever repeats each year."""

import io
from datetime import date, timedelta

import numpy as np
import pytest

import abmsim
from abmsim import EpidemicModel, InputError
from abmsim.engine.run.checkpoint import read_checkpoint, write_checkpoint
from abmsim.frames import agents_frame, breakdown_frame
from tests.places.support import COMMUTING, country
from tests.support import assert_share, counts, finished, scenario
from tests.town.support import POPULATION, SETTINGS, TESTS, town

YEARLY = {"step_length": "0.25 years", "transitions": {}, "initial": {"R": "100%"}}


def aged(years, births=0.02, size=20_000, **sections):
    population = POPULATION | {"size": size}
    made = town(
        population=population,
        demography={"births": births},
        steps=f"{years} years",
        **YEARLY | sections,
    )
    model = EpidemicModel(made, rng=1)
    before = model.people
    model.run_model()
    return before, model.people


def test_everybody_ages_and_the_newborn_replace_those_who_die():
    before, after = aged(3)
    born = after.state == "S"
    assert (after.age[~born] == before.age[~born] + 3).all()
    assert after.age[born].between(0, 2).all()
    assert_share(born.sum(), 20_000, 0.06)
    assert before.age[born].mean() > 70


def test_with_a_flat_risk_the_ages_become_exponential():
    _, after = aged(120, size=5000, changes={"demography.doubling": 1e9, "demography.births": 0.05})
    for age in (5, 20, 50):
        assert_share((after.age >= age).sum(), 5000, (1 - 0.05 / 4) ** (4 * age))


def test_homes_and_groups_stay_plausible_for_generations():
    _, after = aged(90, births=0.0135, size=4000)
    homes = after.groupby("household").age
    assert homes.max().min() >= 18
    assert 2 < homes.size().mean() < 3.5
    children = after[after.age < 15].merge(after, on="household", suffixes=("", "_other"))
    assert (children.age_other - children.age).between(20, 42).groupby(
        children.agent
    ).any().mean() > 0.98
    assert after["class"].notna().equals(after.age.between(6, 17).astype(bool))
    assert after.age[after.workplace.notna()].between(18, 64).all()


def test_the_dead_stay_dead_and_the_newborn_start_their_timers_afresh():
    sections = {
        "initial": {"V": "50%", "R": "50%"},
        "dead": ["R"],
        "timers": {"antibodies": {"states": ["V", "S"], "length": "2 years"}},
        "transitions": {"V": {"S": {"probability": 1, "after": "antibodies"}}},
        "changes": {"demography.born": "V"},
    }
    before, after = aged(6, **sections)
    is_dead = before.state == "R"
    assert after[is_dead][["state", "age"]].equals(before[is_dead][["state", "age"]])
    living = after[~is_dead]
    assert (living.state == "V").equals((living.age < 2).astype(bool))


@pytest.mark.parametrize("is_set", [False, True])
def test_traits_and_counts_by_age_follow_peoples_ages(is_set):
    made = town(
        demography={"births": 0.03},
        traits={"risk": {"by": "age", "bands": [0, 30], "values": [1, 2]}},
        breakdown={"by": "age", "bands": [0, 5, 30]},
        steps="10 years",
        **YEARLY,
    )
    model = EpidemicModel(made, rng=1)
    if is_set:
        model.set_array("risk", model.get_array("risk"))
    model.run_model()
    assert (model.people.risk == 1 + (model.people.age >= 30)).all()
    last = breakdown_frame(finished(made)).query("step == 40")
    for state in ("S", "R"):
        ages = model.people.age[model.people.state == state]
        assert last[state].tolist() == np.histogram(ages, [0, 5, 30, 200])[0].tolist()


def test_engines_and_checkpoints_agree_over_the_years():
    made = country(
        *(40, 30),
        places={"commuting": COMMUTING},
        demography={"births": 0.1, "every": 2},
        step_length="0.2 years",
        steps=14,
        policies={"cut": {"kind": "travel", "share": 0.5}},
        changes={"infection": 0.003},
    )
    plain, file = EpidemicModel(made, rng=1, engine="mesa"), io.BytesIO()
    plain.run_model()
    write_checkpoint(finished(made.model_copy(update={"step_count": 7})), file)
    resumed, _ = read_checkpoint(file, 1)
    resumed.advance(7)
    assert agents_frame(resumed).equals(plain.people)
    assert plain.people.place.value_counts(sort=False).tolist() == [40, 30]
    assert EpidemicModel(made, rng=1).people.age.ne(plain.people.age).all()


def marked(policies, years=9):
    """One person in a run whose `imports` show a parameter, or that a policy is in force."""
    marker = {"kind": "imports", "per_day": "level", "from": "S", "to": "R"}
    made = scenario(
        steps=f"{years} years",
        start_date=date(2021, 1, 1),
        initial={"S": 40_000},
        parameters={"level": 0},
        transitions={},
        interventions=policies | {"marker": marker},
    )
    return counts(made).R.diff()


def test_a_window_comes_round_on_its_dates_each_year():
    summer = {"start": date(2021, 7, 20), "end": date(2021, 9, 1), "repeat": "1 year"}
    days = marked({"summer": {"kind": "change", "set": {"level": 1}, **summer}})
    starts = [date(2021, 1, 1) + timedelta(int(it)) for it in np.flatnonzero(days.diff() > 0)]
    assert [it.year for it in starts] == list(range(2021, 2030))
    assert all(abs(it - date(it.year, 7, 20)).days <= 1 for it in starts)
    assert days.sum() == 9 * 43


def test_a_table_repeats_and_joins_its_ends():
    table = {"level": [[2, 0], [4, 4], [5, 4]]}
    days = marked({"wave": {"kind": "change", "table": table, "repeat": 7}}, years=1)
    assert days[1:15].tolist() == [1, 0, 2, 4, 4, 3, 2] * 2


def test_many_steps_at_a_time_follow_the_terms_as_single_steps_do():
    changes = {"population.size": 3000, "steps": "3 years", "interventions.visitors": False}
    changes |= {"initial": {"I": 50}, "beta": 0.25, "transitions.R": {"S": {"rate": 0.1}}}
    model = EpidemicModel("measles-town", changes=changes, rng=1)
    while model.running:
        model.step()
    assert model.counts.I.iloc[-1] > 0
    assert abmsim.run("measles-town", changes=changes, seed=1).counts.equals(model.counts)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demography": {"births": 20}}, "must be from 0 to 0.2"),
        ({"demography": {"births": 0.02, "born": "X"}}, "unknown living state"),
        ({"demography": {"births": 0.02}, "breakdown": {"by": "class"}}, "comes and goes"),
        ({"interventions.x": {"kind": "closure", "settings": "work", "repeat": 7}}, "needs an end"),
        (
            {"interventions.x": {"kind": "closure", "settings": "work", "end": 9, "repeat": 7}},
            "spans more",
        ),
        ({"initial": {"S": "50%", "I": "20%"}}, "adds up to 280"),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        town(changes=changes)


@pytest.mark.parametrize("waits_for", ["tests", "tracing"])
def test_the_newborn_inherit_no_result_and_no_call_from_the_tracers(waits_for):
    policy = {
        "tests": TESTS | {"isolation": 9},
        "tracing": {"kind": "tracing", "look_back": 1, "quarantine": 9, "chance": {"home": 1}},
    }[waits_for] | {"delay": 2, "settings": list(SETTINGS)}
    years = YEARLY | {"initial": {"I": "50%", "R": "50%"}, "demography": {"births": 0.2}}
    model = EpidemicModel(town({"tests": TESTS, waits_for: policy}, **years), rng=1)
    for _ in range(3):
        model.step()
    born = np.array(model.get_array("state") == "S")
    model.step()
    present = np.array(model.get_array("present"))
    assert born.sum() > 20
    assert not present[~born].all()
    assert present[born].all()
