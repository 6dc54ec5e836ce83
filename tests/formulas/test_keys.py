"""A formula stands wherever a product does, and gives the same however the run is taken."""

import math
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import abmsim
from abmsim import EpidemicModel, InputError
from abmsim.cli import main
from abmsim.engine.run import simulation as simulation_module
from abmsim.scenario.loading import load_agent_scenario
from tests.engine.test_conformance import EXAMPLES, example
from tests.formulas.support import sir, survival, with_ages
from tests.places.support import country
from tests.support import assert_share, counts, finished

WAVE = "(1 + 0.9 * cos(day))"
WANING = "(1 - 0.9 * exp(-since(R) / 4))"
AGAIN = {"transitions.R.I": {"rate": f"infection * {WANING}", "contact": True}}


def dose_response(dose, age):
    return 1 - math.exp(-dose * (1 + age / 50))


CASES = {
    "time": ("groups", {"transitions.S.I.rate": f"infection * day / 3 * {WAVE}"}),
    "counts": (
        "network",
        {"transitions.S.I.rate": "infection * 9 / (1 + recent(new_infections, 2.5))"},
    ),
    "since": ("matrix", AGAIN),
    "curve": ("groups", {"infectiousness.I": "since(I) * exp(1 - since(I) / 2)"}),
    "curve on a network": ("network", {"infectiousness.I": f"min(since(I), 3) * {WAVE}"}),
    "weight": ("groups", {"settings.it.weight": "day / 2 if day > 2 else 0"}),
    "contacts": ("groups", {"settings.it.contacts": "day / 2"}),
    "grid": (
        "grid",
        {
            "transitions.S.I.rate": f"infection * {WAVE}",
            "movement.probability": "0.5 + 0.5 * sin(day)",
        },
    ),
    "building": ("plan", {"transitions.S.I.rate": "infection * day"}),
    "air": ("air", {"settings.it.ventilation": "0.1 + count(I) / 20"}),
    "stock": (
        "matrix",
        {"stocks.w": {"change": "count(I) - w"}, "transitions.S.w": {"to": "I", "rate": "w / 99"}},
    ),
    "function": (
        "masks",
        {"functions.f": dose_response, "transitions.S.I.rate": "infection * f(since(S), age)"},
    ),
    "masks": ("masks", {"interventions.it.share": "min(count(I) / 20, 1)", **AGAIN}),
    "condition": (
        "change",
        {
            "interventions.it.when": "count(I) > 11 or day > 6",
            "interventions.it.scale.infection": WAVE,
        },
    ),
    "tests": (
        "testing",
        {"interventions.it.sensitivity": "1 - exp(-since(I))", "interventions.it.where": "age > 9"},
    ),
    "doses": (
        "vaccination",
        {"interventions.it.per_day": "day / 2", "interventions.it.where": "age < 9 * day"},
    ),
}


@pytest.mark.parametrize(
    "case",
    [
        it if it in ("since", "stock", "curve") else pytest.param(it, marks=pytest.mark.slow)
        for it in CASES
    ],
)
def test_every_way_of_running_gives_the_same_counts(case):
    kind, changes = CASES[case]
    declared = load_agent_scenario(example(EXAMPLES[kind]), changes)
    assert not counts(declared)[["S", "I"]].equals(counts(example(EXAMPLES[kind]))[["S", "I"]])
    abmsim.check_conformance(declared)


@pytest.mark.parametrize(
    "key",
    ["transitions.I.R.rate", "settings.all.weight", "settings.all.contacts", "infectiousness.I"],
)
def test_a_formula_of_time_is_the_same_as_setting_the_value_in_each_step(key):
    def set_value(model):
        model.set_parameter("value", 0.3 * (1 + 0.9 * math.cos(model.counts["step"].iloc[-1] + 1)))

    model = EpidemicModel(sir({"parameters.value": 0, key: "value"}), rng=1)
    for _ in range(30):
        set_value(model)
        model.step()
    assert counts(sir({key: f"0.3 * {WAVE}"}))["S"].tolist() == model.counts["S"].tolist()


@pytest.mark.parametrize(
    "changes",
    [
        {"transitions.S.I.rate": "beta * (9 + cos(day)) / (9 + recent(new_infections, 7) / 9)"},
        {"settings.all.weight": "1 + 0.2 * cos(day)"},
        {"interventions.it": {"kind": "change", "table": {"beta": [[0, 0.4], [30, 0.1]]}}},
    ],
)
def test_a_change_with_time_seldom_builds_the_tables_anew(changes, monkeypatch):
    built, build = [], simulation_module.build_tables
    monkeypatch.setattr(
        simulation_module, "build_tables", lambda *it: built.append(1) or build(*it)
    )
    counts(sir(changes))
    assert len(built) <= 2


