"""The options for uncertain parameters, posteriors and limits, as changes to scenarios."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from abmsim.diagnosis.warnings import announce
from abmsim.errors import InputError
from abmsim.experiments.counterfactual import as_it_might_have_been, on_the_path
from abmsim.experiments.fitted import Fitted
from abmsim.experiments.onward import continuing, require_same_past
from abmsim.scenario.documents.changes import declared_value
from abmsim.scenario.documents.python_values import plain_value
from abmsim.scenario.loading import Changes, load_agent_scenario
from abmsim.scenario.saving import to_document
from abmsim.scenario.schema import Scenario


@dataclass(frozen=True, kw_only=True)
class UncertainInputs:
    """Keyword arguments of every kind of study.

    Attributes:
        uncertain: A range or a distribution for each key, from which each run draws.
        posterior: A calibration, or its folder. Each run draws one of its particles. From a fit
            over time it repeats that member's run, and any change makes it a counterfactual.
        onward: Whether each run first repeats that particle's own run, which fits the counts.
        limits: The most that each outcome should be.
    """

    uncertain: Mapping[str, Any] | None = None
    posterior: Any = None
    onward: bool = False
    limits: Mapping[str, Any] | None = None

    @cached_property
    def fitted(self) -> Fitted | None:
        """The calibration that `posterior` names."""
        return None if self.posterior is None else Fitted.read(self.posterior)

    def given_to(self, scenarios: list[Any], varied: Collection[str] = ()) -> list[Any]:
        """Return the scenarios with these options, and with every uncertain key that any declares.

        `varied` are the keys that a search will set later.
        """
        if self.onward and self.posterior is None:
            raise InputError("--onward continues a calibration. Give --posterior DIR.")
        for name in ("uncertain", "limits"):
            if not isinstance(getattr(self, name) or {}, Mapping):
                raise InputError(f"{name}: must be a mapping, such as {{'beta': (0.1, 0.3)}}.")
        scenarios = _on_one_scale(scenarios, fitted := self.fitted)
        if fitted and fitted.over_time:
            declared = (key for it in scenarios for key in getattr(it, "uncertain", ()))
            scenarios = on_the_path(
                scenarios, fitted, [*varied, *declared, *(self.uncertain or ())]
            )
        declares = any(getattr(it, "uncertain", None) for it in scenarios)
        if not (declares or self.uncertain or self.limits or self.posterior is not None):
            return scenarios
        scenarios = list(map(load_agent_scenario, scenarios))
        documents = list(map(to_document, scenarios))
        spreads = _spreads(scenarios, documents) | plain_value(self.uncertain or {})
        changes: list[dict[str, Any]] = [{"uncertain": {}} for _ in scenarios]
        for key in (*spreads, *(fitted.keys if fitted else ())):
            values = [declared_value(it, key) for it in documents]
            known = [index for index, value in enumerate(values) if value is not None]
            for index in known or range(len(scenarios)):
                if values[index] != values[(known or [0])[0]]:
                    raise InputError(
                        f"{scenarios[index].name}: changes {key}, which is uncertain. Scale it by "
                        "an intervention, so that every scenario gets the same draw."
                    )
                changes[index]["uncertain"] |= {key: spreads[key]} if key in spreads else {}
        limits = {f"limits.{name}": most for name, most in (self.limits or {}).items()}
        drawn: dict[str, Any] = {"calibration": fitted.record} if fitted else {}
        if fitted and not (self.onward or fitted.over_time):
            drawn["posterior"] = fitted.particles
        scenarios = [
            load_agent_scenario(it, own | limits | drawn)
            for it, own in zip(scenarios, changes, strict=True)
        ]
        if fitted and fitted.over_time and not self.onward:
            return [as_it_might_have_been(it, fitted, varied) for it in scenarios]
        return [
            continuing(it, fitted, varied) if fitted and self.onward else it for it in scenarios
        ]

    def warn_of_overridden(self, changes: Changes) -> None:
        """Say which of a user's changes have no effect, since each run draws that key."""
        drawn = {*(self.uncertain or ()), *(self.fitted.keys if self.fitted else ())}
        drawn = {key.removeprefix("parameters.") for key in drawn}
        announce(
            f"{key}: is drawn anew for each run, so the value that was set has no effect. To "
            "change it, scale it by an intervention."
            for key in changes or ()
            if key.removeprefix("parameters.") in drawn
        )

    def require_same_past(self, scenarios: list[Scenario]) -> None:
        """Refuse, before a search, any variant of its scenario that alters the fitted past."""
        for scenario in scenarios:
            if self.fitted and self.onward and scenario.past and scenario.past.changed:
                require_same_past(scenario, self.fitted)


def _on_one_scale(scenarios: list[Any], fitted: Fitted | None) -> list[Any]:
    """Return the scenarios with the `people_per_agent` of any of them, or of the calibration."""
    declared = {getattr(it, "people_per_agent", None) for it in scenarios} - {None}
    if len(declared) > 1:
        raise InputError("people_per_agent: differs between the scenarios. Use one.")
    scale = next(iter(declared), None)
    if scale is None and fitted is not None:
        scale = fitted.people_per_agent(load_agent_scenario(scenarios[0]))
    if scale is None:
        return scenarios
    return [load_agent_scenario(it, {"people_per_agent": scale}) for it in scenarios]


def _spreads(scenarios: list[Scenario], documents: list[dict[str, Any]]) -> dict[str, Any]:
    spreads: dict[str, Any] = {}
    for scenario, document in zip(scenarios, documents, strict=True):
        for key, spread in document.get("uncertain", {}).items():
            if spreads.setdefault(key, spread) != spread:
                raise InputError(
                    f"{scenario.name}: uncertain.{key}: differs between the scenarios."
                )
    return spreads
