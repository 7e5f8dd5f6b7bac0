"""The estimate that hindsight allows: the whole log at once, with the calibrated parameters."""
