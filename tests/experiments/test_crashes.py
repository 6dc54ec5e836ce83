import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import abmsim
from abmsim import InputError
from abmsim.scenario.saving import values_digest
from abmsim.scenario.sections.base import Section
from tests.support import listed, scenario

JOB = ("run", "facility", "--runs", "320", "--steps", "600", "--set", "radius=2")


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def tables(folder):
    return {file.name: file.read_bytes() for file in Path(folder).glob("*.csv")}


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
@pytest.mark.slow
def test_resuming_a_killed_job_gives_the_unbroken_result(cli, how):
    command = [sys.executable, "-m", "abmsim", *JOB, "--threads", "2", "--out", "broken"]

    def hear_interrupts():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=hear_interrupts
    ) as job:
        try:
            wait_for(lambda: any(Path("broken").glob("parts/counts/*.parquet")))
            job.send_signal(signal.SIGSTOP)
            rival = cli(*JOB, "--out", "broken", "--resume")
        finally:
            job.send_signal(getattr(signal, how))
            job.send_signal(signal.SIGCONT)
        message = job.communicate()[1]
    assert (rival.status, "another process" in rival.err) == (2, True)
    assert "Traceback" not in message
    assert ("--resume" in message) == (how == "SIGINT")
    with pytest.raises(InputError, match=r"lacks \d+ of its 320 runs"):
        abmsim.load("broken")
    kept = {part: part.stat().st_mtime_ns for part in Path("broken").glob("parts/counts/*.parquet")}
    assert cli(*JOB, "--out", "broken", "--resume").status == 0
    assert kept == {part: part.stat().st_mtime_ns for part in kept}
    cli(*JOB, "--seed", abmsim.load("broken").seed, "--out", "whole")
    assert tables("broken") == tables("whole")


@pytest.mark.slow
@pytest.mark.parametrize("failing_write", [0, 1, 4, 12, 14, 19])
def test_resuming_after_a_full_disk(tmp_path, monkeypatch, failing_write):
    job, writes = {"seed": 1, "runs": 5, "record": True}, iter(range(99))

    def fill_up(_):
        if next(writes) >= failing_write:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fill_up)
        with pytest.raises(OSError, match=r"No space left.*--resume"):
            abmsim.run(scenario(), out=tmp_path / "broken", **job)
    assert not list(tmp_path.rglob("*.part"))
    resumed = abmsim.run(scenario(), out=tmp_path / "broken", resume=True, **job)
    whole = abmsim.run(scenario(), **job)
    assert resumed.infections.equals(whole.infections)
    assert pd.read_csv(tmp_path / "broken" / "counts.csv").equals(whole.counts)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"changes": {"infection": 0.31}}, "different scenario"),
        ({"seed": 2}, "seed = 1"),
        ({"runs": 2}, "runs = 1"),
    ],
)
def test_resuming_another_job_is_refused(tmp_path, other, message):
    abmsim.run(scenario(), seed=1, out=tmp_path)
    before = tables(tmp_path)
    with pytest.raises(InputError, match=message):
        abmsim.run(scenario(), out=tmp_path, resume=True, **other)
    assert tables(tmp_path) == before


WORDS = {
    "name": "renamed",
    "description": "A line.",
    "about": "A paragraph.",
    "labels.I": "Ill",
    "controls.infection.label": "Risk",
    "explained.step_length": "It is meant.",
}


def test_other_words_do_not_keep_a_job_from_resuming_and_are_kept(tmp_path):
    job = {"seed": 1, "runs": 2, "out": tmp_path}
    whole = abmsim.compare(scenario(), {"infection": 0.1}, **job).counts
    (tmp_path / "parts/counts/0001-0000001.parquet").unlink()
    abmsim.compare(scenario(WORDS), {"infection": 0.1, "name": "care"}, resume=True, **job)
    counts = abmsim.load(tmp_path).counts
    assert list(counts.scenario.unique()) == ["renamed", "care"]
    assert counts.drop(columns="scenario").equals(whole.drop(columns="scenario"))
    assert "A paragraph." in abmsim.report(tmp_path).read_text(encoding="utf-8")


def test_an_edit_of_the_folders_own_scenario_is_refused(tmp_path):
    abmsim.run(scenario(), seed=1, out=tmp_path)
    own = tmp_path / "scenario.toml"
    own.write_text(text := f"# A note of mine.\n{own.read_text()}")
    abmsim.run(own, out=tmp_path, resume=True)
    assert own.read_text() == text
    own.write_text(text.replace("infection = 0.3", "infection = 0.4"))
    with pytest.raises(InputError, match="different scenario"):
        abmsim.run(own, out=tmp_path, resume=True)


def test_the_digest_of_values_ignores_a_new_key_at_its_default_and_nothing_else():
    class Earlier(Section):
        steps: int
        order: dict[str, int]

    class Later(Earlier):
        added: int = 3

    given = {"steps": 1, "order": {"a": 1, "b": 2}}
    earlier = values_digest([Earlier(**given)])
    assert values_digest([Later(**given)]) == earlier
    assert values_digest([Later(**given, added=4)]) != earlier
    assert values_digest([Earlier(steps=1, order={"b": 2, "a": 1})]) != earlier
    people = [listed(f"state\nI\n{state}\n") for state in "SR"]
    assert values_digest(people[:1]) != values_digest(people[1:])
