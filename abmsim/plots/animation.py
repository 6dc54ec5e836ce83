"""A run as a GIF: the space beside the curves."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from abmsim.plots.curves import Names, count_axis
from abmsim.plots.places import draw_people, draw_space
from abmsim.plots.style import INK, literal, new_figure
from abmsim.scenario.schema import Scenario

_MOST_DOTS = 30_000
_MILLISECONDS_A_FRAME = 100


def _frames(
    scenario: Scenario, counts: pd.DataFrame, moments: Iterable[tuple[int, pd.DataFrame, float]]
) -> Iterator[Image.Image]:
    names, has_space = Names.of(scenario), scenario.extent is not None
    figure, panels = new_figure(1, 1 + has_space, size=(4.8 * (1 + has_space), 4.4))
    figure.set_dpi(80)
    canvas, curves = FigureCanvasAgg(figure), panels[-1]
    for index, state in enumerate(names.states):
        time = counts["step"] * names.step_days
        curves.plot(
            time, counts[state], color=names.colours[index], label=literal(names.labels[state])
        )
    count_axis(curves, "people")
    curves.set_xlabel(names.time)
    cursor = curves.axvline(0, color=INK, linewidth=1)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    if has_space:
        draw_space(panels[0], scenario)
    for step, people, radius in moments:
        now = f"{step * names.step_days:,.2f}".removesuffix(".00")
        figure.suptitle(literal(f"{names.title}, {names.time} {now}"))
        cursor.set_xdata([step * names.step_days] * 2)
        if has_space:
            for dots in list(panels[0].collections):
                dots.remove()
            draw_people(panels[0], scenario, people.iloc[:: -(-len(people) // _MOST_DOTS)], radius)
        canvas.draw()  # type: ignore[no-untyped-call]
        figure.set_layout_engine("none")  # or the panels would twitch from frame to frame
        yield Image.fromarray(np.array(canvas.buffer_rgba())[..., :3])  # type: ignore[no-untyped-call]


def write_animation(
    path: Path,
    scenario: Scenario,
    counts: pd.DataFrame,
    moments: Iterable[tuple[int, pd.DataFrame, float]],
) -> None:
    """Write a frame for each moment: its step, everybody then, and the contact radius to draw."""
    frames = _frames(scenario, counts, moments)
    options = {"append_images": frames, "duration": _MILLISECONDS_A_FRAME, "loop": 0}
    next(frames).save(path, "GIF", save_all=True, **options)
