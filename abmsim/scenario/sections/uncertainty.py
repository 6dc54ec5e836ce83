"""What is not known of a scenario."""

from typing import Annotated

from pydantic import AfterValidator, Field

from abmsim.scenario import limits
from abmsim.scenario.sections.base import Section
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
    """

    seed: Annotated[int, Field(ge=0, le=limits.SEED)]
    until: Annotated[int, Field(ge=1, le=limits.STEPS)]
    run: Annotated[int, Field(ge=0)] | None = None
    infections: int | None = None
    states_checksum: int | None = None
    series_checksum: int | None = None
    changed: list[str] = Field(default_factory=list)

    def guarantees(self) -> Guarantee:
        """Return the guarantees of a run that must reach the end of the past to be checked."""
        return EVERYTHING.without(Guarantee.IDLE_WITHOUT_SOURCES)


class Calibrated(Section):
    """What is said beside every result that rests on a calibration.

    Attributes:
        fitted: The keys that were fitted to reported counts.
        warnings: What is wrong with the fit.
    """

    fitted: list[str] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)
