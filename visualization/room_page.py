"""Room: paint a plan, tick some measures, and get them ranked."""

from functools import partial
from typing import Any

import solara

from abmsim.errors import InputError

from . import findings, room_plan, room_study, uploads, widgets
from .room_plan import Picture
from .session import Session
from .widgets import box, text
from .work import use_attempts, use_job

_RUNS, _MOST_UNDONE = 100, 50
_BRUSHES = [
    {"mark": mark, "name": name, "colour": tint} for mark, (name, tint) in room_plan.BRUSHES.items()
]


@solara.component
def RoomPage(session: Session) -> None:
    """The plan, the people, the measures, and the answer."""
    room, seed, job = session.setup.room, session.setup.seed, use_job()
    editing, asking, drawing = use_attempts(), use_attempts(), room_study.drawing_of(room)
    picture: solara.Reactive[Picture | None] = solara.use_reactive(None)
    earlier: list[tuple[str, Picture | None]] = solara.use_memo(list, [])
    shown = solara.use_memo(lambda: picture.value and picture.value.shown, [picture.value])
    solara.use_effect(job.cancel, [room, seed])  # drop the result when its inputs change

    def change(**parts: Any) -> None:
        session.change(room=room.model_copy(update=parts))

    def draw(new: str, source: Picture | None) -> None:
        earlier[:] = [*earlier[-_MOST_UNDONE:], (drawing, picture.value)]
        picture.set(source)
        change(drawing=new)

    def trace(source: Picture) -> None:
        draw("\n".join(room_plan.checked(source.drawing)), source)

    def assign(which: Any, mark: str) -> None:
        if picture.value is None or mark not in room_plan.BRUSHES:
            raise InputError("Upload a picture first.")
        trace(picture.value.assigned(which, mark))

    def undo(_: Any) -> None:
        if earlier:
            old, source = earlier.pop()
            picture.set(source)
            change(drawing=old)

    def start() -> None:
        scenarios = room_study.scenarios_of(room)
        job.start(partial(findings.find, (room, seed), scenarios, _RUNS, seed, record=True))

    with box("room stack"):
        with box("pair"):
            with box("stack"):
                text("1. Draw your room", tag="h2")
                with box("line"):
                    for name in room_plan.TEMPLATES:
                        solara.Button(
                            name,
                            lambda it=name: draw(room_plan.template(it), None),
                            small=True,
                            depressed=True,
                        )
                    widgets.upload(
                        "Upload a picture",
                        "PNG or JPEG",
                        uploads.SCENARIO_MEGABYTES,
                        lambda files: trace(Picture.read(*next(iter(files.items())))),
                        editing,
                    )
                widgets.problem(editing.message)
                widgets.Painter(
                    drawing=drawing,
                    brushes=_BRUSHES,
                    picture=shown,
                    can_undo=bool(earlier),
                    event_paint=lambda it: editing(
                        lambda: draw(room_plan.painted(drawing, *it), picture.value)
                    ),
                    event_assign=lambda it: editing(lambda: assign(*it)),
                    event_undo=undo,
                )
            with box("stack"):
                text("2. Who uses it, and how is it aired?", tag="h2")
                with box("boxes wider"):
                    for key, (label, usual, help) in room_study.BOXES.items():
                        widgets.box_for(
                            label,
                            room.typed.get(key, usual),
                            lambda typed, key=key: change(
                                typed=room.typed | {key: str(typed)[:40]}
                            ),
                            help=help,
                        )
                text("3. Which measures could you take?", tag="h2")
                widgets.Ticks(
                    label="Measures",
                    options=list(map(list, room_study.MEASURES.items())),
                    ticked=room.measures,
                    event_tick=lambda ticked: change(measures=ticked),
                )
                with box("line"):
                    job.buttons("Rank the measures", lambda: asking(start))
                widgets.problem(asking.message)
                job.show(f"Simulating one week {_RUNS} times with each measure")
        with box("stack"):
            if job.result and job.result.asked == (room, seed):
                findings.show(job.result)
