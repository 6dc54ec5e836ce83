"""Checks that span the sections of a scenario."""
