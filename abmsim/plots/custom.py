"""The figures of users' own analyses."""

import io

from matplotlib.figure import Figure
from matplotlib.image import imread

from abmsim.plots.style import new_figure


def empty_figure() -> Figure:
    """Return a figure of the usual size, with no axes."""
    figure, (axes,) = new_figure()
    axes.remove()
    return figure


def figure_of_png(png: bytes) -> Figure:
    """Return a figure that shows a PNG image, pixel for pixel."""
    figure = empty_figure()
    figure.set_layout_engine("none")
    figure.figimage(imread(io.BytesIO(png)), resize=True)
    return figure
