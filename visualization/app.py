"""The app that Solara serves. Each browser tab has its own copy of everything below `Page`."""

from pathlib import Path
from typing import Any

import solara
import solara.lab

from abmsim.plots.style import colour

from .compare_page import ComparePage
from .data_page import DataPage
from .fuzzy_page import FuzzyPage
from .picker import use_shelf
from .watch_page import WatchPage
from .widgets import box, text

_STYLE = Path(__file__).with_name("style.css").read_text("utf-8")


def _use_palette() -> None:
    solara.lab.theme.themes.light.primary = colour(0)
    solara.lab.theme.themes.light.error = "#A33B00"


@solara.component
def Layout(children: list[Any]) -> Any:
    """Replace Solara's own frame with none."""
    return solara.Div(children=children)


@solara.component
def Page() -> None:
    """The pages. One is built on its first visit, and then keeps its state while hidden."""
    shelf = use_shelf()
    (current, visited), store = solara.use_state((0, frozenset({0})))
    solara.use_effect(_use_palette, [])
    pages = {
        "Watch": lambda: WatchPage(shelf, current == 0),
        "Compare": lambda: ComparePage(shelf),
        "Fuzzy": FuzzyPage,
        "Data": DataPage,
    }
    with box("abmsim"):
        solara.Title("abmsim")
        solara.Style(_STYLE)
        with box("", "header"):
            text("abmsim", tag="h1")
            with solara.v.Tabs(v_model=current, on_v_model=lambda to: store((to, visited | {to}))):
                for title in pages:
                    solara.v.Tab(children=[title])
        for index, page in enumerate(pages.values()):
            with box("shown" if index == current else "d-none"):
                if index in visited:
                    page()
