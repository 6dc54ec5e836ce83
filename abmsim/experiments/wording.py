"""A result in a few lines, for the terminal and for notebooks."""

from typing import Any

import pandas as pd

from abmsim.experiments.result import Result

_MOST_ROWS = 30


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def report(result: Result) -> tuple[str, pd.DataFrame, list[str]]:
    """Return a title, a small table of text, and notes."""
    summary = result.summary
    facts = [f"{summary['steps']:,} steps"]
    if "population" in summary:
        facts.insert(0, f"{summary['population']:,} people")
    if "equations" not in summary:
        each = " each" * (summary["kind"] != "run")
        facts += [
            f"{summary['runs']:,} run{'s' * (summary['runs'] > 1)}{each}",
            f"seed {summary['seed']}",
        ]
    body = {"run": _run, "compare": _comparison, "sweep": _sweep}[summary["kind"]]
    return f"{summary['scenario']}: {', '.join(facts)}", *body(result)


def text_report(result: Result) -> str:
    """Return the report as plain text."""
    title, table, notes = report(result)
    rows = [list(table.columns), *table.to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([title, *(f"  {line}" for line in lines), *notes])


def _run(result: Result) -> tuple[pd.DataFrame, list[str]]:
    summary, notes = result.summary, []
    totals, peak, several = summary["totals"], summary["peak"], summary["runs"] > 1
    lines: list[tuple[str, dict[str, float], Any]] = [
        ("infections", totals["infections"], _amount),
        ("attack rate", totals["attack_rate"], "{:.1%}".format),
        (f"peak of {' + '.join(peak['of'])}", peak["size"], _amount),
        ("step of the peak", peak["step"], "{:,.0f}".format),
        *[("deaths", totals["deaths"], _amount)] * bool(result._study.arms[0].layout.dead),
    ]
    table = pd.DataFrame(
        [
            (name, show(of["median"]), f"{show(of['q05'])} to {show(of['q95'])}")
            for name, of, show in lines
        ],
        columns=["outcome", "median" if several else "value", "90% of runs"],
    )
    if several:
        wording = "It dies out in {chance:.0%} of runs (95% interval {low:.0%} to {high:.0%})."
        notes.append(wording.format(**summary["died_out"]))
    for name, part in (("R0", "equations"), ("Mean-field R0", "baseline")):
        if (r0 := summary.get(part, {}).get("r0")) is not None and not isinstance(r0, list | dict):
            notes.append(f"{name}: {r0 if isinstance(r0, str) else _amount(r0)}")
    return table.iloc[:, : 2 + several], notes + summary.get("baseline", {}).get("notes", [])


def _comparison(result: Any) -> tuple[pd.DataFrame, list[str]]:
    rows = [
        {
            "policy": row.scenario,
            "outcome": row.outcome,
            "without": _amount(row.base),
            "with": _amount(row.policy),
            "averted": _amount(row.averted),
            "95% interval": f"{_amount(row.low)} to {_amount(row.high)}",
            "share": "" if pd.isna(row.share_averted) else f"{row.share_averted:.0%}",
        }
        for row in result.table.itertuples()
    ]
    return pd.DataFrame(rows), []


def _sweep(result: Any) -> tuple[pd.DataFrame, list[str]]:
    arms = result._study.arms
    shown = ("infections", "peak", "deaths")[: 2 + bool(arms[0].layout.dead)]
    rows = [
        {key: str(label) for key, label in arm.labels.items()}
        | {f"mean {name}": _amount(outcomes[name].mean()) for name in shown}
        for arm, outcomes in zip(arms[:_MOST_ROWS], result._outcomes_of, strict=False)
    ]
    more = len(arms) - _MOST_ROWS
    return pd.DataFrame(rows), [f"And {more:,} more combinations, in the table."] * (more > 0)
