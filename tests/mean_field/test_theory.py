"""The mean field against closed forms and brute force."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import brentq

from abmsim.equations.mean_field import mean_field, transition_matrix
from abmsim.equations.mean_field.geometry import meeting_chance
from abmsim.errors import InputError
from abmsim.scenario.loading import load_agent_scenario
from tests.support import assert_share, listed, scenario

MIXED = {
    "initial": {"S": 999_990, "I": 10},
    "space": {"kind": "mixed", "contacts": 2},
    "movement": None,
    "contact_rule": "each",
}
INFECTION = {"S": {"I": {"probability": "infection", "contact": True}}}
AFTER_ILLNESS = INFECTION | {"I": {"R": {"probability": 1, "after": "illness"}}}


def mixed(changes=None, **sections):
    return mean_field(scenario(changes, **MIXED | sections))


def test_final_size_equation():
    field = mixed({"infection": 0.1}, steps=700)
    attack = brentq(lambda z: 1 - z - math.exp(-2 * z), 0.1, 1)
    assert field.r0 == pytest.approx(2)
    assert field.counts["R"].iloc[-1] == pytest.approx(1e6 * attack, rel=1e-4)
    assert field.counts["new_infections"].sum() == pytest.approx(field.counts["R"].iloc[-1] - 10)
    assert field.counts[["S", "I", "R"]].sum(axis=1).to_numpy() == pytest.approx(1e6)
    assert field.counts["step"].tolist() == list(range(701))
    assert field.notes == ()


def test_the_most_susceptible_are_used_up_first():
    traits = {"infection": {"distribution": "exponential", "mean": 0.1}}
    field = mixed(steps=900, parameters={"recovery": 0.1}, traits=traits)
    # With exponential susceptibility, 1 - z = 1 / (1 + R0 z), so z = 1 - 1 / R0.
    assert field.r0 == pytest.approx(2, rel=1e-3)
    assert field.counts["R"].iloc[-1] == pytest.approx(500_000, rel=5e-3)


@pytest.mark.parametrize("recovery", [1, 0.3, 1e-5])
def test_r0_is_contacts_times_chance_times_duration(recovery):
    assert mixed({"recovery": recovery}).r0 == pytest.approx(2 * 0.3 / recovery, rel=1e-5)


def test_r0_counts_a_timer_and_those_immune_from_the_start():
    timers = {"illness": {"states": ["I"], "length": [40, 90]}}
    initial = {"S": 250, "R": 750, "I": 5}
    field = mixed(timers=timers, transitions=AFTER_ILLNESS, initial=initial)
    assert field.r0 == pytest.approx(2 * 0.3 * 65 / 4)


def test_r0_where_a_trait_sets_both_infection_and_recovery():
    traits = {"frailty": {"distribution": "choice", "values": [0.2, 0.9], "weights": [3, 1]}}
    transitions = {
        "S": {"I": {"probability": "frailty", "contact": True}},
        "I": {"R": {"probability": "1 - frailty"}},
    }
    expected = 2 * (0.75 * 0.2 / 0.8 + 0.25 * 0.9 / 0.1)
    assert mixed(traits=traits, transitions=transitions).r0 == pytest.approx(expected)


def test_r0_sums_infectiousness_over_the_course_of_the_load():
    load = {"peak": 100, "rise": 2, "fall": 4, "least_load": 0}
    expected = 2 * 0.3 * (0.5 + 1 + 0.75 + 0.5 + 0.25)
    assert mixed({"recovery": 0}, viral_load=load).r0 == pytest.approx(expected)


def test_r0_after_a_long_latency():
    transitions = {
        "S": {"E": {"probability": "infection", "contact": True}},
        "E": {"I": {"probability": 1e-4}},
        "I": {"R": {"probability": 2e-4}},
    }
    field = mixed(states=["S", "E", "I", "R"], infected=["E", "I"], transitions=transitions)
    assert field.r0 == pytest.approx(2 * 0.3 / 2e-4)


def test_r0_is_infinite_or_undefined():
    assert mean_field(load_agent_scenario("facility", {"steps": 1})).r0 == math.inf
    assert mixed({"recovery": 0, "infection": 0}).r0 == 0
    assert mixed(transitions={"S": {"I": {"probability": 0.1}}}).r0 is None


@pytest.mark.parametrize("neighbourhood", ["moore", "von_neumann"])
@pytest.mark.parametrize("radius", [1, 3, 5, 20])
def test_range_on_a_grid_counts_every_pair(neighbourhood, radius):
    grid = {"width": 7, "height": 4, "radius": radius, "neighbourhood": neighbourhood}
    cells = np.array(list(itertools.product(range(7), range(4))))
    gaps = np.abs(cells[:, None] - cells)
    near = (gaps.max(axis=2) if neighbourhood == "moore" else gaps.sum(axis=2)) <= radius
    declared = scenario(space={"kind": "grid", **grid})
    assert meeting_chance(declared, {}) == pytest.approx(near.mean())


@pytest.mark.parametrize(("width", "height"), [(10, 4), (4, 10)])
@pytest.mark.parametrize("radius", [1, 3.9, 6, 9])
def test_range_in_a_room_counts_the_edges(width, height, radius):
    first, second = np.random.default_rng(1).random((2, 200_000, 2)) * (width, height)
    near = np.hypot(*(first - second).T) <= radius
    room = scenario(space={"kind": "room", "width": width, "height": height, "radius": radius})
    assert_share(near.sum(), near.size, meeting_chance(room, {}))


def test_the_chain_of_the_svisa_ca_paper():
    declared = load_agent_scenario("svisa-ca", {"steps": 25})
    matrix = transition_matrix(declared)
    assert matrix.loc["S"].tolist() == pytest.approx([0.163, 0.75, 0.007, 0, 0.08, 0, 0, 0])
    assert matrix.loc["I"].tolist() == pytest.approx([0, 0, 0, 0.8, 0, 0, 0.1995, 0.0005])
    assert matrix.loc["CSa"].tolist() == pytest.approx([0, 0, 0, 0.1, 0.75, 0, 0.15, 0])
    assert matrix.sum(axis=1).to_numpy() == pytest.approx(1)
    chain = mean_field(declared, contacts=False)
    expected = declared.initial_counts @ np.linalg.matrix_power(matrix.to_numpy(), 25)
    assert chain.counts[declared.states].iloc[-1].to_numpy() == pytest.approx(expected)
    assert chain.counts["new_infections"][1] == pytest.approx(100_050 * 0.75 + 35 * 0.006)
    assert chain.r0 is None


def test_a_trigger_holds_from_one_bound_to_the_other():
    when = {"count": "I", "above": 0.02, "until_below": 0.005}
    stop = {"kind": "change", "when": when, "set": {"infection": 0}}
    counts = mixed(steps=80, interventions={"stop": stop}).counts
    ill, stopped = counts["I"].to_numpy(), counts["new_infections"].to_numpy() == 0
    on = np.argmax(ill > 20_000) + 1
    off = on + np.argmax(ill[on:] < 5_000) + 1
    assert np.flatnonzero(stopped[: off + 1]).tolist() == [0, *range(on, off)]


def test_a_daily_cap_is_shared_by_the_steps_of_a_day():
    cap = {"kind": "doses", "transitions": [["S", "R"]], "per_day": 100}
    transitions = {"S": {"R": {"probability": 0.5}}}
    field = mixed(
        step_length="6 hours", steps=11, transitions=transitions, interventions={"cap": cap}
    )
    assert field.counts["R"].tolist() == pytest.approx([0] + [100] * 4 + [200] * 4 + [300] * 3)


def test_traits_from_an_agents_file():
    people = "state,frailty\n" + "S,0.1\n" * 8 + "S,0.7\n" * 8
    transitions = {"S": {"I": {"probability": "frailty"}}}
    field = mean_field(listed(people, traits={"frailty": 0.5}, transitions=transitions))
    assert field.counts["S"][3] == pytest.approx(8 * 0.9**3 + 8 * 0.3**3)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("svisa-ca-town-response", ["'lockdown' is not expressed"]),
        ("office-half", ["Walls, zones and timetables", "'half' is not expressed"]),
        ("facility-listing", ["Halting"]),
        ("facility-masks", []),
    ],
)
def test_notes_name_what_is_left_out(name, words):
    notes = mean_field(load_agent_scenario(name, {"steps": 250})).notes
    assert len(notes) == len(words)
    assert all(word in note for word, note in zip(words, notes, strict=True))


def test_a_change_to_movement_is_noted():
    lockdown = {"lockdown": {"kind": "change", "start": 5, "set": {"mobility": 0.1}}}
    (note,) = mean_field(load_agent_scenario("seir", {"interventions": lockdown})).notes
    assert "'lockdown' changes mobility" in note


def with_timers(count, length):
    names = ["illness", *(f"other{index}" for index in range(1, count))]
    transitions = {name: {"to": "I", "probability": 0, "after": name} for name in names[1:]}
    return {
        "timers": {name: {"states": ["I"], "length": length} for name in names},
        "transitions": INFECTION | {"I": AFTER_ILLNESS["I"] | transitions},
    }


def test_timers_too_large_together_run_in_stages_that_keep_their_mean():
    field = mixed(steps=5, **with_timers(3, [40, 80]))
    assert field.r0 == pytest.approx(2 * 0.3 * 60, rel=1e-6)
    assert "is approximate" in field.notes[0]


def test_too_many_timers_at_once_are_refused():
    with pytest.raises(InputError, match="so many timers"):
        mixed(**with_timers(16, 60_000))


def test_progress_is_reported_for_each_step_and_can_cancel():
    seen = []

    def stop_at_three(done, total):
        seen.append((done, total))
        if done == 3:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        mean_field("seir", changes={"steps": 50}, progress=stop_at_three)
    assert seen == [(0, 50), (1, 50), (2, 50), (3, 50)]
