import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abmsim
from abmsim.engine.run.simulation import Simulation
from abmsim.frames import agents_frame
from tests.engine.test_properties import spatial
from tests.support import assert_share, counts, listed, scenario


@settings(max_examples=150)
@given(
    spatial,
    st.integers(1, 300),
    st.integers(1, 40),
    st.sampled_from([1, 1, 7, 40]),
    st.integers(0, 99),
)
def test_contacts_wrap_as_they_do_for_all_pairs(space, healthy, ill, stretch, seed):
    space = space | {key: space[key] * stretch for key in ("width", "height")} | {"torus": True}
    space["radius"] *= 1 if stretch == 7 else stretch
    changes = {"infection": 1, "recovery": 0}
    simulation = Simulation(scenario(changes, initial={"S": healthy, "I": ill}, space=space), seed)
    before = agents_frame(simulation)
    simulation.advance(1)
    points = before[["x", "y"]].to_numpy(float)
    gaps = abs(points[:, np.newaxis] - points[before.state == "I"])
    gaps = np.minimum(gaps, np.array([space["width"], space["height"]]) - gaps)
    order = 2 if space["kind"] == "room" else 1 if "neighbourhood" in space else np.inf
    in_range = (np.linalg.norm(gaps, order, axis=2) <= space["radius"]).any(axis=1)
    assert (in_range == (agents_frame(simulation).state == "I")).all()


@pytest.mark.parametrize("engine", ["numba", "mesa"])
def test_moves_and_the_grid_wrap(engine):
    declared = listed(
        "state,x,y\n" + "S,0,19\n" * 200, {"space.torus": True, "movement.probability": 1}
    )
    model = abmsim.EpidemicModel(declared, rng=1, engine=engine)
    model.step()
    assert set(model.agents.get("pos")) == set(model.grid.get_neighborhood((0, 19), moore=True))
    model.grid.move_agent(person := next(iter(model.agents)), (-1, 20))
    assert (model.grid.torus, person.pos) == (True, (19, 0))


@pytest.mark.parametrize(
    "space",
    [
        {"kind": "grid", "width": 30_000, "height": 4, "radius": 3, "neighbourhood": "von_neumann"},
        {"kind": "room", "width": 30_000, "height": 3, "radius": 2},
    ],
)
def test_the_mean_field_has_no_edges_either(space):
    declared = scenario(steps=1, initial={"S": 20_000, "I": 4000}, space=space | {"torus": True})
    expected = abmsim.mean_field(declared).counts.new_infections[1] / 20_000
    assert_share(counts(declared).new_infections[1], 20_000, expected)
