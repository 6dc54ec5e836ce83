"""The question that a results folder answers, and its answer, in words and one small table."""

import shlex
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from abmsim.experiments.analysis_outputs import AnalysisOutputs
from abmsim.experiments.comparison_result import Comparison
from abmsim.experiments.fitted import Fitted
from abmsim.experiments.folder import read_study
from abmsim.experiments.loading import load
from abmsim.experiments.report_folder import ReportFolder
from abmsim.experiments.scale import Scale, findings_in_people
from abmsim.experiments.summaries import coverage_in_short
from abmsim.experiments.wording import stated_caveat
from abmsim.scenario.loading import AnyScenario, load_scenario
from abmsim.scenario.saving import SCENARIO_FILE
from abmsim.wording import amount

_UNKNOWN_VALUES = "The result is only as good as the scenario's values."
_NO_SCENARIO = "The result rests on the reported counts, and on the assumptions below."
_BAD_FIT = "Mind the warnings below on the calibration that this rests on."
MOST_ROWS = 60
_QUESTIONS = {  # and the table that answers each
    "calibration": ("Which values reproduce the reported counts", "parameters"),
    "sensitivity": ("Which parameters matter most", "sensitivity"),
    "optimisation": ("Which is the cheapest policy that keeps the limits", "optimisation"),
    "rt": ("How many people does each case infect", "rt"),
    "sir-fit": ("How has transmission changed", "parameters"),
    "markov-fit": ("What are the chances of infection, recovery and death", "transitions"),
    "forecast": ("How many cases will the next four weeks bring", "forecast"),
    "backtest": ("How good were past forecasts", "summary"),
}


class Answer(NamedTuple):
    """What a reader is told.

    Attributes:
        headline: The answer in a sentence, if there is one.
        conditions: What was run.
        scenarios: By name. The first is the base.
        analyses: The outputs of the user's own analyses.
        command: What repeats it, with {} for the scenarios' files.
    """

    question: str
    headline: str
    caveat: str
    conditions: str
    table: pd.DataFrame
    notes: list[str]
    scenarios: dict[str, AnyScenario]
    analyses: AnalysisOutputs
    command: str = ""


def caveat_of(scenario: AnyScenario) -> str:
    """Return what must stand beside any result of a scenario."""
    return stated_caveat(scenario) or _UNKNOWN_VALUES


def answer_in(folder: Path) -> Answer:
    """Return the answer in a results folder of any kind."""
    result = load(folder)
    if isinstance(result, ReportFolder):
        return _of_tables(result)
    arms, summary = read_study(folder).arms, result.summary
    kind, base, printed = summary["kind"], arms[0].scenario, result.printed
    names = [", ".join(map(str, arm.labels.values())) or base.name for arm in arms]
    flags = "" if "equations" in summary else f" --runs {summary['runs']} --seed {summary['seed']}"
    question, headline = f"What happens in {base.name}?", ""
    if isinstance(result, Comparison):
        policies = names[1] if len(names) == 2 else f"each of {len(names) - 1} policies"
        question, headline = f"What would {policies} avert in {base.name}?", best_policy(result)
    elif kind == "sweep":
        question = f"How does {base.name} depend on {' and '.join(arms[0].labels)}?"
    elif "equations" not in summary:
        scale = Scale.of(base)
        infections = scale.people(summary["totals"]["infections"]["median"])
        people = scale.people(summary["population"])
        headline = f"There are {amount(infections)} infections among {people:,.0f} people"
        headline += ", as the median of the runs." if summary["runs"] > 1 else ", in one run."
    if "counterfactual" in summary:
        headline = f"A counterfactual of the past, and not what happened. {headline}"
    headline = f"{headline} {_BAD_FIT * ('fit_warnings' in summary)}".strip()
    scenarios = dict(zip(names, (arm.scenario for arm in arms), strict=True))
    if kind == "sweep":
        scenarios = {base.name: base}
        for key in arms[0].labels:
            values = dict.fromkeys(str(arm.labels[key]).replace(" ", "") for arm in arms)
            flags += " --vary " + shlex.quote(f"{key.removesuffix('_value')}={','.join(values)}")
    notes = [it for it in (*printed.notes, *summary.get("warnings", ())) if it != caveat_of(base)]
    command = f"abmsim {kind} {{}}{flags}"
    return Answer(
        question,
        headline,
        caveat_of(base),
        printed.title,
        printed.table,
        notes,
        scenarios,
        result.analyses,
        command,
    )


