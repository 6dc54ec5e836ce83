"""The live map, as data for map.html. Matplotlib would take 100 ms a frame."""

import base64
import io
import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgb
from numpy.typing import NDArray
from PIL import Image

from abmsim.engine.run.simulation import Simulation
from abmsim.plots.curves import Names
from abmsim.plots.places import _PLAN_TINTS, _ZONE_TINTS
from abmsim.scenario.places.atlas import Atlas
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.quantities import evaluate
from abmsim.scenario.sections.spaces import Grid, Room

MOST_ZOOM = 256
MOST_DOTS = 3000
_SIDE = 1000  # the map's longer side, in the page's drawing units
_PIXELS = 500  # the same in a raster
_MOST_PLAN_PIXELS = 1200
_SHARES = (0, 0.001, 0.01, 0.1)
_SHARE_TINTS = ("#C8C8C8", "#FED976", "#FD8D3C", "#E31A1C", "#800026")

Floats = NDArray[np.floating[Any]]


class View(NamedTuple):
    """The part of the space on show. Its centre is in shares of the width and the height."""

    zoom: float = 1
    x: float = 0.5
    y: float = 0.5

    def moved(self, factor: float, across: float, up: float) -> "View":
        """Return the view zoomed by `factor`, and shifted by shares of what is now on show."""
        zoom = min(max(self.zoom * factor, 1), MOST_ZOOM)
        x, y = (
            min(max(centre + shift / self.zoom, 0.5 / zoom), 1 - 0.5 / zoom)
            for centre, shift in ((self.x, across), (self.y, up))
        )
        return View(zoom, x, y)


def png_address(png: bytes) -> str:
    """Return a PNG as a data URL."""
    return "data:image/png;base64," + base64.b64encode(png).decode()


def _size(scenario: Scenario) -> tuple[float, float]:
    """Return the width and height of the space; without one, of a square that seats everybody."""
    if scenario.extent is None:
        return (math.ceil(math.sqrt(scenario.population)),) * 2
    edge = isinstance(scenario.space, Grid)
    return scenario.extent[0] + edge, scenario.extent[1] + edge


def _places(simulation: Simulation) -> tuple[Floats, Floats]:
    people, scenario = simulation.population.people, simulation.scenario
    if scenario.extent is None:
        line, seat = np.divmod(people.ids, int(_size(scenario)[0]))
        return seat + 0.5, line + 0.5
    ticks, edge = simulation.space.lattice.ticks, 0.5 * isinstance(scenario.space, Grid)
    return people.x / ticks + edge, people.y / ticks + edge


def map_frame(simulation: Simulation, view: View) -> dict[str, Any]:
    """Return the people in view: as a path of dots for each state, or if many as a raster."""
    scenario, people = simulation.scenario, simulation.population.people
    if scenario.atlas is not None:
        return _country_frame(simulation, scenario.atlas, view)
    width, height = _size(scenario)
    unit = _SIDE / max(width, height)
    box, scale = (width * unit, height * unit), unit * view.zoom
    left = box[0] * (0.5 - view.x * view.zoom)
    top = box[1] * (0.5 - (1 - view.y) * view.zoom)
    x, y = _places(simulation)
    x, y = left + x * scale, top + (height - y) * scale
    present = simulation.present
    shown = present & (x >= 0) & (x <= box[0]) & (y >= 0) & (y <= box[1])
    x, y, states = x[shown], y[shown], people.state[shown]
    spreads = np.isin(scenario.states, scenario.infectious)
    frame = {
        "box": box,
        "whole": [left, top, box[0] * view.zoom, box[1] * view.zoom],
        "zoom": view.zoom,
        "caption": _caption(scenario, view, int((~present).sum())),
    }
    colours = Names.of(scenario).colours
    if states.size > MOST_DOTS:
        cells = None if isinstance(scenario.space, Room | Plan) else _SIDE / scale
        return frame | {"raster": _raster(x, y, states, spreads, colours, box, cells), "dots": []}
    space, crowd = scenario.space, scenario.population / view.zoom**2
    radius = evaluate(space.radius, simulation.values) if isinstance(space, Room | Plan) else 0
    dots = [
        {
            "path": _dots(x[states == code], y[states == code]),
            "colour": colours[code],
            "ring": 2 * float(radius) * scale * bool(spreads[code]),
        }
        for code in np.argsort(spreads, kind="stable").tolist()
    ]
    dot = min(240 / math.sqrt(crowd), 16, float(radius) * scale * 1.2 or 16)  # inside its ring
    return frame | {"dots": dots, "dot": max(dot, 6)}


def _country_frame(simulation: Simulation, atlas: Atlas, view: View) -> dict[str, Any]:
    """Return a dot for each place: larger for more people, and darker for more infected."""
    scenario, people = simulation.scenario, simulation.population.people
    is_infected = simulation.population.in_states(
        np.isin(scenario.states, scenario.infected_states)
    )
    places = np.searchsorted(atlas.sizes.cumsum(), people.ids[is_infected], "right")
    levels = np.searchsorted(_SHARES, np.bincount(places, minlength=atlas.sizes.size) / atlas.sizes)
    x, y = atlas.map_longitude * np.cos(np.radians(atlas.latitude.mean())), -atlas.latitude
    unit = 0.92 * _SIDE / max(np.ptp(x), np.ptp(y), 1e-9)
    box = [float(np.ptp(it) * unit + 0.08 * _SIDE) for it in (x, y)]
    x, y = (
        ((at - at.min()) * unit + 0.04 * _SIDE - centre * side) * view.zoom + side / 2
        for at, centre, side in zip((x, y), (view.x, 1 - view.y), box, strict=True)
    )
    sides = 6 * np.ceil(8 * np.sqrt(atlas.sizes / atlas.sizes.max()))
    dots = [
        {"path": _dots(x[own], y[own]), "colour": tint, "dot": side, "ring": 0}
        for side in np.unique(sides)[::-1].tolist()
        for level, tint in enumerate(_SHARE_TINTS)
        if (own := (sides == side) & (levels == level)).any()
    ]
    key = ["none", *(f"over {it:.1%}".replace(".0%", "%") for it in _SHARES)]
    return {
        **{"box": box, "zoom": view.zoom, "dots": dots, "caption": f"{atlas.sizes.size:,} places"},
        "key": list(zip(_SHARE_TINTS, key, strict=True)),
    }


