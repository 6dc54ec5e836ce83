from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abmsim
from abmsim import EpidemicModel, InputError
from abmsim.engine.kernels.space.layout import Walls
from abmsim.engine.kernels.space.walls import in_sight
from abmsim.engine.run.simulation import Simulation
from abmsim.frames import agents_frame
from abmsim.scenario.attachments.floor_plan import WALL, read_plan
from abmsim.scenario.loading import load_scenario
from tests.support import assert_same_mean, assert_share, finished, listed, scenario

ROAM = {"kind": "local_global", "probability": 1, "local_share": 0.7, "local_reach": 3}
HOUR = 6  # steps of the office


def plan(drawing, radius=1.5, **legend):
    return {"kind": "plan", "scale": 1, "radius": radius, "drawing": drawing, "legend": legend}


def touches(start, end, corner, side):
    """Whether a segment meets a closed square, by clipping it in exact fractions."""
    low, high = Fraction(0), Fraction(1)
    for begin, finish, edge in zip(start, end, corner, strict=True):
        if begin == finish:
            if not edge <= begin <= edge + side:
                return False
            continue
        first, last = sorted((at - begin) / (finish - begin) for at in (edge, edge + side))
        low, high = max(low, first), min(high, last)
    return low <= high


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.sampled_from([0, 1, 2, 26]), st.sampled_from([0.03, 0.15, 0.4]))
def test_line_of_sight_agrees_with_exact_geometry(seed, shift, density):
    rng, side = np.random.default_rng(seed), 1 << shift
    marks = np.where(rng.random((7, 9)) < density, "#", ".")
    marks[3, 4] = "."
    floor = read_plan("\n".join(map("".join, marks)), "", ())
    walls, open_tiles = (
        Walls(floor.tiles, floor.clearance, shift),
        np.argwhere(floor.tiles.T != WALL),
    )
    corners = (np.argwhere(floor.tiles.T == WALL) * side).tolist()
    for ends in (
        rng.choice(open_tiles, (25, 2)) * side + rng.integers(0, side, (25, 2, 2))
    ).tolist():
        start, end = ([tick + Fraction(1, 2) for tick in point] for point in ends)
        blocked = any(touches(start, end, corner, side) for corner in corners)
        assert in_sight(walls, *ends[0], *ends[1]) != blocked


@pytest.mark.parametrize("drawing", ["aa#bb\naa#bb\naa#bb", "aaa#b\naa#bb\na#bbb"])
@pytest.mark.parametrize("movement", [ROAM, {"kind": "walk", "probability": 1}])
def test_sealed_rooms_never_infect_each_other(drawing, movement):
    people = "state,x,y\nI,0.5,1.5\n" + "S,0.5,2.5\n" * 20 + "S,4.5,0.5\n" * 20
    changes = {"infection": 1, "recovery": 0}
    declared = listed(people, changes, space=plan(drawing, 9, a="a", b="b"), movement=movement)
    model = EpidemicModel(declared, rng=1)
    for _ in range(150):
        model.step()
        assert model.agents.get("zone") == ["a"] * 21 + ["b"] * 20
    assert model.agents.get("state") == ["I"] * 21 + ["S"] * 20


def test_a_plan_without_inner_walls_matches_the_open_room():
    drawing = "\n".join(["#" * 22, *["#" + "." * 20 + "#"] * 20, "#" * 22])
    walled = {"space": plan(drawing, "radius") | {"scale": 5}}
    ends = [
        abmsim.run(
            "facility", changes=changes | {"initial.I": 10}, seed=1, runs=250, steps=80
        ).outcomes.infections
        for changes in (walled, {"space.width": 100, "space.height": 100})
    ]
    assert 40 < ends[0].mean() < 200
    assert_same_mean(*ends)


def test_long_moves_go_by_weight():
    declared = scenario(
        steps=1,
        initial={"S": 20_000},
        space=plan("aaaaa.b", a="a", b="b"),
        zones={"b": {"weight": 3}},
        movement=ROAM | {"local_share": 0},
    )
    x = agents_frame(finished(declared)).x
    assert not x.between(5, 6, inclusive="left").any()
    assert_share((x >= 6).sum(), 20_000, 0.75)


