"""The size of the seeding, as changes to [initial]."""

from abmsim.scenario.schema import Scenario

_MOST_SEEDED = 0.25  # of those in the first state


def first_cases(scenario: Scenario) -> dict[str, int]:
    """Return how many start in each infected state, if [initial] gives that as numbers."""
    if scenario.roster is not None and scenario.roster.states is not None:
        return {}
    counts = zip(scenario.states[1:], scenario.initial_counts[1:], strict=True)
    return {state: it for state, it in counts if it and state in scenario.carrying_states}


def seeded(scenario: Scenario, agents: float) -> dict[str, int]:
    """Return the changes that start a scenario from about so many infected. Its size stays."""
    if not (declared := first_cases(scenario)):
        return {}
    total, free = sum(declared.values()), scenario.initial_counts[0]
    agents = min(agents, max(_MOST_SEEDED * free, total))
    counts = {state: max(1, round(agents * it / total)) for state, it in declared.items()}
    if scenario.states[0] in scenario.initial:
        counts[scenario.states[0]] = free + total - sum(counts.values())
    return {f'initial."{it}"' if "." in it else f"initial.{it}": n for it, n in counts.items()}
