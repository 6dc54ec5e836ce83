import gc
import weakref

import mesa
import numpy as np
import pandas as pd
import pytest
from mesa.space import MultiGrid

import abmsim
from abmsim import EpidemicModel, InputError, Person
from tests.support import listed, scenario

both_engines = pytest.mark.parametrize("engine", ["numba", "mesa"])
PAIR = "state,x,y\nI,1,1\nS,8,8\n"
CERTAIN = {"infection": 1, "recovery": 0}


def stepped(model, steps):
    for _ in range(steps):
        model.step()
    return model


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        (
            "svisa-ca-figures",
            {
                "initial.S": 300,
                "initial.I": 20,
                "space.width": 40,
                "space.height": 40,
                "steps": 130,
            },
        ),
        ("facility-listing", {"space.width": 40, "space.height": 40, "steps": 40}),
        (
            "svisa-ca-town-response",
            {"initial.S": 300, "space.width": 25, "space.height": 25, "steps": 70, "doses": 3},
        ),
    ],
)
def test_engines_and_threads_give_identical_counts(name, changes):
    first, *others = (
        abmsim.run(name, changes=changes, seed=5, **options).counts
        for options in ({"threads": 1}, {"threads": 2}, {"engine": "mesa"})
    )
    assert first.new_infections.sum() > 20
    assert all(other.equals(first) for other in others)


def test_the_model_is_the_same_run_as_abmsim_run():
    model = EpidemicModel(scenario(), rng=np.int64(4), run=2)
    model.run_model()
    expected = abmsim.run(scenario(), seed=4, runs=3).counts.query("run == 2")
    assert isinstance(model, mesa.Model)
    assert model.steps == 40
    assert model.counts.equals(expected.reset_index(drop=True))
    collected = model.datacollector.get_model_vars_dataframe()
    assert np.array_equal(collected, model.counts[["S", "I", "R", "new_infections"]])


def test_a_run_that_asks_for_no_agents_makes_none():
    made = []

    class Counted(Person):
        def __init__(self, model):
            super().__init__(model)
            made.append(self.unique_id)

    model = stepped(EpidemicModel(scenario(), person=Counted), 3)
    assert (model.grid.width, made) == (20, [])
    assert len(model.agents_by_type[Counted]) == 400
    assert made == list(range(1, 401))


def test_agent_sets_work():
    model = stepped(EpidemicModel("facility", rng=1, changes={"initial.I": 30}), 50)
    assert model.agents.groupby("state").count() == {"S": model.count("S"), "I": model.count("I")}
    assert model.agents.get("mobility") == pytest.approx(model.people.mobility.tolist())
    model.agents.select(lambda agent: agent.state == "S").set("susceptibility", 0)
    spared = model.count("S")
    assert stepped(model, 300).count("S") == spared
    assert model.agent_types == [Person]


@both_engines
def test_setting_a_state_changes_the_run(engine):
    timed = {
        "timers": {"illness": {"states": ["I"], "length": 3}},
        "transitions": {"I": {"R": {"probability": 1, "after": "illness"}}},
    }
    model = stepped(EpidemicModel(scenario(initial={"S": 5}, **timed), engine=engine), 2)
    model.agents.select(at_most=2).set("state", "I")
    assert model.count("I") == 2
    table = stepped(model, 3).counts
    assert table.R.tolist() == [0, 0, 0, 0, 0, 2]
    assert table.new_infections.sum() == 2


@both_engines
@pytest.mark.parametrize(
    "space", [{}, {"space": {"kind": "room", "width": 20, "height": 20, "radius": 2}}]
)
@pytest.mark.parametrize("how", ["grid", "pos", "position"])
def test_moving_an_agent_changes_the_run(engine, space, how):
    model = stepped(EpidemicModel(listed(PAIR, CERTAIN, movement=None, **space), engine=engine), 1)
    ill, healthy = model.agents
    old = healthy.pos
    assert model.grid.get_cell_list_contents([old]) == [healthy]
    if how == "grid":
        model.grid.move_agent(healthy, ill.pos)
    else:
        setattr(healthy, how, getattr(ill, how))
    assert model.grid.is_cell_empty(old)
    assert set(model.grid[ill.pos]) == {ill, healthy}
    assert stepped(model, 1).count("I") == 2


@both_engines
def test_an_agent_off_the_grid_meets_nobody(engine):
    model = EpidemicModel(
        listed("state,x,y\nI,1,1\nS,1,1\n", CERTAIN, movement=None), engine=engine
    )
    ill, _ = model.agents
    model.grid.remove_agent(ill)
    assert (stepped(model, 2).count("I"), ill.pos) == (1, None)
    model.grid.place_agent(ill, (1, 1))
    assert stepped(model, 1).count("I") == 2


def test_the_grid_answers_as_a_stock_one_does():
    ours, stock = (
        stepped(EpidemicModel(scenario(), rng=2, engine=e), 4).grid for e in ("numba", "mesa")
    )
    assert type(stock) is MultiGrid
    assert isinstance(ours, MultiGrid)

    def ids(agents):
        return sorted(agent.unique_id for agent in agents)

    for ask in (
        lambda grid: ids(grid.get_neighbors((0, 5), moore=True, include_center=True, radius=2)),
        lambda grid: [(ids(agents), cell) for agents, cell in grid.coord_iter()],
        lambda grid: [ids(cell) for cell in (*grid, *grid[3], *grid[2:4, 5], *grid[1, :])],
        lambda grid: ids(grid.agents),
        lambda grid: grid.empties,
    ):
        assert ask(ours) == ask(stock)
    assert {tuple(cell) for cell in np.argwhere(ours.empty_mask)} == stock.empties
    mover, empties = next(iter(ours.agents)), ours.empties
    ours.move_to_empty(mover)
    assert mover.pos in empties


