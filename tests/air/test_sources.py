"""Who is recorded as the infector by air, and how air works with the other features."""

import io

import numpy as np
import pytest

import abmsim
from abmsim import EpidemicModel, InputError
from abmsim.engine.run.checkpoint import read_checkpoint, write_checkpoint
from abmsim.frames import air_frame, infections_frame
from abmsim.scenario.loading import load_agent_scenario
from tests.air.support import AIR, BY_AIR, building, one_room
from tests.support import assert_share, counts, finished
from tests.town.support import TESTS


def test_an_infector_who_has_left_is_drawn_by_their_share_of_the_dose():
    scenario = one_room(
        {"S": 30_000, "I": 1, "V": 1}, {"emission": 200}, 30, states=["S", "I", "R", "V"]
    )
    model = EpidemicModel(scenario, rng=1, record=True)
    model.step()
    model.set_array("state", ["V", "I"], where=np.arange(30_002) >= 30_000)
    model.step()
    sources = model.infections.query("step == 2").source
    fraction = -np.expm1(-2.9 / 2)
    lingering, fresh = fraction * fraction / 2.9, 0.5 - fraction / 2.9
    assert set(sources) == {30_001, 30_002}
    assert_share((sources == 30_001).sum(), len(sources), lingering / (lingering + fresh))


def test_variants_keep_their_own_quanta():
    transitions = {
        state: {"rate": 1, "contact": [source], "via": ["air"]}
        for state, source in (("R", "I"), ("V", "J"))
    }
    scenario = one_room(
        {"S": 20_000, "I": 1, "J": 3},
        states=["S", "I", "J", "R", "V"],
        infectious=["I", "J"],
        infected=["R", "V"],
        transitions={"S": transitions},
    )
    last = counts(scenario).iloc[-1]
    assert_share(last.R, last.R + last.V, 0.25)


@pytest.mark.parametrize("name", ["school-air-masks", "classroom-window", "choir-masks"])
@pytest.mark.slow
def test_engines_threads_records_and_checkpoints_agree(name):
    changes = {"steps": "14 hours", "emission": 600, "initial.S": 24}
    scenario = load_agent_scenario(name, changes)
    plain, file = EpidemicModel(scenario, rng=1, engine="mesa", record=True), io.BytesIO()
    plain.run_model()
    write_checkpoint(finished(scenario.model_copy(update={"step_count": 58}), record=True), file)
    resumed, _ = read_checkpoint(file, 2)
    resumed.advance(26)
    assert (plain.infections.setting == "air").sum() > 5
    assert infections_frame(resumed).equals(plain.infections)
    assert air_frame(resumed).equals(air_frame(finished(scenario, record=True, threads=3)))
    assert counts(scenario).equals(plain.counts)


def test_masks_come_off_for_close_contact_too():
    people = [
        (state, room, count) for room in ("left", "right") for state, count in (("I", 1), ("S", 30))
    ]
    masks = {"kind": "masks", "protects_wearer": 1, "protects_others": 1, "off_in": "right"}
    transitions = {"S": {"R": {"rate": 1000, "contact": True}}}
    model = EpidemicModel(
        building(people, transitions=transitions, interventions={"m": masks}), rng=1
    )
    model.run_model()
    assert model.people.query("state == 'R'").x.tolist() == [6.5] * 30


def test_tracing_finds_those_of_the_same_room():
    tracing = {"kind": "tracing", "look_back": 1, "quarantine": 3, "chance": {"air": 1}}
    people = [("I", "left", 1), ("S", "left", 4), ("S", "right", 7)]
    found = counts(building(people, interventions={"tests": TESTS, "tracing": tracing}))
    assert found.traced.sum() == 4


def test_the_tables_add_up_and_are_drawn(cli, tmp_path):
    said = cli(
        "run",
        "office-air",
        "--runs",
        3,
        "--steps",
        720,
        "--seed",
        1,
        "--set",
        "emission=20",
        "--out",
        "o",
    )
    assert (said.status, "Warning" in said.err, "CO2 is highest in" in said.out) == (0, False, True)
    result = abmsim.load(tmp_path / "o")
    shares = result.settings.set_index("setting").infections
    assert result.rooms.infections_by_air.sum() == pytest.approx(shares["air"])
    assert result.air.infections_by_contact.sum() == pytest.approx(shares["space"])
    by_zone = result.infections.query("setting == 'air'").zone.value_counts() / 3
    assert result.rooms.set_index("room").infections_by_air["canteen"] == by_zone["canteen"] > 0
    lunch = result.air.query("day == 'tuesday' and hour == 12").set_index("room").people
    assert lunch.idxmax() == "canteen"
    assert lunch.sum() == pytest.approx(48)
    assert (tmp_path / "o/air.png").exists()
    assert "canteen: " in cli("check", "office-air").out


def test_the_mean_field_has_the_steady_level():
    scenario = one_room({"S": 1000, "I": 1}, minutes=60, steps=10)
    escaped = abmsim.mean_field(scenario).counts.S.iloc[-1] / 1000
    assert -np.log(escaped) == pytest.approx(10 * 0.6 * 40 / 150 / 2.9, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"height": False}, "air.height: is missing"),
        ({"ventilation": -1}, "air.ventilation: must be 0 or more"),
        ({"decay": "dekay"}, "unknown name"),
        ({"rooms": {"rigth": {"filter": 1}}}, "no such room. Did you mean 'right'"),
        ({"rooms": {"left": {"filter": -5}}}, "left.filter: must be 0 or more"),
        ({"zones": {"canteen": {"emission": 1}}}, "unknown zone"),
        ({"volume": 100}, "In a floor plan, give height"),
        ({"ventilation": {"co2": 400, "people": 3}}, "not above that outdoors"),
        (
            {"hours": [{"from": "08:05", "to": "09:00", "ventilation": 3}]},
            "08:05 falls within a step",
        ),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        building(
            [("S", "left", 1)], changes={f"settings.air.{key}": it for key, it in changes.items()}
        )


def test_mistakes_without_a_plan():
    with pytest.raises(InputError, match=r"air\.volume: is missing"):
        one_room(changes={"settings.air": AIR})
    with pytest.raises(InputError, match=r'Add via = \["air"\]'):
        one_room(transitions={"S": {"R": BY_AIR["S"]["R"] | {"via": None}}})
