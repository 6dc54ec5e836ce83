"""What differs from person to person: a constant, a range, a distribution, bands or a formula."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import PlainValidator, model_validator

from abmsim.scenario.formulas.syntax import names_written
from abmsim.scenario.sections.bands import Bands
from abmsim.scenario.sections.base import KeyProblem, Section
from abmsim.scenario.sections.quantities import Number, number, quantity

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_NEEDS = {
    "uniform": ("min", "max"),
    "triangular": ("min", "mode", "max"),
    "normal": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
    "gamma": ("mean", "sd"),
    "weibull": ("mean", "sd"),
    "beta": ("mean", "sd"),
    "exponential": ("mean",),
    "choice": ("values",),
}


class Distribution(Section):
    """A named distribution.

    Attributes:
        distribution: Its family.
        mean: Its mean, before min and max cut it.
        sd: Its standard deviation, before min and max cut it.
        min: Its lowest value.
        mode: For "triangular", its most likely value.
        max: Its highest value.
        values: For "choice", the possible values.
        weights: For "choice", how likely each value is.
    """

    distribution: Literal[
        "uniform",
        "triangular",
        "normal",
        "lognormal",
        "gamma",
        "weibull",
        "beta",
        "exponential",
        "choice",
    ]
    mean: Number | None = None
    sd: Number | None = None
    min: Number | None = None
    mode: Number | None = None
    max: Number | None = None
    values: list[Number] | None = None
    weights: list[Number] | None = None

    @staticmethod
    def check_keys(given: dict[str, Any]) -> None:
        """Check that a distribution has the keys of its kind, and that its weights fit."""
        kind = given["distribution"]
        optional = ("weights",) if kind == "choice" else ("min", "max")
        for key in _NEEDS[kind]:
            if key not in given:
                raise KeyProblem(key, f"is missing: {kind} needs {', '.join(_NEEDS[kind])}.")
        for key in given.keys() - {"distribution", *_NEEDS[kind], *optional}:
            raise KeyProblem(key, f"has no meaning for {kind}. Remove it.")
        if kind == "choice":
            weights = given.get("weights", [1] * len(given["values"]))
            if len(weights) != len(given["values"]) or not sum(weights) > 0 or min(weights) < 0:
                raise ValueError("needs values, and for each a weight of 0 or more, not all 0.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        kind, given = self.distribution, self.model_dump(exclude_none=True)
        self.check_keys(given)
        for key in ("sd",) if kind == "normal" else ("sd", "mean"):
            if given.get(key, 1) <= 0:
                raise KeyProblem(key, "must be more than 0.")
        if given.get("min", -math.inf) >= given.get("max", math.inf):
            raise KeyProblem("min", "must be less than max.")
        if kind == "triangular" and not given["min"] <= given["mode"] <= given["max"]:
            raise KeyProblem("mode", "must lie between min and max.")
        if kind == "beta" and given["sd"] ** 2 >= given["mean"] * (1 - given["mean"]):
            raise KeyProblem("sd", "beta needs a mean below 1, and sd² below mean × (1 − mean).")
        if kind == "weibull" and not 1e-5 <= given["sd"] / given["mean"] <= 100:
            raise KeyProblem("sd", "weibull needs one from 0.00001 to 100 times the mean.")
        if kind != "choice" and self.kept_shares()[1] - self.kept_shares()[0] < 1e-6:
            raise ValueError("min and max leave almost nothing of the distribution. Widen them.")
        return self

    def law(self) -> Any:
        """Return the SciPy distribution, before `min` and `max` truncate it."""
        from scipy import stats

        given = self.model_dump(exclude_none=True)
        if self.distribution in ("uniform", "triangular"):
            low, span = given["min"], given["max"] - given["min"]
            if self.distribution == "uniform":
                return stats.uniform(low, span)
            return stats.triang((given["mode"] - low) / span, low, span)
        mean = given["mean"]
        variance = given.get("sd", mean) ** 2
        if self.distribution == "normal":
            return stats.norm(mean, given["sd"])
        if self.distribution == "lognormal":
            spread = math.log1p(variance / mean**2)
            return stats.lognorm(math.sqrt(spread), scale=mean * math.exp(-spread / 2))
        if self.distribution == "weibull":
            shape = _weibull_shape(variance / mean**2)
            return stats.weibull_min(shape, scale=mean / math.gamma(1 + 1 / shape))
        if self.distribution == "beta":
            size = mean * (1 - mean) / variance - 1
            return stats.beta(mean * size, (1 - mean) * size)
        return stats.gamma(mean**2 / variance, scale=variance / mean)

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and the highest value that a continuous distribution can have."""
        low = -math.inf if self.distribution == "normal" else 0.0
        high = 1.0 if self.distribution == "beta" else math.inf
        return low if self.min is None else self.min, high if self.max is None else self.max

    def kept_shares(self) -> tuple[float, float]:
        """Return the untruncated distribution's probabilities below `min` and below `max`."""
        law = self.law()
        return (
            0.0 if self.min is None else float(law.cdf(self.min)),
            1.0 if self.max is None else float(law.cdf(self.max)),
        )


