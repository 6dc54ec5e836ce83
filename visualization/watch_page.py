"""The first page: watch one outbreak, and change it as it goes."""

import gc
import threading
from typing import Any

import solara
from solara.server.kernel_context import without_context

from abmsim.arguments import choose_seed
from abmsim.equations.mean_field import mean_field
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.plans import Plan

from . import widgets
from .live_charts import curves_frame, risk_bars
from .live_map import View, heat_layer, map_frame, plan_scenery
from .live_run import LiveRun
from .picker import Picker, Shelf, read_seed
from .sliders import scenario_sliders
from .widgets import box
from .work import use_attempts, use_job

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


@solara.component
def WatchPage(shelf: Shelf, visible: bool) -> None:
    """The chosen scenario's run. Another scenario starts the page afresh."""
    with box("page watch"):
        with box("pick"):
            Picker(shelf)
        _Run(shelf.scenario, visible).key(f"run {id(shelf.scenario)}")


def _free_soon() -> None:
    """Collect a dropped run, which Solara's cycles would keep for long on an idle server."""
    with without_context():  # or the timer itself would hold on to the tab
        timer = threading.Timer(1, gc.collect)
        timer.daemon = True
        timer.start()


def _clock(run: LiveRun) -> str:
    scenario, step = run.simulation.scenario, run.simulation.step
    said = f"Step {step:,} of {scenario.step_count:,}"
    if scenario.step_days == 1:
        return said
    day, minute = divmod(round(step * scenario.step_days * 1440), 1440)
    said += f" · day {day}"
    if isinstance(scenario.space, Plan):
        weekday = day + scenario.first_weekday
        said += f", {_DAYS[weekday % 7]} {minute // 60:02}:{minute % 60:02}"
    return said


@solara.component
def _Run(scenario: Scenario, visible: bool) -> None:
    run = solara.use_memo(lambda: LiveRun(scenario, choose_seed(None, scenario)), [])
    scenery = solara.use_memo(lambda: plan_scenery(scenario), [])
    attempt, field = use_attempts(), use_job()
    # Frames have their own count, so that one does not wipe a message or a slider being held.
    frames = use_attempts()
    view, hidden = solara.use_reactive(View()), solara.use_reactive(frozenset[str]())
    with_mean_field, with_heat = solara.use_reactive(False), solara.use_reactive(True)
    simulation, risk = run.simulation, run.risk

    def solve() -> None:
        declared = simulation.scenario
        if with_mean_field.value:
            field.start(lambda progress: mean_field(declared, progress=progress), keep=True)
        elif field.result or field.running or field.message:
            field.cancel()

    solara.use_effect(solve, [with_mean_field.value, simulation.scenario])
    solara.use_effect(lambda: _free_soon, [simulation])
    expected = field.result.counts if field.result else None

    def restart(seed: Any, values: dict[str, Any]) -> None:
        attempt(lambda: run.restart(read_seed(seed), values))

    with box("parts"):
        with box("tune stack"):
            widgets.Sliders(
                sliders=scenario_sliders(scenario, run.values),
                answers=attempt.count,
                event_move=lambda move: attempt(lambda: run.move(*move)),
            )
            solara.Button(
                "Start again with the defaults",
                on_click=lambda: restart(run.simulation.seed, {}),
                depressed=True,
                small=True,
            )
        with box("main stack"):
            widgets.Transport(
                clock={
                    **{"step": simulation.step, "left": run.steps_left, "text": _clock(run)},
                    **{"seed": str(simulation.seed), "beat": frames.count},
                    "failed": bool(frames.message),
                },
                visible=visible,
                event_advance=lambda steps: frames(lambda: run.advance(int(steps))),
                event_reset=lambda _: restart(run.simulation.seed, run.values),
                event_reseed=lambda seed: restart(seed, run.values),
            )
            widgets.problem(attempt.message or frames.message)
            with box("pair"):
                widgets.Map(
                    frame=map_frame(simulation, view.value),
                    plan=scenery,
                    heat=heat_layer(scenario, risk.exposure_map)
                    if risk and with_heat.value
                    else None,
                    event_look=lambda move: view.set(view.value.moved(*move)),
                )
                widgets.Curves(
                    frame=curves_frame(run, hidden.value, expected),
                    event_toggle=lambda state: hidden.set(hidden.value ^ {state}),
                )
            with box("line"):
                if risk:
                    solara.Checkbox(label="Heat map", value=with_heat)
                solara.Checkbox(label="Mean field (dashed)", value=with_mean_field)
                widgets.download("Counts", "counts.csv", run.counts_file)
                widgets.download("Scenario to replay", run.replay_name, run.replay_file)
            field.show()
            widgets.text(" ".join(field.result.notes) if field.result else "", "note")
            if risk:
                widgets.Bars(tables=risk_bars(risk))
