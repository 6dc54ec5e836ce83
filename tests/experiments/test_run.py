import csv
import gc
import json
import weakref
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageSequence
from scipy import stats

import abmsim
from abmsim import InputError
from abmsim.experiments import export, summaries
from abmsim.scenario.saving import scenario_files
from tests.support import assert_share, scenario

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_run_writes_its_folder(cli):
    status, out, _ = cli(
        "run", "facility", "--set", "radius=3", "--runs", 5, "--steps", 50, "--out", "o"
    )
    summary = json.loads(Path("o/summary.json").read_text())
    again = abmsim.run("o/scenario.toml", seed=summary["seed"], runs=5, threads=1)
    assert status == 0
    assert f"seed {summary['seed']}" in out
    assert list(again.counts) == ["run", "step", "S", "I", "new_infections"]
    assert pd.read_csv("o/counts.csv").equals(again.counts)
    assert summary["peak"]["size"]["mean"] == again.counts.groupby("run").I.max().mean()
    assert summary["versions"]["abmsim"] == abmsim.__version__
    assert Path("o/curves.png").read_bytes().startswith(b"\x89PNG")
    assert abmsim.load("o").counts.equals(again.counts)


def test_results_are_never_overwritten_unasked(cli):
    command = ("run", "facility", "--steps", 5)
    cli(*command, "--out", "o", "--runs", 3)
    Path("o/notes.txt").write_text("mine")
    before = Path("o/counts.csv").read_bytes()
    assert cli(*command, "--out", "o").status == 2
    assert Path("o/counts.csv").read_bytes() == before
    assert cli(*command, "--out", "o", "--overwrite").status == 0
    assert abmsim.load("o").counts.run.max() == 0
    assert [Path("o/notes.txt").exists(), Path("o/bands.csv").exists()] == [True, False]
    assert [cli(*command).out.split()[-1] for _ in range(2)] == [
        "results/facility",
        "results/facility-2",
    ]


def test_a_run_does_not_depend_on_how_many_there_are():
    few, many = (abmsim.run(scenario(), seed=1, runs=runs).counts for runs in (3, 70))
    assert many.head(len(few)).equals(few)
    assert many.groupby("run").I.agg(tuple).nunique() == 70


def test_bands_are_exact_quantiles(monkeypatch):
    monkeypatch.setattr(summaries, "_VALUES_IN_MEMORY", 500)
    result = abmsim.run(scenario(totals={"ever": ["I", "R"]}), seed=1, runs=70)
    by_step = (result.counts.I + result.counts.R).groupby(result.counts.step)
    band = result.bands.query("series == 'ever'")
    for column, share in summaries.QUANTILES.items():
        assert band[column].tolist() == pytest.approx(by_step.quantile(share).tolist())
    axes = result.plot().axes[1]
    assert len(axes.collections) == 3
    assert axes.lines[1].get_ydata().tolist() == result.counts.groupby("step").I.median().tolist()


BRANCHING = {
    "contact_rule": "each",
    "space": {"kind": "mixed", "contacts": 4},
    "timers": {"illness": {"states": ["I"], "length": 3}},
    "transitions": {
        "S": {"I": {"probability": "infection", "contact": True}},
        "I": {"R": {"probability": 1, "after": "illness"}},
    },
}


def test_the_chance_of_dying_out_is_that_of_a_branching_process():
    declared = scenario({"infection": 1 / 6, "steps": 70}, initial={"S": 1999, "I": 1}, **BRANCHING)
    found = abmsim.run(declared, seed=1, runs=400).summary["died_out"]
    assert_share(found["chance"] * 400, 400, 0.20319)  # q = exp(2 (q - 1))
    wilson = stats.binomtest(round(found["chance"] * 400), 400).proportion_ci(method="wilson")
    assert [found["low"], found["high"]] == pytest.approx(list(wilson))


def test_rt_intervals_and_offspring_follow_theory():
    declared = scenario(
        {"infection": 0.1, "steps": 6}, initial={"S": 200_000, "I": 400}, **BRANCHING
    )
    found = abmsim.run(declared, seed=1, runs=4, record=True).transmission
    first, r0 = found.rt.iloc[0], 4 * 0.1 * 3
    assert first.cases == first.ended == 1600
    assert abs(first.rt - r0) < 4 * np.sqrt(r0 / 1600)
    assert found.generation_interval.steps.tolist() == [0, 1, 2, 3]
    assert found.generation_interval.infections.sum() == found.rt.cases[1:].sum()
    assert (found.offspring.offspring * found.offspring.cases).sum() == found.rt.offspring.sum()
    assert_share(found.offspring.ended[0], found.offspring.ended.sum(), np.exp(-r0))


def test_every_source_was_infectious_and_in_range():
    model, before = abmsim.EpidemicModel(scenario({"space.radius": 1}), rng=1, record=True), []
    for _ in range(15):
        before.append(model.people.set_index("agent"))
        model.step()
    by_contact = model.infections.query("origin == 'contact'")
    assert len(by_contact) == model.counts.new_infections.sum() > 100
    for row in by_contact.itertuples():
        source, agent = (before[row.step - 1].loc[who] for who in (row.source, row.agent))
        assert (source.state, agent.state, agent.x, agent.y) == ("I", "S", row.x, row.y)
        assert max(abs(source.x - row.x), abs(source.y - row.y)) <= 1


