"""Interventions that users write in Python, and what those can do at the end of a step."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from abmsim.engine.kernels.blocks import rows_where
from abmsim.engine.kernels.layout import IMPORTED
from abmsim.engine.responses.beds import move_people
from abmsim.engine.responses.confinement import home_sender
from abmsim.engine.responses.context import Mask, StepContext
from abmsim.engine.responses.rationing import Supply
from abmsim.engine.tables.selection import sort_key
from abmsim.engine.tables.setting import Rows
from abmsim.engine.tables.view import Memory, Step, call_unchanged
from abmsim.errors import InputError
from abmsim.scenario import limits
from abmsim.scenario.checks.values import StatedValues, trait_bounds
from abmsim.scenario.sections import quantities
from abmsim.scenario.sections.base import listed
from abmsim.scenario.sections.extensions import Extension, PythonAction
from abmsim.scenario.sections.responses import Testing


class Action(Extension):
    """An intervention of your own. Subclass it, write `act`, and give an object as a change.

    Runs share the object, so keep whatever changes during a run in `step.memory`.

    Attributes:
        counts: The names of the series that it counts with `step.record`.
        keeps_home: Whether it may call `step.keep_home`.
    """

    counts: Sequence[str] = ()
    keeps_home: bool = False

    @abstractmethod
    def act(self, step: "ActionStep") -> None:
        """Act at the end of a step in which the intervention is in force."""

    def _section(self) -> dict[str, Any]:
        counts = list(self.counts) if isinstance(self.counts, tuple) else listed(self.counts)
        return {"kind": "action", "counts": counts, "keeps_home": self.keeps_home}


class ActionStep(Step):
    """The end of one step, as an `Action` sees and changes it.

    `who` is always an array of booleans, with one for each person. Whatever is done to them or
    counted of them leaves out people who live where the action is not in force.
    """

    def __init__(self, now: StepContext, name: str, section: PythonAction) -> None:
        """The engine makes these."""
        key = f"interventions.{name}"
        memory = Memory(key, now.policy_state.memory, (name,))
        super().__init__(key, now.step, now.scenario, now.population, now.values, memory)
        self._now, self._name, self._declared = now, name, section

    def count(self, *names: str) -> int:
        """Return how many people are in some states or totals. It takes no pass over the people."""
        self._check_states(names)
        return int(self._now.run.current.dot(self._now.is_one_of(names)))

    def column(self, name: str) -> NDArray[Any]:
        """Return a trait, a column of the people such as "age", or their "state". It is read only.

        A column of numbers has NaN for a blank, and one of names has "".
        """
        if not isinstance(name, str) or name == "state":
            return super().column(name)
        if name not in self._scenario.traits:
            return self._now.kept(("column", name), partial(super().column, name))
        _ = self._now.run.tables  # brings the values up to date, if an action has set a trait
        self._values = self._now.run.values
        values = super().column(name).copy()  # `set_trait` must not change what was read before
        values.flags.writeable = False
        return values

    def reported(self) -> Mask:
        """Return whether each person's positive test result came in during this step."""
        if not self._now.policies(Testing):
            raise InputError(f'{self._key}: reported() needs tests. Add a kind = "testing".')
        return self._mask_of(self._now.positives(None))

    def ration(
        self,
        who: ArrayLike,
        per_day: float,
        priority: str | ArrayLike | None = None,
        first: Literal["highest", "lowest"] = "highest",
        supply: str = "",
    ) -> Mask:
        """Return which of the living in `who` are served from a daily supply.

        Args:
            who: Those who ask.
            per_day: The daily supply. What is unused lapses, but fractions add up.
            priority: A trait or a column by name, or a number for each person. Ties are random.
            first: Which priorities go first.
            supply: A name, if the action has several supplies. Calls with one name share it.
        """
        if isinstance(per_day, bool) or not (isinstance(per_day, Real) and 0 <= per_day < math.inf):
            raise self._bad("ration: per_day", "must be a number from 0 up", per_day)
        if first not in ("highest", "lowest"):
            raise self._bad("ration: first", 'must be "highest" or "lowest"', first)
        rows, keys = self._now.living(self._rows("ration", who)), []
        if isinstance(priority, str):
            if (column := self.column(priority)).dtype.kind not in "iuf":
                raise self._bad("ration: priority", "must be a column of numbers", priority)
            keys = [sort_key(column[self._population.people.ids[rows]], first)]
        elif priority is not None:
            keys = [sort_key(self._numbers("ration: priority", priority, rows), first)]
        name = f"{self._name}: {supply}" if supply else self._name
        return self._mask_of(Supply(self._now, name, float(per_day)).ration(rows, *keys))

    def set_state(self, state: str, who: ArrayLike) -> None:
        """Put the living in `who` in a state, or in its overflow if it has no bed for them.

        Whoever thereby becomes infected counts as a new infection, from outside.
        """
        if not isinstance(state, str) or state not in self._scenario.states:
            raise self._mistake(
                f"set_state: unknown state '{state}'.", state, self._scenario.states
            )
        rows, code = self._rows("set_state", who), self._scenario.states.index(state)
        rows = self._now.living(rows[self._population.people.state[rows] != code])
        if rows.size:
            move_people(self._now, rows, np.full(rows.size, code, np.uint8), IMPORTED)

    def set_trait(self, name: str, values: ArrayLike, who: ArrayLike) -> None:
        """Give the people in `who` new values of a trait: one for all, or one for each person."""
        if not isinstance(name, str) or name not in self._scenario.traits:
            raise self._mistake(f"set_trait: unknown trait '{name}'.", name, self._scenario.traits)
        rows = self._rows("set_trait", who)
        given = self._numbers(f"set_trait: {name}", values, rows)
        low, high = self._now.kept(("bounds", name), lambda: trait_bounds(self._scenario, name))
        for value in given[(given < low) | (given > high)]:
            raise self._bad(f"set_trait: {name}", f"must be from {low:g} to {high:g}", float(value))
        self._now.set_trait(name, rows, given)

    def keep_home(self, who: ArrayLike, duration: float | str) -> None:
        """Keep those in `who` who adhere at home from the next step on.

        `duration` is a number of steps, or a time such as "7 days". It never shortens a stay.
        """
        if not self._declared.keeps_home:
            raise InputError(f"{self._key}: calls keep_home. Give its class keeps_home = True.")
        duration = duration.item() if isinstance(duration, np.generic) else duration
        rows, now = self._rows("keep_home", who), self._now
        checked = now.kept(
            (self._name, "duration", repr(duration)), partial(self._checked, duration)
        )
        sender = partial(home_sender, now, self._name, self._declared, checked)
        now.kept((self._name, "sender", now.steps(checked)), sender)(now, rows)

    def record(self, series: str, who: ArrayLike) -> None:
        """Add the people in `who` to this step's count of one of the action's own series."""
        if not isinstance(series, str) or series not in self._declared.counts:
            words = f"record: '{series}' is not in the `counts` of its class."
            raise self._mistake(words, series, self._declared.counts)
        self._now.count(series, self._rows("record", who))

    def _checked(self, given: object) -> float | str:
        try:
            duration = quantities.duration(given)
            StatedValues.declared(self._scenario).steps("duration", duration, limits.STEPS)
        except ValueError as error:
            raise InputError(f"{self._key}: keep_home: duration: {error}") from None
        steps = quantities.in_steps(duration, self._values, self.days)
        if np.ndim(steps) or (steps and not quantities.whole(steps)):
            raise self._bad("keep_home: duration", "must be one time, of a step or more", given)
        return duration

    def _rows(self, method: str, who: ArrayLike) -> Rows:
        """Return the rows of the people in a mask who live where the action is in force."""
        mask = np.asarray(who)
        if mask.dtype != bool or mask.shape != (self.size,):
            raise InputError(
                f"{self._key}: {method}: who: must be true or false for each of the {self.size:,} "
                f"people, not an array of {mask.dtype} with the shape {mask.shape}."
            )
        rows = rows_where(np.require(self._population.by_row(mask), requirements="W"))
        return self._now.residents(self._name, rows)

    def _mask_of(self, rows: Rows) -> Mask:
        mask = np.zeros(self.size, bool)
        mask[self._population.people.ids[rows]] = True
        return mask

    def _numbers(self, what: str, values: ArrayLike, rows: Rows) -> NDArray[np.float64]:
        """Return the given rows' entries of one number for all, or of one for each person."""
        array = np.asarray(values)
        if array.dtype.kind not in "biuf" or array.shape not in ((), (self.size,)):
            raise InputError(
                f"{self._key}: {what}: must be a number, or one for each of the {self.size:,} "
                f"people, not an array of {array.dtype} with the shape {array.shape}."
            )
        chosen = np.broadcast_to(array, self.size)[self._population.people.ids[rows]].astype(float)
        if np.isnan(chosen).any():
            raise InputError(f"{self._key}: {what}: is NaN for somebody in `who`.")
        return chosen

    def _bad(self, what: str, rule: str, given: object) -> InputError:
        return InputError(f"{self._key}: {what}: {rule}, not {given!r:.60}.")


def take_actions(now: StepContext) -> None:
    """Call each action that is in force, in the order in which the scenario lists them."""
    for name, section in now.policies(PythonAction):
        if now.strength(name):
            key, action = f"interventions.{name}", section.code.extension  # type: ignore[attr-defined]
            act = partial(action.act, ActionStep(now, name, section))
            if call_unchanged(key, action, act) is not None:
                raise InputError(
                    f"{key}: act returns a value, which would do nothing. Call step.set_state, "
                    "step.keep_home or the like instead."
                )