def test_recent_counts_days_at_any_step_length():
    for step, steps in (("6 hours", 40), ("2 days", 5)):
        stocks = {
            "seen": {"change": "recent(new_infections, 3)"},
            "ill": {"change": "recent(I, 3)"},
        }
        found = counts(sir(stocks=stocks, step_length=step, steps=steps))
        days = 10 / steps
        for stock, series in (("seen", found["new_infections"] / days), ("ill", found["I"])):
            by_hour = np.repeat(series[:-1], 24 * days)
            assert found[stock].diff().iloc[-1] / days == pytest.approx(by_hour[-72:].sum() / 24)


def test_day_of_year_follows_the_calendar():
    start = pd.Timestamp("2020-12-29")
    model = EpidemicModel(
        sir(
            start_date=start,
            interventions={"it": {"kind": "change", "set": {"gamma": "day_of_year"}}},
        )
    )
    seen = []
    for _ in range(4):
        model.step()
        seen.append(model.parameters["gamma"])
    assert seen == [365, 366, 1, 2]


def test_a_trait_follows_columns_and_other_traits():
    traits = {"risk": 'frailty * (2 if role == "nurse" else 1) + age / 100', "frailty": [0, 1]}
    people = EpidemicModel(with_ages(90, traits=traits), rng=1).people
    expected = people["frailty"] * (1 + (people["role"] == "nurse")) + people["age"] / 100
    np.testing.assert_allclose(people["risk"], expected, rtol=1e-6)


def test_a_trait_follows_age_as_people_grow_older_and_the_newborn_have_no_past():
    changes = {
        "demography": {"births": 0.2},
        "traits.risk": "age / 100 + luck",
        "traits.luck": [0, 1],
        "transitions": False,
        "transitions.S.R": {"rate": "0.01 if since(R) > 1e9 else 0"},
        "transitions.R.S": {"rate": 0.5},
        "step_length": "1 week",
        "steps": 200,
    }
    model = EpidemicModel(country(400, changes=changes), rng=1)
    model.run_model()
    np.testing.assert_allclose(
        model.people["risk"], model.people["age"] / 100 + model.people["luck"], rtol=1e-6
    )
    assert model.counts["R"][-50:].sum() > 20  # only those born since can still enter it


def test_immunity_at_the_start_goes_by_age_and_place():
    changes = {"initial.R": '0.8 if age >= 40 else 0.3 if place == "B" else 0', "steps": 0}
    declared = country(4000, 4000, changes=changes)
    model = EpidemicModel(declared, rng=1)
    people = model.people[model.people["state"].isin(["S", "R"])]
    is_young, is_in_b = people["age"] < 40, people["place"] == "B"
    for who, share in ((~is_young, 0.8), (is_young & is_in_b, 0.3), (is_young & ~is_in_b, 0)):
        assert_share((people["state"][who] == "R").sum(), who.sum(), share)
    assert model.count("R") == (people["state"] == "R").sum()
    assert abmsim.mean_field(declared).counts["R"][0] == pytest.approx(model.count("R"), rel=0.05)


def test_chances_at_the_start_that_add_up_to_over_one_are_refused():
    with pytest.raises(InputError, match=r"chances of I and R add up to 1.09"):
        counts(with_ages(90, initial={"I": "age / 100", "R": "0.2 + 0 * age"}))


def test_where_chooses_who_is_vaccinated_as_among_does():
    def dosed(**who):
        campaign = {"kind": "vaccination", "per_day": 9, "first_dose": {"S": "R"}, **who}
        return counts(with_ages(900, interventions={"it": campaign}))

    assert dosed(where="age >= 65").equals(dosed(among={"by": "age", "min": 65}))
    assert dosed(where="age >= 65 and day > 10")["doses"].ne(0).idxmax() == 11


@pytest.mark.parametrize("occasion", [{"symptoms": ["I"]}, {"every": 3}])
def test_where_chooses_who_is_tested_as_among_does(occasion):
    def tested(**who):
        return counts(with_ages(900, interventions={"it": {"kind": "testing", **occasion, **who}}))

    nurses = tested(where='role == "nurse"')
    assert nurses.equals(tested(among={"by": "role", "values": "nurse"}))
    assert 0 < nurses["tests"].sum() < tested()["tests"].sum()


def test_a_tests_sensitivity_rises_with_the_time_since_infection():
    tests = {"kind": "testing", "every": 99, "start": 3, "sensitivity": "min(since(I) / 10, 1)"}
    declared = sir(initial={"I": 20_000}, transitions={}, interventions={"it": tests}, steps=4)
    assert_share(counts(declared)["reported"].sum(), 20_000, 0.3)


