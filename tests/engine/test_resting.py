"""A small building passes over steps that infect nobody. Taking every step must give the same."""

import numpy as np
import pytest

from abmsim.engine.run.simulation import Simulation
from abmsim.scenario.loading import load_agent_scenario
from tests.support import finished

WANING = {"transitions.I": {"S": {"probability": 1, "after": "illness"}}, "steps": "9 days"}
MASKS = {"kind": "masks", "share": 0.5, "protects_wearer": 0.3, "protects_others": 0.3}
BUSY_TUESDAY = {"kind": "change", "start": "1 day", "end": "2 days", "scale": {"transmission": 9}}
CHANGES = {
    "as it is": {},
    "the strongest contact": {"contact_rule": "any", "transmission": 4},
    "a probability": {"transitions.S.E": {"probability": 0.02, "contact": True}},
    "strong sources": {"traits.spread": [0, 6], "infectiousness.I": "spread"},
    "frail people": {"traits.frailty": [0, 6], "transitions.S.E.rate": "frailty"},
    "two transitions": {"transitions.S.I": {"rate": 3, "contact": True}},
    "sources at risk": {"transitions.I.R": {"rate": 3, "contact": True}},
    "viral load": {"viral_load": {"peak": 90, "variation": [0.3, 1.4]}, "transmission": 3},
    "masks": {"interventions.masks": MASKS},
    "a change": {"interventions.busy": BUSY_TUESDAY},
    "a full word": {"initial": {"S": 54, "I": 10}},
    "more than a word": {"initial": {"S": 55, "I": 10}},
}


def every_step(scenario, seed, **options):
    run = Simulation(scenario, seed, **options)
    for _ in range(scenario.step_count):
        run.advance(1)
    return run


@pytest.mark.parametrize("changes", CHANGES.values(), ids=CHANGES)
def test_counts_positions_and_timers_are_those_of_taking_every_step(changes):
    scenario = load_agent_scenario("office", WANING | {"initial": {"S": 40, "I": 8}} | changes)
    for seed in range(3):
        fast, plain = finished(scenario, seed), every_step(scenario, seed)
        assert fast.tables.of("space").building.lookout.is_kept == (scenario.population <= 64)
        assert np.array_equal(fast.counts, plain.counts)
        assert all(map(np.array_equal, fast.population.people, plain.population.people))
        assert fast.counts[:, -1].sum() > 5


def test_a_record_has_the_exposures_that_infect_nobody():
    scenario = load_agent_scenario("office", {"steps": "2 days", "transmission": 0.01})
    fast, plain = finished(scenario, record=True), every_step(scenario, 1, record=True)
    assert fast.events.tolist() == plain.events.tolist()
    assert fast.events.size > 50
