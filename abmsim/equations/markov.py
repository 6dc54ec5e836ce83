"""The three-state chain of Rahimdel and others: 0 is infected, 1 susceptible, 2 dead."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import betaincinv

from abmsim.arguments import whole_number
from abmsim.equations.checks import within
from abmsim.errors import InputError, suggestion
from abmsim.scenario import limits

Array = NDArray[np.float64]
STATES = ("infected", "susceptible", "dead")


@dataclass(frozen=True, kw_only=True)
class MarkovChain:
    """Death is absorbing, and comes only by way of infection.

    Attributes:
        p01: The chance in a step that an infected person recovers.
        p02: The chance in a step that an infected person dies.
        p10: The chance in a step that a susceptible person is infected.
        sizes: How many infected and susceptible people these were estimated from, if known.
    """

    p01: float
    p02: float
    p10: float
    sizes: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        within("p10", self.p10, 1)
        if within("p01", self.p01, 1) + within("p02", self.p02, 1) > 1 + 1e-9:
            raise InputError("p01 and p02: add up to more than 1. Lower one.")

    @classmethod
    def from_counts(cls, infected: Sequence[float], susceptible: Sequence[float]) -> Self:
        """Estimate the chain from each state's transitions to infected, susceptible and dead."""
        rows = [[within("counts", count) for count in row] for row in (infected, susceptible)]
        sizes = sum(rows[0]), sum(rows[1])
        if len(rows[0]) != 3 or len(rows[1]) not in (2, 3) or any(rows[1][2:]) or not all(sizes):
            raise InputError("counts: give three for the infected and two for the susceptible.")
        return cls(
            p01=rows[0][1] / sizes[0],
            p02=rows[0][2] / sizes[0],
            p10=rows[1][0] / sizes[1],
            sizes=sizes,
        )

    @property
    def matrix(self) -> Array:
        """The transition matrix, by [from, to]."""
        stays = max(0.0, 1 - self.p01 - self.p02)
        return np.array(
            [[stays, self.p01, self.p02], [self.p10, 1 - self.p10, 0], [0, 0, 1]], float
        )

    def estimates(self, confidence: float = 0.95) -> pd.DataFrame:
        """Return each `probability`, its `standard_error`, and Clopper and Pearson's interval."""
        if self.sizes is None:
            raise InputError("Errors need counts. Use MarkovChain.from_counts, or give sizes.")
        names = ["p00", "p01", "p02", "p10", "p11"]
        p = np.array([self.matrix[int(name[1]), int(name[2])] for name in names])
        size, tail = np.repeat(self.sizes, [3, 2]), (1 - within("confidence", confidence, 1)) / 2
        hits = p * size
        return pd.DataFrame(
            {
                "probability": p,
                "standard_error": np.sqrt(p * (1 - p) / size),
                "low": np.where(p > 0, betaincinv(hits, size - hits + 1, tail), 0),
                "high": np.where(p < 1, betaincinv(hits + 1, size - hits, 1 - tail), 1),
            },
            index=names,
        )

    def n_step(self, steps: int) -> Array:
        """Return the transition matrix over `steps` steps. It need not be diagonalisable."""
        return np.linalg.matrix_power(self.matrix, whole_number("steps", steps, 0, 10**18))

    def first_passage(
        self, steps: int, source: str = "susceptible", target: str = "infected"
    ) -> Array:
        """Return the chances of first reaching `target` from `source` in steps 1 to `steps`."""
        start, end = np.eye(3)[_code(source)], _code(target)
        avoiding = self.matrix
        avoiding[:, end] = 0
        return np.asarray(_walk(start, avoiding, steps)[:-1] @ self.matrix[:, end])

    def time_to_absorption(self, source: str = "susceptible") -> float:
        """Return the expected steps until death; infinite if some never die."""
        code = _code(source)
        if code == 2:
            return 0.0
        if not self.p02 or (not self.p10 and (code == 1 or self.p01)):
            return np.inf
        if not self.p10:
            return 1 / self.p02
        return float(np.linalg.solve(np.eye(2) - self.matrix[:2, :2], np.ones(2))[code])

    def expected_counts(
        self, steps: int, *, susceptible: float, infected: float = 0, dead: float = 0
    ) -> pd.DataFrame:
        """Return each `step`'s expected number in each state, and its `new_infections`."""
        start = [within(*item) for item in zip(STATES, (infected, susceptible, dead), strict=True)]
        table = pd.DataFrame(_walk(start, self.matrix, steps), columns=list(STATES))
        new = self.p10 * table["susceptible"].shift(fill_value=0)
        return table.assign(new_infections=new).rename_axis("step").reset_index()


def _code(state: str) -> int:
    if state not in STATES:
        raise InputError(f"unknown state '{state}'. {suggestion(str(state), STATES)}")
    return STATES.index(state)


def _walk(start: Any, matrix: Array, steps: int) -> Array:
    path = [np.asarray(start, float)]
    for _ in range(whole_number("steps", steps, 0, limits.STEPS)):
        path.append(path[-1] @ matrix)
    return np.array(path)
