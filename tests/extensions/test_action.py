"""Actions that users write in Python."""

import copy
import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import abmsim
from abmsim import EpidemicModel, InputError
from abmsim.engine.run.simulation import Simulation
from abmsim.scenario.loading import load_agent_scenario
from tests.places.support import country
from tests.support import assert_share, counts, scenario
from tests.town.support import TESTS, town, unchanging


class Does(abmsim.Action):
    """Calls a function with each step."""

    def __init__(self, act, counts=(), keeps_home=False):
        self._act, self.counts, self.keeps_home = act, counts, keeps_home

    def act(self, step):
        self._act(step)


@dataclass(frozen=True)
class Ring(abmsim.Action):
    """Uses all that an action can do, among the households of the infectious."""

    per_day: float = 4.5
    counts = ("courses",)
    keeps_home = True

    def act(self, step):
        home, was_offered = step.column("household"), step.memory.setdefault("offered", False)
        asking = np.isin(home, home[step.in_state("I")]) & step.in_state("S") & (was_offered == 0)
        served = step.ration(asking, self.per_day, priority="age")
        step.memory["offered"] = served | was_offered
        step.set_state("V", served & (step.draw("works") < step.parameter("efficacy")))
        step.keep_home(served, "3 days")
        step.record("courses", served)


RING = {"interventions.ring": Ring()}
PARAMETERS = {"infection": 0.08, "efficacy": 0.7}


def with_action(declared, action, **keys):
    return load_agent_scenario(declared, {"interventions.own": {"code": action, **keys}})


def ring_town(**sections):
    return town(changes=RING, parameters=PARAMETERS, **sections)


def stepped(model, steps):
    for _ in range(steps):
        model.step()
    return model


def to_the_end(model):
    model.run_model()
    return model.counts


def test_it_can_be_a_vaccination_campaign():
    def vaccinate(step):
        asking = step.in_state("S") & (step.column("age") >= 18)
        served = step.ration(asking, 7.5, priority="age", first="lowest")
        step.set_state("V", served)
        step.record("shots", served)

    timing = {"start": 3, "end": 12, "repeat": 15}
    campaign = {"kind": "vaccination", "per_day": 7.5, "first_dose": {"S": "V"}, "queue": "redrawn"}
    campaign |= {"among": {"by": "age", "min": 18}, "priority": "age", "first": "lowest"}
    theirs = counts(town({"own": campaign | timing}))
    ours = counts(with_action(town(), Does(vaccinate, "shots"), **timing))
    assert theirs["doses"].sum() > 100
    assert ours.rename(columns={"shots": "doses"}).equals(theirs)


@pytest.mark.parametrize("keys", [{}, {"adherence": 0.6, "settings": ["work", "community"]}])
def test_it_can_isolate_those_who_test_positive(keys):
    theirs = counts(town({"own": TESTS | {"isolation": 30, "share": 1} | keys}))
    action = Does(lambda step: step.keep_home(step.reported(), 30), keeps_home=True)
    ours = counts(with_action(town({"tests": TESTS}), action, **keys))
    assert theirs["isolated"].max() > 10
    assert ours["quarantined"].tolist() == theirs["isolated"].tolist()
    assert ours[["S", "I", "R"]].equals(theirs[["S", "I", "R"]])
    assert not ours["S"].equals(counts(town())["S"])


def test_a_stay_at_home_outlasts_the_action():
    action = Does(lambda step: step.keep_home(step.in_state("S"), "3 days"), keeps_home=True)
    result = counts(with_action(unchanging({}, 400, steps=7), action, start=2, end=3))
    assert result["quarantined"].tolist() == [0, 0, 0, 400, 400, 400, 0, 0]


def test_it_can_import_cases_which_count_as_infections():
    action = Does(lambda step: step.set_state("I", step.ration(step.in_state("S"), 2.5)))
    imports = {"kind": "imports", "per_day": 2.5, "from": "S", "to": "I"}
    ours = abmsim.run(with_action(unchanging({}, 400), action), seed=1, record=True)
    assert ours.counts.equals(abmsim.run(unchanging({"own": imports}, 400), seed=1).counts)
    assert len(ours.infections) == ours.counts["new_infections"].sum() == 62


def test_it_cannot_overfill_a_ward_or_revive_the_dead():
    beds = {"kind": "capacity", "states": "H", "most": 30, "overflow": "W"}
    declared = unchanging({"beds": beds}, 400, {"R": 50}, dead=["R"], steps=1)
    action = Does(lambda step: step.set_state("H", np.ones(step.size, bool)))
    assert counts(with_action(declared, action)).loc[1, ["H", "W", "R"]].tolist() == [30, 320, 50]


