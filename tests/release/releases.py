"""What each release gave, as `record.py` stored it and `corrected.toml` amends it."""

import json
import tomllib
from pathlib import Path

import pytest
import tomli_w

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"
CORRECTED = tomllib.loads(Path(__file__).with_name("corrected.toml").read_text(encoding="utf-8"))


def folder_of(release):
    return FIXTURES / f"release-{release}"


def recorded(release, part):
    return json.loads((folder_of(release) / f"{part}.json").read_text(encoding="utf-8"))


def releases_with(part):
    files = FIXTURES.glob(f"release-*/{part}.json")
    return sorted(file.parent.name.removeprefix("release-") for file in files)


def cases(part, is_slow=lambda name: False, among=None):
    """Return the parameters `release` and `name` for each entry of one part of the records."""
    return [
        pytest.param(release, name, marks=[pytest.mark.slow] * is_slow(name))
        for release in releases_with(part)
        for name in recorded(release, part)
        if among is None or name in among
    ]


def assert_as_released(release, part, name, digests):
    """Fail, with the lines for `corrected.toml`, unless the digests are those of a release."""
    released = recorded(release, part)[name]
    correction = CORRECTED.get(release, {}).get(part, {}).get(name, {})
    assert not correction or correction.get("why"), "Say why in corrected.toml."
    now = {key: digests.get(key, "missing") for key in released}
    if now != {key: correction.get(key, it) for key, it in released.items()}:
        changed = {key: it for key, it in now.items() if it != released[key]}
        lines = tomli_w.dumps({release: {part: {name: {"why": "", **changed}}}})
        pytest.fail(
            f"{name} differs from release {release}. Only if that release was wrong, put this in "
            f"tests/release/corrected.toml:\n\n{lines}",
            pytrace=False,
        )
