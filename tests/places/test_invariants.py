"""What must hold where places, births and every kind of response meet."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abmsim
from abmsim import EpidemicModel
from abmsim.scenario.loading import load_agent_scenario
from tests.places.support import COMMUTING, country
from tests.places.test_local_policies import POLICIES
from tests.support import assert_share, counts
from tests.town.support import SETTINGS, TESTS

WEIGHTED = {name: it | {"weight": "mixing"} for name, it in SETTINGS.items()}
SECTIONS = {
    "parameters": {"infection": 0.05, "mixing": 1},
    "settings": WEIGHTED,
    "demography": {"births": 0.2, "every": "4 days"},
    "outcomes": {"lost": {"absent": "school"}, "off_work": {"absent": "work"}},
    "places": {"commuting": COMMUTING},
    "trips": 0.2,
}
TRACING = {"kind": "tracing", "look_back": 2, "quarantine": 3, "per_day": 3}
KINDS = POLICIES | {
    "weight": {"kind": "change", "set": {"mixing": 0.25}},
    "no weight": {"kind": "change", "set": {"mixing": 0}},
    "some tests": TESTS | {"share": 0.5, "per_day": 2, "delay": 1, "isolation": 3},
    "tracing": TRACING | {"chance": dict.fromkeys(SETTINGS, 0.7)},
    "few vaccines": {"kind": "vaccination", "per_day": 2, "first_dose": {"S": "V"}},
    "few imports": {"kind": "imports", "per_day": 2, "from": "S", "to": "I"},
    "travel": {"kind": "travel", "share": 0.5},
}
KINDS = {name: {key: it[key] for key in it if key != "start"} for name, it in KINDS.items()}
others = st.dictionaries(st.sampled_from("abc"), st.sampled_from(list(KINDS.values())), max_size=2)
seeds = st.integers(0, 2**32)
for_each_kind = pytest.mark.parametrize("kind", KINDS)


def three_places(policies, **sections):
    policies = {"clinic": TESTS | {"share": 0.4}} | policies
    return country(50, 40, 10, policies=policies, **SECTIONS | {"steps": 14} | sections)


def with_limits(kind, others, *timings):
    """A scenario for each timing of one policy. Few policies may keep people out of settings."""
    try:
        return [three_places(others | {"it": KINDS[kind] | timing}) for timing in timings]
    except abmsim.InputError as error:
        assert "lists of settings" in str(error)  # noqa: PT017
        return [three_places({"it": KINDS[kind] | timing}) for timing in timings]


@for_each_kind
@settings(max_examples=3)
@given(others, st.integers(0, 4), seeds)
def test_a_policy_in_all_places_is_the_global_one(kind, others, start, seed):
    timing = {"start": start, "end": 10}
    everywhere, local = with_limits(kind, others, timing, timing | {"places": ["A", "B", "C"]})
    assert counts(local, seed).equals(counts(everywhere, seed))


@pytest.mark.slow
@for_each_kind
@settings(max_examples=3)
@given(others, st.integers(1, 6), st.sampled_from([{}, {"each": "place"}]), seeds)
def test_a_triggered_policy_is_the_one_started_on_that_date(kind, others, step, each, seed):
    # Everybody in S passes through V2 at one step, which pulls the trigger in every place.
    signal = {"kind": "imports", "per_day": 1000, "from": ["S", "V"], "to": "V2"}
    back = signal | {"from": "V2", "to": "S", "start": step + 1, "end": step + 2}
    others = {name: it for name, it in others.items() if it["kind"] != "imports"}
    others |= {"signal": signal | {"start": step, "end": step + 1}, "back": back}
    trigger = {"when": {"count": "V2", "above": 0} | each}
    dated, triggered = with_limits(kind, others, {"start": step + 1}, trigger)
    assert counts(triggered, seed).equals(counts(dated, seed))


@pytest.mark.slow
@for_each_kind
@settings(max_examples=3)
@given(others, st.integers(1, 4), st.integers(1, 4), seeds)
def test_a_repeated_policy_is_the_one_started_anew_on_each_date(kind, others, start, length, seed):
    window = {"start": start, "end": start + length}
    dated, repeated = with_limits(kind, others, window, window | {"repeat": 5})
    model = EpidemicModel(dated, rng=seed)
    while model.running:
        model.step()
        if model.steps >= start and (model.steps + 1 - start) % 5 == 0:
            again = {"start": model.steps + 1, "end": model.steps + 1 + length}
            changes = {f"interventions.it.{key}": it for key, it in again.items()}
            model = model.branch(load_agent_scenario(dated, changes))
    assert model.counts.equals(counts(repeated, seed))


@settings(max_examples=12)
@given(
    st.sampled_from(["1 hour", "6 hours", "8 hours", "2 days", "3 days"]),
    st.integers(1, 5),
    st.sampled_from([{}, {"start": "6 days", "end": "12 days"}]),
    st.sampled_from([{}, {"places": ["A"]}]),
    seeds,
)
def test_daily_amounts_give_the_same_totals_at_any_step(step_length, per_day, timing, where, seed):
    daily = {"per_day": per_day} | timing | where
    policies = {
        "doses": {"kind": "vaccination", "first_dose": {"S": "V"}, "cost_per_day": 7} | daily,
        "cases": {"kind": "imports", "from": "S", "to": "I", "cost_per_person_day": 2} | daily,
        "tests": {"kind": "testing", "symptoms": "R", "sensitivity": 0} | daily,
        "cap": {"kind": "doses", "transitions": [["H", "V2"]]} | daily | {"places": ["A", "B"]},
        "ask": {"kind": "change", "set": {"asking": 1}} | timing,
        "shut": {"kind": "closure", "settings": "home"} | timing | where,
    }
    sections = SECTIONS | {
        "parameters": {"asking": 0, "mixing": 1},
        "transitions": {"H": {"V2": {"probability": "asking"}}},
        "initial": {"R": 300, "H": 200},
        "outcomes": {"lost": {"absent": "home"}, "capped": {"entries": "V2"}},
        "steps": "18 days",
        "demography": {"births": 0.02, "every": "6 days"},
    }
    names = ["doses", "infections", "tests", "capped", "lost", "cost"]
    usual, other = (
        abmsim.run(country(700, 300, policies=policies, step_length=it, **sections), seed=seed)
        .outcomes[names]
        .iloc[0]
        for it in ("1 day", step_length)
    )
    assert usual.doses == per_day * (6 if timing else 18)
    assert other.to_dict() == pytest.approx(usual.to_dict())


def test_a_weight_of_0_in_a_place_is_a_closure_there():
    tracing = KINDS["tracing"] | {"adherence": 0}
    closure = {"kind": "closure", "settings": list(SETTINGS)}
    by_weight, closed = (
        counts(three_places({"it": it | {"places": ["A"], "start": 4, "end": 9}, "x": tracing}))
        for it in (KINDS["no weight"], closure)
    )
    assert min(closed.lost.sum(), closed.traced.sum()) > 0
    assert by_weight.equals(closed)


@pytest.mark.parametrize("changed", "AB")
def test_a_local_weight_acts_on_both_ends_of_a_trip(changed):
    policy = KINDS["weight"] | {"places": [changed]}
    scenario = country(
        *(5000, 5000),
        policies={"it": policy},
        places={"first_cases": ["A"]},
        settings={"all": {"kind": "matrix", "contacts": 1, "weight": "mixing"}},
        trips=1,
        parameters={"infection": 1, "mixing": 1},
        initial={"I": 5000},
        steps=1,
    )
    assert_share(counts(scenario).new_infections.sum(), 5000, 1 - np.exp(-0.5 * 0.25**0.5))


def test_each_place_counts_its_rounds_from_its_own_trigger_also_after_a_checkpoint(tmp_path):
    def deaths(place, step):
        timing = {"start": step, "end": step + 1, "places": [place]}
        return {"kind": "imports", "per_day": 5, "from": "S", "to": "V2"} | timing

    when = {"count": "new_deaths", "above": 0.01, "each": "place"}
    policies = {"a": deaths("A", 2), "b": deaths("B", 4)}
    policies["tests"] = {"kind": "testing", "every": 5, "when": when}
    sections = {"transitions": {}, "dead": ["V2"], "initial": {"I": 0}, "steps": 11}
    scenario = country(100, 50, policies=policies, **sections)
    model = EpidemicModel(scenario, rng=1)
    for _ in range(6):
        model.step()
    model.save(tmp_path / "day 6")
    for later in (EpidemicModel.load(tmp_path / "day 6"), model.branch()):
        later.run_model()
        assert later.counts.tests[later.counts.tests > 0].to_dict() == {3: 95, 5: 45, 8: 95, 10: 45}


def test_a_local_policy_can_be_priced_by_its_people():
    masks = KINDS["masks"] | {"cost_per_person_day": 3, "start": 2, "end": 7}
    costs = [
        abmsim.run(three_places({"it": masks | where}), seed=1).outcomes.cost[0]
        for where in ({}, {"places": ["C"]})
    ]
    assert costs == [3 * 5 * 100, 3 * 5 * 10]


def test_attack_rates_are_over_all_who_were_ever_there():
    """Everybody is infected once, as soon as they are born. Nobody reaches 120."""
    transitions = {"S": {"I": {"probability": 1}}}
    sections = {
        "steps": 81,
        "step_length": "2 weeks",
        "initial": {"I": 0},
        "transitions": transitions,
    }
    scenario = country(300, 200, demography={"births": 0.1, "every": "4 weeks"}, **sections)
    result = abmsim.run(scenario, seed=1, runs=2, by=("age", [0, 1, 90, 120]))
    assert (result.outcomes.infections > 600).all()
    assert result.outcomes.attack_rate.tolist() == result.places.attack_rate.tolist() == [1, 1]
    rates = result.outcomes_by.query("outcome == 'attack_rate'")["mean"].tolist()
    assert rates[0] == 1
    assert 0.7 < rates[1] < 0.9  # the babies had it before they grew into this band
    assert rates[2] == 0
    assert np.isnan(rates[3])
    assert "nan" not in repr(result)
    assert result.plot_by().axes
