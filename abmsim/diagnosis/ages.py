"""Where a scenario asks for parts of a year, though a town's ages are whole years."""

import math
from collections.abc import Iterator
from typing import Any

from abmsim.diagnosis.findings import Finding, found
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.among import Among
from abmsim.scenario.sections.population import AGE


def age_findings(scenario: Scenario) -> Iterator[Finding]:
    """Yield each limit of age that is not a whole year, and each `among` that reaches nobody."""
    is_town = scenario.town is not None
    banded: dict[str, Any] = {
        **{f"traits.{name}": it for name, it in scenario.traits.items()},
        **{f"settings.{name}": it for name, it in scenario.settings.items()},
        "breakdown": scenario.breakdown,
    }
    for key, section in banded.items() if is_town else ():
        bands = getattr(section, "bands", None) if getattr(section, "by", None) == AGE else None
        if parts := [end for end in bands or () if not isinstance(end, str) and end % 1]:
            yield found(
                f"{key}.bands",
                f"ages are whole years, so the band from {parts[0]:g} starts at "
                f"{math.ceil(parts[0])}. Give whole years.",
            )
    for name, policy in scenario.interventions.items():
        among: Among | None = getattr(policy, "among", None)
        if among is not None and (words := _of_among(scenario, among)):
            yield found(f"interventions.{name}.among", words)


def _of_among(scenario: Scenario, among: Among) -> str | None:
    ends = [it for it in (among.min, among.max) if it is not None]
    if scenario.town is not None and among.by == AGE and any(it % 1 for it in ends):
        first = math.ceil(among.min or 0)
        if among.max is None:
            reached = f"those who have turned {first}"
        elif (last := math.floor(among.max)) >= first:
            reached = f"those who have turned {first} and not yet {last + 1}"
        else:
            reached = "nobody"
        return f"ages are whole years, so it reaches {reached}. Give whole years."
    if scenario.demography is None and among.by in scenario.columns:
        column = scenario.column(among.by)
        if not column.sizes[column.fitting(among)[:-1]].any():
            return f"nobody has such a {among.by}, so it reaches nobody. Widen it."
    return None
