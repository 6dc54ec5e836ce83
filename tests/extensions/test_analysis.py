"""A user's own `abmsim.Analysis`, in every kind of study."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest

import abmsim
from abmsim import InputError

SMALL = {"steps": 8, "runs": 3, "seed": 1}
SCHOOL = "boarding-school"


class CasesByRun(abmsim.Analysis):
    def table(self, result):
        counts = result.counts
        keys = list(counts)[: list(counts).index("run") + 1]
        return counts.groupby(keys, sort=False)["new_infections"].sum()

    def plot(self, table, figure):
        figure.subplots().plot(table.to_numpy(), "o")


class Fixed(abmsim.Analysis):
    def __init__(self, table, name="fixed"):
        self.given, self.name = table, name

    def table(self, result):
        return self.given


class Broken(CasesByRun):
    name = "cases_by_run"

    def table(self, result):
        return result.counts["nothing"]


def no_run(done, total):
    assert done == total, "a run was made"


def cases(result):
    return result.analyses["cases_by_run"].table["new_infections"].tolist()


STUDIES = {
    "run": lambda **given: abmsim.run(SCHOOL, **SMALL, **given),
    "compare": lambda **given: abmsim.compare(SCHOOL, {"recovery": 0.9}, **SMALL, **given),
    "sweep": lambda **given: abmsim.sweep(SCHOOL, {"recovery": [0.2, 0.9]}, **SMALL, **given),
}


@pytest.mark.parametrize("kind", STUDIES)
def test_the_table_and_figure_are_in_the_result_the_folder_and_the_report(kind, tmp_path):
    result = STUDIES[kind](analyses=[CasesByRun()], out=tmp_path)
    assert cases(result) == result.outcomes["infections"].tolist()
    output, again = result.analyses["cases_by_run"], abmsim.load(tmp_path).analyses["cases_by_run"]
    assert output.plot().axes[0].lines[0].get_ydata().tolist() == cases(result)
    pd.testing.assert_frame_equal(again.table, output.table)
    assert again.png == output.png == (tmp_path / "analyses/cases_by_run.png").read_bytes()
    assert again.plot().images
    written = pd.read_csv(tmp_path / "analyses/cases_by_run.csv")
    assert written["new_infections"].tolist() == cases(result)
    page = abmsim.report(tmp_path).read_text()
    assert 'alt="Figure: cases_by_run"' in page
    assert "<th>new_infections</th>" in page


def test_text_stays_text_and_odd_columns_are_stored(tmp_path):
    table = pd.DataFrame(
        {"=x": ["=1+1", "007", "<b>"], 2: [1, "a", None], "band": pd.cut([1, 2, 9], [0, 5, 10])}
    )
    abmsim.run(SCHOOL, **SMALL, analyses=[Fixed(table)], out=tmp_path)
    lines = (tmp_path / "analyses/fixed.csv").read_text().splitlines()
    assert lines[:2] == ["'=x,2,band", '\'=1+1,1,"(0, 5]"']
    again = abmsim.load(tmp_path).analyses["fixed"]
    assert again.table["=x"].tolist() == ["=1+1", "007", "<b>"]
    assert "<td>&lt;b&gt;</td>" in abmsim.report(tmp_path).read_text()
    with pytest.raises(InputError, match="has no figure"):
        again.plot()


class Infectors(CasesByRun):
    needs_record = True


@pytest.mark.parametrize(
    ("analyses", "cause"),
    [
        *(([Fixed(None, it)], "cannot name a file") for it in ("../a", "a.b", "CON", "a\n", 3)),
        ([Fixed(None, "a"), Fixed(None, "A")], "two are named"),
        ([CasesByRun], r"Give an object: CasesByRun\(\)"),
        ([len], "is not an abmsim.Analysis"),
        ("mine", "must be a list"),
        ([Infectors()], "record=True"),
    ],
)
def test_a_bad_analysis_is_refused_before_a_folder_is_made(analyses, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        abmsim.run(SCHOOL, **SMALL, analyses=analyses, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_users_file_is_never_replaced(tmp_path):
    (tmp_path / "analyses").mkdir()
    (mine := tmp_path / "analyses/cases_by_run.csv").write_text("mine")
    with pytest.raises(InputError, match="was not written by abmsim"):
        STUDIES["run"](analyses=[CasesByRun()], out=tmp_path, overwrite=True, progress=no_run)
    assert mine.read_text() == "mine"


def test_a_failure_leaves_a_finished_folder_and_resuming_makes_no_run(tmp_path):
    other = Fixed(pd.DataFrame({"a": [1]}))
    with pytest.raises(InputError, match=r"cases_by_run: failed: KeyError.*resume=True"):
        STUDIES["run"](analyses=[Broken(), other], out=tmp_path)
    assert "cases_by_run failed" in repr(abmsim.load(tmp_path))
    assert "It failed: KeyError" in abmsim.report(tmp_path).read_text()
    result = STUDIES["run"](analyses=[CasesByRun()], out=tmp_path, resume=True, progress=no_run)
    again = abmsim.load(tmp_path)
    assert cases(again) == result.outcomes["infections"].tolist()
    assert again.analyses["fixed"].table["a"].tolist() == [1]


def test_a_failure_in_memory_returns_the_runs_for_another_try(tmp_path, capsys):
    result = STUDIES["run"](analyses=[Broken(), Fixed([1])])
    assert "cases_by_run: failed" in capsys.readouterr().err
    with pytest.raises(InputError, match="KeyError"):
        cases(result)
    assert "must return a pandas DataFrame" in result.analyses["fixed"].error
    result.analyse(CasesByRun())
    result.save(tmp_path)
    for copy in (abmsim.load(tmp_path), pickle.loads(pickle.dumps(result))):
        assert cases(copy) == result.outcomes["infections"].tolist()


def test_an_analysis_cannot_change_the_results_tables():
    class Careless(abmsim.Analysis):
        def table(self, result):
            result.counts.loc[:, "new_infections"] = 0
            return result.counts

    result = STUDIES["run"](analyses=[Careless(), CasesByRun()])
    assert cases(result) == STUDIES["run"]().outcomes["infections"].tolist()
    assert result.counts["new_infections"].sum() == sum(cases(result)) > 0


def test_an_analysis_is_not_sent_to_a_cluster():
    distributed = pytest.importorskip("distributed")

    class Local(CasesByRun):
        name = "cases_by_run"

        def __reduce__(self):
            raise TypeError("stays here")

    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        result = STUDIES["run"](analyses=[Local()], scheduler=client)
    assert cases(result) == STUDIES["run"]().outcomes["infections"].tolist()


@pytest.mark.slow
def test_a_calibration_analyses_runs_from_its_posterior(tmp_path):
    reported = pd.DataFrame(
        {"date": pd.date_range("2021-01-01", periods=4), "new_cases": [2, 5, 12, 30]}
    )
    quick = {"particles": 20, "simulations": 200, "seed": 1, "out": tmp_path}
    calibrate = partial(abmsim.calibrate, SCHOOL, reported, {"recovery": (0.1, 1)}, **quick)
    with pytest.raises(InputError, match="failed: KeyError"):
        calibrate(analyses=[Broken()])
    assert len(abmsim.load(tmp_path).tables["posterior"]) == 20
    fit = calibrate(analyses=[CasesByRun()], resume=True)
    drawn = abmsim.run(fit.scenario, posterior=fit, runs=20, seed=1)
    assert cases(fit) == cases(abmsim.load(tmp_path)) == drawn.outcomes["infections"].tolist()
    assert 'alt="Figure: cases_by_run"' in abmsim.report(tmp_path).read_text()


def test_an_optimisation_analyses_new_runs_of_its_winner(tmp_path):
    changes = {"costs.infections": 1, "limits.peak": 999}
    found = abmsim.optimise(
        SCHOOL,
        {"recovery": (0.1, 1)},
        changes=changes,
        candidates=2,
        **SMALL,
        analyses=[Infectors()],
    )
    found.save(tmp_path)
    table = abmsim.load(tmp_path).analyses["infectors"].table
    winner = abmsim.run(found.scenario, runs=9, seed=2)
    assert np.array_equal(table["new_infections"], winner.outcomes["infections"])


def test_a_sensitivity_analysis_refuses_analyses_by_name():
    with pytest.raises(InputError, match=r"analyses: .*abmsim\.sweep"):
        abmsim.sensitivity(SCHOOL, {"recovery": (0.1, 1)}, analyses=[CasesByRun()])


def test_a_model_refuses_analyses_by_name_and_its_remedy_works(tmp_path):
    model, given = abmsim.EpidemicModel(SCHOOL, rng=1, steps=8), {"analyses": [CasesByRun()]}
    model.save(tmp_path / "checkpoint")
    with pytest.raises(InputError, match=r"analyses: .*table\(model\)"):
        abmsim.EpidemicModel(SCHOOL, **given)
    with pytest.raises(InputError, match=r"analyses: .*table\(model\)"):
        model.branch(**given)
    with pytest.raises(InputError, match=r"analyses: .*table\(model\)"):
        abmsim.EpidemicModel.load(tmp_path / "checkpoint", **given)
    (branch := model.branch()).run_model()
    assert CasesByRun().table(branch)[0] == STUDIES["run"]().outcomes["infections"][0]