def test_on_a_sorted_grid_it_does_what_a_callback_does():
    grid = scenario(
        initial={"S": 5800, "I": 200},
        space={"kind": "grid", "width": 60, "height": 60},
        parameters={"recovery": 0.1},
        traits={"infection": {"distribution": "uniform", "min": 0.1, "max": 0.5}},
        steps=12,
    )
    ids = np.arange(6000)

    def act(step):
        before = step.column("infection")
        step.set_trait("infection", before / 2, ids % 12 == step.number)
        assert (step.column("infection") < before).sum() == 500 * (step.number < 12)
        step.set_state("R", step.ration(step.in_state("S"), 40, priority=ids))
        assert step.count("S", "I") == step.in_state("S", "I").sum()

    ours = EpidemicModel(with_action(grid, Does(act)), rng=1)
    theirs = EpidemicModel(grid, rng=1)
    assert (Simulation(with_action(grid, Does(act)), 1).population.people.ids != ids).any()
    for number in range(1, 13):
        ours.step()
        theirs.step()
        theirs.set_array("infection", theirs.get_array("infection") / 2, ids % 12 == number)
        last = ids[theirs.get_array("state") == "S"][-40:]
        theirs.set_array("state", "R", np.isin(ids, last))
        assert ours.people.equals(theirs.people)


def test_draws_are_uniform_and_differ_by_step_and_purpose():
    def act(step):
        step.record("one", step.draw("a") < 0.3)
        step.record("both", (step.draw("a") < 0.3) & (step.draw("b") < 0.5))

    result = counts(with_action(unchanging({}, 2000), Does(act, ("one", "both"))))
    assert_share(result["one"].sum(), 50_000, 0.3)
    assert_share(result["both"].sum(), 50_000, 0.15)
    assert result["one"].nunique() > 10


def test_supplies_are_daily_and_shared_by_name():
    def act(step):
        for series, supply in (("first", ""), ("second", ""), ("other", "other")):
            step.record(series, step.ration(np.arange(step.size) < 3, 8, supply=supply))

    declared = unchanging({}, 400, steps=4, step_length="12 hours")
    result = counts(with_action(declared, Does(act, ["first", "second", "other"])))[1:]
    assert result["first"].tolist() == [3, 2, 3, 2]
    assert result["second"].tolist() == [3, 0, 3, 0]
    assert result["other"].tolist() == [3, 3, 3, 3]


def test_it_reaches_only_the_places_where_it_is_in_force():
    def act(step):
        everybody = np.ones(step.size, bool)
        step.record("served", step.ration(everybody, 1000))
        step.record("seen", everybody)
        step.set_state("V", everybody)
        step.keep_home(everybody, 1)

    declared = country(300, 200, transitions={}, initial={"I": 0}, steps=2)
    action = Does(act, ("served", "seen"), keeps_home=True)
    last = counts(with_action(declared, action, places=["B"])).iloc[-1]
    assert last[["served", "seen", "V", "quarantined"]].tolist() == [200] * 4


def test_its_series_is_an_outcome_a_trigger_and_broken_down():
    when = {"count": "courses", "above": 0.005}
    seed = {"kind": "imports", "per_day": 1, "from": "S", "to": "V2", "when": when}
    changes = {"interventions.seed": seed, "outcomes.busiest": {"peak": "courses"}}
    result = abmsim.run(ring_town(), changes=changes, seed=1, by=("age", [0, 40]))
    courses = result.counts["courses"]
    assert result.outcomes.loc[0, ["courses", "busiest"]].tolist() == [courses.sum(), 5]
    assert result.counts["V2"].gt(0).idxmax() == courses.gt(2).idxmax() + 1
    assert result.counts_by.groupby("step")["courses"].sum().tolist() == courses.tolist()


def test_a_newborn_inherits_neither_memory_nor_a_trait_that_was_set():
    def act(step):
        is_known = step.memory.setdefault("known", np.zeros(step.size, bool))
        step.record("new", ~is_known)
        step.record("untouched", step.column("mark") == 1)
        assert step.number == 1 or (step.column("age")[~is_known] == 0).all()
        is_known[:] = True
        step.set_trait("mark", 5, is_known)

    sections = {"demography": {"births": 0.2, "every": "4 days"}, "traits": {"mark": 1}}
    result = counts(with_action(unchanging({}, 2000, **sections), Does(act, ("new", "untouched"))))
    assert result["new"][2:].sum() > 10
    assert result["new"].tolist() == result["untouched"].tolist()


