"""The manual's examples load as they are printed."""

import re
from pathlib import Path

import pytest

from abmsim.scenario.loading import load_agent_scenario

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize(
    ("page", "block", "base"),
    [
        ("hospital", 0, None),
        ("population", 0, "covid-town"),
        ("responses", 0, "covid-town"),
        ("responses", 1, "covid-town"),
        ("responses", 3, "covid-town-vaccination"),
        ("results", 0, "covid-town"),
    ],
)
def test_an_example(page, block, base, tmp_path):
    text = re.findall("```toml\n(.*?)```", (DOCS / f"{page}.md").read_text("utf-8"), re.S)[block]
    (file := tmp_path / "ours.toml").write_text(
        f'extends = "{base}"\n' * bool(base) + text, "utf-8"
    )
    assert load_agent_scenario(file).population == (100_000 if base else 60_000)
