"""The quicker ways through networks, groups and places give what plain sums give."""

from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from abmsim import EpidemicModel, Person
from abmsim.engine.run.simulation import Simulation
from abmsim.frames import infections_frame
from tests.places.support import country
from tests.settings.support import INFECTION, declared
from tests.support import finished

SIZE = 300
SIS = {"S": INFECTION, "I": {"S": {"probability": 0.3}}}
ISOLATION = {"kind": "isolation", "states": "I", "detection": 0.3, "duration": 2}


def hubs():
    """Degrees from 0 to nearly all. The first person and the last are hubs."""
    rng = np.random.default_rng(1)
    reach = rng.random(SIZE) ** 3 * (np.arange(SIZE) % 7 > 0)
    reach[[0, -1]] = 9
    joined = np.triu(rng.random((SIZE, SIZE)) < np.outer(reach, reach) / 2, 1)
    return pd.DataFrame(np.argwhere(joined) + 1, columns=["source", "target"]), joined | joined.T


def on_hubs(changes=None, **sections):
    people = pd.DataFrame({"state": np.where(np.arange(SIZE) % 4, "S", "I")})
    net = {"kind": "network", "edges": hubs()[0], "days": {"wednesday": 0}}
    changes = {"infection": 0.05} | (changes or {})
    return declared({"net": net}, people, changes, transitions=SIS, **sections)


@pytest.mark.parametrize(("threads", "block"), [(1, 8192), (1, 7), (3, 64)])
@pytest.mark.parametrize("strength", [1, 0.5])
def test_sums_that_are_kept_by_changes_equal_sums_made_afresh(threads, block, strength):
    more = {} if strength == 1 else {"infectiousness": {"I": strength}}
    with patch("abmsim.engine.run.scheduler.BLOCK", block):
        scenario = on_hubs({"infection": 0.1}, interventions={"it": ISOLATION}, **more)
        run = Simulation(scenario, 1, threads=threads)
    people, joined = run.population.people, hubs()[1]
    for step in range(1, 20):
        was_ill = people.state == 1
        run.advance(1)
        table = run.tables.of("net")
        assert table.only_counts == (strength == 1)
        if step % 7 != 2:
            sums = table.sums[0].sum(axis=0, dtype=table.sums.dtype) * table.unit
            assert np.array_equal(
                sums, strength * (joined * (was_ill & (people.absence == 0))).sum(1)
            )
    assert run.counts[:, -1].sum() > SIZE / 2


STAGES = {
    "states": ["S", "P", "I", "J", "R"],
    "infectious": ["P", "I", "J"],
    "infected": ["P", "I", "J"],
    "traits": {"spread": {"distribution": "gamma", "mean": 1, "sd": 1}},
    "infectiousness": {"P": "spread", "I": "spread", "J": "0.3 * spread"},
    "transitions": {
        "S": {"P": {"rate": 0.03, "contact": True}, "J": {"rate": 0.1, "contact": ["J"]}},
        "P": {"I": {"probability": 0.5}},
        "I": {"J": {"probability": 0.4}},
        "J": {"R": {"probability": 0.4}},
        "R": {"S": {"probability": 0.4}},
    },
}


