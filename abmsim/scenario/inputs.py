"""The values of what formulas read, as far as they follow from a scenario and need no run."""

import math
from collections.abc import Callable
from datetime import timedelta
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abmsim.errors import InputError
from abmsim.scenario import limits
from abmsim.scenario.attachments.columns import Column, label_of
from abmsim.scenario.formulas import syntax
from abmsim.scenario.formulas.by_code import ByCode
from abmsim.scenario.formulas.formula import Formula, Key
from abmsim.scenario.formulas.operations import Bounds
from abmsim.scenario.formulas.syntax import Input
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.quantities import DAYS_IN_A_YEAR, evaluate, whole
from abmsim.scenario.sections.traits import Banded, quantiles

Values = dict[Any, Any]
"""Each parameter as a float, each trait as an array over people, each `Input`, and the scope."""
Columns = Callable[[str], Column]

OF_COLUMNS = syntax.COLUMN, syntax.LABEL
OF_TIME = syntax.DAY, syntax.DAY_OF_YEAR, syntax.DATA
OF_OWN_STATE = syntax.IN_STATE, syntax.SINCE
UNBOUNDED: Bounds = (-math.inf, math.inf)
ANY_NUMBER: Bounds = (-limits.NUMBER, limits.NUMBER)

_MOST_STAND_INS = 200_000


def varying_keys(scenario: Scenario) -> frozenset[Key]:
    """Return what may change in every step: inputs, and the names that changes move over time."""
    inputs = {it for it in scenario.inputs if it.kind not in OF_COLUMNS}
    names = {name for name, formula in scenario.new_values if formula.inputs & inputs}
    shared = scenario.parameters.keys() - scenario.local_parameters
    for change in scenario.changes:
        if (change.table or change.ramp) and shared >= {*change.changed}:
            names.update(change.changed)
    return frozenset([*inputs, *names])


def has_shared_inputs(scenario: Scenario) -> bool:
    """Return whether any formula reads the time, data, counts or stocks."""
    return any(it.kind not in (*OF_COLUMNS, *OF_OWN_STATE) for it in scenario.inputs)


def follows_the_run(formula: Formula) -> bool:
    """Return whether a formula reads the time, data, counts, stocks or a person's state."""
    return any(it.kind not in OF_COLUMNS for it in formula.inputs)


def is_checked_on_loading(scenario: Scenario, formula: Formula) -> bool:
    """Return whether a formula is a plain product of values that its scenario states."""
    return formula.is_plain and not formula.names & scenario.computed_names


def checked_value(
    scenario: Scenario,
    key: str,
    formula: Formula,
    values: Values,
    bounds: Bounds,
    rows: Any = None,
    step: int | None = None,
) -> Any:
    """Return a formula's value, for everybody or some `rows`. Refuse one that is out of bounds."""
    value = formula.value(values, rows)
    is_usable = np.atleast_1d((bounds[0] <= value) & (value <= bounds[1]))
    if is_usable.all() or (rows is not None and not len(rows)):
        return value
    first = int(is_usable.argmin())
    fault = formula.fault(values, bounds, first if rows is None else rows[first])
    when = "" if step is None else f"in step {step:,} "
    raise InputError(
        f"{scenario.name}: {key}: {when}{'for some people ' * np.ndim(value)}it {fault}"
    )


def by_label(values: NDArray[Any], column: Column) -> ByCode:
    """Return each person's value, given that of each label of a column. A blank has 0."""
    return ByCode(np.append(values, 0.0), column.codes)


def column_inputs(scenario: Scenario, columns: Columns) -> Values:
    """Return each column that formulas read, and each comparison of one with a label."""
    found: Values = {}
    for read in (it for it in scenario.inputs if it.kind in OF_COLUMNS):
        column = columns(read.name)
        if read.kind == syntax.COLUMN:
            found[read] = ByCode(column.values, column.codes)
        else:
            found[read] = by_label(np.array(list(column.labels)) == label_of(read.detail), column)
    return found


def time_input(scenario: Scenario, read: Input, day: float) -> Any:
    """Return an input that goes by the time alone. Data with `each` give a value for each label."""
    if read.kind == syntax.DAY:
        return day
    if read.kind == syntax.DATA:
        values = scenario.time_series(read.name).at(day)
        return values if scenario.data[read.name].each else values.item()
    if scenario.start_date is None:
        return day % DAYS_IN_A_YEAR + 1
    whole_days = math.floor(day + 1e-9)
    return (scenario.start_date + timedelta(whole_days)).timetuple().tm_yday + day - whole_days


def mean_over_people(scenario: Scenario, title: str | None, values: Any) -> float:
    """Return the mean over people of a value for each label of a column, or else the one value."""
    if title is None:
        return float(values)
    sizes = scenario.column(title).sizes
    return float(sizes @ np.broadcast_to(values, sizes.shape) / max(sizes.sum(), 1))


