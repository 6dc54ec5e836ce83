"""Viral-load memberships and fuzzy expected values."""