@pytest.mark.parametrize(
    ("when", "steps"),
    [
        ("3 <= day < 6 or day == 8", [3, 4, 5, 8]),
        ({"condition": "day == 2", "until": "count(R) >= 3"}, [2, 3, 4]),
    ],
)
def test_a_condition_turns_a_policy_on_and_off(when, steps):
    imports = {"kind": "imports", "per_day": 1, "from": "S", "to": "R", "when": when}
    found = counts(survival(0, 50, interventions={"it": imports}, steps=10))
    assert found["step"][found["R"].diff() > 0].tolist() == steps


def test_a_policys_amount_that_leaves_its_range_stops_the_run():
    masks = {"kind": "masks", "share": "day / 10", "protects_wearer": 0.5, "protects_others": 0}
    with pytest.raises(InputError, match=r"it.share: in step 11 it is 1.1"):
        counts(sir(interventions={"it": masks}))
    assert len(counts(sir(interventions={"it": masks | {"end": 11}}))) == 31


def test_a_python_function_is_the_formula_that_it_computes(tmp_path):
    def with_rate(rate, **sections):
        return with_ages(900, transitions={"S": {"R": {"rate": rate}}}, **sections)

    declared = with_rate("0.1 * f(since(S) / 9, age)", functions={"f": dose_response})
    expected = counts(with_rate("0.1 * (1 - exp(-since(S) / 9 * (1 + age / 50)))"))
    assert counts(declared).equals(expected)
    model = EpidemicModel(declared, rng=1)
    model.step()
    model.save(tmp_path / "run")
    with pytest.raises(InputError, match=r"functions.f: is written in Python, as dose_response"):
        EpidemicModel.load(tmp_path / "run")
    loaded = EpidemicModel.load(tmp_path / "run", extensions={"functions.f": dose_response})
    loaded.run_model()
    assert loaded.counts["R"].tolist() == expected["R"].tolist()


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda day: pd.Series([day]).sum(), "Numba cannot compile"),
        (dose_response, "f takes 2 arguments, not 1"),
        (lambda day: math.log(-day), r"in step 1 it is not a number, from 1.*»f\(day\)«"),
        ("os.system", "must be a Python function"),
    ],
)
def test_a_function_that_does_not_work(function, message):
    with pytest.raises(InputError, match=message):
        counts(survival("f(day)", 9, functions={"f": function}))


@pytest.mark.slow
def test_dask_gives_the_same_counts():
    distributed = pytest.importorskip("distributed")
    declared = with_ages(
        400,
        {"transitions.S.I.rate": "x * f(w / 9, age)"},
        functions={"f": lambda dose, age: dose / (dose + 1 + age / 50)},
        data={"x": {"file": pd.DataFrame({"day": [0, 30], "x": [1, 2]})}},
        stocks={"w": {"change": "count(I) - w"}},
    )
    here = abmsim.run(declared, seed=1, runs=4, threads=1).counts
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        there = abmsim.run(declared, seed=1, runs=4, scheduler=cluster.scheduler_address)
    assert there.counts.equals(here)


def test_a_branch_goes_on_with_the_stocks_and_the_past():
    sections = {"stocks": {"w": {"change": "count(I) - w"}}}
    declared = sir({"transitions.R.S": {"rate": "w * since(R) / 999"}}, **sections)
    policy = {"interventions.it": {"kind": "change", "start": 9, "scale": {"beta": "1 / (1 + w)"}}}
    trunk = EpidemicModel(declared, rng=1)
    for _ in range(8):
        trunk.step()
    branch, whole = trunk.branch(changes=policy), EpidemicModel(declared, changes=policy, rng=1)
    for model in (branch, whole):
        model.run_model()
    assert branch.counts.equals(whole.counts)
    with pytest.raises(InputError, match=r"since\(I\): the run so far has not noted"):
        trunk.branch(changes={"transitions.I.R.rate": "since(I) / 9"})


def test_the_mean_field_follows_age_and_waning_and_names_what_it_leaves_out():
    transitions = {
        "S": {"I": {"rate": "0.5 * (0.5 + age / 90)", "contact": True}},
        "I": {"R": {"rate": 0.2}},
        "R": {"S": {"rate": "since(R) / 200"}},
    }
    declared = with_ages(45_000, transitions=transitions, initial={"I": 900}, steps=60)
    field = abmsim.mean_field(declared)
    runs = np.array([finished(declared, run=run).counts[[20, 40, 60], 1] for run in range(6)])
    error = runs.std(axis=0, ddof=1) / 6**0.5
    assert (abs(runs.mean(axis=0) - field.counts["I"][[20, 40, 60]]) < 4 * error).all()
    assert "age are approximate" in " ".join(field.notes)
    assert "since" not in " ".join(field.notes)
    back = abmsim.mean_field(declared, {"transitions.S.I.rate": "0.5 * (1 - exp(-since(I) / 9))"})
    assert "since(I) is not expressed in S" in " ".join(back.notes)