def _caption(scenario: Scenario, view: View, absent: int) -> str:
    if scenario.extent is None:
        return "Everybody mixes at random, so places here mean nothing."
    width, height = (f"{side / view.zoom:,.4g}" for side in _size(scenario))
    unit = "cells" if isinstance(scenario.space, Grid) else "m"
    return f"{width} × {height} {unit}" + f"; {absent:,} away or isolating" * bool(absent)


def _dots(x: Floats, y: Floats) -> str:
    """Return an SVG path of strokes with no length, whose round ends are the dots."""
    return "".join(f"M{i:.1f} {j:.1f}h0" for i, j in zip(x.tolist(), y.tolist(), strict=True))


def _raster(
    x: Floats,
    y: Floats,
    states: NDArray[Any],
    spreads: NDArray[Any],
    colours: list[str],
    box: tuple[float, float],
    cells: float | None,
) -> str:
    """Return people as pixels. On a grid, `cells` is the number along the longer side."""
    pixels, usual = float(_PIXELS), 1 if states.size > 30_000 else 2
    if cells is not None and cells <= _PIXELS:  # whole pixels to a cell, or stripes appear
        usual = min(round(_PIXELS / cells), 4)
        pixels = cells * usual
    columns, lines = (max(1, round(side * pixels / _SIDE)) for side in box)
    i, j = ((at * (pixels / _SIDE) + 0.01).astype(np.intp) for at in (x, y))
    margin, on_top = usual + 3, spreads[states]
    picture = np.zeros((lines + 2 * margin, columns + 2 * margin), np.uint8)
    # The infectious go on top, and larger while they are few, or a crowd would hide them.
    larger = max(usual, 3) if on_top.sum() < MOST_DOTS else usual
    for these, side in ((~on_top, usual), (on_top, larger)):
        corner = margin - side // 2
        rows, places, codes = j[these] + corner, i[these] + corner, states[these] + 1
        for down, right in np.ndindex(side, side):
            picture[rows + down, places + right] = codes
    inner = picture[margin:-margin, margin:-margin]
    return _png(inner, ["white", *colours], clear=0)


def _png(codes: NDArray[Any], tints: list[Any], clear: int | None = None) -> str:
    image = Image.fromarray(np.ascontiguousarray(codes, np.uint8))
    image.putpalette([round(255 * part) for tint in tints for part in to_rgb(tint)])
    with io.BytesIO() as buffer:
        image.save(buffer, "png", compress_level=1, transparency=clear)
        return png_address(buffer.getvalue())


def plan_scenery(scenario: Scenario) -> dict[str, Any] | None:
    """Return a floor plan's pictures, and its zones' names at shares of its width and height."""
    if not isinstance(scenario.space, Plan):
        return None
    plan = scenario.floor_plan
    tints = {zone: _ZONE_TINTS[i % len(_ZONE_TINTS)] for i, zone in enumerate(plan.zones)}
    meanings = [(tints | _PLAN_TINTS)[meaning] for meaning in plan.meanings]
    stride = -(-max(plan.marks.shape) // _MOST_PLAN_PIXELS)
    marks, tiles = (array[::-stride, ::stride] for array in (plan.marks, plan.tiles))
    names = []
    for code, zone in list(enumerate(plan.zones))[1:]:
        lines, columns = np.nonzero(tiles == code)
        if lines.size:
            at = np.argmin(4 * (lines - lines.min()) ** 2 + (columns - columns.mean()) ** 2)
            x, y = (columns[at] + 0.5) / tiles.shape[1], (lines[at] + 0.5) / tiles.shape[0]
            names.append({"text": zone, "x": float(x), "y": float(y)})
    walls = np.array([meaning == "wall" for meaning in plan.meanings])[marks]
    return {
        "floor": _png(marks, meanings),
        "walls": _png(walls, ["white", _PLAN_TINTS["wall"]], clear=0),
        "names": names,
    }


def heat_layer(scenario: Scenario, heat: Floats) -> dict[str, Any]:
    """Return amounts by [y, x] as a picture, with its size in shares of the plan's."""
    width, height = _size(scenario)
    side, most = max(width / heat.shape[1], height / heat.shape[0]), float(heat.max())
    tints = colormaps["YlOrRd"](np.linspace(0, 1, 256))[:, :3]
    return {
        "picture": _png(np.ceil(heat[::-1] / (most or 1) * 255), list(map(tuple, tints)), clear=0),
        "size": [side * heat.shape[1] / width, side * heat.shape[0] / height],
        "most": f"{most:,.3g}",
        "ramp": ",".join("rgb({:.0f},{:.0f},{:.0f})".format(*tint * 255) for tint in tints[::51]),
    }
