"""Numbers in sentences."""


def amount(value: float) -> str:
    """Return a number to three digits, or whole."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
