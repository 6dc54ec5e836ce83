"""What is not known of a scenario."""

from typing import Annotated

from pydantic import AfterValidator, Field

from abmsim.scenario import limits
from abmsim.scenario.sections.base import Section, optional
from abmsim.scenario.sections.guarantees import EVERYTHING, Guarantee
from abmsim.scenario.sections.traits import Trait

WEIGHT, RUN, INFECTIONS = "weight", "fitting run", "infections so far"
PAST_COLUMNS = {
    "run": RUN,
    "infections": INFECTIONS,
    "states_checksum": "checksum of the states",
    "series_checksum": "checksum of the series",
}
"""The columns of a posterior that are not keys, besides its weights, by their keys in [past]."""

FITTED_VALUES = "fitted values"
"""The intervention that keeps changed parameters as they were fitted, until the counts end."""

RESEED = "reseed.after"
"""With a step behind it, the key of a run's new random numbers. A posterior may have these."""


def _is_spread(given: Trait) -> Trait:
    if isinstance(given, int | float):
        raise ValueError("must be a range such as [0.1, 0.3], or a distribution.")
    return given


Spread = Annotated[Trait, AfterValidator(_is_spread)]


class Past(Section):
    """Each run first repeats a run that fitted some reported counts.

    Attributes:
        seed: The seed of the calibration.
        until: The last step that is repeated.
        run: In the scenario of one run, the run that it repeats.
        infections: The infections that this run gave, as a check.
        states_checksum: A checksum of its states in each step.
        series_checksum: A checksum of what its policies counted in each step.
        changed: The keys that differ from the calibration's, which a refusal names.
        counterfactual: Whether those may alter the past. It is then not checked.
    """

    seed: Annotated[int, Field(ge=0, le=limits.SEED)]
    until: Annotated[int, Field(ge=1, le=limits.STEPS)]
    run: Annotated[int, Field(ge=0)] | None = None
    infections: int | None = None
    states_checksum: int | None = None
    series_checksum: int | None = None
    changed: list[str] = Field(default_factory=list)
    counterfactual: bool = optional(False)

    def guarantees(self) -> Guarantee:
        """Return the guarantees of a run that must reach the end of the past to be checked."""
        return EVERYTHING.without(Guarantee.IDLE_WITHOUT_SOURCES)


def _steps_as_keys(given: dict[str, int]) -> dict[str, int]:
    for step in given:
        if not (step.isascii() and step.isdigit() and str(int(step[:20])) == step):
            raise ValueError(f"'{step}' is not a step. Write it as after = {{ 14 = 1 }}.")
    return given


class Reseed(Section):
    """New random numbers from some steps on. A branch that is given `rng` writes this.

    Attributes:
        after: For a step, a number that chooses the draws of all later steps. 0 changes nothing.
    """

    after: Annotated[
        dict[str, Annotated[int, Field(ge=0, le=limits.SEED + 1)]], AfterValidator(_steps_as_keys)
    ]

    def guarantees(self) -> Guarantee:
        """Return every guarantee: no shortcut depends on which numbers are drawn."""
        return EVERYTHING


Amounts = list[Annotated[float, Field(ge=0, allow_inf_nan=False)]]


class Reported(Section):
    """How a series was taken to be reported, in a fit over time.

    Attributes:
        share: The share that is reported: one for all particles, or one for each.
        delay: The mean days until a report, likewise.
        noise: By what share a week's reports stray beyond chance.
        lags: The chance of an event by the steps since infection, if expected values were fitted.
    """

    share: Annotated[Amounts, Field(min_length=1)]
    delay: Annotated[Amounts, Field(min_length=1)]
    noise: Annotated[float, Field(ge=0)]
    lags: Amounts = Field(default_factory=list)


class Calibrated(Section):
    """What is said beside every result that rests on a calibration.

    Attributes:
        fitted: The keys that were fitted to reported counts.
        warnings: What is wrong with the fit.
        reports: How each series that was fitted over time is reported.
        location: The place of those counts.
    """

    fitted: list[str] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)
    reports: dict[str, Reported] = Field(default_factory=dict)
    location: str = ""
