"""Equation models fitted to reported counts."""
