"""A claim, and the rules that decide whether it is reproduced."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_READING_ERROR = 0.1
RULES = {
    "exact": "Ours is within one unit of the last digit that the paper prints.",
    "single run": "The paper's one run lies within the central 95% of ours.",
    "approximate": "The paper's figure or range, widened by 10%, meets the central 95% of ours.",
    "not checked": "The paper gives no method to rerun, or the reported counts are missing.",
}


class Claim(NamedTuple):
    """A row of `claims.csv`. `low` and `high` are the central 95% of our runs, if any."""

    claim: str
    paper_value: str
    ours: float
    low: float
    high: float
    rule: str
    agrees: str
    reason: str


@dataclass
class Findings:
    """What one paper's script found."""

    title: str
    figures: dict[str, "Figure"] = field(default_factory=dict)
    claims: list[Claim] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def exact(self, claim: str, printed: str, ours: float, unless: str = "") -> None:
        """Add a claim that follows from a formula. `unless` explains a disagreement."""
        unit = 10.0 ** int(Decimal(printed).as_tuple().exponent)
        agrees = abs(ours - float(printed)) < unit
        self._add(claim, printed, (ours, np.nan, np.nan), "exact", agrees, unless)

    def single_run(self, claim: str, value: float, runs: Any, unless: str = "") -> None:
        """Add a claim that is the outcome of one random run."""
        ours = _spread(runs)
        self._add(claim, f"{value:g}", ours, "single run", ours[1] <= value <= ours[2], unless)

    def approximate(
        self, claim: str, value: float | tuple[float, float], runs: Any, unless: str = ""
    ) -> None:
        """Add a claim that the paper gives as a round figure or a range."""
        ours, (least, most) = _spread(runs), value if isinstance(value, tuple) else (value, value)
        agrees = least * (1 - _READING_ERROR) <= ours[2] and ours[1] <= most * (1 + _READING_ERROR)
        printed = f"{least:g}" + f" to {most:g}" * (most != least)
        self._add(claim, printed, ours, "approximate", agrees, unless)

    def not_checked(self, claim: str, printed: str, why: str) -> None:
        """Add a claim that cannot be rerun."""
        self.claims.append(
            Claim(claim, printed, np.nan, np.nan, np.nan, "not checked", "not checked", why)
        )

    def _add(
        self,
        claim: str,
        printed: str,
        ours: tuple[float, float, float],
        rule: str,
        agrees: bool,
        unless: str,
    ) -> None:
        verdict = ("yes", "") if agrees else ("no", unless or "No cause is known.")
        self.claims.append(Claim(claim, printed, *ours, rule, *verdict))


def _spread(runs: Any) -> tuple[float, float, float]:
    """Return the median and the central 95% of the runs in which there is a value."""
    values = np.asarray(runs, float)
    if np.isnan(values).all():
        return np.nan, np.nan, np.nan
    median, low, high = np.nanquantile(values, [0.5, 0.025, 0.975]).tolist()
    return median, low, high
