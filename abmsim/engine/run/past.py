"""Holding a run to the fitted run that it repeats."""

import zlib
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from abmsim.engine.run.tally import Tally
from abmsim.errors import InputError
from abmsim.scenario.schema import Scenario
from abmsim.scenario.sections.outcomes import NEW_INFECTIONS, TOTAL_OF

Counts = NDArray[np.int64]


def _checksum(columns: Iterable[tuple[str, Counts]]) -> int:
    """Return a number for some named counts. Their order and any that are all 0 play no part."""
    parts = (name.encode() + it.astype("<i8").tobytes() for name, it in columns if it.any())
    return zlib.crc32(b"".join(sorted(parts)))


def states_checksum(scenario: Scenario, counts: Counts) -> int:
    """Return the checksum of every state and of the new infections, step by step."""
    return _checksum(zip([*scenario.states, NEW_INFECTIONS], counts.T, strict=True))


def series_checksum(scenario: Scenario, tally: Tally, until: int) -> int:
    """Return the checksum of what the policies count, such as tests and doses, up to a step."""
    counted = (
        name for name in scenario.series if name in (*TOTAL_OF, *scenario.series_of_policies)
    )
    return _checksum((name, tally.up_to(name, until).sum(axis=1)) for name in counted)


def past_altered(
    scenario: Scenario, changed: Sequence[str], what: str = "the counts"
) -> InputError:
    """Return the refusal of a scenario whose `changed` keys alter the runs that it repeats."""
    assert scenario.past is not None
    until = scenario.past.until
    cause = f"Changing {', '.join(changed)}" if changed else "A change since the calibration"
    return InputError(
        f"{scenario.name}: does not repeat the runs that fit, to step {until}. {cause} alters "
        f"{what} in that time, and cannot be put off. Keep what was calibrated, and change a "
        f"parameter, end an intervention at step {until + 1} or later, or add a new one."
    )


def require_repeated(scenario: Scenario, counts: Counts, tally: Tally) -> None:
    """Refuse a run whose counts so far are not those of the fitted run that it repeats."""
    if (past := scenario.past) is None or past.counterfactual:
        return
    counts = counts[: past.until + 1]
    if counts[:, -1].sum() != past.infections or past.states_checksum not in (
        None,
        states_checksum(scenario, counts),
    ):
        raise past_altered(scenario, past.changed)
    if past.series_checksum not in (None, series_checksum(scenario, tally, past.until)):
        raise past_altered(scenario, past.changed, "what the policies count")
