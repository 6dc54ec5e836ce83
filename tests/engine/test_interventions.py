from datetime import date

import numpy as np
import pytest

from abmsim import EpidemicModel
from abmsim.frames import agents_frame, infections_frame
from tests.support import assert_share, counts, finished, scenario

N = 40_000
ONE_CELL = {"kind": "grid", "width": 1, "height": 1}


def infection_by_step(*interventions, **sections):
    listed = {f"policy {index}": {"kind": "change", **it} for index, it in enumerate(interventions)}
    model, values = EpidemicModel(scenario(interventions=listed, **sections), rng=1), []
    for _ in range(6):
        model.step()
        values.append(model.parameters["infection"])
    return pytest.approx(values)


def test_for_a_time_or_for_good():
    change = {"set": {"infection": 0.1}, "start": 2}
    assert infection_by_step(change) == [0.3, 0.1, 0.1, 0.1, 0.1, 0.1]
    assert infection_by_step(change | {"end": 4}) == [0.3, 0.1, 0.1, 0.3, 0.3, 0.3]


def test_from_a_date_whatever_the_step():
    change = {"set": {"infection": 0.1}, "start": date(2020, 3, 1)}
    since = {"start_date": date(2020, 2, 28)}
    assert infection_by_step(change, **since) == [0.3, 0.1, 0.1, 0.1, 0.1, 0.1]
    assert infection_by_step(change, step_length="12 hours", **since) == [0.3] * 3 + [0.1] * 3


def test_along_a_ramp_or_a_table():
    ramp = {"set": {"infection": 0.7}, "start": 2, "ramp": 4}
    assert infection_by_step(ramp) == [0.3, 0.4, 0.5, 0.6, 0.7, 0.7]
    table = {"table": {"infection": [[2, 0.0], [4, 0.8], [5, 0.1]]}}
    assert infection_by_step(table) == [0.3, 0.0, 0.4, 0.8, 0.1, 0.1]


def test_each_acts_on_the_result_of_those_before_it():
    halve, reset = (
        {"scale": {"infection": 0.5}, "start": 2},
        {"set": {"infection": 0.8}, "start": 4},
    )
    assert infection_by_step(reset, halve) == [0.3, 0.15, 0.15, 0.4, 0.4, 0.4]
    assert infection_by_step(halve, reset) == [0.3, 0.15, 0.15, 0.8, 0.8, 0.8]


def test_a_trigger_holds_until_its_release_and_fires_again():
    when = {"count": "I", "above": 0.2, "until_below": 0.05}
    declared = scenario(
        {"infection": 0.6, "steps": 150, "transitions.R.S": {"probability": 0.5}},
        interventions={"lockdown": {"kind": "change", "when": when, "set": {"infection": 0}}},
    )
    table, locked, states = counts(declared), False, []
    for ill in table.I[:-1]:
        locked = ill >= 20 if locked else ill > 80
        states.append(locked)
    infections = table.new_infections[1:].to_numpy()
    assert np.diff(np.array(states, int)).tolist().count(1) >= 2
    assert not infections[states].any()
    assert infections[~np.array(states)].all()


def test_a_new_distribution_of_a_trait_keeps_ranks():
    declared = scenario(
        steps=1,
        initial={"S": N},
        traits={"risk": [0, 0.1]},
        transitions={"S": {"I": {"probability": "risk"}}},
        interventions={"strain": {"kind": "change", "set": {"risk": [0, 1]}}},
    )
    people = agents_frame(finished(declared))
    upper = people[people.risk > 0.05]
    assert_share((upper.state == "I").sum(), len(upper), 0.75)


@pytest.mark.parametrize(
    ("wearer", "others", "expected"), [(0.5, 0, 0.4), (0, 0.75, 0.2), (0.5, 0.5, 0.2)]
)
def test_masks_protect_wearer_and_others(wearer, others, expected):
    masks = {"kind": "masks", "protects_wearer": wearer, "protects_others": others}
    declared = scenario(
        {"infection": 0.8, "steps": 1},
        initial={"S": N, "I": 1},
        space=ONE_CELL,
        interventions={"m": masks},
    )
    assert_share(counts(declared).new_infections[1], N, expected)


