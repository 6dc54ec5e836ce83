"""A route of infection in plain NumPy runs wherever a setting does, or is refused by name."""

import copy
import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import abmsim
from abmsim import EpidemicModel, InputError
from abmsim.diagnosis.description import describe
from tests.support import assert_same_mean, counts, scenario
from tests.town.support import TESTS


class Reservoir(abmsim.Route):
    def exposure(self, step, sources):
        decay = step.parameter("decay")
        steady = sources.sum() / step.size / decay
        excess = step.memory.get("level", 0.0) - steady
        step.memory["level"] = steady + excess * np.exp(-decay * step.days)
        return steady - excess * np.expm1(-decay * step.days) / (decay * step.days)


@dataclass
class Given(abmsim.Route):
    function: object

    def exposure(self, step, sources):
        return self.function(step, sources)


def cholera(changes=None, route=None, people=2000, **sections):
    """R0 is 0.04 x 5 days of illness x 10 days in the water, which is 2."""
    usual = {
        "space": None,
        "movement": None,
        "settings": {"water": {"kind": "matrix", "contacts": 1}},
        "initial": {"S": people - 20, "I": 20},
        "parameters": {"infection": 0.04, "decay": 0.1},
        "timers": {"ill": {"states": ["I"], "length": "5 days"}},
        "transitions": {
            "S": {"I": {"rate": "infection", "contact": True}},
            "I": {"R": {"probability": 1, "after": "ill"}},
        },
    }
    return scenario({"settings.water": route or Reservoir(), **(changes or {})}, **usual | sections)


@pytest.mark.parametrize("step_length", ["1 day", "12 hours"])
def test_a_reservoir_has_its_final_size(step_length):
    people, first = 5000, 20 / 5000
    declared = cholera(people=people, steps="400 days", step_length=step_length)
    shares = abmsim.run(declared, runs=8, seed=1).outcomes.infections / people
    expected = brentq(lambda z: z - (1 - first) * -np.expm1(-2 * (z + first)), 0.1, 1)
    assert abs(shares.mean() - expected) < 4 * shares.sem() < 0.02


def test_the_water_infects_after_the_last_case_has_recovered():
    ways = {"S": {"R": {"rate": 0.5, "contact": True}}, "I": {"R": {"probability": 1}}}
    found = abmsim.run(cholera(transitions=ways, timers=None, steps=100), seed=1).counts
    assert found.I[1] == 0
    expected = 1980 * -np.expm1(-0.5 * 20 / 2000 * 10)
    assert abs(1980 - found.S.iloc[-1] - expected) < 4 * expected**0.5


def test_it_is_called_on_closed_days_with_no_sources():
    seen = []
    route = Given(lambda step, sources: seen.append((step.number, sources.sum())) or 1)
    closed = {"code": route, "days": {"weekends": 0}}
    found = counts(cholera(route=closed, timers={"ill": {"states": ["I"], "length": 99}}, steps=8))
    assert [it[0] for it in seen] == list(range(1, 9))
    assert [it[0] for it in seen if not it[1]] == [5, 6]
    assert np.flatnonzero(found.new_infections == 0).tolist() == [0, 5, 6]


