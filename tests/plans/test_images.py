import io

import numpy as np
import pytest
from PIL import Image, ImageDraw

import abmsim
from abmsim import InputError
from tests.support import scenario

COLOURS = {"#000000": "wall", "white": "floor", "#3c78d8": "desks", "#ffb060": "canteen"}
GREYS = {"#000000": "wall", "white": "floor", "#717171": "desks", "#bfbfbf": "canteen"}


def drawn(resampling=Image.Resampling.LANCZOS, wall=14):
    """Two rooms, parted by a slanting wall, over a corridor. Drawn large and then smoothed."""
    image = Image.new("RGB", (960, 640), "white")
    pen = ImageDraw.Draw(image)
    pen.polygon([(0, 0), (403, 0), (557, 451), (0, 451)], "#3c78d8")
    pen.polygon([(403, 0), (960, 0), (960, 451), (557, 451)], "#ffb060")
    pen.line([(400, -9), (557, 451)], "black", wall)
    pen.line([(0, 451), (960, 451)], "black", wall)
    return image.resize((120, 80), resampling)


def with_alpha(image):
    pixels = np.array(image.convert("RGBA"))
    pixels[(pixels[..., :3] == 255).all(axis=2)] = 0
    return Image.fromarray(pixels)


def planned(image, legend=COLOURS, form="PNG"):
    with io.BytesIO() as buffer:
        image.save(buffer, form)
        space = {"kind": "plan", "scale": 0.1, "radius": 1, "image": "plan.png", "legend": legend}
        return scenario(files={"plan.png": buffer.getvalue()}, space=space)


@pytest.mark.parametrize(
    ("image", "legend"),
    [
        (drawn(Image.Resampling.NEAREST), COLOURS),
        (drawn(), COLOURS),
        (drawn(wall=8), COLOURS),
        (drawn(Image.Resampling.BOX, wall=8), COLOURS),
        (with_alpha(drawn()), COLOURS),
        (drawn().quantize(128, dither=Image.Dither.NONE), COLOURS),
        (drawn().convert("L"), GREYS),
        (drawn().convert("LA"), GREYS),
        (Image.fromarray(np.array(drawn().convert("L"), np.uint16) * 257), GREYS),
    ],
)
def test_an_exported_picture_gives_the_plan_that_was_drawn(image, legend):
    plan = planned(image, legend).floor_plan
    areas = plan.areas[1:] * 0.1**2
    assert (areas > 0).sum(axis=1).tolist() == [1, 1, 1]  # three sealed rooms, of one zone each
    assert areas.sum(axis=0) == pytest.approx([12 * 2.36, 6 * 5.64, 6 * 5.64], rel=0.08)
    assert plan.zones[plan.tiles[-1, 0]] == "desks"


@pytest.mark.parametrize("box", [(20, 65, 40, 75), (20, 70, 40, 70)])
def test_a_colour_outside_the_legend_is_reported(box):
    image = drawn()
    ImageDraw.Draw(image).rectangle(box, "#00c000")
    with pytest.raises(
        InputError, match=rf"match nothing.*#00c000 \(\d+ pixels, first at x=20, y={box[1]}"
    ):
        planned(image)


def test_a_picture_that_is_too_large_or_no_png():
    with pytest.raises(InputError, match="over 16,777,216 pixels"):
        planned(Image.new("1", (5000, 4000)))
    with pytest.raises(InputError, match="not a PNG"):
        planned(drawn(), form="JPEG")


def test_the_picture_is_saved_with_the_results(tmp_path):
    first = abmsim.run(planned(drawn()), seed=1, out=tmp_path)
    assert abmsim.run(tmp_path / "scenario.toml", seed=1).counts.equals(first.counts)
