"""Which scenarios an earlier release ran wrongly, so that its runs are never mixed with ours."""

from collections.abc import Callable

from abmsim import __version__
from abmsim.scenario.loading import AnyScenario
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import Change, Doses, Isolation
from abmsim.scenario.sections.plans import Plan
from abmsim.scenario.sections.responses import Closure, Testing, Tracing, Vaccination
from abmsim.scenario.sections.timing import Timed
from abmsim.scenario.susceptibility import reachable


def _corrected_after_0_1(scenario: Scenario) -> bool:
    return bool(scenario.competing_states) or _corrected_after_0_2(scenario)


def _corrected_after_0_2(scenario: Scenario) -> bool:
    policies = scenario.interventions.values()
    tests = [it for it in policies if isinstance(it, Testing)]
    detecting: list[Timed] = [it for it in policies if isinstance(it, Testing | Isolation)]
    detecting += [it for it in policies if isinstance(it, Closure) and it.after]
    triggers = (it.when for it in policies if it.when and it.when.over is None)
    supplies = (it for it in policies if isinstance(it, Doses | Testing | Tracing | Vaccination))
    changes = [it for it in policies if isinstance(it, Change)]
    has_other_absences = scenario.step_days != 1 or isinstance(scenario.space, Plan) or changes
    return (
        (len(tests) > 1 and any(it.symptoms for it in tests))
        or any(_can_fall_ill_while_waiting(scenario, it) for it in tests)
        or any(it.when or it.repeat for it in detecting)
        or (scenario.step_days > 1 and any(scenario.counts_events(it.count) for it in triggers))
        or (scenario.step_days < 1 and any(it.per_day is not None for it in supplies))
        or any(it.places or (it.when and it.when.each) for it in changes)
        or any(it.absent and has_other_absences for it in scenario.outcomes.values())
    )


def _can_fall_ill_while_waiting(scenario: Scenario, tests: Testing) -> bool:
    ill = set(scenario.all_members(tests.symptoms or ()))
    moves = [(it.source, it.target) for it in scenario.edges]
    recovered = reachable(ill, moves) - ill
    return bool((tests.delay or tests.isolation) and reachable(recovered, moves) & ill)


_MAY_DIFFER: dict[str, Callable[[Scenario], bool]] = {
    "0.1.0": _corrected_after_0_1,
    "0.2.0": _corrected_after_0_2,
}


def has_same_counts(release: object, scenario: AnyScenario) -> bool:
    """Return whether a version of abmsim is known to give this version's counts for a scenario."""
    if release == __version__:
        return True
    may_differ = _MAY_DIFFER.get(str(release))
    return may_differ is not None and not (isinstance(scenario, Scenario) and may_differ(scenario))
