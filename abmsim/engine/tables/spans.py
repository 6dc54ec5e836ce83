"""The times in which a scenario's policies are in force, for plotting."""

from typing import Any

from numpy.typing import NDArray

from abmsim.engine.tables.inputs import SharedInputs
from abmsim.engine.tables.policy import Policy, recent_in
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import Imports
from abmsim.scenario.sections.responses import Capacity

_MOST_SPANS = 200


class Spans:
    """Follows the policies that are in force everywhere. Beds and imports are no policies.

    Attributes:
        by_name: Each policy's spans, from the step before its first to its last.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self._policy, self._step = scenario, Policy(scenario), 0
        self._inputs = SharedInputs(scenario)
        self.by_name: dict[str, list[list[int]]] = {}

    def up_to(self, last: int, counts: NDArray[Any] | None = None) -> dict[str, list[list[int]]]:
        """Return the spans up to step `last`. Triggers need `counts`, a run's `all_counts`."""
        policies = self.scenario.interventions
        is_stepped = counts is not None and any(it.when for it in policies.values())

        def recent(series: str, steps: int) -> float:
            if counts is None:
                return 0
            return recent_in(self.scenario, counts[: self._step + 1], series, steps)

        while self._step < last:
            now = [0] * len(self.scenario.states) if counts is None else counts[self._step]
            inputs = self._inputs.at(self._step + 1, now, recent) if is_stepped else None
            in_force = self._policy.in_force(self._step + 1, now, recent, inputs=inputs)
            length = 1 if is_stepped else self._policy.steps_unchanged(self._step + 1)
            end = min(self._step + length, last)
            for name in (it.name for it in in_force):
                if not isinstance(policies[name], Capacity | Imports):
                    spans = self.by_name.setdefault(name, [])
                    if spans and spans[-1][1] == self._step:
                        spans[-1][1] = end
                    elif len(spans) < _MOST_SPANS:
                        spans.append([self._step, end])
            self._step = end
        return self.by_name
