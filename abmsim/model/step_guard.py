"""Checks that a model's `step`, which users may override, really steps the run."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from abmsim.errors import InputError
from abmsim.model.shared_run import SharedRun
from abmsim.model.state_changes import STEP_THE_MODEL


class StepGuard:
    """Remembers whether a model's step is under way, and whether one has failed."""

    def __init__(self) -> None:
        self.is_stepping = self._has_failed = self._has_stepped = False

    def check_not_failed(self) -> None:
        """Refuse to go on after a step that raised, which may have left the run half changed."""
        if self._has_failed:
            raise RuntimeError("An earlier step failed midway. Make or load a new model.")

    @contextmanager
    def watching(self, model: Any, run: SharedRun) -> Iterator[None]:
        """Watch one call of `model.step`, and refuse it if it omits `super().step()`."""
        before, run.direct_steps, self.is_stepping = run.simulation.step, 0, True
        try:
            yield
            if run.simulation.step > before:
                self._has_stepped = True
            elif run.direct_steps or (model.running and not self._has_stepped):
                raise InputError(f"{type(model).__name__}.step took no step. {STEP_THE_MODEL}")
        except BaseException:
            self._has_failed = True
            raise
        finally:
            run.direct_steps, self.is_stepping = None, False
