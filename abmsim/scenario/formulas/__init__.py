"""Formulas. Only this package looks inside one; the rest of abmsim uses `Formula` and `Scope`."""
