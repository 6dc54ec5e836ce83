"""Draws the manual's pictures: python -m docs.figures [NAME...]"""

import io
import re
import shlex
import sys
import tempfile
from contextlib import chdir, suppress
from functools import partial
from pathlib import Path

from PIL import Image

import abmsim
from abmsim.cli import main
from abmsim.plots.style import new_figure
from tests.app.driving import Tab, chromium, served

DOCS = Path(__file__).parent.resolve()


def from_page(page, file, skip=()):
    """Carry out a page's commands as it shows them, until one has drawn a file."""
    blocks = re.findall(r"(?ms)^```(\w+)\n(.*?)^```", (DOCS / page).read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("docs").symlink_to(DOCS)
        for _, code in blocks:
            if named := re.match(r"# (\S+\.toml)\n", code):
                Path(named[1]).write_text(code, encoding="utf-8")
            for command in re.findall(r"(?m)^(?:\$ )?abmsim (.*)", code.replace("\\\n", "")):
                if not command.startswith(skip):
                    with suppress(SystemExit):
                        main(shlex.split(command, comments=True))
                for picture in Path().rglob(file):
                    return picture.read_bytes()
    raise LookupError(f"{page} draws no {file}")


def outbreak():
    changes = {"long_trips": 0.0005, "initial.I": 4, "initial.S": 15_000}
    model, days = abmsim.EpidemicModel("seir", rng=3, changes=changes), (25, 55, 85)
    figure, panels = new_figure(1, 4, size=(10, 3.1))
    tints = {"S": "#c4c9d0", "R": "#56B4E9", "E": "#D55E00", "I": "#D55E00"}
    for axes, day in zip(panels, days, strict=False):
        while model.steps < day:
            model.step()
        for state, tint in tints.items():
            people = model.people[model.people.state == state]
            axes.scatter(people.x, people.y, s=2.5, color=tint, linewidths=0)
        axes.set(title=f"day {day}", aspect=1)
        axes.set_axis_off()
    model.run_model()
    counts = model.counts.head(181)
    for label, state, count in (
        ("susceptible", "S", counts.S),
        ("infected", "I", counts.E + counts.I),
        ("recovered", "R", counts.R),
    ):
        panels[3].plot(counts.step, count, color=tints[state], label=label, linewidth=2)
    panels[3].set(xlabel="day", ylabel="people")
    figure.legend(frameon=False, loc="outside lower center", ncols=3)
    return figure


def app():
    with chromium() as browser, served("covid-town") as address:
        tab = Tab(browser.new_context(viewport={"width": 1280, "height": 1180}), address)
        tab.press("Compare", "tab")
        tab.type("Population", "10000")
        for policy in ("schools", "tracing"):
            tab.field("Add a policy").select_option(f"Ready-made: covid-town-{policy}")
            tab.find(".card .slider")
            tab.press("Add")
            tab.find(".policies", policy)
        tab.press("Compare")
        tab.find(".finding")
        tab.find(".abmsim img")
        return tab.page.screenshot()


def iran():
    return abmsim.run("iran", seed=1).plot_map()


def air():
    return abmsim.run("school-air", runs=10, seed=1, record=True).plot_air()


def classroom():
    policies = [f"classroom-{it}" for it in ("window", "filter", "masks", "half")]
    figure, panels = new_figure(1, 3, size=(9, 2.4))
    for axes, emission in zip(panels, (1, 10, 100), strict=True):
        result = abmsim.compare(
            "classroom", *policies, changes={"emission": emission}, runs=400, seed=1
        )
        rows = result.table.query("outcome == 'infections'").iloc[::-1]
        axes.barh(
            rows.scenario.str.removeprefix("classroom-"),
            rows.averted,
            xerr=rows.high - rows.averted,
        )
        axes.set(
            title=f"{emission} quanta an hour",
            xlabel=f"infections averted, of {rows.base.iloc[0]:.1f}",
        )
    return figure


def save(name, picture):
    """Keep it small: few colours."""
    file = io.BytesIO(picture if isinstance(picture, bytes) else b"")
    if not isinstance(picture, bytes):
        picture.savefig(file, format="png")
    small = Image.open(file).convert("RGB").quantize(128)
    small.save(DOCS / f"{name}.png", optimize=True)


PICTURES = {
    **{it.__name__: it for it in (outbreak, app, iran, air, classroom)},
    "tutorial-curves": partial(from_page, "tutorial.md", "curves.png"),
    "tutorial-masks": partial(from_page, "tutorial.md", "comparison.png", ("run", "r0")),
    "what-if": partial(from_page, "what-if.md", "comparison.png"),
    "hospital": partial(from_page, "hospital.md", "comparison.png", ("r0",)),
    "decide": partial(from_page, "decide.md", "optimisation.png"),
    "building": partial(from_page, "building.md", "building.png"),
    "seasons": partial(from_page, "seasons.md", "curves.png"),
    "mobility": partial(from_page, "seasons.md", "formulas.png", ("run",)),
    "behaviour": partial(from_page, "behaviour.md", "comparison.png"),
    "waning": partial(from_page, "behaviour.md", "curves.png", ("compare",)),
    "water": partial(from_page, "water.md", "stocks.png"),
    "mosquitoes": partial(from_page, "water.md", "stocks.png", ("compare",)),
    "trend": partial(from_page, "trend.md", "rt.png"),
    "population": partial(from_page, "population.md", "population.png"),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or PICTURES:
        save(name, PICTURES[name]())
