"""A simulation that is started again for another run is the same as a new one."""

import pandas as pd
import pytest

import abmsim
from abmsim.engine.run.simulation import Simulation, can_start_again
from abmsim.frames import agents_frame, air_frame, all_counts, infections_frame
from abmsim.scenario.loading import load_agent_scenario
from tests.settings import support as settings
from tests.support import finished, scenario
from tests.town.support import TESTS, town

TRACING = {"kind": "tracing", "look_back": 2, "quarantine": 3, "chance": {"community": 0.5}}
SCENARIOS = {
    "a plan": lambda: load_agent_scenario("office", {"steps": "4 days", "transmission": 9}),
    "a plan, by group": lambda: load_agent_scenario(
        "office", {"steps": "2 days", "transmission": 9, "breakdown.by": "group"}
    ),
    "air": lambda: load_agent_scenario("choir"),
    "traits": lambda: load_agent_scenario("facility", {"steps": 60}),
    "sorted rows": lambda: scenario({"initial.S": 5000, "space.width": 70, "steps": 8}),
    "loads": lambda: scenario(viral_load={"peak": 90, "variation": [0.3, 1.4]}),
    "a network": settings.town,
    "a town": town,
    "responses": lambda: town({"tests": TESTS | {"isolation": 3}, "tracing": TRACING}),
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_nothing_is_left_of_the_run_before(name):
    declared = SCENARIOS[name]()
    assert can_start_again(declared)
    again = finished(declared, record=True)
    before = agents_frame(again)
    again.start(1).advance(declared.step_count)
    new = finished(declared, run=1, record=True)
    assert (all_counts(again) == all_counts(new)).all()
    for frame in (agents_frame, infections_frame, *[air_frame] * bool(declared.air)):
        pd.testing.assert_frame_equal(frame(again), frame(new))
    assert not before.equals(agents_frame(new))


def test_tables_are_kept_only_where_draws_have_no_part_in_them():
    for name, are_kept in {"a plan": True, "traits": False, "a network": False}.items():
        simulation = Simulation(SCENARIOS[name](), 1)
        tables = simulation.tables
        assert (simulation.start(1).tables is tables) == are_kept


def test_runs_that_draw_their_own_values_each_get_a_new_simulation():
    uncertain = scenario(uncertain={"parameters.infection": [0.1, 0.9]})
    counts = abmsim.run(uncertain, runs=3, seed=1).counts.set_index(["run", "step"])
    assert not can_start_again(uncertain)
    for run in range(3):
        assert (counts.loc[run] == all_counts(finished(uncertain, run=run))).all(axis=None)


def test_batches_in_memory_and_in_a_folder_give_the_same_results(tmp_path):
    here, stored = (
        abmsim.run(scenario(), runs=40, seed=1, out=it) for it in (None, tmp_path / "r")
    )
    pd.testing.assert_frame_equal(here.counts, stored.counts, check_dtype=False)
    pd.testing.assert_frame_equal(here.outcomes, stored.outcomes, check_dtype=False)
