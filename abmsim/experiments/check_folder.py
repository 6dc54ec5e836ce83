"""What `abmsim check` writes: a town, and what varies with time."""

from pathlib import Path
from typing import Any

import pandas as pd

from abmsim.diagnosis import town
from abmsim.diagnosis.formulas import curves
from abmsim.files.output import csv_text
from abmsim.files.results_folder import Writer, writing
from abmsim.frames import column_values
from abmsim.plots.over_time import plot_formulas
from abmsim.plots.town import plot_town
from abmsim.progress import Progress
from abmsim.scenario.breakdown import band_labels
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.population import HOUSEHOLD, Sizes

FIGURE, FORMULAS, AGENTS = "population.png", "formulas.png", "agents.csv"
_ROWS_AT_A_TIME = 200_000


def write_check(
    scenario: Scenario, folder: Path, *, agents: bool, overwrite: bool, progress: Progress
) -> None:
    """Write the figures and their tables; and with `agents`, a row for each person."""
    files = _town_files(scenario) if scenario.town else {}
    if over_time := curves(scenario):
        files[FORMULAS] = plot_formulas(f"{scenario.name}: what varies with time", over_time)
    with writing(folder, [*files, *[AGENTS] * agents], overwrite=overwrite) as writer:
        for name, content in files.items():
            writer.write(name, content)
        if agents:
            _write_agents(scenario, writer, progress)
        seed = {"seed": scenario.recipe.seed} if scenario.town else {}
        writer.finish("check", {"scenario": scenario.name, **seed})


def _town_files(scenario: Scenario) -> dict[str, Any]:
    recipe, contacts = scenario.recipe, town.who_meets_whom(scenario)
    sizes = {HOUSEHOLD: recipe.households} | {name: it.size for name, it in recipe.groups.items()}
    margins = {"people": town.age_margins(scenario)} | {
        name: town.size_margins(scenario, name, it)
        for name, it in sizes.items()
        if isinstance(it, Sizes)
    }
    labels = band_labels(town.MIXING_BANDS, is_whole=True)
    pairs = [
        (name, own, other, matrix[row, column])
        for name, matrix in contacts.items()
        for row, own in enumerate(labels)
        for column, other in enumerate(labels)
    ]
    rows = [(name, *row) for name, table in margins.items() for row in table.to_numpy()]
    title = f"{scenario.name}: {scenario.population:,} people, of seed {recipe.seed}"
    files = {
        FIGURE: plot_town(title, margins, contacts, town.MIXING_BANDS[-1] + 5),
        "margins.csv": pd.DataFrame(rows, columns=["of", "band", "asked", "made"]),
        "contacts.csv": pd.DataFrame(pairs, columns=["setting", "age", "with", "contacts"]),
    }
    if recipe.commuting:
        files["commuters.csv"] = pd.concat(town.commuters(scenario, it) for it in recipe.commuting)
    return files


def _write_agents(scenario: Scenario, writer: Writer, progress: Progress) -> None:
    with writer.file(AGENTS) as file, file.open("w", encoding="utf-8", newline="") as out:
        for start in range(0, scenario.population, _ROWS_AT_A_TIME):
            rows = slice(start, start + _ROWS_AT_A_TIME)
            table = {title: column_values(it, rows) for title, it in scenario.columns.items()}
            out.write(csv_text(pd.DataFrame(table), header=not start))
            progress(min(rows.stop, scenario.population), scenario.population)
