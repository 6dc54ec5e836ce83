"""Policies mean the same beside each other, whenever they start, and at any length of step."""

import numpy as np
import pytest

import abmsim
from abmsim import EpidemicModel, InputError
from tests.support import assert_share, counts
from tests.town.support import POPULATION, TESTS, town, unchanging

WEEKDAYS = {"start": 1, "end": 6, "repeat": "7 days"}
CAMPAIGN = {"kind": "vaccination", "per_day": 10, "first_dose": {"S": "V"}}
SURVEY = {"kind": "testing", "every": 100, "sensitivity": {"R": 1}}
TRACING = {"kind": "tracing", "look_back": 1, "quarantine": 2, "chance": {"home": 1}}


def falling_ill(policies, days):
    """10 people a day fall ill for so many days, 200 in all."""
    cases = {"kind": "imports", "per_day": 10, "from": "S", "to": "I", "end": 21}
    return town(
        {"cases": cases} | policies,
        initial={"I": 0},
        steps=40,
        timers={"ill": {"states": ["I"], "length": days}},
        transitions={"I": {"R": {"probability": 1, "after": "ill"}}},
    )


def rounds(found):
    return found.step[found.tests > 0].tolist()


@pytest.mark.parametrize("days_ill", [1, 5])
@pytest.mark.parametrize("every", [1, 7])
@pytest.mark.parametrize("order", [1, -1])
def test_screening_takes_no_case_from_the_clinic(days_ill, every, order):
    screening = {"kind": "testing", "every": every, "delay": 2, "sensitivity": 0}
    policies = dict([("clinic", TESTS), ("screening", screening)][::order])
    assert counts(falling_ill(policies, days_ill)).reported.sum() == 200


def test_the_ill_wait_over_the_weekend_for_a_clinic_that_is_closed():
    found = counts(unchanging({"it": TESTS | WEEKDAYS | {"per_day": 10}}, 400, {"I": 100}))
    assert rounds(found) == [1, 2, 3, 4, 5, 8, 9, 10, 11, 12]


def test_a_spell_has_one_chance_however_often_a_policy_comes_into_force():
    isolation = {"kind": "isolation", "states": "I", "detection": 0.3, "duration": 100}
    policies = {"isolation": isolation | WEEKDAYS, "tests": TESTS | {"share": 0.4} | WEEKDAYS}
    model = EpidemicModel(unchanging(policies, 2000, {"I": 2000}), rng=1)
    model.run_model()
    assert_share(sum(it.isolated for it in model.agents), 2000, 0.3)
    assert_share(model.counts.tests.sum(), 2000, 0.4)


def test_the_mean_field_gives_a_spell_one_chance_too():
    isolation = {"kind": "isolation", "states": "I", "detection": 0.3, "duration": 100}
    transitions = {"S": {"R": {"rate": 0.01, "contact": True}}}
    once, weekly = (
        abmsim.mean_field(town({"it": isolation | timing}, transitions=transitions)).counts
        for timing in ({}, WEEKDAYS)
    )
    assert np.allclose(once.R, weekly.R)


def test_an_old_case_does_not_close_its_class_again():
    closure = {"kind": "closure", "settings": "school", "after": "I", "duration": 1} | WEEKDAYS
    scenario = unchanging({"it": closure}, 400, {"I": 100}, outcomes={"lost": {"absent": "school"}})
    assert np.flatnonzero(counts(scenario).lost).tolist() == [2]


def test_rounds_count_from_the_step_in_which_a_policy_comes_into_force():
    wave = {"kind": "imports", "per_day": 100, "from": "S", "to": "R", "start": 8, "end": 9}
    triggered = {"kind": "testing", "every": 14, "when": {"count": "R", "above": 0.1}}
    assert rounds(counts(unchanging({"wave": wave, "it": triggered}, 400))) == [9, 23]
    repeated = {"kind": "testing", "every": 7, "start": 1, "end": 4, "repeat": 10}
    assert rounds(counts(unchanging({"it": repeated}, 400))) == [1, 11, 21]


@pytest.mark.parametrize(
    ("keys", "expected"), [({}, [1, 3, 5]), ({"while_awaiting": True}, [1, 2, 3, 4, 5, 6])]
)
def test_a_round_can_test_those_who_await_a_result(keys, expected):
    daily = {"kind": "testing", "every": 1, "delay": 1} | keys
    assert rounds(counts(unchanging({"it": daily}, 50, steps=6))) == expected


