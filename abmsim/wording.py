"""Numbers in sentences, and small tables as text."""

from collections.abc import Iterable, Sequence


def amount(value: float) -> str:
    """Return a number as text: to three significant digits, or whole from 100 on."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def amount_of_days(days: float) -> str:
    """Return an `amount` of days, with its unit."""
    return f"{amount(days)} day{'s' * (amount(days) != '1')}"


def aligned(rows: Sequence[Iterable[str]]) -> list[str]:
    """Return indented lines whose cells stand in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows]


def caveat(about: str) -> str:
    """Return the last sentence of a scenario's `about`, which stands beside its results."""
    return about.strip().rpartition(". ")[2]
