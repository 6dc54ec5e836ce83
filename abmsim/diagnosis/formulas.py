"""What a scenario's formulas follow, what is assumed of its data, and what of them is unused."""

from collections.abc import Iterator
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abmsim.diagnosis.findings import Finding, found
from abmsim.scenario.formulas import syntax
from abmsim.scenario.formulas.formula import Formula
from abmsim.scenario.formulas.syntax import Input, names_written
from abmsim.scenario.inputs import OF_TIME, follows_the_run, start_values, time_input
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.outcomes import TOTAL_OF

_POINTS = 400
_MOST_LABELS = 40


class Curve(NamedTuple):
    """Values by day, or by [day, label], with the words for the x axis."""

    axis: str
    days: NDArray[np.float64]
    values: NDArray[np.float64]
    labels: list[str]


def _when(scenario: Scenario, day: float) -> str:
    if scenario.start_date is None or abs(day) > 100_000:
        return f"day {day:,.6g}"
    return str(scenario.start_date + timedelta(day))


def formula_findings(scenario: Scenario) -> Iterator[Finding]:
    """Yield the data that do not cover the run, and what formulas can never use."""
    words = {word for _, text in scenario.written for word in names_written(text)}
    for name in (it for it in scenario.functions if it not in words):
        yield found(f"functions.{name}", "no formula calls it, so it has no effect.")
    counted = {*scenario.series, *scenario.states, *scenario.totals}
    for read in scenario.inputs:
        if read.kind == syntax.RECENT and read.name in TOTAL_OF.keys() - counted:
            yield found("formulas", f"no policy counts {read.name}, so {_words(read)} is always 0.")
    for name in scenario.data:
        if Input(syntax.DATA, name) not in scenario.inputs:
            yield found(f"data.{name}", "no key reads them, so they have no effect.")
            continue
        (first, last), end = (
            scenario.time_series(name).known,
            scenario.step_count * scenario.step_days,
        )
        some = " for some" * bool(scenario.data[name].each)
        if first > scenario.step_days + 1e-9:
            yield found(
                f"data.{name}",
                f"the data start{some} on {_when(scenario, first)}, after the run does. Until "
                "then, their first value is assumed.",
            )
        if last < end - 1e-9:
            yield found(
                f"data.{name}",
                f"the data end{some} on {_when(scenario, last)}, and the run on "
                f"{_when(scenario, end)}. From then on, their last value is assumed.",
            )


def data_outlasted(scenario: Scenario, step: int) -> Iterator[str]:
    """Yield a warning for the data that end in this step, if the run was to stop before it."""
    for name in scenario.data if step > scenario.step_count else ():
        if Input(syntax.DATA, name) in scenario.inputs:
            last = scenario.time_series(name).known[1]
            if step - 1 <= last / scenario.step_days + 1e-9 < step:
                yield (
                    f"data.{name}: the data end on {_when(scenario, last)}. From then on, their "
                    "last value is assumed."
                )


def data_assumptions(scenario: Scenario) -> Iterator[str]:
    """Yield what was assumed in reading the data, and of the calendar."""
    for name in scenario.data:
        if notes := scenario.time_series(name).notes:
            yield f"data.{name}: {', and '.join(notes)}."
    if scenario.start_date is None and Input(syntax.DAY_OF_YEAR) in scenario.inputs:
        yield "day_of_year: with no start_date, step 0 is taken to be on 1 January."


def _followed(scenario: Scenario) -> dict[str, Formula]:
    """Return the named formulas and the keys that follow the run, unless they are just a name."""
    written = {".".join(path): text for path, text in scenario.written if path[0] != "stocks"}
    formulas = {key: scenario.formula(text, signed=True) for key, text in written.items()}
    return {
        key.removeprefix("formulas."): it
        for key, it in formulas.items()
        if follows_the_run(it) and written[key].strip() not in (*scenario.formulas, *scenario.data)
    }


def _words(read: Input) -> str:
    if read.kind in syntax.OF_STATES:
        return f"{read.kind}({read.name}{f', {read.detail}' * bool(read.detail)})"
    return read.name or read.kind


def describe_formulas(scenario: Scenario) -> Iterator[str]:
    """Yield the lines that say what varies in a run, and what the stocks are."""
    if followed := _followed(scenario):
        yield "What varies in a run; the figures above have it as at the start:"
    for key, formula in followed.items():
        yield f"  {key} follows {', '.join(dict.fromkeys(map(_words, sorted(formula.inputs))))}."
    for name, stock in scenario.stocks.items():
        each = f", one for each {stock.each}," * bool(stock.each)
        yield f"The stock {name}{each} starts at {stock.start}. Its daily change is {stock.change}."


def curves(scenario: Scenario) -> dict[str, Curve]:
    """Return the data, and the formulas that go by the time alone or by one `since` alone."""
    followed, values = _followed(scenario), start_values(scenario)
    steps = np.unique(np.linspace(1, max(scenario.step_count, 1), _POINTS).round())
    days, found_curves = steps * scenario.step_days, dict[str, Curve]()

    def course(read: Input) -> NDArray[np.float64]:
        rows = [time_input(scenario, read, day) for day in days]
        return np.array(rows).reshape(days.size, -1)[:, :_MOST_LABELS]

    start = f" from {scenario.start_date}" * bool(scenario.start_date)
    for key, formula in ({it: scenario.formula(it) for it in scenario.data} | followed).items():
        reads = sorted(formula.inputs)
        columns = [it for it in {*map(scenario.each_of, reads)} if it]
        if formula.names - scenario.parameters.keys() or len(columns) > 1:
            continue
        if all(it.kind in OF_TIME for it in reads):
            labels = [*scenario.labelled(columns[0]).labels][:_MOST_LABELS] if columns else []
            over_time = formula.value(values | {it: course(it) for it in reads})
            found_curves[key] = Curve(f"day{start}", days, over_time, labels)
        elif len(reads) == 1 and reads[0].kind == syntax.SINCE:
            axis = f"days since entering {reads[0].name}"
            found_curves[key] = Curve(axis, days, formula.value(values | {reads[0]: days}), [])
    return found_curves
