"""Compare: a baseline against up to six policies, over many paired runs."""

from functools import partial
from typing import Any

import solara

from abmsim.engine.tables.spans import Spans
from abmsim.errors import InputError
from abmsim.plots.style import colour
from abmsim.scenario.schema import Scenario
from abmsim.wording import amount

from . import building, findings, widgets
from .picker import Basics, Picker, set_checked
from .policy_form import PolicyForm
from .session import Session
from .sliders import scenario_sliders
from .typed import seed_in, whole_in
from .widgets import box, text
from .work import use_attempts, use_job

_MOST_RUNS, _LARGE = 2000, 5_000_000  # agent-steps in a run


@solara.component
def ComparePage(session: Session) -> None:
    """The chosen scenario, as it is set up here or on Watch, is the baseline."""
    setup, declared, attempt = session.setup, session.declared, use_attempts()
    base = solara.use_memo(
        lambda: building.baseline(session), [id(declared), setup.values, setup.basics]
    )

    def move(key: str, value: Any) -> None:
        set_checked(session, values=setup.values | {key: value})

    with box("page compare"):
        with box("pick stack"):
            Picker(session)
            if isinstance(base, Scenario):
                Basics(session, base).key(f"basics {id(declared)}")
                with widgets.folded("Other values of the baseline"):
                    widgets.Sliders(
                        sliders=scenario_sliders(declared, setup.values),
                        answers=attempt.count,
                        event_move=lambda moved: attempt(lambda: move(*moved)),
                    )
                widgets.problem(attempt.message)
        if isinstance(base, Scenario):
            _Comparison(session, base).key(f"comparison {id(declared)}")
        else:
            text("This scenario has equations and no people, so it takes no policy.", "main")


@solara.component
def _Comparison(session: Session, base: Scenario) -> None:
    setup, job, attempt = session.setup, use_job(), use_attempts()
    runs = setup.runs or (10 if base.population * base.step_count > _LARGE else 30)
    policies = solara.use_memo(
        lambda: [building.with_policy(session, base, it) for it in setup.policies],
        [id(base), setup.policies],
    )
    asked = id(base), setup.policies, runs, setup.seed
    solara.use_effect(job.cancel, list(asked))  # drop the result when its inputs change

    def start() -> None:
        if not policies:
            raise InputError("There is nothing to compare yet. Add a policy first.")
        count = whole_in(str(runs), "Runs", 2, _MOST_RUNS)
        job.start(partial(findings.find, asked, [base, *policies], count, setup.seed))

    def enter(key: str, read: Any, typed: str) -> None:
        attempt(lambda: session.change(**{key: read(typed)}))

    def remove(name: str) -> None:
        session.change(policies=[it for it in setup.policies if it.name != name])

    with box("main stack"):
        PolicyForm(session, base)
        with box("stack policies"):
            for policy in setup.policies:
                with box("line"):
                    text(policy.name, tag="b")
                    button = {"aria-label": f"Remove {policy.name}"}
                    solara.Button(
                        "Remove",
                        partial(remove, policy.name),
                        small=True,
                        text=True,
                        attributes=button,
                    )
        days = amount(base.step_count * base.step_days)
        widgets.Timeline(
            rows=solara.use_memo(lambda: _timeline(base, policies), [id(policies)]), days=days
        )
        with box("line ends"):
            read_runs = partial(whole_in, label="Runs", least=2, most=_MOST_RUNS)
            widgets.box_for(
                "Runs", str(runs), partial(enter, "runs", read_runs), answers=attempt.count
            )
            widgets.box_for(
                "Seed", str(setup.seed), partial(enter, "seed", seed_in), answers=attempt.count
            )
            job.buttons("Compare", lambda: attempt(start))
        widgets.problem(attempt.message)
        job.show("Running")
        if job.result and job.result.asked == asked:
            findings.show(job.result)
        elif not job.running:
            text(
                "Add up to six policies, then press Compare. Each run is made with and without "
                "each policy, on the same random numbers."
            )


def _timeline(base: Scenario, policies: list[Scenario]) -> list[dict[str, Any]]:
    """Return a row for each intervention that a policy adds. One with a trigger is `maybe` on."""
    rows, last = [], max(base.step_count, 1)
    for index, policy in enumerate(policies):
        added = {
            key: it for key, it in policy.interventions.items() if key not in base.interventions
        }
        for name, it in added.items():
            plain = it.model_copy(update={"when": None, "places": None})
            alone = policy.model_copy(update={"interventions": {name: plain}})
            spans = Spans(alone).up_to(last).get(name, [])
            days = [
                [amount(step * base.step_days) for step in (start + bool(start), end)]
                for start, end in spans
            ]
            words = "; ".join(f"from day {start} to day {end}" for start, end in days[:3])
            rows.append(
                {
                    "name": policy.name if len(added) == 1 else f"{policy.name}: {name}",
                    "spans": [[start / last, end / last] for start, end in spans],
                    "maybe": it.when is not None,
                    "words": words + ", while its trigger is on" * bool(it.when),
                    "colour": colour(index),
                }
            )
    return rows
