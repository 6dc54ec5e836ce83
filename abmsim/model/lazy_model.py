"""A Mesa model whose agents are made when first asked for, on Mesa 3.3 and 3.5 alike."""

import sys
from types import FrameType
from typing import Any

import mesa


def _is_old_batch_run(caller: FrameType, model: Any) -> bool:
    """Return whether a model is stepped by the `batch_run` of Mesa 3.3.

    That reports only the steps below `model.steps`, and so would leave out the last one.
    """
    is_batch_run = caller.f_globals.get("__name__") == "mesa.batchrunner"
    return is_batch_run and not hasattr(model.datacollector, "_collection_steps")


class LazyModel(mesa.Model):  # type: ignore[misc]
    """Holds everything that works around a version of Mesa."""

    _default_schedule: Any
    steps: int

    def __init__(self, seed: int) -> None:
        self._is_populated = True  # whatever Mesa's own set-up asks for, make nobody yet
        self._is_stepping = self._step_failed = False
        super().__init__(rng=seed)
        self._is_populated = False
        self._last_id = 0
        self._user_step = self._guarded_step

    def _check_ready(self) -> None:
        """Refuse to step, while that leaves the model as it is."""
        if self._step_failed:
            raise RuntimeError("An earlier step failed midway. Make or load a new model.")

    def _wrapped_step(self, *arguments: Any, **keywords: Any) -> None:
        self._check_ready()
        super()._wrapped_step(*arguments, **keywords)
        if not self.running and _is_old_batch_run(sys._getframe(1), self):  # noqa: SLF001
            self.steps += 1

    def _advance_time(self, until: float) -> None:
        """Mesa 3.5 steps by way of its event list, which goes silent once a step has raised."""
        if self._step_failed:
            self._check_ready()
        super()._advance_time(until)

    def _guarded_step(self, *arguments: Any, **keywords: Any) -> None:
        self._is_stepping = True
        try:
            self._own_step(*arguments, **keywords)
        except BaseException:
            self._step_failed = True
            raise
        finally:
            self._is_stepping = False

    def _own_step(self, *arguments: Any, **keywords: Any) -> None:
        type(self).step(self, *arguments, **keywords)

    def _resume_at(self, step: int) -> None:
        """Set Mesa's clocks to a step that was reached elsewhere."""
        was_moved, self.steps = step or self.steps, step
        if was_moved and hasattr(self, "_default_schedule"):
            from mesa.time import Priority, Schedule

            self._default_schedule.stop()
            self.time = float(step)
            onward = Schedule(interval=1.0, start=step + 1.0)
            self._default_schedule = self.schedule_recurring(self._do_step, onward, Priority.HIGH)

    def _make_agents(self) -> None:
        raise NotImplementedError

    def _populate(self) -> None:
        if not self._is_populated:
            self._is_populated = True
            self._make_agents()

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
        agent.unique_id = self._last_id = self._last_id + 1
        getattr(mesa.Agent, "_ids", {}).pop(self, None)  # in Mesa 3.3, this keeps models alive
        super().register_agent(agent)