def test_a_newborn_inherits_no_memory_of_a_route_either():
    ages_of_the_new = []

    class Watches(abmsim.Route):
        def exposure(self, step, sources):
            is_known = step.memory.setdefault("known", np.zeros(step.size, bool))
            ages_of_the_new.extend(step.column("age")[~is_known] if step.number > 1 else ())
            is_known[:] = True
            return 0

    counts(town(changes={"settings.water": Watches()}, demography={"births": 0.2, "every": 4}))
    assert set(ages_of_the_new) == {0}


def test_engines_threads_stepping_and_shortcuts_agree():
    declared = ring_town()
    usual = abmsim.run(declared, seed=1, runs=2).counts
    assert usual["V"].max() > 20
    for options in ({"engine": "mesa"}, {"threads": 2}, {"changes": {"shortcuts": "off"}}):
        assert abmsim.run(declared, seed=1, runs=2, **options).counts.equals(usual)
    assert to_the_end(EpidemicModel(declared, rng=1)).equals(usual[usual["run"] == 0])


def test_in_a_building_it_keeps_people_out_on_both_engines():
    action = Does(lambda step: step.keep_home(step.in_state("I"), "1 day"), keeps_home=True)
    job = {"seed": 1, "steps": 200, "runs": 2}
    changes = {"interventions.own": action, "initial": {"S": 20, "I": 20}}
    ours = abmsim.run("office", changes=changes, **job).counts
    assert ours.equals(abmsim.run("office", changes=changes, engine="mesa", **job).counts)
    without = abmsim.run("office", changes={"initial": changes["initial"]}, **job).counts
    assert ours["new_infections"].sum() == 0 < without["new_infections"].sum()


def test_copies_and_checkpoints_continue_identically(tmp_path):
    model, file = stepped(EpidemicModel(ring_town(), rng=1), 8), tmp_path / "run.ckpt"
    model.save(file)
    twins = [copy.deepcopy(model), pickle.loads(pickle.dumps(model)), model.branch()]
    twins.append(EpidemicModel.load(file, extensions=RING))
    expected = to_the_end(model)
    assert all(to_the_end(twin).equals(expected) for twin in twins)
    with pytest.raises(InputError, match=r"interventions\.ring.*Ring\(per_day=4.5\)"):
        EpidemicModel.load(file)


def test_it_can_be_added_during_a_run():
    plain = town(parameters=PARAMETERS)
    late = {"code": Ring(), "start": 6}
    expected = to_the_end(EpidemicModel(plain, rng=1, changes={"interventions.ring": late}))
    model = stepped(EpidemicModel(plain, rng=1), 5)
    assert to_the_end(model.branch(changes=RING)).equals(expected)
    model.intervene("ring", Ring())
    model.set_parameter("efficacy", 0.7)
    assert to_the_end(model).equals(expected)


def test_a_comparison_is_loaded_without_the_code(tmp_path):
    plain, out = town(parameters=PARAMETERS), tmp_path / "out"
    made = abmsim.compare(plain, {"name": "ring"} | RING, runs=3, seed=1, out=out)
    loaded = abmsim.load(out)
    own = loaded.counts[loaded.counts["scenario"] == "ring"]
    assert own["V"].tolist() == abmsim.run(ring_town(), runs=3, seed=1).counts["V"].tolist()
    assert loaded.summary == made.summary
    courses = loaded.outcomes.set_index("scenario")["courses"]
    assert (courses["ring"] > 0).all()
    assert (courses["test"] == 0).all()


def test_a_sweep_varies_its_parameter_or_the_object():
    vary = {"efficacy": [0, 1], "interventions.ring.code": [Ring(1), Ring(2)]}
    last = abmsim.sweep(ring_town(), vary, steps=4, seed=1).counts.query("step == 4")
    assert last["V"].tolist() == [0, 0, 4, 8]


class Screens(abmsim.Action):
    counts = ("screened",)

    def act(self, step):
        step.record("screened", step.draw("screen") < step.parameter("efficacy"))


def screening():
    return with_action(unchanging({}, 400, parameters=PARAMETERS, steps=10), Screens())


