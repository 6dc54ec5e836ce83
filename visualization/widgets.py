"""The parts that pages are made of. Each shows users' text as text, never as markup."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import solara
from matplotlib.figure import Figure

from abmsim.errors import InputError

from .live_map import png_address

Data = dict[str, Any]
Handler = Callable[..., None]


@solara.component_vue("transport.html")
def Transport(
    clock: Data, visible: bool, event_advance: Handler, event_reset: Handler, event_reseed: Handler
) -> None:
    """Play, pause, step, reset, speed and seed."""


@solara.component_vue("map.html")
def Map(frame: Data, plan: Data | None, heat: Data | None, event_look: Handler) -> None:
    """The people, over their floor plan and its heat map if there are any."""


@solara.component_vue("curves.html")
def Curves(frame: Data, event_toggle: Handler) -> None:
    """The counts over time, and the legend."""


@solara.component_vue("bars.html")
def Bars(tables: list[Data]) -> None:
    """Tables with a bar in each cell."""


@solara.component_vue("sliders.html")
def Sliders(sliders: list[Data], answers: int, event_move: Handler) -> None:
    """Sliders. Raising `answers` puts back one whose move was refused."""


@solara.component_vue("upload.html")
def _Upload(label: str, hint: str, multiple: bool, limit: int, event_receive: Handler) -> None:
    """A place to choose or drop files."""


def upload(
    label: str,
    hint: str,
    megabytes: int,
    on_files: Callable[[dict[str, bytes]], None],
    attempt: Callable[[Callable[[], None]], None],
    *,
    multiple: bool = False,
) -> None:
    """Offer an upload. `on_files` is called through `attempt`, which shows any refusal."""

    def accept(sent: Data, buffers: Sequence[Any]) -> None:
        names = [str(name)[:200] for name in sent["names"]]
        if max(sent["size"], sum(len(buffer) for buffer in buffers)) > megabytes << 20:
            raise InputError(f"{', '.join(names)}: larger than the app's limit of {megabytes} MB.")
        on_files(dict(zip(names, map(bytes, buffers), strict=True)))

    def receive(sent: Data, buffers: Sequence[Any] = ()) -> None:
        attempt(lambda: accept(sent, buffers))

    _Upload(label=label, hint=hint, multiple=multiple, limit=megabytes << 20, event_receive=receive)


def box(classes: str, tag: str = "div") -> Any:
    """Return a container, for use in `with`."""
    return solara.v.Html(tag=tag, class_=classes)


def text(content: str, classes: str = "", tag: str = "div") -> Any:
    """Show text as it is."""
    return solara.v.Html(tag=tag, class_=classes, children=[content])


def problem(message: str) -> None:
    """Show what went wrong, if anything did."""
    with solara.v.Alert(type="error", text=True, dense=True, value=bool(message)):
        text(message[:1500], "problem")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Show rows of text."""
    with box("wide"), box("", "table"):
        with box("", "thead"), box("", "tr"):
            for title in header:
                text(title, tag="th")
        with box("", "tbody"):
            for row in rows:
                with box("", "tr"):
                    for cell in row:
                        text(cell, tag="td")


def drawn(figure: Figure) -> str:
    """Return a figure as a data URL, for `picture`."""
    with io.BytesIO() as buffer:
        figure.savefig(buffer, format="png", dpi=130)
        return png_address(buffer.getvalue())


def picture(address: str, description: str) -> None:
    """Show a figure."""
    solara.v.Html(tag="img", class_="picture", attributes={"src": address, "alt": description})


def download(label: str, name: str, content: Callable[[], bytes]) -> None:
    """Offer a file, which is made when it is asked for."""
    with solara.FileDownload(content, filename=name):
        solara.Button(label, icon_name="mdi-download", depressed=True, small=True)


def choice(label: str, value: str, options: list[str], on_value: Callable[[str], None]) -> None:
    """Offer a list to pick from."""
    _Choice(label=label, chosen=value, options=options, event_pick=on_value)


@solara.component_vue("choice.html")
def _Choice(label: str, chosen: str, options: list[str], event_pick: Handler) -> None:
    """The browser's own list, which phones and screen readers know."""


def entry(label: str, typed: solara.Reactive[str], hint: str = "") -> None:
    """Offer a box to type in, whose text is kept in `typed`."""
    box_for(label, typed.value, typed.set, hint)


def box_for(
    label: str, shown: str, on_text: Handler, hint: str = "", help: str = "", answers: int = 0
) -> None:
    """Offer a box to type in. Raising `answers` puts `shown` back after a refusal."""
    _Entry(label=label, initial=shown, hint=hint, help=help, answers=answers, event_enter=on_text)


@solara.component_vue("entry.html")
def _Entry(
    label: str, initial: str, hint: str, help: str, answers: int, event_enter: Handler
) -> None:
    """The browser's own text box."""


@solara.component_vue("ticks.html")
def Ticks(label: str, options: list[list[str]], ticked: list[str], event_tick: Handler) -> None:
    """A check box for each option, a value with its label. It sends all the ticked values."""


@solara.component_vue("address.html")
def Address(address: str, event_arrive: Handler) -> None:
    """Keeps the fragment of the page's URL up to date, and sends one that the user opens."""


@solara.component_vue("timeline.html")
def Timeline(rows: list[Data], days: str) -> None:
    """When each policy is in force."""


@solara.component_vue("painter.html")
def Painter(
    drawing: str,
    brushes: list[Data],
    picture: Data | None,
    can_undo: bool,
    event_paint: Handler,
    event_assign: Handler,
    event_undo: Handler,
) -> None:
    """A plan to paint on, and a picture whose colours are assigned with the same brushes."""


@contextmanager
def folded(title: str) -> Iterator[None]:
    """Put what follows behind a title that opens it."""
    with box("", "details"):
        text(title, tag="summary")
        with box("stack"):
            yield
