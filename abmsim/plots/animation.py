"""A run as a GIF: its space, or the map of its places, beside the curves."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from numpy.typing import NDArray
from PIL import Image

from abmsim.plots.curves import Names, count_axis
from abmsim.plots.maps import INCIDENCE, incidence_map
from abmsim.plots.places import draw_people, draw_space
from abmsim.plots.style import INK, literal, new_figure
from abmsim.scenario.schema import Scenario

_MOST_DOTS = 30_000
_MILLISECONDS_A_FRAME = 100

Scenes = Callable[[Axes | None], Iterable[float]]
"""Draws each moment in turn on the axes beside the curves, if there are any; and yields its day."""


def scenes_of_people(
    scenario: Scenario, moments: Iterable[tuple[int, pd.DataFrame, float]]
) -> Scenes:
    """Return a scene for each moment: its step, everybody then, and the contact radius to draw."""

    def scenes(axes: Axes | None) -> Iterator[float]:
        if axes is not None:
            draw_space(axes, scenario)
        for step, people, radius in moments:
            if axes is not None:
                for dots in list(axes.collections):
                    dots.remove()
                draw_people(axes, scenario, people.iloc[:: -(-len(people) // _MOST_DOTS)], radius)
            yield step * scenario.step_days

    return scenes


def scenes_of_places(
    scenario: Scenario, days: NDArray[Any], incidence: NDArray[Any], shown: Iterable[int]
) -> Scenes:
    """Return a scene for each `shown` period, from the infections a day by [period, place]."""

    def scenes(axes: Any) -> Iterator[float]:
        assert scenario.atlas is not None
        per_1000 = incidence * 1000 / scenario.atlas.sizes
        drawn = incidence_map(axes, scenario.atlas, 4, per_1000)
        drawn.name_the_largest()
        axes.figure.colorbar(drawn.artist, ax=axes, label=INCIDENCE, format="%g", shrink=0.7)
        for period in shown:
            drawn.show(per_1000[period])
            yield float(days[period])

    return scenes


def _frames(scenario: Scenario, counts: pd.DataFrame, scenes: Scenes) -> Iterator[Image.Image]:
    names, has_map = (
        Names.of(scenario),
        bool(scenario.extent or (scenario.places and scenario.step_count)),
    )
    size = (11, 5) if scenario.places else (4.8 * (1 + has_map), 4.4)
    figure, panels = new_figure(1, 1 + has_map, size=size)
    figure.set_dpi(80)
    canvas, curves = FigureCanvasAgg(figure), panels[-1]
    for index, state in enumerate(names.states):
        time = counts["step"] * names.step_days
        curves.plot(
            time,
            counts[state] * (scenario.people_per_agent or 1),
            color=names.colours[index],
            label=literal(names.labels[state]),
        )
    count_axis(curves, "people")
    curves.set_xlabel("day")
    cursor = curves.axvline(0, color=INK, linewidth=1)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    for day in scenes(panels[0] if has_map else None):
        now = f"{day:,.2f}".removesuffix(".00")
        figure.suptitle(literal(f"{names.title}, day {now}"))
        cursor.set_xdata([day] * 2)
        canvas.draw()  # type: ignore[no-untyped-call]
        figure.set_layout_engine("none")  # or the panels would twitch from frame to frame
        yield Image.fromarray(np.array(canvas.buffer_rgba())[..., :3])  # type: ignore[no-untyped-call]


def write_animation(path: Path, scenario: Scenario, counts: pd.DataFrame, scenes: Scenes) -> None:
    """Write a frame for each scene."""
    frames = _frames(scenario, counts, scenes)
    options = {"append_images": frames, "duration": _MILLISECONDS_A_FRAME, "loop": 0}
    next(frames).save(path, "GIF", save_all=True, **options)
