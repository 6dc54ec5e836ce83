"""A result in a few lines, for the terminal and for notebooks."""

from html import escape
from itertools import groupby
from typing import NamedTuple

import pandas as pd

from abmsim.experiments.analyses.builtin import Summary
from abmsim.experiments.analyses.register import BuiltinAnalyses
from abmsim.experiments.summaries import coverage_notes
from abmsim.scenario.loading import AnyScenario
from abmsim.wording import aligned, amount_of_days, caveat


class Report(NamedTuple):
    """A title, a small table of text, and notes."""

    title: str
    table: pd.DataFrame
    notes: list[str]

    def text(self) -> str:
        """Return the report as plain text."""
        rows = [list(self.table.columns), *self.table.to_numpy().tolist()]
        return "\n".join([self.title, *aligned(rows), *self.notes])

    def html(self) -> str:
        """Return the report as HTML, in which no name is taken for mathematics."""
        paragraphs = ""
        for is_table, lines in groupby(map(escape, self.notes), lambda it: it.startswith(" ")):
            tag, joint = ("pre", "\n") if is_table else ("p", "</p><p>")
            paragraphs += f"<{tag}>{joint.join(lines)}</{tag}>"
        body = self.table.to_html(index=False, border=0)
        no_maths = "tex2jax_ignore mathjax_ignore"
        return f'<div class="{no_maths}"><b>{escape(self.title)}</b>{body}{paragraphs}</div>'


def stated_caveat(scenario: AnyScenario) -> str:
    """Return what a scenario says of its values, allowing for those that were fitted since."""
    own, record = caveat(scenario.about), getattr(scenario, "calibration", None)
    if record is None or not record.fitted:
        return own
    fitted = f"Fitted to reported counts: {', '.join(record.fitted)}."
    if own.startswith("The values "):
        return f"{fitted} The other values {own.removeprefix('The values ')}"
    return f"{fitted} Of its other values, the scenario says: {own}" if own else fitted


def report(builtin: BuiltinAnalyses, summary: Summary) -> Report:
    """Return the printed summary of a study."""
    headline = builtin.headline
    scenario, steps = headline.runs.study.arms[0].scenario, summary["steps"]
    days = getattr(scenario, "step_days", None)
    facts = [f"{steps:,} steps" if days is None else amount_of_days(steps * days)]
    if "population" in summary:
        facts.insert(0, headline.runs.scale.population(summary["population"]))
    if "equations" not in summary:
        each = " each" * (summary["kind"] != "run")
        facts += [
            f"{summary['runs']:,} run{'s' * (summary['runs'] > 1)}{each}",
            f"seed {summary['seed']}",
        ]
    notes = [line for analysis in builtin.applicable() for line in analysis.lines(summary)]
    notes = [*headline.runs.scale.notes, *coverage_notes(summary["runs"]), *notes]
    notes += [
        f"The analysis {name} failed: {entry['error']}"
        for name, entry in summary.get("analyses", {}).items()
        if "error" in entry
    ]
    notes += filter(None, [stated_caveat(scenario)])
    title = f"{summary['scenario']}: {', '.join(facts)}"
    return Report(title, headline.printed_table(summary), notes)
