"""Work-arounds for the differences between Mesa 3.3 and 3.5."""

# ruff: noqa: SLF001
from types import FrameType
from typing import Any

import mesa


def is_old_batch_run(caller: FrameType, model: Any) -> bool:
    """Return whether a model is stepped by the `batch_run` of Mesa 3.3.

    That reports only the steps below `model.steps`, and so would leave out the last one.
    """
    is_batch_run = caller.f_globals.get("__name__") == "mesa.batchrunner"
    return is_batch_run and not hasattr(model.datacollector, "_collection_steps")


def set_clock(model: Any, step: int) -> None:
    """Set a model's `steps`; and on Mesa 3.5 its `time`, and the event of its next step."""
    was_moved, model.steps = step or model.steps, step
    if was_moved and hasattr(model, "_default_schedule"):
        from mesa.time import Priority, Schedule

        model._default_schedule.stop()
        model.time = float(step)
        onward = Schedule(interval=1.0, start=step + 1.0)
        model._default_schedule = model.schedule_recurring(model._do_step, onward, Priority.HIGH)


def drop_id_counter(model: Any) -> None:
    """Remove a model from the global table of ids by which Mesa 3.3 keeps it alive for ever."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)
