"""A painted plan: its brushes, its templates, and a picture turned into one."""

import io
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from abmsim.errors import InputError
from abmsim.scenario.loading import load_agent_scenario

from .live_map import png_address

SEATS, LUNCH, SHARED = "abcd", "n", "m"
BRUSHES = {
    "#": ("Wall", "#333333"),
    "+": ("Door", "#E69F00"),
    ".": ("Floor", "#FFFFFF"),
    "a": ("Desks 1", "#A6D4F0"),
    "b": ("Desks 2", "#A8E0CB"),
    "c": ("Desks 3", "#E8C3D9"),
    "d": ("Desks 4", "#F5EFA0"),
    SHARED: ("Shared room", "#C9C3EE"),
    LUNCH: ("Lunch room", "#F6C7A4"),
    "~": ("Outside", "#E4E4E4"),
}
TEMPLATES = ("Classroom", "Office", "Empty plan")
_MOST_SIDE, _PICTURE_SIDE, _PIXELS_A_CELL, _MOST_COLOURS = 80, 40, 16, 8
_MOST_PIXELS = 40_000_000


def template(name: str) -> str:
    """Return the drawing of one of `TEMPLATES`."""
    if name not in TEMPLATES[:2]:
        return "\n".join(["#" * 24, *[f"#{'.' * 22}#"] * 14, "#" * 24])
    space: Any = load_agent_scenario(name.lower()).space
    own = {"c": "a"} if name == "Classroom" else {"k": SHARED}
    return str(space.drawing.strip().translate(str.maketrans(own)))


def checked(drawing: str) -> list[str]:
    """Return the rows of a drawing, which may have come from a link."""
    rows = drawing.split("\n")
    is_even = len(set(map(len, rows))) == 1 and 0 < len(rows[0]) <= _MOST_SIDE >= len(rows)
    if not is_even or not set("".join(rows)) <= BRUSHES.keys():
        raise InputError("The plan in this link is damaged.")
    return rows


def painted(drawing: str, mark: str, x: int, y: int, width: int, height: int) -> str:
    """Return a drawing with a rectangle filled."""
    cells = np.array(list(map(list, checked(drawing))))
    cells[y : y + height, x : x + width] = mark
    return "\n".join(checked("\n".join(map("".join, cells))))


@dataclass(frozen=True, eq=False)
class Picture:
    """An image in a few `colours`. `codes` has each pixel's colour, `marks` each colour's brush."""

    codes: NDArray[np.uint8]
    colours: NDArray[np.uint8]
    marks: str

    @classmethod
    def read(cls, name: str, content: bytes) -> Self:
        """Take dark colours for walls, and the others for floor."""
        try:
            with Image.open(
                io.BytesIO(content), formats=("PNG", "JPEG", "GIF", "WEBP", "BMP")
            ) as file:
                if file.width * file.height > _MOST_PIXELS:
                    raise ValueError
                image = ImageOps.exif_transpose(file).convert("RGBA")
        except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
            raise InputError(
                f"{name}: is no PNG or JPEG picture of up to 40 million pixels."
            ) from None
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")
        cells = (max(round(_PICTURE_SIDE * side / max(image.size)), 1) for side in image.size)
        image = image.resize(
            (next(cells) * _PIXELS_A_CELL, next(cells) * _PIXELS_A_CELL), Image.Resampling.NEAREST
        )
        pixels = np.asarray(image).reshape(-1, 3)
        colours = _main_colours(pixels)
        codes = abs(pixels[:, None].astype(np.int16) - colours).sum(axis=2).argmin(axis=1)
        marks = "".join("#" if tint.max() < 110 else "." for tint in colours)
        return cls(codes.astype(np.uint8).reshape(image.height, -1), colours, marks)

    def assigned(self, which: int | list[float], mark: str) -> Self:
        """Return the picture with the brush `mark` given to one colour.

        `which` is the colour's number, or a point [x, y] in shares of the width and the height.
        """
        if isinstance(which, list):
            x, y = (
                int(np.clip(at, 0, 0.9999) * side)
                for at, side in zip(which, self.codes.shape[::-1], strict=True)
            )
            which = int(self.codes[y, x])
        return replace(self, marks=self.marks[:which] + mark + self.marks[which + 1 :])

    @property
    def drawing(self) -> str:
        """The plan: a cell gets its commonest brush, but a thin line makes a wall or a door."""
        order = np.array(list(BRUSHES))
        has = np.array(list(self.marks))[self.codes][..., None] == order
        shares = has.reshape(
            -1, _PIXELS_A_CELL, has.shape[1] // _PIXELS_A_CELL, _PIXELS_A_CELL, len(order)
        ).mean(axis=(1, 3))
        shares[..., :2] += (shares[..., :2] > 0.03) * [2, 4]
        return "\n".join(map("".join, order[shares.argmax(axis=2)]))

    @property
    def shown(self) -> dict[str, Any]:
        """What painter.html needs."""
        Image.fromarray(self.colours[self.codes]).save(buffer := io.BytesIO(), "png")
        colours = [
            {"colour": "#" + bytes(tint).hex(), "meaning": BRUSHES[mark][0]}
            for tint, mark in zip(self.colours, self.marks, strict=True)
        ]
        return {"source": png_address(buffer.getvalue()), "colours": colours}


def _main_colours(pixels: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Return the commonest colours that differ clearly, so that soft edges add none."""
    _, first, counts = np.unique(pixels // 8 @ [1024, 32, 1], return_index=True, return_counts=True)
    found: list[NDArray[np.uint8]] = []
    for tint in pixels[first[np.argsort(-counts)][: (counts > len(pixels) / 2000).sum() or 1]]:
        if all(abs(tint.astype(int) - other).sum() > 60 for other in found):
            found.append(tint)
    return np.array(found[:_MOST_COLOURS])
