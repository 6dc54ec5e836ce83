"""Each common Mesa idiom works, or raises an error that says what to do."""

import copy
import pickle
import threading

import mesa
import pytest

from abmsim import EpidemicModel, InputError, Person
from tests.model.test_mesa_face import both_engines, stepped
from tests.support import scenario


class Hospital(EpidemicModel):
    """Its __init__ changes the run, and must not do so again when it is loaded."""

    def __init__(self, beds=3, seed=None, engine="numba"):
        super().__init__(scenario(), seed=seed, engine=engine)
        self.beds, self.peaks = beds, []
        self.agents.select(lambda person: person.state == "S", at_most=beds).set("state", "I")
        self.intervene("masks", {"kind": "masks", "protects_wearer": 0.2, "protects_others": 0})

    def step(self):
        super().step()
        self.peaks.append(self.count("I"))


@both_engines
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_steps_itself_with_all_that_it_had(engine, clone):
    model = stepped(Hospital(5, seed=1, engine=engine), 4)
    next(iter(model.agents)).name = "first"
    twin = stepped(clone(model), 6)
    assert (model.steps, twin.steps, len(model.peaks), twin.beds) == (4, 10, 4, 5)
    assert next(iter(twin.agents)).name == "first"
    assert all(person.model is twin for person in twin.grid.agents)
    stepped(model, 6)
    tables = [each.datacollector.get_model_vars_dataframe() for each in (model, twin)]
    assert (len(tables[1]), twin.peaks) == (11, model.peaks)
    assert tables[0].equals(tables[1])
    assert twin.agents.get("pos") == model.agents.get("pos")


def test_a_callback_may_copy_or_branch_its_model():
    kept = []

    def keep(model):
        if model.count("R") and not kept:
            kept.extend([model.branch(), copy.deepcopy(model)])

    model = EpidemicModel(scenario(), rng=1, callback=keep)
    model.run_model()
    for twin in kept:
        twin.run_model()
        assert (twin.steps, twin.counts.equals(model.counts)) == (40, True)
    assert len(kept) == 2


@both_engines
def test_a_subclass_is_loaded_and_branched(engine, tmp_path):
    model = stepped(Hospital(5, seed=1, engine=engine), 10)
    model.save(tmp_path / "day10")
    model.lock = threading.Lock()
    loaded, branch = Hospital.load(tmp_path / "day10", engine=engine), model.branch()
    for twin in (loaded, branch):
        assert (type(twin), twin.steps, twin.seed, twin.beds) == (Hospital, 10, 1, 5)
        assert twin.people.equals(model.people)
        assert sorted(twin.grid.agents.get("pos")) == sorted(model.agents.get("pos"))
    for each in (model, loaded, branch):
        stepped(each, 5)
    assert loaded.peaks == branch.peaks == model.peaks
    assert len(model.peaks) == 15
    assert len(branch.datacollector.get_model_vars_dataframe()) == 6
    assert Hospital.load(tmp_path / "day10", beds=7).beds == 7


def test_what_a_checkpoint_cannot_hold_is_said(tmp_path):
    class Needy(EpidemicModel):
        def __init__(self, wards):
            super().__init__(scenario())
            self.wards = wards

    Needy({1, 2}).save(tmp_path / "model")
    with pytest.warns(match="does not hold the model's wards"):
        assert Needy.load(tmp_path / "model", wards={3}).wards == {3}
    with pytest.warns(match="pickle"), pytest.raises(InputError, match="Needy needs wards"):
        Needy.load(tmp_path / "model")


@both_engines
@pytest.mark.parametrize(
    ("edit", "remedy"),
    [
        (lambda model: setattr(model, "infection", 0), r"set_parameter\('infection', 0\)"),
        (lambda model: model.parameters.update(infection=0), "set_parameter"),
        (lambda model: model.parameters.__setitem__("infection", 0), "set_parameter"),
        (lambda model: model.agents.set("infection", 0), "set_parameter"),
        (lambda model: setattr(model.grid, "torus", True), "space.torus"),
        (lambda model: setattr(model.grid, "width", 5), "space.width"),
        (lambda model: model.reset_rng(5), "rng=SEED"),
        (lambda model: model.reset_randomizer(5), "rng=SEED"),
        (lambda model: model.remove_all_agents(), "population is fixed"),
        (lambda model: model.agents.remove(next(iter(model.agents))), "population is fixed"),
        (lambda model: model.agents.shuffle_do("step"), r"super\(\).step\(\)"),
        (lambda model: model.agents.do("move"), r"super\(\).step\(\)"),
        (copy.copy, "deepcopy"),
    ],
)
def test_an_edit_that_would_do_nothing_is_refused(engine, edit, remedy):
    model = EpidemicModel(scenario(), rng=1, engine=engine)
    with pytest.raises(InputError, match=remedy):
        stepped([edit(model), model][1], 1)


def test_an_attribute_may_mirror_a_parameter():
    model = EpidemicModel(scenario(), rng=1)
    model.infection = 0.3
    model.step()
    model.infection = 0
    with pytest.raises(InputError, match="set_parameter"):
        model.step()
    model.set_parameter("infection", model.infection)
    assert stepped(model, 5).counts.new_infections[2:].sum() == 0
    assert type(copy.copy(model.parameters)) is dict


@both_engines
def test_a_tutorials_step_is_refused_unless_it_also_steps_the_model(engine):
    class Tutorial(EpidemicModel):
        def step(self):
            self.agents.shuffle_do("step")

    class Nurse(mesa.Agent):
        rounds = 0

        def step(self):
            self.rounds += 1

    class Mixed(Tutorial):
        def step(self):
            EpidemicModel.step(self)
            super().step()

    with pytest.raises(InputError, match=r"Tutorial.step took no step.*super\(\).step\(\)"):
        Tutorial(scenario(), engine=engine).step()
    model = Mixed(scenario(), rng=1, engine=engine)
    nurse = Nurse(model)
    assert stepped(model, 3).counts.equals(stepped(EpidemicModel(scenario(), rng=1), 3).counts)
    assert nurse.rounds == 3


def test_a_persons_own_attribute_may_have_a_parameters_name():
    class Patient(Person):
        def __init__(self, model):
            super().__init__(model)
            self.recovery = 1

    assert set(
        EpidemicModel(scenario(), person=Patient).agents.set("recovery", 2).get("recovery")
    ) == {2}