@pytest.mark.slow
def test_calibration_finds_a_parameter_from_its_series():
    cases = pd.DataFrame({"date": pd.date_range("2020-03-01", periods=10), "new_cases": 120})
    options = {"observe": "screened", "particles": 20, "simulations": 200, "seed": 1}
    fit = abmsim.calibrate(screening(), cases, {"efficacy": (0, 1)}, **options)
    assert abs(fit.posterior["efficacy"].median() - 120 / 400) < 0.05


def test_sensitivity_finds_the_parameter_that_it_reads():
    vary = {"efficacy": (0, 1), "infection": (0, 1)}
    found = abmsim.sensitivity(screening(), vary, outcomes=["screened"], samples=16, seed=1)
    total = found.table.set_index("parameter")["total"]
    assert total["efficacy"] > 0.5 > total["infection"]


@pytest.mark.slow
def test_a_class_that_workers_cannot_import_runs_on_dask():
    distributed = pytest.importorskip("distributed")

    class Local(abmsim.Action):
        def act(self, step):
            step.set_state("V", step.ration(step.in_state("S"), 5))

    job = {"changes": {"interventions.own": Local()}, "seed": 1, "runs": 4}
    on_loopback = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **on_loopback) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        remote = abmsim.run(town(), scheduler=client, **job).counts
    assert remote["V"].max() == 125
    assert remote.equals(abmsim.run(town(), **job).counts)


ALL = np.ones(400, bool)


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda s: s.set_state("V", ALL[1:]), r"each of the 400 people.*\(399,\)"),
        (lambda s: s.set_state("V", ALL * 1), "true or false.*int64"),
        (lambda s: s.set_state("Q", ALL), "unknown state 'Q'"),
        (lambda s: s.count("Q"), "unknown state 'Q'"),
        (lambda s: s.in_state(["S", "I"]), "unknown state"),
        (lambda s: s.column("ages"), "unknown column 'ages'.*age"),
        (lambda s: s.set_trait("age", 1, ALL), "unknown trait 'age'"),
        (lambda s: s.set_trait("infection", -1, ALL), "must be from 0 to"),
        (lambda s: s.set_trait("infection", np.nan, ALL), "is NaN"),
        (lambda s: s.set_trait("infection", [1, 2], ALL), r"one for each.*\(2,\)"),
        (lambda s: s.ration(ALL, np.nan), "per_day: must be a number"),
        (lambda s: s.ration(ALL, 1, ALL * np.nan), "priority: is NaN"),
        (lambda s: s.ration(ALL, 1, "state"), "column of numbers"),
        (lambda s: s.ration(ALL, 1, "age", "oldest"), "highest"),
        (lambda s: s.keep_home(ALL, "a while"), "duration: cannot read"),
        (lambda s: s.keep_home(ALL, "wait days"), "duration: .*wait"),
        (lambda s: s.keep_home(ALL, -1), "duration: "),
        (lambda s: s.keep_home(ALL, "1 hour"), "a step or more"),
        (lambda s: s.record("others", ALL), "'others' is not in the `counts`"),
        (lambda s: s.reported(), "needs tests"),
        (lambda s: s.memory.update(note="text"), "cannot hold"),
    ],
)
def test_a_bad_call_is_named(act, words):
    declared = town(parameters={}, traits={"infection": 0.08})
    with pytest.raises(InputError, match=f"interventions.own: .*{words}"):
        counts(with_action(declared, Does(act, keeps_home=True)))


def test_what_would_be_lost_is_refused():
    class Remembers(abmsim.Action):
        def act(self, step):
            self.last = step.number

    class Returns(abmsim.Action):
        def act(self, step):
            return step.in_state("S")

    undeclared = Does(lambda step: step.keep_home(ALL, 1))
    for action, words in ((Remembers(), "memory"), (Returns(), "returns"), (undeclared, "keeps_h")):
        with pytest.raises(InputError, match=words):
            counts(with_action(town(), action))


@pytest.mark.parametrize(
    ("series", "keys", "words"),
    [
        *((it, {}, "already the name") for it in ("S", "doses", "step", "deaths", "infection")),
        (["a", "a"], {}, "listed twice"),
        ((), {"ramp": 3}, "ramp: means nothing"),
        ((), {"adherence": 0.5}, "adherence: .*keeps_home"),
        ((), {"settings": "work"}, "settings: .*keeps_home"),
        ((), {"keeps_home": True}, "keeps_home: differs"),
        ((), {"places": ["A"]}, r"needs \[places\]"),
    ],
)
def test_a_bad_declaration_is_refused(series, keys, words):
    with pytest.raises(InputError, match=words):
        with_action(town(), Does(print, series), **keys)
