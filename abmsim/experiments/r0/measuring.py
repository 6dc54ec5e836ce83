"""`abmsim.r0`: the mean offspring of typical early cases."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from abmsim.arguments import check_engine, check_threads, choose_seed, whole_number
from abmsim.diagnosis.sample import Sample
from abmsim.diagnosis.warnings import announce, warnings_of_all
from abmsim.engine.run.memory import bytes_needed, require_room
from abmsim.errors import InputError
from abmsim.experiments.cluster import executor_for
from abmsim.experiments.executors import Executor
from abmsim.experiments.r0.chains import CASES, Plan, Tallies
from abmsim.experiments.r0.result import R0
from abmsim.experiments.r0.setting_up import Strain, strains_of
from abmsim.experiments.r0.targeting import find_value
from abmsim.progress import Progress, silent
from abmsim.scenario.checks.settings import require_infectors
from abmsim.scenario.inputs import has_shared_inputs
from abmsim.scenario.loading import Changes, Source, load_agent_scenario
from abmsim.scenario.schema import Scenario
from abmsim.scenario.susceptibility import Susceptibility
from abmsim.wording import amount

_PEOPLE_FOR_A_CHAIN = 500  # so that chains almost never meet
_IMMUNE_SHARE = 0.01  # of the population: about the most that one chain leaves immune
_MOST_GENERATIONS = 8
_CASES, _CASES_IF_SMALL, _FEWEST_CASES, _PILOT_CASES = 4000, 1000, 100, 200
_PILOT_GENERATIONS = (0, 1, 3)
_RUNS_OF_A_PILOT, _RUNS_OF_A_MEASUREMENT = 10**8, 10**9  # run numbers, so that none share draws
_TASKS = 16
_Z = 1.959964


def r0(
    scenario: Source,
    *,
    changes: Changes = None,
    seed: int | None = None,
    cases: int | None = None,
    target: float | None = None,
    vary: str | tuple[str, float, float] | None = None,
    threads: int | None = None,
    engine: str = "numba",
    scheduler: Any = None,
    progress: Progress = silent,
) -> R0:
    """Measure R0 in the agents, with no intervention and everybody susceptible.

    Args:
        scenario: A bundled name, a path or a mapping.
        changes: New values, by parameter name or dotted path.
        seed: Chosen, and kept in the result, if not given.
        cases: How many first cases. Four times as many halve the interval.
        target: The R0 that is wanted.
        vary: The parameter or dotted path that is to give it, or that with its lowest and highest.
        threads: How many cores to use.
        engine: "numba" or "mesa".
        scheduler: The address of a Dask scheduler, or a `distributed.Client`.
        progress: Called with the work done and its total, anew in each measurement.
    """
    if (target is None) != (vary is None):
        raise InputError("--target and --vary go together, as in --target 2.5 --vary beta.")
    base = load_agent_scenario(scenario, changes)
    seed, engine = choose_seed(seed, base), check_engine(engine)
    cases = None if cases is None else whole_number("cases", cases, _FEWEST_CASES, 10**7)
    base = base.with_town_of(seed)
    require_infectors(base, "measuring R0")
    strains_of(base)  # a refusal comes before any warning
    if scheduler is None:
        require_room(base, record=True)
    announce(warnings_of_all([("", base)]))
    needed = bytes_needed(base, record=True)
    with executor_for(
        check_threads(threads), scheduler, needed, in_python=engine == "mesa"
    ) as pool:
        estimator = _Estimator(pool, seed, cases, engine, progress)
        if target is None or vary is None:
            found = estimator.measure(base)
        else:
            found = _on_target(estimator, base, vary, target)
    announce(found.warnings)
    return found


def _on_target(
    estimator: "_Estimator", scenario: Scenario, vary: str | tuple[str, float, float], target: float
) -> R0:
    def measure(changed: Scenario, attempt: int) -> R0:
        return estimator._replace(first_run=attempt * _RUNS_OF_A_MEASUREMENT).measure(changed)

    key, value, found = find_value(scenario, vary, target, measure)
    said = f"{key} = {value:g} gives that, measured afresh, for a target of {target:g}."
    missed = (
        f"the target of {target:g} is outside the 95% interval at {key} = {value:g}, the best "
        "value found. R0 may jump there. If not, more cases or another seed will come closer."
    )
    warnings = (*found.warnings, *[missed] * (not found.low <= target <= found.high))
    return replace(found, value=value, notes=(said, *found.notes), warnings=warnings)


class _Estimator(NamedTuple):
    executor: Executor
    seed: int
    cases: int | None
    engine: str
    progress: Progress
    first_run: int = 0

    def measure(self, scenario: Scenario) -> R0:
        strains = strains_of(scenario)
        found = [self._of_strain(strain) for strain in strains]
        notes = list(_assumptions(scenario, strains[0]))
        if len(found) > 1:
            each = (
                f"{it.entry} {amount(r.estimate)}" for it, r in zip(strains, found, strict=True)
            )
            notes.append(f"That is the highest of the infections that enter: {', '.join(each)}.")
        highest = max(found, key=lambda it: it.estimate)
        return replace(highest, notes=(*highest.notes, *notes))

    def _of_strain(self, strain: Strain) -> R0:
        plan = Plan(strain, self.seed, _chains_at_once(strain), (), self.engine)
        cases = self.cases or (_CASES if plan.chains > 1 else _CASES_IF_SMALL)
        # Pilots show what share to follow so that each generation is about as large as the first.
        piloted = self._piloted if strain.cycle == 1 else self._piloted_by_host
        plan = piloted(plan, min(_PILOT_CASES, cases))
        tallies, last = self._follow(plan, cases, 0), len(plan.followed)
        first = min((last + 1) // 2, last + 1 - strain.cycle)
        # Below 1, generations dwindle.
        while first and tallies[:, first:, CASES].sum() < cases / 10:
            first -= 1
        estimate, half = _mean(tallies, first, strain.cycle)
        first_cases = _mean(tallies[:, :1], 0)[0]
        span = f"{first} to {last}".removeprefix(f"{last} to ")
        notes = [
            f"It is the {'geometric ' * (strain.cycle > 1)}mean offspring of "
            f"{tallies[:, first:, CASES].sum():,.0f} cases of generation {span}. The random first "
            f"cases, generation 0, infect {amount(first_cases)}."
        ]
        low, high = max(estimate - half, 0), estimate + half
        if (cycle := strain.cycle) > 1:
            notes.append(
                f"That is for one generation. The infection takes {cycle} to come back to those in "
                f"{next(iter(strain.entries))}: for that whole cycle it is "
                f"{amount(estimate**cycle)} ({amount(low**cycle)} to {amount(high**cycle)})."
            )
        died_out = (
            "every chain of infection broke off, so R0 is 0 or too small for this many cases. "
            "Check the rates, and that each kind of host is there and is met with no intervention."
        )
        warnings = (died_out,) * (not estimate)
        return R0(estimate, low, high, first_cases, self.seed, tuple(notes), warnings=warnings)

    def _piloted(self, plan: Plan, cases: int) -> Plan:
        depth = 1
        for number, first in enumerate(_PILOT_GENERATIONS, 1):
            if first >= depth:
                break
            known = plan.followed[:first]
            tallies = self._follow(
                plan._replace(followed=plan.followed[: first + 1]), cases, number * _RUNS_OF_A_PILOT
            )
            growth = _mean(tallies, first)[0]
            depth = _generations(plan.strain.people, growth)
            plan = plan._replace(followed=known + (1 / max(growth, 1),) * max(depth - first, 1))
        return plan

    def _piloted_by_host(self, plan: Plan, cases: int) -> Plan:
        """Return the plan for kinds of host that take turns, each with a growth of its own."""
        growths: list[float] = []
        for generation in range(plan.strain.cycle):
            pilot = plan._replace(followed=_shares_followed(growths, generation))
            growths.append(_mean(self._follow(pilot, cases, _RUNS_OF_A_PILOT), generation)[0])
        depth = max(_generations(plan.strain.people, max(growths)), plan.strain.cycle)
        return plan._replace(followed=_shares_followed(growths, depth))

    def _follow(self, plan: Plan, cases: int, offset: int) -> Tallies:
        first, count = self.first_run + offset, math.ceil(cases / plan.chains)
        size, found = math.ceil(count / _TASKS), dict[range, Tallies]()
        tasks = [range(first, first + count)[at : at + size] for at in range(0, count, size)]

        def report(under_way: int) -> None:
            self.progress(sum(map(len, found)) + under_way, count)

        self.executor.run(tasks, lambda it: partial(plan.follow, it), found.__setitem__, report)
        report(0)
        return np.concatenate([found[task] for task in tasks])


def _chains_at_once(strain: Strain) -> int:
    """Return how many chains one population can carry without their meeting.

    Under the rule "any", two sources in range of one person count once, so fewer fit.
    """
    scenario = strain.scenario
    crowding = max(Sample(scenario).contacts.values()) if scenario.contact_rule == "any" else 1
    return min(max(int(strain.people / _PEOPLE_FOR_A_CHAIN / max(crowding, 1)), 1), _PILOT_CASES)


def _generations(people: int, growth: float) -> int:
    return min(max(int(_IMMUNE_SHARE * people / (growth + 1)), 1), _MOST_GENERATIONS)


def _shares_followed(growths: list[float], depth: int) -> tuple[float, ...]:
    """Return the shares that keep each generation within the first's size, as growths repeat."""
    shares, size = [], 1.0
    for generation in range(depth):
        size *= growths[generation % len(growths)]
        shares.append(1 / max(size, 1))
        size = min(size, 1)
    return tuple(shares)


