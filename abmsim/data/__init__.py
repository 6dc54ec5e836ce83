"""Reported counts, from files as they are published."""
