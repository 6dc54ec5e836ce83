"""A Mesa model whose agents are made when first asked for, on Mesa 3.3 and 3.5 alike."""

from collections.abc import Callable
from itertools import count
from typing import Any

import mesa


class LazyModel(mesa.Model):  # type: ignore[misc]
    """Holds everything that works around a version of Mesa."""

    def __init__(self, seed: int) -> None:
        self._is_populated = True  # whatever Mesa's own set-up asks for, make nobody yet
        self._is_populating = self._step_failed = False
        super().__init__(rng=seed)
        self._is_populated = False
        self._unique_ids = count(1)
        # Mesa 3.5 steps by way of its event list, which goes silent once a step has raised.
        entry = "_advance_time" if hasattr(self, "_advance_time") else "step"
        setattr(self, entry, self._guarded(getattr(self, entry)))

    def _guarded(self, take_steps: Callable[..., None]) -> Callable[..., None]:
        def guarded(*arguments: Any) -> None:
            if self._step_failed:
                raise RuntimeError("An earlier step failed midway. Make or load a new model.")
            self._step_failed = True
            take_steps(*arguments)
            self._step_failed = False

        return guarded

    def _resume_at(self, step: int) -> None:
        """Set Mesa's clocks to a step that was reached elsewhere."""
        self.steps = step
        if step and hasattr(self, "_default_schedule"):
            from mesa.time import Priority, Schedule

            self._default_schedule.stop()
            self.time = float(step)
            onward = Schedule(interval=1.0, start=step + 1.0)
            self._default_schedule = self.schedule_recurring(self._do_step, onward, Priority.HIGH)

    _default_schedule: Any

    def _make_agents(self) -> None:
        raise NotImplementedError

    def _populate(self) -> None:
        if not self._is_populated:
            self._is_populated = self._is_populating = True
            try:
                self._make_agents()
            finally:
                self._is_populating = False

    @property
    def agents(self) -> Any:
        """All agents, as an AgentSet."""
        self._populate()
        return super().agents

    @property
    def agent_types(self) -> list[type]:
        """The classes of the agents."""
        return list(self.agents_by_type)

    @property
    def agents_by_type(self) -> Any:
        """An AgentSet for each class of agent."""
        self._populate()
        return super().agents_by_type

    def register_agent(self, agent: Any) -> None:
        """Register an agent, after the model's own people, who have the first ids."""
        self._populate()
        agent.unique_id = next(self._unique_ids)
        getattr(mesa.Agent, "_ids", {}).pop(self, None)  # in Mesa 3.3, this keeps models alive
        super().register_agent(agent)
