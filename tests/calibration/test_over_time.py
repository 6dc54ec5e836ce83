"""Fits over time, against simulated epidemics whose path is known."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import abmsim
from abmsim import InputError
from abmsim.inference.calibration.observing import usable_counts
from abmsim.inference.calibration.over_time.describing import reproduction_numbers
from abmsim.inference.calibration.over_time.filtering import kalman_update
from abmsim.inference.calibration.over_time.lags import measure_lags
from abmsim.inference.calibration.over_time.surveys import read_surveys
from abmsim.inference.reports import DAY, by_date, case_reports
from abmsim.scenario.loading import load_agent_scenario

SCALE, FATALITY, START = 100, 0.01, pd.Timestamp("2021-01-02")
TOWN = {
    "name": "town",
    "steps": 140,
    "start_date": START.date(),
    "states": ["S", "I", "R", "D"],
    "infectious": ["I"],
    "dead": ["D"],
    "initial": {"S": 19_960, "I": 40},
    "parameters": {"beta": 0.25, "fatality": FATALITY},
    "settings": {"town": {"kind": "matrix", "contacts": 1}},
    "timers": {"illness": {"states": ["I"], "length": [4, 8]}},
    "transitions": {
        "S": {"I": {"rate": "beta", "contact": True}},
        "I": {
            "D": {"probability": "fatality", "after": "illness"},
            "R": {"probability": 1, "after": "illness"},
        },
    },
}
PATH = [[0, 0.26], [28, 0.24], [42, 0.13], [70, 0.14], [84, 0.26], [112, 0.26], [126, 0.2]]
QUICK = {"over_time": ["beta"], "members": 20, "seed": 1, "threads": 1}
QUICK |= {"population": 20_000 * SCALE, "reporting": 0.2}
LAST, SHORT = "2021-05-08", "2021-03-13"


@pytest.fixture(scope="module")
def truth():
    changes = {"interventions.true": {"kind": "change", "table": {"beta": PATH}}}
    return abmsim.run(TOWN, changes=changes, seed=99).counts


@pytest.fixture(scope="module")
def cases(truth):
    weekly = truth["new_infections"][1:].to_numpy().reshape(-1, 7).sum(axis=1)
    rng, dates = np.random.default_rng(0), pd.date_range(START, periods=21, freq="7D")[1:]
    new = {"new_cases": 0.2, "new_deaths": FATALITY}
    table = pd.DataFrame({k: rng.poisson(weekly * SCALE * it) for k, it in new.items()})
    return table.assign(date=dates)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fits") / "fit"


@pytest.fixture(scope="module")
def fit(cases, folder):
    return abmsim.calibrate(TOWN, cases, end=LAST, out=folder, **QUICK)


def assert_same_fit(one, other):
    for table in ("posterior", "predictive", "course", "fitting_runs"):
        pd.testing.assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True)


def test_the_update_gives_the_exact_posterior_of_a_linear_model():
    rng, members = np.random.default_rng(1), 20_000
    prior = rng.standard_normal((members, 1))
    found = kalman_update(prior, 2 * prior, np.array([3.0]), np.array([1.0]), rng)
    assert found.mean() == pytest.approx(6 / 5, abs=4 / np.sqrt(members))
    assert found.var() == pytest.approx(1 / 5, rel=4 * np.sqrt(2 / members))


def test_rt_of_steady_growth_is_that_of_the_euler_lotka_equation():
    generation, growth = np.array([0, 0.2, 0.5, 0.3]), 0.1
    found = reproduction_numbers(np.exp(growth * np.arange(40)), list(generation), 1)
    assert found[10:] == pytest.approx(1 / (generation @ np.exp(-growth * np.arange(4))))


@pytest.mark.slow
def test_the_pilot_finds_the_declared_fatality_and_delays():
    lags = measure_lags(load_agent_scenario(TOWN), 1, ["new_deaths", "new_infections"])
    (deaths,) = lags.events.values()
    assert sum(deaths) == pytest.approx(FATALITY, rel=4 / np.sqrt(1600))
    assert np.flatnonzero(deaths).tolist() == [4, 5, 6, 7, 8]
    still_ill = np.array([0, 1, 1, 1, 1, 0.8, 0.6, 0.4, 0.2])
    # Sources who fall ill late find fewer susceptibles, which shortens the interval a little.
    assert lags.generation == pytest.approx(still_ill / still_ill.sum(), abs=0.03)


@pytest.mark.slow
def test_a_fit_finds_the_path_and_the_attack_rate(fit, truth):
    assert fit.summary["warnings"] == []
    assert fit.summary["error"]["new_infections"] < 0.15
    course = {name: it.set_index("date") for name, it in fit.course.groupby("quantity")}
    beta, true = course["beta"], np.interp(np.arange(1, 127), *np.transpose(PATH))
    assert ((beta["low"] <= true) & (true <= beta["high"])).mean() > 0.7
    assert np.abs(beta["median"] / true - 1).mean() < 0.15
    ever = course["share ever infected"].iloc[-1]
    assert ever["low"] <= 1 - truth["S"][126] / 20_000 <= ever["high"]
    assert course["Rt"]["median"].iloc[55] < 1 < course["Rt"]["median"].iloc[95]
    assert any("cannot tell" in note for note in fit.notes)


@pytest.mark.slow
def test_every_member_is_a_run_of_the_saved_scenario(fit, folder):
    for member, row in fit.posterior.drop(columns="weight").iterrows():
        changes = {k: it if k.startswith("beta") else int(it) for k, it in row.items()}
        counts = abmsim.run(folder / "scenario.toml", changes=changes).counts
        assert counts["new_infections"].sum() == fit.fitting_runs["infections"][member]
    assert json.loads((folder / "summary.json").read_text())["format_version"] == 1
    assert abmsim.report(folder).is_file()


@pytest.mark.slow
def test_an_update_with_a_revision_is_the_whole_fit_for_less_work(fit, folder, cases):
    newer = cases.assign(new_cases=cases["new_cases"] + 500 * (cases["date"] == LAST))[:-1]
    whole = abmsim.calibrate(TOWN, newer, **QUICK)
    updated = abmsim.calibrate(folder, newer[-3:], update=True, threads=1)
    assert_same_fit(updated, whole)
    # Of 7 cycles, the last two are run, from checkpoints: 4 + 8 fortnights, and 0.5 + 7.
    assert updated.summary["steps_simulated"] <= 20 * 14 * (13 + 7.5)
    assert any("1 counts of new_infections are revised" in it for it in updated.notes)


@pytest.mark.slow
def test_an_update_refuses_other_counts_and_other_settings(fit, folder, cases, tmp_path):
    refused = [
        (cases.assign(new_cases=cases["new_deaths"]), {}, "not the counts"),
        (cases[:10], {}, "end before"),
        (cases, {"reporting": 0.5}, "--reporting: cannot change"),
        (cases, {"observe": "new_deaths"}, "--observe"),
        (cases, {"out": folder, "overwrite": True}, "is an input"),
    ]
    for table, options, message in refused:
        with pytest.raises(InputError, match=message):
            abmsim.calibrate(folder, table, update=True, **options)
    edited = shutil.copytree(folder, tmp_path / "edited") / "parts/declared/scenario.toml"
    edited.write_text(edited.read_text().replace("beta = 0.25", "beta = 0.3"))
    with pytest.raises(InputError, match="edited"):
        abmsim.calibrate(tmp_path / "edited", cases, update=True)


@pytest.mark.slow
def test_threads_a_cluster_and_a_resumed_fit_agree(cases, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = QUICK | {"end": SHORT, "vary": {"reporting": (0.1, 0.4)}}
    unbroken = abmsim.calibrate(TOWN, cases, **options | {"threads": 2})

    def interrupt(done, total):
        if done > 0.85 * total:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        abmsim.calibrate(TOWN, cases, out=tmp_path, progress=interrupt, **options)
    with pytest.raises(InputError, match="counts_and_settings"):
        abmsim.calibrate(TOWN, cases[1:], out=tmp_path, resume=True, **options)
    local = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
    with distributed.LocalCluster(n_workers=1, protocol="tcp", **local) as cluster:
        options |= {"scheduler": cluster.scheduler_address}
        resumed = abmsim.calibrate(TOWN, cases, out=tmp_path, resume=True, **options)
    assert_same_fit(resumed, unbroken)
    assert resumed.summary["steps_simulated"] < unbroken.summary["steps_simulated"] / 2


@pytest.mark.slow
def test_deaths_beside_cases_tell_the_share_that_is_reported(truth, cases):
    deaths = np.convolve(truth["new_infections"], [0] * 4 + [0.2] * 5)[1:141] * SCALE * FATALITY
    table = cases.assign(new_deaths=deaths.reshape(-1, 7).sum(axis=1).round())
    table.loc[4, "new_cases"] = np.nan
    options = QUICK | {"reporting": 1.0, "end": SHORT, "observe": ["new_infections", "new_deaths"]}
    fit = abmsim.calibrate(TOWN, table, {"reporting.new_infections": (0.05, 0.8)}, **options)
    share = fit.parameters.set_index("parameter").loc["reporting.new_infections"]
    assert 0.1 < share["low"] < 0.2 < share["high"] < 0.3
    assert any("new_deaths is fitted by its expected values" in it for it in fit.notes)


@pytest.mark.slow
def test_two_groups_are_fitted_together_each_by_its_own_counts():
    town = TOWN | {
        "steps": 70,
        "traits": {"rank": {"distribution": "uniform", "min": 0, "max": 1}},
        "parameters": TOWN["parameters"] | {"risk": 1},
        "outcomes": {
            "few": {"entries": "I", "where": "rank < 0.3"},
            "most": {"entries": "I", "where": "rank >= 0.3"},
        },
    }
    changes = {"transitions.S.I.rate": "beta * (risk if rank < 0.3 else 1)"}
    truth = abmsim.run(town, changes=changes | {"risk": 0.5, "beta": 0.28}, seed=99).counts
    weekly = truth[["few", "most"]][1:].groupby(np.arange(70) // 7).sum() * SCALE * 0.2
    cases = weekly.assign(date=pd.date_range(START, periods=11, freq="7D")[1:])
    options = QUICK | {"over_time": ["beta", "risk"], "observe": ["few", "most"]}
    fit = abmsim.calibrate(town, cases, changes=changes, **options)
    bands = fit.course[fit.course["date"] == START + 42 * DAY].set_index("quantity")
    assert bands["low"]["risk"] < 0.5 < bands["high"]["risk"] < 1
    assert max(fit.summary["error"].values()) < 0.15
    assert sum("since it has a condition" in it for it in fit.notes) == 2
    with pytest.raises(InputError, match="weighted outcome"):
        abmsim.calibrate(town, cases, changes=changes | {"outcomes.few.weight": 2}, **options)


@pytest.mark.slow
def test_a_survey_tells_the_share_that_is_reported(truth, cases):
    share = truth["R"][70] / (20_000 - truth["D"][70])
    row = {"date": SHORT, "state": "R", "positives": round(5000 * share), "tested": 5000}
    options = QUICK | {"end": SHORT, "members": 40, "vary": {"reporting": (0.1, 0.8)}}
    fit = abmsim.calibrate(TOWN, cases, surveys=pd.DataFrame([row]), **options)
    reporting = fit.parameters.set_index("parameter").loc["reporting"]
    assert reporting["low"] < 0.2 < reporting["high"] < 0.35
    onward = abmsim.run(fit.scenario, posterior=fit, onward=True, steps=77, runs=10, seed=1)
    last_week = cases.set_index("date")["new_cases"][SHORT]
    assert onward.reported["median"].iloc[-2] == pytest.approx(last_week, rel=0.5)


def test_a_difference_of_running_totals_covers_all_the_days_between(tmp_path):
    days = [0, 3, 6, 9, 12, 22, 25]
    dates = (START + pd.to_timedelta(days, "D")).date
    totals = pd.DataFrame({"date": dates, "total_cases": [1, 30, 60, 90, 120, 130, 135]})
    totals.to_csv(tmp_path / "totals.csv", index=False)
    for table in (totals, abmsim.read_cases(tmp_path / "totals.csv")):
        found = usable_counts(
            load_agent_scenario(TOWN), table, "new_infections", {}, (None,) * 2, []
        )
        assert found["new_infections"].spans[-3:].tolist() == [3, 10, 3]
        assert case_reports(by_date(table)).spans[-3:].tolist() == [3, 10, 3]  # as rt has them


@pytest.mark.slow
def test_the_commands_fit_update_and_refuse(cli, cases, tmp_path):
    abmsim.save_scenario(TOWN, tmp_path / "town.toml")
    cases.to_csv(tmp_path / "counts.csv", index=False)
    counts = ["counts.csv", "--week-date", "end", "--threads", "1"]
    first = ["town.toml", *counts, "--observe", "new_deaths", "--over-time", "beta"]
    first += ["--population", "2e6", "--members", "20", "--seed", "1", "--to", "2021-01-30"]
    assert cli("calibrate", *first, "--out", "one").status == 0
    updated = cli("calibrate", "--update", "one", *counts, "--to", "2021-02-06", "--out", "two")
    assert "On 2021-02-06" in updated.out
    assert "in new_deaths" in updated.out
    fitted = pd.read_csv(tmp_path / "two/predictive.csv")
    assert fitted["observed"].tolist() == cases["new_deaths"][:5].tolist()
    assert "cannot be fitted together" in cli("calibrate", *first, "--by", "age").err


@pytest.mark.slow
def test_counts_that_no_path_can_give_are_warned_of(cases):
    options = QUICK | {"end": SHORT, "population": 20_000, "reporting": 0.05}
    fit = abmsim.calibrate(TOWN, cases, **options)
    assert any("diverged" in it for it in fit.summary["warnings"])
    assert fit.scenario.calibration.warnings
    assert "mind the warnings" in fit.plot().axes[0].get_title("left")


@pytest.mark.slow
def test_members_that_die_out_are_replaced_by_branches_that_replay(cases):
    few = cases.assign(new_cases=[6, 9, 8, 5, 3, 2, 2, 1, 2, 3, 5, 8, 12, 15] + [np.nan] * 6)
    options = {k: QUICK[k] for k in ("over_time", "members", "seed", "threads")}
    fit = abmsim.calibrate(TOWN, few, changes={"initial": {"S": 2000, "I": 4}}, **options)
    assert fit.posterior.filter(like="reseed").shape[1] > 1
    # Each run checks its past against its member's checksums.
    onward = abmsim.run(fit.scenario, posterior=fit, onward=True, steps=100, runs=40, seed=1)
    totals = onward.counts.query("step <= 98").groupby("run")["new_infections"].sum()
    assert {*totals} <= {*fit.fitting_runs["infections"]}


@pytest.mark.slow
def test_a_policy_onward_leaves_the_past_and_lowers_the_projection(fit, folder, cases, tmp_path):
    halved = {"name": "halved", "interventions.cut": {"kind": "change", "scale": {"beta": 0.5}}}
    options = {"posterior": folder, "onward": True, "steps": 154, "runs": 12, "seed": 1}
    result = abmsim.compare(TOWN, halved, out=tmp_path, **options)
    base, policy = (
        it.set_index("date") for _, it in result.reported.groupby("scenario", sort=False)
    )
    assert base["median"][:LAST].equals(policy["median"][:LAST])
    reported = cases.set_index("date")["new_cases"][:LAST]
    assert (base["median"][:LAST] - reported).abs().sum() < 0.2 * reported.sum()
    assert policy["median"].iloc[-1] < base["median"].iloc[-1] / 2
    assert "counterfactual" not in result.summary
    hub = pd.read_csv(tmp_path / "projection.csv").query("scenario_id == 'town' and horizon == 0")
    assert {*hub["target_end_date"], *hub["reference_date"]} == {"2021-05-15"}
    assert hub["output_type"].value_counts().to_dict() == {"quantile": 23, "sample": 12}
    assert abmsim.load(tmp_path).projection.equals(result.projection)


@pytest.mark.slow
def test_a_counterfactual_moves_the_path_and_is_labelled(fit, folder):
    options = {"posterior": folder, "runs": 8, "seed": 1}
    result = abmsim.compare(folder / "scenario.toml", {"path_delay": -10}, **options)
    totals = result.counts.query("step <= 56").groupby(["scenario", "run"])["new_infections"].sum()
    assert (totals["path_delay=-10"] < totals["town"]).all()
    assert result.summary["counterfactual"] == ["path_delay=-10"]
    assert "Counterfactual: path_delay=-10" in repr(result)
    stop = {"name": "stop", "interventions.stop": {"kind": "change", "scale": {"beta": 0}}}
    stopped = abmsim.compare(TOWN, stop, **options | {"runs": 2})
    assert stopped.summary["counterfactual"] == ["stop"]
    assert "stop: the epidemic dies out in 2 of 2 runs" in repr(stopped)


@pytest.mark.slow
def test_what_would_be_ignored_or_alter_the_past_is_refused(fit):
    with pytest.raises(InputError, match="follows the fitted path"):
        abmsim.compare(fit.scenario, {"beta": 0.1}, posterior=fit)
    with pytest.raises(InputError, match="path_delay"):
        abmsim.compare(fit.scenario, {"path_delay": -7}, posterior=fit, onward=True, steps=140)
    draws = abmsim.run(fit.scenario, posterior=fit, uncertain={"fatality": (0, 0.1)}, runs=3).draws
    assert draws["fatality"].nunique() == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "changes", "parameter"),
    [
        ("boarding-school", {"steps": "14 days"}, "transmission"),  # steps of three hours
        (
            "seir",
            {"steps": 21, "space.width": 60, "space.height": 60, "initial.S": 980},
            "infection",
        ),
    ],
)
def test_a_prevalence_is_fitted_in_other_kinds_of_scenario(scenario, changes, parameter, tmp_path):
    declared = load_agent_scenario(scenario, changes | {"start_date": START.date()})
    daily = round(1 / declared.step_days)
    ill = abmsim.run(declared, seed=2).counts["I"].to_numpy()[daily::daily]
    cases = pd.DataFrame({"date": pd.date_range(START, periods=ill.size + 1)[1:], "new_cases": ill})
    options = {"observe": "I", "members": 20, "seed": 1, "threads": 1, "out": tmp_path}
    vary = {"initial.I": (1, 30)} if scenario == "seir" else None
    fit = abmsim.calibrate(declared, cases, vary, over_time=[parameter], **options)
    assert fit.summary["error"]["I"] < 0.25
    assert fit.course["date"].nunique() == ill.size
    steps = declared.step_count + 7 * daily
    onward = abmsim.run(declared, posterior=tmp_path, onward=True, steps=steps, runs=4, seed=1)
    assert onward.projection["target_end_date"].unique() == (cases["date"].max() + 7 * DAY).date()


@pytest.mark.slow
def test_two_paths_and_imports_in_place_of_a_seeding(cases, tmp_path):
    imports = {"kind": "imports", "from": ["S"], "to": "I", "per_day": "arrivals"}
    changes = {"initial": {"S": 20_000}, "parameters.arrivals": 8, "interventions.trips": imports}
    options = QUICK | {"over_time": ["beta", "arrivals"], "end": "2021-01-30", "out": tmp_path}
    fit = abmsim.calibrate(TOWN, cases, changes=changes, **options)
    assert fit.parameters.empty
    assert "arrivals" in repr(fit)
    assert any("paths of beta and arrivals apart" in it for it in fit.notes)
    onward = abmsim.run(TOWN, changes=changes, posterior=tmp_path, onward=True, steps=35, runs=2)
    assert onward.summary["onward_from"] == 28
    assert abmsim.report(tmp_path).is_file()


def test_a_file_of_surveys_as_a_spreadsheet_saves_it(tmp_path):
    file, town = tmp_path / "surveys.csv", load_agent_scenario(TOWN)
    file.write_text("Round 1\n\nDate;State;Positives;Tested\n2021-02-01;R;1250;20 500\n", "utf-16")
    assert read_surveys(file, town) == [("2021-02-01", "R", 1250, 20_500)]
    for row, message in (("13/02/2021,R,5,50", "2020-03-21"), ("2021-02-13,R,1.250,5000", "1.250")):
        file.write_text(f"date,state,positives,tested\n{row}\n")
        with pytest.raises(InputError, match=message):
            read_surveys(file, town)


def survey(state, positives):
    return pd.DataFrame([{"date": START, "state": state, "positives": positives, "tested": 10}])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"over_time": ["bta"]}, "is not a parameter.*beta"),
        ({"over_time": 3}, "takes a list"),
        ({"vary": {"beta": (0.1, 0.3)}}, "is in --vary too"),
        ({"vary": {"reporting_noise": (0.1, 0.3)}}, "cannot go with --over-time"),
        ({"particles": 50}, "--particles: cannot go"),
        ({"over_time": (), "vary": {"beta": (0.1, 0.3)}}, "--members: goes only with"),
        ({"members": 3}, "members"),
        ({"over_time": (), "members": 40}, "Give --vary"),
        ({"surveys": pd.DataFrame({"date": ["2021-01-09"]})}, "needs rows with the columns"),
        ({"surveys": survey("D", 1)}, "has the dead"),
        ({"surveys": survey("R", 11)}, "no more positives"),
        ({"changes": {"beta": 0}}, "above 0"),
        ({"changes": {"parameters.idle": 1}, "over_time": ["idle"]}, "no effect"),
        ({"changes": {"parameters.beta_14": 1}}, "Rename"),
        ({"changes": {"uncertain.fatality": [0, 0.1]}}, "uncertain: cannot go"),
        ({"changes": {"interventions.x": {"kind": "change", "set": {"beta": 1}}}}, "hide the path"),
    ],
)
def test_bad_input_is_refused(options, message):
    cases = pd.DataFrame({"date": pd.date_range("2021-01-03", periods=30), "new_cases": 5})
    with pytest.raises(InputError, match=message):
        abmsim.calibrate(TOWN, cases, **QUICK | options)
