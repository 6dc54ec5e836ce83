"""Who is kept out of which settings, and until when: one table for every policy that does that.

A policy only writes the last step out in its line. `kernels/exclusion.py` turns the lines into bits
of `People.absence` at the start of each step, and settings read those.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.kernels import layout
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.interventions import Isolation

LastSteps = NDArray[np.int32]
"""By row: the last step in which the person is kept out."""


def scope_bits(scenario: Scenario) -> dict[frozenset[str] | None, int]:
    """Return the bit of `People.absence` for each list of settings. None stands for all."""
    scopes = dict.fromkeys(filter(None, scenario.confinements.values()))
    return {None: layout.ISOLATED, **dict(zip(scopes, layout.CONFINED, strict=False))}


def confining_bit(scenario: Scenario, policy: str) -> int:
    """Return the bit of `People.absence` by which a policy keeps people out, or else 0."""
    return scope_bits(scenario).get(scenario.confinements.get(policy, frozenset()), 0)


def bits_of_setting(scenario: Scenario, setting: str) -> int:
    """Return the bits of `People.absence` by which policies keep a person out of a setting."""
    return sum(bit for it, bit in scope_bits(scenario).items() if it is None or setting in it)


def isolation_policies(scenario: Scenario) -> list[str]:
    """Return the names of the isolation policies, in the order of `Exclusions.screened`."""
    return [name for name, it in scenario.interventions.items() if isinstance(it, Isolation)]


class Exclusions:
    """A run's stays at home.

    An isolation outlasts its policy, so its line goes by its bit, and policies of one bit share it.

    Attributes:
        lines: What each line of `stays` is for: first isolation's bits, then the other policies.
        screened: [isolation policy, row]: whether this illness has had its chance of detection.
    """

    def __init__(self, scenario: Scenario, size: int, more_bits: Iterable[int] = ()) -> None:
        """Start with nobody out. `more_bits` are of isolations that no policy starts any more."""
        self.screeners = isolation_policies(scenario)
        bits = sorted({*(confining_bit(scenario, it) for it in self.screeners), *more_bits})
        others = [name for name in scenario.confinements if name not in self.screeners]
        self.lines: list[int | str] = [*bits, *others]
        self.stays = layout.Stays(
            np.array([*bits, *(confining_bit(scenario, it) for it in others)], np.uint8),
            np.zeros((len(bits), size), np.int32),
            np.zeros((len(self.lines), size), np.int32),
        )
        self.screened = np.zeros((len(self.screeners), size), np.uint8)

    def until(self, line: int | str) -> LastSteps:
        """Return the line of a policy, or of isolation's bit, to read or to write."""
        last: LastSteps = self.stays.until[self.lines.index(line)]
        return last

    def since(self, bit: int) -> NDArray[np.int32]:
        """Return each row's first step in the isolation of a bit, to read or to write."""
        first: NDArray[np.int32] = self.stays.since[self.lines.index(bit)]
        return first

    @property
    def isolation_bits(self) -> list[int]:
        """The bits of isolation's lines."""
        return [line for line in self.lines if isinstance(line, int)]

    def forget(self, rows: NDArray[np.int64]) -> None:
        """End the stays of some rows, and let their next illness be detected."""
        self.stays.until[:, rows] = self.screened[:, rows] = 0

    def take_over(self, old: "Exclusions", new_bits: dict[int, int]) -> None:
        """Go on with the stays of another scenario, given what each of its bits now is."""
        for name in {*old.screeners} & {*self.screeners}:
            self.screened[self.screeners.index(name)] = old.screened[old.screeners.index(name)]
        for line in old.lines:
            if isinstance(line, str) and line in self.lines:
                self.until(line)[:] = old.until(line)
            elif isinstance(line, int) and line in new_bits:
                self.since(new_bits[line])[:] = old.since(line)
                self.until(new_bits[line])[:] = old.until(line)
