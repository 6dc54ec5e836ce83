"""The manual says what the code does."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import abmsim
from docs import reference

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
NAVIGATION = (ROOT / "mkdocs.yml").read_text().partition("How-to:")[2].partition("Reference:")[0]
HOW_TOS = [DOCS / name for name in re.findall(r"\S+\.md", NAVIGATION)]
SET_UP = ("make ", "pip ", "python -m venv", "python3 -m venv", "source ", "abmsim serve")
"""Commands that .ci/run and the app's tests carry out in their own way."""
SMALLER = {
    r"(--runs |runs=)\d+": r"\g<1>2",
    r"--particles \d+ --simulations \d+": "--particles 20 --simulations 200",
    r"--candidates \d+": "--candidates 3",
    r"abmsim run iran": "abmsim run iran --set population.size=840000",
    r"size=840000": "size=200000",
}


def text_of(page):
    return page.read_text(encoding="utf-8")


def smaller(code):
    for pattern, less in SMALLER.items():
        code = re.sub(pattern, less, code)
    return code


def printed(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": folder, "env": os.environ | {"PATH": path}, "text": True}
    done = subprocess.run(command, shell=isinstance(command, str), capture_output=True, **options)
    assert done.returncode == 0, f"{command}\n{done.stderr}"
    return done.stdout


@pytest.mark.manual
@pytest.mark.parametrize(
    "page",
    [ROOT / "README.md", DOCS / "tutorial.md", DOCS / "extending.md", *HOW_TOS],
    ids=lambda page: page.stem,
)
def test_the_commands_of_a_page_work(page, tmp_path):
    shutil.copytree(DOCS / "examples", tmp_path / "docs" / "examples")
    folder, blocks = tmp_path, re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text_of(page))
    assert blocks
    for language, code in blocks:
        if language == "toml" and (named := re.match(r"# (\S+\.toml)\n", code)):
            (folder / named[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            printed([sys.executable, "-c", smaller(code)], folder)
        elif language == "console":
            command, *shown = code.removeprefix("$ ").splitlines()
            output = printed(command, folder)
            assert shown
            assert {it.strip() for it in shown} - {"..."} <= set(map(str.strip, output.split("\n")))
        elif language == "sh":
            for command in code.replace("\\\n", "").splitlines():
                if command.startswith("cd "):
                    folder /= command.removeprefix("cd ")
                elif not command.startswith(SET_UP) and " solara run " not in command:
                    printed(smaller(command), folder)


def test_the_generated_pages_are_up_to_date():
    for page, text in reference.pages().items():
        assert text_of(page) == text, f"{page.name} is out of date: run `make docs`"


def test_every_flag_that_a_page_names_exists():
    flags = re.compile(r"(?<![\w-])--[a-z][\w-]*")
    known = set(flags.findall(text_of(DOCS / "commands.md")))
    for page in (ROOT / "README.md", *DOCS.glob("*.md")):
        spans = re.findall(r"(?m)`(--[^`]*|abmsim [^`]*)`|^(?:\$ )?(abmsim .*)", text_of(page))
        assert set(flags.findall(" ".join(map(" ".join, spans)))) <= known, page.name


@pytest.mark.parametrize("page", HOW_TOS, ids=lambda page: page.stem)
def test_a_how_to_asks_a_question_and_has_a_small_picture(page):
    pictures = re.findall(r"!\[.+\]\((.+)\)", text_of(page))
    assert text_of(page).splitlines()[0].endswith("?")
    assert pictures
    assert all((DOCS / name).stat().st_size < 120_000 for name in pictures)


def test_the_version_is_the_same_everywhere():
    assert f"\nversion: {abmsim.__version__}\n" in text_of(ROOT / "CITATION.cff")
    assert re.search(r"(?m)^## (.*)", text_of(ROOT / "CHANGELOG.md"))[1] == abmsim.__version__
