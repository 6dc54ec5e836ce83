"""`abmsim.report`: one HTML file that needs no other, and runs no script."""

from base64 import b64encode
from collections.abc import Iterator
from html import escape
from pathlib import Path

import pandas as pd

from abmsim import __version__
from abmsim.experiments.wording import stated_caveat
from abmsim.files.results_folder import add_file
from abmsim.reports.answers import MOST_ROWS, Answer, answer_in, as_text
from abmsim.scenario.loading import AnyScenario
from abmsim.scenario.saving import as_one_file, to_document
from abmsim.wording import caveat

REPORT_FILE = "report.html"
_FIRST_FIGURES = ("comparison", "curves", "sweep", "map", "air")
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 52rem; margin: 2rem auto; padding: 0 1rem;
  color: #222; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; line-height: 1.25; } h2 { font-size: 1.15rem; margin-top: 2rem; }
.answer { font-size: 1.2rem; font-weight: 600; } .note { color: #595959; }
.caveat { border-left: 4px solid #e69f00; padding-left: 0.7rem; }
.wide, pre { overflow-x: auto; } pre { background: #f4f4f4; padding: 0.6rem; }
img { max-width: 100%; }
table { border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: 2px 14px 2px 0; white-space: nowrap; }
th { border-bottom: 1px solid #999; }
"""


def report(folder: str | Path) -> Path:
    """Write `report.html` in a results folder of any kind, and return its path."""
    return add_file(Path(folder), REPORT_FILE, page_of(Path(folder)).encode())


def page_of(folder: Path) -> str:
    """Return the question, the answer, the figures, the assumptions and the scenarios."""
    answer = answer_in(folder)
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            f"{_tag('title', answer.question)}<style>{_STYLE}</style></head><body>",
            _tag("h1", answer.question),
            _tag("p", answer.headline, "answer"),
            _tag("p", answer.caveat, "caveat"),
            _tag("p", answer.conditions, "note"),
            _table(answer.table),
            *_figures(folder),
            *_own_analyses(answer),
            *_assumptions(answer),
            *_files(answer),
            _tag("p", f"Made with abmsim {__version__}.", "note"),
            "</body></html>\n",
        ]
    )


def _tag(name: str, text: str, kind: str = "") -> str:
    return f"<{name}{f' class={kind}' * bool(kind)}>{escape(text)}</{name}>" if text else ""


def _address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{b64encode(content).decode()}"


def _figures(folder: Path) -> Iterator[str]:
    order = {stem: index for index, stem in enumerate(_FIRST_FIGURES)}
    for file in sorted(folder.glob("*.png"), key=lambda it: (order.get(it.stem, len(order)), it)):
        yield _image(file.stem, file.read_bytes())


def _image(name: str, png: bytes) -> str:
    return f'<p><img alt="Figure: {escape(name)}" src="{_address("image/png", png)}"></p>'


def _table(cells: pd.DataFrame) -> str:
    return f'<div class="wide">{cells.to_html(index=False, border=0)}</div>'


def _own_analyses(answer: Answer) -> Iterator[str]:
    for name, output in answer.analyses.items():
        yield _tag("h2", f"Analysis: {name}")
        if output.error:
            yield _tag("p", f"It failed: {output.error}", "caveat")
            continue
        if output.png is not None:
            yield _image(name, output.png)
        shown, rows = output.table.head(MOST_ROWS), len(output.table)
        yield _table(as_text(shown.astype(object)).where(shown.notna(), ""))
        if rows > MOST_ROWS:
            yield _tag("p", f"The first {MOST_ROWS} of {rows:,} rows in {name}.csv.", "note")


def _assumptions(answer: Answer) -> Iterator[str]:
    yield _tag("h2", "Assumptions and limits")
    abouts = dict.fromkeys(
        it.about.strip().removesuffix(caveat(it.about)) + stated_caveat(it)
        for it in answer.scenarios.values()
    )
    for line in (*abouts, *answer.notes):
        yield _tag("pre" if line.startswith(" ") else "p", line)
    base = None
    for name, scenario in answer.scenarios.items():
        facts = _facts(scenario)
        items = (_tag("li", it) for it in facts if base is None or it not in base)
        yield f"{_tag('h3', name)}<ul>{''.join(items)}</ul>"
        base = base or facts


def _facts(scenario: AnyScenario) -> list[str]:
    """Return its description, its values and its policies."""
    document, controls = to_document(scenario), getattr(scenario, "controls", {})
    facts = [scenario.description]
    for name, value in document.get("parameters", {}).items():
        label, unit = (controls[name].label, controls[name].unit) if name in controls else ("", "")
        facts.append(f"{label or name}{f' ({unit})' * bool(unit)}: {value}")
    for name, policy in document.get("interventions", {}).items():
        keys = ", ".join(f"{key.replace('_', ' ')} {value}" for key, value in policy.items())
        facts.append(f"Policy {name}: {keys}")
    return facts


def _files(answer: Answer) -> Iterator[str]:
    if not answer.scenarios:
        return
    yield _tag("h2", "To repeat it")
    names = []
    for index, (label, scenario) in enumerate(answer.scenarios.items()):
        name, content = as_one_file(scenario, f"policy-{index}" if index else "scenario")
        address = _address("application/octet-stream", content)
        yield f'<p><a download="{name}" href="{address}">{name}</a>: {escape(label)}</p>'
        names.append(name)
    code = {
        k: v for it in answer.scenarios.values() for k, v in getattr(it, "named_code", {}).items()
    }
    if code:  # no command can run those
        needed = ", ".join(f"{key}, which is {name}" for key, name in code.items())
        yield _tag("p", f"Run it from Python, with the code for {needed}.")
    else:
        yield _tag("pre", answer.command.replace("{}", " ".join(names), 1))
