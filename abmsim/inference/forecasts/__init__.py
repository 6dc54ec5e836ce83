"""Forecasts of reported counts, and their scores."""
