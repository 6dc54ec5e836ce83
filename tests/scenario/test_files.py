import subprocess
import sys
from pathlib import Path

import pytest

from abmsim import EpidemicModel, InputError
from abmsim.scenario.documents import layers
from abmsim.scenario.documents.changes import parse_grid
from abmsim.scenario.loading import load_scenario, parse_scenario
from abmsim.scenario.saving import scenario_files, to_document
from tests.support import listed


@pytest.mark.slow
@pytest.mark.parametrize("name", layers.bundled_names())
def test_a_bundled_scenario_survives_show_and_saving(cli, name):
    assert name in cli("list").out.split()
    Path(f"{name}.toml").write_text(cli("show", name).out, encoding="utf-8")
    bundled, files = load_scenario(name), scenario_files(load_scenario(f"{name}.toml"))
    assert to_document(parse_scenario(files.pop("scenario.toml"), "x", files)) == to_document(
        bundled
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("name", ["svisa-ca", "office"])
def test_a_scenario_saved_on_windows_reads_the_same(tmp_path, name, encoding):
    text = layers.read_text(layers.locate(name)).replace("\n", "\r\n")
    (tmp_path / f"{name}.toml").write_bytes(text.encode(encoding))
    assert to_document(load_scenario(tmp_path / f"{name}.toml")) == to_document(load_scenario(name))


def test_extending_replaces_adds_and_removes_entries_in_place(tmp_path):
    (tmp_path / "mine.toml").write_text(
        'extends = "svisa-ca"\nspace = { kind = "mixed", contacts = 2 }\nmovement.rate = 1\n'
        "[transitions.S]\nD = { rate = 0.1 }\nI = { rate = 2 }\nCS = false\n"
    )
    document = to_document(load_scenario(tmp_path / "mine.toml"))
    assert list(document["transitions"]["S"]) == ["I", "V", "D"]
    assert document["transitions"]["S"]["I"] == {"rate": 2, "contact": False}
    assert document["space"] == {"kind": "mixed", "contacts": 2}
    assert "probability" not in document["movement"]


def test_a_range_makes_a_parameter_personal():
    people = EpidemicModel("seir", rng=1, mobility=[0.2, 0.4]).people
    assert people.mobility.agg(["min", "max"]).tolist() == pytest.approx([0.2, 0.4], abs=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        "state,x,y,mobility\nI,12.5,3,0.125\nS,250,0,\n",
        "\ufeffAll\r\n\r\nState ;X;Y;Mobility;Note\r\nI;12,5;3;0,125;new\r\nS;250;0;\r\n\r\n",
    ],
)
def test_agents_from_a_table_beside_the_scenario(tmp_path, text):
    (tmp_path / "people.csv").write_text(text, encoding="utf-8", newline="")
    (tmp_path / "mine.toml").write_text('extends = "facility"\nagents = "people.csv"')
    people = EpidemicModel(tmp_path / "mine.toml", rng=1).people
    assert people[["state", "x", "y"]].to_numpy().tolist() == [["I", 12.5, 3], ["S", 250, 0]]
    assert people.mobility[0] == 0.125
    assert 0.2 <= people.mobility[1] <= 0.4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("state,x,y\nS,1,1\ns,1,1\n", "line 3: unknown state 's'. Did you mean 'S'"),
        ("state,x,y\nS,20,1\n", "line 2: x = 20 is not in the space"),
        ("state,x,y\nS,1.5,1\n", "whole number"),
        ("state,x\nS,1\n", "both or neither"),
        ("state,rsk\nS,1\n", "Did you mean 'risk'"),
        ("state,risk\nS,2\n", "from 0 to 1"),
        ("x,y\n1,1\n", "no column 'state'"),
        ("state,x,y\n", "gives 0 agents"),
    ],
)
def test_a_bad_table_of_agents(text, message):
    transitions = {"S": {"I": {"probability": "risk"}}}
    with pytest.raises(InputError, match=message):
        listed(text, traits={"risk": 0.5}, transitions=transitions)


@pytest.mark.parametrize("line", ['extends = "{}"', 'extends = "seir"\nagents = "{}"'])
def test_an_upload_cannot_name_a_file_on_disk(tmp_path, line):
    (tmp_path / "private.toml").write_text('extends = "seir"')
    with pytest.raises(InputError, match=r"only a bundled one|did not come with"):
        parse_scenario(line.format((tmp_path / "private.toml").as_posix()).encode(), "upload", {})


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1,0.5", [0.1, 0.5]),
        ("[0.1,0.5]", [0.1, 0.5]),
        ("0.1:0.9:0.2", [0.1, 0.3, 0.5, 0.7, 0.9]),
        ("30:10:-10", [30, 20, 10]),
        ("any,each", ["any", "each"]),
        ("[0.1,0.2],[0.2,0.4]", [[0.1, 0.2], [0.2, 0.4]]),
    ],
)
def test_values_to_vary(text, values):
    assert list(parse_grid([f"key={text}"])["key"]) == values


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "abmsim", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "mesa", "pandas", "scipy", "matplotlib"}


def test_a_legacy_code_page_is_refused_not_guessed(tmp_path):
    (tmp_path / "mine.toml").write_bytes('extends = "seir"\nname = "Тест"'.encode("cp1251"))
    with pytest.raises(InputError, match=r"line 2.*Save the file as UTF-8"):
        load_scenario(tmp_path / "mine.toml")
