"""Which files abmsim wrote in a results folder that has no manifest, such as one from 0.1.0.

Each name follows from what the folder says that it holds. No other file counts as abmsim's.
"""

import json
import struct
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

_UNREADABLE = (OSError, ValueError, LookupError, TypeError, AttributeError, struct.error)
_REPORTS = {
    "sir-fit": ("fitted.csv", "parameters.csv", "sir-fit.png"),
    "markov-fit": ("transitions.csv", "markov-fit.png"),
    "forecast": ("forecast.csv", "forecast.png"),
    "backtest": ("scores.csv", "summary.csv", "backtest.png"),
    "calibration": ("posterior.csv", "parameters.csv", "predictive.csv", "calibration.png"),
    "reproduction": ("claims.csv", "report.html"),
}
_STUDIES = {
    "run": ("curves.png",),
    "compare": ("comparison.csv", "comparison.png", "runs.csv", "bands.csv"),
    "sweep": ("sweep.csv", "sweep.png", "runs.csv"),
}
_ANIMATION_SIZES = ((384, 352), (768, 352))


def files_of_unlisted_folder(folder: Path) -> set[str]:
    """Return the files in a folder that abmsim wrote: none, if it is not a results folder."""
    names: set[str] = set()
    summary: dict[str, Any] = {}
    with suppress(*_UNREADABLE):
        summary = _stored(folder / "summary.json", {**_REPORTS, **_STUDIES})
        names.update(["summary.json", *_REPORTS.get(summary["kind"], ())])
        names.update(_scenario_files(folder, "") if summary["kind"] == "calibration" else ())
    with suppress(*_UNREADABLE):
        names.update(_study_files(folder, _stored(folder / "study.json", _STUDIES), summary))
    return {name for name in names if (folder / name).is_file()}


def _stored(file: Path, kinds: dict[str, Any]) -> dict[str, Any]:
    content: dict[str, Any] = json.loads(file.read_bytes())
    if content["format_version"] != 1 or content["kind"] not in kinds:
        raise ValueError("it is not abmsim's")
    return content


def _scenario_files(folder: Path, prefix: str) -> Iterator[str]:
    yield f"{prefix}scenario.toml"
    with suppress(*_UNREADABLE):
        document = tomllib.loads((folder / prefix / "scenario.toml").read_text(encoding="utf-8"))
        for stem, name in (
            ("agents", document.get("agents")),
            ("plan", document["space"].get("image")),
        ):
            if name and Path(name).name == name and Path(name).stem == stem:
                yield prefix + name


def _study_files(folder: Path, study: dict[str, Any], summary: dict[str, Any]) -> Iterator[str]:
    is_run, is_recorded = study["kind"] == "run", study["record"]
    is_indoors = is_recorded and (folder / "parts" / "exposures").is_dir()
    yield from (
        "study.json",
        "counts.csv",
        *["infections.csv"] * is_recorded,
        *_STUDIES[study["kind"]],
    )
    for arm in range(len(study["arms"])):
        yield from _scenario_files(folder, f"arms/{arm}/" if arm else "")
        for first_run in range(0, study["runs"], study["batch_runs"]):
            for table in ("counts", "infections", "exposures")[: 1 + is_recorded + is_indoors]:
                yield f"parts/{table}/{arm:04}-{first_run:07}.parquet"
    if not is_run:
        return
    yield from ("runs.csv", "bands.csv") * (study["runs"] > 1)
    yield from ("baseline.csv",) * ("baseline" in summary)
    yield from (
        "rt.csv",
        "generation_interval.csv",
        "offspring.csv",
        "transmission.png",
    ) * is_recorded
    yield from ("zones.csv", "hours.csv", "building.png") * is_indoors
    with suppress(*_UNREADABLE), (folder / "animation.gif").open("rb") as animation:
        if struct.unpack("<6x2H", animation.read(10)) in _ANIMATION_SIZES:
            yield "animation.gif"