@pytest.mark.parametrize("step_length", ["1 day", "6 hours", "5 hours", "3 days"])
def test_three_days_bring_three_supplies(step_length):
    scenario = unchanging({"it": CAMPAIGN}, 400, steps="3 days", step_length=step_length)
    assert counts(scenario).doses.sum() == 30


@pytest.mark.parametrize(("end", "repeat"), [("18 hours", "1 day"), ("9 hours", "4 hours")])
def test_a_clinic_with_opening_hours_has_one_supply_a_day(end, repeat):
    hours = {"start": "8 hours", "end": end, "repeat": repeat}
    scenario = unchanging({"it": CAMPAIGN | hours}, 400, steps="3 days", step_length="1 hour")
    assert counts(scenario).doses.sum() == 30


def test_the_mean_field_has_the_same_supplies():
    cap = {"kind": "doses", "transitions": [["S", "V"]], "per_day": 10}
    transitions = {"S": {"V": {"probability": 1}}}
    scenario = town({"it": cap}, transitions=transitions, steps="3 days", step_length="6 hours")
    assert abmsim.mean_field(scenario).counts.V.iloc[-1] == pytest.approx(30)
    assert counts(scenario).V.iloc[-1] == 30


@pytest.mark.parametrize(("above", "doses"), [(0.02, True), (0.03, False)])
def test_a_trigger_is_for_one_days_events_in_a_long_step(above, doses):
    cases = {"kind": "imports", "per_day": 10, "from": "S", "to": "I"}
    marker = CAMPAIGN | {"when": {"count": "new_infections", "above": above}}
    scenario = unchanging({"cases": cases, "it": marker}, 400, steps=3, step_length="1 week")
    assert counts(scenario).doses.any() == doses