def ranked(comparison: Comparison) -> pd.DataFrame:
    """Return the rows of `table_in_people` for the infections, the most averted first."""
    rows = comparison.table_in_people.query("outcome == 'infections'")
    return rows.sort_values("averted", ascending=False, kind="stable")


def best_policy(comparison: Comparison) -> str:
    """Return what the policy that averts the most infections does, as a sentence or two.

    An effect is judged by the interval of its mean, and not by the range of single runs.
    """
    best, *others = ranked(comparison).itertuples()
    sign, verb = (1, "averts") if best.averted >= 0 else (-1, "adds")

    def span(*ends: float) -> str:
        return " to ".join(amount(it + 0.0) for it in sorted(sign * end for end in ends))

    said = f"{best.scenario} " + ("does best. It " if others else "")
    beside = "of" if sign > 0 else "to the"
    said += f"{verb} {amount(sign * best.averted)} {beside} {amount(best.base)} infections "
    said += f"(95% interval: {span(best.low, best.high)})."
    if best.low <= 0 <= best.high:
        said += " These runs cannot tell that from no effect."
    elif others and others[0].high >= best.low:
        said += f" {others[0].scenario} comes close."
    if hasattr(best, "q05"):
        said += f" That is the mean. In 90% of runs{coverage_in_short(comparison.summary['runs'])}"
        said += f", {best.scenario} {verb} {span(best.q05, best.q95)}."
    return said


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with its numbers rounded for reading, and every cell as text."""
    return table.map(lambda it: amount(it) if isinstance(it, float) else str(it))


def _of_tables(folder: ReportFolder) -> Answer:
    summary, file = folder.summary, folder.folder / SCENARIO_FILE
    kind = str(summary.get("kind", "results"))
    question, name = _QUESTIONS.get(kind, (f"What did this {kind} find", ""))
    table = folder.tables.get(name, next(iter(folder.tables.values()), pd.DataFrame()))
    if kind == "forecast":
        table = table[table["quantile"].isin([0.05, 0.5, 0.95])]
    scenarios = {it.name: it for it in ([load_scenario(file)] if file.is_file() else [])}
    headline = summary.get("warning") or _BAD_FIT * ("fit_warnings" in summary)
    if kind == "calibration" and scenarios and "posterior" in folder.tables:
        fitted = Fitted.read(folder)  # an older folder holds no verdict of its own
        headline = " ".join(fitted.record["warnings"])
        scenarios = {
            name: load_scenario(it, {"calibration": fitted.record})
            for name, it in scenarios.items()
        }
    table = findings_in_people(table, summary)
    notes = [*map(str, summary.get("notes", ())), *map(str, summary.get("warnings", ()))]
    notes = list(dict.fromkeys(notes))
    if len(table) > MOST_ROWS:
        notes.insert(0, f"The table shows the last {MOST_ROWS} of its {len(table):,} rows.")
    where = summary.get("place") or summary.get("scenario") or next(iter(scenarios), None)
    return Answer(
        question + (f" in {where}?" if where else "?"),
        headline,
        next(map(caveat_of, scenarios.values()), _NO_SCENARIO),
        f"Seed {summary['seed']}" if "seed" in summary else "",
        as_text(table.tail(MOST_ROWS)),
        notes,
        scenarios,
        folder.analyses,
    )
