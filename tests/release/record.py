"""Record a release, for the tests to hold later versions to. In a checkout of that release:

    python -m tests.release.record

That writes `tests/fixtures/release-MAJOR.MINOR/`, which must not exist yet.
"""

import json
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import abmsim
from tests.release import combinations, counts, folders
from tests.release.releases import FIXTURES


def write_json(file, content):
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def record_surface(release):
    from tests.release import surface

    write_json(release / "python.json", surface.python_names("fit"))
    write_json(release / "commands.json", surface.commands())
    write_json(release / "keys.json", surface.scenario_keys())


def record_scripts(release):
    """Copy the papers' scripts, but for those that an earlier release has too."""
    from abmsim import papers

    known = {it.read_bytes() for it in FIXTURES.glob("release-*/scripts/*.py")}
    for script in Path(papers.__file__).parent.glob("[a-z]*.py"):
        if script.read_bytes() not in known:
            (release / "scripts").mkdir(exist_ok=True)
            shutil.copy(script, release / "scripts")


def record_counts(release):
    bundled = sorted(it.stem for it in Path(abmsim.__file__).parent.rglob("bundled/*.toml"))
    names = [*bundled, *combinations.NAMES]
    write_json(release / "counts.json", {name: counts.of_runs(name, ".") for name in names})


def record_checkpoints(release):
    (release / "checkpoints").mkdir()
    ends = {}
    for name in counts.CHECKPOINTS:
        model = counts.model_under_way(name, ".")
        model.save(release / "checkpoints" / f"{name}.ckpt")
        ends[name] = counts.at_the_end(model)
    write_json(release / "checkpoints.json", ends)


def record_folders(release, names=tuple(folders.COMMANDS)):
    for kind in ("folders", "unfinished"):
        (release / kind).mkdir()
    folders.write_inputs()
    digests, columns = {}, {}
    for name in names:
        if name in folders.UNFINISHED:
            folders.leave_unfinished(name)
            folders.pack(name, release / "unfinished" / f"{name}.zip")
            shutil.rmtree(name)
        folders.write_folder(name)
        folders.pack(name, release / "folders" / f"{name}.zip")
        tables = folders.tables(name)
        digests[name] = {key: counts.digest(table) for key, table in tables.items()}
        columns[name] = {key: list(table) for key, table in tables.items()}
    write_json(release / "folders.json", digests)
    write_json(release / "columns.json", columns)


if __name__ == "__main__":
    new = FIXTURES / f"release-{abmsim.__version__.rpartition('.')[0]}"
    new.mkdir()
    for part in (record_surface, record_scripts, record_folders, record_checkpoints, record_counts):
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            part(new)
