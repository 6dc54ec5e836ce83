"""Learning from reported counts: fits, calibration and forecasts."""
