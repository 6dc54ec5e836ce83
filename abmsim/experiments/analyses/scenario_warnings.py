"""What looks wrong in a study's scenarios."""

from functools import cached_property
from typing import Any

from abmsim.diagnosis.assumptions import assumptions
from abmsim.diagnosis.warnings import announce, warnings_of_all
from abmsim.experiments.analyses.builtin import BuiltinAnalysis, Summary
from abmsim.experiments.study import OVERRIDES
from abmsim.progress import Progress
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import Change


def _values_of(scenario: Scenario) -> dict[str, list[Any]]:
    """Return each parameter's and trait's declared value, and then how policies change it."""
    declared: dict[str, Any] = scenario.parameters | scenario.traits
    values = {name: [it] for name, it in declared.items()}
    for change in (it for it in scenario.interventions.values() if isinstance(it, Change)):
        for name in (*change.set, *change.scale, *change.table):
            values[name].append(change)
    return values


def _always_set(scenario: Scenario) -> dict[str, str]:
    """Return the parameters that a policy sets to a number throughout, each with that policy."""
    return {
        name: title
        for title, it in scenario.interventions.items()
        if isinstance(it, Change) and scenario.step_at(it.start) <= 1
        if (it.end, it.when, it.places, it.ramp) == (None, None, None, None)
        for name, value in it.set.items()
        if not isinstance(value, str)
    }


class ScenarioWarnings(BuiltinAnalysis):
    """The warnings of `abmsim check`, each once for all the arms."""

    @property
    def applies(self) -> bool:
        """Whether the study has agents."""
        return self.runs.scenario is not None

    @cached_property
    def _warnings(self) -> list[str]:
        study = self.runs.study
        labelled = [
            (", ".join(f"{k}={v}" for k, v in arm.labels.items() if k != "scenario"), arm.scenario)
            for arm in study.arms
            if isinstance(arm.scenario, Scenario)
        ]
        found = warnings_of_all(labelled, has_own_rules=bool(study.custom))
        return found + [
            f"interventions.{policy}: it sets {name} for the whole run, so it makes no difference "
            f"that the scenarios differ in {name}. Scale it there, or vary the value that it sets."
            for name, policy in _always_set(labelled[0][1]).items()
            if len({it.parameters.get(name) for _, it in labelled}) > 1
            and all(name in _always_set(it) for _, it in labelled)
        ]

    @cached_property
    def _differing(self) -> set[str]:
        """The parameters and traits in which the scenarios differ, as declared or by a policy."""
        arms = (arm.scenario for arm in self.runs.study.arms)
        first, *others = (_values_of(it) for it in arms if isinstance(it, Scenario))
        return {name for it in others for name in it if it[name] != first.get(name)}

    @cached_property
    def _overrides(self) -> list[str]:
        """A warning for each parameter that differs between scenarios but was set by a callback."""
        store, batches = self.runs.store, self.runs.study.batches()
        tables = (store.read(it, OVERRIDES) for it in batches if store.has(it, OVERRIDES))
        return [
            f"callback: it sets {name}, which overrides the values in which the scenarios differ. "
            "Have it set another parameter, and multiply the two in the scenario."
            for name in sorted({name for it in tables for name in it["name"]} & self._differing)
        ]

    def conclude(self) -> None:
        """Print the warnings that only the runs could show."""
        announce(self._overrides)

    def prepare(self, progress: Progress) -> None:
        """Print the warnings before the runs, while there is still time to stop."""
        announce(self._warnings)

    def findings(self) -> dict[str, Any]:
        """Return the warnings, and a note of what was assumed for each key."""
        scenarios = (arm.scenario for arm in self.runs.study.arms)
        notes = (note for it in scenarios if isinstance(it, Scenario) for note in assumptions(it))
        first = {note.split(": ")[0]: note for note in reversed(list(notes))}
        return {"warnings": self._warnings + self._overrides} | (
            {"notes": [*reversed(first.values())]} if first else {}
        )

    def lines(self, summary: Summary) -> list[str]:
        """Return the notes, and just the keys of the warnings, which were printed earlier."""
        keys = [warning.split(": ")[0] for warning in summary.get("warnings", [])]
        return [
            f"Mind the warnings on {', '.join(dict.fromkeys(keys))}; the summary has them."
        ] * bool(keys) + [f"Note: {note}" for note in summary.get("notes", [])]