@pytest.mark.parametrize(("once_per", "doses"), [("campaign", [50, 0, 0]), ("round", [50] * 3)])
def test_a_campaign_can_vaccinate_in_each_round(once_per, doses):
    keys = {"per_day": 25, "start": 1, "end": 5, "repeat": 10, "once_per": once_per}
    scenario = town(
        {"it": CAMPAIGN | keys},
        population=POPULATION | {"size": 50},
        initial={"I": 0},
        transitions={"V": {"S": {"probability": 1}}},
    )
    found = counts(scenario)
    assert found.doses.groupby(found.step // 10).sum().tolist() == doses


@pytest.mark.parametrize(("finish", "second"), [(False, 0), (True, 50)])
def test_second_doses_can_go_on_after_the_end(finish, second):
    keys = {"second_dose": {"V": "V2"}, "interval": 10, "end": 6, "finish_courses": finish}
    last = counts(unchanging({"it": CAMPAIGN | keys}, 400)).iloc[-1]
    assert [second, 50 - second] == [last.V2, last.V]


@pytest.mark.parametrize(("queue", "is_same"), [("fixed", True), ("redrawn", False)])
def test_the_queue_can_be_drawn_anew(queue, is_same):
    keys = {"start": 1, "end": 2, "repeat": 2, "once_per": "round", "queue": queue}
    transitions = {"V": {"S": {"probability": 1}}}
    model, dosed = EpidemicModel(town({"it": CAMPAIGN | keys}, transitions=transitions), rng=1), []
    for _ in range(3):
        model.step()
        dosed.append(set(np.flatnonzero(model.get_array("state") == "V")))
    assert len(dosed[0]) == len(dosed[2]) == 10
    assert (dosed[0] == dosed[2]) == is_same


def test_tracing_and_closures_can_name_their_tests():
    closure = {"kind": "closure", "settings": "school", "after": "reported", "duration": 2}

    def run(keys):
        policies = {"clinic": TESTS, "survey": SURVEY, "x": TRACING | keys, "c": closure | keys}
        outcomes = {"lost": {"absent": "school"}}
        return counts(unchanging(policies, 400, {"R": 200}, outcomes=outcomes)).sum()

    everything, clinic = run({}), run({"tests": "clinic"})
    assert everything.reported == clinic.reported == 200
    assert min(everything.traced, everything.lost) > 50
    assert clinic.traced == clinic.lost == 0
    with pytest.raises(InputError, match="unknown testing policy 'x'"):
        run({"tests": "x"})


def test_a_test_can_be_counted_apart_with_its_false_positives():
    survey = SURVEY | {"specificity": 0.9, "delay": 2, "own_series": True, "start": 3}
    policies = {"clinic": TESTS | {"own_series": True}, "survey": survey}
    found = abmsim.run(unchanging(policies, 5000, {"R": 1000, "I": 500}), seed=1).outcomes.iloc[0]
    assert [found[f"clinic.{it}"] for it in ("tests", "reported", "false_positives")] == [
        500,
        500,
        0,
    ]
    assert found["survey.tests"] == 4500
    assert found["survey.reported"] - found["survey.false_positives"] == 1000
    assert_share(found["survey.false_positives"], 3500, 0.1)
    assert found.reported == found["survey.reported"] + 500


def test_one_trait_makes_the_same_people_adhere_to_two_policies():
    adheres = {"distribution": "choice", "values": [0, 1], "weights": [0.5, 0.5]}
    tests = {"kind": "testing", "every": 100, "specificity": 0, "isolation": 1}
    policies = {"a": tests | {"adherence": "adheres"}, "b": tests | {"adherence": "adheres"}}
    policies["b"]["start"] = 5
    model = EpidemicModel(unchanging(policies, 200, traits={"adheres": adheres}), rng=1)
    for step in range(1, 7):
        model.step()
        if step in (2, 6):
            assert [it.isolated for it in model.agents] == [it.adheres == 1 for it in model.agents]


def test_a_closure_can_be_priced_by_the_people_shut_out():
    closure = {"kind": "closure", "settings": "home", "after": "I", "duration": 3}
    priced = closure | {"cost_per_person_day": 2}
    for ill in (0, 5):
        outcomes = {"lost": {"absent": "home"}}
        found = abmsim.run(unchanging({"it": priced}, 400, {"I": ill}, outcomes=outcomes), seed=1)
        assert found.outcomes.cost[0] == 2 * found.outcomes.lost[0]
        assert found.outcomes.lost[0] >= 3 * ill


def test_set_and_table_take_parameters():
    parameters = {"infection": 0.08, "low": 0.02}
    named = (
        {"set": {"infection": "0.5 * infection"}},
        {"table": {"infection": [[2, "low"], [6, 0]]}},
    )
    plain = {"set": {"infection": 0.04}}, {"table": {"infection": [[2, 0.02], [6, 0]]}}
    for pair in zip(named, plain, strict=True):
        one, other = (town({"it": {"kind": "change"} | it}, parameters=parameters) for it in pair)
        assert counts(one).equals(counts(other))
        assert np.allclose(abmsim.mean_field(one).counts, abmsim.mean_field(other).counts)
    with pytest.raises(InputError, match="infection: unknown name 'lo'"):
        town({"it": {"kind": "change", "set": {"infection": "lo"}}}, parameters=parameters)


def test_a_trigger_can_watch_new_deaths():
    when = {"count": "new_deaths", "over": 3, "above": 0.02, "until_below": 0.01}
    transitions = {"I": {"R": {"probability": 0.05}}}
    marker = CAMPAIGN | {"per_day": 1, "when": when}
    scenario = town(
        {"it": marker}, dead=["R"], initial={"I": 100}, transitions=transitions, steps=60
    )
    found, expected, is_on = counts(scenario), [0], False
    for recent in found.R.diff().fillna(0).rolling(3, min_periods=1).sum()[:-1]:
        is_on = recent > 8 or (is_on and recent >= 4)
        expected.append(int(is_on))
    assert 3 < sum(expected) < 55
    assert found.doses.tolist() == expected
    with pytest.raises(InputError, match="no state is `dead`"):
        town({"it": marker})


@pytest.mark.parametrize("kind", ["matrix", "groups"])
def test_contacts_can_be_among_the_living(kind):
    """In step 1, all of R die. In step 2, half of the living are sources."""
    setting = {"kind": kind, "contacts": 2} | ({"by": "all"} if kind == "groups" else {})

    def infected(among_living):
        scenario = town(
            {"open": {"kind": "change", "start": 2, "set": {"infection": 0.5}}},
            population=POPULATION | {"size": 10_000, "groups": {"all": {"size": 10_000}}},
            initial={"I": 1000, "R": 8000},
            parameters={"infection": 0},
            settings={"it": setting | {"among_living": among_living}},
            dead=["V2"],
            transitions={
                "S": {"H": {"rate": "infection", "contact": True}},
                "R": {"V2": {"probability": 1}},
            },
            steps=2,
        )
        return counts(scenario).H.iloc[-1]

    assert_share(infected(True), 1000, 1 - np.exp(-0.5))
    assert_share(infected(False), 1000, 1 - np.exp(-0.1))