def test_reporters():
    model = EpidemicModel(
        "svisa-ca-town",
        rng=1,
        changes={"initial.S": 80},
        model_reporters={"ill": lambda m: len(m.agents.select(lambda a: a.state == "I"))},
        agent_reporters={"state": "state", "cell": "pos"},
    )
    by_step = stepped(model, 3).datacollector.get_model_vars_dataframe()
    by_agent = model.datacollector.get_agent_vars_dataframe()
    assert by_step.ill.equals(by_step.I)
    assert by_step.spreaders.equals(by_step[["I", "CS", "CV", "CSa"]].sum(axis=1))
    assert (by_agent.state == "I").groupby("Step").sum().tolist() == by_step.I.tolist()


@pytest.mark.filterwarnings("ignore:The `iterations`")
def test_batch_run_replicates_differ_and_are_reproducible():
    def batch(parameters, **options):
        parameters = {"scenario": "facility", "space.width": 30, **parameters}
        rows = mesa.batch_run(
            EpidemicModel,
            parameters,
            max_steps=60,
            data_collection_period=1,
            display_progress=False,
            **options,
        )
        return pd.DataFrame(rows).groupby("RunId").I.agg(tuple).tolist()

    seeded = batch({"seed": [1, 2, 3], "radius": [2, 3]})
    assert len(set(seeded)) == 6
    assert batch({"seed": [1, 2, 3], "radius": [2, 3]}) == seeded
    assert len(set(batch({"radius": 3}, iterations=3))) == 3
    if mesa.__version__ >= "3.4":
        assert batch({"radius": [2, 3]}, rng=[1, 2, 3]) == seeded


@both_engines
def test_a_finished_model_is_freed(engine):
    model = stepped(EpidemicModel(scenario(), engine=engine), 2)
    assert len(model.grid.agents) == 400
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


class Shielded(Person):
    def chance(self, target, probability):
        return 0 if target == "I" and self.unique_id % 2 else probability


def test_a_subclass_overrides_a_rule_on_the_mesa_engine():
    model = stepped(EpidemicModel(scenario(CERTAIN), rng=1, engine="mesa", person=Shielded), 30)
    spared = {agent.unique_id for agent in model.agents if agent.state == "S"}
    assert spared >= set(range(1, 381, 2))
    assert len(spared) < 230


def test_numba_refuses_a_subclass_that_overrides_a_rule():
    for start in (EpidemicModel, abmsim.run):
        with pytest.raises(InputError, match=r'Shielded overrides chance.*engine="mesa"'):
            start(scenario(), person=Shielded)


def test_steps_after_a_failed_one_raise():
    model = EpidemicModel(scenario(), callback=lambda model: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        model.step()
    with pytest.raises(RuntimeError, match="earlier step failed"):
        model.step()


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("state", "i", "Did you mean 'I'"),
        ("susceptibility", 1.5, "from 0 to 1"),
        ("susceptibility", float("nan"), "from 0 to 1"),
        ("position", (251, 3), "not in the space"),
        ("pos", (-1, 0), "not a cell"),
    ],
)
def test_a_bad_value_is_refused_and_changes_nothing(name, value, message):
    model = EpidemicModel("facility", rng=1)
    before = model.people
    with pytest.raises(InputError, match=message):
        setattr(next(iter(model.agents)), name, value)
    assert model.people.equals(before)


def test_a_callback_reads_and_changes_the_model():
    def lock_down(model):
        model.set_parameter("infection", 0 if model.count("I") > 60 else 0.5)

    table = abmsim.run(scenario(), seed=1, callback=lock_down).counts
    locked = (table.I > 60).shift(fill_value=False)
    assert locked.any()
    assert not table.new_infections[locked].any()
    assert table.new_infections[~locked].sum() > 60


def test_changes_in_a_run_replay_from_its_scenario():
    model = stepped(EpidemicModel("facility", rng=3, changes={"space.width": 30, "steps": 40}), 5)
    for name, value in [
        ("radius", 3),
        ("radius", 0.5),
        ("susceptibility", [0.5, 0.9]),
        ("radius", 2),
    ]:
        model.set_parameter(name, value)
        stepped(model, 5)
    model.intervene("rest", {"kind": "isolation", "states": "I", "detection": 0.5, "duration": 4})
    model.run_model()
    assert abmsim.run(model._simulation.scenario, seed=3).counts.equals(model.counts)  # noqa: SLF001
    assert not abmsim.run("facility", seed=3, changes={"space.width": 30}, steps=40).counts.equals(
        model.counts
    )


@pytest.mark.parametrize("period", [1, 4, -1])
def test_batch_run_reports_the_last_step(period):
    parameters = {"scenario": "facility", "steps": 15, "seed": 1}
    options = {"data_collection_period": period, "display_progress": False}
    last = mesa.batch_run(EpidemicModel, parameters, **options)[-1]
    model = EpidemicModel(**parameters)
    while model.running:
        model.step()
    assert (model.steps, model.count("S")) == (15, model.counts.S[15])
    # Of any model, Mesa 3.5 reports only the multiples of a period.
    step = 12 if period == 4 and hasattr(model.datacollector, "_collection_steps") else 15
    assert (last["Step"], last["S"]) == (step, model.counts.S[step])


def test_a_callback_sees_the_number_of_the_step_that_follows():
    def lock_down(model):
        assert model.counts.step.iloc[-1] == model.steps - 1
        if model.steps == 3:
            model.set_parameter("radius", 9)

    dated = {"interventions.it": {"kind": "change", "start": 3, "set": {"radius": 9}}}
    one, other = (
        abmsim.run("facility", seed=1, steps=20, **how).counts
        for how in ({"callback": lock_down}, {"changes": dated})
    )
    assert one.equals(other)