def test_infections_without_contact_are_marked_and_carriers_are_no_parents():
    result = abmsim.run(
        "svisa-ca-town", changes={"initial.S": 3000, "space.width": 30}, seed=1, record=True
    )
    origins = result.infections.groupby("origin", observed=True).source.agg(["size", "count"])
    assert origins["count"]["no contact"] == 0 < origins["size"]["no contact"]
    assert result.transmission.generation_interval.steps.max() <= 49  # the longest illness
    assert result.transmission.map.sum() == result.counts.new_infections.sum()


def test_a_large_table_stays_as_parquet(tmp_path, monkeypatch):
    monkeypatch.setattr(export, "MOST_CSV_ROWS", 100)
    result = abmsim.run(scenario(), runs=20, out=tmp_path)
    assert not (tmp_path / "counts.csv").exists()
    assert pd.read_parquet(tmp_path / "parts" / "counts").equals(result.counts)


def test_users_text_stays_text(cli):
    names = ["=1+1", r"$\frac{$", "_<b>x</b>[/red]"]
    declared = scenario(
        name="=$\\bad{$<script>",
        states=names,
        infectious=names[1:],
        initial={names[0]: 50, names[1]: 5},
        transitions={names[0]: {names[1]: {"probability": "infection", "contact": True}}},
    )
    Path("odd.toml").write_bytes(scenario_files(declared)["scenario.toml"])
    jobs = {
        "r": ("run", "--record"),
        "c": ("compare", "odd.toml"),
        "s": ("sweep", "--vary", "infection=0,1"),
    }
    for folder, (command, *extra) in jobs.items():
        status, out, _ = cli(command, "odd.toml", *extra, "--runs", 2, "--out", folder)
        assert (status, declared.name in out) == (0, True)
        assert "<script>" not in abmsim.load(folder)._repr_html_()
        for file in Path(folder).glob("*.csv"):
            cells = [cell for row in csv.reader(file.read_text().splitlines()) for cell in row]
            assert not [cell for cell in cells if cell.startswith("=")]
    assert list(abmsim.load("r").counts)[2:5] == names
    assert len(abmsim.load("r").plot().axes[1].get_legend().get_texts()) == 3


@pytest.mark.parametrize("kind", ["run", "compare", "sweep"])
def test_a_version_1_folder_still_opens_whole(kind, tmp_path):
    folder = FIXTURES / "results-v1" / kind
    result = abmsim.load(folder)
    pd.testing.assert_frame_equal(result.counts, pd.read_csv(folder / "counts.csv"))
    pd.testing.assert_frame_equal(result.outcomes, pd.read_csv(folder / "runs.csv"))
    result.save(tmp_path)
    assert abmsim.load(tmp_path).summary == result.summary


def test_a_damaged_or_newer_folder_is_refused(tmp_path):
    abmsim.run(scenario(), out=tmp_path)
    part = next((tmp_path / "parts" / "counts").iterdir())
    part.write_bytes(part.read_bytes()[:100])
    with pytest.raises(InputError, match=r"damaged.*--resume"):
        _ = abmsim.load(tmp_path).counts
    (tmp_path / "study.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="Upgrade"):
        abmsim.load(tmp_path)


def test_an_animation_shows_the_run(cli):
    assert cli("run", "facility", "--steps", 4, "--animate", "--out", "o").status == 0
    with Image.open("o/animation.gif") as animation:
        left_halves = {
            frame.crop((0, 40, 380, 300)).convert("RGB").tobytes()
            for frame in ImageSequence.Iterator(animation)
        }
    assert len(left_halves) == 5
    changed = abmsim.run(
        scenario(), seed=1, callback=lambda model: model.set_parameter("recovery", 1)
    )
    with pytest.raises(InputError, match="cannot be replayed"):
        changed.animate("changed.gif")
    assert not list(Path().glob("*.gif*"))


def test_the_baseline_is_written_drawn_and_loaded(cli):
    status, out, _ = cli("run", "seir", "--steps", 30, "--baseline", "--out", "o")
    result = abmsim.load("o")
    assert (status, "Mean-field R0" in out) == (0, True)
    pd.testing.assert_frame_equal(
        result.baseline, abmsim.run("seir", steps=30).baseline, rtol=1e-12
    )
    dashed = [line for line in result.plot().axes[1].lines if line.get_linestyle() == "--"]
    assert dashed[0].get_ydata().tolist() == result.baseline.S.tolist()


def test_a_result_that_is_dropped_frees_its_tables_at_once():
    gc.disable()
    try:
        result = abmsim.run("seir", seed=1, runs=2, steps=5)
        assert result.summary["runs"] == 2
        store = weakref.ref(result._runs.store)  # noqa: SLF001
        del result
        assert store() is None
    finally:
        gc.enable()
