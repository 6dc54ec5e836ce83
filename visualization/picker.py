"""The controls that pages share: the scenario, its population, first cases, duration and R0."""

from dataclasses import replace
from typing import Any

import solara

from abmsim.diagnosis.warnings import warnings_of_all
from abmsim.engine.run.simulation import Simulation
from abmsim.errors import InputError
from abmsim.experiments.r0.measuring import r0
from abmsim.progress import Progress
from abmsim.scenario.schema import Scenario
from abmsim.wording import amount

from . import building, catalogue, uploads, widgets
from .session import Session
from .sliders import label_of
from .typed import number_in, whole_in
from .work import THREADS, use_attempts, use_job

_MOST_UPLOADS = 5


def set_checked(session: Session, **parts: Any) -> None:
    """Change the set-up, unless the baseline or a policy could then not be run."""
    building.check(session.changed(**parts))
    session.change(**parts)


@solara.component
def Picker(session: Session) -> None:
    """The list of scenarios, what the chosen one assumes, and the place to upload one."""
    attempt, chosen = use_attempts(), session.declared
    agents = [("", chosen)] * isinstance(chosen, Scenario)
    warnings = solara.use_memo(lambda: warnings_of_all(agents), [id(chosen)])

    def add(files: dict[str, bytes]) -> None:
        if isinstance(scenario := uploads.read_scenario(files), Scenario):
            Simulation(scenario, 0)  # some mistakes show only when the people are placed
        name = f"{scenario.name} (uploaded)"
        others = [item for item in session.scenarios.items() if item[0] != name]
        kept = {name: scenario, **dict(others[: _MOST_UPLOADS - 1])}
        own_seed = getattr(scenario, "seed", None)
        seed = session.setup.seed if own_seed is None else own_seed
        setup = session.setup.turned_to(name, seed=seed)
        session.store(lambda now: replace(now, setup=setup, scenarios=kept))

    with widgets.box("stack"):
        widgets.choice(
            "Scenario",
            session.setup.scenario,
            [*session.scenarios, *catalogue.names()],
            lambda name: attempt(lambda: session.choose(name)),
        )
        widgets.text(chosen.description[:400], "note")
        for warning in warnings:
            widgets.text(f"Warning: {warning}", "note")
        with widgets.folded("About this scenario"):
            widgets.text(chosen.about[:2000] or "Its file says nothing of what it assumes.", "note")
        widgets.upload(
            "Upload a scenario",
            "A .toml file with any files it names, or their .zip",
            uploads.SCENARIO_MEGABYTES,
            add,
            attempt,
            multiple=True,
        )
        widgets.problem(attempt.message)


def _transmission(scenario: Scenario) -> str | None:
    """Return the first parameter that a chance of infection is in proportion to."""
    edges = (it for own in scenario.transitions.values() for it in own.values() if it.contact)
    factors = (factor for it in edges for factor in scenario.formula(it.quantity).plain_factors)
    return next(
        (name for name, is_rest in factors if name in scenario.parameters and not is_rest), None
    )


@solara.component
def Basics(session: Session, base: Scenario) -> None:
    """Boxes for the population, the first cases, the duration and R0."""
    attempt, job, setup, lever = use_attempts(), use_job(), session.setup, _transmission(base)
    found = job.result if job.result and job.result[0] == (setup.values, setup.basics) else None

    def enter(key: str, typed: str) -> None:
        value = whole_in(typed, building.BASICS[key], 1)
        set_checked(session, basics=setup.basics | {key: value})

    def aim(typed: str, progress: Progress) -> tuple[Any, str, str]:
        assert lever is not None
        asked: Any = {"target": number_in(typed, "R0"), "vary": lever, "seed": setup.seed}
        try:
            measured = r0(base, **asked, threads=THREADS, progress=progress)
        except InputError as error:
            raise InputError(f"R0: {str(error).rpartition(': ')[2]}") from None
        values = setup.values | {lever: float(f"{measured.value:.4g}")}
        progress(1, 1)
        set_checked(session, values=values)
        said = (
            f"{label_of(base, lever)} is now {values[lever]:g}, for an R0 of {amount(measured.low)}"
        )
        said += f" to {amount(measured.high)} (95% interval)."
        return (values, setup.basics), typed, " ".join([said, *measured.warnings])

    with widgets.box("stack"):
        with widgets.box("boxes"):
            for key, value in building.basics_of(base).items():
                widgets.box_for(
                    building.BASICS[key],
                    f"{value:,}",
                    lambda typed, key=key: attempt(lambda: enter(key, typed)),
                    answers=attempt.count,
                )
            if lever is not None:
                widgets.box_for(
                    "R0",
                    found[1] if found else "",
                    lambda typed: job.start(lambda progress: aim(typed, progress)),
                    "as it is",
                )
        widgets.problem(attempt.message)
        job.show("Finding the rate of infection that gives that R0")
        widgets.text(found[2] if found else "", "note")
