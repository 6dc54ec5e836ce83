"""A finished comparison, as Room and Compare show it."""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from abmsim.experiments.comparison import compare
from abmsim.experiments.comparison_result import Comparison
from abmsim.files.output import csv_text
from abmsim.progress import Progress
from abmsim.reports.answers import best_policy, caveat_of, ranked
from abmsim.reports.page import REPORT_FILE, page_of
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.outcomes import COST
from abmsim.wording import amount

from . import uploads, widgets
from .live_map import png_address
from .widgets import box, text
from .work import THREADS

_PICTURES = {
    "air.png": "The map of risk, with no measure",
    "comparison.png": "The baseline and each policy, with bands",
}


class Finding(NamedTuple):
    """A comparison's results without its runs. `asked` is the set-up that gave them."""

    asked: Any
    headline: str
    caveat: str
    notes: list[str]
    ranking: list[list[str]]
    table: pd.DataFrame
    pictures: dict[str, str]
    report: bytes


def find(
    asked: Any, scenarios: list[Scenario], runs: int, seed: int, progress: Progress, **options: Any
) -> Finding:
    """Compare the first scenario with the others."""
    base, caveat = scenarios[0], caveat_of(scenarios[0])
    uploads.check_comparison(base, runs, len(scenarios))
    result = compare(
        *scenarios, runs=runs, seed=seed, threads=THREADS, progress=progress, **options
    )
    with tempfile.TemporaryDirectory(prefix="abmsim-") as folder:
        result.save(folder)
        files = {title: Path(folder, name) for name, title in _PICTURES.items()}
        pictures = {
            title: png_address(it.read_bytes()) for title, it in files.items() if it.exists()
        }
        report = page_of(Path(folder)).encode()
    said = (it.removesuffix(" See --uncertain.") for it in result.printed.notes if it != caveat)
    notes = [result.printed.title, *(it for it in said if not it.startswith(" "))]
    return Finding(
        asked, best_policy(result), caveat, notes, _ranking(result), result.table, pictures, report
    )


def _ranking(result: Comparison) -> list[list[str]]:
    """Return a header, the baseline, and the policies from the best: their main mean outcomes."""
    order, table = ranked(result), result.table_in_people
    kind = "95% interval"
    if "q05" in order:
        kind = "90% of runs"
        order = order.assign(low=order["q05"], high=order["q95"])
    outcomes = list(table["outcome"].unique())
    beds = [it for it in outcomes if "bed" in it and "peak" in it]
    shown = [it for it in ("infections", "deaths", *beds[:1], COST) if it in outcomes]
    means = table.pivot(index="scenario", columns="outcome", values="policy")
    without = table.groupby("outcome")["base"].first()
    titles = (it.replace("_", " ").capitalize() for it in shown)
    return [
        ["Policy", f"Infections averted ({kind})", *titles],
        ["None", "", *(amount(without[it]) for it in shown)],
        *(
            [
                f"{rank}. {row.scenario}",
                f"{amount(row.averted)} ({amount(row.low)} to {amount(row.high)})",
                *(amount(means.loc[row.scenario, it]) for it in shown),
            ]
            for rank, row in enumerate(order.itertuples(), 1)
        ),
    ]


def show(finding: Finding) -> None:
    """Show the answer with its caveat, the ranking, the downloads and the figures."""
    with box("stack"):
        text(finding.headline, "finding")
        text(finding.caveat, "caveat")
        widgets.table(finding.ranking[0], finding.ranking[1:])
        with box("line"):
            widgets.download("Report", REPORT_FILE, lambda: finding.report)
            widgets.download("Table", "comparison.csv", lambda: csv_text(finding.table).encode())
        for note in finding.notes:
            text(note, "note")
        for title, picture in finding.pictures.items():
            widgets.picture(picture, title)