def occupancy(name, changes, hours):
    """Return, for each step, how many of each (group, zone) there are."""
    model, steps = EpidemicModel(name, changes=changes, rng=1), []
    for _ in range(hours * HOUR + 1):
        steps.append(model.agents.groupby(lambda agent: (agent.group, agent.zone)).count())
        model.step()
    return steps


def in_zone(step, zone, group=None):
    return sum(count for (g, z), count in step.items() if z == zone and group in (None, g))


def test_groups_keep_their_timetable():
    day = occupancy("office", {}, 36)
    assert [in_zone(day[at], None) for at in (0, 9 * HOUR - 1, 9 * HOUR, 17 * HOUR)] == [
        48,
        48,
        0,
        48,
    ]
    assert in_zone(day[10 * HOUR], "meeting room", "sales") == 16
    assert in_zone(day[34 * HOUR], "meeting room", "support") == 16
    assert [in_zone(day[at * HOUR], "canteen") for at in (11, 12, 13)] == [0, 48, 0]
    assert max(in_zone(step, "kitchen") for step in occupancy("office", {"moves": 500}, 12)) == 6


def test_the_week_follows_the_start_date():
    from datetime import date

    assert in_zone(occupancy("office", {"start_date": date(2024, 6, 1)}, 12)[-1], None) == 48


def test_policies_on_zones_and_groups():
    def policy(**keys):
        return occupancy("office", {"interventions.policy": {"kind": "zones", **keys}}, 15)

    assert max(in_zone(step, "canteen") for step in policy(close="canteen")) == 0
    assert max(in_zone(step, "canteen") for step in policy(capacity={"canteen": 10})) == 10
    emptied = policy(capacity={"canteen": 5}, start=12 * HOUR + 2)
    assert [in_zone(emptied[12 * HOUR + at], "canteen") <= 5 for at in (1, 2)] == [False, True]
    staggered = occupancy("office-staggered", {}, 15)
    for hour, group in enumerate(["sales", "support", "design"], 12):
        assert (
            in_zone(staggered[hour * HOUR], "canteen")
            == in_zone(staggered[hour * HOUR], "canteen", group)
            == 16
        )
    noon = occupancy("office-half", {}, 12)[-1]
    assert [in_zone(noon, "canteen", group) for group in ("sales", "support", "design")] == [
        8,
        8,
        8,
    ]


def test_halving_the_step_leaves_results_about_the_same():
    ends = [
        abmsim.run(
            "office", changes={"step_length": step, "steps": "9 days"}, seed=1, runs=200
        ).outcomes
        for step in ("10 minutes", "5 minutes")
    ]
    assert_same_mean(ends[0].infections, ends[1].infections)


BUSY = {
    "steps": "2 days",
    "step_length": "30 minutes",
    "transmission": 20,
    "moves": 60,
    "viral_load": {"peak": 80, "variation": [0.5, 1.5]},
    "interventions": {
        "cap": {"kind": "zones", "capacity": {"canteen": 9, "sales": 11}, "start": 25},
        "shut": {"kind": "zones", "close": ["design"], "start": 70},
        "late": {"kind": "stagger", "later": {"support": "90 minutes"}},
        "home": {"kind": "stay_home", "share": 0.3, "groups": "sales", "ramp": 60},
        "ill": {"kind": "isolation", "states": ["E"], "detection": 0.5, "duration": 5},
    },
}
LOOSE = {"groups": False, "movement": ROAM, "interventions": {"cap": BUSY["interventions"]["cap"]}}


@pytest.mark.parametrize("changes", [BUSY, BUSY | LOOSE])
def test_engines_and_checkpoints_agree_in_a_building(changes):
    fast, plain = (
        EpidemicModel("office", changes=changes, rng=1, record=True, engine=e)
        for e in ("numba", "mesa")
    )
    for _ in range(26):
        fast.step()
    copy = fast.branch()
    for model in (fast, plain, copy):
        model.run_model()
        assert model.people.equals(fast.people)
        assert np.array_equal(model._simulation.events, fast._simulation.events)  # noqa: SLF001
    assert fast.counts.new_infections.sum() > 5


