"""What must hold in any scenario."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abmsim import EpidemicModel
from abmsim.engine.run.simulation import Simulation
from abmsim.frames import agents_frame, infections_frame
from abmsim.scenario import limits
from tests.support import finished, scenario

STATES = ["A", "B", "C", "D"]
share = st.sampled_from([0, 0.1, 0.35, 0.5, 0.9, 1])
state = st.sampled_from(STATES)
side = st.integers(1, 30)
table = st.fixed_dictionaries
just = st.just

spatial = table(
    {"kind": just("grid"), "width": side, "height": side, "radius": st.integers(0, 4)},
    optional={"neighbourhood": just("von_neumann")},
) | table({"kind": just("room"), "width": side, "height": side, "radius": st.floats(0, 6)})
halting = {"halt_on_contact": just(["A"])}
movements = table({"kind": just("walk"), "probability": share}, optional=halting) | table(
    {
        "kind": just("local_global"),
        "rate": just("3 * trait"),
        "local_share": share,
        "local_reach": st.floats(0, 40),
    },
    optional={"local_offset": just("normal"), **halting},
)
timing = {
    "start": st.integers(0, 5),
    "end": st.integers(6, 12),
    "ramp": st.integers(0, 4),
    "when": table({"count": state, "above": just(0.25), "until_below": just(0.2)}),
}
policies = st.one_of(
    table({"kind": just(kind), **keys}, optional=timing)
    for kind, keys in {
        "change": {"set": table({"p": share}), "scale": just({"trait": 0.5})},
        "masks": {"share": share, "protects_wearer": share, "protects_others": share},
        "isolation": {
            "states": state,
            "detection": share,
            "delay": st.integers(0, 2),
            "duration": just(3),
        },
        "mobility": {"share": share, "moves": share},
        "doses": {
            "transitions": just([["A", "B"]]),
            "per_day": st.floats(0, 5),
            "priority": just("trait"),
        },
        "imports": {"per_day": st.floats(0, 3), "from": just("A"), "to": state},
    }.items()
)


@st.composite
def scenarios(draw):
    loaded = draw(st.booleans())
    timed = draw(st.lists(state, min_size=1, unique=True))
    transitions = {"A": {"B": {"probability": "p", "contact": True}}, "B": {}, "C": {}, "D": {}}
    for source, target in draw(
        st.lists(st.tuples(state, state), min_size=2, max_size=8, unique=True)
    ):
        factors = ["p", "trait", "(1 - trait)", "1"] + ["load_recovery"] * (
            loaded and source == "B"
        )
        quantity = f"{draw(share)} * {draw(st.sampled_from(factors))}"
        transition = {
            draw(st.sampled_from(["probability", "rate"])): quantity,
            "contact": draw(st.sampled_from([False, False, True, ["B"], ["C"]])),
        }
        if source in timed and draw(st.booleans()):
            transition["after"] = "timer"
        transitions[source][f"to {target}"] = transition | {"to": target}
    length = draw(
        st.sampled_from([[0, 4], [1, 4], [2, 4], {"distribution": "exponential", "mean": 3}])
    )
    return scenario(
        steps=12,
        states=STATES,
        infectious=["B", "C"],
        infected=["B"],
        dead=["D"],
        contact_rule=draw(st.sampled_from(["any", "each"])),
        initial={
            "A": draw(st.integers(5, 70)),
            "B": draw(st.integers(1, 15)),
            "C": draw(st.integers(0, 5)),
        },
        parameters={"p": draw(share)},
        traits={"trait": [0.1, 0.9]},
        timers={"timer": {"states": timed, "length": length, "under_way": draw(st.booleans())}},
        space=draw(
            spatial
            | spatial.map(lambda it: it | {"torus": True})
            | just({"kind": "mixed", "contacts": 3})
        ),
        movement=draw(movements),
        transitions=transitions,
        viral_load={"peak": 90, "variation": [0.3, 1.4], "rise": 2, "fall": 7} if loaded else None,
        interventions=None,
    ), draw(st.lists(policies, max_size=3))


def with_policies(declared, listed):
    from abmsim.scenario.loading import load_agent_scenario

    usable = [it for it in listed if it["kind"] != "mobility" or declared.extent is not None]
    return load_agent_scenario(
        declared, {"interventions": {f"p{i}": it for i, it in enumerate(usable)}}
    )


any_scenario = scenarios().map(lambda drawn: with_policies(*drawn))
seeds = st.integers(0, 2**63 - 1)


@given(any_scenario, seeds)
def test_people_are_conserved_and_stay_in_the_space(declared, seed):
    simulation = Simulation(declared, seed)
    for _ in range(12):
        simulation.advance(1)
        people = agents_frame(simulation)
        assert simulation.counts[-1, :-1].tolist() == people.state.value_counts(sort=False).tolist()
        for axis, end in zip("xy", declared.extent or (), strict=False):
            assert people[axis].between(0, end).all()
    assert (simulation.counts[:, :-1].sum(axis=1) == declared.population).all()


@settings(max_examples=80)
@given(any_scenario, seeds)
def test_the_engines_agree(declared, seed):
    fast, plain = (
        finished(declared, seed, record=True),
        EpidemicModel(declared, rng=seed, engine="mesa", record=True),
    )
    plain.run_model()
    assert np.array_equal(fast.counts, plain._simulation.counts)  # noqa: SLF001
    assert agents_frame(fast).equals(plain.people)
    assert infections_frame(fast).equals(plain.infections)


@given(any_scenario, seeds, st.integers(2, 3))
def test_threads_and_recording_change_nothing(declared, seed, threads):
    alone, shared = finished(declared, seed), finished(declared, seed, threads=threads, record=True)
    assert np.array_equal(alone.counts, shared.counts)
    assert agents_frame(alone).equals(agents_frame(shared))
    assert (infections_frame(shared).origin != "initial").sum() == alone.counts[:, -1].sum()


@pytest.fixture(autouse=True, scope="module")
def bins_even_for_a_few():
    with patch("abmsim.engine.tables.space.lattice._FEW_AGENTS", 0):
        yield


@given(any_scenario, seeds)
def test_one_bin_for_all_changes_nothing(declared, seed):
    in_bins = finished(declared, seed, record=True)
    with patch("abmsim.engine.tables.space.lattice._FEW_AGENTS", 1000):
        in_one = finished(declared, seed, record=True)
    assert agents_frame(in_bins).equals(agents_frame(in_one))
    assert infections_frame(in_bins).equals(infections_frame(in_one))


@given(any_scenario, seeds, st.integers(1, 20))
def test_the_size_of_a_block_changes_nothing(declared, seed, block):
    whole = finished(declared, seed, record=True)
    with patch("abmsim.engine.run.scheduler.BLOCK", block):
        in_parts = finished(declared, seed, record=True)
    assert agents_frame(whole).equals(agents_frame(in_parts))
    assert infections_frame(whole).equals(infections_frame(in_parts))


@pytest.mark.parametrize("states", [2, 17, limits.STATES])
def test_the_engines_agree_where_cells_alone_decide_contacts(states):
    names = [f"S{index}" for index in range(states)]
    ring = {
        name: {names[index - 1]: {"probability": 0.4, "contact": index % 2 == 0}}
        for index, name in enumerate(names)
    }
    declared = scenario(
        steps=10,
        states=names,
        infectious=names[1::2],
        infected=names[1::2],
        initial=dict.fromkeys(names, 256 // states),
        space={"kind": "grid", "width": 9, "height": 9},
        movement={"kind": "walk", "probability": 1},
        transitions=ring,
    )
    fast, plain = finished(declared, 1), EpidemicModel(declared, rng=1, engine="mesa")
    plain.run_model()
    assert fast.tables.of("space").cells.words.size
    with patch("abmsim.engine.run.scheduler.BLOCK", 16):
        assert np.array_equal(finished(declared, 1, threads=3).counts, fast.counts)
    assert fast.counts[:, -1].sum() > 100
    assert agents_frame(fast).equals(plain.people)


@given(any_scenario, seeds, st.integers(0, 11))
def test_a_copy_continues_identically(declared, seed, step):
    model = EpidemicModel(declared, rng=seed, record=True)
    for _ in range(step):
        model.step()
    copy = model.branch()
    for each in (model, copy):
        each.run_model()
    assert copy.counts.equals(model.counts)
    assert copy.people.equals(model.people)
    assert copy.infections.equals(model.infections)


@settings(max_examples=120)
@given(spatial, st.integers(1, 300), st.integers(1, 40), st.sampled_from([1, 1, 40]), seeds)
def test_binned_contacts_equal_all_pairs(space, healthy, ill, stretch, seed):
    space = space | {key: space[key] * stretch for key in ("width", "height", "radius")}
    changes = {"infection": 1, "recovery": 0}
    simulation = Simulation(scenario(changes, initial={"S": healthy, "I": ill}, space=space), seed)
    before = agents_frame(simulation)
    simulation.advance(1)
    points = before[["x", "y"]].to_numpy(float)
    order = 2 if space["kind"] == "room" else 1 if "neighbourhood" in space else np.inf
    distance = np.linalg.norm(points[:, np.newaxis] - points[before.state == "I"], order, axis=2)
    assert (
        (distance <= space["radius"]).any(axis=1) == (agents_frame(simulation).state == "I")
    ).all()
