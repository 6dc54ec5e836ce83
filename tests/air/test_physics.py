"""The air follows its mass balance."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import abmsim
from abmsim import EpidemicModel
from abmsim.scenario.loading import load_agent_scenario
from tests.air.support import building, course, one_room
from tests.support import assert_share


def wells_riley(hours, emission=40, breathing=0.6, loss=2.9, volume=150):
    """The dose in a room that starts clean."""
    return breathing * emission / (loss * volume) * (hours + np.expm1(-loss * hours) / loss)


@pytest.mark.parametrize("minutes", [1, 10, 60])
@pytest.mark.parametrize("record", [False, True])
def test_one_room_gives_wells_and_rileys_dose_at_any_step(minutes, record):
    _, means = course(one_room(minutes=minutes), 180 // minutes, record)
    doses = np.cumsum(means[:, 0, 0]) * 0.6 * minutes / 60
    hours = np.arange(1, doses.size + 1) * minutes / 60
    assert doses == pytest.approx(wells_riley(hours), rel=1e-10)


@pytest.mark.parametrize("minutes", [1, 60])
def test_the_attack_rate_follows_the_dose_and_a_filter_adds_air_changes(minutes):
    scenario = one_room({"S": 20_000, "I": 5}, {"filter": 300}, minutes, steps="2 hours")
    infected = abmsim.run(scenario, seed=1).counts.R.iloc[-1]
    assert_share(infected, 20_000, -np.expm1(-5 * wells_riley(2, loss=4.9)))


def test_a_room_with_no_loss_at_all():
    _, means = course(one_room(air={"ventilation": 0, "decay": 0}, minutes=60), 2)
    assert means[:, 0, 0] == pytest.approx([20 / 150, 60 / 150])


def test_rooms_are_found_from_walls_and_doors():
    rooms = building([("S", "left", 1)]).floor_plan.rooms
    assert (rooms.names, rooms.doors) == (["left", "right", "sealed"], [(0, 1)])
    assert rooms.areas.sum(axis=1).tolist() in ([10, 6, 4], [9, 7, 4])
    office = load_agent_scenario("office").floor_plan.rooms
    assert office.names == [
        "sales",
        "support",
        "design",
        "floor",
        "meeting room",
        "kitchen",
        "canteen",
    ]
    assert sorted(office.doors) == [(0, 3), (1, 3), (2, 3), (3, 4), (3, 5), (3, 6)]


def test_quanta_and_co2_follow_their_equations_through_a_door():
    airing = {"from": "01:00", "to": "02:00", "ventilation": 7}
    air = {"door_flow": 25, "rooms": {"right": {"hours": [airing], "height": 4, "filter": 12}}}
    scenario = building([("I", "left", 2), ("V", "right", 3)], air, 30, states=["S", "I", "R", "V"])
    volumes = scenario.floor_plan.rooms.areas.sum(axis=1)[:2] * [3, 4]

    def rates(hour, levels):
        levels, changes = levels.reshape(2, 2), np.array([2, 7 if 1 <= hour < 2 else 2])
        added = np.array([[80, 0], [2 * 0.6 * 38_000, 3 * 0.6 * 38_000]])
        lost = levels * [changes + 0.9 + [0, 12 / volumes[1]], changes]
        return ((added + 25 * (levels[:, ::-1] - levels)) / volumes - lost).ravel()

    hours = np.arange(1, 7) / 2
    solved = solve_ivp(
        rates, (0, 3), np.zeros(4), t_eval=hours, rtol=1e-10, atol=1e-10, max_step=0.01
    )
    levels, _ = course(scenario, 6)
    assert levels[:, :, :2].reshape(6, 4) == pytest.approx(solved.y.T, rel=1e-6)
    assert not levels[:, :, 2].any()


def test_quanta_balance_across_rooms():
    scenario = building([("I", "left", 1)], {"door_flow": 60}, 20)
    (levels, means), volumes = course(scenario, 9), scenario.floor_plan.rooms.areas.sum(axis=1) * 3
    removed = (means[:, 0] @ volumes).sum() / 3 * 2.9
    assert levels[-1, 0, 1] > 0
    assert levels[-1, 0] @ volumes + removed == pytest.approx(40 * 3, rel=1e-12)


def test_a_sealed_room_gets_none():
    people = [("I", "left", 5), ("S", "right", 20), ("S", "sealed", 20)]
    rooms = abmsim.run(building(people, {"door_flow": 500}, steps=100), seed=1, record=True).rooms
    assert rooms.infections_by_air.tolist() == [0, 20, 0]


def test_the_air_clears_while_its_setting_is_closed():
    shut = {"shut": {"kind": "closure", "settings": "air", "start": 4, "end": 10}}
    levels, _ = course(one_room(interventions=shut), 10)
    fresh = course(one_room(), 1)[0][0, 0, 0]
    assert levels[9, 0, 0] == pytest.approx(levels[2, 0, 0] * np.exp(-2.9 * 7 / 6) + fresh)


def test_a_measured_co2_gives_the_air_changes_that_explain_it():
    measured = {"ventilation": {"co2": 1500, "people": 20}}
    result = abmsim.run(one_room({"S": 20}, measured, 60, steps=20), seed=1, record=True)
    assert result.rooms.air_changes[0] == pytest.approx(20 * 0.6 * 38_000 / 1080 / 150)
    assert result.air.co2.iloc[-1] == pytest.approx(1500)


def test_an_intervention_changes_the_ventilation():
    window = {"open": {"kind": "change", "start": 13, "set": {"changes": 6}}}
    scenario = one_room(
        air={"ventilation": "changes"}, minutes=60, parameters={"changes": 1}, interventions=window
    )
    levels, _ = course(scenario, 24)
    assert levels[[11, 23], 0, 0] == pytest.approx([40 / 150 / 1.9, 40 / 150 / 6.9])


def test_the_choir_gives_what_its_emission_was_fitted_to():
    dose = wells_riley(2.5, 970, 1, 1.9, 810)
    infections = abmsim.run("choir", seed=1, runs=200).outcomes.infections
    assert_share(infections.sum(), 200 * 60, -np.expm1(-dose))
    assert 0.53 < infections.mean() / 60 < 0.87  # from the confirmed cases to all suspected ones


def test_emission_and_breathing_go_by_zone_person_and_mask():
    people = [("I", "left", 1), ("I", "right", 1), ("S", "left", 8000), ("S", "right", 8000)]
    air = {"emission": "40 * loud", "zones": {"right": {"emission": 20, "breathing": "0.9 * loud"}}}
    masks = {"kind": "masks", "protects_wearer": 0.5, "protects_others": 0.6, "off_in": "right"}
    scenario = building(
        people, air, 60, traits={"loud": 2}, interventions={"masks": masks}, steps=1
    )
    model = EpidemicModel(scenario, rng=1)
    model.step()
    caught, (left, right, _) = (
        model.get_array("state")[2:] == "R",
        scenario.floor_plan.rooms.areas.sum(axis=1) * 3,
    )
    assert_share(caught[:8000].sum(), 8000, -np.expm1(-wells_riley(1, 80 * 0.4, 0.3, 2.9, left)))
    assert_share(caught[8000:].sum(), 8000, -np.expm1(-wells_riley(1, 20, 1.8, 2.9, right)))


@pytest.mark.parametrize(
    ("volume", "changes", "filtered", "emission", "hours", "stay", "quanta", "co2"),
    [
        (810, 0.7, 0, 970, 2.5, 2.5, 1.0742, 752.57),
        (168, 1, 800, 10, 6, 6, 0.047383, 1712.3),
        (50, 3, 0, 25, 3, 1, 0.10858, 1868.3),
    ],
)
def test_it_equals_caimira(volume, changes, filtered, emission, hours, stay, quanta, co2):
    """The figures are those of CAiMIRA 4.17.8, whose own decay and CO2 constants are set here."""
    air = {"volume": volume, "ventilation": changes, "filter": filtered, "emission": "emission"}
    air |= {"decay": 1.6049, "breathing": 0.51, "exhaled_co2": 42_000}
    leaving = {"kind": "change", "start": int(2 * stay) + 1, "set": {"emission": 0}}
    scenario = one_room(
        {"S": 9, "I": 1}, air, 30, parameters={"emission": emission}, interventions={"it": leaving}
    )
    levels, means = course(scenario, int(2 * hours))
    assert means[:, 0, 0].sum() / 2 == pytest.approx(quanta, rel=1e-4)
    assert levels[-1, 1, 0] + 440.44 == pytest.approx(co2, rel=1e-4)