def test_risk_by_zone_and_hour():
    people = "state,x,y\nI,0.5,0.5\nS,1.5,0.5\nS,4.5,0.5\nS,6.5,0.5\nI,6.6,0.5\n"
    changes = {"infection": 0, "recovery": 0, "step_length": "30 minutes", "steps": 5}
    declared = listed(people, changes, space=plan("aa...+b", a="a", b="b"), movement=None)
    risk = abmsim.run(declared, runs=2, record=True).building
    assert risk.zones.set_index("zone").exposure_hours.to_dict() == {"floor": 0, "a": 2.5, "b": 2.5}
    assert risk.hours.exposure_hours[:4].tolist() == [2, 2, 1, 0]
    assert risk.exposure_map.tolist() == [[0, 2.5, 0, 0, 0, 0, 2.5]]


def test_the_command_writes_the_risk(cli):
    assert cli("run", "school", "--steps", 300, "--runs", 3, "--out", "o").status == 0
    result = abmsim.load("o")
    infections = result.outcomes.infections.mean()
    assert result.building.zones.infections.sum() == pytest.approx(infections)
    assert result.building.hours.infections[8:15].sum() == pytest.approx(infections)
    assert all(
        (result.folder / name).exists() for name in ("zones.csv", "hours.csv", "building.png")
    )


ROOMS = {
    "space.legend": {"a": "sales", "b": "canteen"},
    "zones": {},
    "groups": {"g": {"home": "sales"}},
}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"space.drawing": "aa+b\naa#"}, "uneven: its line 2 has 3"),
        ({"space.drawing": "aa+bx"}, "column 5, has 'x'"),
        ({"space.drawing": "aa#b"}, "nobody can reach the zone 'canteen'"),
        ({"space.drawing": "a#\n#b"}, "nobody can reach the zone 'canteen'"),
        ({"space.drawing": "aa"}, "'canteen' is nowhere"),
        ({"groups.g.home": "sale"}, "unknown zone 'sale'. Did you mean 'sales'"),
        ({"zones.sales.capacity": 47}, "is 47, but it is the home of 48"),
        ({"groups.g.hours": {"from": "9:00", "to": "9:05"}}, "less than a step"),
        ({"groups.g.hours": {"days": "mondy"}}, "Did you mean 'monday'"),
        ({"interventions.x": {"kind": "zones", "close": "cantine"}}, "Did you mean 'canteen'"),
    ],
)
def test_a_bad_plan_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario("office", ROOMS | {"space.drawing": "aa+b"} | changes)


def test_nobody_is_put_in_a_wall():
    with pytest.raises(InputError, match="agent 1 is in a wall"):
        listed("state,x,y\nS,1.5,0.5\n", space=plan(".#."))
    agent = next(iter(EpidemicModel(scenario(space=plan(".#."))).agents))
    with pytest.raises(InputError, match="in a wall"):
        agent.position = (1.5, 0.5)
    assert (
        not agents_frame(Simulation(scenario(space=plan(".#.")), 1)).x.between(1, 2, "left").any()
    )


def test_those_told_to_stay_home_walk_out_at_the_end_of_a_step():
    """An isolation that starts in the same step keeps them out of that step's contacts too."""
    people = "state,x,y\nI,0.5,0.5\nS,0.6,0.5\n"
    on = {"kind": "change", "start": 3, "set": {"infection": 1}}

    def infections(policy):
        changes = {"infection": 0, "recovery": 0, "steps": 6}
        changes["interventions"] = {"on": on, "it": policy | {"start": 3}}
        declared = listed(people, changes, space=plan("a", a="a"), movement=None)
        return abmsim.run(declared, seed=1).counts["new_infections"].sum()

    assert infections({"kind": "stay_home", "share": 1}) == 1
    assert infections({"kind": "isolation", "states": ["I"], "detection": 1, "duration": 9}) == 0
