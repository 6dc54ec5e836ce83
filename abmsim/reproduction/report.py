"""The report: one HTML file that needs no other, and `claims.csv`."""

import base64
import io
from collections import Counter
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader
from matplotlib.figure import Figure

from abmsim import __version__
from abmsim.errors import InputError, suggestion
from abmsim.files.output import default_folder
from abmsim.files.results_folder import Writer, writing
from abmsim.progress import Progress, silent
from abmsim.reproduction.claims import RULES, Findings

PAPERS = ("svisa-ca", "facility", "fuzzy-sir", "sir-iran", "markov")
NO_REPORTS = (
    "The reported counts are not on this machine, so nothing is drawn or checked against them. "
    "To download them once, run: abmsim fit markov jhu --country France. "
    "Or name a folder of JHU's files in ABMSIM_JHU_DIR."
)


def scripts(paper: str | None) -> dict[str, Callable[[], Findings]]:
    """Return the script of one paper, or of each."""
    if paper is not None and paper not in PAPERS:
        raise InputError(f"unknown paper '{paper}'. {suggestion(paper, PAPERS)}")
    names = PAPERS if paper is None else [paper]
    return {n: import_module(f"abmsim.papers.{n.replace('-', '_')}").reproduce for n in names}


def _picture(figure: Figure) -> str:
    with io.BytesIO() as buffer:
        figure.savefig(buffer, format="png")
        return base64.b64encode(buffer.getvalue()).decode()


def _number(value: float) -> str:
    return "" if pd.isna(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def publish(
    papers: Mapping[str, Callable[[], Findings]],
    folder: Path | None = None,
    *,
    overwrite: bool = False,
    progress: Progress = silent,
) -> str:
    """Run the given papers' scripts and write their report. Return a summary to print."""
    planned = ("claims.csv", "report.html")
    with writing(folder or default_folder("reproduction"), planned, overwrite=overwrite) as writer:
        return _publish(papers, writer, progress)


def _publish(
    papers: Mapping[str, Callable[[], Findings]], writer: Writer, progress: Progress
) -> str:
    found: dict[str, Findings] = {}
    for name, reproduce in papers.items():
        progress(len(found), len(papers))
        found[name] = reproduce()
    progress(len(found), len(papers))
    rows = [{"paper": name, **claim._asdict()} for name in found for claim in found[name].claims]
    tallies = {name: Counter(claim.agrees for claim in found[name].claims) for name in found}
    pages = Environment(loader=PackageLoader(__package__, "."), autoescape=True)
    pages.filters |= {"picture": _picture, "number": _number}
    html = pages.get_template("report.html").render(
        found=found, tallies=tallies, rules=RULES, version=__version__
    )
    writer.write("claims.csv", pd.DataFrame(rows))
    writer.write("report.html", html)
    writer.finish("reproduction", {"agrees": tallies})
    lines = [
        f"{name}: {tally['yes']} agree, {tally['no']} do not, {tally['not checked']} not checked"
        for name, tally in tallies.items()
    ]
    lines += [NO_REPORTS] * any(NO_REPORTS in findings.notes for findings in found.values())
    return "\n".join([*lines, f"The report is {writer.path / 'report.html'}"])
