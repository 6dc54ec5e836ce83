"""The columns of the agents table that a scenario's keys name."""

from collections.abc import Mapping
from typing import Any

from abmsim.scenario.sections.outcomes import GROUP
from abmsim.scenario.sections.responses import Ranked
from abmsim.scenario.sections.rules import Rule

_NAMING = (
    *(("settings", "by"), ("traits", "by"), ("timers", "days_left")),
    *(("data", "each"), ("stocks", "each")),
)


def named_columns(sections: Mapping[str, Any]) -> dict[str, str]:
    """Return the title of each column, by the dotted key that names it.

    Args:
        sections: A scenario's sections by name, as `dict(scenario)` gives them.
    """
    named = {
        f"{section}.{name}.{key}": getattr(entry, key, None)
        for section, key in _NAMING
        for name, entry in sections[section].items()
    }
    chosen = {"breakdown.by": getattr(sections["breakdown"], "by", None)}
    if listing := sections["line_list"]:
        chosen["line_list.household"] = listing.household
        chosen |= {f"line_list.columns.{title}": title for title in listing.columns}
    for name, policy in sections["interventions"].items():
        key, among = f"interventions.{name}", getattr(policy, "among", None)
        chosen |= {f"{key}.by": getattr(policy, "by", None), f"{key}.among.by": among and among.by}
        chosen[f"{key}.to"] = policy.column if isinstance(policy, Rule) else None
        if isinstance(policy, Ranked) and policy.priority not in sections["traits"]:
            chosen[f"{key}.priority"] = policy.priority
    if sections["groups"]:  # policies and breakdowns then go by the floor plan's own groups
        chosen = {key: title for key, title in chosen.items() if title != GROUP}
    return {key: title for key, title in (named | chosen).items() if title}
