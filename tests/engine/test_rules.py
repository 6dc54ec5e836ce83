"""One rule at a time, against the number that it should give."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from abmsim import InputError
from abmsim.engine.run.simulation import Simulation
from abmsim.frames import agents_frame
from tests.support import assert_share, counts, finished, listed, scenario

N = 40_000
ONE_CELL = {"kind": "grid", "width": 1, "height": 1}
CERTAIN = {"infection": 1, "recovery": 0}


def test_later_transitions_get_what_is_left():
    transitions = {"S": {"I": {"probability": 0.7}, "R": {"probability": 0.7}}}
    last = counts(scenario(steps=1, initial={"S": N}, transitions=transitions)).iloc[-1]
    assert last.S == 0
    assert_share(last.I, N, 0.7)


def test_a_rate_is_per_day():
    transitions = {"S": {"I": {"rate": 2}}}
    declared = scenario(steps=1, step_length="6 hours", initial={"S": N}, transitions=transitions)
    assert_share(counts(declared).I[1], N, 1 - math.exp(-0.5))


@pytest.mark.parametrize(
    ("rule", "chance", "expected"),
    [
        ("any", {"probability": 0.2}, 0.2),
        ("each", {"probability": 0.2}, 1 - 0.8**3),
        ("any", {"rate": 0.5}, 1 - math.exp(-0.5)),
        ("each", {"rate": 0.5}, 1 - math.exp(-1.5)),
    ],
)
def test_three_contacts(rule, chance, expected):
    transitions = {"S": {"I": chance | {"contact": True}}}
    declared = scenario(
        steps=1,
        initial={"S": N, "I": 3},
        space=ONE_CELL,
        contact_rule=rule,
        transitions=transitions,
    )
    assert_share(counts(declared).new_infections[1], N, expected)


@pytest.mark.parametrize("crowd", [256, 300, 65_536])
def test_a_crowd_in_one_cell_does_not_wrap(crowd):
    chance = 1 / crowd
    changes = {"infection": chance, "contact_rule": "each", "steps": 1}
    declared = scenario(changes, initial={"S": 1000, "I": crowd}, space=ONE_CELL)
    assert_share(counts(declared).new_infections[1], 1000, 1 - (1 - chance) ** crowd)


def test_infection_does_not_hop_twice_in_a_step():
    line = "state,x,y\nI,0,0\n" + "".join(f"S,{x},0\n" for x in range(1, 6))
    declared = listed(line, CERTAIN | {"space.radius": 1, "steps": 5}, movement=None)
    assert counts(declared).I.tolist() == [1, 2, 3, 4, 5, 6]


def test_nobody_is_their_own_contact():
    transitions = {"I": {"R": {"probability": 1, "contact": True}}}
    ends = [
        counts(scenario(steps=1, initial={"I": ill}, space=ONE_CELL, transitions=transitions)).R[1]
        for ill in (1, 2)
    ]
    assert ends == [0, 2]


def test_the_radius_is_included_exactly():
    people = "state,x,y\nI,1.1,1.1\nS,2.0,2.3\nS,2.0,2.3001\n"
    room = {"kind": "room", "width": 5, "height": 5, "radius": 1.5}
    simulation = finished(listed(people, CERTAIN, steps=1, space=room))
    assert agents_frame(simulation).state.tolist() == ["I", "I", "S"]


def test_a_timer_opens_after_its_length_with_both_ends_included():
    declared = scenario(
        steps=8,
        initial={"I": N},
        timers={"illness": {"states": ["I"], "length": [3, 6]}},
        transitions={"I": {"R": {"probability": 1, "after": "illness"}}},
    )
    recoveries = np.diff(counts(declared).R)
    assert (np.flatnonzero(recoveries) + 1).tolist() == [3, 4, 5, 6]
    assert stats.chisquare(recoveries[2:6]).pvalue > 1e-4


def test_a_timer_runs_on_across_its_states():
    declared = scenario(
        steps=6,
        initial={"S": 1},
        timers={"spell": {"states": ["S", "I"], "length": 4}},
        transitions={
            "S": {"I": {"probability": 1}},
            "I": {"R": {"probability": 1, "after": "spell"}},
        },
    )
    assert counts(declared).R.tolist() == [0, 0, 0, 0, 1, 1, 1]


def test_long_runs_and_timers_do_not_wrap():
    declared = scenario(
        steps=140_000,
        initial={"I": 1},
        timers={"illness": {"states": ["I"], "length": 65_000}},
        transitions={
            "I": {"R": {"probability": 1, "after": "illness"}},
            "R": {"I": {"probability": 1}},
        },
    )
    assert np.flatnonzero(counts(declared).R).tolist() == [65_000, 130_001]


def test_a_very_wide_grid_does_not_wrap():
    people = "state,x,y\nI,999999,999999\nS,999999,999999\nS,16959,16959\nS,999998,999999\n"
    grid = {"kind": "grid", "width": 10**6, "height": 10**6}
    after = agents_frame(finished(listed(people, CERTAIN, steps=1, space=grid)))
    assert after.state.tolist() == ["I", "I", "S", "S"]
    assert after.x[0] >= 999_998


def test_more_agents_than_fit_are_refused_before_allocating(monkeypatch):
    monkeypatch.setattr("abmsim.machine.available_bytes", lambda: 10**9)
    with pytest.raises(InputError, match=r"400,000,020 agents may need .* GB"):
        Simulation(scenario({"initial.S": 400_000_000}), 1)


def offsets(movement, space, state="S", at=50):
    people = "state,x,y\n" + f"{state},{at},{at}\n" * 20_000
    declared = listed(people, steps=1, dead=["R"], space=space, movement=movement)
    return agents_frame(finished(declared))[["x", "y"]] - at


GRID = {"kind": "grid", "width": 101, "height": 101}
ROOM = {"kind": "room", "width": 100, "height": 100, "radius": 1}
NEAR = {"kind": "local_global", "probability": 1, "local_share": 1, "local_reach": 2}


@pytest.mark.parametrize("space", [GRID, ROOM])
def test_a_walk_goes_to_each_of_eight_neighbours(space):
    moves = offsets({"kind": "walk", "probability": 0.6}, space).value_counts()
    assert_share(moves.pop((0, 0)), 20_000, 0.4)
    assert set(moves.index) == {(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)} - {(0, 0)}
    assert stats.chisquare(moves).pvalue > 1e-4


def test_a_move_stops_at_the_edge_axis_by_axis():
    moves = offsets({"kind": "walk", "probability": 1}, GRID, at=0).value_counts()
    for offset, eighths in {(0, 0): 3, (1, 0): 2, (0, 1): 2, (1, 1): 1}.items():
        assert_share(moves[offset], 20_000, eighths / 8)


def test_the_dead_stay_put():
    assert not offsets(NEAR, ROOM, state="R").to_numpy().any()


@pytest.mark.parametrize(
    ("change", "law"),
    [
        ({}, stats.uniform(-2, 4)),
        ({"local_offset": "normal"}, stats.norm(0, 2)),
        ({"local_share": 0}, stats.uniform(-50, 100)),
    ],
)
def test_offsets_in_a_room(change, law):
    moves = offsets(NEAR | change, ROOM)
    assert min(stats.kstest(moves[axis], law.cdf).pvalue for axis in "xy") > 1e-4
    assert stats.pearsonr(moves.x.abs(), moves.y.abs()).pvalue > 1e-4


def test_local_offsets_on_a_grid_include_both_ends():
    moves = offsets(NEAR, GRID).value_counts()
    assert len(moves) == 25
    assert stats.chisquare(moves).pvalue > 1e-4


def test_well_mixed_sir_meets_the_final_size_equation():
    declared = scenario(
        {"infection": 0.05, "recovery": 0.25, "contact_rule": "each", "steps": 200},
        initial={"S": 19_900, "I": 100},
        space={"kind": "mixed", "contacts": 10},
    )
    r0 = 10 * 0.05 / 0.25
    spared = optimize.brentq(lambda s: s - 0.995 * math.exp(-r0 * (1 - s)), 0, 0.9)
    ends = np.array([counts(declared, run=run).S.iloc[-1] for run in range(12)]) / 20_000
    assert abs(ends.mean() - spared) < 4 * stats.sem(ends)


def test_one_more_agent_leaves_the_others_alone():
    fewer, more = (
        agents_frame(finished(scenario(initial={"S": 5000, "I": 20, "R": extra})))
        for extra in (0, 1)
    )
    assert more.iloc[:-1].equals(fewer)


@pytest.mark.parametrize(
    ("trait", "law"),
    [
        ([2, 5], stats.uniform(2, 3)),
        ({"distribution": "normal", "mean": 3, "sd": 2, "min": 1}, stats.truncnorm(-1, 99, 3, 2)),
        ({"distribution": "gamma", "mean": 6, "sd": 3}, stats.gamma(4, scale=1.5)),
        ({"distribution": "exponential", "mean": 2}, stats.expon(scale=2)),
        ({"distribution": "beta", "mean": 0.4, "sd": 0.2}, stats.beta(2, 3)),
        ({"distribution": "triangular", "min": 0, "mode": 1, "max": 4}, stats.triang(0.25, 0, 4)),
        (
            {
                "distribution": "lognormal",
                "mean": math.exp(0.5),
                "sd": math.sqrt(math.e**2 - math.e),
            },
            stats.lognorm(1),
        ),
    ],
)
def test_traits_follow_their_distribution(trait, law):
    people = agents_frame(Simulation(scenario(initial={"S": N}, traits={"age": trait}), 1))
    assert stats.kstest(people.age, law.cdf).pvalue > 1e-4


def test_each_agent_has_its_own_probability():
    declared = scenario(
        steps=1,
        initial={"S": N},
        traits={"care": {"distribution": "choice", "values": [0.9, 0.2], "weights": [1, 3]}},
        transitions={"S": {"I": {"probability": "0.5 * (1 - care)"}}},
    )
    people = agents_frame(finished(declared))
    careful = people.care > 0.5
    assert_share(careful.sum(), N, 0.25)
    assert_share((people.state[careful] == "I").sum(), careful.sum(), 0.05)
    assert_share((people.state[~careful] == "I").sum(), (~careful).sum(), 0.4)
