"""A results folder's record of its study, and who may write to it."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

from filelock import FileLock, Timeout

from abmsim import __version__
from abmsim.errors import InputError
from abmsim.experiments.study import Arm, Kind, Study
from abmsim.files.output import atomic, claim_folder, write_json
from abmsim.scenario.loading import load_scenario
from abmsim.scenario.saving import SCENARIO_FILE, scenario_files

FORMAT_VERSION = 1
STUDY_FILE = "study.json"
SUMMARY_FILE = "summary.json"

_STUDY_KEYS = {
    "kind": str,
    "seed": int,
    "runs": int,
    "record": bool,
    "batch_runs": int,
    "engine": str,
}
_LOCK_FILE = ".lock"
_OWN_FOLDERS = ("parts", "arms")
_OWN_STEMS = (
    *("counts", "runs", "bands", "baseline", "curves", "comparison", "sweep", "rt"),
    *(
        "generation_interval",
        "offspring",
        "transmission",
        "zones",
        "hours",
        "infections",
        "building",
    ),
)


def _description(study: Study) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "abmsim": __version__,
        **{key: getattr(study, key) for key in _STUDY_KEYS},
        "custom": sorted(study.custom),
        "arms": [dict(arm.labels) for arm in study.arms],
    }


def _arm_folder(folder: Path, arm: int) -> Path:
    return folder / "arms" / str(arm) if arm else folder


def _damaged(file: Path, cause: object) -> InputError:
    return InputError(f"{file}: is damaged ({cause}). Use another copy.")


def read_json(file: Path) -> dict[str, Any]:
    """Return one of a folder's JSON files, if this abmsim knows its format."""
    try:
        content: dict[str, Any] = json.loads(file.read_bytes())
        is_newer = content["format_version"] > FORMAT_VERSION
    except FileNotFoundError:
        raise InputError(
            f"{file.parent}: is not a results folder: it has no {file.name}."
        ) from None
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise _damaged(file, error) from None
    if is_newer:
        raise InputError(
            f"{file.parent}: has results format {content['format_version']}, and this abmsim "
            f"reads up to {FORMAT_VERSION}. Upgrade abmsim."
        )
    return content


def read_study(folder: Path) -> Study:
    """Return the study that a folder holds the results of."""
    stored = read_json(folder / STUDY_FILE)
    for key, kind in _STUDY_KEYS.items():
        if type(stored.get(key)) is not kind:
            raise _damaged(folder / STUDY_FILE, f"'{key}' is missing or not {kind.__name__}")
    if stored["kind"] not in get_args(Kind):
        raise _damaged(folder / STUDY_FILE, "'kind' is unknown")
    if min(stored["runs"], stored["batch_runs"]) < 1 or not stored.get("arms"):
        raise _damaged(folder / STUDY_FILE, "it lists no runs")
    try:
        arms = [
            Arm(load_scenario(_arm_folder(folder, index) / SCENARIO_FILE), labels)
            for index, labels in enumerate(stored["arms"])
        ]
        return Study(arms=arms, **{key: stored[key] for key in _STUDY_KEYS})
    except (LookupError, TypeError) as error:
        raise _damaged(folder / STUDY_FILE, error) from None


@contextmanager
def writing(folder: Path, study: Study, *, overwrite: bool, resume: bool) -> Iterator[None]:
    """Hold a folder for one process, having recorded `study` in it or checked that it is there."""
    if overwrite and resume:
        raise InputError("--overwrite and --resume exclude each other. Give one.")
    is_ours = (folder / _LOCK_FILE).exists()
    claim_folder(folder, overwrite=overwrite or is_ours or (folder / STUDY_FILE).exists())
    lock = FileLock(folder / _LOCK_FILE, timeout=0)  # the system frees it if the process dies
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: another process is writing there. Wait for it.") from None
    try:
        has_study = (folder / STUDY_FILE).exists()
        if has_study and resume:
            _check_same(folder, study)
        elif not overwrite and (has_study or (folder / SUMMARY_FILE).exists()):
            raise InputError(
                f"{folder}: already holds results. Choose another --out, --overwrite or --resume."
            )
        else:
            _clear(folder)
            _record(folder, study)
        for leftover in folder.rglob(".*.part"):
            leftover.unlink()
        yield
    finally:
        lock.release()


def _clear(folder: Path) -> None:
    """Remove earlier results, and nothing else."""
    had_study = (folder / STUDY_FILE).exists()
    names = [f"{stem}.{ending}" for stem in _OWN_STEMS for ending in ("csv", "png")]
    for name in (SUMMARY_FILE, "animation.gif", *names) if had_study else ():
        (folder / name).unlink(missing_ok=True)
    for name in _OWN_FOLDERS if had_study else ():
        shutil.rmtree(folder / name, ignore_errors=True)
    (folder / STUDY_FILE).unlink(missing_ok=True)


def _record(folder: Path, study: Study) -> None:
    for index, arm in enumerate(study.arms):
        _arm_folder(folder, index).mkdir(parents=True, exist_ok=True)
        for name, content in scenario_files(arm.scenario).items():
            with atomic(_arm_folder(folder, index) / name) as scratch:
                scratch.write_bytes(content)
    write_json(folder / STUDY_FILE, _description(study))


def _check_same(folder: Path, study: Study) -> None:
    stored, fix = (
        read_json(folder / STUDY_FILE),
        "Repeat the first command, or choose another --out.",
    )
    for key, value in _description(study).items():
        if stored.get(key) != value and key != "engine":  # the engines give the same counts
            raise InputError(
                f"{folder}: was started with {key} = {stored.get(key)}, not {value}. {fix}"
            )
    for old, new in zip(read_study(folder).arms, study.arms, strict=True):
        if scenario_files(old.scenario) != scenario_files(new.scenario):
            raise InputError(f"{folder}: was started with a different scenario. {fix}")
