"""Numbers in sentences."""


def amount(value: float) -> str:
    """Return a number to three digits, or whole."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def amount_of_days(days: float) -> str:
    """Return an `amount` of days, with its unit."""
    return f"{amount(days)} day{'s' * (amount(days) != '1')}"
