"""A results folder's record of its study."""

import hashlib
import posixpath
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from abmsim import __version__
from abmsim.errors import InputError
from abmsim.experiments.corrections import has_same_counts
from abmsim.experiments.study import Arm, Kind, Study
from abmsim.files.results_folder import (
    FORMAT_VERSION,
    SUMMARY_FILE,
    Writer,
    damaged,
    read_json,
    writing,
)
from abmsim.scenario.loading import AnyScenario, load_stored_scenarios
from abmsim.scenario.saving import SCENARIO_FILE, shared_files, to_document, values_digest
from abmsim.scenario.sections.extensions import Code

STUDY_FILE = "study.json"
DIGEST = "scenario_digest"
_CODE_DIGEST = "code_digest"
REPEAT = "Repeat the first command, or choose another --out."

_STUDY_KEYS = {
    "kind": str,
    "seed": int,
    "runs": int,
    "record": bool,
    "batch_runs": int,
    "engine": str,
}


def _description(study: Study) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "abmsim": __version__,
        **{key: getattr(study, key) for key in _STUDY_KEYS},
        "custom": sorted(study.custom),
        "arms": [dict(arm.labels) for arm in study.arms],
        DIGEST: values_digest(arm.scenario for arm in study.arms),
        **code_digest(arm.scenario for arm in study.arms),
    }


def _plain(value: object, depth: int = 8) -> object:
    """Return the data in a value, in a form whose `repr` is the same in every process."""
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.to_csv()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping) and depth:
        return sorted(repr(_plain(it, depth - 1)) for it in value.items())
    if isinstance(value, set | frozenset) and depth:
        return sorted(repr(_plain(it, depth - 1)) for it in value)
    if isinstance(value, list | tuple) and depth:
        return [_plain(it, depth - 1) for it in value]
    return value if isinstance(value, str | bytes | int | float | None) else type(value).__name__


def code_digest(scenarios: Iterable[AnyScenario]) -> dict[str, str]:
    """Return a record's entry for the attributes of routes and actions, which their names omit."""
    names = (it for scenario in scenarios for it in getattr(scenario, "named_code", {}).values())
    data = [_plain(getattr(it.extension, "__dict__", {})) for it in names if isinstance(it, Code)]
    return {_CODE_DIGEST: hashlib.sha256(repr(data).encode()).hexdigest()} if data else {}


def check_same_code(file: Path, scenarios: Iterable[AnyScenario]) -> None:
    """Refuse to resume work whose routes or actions had other attributes."""
    stored = read_json(file).get(_CODE_DIGEST)
    if stored is not None and code_digest(scenarios).get(_CODE_DIGEST) != stored:
        raise InputError(f"{file.parent}: was started with another route or action. {REPEAT}")


def _arm_folder(arm: int) -> str:
    return f"arms/{arm}" if arm else ""


def holds_study(folder: Path) -> bool:
    """Return whether a folder holds runs that no other command's results were written over."""
    if not (folder / STUDY_FILE).exists():
        return False
    summary = folder / SUMMARY_FILE
    return not summary.exists() or read_json(summary).get("kind", "run") in get_args(Kind)


def read_study(folder: Path) -> Study:
    """Return the study that a folder holds the results of."""
    stored = read_json(folder / STUDY_FILE)
    for key, kind in _STUDY_KEYS.items():
        if type(stored.get(key)) is not kind:
            raise damaged(folder / STUDY_FILE, f"'{key}' is missing or not {kind.__name__}")
    if stored["kind"] not in get_args(Kind):
        raise damaged(folder / STUDY_FILE, "'kind' is unknown")
    if min(stored["runs"], stored["batch_runs"]) < 1 or not stored.get("arms"):
        raise damaged(folder / STUDY_FILE, "it lists no runs")
    try:
        files = (folder / _arm_folder(arm) / SCENARIO_FILE for arm in range(len(stored["arms"])))
        arms = list(map(Arm, load_stored_scenarios(files), stored["arms"]))
        return Study(arms=arms, **{key: stored[key] for key in _STUDY_KEYS})
    except (LookupError, TypeError) as error:
        raise damaged(folder / STUDY_FILE, error) from None