def start_values(scenario: Scenario) -> Values:
    """Return the parameters, and each input at step 0 as one number for all.

    What goes by a column is its mean. Nobody has entered a state, or is in one.
    """
    values = scenario.constants
    for read in sorted(scenario.inputs, key=lambda it: it.kind == syntax.STOCK):  # those come last
        if read.kind in OF_TIME:
            value = mean_over_people(
                scenario, scenario.each_of(read), time_input(scenario, read, 0)
            )
        elif read.kind in OF_COLUMNS:
            value = float(np.nanmean(column_inputs(scenario, scenario.column)[read]))
        elif read.kind == syntax.STOCK:
            value = evaluate(scenario.stocks[read.name].start, values)
        elif read.kind == syntax.COUNT:
            counts = dict(zip(scenario.states, expected_initial_counts(scenario), strict=True))
            value = sum(counts[state] for state in scenario.members(read.name))
        else:
            value = math.inf if read.kind == syntax.SINCE else 0.0
        values[read] = value
    return values


def own_inputs_in(scenario: Scenario, state: str, days: Any) -> dict[Input, Any]:
    """Return `in_state` and `since` for somebody who entered a state so many days ago."""
    own = (it for it in scenario.inputs if it.kind in OF_OWN_STATE)
    return {
        it: days if it.kind == syntax.SINCE else 1.0
        for it in own
        if state in scenario.members(it.name)
    }


def usable(amount: Any) -> Any:
    """Return an amount for a rough account of a scenario, with 0 where it makes no sense."""
    return np.nan_to_num(amount, posinf=limits.NUMBER, neginf=0).clip(0)


def traits_in_order(scenario: Scenario) -> list[str]:
    """Return the traits, each after those that its formula reads."""
    reads = {
        name: sorted(scenario.formula(it).names & scenario.traits.keys())
        if isinstance(it, str)
        else []
        for name, it in scenario.traits.items()
    }
    return list(TopologicalSorter(reads).static_order()) if any(reads.values()) else list(reads)


def trait_by_formula(scenario: Scenario, name: str, values: Values) -> Any:
    """Return each person's value of a trait that is a formula, given their columns and traits."""
    formula = scenario.formula(str(scenario.traits[name]), signed=True)
    return checked_value(scenario, f"traits.{name}", formula, values, ANY_NUMBER)


def typical_people(scenario: Scenario, rows: NDArray[Any], ranks: Callable[[str], Any]) -> Values:
    """Return the constants, with the columns of some rows and traits that have the given ranks."""
    values = scenario.constants
    values |= {key: it[rows] for key, it in column_inputs(scenario, scenario.column).items()}
    for name in traits_in_order(scenario):
        if isinstance(trait := scenario.traits[name], Banded):
            own = scenario.column(trait.by).by_band(trait.bands, trait.values, rows)
        elif isinstance(trait, str):
            own = np.broadcast_to(trait_by_formula(scenario, name, values), rows.shape)
        else:
            own = quantiles(trait, ranks(name))
        listed = scenario.roster.numbers.get(name) if scenario.roster else None
        values[name] = (
            own if listed is None else np.where(np.isnan(listed[rows]), own, listed[rows])
        )
    return values


def stand_ins(scenario: Scenario) -> tuple[NDArray[Any], Values]:
    """Return rows that stand for everybody, with their `typical_people`. All of them, if few."""
    count = min(scenario.population, _MOST_STAND_INS)
    rows = np.sort(np.random.default_rng(0).choice(scenario.population, count, replace=False))

    def ranks(name: str) -> Any:
        return (np.random.default_rng(list(name.encode())).permutation(count) + 0.5) / count

    return rows, typical_people(scenario, rows, ranks)


def initial_chances(scenario: Scenario, values: Values) -> dict[str, Any]:
    """Return each person's chance of starting in each state that [initial] gives by a formula."""
    chances = {
        state: checked_value(scenario, f"initial.{state}", scenario.formula(text), values, (0, 1))
        for state, text in scenario.initial_formulas.items()
    }
    if (most := float(np.max(np.asarray(sum(chances.values()))))) > 1 + 1e-6:
        raise InputError(
            f"{scenario.name}: initial: the chances of {' and '.join(chances)} add up to {most:g} "
            "for some people. Lower them."
        )
    return chances


def expected_initial_counts(scenario: Scenario) -> list[int]:
    """Return how many agents start in each state: on average, where a formula gives the chance."""
    counts = dict(zip(scenario.states, scenario.initial_counts, strict=True))
    if scenario.initial_formulas:
        for state, chance in initial_chances(scenario, stand_ins(scenario)[1]).items():
            counts[state] = whole(float(np.mean(chance)) * scenario.initial_counts[0])
            counts[scenario.states[0]] = max(counts[scenario.states[0]] - counts[state], 0)
    return list(counts.values())
