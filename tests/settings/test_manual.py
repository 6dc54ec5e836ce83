"""The manual's example runs as it is printed."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "settings.md"


def test_the_town_of_the_manual(tmp_path, monkeypatch, capsys):
    text, names = PAGE.read_text(encoding="utf-8"), {}
    scenario, script = (re.search(f"```{it}\n(.*?)```", text, re.S)[1] for it in ("toml", "python"))
    monkeypatch.chdir(tmp_path)
    Path("town.toml").write_text(scenario, encoding="utf-8")
    exec(script, names)
    shares = names["result"].settings.set_index("setting").share
    assert list(shares.index) == ["home", "community", "friends"]
    assert shares.min() > 0.05
    assert "Warning" not in capsys.readouterr().err