def test_check_says_and_draws_what_varies(tmp_path, capsys):
    declared = sir(
        {"transitions.S.I.rate": "beta * season", "transitions.R.S": {"rate": "since(R) / 99"}},
        formulas={"season": "1 + 0.2 * cos(2 * pi * day_of_year / 365)"},
    )
    abmsim.save_scenario(declared, file := tmp_path / "seasons.toml")
    with suppress(SystemExit):
        main(["check", str(file), "--out", str(tmp_path / "out")])
    said = capsys.readouterr().out
    assert "season follows day_of_year" in said
    assert "1 January" in said
    assert (tmp_path / "out" / "formulas.png").stat().st_size


def test_a_weight_by_place_and_time_is_the_same_as_a_local_change():
    table = pd.DataFrame({"day": [0, 5, 6], "A": [1, 1, 0.25], "B": 1})
    by_data = {"data.open": {"file": table, "each": "place"}, "settings.community.weight": "open"}
    cut = {"kind": "change", "start": 6, "places": ["A"], "set": {"open": 0.25}}
    by_policy = {"parameters.open": 1, "settings.community.weight": "open"}
    found = counts(country(200, 200, changes=by_data))
    assert found.equals(counts(country(200, 200, changes=by_policy, policies={"cut": cut})))
    assert not found.equals(counts(country(200, 200)))


def test_a_blank_meets_no_comparison():
    changes = {"initial": {"R": "workplace > 0"}, "steps": 0}
    people = EpidemicModel(country(300, changes=changes), rng=1).people
    assert (people["state"] == "R").tolist() == people["workplace"].notna().tolist()


def test_an_outcome_of_a_stock_is_blank_in_a_breakdown():
    changes = {"stocks.w": {"change": 1}, "outcomes.top": {"peak": "w"}}
    result = abmsim.run(country(99, changes=changes), by="age", seed=1)
    assert result.outcomes["top"].item() == pytest.approx(25)
    assert result.outcomes_by.query("outcome == 'top'")["mean"].isna().tolist() == [True] * 2


def test_r0_holds_the_season_and_the_counts_as_they_are_at_the_start():
    rate = "beta * (1 + 0.5 * cos(day - 1)) / (1 + recent(recoveries, 7))"
    changes = {"initial.S": 5000, "outcomes.recoveries": {"entries": "R"}}
    changes["transitions.I.R"] = {"probability": 0.5}
    found = abmsim.r0(sir(changes | {"transitions.S.I.rate": rate}), seed=1)
    assert abs(found.estimate - 0.4 * 1.5 / 0.5) < found.high - found.low
    assert "stay as they are at the start" in str(found)


def test_a_series_that_nothing_counts_is_warned_of(capsys):
    abmsim.run(sir({"transitions.S.I.rate": "beta / (1 + recent(reported, 7))"}), seed=1)
    assert "no policy counts reported" in capsys.readouterr().err


def test_a_formula_is_set_by_its_name():
    declared = sir({"transitions.S.I.rate": "force"}, formulas={"force": "beta * day"})
    assert counts(load_agent_scenario(declared, {"force": "beta"})).equals(counts(sir()))


def test_the_mean_field_refuses_a_negative_rate_as_a_run_does():
    with pytest.raises(InputError, match=r"transitions.I.R: in step 6 it is -0.05"):
        abmsim.mean_field(sir({"transitions.I.R.rate": "0.1 * (5.5 - day)"}))


@pytest.mark.parametrize(
    "changes",
    [
        {
            "parameters.odds": 0,
            "interventions.it": {"kind": "change", "set": {"odds": "day / 5"}},
        },
        {"traits.odds": "age / 50"},
    ],
)
def test_a_probability_that_is_computed_elsewhere_may_not_pass_one(changes):
    with pytest.raises(
        InputError, match=r"I.R.probability: .*it is 1.0?2, but must be from 0 to 1"
    ):
        counts(with_ages(900, changes | {"transitions.I.R": {"probability": "odds"}}))


def test_a_model_that_is_stepped_past_its_data_says_so_once(capsys):
    data = {"x": {"file": pd.DataFrame({"day": [0, 3], "x": 0.1})}}
    model = EpidemicModel(survival("x", 9, data=data, steps=3))
    model.run_model()
    assert "data.x" not in capsys.readouterr().err
    model.step()
    model.step()
    assert capsys.readouterr().err.count("data.x: the data end") == 1
