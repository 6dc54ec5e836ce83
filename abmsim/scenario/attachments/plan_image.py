"""A floor plan from a PNG as drawing programs export it."""

import io
import warnings
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor
from scipy import ndimage

from abmsim.errors import InputError
from abmsim.scenario import limits
from abmsim.scenario.sections.base import KeyProblem

Colours = NDArray[np.float32]
Mask = NDArray[np.bool_]

_TRANSPARENT = "transparent"
_SAME = 10  # colours this close on every channel match
_BLEND = 20  # and this close to a mix of two are a soft edge
_EDGE_PIXELS = 4
_WALL_SHARE = 0.3  # low enough that a smoothed wall one pixel wide stays closed
_MOST_COLOURS = 50_000


def read_image(content: bytes, name: str, legend: tuple[tuple[str, str], ...]) -> NDArray[np.uint8]:
    """Return the entry of the legend that each pixel has, top line first."""
    palette = _palette([key for key, _ in legend])
    rgb, clear = _pixels(content, name)
    packed = rgb[..., 0].astype(np.int32) << 16 | rgb[..., 1].astype(np.int32) << 8 | rgb[..., 2]
    codes, index = np.unique(packed, return_inverse=True)
    if codes.size > _MOST_COLOURS:
        raise InputError(f"{name}: has {codes.size:,} colours. Draw the plan in flat colours.")
    colours = (codes[:, np.newaxis] >> [16, 8, 0] & 255).astype(np.float32)
    distance = np.nan_to_num(np.abs(colours[:, np.newaxis] - palette).max(axis=2), nan=np.inf)
    marks = distance.argmin(axis=1).astype(np.uint8)[index]
    matched = (distance.min(axis=1) <= _SAME)[index]
    for entry in np.flatnonzero(np.isnan(palette[:, 0])):
        marks[clear], matched[clear] = entry, True
    if matched.all():
        return np.asarray(marks)

    is_wall = np.array([meaning == "wall" for _, meaning in legend])
    solid = matched & (is_wall[marks] | _in_a_patch(np.where(matched, marks, -1)))
    floor = solid & ~is_wall[marks]
    if not floor.any():
        _refuse_strays(name, rgb, ~matched)
    to_solid = ndimage.distance_transform_cdt(~solid)
    nearest = ndimage.distance_transform_cdt(~floor, return_distances=False, return_indices=True)
    beside = marks[tuple(nearest)]
    # Where zones meet a wall, three colours mix.
    at_junction = ndimage.maximum_filter(beside, 5) != ndimage.minimum_filter(beside, 5)
    is_edge = (to_solid <= _EDGE_PIXELS) & (_is_a_mix(colours, palette)[index] | at_junction)
    _refuse_strays(name, rgb, ~matched & ~is_edge)

    soft, under = ~solid, beside[~solid]
    background, wall_share = np.nan_to_num(palette, nan=255)[under], np.float32(_WALL_SHARE)
    for wall in np.flatnonzero(is_wall):
        share, miss = _mix(rgb[soft].astype(np.float32), background, palette[wall])
        is_that_wall = (share > wall_share) & ((miss <= 2 * _BLEND) | (share > 0.6))
        under = np.where(is_that_wall, wall, under)
    marks[soft] = under
    return np.asarray(marks)


def _palette(keys: list[str]) -> Colours:
    """Return the legend's colours, with NaN for the entry "transparent"."""
    if not keys:
        raise KeyProblem("space.legend", 'is missing. Give colours, such as "#000000" = "wall".')
    palette = np.full((len(keys), 3), np.nan, np.float32)
    for index, key in enumerate(keys):
        try:
            if key != _TRANSPARENT:
                palette[index] = ImageColor.getrgb(key)[:3]
        except ValueError:
            raise KeyProblem(f"space.legend.{key}", 'is not a colour. Write "#ff8800".') from None
    for first, second in combinations(range(len(keys)), 2):
        if np.abs(palette[first] - palette[second]).max() <= _SAME:
            raise KeyProblem("space.legend", f"{keys[first]} and {keys[second]} look the same.")
    return palette


def _pixels(content: bytes, name: str) -> tuple[NDArray[np.uint8], Mask]:
    """Return the picture as if laid on white paper, and where it is fully transparent."""
    too_large = InputError(f"{name}: has over {limits.PLAN_PIXELS:,} pixels. Export it smaller.")
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            image: Image.Image = Image.open(io.BytesIO(content), formats=["PNG"])
        if image.width * image.height > limits.PLAN_PIXELS:
            raise too_large
        if image.mode.startswith("I"):  # 16-bit grey, which Pillow would clip
            image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
        image = image.convert("RGBA")
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, SyntaxError):
        raise InputError(f"{name}: is damaged, or is not a PNG. Export the plan as PNG.") from None
    on_paper = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image)
    return np.asarray(on_paper)[..., :3], np.asarray(image)[..., 3] == 0


def _in_a_patch(marks: NDArray[np.integer]) -> Mask:
    """Return the pixels in a 3 x 3 square of one mark. A soft edge can match by chance."""
    centres = ndimage.maximum_filter(marks, 3) == ndimage.minimum_filter(marks, 3)
    return np.asarray(ndimage.maximum_filter(centres, 3))


def _mix(colours: Colours, first: Colours, second: Colours) -> tuple[Colours, Colours]:
    """Return the share of `second` in each colour, and how far it is from any mix of the two."""
    span = second - first
    share = ((colours - first) * span).sum(axis=-1) / np.maximum((span * span).sum(axis=-1), 1)
    # Sharp resampling overshoots a little on both sides of an edge.
    nearest = (first + share.clip(-0.25, 1.25)[:, np.newaxis] * span).clip(0, 255)
    return share, np.abs(colours - nearest).max(axis=-1)


def _is_a_mix(colours: Colours, palette: Colours) -> Mask:
    found = np.zeros(len(colours), bool)
    for first, second in combinations(np.nan_to_num(palette, nan=255), 2):
        found[~found] = _mix(colours[~found], first, second)[1] <= _BLEND
    return found


def _refuse_strays(name: str, rgb: NDArray[np.uint8], stray: Mask) -> None:
    if not stray.any():
        return
    colours, first, counts = np.unique(rgb[stray], axis=0, return_index=True, return_counts=True)
    places = np.argwhere(stray)[first]
    listed = ", ".join(
        f"#{colours[i].tobytes().hex()} ({counts[i]:,} pixels, first at x={places[i][1]}, "
        f"y={places[i][0]})"
        for i in np.argsort(-counts)[:5]
    )
    raise InputError(
        f"{name}: has colours that match nothing in the legend: {listed}. "
        "Add them to space.legend, or paint them over."
    )