def _weibull_shape(relative_variance: float) -> float:
    from scipy.optimize import brentq

    def excess(k: float) -> float:
        return math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) - math.log1p(relative_variance)

    return float(brentq(excess, 0.05, 1e6))


def _trait(value: object) -> float | list[float] | Distribution:
    if isinstance(value, dict) and "by" in value:
        raise ValueError("cannot be by band here. Declare such a trait in [traits], and scale it.")
    if isinstance(value, dict):
        return Distribution.model_validate(value)
    if not isinstance(value, list):
        return number(value)
    if len(value) != 2:
        raise ValueError("a range has two numbers, such as [0.1, 0.3].")
    low, high = map(number, value)
    if low > high:
        raise ValueError(f"the range is reversed. Write [{high}, {low}].")
    return [low, high]


Trait = Annotated[float | list[float] | Distribution, PlainValidator(_trait)]


def _new_value(value: object) -> float | str | list[float] | Distribution:
    return quantity(value) if isinstance(value, str) else _trait(value)


NewValue = Annotated[float | str | list[float] | Distribution, PlainValidator(_new_value)]
"""What a change can `set`: a `Trait`, or a formula that is the same for everybody."""


class Banded(Section):
    """A value for each band of a column.

    Attributes:
        by: The column, such as age.
        bands: The lower ends of the bands, or the names in the column.
        values: One value for each band.
    """

    by: str
    bands: Bands
    values: list[Number]

    @model_validator(mode="after")
    def _has_a_value_for_each_band(self) -> Self:
        if len(self.values) != len(self.bands):
            raise KeyProblem(
                "values",
                f"has {len(self.values)}. Give one for each of the {len(self.bands)} bands.",
            )
        return self


def _declared_trait(value: object) -> float | str | list[float] | Distribution | Banded:
    if isinstance(value, str) and names_written(value):
        return quantity(value)
    is_banded = isinstance(value, dict) and value.keys() & {"by", "bands"}
    return Banded.model_validate(value) if is_banded else _trait(value)


DeclaredTrait = Annotated[
    float | str | list[float] | Distribution | Banded, PlainValidator(_declared_trait)
]
"""What [traits] takes. A change in a run, which keeps everybody's rank, takes only a `Trait`."""


def quantiles(trait: Trait, shares: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the values of a trait below which the given shares of people lie."""
    import numpy as np

    if not isinstance(trait, Distribution):
        low, high = trait if isinstance(trait, list) else (trait, trait)
        return low + (high - low) * shares
    if trait.values is not None:
        order = np.argsort(trait.values)
        edges = np.cumsum(np.array(trait.weights or [1.0] * len(order))[order])
        return np.array(trait.values, float)[order][np.searchsorted(edges / edges[-1], shares)]
    low, high = trait.kept_shares()
    return np.asarray(trait.law().ppf(low + (high - low) * shares))


def stated_values(trait: Trait | Banded) -> list[float]:
    """Return the values that a trait's declaration names, all of which must make sense."""
    if isinstance(trait, Banded):
        return trait.values
    if not isinstance(trait, Distribution):
        return trait if isinstance(trait, list) else [trait]
    named = (trait.min, trait.mean, trait.max, *(trait.values or ()))
    return [value for value in named if value is not None]