def _mean(tallies: Tallies, first: int, cycle: int = 1) -> tuple[float, float]:
    """Return the offspring of a case from a generation on, and half its interval over chains.

    Where `cycle` kinds of host take turns, it is the geometric mean over the kinds.
    """
    product, errors = 1.0, np.zeros(len(tallies))
    for start in range(first, first + cycle):
        cases, offspring = tallies[:, start::cycle].sum(axis=1).T
        if not offspring.sum():
            return 0.0, 0.0
        product *= offspring.sum() / cases.sum()
        errors += offspring / offspring.sum() - cases / cases.sum()
    mean = float(product ** (1 / cycle))
    return mean, float(_Z * mean * np.linalg.norm(errors) / cycle)


def _assumptions(scenario: Scenario, strain: Strain) -> Iterator[str]:
    roles = Susceptibility(scenario)
    susceptible = sorted({it for shares in strain.placement.values() for it in shares})
    but = "unless the same chain has infected them"
    yield f"Everybody else is in {' or '.join(susceptible)}, {but}."
    for state, shares in sorted(strain.placement.items()):
        if state in roles.protected_at_start or (len(susceptible) > 1 and state not in shares):
            spread = ", in proportion" * (len(shares) > 1)
            yield f"Those who start in {state} are put in {' and '.join(shares)}{spread}."
    for _, source, target, transition in scenario.edges:
        if not transition.contact and target in roles.carrying and source not in roles.carrying:
            yield f"It leaves out {source} → {target}, which needs no contact."
    if has_shared_inputs(scenario):
        yield "The time, data, counts and stocks stay as they are at the start."
    if scenario.uncertain_keys:
        yield "What is uncertain has its declared value."
    if scenario.interventions:
        yield "The interventions are left out."
