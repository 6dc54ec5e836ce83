"""Watch: see one outbreak, and change it as it goes."""

import gc
import threading
from datetime import timedelta
from typing import Any

import solara
from solara.server.kernel_context import without_context

from abmsim.equations.mean_field import mean_field
from abmsim.experiments.ensemble import run as run_scenario
from abmsim.experiments.fit_quality import warnings_carried
from abmsim.experiments.wording import Report
from abmsim.progress import Progress
from abmsim.reports.answers import caveat_of
from abmsim.scenario.schema import Scenario
from abmsim.wording import amount

from . import building, widgets
from .live_charts import curves_frame, hidden_at_first, risk_bars
from .live_map import View, heat_layer, map_frame, plan_scenery
from .live_run import LiveRun
from .live_town import town_bars
from .picker import Basics, Picker, set_checked
from .session import Session
from .sliders import scenario_sliders
from .typed import seed_in
from .widgets import box
from .work import use_attempts, use_job

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


@solara.component
def WatchPage(session: Session, visible: bool) -> None:
    """The chosen scenario's run. Another scenario starts the page afresh."""
    declared = session.declared
    with box("page watch"):
        with box("pick"):
            Picker(session)
        inner = _Prepared if isinstance(declared, Scenario) else _Equations
        inner(session, visible).key(f"run {id(declared)}")


@solara.component
def _Equations(session: Session, visible: bool) -> None:
    attempt, job, values = use_attempts(), use_job(), session.setup.values

    def solve(_: Progress) -> tuple[str, Report]:
        result = run_scenario(building.baseline(session))
        return widgets.drawn(result.plot()), result.printed

    solara.use_effect(lambda: job.start(solve, keep=True), [values])
    with box("parts"):
        with box("tune stack"):
            widgets.Sliders(
                sliders=scenario_sliders(session.declared, values),
                answers=attempt.count,
                event_move=lambda move: attempt(
                    lambda: set_checked(session, values=values | dict([move]))
                ),
            )
        with box("main stack"):
            widgets.problem(attempt.message)
            job.show()
            if job.result:
                picture, printed = job.result
                widgets.picture(picture, "The solution of the equations")
                widgets.table(list(printed.table), printed.table.to_numpy().tolist())
                widgets.text(" ".join(printed.notes), "caveat")


@solara.component
def _Prepared(session: Session, visible: bool) -> None:
    """Makes the people, and compiles the engine if need be, while the page says so."""
    job, setup = use_job(), session.setup

    def prepare(_: Progress) -> LiveRun:
        run = LiveRun(session.declared, setup.seed, setup.values, setup.basics)
        run.advance(1)  # which compiles
        run.restart(setup.seed, setup.values, setup.basics)
        return run

    solara.use_effect(lambda: job.start(prepare), [])
    if job.result:
        _Run(session, job.result, visible)
    else:
        with box("main stack"):
            job.show("Preparing the people")


def _free_soon() -> None:
    """Collect a dropped run, which Solara's cycles would keep for long on an idle server."""
    with without_context():  # or the timer itself would hold on to the tab
        timer = threading.Timer(1, gc.collect)
        timer.daemon = True
        timer.start()


def _clock(run: LiveRun) -> str:
    scenario, step = run.simulation.scenario, run.simulation.step
    day, minute = divmod(round(step * scenario.step_days * 1440), 1440)
    said = f"Day {day:,} of {amount(scenario.step_count * scenario.step_days)}"
    if scenario.start_date:
        said += f", {scenario.start_date + timedelta(day)}"
    if scenario.step_days < 1:
        said += f", {_DAYS[(day + scenario.first_weekday) % 7]} {minute // 60:02}:{minute % 60:02}"
    return said


@solara.component
def _Run(session: Session, run: LiveRun, visible: bool) -> None:
    scenario, setup = run.base, session.setup
    scenery = solara.use_memo(lambda: plan_scenery(scenario), [])
    attempt, field = use_attempts(), use_job()
    # Frames have their own count, so that one does not wipe a message or a slider being held.
    frames = use_attempts()
    view, hidden = solara.use_reactive(View()), solara.use_reactive(hidden_at_first(scenario))
    with_mean_field, with_heat = solara.use_reactive(False), solara.use_reactive(True)
    simulation, risk = run.simulation, run.risk

    def follow() -> None:
        """Start again if another page, a box or a link has changed the set-up."""
        wanted = setup.seed, setup.values, setup.basics
        if visible and wanted != (simulation.seed, run.values, run.basics):
            attempt(lambda: run.restart(*wanted))

    solara.use_effect(follow, [visible, setup.seed, setup.values, setup.basics])

    def solve() -> None:
        declared = simulation.scenario
        if with_mean_field.value:
            field.start(lambda progress: mean_field(declared, progress=progress), keep=True)
        elif field.result or field.running or field.message:
            field.cancel()

    solara.use_effect(solve, [with_mean_field.value, simulation.scenario])
    solara.use_effect(lambda: _free_soon, [simulation])
    expected = field.result.counts if field.result else None

    def restart(seed: int, values: dict[str, Any], basics: dict[Any, int]) -> None:
        run.restart(seed, values, basics)
        session.change(seed=seed, values=values, basics=basics)

    def move(name: str, value: Any) -> None:
        building.check(session.changed(values=run.values | {name: value}))
        run.move(name, value)
        session.change(values=run.values)

    with box("parts"):
        with box("tune stack"):
            widgets.Sliders(
                sliders=scenario_sliders(scenario, run.values),
                answers=attempt.count,
                event_move=lambda moved: attempt(lambda: move(*moved)),
            )
            Basics(session, run.first)
            solara.Button(
                "Start again with the defaults",
                on_click=lambda: attempt(lambda: restart(simulation.seed, {}, {})),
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
                event_reset=lambda _: attempt(
                    lambda: restart(simulation.seed, run.values, run.basics)
                ),
                event_reseed=lambda seed: attempt(
                    lambda: restart(seed_in(seed), run.values, run.basics)
                ),
            )
            widgets.problem(attempt.message or frames.message)
            with box("pair"):
                if tables := town_bars(run):
                    widgets.Bars(tables=tables)
                else:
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
            widgets.text(caveat_of(scenario), "caveat")
            for warning in warnings_carried(scenario):
                widgets.text(f"Warning: {warning}", "caveat")
            if scale := getattr(scenario, "people_per_agent", None):
                said = f"This page counts agents. Each stands for {amount(scale)} people."
                widgets.text(said, "note")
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