def stored_seed(folder: str | Path | None, record: str, resume: bool) -> Any:
    """Return the seed of the work that is to be resumed, if there is any."""
    if resume and folder is None:
        raise InputError("--resume needs --out, the folder of the interrupted job.")
    file = Path(folder or "", record)
    return read_json(file).get("seed") if resume and file.exists() else None


def check_same(file: Path, description: Mapping[str, Any]) -> None:
    """Refuse to resume work that a file describes otherwise."""
    stored = read_json(file)
    for key, value in description.items():
        if stored.get(key) != value and key.endswith("digest"):
            raise InputError(f"{file.parent}: was started with other {key.split('_')[0]}. {REPEAT}")
        if stored.get(key) != value:
            raise InputError(
                f"{file.parent}: was started with {key} = {stored.get(key)}, not {value}. {REPEAT}"
            )


def check_same_counts(
    file: Path, scenarios: Iterable[AnyScenario], runs_agree: Callable[[], bool] | None = None
) -> None:
    """Refuse to resume the work of a version whose counts may differ for these scenarios.

    If they may differ, `runs_agree` can show that this version gives the stored runs all the same.
    """
    release = read_json(file).get("abmsim")
    if all(has_same_counts(release, it) for it in scenarios) or (runs_agree and runs_agree()):
        return
    raise InputError(
        f"{file.parent}: was started with abmsim = {release}, whose counts for this scenario "
        f"may differ from those of {__version__}. Start again, with --overwrite."
    )


def different_scenario(folder: Path) -> InputError:
    """Return the error for resuming work that was begun with other values."""
    return InputError(f"{folder}: was started with a different scenario. {REPEAT}")


@contextmanager
def writing_study(
    folder: Path,
    study: Study,
    planned: Iterable[str],
    *,
    overwrite: bool,
    resume: bool | None,
    runs_agree: Callable[[], bool] | None = None,
) -> Iterator[Writer]:
    """Lock a folder and record `study` in it; or on resuming, check that it holds that study."""
    files = shared_files((_arm_folder(index), arm.scenario) for index, arm in enumerate(study.arms))
    planned, description = [*files, STUDY_FILE, *planned], _description(study)
    with writing(folder, planned, overwrite=overwrite, resume=resume, record=STUDY_FILE) as writer:
        if writer.is_resumed:
            _check_same_study(folder, study, description)
            files = _reworded_files(folder, study, files)
            check_same_counts(folder / STUDY_FILE, (it.scenario for it in study.arms), runs_agree)
        if files:
            for name, content in (files | {STUDY_FILE: description}).items():
                writer.write(name, content)
        yield writer


def _check_same_study(folder: Path, study: Study, description: Mapping[str, Any]) -> None:
    if not holds_study(folder):
        raise InputError(f"{folder}: holds the results of another command. Choose another --out.")
    file = folder / STUDY_FILE
    check_same_code(file, (arm.scenario for arm in study.arms))
    # Both engines give the same counts.
    check_same(file, {key: description[key] for key in (*_STUDY_KEYS, "custom") if key != "engine"})
    # The digest, which releases up to 0.2.0 lack, notices an edit of the folder's own scenario.
    if read_json(file).get(DIGEST, description[DIGEST]) != description[DIGEST]:
        raise different_scenario(folder)


def _reworded_files(folder: Path, study: Study, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return the scenario files whose descriptive text has changed. Refuse changed values."""
    if all((folder / it).is_file() and (folder / it).read_bytes() == files[it] for it in files):
        return {}
    old, new = ([arm.scenario for arm in it.arms] for it in (read_study(folder), study))
    if values_digest(old) != values_digest(new):
        raise different_scenario(folder)
    names = (
        posixpath.join(_arm_folder(arm), SCENARIO_FILE)
        for arm in range(len(new))
        if to_document(old[arm]) != to_document(new[arm])
    )
    return {name: files[name] for name in names}