def test_the_same_share_wear_masks_throughout():
    masks = {"kind": "masks", "share": 0.3, "protects_wearer": 1, "protects_others": 0}
    declared = scenario(
        {"infection": 1, "steps": 4},
        initial={"S": N, "I": 1},
        space=ONE_CELL,
        interventions={"m": masks},
    )
    spared = counts(declared).S
    assert_share(spared[1], N, 0.3)
    assert spared[4] == spared[1]


def isolating(**policy):
    return scenario(
        steps=9,
        initial={"S": 1000, "I": 1},
        space=ONE_CELL,
        transitions={"S": {"R": {"probability": 0.1, "contact": True}}},
        interventions={"i": {"kind": "isolation", "states": "I", **policy}},
    )


def test_isolation_begins_after_the_delay_and_lasts_its_duration():
    reached = np.diff(counts(isolating(detection=1, delay=2, duration=3)).R)
    assert (np.flatnonzero(reached == 0) + 1).tolist() == [3, 4, 5]


def test_each_spell_has_one_chance_of_detection():
    model = EpidemicModel(isolating(detection=0.4, duration=9), rng=1, changes={"initial.I": 5000})
    for _ in range(5):
        model.step()
    assert_share(len(model.agents.select(lambda agent: agent.isolated)), 5000, 0.4)


def test_limits_on_moves_and_on_long_moves():
    declared = scenario(
        initial={"S": N},
        space={"kind": "room", "width": 1000, "height": 1000, "radius": 1},
        movement={"kind": "local_global", "probability": 0.8, "local_share": 0.5, "local_reach": 1},
        interventions={"limit": {"kind": "mobility", "moves": 0.5, "long_moves": 0.2}},
    )
    model = EpidemicModel(declared, rng=1)
    before = model.people
    model.step()
    distance = (model.people[["x", "y"]] - before[["x", "y"]]).abs().max(axis=1)
    assert_share((distance > 0).sum(), N, 0.4)
    assert_share((distance > 1).sum(), N, 0.4 * 0.1)


def dosing(changes, **cap):
    return scenario(
        changes,
        initial={"S": 500},
        traits={"age": [0, 90]},
        transitions={"S": {"R": {"probability": 1}}},
        interventions={"supply": {"kind": "doses", "transitions": [["S", "R"]], **cap}},
    )


@pytest.mark.parametrize(("first", "sign"), [("highest", 1), ("lowest", -1)])
def test_doses_go_by_priority_up_to_the_cap(first, sign):
    simulation = finished(dosing({"steps": 4}, per_day=2.5, priority="age", first=first))
    people = agents_frame(simulation)
    assert simulation.counts[:, 2].tolist() == [0, 2, 5, 7, 10]
    assert set(people.agent[people.state == "R"]) == set(
        people.agent[(sign * people.age).nlargest(10).index]
    )


def test_the_cap_is_daily_when_steps_are_shorter():
    given = counts(dosing({"steps": 11, "step_length": "6 hours"}, per_day=7)).R
    assert given[[3, 7, 11]].tolist() == [7, 14, 21]


def test_imported_cases_are_counted_and_marked():
    imports = {"kind": "imports", "per_day": 0.4, "from": "S", "to": "I", "start": 6, "end": 16}
    declared = scenario({"infection": 0, "initial.I": 0}, interventions={"travel": imports})
    simulation = finished(declared, record=True)
    infections = infections_frame(simulation)
    assert (
        np.flatnonzero(simulation.counts[:, -1]).tolist()
        == [8, 10, 13, 15]
        == infections.step.tolist()
    )
    assert set(infections.origin) == {"imported"}
    assert infections.source.isna().all()
