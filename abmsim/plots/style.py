"""The look of every figure. Figures are made without pyplot, so any thread may draw one."""

import io
import unicodedata
from collections.abc import Sequence
from itertools import cycle

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font

# Okabe and Ito's colour-blind-safe set, then two of Paul Tol's.
PALETTE = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#882255",
    "#999933",
    "#332288",
)
INK = "#222222"
MUTED = "#888888"

_SHAPES_TEXT = (3, 11)


class _Figure(Figure):
    """Shows itself in a notebook, whether or not pyplot was ever imported."""

    def _repr_png_(self) -> bytes:
        with io.BytesIO() as buffer:
            self.savefig(buffer, format="png")
            return buffer.getvalue()


def colour(index: int) -> str:
    """Return the colour of the series at `index`."""
    return PALETTE[index % len(PALETTE)]


def state_colours(
    states: Sequence[str], infectious: Sequence[str], exposed: Sequence[str]
) -> list[str]:
    """Return a colour for each state: the first infectious one is red, the first exposed orange."""
    leading = {next(iter(exposed), None): PALETTE[3], next(iter(infectious), None): PALETTE[1]}
    spare = cycle([tint for tint in PALETTE if tint not in map(leading.get, states)])
    return [leading.get(state) or next(spare) for state in states]


def _is_unshaped(text: str) -> bool:
    """Return whether text runs from right to left and this Matplotlib would draw it backwards."""
    is_reversed = any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in text)
    return is_reversed and matplotlib.__version_info__ < _SHAPES_TEXT


def can_be_drawn(text: str) -> bool:
    """Return whether the font has all of a text's letters, and would join and order them right."""
    known = get_font(findfont(FontProperties())).get_charmap()
    return not _is_unshaped(text) and all(ord(letter) in known for letter in text)


def literal(text: object) -> str:
    """Return users' text in a form that Matplotlib draws as typed, and keeps in legends."""
    words = ("…" if _is_unshaped(word) else word for word in str(text).split(" "))
    escaped = " ".join(words).replace("$", r"\$")
    return f"\u200b{escaped}" if escaped.startswith("_") else escaped


def short_number(value: float, _: object = None) -> str:
    """Return a tick's label, with k for thousands and M for millions."""
    size, unit = next(
        it for it in ((1e6, "M"), (1e3, "k"), (1, "")) if abs(value) >= it[0] * bool(it[1])
    )
    return f"{value / size:.4g}{unit}"


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (8, 4.5), sharex: bool = False
) -> tuple[Figure, Sequence[Axes]]:
    """Return a figure of `size` inches and its axes, row by row."""
    figure = _Figure(figsize=size, dpi=110, layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, sharex=sharex).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_prop_cycle(color=PALETTE)
        axes.grid(alpha=0.25)
    return figure, panels