def test_it_agrees_with_the_setting_that_it_imitates():
    def groups(step, sources):
        homes = step.column("household")
        return np.bincount(homes, sources)[homes] - sources

    masks = {"kind": "masks", "share": 0.5, "protects_wearer": 0.5, "protects_others": 0.5}
    isolation = {"kind": "isolation", "states": "I", "detection": 0.3, "duration": 2}
    changes = {
        "agents": pd.DataFrame({"household": np.arange(2000) // 50}),
        "breakdown.by": "household",
    }
    sections = {"interventions": {"masks": masks, "isolation": isolation}}
    own, built_in = (
        counts(cholera(changes, it, **sections))
        for it in (Given(groups), {"kind": "groups", "by": "household"})
    )
    assert own.new_infections.sum() > 500
    assert own.equals(built_in)


def test_arrays_are_in_the_order_of_the_people_even_if_rows_are_not():
    def by_number(step, sources):
        assert (np.flatnonzero(sources) == np.arange(5000 - 20, 5000)).all()
        return (np.arange(step.size) < 7) * 1e6

    grid = {"kind": "grid", "width": 70, "height": 70, "weight": 0}
    model = EpidemicModel(cholera(route=Given(by_number), people=5000, space=grid), rng=1)
    model.step()
    assert np.flatnonzero(model.get_array("state") == "I")[:8].tolist() == [*range(7), 4980]


def test_each_variant_has_its_own_reservoir():
    ways = {"I": {"rate": 0.1, "contact": ["I"]}, "R": {"rate": 0.1, "contact": ["R"]}}
    found = counts(cholera(infectious=["I", "R"], transitions={"S": ways}, timers=None))
    assert found.I.iloc[-1] > 500
    assert not found.R.any()


def test_its_infections_are_by_contact_in_its_setting_with_no_infector(tmp_path):
    result = abmsim.run(cholera(), seed=1, record=True, out=tmp_path)
    later = abmsim.load(tmp_path).infections.query("step > 0")
    assert (later.origin == "contact").all()
    assert later.source.isna().all()
    assert result.settings.infections[0] == len(later) == result.outcomes.infections[0] > 0


@pytest.mark.slow
def test_comparisons_sweeps_and_calibration_reach_its_parameters():
    declared = cholera(steps=60)
    averted = abmsim.compare(declared, {"decay": 1}, runs=3, seed=1).table.iloc[0]
    swept = abmsim.sweep(declared, {"decay": [0.1, 1]}, runs=3, seed=1).outcomes
    assert swept.groupby("decay").infections.mean().tolist() == [averted.base, averted.policy]
    assert averted.low > 0
    cases = counts(declared).new_infections[1:].to_numpy()
    table = pd.DataFrame({"date": pd.date_range("2021-01-01", periods=60), "new_cases": cases})
    sizes = {"particles": 20, "simulations": 200, "threads": 1}
    fit = abmsim.calibrate(declared, table, {"decay": (0.02, 0.5)}, seed=1, **sizes).parameters
    assert 0.02 < fit.low[0] < 0.1 < fit.high[0] < 0.25


def test_its_memory_goes_with_copies_branches_and_checkpoints(tmp_path):
    model, file = EpidemicModel(cholera(), rng=1), tmp_path / "day 10"
    for _ in range(10):
        model.step()
    model.save(file)
    loaded = EpidemicModel.load(file, extensions={"settings.water": Reservoir()})
    for later in (loaded, model.branch(), copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
        later.run_model()
        assert later.counts.equals(counts(cholera()))
    with pytest.raises(InputError, match="water: is written in Python, as Reservoir"):
        EpidemicModel.load(file)
    with pytest.raises(InputError, match="was Reservoir, and not Given"):
        EpidemicModel.load(file, extensions={"settings.water": Given(None)})


def test_a_saved_scenario_runs_again_with_its_object(tmp_path):
    first, file = abmsim.run(cholera(), seed=1, out=tmp_path), tmp_path / "scenario.toml"
    with pytest.raises(InputError, match="a file holds only its name"):
        abmsim.run(file)
    again = abmsim.run(file, changes={"settings.water.code": Reservoir()}, seed=1)
    assert again.counts.equals(first.counts)


@pytest.mark.slow
def test_a_class_from_a_script_runs_on_dask():
    from distributed import Client

    class Local(Reservoir):
        pass

    declared = cholera(route=Local())
    with Client(n_workers=1, host="127.0.0.1", dashboard_address=None) as client:
        there = abmsim.run(declared, runs=3, seed=1, scheduler=client)
    assert there.counts.equals(abmsim.run(declared, runs=3, seed=1).counts)


def test_its_draws_are_uniform_and_repeatable():
    draws = []
    route = Given(lambda step, sources: draws.append(step.draw("well")) or 0)
    for _ in range(2):
        counts(cholera(route=route, steps=2))
    assert (draws[0] == draws[2]).all()
    assert abs(np.corrcoef(draws[0], draws[1])[0, 1]) < 4 / 2000**0.5
    assert_same_mean(draws[0], np.linspace(0, 1, 2000))


TRACING = {"kind": "tracing", "look_back": 1, "quarantine": 1, "chance": {"water": 1}}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (abmsim.r0, "water: does not say who infected whom"),
        (abmsim.mean_field, "water: the mean field cannot follow"),
        (lambda it: abmsim.run(it, baseline=True), "water: the mean field cannot follow"),
        (lambda it: abmsim.run(it, record=True).transmission, "does not say who infected whom"),
        (
            lambda it: abmsim.run(it, changes={"interventions": {"t": TESTS, "x": TRACING}}),
            "chance.water: does not say who met whom",
        ),
        (lambda it: abmsim.run(it, changes={"settings.water": Reservoir}), "Give an object"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(call, message):
    with pytest.raises(InputError, match=message):
        call(cholera(steps=2))


def test_check_names_it():
    assert "  water: not known, by Reservoir." in describe(cholera())


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (lambda step, sources: None, InputError, "returned None"),
        (lambda step, sources: sources[:3], InputError, "each of the 2,000 people"),
        (lambda step, sources: sources - 1, InputError, "returned -1.0 in step 1"),
        (lambda step, sources: np.nan if step.number == 3 else 0, InputError, "nan in step 3"),
        (lambda step, sources: step.parameter("decy"), InputError, "Did you mean 'decay'"),
        (lambda step, sources: step.memory.update(log=[None]), InputError, "cannot hold"),
        (lambda step, sources: 1 / 0, ZeroDivisionError, "division"),
    ],
)
def test_a_mistake_in_a_route_stops_the_run(function, error, message, threads):
    with pytest.raises(error, match=message):
        abmsim.run(cholera(route=Given(function)), threads=threads)


def test_state_on_the_object_is_refused():
    class Forgetful(abmsim.Route):
        level = 0

        def exposure(self, step, sources):
            self.level += sources.sum()
            return self.level

    with pytest.raises(InputError, match=r"sets self\.level"):
        abmsim.run(cholera(route=Forgetful()))
