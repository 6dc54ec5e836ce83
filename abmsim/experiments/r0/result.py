"""What `abmsim.r0` returns."""

from dataclasses import dataclass

from abmsim.wording import amount


@dataclass(frozen=True, repr=False)
class R0:
    """A measurement of R0.

    Attributes:
        estimate: The mean offspring of typical early cases; of variants, the highest.
        low: With `high`, its 95% interval, for the chance in the measurement.
        first_cases: The mean offspring of the first cases, who are chosen at random.
        value: With a target, the value of the varied key that gives it.
        notes: How it was measured, and what was assumed.
        warnings: Why it is not to be trusted, such as a target outside the interval.
    """

    estimate: float
    low: float
    high: float
    first_cases: float
    seed: int
    notes: tuple[str, ...]
    value: float | None = None
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        interval = f"95% interval {amount(self.low)} to {amount(self.high)}"
        return "\n".join(
            [f"R0: {amount(self.estimate)} ({interval}), seed {self.seed}", *self.notes]
        )