def in_stages(size=700, **sections):
    """Every kind of setting that keeps its sums, and each way in which a source can change."""
    rng = np.random.default_rng(5)
    people = pd.DataFrame(
        {
            "state": rng.choice(["S", "P", "J"], size, p=[0.9, 0.05, 0.05]),
            "home": np.sort(rng.integers(size // 3, size=size)),
            "club": pd.Series(rng.integers(size // 12, size=size)).where(rng.random(size) < 0.6),
            "age": rng.integers(90, size=size),
        }
    )
    settings = {
        "home": {"kind": "groups", "by": "home"},
        "club": {"kind": "groups", "by": "club", "contacts": 5, "days": {"weekends": 0}},
        "net": {"kind": "network", "edges": hubs()[0], "weight": 0.1, "days": {"friday": 0}},
        "ages": {"kind": "matrix", "by": "age", "bands": [0, 40], "matrix": [[2, 1], [0.5, 1]]},
    }
    masks = {
        "kind": "masks",
        "share": 0.5,
        "protects_others": 0.6,
        "protects_wearer": 0,
        "settings": ["club"],
    }
    policies = {
        "everywhere": ISOLATION,
        "outside": ISOLATION | {"states": "P", "settings": ["club", "ages"]},
        "masks": masks | {"start": 8, "end": 14},
    }
    sections = STAGES | {"interventions": policies, "steps": 25} | sections
    return declared(settings, people, **sections)


@pytest.mark.parametrize(("threads", "block"), [(1, 8192), (1, 7), (3, 64)])
def test_pools_that_hear_only_of_changes_have_the_sums_of_all_the_sources(threads, block):
    with patch("abmsim.engine.run.scheduler.BLOCK", block):
        kept, afresh = (
            Simulation(in_stages(), 1, threads=threads, record=it) for it in (False, True)
        )
    for step in range(1, 26):
        kept.advance(1)
        afresh.advance(1)
        for name in ("home", "club", "ages")[:: 2 if step % 7 > 4 else 1]:
            ours, theirs = (it.tables.of(name).pools for it in (kept, afresh))
            assert (ours.keeps, theirs.keeps) == (True, False)
            assert np.array_equal(ours.sums, theirs.sums)
    assert np.array_equal(kept.counts, afresh.counts)
    assert kept.counts[-5:, -1].min() > 5


def test_kept_sums_and_loose_bounds_miss_no_infection_and_name_the_same_sources():
    plain = EpidemicModel(in_stages(), rng=1, engine="mesa", record=True)
    plain.run_model()
    assert np.array_equal(finished(in_stages(), threads=2).counts[:, 0], plain.counts["S"])
    assert infections_frame(finished(in_stages(), threads=2, record=True)).equals(plain.infections)
    assert set(plain.infections.setting) >= {"home", "club", "net", "ages"}


def test_sums_that_are_kept_leave_nothing_to_the_next_run():
    homes = pd.DataFrame({"state": ["I", "S", "S"] * 100, "home": np.arange(300) % 70})
    scenario = declared({"home": {"kind": "groups", "by": "home"}}, homes, transitions=SIS)
    again = finished(scenario)
    tables = again.tables
    assert tables.of("home").pools.sums.any()
    again.start(1).finish()
    fresh = Simulation(scenario, 1, 1)
    fresh.finish()
    assert again.tables is tables
    assert np.array_equal(again.counts, fresh.counts)


def test_agents_own_strengths_count_on_a_network():
    class Faint(Person):
        def infectiousness(self):
            return super().infectiousness() / 4

    faint = EpidemicModel(on_hubs({"infection": 0.2}), rng=1, engine="mesa", person=Faint)
    faint.run_model()
    assert np.array_equal(faint.counts["I"], finished(on_hubs()).counts[:, 1])


@pytest.mark.parametrize("largest", [1, 5, 200])
def test_groups_in_order_of_row_are_like_any_others(largest):
    rng = np.random.default_rng(largest)
    homes = np.repeat(np.arange(2000), rng.integers(1, largest + 2, 2000))[:2000]
    people = pd.DataFrame({"state": rng.choice(["S", "I"], 2000, p=[0.97, 0.03]), "home": homes})
    runs = []
    for last, is_in_order in (("last", True), (None, False)):  # somebody alone, or in no group
        everybody = pd.concat([people, pd.DataFrame({"state": ["R"], "home": [last]})])
        scenario = declared({"home": {"kind": "groups", "by": "home"}}, everybody, steps=9)
        runs.append(finished(scenario, threads=3))
        assert runs[-1].tables.of("home").runs.size == 32 * is_in_order
    assert np.array_equal(runs[0].counts, runs[1].counts)
    assert runs[0].counts[:, -1].sum() > 10


def test_a_bound_by_the_places_of_a_block_misses_no_infection():
    scenario = country(150, 40, 90, 60, trips=0.1, places={"first_cases": ["C"]})
    plain = EpidemicModel(scenario, rng=1, engine="mesa", record=True)
    plain.run_model()
    with patch("abmsim.engine.run.scheduler.BLOCK", 32):
        fast = finished(scenario, record=True)
    assert infections_frame(fast).equals(plain.infections)
    assert (plain.infections.setting == "community").sum() > 30


def test_a_thread_takes_over_no_more_blocks_than_it_can_log():
    everybody = {"S": {"I": {"probability": 1}}, "I": {"S": {"probability": 1}}}
    mixing = {"all": {"kind": "matrix", "contacts": 1}}
    scenario = declared(mixing, initial={"S": 30_000}, transitions=everybody, steps=6)
    with patch("abmsim.engine.run.scheduler.BLOCK", 64):
        run = finished(scenario, threads=16, record=True)  # most wait for a core, and are helped
    assert np.array_equal(np.bincount(run.events["step"]), [0, *[30_000] * 6])


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("kind", ["groups", "matrix"])
def test_sums_that_threads_add_up_apart_equal_those_of_all_the_sources(kind, threads):
    rng, size = np.random.default_rng(3), 5000
    people = pd.DataFrame(
        {"state": rng.choice(["S", "I"], size), "side": rng.integers(2, size=size)}
    )
    own = {"groups": {"contacts": 2}, "matrix": {"bands": [0, 1], "matrix": [[1, 1], [1, 1]]}}[kind]
    setting = {"kind": kind, "by": "side", "days": {"wednesday": 0}, **own}
    run = Simulation(declared({"it": setting}, people, transitions=SIS), 1, threads=threads)
    pools = run.tables.of("it").pools
    assert pools.parts.size
    for step in range(1, 10):
        sources = np.bincount(pools.of[run.population.people.state == 1])
        run.advance(1)
        assert step % 7 == 2 or np.array_equal(pools.sums[0], sources * 2**32)


def test_a_closed_day_leaves_nothing_in_the_sums_on_either_engine():
    mixing = {"all": {"kind": "matrix", "contacts": 1, "days": {"wednesday": 0}}}
    scenario = declared(mixing, initial={"S": 900, "I": 200}, transitions=SIS, steps=4)
    plain = EpidemicModel(scenario, rng=1, engine="mesa")
    plain.run_model()
    listing = finished(scenario, record=True)  # which adds up its list of sources instead
    assert np.array_equal(plain.counts["I"], listing.counts[:, 1])
    assert np.array_equal(finished(scenario).counts, listing.counts)
    assert listing.counts[3, -1] > 5
